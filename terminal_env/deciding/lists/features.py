"""Features of each legal route for lists with windows, vessels or a yard. docs/features.md defines them."""

import math

from terminal_env.compiler.jit import helper, kernel, routine
from terminal_env.core.observation import View
from terminal_env.core.records import IDLE, INBOUND, NONE, OUTBOUND, PARKED, YARD, Record
from terminal_env.deciding.columns import FEATURE_COUNT, SHARED_FROM, capped, soften
from terminal_env.deciding.lists.competition import share_out_trucks
from terminal_env.deciding.lists.forecast import forecast_trucks, lifts_s, project_others, try_route
from terminal_env.deciding.lists.present import IN_TIME_S, ROOM, Present, drive_s, read_present, window_of
from terminal_env.deciding.workspace import Workspace

_DECAY = 0.8  # of a job's weight, for each place down its list


@helper
def _weigh_sources(view: View, present: Present, unit_s: float) -> None:
    """Where the coming jobs begin, and where trucks will be free."""
    for crane in present.cranes:
        crane.supply, crane.supply_s, crane.deliveries, crane.onward_s = 0.0, 8 * unit_s, 0.0, -1.0
    for truck in present.trucks:
        if truck.phase != IDLE and truck.phase != PARKED:
            present.cranes[truck.sink].deliveries += 1
    for quay in range(view.setup[0].quays):
        crane = present.cranes[quay]
        for depth in range(crane.shown if crane.ready_s < 8 * unit_s else 0):
            source = present.cranes[present.jobs[quay, depth].source]
            source.supply += 1.0 if depth < 4 else 0.5
            source.supply_s = min(source.supply_s, 0.1 * unit_s * abs(depth - 2))


@helper
def _survey_sink(view: View, present: Present, sink: int, unit_s: float) -> None:
    crane, supply, deliveries = present.cranes[sink], 0.0, 0.0
    crane.onward_s = 8 * unit_s
    for number in range(len(present.cranes)):
        other = present.cranes[number]
        crane.onward_s = min(crane.onward_s, drive_s(view, sink, number) + other.supply_s)
        nearness = max(1 - 3.0 * view.travel_time[sink, number], 0.0)
        supply += nearness * other.supply
        deliveries += nearness * other.deliveries
    crane.surplus = (supply - deliveries) / (supply + deliveries + 2)


@helper
def _rank_cranes(view: View, present: Present) -> None:
    """A crane's lag is how much sooner it would finish than its vessel does."""
    setup = view.setup[0]
    quays = present.cranes[: setup.quays]
    for crane in quays:
        crane.vessel_s = 0.0
        for other in quays:
            if other.vessel_jobs and (other.group == crane.group or not setup.by_vessel):
                crane.vessel_s = max(crane.vessel_s, _finish_s(setup, other))
        crane.lag_s = max(crane.vessel_s - _finish_s(setup, crane), 0.0)


@helper
def _finish_s(setup: Record, crane: Record) -> float:
    later = crane.quota[INBOUND] + crane.quota[OUTBOUND] - crane.vessel_jobs
    if setup.by_vessel or later <= 0:
        return crane.finish_s
    return max(crane.finish_s, crane.next_ready_s) + later * crane.mean_s[INBOUND]


