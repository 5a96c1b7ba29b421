"""The waits that come of skipping jobs on a list.

A truck that skipped more jobs than its quay crane may pass over is *held*: it stands at the quay until other
trucks have brought those jobs. With many trucks that takes moments, and with few it can take hours.
"""

from typing import TypeAlias

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import PARKED, Array, Record, record
from terminal_env.deciding.lists.read_observation import deciding_truck, drive_s, window_of
from terminal_env.deciding.lists.records import KnownCrane, KnownTerminal, KnownTruck, Setup

Holdup: TypeAlias = Record  # of a job in a window
HOLDUP = record(
    held_s="f8",  # for each truck that is held until it comes: a round trip, and the time that it has stood
    awaited="i8",  # the jobs ahead of it that must be served before it
    fetched_s="f8",  # for a list's first job: when another truck could be at its source
    served_s="f8",  # when its quay move would end, if other trucks brought it and the jobs ahead of it
    released_s="f8",  # when the jobs ahead of it would no longer hold a truck that skipped them
)
_LONGEST_WAIT = 10  # in round trips; it stands in where no other truck will be free


@helper
def _awaited_jobs(setup: Setup, crane: KnownCrane, turn: float, skipped: int, on_vessel: int) -> int:
    """How many of the skipped jobs must be served first. `on_vessel` of them are for the vessel at hand."""
    awaited = skipped - (setup.quay_window - 1)
    if turn >= crane.vessel_jobs:  # a crane never passes on to the next vessel
        awaited = max(awaited, on_vessel)
    return max(awaited, 0)


@helper
def _jobs_awaited_by(view: View, known: KnownTerminal, truck: KnownTruck) -> int:
    if not truck.to_quay:
        return 0
    crane = known.cranes[truck.quay]
    skipped = on_vessel = 0
    for job in known.jobs[truck.quay, : window_of(view, crane)]:
        if job.turn >= truck.turn:
            break
        skipped += 1
        if job.turn < crane.vessel_jobs:
            on_vessel += 1
    return _awaited_jobs(view.setup[0], crane, truck.turn, skipped, on_vessel)


@helper
def _survey_trucks(view: View, known: KnownTerminal, holdups: Array, trip_s: float) -> int:
    """Fill in `held_s` and `fetched_s`, and count the other trucks that are not held."""
    quays, deciding = view.setup[0].quays, deciding_truck(view)
    for quay in range(quays):
        holdups[quay, 0].fetched_s = _LONGEST_WAIT * trip_s
    moving = 0
    for number in range(len(known.trucks)):
        truck = known.trucks[number]
        if number == deciding or truck.phase == PARKED:
            continue
        awaited = _jobs_awaited_by(view, known, truck)
        if awaited > 0:
            stood_s = max(-truck.due_s, 0.0) if truck.place == truck.quay else 0.0
            for holdup in holdups[truck.quay, :awaited]:
                holdup.held_s += trip_s + stood_s
            continue
        moving += 1
        for quay in range(quays):
            first = holdups[quay, 0]
            if truck.free_s < first.fetched_s and known.cranes[quay].shown > 0:
                fetched_s = truck.free_s + drive_s(view, truck.sink, known.jobs[quay, 0].source)
                first.fetched_s = min(first.fetched_s, fetched_s)
    return moving


@helper
def _time_list(view: View, known: KnownTerminal, quay: int, holdups: Array, interval_s: float) -> None:
    """The soonest truck brings the first job, and another truck comes after each interval."""
    crane = known.cranes[quay]
    on_vessel = 0
    served_s = 0.0
    for depth in range(window_of(view, crane)):
        job, holdup = known.jobs[quay, depth], holdups[quay, depth]
        holdup.awaited = _awaited_jobs(view.setup[0], crane, job.turn, depth, on_vessel)
        if holdup.awaited > 0:
            holdup.released_s = holdups[quay, holdup.awaited - 1].served_s
        arrival_s = holdups[quay, 0].fetched_s + depth * interval_s + job.lead_s
        served_s = max(served_s, arrival_s, job.need_s) + crane.mean_s[job.direction]
        holdup.served_s = served_s
        if job.turn < crane.vessel_jobs:
            on_vessel += 1


@routine
def find_holdups(view: View, known: KnownTerminal, holdups: Array, trip_s: float, working: int) -> None:
    """After `forecast_trucks`. Fill in `holdups` from zeros; they have the shape of `known.jobs`.

    `trip_s` is a truck's usual round trip. The `working` quay cranes share the trucks that are not held.
    """
    setup = view.setup[0]
    if setup.dispatch_window == 1 or not setup.strict:
        return
    moving = _survey_trucks(view, known, holdups, trip_s)
    interval_s = trip_s * working / max(moving, 1)
    for quay in range(setup.quays):
        _time_list(view, known, quay, holdups, interval_s)
