"""An order's reasons and warnings, in words."""

from collections.abc import Sequence
from typing import Any

import msgspec

from terminal_env.states.findings import quoted
from terminal_env.states.terminal_state import CraneState, Option, TerminalState

# Each figure's phrase, and its words for less and for more of it. Less is an advantage.
_FIGURES = {
    "needed_in_s": ("needed {count} s {word}", "sooner", "later"),
    "empty_s": ("{count} s {word} empty driving", "less", "more"),
    "loaded_s": ("{count} s {word} loaded driving", "less", "more"),
    "quay_wait_s": ("{count} s {word} waiting at the quay", "less", "more"),
    "yard_wait_s": ("{count} s {word} waiting in the yard", "less", "more"),
    "gantry_s": ("{count} s {word} gantry driving", "less", "more"),
    "skips": ("{count} {word} job{s} skipped on its list", "fewer", "more"),
    "quay_trucks": ("{count} {word} truck{s} bound for its quay crane", "fewer", "more"),
    "yard_trucks": ("{count} {word} truck{s} bound for its yard crane", "fewer", "more"),
}
_JOBS_LEFT = "{count} {word} job{s} left at its quay crane", "more", "fewer"


def reasons_for(
    state: TerminalState, chosen: Option, runners_up: Sequence[Option], open_routes: int
) -> dict[str, Any]:
    if runners_up:
        summary = _comparison(chosen, runners_up[0])
    elif open_routes == 1:
        summary = "the only open route"
    else:
        summary = f"the first of {open_routes} open routes"
    for crane in state.cranes:
        if crane.job is not None and crane.job == chosen.job:
            summary += f"; {crane.name} {'holds' if crane.holding else 'is lifting'} the box already"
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
    for change, (phrase, better, worse) in changes:
        count = abs(round(change))
        plural = "" if count == 1 else "s"
        if round(change) < 0:
            gains.append(phrase.format(count=count, word=better, s=plural))
        elif round(change) > 0:
            costs.append(phrase.format(count=count, word=worse, s=plural))
    difference = "; but ".join(", ".join(side) for side in (gains, costs) if side)
    source, sink = other.quay_crane, other.yard_crane
    if other.direction == "outbound":
        source, sink = sink, source
    return (
        f"rather than {other.job or 'a box'} from {source} to {sink}: {difference or 'a tie in every figure'}"
    )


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