@routine
def _summarise(view: View, workspace: Workspace, count: int) -> None:
    setup, present, summary = view.setup[0], workspace.present, workspace.summary[0]
    active = move_s = inventory = vessel_s = late_s = trip_s = left = 0.0
    for route in present.routes[:count]:
        block = present.cranes[route.yard]
        trip_s += 1.7 * drive_s(view, route.quay, route.yard) + lifts_s(setup, block, route.direction, 1)
    for quay in range(setup.quays):
        crane = present.cranes[quay]
        move_s += 0.5 * (crane.mean_s[INBOUND] + crane.mean_s[OUTBOUND]) / setup.quays
        left += crane.quota[INBOUND] + crane.quota[OUTBOUND]
        if crane.shown and crane.ready_s <= setup.lead_s + 1:
            active, inventory, vessel_s = active + 1, inventory + crane.inventory, vessel_s + crane.vessel_s
            late_s += present.jobs[quay, 0].other_arrival_s - present.jobs[quay, 0].need_s
    active, trip_s = max(active, 1.0), trip_s / count + setup.usual_gantry_s + move_s
    summary.unit_s = max(0.5 * move_s + 0.12 * trip_s, 1e-3)
    summary.quay_inventory, summary.quay_finish_s = inventory / active, vessel_s / active
    # Above 0, the trucks could not keep the working cranes busy even if they never waited.
    summary.pressure = math.tanh(math.log(max(trip_s * active, 1e-3) / max(move_s * setup.trucks, 1e-3)))
    summary.ending = 1 / (1 + left / setup.trucks / 2)
    shared = workspace.list_rows[0]
    shared.scarcity, shared.closing = 2 * summary.pressure, 2 * summary.ending
    shared.lateness = soften(late_s / active, 2 * summary.unit_s)
    shared.window, shared.passing = 1 - 2 / (1 + setup.dispatch_window), setup.quay_window > 1
    shared.any_order, shared.lifts_ahead, shared.by_vessel = not setup.strict, setup.instant, setup.by_vessel
    shared.yard_noise = soften(setup.usual_gantry_s, 0.25 * summary.unit_s) / 2
    shared.open = 1.0


@helper
def _describe_block(view: View, workspace: Workspace, route: Record, arrival_s: float, row: Record) -> None:
    """Who else wants the route's block, about when the deciding truck would be there."""
    setup, present, per_unit = view.setup[0], workspace.present, 1 / workspace.summary[0].unit_s
    bay, others, own, away, rush = present.jobs[route.quay, route.depth].bay, 0.0, 0.0, 0.0, 0.0
    for quay in range(setup.quays):
        crane, weight = present.cranes[quay], 1.0
        for depth in range(crane.shown if crane.ready_s <= setup.lead_s + 1 else 0):
            job = present.jobs[quay, depth]
            for index in range(job.block_count):
                if job.blocks[index] == route.yard:
                    away += weight / job.block_count * abs(job.bay - bay) * (1 + job.direction)
                    if job.direction == OUTBOUND and quay != route.quay:
                        others += _nearness(_wanted_s(view, present, quay, depth) - arrival_s, 0.5 * per_unit)
                    elif job.direction == OUTBOUND and depth > route.depth:
                        own += _DECAY ** (depth - route.depth)
            weight *= _DECAY
    number = present.cranes[route.yard].first
    while number != NONE:
        truck = present.trucks[number]
        rush += truck.direction * _nearness(truck.yard_arrival_s - arrival_s, 0.7 * per_unit)
        number = truck.behind[YARD]
    row.block_demand, row.block_own_demand, row.block_rush = capped(others), capped(0.7 * own), capped(rush)
    row.block_conflict = capped(away / setup.bays)


@helper
def _nearness(apart_s: float, per_span: float) -> float:
    return 1 / (1 + 0.5 * abs(apart_s) * per_span) ** 2


@helper
def _wanted_s(view: View, present: Present, quay: int, depth: int) -> float:
    """When an outbound job wants a truck at its block. Beyond the window, jobs follow at the crane's pace."""
    crane, timed = present.cranes[quay], min(depth, window_of(view, present.cranes[quay]) - 1)
    need_s = present.jobs[quay, timed].need_s + (depth - timed - 1) * crane.mean_s[OUTBOUND]
    return need_s - drive_s(view, present.jobs[quay, depth].source, quay)


@helper
def _next_lead_s(view: View, present: Present, quay: int) -> float:
    """From the block to the quay, for the job that a dispatch brings into the window."""
    crane, window = present.cranes[quay], view.setup[0].dispatch_window
    if window >= crane.shown or present.jobs[quay, window].direction == INBOUND:
        return 0.0
    source = present.jobs[quay, window].source
    return present.cranes[source].mean_s[OUTBOUND] + drive_s(view, source, quay)


