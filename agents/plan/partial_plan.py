"""A partial plan, and the time and cost of one more job in it.

Times are means. Where a truck and a crane are due at nearly the same time, either may wait for the other, so
the later of two times is rounded upward, the more the further off they are. That gives a buffer its worth.
"""

from typing import NamedTuple

from terminal_env.compiler.jit import helper
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, Array, Record, record
from terminal_env.deciding.lists.forecast import lifts_s

NEVER_S = 1e6

TRUCK = record(free_s="f4", place="i4")
QUAY = record(
    free_s="f4",
    held_s="f4",  # where it may pass over a job: the arrival for the one move that `free_s` leaves out
    due_s="f4",  # when it wants its next truck
    sent_s="f4",  # when its last job was dispatched
)
VISIT = record(arrival_s="f4", start_s="f4", end_s="f4", bay="i4", earlier="i4")  # earlier: booked before it
MOVE = record(  # a partial plan with one more job
    cost="f8", parent="i8", truck="i8", yard="i8", free_s="f8", quay=QUAY, visit=VISIT,
)  # fmt: skip


class Plans(NamedTuple):
    """One row for each partial plan. They share `visits`, which are never changed once booked."""

    cost: Array  # (rows,)
    trucks: Array  # (rows, trucks) TRUCK
    quays: Array  # (rows, quays) QUAY
    last_visit: Array  # (rows, cranes): the head of each block's chain of visits
    visits: Array  # VISIT


class Ground(NamedTuple):
    """What all plans of one decision have in common."""

    setup: Array  # (1,)
    settings: Array  # (1,) SETTINGS
    cranes: Array  # the present's
    drive_to_s: Array  # (cranes, cranes), by goal and then start
    onward_s: Array  # (cranes,): the usual empty drive from there to a coming job


@helper
def excess_s(lead_s: float, spread_s: float) -> float:
    """The mean of max(lead_s + error, 0), for an error that is uniform within the spread."""
    within_s = min(max(lead_s + spread_s, 0.0), 2 * spread_s)
    return within_s * within_s * (0.25 / spread_s) + max(lead_s - spread_s, 0.0)


@helper
def may_pass(setup: Record) -> bool:
    return setup.quay_window > 1 or not setup.strict


@helper
def visit_block(
    ground: Ground,
    plans: Plans,
    row: int,
    step: Record,
    yard: int,
    arrival_s: float,
    sent_s: float,
    visit: Record,
) -> float:
    """Fit a yard move between a block's booked ones, which stay as they are, and return its cost."""
    setup, settings, block = ground.setup[0], ground.settings[0], ground.cranes[yard]
    work_s = lifts_s(setup, block, step.direction, step.boxes)
    if setup.instant and step.direction == OUTBOUND:  # the lift begins before the truck is there
        arrival_s = max(arrival_s - work_s, sent_s)
    before_s, free_s, bay = -NEVER_S, block.busy_s, block.bay
    after_s, next_start_s, next_bay = NEVER_S, NEVER_S, NONE
    number = visit.earlier = plans.last_visit[row, yard]
    while number != NONE:
        other = plans.visits[number]
        if other.arrival_s <= arrival_s:
            free_s = max(free_s, other.end_s)
            if other.arrival_s > before_s:
                before_s, bay = other.arrival_s, other.bay
        elif other.arrival_s < after_s:
            after_s, next_start_s, next_bay = other.arrival_s, other.start_s, other.bay
        number = other.earlier
    wait_s = excess_s(free_s - arrival_s, step.yard_spread_s) if free_s > 0 else 0.0
    gantry_s = abs(step.bay - bay) * setup.bay_s
    visit.arrival_s, visit.start_s, visit.bay = arrival_s, arrival_s + wait_s, step.bay
    visit.end_s = end_s = arrival_s + wait_s + gantry_s + work_s
    delay_s = 0.0
    if next_bay != NONE:
        gantry_s += (abs(next_bay - step.bay) - abs(next_bay - bay)) * setup.bay_s
        delay_s = excess_s(end_s - next_start_s, step.yard_spread_s)
    return settings.yard_wait * (wait_s + work_s) + settings.yard_delay * delay_s + settings.gantry * gantry_s


