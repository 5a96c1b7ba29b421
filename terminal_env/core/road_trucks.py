"""Road trucks: how they are drawn, how a block serves them, and how their future is redrawn.

Their keys are in scenario/yard.py. The checker replays them in schedules/blocks.py.
"""

import math

import numpy as np

from terminal_env.compiler.nonnegative import helper, kernel, routine
from terminal_env.core.distributions import ROAD_TRUCKS, quantile_s, uniform, whole_between
from terminal_env.core.events import MOVE_END, ROAD_ARRIVAL, ROAD_TURN, push
from terminal_env.core.records import NONE, ROAD_TRUCK, Array, Sim, Terminal, record
from terminal_env.core.yard import drive_gantry

DRAWN_ROAD_TRUCK = record(
    arrival_s="f8",  # when it reaches its block
    bay="i8",  # where the gantry serves it
    gate_s="f8",  # its time under the crane, after the gantry's drive
)


@helper
def _gap_s(terminal: Terminal, key: np.uint64, crane: int, number: int) -> float:
    """The time from the arrival of a block's previous road truck to that of the one of this number."""
    return -terminal.setup[0].road_gap_s * math.log(uniform(key, ROAD_TRUCKS + crane, 3 * number))


@helper
def _bay_and_gate_s(terminal: Terminal, key: np.uint64, crane: int, number: int) -> tuple[int, float]:
    setup = terminal.setup[0]
    bay = whole_between(1, setup.bays, uniform(key, ROAD_TRUCKS + crane, 3 * number + 1))
    rank = uniform(key, ROAD_TRUCKS + crane, 3 * number + 2)
    return bay, quantile_s(terminal, setup.gate_distribution, rank)


@kernel
def _draw_first(terminal: Terminal, key: np.uint64, crane: int, out: Array) -> None:
    arrival_s = 0.0
    for number in range(len(out)):
        arrival_s += _gap_s(terminal, key, crane, number)
        out[number].arrival_s = arrival_s
        out[number].bay, out[number].gate_s = _bay_and_gate_s(terminal, key, crane, number)


def draw_road_trucks(terminal: Terminal, key: np.uint64, crane: int, until_s: float) -> Array:
    """The DRAWN_ROAD_TRUCK of each one that reaches a crane up to some time, in the instance of `key`."""
    setup = terminal.setup[0]
    trucks = np.zeros(0, DRAWN_ROAD_TRUCK)
    if setup["road_gap_s"] == 0 or crane < setup["quays"]:
        return trucks
    while len(trucks) == 0 or trucks["arrival_s"][-1] <= until_s:
        trucks = np.zeros(2 * len(trucks) + int(1.2 * until_s / setup["road_gap_s"]) + 8, DRAWN_ROAD_TRUCK)
        _draw_first(terminal, key, crane, trucks)
    return trucks[trucks["arrival_s"] <= until_s]


@routine
def reset_road_trucks(sim: Sim) -> None:
    sim.totals[0].road_trucks = 0
    sim.totals[0].road_wait_s = 0.0
    for number in range(sim.terminal.setup[0].quays, len(sim.cranes)):
        crane = sim.cranes[number]
        crane.road_arrived = crane.road_waiting = 0
        crane.road_turn = False
        _plan_arrival(sim, number)


@helper
def _plan_arrival(sim: Sim, number: int) -> None:
    if sim.terminal.setup[0].road_gap_s > 0:
        gap_s = _gap_s(sim.terminal, sim.clock[0].key, number, sim.cranes[number].road_arrived)
        push(sim, sim.clock[0].now_s + gap_s, ROAD_ARRIVAL, 0, number)


@helper
def arrive_by_road(sim: Sim, number: int) -> None:
    sim.cranes[number].road_arrived += 1
    sim.cranes[number].road_waiting += 1
    sim.totals[0].road_trucks += 1
    sim.totals[0].road_wait_s -= sim.clock[0].now_s  # the end of its wait is added
    _plan_arrival(sim, number)


@helper
def offer_road_turn(sim: Sim, number: int) -> None:
    """A free block turns to a road truck last at an instant, so that any yard truck comes first."""
    crane = sim.cranes[number]
    if crane.road_waiting and not crane.road_turn:
        crane.road_turn = True
        push(sim, sim.clock[0].now_s, ROAD_TURN, 0, number)


@helper
def serve_road_truck(sim: Sim, number: int) -> None:
    setup, crane, clock = sim.terminal.setup[0], sim.cranes[number], sim.clock[0]
    crane.road_turn = False
    if crane.truck != NONE or crane.down > 0:
        return
    bay, gate_s = _bay_and_gate_s(sim.terminal, clock.key, number, crane.road_arrived - crane.road_waiting)
    crane.road_waiting -= 1
    sim.totals[0].road_wait_s += clock.now_s
    drive_gantry(setup, crane, bay)
    crane.truck = ROAD_TRUCK
    crane.handling_s = crane.gantry_s + gate_s
    crane.start_s = clock.now_s
    crane.paused_s = 0.0
    crane.end_s = clock.now_s + crane.handling_s
    mean_gate_s = sim.terminal.distributions[setup.gate_distribution].mean_s
    crane.expected_end_s = clock.now_s + crane.gantry_s + mean_gate_s
    push(sim, crane.end_s, MOVE_END, ROAD_TRUCK, number)


@helper
def sum_up_road_trucks(sim: Sim) -> None:
    """Those that still wait count up to the episode's end."""
    for crane in sim.cranes:
        sim.totals[0].road_wait_s += crane.road_waiting * sim.clock[0].now_s


@helper
def redraw_road_trucks(sim: Sim) -> None:
    for number in range(sim.terminal.setup[0].quays, len(sim.cranes)):
        _plan_arrival(sim, number)  # the time between road trucks has no memory
        if sim.cranes[number].road_turn:
            push(sim, sim.clock[0].now_s, ROAD_TURN, 0, number)


@helper
def redrawn_road_move_s(sim: Sim, number: int, rank: float) -> float:
    """Another draw of the whole of the road truck's move that a block has under way."""
    gate_s = quantile_s(sim.terminal, sim.terminal.setup[0].gate_distribution, rank)
    return sim.cranes[number].gantry_s + gate_s
