"""Where a truck with a job is going, and how far its job has come. The checks and the conversion share it."""

from agents.dispatching.checks.fixed_terminal import FixedTerminal
from terminal_env.core.records import Array
from terminal_env.states.terminal_state import JobState, TruckState

CLOCK_SLACK_S = 1.0  # by which the past may lie after now_s, as systems round their times
WITHOUT_JOB = ("idle", "parked")
DRIVING = ("to_source", "to_sink")
LOADED = ("to_sink", "at_sink", "unloading")  # the truck is at or driving to its job's sink
WAITING_FOR = {"loading": "at_source", "unloading": "at_sink"}  # by the phase of a move, the phase before it


def is_at_quay_end(truck: TruckState, job: JobState) -> bool:
    """Is the truck at or driving to its job's quay crane?"""
    return (truck.phase in LOADED) == (job.direction == "outbound")


def is_sink(crane: str, job: JobState) -> bool:
    """Is this crane, which moves the job, the last that does?"""
    return (crane == job.quay_crane) == (job.direction == "outbound")


def is_source(crane: str, job: JobState) -> bool:
    """Does the job's box lie at this crane until a truck fetches it?"""
    return (crane,) == ((job.quay_crane,) if job.direction == "inbound" else job.yard_cranes[:1])


def drive_left_s(truck: TruckState, now_s: float) -> float:
    """How long an idle truck still drives to its crane."""
    left_s = 0.0 if truck.arrival_s is None else truck.arrival_s - now_s
    return left_s if left_s > CLOCK_SLACK_S else 0.0


def yard_crane_of(truck: TruckState, job: JobState, terminal: FixedTerminal, travel_s: Array) -> str | None:
    """The yard end of a truck's trip, or None if the state does not tell."""
    at_quay_end = is_at_quay_end(truck, job)
    if truck.crane is not None and not at_quay_end:  # the truck knows better than the list
        return truck.crane
    blocks = job.yard_cranes
    if not blocks and job.direction == "inbound":
        blocks = terminal.yards_for["inbound"]
    if len(blocks) == 1:
        return blocks[0]
    if blocks:
        drives_s = travel_s[terminal.numbers[job.quay_crane]]
        return min(blocks, key=lambda block: drives_s[terminal.numbers[block]])
    if job.direction == "outbound" and at_quay_end:  # where it came from no longer matters
        return next(iter(terminal.yards))
    return None


def quay_move_has_begun(job: JobState, phase: str | None, crane: str | None) -> bool:
    """From the phase of the job's truck, and the crane whose entry names the job. Either may be None."""
    if phase is None:  # at its source, a box without a truck still needs one; at its sink, the truck has left
        return crane is not None and is_sink(crane, job)
    if job.direction == "inbound":
        return phase not in ("to_source", "at_source") or crane is not None
    return phase == "unloading" or (phase == "at_sink" and crane is not None)
