"""What follows from the present on mean times: when each truck is free, and each job needed."""

from typing import NamedTuple

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import (
    IDLE,
    INBOUND,
    NONE,
    OUTBOUND,
    PARKED,
    QUAY,
    SINK_MOVE,
    TO_SINK,
    YARD,
    Array,
)
from terminal_env.deciding.lists.read_observation import (
    box_of,
    deciding_truck,
    drive_s,
    empty_drive_s,
    jobs_after_vessel,
    may_pass,
    vessel_ready_s,
    window_of,
)
from terminal_env.deciding.lists.records import (
    KnownCrane,
    KnownTerminal,
    KnownTruck,
    LegalRoute,
    ListedJob,
    Setup,
)

_UNDISPATCHED = -2  # in place of a truck's number


@helper
def lifts_s(setup: Setup, block: KnownCrane, direction: int, boxes: int) -> float:
    """A yard move's mean, the gantry's drive aside."""
    move_s = boxes * block.mean_s[direction]
    if direction == OUTBOUND:
        move_s += setup.rehandles * setup.rehandle_s
    return move_s


@helper
def _is_served_later(one: KnownTruck, other: KnownTruck, side: int, by_turn: bool) -> bool:
    if side == YARD:
        return one.yard_arrival_s > other.yard_arrival_s
    if by_turn:
        return one.turn > other.turn
    return one.quay_arrival_s > other.quay_arrival_s


@helper
def _queue_up(trucks: Array, crane: KnownCrane, side: int, number: int, by_turn: bool) -> None:
    """Sort a truck into the chain of those that a crane will serve."""
    truck = trucks[number]
    before, behind = NONE, crane.first_truck
    while behind != NONE and not _is_served_later(trucks[behind], truck, side, by_turn):
        before, behind = behind, trucks[behind].behind[side]
    truck.behind[side] = behind
    if before == NONE:
        crane.first_truck = number
    else:
        trucks[before].behind[side] = number


@routine
def _book_blocks(view: View, known: KnownTerminal) -> None:
    """Time the yard moves of the trucks in each block's chain."""
    setup = view.setup[0]
    for yard in range(setup.quays, len(known.cranes)):
        block = known.cranes[yard]
        free_s = block.busy_s
        bay = block.bay
        number = block.first_truck
        while number != NONE:
            truck = known.trucks[number]
            move_s = abs(truck.bay - bay) * setup.bay_s + lifts_s(setup, block, truck.direction, truck.boxes)
            lifted_ahead = setup.instant and truck.direction == OUTBOUND
            truck.yard_start_s = free_s if lifted_ahead else max(free_s, truck.yard_arrival_s)
            truck.yard_end_s = free_s = max(truck.yard_start_s + move_s, truck.yard_arrival_s)
            if truck.direction == OUTBOUND:
                truck.quay_arrival_s = free_s + drive_s(view, yard, truck.sink)
            else:
                truck.free_s = truck.yard_start_s if setup.instant else free_s
            bay = truck.bay
            number = truck.behind[YARD]


@helper
def _awaits_discharge(truck: KnownTruck) -> bool:
    """Then its arrival in the yard depends on its quay crane's list."""
    return truck.direction == INBOUND and truck.to_quay


@helper
def _book_known_arrivals(view: View, known: KnownTerminal) -> None:
    """Book the yard moves that wait for no quay crane."""
    for crane in known.cranes:
        crane.first_truck = NONE
    for number in range(len(known.trucks)):
        truck = known.trucks[number]
        truck.free_s = known.cranes[truck.sink].busy_s if truck.phase == SINK_MOVE else 0.0
        if truck.phase == IDLE or truck.phase == PARKED:
            continue
        arrival_s = truck.due_s
        awaits_source_move = truck.to_quay if truck.direction == INBOUND else truck.to_yard
        if truck.phase < TO_SINK and not awaits_source_move:  # it is being loaded
            leaves_s = max(known.cranes[truck.place].busy_s, truck.due_s)
            arrival_s = leaves_s + drive_s(view, truck.place, truck.sink)
        truck.quay_arrival_s = truck.yard_arrival_s = arrival_s
        if truck.to_yard and not _awaits_discharge(truck):
            _queue_up(known.trucks, known.cranes[truck.yard], YARD, number, False)
    _book_blocks(view, known)


