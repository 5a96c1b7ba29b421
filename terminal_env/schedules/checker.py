"""The independent checker. It reads the instance and the rows, and uses nothing of the simulator.

In every schedule, it tests the assignments, the quotas, list order and windows, the vessels' opening and
arrival, drives, handling times and stoppages, and that each machine does one job at a time. It derives the
gantries' drives and the road trucks' moves from the rows: even offline, a free block with no yard truck
waiting serves its road trucks. Times need be right only to five decimals.

Unless the schedule is offline, it also tests that nothing waits on purpose, that queues are first come,
first served, that waiting trucks decide in order, that each route takes the first job that fits it, and that
no masked skip is taken. Trucks that reach a crane at one instant may be served in any order.

Numbers in brackets are the paper's constraints.
"""

import numpy as np
from numpy.typing import NDArray

from terminal_env.schedules.blocks import block_work, tolerance_s
from terminal_env.schedules.list_checks import (
    Faults,
    Times,
    available_s,
    decision_faults,
    quay_turns,
    vessel_arrivals_s,
    window_faults,
)
from terminal_env.schedules.schedule import TIMES, Schedule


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
        lines = [
            f"job {names[rows['job'][where[0]]]}: {fault}"
            + (f" (and {len(where) - 1} more)" if len(where) > 1 else "")
            for fault, where in checks(schedule)
            if len(where)
        ]
        if lines:
            return lines
    return []


def _ranges(schedule: Schedule) -> Faults:
    instance, rows = schedule.instance, schedule.rows
    quays, cranes = instance.quay_cranes, len(instance.crane_names)
    for column, low, high in (
        ("truck", 0, instance.trucks),
        ("quay_crane", 0, quays),
        ("yard_crane", quays, cranes),
    ):
        yield f"there is no such {column}", np.flatnonzero((rows[column] < low) | (rows[column] >= high))
    for column in TIMES:  # (2)
        yield (
            f"{column} is negative or not finite",
            np.flatnonzero(~np.isfinite(rows[column]) | (rows[column] < 0)),
        )
    yield "its direction is wrong", np.flatnonzero(rows["direction"] != instance.direction[rows["job"]])


def _ends(schedule: Schedule) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    rows = schedule.rows
    source = np.where(rows["direction"] == 0, rows["quay_crane"], rows["yard_crane"])
    return source, rows["quay_crane"] + rows["yard_crane"] - source


def _assignments(schedule: Schedule) -> Faults:
    """(4), (5) and the quotas."""
    instance, rows = schedule.instance, schedule.rows
    source, sink = _ends(schedule)
    set_of_job, members = instance.sink_sets
    yield "it is fetched from the wrong crane", np.flatnonzero(source != instance.source[rows["job"]])
    yield "it ends at a crane that may not take it", np.flatnonzero(~members[set_of_job[rows["job"]], sink])
    given = np.zeros_like(instance.quota)
    np.add.at(given, (sink, rows["direction"]), 1)
    yield (
        "its sink is given more than its quota",
        np.flatnonzero((given > instance.quota)[sink, rows["direction"]]),
    )


def _timing(schedule: Schedule) -> Faults:
    slack_s, dispatched_s = tolerance_s(schedule.makespan_s), schedule.rows["dispatched_s"]
    yield "the rows are not in dispatch order", np.flatnonzero(np.diff(dispatched_s) < -slack_s) + 1
    yield from window_faults(schedule, slack_s)
    yield from _trucks(schedule, slack_s)
    yield from _cranes(schedule, slack_s)


def _trucks(schedule: Schedule, slack_s: float) -> Faults:
    """(14) and (16) to (19): one job at a time, with the empty and the loaded drive."""
    instance, rows = schedule.instance, schedule.rows
    source, sink = _ends(schedule)
    factor = instance.travel_factor[rows["job"]]
    free_s = rows["sink_start_s" if instance.instant else "sink_end_s"]
    order = np.argsort(rows["truck"], kind="stable")
    follows = np.diff(rows["truck"][order]) == 0
    earlier, later = order[:-1][follows], order[1:][follows]
    place, idle_s = rows["truck"] % instance.quay_cranes, np.zeros(len(rows))
    place[later], idle_s[later] = sink[earlier], free_s[earlier]
    leaves_s = np.maximum(rows["source_end_s"], rows["source_arrival_s"])
    for fault, error_s in (
        ("its truck is still busy", np.minimum(rows["dispatched_s"] - idle_s, 0)),
        (
            "its empty drive takes the wrong time",
            rows["source_arrival_s"] - rows["dispatched_s"] - instance.travel_s[place, source] * factor[:, 0],
        ),
        (
            "its loaded drive takes the wrong time",
            rows["sink_arrival_s"] - leaves_s - instance.travel_s[source, sink] * factor[:, 1],
        ),
    ):
        yield fault, np.flatnonzero(np.abs(error_s) > slack_s)
    if not schedule.offline:
        parked_s = np.zeros(instance.trucks)
        np.maximum.at(parked_s, rows["truck"], free_s)
        idle = np.append(idle_s, parked_s.min()), np.append(rows["dispatched_s"], np.inf)
        neglected = _overlaps(available_s(schedule), rows["dispatched_s"], *idle, slack_s)
        yield "a truck stood idle before it was dispatched", np.flatnonzero(neglected)
        yield from decision_faults(schedule, free_s, slack_s)


