"""A quay crane's price: what one more second of its idling adds to the vessels' total time, or the makespan.

1. Each crane is projected along its list on mean times, for up to twelve vessels. Its part of a vessel begins
   when the part before it ends, or when the vessel arrives. A stop that is under way counts, and stops that
   are still to come do not.
2. A vessel's cranes share a weight of 1, by a soft maximum of their ends. The scale is 200 s plus 15% of the
   time left. For the makespan, all cranes share one weight, by their last ends.
3. The price is the sum of the crane's shares. A share fades, on the same scale, with the time that the crane
   would stand waiting for that vessel, or an earlier one, anyway.

The observation shows a list's first two vessels. The later ones come from `core/itinerary.py`.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.compiler.references import by_reference
from terminal_env.core.observation import View
from terminal_env.core.observation_layout import ABSENT, unsquash
from terminal_env.core.records import NONE, Array, Record, record
from terminal_env.deciding.lists.read_observation import jobs_left, mean_quay_move_s, vessel_is_open
from terminal_env.deciding.lists.records import KnownCrane, KnownTerminal, Setup
from terminal_env.deciding.lists.stops import stops_for_long

# How uncertain an end is. It allows for stops that nobody foresees.
_SPREAD_S, _SPREAD_SHARE = 200.0, 0.15
_SHARP_SPREAD_S, _SHARP_SPREAD_SHARE = 110.0, 0.02  # the same where no crane ever stops
_VESSELS_AHEAD = 12  # of each crane's list

PricedCrane: TypeAlias = Record
PRICED_CRANE = record(
    price="f8",
    present_share="f8",  # the part of the price that comes from the vessel at hand
    present_slack_s="f8",  # how much sooner than that vessel it would end its part
    slack_s="f8",  # the least idling after which it would be the last crane of one of its vessels
    horizon_s="f8",  # when that vessel would end
    waiting_jobs="i8",  # the jobs on its list whose quay move has not begun
    parts="i8",  # its rows in `Pricing.parts`
)
ProjectedPart: TypeAlias = Record
PROJECTED_PART = record(  # one crane's work on one vessel
    vessel="i8",  # a row of `Pricing.vessels`
    end_s="f8",
    wait_s="f8",  # all that the crane waits for vessels after the one at hand, up to this one
    weight="f8",  # in the soft maximum of the vessel's ends
)
PROJECTED_VESSEL = record(end_s="f8", weight="f8")  # its parts' latest end, and the sum of their weights
PriceSummary: TypeAlias = Record  # of the quay cranes that are working: see `is_working`
PRICE_SUMMARY = record(
    working="i8",  # how many they are
    total_price="f8",
    mean_price="f8",
    highest_price="f8",
    move_s="f8",  # the mean move of all quay cranes
)


@by_reference
class Pricing(NamedTuple):
    cranes: Array  # (quays,) PRICED_CRANE: the result
    summary: Array  # (1,) PRICE_SUMMARY
    parts: Array  # (quays, _VESSELS_AHEAD) PROJECTED_PART
    vessels: Array  # (vessels,) PROJECTED_VESSEL


def new_pricing(view: View) -> Pricing:
    """It fits the view's itinerary, and no other."""
    quays = view.setup[0]["quays"]
    return Pricing(
        np.zeros(quays, PRICED_CRANE),
        np.zeros(1, PRICE_SUMMARY),
        np.zeros((quays, _VESSELS_AHEAD), PROJECTED_PART),
        np.zeros(view.itinerary.parts["vessel"].max(initial=0) + 1, PROJECTED_VESSEL),
    )


@helper
def _spread_s(end_s: float, sharp: bool) -> float:
    if sharp:
        return _SHARP_SPREAD_S + _SHARP_SPREAD_SHARE * end_s
    return _SPREAD_S + _SPREAD_SHARE * end_s


@helper
def _part_at_hand(view: View, quay: int, later_jobs: int) -> int:
    """The row of the itinerary after which about so many jobs follow, or NONE for a crane without work."""
    parts, starts = view.itinerary.parts, view.itinerary.starts
    first, last = starts[quay], starts[quay + 1] - 1
    if last < first:
        return NONE
    if later_jobs <= 0 or first == last:
        return last
    last -= 1
    while first < last:
        middle = (first + last) // 2
        if parts[middle].jobs_after - 0.5 * parts[middle + 1].jobs <= later_jobs:
            last = middle
        else:
            first = middle + 1
    return first


@helper
def _next_arrival_s(view: View, quay: int) -> float:
    """When the vessel after the one at hand arrives. It is negative if that has happened."""
    first = view.layout[0].vessel_next_arrival
    return 0.0 if first == ABSENT else unsquash(view.flat[first + quay], view.setup[0].time_scale_s)


