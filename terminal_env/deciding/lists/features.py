"""The features for lists: 40 numbers for each legal route.

The unit of time is half a quay move plus 0.12 of a usual round trip. The features rest on a forecast on mean
times: when each truck will be free, when each quay crane can begin each job in its window, and which other
truck would take the job if this one did not.

empty_drive, loaded_drive: the two drives.
longer_drive: the loaded drive, less the shortest that the job allows.
empty_regret: the empty drive of the other truck that would take the job, less this one's.
other_drive: the least empty drive plus lateness of any other truck that will soon be free.
takers: the logarithm of how many of those trucks want the job, when each spreads itself over the jobs nearby.
onward_drive: the drive from the sink to a coming job.
sink_supply: the excess of jobs over trucks near the sink.
block_wait, block_delay: the truck's wait at the block, and the delay that it causes to the trucks behind.
gantry: the drive that the job adds for the block's gantry.
block_trucks: the trucks that were sent to the block.
block_rush: those that fetch a box there at about the same time.
gate_queue: the road trucks that wait there.
block_demand: other lists' outbound jobs that want the block at about that time.
block_own_demand: the same for the later jobs of its own list.
block_conflict: how far the bay lies from those of the coming jobs in the block.
early: how long the truck would wait at the quay.
urgency: how nearly the quay crane would wait for the truck.
gain: the lateness that this truck saves, against the other truck.
depth, skipped_late: the job's place in the window, and the lateness of the jobs that it skips.
next_lead: the lift and loaded drive of the outbound job that would enter the window.
crane_trucks: the quay crane's inventory, against the mean.
lag, lag_share: how much sooner the crane would finish than its vessel, as a time and as a share.
critical_urgency: `urgency`, for a crane with little lag.
vessel_work: the time that the vessel still needs, against the other vessels'.
is_outbound: 1 for an outbound route.
closing_trip: near the episode's end, the time until the truck is free again.

The rest are the same for all routes of a decision.

scarcity: whether the trucks or the quay are the bottleneck.
closing: how near the episode is to its end.
lateness: the mean lateness of the next jobs.
window: the dispatch window.
passing, any_order, lifts_ahead, by_vessel: flags for a quay window above 1, service in order of arrival,
    instant handover, and vessel time as the objective.
yard_noise: the gantry's usual drive.
open: always 1.
"""

import math

from terminal_env.compiler.jit import helper, kernel, routine
from terminal_env.core.observation import View
from terminal_env.core.records import IDLE, INBOUND, NONE, OUTBOUND, PARKED, YARD, Array
from terminal_env.deciding.columns import FEATURE_COUNT, SHARED_FROM, ListRow, capped, soften
from terminal_env.deciding.lists.block_demand import DECAY, BlockDemand, sort_by_block
from terminal_env.deciding.lists.competition import Contest, share_out_trucks
from terminal_env.deciding.lists.forecast import Trip, forecast_trucks, lifts_s, project_others, try_route
from terminal_env.deciding.lists.read_observation import (
    drive_s,
    jobs_left,
    mean_quay_move_s,
    read_observation,
    vessel_is_open,
    window_of,
)
from terminal_env.deciding.lists.records import KnownTerminal, LegalRoute
from terminal_env.deciding.lists.scratch import ListScratch, ListSummary
from terminal_env.deciding.workspace import Workspace

_FAR = 8  # units of time: a job or a vessel that is further off is as good as none


@helper
def _count_starts_and_ends(view: View, known: KnownTerminal, surroundings: Array, unit_s: float) -> None:
    """Where the coming jobs begin, and where trucks will be free."""
    for place in surroundings:
        place.jobs_starting = 0.0
        place.start_cost_s = _FAR * unit_s
        place.trucks_ending = 0.0
        place.surveyed = False
    for truck in known.trucks:
        if truck.phase != IDLE and truck.phase != PARKED:
            surroundings[truck.sink].trucks_ending += 1
    for quay in range(view.setup[0].quays):
        crane = known.cranes[quay]
        if crane.ready_s >= _FAR * unit_s:
            continue
        for depth in range(crane.shown):
            source = surroundings[known.jobs[quay, depth].source]
            source.jobs_starting += 1.0 if depth < 4 else 0.5
            source.start_cost_s = min(source.start_cost_s, 0.1 * unit_s * abs(depth - 2))


@helper
def _survey_sink(view: View, surroundings: Array, sink: int, unit_s: float) -> None:
    onward_s = _FAR * unit_s
    jobs = trucks = 0.0
    for number in range(len(surroundings)):
        other = surroundings[number]
        onward_s = min(onward_s, drive_s(view, sink, number) + other.start_cost_s)
        nearness = max(1 - 3.0 * view.travel_time[sink, number], 0.0)
        jobs += nearness * other.jobs_starting
        trucks += nearness * other.trucks_ending
    place = surroundings[sink]
    place.onward_s = onward_s
    place.job_surplus = (jobs - trucks) / (jobs + trucks + 2)
    place.surveyed = True


