"""The features for quotas: 40 numbers for each legal route, from the observation alone.

The unit of time is half of a usual quay move plus loaded drive. Waits are forecast from the trucks that are
already bound for each crane.

empty, loaded: the two drives.
source_wait, sink_wait: the truck's expected wait at each end.
source_delay, sink_delay: the delay that it causes to the trucks already bound there.
onward: the drive from the sink to the nearest source of work.
approach: the drive to the source from the nearest sink.
detour: the loaded drive, less the usual one for that yard crane.
outbound: 1 for an outbound route.
direction_surplus: how many more jobs this direction has left than the other.
quay_idle, quay_slack: the quay crane's idle time before this move, and after it.
quay_backlog: the quay crane's queue, against the shortest.
quay_lag, quay_share: how much less work it has left than the busiest, as a time and as a share.
quay_balance, quay_surplus: its excess of jobs in this direction, as a share and as a count.
quay_inventory: its inventory, against the mean.
quay_deliveries: the trucks that will become idle there.
yard_inventory: the yard crane's inventory.
yard_share: its quota, against the mean.
yard_surplus: the excess of work near it.
pressed_lag, pressed_backlog, pressed_idle, pressed_travel: `quay_lag`, `quay_backlog`, `quay_idle` and
    `empty` + `detour`, weighted by how far the quay is the bottleneck.
ending_duration, ending_remoteness: near the episode's end, the job's length and its yard crane's distance.
overrun: how far the job would push the finish.

The rest are the same for all routes of a decision.

pressure: whether the quay or the trucks are the bottleneck.
ending, opening: how near the episode is to its end, and to its start.
trucks_per_quay, handling_share, instant, strict, work_lists, few_quays: the kind of terminal.
legal: always 1.
"""

import math

import numpy as np

from terminal_env.compiler.jit import helper, kernel, routine
from terminal_env.core.observation import View, any_legal
from terminal_env.core.observation_layout import LIST_DEPTH, whole
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, QUOTAS, Array, Record
from terminal_env.core.routes import route_number, swap_if_outbound
from terminal_env.deciding.columns import capped, soften
from terminal_env.deciding.quotas.forecast import forecast, try_visit
from terminal_env.deciding.workspace import Workspace


@helper
def _weigh_sources(view: View, outlook: Array) -> None:
    """How much work each crane offers to an idle truck (supply), and how much ends there (demand)."""
    setup = view.setup[0]
    for number in range(len(outlook)):
        offered = INBOUND if number < setup.quays else OUTBOUND
        outlook[number].supply = outlook[number].quota[offered] if setup.work == QUOTAS else 0.0
        outlook[number].demand = outlook[number].quota[1 - offered]
    for quay in range(len(view.list_sources)):
        for ahead in range(LIST_DEPTH):
            source = whole(view.list_sources[quay, ahead], len(outlook)) - 1
            if source != NONE:
                outlook[source].supply += 0.6**ahead
    for crane in outlook:  # a job that is further down a list counts as further away
        crane.supply_distance = 0.5 * max(1 - crane.supply, 0.0) if crane.supply > 0 else 1.0


@helper
def _survey_geography(view: View, outlook: Array) -> None:
    setup = view.setup[0]
    scale_s = setup.time_scale_s
    for number in range(len(outlook)):
        crane = outlook[number]
        onward = approach = 1.0
        near_supply = near_demand = 0.0
        for other in range(len(outlook)):
            away, neighbour = view.travel_time[number, other], outlook[other]
            onward = min(onward, away + neighbour.supply_distance)
            approach = min(approach, view.travel_time[other, number] + (neighbour.demand == 0))
            nearness = max(1 - 2.5 * away, 0.0)
            near_supply += nearness * neighbour.supply
            near_demand += nearness * neighbour.demand
        crane.onward_s, crane.approach_s = onward * scale_s, approach * scale_s
        crane.surplus = (near_supply - near_demand) / (near_supply + near_demand + 2)
        if number >= setup.quays:
            for direction in range(2):
                total, weights = 0.0, 1e-9
                for quay in range(setup.quays):
                    source, sink = swap_if_outbound(direction, quay, number)
                    total += outlook[quay].quota[direction] * view.travel_time[source, sink]
                    weights += outlook[quay].quota[direction]
                crane.usual_s[direction] = total / weights * scale_s


