"""The observation read back into seconds and counts: each crane, truck, coming job and legal route.

Any observation that is in range gives numbers that are in range. All times count from now.
"""

import numpy as np

from terminal_env.compiler.jit import helper, routine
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
    QUAY,
    QUOTAS,
    SINK_MOVE,
    SOURCE_QUEUE,
    TO_SINK,
    TO_SOURCE,
    YARD,
    Array,
)
from terminal_env.core.routes import route_number
from terminal_env.deciding.lists.records import KnownCrane, KnownTerminal, LegalRoute, ListedJob, Setup

_QUOTA_ROUNDS = 2  # on quotas, a quay crane shows so many jobs of each direction


@helper
def drive_s(view: View, start: int, goal: int) -> float:
    """The mean drive from one crane to another."""
    return view.travel_time[np.uint64(start), np.uint64(goal)] * view.setup[0].time_scale_s


@helper
def deciding_truck(view: View) -> int:
    return min(whole(view.deciding_truck[0], view.setup[0].trucks), view.setup[0].trucks - 1)


@helper
def window_of(view: View, crane: KnownCrane) -> int:
    """How many of a quay crane's shown jobs lie in its dispatch window."""
    setup = view.setup[0]
    return min(crane.shown, 2 if setup.work == QUOTAS else setup.dispatch_window)


@helper
def empty_drive_s(view: View, route: LegalRoute) -> float:
    """The deciding truck's drive to the route's source."""
    source = route.quay if route.direction == INBOUND else route.yard
    return view.deciding_travel[source] * view.setup[0].time_scale_s


@helper
def mean_quay_move_s(view: View, known: KnownTerminal, added_s: float) -> float:
    """The mean move over all quay cranes, and a little more for a caller that divides by it."""
    quays = view.setup[0].quays
    mean_s = added_s
    for crane in known.cranes[:quays]:
        mean_s += crane.move_s / quays
    return mean_s


@helper
def jobs_left(crane: KnownCrane) -> int:
    """Its undispatched jobs."""
    return crane.quota[INBOUND] + crane.quota[OUTBOUND]


@helper
def jobs_after_vessel(crane: KnownCrane) -> int:
    """Roughly, a quay crane's jobs on later vessels. It is 0 or less if there is none."""
    return jobs_left(crane) - crane.vessel_jobs


@helper
def vessel_is_open(setup: Setup, crane: KnownCrane) -> bool:
    """May trucks be sent for a quay crane's vessel? The added second allows for rounding."""
    return crane.ready_s <= setup.lead_s + 1


@helper
def vessel_ready_s(crane: KnownCrane, turn: int) -> float:
    """When the vessel is there, for the job with this turn on a quay crane's list."""
    return crane.ready_s if turn < crane.vessel_jobs else crane.next_ready_s


@helper
def may_pass(setup: Setup) -> bool:
    """May a quay crane pass over a job whose truck is late?"""
    return setup.quay_window > 1 or not setup.strict


@helper
def _shown(view: View, part: int, index: int) -> float:
    """One number of a part of the observation, or 0 if the scenario has no such part."""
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
        crane = cranes[number]
        side = QUAY if number < setup.quays else YARD
        crane.busy_s = unsquash(view.crane_busy[number], setup.time_scale_s)
        crane.stopped_s = 0.0
        crane.inventory = whole(view.crane_inventory[number], setup.trucks + 1)
        for direction in range(2):
            crane.mean_s[direction] = unsquash(view.handling_time[direction, number], setup.time_scale_s)
            scale = setup.quota_scale[side, direction]
            crane.quota[direction] = whole(view.crane_quota[direction, number], scale)
        if side == YARD:
            block = number - setup.quays
            crane.bay = whole(_shown(view, at.block_bay, block), setup.bays)
            crane.gate_queue = whole(unsquash(_shown(view, at.block_gate_queue, block), GATE_QUEUE_SCALE), 1)
        else:
            crane.move_s = 0.5 * (crane.mean_s[INBOUND] + crane.mean_s[OUTBOUND])
            _read_vessel(view, number, crane)


@helper
def _read_vessel(view: View, quay: int, crane: KnownCrane) -> None:
    setup, at = view.setup[0], view.layout[0]
    crane.ready_s = max(unsquash(_shown(view, at.vessel_arrival, quay), setup.time_scale_s), 0.0)
    crane.next_ready_s = max(unsquash(_shown(view, at.vessel_next_arrival, quay), setup.time_scale_s), 0.0)
    crane.group = max(whole(_shown(view, at.vessel_group, quay), setup.quays) - 1, 0)
    if at.vessel_jobs == ABSENT:
        crane.vessel_jobs = jobs_left(crane)  # `_read_trucks` adds the dispatched ones
    else:
        crane.vessel_jobs = whole(_shown(view, at.vessel_jobs, quay), list_scale(setup))


