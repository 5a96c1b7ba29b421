"""`matching`: all trucks, busy ones too, are assigned to the jobs in the windows at the least total cost.

Our reconstruction of dispatching in the manner of Navis PrimeRoute. Only the deciding truck is committed.
"""

import math

import numpy as np

from baselines.online.assignment import assign
from baselines.online.loads import LOAD, SHARED, SHARED_GUESS, block_cost, measure_loads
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
from terminal_env.core.records import Array, Record
from terminal_env.deciding.lists.forecast import forecast_trucks, try_route
from terminal_env.deciding.lists.present import Present, drive_s, read_present
from terminal_env.deciding.workspace import Workspace

_GUESS = {
    "late": 0.5, "early": 0.5, "margin_inbound": 0.3, "margin_outbound": 0.8, "pace": 0.2, "horizon": 1.0,
    "discount": 0.3, "rank": 0.5, "block_wait": 0.5, "block_delay": 0.3, "skipped": 0.1, "outbound": 0.0,
}  # fmt: skip
(
    _LATE, _EARLY, _MARGIN, _, _PACE, _HORIZON,
    _DISCOUNT, _RANK, _BLOCK_WAIT, _BLOCK_DELAY, _SKIPPED, _OUTBOUND,
) = range(SHARED, SHARED + len(_GUESS))  # fmt: skip


@helper
def _timing_cost(late: float, weights: Array) -> float:
    """Lateness grows with its square at first, so that of two late jobs the earlier gets the first truck."""
    if late < 0:
        return -weights[_EARLY] * late
    return weights[_LATE] * late * late / (1 + 0.25 * late)


@helper
def _terms(job: Record, depth: int, load: Record, weights: Array, unit_s: float) -> tuple[float, float]:
    """When a truck is due at the quay for a job, and what the job costs whichever truck takes it.

    That is less the lateness that it would have if it got no truck in this assignment.
    """
    due = job.need_s / unit_s - weights[_MARGIN + job.direction] + weights[_PACE] * depth + load.slack
    passed_over = _timing_cost(max(3 * weights[_HORIZON] + job.lead_s / unit_s - due, 0.0), weights)
    return due, weights[_RANK] * load.slack + weights[_OUTBOUND] * job.direction - passed_over


@routine
def _list_offers(
    view: View, present: Present, loads: Array, offers: Array, weights: Array
) -> tuple[int, float]:
    """How many jobs there are to assign, and the mean quay move."""
    count = read_present(view, present)
    unit_s = measure_loads(view, present, count, loads, weights)
    forecast_trucks(view, present)
    clear_offers(offers)
    for route in present.routes[:count]:
        job, trip = present.jobs[route.quay, route.depth], try_route(view, present, route)
        due, cost = _terms(job, route.depth, loads[route.quay], weights, unit_s)
        cost += _timing_cost((job.need_s - trip.slack_s) / unit_s - due, weights)
        in_yard_s = weights[_BLOCK_WAIT] * trip.yard_wait_s + weights[_BLOCK_DELAY] * trip.yard_delay_s
        cost += (trip.empty_s + in_yard_s) / unit_s + weights[_SKIPPED] * route.depth
        offer_route(present, offers, route, cost + block_cost(view, present, route, loads, weights, unit_s))
    return keep_open_offers(view, present, offers), unit_s


@routine
def _fill_costs(
    view: View,
    present: Present,
    loads: Array,
    offers: Array,
    numbers: Array,
    weights: Array,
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
        job = present.jobs[offer.quay, offer.depth]
        due, cost = _terms(job, offer.depth, loads[offer.quay], weights, unit_s)
        for row in range(1, len(costs)):
            truck = present.trucks[numbers[row]]
            empty = drive_s(view, truck.sink, job.source) * per_unit
            late = (truck.free_s + job.lead_s) * per_unit + empty - due
            costs[row, column] = cost + empty + _timing_cost(late, weights)
    for row in range(1, len(costs)):
        share = math.exp(-abs(weights[_DISCOUNT]) * present.trucks[numbers[row]].free_s * per_unit)
        for column in range(len(offers)):
            costs[row, column] = bounded(share * costs[row, column])


@allocating_kernel
def choose(view: View, workspace: Workspace, weights: Array) -> int:
    present = workspace.present
    loads, offers = np.zeros(len(present.cranes), LOAD), np.empty(present.jobs.size, OFFER)
    jobs, unit_s = _list_offers(view, present, loads, offers, weights)
    numbers = np.empty(MOST_TRUCKS, np.int64)
    trucks = soonest_trucks(view, present, np.inf, numbers)
    costs = np.empty((trucks, max(trucks, jobs)))
    _fill_costs(view, present, loads, offers[:jobs], numbers, weights, unit_s, costs)
    return first_rows_action(assign(costs), offers)


MATCHING = Tunable(choose, SHARED_GUESS | _GUESS)