@routine
def _summarise(view: View, workspace: Workspace) -> None:
    """Estimate when the quay and the trucks would each finish, and which of them holds the other up."""
    setup, outlook, summary = view.setup[0], workspace.outlook, workspace.summary[0]
    truck_work_s = forecast(view, outlook, workspace.visits)
    _weigh_sources(view, outlook)
    _survey_geography(view, outlook)
    summary.left[INBOUND] = summary.left[OUTBOUND] = summary.quay_finish_s = summary.quay_inventory = 0.0
    summary.quay_free_s = np.inf
    quay_work_s = quay_approach_s = loaded_s = active = 0.0
    for quay in outlook[: setup.quays]:
        work_s = quay.quota[INBOUND] * quay.mean_s[INBOUND] + quay.quota[OUTBOUND] * quay.mean_s[OUTBOUND]
        quay.finish_s = work_s + quay.free_s
        if quay.quota[INBOUND] + quay.quota[OUTBOUND] > 0:
            active += 1
            quay_work_s += work_s
            quay_approach_s += quay.quota[INBOUND] * quay.approach_s
            summary.left[INBOUND] += quay.quota[INBOUND]
            summary.left[OUTBOUND] += quay.quota[OUTBOUND]
            summary.quay_inventory += quay.inventory
            summary.quay_finish_s = max(summary.quay_finish_s, quay.finish_s)
            summary.quay_free_s = min(summary.quay_free_s, quay.free_s)
    summary.quay_inventory /= active
    for direction in range(2):
        weights, servers, travel_s, other_s = 1e-9, 1e-9, 0.0, 0.0
        for yard in outlook[setup.quays :]:
            quota = yard.quota[direction]
            weights += quota
            servers += quota > 0
            travel_s += quota * yard.usual_s[direction]
            other_s += quota * ((not setup.instant) * yard.mean_s[direction] + direction * yard.approach_s)
        summary.usual_s[direction], summary.yard_quota[direction] = travel_s / weights, weights / servers
        loaded_s += summary.left[direction] * travel_s / weights
        truck_work_s += summary.left[direction] * other_s / weights
    left = summary.left[INBOUND] + summary.left[OUTBOUND]
    # Boxes without a partner in the other direction cost an empty drive back.
    unpaired = abs(summary.left[INBOUND] - summary.left[OUTBOUND]) / left
    truck_work_s += loaded_s * (1 + unpaired) + quay_approach_s + (not setup.instant) * quay_work_s
    truck_finish_s = truck_work_s / setup.trucks
    summary.unit_s = max((quay_work_s + loaded_s) / left / 2, 1e-3)
    summary.finish_s = max(truck_finish_s, summary.quay_finish_s)
    summary.pressure = 1 / (1 + (1.15 * truck_finish_s / max(summary.quay_finish_s, 1e-3)) ** 6)
    summary.ending = 1 / (1 + left / setup.trucks / 2)

    shared = workspace.pattern[0]
    shared.pressure, shared.ending = 2 * summary.pressure - 1, 2 * summary.ending
    shared.opening = max(1 - (setup.jobs[INBOUND] + setup.jobs[OUTBOUND] - left) / setup.trucks / 2, 0.0)
    shared.trucks_per_quay = math.log(setup.trucks / active / 3)
    shared.handling_share = quay_work_s / left / summary.unit_s - 1
    shared.instant, shared.strict, shared.work_lists = setup.instant, setup.strict, setup.work != QUOTAS
    shared.few_quays, shared.legal = 2 / (active + 1), 1.0


@helper
def _describe_quay(setup: Record, summary: Record, direction: int, quay: Record, row: Record) -> None:
    """The features that the yard crane does not change."""
    unit_s, other = summary.unit_s, 1 - direction
    surplus = quay.quota[direction] - quay.quota[other]
    row.outbound = direction
    row.direction_surplus = soften(summary.left[direction] - summary.left[other], setup.trucks)
    row.quay_backlog = soften(quay.free_s - summary.quay_free_s, 2 * unit_s)
    row.quay_lag = soften(summary.quay_finish_s - quay.finish_s, 2 * unit_s)
    row.quay_share = 4 * (1 - quay.finish_s / max(summary.quay_finish_s, 1e-3))
    row.quay_balance = 2 * surplus / (quay.quota[direction] + quay.quota[other] + 2)
    row.quay_surplus = soften(surplus, 3.0)
    row.quay_inventory = capped(0.5 * (quay.inventory - summary.quay_inventory))
    row.quay_deliveries = capped(0.5 * quay.deliveries)
    row.pressed_lag = summary.pressure * row.quay_lag
    row.pressed_backlog = summary.pressure * row.quay_backlog


