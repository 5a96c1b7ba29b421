"""Replacing the hidden future of an episode with a fresh draw that agrees with its past.

The jobs, drives and moves are redrawn here. Each further rule redraws its own part, in its own file.
"""

import numpy as np

from terminal_env.compiler.nonnegative import helper, kernel
from terminal_env.core.distributions import REDRAW_TRIES, UNDER_WAY, lognormal_factor, quantile_s, uniform
from terminal_env.core.draw import draw_job
from terminal_env.core.events import ARRIVAL, DECISION, MOVE_END, push
from terminal_env.core.records import (
    AWAITED,
    IDLE,
    NONE,
    ROAD_TRUCK,
    SINK,
    SINK_QUEUE,
    SOURCE,
    TO_SINK,
    TO_SOURCE,
    Sim,
)
from terminal_env.core.road_trucks import redraw_road_trucks, redrawn_road_move_s
from terminal_env.core.steps import is_over
from terminal_env.core.stoppages import redraw_stoppages
from terminal_env.core.vessels import plan_vessel_news
from terminal_env.core.yard import redraw_yard_work_s


@kernel
def redraw(sim: Sim, key: np.uint64) -> None:
    """Nothing that was hidden survives, and planned stoppages that have not begun are dropped."""
    clock = sim.clock[0]
    if is_over(clock):
        return
    clock.key = key
    clock.events = 0  # each rule pushes its pending events again
    for number in range(len(sim.cranes)):
        for job in range(sim.cranes[number].next_job, sim.cranes[number].last_job):
            _redraw_job(sim, job, key, sim.choices[sim.jobs[job].first_sink])
    for number in range(len(sim.trucks)):
        truck = sim.trucks[number]
        if TO_SOURCE <= truck.phase <= SINK_QUEUE:
            _redraw_job(sim, truck.job, key, truck.route[SINK])
        if truck.phase == IDLE and number != clock.truck and not truck.waiting:
            push(sim, clock.now_s, DECISION, number, 0)
        elif truck.phase == TO_SOURCE or truck.phase == AWAITED or truck.phase == TO_SINK:
            _redraw_drive(sim, number, key)
    for number in range(len(sim.cranes)):
        crane = sim.cranes[number]
        if crane.truck != NONE and not crane.holding:
            _redraw_move(sim, number, key)
        redraw_stoppages(sim, number)
    redraw_road_trucks(sim)
    plan_vessel_news(sim)


@helper
def _believed_s(sim: Sim, number: int, direction: int, rank: float) -> float:
    """A handling time from a crane's distribution, scaled to the mean that its past moves suggest."""
    distribution = sim.terminal.specs[number].distribution[direction]
    return (
        quantile_s(sim.terminal, distribution, rank)
        * sim.cranes[number].mean_s[direction]
        / sim.terminal.distributions[distribution].mean_s
    )


@helper
def _redraw_job(sim: Sim, number: int, key: np.uint64, sink: int) -> None:
    job = sim.jobs[number]
    draw_job(sim.terminal.setup[0], job, key, number)
    if sim.terminal.setup[0].given_times:
        job.given_s[SOURCE] = _believed_s(sim, job.source, job.direction, job.rank[SOURCE])
        job.given_s[SINK] = _believed_s(sim, sink, job.direction, job.rank[SINK])


@helper
def _redraw_drive(sim: Sim, number: int, key: np.uint64) -> None:
    truck, now_s = sim.trucks[number], sim.clock[0].now_s
    sigma = sim.terminal.setup[0].travel_sigma
    arrival_s = truck.due_s
    if sigma > 0:
        for attempt in range(REDRAW_TRIES):
            factor = lognormal_factor(sigma, uniform(key, UNDER_WAY, 3 * (number * REDRAW_TRIES + attempt)))
            arrival_s = truck.departed_s + (truck.due_s - truck.departed_s) * factor
            if arrival_s >= now_s:
                break
    push(sim, max(arrival_s, now_s), ARRIVAL, number, truck.place)


@helper
def _draw_move_s(sim: Sim, number: int, key: np.uint64, index: int) -> float:
    """One draw of the whole of the move that a crane has under way."""
    setup, crane = sim.terminal.setup[0], sim.cranes[number]
    rank = uniform(key, UNDER_WAY, 3 * index + 1)
    if crane.truck == ROAD_TRUCK:
        return redrawn_road_move_s(sim, number, rank)
    job = sim.jobs[crane.job]
    job.rank[crane.end] = rank
    move_s = _believed_s(sim, number, job.direction, rank)
    if setup.given_times:
        job.given_s[crane.end] = move_s
    if setup.yard_moves and number >= setup.quays:
        move_s += redraw_yard_work_s(sim, number, uniform(~key, UNDER_WAY, index))
    return move_s


@helper
def _redraw_move(sim: Sim, number: int, key: np.uint64) -> None:
    crane, now_s = sim.cranes[number], sim.clock[0].now_s
    since_s = crane.down_since_s if crane.down > 0 else now_s
    worked_s = since_s - crane.start_s - crane.paused_s
    for attempt in range(REDRAW_TRIES):
        crane.handling_s = _draw_move_s(sim, number, key, number * REDRAW_TRIES + attempt)
        if crane.handling_s > worked_s:
            break
    crane.handling_s = max(crane.handling_s, worked_s + 1e-3)
    if sim.terminal.setup[0].given_times and not sim.terminal.setup[0].yard_moves:
        sim.jobs[crane.job].given_s[crane.end] = crane.handling_s
    crane.end_s = since_s + crane.handling_s - worked_s
    crane.suspended = crane.down > 0
    if not crane.suspended:
        push(sim, crane.end_s, MOVE_END, crane.truck, number)
