"""The trucks and the jobs that `inventory` and `matching` assign to each other."""

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import NONE, PARKED, Array, Record, record
from terminal_env.deciding.lists.present import Present, deciding_truck, window_of

MOST_TRUCKS = 64  # an assignment's time grows with the square of its trucks
_LARGEST_COST = 1e9

OFFER = record(  # a job in a window
    quay="i8", depth="i8",
    action="i8", cost="f8",  # the deciding truck's cheapest legal route for it, or NONE
    level="f8",  # for `inventory`
)  # fmt: skip


@helper
def bounded(cost: float) -> float:
    return cost if abs(cost) < _LARGEST_COST else _LARGEST_COST


@helper
def clear_offers(offers: Array) -> None:
    """They begin in the order of `present.jobs`, one for each of its rows."""
    for offer in offers:
        offer.action, offer.cost = NONE, np.inf


@helper
def offer_route(present: Present, offers: Array, route: Record, cost: float) -> None:
    offer = offers[route.quay * present.jobs.shape[1] + route.depth]
    if bounded(cost) < offer.cost:
        offer.action, offer.cost = route.action, bounded(cost)


@routine
def keep_open_offers(view: View, present: Present, offers: Array) -> int:
    """After `forecast_trucks`. Move the windows' open jobs to the front, in order, and count them."""
    setup, depths, count = view.setup[0], present.jobs.shape[1], 0
    for quay in range(setup.quays):
        crane = present.cranes[quay]
        for depth in range(max(window_of(view, crane), 1)):
            offer, kept = offers[quay * depths + depth], offers[count]
            ready_s = (
                crane.ready_s if present.jobs[quay, depth].turn < crane.vessel_jobs else crane.next_ready_s
            )
            if offer.action != NONE or (depth < crane.shown and ready_s <= setup.lead_s):
                kept.quay, kept.depth, kept.action, kept.cost = quay, depth, offer.action, offer.cost
                count += 1
    return count


@routine
def soonest_trucks(view: View, present: Present, within_s: float, numbers: Array) -> int:
    """After `forecast_trucks`. List the deciding truck, then those free within that time, soonest first."""
    trucks, count = present.trucks, 1
    numbers[0] = deciding_truck(view)
    for number in range(len(trucks)):
        free_s = trucks[number].free_s
        if number == numbers[0] or trucks[number].phase == PARKED or free_s > within_s:
            continue
        place, count = count, min(count + 1, len(numbers))
        while place > 1 and trucks[numbers[place - 1]].free_s > free_s:
            if place < count:
                numbers[place] = numbers[place - 1]
            place -= 1
        if place < count:
            numbers[place] = number
    return count


@helper
def first_rows_action(row_of: Array, offers: Array) -> int:
    """The deciding truck has the first row. Only its part of an assignment is committed."""
    for column in range(len(row_of)):
        if row_of[column] == 0:
            return offers[column].action
    return 0
