"""The observation read back into seconds and counts: each crane, truck, coming job and legal route.

Any observation that is in range gives numbers that are in range. All times count from now.
"""

from typing import NamedTuple

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.compiler.references import by_reference
from terminal_env.core.observation import View
from terminal_env.core.observation_layout import (
    ABSENT,
    GATE_QUEUE_SCALE,
    LIST_DEPTH,
    list_scale,
    turn_scale,
    unsquash,
    whole,
)
from terminal_env.core.records import (
    AWAITED,
    IDLE,
    INBOUND,
    NONE,
    OUTBOUND,
    PARKED,
    QUOTAS,
    SINK_MOVE,
    SOURCE_QUEUE,
    TO_SINK,
    TO_SOURCE,
    Array,
    Record,
    record,
)
from terminal_env.core.routes import route_number

_QUOTA_ROUNDS = 2  # on quotas, a quay crane shows so many jobs of each direction

CRANE = record(
    busy_s="f8", mean_s="(2,)f8",  # the mean of one lift, by direction
    quota="(2,)i8", inventory="i8",
    bay="i8", gate_queue="i8",  # in the yard
    # At the quay. Its vessel is that of its first job whose quay move has not begun.
    shown="i8",  # its rows in `jobs`
    vessel_jobs="i8", ready_s="f8", next_ready_s="f8",  # until that vessel is there, and the next
    group="i8",  # the first quay crane on the same vessel
    # timetable.py fills in the rest.
    first="i8",  # the first truck that it will serve
    free_s="f8", held_s="f8", held="i8", cursor="i8", turn="i8", depth="i8", finish_s="f8",
    # list_features.py fills in the rest.
    supply="f8", supply_s="f8", deliveries="f8", onward_s="f8", surplus="f8", lag_s="f8", vessel_s="f8",
)  # fmt: skip

TRUCK = record(
    phase="i8", place="i8", direction="i8", quay="i8", yard="i8", bay="i8", boxes="i8",
    due_s="f8",  # its arrival at `place`, which is negative once it is there
    to_quay="?", to_yard="?",  # has that move still to begin?
    turn="f8",  # with strict order and windows, the jobs ahead of its own that have not begun
    sink="i8",  # where it will be free
    # timetable.py fills in the rest.
    behind="(2,)i8", quay_arrival_s="f8", yard_arrival_s="f8", yard_start_s="f8", yard_end_s="f8",
    free_s="f8", again_s="f8", again_at="i8",
)  # fmt: skip

JOB = record(  # an undispatched one
    direction="i8", bay="i8", boxes="i8",
    source="i8",  # for an outbound job on quotas, the nearest block that has one
    blocks="(4,)i8", block_count="i8",  # 0: any block with a quota, or more than can be shown
    # timetable.py fills in the rest.
    turn="i8", lead_s="f8",  # from a truck's arrival at the source to its arrival at the quay
    need_s="f8",  # when the quay crane could begin it
    other_arrival_s="f8", other_empty_s="f8",  # at the quay, if the deciding truck leaves it to another
    column="i8",  # in `claims`
)  # fmt: skip

ROUTE = record(action="i8", direction="i8", quay="i8", yard="i8", depth="i8")  # depth: its job's row

# The rows of `claims`, which competition.py fills in.
SOURCE, WANTED_S, HANDICAP_S, IN_TIME_S, CLAIM, ROOM = range(6)
_MOST_COLUMNS = 512


@by_reference
class Present(NamedTuple):
    cranes: Array  # (cranes,) CRANE
    trucks: Array  # (trucks,) TRUCK
    jobs: Array  # (quays, list depth) JOB, in the order of each list
    routes: Array  # (routes,) ROUTE, the legal ones first
    claims: Array  # (6, open jobs) float32
    likings: Array  # (trucks, open jobs) float32, for the trucks that will soon be free
    presences: Array  # (trucks,): how much each row of `likings` counts


def new_present(view: View) -> Present:
    setup = view.setup[0]
    columns = min(setup["quays"] * setup["list_depth"], _MOST_COLUMNS)
    return Present(
        np.zeros(len(view.crane_inventory), CRANE),
        np.zeros(setup["trucks"], TRUCK),
        np.zeros((setup["quays"], setup["list_depth"]), JOB),
        np.zeros(len(view.legal), ROUTE),
        np.zeros((ROOM + 1, columns), np.float32),
        np.zeros((setup["trucks"], columns), np.float32),
        np.zeros(setup["trucks"]),
    )


