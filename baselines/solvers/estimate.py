"""How good a partial schedule is: an estimate, in seconds, of the objective that it leads to."""

import math
from typing import NamedTuple

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.records import (
    INBOUND,
    NONE,
    OUTBOUND,
    QUOTAS,
    SINK,
    SOURCE,
    Array,
    Record,
    Sim,
    record,
)
from terminal_env.schedules.instance import Instance

_PACE = 1.4  # a quay crane's time for each second of work on its list
_LAST_MOVES = 4  # of a finished part of a list, one of these is taken to have ended last

# One vessel's jobs in a row on one list.
_PART = record(
    quay="i8",  # whose list it is
    vessel="i8",  # the vessel's number
    first="i8",  # its first job
    last="i8",  # one past its last
    end_s="f8",  # when it is projected to end
)
Part = Record  # one _PART

# The soft maximum of some parts' ends: latest_s + softness_s * log(total).
_SOFT_MAXIMUM = record(
    latest_s="f8",  # the latest end
    total="f8",  # the sum of exp((end - latest_s) / softness_s)
    softness_s="f8",  # how near to the latest end another must be to count
)


class Estimator(NamedTuple):
    """What the estimate needs of an instance, and room for its sums."""

    parts: Array  # (parts,) _PART, in the lists' order
    ends: Array  # (vessels,) _SOFT_MAXIMUM, or one for the makespan
    quay_s: Array  # (jobs + 1,): the quay cranes' work in all jobs before each
    truck_s: Array  # (jobs + 1,): the same for the trucks, without empty driving
    lead_s: Array  # (jobs,): from a job's dispatch to its quay move


def usual_sinks(instance: Instance) -> Array:
    """For each job, the nearest crane that may take it."""
    set_of_job, members = instance.sink_sets
    pairs, pair_of_job = np.unique([instance.source, set_of_job], axis=1, return_inverse=True)
    nearest = np.where(members[pairs[1]], instance.travel_s[pairs[0]], np.inf).argmin(axis=1)
    return nearest[pair_of_job.ravel()]


def new_estimator(instance: Instance) -> Estimator:
    jobs = np.arange(len(instance))
    sinks = usual_sinks(instance)
    inbound = instance.direction == INBOUND
    source_s = instance.handling_s(jobs, SOURCE, instance.source)
    sink_s = instance.handling_s(jobs, SINK, sinks)
    held_s = 0.0 if instance.instant else source_s + sink_s
    loaded_s = instance.travel_s[instance.source, sinks] * instance.travel_factor[:, SINK]
    if instance.work_lists:
        firsts = np.flatnonzero(np.diff(instance.owner, prepend=-1) | np.diff(instance.vessel, prepend=-1))
        parts = np.zeros(len(firsts), _PART)
        parts["quay"], parts["vessel"] = instance.owner[firsts], instance.vessel[firsts]
        parts["first"], parts["last"] = firsts, [*firsts[1:], len(jobs)]
    else:
        parts = np.zeros(instance.quay_cranes, _PART)
        parts["quay"] = np.arange(len(parts))
        parts["first"] = np.searchsorted(instance.owner, parts["quay"], "left")
        parts["last"] = np.searchsorted(instance.owner, parts["quay"], "right")
    return Estimator(
        parts,
        np.zeros(len(instance.arrival_s) if instance.objective == "vessel_time" else 1, _SOFT_MAXIMUM),
        np.r_[0, np.where(inbound, source_s, sink_s).cumsum()],
        np.r_[0, (loaded_s + held_s).cumsum()],
        instance.travel_s.mean(axis=0)[instance.source] + np.where(inbound, 0.0, source_s + loaded_s),
    )


@routine
def truck_time_s(sim: Sim, estimator: Estimator, limits: Array, dispatched_s: float) -> float:
    """When the mean truck is free, less its share of the work that has been done."""
    total_s = 0.0
    for truck in sim.trucks:
        free_s = dispatched_s
        if truck.job != NONE:
            move = sim.log[truck.job]
            free_s = max(free_s, move.start_s[SINK] if sim.terminal.setup[0].instant else move.end_s[SINK])
        total_s += free_s
    for limit in limits:
        total_s -= estimator.truck_s[limit]
    return total_s / len(sim.trucks)


@helper
def _finished_s(sim: Sim, part: Part) -> float:
    end_s = 0.0
    for job in range(max(part.first, part.last - _LAST_MOVES), part.last):
        end_s = max(end_s, sim.log[job].end_s[SOURCE if sim.jobs[job].direction == INBOUND else SINK])
    return end_s


@helper
def _project(sim: Sim, estimator: Estimator, limits: Array, dispatched_s: float) -> None:
    """When each part ends, if its quay crane works on at a steady pace."""
    quay, free_s = NONE, 0.0
    for part in estimator.parts:
        crane = sim.cranes[part.quay]
        job = max(limits[part.quay], part.first)  # the first that is left for later
        if part.quay != quay:
            quay = part.quay
            free_s = crane.worked_until_s
        work_s = estimator.quay_s[part.last] - estimator.quay_s[min(job, part.last)]
        if sim.terminal.setup[0].work == QUOTAS:
            work_s += crane.quota[OUTBOUND] * crane.mean_s[OUTBOUND]
            part.end_s = max(free_s, dispatched_s) + work_s if work_s > 0 else free_s
        elif job < part.last:
            free_s = max(free_s, dispatched_s + estimator.lead_s[job])
            if len(sim.vessels):
                free_s = max(free_s, sim.vessels[part.vessel].arrival_s)
            part.end_s = free_s = free_s + _PACE * work_s
        else:
            part.end_s = _finished_s(sim, part)


@routine
def quay_time_s(sim: Sim, estimator: Estimator, limits: Array, dispatched_s: float) -> float:
    """The sum of the vessels' projected ends, or the last end of all.

    The maximum over the cranes is a soft one, so a crane that is nearly the last also counts.
    """
    _project(sim, estimator, limits, dispatched_s)
    ends = estimator.ends
    for end in ends:
        end.latest_s = end.total = 0.0
    for part in estimator.parts:
        end = ends[part.vessel if len(ends) > 1 else 0]
        end.latest_s = max(end.latest_s, part.end_s)
    for part in estimator.parts:
        end = ends[part.vessel if len(ends) > 1 else 0]
        end.total += math.exp((part.end_s - end.latest_s) / end.softness_s)
    total_s = 0.0
    for end in ends:
        total_s += end.latest_s + end.softness_s * math.log(max(end.total, 1.0))
    return total_s