@helper
def _describe_route(view: View, workspace: Workspace, route: Record, row: Record) -> None:
    present, summary = workspace.present, workspace.summary[0]
    crane, block = present.cranes[route.quay], present.cranes[route.yard]
    job, trip, per_unit = (
        present.jobs[route.quay, route.depth],
        try_route(view, present, route),
        1 / summary.unit_s,
    )
    sink = route.yard if route.direction == INBOUND else route.quay
    if present.cranes[sink].onward_s < 0:
        _survey_sink(view, present, sink, summary.unit_s)
    shortest_s = trip.loaded_s
    for index in range(job.block_count if route.direction == INBOUND else 0):
        shortest_s = min(shortest_s, drive_s(view, route.quay, job.blocks[index]))
    skipped_s = 0.0
    for skipped in present.jobs[route.quay, : route.depth]:
        skipped_s += max(skipped.other_arrival_s - skipped.need_s, 0.0)
    late_s = max(-trip.slack_s, 0.0)
    gain = soften(max(job.other_arrival_s - job.need_s, 0.0) - late_s, 2 * summary.unit_s)
    critical = 1 / (1 + crane.lag_s / (2 * summary.unit_s + 0.03 * crane.vessel_s))

    row.empty_drive, row.loaded_drive = capped(trip.empty_s * per_unit), capped(trip.loaded_s * per_unit)
    row.longer_drive = capped((trip.loaded_s - shortest_s) * per_unit)
    row.empty_regret = capped((job.other_empty_s - trip.empty_s) * per_unit)
    row.onward_drive, row.sink_supply = (
        present.cranes[sink].onward_s * per_unit,
        3 * present.cranes[sink].surplus,
    )
    row.block_wait, row.block_delay = (
        capped(trip.yard_wait_s * per_unit),
        capped(trip.yard_delay_s * per_unit),
    )
    row.gantry, row.block_trucks = capped(2 * trip.gantry_s * per_unit), capped(0.5 * block.inventory)
    _describe_block(view, workspace, route, trip.yard_arrival_s, row)
    row.gate_queue = min(block.gate_queue, 2)
    row.other_drive = present.claims[IN_TIME_S, job.column] * per_unit
    row.takers = capped(-math.log(present.claims[ROOM, job.column]))
    row.early = capped(max(trip.slack_s, 0.0) * per_unit)
    row.urgency = -soften(trip.slack_s - summary.unit_s, 0.5 * summary.unit_s)
    row.gain, row.skipped_late = gain, soften(skipped_s, 2 * summary.unit_s)
    row.depth = soften(route.depth, 2.0)
    row.next_lead = capped(0.5 * _next_lead_s(view, present, route.quay) * per_unit)
    row.crane_trucks = capped(0.5 * (crane.inventory - summary.quay_inventory))
    row.lag, row.lag_share = (
        soften(crane.lag_s, 3 * summary.unit_s),
        4 * crane.lag_s / max(crane.vessel_s, 1e-3),
    )
    row.critical_urgency = critical * row.urgency
    row.vessel_work = (
        4 * (crane.vessel_s - summary.quay_finish_s) / max(crane.vessel_s + summary.quay_finish_s, 1e-3)
    )
    row.is_outbound = route.direction
    row.closing_trip = capped(summary.ending * trip.done_s * per_unit)


@kernel
def list_features(view: View, workspace: Workspace) -> int:
    """Fill the workspace's `features` and `actions` for the legal routes, and return how many there are."""
    present = workspace.present
    count = read_present(view, present)
    if count == 0:
        return 0
    forecast_trucks(view, present)
    project_others(view, present)
    _rank_cranes(view, present)
    _summarise(view, workspace, count)
    _weigh_sources(view, present, workspace.summary[0].unit_s)
    share_out_trucks(view, present, workspace.summary[0].unit_s)
    for number in range(count):
        for feature in range(SHARED_FROM, FEATURE_COUNT):
            workspace.features[number, feature] = workspace.features[0, feature]
        _describe_route(view, workspace, present.routes[number], workspace.list_rows[number])
        workspace.actions[number] = present.routes[number].action
    return count
