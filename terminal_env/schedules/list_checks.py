"""The checker's rules for lists: the three windows, vessels, and trucks that wait for work."""

import heapq
from collections import deque
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from terminal_env.schedules.schedule import Schedule, quay_starts_s

Rows = NDArray[np.int64]
Times = NDArray[np.float64]
Flags = NDArray[np.bool_]
Faults = Iterator[tuple[str, Rows]]  # what is wrong, and the rows where it is


def _lists(schedule: Schedule) -> list[Rows]:
    """The rows of each list's jobs, in list order."""
    edges = np.flatnonzero(np.diff(schedule.instance.owner)) + 1
    return np.split(np.argsort(schedule.rows["job"]), edges)


def _enters_window(schedule: Schedule, leaves: NDArray[np.number], size: int) -> Times:
    """For each row, the moment from which fewer than `size` jobs are ahead of it on its list.

    `leaves` says when each row's job ceases to count. The moment is the size-th latest of those ahead.
    """
    enters = np.full(len(leaves), -np.inf)
    for own in _lists(schedule):
        if size == 1:
            enters[own[1:]] = np.maximum.accumulate(leaves[own[:-1]])
        elif size < len(own):
            latest = sorted(leaves[own[:size]].tolist())
            enters[own[size:]] = [heapq.heapreplace(latest, max(latest[0], x)) for x in leaves[own[size:]]]
    return enters


def vessel_arrivals_s(schedule: Schedule) -> Times:
    return schedule.instance.arrival_s[schedule.instance.vessel[schedule.rows["job"]]]


def _opens_s(schedule: Schedule) -> Times:
    """A window ends at the first job that is not open, so a job also waits for those ahead to open."""
    own_s = vessel_arrivals_s(schedule) - schedule.instance.scenario.lead_s
    return np.maximum(own_s, _enters_window(schedule, own_s, 1))


def _near_enough_s(schedule: Schedule) -> Times:
    most = schedule.instance.scenario.max_ahead or len(schedule.rows)
    return _enters_window(schedule, quay_starts_s(schedule.rows), most)


def available_s(schedule: Schedule) -> Times:
    """From when each row's job, or else one ahead of it on its list, is there for any idle truck."""
    return np.maximum(np.maximum(_opens_s(schedule), _near_enough_s(schedule)), 0)


def window_faults(schedule: Schedule, slack_s: float) -> Faults:
    """(13), widened to the windows."""
    scenario, dispatched_s = schedule.instance.scenario, schedule.rows["dispatched_s"]
    # Online, the rows' order also tells the order of the decisions at one instant.
    # Plain lists have never needed that, so such rows may stand in any order there.
    by_row = bool(schedule.instance.model.setup["chained_lists"]) and not schedule.offline
    if by_row:
        turn = np.arange(len(dispatched_s))
        early = turn < _enters_window(schedule, turn, scenario.dispatch_window)
        yield "it is dispatched ahead of its turn on the list, beyond dispatch_window", np.flatnonzero(early)
    else:
        early = dispatched_s < _enters_window(schedule, dispatched_s, scenario.dispatch_window) - slack_s
        yield "it is dispatched ahead of its turn on the list", np.flatnonzero(early)
    early = dispatched_s < _near_enough_s(schedule) - slack_s
    yield "it is dispatched further ahead of its quay crane than max_ahead allows", np.flatnonzero(early)
    unopened = np.flatnonzero(dispatched_s < _opens_s(schedule) - slack_s)
    yield "it is dispatched before its vessel's jobs open, or behind a job that is not open", unopened
    starts_s = quay_starts_s(schedule.rows)
    early = starts_s < vessel_arrivals_s(schedule) - slack_s
    yield "its quay move starts before its vessel arrives", np.flatnonzero(early)
    if schedule.instance.strict_order and scenario.quay_window > 1:
        early = starts_s < _enters_window(schedule, starts_s, scenario.quay_window) - slack_s
        yield "its quay crane works out of list order, beyond quay_window", np.flatnonzero(early)


