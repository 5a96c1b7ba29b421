"""A partial plan, and the time and cost of one more job in it.

Times are means. Where a truck and a crane are due at nearly the same time, either may wait for the other, so
the later of two times is rounded upward, the more the further off they are. That gives a buffer its worth.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from agents.plan.steps import Step, source_of
from terminal_env.compiler.jit import helper
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, Array, Record, record
from terminal_env.deciding.lists.forecast import lifts_s
from terminal_env.deciding.lists.read_observation import may_pass

NEVER_S = 1e6

PLANNED_TRUCK = record(
    free_s="f4",  # when it can take another job; NEVER_S while its present job is still to be planned
    place="i4",  # the crane at which it is then
)

PlannedQuay: TypeAlias = Record
PLANNED_QUAY = record(
    free_s="f4",  # when it has done its planned moves, but for a deferred one
    deferred_arrival_s="f4",  # where it may pass over a job: the truck's arrival for that deferred move
    due_s="f4",  # when it wants its next truck
    sent_s="f4",  # when its last job was dispatched
)

BlockVisit: TypeAlias = Record
BLOCK_VISIT = record(
    arrival_s="f4",  # when the truck reaches the block
    start_s="f4",  # when its move begins
    end_s="f4",  # when its move ends
    bay="i4",  # where that leaves the gantry
    earlier="i4",  # the visit to the same block that was booked before it, or NONE
)

Extension: TypeAlias = Record  # a partial plan with one more job
EXTENSION = record(
    cost="f8",  # of the whole plan so far
    parent="i8",  # the row of the plan that it extends
    truck="i8",  # the truck that takes the job
    yard="i8",  # the block that it visits, or NONE if that visit is booked already
    free_s="f8",  # when the truck is free again
    quay=PLANNED_QUAY,  # the job's quay crane afterwards
    visit=BLOCK_VISIT,  # the visit to `yard`
)


class Plans(NamedTuple):
    """One row for each partial plan. They share `visits`, which are never changed once booked."""

    cost: Array  # (rows,)
    trucks: Array  # (rows, trucks) PLANNED_TRUCK
    quays: Array  # (rows, quays) PLANNED_QUAY
    last_visit: Array  # (rows, cranes): the head of each block's chain of visits
    visits: Array  # (visits,) BLOCK_VISIT


class PlanInputs(NamedTuple):
    """What all plans of one decision have in common."""

    setup: Array  # (1,) SETUP
    settings: Array  # (1,) SETTINGS
    cranes: Array  # (cranes,) KNOWN_CRANE
    drive_to_s: Array  # (cranes, cranes), by goal and then start
    onward_s: Array  # (cranes,): the usual empty drive from there to a coming job


@helper
def excess_s(lead_s: float, spread_s: float) -> float:
    """The mean of max(lead_s + error, 0), for an error that is uniform within the spread."""
    within_s = min(max(lead_s + spread_s, 0.0), 2 * spread_s)
    return within_s * within_s * (0.25 / spread_s) + max(lead_s - spread_s, 0.0)


@helper
def copy_visit(origin: BlockVisit, target: BlockVisit) -> None:
    target.arrival_s = origin.arrival_s
    target.start_s = origin.start_s
    target.end_s = origin.end_s
    target.bay = origin.bay
    target.earlier = origin.earlier


@helper
def visit_block(
    inputs: PlanInputs,
    plans: Plans,
    row: int,
    step: Step,
    yard: int,
    arrival_s: float,
    sent_s: float,
    visit: BlockVisit,
) -> float:
    """Fit a yard move between a block's booked ones, which stay as they are, and return its cost."""
    setup, settings = inputs.setup[0], inputs.settings[0]
    block = inputs.cranes[yard]
    work_s = lifts_s(setup, block, step.direction, step.boxes)
    if setup.instant and step.direction == OUTBOUND:  # the lift begins before the truck is there
        arrival_s = max(arrival_s - work_s, sent_s)

    # Find the booked visits that arrive just before and just after this one.
    free_s = block.busy_s
    before_s, bay = -NEVER_S, block.bay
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
    visit.arrival_s = arrival_s
    visit.start_s = arrival_s + wait_s
    visit.end_s = end_s = arrival_s + wait_s + gantry_s + work_s
    visit.bay = step.bay
    delay_s = 0.0
    if next_bay != NONE:
        gantry_s += (abs(next_bay - step.bay) - abs(next_bay - bay)) * setup.bay_s
        delay_s = excess_s(end_s - next_start_s, step.yard_spread_s)
    return settings.yard_wait * (wait_s + work_s) + settings.yard_delay * delay_s + settings.gantry * gantry_s


