"""The trucks and the jobs that `inventory` and `matching` assign to each other."""

from typing import TypeAlias

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import NONE, PARKED, Array, Record, record
from terminal_env.deciding.lists.read_observation import deciding_truck, vessel_ready_s, window_of
from terminal_env.deciding.lists.records import KnownTerminal, LegalRoute
from terminal_env.deciding.lists.stops import stops_for_long

MOST_TRUCKS = 64  # an assignment's time grows with the square of its trucks
_LARGEST_COST = 1e9

Offer: TypeAlias = Record  # a job in a window, as the assignment sees it
OFFER = record(
    quay="i8",  # the job is `KnownTerminal.jobs[quay, depth]`
    depth="i8",
    action="i8",  # the deciding truck's cheapest legal route for it, or NONE
    cost="f8",  # that route's cost
)


@helper
def bounded(cost: float) -> float:
    """A finite cost, whatever the weights were."""
    return cost if abs(cost) < _LARGEST_COST else _LARGEST_COST


@helper
def clear_offers(offers: Array) -> None:
    """They begin in the order of `known.jobs`, one for each of its rows."""
    for offer in offers:
        offer.action = NONE
        offer.cost = np.inf


@helper
def offer_of(known: KnownTerminal, offers: Array, route: LegalRoute) -> Offer:
    """Before `keep_open_offers`."""
    return offers[route.quay * known.jobs.shape[1] + route.depth]


@helper
def offer_route(known: KnownTerminal, offers: Array, route: LegalRoute, cost: float) -> None:
    """Keep the route for its job, if it is the cheapest so far."""
    offer = offer_of(known, offers, route)
    if bounded(cost) < offer.cost:
        offer.action = route.action
        offer.cost = bounded(cost)


@routine
def keep_open_offers(view: View, known: KnownTerminal, offers: Array) -> int:
    """After `forecast_trucks`. Move the windows' open jobs to the front, in order, and count them."""
    setup = view.setup[0]
    depths = known.jobs.shape[1]
    count = 0
    for quay in range(setup.quays):
        crane = known.cranes[quay]
        for depth in range(max(window_of(view, crane), 1)):
            offer = offers[quay * depths + depth]
            ready_s = vessel_ready_s(crane, known.jobs[quay, depth].turn)
            is_open = depth < crane.shown and ready_s <= setup.lead_s and not stops_for_long(setup, crane)
            if offer.action != NONE or is_open:
                kept = offers[count]
                kept.quay, kept.depth = quay, depth
                kept.action, kept.cost = offer.action, offer.cost
                count += 1
    return count


@routine
def soonest_trucks(view: View, known: KnownTerminal, within_s: float, numbers: Array) -> int:
    """After `forecast_trucks`. List the deciding truck, then those free within that time, soonest first."""
    trucks = known.trucks
    numbers[0] = deciding_truck(view)
    count = 1
    for number in range(len(trucks)):
        free_s = trucks[number].free_s
        if number == numbers[0] or trucks[number].phase == PARKED or free_s > within_s:
            continue
        place = count
        count = min(count + 1, len(numbers))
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