@helper
def drive_s(view: View, start: int, goal: int) -> float:
    return view.travel_time[np.uint64(start), np.uint64(goal)] * view.setup[0].time_scale_s


@helper
def deciding_truck(view: View) -> int:
    return min(whole(view.deciding_truck[0], view.setup[0].trucks), view.setup[0].trucks - 1)


@helper
def window_of(view: View, crane: Record) -> int:
    """How many of a quay crane's shown jobs lie in its dispatch window."""
    setup = view.setup[0]
    return min(crane.shown, 2 if setup.work == QUOTAS else setup.dispatch_window)


@helper
def _shown(view: View, part: int, index: int) -> float:
    return 0.0 if part == ABSENT else view.flat[np.uint64(part + index)]


@helper
def _crane_number(view: View, value: float) -> int:
    return min(whole(value, len(view.crane_inventory)), len(view.crane_inventory) - 1)


@helper
def _block_number(view: View, value: float) -> int:
    """From a value that shows a block's number plus one."""
    return max(whole(value, len(view.crane_inventory)) - 1, view.setup[0].quays)


@helper
def _read_cranes(view: View, cranes: Array) -> None:
    setup, at = view.setup[0], view.layout[0]
    for number in range(len(cranes)):
        crane, block = cranes[number], number - setup.quays
        crane.busy_s = unsquash(view.crane_busy[number], setup.time_scale_s)
        crane.inventory = whole(view.crane_inventory[number], setup.trucks + 1)
        for direction in range(2):
            crane.mean_s[direction] = unsquash(view.handling_time[direction, number], setup.time_scale_s)
            scale = setup.quota_scale[int(block >= 0), direction]
            crane.quota[direction] = whole(view.crane_quota[direction, number], scale)
        if block >= 0:
            crane.bay = whole(_shown(view, at.block_bay, block), setup.bays)
            crane.gate_queue = whole(unsquash(_shown(view, at.block_gate_queue, block), GATE_QUEUE_SCALE), 1)
            continue
        crane.ready_s = max(unsquash(_shown(view, at.vessel_arrival, number), setup.time_scale_s), 0.0)
        crane.next_ready_s = max(
            unsquash(_shown(view, at.vessel_next_arrival, number), setup.time_scale_s), 0.0
        )
        crane.group = max(whole(_shown(view, at.vessel_group, number), setup.quays) - 1, 0)
        crane.vessel_jobs = whole(_shown(view, at.vessel_jobs, number), list_scale(setup))
        if at.vessel_jobs == ABSENT:
            crane.vessel_jobs = crane.quota[INBOUND] + crane.quota[OUTBOUND]


@helper
def _read_trucks(view: View, present: Present) -> None:
    setup, at = view.setup[0], view.layout[0]
    for number in range(setup.trucks):
        truck = present.trucks[number]
        truck.phase = phase = whole(view.truck_phase[number], PARKED)
        truck.place = truck.sink = _crane_number(view, view.truck_position[number])
        truck.to_quay = truck.to_yard = False
        if phase == IDLE or phase == PARKED:
            continue
        truck.sink = _crane_number(view, view.truck_sink[number])
        truck.direction = OUTBOUND if truck.sink < setup.quays else INBOUND
        truck.quay, truck.yard = min(truck.place, truck.sink), max(truck.place, truck.sink)
        truck.due_s = unsquash(view.truck_due[number], setup.time_scale_s)
        if phase == TO_SOURCE or phase == AWAITED or phase == TO_SINK:
            truck.due_s = max(truck.due_s, 0.0)
        to_source, to_sink = phase == TO_SOURCE or phase == SOURCE_QUEUE, phase != SINK_MOVE
        truck.to_quay = (to_source if truck.direction == INBOUND else to_sink) and truck.quay < setup.quays
        truck.to_yard = (to_sink if truck.direction == INBOUND else to_source) and truck.yard >= setup.quays
        truck.bay = whole(_shown(view, at.truck_bay, number), setup.bays)
        truck.boxes = 1 + whole(_shown(view, at.truck_twin, number), 1)
        if setup.observes_windows:
            truck.turn = whole(view.flat[at.truck_turn + number], turn_scale(setup)) - 1
        else:
            truck.turn = -view.truck_job_age[number]
        if truck.to_quay and at.vessel_jobs == ABSENT:
            present.cranes[truck.quay].vessel_jobs += 1


