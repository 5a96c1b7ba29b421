"""Keeping a truck to the quay cranes that it may serve."""

from collections.abc import Sequence

import numpy as np

from agents.dispatching.checks.fixed_terminal import FixedTerminal
from terminal_env.core.records import IDLE, Array, Sim
from terminal_env.core.steps import route_shape
from terminal_env.states.terminal_state import TruckState


def may_serve(truck: TruckState, quay_crane: str) -> bool:
    return truck.quay_cranes is None or quay_crane in truck.quay_cranes


def allowed_routes(sim: Sim, trucks: Sequence[TruckState], terminal: FixedTerminal, skips: Array) -> Array:
    """By action: do the pools let the deciding truck take it? `skips` marks the routes that skip a job.

    A truck that skips a job waits at the quay until another brings it. So the simulator lets it skip only
    while some other truck does not. With pools, that other truck must also be allowed at the same crane.
    """
    deciding = int(sim.clock[0]["truck"])
    serves = np.array([[may_serve(truck, name) for name in terminal.quays] for truck in trucks])
    first_open_jobs = sim.cranes["next_job"][sim.trucks["route"].min(axis=1)]
    can_help = (sim.trucks["phase"] == IDLE) | (sim.trucks["job"] < first_open_jobs)
    can_help[deciding] = False
    may_skip = serves[can_help].any(axis=0)
    skips_by_quay = skips.reshape(route_shape(len(terminal.quays), len(terminal.yards)))
    return (serves[deciding][:, None] & (may_skip[:, None] | ~skips_by_quay)).ravel()
