"""Which keys of a scenario have no effect there, and why.

`CONDITIONS` has an entry for every key, and a test holds each entry against simulated episodes. Comparing
the simulator's arrays would not do, since they hold a value such as `lead_s` whether or not it is ever read.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol

from terminal_env.errors import counted, listed
from terminal_env.scenario.cranes_and_jobs import KINDS, YARD_KINDS, Crane, crane_selectors
from terminal_env.scenario.differences import Change
from terminal_env.scenario.road_trucks import Workload

_YARD_KEY = {"inbound": "import", "outbound": "export"}


class _Keys(Workload, Protocol):
    """The keys of a `Scenario` on which the effect of others depends."""

    work_lists: bool
    quay_order: Literal["strict", "arrival"]
    uneven: float
    max_ahead: int | None
    runs: Any


class _Move(NamedTuple):
    """A kind of move that a crane may have to make."""

    crane: Crane
    direction: str
    has_own_time: bool  # does its job give the time?

    @property
    def handling_keys(self) -> tuple[str, ...]:
        """The entries of `handling` that may time it, of which the first that is there counts."""
        if self.crane.kind == "quay":
            return self.crane.name, "quay"
        return self.crane.name, _YARD_KEY[self.direction], "yard"


class _Terminal:
    """A scenario, and the facts about it that the conditions ask for."""

    def __init__(self, keys: _Keys, cranes: Sequence[Crane], changes: Collection[Change]) -> None:
        self.keys, self.cranes = keys, cranes
        self.changed = {change.path[:depth] for change in changes for depth in (1, 2)}

    def serving(self, direction: str) -> list[Crane]:
        return [crane for crane in self.cranes if crane.kind in YARD_KINDS[direction]]

    @cached_property
    def quays(self) -> list[Crane]:
        return [crane for crane in self.cranes if crane.kind == "quay"]

    @cached_property
    def directions(self) -> set[str]:
        if self.keys.jobs:
            return {job.direction for job in self.keys.jobs}
        return {direction for direction in YARD_KINDS if getattr(self.keys, direction)}

    @cached_property
    def moves(self) -> list[_Move]:
        if not self.keys.jobs:
            return [
                _Move(crane, direction, False)
                for direction in sorted(self.directions)
                for crane in (*self.quays, *self.serving(direction))
            ]
        named = {crane.name: crane for crane in self.cranes}
        kinds_of_job = dict.fromkeys(
            (job.direction, job.quay_crane, job.yard_cranes, job.quay_s is not None, job.yard_s is not None)
            for job in self.keys.jobs
        )
        moves = []
        for direction, quay, yards, has_quay_s, has_yard_s in kinds_of_job:
            blocks = [named[name] for name in yards] or self.serving(direction)
            moves.append(_Move(named[quay], direction, has_quay_s))
            moves += [_Move(block, direction, has_yard_s) for block in blocks]
        return moves

    @cached_property
    def working(self) -> list[Crane]:
        """The cranes that may have a job or a road truck."""
        with_jobs = {move.crane for move in self.moves}
        has_gate = bool(self.keys.blocks.gate_per_hour)
        return [each for each in self.cranes if each in with_jobs or (has_gate and each.kind != "quay")]

    @cached_property
    def longest_list(self) -> int:
        """No quay crane has more jobs."""
        if self.keys.jobs:
            return max(Counter(job.quay_crane for job in self.keys.jobs).values())
        sharing = 1 if self.keys.uneven else len(self.quays)
        return math.ceil(self.keys.inbound / sharing) + math.ceil(self.keys.outbound / sharing)

    @property
    def last_arrival_s(self) -> float:
        if self.keys.calls:
            return self.keys.calls.latest_arrival_s
        return max((vessel.arrival_s for vessel in self.keys.vessels or ()), default=0.0)


# A condition returns the rest of a sentence that begins with the key, or None if the change takes effect.
Condition = Callable[[_Terminal, Change], str | None]


def _idle(reason: str) -> str:
    return f"has no effect, as {reason}"


def _always(terminal: _Terminal, change: Change) -> None:
    """The key takes effect wherever the scenario's checks accept it."""


def _stays_above(change: Change, ceiling: float) -> bool:
    """All values from the ceiling on act alike. What is no number stands for no limit."""
    values = change.before, change.after
    return all(value >= ceiling for value in values if isinstance(value, int | float))


def _distance(terminal: _Terminal, change: Change) -> str | None:
    if terminal.keys.travel is None:
        return None
    return _idle("the drives come from travel, and not from positions; change travel")