@helper
def _read_window(view: View, quay: int, jobs: Array) -> int:
    setup, at = view.setup[0], view.layout[0]
    for depth in range(len(jobs)):
        job, slot = jobs[depth], quay * len(jobs) + depth
        if view.flat[at.list_direction + slot] == 0:
            return depth
        job.direction, job.block_count = int(view.flat[at.list_direction + slot] > 0.75), 0
        job.bay = whole(_shown(view, at.list_bays, slot), setup.bays)
        job.boxes = 1 + whole(_shown(view, at.list_twins, slot), 1)
        for index in range(setup.list_blocks):
            value = view.flat[at.list_blocks + slot * setup.list_blocks + index]
            job.blocks[index] = _block_number(view, value)
            job.block_count += value > 0
        job.source = quay if job.direction == INBOUND else job.blocks[0]
    return len(jobs)


@helper
def _set_plain_job(job: Record, quay: int, source: int) -> None:
    job.direction, job.source, job.bay, job.boxes = int(source != quay), source, 0, 1
    job.blocks[0], job.block_count = source, job.direction


@helper
def _read_list(view: View, quay: int, jobs: Array) -> int:
    for depth in range(LIST_DEPTH):
        source = whole(view.list_sources[quay, depth], len(view.crane_inventory)) - 1
        if source == NONE:
            return depth
        _set_plain_job(jobs[depth], quay, quay if source < view.setup[0].quays else source)
    return LIST_DEPTH


@helper
def _read_quotas(view: View, cranes: Array, quay: int, jobs: Array) -> int:
    nearest, shown = view.setup[0].quays, 0
    for yard in range(nearest, len(cranes)):
        nearer = view.travel_time[yard, quay] < view.travel_time[nearest, quay]
        if cranes[yard].quota[OUTBOUND] > 0 and (nearer or cranes[nearest].quota[OUTBOUND] == 0):
            nearest = yard
    for turn in range(_QUOTA_ROUNDS):
        for direction in range(2):
            if cranes[quay].quota[direction] > turn:
                _set_plain_job(jobs[shown], quay, quay if direction == INBOUND else nearest)
                jobs[shown].block_count = 0
                shown += 1
    return shown


@helper
def _depth_of(view: View, present: Present, action: int, direction: int, quay: int) -> int:
    setup = view.setup[0]
    if setup.observes_windows:
        depth = whole(1 - view.flat[view.layout[0].route_depth + action], setup.list_depth)
    else:
        depth = int(setup.work == QUOTAS and present.jobs[quay, 0].direction != direction)
    return max(min(depth, window_of(view, present.cranes[quay]) - 1), 0)


@routine
def read_present(view: View, present: Present) -> int:
    """Fill in all that is observed, and return the number of legal routes."""
    setup, count = view.setup[0], 0
    _read_cranes(view, present.cranes)
    _read_trucks(view, present)
    for quay in range(setup.quays):
        if setup.observes_windows:
            present.cranes[quay].shown = _read_window(view, quay, present.jobs[quay])
        elif setup.work != QUOTAS:
            present.cranes[quay].shown = _read_list(view, quay, present.jobs[quay])
        else:
            present.cranes[quay].shown = _read_quotas(view, present.cranes, quay, present.jobs[quay])
    for direction in range(2):
        for quay in range(setup.quays):
            for yard in range(setup.quays, len(present.cranes)):
                action = route_number(setup, direction, quay, yard)
                if view.legal[np.uint64(action)]:
                    route = present.routes[count]
                    route.action, route.direction, route.quay, route.yard = action, direction, quay, yard
                    route.depth = _depth_of(view, present, action, direction, quay)
                    count += 1
    return count


@helper
def box_of(view: View, present: Present, route: Record) -> tuple[int, int]:
    """The bay and the boxes of a route's job."""
    setup, at = view.setup[0], view.layout[0]
    if setup.work != QUOTAS:
        job = present.jobs[route.quay, route.depth]
        return job.bay, job.boxes
    source = route.quay if route.direction == INBOUND else route.yard
    return whole(_shown(view, at.source_bay, source), setup.bays), 1 + whole(
        _shown(view, at.source_twin, source), 1
    )
