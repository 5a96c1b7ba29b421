"""`pooled`: all cranes share the trucks, and the deciding one takes the route of the least cost."""

from typing import TypeAlias

import numpy as np

from baselines.online.halves import half_in_use
from baselines.online.loads import (
    COMMON_SINCE_FORMAT_3,
    COMMON_SINCE_FORMAT_4,
    CraneLoad,
    Survey,
    block_cost,
    survey,
    weight_halves,
    weights_record,
)
from terminal_env.compiler.jit import allocating_kernel, helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import INBOUND, OUTBOUND, Array, Record
from terminal_env.deciding.lists.read_observation import drive_s, empty_drive_s
from terminal_env.deciding.lists.records import LegalRoute
from terminal_env.deciding.workspace import Workspace

PooledWeights: TypeAlias = Record
_GUESS = {
    "desired_inbound": 0.5,  # the trucks that a quay crane wants on their way, if the job is inbound
    "desired_outbound": 1.8,
    "desired_per_drive": 1.0,  # and how many more for each quay move that an outbound box's drive takes
    "desired_per_price": 0.3,  # and for the logarithm of its price
    "desired_per_truck": 0.0,  # and for each truck that the fleet has for a quay crane, beyond four
    "below_desired": 0.8,  # the gain for each truck that it lacks
    "above_desired": 1.8,  # the cost for each that it has too many
    "loading_truck": 0.9,  # what a truck with an outbound job counts as
    "skipped_inbound": 3.0,  # the cost for each job on the list that an inbound job passes
    "skipped_outbound": 2.7,
    "outbound": 0.6,  # the cost of any outbound job
}
_WEIGHTS = weights_record(_GUESS)
_HALVES = weight_halves(_GUESS)
_PLACES = _HALVES.places


@helper
def _crane_cost(
    route: LegalRoute, load: CraneLoad, weights: PooledWeights, loaded: float, fleet: float
) -> float:
    """The further away an outbound box lies, the more trucks its crane wants."""
    sent = load.sent[INBOUND] + weights.loading_truck * load.sent[OUTBOUND]
    if route.direction == INBOUND:
        surplus = sent - weights.desired_inbound
    else:
        surplus = sent - weights.desired_outbound - weights.desired_per_drive * loaded
    surplus -= weights.desired_per_price * load.price_level + weights.desired_per_truck * (fleet - 4)
    cost = (weights.above_desired if surplus > 0 else weights.below_desired) * surplus + load.slack
    if route.direction == INBOUND:
        return cost + weights.skipped_inbound * route.depth
    return cost + weights.skipped_outbound * route.depth + weights.outbound


@routine
def _cheapest(view: View, workspace: Workspace, seen: Survey, weights: PooledWeights) -> int:
    known, loads, unit_s = workspace.known, seen.loads, seen.unit_s
    fleet = view.setup[0].trucks / max(workspace.pricing.summary[0].working, 1)
    best, least = 0, np.inf
    for number in range(len(seen.route_costs)):
        route = known.routes[number]
        loaded = drive_s(view, route.yard, route.quay) / unit_s
        cost = empty_drive_s(view, route) / unit_s
        cost += _crane_cost(route, loads[route.quay], weights, loaded, fleet)
        cost += block_cost(view, known, route, loads, weights.shared, unit_s)
        cost += seen.route_costs[number]
        if cost < least:
            best, least = number, cost
    return known.routes[best].action


@allocating_kernel
def _choose_with(view: View, workspace: Workspace, half: Array) -> int:
    weights = half.view(_WEIGHTS)[0]
    return _cheapest(view, workspace, survey(view, workspace, weights), weights)


@allocating_kernel
def choose(view: View, workspace: Workspace, vector: Array) -> int:
    return _choose_with(view, workspace, half_in_use(view, vector, _PLACES))


POOLED = _HALVES.tunable(
    choose,
    since_format_3=(*COMMON_SINCE_FORMAT_3, "desired_per_price", "desired_per_truck"),
    since_format_4=COMMON_SINCE_FORMAT_4,
)
