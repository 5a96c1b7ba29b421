"""Inside a block: the gantry's drive, rehandles, twin lifts, and road trucks."""

import math

import numpy as np

from terminal_env.compiler.nonnegative import helper, routine
from terminal_env.core.distributions import SECOND_LIFT, quantile_s, road_gap_s, road_truck, uniform
from terminal_env.core.events import MOVE_END, ROAD_ARRIVAL, ROAD_TURN, push
from terminal_env.core.records import INBOUND, NONE, ROAD_TRUCK, SINK, SOURCE, Record, Sim, Terminal


@routine
def reset_yard(sim: Sim) -> None:
    sim.totals[0].road_trucks, sim.totals[0].road_wait_s = 0, 0.0
    for number in range(sim.terminal.setup[0].quays, len(sim.cranes)):
        crane = sim.cranes[number]
        crane.bay, crane.gantry_s = 1, 0.0
        crane.road_arrived, crane.road_waiting, crane.road_turn = 0, 0, False
        plan_road_arrival(sim, number)


@routine
def yard_work_s(terminal: Terminal, job: Record, distribution: int) -> float:
    """What a job's yard move takes besides the gantry's drive and the first lift."""
    work_s, end = job.rehandles * terminal.setup[0].rehandle_s, SINK if job.direction == INBOUND else SOURCE
    if job.boxes == 1:
        return work_s
    if not math.isnan(job.given_s[end]):
        return work_s + job.given_s[end]
    # The first lift's rank seeds the second's, so a job carries one, and a redraw changes both.
    return work_s + quantile_s(
        terminal, distribution, uniform(np.uint64(job.rank[end] * 2.0**52), SECOND_LIFT, 0)
    )


@helper
def _drive_gantry(setup: Record, crane: Record, bay: int) -> None:
    crane.gantry_s, crane.bay = abs(bay - crane.bay) * setup.bay_s, bay


@helper
def add_yard_work(sim: Sim, number: int) -> None:
    """Lengthen the move that begins now from one lift to all of it."""
    setup, crane = sim.terminal.setup[0], sim.cranes[number]
    job = sim.jobs[crane.job]
    _drive_gantry(setup, crane, job.bay)
    distribution = sim.terminal.specs[number].distribution[job.direction]
    crane.handling_s += crane.gantry_s + yard_work_s(sim.terminal, job, distribution)
    rehandles_s = job.direction * setup.rehandles * setup.rehandle_s  # the mean: the count is not known
    crane.expected_end_s += crane.gantry_s + rehandles_s + (job.boxes - 1) * crane.mean_s[job.direction]


@helper
def plan_road_arrival(sim: Sim, number: int) -> None:
    if sim.terminal.setup[0].road_gap_s > 0:
        gap_s = road_gap_s(sim.terminal, sim.clock[0].key, number, sim.cranes[number].road_arrived)
        push(sim, sim.clock[0].now_s + gap_s, ROAD_ARRIVAL, 0, number)


@helper
def arrive_by_road(sim: Sim, number: int) -> None:
    sim.cranes[number].road_arrived += 1
    sim.cranes[number].road_waiting += 1
    sim.totals[0].road_trucks += 1
    sim.totals[0].road_wait_s -= sim.clock[0].now_s  # the end of its wait is added
    plan_road_arrival(sim, number)


@helper
def offer_road_turn(sim: Sim, number: int) -> None:
    """A free block turns to a road truck last at an instant, so that any yard truck comes first."""
    if not sim.cranes[number].road_turn:
        sim.cranes[number].road_turn = True
        push(sim, sim.clock[0].now_s, ROAD_TURN, 0, number)


@helper
def serve_road_truck(sim: Sim, number: int) -> None:
    setup, crane, clock = sim.terminal.setup[0], sim.cranes[number], sim.clock[0]
    crane.road_turn = False
    if crane.truck != NONE or crane.down > 0:
        return
    bay, gate_s = road_truck(sim.terminal, clock.key, number, crane.road_arrived - crane.road_waiting)
    crane.road_waiting -= 1
    sim.totals[0].road_wait_s += clock.now_s
    _drive_gantry(setup, crane, bay)
    crane.truck, crane.handling_s = ROAD_TRUCK, crane.gantry_s + gate_s
    crane.start_s, crane.paused_s, crane.end_s = clock.now_s, 0.0, clock.now_s + crane.handling_s
    crane.expected_end_s = (
        clock.now_s + crane.gantry_s + sim.terminal.distributions[setup.gate_distribution].mean_s
    )
    push(sim, crane.end_s, MOVE_END, ROAD_TRUCK, number)


@helper
def sum_up_yard(sim: Sim) -> None:
    """Road trucks that still wait count up to the episode's end."""
    totals = sim.totals[0]
    for crane in sim.cranes:
        totals.road_wait_s += crane.road_waiting * sim.clock[0].now_s
    totals.boxes = len(sim.jobs)
    for job in sim.jobs[: len(sim.jobs) * sim.terminal.setup[0].twins]:
        totals.boxes += job.boxes - 1
