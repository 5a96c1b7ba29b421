"""The independent checker. It reads the instance and the rows, and uses nothing of the simulator.

In every schedule, it tests the assignments, the quotas, list order and windows, the vessels' opening and
arrival, drives, handling times and stoppages, and that each machine does one job at a time. It derives the
gantries' drives and the road trucks' moves from the rows: even offline, a free block with no yard truck
waiting serves its road trucks. Times need be right only to five decimals.

Unless the schedule is offline, it also tests that nothing waits on purpose, that queues are first come,
first served, that waiting trucks decide in order, that each route takes the first job that fits it, and that
no masked skip is taken. Trucks that reach a crane at one instant may be served in any order.

The rules for cranes are in crane_checks.py, and those for lists in list_checks.py. Numbers in brackets are
the paper's constraints.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from terminal_env.schedules.blocks import tolerance_s
from terminal_env.schedules.crane_checks import crane_faults
from terminal_env.schedules.list_checks import (
    Faults,
    Flags,
    Times,
    available_s,
    decision_faults,
    window_faults,
)
from terminal_env.schedules.schedule import TIMES, Schedule, leaving_times, source_and_sink


def check_schedule(schedule: Schedule) -> list[str]:
    """Check a schedule against the model's rules. The checker shares no code with the simulator.

    Args:
        schedule: Any schedule. One that is not `offline` must also keep the rules of online dispatching,
            such as that nothing waits on purpose.
            `terminal_env/schedules/checker.py` lists the checks.

    Returns:
        One line for each kind of fault. A valid schedule gives an empty list.

    Examples:
        >>> schedule = load_suite()["paper-1_01"].best_schedule()
        >>> check_schedule(schedule)
        []
        >>> check_schedule(Schedule(schedule.instance, schedule.rows[1:]))
        ['each of the 20 jobs must be moved exactly once']
    """
    rows, names = schedule.rows, schedule.instance.job_names
    if not np.array_equal(np.sort(rows["job"]), np.arange(len(names))):
        return [f"each of the {len(names)} jobs must be moved exactly once"]
    for checks in (_ranges, _assignments, _timing):  # each relies on the one before
        lines = []
        for fault, where in checks(schedule):
            if len(where):
                more = f" (and {len(where) - 1} more)" if len(where) > 1 else ""
                lines.append(f"job {names[rows['job'][where[0]]]}: {fault}{more}")
        if lines:
            return lines
    return []


def _ranges(schedule: Schedule) -> Faults:
    instance, rows = schedule.instance, schedule.rows
    quays, cranes = instance.quay_cranes, len(instance.crane_names)
    ranges = {"truck": (0, instance.trucks), "quay_crane": (0, quays), "yard_crane": (quays, cranes)}
    for column, (low, high) in ranges.items():
        yield f"there is no such {column}", np.flatnonzero((rows[column] < low) | (rows[column] >= high))
    for column in TIMES:  # (2)
        valid = np.isfinite(rows[column]) & (rows[column] >= 0)
        yield f"{column} is negative or not finite", np.flatnonzero(~valid)
    yield "its direction is wrong", np.flatnonzero(rows["direction"] != instance.direction[rows["job"]])


def _assignments(schedule: Schedule) -> Faults:
    """(4), (5) and the quotas."""
    instance, rows = schedule.instance, schedule.rows
    source, sink = source_and_sink(rows)
    set_of_job, members = instance.sink_sets
    yield "it is fetched from the wrong crane", np.flatnonzero(source != instance.source[rows["job"]])
    yield "it ends at a crane that may not take it", np.flatnonzero(~members[set_of_job[rows["job"]], sink])
    given = np.zeros_like(instance.quota)
    np.add.at(given, (sink, rows["direction"]), 1)
    over_quota = given > instance.quota
    yield "its sink is given more than its quota", np.flatnonzero(over_quota[sink, rows["direction"]])


def _timing(schedule: Schedule) -> Faults:
    slack_s, dispatched_s = tolerance_s(schedule.makespan_s), schedule.rows["dispatched_s"]
    yield "the rows are not in dispatch order", np.flatnonzero(np.diff(dispatched_s) < -slack_s) + 1
    yield from window_faults(schedule, slack_s)
    yield from _truck_faults(schedule, slack_s)
    yield from crane_faults(schedule, slack_s)


def _sets_out_again(schedule: Schedule) -> tuple[NDArray[np.int64], Times]:
    """For each row: from which crane its truck should set out on its next job, and when.

    A truck does nothing but jobs, so that is from this job's sink, as soon as it is free there. To set out
    sooner is a fault. Online, so is to stand any longer while a job is there to take.
    """
    _, sink = source_and_sink(schedule.rows)
    _, free_s = leaving_times(schedule.instance, schedule.rows)
    return sink, free_s


def _truck_faults(schedule: Schedule, slack_s: float) -> Faults:
    """(14) and (16) to (19): one job at a time, with the empty and the loaded drive."""
    rows = schedule.rows
    next_place, free_s = _sets_out_again(schedule)
    place = _of_job_before(schedule, next_place, first=rows["truck"] % schedule.instance.quay_cranes)
    idle_s = _of_job_before(schedule, free_s, first=np.zeros(len(rows)))
    yield "its truck is still busy", np.flatnonzero(idle_s - rows["dispatched_s"] > slack_s)
    yield from _drives_take_their_time(schedule, place, slack_s)
    if not schedule.offline:
        yield from _no_truck_stands_idle(schedule, idle_s, free_s, slack_s)
        yield from decision_faults(schedule, free_s, slack_s)


def _of_job_before(schedule: Schedule, values: NDArray[Any], first: NDArray[Any]) -> NDArray[Any]:
    """For each row, the value of its truck's job before, or else its own entry of `first`."""
    order = np.argsort(schedule.rows["truck"], kind="stable")
    follows = np.diff(schedule.rows["truck"][order]) == 0
    before = first.copy()
    before[order[1:][follows]] = values[order[:-1][follows]]
    return before