def _overlaps(
    from_s: Times, to_s: Times, others_from_s: Times, others_to_s: Times, slack_s: float
) -> NDArray[np.bool_]:
    """Does each interval share more than an instant with any of the others?"""
    others = np.flatnonzero(others_to_s > others_from_s + slack_s)
    others = others[np.argsort(others_from_s[others])]
    reach_s = np.maximum.accumulate(np.append(-np.inf, others_to_s[others]))
    begun = np.searchsorted(others_from_s[others], to_s - slack_s)
    return np.minimum(reach_s[begun], to_s) > from_s + slack_s


def _cranes(schedule: Schedule, slack_s: float) -> Faults:
    """(3), (6) to (12), (14) and (15): one move at a time, with its truck there, and no buffer."""
    instance, rows = schedule.instance, schedule.rows
    source, sink = _ends(schedule)
    row, crane = np.tile(np.arange(len(rows)), 2), np.concatenate([source, sink])
    start_s, end_s, arrival_s = (
        np.concatenate([rows[f"source_{moment}_s"], rows[f"sink_{moment}_s"]])
        for moment in ("start", "end", "arrival")
    )
    ready_s = np.concatenate(
        [rows["dispatched_s" if instance.instant else "source_arrival_s"], rows["sink_arrival_s"]]
    )
    handling_s = np.concatenate(
        [instance.handling_s(rows["job"], 0, source), instance.handling_s(rows["job"], 1, sink)]
    )
    released_s = np.maximum(end_s, arrival_s)
    yield "a move starts before its truck is ready", row[start_s < ready_s - slack_s]

    at_quay, work = crane < instance.quay_cranes, block_work(instance, rows, schedule.makespan_s)
    handling_s += ~at_quay * work.gantry_s[row]
    in_list_order = at_quay & (instance.strict_order and instance.scenario.quay_window == 1)
    order = np.lexsort((ready_s, released_s, np.where(in_list_order, rows["job"][row], start_s), crane))
    row, crane, in_list_order = row[order], crane[order], in_list_order[order]
    at_quay = at_quay[order]
    start_s, end_s, ready_s, handling_s, released_s = np.array(
        [start_s, end_s, ready_s, handling_s, released_s]
    )[:, order]
    follows = np.diff(crane, prepend=-1) == 0
    free_s = np.where(follows, np.roll(released_s, 1), 0.0)
    yield "its crane is still busy, or works out of list order", row[start_s < free_s - slack_s]
    road_end_s = ~at_quay * work.road_end_s[row]
    yield "its yard crane is still serving a road truck", row[start_s < road_end_s - slack_s]

    # Since when the crane has had a truck to serve, and whether one that came earlier is passed.
    could_s = np.maximum(ready_s, at_quay * vessel_arrivals_s(schedule)[row])
    overtaken = follows & ~in_list_order & (ready_s < np.roll(ready_s, 1) - slack_s)
    passes = np.zeros(len(row), bool)
    if instance.scenario.quay_window > 1 if instance.strict_order else instance.arrival_s.any():
        quay = slice(len(rows))  # the quay cranes' moves come first
        could_s[quay], passes[quay], other_vessel = quay_turns(
            schedule, row[quay], ready_s[quay], start_s[quay], released_s[quay], slack_s
        )
        overtaken[quay] = False
        yield "its quay crane has not finished with an earlier vessel", row[quay][other_vessel]

    # On each crane's own clock, which stands still while the crane does.
    clock_s = np.array([start_s, end_s, np.max([could_s, free_s, road_end_s], axis=0)])
    stopped = np.zeros(len(row), bool)
    for number in range(len(instance.crane_names)):
        if spans := instance.stoppages(number, schedule.makespan_s):
            own, edges_s = slice(*np.searchsorted(crane, [number, number + 1])), np.ravel(spans)
            lost_s = np.cumsum(np.diff(edges_s, prepend=0) * (np.arange(len(edges_s)) % 2))
            before, after = (
                np.searchsorted(edges_s, clock_s[:2, own] + shift_s) for shift_s in (-slack_s, slack_s)
            )
            stopped[own] = ((before == after) & (before % 2 == 1)).any(axis=0)
            clock_s[:, own] -= np.interp(clock_s[:, own], edges_s, lost_s)
    yield "a move starts or ends while its crane is stopped", row[stopped]
    wrong = np.abs(clock_s[1] - clock_s[0] - handling_s) > slack_s
    composite = ~at_quay & bool(instance.model.setup["yard_moves"])
    yield "a move takes the wrong time", row[wrong & ~composite]
    yield (
        "its yard move takes the wrong time for its gantry drive, rehandles and lifts",
        row[wrong & composite],
    )
    if not schedule.offline:
        yield "a free crane keeps it waiting", row[clock_s[0] > clock_s[2] + slack_s]
        yield "a later truck is served before it", row[overtaken]
        yield "it is served before a truck that came earlier", row[passes]
