"""Simulated annealing on the tours within one stretch of an episode.

The simulator plays the stretch as an episode of its own, whose lists end at the limits.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.solvers.estimate import Estimator, quay_time_s, truck_time_s
from baselines.solvers.tours import UNPLANNED_S, Tours, follow, give, link_up, route_of, take
from terminal_env.compiler.jit import helper, kernel, routine
from terminal_env.core.copying import copy_progress, copy_rows
from terminal_env.core.distributions import POLICY, uniform
from terminal_env.core.records import NONE, QUOTAS, SOURCE, Array, Record, Sim, record
from terminal_env.core.steps import count_jobs, count_steps
from terminal_env.core.windows import job_on_route

_TAILS, _JOBS, _SINKS = 0.3, 0.55, 0.93  # the kinds of change, as cumulative shares; the rest change a list
_ATTEMPTS = 4  # draws at one decision, for one change that is worth simulating
_OBJECTIVE_WEIGHT = 0.5  # beside the smooth estimate, in the last stretch

STRETCH = record(
    first="i8",  # its first decision
    last="i8",  # one past its last
    truck_weight="f8",  # of the trucks' time in the cost
    quay_weight="f8",  # of the quay cranes' projected ends in the cost
    temperature_s="f8",  # at the stretch's end: a plan that costs this much more is kept with probability 1/e
    drive_s="f8",  # a usual empty drive
    cost_s="f8",  # of the plan that is kept
    best_s="f8",  # the least objective, once the stretch reaches the episode's end
    key="u8",  # seeds the changes
    drawn="i8",  # how many random numbers have been used
)
Stretch = Record  # one STRETCH


class Annealing(NamedTuple):
    """All that the annealer reads and writes, besides the simulator's state."""

    stretch: Array  # (1,) STRETCH
    tours: Tours  # the plan
    estimator: Estimator  # what judges it
    kept: Array  # (jobs,) CHOICE, by decision: the episode of the plan that is kept
    tried: Array  # (jobs,) CHOICE: the episode of the last plan that was simulated
    best: Array  # (jobs,) CHOICE: the best whole episode so far
    kept_limits: Array  # (cranes,): `tours.limits` of the plan that is kept
    list_ends: Array  # (cranes,): the first job of each list that the stretch cannot touch


@helper
def _end_lists(sim: Sim, limits: Array) -> None:
    """With windows, a truck must wait rather than find only jobs that are left for later."""
    if sim.terminal.setup[0].chained_lists:
        for quay in range(sim.terminal.setup[0].quays):
            sim.cranes[quay].last_job = limits[quay]


@helper
def _uniform(stretch: Stretch) -> float:
    stretch.drawn += 1
    return uniform(stretch.key, POLICY, stretch.drawn)


@helper
def _random_index(stretch: Stretch, count: int) -> int:
    return min(int(_uniform(stretch) * count), count - 1)


@helper
def _drive_s(sim: Sim, place: int, job: int) -> float:
    if job == NONE:
        return 0.0
    return sim.travel_s[place, sim.jobs[job].source] * sim.jobs[job].travel_factor[SOURCE]


@helper
def _worth_trying(work: Annealing, added_s: float) -> bool:
    """A change that adds much driving seldom pays, so it is seldom simulated."""
    stretch = work.stretch[0]
    return added_s <= -stretch.drive_s * math.log(_uniform(stretch) + 1e-300)


@routine
def _exchange(sim: Sim, work: Annealing, number: int, tails: bool) -> bool:
    """Exchange this job with one that is dispatched soon after it, or all the rest of the two tours."""
    stretch, links, own = work.stretch[0], work.tours.links, work.kept[number]
    reach = min(len(sim.trucks) + 4, stretch.last - number - 1)
    if reach == 0:
        return False
    other = work.kept[number + 1 + _random_index(stretch, reach)]
    action = route_of(sim, links, other.job)
    if not sim.legal[action] or job_on_route(sim, action) == own.job:
        return False
    added_s = _drive_s(sim, own.place, other.job) + _drive_s(sim, other.place, own.job)
    added_s -= _drive_s(sim, own.place, own.job) + _drive_s(sim, other.place, other.job)
    own_next, other_next = links[own.job].after, links[other.job].after
    if not tails:
        added_s += _drive_s(sim, own.sink, other_next) + _drive_s(sim, other.sink, own_next)
        added_s -= _drive_s(sim, own.sink, own_next) + _drive_s(sim, other.sink, other_next)
    if not _worth_trying(work, added_s):
        return False
    give(links, own.node, other.job)
    if not tails and own_next != NONE:
        give(links, other.job, own_next)
    return True


