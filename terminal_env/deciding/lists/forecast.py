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
    Record,
)
from terminal_env.deciding.lists.present import Present, box_of, deciding_truck, drive_s, window_of

_UNDISPATCHED = -2  # in place of a truck's number


@helper
def lifts_s(setup: Record, block: Record, direction: int, boxes: int) -> float:
    """A yard move's mean, the gantry's drive aside."""
    return boxes * block.mean_s[direction] + direction * setup.rehandles * setup.rehandle_s


@helper
def _queue_up(trucks: Array, crane: Record, side: int, number: int, by_turn: bool) -> None:
    truck, before, behind = trucks[number], NONE, crane.first
    while behind != NONE:
        other = trucks[behind]
        if side == YARD:
            if other.yard_arrival_s > truck.yard_arrival_s:
                break
        elif other.turn > truck.turn if by_turn else other.quay_arrival_s > truck.quay_arrival_s:
            break
        before, behind = behind, other.behind[side]
    truck.behind[side] = behind
    if before == NONE:
        crane.first = number
    else:
        trucks[before].behind[side] = number


@routine
def _book_blocks(view: View, present: Present) -> None:
    setup = view.setup[0]
    for yard in range(setup.quays, len(present.cranes)):
        block = present.cranes[yard]
        free_s, bay, number = block.busy_s, block.bay, block.first
        while number != NONE:
            truck = present.trucks[number]
            move_s = abs(truck.bay - bay) * setup.bay_s + lifts_s(setup, block, truck.direction, truck.boxes)
            lifted_ahead = setup.instant and truck.direction == OUTBOUND
            truck.yard_start_s = free_s if lifted_ahead else max(free_s, truck.yard_arrival_s)
            truck.yard_end_s = free_s = max(truck.yard_start_s + move_s, truck.yard_arrival_s)
            if truck.direction == OUTBOUND:
                truck.quay_arrival_s = free_s + drive_s(view, yard, truck.sink)
            else:
                truck.free_s = truck.yard_start_s if setup.instant else free_s
            bay, number = truck.bay, truck.behind[YARD]
        block.free_s = free_s


@helper
def _book_known_arrivals(view: View, present: Present) -> None:
    for crane in present.cranes:
        crane.first = NONE
    for number in range(len(present.trucks)):
        truck = present.trucks[number]
        truck.free_s = present.cranes[truck.sink].busy_s if truck.phase == SINK_MOVE else 0.0
        if truck.phase == IDLE or truck.phase == PARKED:
            continue
        at_source = truck.phase < TO_SINK
        under_way = at_source and not (truck.to_quay if truck.direction == INBOUND else truck.to_yard)
        truck.quay_arrival_s = truck.yard_arrival_s = truck.due_s
        if under_way:
            leaves_s = max(present.cranes[truck.place].busy_s, truck.due_s)
            truck.quay_arrival_s = truck.yard_arrival_s = leaves_s + drive_s(view, truck.place, truck.sink)
        if truck.to_yard and not (truck.direction == INBOUND and truck.to_quay):
            _queue_up(present.trucks, present.cranes[truck.yard], YARD, number, False)
    _book_blocks(view, present)


@helper
def _rewind(crane: Record) -> None:
    crane.free_s, crane.held, crane.cursor, crane.turn, crane.depth = crane.busy_s, NONE, crane.first, 0, 0


@helper
def _serve(view: View, present: Present, crane: Record, number: int, arrival_s: float) -> None:
    start_s = max(crane.free_s, arrival_s)
    if number == _UNDISPATCHED:
        crane.free_s = start_s + 0.5 * (crane.mean_s[INBOUND] + crane.mean_s[OUTBOUND])
        return
    truck = present.trucks[number]
    crane.free_s = start_s + crane.mean_s[truck.direction]
    if truck.direction == INBOUND:
        truck.yard_arrival_s = max(crane.free_s, truck.due_s) + drive_s(view, truck.quay, truck.yard)
    else:
        truck.free_s = start_s if view.setup[0].instant else crane.free_s


@helper
def vessel_ready_s(crane: Record) -> float:
    """When the vessel is there, for the job whose turn it is."""
    return crane.ready_s if crane.turn < crane.vessel_jobs else crane.next_ready_s


@helper
def _admit(view: View, present: Present, crane: Record, number: int, arrival_s: float) -> None:
    """The next job on a list. Where a crane may pass over a job, the later of two is held back."""
    setup, arrival_s = view.setup[0], max(arrival_s, vessel_ready_s(crane))
    crane.turn += 1
    if setup.quay_window > 1 or not setup.strict:
        if crane.held == NONE:
            crane.held, crane.held_s = number, arrival_s
            return
        if arrival_s >= crane.held_s:
            crane.held, crane.held_s, number, arrival_s = number, arrival_s, crane.held, crane.held_s
    _serve(view, present, crane, number, arrival_s)