@helper
def _visit_quay(
    inputs: PlanInputs, step: Step, arrival_s: float, before: PlannedQuay, after: PlannedQuay
) -> float:
    """When the move begins. A crane that may pass over a job defers the later of two."""
    spread_s = step.quay_spread_s
    if not may_pass(inputs.setup[0]):
        start_s = before.free_s + excess_s(arrival_s - before.free_s, spread_s)
        after.free_s = after.due_s = start_s + step.move_s
        return start_s
    deferred_s = before.deferred_arrival_s
    start_s = before.free_s + excess_s(min(arrival_s, deferred_s) - before.free_s, spread_s)
    after.free_s = start_s + step.move_s
    after.deferred_arrival_s = max(arrival_s, deferred_s)
    gap_s = excess_s(after.deferred_arrival_s - after.free_s, spread_s)
    after.due_s = after.free_s + step.move_s + inputs.settings[0].passed_idle * gap_s
    if arrival_s >= deferred_s:
        return after.free_s + gap_s
    # The truck that it passes keeps its time, so this one bears the delay.
    return start_s + min(max(after.free_s - max(before.free_s, deferred_s), 0.0), step.move_s)


@helper
def _deliver(
    inputs: PlanInputs,
    plans: Plans,
    step: Step,
    leaves_s: float,
    sent_s: float,
    extension: Extension,
    spare: BlockVisit,
) -> float:
    """Take an inbound box from the quay to the cheapest of its blocks, and return that cost."""
    least = 0.0
    for index in range(step.block_count):
        yard = step.blocks[index]
        loaded_s = inputs.drive_to_s[yard, step.quay]
        cost = visit_block(inputs, plans, extension.parent, step, yard, leaves_s + loaded_s, sent_s, spare)
        cost += inputs.settings[0].loaded * loaded_s + inputs.onward_s[yard]
        if index == 0 or cost < least:
            least = cost
            extension.yard = yard
            extension.free_s = spare.start_s if inputs.setup[0].instant else spare.end_s
            copy_visit(spare, extension.visit)
    return least


@helper
def try_truck(
    inputs: PlanInputs,
    plans: Plans,
    row: int,
    step: Step,
    number: int,
    extension: Extension,
    spare: BlockVisit,
) -> None:
    """Fill in `extension` for the plan in `row`, with the truck `number` on the step's job."""
    setup, settings = inputs.setup[0], inputs.settings[0]
    before = plans.quays[row, step.quay]
    truck = plans.trucks[row, number]
    extension.parent = row
    extension.truck = number
    extension.yard = NONE
    extension.quay.sent_s = before.sent_s
    cost = 0.0
    sent_s = 0.0
    arrival_s = step.arrival_s

    if step.truck == NONE:  # the truck has still to get to the quay
        # Without a window, a job cannot be dispatched before the one ahead of it.
        allowed_s: Any = before.sent_s if setup.dispatch_window == 1 else np.float32(0)
        sent_s = extension.quay.sent_s = max(truck.free_s, allowed_s)
        empty_s = inputs.drive_to_s[source_of(step), truck.place]
        cost = empty_s - inputs.onward_s[truck.place] + settings.leaving * sent_s + (sent_s - truck.free_s)
        arrival_s = sent_s + empty_s
        if step.direction == OUTBOUND:
            extension.yard = yard = step.blocks[0]
            cost += visit_block(inputs, plans, row, step, yard, arrival_s, sent_s, extension.visit)
            arrival_s = extension.visit.end_s + inputs.drive_to_s[step.quay, yard]
    if setup.instant and step.direction == INBOUND:  # the lift begins before the truck is there
        arrival_s = max(arrival_s - step.move_s, sent_s)

    start_s = _visit_quay(inputs, step, max(arrival_s, step.ready_s), before, extension.quay)
    cost += settings.quay_wait * (start_s - arrival_s)
    cost += step.idle_price * (extension.quay.due_s - before.due_s - step.move_s)
    if step.direction == INBOUND:
        cost += _deliver(inputs, plans, step, start_s + step.move_s, sent_s, extension, spare)
    else:
        extension.free_s = start_s if setup.instant else start_s + step.move_s
    extension.cost = plans.cost[row] + step.weight * cost
