"""A lower bound on the objective of any schedule, online or offline.

The bound on the makespan is the largest of the following. Each uses only what every schedule must do, so it
holds in both handover modes. Where a job's sink is still to be chosen, it takes the best case.

1. A job takes at least a truck's first possible arrival, both moves and the loaded drive.
2. A crane must do its source moves, and the quickest sink moves that fill its quota. With work lists, it
   must do the sink moves of the jobs that have no other sink. No move starts before a truck or a box can be
   there, and the box of its last source move must still be delivered. Stoppages give it no working time.
   The cranes of one side must likewise do all of that side's moves between them.
3. Jobs do not divide. With N jobs on T trucks and k = ceil(N / T), the r = N - (k - 1) T busiest trucks do
   at least r k jobs. These take at least as long as the r k shortest, and all but each truck's first need
   an empty drive.
4. The trucks have T makespans of time between them. That must cover the loaded drives, an empty drive before
   every job but a truck's first, the moves if handover is held, and the losses at the start and the end.
   At the start, the i-th truck to take its first box from a crane waits for at least the i - 1 quickest
   moves there. At the end, the i-th last truck to finish at a crane is parked for as long. With instant
   handover, each also loses its own move. A truck that is never used loses a whole makespan.

In part 4, it is a flow problem which sinks the jobs take and where the trucks go next. A linear programme on
mean times gives a dual for each constraint, and each real job then chooses freely at those costs. That is a
Lagrangian relaxation. It is valid for any duals, so the solver's tolerance cannot spoil it.

`vessel_bound.py` adds three parts for scenarios with windows, vessels or work inside the blocks.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from terminal_env.core.records import INBOUND, OUTBOUND, SINK, SOURCE, Array
from terminal_env.schedules.bound_duals import truck_flow_duals
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.vessel_bound import (
    JobTimes,
    opening_times_s,
    quay_bounds,
    truck_ends_s,
    yard_ends_s,
)


class _Ending(NamedTuple):
    """The jobs that may end at one crane, and what each would take there."""

    crane: int
    jobs: Array
    loaded_s: Array
    handling_s: Array


def lower_bound(instance: Instance) -> float:
    """Work out a time that no schedule of an instance can beat.

    `terminal_env/schedules/bound.py` explains the method.

    Args:
        instance: A schedule's `instance`.

    Returns:
        The bound in seconds, on the scenario's objective: the makespan, or the vessels' mean time.

    Examples:
        >>> schedule = load_suite()["paper-1_01"].best_schedule()
        >>> lower_bound(schedule.instance) <= schedule.objective_s
        True
    """
    least = _Least(instance)
    bound_s = _makespan_bound(least) if instance.objective == "makespan" else _vessel_time_bound(least)
    return float(bound_s) * (1 - 1e-9)  # so that rounding cannot lift it too high


def _makespan_bound(least: "_Least") -> float:
    instance = least.instance
    bound_s = max(_crane_bound(least), _whole_jobs_bound(least))
    ample_s = (least.source_s + least.sink_s).sum() + 2 * len(instance) * instance.travel_s.max()
    if ample_s > 0.9 * instance.trucks * bound_s:  # else trucks are plentiful, and pricing them is wasted
        bound_s = max(bound_s, _truck_bound(least, bound_s))
    if not instance.model.setup["chained_lists"]:
        return bound_s
    if not (instance.scenario.breakdowns or instance.scenario.stoppages):
        bound_s += opening_times_s(instance).min()  # nothing moves before then
    jobs = least.job_times()
    ends_s = [*yard_ends_s(instance, jobs), *truck_ends_s(instance, jobs)]
    return float(max(bound_s, quay_bounds(instance, jobs)[1], *ends_s))


def _vessel_time_bound(least: "_Least") -> float:
    instance, jobs = least.instance, least.job_times()
    if instance.work_lists:
        quay_ends_s = quay_bounds(instance, jobs)[0]
    else:  # there is one vessel, and an outbound job's quay crane is open
        quays = np.flatnonzero(least.work_s[: instance.quay_cranes])
        quay_ends_s = np.max(least.head_s[quays] + least.work_s[quays], initial=0)
    ends_s = np.sort(np.maximum(quay_ends_s, yard_ends_s(instance, jobs)))
    total_s = np.maximum(ends_s, truck_ends_s(instance, jobs)).sum() * (1 - 1e-12)
    return max(float(total_s - instance.arrival_s.sum()) / len(ends_s), 0.0)


def _endings(instance: Instance) -> Iterator[_Ending]:
    set_of_job, members = instance.sink_sets
    for crane in range(len(instance.crane_names)):
        if instance.quota[crane, OUTBOUND if crane < instance.quay_cranes else INBOUND]:
            jobs = np.flatnonzero(members[set_of_job, crane])
            loaded_s = instance.travel_s[instance.source[jobs], crane] * instance.travel_factor[jobs, SINK]
            yield _Ending(crane, jobs, loaded_s, instance.handling_s(jobs, SINK, crane))


def _smallest(values: Array, count: int) -> Array:
    return np.sort(values if count >= len(values) else np.partition(values, count)[:count])


def _earliest_arrivals(instance: Instance) -> Array:
    """When a truck can first be at each crane, by any way round."""
    cranes = np.arange(len(instance.crane_names))
    reach_s = np.where(cranes < min(instance.quay_cranes, instance.trucks), 0.0, np.inf)
    while True:
        nearer_s = (reach_s[:, None] + instance.travel_s).min(axis=0)
        if not (nearer_s < reach_s).any():
            return reach_s * instance.travel_factor.min()
        reach_s = nearer_s


class _Least:
    """The least time that each part of the work can take, wherever the jobs end."""

    def __init__(self, instance: Instance) -> None:
        self.instance, source, instant = instance, instance.source, instance.instant
        jobs, cranes, trucks = len(instance), len(instance.crane_names), instance.trucks
        self.reach_s = reach_s = _earliest_arrivals(instance)
        self.source_s = instance.handling_s(np.arange(jobs), SOURCE, source)
        leaves_s = np.maximum(reach_s[source], self.source_s) if instant else reach_s[source] + self.source_s
        # By job: the sink move, the loaded drive, the two together, and the empty drive after another job.
        self.sink_s, self.loaded_s, self.rest_s, self.empty_s = np.full((4, jobs), np.inf)
        # By crane: its certain work, and the time before its first move and after its last.
        self.work_s = np.bincount(source, self.source_s, cranes)
        self.head_s, self.tail_s = np.full((2, cranes), np.inf)
        # By crane: what the first, second, ... truck to end its day there, counted from the last, must lose.
        self.end_slots_s: dict[int, Array] = {}
        set_of_job, members = instance.sink_sets
        no_choice = (members.sum(axis=1) == 1)[set_of_job]
        for crane, own, loaded_s, handling_s in _endings(instance):
            for least_s, seconds in (
                (self.sink_s, handling_s),
                (self.loaded_s, loaded_s),
                (self.rest_s, loaded_s + handling_s),
            ):
                least_s[own] = np.minimum(least_s[own], seconds)
            self.empty_s = np.minimum(
                self.empty_s, instance.travel_s[crane, source] * instance.travel_factor[:, SOURCE]
            )
            quota = instance.quota[crane, instance.direction[own[0]]]
            self.work_s[crane] += (
                handling_s[no_choice[own]] if instance.work_lists else _smallest(handling_s, quota)
            ).sum()
            self.head_s[crane], self.tail_s[crane] = (leaves_s[own] + loaded_s).min(), 0.0
            quickest_s = _smallest(handling_s, min(quota, trucks))
            self.end_slots_s[crane] = np.cumsum(quickest_s) - (0 if instant else quickest_s)
        np.minimum.at(self.head_s, source, 0.0 if instant else reach_s[source])
        np.minimum.at(self.tail_s, source, self.rest_s)
        self.longest_job_s = float((leaves_s + self.rest_s).max())

        order = np.argsort(source, kind="stable")
        sources, firsts = np.unique(source[order], return_index=True)
        self.jobs_from = dict(zip(sources.tolist(), np.split(order, firsts[1:]), strict=True))
        # By crane: what the first, second, ... truck to start its day there must lose.
        self.start_slots_s: dict[int, Array] = {}
        for crane, own in self.jobs_from.items():
            quickest_s = _smallest(self.source_s[own], trucks)
            done_s = np.cumsum(quickest_s)
            self.start_slots_s[crane] = (
                np.maximum(reach_s[crane], done_s) if instant else reach_s[crane] + done_s - quickest_s
            )

    def job_times(self) -> JobTimes:
        reach_s = self.reach_s[self.instance.source]
        return JobTimes(reach_s, self.source_s, self.loaded_s, self.sink_s, self.rest_s, self.empty_s)


def _crane_bound(least: _Least) -> float:
    """Each crane must do its own work, and the cranes of each side all of that side's."""
    instance, bound_s = least.instance, least.longest_job_s
    inbound, certain = instance.direction == INBOUND, least.work_s > 0
    at_quay = np.arange(len(certain)) < instance.quay_cranes
    bound_s = max(bound_s, (least.head_s + least.work_s + least.tail_s)[certain].max(initial=0))
    teams = []  # some cranes, and the work that they must do between them
    for side, is_source in ((at_quay, inbound), (~at_quay, ~inbound)):
        side_s = np.where(is_source, least.source_s, least.sink_s).sum()
        teams.append((np.flatnonzero(side & np.isfinite(least.head_s)), side_s))
    if instance.scenario.breakdowns or instance.scenario.stoppages:
        teams += [(np.array([crane]), least.work_s[crane]) for crane in np.flatnonzero(certain)]
    return max(bound_s, *(_time_to_do(least, cranes, work_s, 2 * bound_s) for cranes, work_s in teams))