@routine
def _summarise(view: View, known: KnownTerminal, count: int, summary: ListSummary, row: ListRow) -> None:
    """Fill in the summary, and in one row the features that all routes share."""
    setup = view.setup[0]
    move_s = mean_quay_move_s(view, known, 0.0)
    trips_s = 0.0
    for route in known.routes[:count]:
        block = known.cranes[route.yard]
        trips_s += 1.7 * drive_s(view, route.quay, route.yard) + lifts_s(setup, block, route.direction, 1)
    trip_s = trips_s / count + setup.usual_gantry_s + move_s

    jobs = working = inventory = vessel_finish_s = late_s = 0.0
    for quay in range(setup.quays):
        crane = known.cranes[quay]
        jobs += jobs_left(crane)
        if crane.shown > 0 and vessel_is_open(setup, crane):
            working += 1
            inventory += crane.inventory
            vessel_finish_s += crane.vessel_finish_s
            late_s += known.jobs[quay, 0].other_arrival_s - known.jobs[quay, 0].need_s
    working = max(working, 1.0)

    summary.unit_s = max(0.5 * move_s + 0.12 * trip_s, 1e-3)
    summary.mean_inventory = inventory / working
    summary.mean_vessel_finish_s = vessel_finish_s / working
    summary.scarcity = math.tanh(math.log(max(trip_s * working, 1e-3) / max(move_s * setup.trucks, 1e-3)))
    summary.closing = 1 / (1 + jobs / setup.trucks / 2)

    row.scarcity = 2 * summary.scarcity
    row.closing = 2 * summary.closing
    row.lateness = soften(late_s / working, 2 * summary.unit_s)
    row.window = 1 - 2 / (1 + setup.dispatch_window)
    row.passing = setup.quay_window > 1
    row.any_order = not setup.strict
    row.lifts_ahead = setup.instant
    row.by_vessel = setup.by_vessel
    row.yard_noise = soften(setup.usual_gantry_s, 0.25 * summary.unit_s) / 2
    row.open = 1.0


@helper
def _nearness(apart_s: float, per_span: float) -> float:
    return 1 / (1 + 0.5 * abs(apart_s) * per_span) ** 2


@helper
def _describe_block_demand(
    view: View,
    known: KnownTerminal,
    demand: BlockDemand,
    route: LegalRoute,
    arrival_s: float,
    per_unit: float,
    row: ListRow,
) -> None:
    """Which coming jobs want the route's block, about when the deciding truck would be there."""
    bay = known.jobs[route.quay, route.depth].bay
    others = own = bays_away = 0.0
    for use in demand.uses[demand.starts[route.yard] : demand.ends[route.yard]]:
        importance = 2 if use.direction == OUTBOUND else 1
        bays_away += use.weight * abs(use.bay - bay) * importance
        if use.direction == OUTBOUND and use.quay != route.quay:
            others += _nearness(use.wanted_s - arrival_s, 0.5 * per_unit)
        elif use.direction == OUTBOUND and use.depth > route.depth:
            own += DECAY ** (use.depth - route.depth)
    row.block_demand = capped(others)
    row.block_own_demand = capped(0.7 * own)
    row.block_conflict = capped(bays_away / view.setup[0].bays)


@helper
def _describe_block(
    known: KnownTerminal, route: LegalRoute, trip: Trip, per_unit: float, row: ListRow
) -> None:
    """The trucks that the deciding one would meet at the route's block."""
    block = known.cranes[route.yard]
    rush = 0.0
    number = block.first_truck
    while number != NONE:
        truck = known.trucks[number]
        if truck.direction == OUTBOUND:
            rush += _nearness(truck.yard_arrival_s - trip.yard_arrival_s, 0.7 * per_unit)
        number = truck.behind[YARD]
    row.block_rush = capped(rush)
    row.block_wait = capped(trip.yard_wait_s * per_unit)
    row.block_delay = capped(trip.yard_delay_s * per_unit)
    row.gantry = capped(2 * trip.gantry_s * per_unit)
    row.block_trucks = capped(0.5 * block.inventory)
    row.gate_queue = min(block.gate_queue, 2)


@helper
def _describe_drives(
    view: View, known: KnownTerminal, scratch: ListScratch, route: LegalRoute, trip: Trip, row: ListRow
) -> None:
    """The route's drives, those of other trucks to its job, and the drive that would follow."""
    unit_s = scratch.summary[0].unit_s
    per_unit = 1 / unit_s
    job = known.jobs[route.quay, route.depth]
    shortest_s = trip.loaded_s
    if route.direction == INBOUND:
        for index in range(job.block_count):
            shortest_s = min(shortest_s, drive_s(view, route.quay, job.blocks[index]))
    row.empty_drive = capped(trip.empty_s * per_unit)
    row.loaded_drive = capped(trip.loaded_s * per_unit)
    row.longer_drive = capped((trip.loaded_s - shortest_s) * per_unit)

    contest: Contest = scratch.competition.contests[scratch.competition.contest_of[route.quay, route.depth]]
    row.empty_regret = capped((job.other_empty_s - trip.empty_s) * per_unit)
    row.other_drive = contest.best_drive_s * per_unit
    row.takers = capped(-math.log(contest.room))

    sink = route.yard if route.direction == INBOUND else route.quay
    place = scratch.surroundings[sink]
    if not place.surveyed:
        _survey_sink(view, scratch.surroundings, sink, unit_s)
    row.onward_drive = place.onward_s * per_unit
    row.sink_supply = 3 * place.job_surplus


