"""`pooled`: all cranes share the trucks, and the deciding one takes the route of the least cost."""

import numpy as np

from baselines.online.loads import LOAD, SHARED, SHARED_GUESS, block_cost, empty_s, measure_loads
from baselines.online.weights import Tunable
from terminal_env.compiler.jit import allocating_kernel, helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import INBOUND, OUTBOUND, Array, Record
from terminal_env.deciding.lists.present import Present, drive_s, read_present
from terminal_env.deciding.workspace import Workspace

_GUESS = {
    "desired_inbound": 1.0, "desired_outbound": 1.5, "desired_per_drive": 0.3,
    "below_desired": 0.6, "above_desired": 0.8,
    "loading_truck": 0.7, "skipped_inbound": 0.6, "skipped_outbound": 0.4, "outbound": -0.1,
}  # fmt: skip
_DESIRED, _, _PER_DRIVE, _BELOW, _ABOVE, _LOADING_TRUCK, _SKIPPED, _, _OUTBOUND = range(
    SHARED, SHARED + len(_GUESS)
)


@helper
def _crane_cost(route: Record, load: Record, weights: Array, loaded: float) -> float:
    """The further away an outbound box lies, the more trucks its crane wants."""
    sent = load.sent[INBOUND] + weights[_LOADING_TRUCK] * load.sent[OUTBOUND]
    surplus = sent - weights[_DESIRED + route.direction] - weights[_PER_DRIVE] * route.direction * loaded
    cost = weights[_ABOVE if surplus > 0 else _BELOW] * surplus + load.slack
    return cost + weights[_SKIPPED + route.direction] * route.depth + weights[_OUTBOUND] * route.direction


@routine
def _cheapest(view: View, present: Present, loads: Array, weights: Array) -> int:
    count = read_present(view, present)
    unit_s, best, least = measure_loads(view, present, count, loads, weights), 0, np.inf
    for number in range(count):
        route = present.routes[number]
        loaded = drive_s(view, route.yard, route.quay) / unit_s
        cost = empty_s(view, route) / unit_s + _crane_cost(route, loads[route.quay], weights, loaded)
        cost += block_cost(view, present, route, loads, weights, unit_s)
        if cost < least:
            best, least = number, cost
    return present.routes[best].action


@allocating_kernel
def choose(view: View, workspace: Workspace, weights: Array) -> int:
    return _cheapest(view, workspace.present, np.zeros(len(view.crane_inventory), LOAD), weights)


POOLED = Tunable(choose, SHARED_GUESS | _GUESS)
