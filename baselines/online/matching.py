"""`matching`: all trucks, busy ones too, are assigned to the jobs in the windows at the least total cost.

Our reconstruction of dispatching in the manner of Navis PrimeRoute. Only the deciding truck is committed.
"""

import math
from typing import TypeAlias

import numpy as np

from baselines.online.assignment import assign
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
from baselines.online.pairing import (
    MOST_TRUCKS,
    OFFER,
    bounded,
    clear_offers,
    first_rows_action,
    keep_open_offers,
    offer_of,
    offer_route,
    soonest_trucks,
)
from terminal_env.compiler.jit import allocating_kernel, helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import INBOUND, OUTBOUND, Array, Record
from terminal_env.deciding.columns import capped
from terminal_env.deciding.lists.forecast import try_route
from terminal_env.deciding.lists.read_observation import drive_s
from terminal_env.deciding.lists.records import KnownTerminal, ListedJob
from terminal_env.deciding.workspace import Workspace

MatchingWeights: TypeAlias = Record
_GUESS = {
    "late": 2.0,  # the cost of reaching the quay late
    "priced_late": 0.3,  # the power with which that grows with the quay crane's price
    "slack_due": 0.0,  # a truck is due later by the crane's slack, and by this many times as much again
    "due_spare": 0.0,  # it is also due later for the crane's time to spare
    "due_vessel": 0.0,  # and for its vessel's time left
    "due_price": 0.0,  # and sooner for the logarithm of its price
    "due_fleet": 0.0,  # and for the logarithm of the trucks for each working crane, against four
    "early": 0.8,  # the cost of reaching it early
    "margin_inbound": 1.0,  # how long before the crane needs it a truck is due, if the job is inbound
    "margin_outbound": 1.5,
    "pace": -0.1,  # how much later it is due for each undispatched job ahead on the list
    "horizon": 1.2,  # a third of the time until a job that is left out now gets a truck
    "discount": 0.1,  # how fast a truck's costs fade with the time until it is free
    "rank": 0.9,  # the cost of the quay crane's slack
    "others_empty": 0.0,  # how much more the empty drive of another truck counts than the deciding one's
    "block_refund": 0.0,  # the share of an inbound job's block cost that only chooses among its blocks
    "block_wait": 0.7,  # the cost of the deciding truck's wait at the block
    "block_delay": 1.0,  # the cost of the delay that it causes there
    "skipped": 0.1,  # the cost for each job on the list that it passes
    "skipped_priced": 0.0,  # and how that grows with the logarithm of the crane's price
    "outbound": 0.8,  # the cost of any outbound job
}
_WEIGHTS = weights_record(_GUESS)
_HALVES = weight_halves(_GUESS, own_lists_only=("due_vessel",))
_PLACES = _HALVES.places


@helper
def _timing_cost(late: float, load: CraneLoad, weights: MatchingWeights) -> float:
    """Lateness grows with its square at first, so that of two late jobs the earlier gets the first truck."""
    if late < 0:
        return -weights.early * late
    return weights.late * late * late / (1 + 0.25 * late) * load.late_factor


@helper
def _due_and_cost(
    job: ListedJob, depth: int, load: CraneLoad, weights: MatchingWeights, unit_s: float
) -> tuple[float, float]:
    """When a truck is due at the quay for a job, and what the job costs whichever truck takes it.

    That is less the lateness that it would have if it got no truck in this assignment.
    """
    margin = weights.margin_inbound if job.direction == INBOUND else weights.margin_outbound
    due = job.need_s / unit_s - margin + weights.pace * depth + (1 + weights.slack_due) * load.slack
    due += load.later
    passed_over = _timing_cost(max(3 * weights.horizon + job.lead_s / unit_s - due, 0.0), load, weights)
    cost = weights.rank * load.slack
    if job.direction == OUTBOUND:
        cost += weights.outbound
    return due, cost - passed_over


@helper
def _weigh_cranes(view: View, workspace: Workspace, loads: Array, weights: MatchingWeights) -> None:
    setup = view.setup[0]
    fleet_level = math.log(setup.trucks / max(workspace.pricing.summary[0].working, 1) / 4)
    for load in loads[: setup.quays]:
        load.late_factor = math.exp(capped(weights.priced_late * load.price_level))
        load.later = weights.due_spare * load.spare + weights.due_vessel * load.vessel_work
        load.later -= weights.due_price * load.price_level + weights.due_fleet * fleet_level