def _cranes(terminal: _Terminal, change: Change) -> str | None:
    if terminal.keys.travel is None or ("travel",) in terminal.changed:
        return None
    moves_a_crane = change.path[-1] in ("x_m", "y_m")
    gives_positions = len(change.path) == 1 and any(crane.x_m is not None for crane in terminal.cranes)
    if moves_a_crane or gives_positions:
        return "changes no drive, as those come from travel, and not from positions; change travel too"
    return None


def _quay_order(terminal: _Terminal, change: Change) -> str | None:
    if terminal.keys.jobs or terminal.keys.work_lists:
        return None
    return _idle("quotas have no order; set work_lists = true")


def _block_choices(terminal: _Terminal, change: Change) -> str | None:
    directions = terminal.directions if terminal.keys.runs else terminal.directions & {"inbound"}
    if not directions:
        return _idle("no job is inbound")
    blocks = max(len(terminal.serving(direction)) for direction in directions)
    if _stays_above(change, blocks):
        return _idle(f"there is no more than {counted(blocks, 'block')} to choose from")
    return None


def _uneven(terminal: _Terminal, change: Change) -> str | None:
    has_one_block = all(len(terminal.serving(direction)) == 1 for direction in terminal.directions)
    if len(terminal.quays) == 1 and (has_one_block or terminal.keys.runs):
        return _idle("one quay crane has all the work")
    return None


def _handling(terminal: _Terminal, change: Change) -> str | None:
    if len(change.path) == 1:
        return None
    key, given = change.path[1], terminal.keys.handling
    moves = [move for move in terminal.moves if key in move.handling_keys]
    if not moves:
        return _idle("no job has such a move")
    counting = {move: next(each for each in move.handling_keys if each in given) for move in moves}
    outranking = list(dict.fromkeys(each for each in counting.values() if each != key))
    timed = [move for move in moves if counting[move] == key]
    if not timed:
        return _idle(f"it is outranked by {_entries('handling', outranking)}; change that instead")
    if ("jobs",) not in terminal.changed and any(move.has_own_time for move in timed):
        column = "quay_s" if timed[0].crane.kind == "quay" else "yard_s"
        if all(move.has_own_time for move in timed):
            return f"has no effect on any move, as the jobs have their own {column}; policies only expect it"
        return f"does not apply to the jobs that have their own {column}"
    return _partly_outranked(terminal, "handling", outranking)


def _breakdowns(terminal: _Terminal, change: Change) -> str | None:
    if len(change.path) == 1:
        return None
    key, given = change.path[1], terminal.keys.breakdowns
    cranes = [crane for crane in terminal.working if key in crane_selectors(crane)]
    if not cranes:
        return _idle("no such crane has any work")
    counting = dict.fromkeys(next(each for each in crane_selectors(one) if each in given) for one in cranes)
    outranking = [each for each in counting if each != key]
    if key not in counting:
        return _idle(f"it is outranked by {_entries('breakdowns', outranking)}; change that instead")
    return _partly_outranked(terminal, "breakdowns", outranking)


def _partly_outranked(terminal: _Terminal, table: str, outranking: list[str]) -> str | None:
    """An exception that is given together with the rule is meant as one."""
    if inherited := [key for key in outranking if (table, key) not in terminal.changed]:
        return f"does not apply where it is outranked by {_entries(table, inherited)}; change that too"
    return None


def _entries(table: str, keys: list[str]) -> str:
    return listed(f"{table}.{key}" for key in keys)


def _stoppages(terminal: _Terminal, change: Change) -> str | None:
    stoppages = terminal.keys.stoppages
    if len(change.path) > 1 and change.path[1].isdecimal():
        stoppages = stoppages[int(change.path[1]) :][:1]
    working = {selector for crane in terminal.working for selector in crane_selectors(crane)}
    stopped = dict.fromkeys(selector for each in stoppages for selector in each.cranes)
    idle = [selector for selector in stopped if selector not in working]
    if idle and len(idle) == len(stopped):
        fault = f"stops no crane that has any work ({listed(idle)})"
        replaces_others = change.before and change.path[-1] in ("stoppages", "cranes")
        return f"now {fault}" if replaces_others else _idle(f"it {fault}")
    if kinds := [selector for selector in idle if selector in KINDS]:
        return f"does not apply to {listed(kinds)}, as no crane of that kind has any work"
    return None


def _window(terminal: _Terminal, change: Change) -> str | None:
    if _stays_above(change, terminal.longest_list):
        return _idle(f"no list has more than {counted(terminal.longest_list, 'job')}")
    return None