@helper
def _read_trucks(view: View, known: KnownTerminal) -> None:
    setup, at = view.setup[0], view.layout[0]
    for number in range(setup.trucks):
        truck = known.trucks[number]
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
        to_source = phase == TO_SOURCE or phase == SOURCE_QUEUE
        to_sink = phase != SINK_MOVE
        truck.to_quay = (to_source if truck.direction == INBOUND else to_sink) and truck.quay < setup.quays
        truck.to_yard = (to_sink if truck.direction == INBOUND else to_source) and truck.yard >= setup.quays
        truck.bay = whole(_shown(view, at.truck_bay, number), setup.bays)
        truck.boxes = 1 + whole(_shown(view, at.truck_twin, number), 1)
        if setup.observes_windows:
            truck.turn = whole(view.flat[at.truck_turn + number], turn_scale(setup)) - 1
        else:
            truck.turn = -view.truck_job_age[number]
        if truck.to_quay and at.vessel_jobs == ABSENT:
            known.cranes[truck.quay].vessel_jobs += 1


@helper
def _read_window(view: View, quay: int, jobs: Array) -> int:
    """Fill in a quay crane's coming jobs, and return their number. So do the next two readers."""
    setup, at = view.setup[0], view.layout[0]
    for depth in range(len(jobs)):
        job = jobs[depth]
        entry = quay * len(jobs) + depth
        if view.flat[at.list_direction + entry] == 0:
            return depth
        job.direction = OUTBOUND if view.flat[at.list_direction + entry] > 0.75 else INBOUND
        job.bay = whole(_shown(view, at.list_bays, entry), setup.bays)
        job.boxes = 1 + whole(_shown(view, at.list_twins, entry), 1)
        job.block_count = 0
        for index in range(setup.list_blocks):
            value = view.flat[at.list_blocks + entry * setup.list_blocks + index]
            job.blocks[index] = _block_number(view, value)
            if value > 0:
                job.block_count += 1
        job.source = quay if job.direction == INBOUND else job.blocks[0]
    return len(jobs)


@helper
def _set_plain_job(job: ListedJob, quay: int, source: int) -> None:
    """For an observation that shows only where a job begins."""
    job.direction = INBOUND if source == quay else OUTBOUND
    job.source = source
    job.bay = 0
    job.boxes = 1
    job.blocks[0] = source
    job.block_count = 0 if source == quay else 1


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
    nearest = view.setup[0].quays
    for yard in range(nearest, len(cranes)):
        nearer = view.travel_time[yard, quay] < view.travel_time[nearest, quay]
        if cranes[yard].quota[OUTBOUND] > 0 and (nearer or cranes[nearest].quota[OUTBOUND] == 0):
            nearest = yard
    shown = 0
    for turn in range(_QUOTA_ROUNDS):
        for direction in range(2):
            if cranes[quay].quota[direction] > turn:
                _set_plain_job(jobs[shown], quay, quay if direction == INBOUND else nearest)
                jobs[shown].block_count = 0
                shown += 1
    return shown


@helper
def _depth_of(view: View, known: KnownTerminal, action: int, direction: int, quay: int) -> int:
    setup = view.setup[0]
    if setup.observes_windows:
        depth = whole(1 - view.flat[view.layout[0].route_depth + action], setup.list_depth)
    elif setup.work == QUOTAS and known.jobs[quay, 0].direction != direction:
        depth = 1
    else:
        depth = 0
    return max(min(depth, window_of(view, known.cranes[quay]) - 1), 0)


@routine
def read_observation(view: View, known: KnownTerminal) -> int:
    """Fill in all that is observed, and return the number of legal routes."""
    setup = view.setup[0]
    _read_cranes(view, known.cranes)
    _read_trucks(view, known)
    for quay in range(setup.quays):
        if setup.observes_windows:
            known.cranes[quay].shown = _read_window(view, quay, known.jobs[quay])
        elif setup.work != QUOTAS:
            known.cranes[quay].shown = _read_list(view, quay, known.jobs[quay])
        else:
            known.cranes[quay].shown = _read_quotas(view, known.cranes, quay, known.jobs[quay])
    count = 0
    for direction in range(2):
        for quay in range(setup.quays):
            for yard in range(setup.quays, len(known.cranes)):
                action = route_number(setup, direction, quay, yard)
                if view.legal[np.uint64(action)]:
                    route = known.routes[count]
                    route.action = action
                    route.direction, route.quay, route.yard = direction, quay, yard
                    route.depth = _depth_of(view, known, action, direction, quay)
                    count += 1
    return count


@helper
def box_of(view: View, known: KnownTerminal, route: LegalRoute) -> tuple[int, int]:
    """The bay and the boxes of a route's job."""
    setup, at = view.setup[0], view.layout[0]
    if setup.work != QUOTAS:
        job = known.jobs[route.quay, route.depth]
        return job.bay, job.boxes
    source = route.quay if route.direction == INBOUND else route.yard
    bay = whole(_shown(view, at.source_bay, source), setup.bays)
    boxes = 1 + whole(_shown(view, at.source_twin, source), 1)
    return bay, boxes
