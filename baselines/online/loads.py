"""What `pooled`, `inventory` and `matching` have in common: the work left at the quay, and a block's load.

Their costs count in mean quay moves, so that one set of weights suits slow and fast terminals. An empty
drive costs its length. Their weights begin with `_SHARED_GUESS`, and those of `fleet.py` and `quotas.py`.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from baselines.online.fleet import FLEET_GUESS, FLEET_LISTS_ONLY, FLEET_WEIGHTS, fleet_costs
from baselines.online.halves import Halves, halves_of
from baselines.online.quotas import QUOTA_GUESS, QUOTA_WEIGHTS, add_quota_costs
from terminal_env.compiler.jit import allocating_kernel, helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import INBOUND, OUTBOUND, Array, Record, record
from terminal_env.deciding.columns import capped, soften
from terminal_env.deciding.lists.forecast import forecast_trucks
from terminal_env.deciding.lists.prices import Pricing, price_cranes, price_level
from terminal_env.deciding.lists.read_observation import (
    box_of,
    drive_s,
    jobs_after_vessel,
    mean_quay_move_s,
    read_observation,
    vessel_is_open,
    window_of,
)
from terminal_env.deciding.lists.records import KnownCrane, KnownTerminal, LegalRoute, Setup
from terminal_env.deciding.lists.stops import allow_for_stops, mask_long_stops
from terminal_env.deciding.workspace import Workspace

SharedWeights: TypeAlias = Record
RuleWeights: TypeAlias = Record  # all of a rule's: see `weights_record`
_SHARED_GUESS = {
    "priced": 1.0,  # not fitted: 1 if the rule heeds prices and stops, and 0 for the `-v1` rules
    # These add up to a quay crane's slack.
    "spare_moves": 0.4,  # for how much sooner than its vessel it could finish
    "spare_share": 0.3,  # for the same, as a share of the vessel's time left
    "vessel_work": 0.3,  # for its vessel's time left, against that of the longest in port
    "last_vessel": 0.0,  # for the same, as far as no later vessel waits for the crane
    "vessel_away": 1.2,  # for the time until its vessel is there
    "price": 0.5,  # against the logarithm of its price
    "price_share": 0.2,  # against its price as a share of the highest
    "slow_crane": 0.5,  # against the logarithm of its mean move: a truck keeps a slow crane busy for longer
    "crane_busy": 0.0,  # for the time until it is free
    "crane_trucks": 0.0,  # for each truck on its way there
    # The slack counts for more where trips are long, or trucks are few. These are the powers.
    "long_trips": 0.7,
    "few_trucks": 0.0,
    # These add up to a block's cost.
    "longer_drive": 0.7,  # for an inbound box's drive beyond the shortest
    "block_demand": 0.7,  # for an inbound box: for each outbound job in the windows that lies there
    "block_trucks_inbound": 0.2,  # for each truck that was sent there
    "block_trucks_outbound": 0.2,
    "gantry_inbound": 0.7,  # for the gantry's drive
    "gantry_outbound": 0.3,
}
_LISTS_ONLY = ("priced", "vessel_work", "last_vessel", "vessel_away", *FLEET_LISTS_ONLY)
# Files of format 2 lack these. With all of them at 0, a rule decides as it did when such a file was fitted.
COMMON_SINCE_FORMAT_3 = (
    "priced", "price", "price_share", "slow_crane", "crane_busy", "crane_trucks", "long_trips", "few_trucks",
)  # fmt: skip
COMMON_SINCE_FORMAT_4 = ("last_vessel", *FLEET_GUESS)
_USUAL_TRIP, _USUAL_FLEET = 3.5, 4.0  # in quay moves, and in trucks for each working crane

CraneLoad: TypeAlias = Record
CRANE_LOAD = record(
    sent="(2,)i8",  # by direction, the trucks whose move there has not begun
    # At the quay.
    finish_s="f8",  # when it could end its vessel or, for the makespan, its list, if it never waited
    vessel_finish_s="f8",  # the latest such time on its vessel; only the vessel's first crane holds it
    shortest_s="f8",  # the shortest legal drive of an inbound box
    slack="f8",  # the higher, the less it matters that this crane waits
    spare="f8",  # its time to spare, softened
    vessel_work="f8",  # its vessel's time left against that of the longest in port, from -2 to 0
    price_level="f8",  # the logarithm of its price against the mean
    late_factor="f8",  # for `matching`: how much that price raises the cost of a late truck
    later="f8",  # for `matching`: how much later a truck is due there, beside the slack
    # In the yard.
    bay_sum="i8",  # over the trucks sent
    demand="i8",  # the outbound jobs in the windows that lie there
)


class Survey(NamedTuple):
    """What a rule knows at one decision, beside the workspace's `known`."""

    loads: Array  # (cranes,) CRANE_LOAD
    route_costs: Array  # for each legal route in `known.routes`: its costs from `fleet.py` and `quotas.py`
    short: float  # the square of the shortage of trucks, from 0 to 1
    unit_s: float  # the mean quay move


