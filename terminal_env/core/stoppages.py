"""Breakdowns and planned stoppages. A stopped crane starts no move, and pauses the one under way."""

import math

import numpy as np

from terminal_env.compiler.nonnegative import helper, kernel, routine
from terminal_env.core.distributions import BREAKDOWNS, REDRAW_TRIES, UNDER_WAY, quantile_s, uniform
from terminal_env.core.events import BREAK_END, BREAK_START, BREAKDOWN, MOVE_END, REPAIR, push
from terminal_env.core.idling import end_stopped_idling
from terminal_env.core.records import NONE, Sim, Terminal


@kernel
def up_time_s(terminal: Terminal, key: np.uint64, crane: int, number: int) -> float:
    """How long a crane works before its breakdown of this number."""
    return -terminal.specs[crane].mean_up_s * math.log(uniform(key, BREAKDOWNS + crane, 2 * number))


@kernel
def repair_time_s(terminal: Terminal, key: np.uint64, crane: int, number: int) -> float:
    rank = uniform(key, BREAKDOWNS + crane, 2 * number + 1)
    return quantile_s(terminal, terminal.specs[crane].repair_distribution, rank)


@helper
def reset_stoppages(sim: Sim) -> None:
    for number in range(len(sim.cranes)):
        crane = sim.cranes[number]
        crane.down = crane.breakdowns = 0
        crane.suspended = crane.broken = False
        crane.back_s = 0.0
        crane.next_break = sim.terminal.specs[number].first_break
        if sim.terminal.setup[0].stoppages:
            _plan_breakdown(sim, number)
            _plan_break(sim, number)


@routine
def _plan_breakdown(sim: Sim, number: int) -> None:
    clock = sim.clock[0]
    if sim.terminal.specs[number].mean_up_s > 0:
        up_s = up_time_s(sim.terminal, clock.key, number, sim.cranes[number].breakdowns)
        push(sim, clock.now_s + up_s, BREAKDOWN, 0, number)


@routine
def _plan_break(sim: Sim, number: int) -> None:
    upcoming = sim.cranes[number].next_break
    if upcoming < sim.terminal.specs[number].last_break:
        push(sim, sim.terminal.breaks[upcoming].start_s, BREAK_START, 0, number)


@routine
def stop(sim: Sim, kind: int, number: int) -> None:
    crane, clock = sim.cranes[number], sim.clock[0]
    if crane.down == 0:
        crane.down_since_s = clock.now_s
    crane.down += 1
    if kind == BREAKDOWN:
        crane.broken = True
        crane.broken_since_s = clock.now_s
        repair_s = repair_time_s(sim.terminal, clock.key, number, crane.breakdowns)
        push(sim, clock.now_s + repair_s, REPAIR, 0, number)
        crane.breakdowns += 1
    else:
        crane.back_s = sim.terminal.breaks[crane.next_break].end_s
        push(sim, crane.back_s, BREAK_END, 0, number)
        crane.next_break += 1


@routine
def resume(sim: Sim, kind: int, number: int) -> None:
    crane = sim.cranes[number]
    if kind == REPAIR:
        crane.broken = False
        _plan_breakdown(sim, number)
    else:
        _plan_break(sim, number)
    crane.down -= 1
    if crane.down == 0 and number < sim.terminal.setup[0].quays:
        end_stopped_idling(sim, number)
    if crane.down == 0 and crane.truck != NONE and crane.end_s > crane.down_since_s:
        paused_s = sim.clock[0].now_s - crane.down_since_s
        crane.end_s = max(crane.end_s + paused_s, sim.clock[0].now_s)
        crane.expected_end_s += paused_s
        crane.paused_s += paused_s
        if crane.suspended:
            crane.suspended = False
            push(sim, crane.end_s, MOVE_END, crane.truck, number)


@routine
def postponed(sim: Sim, number: int) -> bool:
    """Has a stoppage put off the move that was to end now? If so, see to it that it ends later."""
    crane = sim.cranes[number]
    if crane.end_s > sim.clock[0].now_s:
        push(sim, crane.end_s, MOVE_END, crane.truck, number)
        return True
    crane.suspended = crane.down > 0 and crane.down_since_s < crane.end_s
    return crane.suspended


@helper
def redraw_stoppages(sim: Sim, number: int) -> None:
    """Planned stoppages that have not begun are dropped, since no policy knows of them."""
    crane, spec, clock = sim.cranes[number], sim.terminal.specs[number], sim.clock[0]
    crane.next_break = spec.last_break
    in_planned_stoppage = crane.down > (1 if crane.broken else 0)
    if in_planned_stoppage:
        push(sim, crane.back_s, BREAK_END, 0, number)
    if not crane.broken:
        _plan_breakdown(sim, number)  # time in working order has no memory
        return
    repaired_s = clock.now_s
    for attempt in range(REDRAW_TRIES):
        rank = uniform(clock.key, UNDER_WAY, 3 * (number * REDRAW_TRIES + attempt) + 2)
        repaired_s = crane.broken_since_s + quantile_s(sim.terminal, spec.repair_distribution, rank)
        if repaired_s >= clock.now_s:
            break
    push(sim, max(repaired_s, clock.now_s), REPAIR, 0, number)
