"""`inventory`: the quay cranes with the fewest trucks on their way get the next jobs.

Our reconstruction of the inventory-based dispatching of Briskorn, Drexl and Hartmann.
"""

import numpy as np

from baselines.online.assignment import assign
from baselines.online.loads import LOAD, SHARED, SHARED_GUESS, block_cost, empty_s, measure_loads
from baselines.online.pairing import (
    MOST_TRUCKS,
    OFFER,
    bounded,
    clear_offers,
    first_rows_action,
    keep_open_offers,
    offer_route,
    soonest_trucks,
)
from baselines.online.weights import Tunable
from terminal_env.compiler.jit import allocating_kernel, helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, Array
from terminal_env.deciding.lists.forecast import forecast_trucks
from terminal_env.deciding.lists.present import Present, drive_s, read_present
from terminal_env.deciding.workspace import Workspace

_GUESS = {
    "loading_truck": 0.7, "loading_job": -0.3, "loading_lead": -0.3, "nearly_free": 1.0, "spare_jobs": 1.0,
    "level": 0.7, "urgency": 0.3, "busy_truck": 0.7, "skipped": 0.1,
}  # fmt: skip
(
    _LOADING_TRUCK, _LOADING_JOB, _LOADING_LEAD, _NEARLY_FREE, _SPARE_JOBS,
    _LEVEL, _URGENCY, _BUSY_TRUCK, _SKIPPED,
) = range(SHARED, SHARED + len(_GUESS))  # fmt: skip


@helper
def _set_levels(present: Present, loads: Array, offers: Array, weights: Array, unit_s: float) -> None:
    """A job's level is its crane's inventory once the jobs ahead of it have their trucks too."""
    for offer in offers:
        load, jobs = loads[offer.quay], present.jobs[offer.quay]
        level = load.sent[INBOUND] + weights[_LOADING_TRUCK] * load.sent[OUTBOUND] + load.slack
        for job in jobs[: offer.depth]:
            level += weights[_LOADING_TRUCK] if job.direction == OUTBOUND else 1.0
        own = jobs[offer.depth]
        offer.level = (
            level + weights[_LOADING_JOB] * own.direction + weights[_LOADING_LEAD] * own.lead_s / unit_s
        )


@helper
def _take_lowest(offers: Array, wanted: int) -> int:
    """Bring so many to the front, lowest level first, and more until the deciding truck may take one."""
    any_legal = False
    for place in range(len(offers)):
        if place >= wanted and any_legal:
            return place
        one = low = offers[place]
        for other in offers[place + 1 :]:
            if other.level < low.level:
                low = other
        one.quay, low.quay = low.quay, one.quay
        one.depth, low.depth = low.depth, one.depth
        one.action, low.action = low.action, one.action
        one.cost, low.cost = low.cost, one.cost
        one.level, low.level = low.level, one.level
        any_legal |= one.action != NONE
    return len(offers)


@routine
def _select(
    view: View, present: Present, loads: Array, offers: Array, numbers: Array, weights: Array
) -> tuple[int, int, float]:
    """How many trucks and jobs are to be matched, and the mean quay move."""
    count = read_present(view, present)
    unit_s = measure_loads(view, present, count, loads, weights)
    forecast_trucks(view, present)
    clear_offers(offers)
    for route in present.routes[:count]:
        cost = empty_s(view, route) / unit_s + weights[_SKIPPED] * route.depth
        offer_route(present, offers, route, cost + block_cost(view, present, route, loads, weights, unit_s))
    offers = offers[: keep_open_offers(view, present, offers)]
    _set_levels(present, loads, offers, weights, unit_s)
    trucks = soonest_trucks(view, present, 2 * weights[_NEARLY_FREE] * unit_s, numbers)
    spare = min(max(weights[_SPARE_JOBS], 0.0) * view.setup[0].quays, MOST_TRUCKS)
    jobs = _take_lowest(offers, trucks + int(spare + 0.5))
    return min(trucks, jobs), jobs, unit_s


@routine
def _fill_costs(
    view: View, present: Present, offers: Array, numbers: Array, weights: Array, unit_s: float, costs: Array
) -> None:
    """The wait for a busy truck counts for more, the earlier a job was chosen."""
    trucks, jobs = costs.shape
    for column in range(jobs):
        offer = offers[column]
        source, urgency = (
            present.jobs[offer.quay, offer.depth].source,
            weights[_URGENCY] * (1 - column / jobs),
        )
        level = weights[_LEVEL] * (offer.level - offers[0].level)
        costs[0, column] = np.inf if offer.action == NONE else bounded(offer.cost + level)
        for row in range(1, trucks):
            truck = present.trucks[numbers[row]]
            cost = (drive_s(view, truck.sink, source) + urgency * truck.free_s) / unit_s + level
            costs[row, column] = bounded(weights[_BUSY_TRUCK] * cost)


@allocating_kernel
def choose(view: View, workspace: Workspace, weights: Array) -> int:
    present = workspace.present
    loads, offers = np.zeros(len(present.cranes), LOAD), np.empty(present.jobs.size, OFFER)
    numbers = np.empty(MOST_TRUCKS, np.int64)
    trucks, jobs, unit_s = _select(view, present, loads, offers, numbers, weights)
    costs = np.empty((trucks, jobs))
    _fill_costs(view, present, offers, numbers, weights, unit_s, costs)
    return first_rows_action(assign(costs), offers)


INVENTORY = Tunable(choose, SHARED_GUESS | _GUESS)