@helper
def _serve(view: View, known: KnownTerminal, quay: int, number: int, arrival_s: float) -> None:
    """Time one quay move."""
    crane, walk = known.cranes[quay], known.walks[quay]
    start_s = max(walk.free_s, arrival_s)
    if number == _UNDISPATCHED:
        walk.free_s = start_s + crane.move_s
        return
    truck = known.trucks[number]
    walk.free_s = start_s + crane.mean_s[truck.direction]
    if truck.direction == INBOUND:
        truck.yard_arrival_s = max(walk.free_s, truck.due_s) + drive_s(view, truck.quay, truck.yard)
    else:
        truck.free_s = start_s if view.setup[0].instant else walk.free_s


@helper
def _admit(view: View, known: KnownTerminal, quay: int, number: int, arrival_s: float) -> None:
    """Take the next job on a list. Where a crane may pass over a job, the later of two is held back."""
    walk = known.walks[quay]
    arrival_s = max(arrival_s, vessel_ready_s(known.cranes[quay], walk.turn))
    walk.turn += 1
    if may_pass(view.setup[0]):
        if walk.deferred == NONE:
            walk.deferred = number
            walk.deferred_arrival_s = arrival_s
            return
        if arrival_s >= walk.deferred_arrival_s:
            walk.deferred, number = number, walk.deferred
            walk.deferred_arrival_s, arrival_s = arrival_s, walk.deferred_arrival_s
    _serve(view, known, quay, number, arrival_s)


@routine
def _advance(view: View, known: KnownTerminal, quay: int) -> None:
    """Admit trucks up to the list's next undispatched job, and note when the crane could begin that."""
    setup = view.setup[0]
    crane, walk = known.cranes[quay], known.walks[quay]
    in_window = walk.depth < window_of(view, crane)
    while walk.next_truck != NONE:
        truck = known.trucks[walk.next_truck]
        if in_window and setup.observes_windows and setup.strict and truck.turn > walk.turn:
            break
        lifted_ahead = setup.instant and truck.direction == INBOUND
        _admit(view, known, quay, walk.next_truck, 0.0 if lifted_ahead else truck.quay_arrival_s)
        walk.next_truck = truck.behind[QUAY]
    if in_window:
        job = known.jobs[quay, walk.depth]
        job.turn = walk.turn
        job.need_s = walk.free_s
        if walk.deferred != NONE:  # it follows the job that is held back, or takes the gap before it
            move_s = crane.mean_s[job.direction]
            gap_s = max(walk.deferred_arrival_s - walk.free_s - move_s, 0.0)
            job.need_s += max(move_s - gap_s, 0.0)
        job.need_s = max(job.need_s, vessel_ready_s(crane, walk.turn))
    elif walk.deferred != NONE:
        _serve(view, known, quay, walk.deferred, walk.deferred_arrival_s)
        walk.deferred = NONE


@helper
def _begin_walk(view: View, known: KnownTerminal, quay: int) -> None:
    crane, walk = known.cranes[quay], known.walks[quay]
    walk.free_s = crane.busy_s
    walk.next_truck = crane.first_truck
    walk.turn = 0
    walk.depth = 0
    walk.deferred = NONE
    _advance(view, known, quay)


@helper
def _admit_undispatched(view: View, known: KnownTerminal, quay: int, arrival_s: float) -> None:
    """Go past the list's next undispatched job, for which some truck reaches the quay at this time."""
    _admit(view, known, quay, _UNDISPATCHED, arrival_s)
    known.walks[quay].depth += 1
    _advance(view, known, quay)


@helper
def _lead_s(view: View, known: KnownTerminal, quay: int, job: ListedJob) -> float:
    if job.direction == INBOUND:
        return 0.0
    setup, block = view.setup[0], known.cranes[job.source]
    gantry_s = 0.5 * (abs(job.bay - block.bay) * setup.bay_s + setup.usual_gantry_s)
    return gantry_s + lifts_s(setup, block, OUTBOUND, job.boxes) + drive_s(view, job.source, quay)


