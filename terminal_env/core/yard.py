"""A yard move: the gantry's drive, rehandles and twin lifts, from their draw to their redraw."""

import math

import numpy as np

from terminal_env.compiler.nonnegative import helper, routine
from terminal_env.core.distributions import (
    BAYS,
    SECOND_LIFT,
    TWINS,
    poisson_count,
    quantile_s,
    uniform,
    whole_between,
)
from terminal_env.core.records import INBOUND, OUTBOUND, SINK, SOURCE, Record, Sim, Terminal


@routine
def draw_bays_and_twins(sim: Sim, key: np.uint64) -> None:
    setup = sim.terminal.setup[0]
    for number in range(len(sim.jobs)):
        job = sim.jobs[number]
        if job.bay == 0:
            job.bay = whole_between(1, setup.bays, uniform(key, BAYS, number))
        if setup.twin_share > 0:
            job.boxes = 2 if uniform(key, TWINS, number) < setup.twin_share else 1


@helper
def _mean_rehandles(setup: Record, job: Record) -> float:
    return setup.rehandles if job.direction == OUTBOUND else 0.0


@helper
def draw_rehandles(setup: Record, job: Record, rank: float) -> None:
    job.rehandles = poisson_count(_mean_rehandles(setup, job), rank)


@helper
def reset_yard(sim: Sim) -> None:
    for crane in sim.cranes[sim.terminal.setup[0].quays :]:
        crane.bay = 1
        crane.gantry_s = 0.0


@routine
def yard_work_s(terminal: Terminal, job: Record, distribution: int) -> float:
    """What a job's yard move takes besides the gantry's drive and the first lift."""
    rehandles_s = job.rehandles * terminal.setup[0].rehandle_s
    if job.boxes == 1:
        return rehandles_s
    end = SINK if job.direction == INBOUND else SOURCE
    if not math.isnan(job.given_s[end]):
        return rehandles_s + job.given_s[end]
    # The first lift's rank seeds the second's, so a job carries one, and a redraw changes both.
    rank = uniform(np.uint64(job.rank[end] * 2.0**52), SECOND_LIFT, 0)
    return rehandles_s + quantile_s(terminal, distribution, rank)


@helper
def drive_gantry(setup: Record, crane: Record, bay: int) -> None:
    crane.gantry_s = abs(bay - crane.bay) * setup.bay_s
    crane.bay = bay


@helper
def add_yard_work(sim: Sim, number: int) -> None:
    """Lengthen the move that begins now from one lift to all of it."""
    setup, crane = sim.terminal.setup[0], sim.cranes[number]
    job = sim.jobs[crane.job]
    drive_gantry(setup, crane, job.bay)
    distribution = sim.terminal.specs[number].distribution[job.direction]
    crane.handling_s += crane.gantry_s + yard_work_s(sim.terminal, job, distribution)
    rehandles_s = _mean_rehandles(setup, job) * setup.rehandle_s  # the job's own count is hidden
    crane.expected_end_s += crane.gantry_s + rehandles_s + (job.boxes - 1) * crane.mean_s[job.direction]


@helper
def sum_up_boxes(sim: Sim) -> None:
    totals = sim.totals[0]
    totals.boxes = len(sim.jobs)
    if sim.terminal.setup[0].twins:
        for job in sim.jobs:
            totals.boxes += job.boxes - 1


@helper
def redraw_yard_work_s(sim: Sim, number: int, rank: float) -> float:
    """Draw the rehandles of a block's move under way anew. Returns the move's time beyond its first lift."""
    crane = sim.cranes[number]
    job = sim.jobs[crane.job]
    draw_rehandles(sim.terminal.setup[0], job, rank)
    distribution = sim.terminal.specs[number].distribution[job.direction]
    return crane.gantry_s + yard_work_s(sim.terminal, job, distribution)
