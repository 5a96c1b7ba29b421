"""The features for lists, with 30 more for the cranes' prices and their stops.

`features.py` defines the first 40. Here, `lag`, `lag_share` and `critical_urgency` count all of a crane's
vessels, and the forecast knows that a crane which holds a box is busy until its truck comes.

price: the quay crane's price, softened.
price_level, price_rank: the same as a logarithm against the mean, and as a share of the highest.
present_share: the part of the price that comes from the vessel at hand.
priced_urgency, priced_gain, priced_skipped, priced_trucks: `urgency`, `gain`, `skipped_late` and
    `crane_trucks`, weighted by the price against the mean.
truck_yield, crane_pace: the quay move against the truck's whole trip, and against the mean quay move.
crane_idling: how long the forecast has the crane wait for trucks within its window.
vessel_ending: how near the crane is to the end of its vessel.
vessel_away: the time until that vessel arrives.
crane_stop, block_stop: how long the quay crane and the block stay stopped.
long_stop: 1 if either stop is long, as `stops.py` defines it.

The rest are the same for all routes of a decision. Those that begin with `priced_` are means over the working
quay cranes, weighted by price.

total_price, price_focus: the sum of the working cranes' prices, and how unequal they are.
priced_idling, priced_inventory, priced_busy: the cranes' coming idling, inventories and busy times.
priced_lead: their jobs' times from the source to the quay.
priced_first_gap, priced_last_gap: the gaps before the first and the last job of each window.
priced_first_late, priced_last_late: the lateness of those two jobs.
fleet_size: the trucks for each working crane.
fleet_busy, fleet_block_wait: the trucks' time until they are free, and their waits at blocks.
fleet_loading: the share of the trucks that are on outbound jobs.
"""

import math

from terminal_env.compiler.jit import helper, kernel, routine
from terminal_env.core.observation import View
from terminal_env.core.records import IDLE, OUTBOUND, PARKED
from terminal_env.deciding.columns import (
    FEATURE_COUNT,
    PRICED_COUNT,
    PRICED_SHARED_FROM,
    SHARED_FROM,
    PricedRow,
    capped,
    soften,
)
from terminal_env.deciding.lists.features import describe_routes
from terminal_env.deciding.lists.forecast import lifts_s
from terminal_env.deciding.lists.prices import PriceSummary, Pricing, is_working, price_cranes, price_level
from terminal_env.deciding.lists.read_observation import read_observation, window_of
from terminal_env.deciding.lists.records import KnownCrane, KnownTerminal, LegalRoute
from terminal_env.deciding.lists.stops import allow_for_stops, meets_long_stop
from terminal_env.deciding.workspace import Workspace


@helper
def _coming_idle_s(crane: KnownCrane) -> float:
    """How long the forecast has a quay crane wait for trucks within its window."""
    return crane.finish_s - max(crane.busy_s, crane.ready_s) - crane.vessel_jobs * crane.move_s


@helper
def _add_crane(
    view: View, known: KnownTerminal, quay: int, share: float, per_move: float, row: PricedRow
) -> None:
    crane = known.cranes[quay]
    row.price_focus += share * share
    row.priced_idling += share * soften(_coming_idle_s(crane) * per_move, 3.0)
    row.priced_inventory += share * soften(crane.inventory, 3.0)
    row.priced_busy += share * soften(crane.busy_s * per_move, 1.0)
    if crane.shown == 0:
        return
    first, last = known.jobs[quay, 0], known.jobs[quay, window_of(view, crane) - 1]
    row.priced_first_gap += share * soften((first.need_s - crane.busy_s) * per_move - first.turn, 1.5)
    row.priced_last_gap += share * soften((last.need_s - crane.busy_s) * per_move - last.turn, 3.0)
    row.priced_first_late += share * soften((first.other_arrival_s - first.need_s) * per_move, 1.5)
    row.priced_last_late += share * soften((last.other_arrival_s - last.need_s) * per_move, 1.5)
    row.priced_lead += share * soften((first.lead_s + last.lead_s) * per_move, 3.0)


@routine
def _describe_terminal(
    view: View, known: KnownTerminal, pricing: Pricing, unit_s: float, row: PricedRow
) -> None:
    """The features that all routes share, from zeros. Most are means over the cranes, weighted by price."""
    setup, summary = view.setup[0], pricing.summary[0]
    per_move = 1 / max(summary.move_s, 0.2 * unit_s)
    for quay in range(setup.quays):
        if is_working(setup, known.cranes[quay]):
            share = pricing.cranes[quay].price / max(summary.total_price, 0.1)
            _add_crane(view, known, quay, share, per_move, row)
    for truck in known.trucks:
        if truck.phase != IDLE and truck.phase != PARKED:
            row.fleet_busy += 2 * soften(truck.free_s * per_move, 6.0) / setup.trucks
            if truck.to_yard:
                wait_s = max(truck.yard_start_s - truck.yard_arrival_s, 0.0)
                row.fleet_block_wait += 2 * soften(wait_s * per_move, 2.0) / setup.trucks
            if truck.direction == OUTBOUND:
                row.fleet_loading += 1 / setup.trucks
    row.total_price = soften(summary.total_price, 2.0)
    row.fleet_size = capped(math.log(setup.trucks / max(summary.working, 1)) - 1.5)


