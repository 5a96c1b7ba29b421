"""An order's reasons and warnings, in words."""

from collections.abc import Sequence
from typing import Any

import msgspec

from terminal_env.states.findings import quoted
from terminal_env.states.terminal_state import CraneState, Option, TerminalState

# Each figure, with the words for less and for more of it. Less is an advantage.
_FIGURES = {
    "needed_in_s": ("needed {} s sooner", "needed {} s later"),
    "empty_s": ("{} s less empty driving", "{} s more empty driving"),
    "loaded_s": ("{} s less loaded driving", "{} s more loaded driving"),
    "quay_wait_s": ("{} s less waiting at the quay", "{} s more waiting at the quay"),
    "yard_wait_s": ("{} s less waiting in the yard", "{} s more waiting in the yard"),
    "gantry_s": ("{} s less gantry driving", "{} s more gantry driving"),
    "skips": ("{} fewer job{s} skipped on its list", "{} more job{s} skipped on its list"),
    "quay_trucks": (
        "{} fewer truck{s} bound for its quay crane",
        "{} more truck{s} bound for its quay crane",
    ),
    "yard_trucks": (
        "{} fewer truck{s} bound for its yard crane",
        "{} more truck{s} bound for its yard crane",
    ),
}
_JOBS_LEFT = "{} more job{s} left at its quay crane", "{} fewer job{s} left at its quay crane"


def reasons_for(
    state: TerminalState, chosen: Option, runners_up: Sequence[Option], open_routes: int
) -> dict[str, Any]:
    if runners_up:
        summary = _comparison(chosen, runners_up[0])
    elif open_routes == 1:
        summary = "the only open route"
    else:
        summary = f"the first of {open_routes} open routes"
    for crane in _stopped_cranes(state, chosen):
        summary += f"; note that {crane.name} is stopped"
    return {
        "summary": summary,
        "chosen": msgspec.structs.asdict(chosen),
        "runners_up": [msgspec.structs.asdict(option) for option in runners_up],
    }


def _comparison(chosen: Option, other: Option) -> str:
    changes = [(getattr(chosen, name) - getattr(other, name), words) for name, words in _FIGURES.items()]
    changes.append((other.quay_jobs - chosen.quay_jobs, _JOBS_LEFT))
    gains, costs = [], []
    for change, (less, more) in changes:
        if round(change) < 0:
            gains.append(_counted(less, -round(change)))
        elif round(change) > 0:
            costs.append(_counted(more, round(change)))
    difference = "; but ".join(", ".join(side) for side in (gains, costs) if side)
    source, sink = other.quay_crane, other.yard_crane
    if other.direction == "outbound":
        source, sink = sink, source
    return (
        f"rather than {other.job or 'a box'} from {source} to {sink}: {difference or 'a tie in every figure'}"
    )


def _counted(words: str, count: int) -> str:
    return words.format(count, s="" if count == 1 else "s")


def _stopped_cranes(state: TerminalState, chosen: Option) -> list[CraneState]:
    ends = chosen.quay_crane, chosen.yard_crane
    return [crane for crane in state.cranes if crane.stopped and crane.name in ends]


def stoppage_warnings(state: TerminalState, chosen: Option) -> list[str]:
    """One for each of the order's cranes that is stopped."""
    lines = []
    for crane in _stopped_cranes(state, chosen):
        if crane.free_s is None:
            outlook = "the state does not say until when"
        elif crane.free_s < state.now_s:
            outlook = f"it was due back {state.now_s - crane.free_s:,.0f} s ago"
        else:
            outlook = f"it is due back in {crane.free_s - state.now_s:,.0f} s"
        lines.append(f"this order needs {quoted(crane.name)}, which is stopped; {outlook}")
    return lines