def _time_to_do(least: _Least, cranes: Array, work_s: float, horizon_s: float) -> float:
    """The least makespan that leaves these cranes so much working time. Later stoppages are ignored."""
    changes = []  # (makespan, change in the number of cranes that a longer one would give more time)
    for crane in cranes.tolist():
        head_s, tail_s = least.head_s[crane], least.tail_s[crane]
        changes.append((head_s + tail_s, 1))
        for start_s, end_s in least.instance.stoppages(crane, horizon_s):
            changes += [(max(start_s, head_s) + tail_s, -1), (max(end_s, head_s) + tail_s, 1)]
    times_s, steps = np.array(sorted(changes)).T
    working = np.cumsum(steps)
    done_s = np.concatenate([[0], np.cumsum(working[:-1] * np.diff(times_s))])
    last = (
        int(np.searchsorted(done_s, work_s * (1 - 1e-9))) - 1
    )  # rounding must not carry work over a stoppage
    return 0.0 if last < 0 else float(times_s[last] + (work_s * (1 - 1e-9) - done_s[last]) / working[last])


def _whole_jobs_bound(least: _Least) -> float:
    """Jobs do not divide: the busiest few trucks each do at least the mean number, rounded up."""
    instance = least.instance
    each = math.ceil(len(instance) / instance.trucks)
    busiest = len(instance) - (each - 1) * instance.trucks
    job_s = least.loaded_s if instance.instant else least.source_s + least.rest_s
    plain_s = _smallest(job_s, busiest * each).sum() / busiest
    # All but a truck's first job also need an empty drive.
    driven_s = _smallest(job_s + least.empty_s, busiest * each).sum() / busiest - least.empty_s.max()
    return float(max(plain_s, driven_s) + instance.instant * least.sink_s.min())


