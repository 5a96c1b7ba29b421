"""`inventory`: the quay cranes with the fewest trucks on their way get the next jobs.

Our reconstruction of the inventory-based dispatching of Briskorn, Drexl and Hartmann.
"""

from typing import TypeAlias

import numpy as np

from baselines.online.assignment import assign
from baselines.online.halves import half_in_use
from baselines.online.loads import (
    COMMON_SINCE_FORMAT_3,
    COMMON_SINCE_FORMAT_4,
    Survey,
    block_cost,
    survey,
    weight_halves,
    weights_record,
)
from baselines.online.pairing import (
    MOST_TRUCKS,
    OFFER,
    Offer,
    bounded,
    clear_offers,
    first_rows_action,
    keep_open_offers,
    offer_route,
    soonest_trucks,
)
from terminal_env.compiler.jit import allocating_kernel, helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, Array, Record, record
from terminal_env.deciding.lists.read_observation import drive_s, empty_drive_s
from terminal_env.deciding.lists.records import KnownTerminal
from terminal_env.deciding.workspace import Workspace

InventoryWeights: TypeAlias = Record
_GUESS = {
    "loading_truck": 0.6,  # what a truck with an outbound job counts as, in an inventory
    "loading_job": -0.3,  # added to an outbound job's level
    "loading_lead": -0.4,  # added to it for the time from the block to the quay
    "needed_soon": 0.1,  # added to any job's level for the time until its crane could begin it
    "nearly_free": 1.0,  # half the time within which a busy truck must be free to take part
    "spare_jobs": 1.3,  # for each quay crane, how many more jobs than trucks take part
    "short_spare_jobs": 3.0,  # and how many more, in proportion to the square of the shortage of trucks
    "level": 2.3,  # the cost of a job's level
    "urgency": 0.2,  # the cost of waiting for a busy truck, for the job of the lowest level
    "busy_truck": 0.8,  # a factor on all costs of trucks other than the deciding one
    "skipped": 0.2,  # the cost for each job on the list that the deciding truck passes
}
_WEIGHTS = weights_record(_GUESS)
_HALVES = weight_halves(_GUESS)
_PLACES = _HALVES.places

_RANKED_OFFER = record(
    **{name: OFFER[name] for name in OFFER.names or ()},
    level="f8",  # its crane's inventory, once the jobs ahead of it have their trucks too
)


@helper
def _set_levels(
    known: KnownTerminal, loads: Array, offers: Array, weights: InventoryWeights, unit_s: float
) -> None:
    for offer in offers:
        load, jobs = loads[offer.quay], known.jobs[offer.quay]
        level = load.sent[INBOUND] + weights.loading_truck * load.sent[OUTBOUND] + load.slack
        for job in jobs[: offer.depth]:
            level += weights.loading_truck if job.direction == OUTBOUND else 1.0
        own = jobs[offer.depth]
        if own.direction == OUTBOUND:
            level += weights.loading_job
        level += weights.needed_soon * min(own.need_s / unit_s, 10.0)
        offer.level = level + weights.loading_lead * own.lead_s / unit_s


@helper
def _swap(one: Offer, other: Offer) -> None:
    one.quay, other.quay = other.quay, one.quay
    one.depth, other.depth = other.depth, one.depth
    one.action, other.action = other.action, one.action
    one.cost, other.cost = other.cost, one.cost
    one.level, other.level = other.level, one.level


@helper
def _take_lowest(offers: Array, wanted: int) -> int:
    """Bring so many to the front, lowest level first, and more until the deciding truck may take one."""
    any_legal = False
    for place in range(len(offers)):
        if place >= wanted and any_legal:
            return place
        lowest = offers[place]
        for other in offers[place + 1 :]:
            if other.level < lowest.level:
                lowest = other
        _swap(offers[place], lowest)
        if offers[place].action != NONE:
            any_legal = True
    return len(offers)


@routine
def _select(
    view: View,
    known: KnownTerminal,
    seen: Survey,
    offers: Array,
    truck_numbers: Array,
    weights: InventoryWeights,
) -> tuple[int, int]:
    """How many trucks and jobs are to be matched."""
    loads, unit_s = seen.loads, seen.unit_s
    clear_offers(offers)
    for number in range(len(seen.route_costs)):
        route = known.routes[number]
        cost = empty_drive_s(view, route) / unit_s + weights.skipped * route.depth
        cost += block_cost(view, known, route, loads, weights.shared, unit_s)
        offer_route(known, offers, route, cost + seen.route_costs[number])
    offers = offers[: keep_open_offers(view, known, offers)]
    _set_levels(known, loads, offers, weights, unit_s)
    trucks = soonest_trucks(view, known, 2 * weights.nearly_free * unit_s, truck_numbers)
    spare_jobs = weights.spare_jobs + weights.short_spare_jobs * seen.short
    spare = min(max(spare_jobs, 0.0) * view.setup[0].quays, MOST_TRUCKS)
    jobs = _take_lowest(offers, trucks + int(spare + 0.5))
    return min(trucks, jobs), jobs


@routine
def _fill_costs(
    view: View,
    known: KnownTerminal,
    offers: Array,
    truck_numbers: Array,
    weights: InventoryWeights,
    unit_s: float,
    costs: Array,
) -> None:
    """The wait for a busy truck counts for more, the earlier a job was chosen."""
    trucks, jobs = costs.shape
    for column in range(jobs):
        offer = offers[column]
        source = known.jobs[offer.quay, offer.depth].source
        urgency = weights.urgency * (1 - column / jobs)
        level = weights.level * (offer.level - offers[0].level)
        costs[0, column] = np.inf if offer.action == NONE else bounded(offer.cost + level)
        for row in range(1, trucks):
            truck = known.trucks[truck_numbers[row]]
            cost = (drive_s(view, truck.sink, source) + urgency * truck.free_s) / unit_s + level
            costs[row, column] = bounded(weights.busy_truck * cost)


@allocating_kernel
def _choose_with(view: View, workspace: Workspace, half: Array) -> int:
    known = workspace.known
    weights = half.view(_WEIGHTS)[0]
    seen = survey(view, workspace, weights)
    offers = np.empty(known.jobs.size, _RANKED_OFFER)
    truck_numbers = np.empty(MOST_TRUCKS, np.int64)
    trucks, jobs = _select(view, known, seen, offers, truck_numbers, weights)
    costs = np.empty((trucks, jobs))
    _fill_costs(view, known, offers, truck_numbers, weights, seen.unit_s, costs)
    return first_rows_action(assign(costs), offers)


@allocating_kernel
def choose(view: View, workspace: Workspace, vector: Array) -> int:
    return _choose_with(view, workspace, half_in_use(view, vector, _PLACES))


INVENTORY = _HALVES.tunable(
    choose,
    since_format_3=(*COMMON_SINCE_FORMAT_3, "needed_soon"),
    since_format_4=(*COMMON_SINCE_FORMAT_4, "short_spare_jobs"),
)
