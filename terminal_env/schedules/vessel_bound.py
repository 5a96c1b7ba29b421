"""The parts of the lower bound that know of vessels and of list order.

They bound the end of each vessel's work. They raise the bound on the makespan that `bound.py` explains, and
they alone make the bound on vessel time.

1. A quay crane does its moves for a vessel one after another and around its stoppages, from the vessel's
   arrival or the first box's. With strict order, it first finishes the vessels ahead on its list.
2. A block hands out all its boxes for a vessel after they open, and the last must still be loaded.
3. The trucks, taken as one truck that is as fast as all together, do best to serve the open vessel with the
   least work left. No schedule finishes its k-th vessel sooner.
"""

import heapq
from typing import NamedTuple

import numpy as np

from terminal_env.core.records import INBOUND, Array
from terminal_env.schedules.blocks import Calendar
from terminal_env.schedules.instance import Instance


class JobTimes(NamedTuple):
    """By job, the least time that each part can take."""

    reach_s: Array  # until a truck can first be at the source
    source_s: Array
    loaded_s: Array
    sink_s: Array
    rest_s: Array  # the loaded drive and the sink move together
    empty_s: Array  # after another job


def opening_times_s(instance: Instance) -> Array:
    """By vessel, when its jobs can first be dispatched."""
    return np.maximum(instance.arrival_s - instance.scenario.lead_s, 0)


def _groups(labels: Array) -> list[Array]:
    """The indices that share each label, in order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def quay_bounds(instance: Instance, least: JobTimes) -> tuple[Array, float]:
    """From the lists: when each vessel's last quay move can end, and the makespan."""
    inbound, arrival_s = instance.direction == INBOUND, instance.arrival_s[instance.vessel]
    opens_s = opening_times_s(instance)[instance.vessel]
    there_s = np.maximum(opens_s, least.reach_s)
    starts_s = opens_s if instance.instant else there_s
    delivered_s = np.maximum(starts_s + least.source_s, there_s) + least.loaded_s
    ready_s = np.maximum(arrival_s, np.where(inbound, starts_s, delivered_s))
    # Rounding must not carry work over a stoppage.
    ready_s, move_s = ready_s * (1 - 1e-9), np.where(inbound, least.source_s, least.sink_s) * (1 - 1e-9)
    tail_s = np.where(inbound, least.rest_s, 0)
    window = instance.scenario.quay_window if instance.strict_order else len(instance)
    ends_s, makespan_s = instance.arrival_s.copy(), 0.0
    for jobs in _groups(instance.owner):
        calendar = Calendar(instance, instance.owner[jobs[0]], 2 * (ready_s[jobs].max() + move_s[jobs].sum()))
        vessels = [jobs[own] for own in _groups(instance.vessel[jobs])]
        in_turn = instance.strict_order and all(own[-1] - own[0] < len(own) for own in vessels)
        vessels.sort(key=lambda own: own[0] if in_turn else ready_s[own].min())
        free_s = 0.0
        for own in vessels:
            first_s, work_s = ready_s[own[: window if in_turn else None]].min(), move_s[own].sum()
            free_s = calendar.end_s(calendar.start_s(max(free_s, first_s)), work_s)
            end_s = free_s if in_turn else calendar.end_s(calendar.start_s(first_s), work_s)
            ends_s[instance.vessel[own[0]]] = max(ends_s[instance.vessel[own[0]]], end_s)
        last_part = vessels[-1] if in_turn else jobs
        may_come_last = jobs[-1:] if window == 1 else last_part
        makespan_s = max(makespan_s, free_s + tail_s[may_come_last].min())
    return ends_s, makespan_s


def yard_ends_s(instance: Instance, least: JobTimes) -> Array:
    """By vessel: a block must hand out all its boxes for it, and the last must still be loaded."""
    ends_s, opens_s = instance.arrival_s.copy(), opening_times_s(instance)
    jobs = np.flatnonzero(instance.direction != INBOUND)
    for group in _groups(instance.vessel[jobs] * len(instance.crane_names) + instance.source[jobs]):
        own, vessel = jobs[group], instance.vessel[jobs[group[0]]]
        end_s = opens_s[vessel] + least.source_s[own].sum() + least.rest_s[own].min()
        ends_s[vessel] = max(ends_s[vessel], end_s)
    return ends_s


def truck_ends_s(instance: Instance, least: JobTimes) -> Array:
    """When the first, second, ... vessel can be done, if all trucks could serve as one fast truck.

    Serving the vessel with the least work left is then best for each of these times at once.
    """
    trucks, inbound = instance.trucks, instance.direction == INBOUND
    job_s = least.loaded_s if instance.instant else least.source_s + least.rest_s
    # Each truck may be spared one empty drive, and what follows the quay move of one inbound job.
    after_s = inbound * (least.loaded_s + least.empty_s if instance.instant else least.rest_s)
    work_s = np.zeros(len(instance.arrival_s))
    for own in _groups(instance.vessel):
        spared_s = sum(np.sort(part_s[own])[-trucks:].sum() for part_s in (least.empty_s, after_s))
        work_s[instance.vessel[own[0]]] = max((job_s + least.empty_s)[own].sum() - spared_s, 0) / trucks
    now_s, ends_s = 0.0, []
    left_s: list[float] = []
    for opens_s, own_s in [*sorted(zip(opening_times_s(instance), work_s, strict=True)), (np.inf, 0.0)]:
        while left_s and now_s + left_s[0] <= opens_s:
            now_s += heapq.heappop(left_s)
            ends_s.append(now_s)
        if left_s:
            left_s[0] -= opens_s - now_s
        now_s = opens_s
        heapq.heappush(left_s, own_s)
    return np.array(ends_s)