@routine
def _advance(view: View, present: Present, quay: int) -> None:
    """Admit trucks up to the list's next undispatched job, and note when the crane could begin that."""
    setup, crane = view.setup[0], present.cranes[quay]
    in_window = crane.depth < window_of(view, crane)
    while crane.cursor != NONE:
        truck = present.trucks[crane.cursor]
        if in_window and setup.observes_windows and setup.strict and truck.turn > crane.turn:
            break
        lifted_ahead = setup.instant and truck.direction == INBOUND
        _admit(view, present, crane, crane.cursor, 0.0 if lifted_ahead else truck.quay_arrival_s)
        crane.cursor = truck.behind[QUAY]
    if in_window:
        job = present.jobs[quay, crane.depth]
        job.turn, job.need_s = crane.turn, crane.free_s
        if crane.held != NONE:  # it follows the job that is held back, or takes the gap before it
            move_s = crane.mean_s[job.direction]
            job.need_s += max(move_s - max(crane.held_s - crane.free_s - move_s, 0.0), 0.0)
        job.need_s = max(job.need_s, vessel_ready_s(crane))
    elif crane.held != NONE:
        _serve(view, present, crane, crane.held, crane.held_s)
        crane.held = NONE


@helper
def _pass_job(view: View, present: Present, quay: int, arrival_s: float) -> None:
    _admit(view, present, present.cranes[quay], _UNDISPATCHED, arrival_s)
    present.cranes[quay].depth += 1
    _advance(view, present, quay)


@helper
def _lead_s(view: View, present: Present, quay: int, job: Record) -> float:
    if job.direction == INBOUND:
        return 0.0
    setup, block = view.setup[0], present.cranes[job.source]
    gantry_s = 0.5 * (abs(job.bay - block.bay) * setup.bay_s + setup.usual_gantry_s)
    return gantry_s + lifts_s(setup, block, OUTBOUND, job.boxes) + drive_s(view, job.source, quay)


@routine
def forecast_trucks(view: View, present: Present) -> None:
    """Each truck's `free_s` and each job's `need_s`, if every coming job got a near truck at once."""
    setup = view.setup[0]
    _book_known_arrivals(view, present)
    for number in range(len(present.trucks)):
        truck = present.trucks[number]
        if truck.to_quay:
            _queue_up(present.trucks, present.cranes[truck.quay], QUAY, number, setup.strict)
    for quay in range(setup.quays):
        crane = present.cranes[quay]
        _rewind(crane)
        _advance(view, present, quay)
        for job in present.jobs[quay, : window_of(view, crane)]:
            job.lead_s = _lead_s(view, present, quay, job)
            _pass_job(view, present, quay, job.lead_s + crane.mean_s[job.direction])
    for number in range(len(present.trucks)):
        truck = present.trucks[number]
        if truck.to_quay and truck.to_yard and truck.direction == INBOUND:
            _queue_up(present.trucks, present.cranes[truck.yard], YARD, number, False)
    _book_blocks(view, present)


@helper
def _most_pressing(view: View, present: Present) -> int:
    chosen, least_s = NONE, np.inf
    for quay in range(view.setup[0].quays):
        crane = present.cranes[quay]
        if crane.depth < window_of(view, crane):
            job = present.jobs[quay, crane.depth]
            if chosen == NONE or job.need_s - job.lead_s < least_s:
                chosen, least_s = quay, job.need_s - job.lead_s
    return chosen


