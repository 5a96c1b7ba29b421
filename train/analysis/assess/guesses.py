"""The terminals that might be the real one, each with one guess changed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.limits import MAX_TRUCKS
from train.analysis.history import Day
from train.analysis.scaling import with_drives, with_moves

_DRIVES, _YARD_LIFTS, _QUAY_MOVES, _TRUCKS = 0.2, 0.25, 0.07, 0.1  # how far each may be off
_CLOSE_BEHIND_S = 900.0  # a vessel that begins so soon after another on its crane may have waited for it
_WAITED_S = 1800.0


class Variant(NamedTuple):
    subject: str  # the guess that it changes
    words: str  # these follow "if"
    scenario: Scenario
    in_doubt: bool  # false if the scenario states this as a fact; it is then only a what-if


def variants(scenario: Scenario, guessed: Sequence[str], day: Day | None) -> Iterator[Variant]:
    """What is fitted to a history is in doubt too, since other values would explain it nearly as well."""

    def in_doubt(*guesses: str) -> bool:
        return any(guess in guessed for guess in guesses)

    for sign, longer in ((-1, "shorter"), (1, "longer")):
        changed = with_drives(scenario, 1 + sign * _DRIVES)
        doubt = in_doubt("positions", "the trucks' speed")
        yield Variant("drives", f"drives are {_DRIVES:.0%} {longer}", changed, doubt)
    for sign, longer in ((-1, "shorter"), (1, "longer")):
        changed = with_moves(scenario, "yard", 1 + sign * _YARD_LIFTS)
        yield Variant("yard", f"yard lifts are {_YARD_LIFTS:.0%} {longer}", changed, in_doubt("yard times"))
    for sign, longer in ((-1, "shorter"), (1, "longer")):
        changed = with_moves(scenario, "quay", 1 + sign * _QUAY_MOVES)
        doubt = day is not None or in_doubt("quay times")
        yield Variant("quay", f"the quay cranes' own cycle is {_QUAY_MOVES:.0%} {longer}", changed, doubt)
    for sign in (-1, 1):
        trucks = scenario.trucks + sign * max(1, round(_TRUCKS * scenario.trucks))
        if 1 <= trucks <= MAX_TRUCKS:
            changed = scenario.model_copy(update={"trucks": trucks})
            doubt = day is not None or in_doubt("the number of trucks")
            yield Variant("trucks", f"the trucks at work are {trucks:,}", changed, doubt)
    if day is not None and (waiting := _with_waiting_vessels(scenario, day)):
        yield Variant("arrivals", "vessels that followed another were already waiting", waiting, True)


def _with_waiting_vessels(scenario: Scenario, day: Day) -> Scenario | None:
    """A history shows when work on a vessel began, and not since when it could have begun."""
    moves, earlier = day.moves, set()
    handovers = (np.diff(moves["crane"]) == 0) & (np.diff(moves["vessel"]) != 0)
    for before, after in zip(moves[:-1][handovers], moves[1:][handovers], strict=True):
        arrival_s = day.arrivals_s[after["vessel"]]
        if before["quay_s"] > arrival_s - _CLOSE_BEHIND_S and after["quay_s"] < arrival_s + _CLOSE_BEHIND_S:
            earlier.add(int(after["vessel"]))
    if not (earlier and scenario.vessels):
        return None
    vessels = tuple(
        replace(vessel, arrival_s=max(0.0, vessel.arrival_s - _WAITED_S)) if number in earlier else vessel
        for number, vessel in enumerate(scenario.vessels)
    )
    return scenario.model_copy(update={"vessels": vessels})