def decision_faults(schedule: Schedule, free_s: Times, slack_s: float) -> Faults:
    """What binds an online decision: which job a route takes, which skips are masked, and who decides."""
    instance, rows = schedule.instance, schedule.rows
    if instance.scenario.dispatch_window == 1 and not available_s(schedule).any():
        return
    numbers = np.arange(len(rows))
    last_skipped = _enters_window(schedule, numbers, 1)  # the last row to take a job from ahead of this one's
    yield "its route fits an earlier job in the window", _misfits(schedule, last_skipped > numbers)

    masked, out_of_turn = [], []
    idle_s, skips_until = [0.0] * instance.trucks, [-1.0] * instance.trucks
    done_s, skips = free_s.tolist(), last_skipped.tolist()
    for row, (truck, now_s) in enumerate(rows[["truck", "dispatched_s"]].tolist()):
        if skips[row] > row and all(
            other == truck or (skips_until[other] >= row and idle_s[other] > now_s + slack_s)
            for other in range(instance.trucks)
        ):
            masked.append(row)
        if min(idle_s[:truck], default=np.inf) < now_s - slack_s:
            out_of_turn.append(row)
        idle_s[truck], skips_until[truck] = done_s[row], skips[row]
    fault = "it skips a job while every other truck holds one that skips, which is masked"
    yield fault, np.array(masked, int)
    yield "its truck goes before a waiting one of a lower number", np.array(out_of_turn, int)


def _misfits(schedule: Schedule, skips: Flags) -> Rows:
    """The rows whose route would have taken a job that they skip."""
    instance, rows = schedule.instance, schedule.rows
    set_of_job, members = instance.sink_sets
    found = []
    for own in _lists(schedule):
        if not skips[own].any():
            continue
        jobs, direction, yard = rows["job"][own], rows["direction"][own], rows["yard_crane"][own]
        for way, block in set(zip(direction[skips[own]].tolist(), yard[skips[own]].tolist(), strict=True)):
            fits = (direction == way) & (yard == block if way else members[set_of_job[jobs], block])
            last_fitting = np.maximum.accumulate(np.where(fits, own, -1))
            found += own[(direction == way) & (yard == block) & (last_fitting > own)].tolist()
    return np.array(sorted(found), int)


def quay_turns(
    schedule: Schedule, row: Rows, ready_s: Times, start_s: Times, released_s: Times, slack_s: float
) -> tuple[Times, Flags, Flags]:
    """Replay the quay cranes' queues. The moves are given crane by crane, in the order of their starts.

    For each move: since when its crane had a truck that it could serve, whether it passes such a truck
    that came earlier, and whether it is for another vessel than the first job on the list.
    """
    instance, jobs = schedule.instance, schedule.rows["job"][row]
    vessel, arrival_s = instance.vessel[jobs].tolist(), vessel_arrivals_s(schedule)[row].tolist()
    came_s, begun_s = ready_s.tolist(), start_s.tolist()
    could_s = np.maximum(ready_s, arrival_s)
    servable_s = could_s.tolist()
    passes, other_vessel = np.zeros((2, len(row)), bool)
    # The order of moves that take no time cannot be told from the rows.
    takes_time = (released_s > start_s + slack_s).tolist()
    edges = np.flatnonzero(np.diff(schedule.rows["quay_crane"][row], prepend=-1, append=-1))
    for first, last in pairwise(edges.tolist()):
        unbegun = deque((first + np.argsort(jobs[first:last])).tolist())
        coming = deque((first + np.argsort(ready_s[first:last])).tolist())
        queue: set[int] = set()
        for move in range(first, last):
            while coming and came_s[coming[0]] <= begun_s[move] + slack_s:
                queue.add(coming.popleft())
            rivals = [other for other in queue if other >= move]
            queue = set(rivals)
            if instance.strict_order:
                window = islice(unbegun, instance.scenario.quay_window)
                rivals = [other for other in window if other in queue and vessel[other] == vessel[unbegun[0]]]
                other_vessel[move] = takes_time[move] and vessel[move] != vessel[unbegun[0]]
                unbegun.remove(move)
            # Only the rivals count: a move of no length may stand here before its turn has come.
            could_s[move] = min((servable_s[other] for other in rivals), default=begun_s[move])
            passes[move] = takes_time[move] and any(
                came_s[other] < came_s[move] - slack_s and arrival_s[other] <= begun_s[move]
                for other in rivals
            )
    return could_s, passes, other_vessel