@helper
def _refund_blocks(
    view: View, known: KnownTerminal, seen: Survey, offers: Array, weights: MatchingWeights
) -> None:
    """Once each job has its block. The other trucks' costs leave the block out altogether."""
    for route in known.routes[: len(seen.route_costs)]:
        offer = offer_of(known, offers, route)
        if offer.action == route.action and route.direction == INBOUND:
            cost = block_cost(view, known, route, seen.loads, weights.shared, seen.unit_s)
            offer.cost = bounded(offer.cost - weights.block_refund * cost)


@routine
def _list_offers(
    view: View, workspace: Workspace, seen: Survey, offers: Array, weights: MatchingWeights
) -> int:
    """How many jobs there are to assign."""
    known, loads, unit_s = workspace.known, seen.loads, seen.unit_s
    _weigh_cranes(view, workspace, loads, weights)
    clear_offers(offers)
    for number in range(len(seen.route_costs)):
        route = known.routes[number]
        job = known.jobs[route.quay, route.depth]
        trip = try_route(view, known, route)
        load = loads[route.quay]
        due, cost = _due_and_cost(job, route.depth, load, weights, unit_s)
        cost += _timing_cost((job.need_s - trip.slack_s) / unit_s - due, load, weights)
        cost += weights.skipped_priced * load.price_level * route.depth
        in_yard_s = weights.block_wait * trip.yard_wait_s + weights.block_delay * trip.yard_delay_s
        cost += (trip.empty_s + in_yard_s) / unit_s + weights.skipped * route.depth
        cost += block_cost(view, known, route, loads, weights.shared, unit_s)
        offer_route(known, offers, route, cost + seen.route_costs[number])
    _refund_blocks(view, known, seen, offers, weights)
    return keep_open_offers(view, known, offers)


@routine
def _fill_costs(
    view: View,
    known: KnownTerminal,
    loads: Array,
    offers: Array,
    truck_numbers: Array,
    weights: MatchingWeights,
    unit_s: float,
    costs: Array,
) -> None:
    """Columns beyond the offers stand for no job. The later a truck is free, the less its costs count."""
    per_unit = 1 / unit_s
    for column in range(costs.shape[1]):
        costs[0, column] = offers[column].cost if column < len(offers) else np.inf
        for row in range(1, len(costs)):
            costs[row, column] = 0.0
        if column >= len(offers):
            continue
        offer = offers[column]
        job = known.jobs[offer.quay, offer.depth]
        due, cost = _due_and_cost(job, offer.depth, loads[offer.quay], weights, unit_s)
        for row in range(1, len(costs)):
            truck = known.trucks[truck_numbers[row]]
            empty = drive_s(view, truck.sink, job.source) * per_unit
            late = (truck.free_s + job.lead_s) * per_unit + empty - due
            costs[row, column] = (
                cost + (1 + weights.others_empty) * empty + _timing_cost(late, loads[offer.quay], weights)
            )
    for row in range(1, len(costs)):
        share = math.exp(-abs(weights.discount) * known.trucks[truck_numbers[row]].free_s * per_unit)
        for column in range(len(offers)):
            costs[row, column] = bounded(share * costs[row, column])


@allocating_kernel
def _costs_with(view: View, workspace: Workspace, half: Array) -> tuple[Array, Array, Array]:
    known = workspace.known
    weights = half.view(_WEIGHTS)[0]
    seen = survey(view, workspace, weights)
    offers = np.empty(known.jobs.size, OFFER)
    jobs = _list_offers(view, workspace, seen, offers, weights)
    truck_numbers = np.empty(MOST_TRUCKS, np.int64)
    trucks = soonest_trucks(view, known, np.inf, truck_numbers)
    costs = np.empty((trucks, max(trucks, jobs)))
    _fill_costs(view, known, seen.loads, offers[:jobs], truck_numbers, weights, seen.unit_s, costs)
    return costs, truck_numbers[:trucks], offers[:jobs]


@allocating_kernel
def assignment_costs(view: View, workspace: Workspace, vector: Array) -> tuple[Array, Array, Array]:
    """The costs, the number of each row's truck, and the offer of each column that has one."""
    return _costs_with(view, workspace, half_in_use(view, vector, _PLACES))


@allocating_kernel
def choose(view: View, workspace: Workspace, vector: Array) -> int:
    costs, _, offers = assignment_costs(view, workspace, vector)
    return first_rows_action(assign(costs), offers)


MATCHING = _HALVES.tunable(
    choose,
    since_format_3=(*COMMON_SINCE_FORMAT_3, "priced_late", "slack_due", "skipped_priced"),
    since_format_4=(
        *COMMON_SINCE_FORMAT_4,
        *("due_spare", "due_vessel", "due_price", "due_fleet", "others_empty", "block_refund"),
    ),
)