def _drives_take_their_time(schedule: Schedule, place: NDArray[np.int64], slack_s: float) -> Faults:
    instance, rows = schedule.instance, schedule.rows
    source, sink = source_and_sink(rows)
    loaded_s, _ = leaving_times(instance, rows)
    empty_factor, loaded_factor = instance.travel_factor[rows["job"]].T
    error_s = (
        rows["source_arrival_s"] - rows["dispatched_s"] - instance.travel_s[place, source] * empty_factor
    )
    yield "its empty drive takes the wrong time", np.flatnonzero(np.abs(error_s) > slack_s)
    error_s = rows["sink_arrival_s"] - loaded_s - instance.travel_s[source, sink] * loaded_factor
    yield "its loaded drive takes the wrong time", np.flatnonzero(np.abs(error_s) > slack_s)


def _no_truck_stands_idle(schedule: Schedule, idle_s: Times, free_s: Times, slack_s: float) -> Faults:
    """A truck stands from `idle_s` until its row's dispatch, and for ever after its last job."""
    dispatched_s = schedule.rows["dispatched_s"]
    parked_s = np.zeros(schedule.instance.trucks)
    np.maximum.at(parked_s, schedule.rows["truck"], free_s)
    stands_s = np.append(idle_s, parked_s.min()), np.append(dispatched_s, np.inf)
    neglected = _overlaps(available_s(schedule), dispatched_s, *stands_s, slack_s)
    yield "a truck stood idle before it was dispatched", np.flatnonzero(neglected)


def _overlaps(from_s: Times, to_s: Times, others_from_s: Times, others_to_s: Times, slack_s: float) -> Flags:
    """Does each interval share more than an instant with any of the others?"""
    others = np.flatnonzero(others_to_s > others_from_s + slack_s)
    others = others[np.argsort(others_from_s[others])]
    reach_s = np.maximum.accumulate(np.append(-np.inf, others_to_s[others]))
    begun = np.searchsorted(others_from_s[others], to_s - slack_s)
    return np.minimum(reach_s[begun], to_s) > from_s + slack_s