@routine
def _change_sink(sim: Sim, work: Annealing, number: int) -> bool:
    stretch, links, own = work.stretch[0], work.tours.links, work.kept[number]
    job = sim.jobs[own.job]
    if sim.terminal.setup[0].work == QUOTAS:  # two jobs exchange their sinks, which keeps the quotas
        other = work.kept[number + _random_index(stretch, stretch.last - number)]
        if sim.jobs[other.job].direction != job.direction or other.sink == own.sink:
            return False
        links[own.job].sink, links[other.job].sink = other.sink, own.sink
        return True
    sink = sim.choices[job.first_sink + _random_index(stretch, job.sinks)]
    following = links[own.job].after
    added_s = sim.travel_s[job.source, sink] + _drive_s(sim, sink, following)
    added_s -= sim.travel_s[job.source, own.sink] + _drive_s(sim, own.sink, following)
    if sink == own.sink or not _worth_trying(work, added_s):
        return False
    links[own.job].sink = sink
    return True


@routine
def _change_list(sim: Sim, work: Annealing, number: int) -> bool:
    """Leave a list's last job for later, and take on another list's next one."""
    tours, own, setup = work.tours, work.kept[number], sim.terminal.setup[0]
    quay = tours.owner[own.job]
    other = _random_index(work.stretch[0], setup.quays)
    job = tours.limits[other]
    if (
        setup.work == QUOTAS
        or own.job + 1 != tours.limits[quay]
        or other == quay
        or job == work.list_ends[other]
    ):
        return False
    tours.limits[quay] -= 1
    tours.limits[other] += 1
    link, following = tours.links[job], tours.links[own.job].after
    link.before = own.node
    link.after = following
    link.due_s = own.time_s
    tours.links[own.node].after = job
    if following != NONE:
        tours.links[following].before = job
    return True


@helper
def _change(sim: Sim, work: Annealing, number: int) -> bool:
    """Alter the plan from this decision on. If not, it is as it was."""
    for _ in range(_ATTEMPTS):
        kind = _uniform(work.stretch[0])
        if kind < _JOBS:
            changed = _exchange(sim, work, number, kind < _TAILS)
        elif kind < _SINKS:
            changed = _change_sink(sim, work, number)
        else:
            changed = _change_list(sim, work, number)
        if changed:
            return True
    return False


@routine
def _evaluate(cursor: Sim, trial: Sim, work: Annealing, number: int, allowed_s: float) -> None:
    """Play the plan from decision `number`, where `cursor` stands, and keep it if it costs little enough."""
    stretch, limits = work.stretch[0], work.tours.limits
    copy_progress(cursor, trial, work.list_ends)
    _end_lists(trial, limits)
    if follow(trial, work.tours, work.tried, number, stretch.last):
        dispatched_s = work.tried[stretch.last - 1].time_s
        cost_s = stretch.truck_weight * truck_time_s(trial, work.estimator, limits, dispatched_s)
        cost_s += stretch.quay_weight * quay_time_s(trial, work.estimator, limits, dispatched_s)
        if stretch.last == count_steps(len(trial.jobs)):
            objective_s = trial.totals[0].objective_s
            cost_s += _OBJECTIVE_WEIGHT * objective_s
            if objective_s < stretch.best_s:
                stretch.best_s = objective_s
                copy_rows(work.kept, work.best, stretch.first, number)
                copy_rows(work.tried, work.best, number, stretch.last)
        if cost_s <= allowed_s:
            stretch.cost_s = cost_s
            copy_rows(work.tried, work.kept, number, stretch.last)
            copy_rows(limits, work.kept_limits, 0, len(limits))
    copy_rows(work.kept_limits, limits, 0, len(limits))
    link_up(cursor, work.tours.links, work.kept, number, stretch.last)


@kernel
def sweep(start: Sim, cursor: Sim, trial: Sim, work: Annealing, tries: int) -> None:
    """Try changes at each decision in turn. Afterwards the plan is the one kept, from `start` on.

    The temperature rises along the stretch, so a decision cools as the stretch moves over it.
    """
    stretch, links = work.stretch[0], work.tours.links
    copy_progress(start, cursor, work.list_ends)
    later_jobs = len(start.jobs) - count_jobs(stretch.last)  # counted as done, so that a trial ends early
    cursor.clock[0].dispatched += later_jobs
    cursor.clock[0].completed += later_jobs
    _evaluate(cursor, trial, work, stretch.first, np.inf)  # the weights or the limits may have changed
    if tries > 0:
        for number in range(stretch.first, stretch.last):
            share = (number - stretch.first + 1) / (stretch.last - stretch.first)
            for _ in range(tries):
                if _change(cursor, work, number):
                    # Metropolis's rule, drawn in advance as the most that the cost may rise.
                    margin_s = -stretch.temperature_s * share**1.5 * math.log(_uniform(stretch) + 1e-300)
                    _evaluate(cursor, trial, work, number, stretch.cost_s + margin_s)
            _end_lists(cursor, work.tours.limits)
            take(cursor, work.tried, number, work.kept[number].action)
    for crane in range(len(work.list_ends)):
        for job in range(work.tours.limits[crane], work.list_ends[crane]):
            links[job].before = links[job].after = NONE
            links[job].due_s = UNPLANNED_S
    link_up(start, links, work.kept, stretch.first, stretch.last)