def weights_record(own_names: Iterable[str]) -> np.dtype[Any]:
    """The type by which a rule reads its weights: the common ones in three groups, and then its own."""
    shared = record(**dict.fromkeys(_SHARED_GUESS, "f4"))
    return record(shared=shared, fleet=FLEET_WEIGHTS, quotas=QUOTA_WEIGHTS, **dict.fromkeys(own_names, "f4"))


def weight_halves(own_guess: dict[str, float], own_lists_only: tuple[str, ...] = ()) -> Halves:
    """All of a rule's weights. The half in use is in the order of `weights_record`."""
    guess = _SHARED_GUESS | FLEET_GUESS | QUOTA_GUESS | own_guess
    return halves_of(guess, _LISTS_ONLY + own_lists_only, QUOTA_GUESS)


@helper
def _finish_s(setup: Setup, crane: KnownCrane) -> float:
    finish_s = crane.ready_s + crane.vessel_jobs * crane.move_s
    later_jobs = jobs_after_vessel(crane)
    if setup.by_vessel or later_jobs <= 0:
        return finish_s
    return max(finish_s, crane.next_ready_s) + later_jobs * crane.move_s


@helper
def _first_on_vessel(setup: Setup, crane: KnownCrane) -> int:
    """For the makespan, all cranes count as working one vessel."""
    return crane.group if setup.by_vessel else 0


@helper
def _set_slacks(
    view: View, known: KnownTerminal, pricing: Pricing, loads: Array, weights: SharedWeights, unit_s: float
) -> None:
    setup = view.setup[0]
    longest_s = 1e-3
    for quay in range(setup.quays):
        crane = known.cranes[quay]
        loads[quay].finish_s = _finish_s(setup, crane)
        first = loads[_first_on_vessel(setup, crane)]
        first.vessel_finish_s = max(first.vessel_finish_s, loads[quay].finish_s)
        if vessel_is_open(setup, crane):
            longest_s = max(longest_s, first.vessel_finish_s)
    for quay in range(setup.quays):
        crane = known.cranes[quay]
        vessel_finish_s = loads[_first_on_vessel(setup, crane)].vessel_finish_s
        spare_s = vessel_finish_s - loads[quay].finish_s
        horizon_s = vessel_finish_s
        if weights.priced:  # on whichever of its vessels it has the least to spare
            spare_s, horizon_s = pricing.cranes[quay].slack_s, pricing.cranes[quay].horizon_s
        loads[quay].spare = soften(spare_s, 2 * unit_s)
        loads[quay].vessel_work = 2 * (min(vessel_finish_s / longest_s, 1.0) - 1)
        loads[quay].slack = (
            weights.spare_moves * loads[quay].spare
            + weights.spare_share * 8 * spare_s / max(horizon_s, 1e-3)
            + weights.vessel_work * loads[quay].vessel_work
            + weights.vessel_away * crane.ready_s / unit_s
        )


@helper
def _slack_factor(
    view: View, known: KnownTerminal, pricing: Pricing, count: int, weights: SharedWeights, unit_s: float
) -> float:
    """Without it, long drives would outweigh every difference between the cranes, and starve some."""
    setup = view.setup[0]
    trip_s = unit_s
    for route in known.routes[:count]:
        lift_s = known.cranes[route.yard].mean_s[route.direction]
        trip_s += (1.7 * drive_s(view, route.quay, route.yard) + lift_s) / count
    long_trips = math.log(trip_s / (_USUAL_TRIP * unit_s))
    few_trucks = math.log(_USUAL_FLEET * max(pricing.summary[0].working, 1) / setup.trucks)
    return math.exp(capped(weights.long_trips * long_trips + weights.few_trucks * few_trucks))