@helper
def _project_crane(view: View, known: KnownTerminal, pricing: Pricing, quay: int) -> None:
    """A vessel's part begins when the part before it ends, or when the vessel arrives."""
    setup, crane, priced = view.setup[0], known.cranes[quay], pricing.cranes[quay]
    later_jobs = priced.waiting_jobs - crane.vessel_jobs
    at_hand = _part_at_hand(view, quay, later_jobs)
    priced.parts = 0
    if at_hand == NONE or priced.waiting_jobs == 0:
        return
    listed = view.itinerary.parts[at_hand : view.itinerary.starts[quay + 1]]
    move_s = crane.move_s
    end_s, wait_s = max(crane.busy_s, crane.ready_s) + crane.vessel_jobs * move_s, 0.0
    for ahead in range(min(len(listed), _VESSELS_AHEAD)):
        if ahead > 0:
            arrival_s = _next_arrival_s(view, quay) + listed[ahead].arrival_s - listed[1].arrival_s
            jobs = (
                listed[ahead].jobs * later_jobs / listed[0].jobs_after
            )  # drawn lists differ from their mean
            wait_s += max(arrival_s - end_s, 0.0)
            end_s = max(end_s, arrival_s) + jobs * move_s
        if setup.by_vessel or priced.parts == 0:  # for the makespan, only a crane's last end counts
            priced.parts += 1
        part = pricing.parts[quay, priced.parts - 1]
        part.vessel = listed[ahead].vessel if setup.by_vessel else 0
        part.end_s, part.wait_s = end_s, wait_s
    if not setup.by_vessel and len(listed) > _VESSELS_AHEAD:
        pricing.parts[quay, 0].end_s += listed[_VESSELS_AHEAD - 1].jobs_after * move_s


@helper
def _weigh_parts(pricing: Pricing, sharp: bool) -> None:
    """The soft maximum of each vessel's ends."""
    for quay in range(len(pricing.cranes)):
        for part in pricing.parts[quay, : pricing.cranes[quay].parts]:
            pricing.vessels[part.vessel].end_s = pricing.vessels[part.vessel].weight = 0.0
    for quay in range(len(pricing.cranes)):
        for part in pricing.parts[quay, : pricing.cranes[quay].parts]:
            pricing.vessels[part.vessel].end_s = max(pricing.vessels[part.vessel].end_s, part.end_s)
    for quay in range(len(pricing.cranes)):
        for part in pricing.parts[quay, : pricing.cranes[quay].parts]:
            vessel = pricing.vessels[part.vessel]
            part.weight = math.exp((part.end_s - vessel.end_s) / _spread_s(vessel.end_s, sharp))
            vessel.weight += part.weight


@helper
def _share(pricing: Pricing, part: ProjectedPart, sharp: bool) -> float:
    """A share fades where the crane would stand waiting for that vessel, or an earlier one, anyway."""
    share = part.weight / pricing.vessels[part.vessel].weight
    if part.wait_s > 0:
        share *= math.exp(-part.wait_s / _spread_s(part.end_s, sharp))
    return share


@helper
def _add_up_shares(pricing: Pricing, quay: int) -> None:
    priced = pricing.cranes[quay]
    priced.price = priced.present_share = 0.0
    priced.present_slack_s = priced.slack_s = priced.horizon_s = 0.0
    for ahead in range(priced.parts):
        part = pricing.parts[quay, ahead]
        vessel = pricing.vessels[part.vessel]
        share = _share(pricing, part, False)
        priced.price += share
        slack_s = vessel.end_s - part.end_s + part.wait_s
        if ahead == 0:
            priced.present_share = share
            priced.present_slack_s = slack_s
        if ahead == 0 or slack_s < priced.slack_s:
            priced.slack_s, priced.horizon_s = slack_s, vessel.end_s


@helper
def is_working(setup: Setup, crane: KnownCrane) -> bool:
    """Has the quay crane any use for trucks now?"""
    return crane.vessel_jobs > 0 and vessel_is_open(setup, crane) and not stops_for_long(setup, crane)


@helper
def price_level(priced: PricedCrane, summary: PriceSummary) -> float:
    """The logarithm of a crane's price against the mean, kept finite for a crane that costs nothing."""
    return math.log((priced.price + 0.05) / (summary.mean_price + 0.05))


@helper
def _summarise(view: View, known: KnownTerminal, pricing: Pricing) -> None:
    summary = pricing.summary[0]
    summary.working = 0
    summary.total_price = summary.highest_price = 0.0
    for quay in range(len(pricing.cranes)):
        if is_working(view.setup[0], known.cranes[quay]):
            summary.working += 1
            summary.total_price += pricing.cranes[quay].price
            summary.highest_price = max(summary.highest_price, pricing.cranes[quay].price)
    summary.mean_price = summary.total_price / max(summary.working, 1)
    summary.move_s = mean_quay_move_s(view, known, 1e-3)


@routine
def price_cranes(view: View, known: KnownTerminal, pricing: Pricing) -> None:
    """After `allow_for_stops`. Fill in the cranes and the summary of `pricing`."""
    quays = view.setup[0].quays
    for quay in range(quays):
        pricing.cranes[quay].waiting_jobs = jobs_left(known.cranes[quay])
    for truck in known.trucks:
        if truck.to_quay:
            pricing.cranes[truck.quay].waiting_jobs += 1
    for quay in range(quays):
        _project_crane(view, known, pricing, quay)
    _weigh_parts(pricing, False)
    for quay in range(quays):
        _add_up_shares(pricing, quay)
    _summarise(view, known, pricing)


@routine
def write_sharp_prices(pricing: Pricing, prices: Array) -> None:
    """After `price_cranes`. Write each crane's price on the narrow scale that is true without stops.

    The price then lies almost wholly with a vessel's last crane. Only rewards use these prices, since a
    policy must not know whether stops will come.
    """
    _weigh_parts(pricing, True)
    for quay in range(len(prices)):
        prices[quay] = 0.0
        for part in pricing.parts[quay, : pricing.cranes[quay].parts]:
            prices[quay] += _share(pricing, part, True)
