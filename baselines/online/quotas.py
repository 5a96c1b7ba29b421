"""What `pooled`, `inventory` and `matching` add to a route's cost on quotas.

There a truck may always choose its direction. One that follows a discharge with a load, and a load with a
discharge, never crosses the terminal empty. A crane can go on pairing them only while it has both left.
"""

from typing import TypeAlias

import numpy as np

from baselines.online.has import preferred_direction
from terminal_env.compiler.jit import allocating_kernel, routine
from terminal_env.core.observation import View
from terminal_env.core.records import QUOTAS, Array, Record, record
from terminal_env.deciding.lists.read_observation import drive_s, empty_drive_s, jobs_left
from terminal_env.deciding.lists.records import KnownTerminal

QuotaWeights: TypeAlias = Record
QUOTA_GUESS = {
    "unpaired": 0.5,  # the cost of an empty drive between the quay and the yard, beyond that of its length
    "short_unpaired": 3.0,  # and more of it, in proportion to the square of the shortage of trucks
    "detour": 0.5,  # the cost of the loaded drive, less the usual one for that block and direction
    "short_detour": 3.0,
    "balance": 1.0,  # the gain for the quay crane's excess of jobs in this direction, as a share
}
QUOTA_WEIGHTS = record(**dict.fromkeys(QUOTA_GUESS, "f4"))


@routine
def _find_usual_drives(view: View, known: KnownTerminal, usual_s: Array) -> None:
    """By direction and block, the mean drive to the quay's remaining jobs. Every block's quota gets used."""
    quays = view.setup[0].quays
    for direction in range(2):
        for yard in range(quays, len(known.cranes)):
            total_s, jobs = 0.0, 0
            for quay in range(quays):
                quota = known.cranes[quay].quota[direction]
                total_s += quota * drive_s(view, quay, yard)
                jobs += quota
            usual_s[direction, yard] = total_s / max(jobs, 1)


@allocating_kernel
def add_quota_costs(
    view: View, known: KnownTerminal, weights: QuotaWeights, short: float, unit_s: float, costs: Array
) -> None:
    """`costs` has one number for each legal route, and `short` is the square of the shortage."""
    if view.setup[0].work != QUOTAS:
        return
    usual_s = np.empty((2, len(known.cranes)))
    _find_usual_drives(view, known, usual_s)
    paired_direction = preferred_direction(view)
    for number in range(len(costs)):
        route = known.routes[number]
        crane = known.cranes[route.quay]
        excess = crane.quota[route.direction] - crane.quota[1 - route.direction]
        cost = -weights.balance * 2 * excess / (jobs_left(crane) + 2)
        detour_s = drive_s(view, route.quay, route.yard) - usual_s[route.direction, route.yard]
        cost += (weights.detour + weights.short_detour * short) * detour_s / unit_s
        if route.direction != paired_direction:
            cost += (weights.unpaired + weights.short_unpaired * short) * empty_drive_s(view, route) / unit_s
        costs[number] += cost
