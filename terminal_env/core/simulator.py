"""The rules of the terminal, as docs/model.md states them.

Stoppages, windows, vessels, yard moves and road trucks each have a file of their own rules.

Work lists cannot deadlock, in either quay order: the earliest dispatched job that is unfinished never waits
for a crane that cannot finish its move.
"""

import math

import numpy as np

from terminal_env.compiler.nonnegative import helper, kernel, routine
from terminal_env.core.distributions import ROW_ORDER, uniform
from terminal_env.core.draw import draw_instance, handling_s
from terminal_env.core.events import (
    ARRIVAL,
    BREAK_END,
    BREAK_START,
    BREAKDOWN,
    DECISION,
    MOVE_END,
    REPAIR,
    ROAD_ARRIVAL,
    ROAD_TURN,
    VESSEL_NEWS,
    pop,
    push,
)
from terminal_env.core.idling import end_idling
from terminal_env.core.records import (
    AWAITED,
    IDLE,
    INBOUND,
    NONE,
    OUTBOUND,
    PARKED,
    QUAY,
    ROAD_TRUCK,
    SINK,
    SINK_MOVE,
    SINK_QUEUE,
    SOURCE,
    SOURCE_MOVE,
    SOURCE_QUEUE,
    TO_SINK,
    TO_SOURCE,
    YARD,
    Sim,
)
from terminal_env.core.road_trucks import (
    arrive_by_road,
    offer_road_turn,
    reset_road_trucks,
    serve_road_truck,
    sum_up_road_trucks,
)
from terminal_env.core.routes import nearest_legal, open_routes, split_route, swap_if_outbound, take_job
from terminal_env.core.steps import mark_over
from terminal_env.core.stoppages import postponed, reset_stoppages, resume, stop
from terminal_env.core.vessels import (
    end_quay_move,
    hear_from_vessels,
    reset_vessels,
    sum_up_vessels,
    uncharged_vessel_s,
)
from terminal_env.core.windows import (
    admit_from_queue,
    open_windows,
    reset_windows,
    take_from_window,
    wait_for_work,
    wake_a_truck,
)
from terminal_env.core.yard import add_yard_work, reset_yard, sum_up_boxes, yard_work_s


@kernel
def reset(sim: Sim, key: np.uint64) -> None:
    """Draw the instance for `key`, and run to the first decision."""
    draw_instance(sim, key)
    sim.clock[0].row_order_key = np.uint64(uniform(key, ROW_ORDER, 0) * 2.0**52)
    if sim.terminal.setup[0].chained_lists:
        reset_windows(sim)
    else:
        open_routes(sim)
    _reset_counters(sim)
    _reset_trucks(sim)
    _reset_cranes(sim)
    reset_stoppages(sim)
    reset_vessels(sim)
    reset_yard(sim)
    reset_road_trucks(sim)
    _run_to_decision(sim)


@helper
def _reset_counters(sim: Sim) -> None:
    clock, totals = sim.clock[0], sim.totals[0]
    clock.now_s = clock.lost_s = 0.0
    clock.events = clock.dispatched = clock.completed = clock.occupied = clock.waiting = 0
    totals.makespan_s = totals.wait_s = totals.held_s = 0.0
    totals.work_s[QUAY] = totals.work_s[YARD] = 0.0
    totals.travel_s[SOURCE] = totals.travel_s[SINK] = 0.0
    totals.dual_cycles = totals.follow_ons = totals.illegal_actions = 0
    for move in sim.log:  # what has not happened yet lies at infinity
        move.dispatched_s = np.inf
        for end in (SOURCE, SINK):
            move.arrival_s[end] = move.start_s[end] = move.end_s[end] = np.inf


@helper
def _reset_trucks(sim: Sim) -> None:
    setup = sim.terminal.setup[0]
    for number in range(setup.trucks - 1, -1, -1):  # from the last, so that no event has to be moved
        truck = sim.trucks[number]
        truck.phase = IDLE
        truck.job = NONE
        truck.waiting = False
        truck.place = truck.route[SINK] = number % setup.quays
        truck.dispatched_s = truck.due_s = 0.0
        push(sim, 0.0, DECISION, number, 0)


