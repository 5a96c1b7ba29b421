"""The multipliers of the trucks' lower bound: the duals of a linear programme for the flow of trucks.

The bound holds for any multipliers, so this programme may use mean times and leave out rare jobs.
"""

from typing import NamedTuple

import numpy as np

from terminal_env.core.records import INBOUND, OUTBOUND, Array
from terminal_env.schedules.instance import Instance

_MOST_GROUPS = 3000


class Duals(NamedTuple):
    """What each of these is worth, in seconds of a truck's time."""

    quota: Array  # (cranes,): of one more job that must end there; zero with work lists
    place: Array  # (cranes,): of a truck that is idle there
    start: float  # of a truck's first job
    end: float  # of its last


def truck_flow_duals(
    instance: Instance, start_slots_s: dict[int, Array], end_slots_s: dict[int, Array], unused_s: float
) -> Duals:
    from scipy import optimize, sparse  # slow to import, and an environment does not need it

    cranes, trucks, terminal = len(instance.crane_names), instance.trucks, instance.model.terminal
    set_of_job, members = instance.sink_sets
    groups, sizes = np.unique(set_of_job * cranes + instance.source, return_counts=True)
    kept = np.argsort(-sizes, kind="stable")[:_MOST_GROUPS]
    sizes, (sets, group_source) = sizes[kept], np.divmod(groups[kept], cranes)
    sources, sinks = np.array(list(start_slots_s)), np.array(list(end_slots_s))
    ending = np.where(np.arange(cranes) < instance.quay_cranes, OUTBOUND, INBOUND)
    distributions = terminal.specs["distribution"][np.arange(cranes), ending]
    sink_s = np.zeros(cranes) if instance.instant else terminal.distributions["mean_s"][distributions]

    # The equations, in blocks: trucks at each place, each quota, trucks to each source, starts, ends, groups.
    place, quota, fetched, started = (block * cranes for block in range(4))
    ended, grouped = started + 1, started + 2
    quota_weight = 0 if instance.work_lists else 1  # with lists, the quotas' equations read 0 = 0
    totals = np.concatenate([
        np.zeros(cranes), quota_weight * instance.quota[np.arange(cranes), ending],
        np.bincount(group_source, sizes, cranes), [trucks, trucks], sizes,
    ])  # fmt: skip
    costs: list[Array] = []
    limits: list[Array] = []
    entries: list[Array] = []

    def add_flows(cost_s: Array, limit: float, *terms: tuple[Array | int, float]) -> None:
        columns = sum(map(len, costs)) + np.arange(len(cost_s))
        entries.extend(np.array(np.broadcast_arrays(factor, rows, columns), float) for rows, factor in terms)
        costs.append(cost_s)
        limits.append(np.full(len(cost_s), limit))

    def first_slots(slots_s: dict[int, Array]) -> tuple[Array, Array]:
        few = [seconds[: 6 + 4 * trucks // instance.quay_cranes] for seconds in slots_s.values()]
        return np.repeat(list(slots_s), [len(seconds) for seconds in few]), np.concatenate(few)

    group, column = np.nonzero(members[sets][:, sinks])
    sink = sinks[column]
    loaded_s = instance.travel_s[group_source[group], sink] + sink_s[sink]
    add_flows(loaded_s, np.inf, (grouped + group, 1), (place + sink, 1), (quota + sink, quota_weight))
    origin, goal = np.repeat(sinks, len(sources)), np.tile(sources, len(sinks))
    add_flows(instance.travel_s[origin, goal], np.inf, (place + origin, -1), (fetched + goal, 1))
    crane, seconds = first_slots(start_slots_s)
    add_flows(seconds, 1, (fetched + crane, 1), (started, 1))
    crane, seconds = first_slots(end_slots_s)
    add_flows(seconds, 1, (place + crane, -1), (ended, 1))
    add_flows(np.array([unused_s]), np.inf, (started, 1), (ended, 1))

    factors, rows, columns = np.concatenate(entries, axis=1)
    upper = np.concatenate(limits)
    matrix = sparse.csc_array((factors, (rows.astype(int), columns.astype(int))), (len(totals), len(upper)))
    bounds = np.column_stack([np.zeros(len(upper)), upper])
    # HiGHS's presolve can stall on a large terminal's programme, and gains nothing on a small one.
    options = {"presolve": False}
    result = optimize.linprog(np.concatenate(costs), A_eq=matrix, b_eq=totals, bounds=bounds, options=options)
    duals = result.eqlin.marginals if result.success else np.zeros(len(totals))
    return Duals(quota_weight * duals[quota:fetched], duals[place:quota], duals[started], duals[ended])