@routine
def project_others(view: View, present: Present) -> None:
    """Give the jobs in the windows, the most pressing first, to the other trucks as they come free.

    After `forecast_trucks`. It moves each job's `need_s`, and sets each quay crane's `finish_s`.
    """
    setup, deciding = view.setup[0], deciding_truck(view)
    for number in range(len(present.trucks)):
        truck = present.trucks[number]
        truck.again_s, truck.again_at = truck.free_s, truck.sink
        if number == deciding or truck.phase == PARKED:  # the deciding one is back after a usual job
            truck.again_s = 2 * setup.time_scale_s
    for quay in range(setup.quays):
        _rewind(present.cranes[quay])
        _advance(view, present, quay)
    while True:
        quay = _most_pressing(view, present)
        if quay == NONE:
            break
        crane = present.cranes[quay]
        job = present.jobs[quay, crane.depth]
        best, least_s, wanted_s = deciding, np.inf, job.need_s - job.lead_s
        for number in range(len(present.trucks)):
            truck = present.trucks[number]
            empty_s = drive_s(view, truck.again_at, job.source)
            cost_s = max(truck.again_s + empty_s, wanted_s) + 0.5 * (empty_s + truck.again_s)
            if cost_s < least_s:
                best, least_s = number, cost_s
        truck = present.trucks[best]
        job.other_empty_s = drive_s(view, truck.again_at, job.source)
        job.other_arrival_s = truck.again_s + job.other_empty_s + job.lead_s
        truck.again_s, truck.again_at = (
            max(job.other_arrival_s, job.need_s) + crane.mean_s[job.direction],
            quay,
        )
        if job.direction == INBOUND:
            truck.again_at = job.blocks[0] if job.block_count else setup.quays
            block = present.cranes[truck.again_at]
            truck.again_s += drive_s(view, quay, truck.again_at) + lifts_s(setup, block, INBOUND, job.boxes)
        _pass_job(view, present, quay, job.other_arrival_s)
    for crane in present.cranes[: setup.quays]:
        move_s = 0.5 * (crane.mean_s[INBOUND] + crane.mean_s[OUTBOUND])
        crane.finish_s = crane.free_s + (crane.vessel_jobs - crane.turn) * move_s
        if crane.turn > crane.vessel_jobs:  # the projection ran on into the next vessel
            crane.finish_s = max(crane.busy_s, crane.ready_s) + crane.vessel_jobs * move_s


class Trip(NamedTuple):
    """What the deciding truck can expect of a route."""

    empty_s: float
    loaded_s: float
    yard_arrival_s: float
    yard_wait_s: float
    yard_delay_s: float  # to the trucks behind it
    gantry_s: float  # what it adds to the gantry's driving
    slack_s: float  # how early it reaches the quay; negative if the crane waits for it
    done_s: float


@helper
def _visit_block(
    setup: Record, present: Present, route: Record, arrival_s: float, bay: int, boxes: int
) -> tuple[float, float, float, float]:
    """The move's start and end, the delay to others, and the added drive of the gantry."""
    block = present.cranes[route.yard]
    free_s, at_bay, number = block.busy_s, block.bay, block.first
    while number != NONE and present.trucks[number].yard_arrival_s <= arrival_s:
        truck = present.trucks[number]
        free_s, at_bay, number = truck.yard_end_s, truck.bay, truck.behind[YARD]
    start_s = free_s if setup.instant and route.direction == OUTBOUND else max(free_s, arrival_s)
    gantry_s = abs(bay - at_bay) * setup.bay_s
    end_s = max(start_s + gantry_s + lifts_s(setup, block, route.direction, boxes), arrival_s)
    delay_s, free_s = 0.0, end_s
    if number != NONE:
        next_bay = present.trucks[number].bay
        detour_s = (abs(next_bay - bay) - abs(next_bay - at_bay)) * setup.bay_s
        gantry_s, free_s = gantry_s + detour_s, max(end_s, present.trucks[number].yard_start_s) + detour_s
    while number != NONE and present.trucks[number].yard_start_s < free_s:
        truck = present.trucks[number]
        delay_s += free_s - truck.yard_start_s
        free_s, number = free_s + truck.yard_end_s - truck.yard_start_s, truck.behind[YARD]
    return start_s, end_s, delay_s, gantry_s


@routine
def try_route(view: View, present: Present, route: Record) -> Trip:
    """After `forecast_trucks`."""
    setup, need_s = view.setup[0], present.jobs[route.quay, route.depth].need_s
    move_s, inbound = present.cranes[route.quay].mean_s[route.direction], route.direction == INBOUND
    source, sink = (route.quay, route.yard) if inbound else (route.yard, route.quay)
    empty_s, loaded_s = view.deciding_travel[source] * setup.time_scale_s, drive_s(view, source, sink)
    quay_arrival_s = empty_s - setup.instant * move_s
    yard_arrival_s = max(quay_arrival_s, need_s) + move_s + loaded_s if inbound else empty_s
    bay, boxes = box_of(view, present, route)
    start_s, end_s, delay_s, gantry_s = _visit_block(setup, present, route, yard_arrival_s, bay, boxes)
    if inbound:
        done_s = start_s if setup.instant else end_s
    else:
        quay_arrival_s = end_s + loaded_s
        done_s = max(quay_arrival_s, need_s) + (not setup.instant) * move_s
    wait_s = max(start_s - yard_arrival_s, 0.0)
    return Trip(empty_s, loaded_s, yard_arrival_s, wait_s, delay_s, gantry_s, need_s - quay_arrival_s, done_s)
