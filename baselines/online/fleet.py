"""What a route costs the fleet: the truck time that it wastes, and that it saves by freeing held trucks.

The *shortage* is the share of their time that the working quay cranes must stand, because the fleet cannot
keep up with them. The greater it is, the less it matters which crane waits, and the more a truck's time does.
All four fitted rules add this cost to their own. It counts in the unit of time that the rule gives.
"""

import math
from typing import TypeAlias

import numpy as np

from baselines.online.skips import HOLDUP, Holdup, find_holdups
from terminal_env.compiler.jit import allocating_kernel, helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import OUTBOUND, Array, Record, record
from terminal_env.deciding.lists.forecast import lifts_s
from terminal_env.deciding.lists.prices import is_working
from terminal_env.deciding.lists.read_observation import drive_s, empty_drive_s, mean_quay_move_s
from terminal_env.deciding.lists.records import KnownTerminal, LegalRoute

FleetWeights: TypeAlias = Record
FLEET_GUESS = {
    "skip_wait": 0.1,  # the cost of the truck's wait at the quay for the jobs that it skips
    "frees_trucks": 0.1,  # the gain for the `held_s` of the trucks that wait for the job
    # These count in proportion to the square of the shortage.
    "short_skip_wait": 2.0,
    "short_frees_trucks": 3.0,
    "short_skip_risk": 1.0,  # for a round trip for each job that it awaits, since no truck is bound to come
    "short_empty": 2.0,  # for its empty drive
    "short_early": 1.0,  # for its wait at the quay
    "short_lead": 0.0,  # for an outbound job's time from the block to the quay
    "short_outbound": 0.0,  # for any outbound job
    "short_trucks": 0.0,  # for each truck that the quay crane has
    "short_vessel": 0.5,  # for the logarithm of the jobs that its vessel still needs
}
FLEET_LISTS_ONLY = (
    "skip_wait", "frees_trucks", "short_skip_wait", "short_frees_trucks", "short_skip_risk", "short_vessel",
)  # fmt: skip
FLEET_WEIGHTS = record(**dict.fromkeys(FLEET_GUESS, "f4"))


@routine
def _round_trip_s(view: View, known: KnownTerminal, count: int, move_s: float) -> float:
    """The mean over the legal routes. An empty drive is taken to be 0.7 of a loaded one."""
    setup = view.setup[0]
    total_s = 0.0
    for route in known.routes[:count]:
        total_s += 1.7 * drive_s(view, route.quay, route.yard)
        total_s += lifts_s(setup, known.cranes[route.yard], route.direction, 1)
    return total_s / max(count, 1) + setup.usual_gantry_s + move_s


@helper
def _working_cranes(view: View, known: KnownTerminal) -> int:
    setup = view.setup[0]
    working = 0
    for crane in known.cranes[: setup.quays]:
        if is_working(setup, crane):
            working += 1
    return max(working, 1)


@routine
def _size_vessels(view: View, known: KnownTerminal, sizes: Array) -> None:
    """For each vessel's first crane, the logarithm of its jobs. For the makespan, no vessel comes first."""
    setup = view.setup[0]
    if not setup.by_vessel:
        return
    for crane in known.cranes[: setup.quays]:
        sizes[crane.group] += crane.vessel_jobs
    for quay in range(setup.quays):
        sizes[quay] = math.log(1 + sizes[quay])


@helper
def _skip_cost(
    holdup: Holdup, ready_s: float, weights: FleetWeights, short: float, trip_s: float, unit_s: float
) -> float:
    """Of the jobs that the truck skips, and the trucks that it frees. It could be served from `ready_s`."""
    wait_s = max(holdup.released_s - ready_s, 0.0)
    cost_s = (weights.skip_wait + short * weights.short_skip_wait) * wait_s
    cost_s += short * weights.short_skip_risk * holdup.awaited * trip_s
    cost_s -= (weights.frees_trucks + short * weights.short_frees_trucks) * holdup.held_s
    return cost_s / unit_s


@helper
def _shortage_cost(
    known: KnownTerminal,
    route: LegalRoute,
    empty_s: float,
    vessel_sizes: Array,
    weights: FleetWeights,
    unit_s: float,
) -> float:
    """At the greatest shortage."""
    crane, job = known.cranes[route.quay], known.jobs[route.quay, route.depth]
    early_s = max(job.need_s - empty_s - job.lead_s, 0.0)
    times_s = weights.short_empty * empty_s + weights.short_early * early_s + weights.short_lead * job.lead_s
    cost = times_s / unit_s + weights.short_trucks * crane.inventory
    cost += weights.short_vessel * vessel_sizes[crane.group]
    if route.direction == OUTBOUND:
        cost += weights.short_outbound
    return cost


@allocating_kernel
def fleet_costs(
    view: View, known: KnownTerminal, count: int, weights: FleetWeights, unit_s: float
) -> tuple[Array, float]:
    """After `forecast_trucks`. The cost of each of the `count` legal routes, and the shortage's square."""
    setup = view.setup[0]
    move_s = mean_quay_move_s(view, known, 1e-3)
    trip_s = _round_trip_s(view, known, count, move_s)
    working = _working_cranes(view, known)
    short = max(1 - setup.trucks * move_s / (working * trip_s), 0.0) ** 2

    holdups = np.zeros(known.jobs.shape, HOLDUP)
    find_holdups(view, known, holdups, trip_s, working)
    vessel_sizes = np.zeros(setup.quays)
    _size_vessels(view, known, vessel_sizes)

    costs = np.empty(count)
    for number in range(count):
        route = known.routes[number]
        job = known.jobs[route.quay, route.depth]
        empty_s = empty_drive_s(view, route)
        ready_s = max(empty_s + job.lead_s, job.need_s)
        costs[number] = _skip_cost(holdups[route.quay, route.depth], ready_s, weights, short, trip_s, unit_s)
        costs[number] += short * _shortage_cost(known, route, empty_s, vessel_sizes, weights, unit_s)
    return costs, short