@helper
def _reset_cranes(sim: Sim) -> None:
    for number in range(len(sim.cranes)):
        crane, spec = sim.cranes[number], sim.terminal.specs[number]
        crane.truck = crane.head = NONE
        crane.inventory = 0
        crane.holding = False
        crane.worked_until_s = 0.0
        crane.idle_s = crane.stopped_idle_s = 0.0
        for direction in (INBOUND, OUTBOUND):
            crane.mean_s[direction] = sim.terminal.distributions[spec.distribution[direction]].mean_s
            crane.timed_moves[direction] = 0


@kernel
def step(sim: Sim, action: int) -> float:
    """Dispatch the deciding truck, run to the next decision or the end, and return the time lost.

    That is the trucks' time or, if it is the objective, the vessels' mean time. The action must be in
    range, and the episode must not be over.
    """
    setup, clock = sim.terminal.setup[0], sim.clock[0]
    if not sim.legal[action]:
        action = nearest_legal(setup, sim.legal, action)
        sim.totals[0].illegal_actions += 1
    clock.lost_s = 0.0
    _dispatch(sim, clock.truck, action)
    _run_to_decision(sim)
    return uncharged_vessel_s(sim) if setup.by_vessel else clock.lost_s


@routine
def _run_to_decision(sim: Sim) -> None:
    setup, clock = sim.terminal.setup[0], sim.clock[0]
    while clock.completed < len(sim.jobs):
        time_s, kind, truck, crane = pop(sim)
        clock.lost_s += (time_s - clock.now_s) * (setup.trucks - clock.occupied)
        clock.now_s = time_s
        if kind == DECISION:
            if clock.dispatched == len(sim.jobs):
                sim.trucks[truck].phase = PARKED
                if clock.waiting:
                    wake_a_truck(sim)
            elif setup.chained_lists and not open_windows(sim, truck):
                wait_for_work(sim, truck)
            else:
                clock.truck = truck
                return
            continue
        if kind == ARRIVAL:
            _arrive(sim, truck, crane)
        elif kind != MOVE_END:
            _rare_event(sim, kind, crane)
        elif not (setup.stoppages and postponed(sim, crane)):
            if truck == ROAD_TRUCK:
                sim.cranes[crane].truck = NONE
            else:
                _end_move(sim, crane)
        _serve_next(sim, crane)
    _end_episode(sim)


@routine
def _rare_event(sim: Sim, kind: int, crane: int) -> None:
    """A QUAY_TURN needs nothing but the look at its crane's queue that follows every event."""
    if kind == BREAKDOWN or kind == BREAK_START:
        stop(sim, kind, crane)
    elif kind == REPAIR or kind == BREAK_END:
        resume(sim, kind, crane)
    elif kind == VESSEL_NEWS:
        hear_from_vessels(sim)
    elif kind == ROAD_ARRIVAL:
        arrive_by_road(sim, crane)
    elif kind == ROAD_TURN:
        serve_road_truck(sim, crane)


@routine
def _end_episode(sim: Sim) -> None:
    totals = sim.totals[0]
    for truck in sim.trucks:
        truck.phase = PARKED
    mark_over(sim.clock[0])
    totals.makespan_s = sim.clock[0].now_s
    sum_up_vessels(sim)
    sum_up_boxes(sim)
    sum_up_road_trucks(sim)
    totals.objective_s = totals.vessel_time_s if sim.terminal.setup[0].by_vessel else totals.makespan_s