@routine
def forecast_trucks(view: View, known: KnownTerminal) -> None:
    """Each truck's `free_s` and each job's `need_s`, if every coming job got a near truck at once."""
    setup = view.setup[0]
    _book_known_arrivals(view, known)
    for number in range(len(known.trucks)):
        truck = known.trucks[number]
        if truck.to_quay:
            _queue_up(known.trucks, known.cranes[truck.quay], QUAY, number, setup.strict)
    for quay in range(setup.quays):
        crane = known.cranes[quay]
        _begin_walk(view, known, quay)
        for job in known.jobs[quay, : window_of(view, crane)]:
            job.lead_s = _lead_s(view, known, quay, job)
            _admit_undispatched(view, known, quay, job.lead_s + crane.mean_s[job.direction])
    for number in range(len(known.trucks)):
        truck = known.trucks[number]
        if truck.to_yard and _awaits_discharge(truck):
            _queue_up(known.trucks, known.cranes[truck.yard], YARD, number, False)
    _book_blocks(view, known)


@helper
def _most_pressing(view: View, known: KnownTerminal) -> int:
    """The quay crane whose next job wants a truck at its source soonest, or NONE after the last job."""
    chosen, least_s = NONE, np.inf
    for quay in range(view.setup[0].quays):
        depth = known.walks[quay].depth
        if depth < window_of(view, known.cranes[quay]):
            job = known.jobs[quay, depth]
            if chosen == NONE or job.need_s - job.lead_s < least_s:
                chosen, least_s = quay, job.need_s - job.lead_s
    return chosen


@helper
def _best_truck(view: View, known: KnownTerminal, job: ListedJob) -> int:
    """The truck that is there in time, with little driving, and was free early."""
    wanted_s = job.need_s - job.lead_s
    best, least_s = 0, np.inf
    for number in range(len(known.trucks)):
        truck = known.trucks[number]
        empty_s = drive_s(view, truck.free_again_at, job.source)
        cost_s = max(truck.free_again_s + empty_s, wanted_s) + 0.5 * (empty_s + truck.free_again_s)
        if cost_s < least_s:
            best, least_s = number, cost_s
    return best


@helper
def _give_job(view: View, known: KnownTerminal, quay: int, job: ListedJob, truck: KnownTruck) -> None:
    setup = view.setup[0]
    job.other_empty_s = drive_s(view, truck.free_again_at, job.source)
    job.other_arrival_s = truck.free_again_s + job.other_empty_s + job.lead_s
    truck.free_again_s = max(job.other_arrival_s, job.need_s) + known.cranes[quay].mean_s[job.direction]
    truck.free_again_at = quay
    if job.direction == INBOUND:
        yard = job.blocks[0] if job.block_count > 0 else setup.quays
        yard_move_s = lifts_s(setup, known.cranes[yard], INBOUND, job.boxes)
        truck.free_again_s += drive_s(view, quay, yard) + yard_move_s
        truck.free_again_at = yard


@helper
def _own_finish_s(setup: Setup, crane: KnownCrane) -> float:
    """When a quay crane ends its vessel or, for the makespan, its whole list."""
    later_jobs = jobs_after_vessel(crane)
    if setup.by_vessel or later_jobs <= 0:
        return crane.finish_s
    return max(crane.finish_s, crane.next_ready_s) + later_jobs * crane.mean_s[INBOUND]


@helper
def _project_finishes(setup: Setup, known: KnownTerminal) -> None:
    """Beyond its window, a crane is taken to work without waiting."""
    for quay in range(setup.quays):
        crane, walk = known.cranes[quay], known.walks[quay]
        if walk.turn > crane.vessel_jobs:  # the walk ran on into the next vessel
            crane.finish_s = max(crane.busy_s, crane.ready_s) + crane.vessel_jobs * crane.move_s
        else:
            crane.finish_s = walk.free_s + (crane.vessel_jobs - walk.turn) * crane.move_s
    quays = known.cranes[: setup.quays]
    for crane in quays:
        crane.vessel_finish_s = 0.0
        for other in quays:
            if other.vessel_jobs > 0 and (other.group == crane.group or not setup.by_vessel):
                crane.vessel_finish_s = max(crane.vessel_finish_s, _own_finish_s(setup, other))
        crane.lag_s = max(crane.vessel_finish_s - _own_finish_s(setup, crane), 0.0)


