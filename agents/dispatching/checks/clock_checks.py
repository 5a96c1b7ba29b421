"""A state's moments, checked against its clock."""

from collections.abc import Iterable

from msgspec.structs import replace

from agents.dispatching.checks.fixed_terminal import FixedTerminal
from agents.dispatching.checks.record_checks import IGNORED
from agents.dispatching.checks.trips import CLOCK_SLACK_S, DRIVING, WITHOUT_JOB
from terminal_env.states.findings import Findings, quoted
from terminal_env.states.terminal_state import CraneState, JobState, TerminalState, TruckState, VesselState

_HOUR_S = 3600.0
_DAY_S = 24 * _HOUR_S
# A moment further from now_s than this is probably a duration, or is on another clock.
_LONGEST_TRIP_S = 12 * _HOUR_S
_LONGEST_STAY_S = 365 * _DAY_S
_TAKEN_AS_NOW = "it was taken as now_s"


def _in_words(seconds: float) -> str:
    for unit_s, unit in ((365.25 * _DAY_S, "years"), (_DAY_S, "days"), (_HOUR_S, "hours")):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:,.0f} {unit}"
    return f"{seconds:,.0f} s"


def _warn_if_far(from_now_s: float, most_ago_s: float, field: str, findings: Findings) -> None:
    if not -most_ago_s <= from_now_s <= _LONGEST_STAY_S:
        distance = f"{_in_words(abs(from_now_s))} {'before' if from_now_s < 0 else 'after'} now_s"
        findings.warning(field, f"it lies {distance}; give a moment on the clock of now_s, not a duration")


def check_crane_time(crane: CraneState, now_s: float, path: str, findings: Findings) -> None:
    if crane.free_s is not None:
        _warn_if_far(crane.free_s - now_s, _LONGEST_TRIP_S, f"{path}.free_s", findings)


def _with_possible_arrival(truck: TruckState, now_s: float, path: str, findings: Findings) -> TruckState:
    """An idle truck may still be driving to its crane, but not for longer than any trip takes."""
    if truck.phase != "idle" or truck.arrival_s is None:
        return truck
    left_s = truck.arrival_s - now_s
    if left_s > _LONGEST_TRIP_S:
        problem = f"it lies {_in_words(left_s)} after now_s, which is too long for a drive"
        findings.warning(f"{path}.arrival_s", f"{problem}; give a moment on the clock of now_s ({IGNORED})")
        return replace(truck, arrival_s=None)
    _warn_if_far(left_s, _LONGEST_STAY_S, f"{path}.arrival_s", findings)
    return truck


def with_possible_times(truck: TruckState, now_s: float, path: str, findings: Findings) -> TruckState:
    """The truck, with nothing in its past that lies after now_s or out of order."""
    arrival_s, dispatched_s, latest_s = truck.arrival_s, truck.dispatched_s, now_s + CLOCK_SLACK_S
    if truck.phase in WITHOUT_JOB:
        return _with_possible_arrival(truck, now_s, path, findings)
    if dispatched_s is not None:
        if dispatched_s > latest_s:
            problem = "it lies after now_s; give when the truck got its job"
            findings.fault(f"{path}.dispatched_s", problem, _TAKEN_AS_NOW)
            truck = replace(truck, dispatched_s=now_s)
        dispatched_s = min(dispatched_s, now_s)
        _warn_if_far(dispatched_s - now_s, _LONGEST_TRIP_S, f"{path}.dispatched_s", findings)
    if arrival_s is None:
        return truck
    field = f"{path}.arrival_s"
    if truck.phase not in DRIVING and arrival_s > latest_s:
        problem = (
            f"it lies after now_s, but the truck is {truck.phase}; "
            "give when it arrived, or the phase to_source or to_sink"
        )
        findings.fault(field, problem, _TAKEN_AS_NOW)
        return replace(truck, arrival_s=now_s)
    if dispatched_s is not None and arrival_s < dispatched_s - CLOCK_SLACK_S:
        findings.fault(field, "it lies before dispatched_s; give this job's arrival", IGNORED)
        return replace(truck, arrival_s=None)
    _warn_if_far(arrival_s - now_s, _LONGEST_TRIP_S, field, findings)
    return truck


def checked_vessels(
    state: TerminalState,
    vessels: dict[int, VesselState],
    begun_jobs: Iterable[JobState],
    lifted_jobs: Iterable[JobState],
    terminal: FixedTerminal,
    findings: Findings,
) -> tuple[VesselState, ...]:
    """A vessel that is being worked has arrived. Unlike the scenario's plan, the state must know that."""
    default = terminal.default_vessel(state)
    worked = {job.vessel or default: job.name for job in begun_jobs}
    lifted = {job.vessel or default: job.name for job in lifted_jobs}
    checked = []
    for index, vessel in vessels.items():
        field = f"{findings.record('vessels', index)}.arrival_s"
        if vessel.name in worked and vessel.arrival_s > state.now_s + CLOCK_SLACK_S:
            problem = (
                f"it lies after now_s, but the quay move of job {quoted(worked[vessel.name])} has begun; "
                "give the real arrival"
            )
            findings.fault(field, problem, _TAKEN_AS_NOW)
            vessel = replace(vessel, arrival_s=state.now_s)
        elif vessel.name in lifted and vessel.arrival_s > state.now_s + CLOCK_SLACK_S:
            problem = f"it is not used, as job {quoted(lifted[vessel.name])} is being lifted from the vessel"
            findings.warning(field, f"{problem}; give the real arrival ({_TAKEN_AS_NOW})")
        elif vessel.arrival_s > state.now_s:
            _warn_if_far(vessel.arrival_s - state.now_s, 0.0, field, findings)
        checked.append(vessel)
    return tuple(checked)