@helper
def _visit_quay(ground: Ground, step: Record, arrival_s: float, before: Record, after: Record) -> float:
    """When the move begins. A crane that may pass over a job holds back the later of two."""
    spread_s = step.quay_spread_s
    if not may_pass(ground.setup[0]):
        start_s = before.free_s + excess_s(arrival_s - before.free_s, spread_s)
        after.free_s = after.due_s = start_s + step.move_s
        return start_s
    start_s = before.free_s + excess_s(min(arrival_s, before.held_s) - before.free_s, spread_s)
    after.free_s, after.held_s = start_s + step.move_s, max(arrival_s, before.held_s)
    gap_s = excess_s(after.held_s - after.free_s, spread_s)
    after.due_s = after.free_s + step.move_s + ground.settings[0].passed_idle * gap_s
    if arrival_s >= before.held_s:
        return after.free_s + gap_s
    # The truck that it passes keeps its time, so this one bears the delay.
    return start_s + min(max(after.free_s - max(before.free_s, before.held_s), 0.0), step.move_s)


@helper
def try_truck(
    ground: Ground, plans: Plans, row: int, step: Record, number: int, move: Record, trial: Record
) -> None:
    """Fill in `move` for this truck on this job. `trial` is a spare visit."""
    setup, settings, quay = ground.setup[0], ground.settings[0], step.quay
    before, truck = plans.quays[row, quay], plans.trucks[row, number]
    move.parent, move.truck, move.yard, move.quay.sent_s = row, number, NONE, before.sent_s
    cost, sent_s, arrival_s = 0.0, 0.0, step.arrival_s
    if step.truck == NONE:
        sent_s = move.quay.sent_s = max(truck.free_s, before.sent_s * (setup.dispatch_window == 1))
        empty_s = ground.drive_to_s[quay if step.direction == INBOUND else step.blocks[0], truck.place]
        cost = empty_s - ground.onward_s[truck.place] + settings.leaving * sent_s + (sent_s - truck.free_s)
        arrival_s = sent_s + empty_s
        if step.direction == OUTBOUND:
            move.yard = yard = step.blocks[0]
            cost += visit_block(ground, plans, row, step, yard, arrival_s, sent_s, move.visit)
            arrival_s = move.visit.end_s + ground.drive_to_s[quay, yard]
    if setup.instant and step.direction == INBOUND:
        arrival_s = max(arrival_s - step.move_s, sent_s)
    start_s = _visit_quay(ground, step, max(arrival_s, step.ready_s), before, move.quay)
    cost += settings.quay_wait * (start_s - arrival_s)
    cost += step.idle_price * (move.quay.due_s - before.due_s - step.move_s)
    move.free_s, least = start_s + (not setup.instant) * step.move_s, 0.0
    for index in range(step.block_count if step.direction == INBOUND else 0):
        yard = step.blocks[index]
        loaded_s = ground.drive_to_s[yard, quay]
        price = visit_block(ground, plans, row, step, yard, start_s + step.move_s + loaded_s, sent_s, trial)
        price += settings.loaded * loaded_s + ground.onward_s[yard]
        if index == 0 or price < least:
            least, move.yard, move.free_s = price, yard, trial.start_s if setup.instant else trial.end_s
            copy_visit(trial, move.visit)
    move.cost = plans.cost[row] + step.weight * (cost + least)


@helper
def copy_visit(origin: Record, target: Record) -> None:
    target.arrival_s, target.start_s, target.end_s = origin.arrival_s, origin.start_s, origin.end_s
    target.bay, target.earlier = origin.bay, origin.earlier
