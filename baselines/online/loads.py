"""What `pooled`, `inventory` and `matching` have in common: the work left at the quay, and a block's load.

Their costs count in mean quay moves, so that one set of weights suits slow and fast terminals. An empty
drive costs its length. Their weights begin with `SHARED_GUESS`.
"""

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import INBOUND, OUTBOUND, Array, Record, record
from terminal_env.deciding.columns import soften
from terminal_env.deciding.lists.present import Present, box_of, drive_s, window_of

SHARED_GUESS = {
    "spare_moves": 1.0, "spare_share": 0.5, "vessel_work": 0.0, "vessel_away": 0.5,
    "longer_drive": 1.0, "block_demand": 0.1,
    "block_trucks_inbound": 0.3, "block_trucks_outbound": 0.2, "gantry_inbound": 1.0, "gantry_outbound": 0.5,
}  # fmt: skip
SHARED = len(SHARED_GUESS)
_SPARE_MOVES, _SPARE_SHARE, _VESSEL_WORK, _VESSEL_AWAY, _LONGER_DRIVE, _BLOCK_DEMAND = range(6)
_BLOCK_TRUCKS, _GANTRY = 6, 8  # one for each direction

LOAD = record(  # of a crane
    sent="(2,)i8",  # by direction, the trucks whose move there has not begun
    # At the quay.
    finish_s="f8", vessel_s="f8",  # when it, and the last crane on its vessel, could finish
    shortest_s="f8",  # the shortest legal drive of an inbound box
    slack="f8",  # how far its work left puts it behind the other cranes in rank
    # In the yard.
    bay_sum="i8",  # over the trucks sent
    demand="i8",  # the outbound jobs in the windows that lie there
)  # fmt: skip


@helper
def _move_s(crane: Record) -> float:
    return 0.5 * (crane.mean_s[INBOUND] + crane.mean_s[OUTBOUND])


@helper
def _finish_s(setup: Record, crane: Record) -> float:
    finish_s = crane.ready_s + crane.vessel_jobs * _move_s(crane)
    later = crane.quota[INBOUND] + crane.quota[OUTBOUND] - crane.vessel_jobs
    if setup.by_vessel or later <= 0:
        return finish_s
    return max(finish_s, crane.next_ready_s) + later * _move_s(crane)


@helper
def _rank_by_work_left(view: View, present: Present, loads: Array, weights: Array, unit_s: float) -> None:
    setup, longest_s = view.setup[0], 1e-3
    for quay in range(setup.quays):
        loads[quay].finish_s = _finish_s(setup, present.cranes[quay])
        first = loads[present.cranes[quay].group * setup.by_vessel]
        first.vessel_s = max(first.vessel_s, loads[quay].finish_s)
        if present.cranes[quay].ready_s <= setup.lead_s + 1:
            longest_s = max(longest_s, first.vessel_s)
    for quay in range(setup.quays):
        crane = present.cranes[quay]
        vessel_s = loads[crane.group * setup.by_vessel].vessel_s
        spare_s = vessel_s - loads[quay].finish_s
        loads[quay].slack = (
            weights[_SPARE_MOVES] * soften(spare_s, 2 * unit_s)
            + weights[_SPARE_SHARE] * 8 * spare_s / max(vessel_s, 1e-3)
            + weights[_VESSEL_WORK] * 2 * (min(vessel_s / longest_s, 1.0) - 1)
            + weights[_VESSEL_AWAY] * crane.ready_s / unit_s
        )


@routine
def measure_loads(view: View, present: Present, count: int, loads: Array, weights: Array) -> float:
    """After `read_present`, which gave `count`. Fill in `loads` from zeros; return the mean quay move."""
    setup, unit_s = view.setup[0], 1e-6
    for truck in present.trucks:
        if truck.to_quay:
            loads[truck.quay].sent[truck.direction] += 1
        if truck.to_yard:
            loads[truck.yard].sent[truck.direction] += 1
            loads[truck.yard].bay_sum += truck.bay
    for quay in range(setup.quays):
        crane = present.cranes[quay]
        unit_s += _move_s(crane) / setup.quays
        loads[quay].shortest_s = setup.time_scale_s * 1e3
        for job in present.jobs[quay, : window_of(view, crane) * (crane.ready_s <= setup.lead_s + 1)]:
            loads[job.source].demand += job.direction * job.block_count
    for route in present.routes[:count]:
        if route.direction == INBOUND:
            load = loads[route.quay]
            load.shortest_s = min(load.shortest_s, drive_s(view, route.quay, route.yard))
    unit_s = max(unit_s, 0.02 * setup.time_scale_s)  # where quay moves take next to no time
    _rank_by_work_left(view, present, loads, weights, unit_s)
    return unit_s


@helper
def block_cost(
    view: View, present: Present, route: Record, loads: Array, weights: Array, unit_s: float
) -> float:
    """From the trucks sent to the route's block, its gantry's drive and an inbound box's way there."""
    block, load = present.cranes[route.yard], loads[route.yard]
    usual_bay = (block.bay + load.bay_sum) / (1 + load.sent[INBOUND] + load.sent[OUTBOUND])
    gantry_s = abs(box_of(view, present, route)[0] - usual_bay) * view.setup[0].bay_s
    cost = weights[_BLOCK_TRUCKS + route.direction] * block.inventory
    cost += weights[_GANTRY + route.direction] * gantry_s / unit_s
    if route.direction == INBOUND:
        longer_s = drive_s(view, route.quay, route.yard) - loads[route.quay].shortest_s
        cost += weights[_LONGER_DRIVE] * longer_s / unit_s + weights[_BLOCK_DEMAND] * load.demand
    return cost


@helper
def empty_s(view: View, route: Record) -> float:
    """The deciding truck's drive to the route's source."""
    source = route.quay if route.direction == INBOUND else route.yard
    return view.deciding_travel[source] * view.setup[0].time_scale_s