@helper
def _next_lead_s(view: View, known: KnownTerminal, quay: int) -> float:
    """From the block to the quay, for the job that a dispatch brings into the window."""
    window = view.setup[0].dispatch_window
    if window >= known.cranes[quay].shown or known.jobs[quay, window].direction == INBOUND:
        return 0.0
    source = known.jobs[quay, window].source
    return known.cranes[source].mean_s[OUTBOUND] + drive_s(view, source, quay)


@helper
def _add_up_lateness(view: View, known: KnownTerminal, skipped_late_s: Array) -> None:
    for quay in range(view.setup[0].quays):
        total_s = 0.0
        skipped_late_s[quay, 0] = total_s
        for depth in range(1, window_of(view, known.cranes[quay])):
            skipped = known.jobs[quay, depth - 1]
            total_s += max(skipped.other_arrival_s - skipped.need_s, 0.0)
            skipped_late_s[quay, depth] = total_s


@helper
def _describe_quay(
    view: View, known: KnownTerminal, scratch: ListScratch, route: LegalRoute, trip: Trip, row: ListRow
) -> None:
    """How badly the quay crane needs the job, and how much that crane matters."""
    summary = scratch.summary[0]
    unit_s = summary.unit_s
    per_unit = 1 / unit_s
    job = known.jobs[route.quay, route.depth]
    late_s = max(-trip.slack_s, 0.0)
    row.early = capped(max(trip.slack_s, 0.0) * per_unit)
    row.urgency = -soften(trip.slack_s - unit_s, 0.5 * unit_s)
    row.gain = soften(max(job.other_arrival_s - job.need_s, 0.0) - late_s, 2 * unit_s)
    row.skipped_late = soften(scratch.skipped_late_s[route.quay, route.depth], 2 * unit_s)
    row.depth = soften(route.depth, 2.0)
    row.next_lead = capped(0.5 * _next_lead_s(view, known, route.quay) * per_unit)

    crane = known.cranes[route.quay]
    finish_s, mean_finish_s = crane.vessel_finish_s, summary.mean_vessel_finish_s
    criticality = 1 / (1 + crane.lag_s / (2 * unit_s + 0.03 * finish_s))
    row.crane_trucks = capped(0.5 * (crane.inventory - summary.mean_inventory))
    row.lag = soften(crane.lag_s, 3 * unit_s)
    row.lag_share = 4 * crane.lag_s / max(finish_s, 1e-3)
    row.critical_urgency = criticality * row.urgency
    row.vessel_work = 4 * (finish_s - mean_finish_s) / max(finish_s + mean_finish_s, 1e-3)


@helper
def _describe_route(
    view: View, known: KnownTerminal, scratch: ListScratch, route: LegalRoute, row: ListRow
) -> None:
    summary = scratch.summary[0]
    per_unit = 1 / summary.unit_s
    trip = try_route(view, known, route)
    _describe_drives(view, known, scratch, route, trip, row)
    _describe_block(known, route, trip, per_unit, row)
    _describe_block_demand(view, known, scratch.block_demand, route, trip.yard_arrival_s, per_unit, row)
    _describe_quay(view, known, scratch, route, trip, row)
    row.is_outbound = route.direction == OUTBOUND
    row.closing_trip = capped(summary.closing * trip.done_s * per_unit)


@routine
def describe_routes(view: View, workspace: Workspace, count: int) -> None:
    """After `read_observation`, which found `count` legal routes, and at least one."""
    known, scratch = workspace.known, workspace.lists
    forecast_trucks(view, known)
    project_others(view, known)
    summary = scratch.summary[0]
    _summarise(view, known, count, summary, workspace.list_rows[0])
    _count_starts_and_ends(view, known, scratch.surroundings, summary.unit_s)
    share_out_trucks(view, known, scratch.competition, summary.unit_s)
    sort_by_block(view, known, scratch.block_demand)
    _add_up_lateness(view, known, scratch.skipped_late_s)
    for number in range(count):
        for feature in range(SHARED_FROM, FEATURE_COUNT):
            workspace.features[number, feature] = workspace.features[0, feature]
        _describe_route(view, known, scratch, known.routes[number], workspace.list_rows[number])
        workspace.actions[number] = known.routes[number].action


@kernel
def list_features(view: View, workspace: Workspace) -> int:
    """Fill the workspace's `features` and `actions` for the legal routes, and return how many there are."""
    count = read_observation(view, workspace.known)
    if count > 0:
        describe_routes(view, workspace, count)
    return count