@routine
def project_others(view: View, known: KnownTerminal) -> None:
    """Give the jobs in the windows, the most pressing first, to the other trucks as they come free.

    After `forecast_trucks`. It corrects each job's `need_s`, and says when each quay crane will finish.
    """
    setup, deciding = view.setup[0], deciding_truck(view)
    for number in range(len(known.trucks)):
        truck = known.trucks[number]
        truck.free_again_s = truck.free_s
        truck.free_again_at = truck.sink
        if number == deciding or truck.phase == PARKED:  # the deciding one is back after a usual job
            truck.free_again_s = 2 * setup.time_scale_s
    for quay in range(setup.quays):
        _begin_walk(view, known, quay)
    while True:
        quay = _most_pressing(view, known)
        if quay == NONE:
            break
        job = known.jobs[quay, known.walks[quay].depth]
        _give_job(view, known, quay, job, known.trucks[_best_truck(view, known, job)])
        _admit_undispatched(view, known, quay, job.other_arrival_s)
    _project_finishes(setup, known)


class Trip(NamedTuple):
    """What the deciding truck can expect of a route."""

    empty_s: float  # its drive to the source
    loaded_s: float  # its drive from there to the sink
    yard_arrival_s: float  # when it reaches the block
    yard_wait_s: float  # how long it waits there for its move to begin
    yard_delay_s: float  # what it adds to the waits of the trucks behind it there
    gantry_s: float  # what it adds to the gantry's driving
    slack_s: float  # how early it reaches the quay; negative if the crane waits for it
    done_s: float  # when it is free again


@helper
def _visit_block(
    setup: Setup, known: KnownTerminal, route: LegalRoute, arrival_s: float, bay: int, boxes: int
) -> tuple[float, float, float, float]:
    """The move's start and end, the delay to others, and the added drive of the gantry."""
    block = known.cranes[route.yard]
    free_s = block.busy_s
    gantry_bay = block.bay
    number = block.first_truck
    while number != NONE and known.trucks[number].yard_arrival_s <= arrival_s:
        ahead = known.trucks[number]
        free_s = ahead.yard_end_s
        gantry_bay = ahead.bay
        number = ahead.behind[YARD]

    lifted_ahead = setup.instant and route.direction == OUTBOUND
    start_s = free_s if lifted_ahead else max(free_s, arrival_s)
    gantry_s = abs(bay - gantry_bay) * setup.bay_s
    end_s = max(start_s + gantry_s + lifts_s(setup, block, route.direction, boxes), arrival_s)

    delay_s = 0.0
    if number != NONE:
        behind = known.trucks[number]
        detour_s = (abs(behind.bay - bay) - abs(behind.bay - gantry_bay)) * setup.bay_s
        gantry_s += detour_s
        free_s = max(end_s, behind.yard_start_s) + detour_s
    while number != NONE and known.trucks[number].yard_start_s < free_s:
        behind = known.trucks[number]
        delay_s += free_s - behind.yard_start_s
        free_s = free_s + behind.yard_end_s - behind.yard_start_s
        number = behind.behind[YARD]
    return start_s, end_s, delay_s, gantry_s


@helper
def try_route(view: View, known: KnownTerminal, route: LegalRoute) -> Trip:
    """After `forecast_trucks`."""
    return try_route_for(view, known, route, known.jobs[route.quay, route.depth].need_s)


@routine
def try_route_for(view: View, known: KnownTerminal, route: LegalRoute, need_s: float) -> Trip:
    """After `forecast_trucks`. The trip, if the quay crane could begin the job at `need_s`."""
    setup = view.setup[0]
    move_s = known.cranes[route.quay].mean_s[route.direction]
    empty_s = empty_drive_s(view, route)
    bay, boxes = box_of(view, known, route)
    quay_arrival_s = empty_s
    if route.direction == INBOUND:
        if setup.instant:  # the lift begins before the truck is there
            quay_arrival_s -= move_s
        loaded_s = drive_s(view, route.quay, route.yard)
        yard_arrival_s = max(quay_arrival_s, need_s) + move_s + loaded_s
    else:
        loaded_s = drive_s(view, route.yard, route.quay)
        yard_arrival_s = empty_s
    start_s, end_s, delay_s, gantry_s = _visit_block(setup, known, route, yard_arrival_s, bay, boxes)
    if route.direction == INBOUND:
        done_s = start_s if setup.instant else end_s
    else:
        quay_arrival_s = end_s + loaded_s
        done_s = max(quay_arrival_s, need_s)
        if not setup.instant:
            done_s += move_s
    wait_s = max(start_s - yard_arrival_s, 0.0)
    return Trip(empty_s, loaded_s, yard_arrival_s, wait_s, delay_s, gantry_s, need_s - quay_arrival_s, done_s)