@helper
def _dispatch(sim: Sim, number: int, action: int) -> None:
    setup, clock, truck = sim.terminal.setup[0], sim.clock[0], sim.trucks[number]
    direction, quay, yard = split_route(setup, action)
    source, sink = swap_if_outbound(direction, quay, yard)
    if truck.job != NONE:
        sim.totals[0].follow_ons += 1
        if truck.direction != direction:
            sim.totals[0].dual_cycles += 1
    if setup.chained_lists:
        truck.job = take_from_window(sim, number, direction, quay, yard)
    else:
        truck.job = take_job(sim, direction, quay, yard)
    truck.direction = direction
    truck.route[SOURCE], truck.route[SINK] = source, sink
    truck.dispatched_s = clock.now_s
    truck.quay_ready = False
    sim.cranes[source].inventory += 1
    sim.cranes[sink].inventory += 1
    if len(sim.log):
        move = sim.log[truck.job]
        move.order = clock.dispatched
        move.truck = number
        move.dispatched_s = clock.now_s
        move.crane[SOURCE], move.crane[SINK] = source, sink
    clock.dispatched += 1
    # Travel is charged when it is chosen, which learns better than charging it as it happens.
    clock.lost_s += sim.travel_s[truck.place, source] + sim.travel_s[source, sink]
    _drive(sim, number, SOURCE)
    if setup.queued_at_dispatch:  # the job's place in the quay crane's queue is its place on the list
        _enqueue(sim, number, quay)
    if setup.instant:
        _join(sim, number, source)
        _serve_next(sim, source)


@helper
def _drive(sim: Sim, number: int, end: int) -> None:
    clock, truck = sim.clock[0], sim.trucks[number]
    mean_s = sim.travel_s[truck.place, truck.route[end]]
    drive_s = mean_s * sim.jobs[truck.job].travel_factor[end]
    truck.phase = TO_SOURCE if end == SOURCE else TO_SINK
    truck.place = truck.route[end]
    truck.departed_s = clock.now_s
    truck.due_s = clock.now_s + mean_s
    clock.occupied += 1
    push(sim, clock.now_s + drive_s, ARRIVAL, number, truck.place)


@helper
def _arrive(sim: Sim, number: int, crane: int) -> None:
    clock, truck = sim.clock[0], sim.trucks[number]
    end = SINK if truck.phase == TO_SINK else SOURCE
    clock.occupied -= 1
    clock.lost_s += clock.now_s - truck.due_s
    sim.totals[0].travel_s[end] += clock.now_s - truck.departed_s
    truck.due_s = clock.now_s
    if len(sim.log):
        sim.log[truck.job].arrival_s[end] = clock.now_s
    if truck.phase == AWAITED:
        truck.phase = SOURCE_MOVE
        if sim.cranes[crane].holding:
            _release(sim, crane)
    else:
        truck.phase = SOURCE_QUEUE if end == SOURCE else SINK_QUEUE
        if end == SINK or not sim.terminal.setup[0].instant:
            _join(sim, number, crane)


@helper
def _side(sim: Sim, crane: int) -> int:
    return QUAY if crane < sim.terminal.setup[0].quays else YARD


@helper
def _enqueue(sim: Sim, truck: int, number: int) -> None:
    crane, side = sim.cranes[number], _side(sim, number)
    sim.trucks[truck].behind[side] = NONE
    if crane.head == NONE:
        crane.head = truck
    else:
        sim.trucks[crane.tail].behind[side] = truck
    crane.tail = truck


@helper
def _join(sim: Sim, truck: int, crane: int) -> None:
    """The truck's move at this crane may start when its turn comes."""
    if _side(sim, crane) == QUAY:
        sim.trucks[truck].quay_ready = True
    if _side(sim, crane) == YARD or not sim.terminal.setup[0].queued_at_dispatch:
        _enqueue(sim, truck, crane)