def _dispatch_window(terminal: _Terminal, change: Change) -> str | None:
    if terminal.keys.trucks == 1:
        return _idle("a lone truck may skip no job")
    return _within_max_ahead(terminal, change)


def _quay_window(terminal: _Terminal, change: Change) -> str | None:
    if terminal.keys.quay_order == "arrival":
        return _idle('the quay cranes serve by arrival; set quay_order = "strict"')
    return _within_max_ahead(terminal, change)


def _within_max_ahead(terminal: _Terminal, change: Change) -> str | None:
    most = terminal.keys.max_ahead
    if most and _stays_above(change, most):
        return _idle(f"max_ahead is only {most:,}; raise that too")
    return _window(terminal, change)


def _lead(terminal: _Terminal, change: Change) -> str | None:
    if not (terminal.keys.vessels or terminal.keys.calls):
        return _idle("the scenario has no vessels; give vessels or calls")
    if _stays_above(change, terminal.last_arrival_s):
        return _idle(f"the last vessel is there by second {terminal.last_arrival_s:,.0f}")
    return None


def _gantry(terminal: _Terminal, change: Change) -> str | None:
    return _idle("a block has one bay; set blocks.bays") if terminal.keys.blocks.bays == 1 else None


def _rehandles(terminal: _Terminal, change: Change) -> str | None:
    blocks = terminal.keys.blocks
    if "outbound" not in terminal.directions:
        return _idle("only outbound jobs have rehandles, and there are none")
    other = "rehandles" if change.path[1] == "rehandle_s" else "rehandle_s"
    if not getattr(blocks, other) and ("blocks", other) not in terminal.changed:
        return _idle(f"blocks.{other} is 0; set that too")
    return None


def _gate(terminal: _Terminal, change: Change) -> str | None:
    if terminal.keys.blocks.gate_per_hour:
        return None
    return _idle("no road trucks come; set blocks.gate_per_hour")


def _bay_spread(terminal: _Terminal, change: Change) -> str | None:
    bays = terminal.keys.blocks.bays
    if _stays_above(change, bays - 1):
        return _idle(f"a block has only {counted(bays, 'bay')}; raise blocks.bays")
    return None


def _gap(terminal: _Terminal, change: Change) -> str | None:
    if terminal.keys.calls and terminal.keys.calls.per_berth == 1:
        return _idle("each berth has one vessel; set calls.per_berth")
    return None


def _same_side(terminal: _Terminal, change: Change) -> str | None:
    is_new_table = change.before is None  # which must have this entry
    return _idle("each side has one crane") if len(terminal.cranes) == 2 and not is_new_table else None


CONDITIONS: Mapping[str, Condition] = {
    **dict.fromkeys(("name", "quay_cranes", "yard_cranes", "trucks", "inbound", "outbound"), _always),
    **dict.fromkeys(("handover", "shared_blocks", "work_lists", "travel_noise", "jobs"), _always),
    **dict.fromkeys(("vessels", "objective", "twin_share", "travel", "travel.quay_yard_s"), _always),
    **dict.fromkeys(("blocks", "blocks.bays", "blocks.gate_per_hour", "runs", "runs.jobs"), _always),
    **dict.fromkeys(("calls", "calls.berths", "calls.per_berth", "calls.first_arrival_s"), _always),
    "site_m": _distance,
    "speed_mps": _distance,
    "cranes": _cranes,
    "travel.same_side_s": _same_side,
    "quay_order": _quay_order,
    "block_choices": _block_choices,
    "uneven": _uneven,
    "handling": _handling,
    "breakdowns": _breakdowns,
    "stoppages": _stoppages,
    "dispatch_window": _dispatch_window,
    "max_ahead": _window,
    "quay_window": _quay_window,
    "lead_s": _lead,
    "blocks.bay_m": _gantry,
    "blocks.gantry_mps": _gantry,
    "blocks.rehandles": _rehandles,
    "blocks.rehandle_s": _rehandles,
    "blocks.gate_s": _gate,
    "runs.bay_spread": _bay_spread,
    "calls.gap_s": _gap,
}


def idle_changes(scenario: _Keys, cranes: Sequence[Crane], changes: Collection[Change]) -> Iterator[str]:
    """A sentence for each change that does nothing in the resulting scenario, or misses a part of it."""
    terminal = _Terminal(scenario, cranes, changes)
    for change in changes:
        condition = CONDITIONS.get(".".join(change.path[:2])) or CONDITIONS[change.path[0]]
        if remark := condition(terminal, change):
            yield f"{'.'.join(change.path)} {remark}"