def _truck_bound(least: _Least, known_s: float) -> float:
    """All trucks' time, with the flow of trucks and the quotas priced instead of enforced."""
    instance = least.instance
    held, trucks = not instance.instant, instance.trucks
    duals = truck_flow_duals(instance, least.start_slots_s, least.end_slots_s, known_s)
    carry_s, fetch_s = np.full((2, len(instance)), np.inf)
    total_s = held * least.source_s.sum() + trucks * min(known_s, duals.start + duals.end)
    for crane, own, loaded_s, handling_s in _endings(instance):
        quota_s, place_s = duals.quota[crane], duals.place[crane]
        carry_s[own] = np.minimum(carry_s[own], loaded_s + held * handling_s - quota_s - place_s)
        fetch_s = np.minimum(
            fetch_s, instance.travel_s[crane, instance.source] * instance.travel_factor[:, SOURCE] + place_s
        )
        total_s += quota_s * instance.quota[crane, instance.direction[own[0]]]
        total_s += np.minimum(least.end_slots_s[crane] + place_s - duals.end, 0).sum()
    for crane, slots_s in least.start_slots_s.items():  # a first job saves its empty drive
        dearest_s = -_smallest(-fetch_s[least.jobs_from[crane]], len(slots_s))
        total_s += np.minimum(slots_s - duals.start - dearest_s, 0).sum()
    return float(total_s + carry_s.sum() + fetch_s.sum()) / trucks
