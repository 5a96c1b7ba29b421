"""When each crane is expected to serve the trucks that are bound for it, from the observation alone."""

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.observation_layout import unsquash, whole
from terminal_env.core.records import (
    AWAITED,
    IDLE,
    INBOUND,
    NONE,
    OUTBOUND,
    PARKED,
    SINK_MOVE,
    SOURCE_MOVE,
    SOURCE_QUEUE,
    TO_SINK,
    TO_SOURCE,
    Array,
    Record,
    record,
)

# All times count from now.
VISIT = record(
    after="i4",  # the truck's visit before this one, or NONE
    behind="i4",  # the next visit to the same crane
    source="?",
    drive_s="f8", arrival_s="f8", age_s="f8", turn="f8", handling_s="f8", start_s="f8", end_s="f8",
)  # fmt: skip

OUTLOOK = record(
    first="i4",  # its first visit
    busy_s="f8", free_s="f8", mean_s="(2,)f8", quota="(2,)f8", inventory="f8",
    deliveries="f8",  # trucks that will be idle here
    # Filled in by the route features.
    finish_s="f8", onward_s="f8", approach_s="f8", usual_s="(2,)f8",
    supply="f8", supply_distance="f8", demand="f8", surplus="f8",
    wait_s="f8", delay_s="f8", idle_s="f8", slack_s="f8",  # if the deciding truck loads here
)  # fmt: skip


@routine
def forecast(view: View, outlook: Array, visits: Array) -> float:
    """Book every pending visit at its crane, and return the truck time that those jobs still need."""
    setup, cranes = view.setup[0], len(outlook)
    for number in range(cranes):
        crane = outlook[number]
        crane.first, crane.deliveries = NONE, 0.0
        crane.busy_s = crane.free_s = unsquash(view.crane_busy[number], setup.time_scale_s)
        crane.inventory = whole(view.crane_inventory[number], setup.trucks + 1)
        for direction in range(2):
            crane.mean_s[direction] = unsquash(view.handling_time[direction, number], setup.time_scale_s)
            if setup.yard_moves and number >= setup.quays:
                extra_s = setup.usual_gantry_s + direction * setup.rehandles * setup.rehandle_s
                crane.mean_s[direction] = crane.mean_s[direction] * setup.usual_boxes + extra_s
            scale = setup.quota_scale[int(number >= setup.quays), direction]
            crane.quota[direction] = whole(view.crane_quota[direction, number], scale)
    count, committed_s = _list_visits(view, outlook, visits)
    # Outbound boxes pass yard then quay, and inbound ones quay then yard: three sweeps settle both.
    for first, last in ((setup.quays, cranes), (0, setup.quays), (setup.quays, cranes)):
        for number in range(first, last):
            if outlook[number].first != NONE:
                _book(setup, outlook[number], visits, setup.strict and number < setup.quays)
    for number in range(count):
        if not visits[number].source:
            committed_s += visits[number].start_s if setup.instant else visits[number].end_s
    return committed_s


@helper
def _list_visits(view: View, outlook: Array, visits: Array) -> tuple[int, float]:
    setup, cranes = view.setup[0], len(outlook)
    count, sink_moves_s = 0, 0.0
    for truck in range(setup.trucks):
        phase = whole(view.truck_phase[truck], PARKED)
        if phase == IDLE or phase == PARKED:
            continue
        place, sink = whole(view.truck_position[truck], cranes), whole(view.truck_sink[truck], cranes)
        outlook[sink].deliveries += 1
        if phase == SINK_MOVE:
            sink_moves_s += outlook[sink].busy_s
            continue
        direction = OUTBOUND if sink < setup.quays else INBOUND
        due_s = unsquash(view.truck_due[truck], setup.time_scale_s)
        age_s = unsquash(view.truck_job_age[truck], setup.time_scale_s)
        if phase == TO_SOURCE or phase == AWAITED or phase == TO_SINK:
            due_s = max(due_s, 0.0)
        drive_s, after = view.travel_time[place, sink] * setup.time_scale_s, NONE
        if phase == TO_SOURCE or phase == SOURCE_QUEUE:
            _add_visit(outlook, visits, count, place, direction, True, due_s, age_s)
            due_s = visits[count].end_s + drive_s
            after = count
            count += 1
        elif phase == AWAITED or phase == SOURCE_MOVE:
            outlook[place].busy_s = outlook[place].free_s = max(outlook[place].busy_s, due_s)
            due_s = outlook[place].busy_s + drive_s
        _add_visit(outlook, visits, count, sink, direction, False, due_s, age_s)
        visits[count].after, visits[count].drive_s = after, drive_s
        count += 1
    return count, sink_moves_s


