"""Vessels: their jobs open shortly before they arrive, and their time runs until their last quay move."""

import numpy as np

from terminal_env.compiler.nonnegative import helper, routine
from terminal_env.core.distributions import CALLS, uniform
from terminal_env.core.events import QUAY_TURN, VESSEL_NEWS, push
from terminal_env.core.records import Sim
from terminal_env.core.windows import wake_a_truck


@routine
def draw_arrivals(sim: Sim, key: np.uint64) -> None:
    """Generated vessels are numbered berth by berth, and each comes some time after the one before it."""
    setup = sim.terminal.setup[0]
    arrival_s = 0.0
    for number in range(len(sim.vessels)):
        first_at_berth = number % (len(sim.vessels) // setup.berths) == 0
        span_s = setup.first_arrival_s if first_at_berth else setup.arrival_gap_s
        wait_s = span_s[0] + (span_s[1] - span_s[0]) * uniform(key, CALLS, number)
        arrival_s = wait_s if first_at_berth else arrival_s + wait_s
        sim.vessels[number].arrival_s = arrival_s


@routine
def reset_vessels(sim: Sim) -> None:
    clock = sim.clock[0]
    clock.in_port = 0
    clock.vessel_offset_s = clock.charged_s = 0.0
    sim.totals[0].quay_open_s = 0.0
    if not len(sim.vessels):
        return
    for crane in sim.cranes:
        crane.open_since_s = crane.open_limit_s = 0.0
    for vessel in sim.vessels:
        vessel.jobs_left = 0
        vessel.arrived = False
    for job in sim.jobs:
        sim.vessels[job.vessel].jobs_left += 1
    push(sim, 0.0, VESSEL_NEWS, 0, 0)


@routine
def plan_vessel_news(sim: Sim) -> None:
    """The next moment at which a vessel's jobs open, or it arrives."""
    now_s = sim.clock[0].now_s
    next_s = np.inf
    for vessel in sim.vessels:
        for time_s in (vessel.arrival_s - sim.terminal.setup[0].lead_s, vessel.arrival_s):
            if now_s < time_s < next_s:
                next_s = time_s
    if next_s < np.inf:
        push(sim, next_s, VESSEL_NEWS, 0, 0)


@routine
def hear_from_vessels(sim: Sim) -> None:
    clock = sim.clock[0]
    for vessel in sim.vessels:
        if not vessel.arrived and vessel.arrival_s <= clock.now_s and vessel.jobs_left:
            vessel.arrived = True
            clock.in_port += 1
            clock.vessel_offset_s -= vessel.arrival_s
    for quay in range(sim.terminal.setup[0].quays):
        push(sim, clock.now_s, QUAY_TURN, 0, quay)
    wake_a_truck(sim)
    plan_vessel_news(sim)


@helper
def _count_open_time(sim: Sim, quay: int, arrival_s: float) -> None:
    """The move that ends now counts from the crane's previous move, or from its vessel's arrival.

    Without strict order, a schedule does not show which of several moves of no length came first. So those
    at one instant count once, from the earliest of their vessels' arrivals.
    """
    crane, totals, now_s = sim.cranes[quay], sim.totals[0], sim.clock[0].now_s
    if now_s > crane.worked_until_s:
        crane.open_since_s = max(crane.worked_until_s, arrival_s)
        may_tie = crane.start_s == now_s and not sim.terminal.setup[0].strict
        crane.open_limit_s = crane.worked_until_s if may_tie else crane.open_since_s
        totals.quay_open_s += now_s - crane.open_since_s
    elif arrival_s < crane.open_since_s:
        since_s = max(crane.open_limit_s, arrival_s)
        totals.quay_open_s += crane.open_since_s - since_s
        crane.open_since_s = since_s


@helper
def end_quay_move(sim: Sim, quay: int, number: int) -> None:
    clock, vessel = sim.clock[0], sim.vessels[number]
    _count_open_time(sim, quay, vessel.arrival_s)
    vessel.jobs_left -= 1
    if vessel.jobs_left == 0:
        clock.in_port -= 1
        clock.vessel_offset_s += clock.now_s


@helper
def uncharged_vessel_s(sim: Sim) -> float:
    """How much the vessels' mean time has grown since this was last asked."""
    clock = sim.clock[0]
    before_s = clock.charged_s
    clock.charged_s = (clock.in_port * clock.now_s + clock.vessel_offset_s) / len(sim.vessels)
    return clock.charged_s - before_s


@helper
def sum_up_vessels(sim: Sim) -> None:
    """Without vessels, all jobs count as those of one that is there from the start."""
    totals = sim.totals[0]
    if len(sim.vessels):
        totals.vessel_time_s = sim.clock[0].vessel_offset_s / len(sim.vessels)
        return
    totals.vessel_time_s = 0.0
    for crane in sim.cranes[: sim.terminal.setup[0].quays]:
        totals.vessel_time_s = max(totals.vessel_time_s, crane.worked_until_s)
        totals.quay_open_s += crane.worked_until_s