@routine
def _add_prices(
    view: View, workspace: Workspace, count: int, loads: Array, weights: SharedWeights, unit_s: float
) -> None:
    known, pricing = workspace.known, workspace.pricing
    summary = pricing.summary[0]
    factor = _slack_factor(view, known, pricing, count, weights, unit_s)
    trucks_per_crane = view.setup[0].trucks / max(summary.working, 1)
    for quay in range(view.setup[0].quays):
        crane, load, priced = known.cranes[quay], loads[quay], pricing.cranes[quay]
        load.price_level = price_level(priced, summary)
        share = min(priced.price / max(summary.highest_price, 0.05), 1.0)
        sent = load.sent[INBOUND] + load.sent[OUTBOUND]
        load.slack += (
            -weights.price * load.price_level
            + weights.price_share * 2 * (1 - share)
            - weights.slow_crane * 4 * (crane.move_s / (crane.move_s + summary.move_s) - 0.5)
            + weights.crane_busy * min(crane.busy_s / unit_s, 10.0)
            + weights.crane_trucks * (sent / trucks_per_crane - 0.6) * _USUAL_FLEET
        )
        load.slack += weights.last_vessel * load.vessel_work * priced.present_share / max(priced.price, 1e-6)
        load.slack *= factor


@routine
def _read_terminal(view: View, workspace: Workspace, weights: SharedWeights) -> int:
    """Fill in the workspace's `known` and `pricing`, and return the number of routes to choose from."""
    if not weights.priced:
        return read_observation(view, workspace.known)
    mask_long_stops(view)
    count = read_observation(view, workspace.known)
    allow_for_stops(view, workspace.known)
    price_cranes(view, workspace.known, workspace.pricing)
    return count


@routine
def _measure_loads(
    view: View, workspace: Workspace, count: int, loads: Array, weights: SharedWeights
) -> float:
    """After `_read_terminal`, which gave `count`. Fill in `loads` from zeros; return the mean quay move."""
    setup, known = view.setup[0], workspace.known
    for truck in known.trucks:
        if truck.to_quay:
            loads[truck.quay].sent[truck.direction] += 1
        if truck.to_yard:
            loads[truck.yard].sent[truck.direction] += 1
            loads[truck.yard].bay_sum += truck.bay
    for quay in range(setup.quays):
        crane = known.cranes[quay]
        loads[quay].shortest_s = setup.time_scale_s * 1e3
        if vessel_is_open(setup, crane):
            for job in known.jobs[quay, : window_of(view, crane)]:
                if job.direction == OUTBOUND:
                    loads[job.source].demand += job.block_count
    for route in known.routes[:count]:
        if route.direction == INBOUND:
            load = loads[route.quay]
            load.shortest_s = min(load.shortest_s, drive_s(view, route.quay, route.yard))
    least_s = 0.02 * setup.time_scale_s  # for where quay moves take next to no time
    unit_s = max(mean_quay_move_s(view, known, 1e-6), least_s)
    _set_slacks(view, known, workspace.pricing, loads, weights, unit_s)
    if weights.priced:
        _add_prices(view, workspace, count, loads, weights, unit_s)
    return unit_s


@allocating_kernel
def survey(view: View, workspace: Workspace, weights: RuleWeights) -> Survey:
    """Read the observation into the workspace's `known` and `pricing`, and forecast the trucks."""
    known = workspace.known
    count = _read_terminal(view, workspace, weights.shared)
    loads = np.zeros(len(known.cranes), CRANE_LOAD)
    unit_s = _measure_loads(view, workspace, count, loads, weights.shared)
    forecast_trucks(view, known)
    route_costs, short = fleet_costs(view, known, count, weights.fleet, unit_s)
    add_quota_costs(view, known, weights.quotas, short, unit_s, route_costs)
    return Survey(loads, route_costs, short, unit_s)


@helper
def block_cost(
    view: View, known: KnownTerminal, route: LegalRoute, loads: Array, weights: SharedWeights, unit_s: float
) -> float:
    """From the trucks sent to the route's block, its gantry's drive and an inbound box's way there."""
    block, load = known.cranes[route.yard], loads[route.yard]
    bay, _ = box_of(view, known, route)
    usual_bay = (block.bay + load.bay_sum) / (1 + load.sent[INBOUND] + load.sent[OUTBOUND])
    gantry_s = abs(bay - usual_bay) * view.setup[0].bay_s
    if route.direction == OUTBOUND:
        return weights.block_trucks_outbound * block.inventory + weights.gantry_outbound * gantry_s / unit_s
    longer_s = drive_s(view, route.quay, route.yard) - loads[route.quay].shortest_s
    cost = weights.block_trucks_inbound * block.inventory + weights.gantry_inbound * gantry_s / unit_s
    cost += weights.longer_drive * longer_s / unit_s + weights.block_demand * load.demand
    return cost