@helper
def _add_visit(
    outlook: Array,
    visits: Array,
    number: int,
    crane: int,
    direction: int,
    source: bool,
    arrival_s: float,
    age_s: float,
) -> None:
    visit = visits[number]
    visit.after, visit.source, visit.arrival_s, visit.age_s = NONE, source, arrival_s, age_s
    visit.handling_s = outlook[crane].mean_s[direction]
    visit.end_s = max(arrival_s, outlook[crane].busy_s) + visit.handling_s
    visit.behind, outlook[crane].first = outlook[crane].first, number


@helper
def _book(setup: Record, crane: Record, visits: Array, in_list_order: bool) -> None:
    """Sort one crane's visits into the order of service, and time them."""
    unsorted, crane.first = crane.first, NONE
    while unsorted != NONE:
        number, visit = unsorted, visits[unsorted]
        unsorted = visit.behind
        if visit.after != NONE:
            visit.arrival_s = visits[visit.after].end_s + visit.drive_s
        visit.turn = -visit.age_s if in_list_order or (setup.instant and visit.source) else visit.arrival_s
        before, behind = NONE, crane.first
        while behind != NONE and (visits[behind].turn, behind) < (visit.turn, number):
            before, behind = behind, visits[behind].behind
        visit.behind = behind
        if before == NONE:
            crane.first = number
        else:
            visits[before].behind = number
    crane.free_s, number = crane.busy_s, crane.first
    while number != NONE:
        visit = visits[number]
        visit.start_s, visit.end_s = _serve(
            setup, crane.free_s, visit.arrival_s, visit.handling_s, visit.source
        )
        crane.free_s, number = visit.end_s, visit.behind


@helper
def _serve(
    setup: Record, free_s: float, arrival_s: float, handling_s: float, source: bool
) -> tuple[float, float]:
    """When a move starts, and when it leaves the crane free."""
    start_s = free_s if setup.instant and source else max(free_s, arrival_s)
    return start_s, max(start_s + handling_s, arrival_s)


@helper
def try_visit(
    setup: Record,
    crane: Record,
    visits: Array,
    arrival_s: float,
    handling_s: float,
    source: bool,
    in_list_order: bool,
) -> tuple[float, float, float, float]:
    """What one more visit would meet: its wait, its delay to others, and the crane's gaps before and after.

    The wait is the time at the crane beyond the handling, so it is negative if the box is lifted ahead.
    """
    free_s, number = crane.busy_s, crane.first
    turn = np.inf if in_list_order else 0.0 if setup.instant and source else arrival_s
    while number != NONE and visits[number].turn <= turn:
        free_s, number = visits[number].end_s, visits[number].behind
    end_s = _serve(setup, free_s, arrival_s, handling_s, source)[1]
    wait_s, idle_s = end_s - handling_s - arrival_s, end_s - handling_s - free_s
    slack_s = np.inf if number == NONE else max(visits[number].arrival_s - end_s, 0.0)
    delay_s = 0.0
    while number != NONE and visits[number].start_s < end_s:
        delay_s += end_s - visits[number].start_s
        end_s, number = end_s + visits[number].handling_s, visits[number].behind
    return wait_s, delay_s, idle_s, slack_s