@helper
def _serve_next(sim: Sim, number: int) -> None:
    """Start the move at the head of a crane's queue, if it can start."""
    setup, clock, crane = sim.terminal.setup[0], sim.clock[0], sim.cranes[number]
    side = _side(sim, number)
    if crane.truck != NONE or crane.down > 0:
        return
    if crane.head == NONE:
        offer_road_turn(sim, number)
        return
    if setup.chained_lists and side == QUAY and not admit_from_queue(sim, number):
        return
    truck = sim.trucks[crane.head]
    if side == QUAY and not truck.quay_ready:
        return
    end = SOURCE if truck.route[SOURCE] == number else SINK
    distribution = sim.terminal.specs[number].distribution[truck.direction]
    if side == QUAY:
        end_idling(sim, number, truck.job)
    crane.truck = crane.head
    crane.head = truck.behind[side]
    crane.job = truck.job
    crane.end = end
    crane.handling_s = handling_s(sim.terminal, sim.jobs[truck.job], end, distribution)
    crane.expected_end_s = clock.now_s + crane.mean_s[truck.direction]
    if setup.yard_moves and side == YARD:
        add_yard_work(sim, number)
    crane.start_s = clock.now_s
    crane.paused_s = 0.0
    crane.end_s = clock.now_s + crane.handling_s
    push(sim, crane.end_s, MOVE_END, crane.truck, number)
    if len(sim.log):
        sim.log[truck.job].start_s[end] = clock.now_s
    if not setup.instant:
        truck.phase = SOURCE_MOVE if end == SOURCE else SINK_MOVE
        sim.totals[0].wait_s += clock.now_s - truck.due_s
        clock.occupied += 1
    elif end == SOURCE:
        truck.phase = AWAITED if truck.phase == TO_SOURCE else SOURCE_MOVE
    else:
        sim.totals[0].wait_s += clock.now_s - truck.due_s
        _set_free(sim, crane.truck)


@helper
def _end_move(sim: Sim, number: int) -> None:
    setup, clock, crane = sim.terminal.setup[0], sim.clock[0], sim.cranes[number]
    side = _side(sim, number)
    job = sim.jobs[crane.job]
    crane.inventory -= 1
    sim.totals[0].work_s[side] += crane.handling_s
    if len(sim.log):
        sim.log[crane.job].end_s[crane.end] = clock.now_s
    if len(sim.vessels) and side == QUAY:
        end_quay_move(sim, number, job.vessel)
    crane.worked_until_s = clock.now_s
    if not math.isnan(job.given_s[crane.end]):
        # The mean of a list's own times would give the future away, so it is learned from the past.
        crane.timed_moves[job.direction] += 1
        error_s = job.given_s[crane.end] - crane.mean_s[job.direction]
        crane.mean_s[job.direction] += error_s / (crane.timed_moves[job.direction] + 0.5)
    if not setup.instant:
        clock.lost_s += clock.now_s - crane.start_s - _unavoidable_s(sim, number)
        clock.occupied -= 1
        sim.totals[0].held_s += clock.now_s - crane.start_s
    if crane.end == SOURCE and sim.trucks[crane.truck].phase == AWAITED:
        crane.holding = True
    else:
        _release(sim, number)


@helper
def _unavoidable_s(sim: Sim, number: int) -> float:
    """The part of a move that no choice could save: no pause, gantry's drive or slow crane's extra."""
    setup, crane, side = sim.terminal.setup[0], sim.cranes[number], _side(sim, number)
    job = sim.jobs[crane.job]
    distribution = setup.kind_distribution[side, job.direction]
    if distribution == sim.terminal.specs[number].distribution[job.direction]:
        return crane.handling_s - crane.gantry_s
    lift_s = handling_s(sim.terminal, job, crane.end, distribution)
    if setup.yard_moves and side == YARD:
        return lift_s + yard_work_s(sim.terminal, job, distribution)
    return lift_s


@helper
def _release(sim: Sim, number: int) -> None:
    """The box has changed hands, and the crane is free."""
    crane, instant = sim.cranes[number], sim.terminal.setup[0].instant
    if crane.end == SOURCE:
        if instant:
            sim.totals[0].wait_s += sim.clock[0].now_s - sim.trucks[crane.truck].due_s
        _drive(sim, crane.truck, SINK)
    else:
        sim.clock[0].completed += 1
        if not instant:
            _set_free(sim, crane.truck)
    crane.truck = NONE
    crane.holding = False


@helper
def _set_free(sim: Sim, truck: int) -> None:
    sim.trucks[truck].phase = IDLE
    push(sim, sim.clock[0].now_s, DECISION, truck, 0)