@helper
def _correct_lag(workspace: Workspace, quay: int, row: PricedRow) -> None:
    """A crane that is ahead on the vessel at hand may be the last on a later one, and then it has no lag."""
    crane, priced = workspace.known.cranes[quay], workspace.pricing.cranes[quay]
    unit_s = workspace.lists.summary[0].unit_s
    lag_s = max(crane.lag_s, priced.present_slack_s - _coming_idle_s(crane))
    finish_s = crane.vessel_finish_s + lag_s - crane.lag_s
    if priced.slack_s < priced.present_slack_s:
        lag_s, finish_s = min(lag_s, priced.slack_s), priced.horizon_s
    row.lag = soften(lag_s, 3 * unit_s)
    row.lag_share = capped(4 * lag_s / max(finish_s, 1e-3))
    row.critical_urgency = row.urgency / (1 + lag_s / (2 * unit_s + 0.03 * finish_s))


@helper
def _describe_price(workspace: Workspace, quay: int, row: PricedRow) -> None:
    priced = workspace.pricing.cranes[quay]
    summary: PriceSummary = workspace.pricing.summary[0]
    row.price = soften(priced.price, 1.5)
    row.price_level = capped(price_level(priced, summary))
    row.price_rank = min(priced.price / max(summary.highest_price, 0.05), 1.5)
    row.present_share = priced.present_share
    weight = soften(priced.price / max(summary.mean_price, 0.05), 0.5) - 1
    row.priced_urgency = weight * row.urgency
    row.priced_gain = weight * row.gain
    row.priced_skipped = weight * row.skipped_late
    row.priced_trucks = capped(weight * row.crane_trucks)


@helper
def _describe_cranes(view: View, workspace: Workspace, route: LegalRoute, row: PricedRow) -> None:
    setup, known = view.setup[0], workspace.known
    crane, block = known.cranes[route.quay], known.cranes[route.yard]
    unit_s = workspace.lists.summary[0].unit_s
    move_s = max(crane.mean_s[route.direction], 1e-3)
    drives_s = (row.empty_drive + row.loaded_drive) * unit_s
    trip_s = drives_s + move_s + lifts_s(setup, block, route.direction, 1)
    row.truck_yield = capped(math.log(move_s / trip_s) + 1)
    row.crane_pace = 4 * (move_s / (move_s + workspace.pricing.summary[0].move_s) - 0.5)
    row.crane_idling = soften(_coming_idle_s(crane), 3 * unit_s)
    row.vessel_ending = 2 / (1 + 0.1 * crane.vessel_jobs)
    row.vessel_away = soften(crane.ready_s, 2 * unit_s)
    row.crane_stop = soften(crane.stopped_s, 4 * unit_s)
    row.block_stop = soften(block.stopped_s, 4 * unit_s)
    row.long_stop = meets_long_stop(setup, known, route)


@kernel
def priced_features(view: View, workspace: Workspace) -> int:
    """Fill the workspace's `priced`, `actions` and `pricing`, and return how many routes are legal."""
    known, rows = workspace.known, workspace.priced
    count = read_observation(view, known)
    allow_for_stops(view, known)
    price_cranes(view, known, workspace.pricing)
    if count == 0:
        return 0
    describe_routes(view, workspace, count)
    listed_shared_from = PRICED_COUNT - (FEATURE_COUNT - SHARED_FROM)
    for feature in range(PRICED_SHARED_FROM, listed_shared_from):
        rows[0, feature] = 0
    for feature in range(FEATURE_COUNT - SHARED_FROM):
        rows[0, listed_shared_from + feature] = workspace.features[0, SHARED_FROM + feature]
    unit_s = workspace.lists.summary[0].unit_s
    _describe_terminal(view, known, workspace.pricing, unit_s, workspace.priced_rows[0])
    for number in range(count):
        for feature in range(SHARED_FROM):
            rows[number, feature] = workspace.features[number, feature]
        for feature in range(PRICED_SHARED_FROM, PRICED_COUNT):
            rows[number, feature] = rows[0, feature]
        route, row = known.routes[number], workspace.priced_rows[number]
        _correct_lag(workspace, route.quay, row)
        _describe_price(workspace, route.quay, row)
        _describe_cranes(view, workspace, route, row)
    return count
