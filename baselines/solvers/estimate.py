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

_PART = record(quay="i8", vessel="i8", first="i8", last="i8", end_s="f8")  # one vessel's jobs on one list
_GOAL = record(latest_s="f8", total="f8", blur_s="f8")


class Prospects(NamedTuple):
    parts: Array  # (parts,) _PART, in the lists' order
    goals: Array  # (vessels,) _GOAL, or one for the makespan
    quay_s: Array  # (jobs + 1,): the quay cranes' work in all jobs before each
    truck_s: Array  # (jobs + 1,): the same for the trucks, without empty driving
    lead_s: Array  # (jobs,): from a job's dispatch to its quay move


def usual_sinks(instance: Instance) -> Array:
    """For each job, the nearest crane that may take it."""
    set_of_job, members = instance.sink_sets
    pairs, pair_of_job = np.unique([instance.source, set_of_job], axis=1, return_inverse=True)
    return np.where(members[pairs[1]], instance.travel_s[pairs[0]], np.inf).argmin(axis=1)[
        pair_of_job.ravel()
    ]


def new_prospects(instance: Instance) -> Prospects:
    jobs, sinks, inbound = np.arange(len(instance)), usual_sinks(instance), instance.direction == INBOUND
    source_s, sink_s = (
        instance.handling_s(jobs, SOURCE, instance.source),
        instance.handling_s(jobs, SINK, sinks),
    )
    loaded_s = instance.travel_s[instance.source, sinks] * instance.travel_factor[:, SINK]
    if instance.work_lists:
        firsts = np.flatnonzero(np.diff(instance.owner, prepend=-1) | np.diff(instance.vessel, prepend=-1))
        parts = np.zeros(len(firsts), _PART)
        parts["quay"], parts["vessel"] = instance.owner[firsts], instance.vessel[firsts]
        parts["first"], parts["last"] = firsts, [*firsts[1:], len(jobs)]
    else:
        parts = np.zeros(instance.quay_cranes, _PART)
        parts["quay"] = np.arange(len(parts))
        parts["first"], parts["last"] = (np.searchsorted(instance.owner, parts["quay"] + n) for n in (0, 1))
    return Prospects(
        parts,
        np.zeros(len(instance.arrival_s) if instance.objective == "vessel_time" else 1, _GOAL),
        np.r_[0, np.where(inbound, source_s, sink_s).cumsum()],
        np.r_[0, (loaded_s + (source_s + sink_s) * (not instance.instant)).cumsum()],
        instance.travel_s.mean(axis=0)[instance.source] + ~inbound * (source_s + loaded_s),
    )


@routine
def truck_time_s(sim: Sim, prospects: Prospects, limits: Array, dispatched_s: float) -> float:
    """When the mean truck is free, less its share of the work that has been done."""
    total_s = 0.0
    for truck in sim.trucks:
        free_s = dispatched_s
        if truck.job != NONE:
            move = sim.log[truck.job]
            free_s = max(free_s, move.start_s[SINK] if sim.terminal.setup[0].instant else move.end_s[SINK])
        total_s += free_s
    for limit in limits:
        total_s -= prospects.truck_s[limit]
    return total_s / len(sim.trucks)


@helper
def _finished_s(sim: Sim, part: Record) -> float:
    end_s = 0.0
    for job in range(max(part.first, part.last - _LAST_MOVES), part.last):
        end_s = max(end_s, sim.log[job].end_s[SOURCE if sim.jobs[job].direction == INBOUND else SINK])
    return end_s


@helper
def _project(sim: Sim, prospects: Prospects, limits: Array, dispatched_s: float) -> None:
    """When each part ends, if its quay crane works on at a steady pace."""
    quay, free_s = NONE, 0.0
    for part in prospects.parts:
        crane, job = sim.cranes[part.quay], max(limits[part.quay], part.first)
        if part.quay != quay:
            quay, free_s = part.quay, crane.worked_until_s
        work_s = prospects.quay_s[part.last] - prospects.quay_s[min(job, part.last)]
        if sim.terminal.setup[0].work == QUOTAS:
            work_s += crane.quota[OUTBOUND] * crane.mean_s[OUTBOUND]
            part.end_s = max(free_s, dispatched_s * (work_s > 0)) + work_s
        elif job < part.last:
            free_s = max(free_s, dispatched_s + prospects.lead_s[job])
            if len(sim.vessels):
                free_s = max(free_s, sim.vessels[part.vessel].arrival_s)
            part.end_s = free_s = free_s + _PACE * work_s
        else:
            part.end_s = _finished_s(sim, part)


@routine
def quay_time_s(sim: Sim, prospects: Prospects, limits: Array, dispatched_s: float) -> float:
    """The sum of the vessels' projected ends, or the last end of all.

    The maximum over the cranes is a soft one, so a crane that is nearly the last also counts.
    """
    _project(sim, prospects, limits, dispatched_s)
    goals, by_vessel = prospects.goals, len(prospects.goals) > 1
    for goal in goals:
        goal.latest_s = goal.total = 0.0
    for part in prospects.parts:
        goal = goals[part.vessel * by_vessel]
        goal.latest_s = max(goal.latest_s, part.end_s)
    for part in prospects.parts:
        goal = goals[part.vessel * by_vessel]
        goal.total += math.exp((part.end_s - goal.latest_s) / goal.blur_s)
    total_s = 0.0
    for goal in goals:
        total_s += goal.latest_s + goal.blur_s * math.log(max(goal.total, 1.0))
    return total_s