@helper
def _describe_route(
    view: View, workspace: Workspace, direction: int, quay: int, yard_number: int, row: Record
) -> None:
    setup, summary, yard = view.setup[0], workspace.summary[0], workspace.outlook[yard_number]
    source_number, sink_number = swap_if_outbound(direction, quay, yard_number)
    source, sink = workspace.outlook[source_number], workspace.outlook[sink_number]
    per_unit = 1 / summary.unit_s
    empty_s = view.deciding_travel[source_number] * setup.time_scale_s
    loaded_s = view.travel_time[source_number, sink_number] * setup.time_scale_s
    arrival_s = empty_s + source.wait_s + source.mean_s[direction] + loaded_s
    in_list_order = setup.strict and direction == OUTBOUND
    wait_s, delay_s, idle_s, slack_s = try_visit(
        setup, sink, workspace.visits, arrival_s, sink.mean_s[direction], False, in_list_order
    )
    done_s = arrival_s + wait_s + sink.mean_s[direction]
    if direction == INBOUND:
        idle_s, slack_s = source.idle_s, source.slack_s
    mean_quota, usual_s = summary.yard_quota[direction], yard.usual_s[direction]

    row.empty, row.loaded = capped(empty_s * per_unit), capped(loaded_s * per_unit)
    row.source_wait, row.sink_wait = capped(source.wait_s * per_unit), capped(wait_s * per_unit)
    row.source_delay, row.sink_delay = capped(source.delay_s * per_unit), capped(delay_s * per_unit)
    row.onward, row.approach = capped(sink.onward_s * per_unit), capped(source.approach_s * per_unit)
    row.detour = capped((loaded_s - usual_s) * per_unit)
    row.quay_idle, row.quay_slack = min(idle_s * per_unit, 4.0), min(slack_s * per_unit, 1.5)
    row.yard_inventory = capped(0.5 * yard.inventory)
    row.yard_share = capped(2 * (yard.quota[direction] - mean_quota) / (mean_quota + 1))
    row.yard_surplus = 3 * (yard.surplus if direction == INBOUND else -yard.surplus)
    row.pressed_idle = summary.pressure * row.quay_idle
    row.pressed_travel = capped(summary.pressure * (row.empty + row.detour))
    row.ending_duration = capped(summary.ending * done_s * per_unit)
    row.ending_remoteness = capped(3 * summary.ending * (usual_s - summary.usual_s[direction]) * per_unit)
    row.overrun = capped(max((done_s - summary.finish_s) * per_unit + 1, 0.0))


@kernel
def route_features(view: View, workspace: Workspace) -> int:
    """Fill the workspace's `features` and `actions` for the legal routes, and return how many there are."""
    setup, cranes = view.setup[0], len(workspace.outlook)
    if not any_legal(view):
        return 0
    _summarise(view, workspace)
    for number in range(cranes):
        crane = workspace.outlook[number]
        direction = INBOUND if number < setup.quays else OUTBOUND
        if crane.quota[direction] > 0:
            empty_s = view.deciding_travel[number] * setup.time_scale_s
            in_list_order = setup.strict and direction == INBOUND
            crane.wait_s, crane.delay_s, crane.idle_s, crane.slack_s = try_visit(
                setup, crane, workspace.visits, empty_s, crane.mean_s[direction], True, in_list_order
            )
    count = 0
    for direction in range(2):
        for quay in range(setup.quays):
            _describe_quay(
                setup, workspace.summary[0], direction, workspace.outlook[quay], workspace.pattern[0]
            )
            for yard in range(setup.quays, cranes):
                action = route_number(setup, direction, quay, yard)
                if view.legal[action]:
                    workspace.rows[count] = workspace.pattern[0]
                    _describe_route(view, workspace, direction, quay, yard, workspace.rows[count])
                    workspace.actions[count] = action
                    count += 1
    return count
