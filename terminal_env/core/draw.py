"""Drawing an instance: the work, the travel matrix and each job's hidden times."""

import math

import numpy as np

from terminal_env.compiler.nonnegative import helper, kernel, routine
from terminal_env.core.distributions import (
    HANDLING,
    LISTS,
    NOISE,
    REHANDLES,
    SHARES,
    TRAVEL,
    lognormal_factor,
    quantile_s,
    uniform,
)
from terminal_env.core.drawn_runs import first_vessel, lists_of_runs, set_job, vessels_per_berth
from terminal_env.core.records import (
    DRAWN_LISTS,
    INBOUND,
    OUTBOUND,
    QUAY,
    QUOTAS,
    SINK,
    SOURCE,
    YARD,
    Array,
    Record,
    Sim,
    Terminal,
)
from terminal_env.core.routes import add_to_quotas
from terminal_env.core.vessels import draw_arrivals
from terminal_env.core.yard import draw_bays_and_twins, draw_rehandles


@kernel
def draw_instance(sim: Sim, key: np.uint64) -> None:
    setup = sim.terminal.setup[0]
    sim.clock[0].key = key
    if setup.work == QUOTAS:
        _draw_quotas(sim, key)
        _jobs_from_quotas(sim)
    else:
        if setup.work == DRAWN_LISTS:
            _draw_quotas(sim, key)
            if setup.run_jobs[0]:
                lists_of_runs(sim, key)
            else:
                _lists_from_quotas(sim, key)
        else:
            for number in range(len(sim.jobs)):
                sim.jobs[number] = sim.terminal.listed[number]
        _quotas_from_lists(sim)
    for number in range(len(sim.jobs)):
        draw_job(setup, sim.jobs[number], key, number)
    if setup.yard_moves:
        draw_bays_and_twins(sim, key)
    if setup.berths:
        draw_arrivals(sim, key)
    if setup.drawn_travel:
        _draw_travel(setup, sim.travel_s, key)


@helper
def draw_job(setup: Record, job: Record, key: np.uint64, number: int) -> None:
    for end in (SOURCE, SINK):
        job.rank[end] = uniform(key, HANDLING, 2 * number + end)
        job.travel_factor[end] = 1.0
        if setup.travel_sigma > 0:
            job.travel_factor[end] = lognormal_factor(
                setup.travel_sigma, uniform(key, NOISE, 2 * number + end)
            )
    if setup.rehandles > 0:
        draw_rehandles(setup, job, uniform(key, REHANDLES, number))


@helper
def handling_s(terminal: Terminal, job: Record, end: int, distribution: int) -> float:
    """How long the lift at one end of a job takes, by this distribution. In the yard, the first lift."""
    if math.isnan(job.given_s[end]):
        return quantile_s(terminal, distribution, job.rank[end])
    return job.given_s[end]


@routine
def _draw_travel(setup: Record, travel_s: Array, key: np.uint64) -> None:
    for first in range(len(travel_s)):
        for second in range(first):
            across = second < setup.quays <= first
            low = setup.quay_yard_s[0] if across else setup.same_side_s[0]
            high = setup.quay_yard_s[1] if across else setup.same_side_s[1]
            seconds = low + (high - low) * uniform(key, TRAVEL, first * len(travel_s) + second)
            travel_s[first, second] = travel_s[second, first] = seconds


@helper
def _weight(setup: Record, key: np.uint64, crane: int, direction: int) -> float:
    return 1 + setup.uneven * (2 * uniform(key, SHARES, 2 * crane + direction) - 1)


@routine
def _draw_quotas(sim: Sim, key: np.uint64) -> None:
    setup = sim.terminal.setup[0]
    for direction in range(2):
        for crane in sim.cranes:
            crane.quota[direction] = 0
        for side in (QUAY, YARD):
            first = 0 if side == QUAY else setup.first_server[direction]
            count = setup.quays if side == QUAY else setup.servers[direction]
            cranes, total = sim.choices[first : first + count], setup.jobs[direction]
            if setup.uneven == 0:
                for index in range(count):
                    turn = count - 1 - index if side == QUAY and direction == OUTBOUND else index
                    remainder = 1 if turn < total % count else 0
                    sim.cranes[cranes[index]].quota[direction] = total // count + remainder
                continue
            weights = weight = 0.0
            given = 0
            for number in cranes:
                weights += _weight(setup, key, number, direction)
            for number in cranes:  # rounding the running sum keeps the total exact
                weight += _weight(setup, key, number, direction)
                sim.cranes[number].quota[direction] = int(total * weight / weights + 0.5) - given
                given += sim.cranes[number].quota[direction]


@routine
def _jobs_from_quotas(sim: Sim) -> None:
    setup = sim.terminal.setup[0]
    number = 0
    for source in range(len(sim.cranes)):
        crane = sim.cranes[source]
        crane.next_job = number
        for _ in range(crane.quota[INBOUND if source < setup.quays else OUTBOUND]):
            if source < setup.quays:
                set_job(
                    sim.jobs[number], INBOUND, source, setup.first_server[INBOUND], setup.servers[INBOUND]
                )
            else:
                set_job(sim.jobs[number], OUTBOUND, source, 0, setup.quays)
            number += 1
        crane.last_job = number


@routine
def _lists_from_quotas(sim: Sim, key: np.uint64) -> None:
    """Deal out the quotas at random: each job's direction, then its yard crane."""
    setup, choices = sim.terminal.setup[0], sim.choices
    number, dealt_inbound = 0, 0
    for quay in range(setup.quays):
        quota = sim.cranes[quay].quota
        first = number
        length = quota[INBOUND] + quota[OUTBOUND]
        while quota[INBOUND] + quota[OUTBOUND] > 0:
            drawn = uniform(key, LISTS, 2 * number) * (quota[INBOUND] + quota[OUTBOUND])
            direction = INBOUND if drawn < quota[INBOUND] else OUTBOUND
            left = setup.jobs[direction] - (dealt_inbound if direction == INBOUND else number - dealt_inbound)
            ticket = min(int(uniform(key, LISTS, 2 * number + 1) * left), left - 1)
            choice = setup.first_server[direction]
            while ticket >= sim.cranes[choices[choice]].quota[direction]:
                ticket -= sim.cranes[choices[choice]].quota[direction]
                choice += 1
            quota[direction] -= 1
            sim.cranes[choices[choice]].quota[direction] -= 1
            if direction == INBOUND:  # `choices` lists the import cranes twice, so a run can wrap round
                set_job(sim.jobs[number], INBOUND, quay, choice, setup.block_choices)
                dealt_inbound += 1
            else:
                set_job(sim.jobs[number], OUTBOUND, choices[choice], quay, 1)
            sim.jobs[number].vessel = (
                first_vessel(sim, quay) + (number - first) * vessels_per_berth(sim) // length
            )
            number += 1


@routine
def _quotas_from_lists(sim: Sim) -> None:
    for crane in sim.cranes:
        crane.quota[INBOUND] = crane.quota[OUTBOUND] = 0
    for job in sim.jobs:
        add_to_quotas(sim, job, 1)
    number = 0
    for quay in range(sim.terminal.setup[0].quays):
        crane = sim.cranes[quay]
        crane.next_job = number
        number += crane.quota[INBOUND] + crane.quota[OUTBOUND]
        crane.last_job = number
