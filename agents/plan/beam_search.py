"""A beam search over which truck takes each coming job."""

from typing import NamedTuple

import numpy as np

from agents.plan.partial_plan import NEVER_S, Extension, PlanInputs, Plans, copy_visit, try_truck, visit_block
from agents.plan.steps import Step, source_of
from terminal_env.compiler.jit import helper, routine
from terminal_env.core.records import IDLE, INBOUND, NONE, OUTBOUND, PARKED, Array
from terminal_env.deciding.lists.read_observation import may_pass
from terminal_env.deciding.lists.records import KnownTerminal, LegalRoute

BRANCHES = 3  # trucks that are timed in full, for each partial plan and job
_SPARE_VISIT = 0  # it is never booked, and serves to try blocks


class Beam(NamedTuple):
    """Working memory. Plans take turns between the two halves of their rows."""

    extensions: Array  # (width + 1,) EXTENSION
    ranking: Array  # (width + 1,): the extensions, cheapest first, then a spare one
    approach: Array  # (cranes,) float32: what it costs to come from there to the job's source
    shortlist: Array  # (BRANCHES,) trucks
    guesses: Array  # (BRANCHES,) their rough costs


@helper
def _book(plans: Plans, row: int, yard: int, booked: int) -> int:
    """Add the visit after the `booked` ones to a block's chain, and return how many are booked then."""
    plans.visits[booked].earlier = plans.last_visit[row, yard]
    plans.last_visit[row, yard] = booked
    return booked + 1


@helper
def _begin(inputs: PlanInputs, known: KnownTerminal, plans: Plans) -> int:
    """Put the present in the first row, and return the number of visits."""
    setup = inputs.setup[0]
    plans.cost[0] = 0.0
    for yard in range(len(known.cranes)):
        plans.last_visit[0, yard] = NONE
    for number in range(setup.quays):
        crane, quay = known.cranes[number], plans.quays[0, number]
        quay.due_s = max(crane.busy_s, crane.ready_s)
        quay.sent_s = 0.0
        # A crane that may pass always has one move deferred. The first is made up, and ends when it is due.
        quay.deferred_arrival_s = -NEVER_S
        quay.free_s = quay.due_s - crane.move_s if may_pass(setup) else quay.due_s
    booked = _SPARE_VISIT + 1
    for number in range(setup.trucks):
        known_truck, truck = known.trucks[number], plans.trucks[0, number]
        truck.free_s = NEVER_S if known_truck.to_quay or known_truck.phase == PARKED else known_truck.free_s
        truck.place = known_truck.sink
        if (
            known_truck.phase != IDLE
            and known_truck.to_yard
            and not (known_truck.to_quay and known_truck.direction == INBOUND)
        ):
            visit = plans.visits[booked]
            visit.arrival_s = known_truck.yard_arrival_s
            visit.start_s = known_truck.yard_start_s
            visit.end_s = known_truck.yard_end_s
            visit.bay = known_truck.bay
            booked = _book(plans, 0, known_truck.yard, booked)
    return booked


@helper
def _commit(inputs: PlanInputs, plans: Plans, step: Step, number: int, yard: int, booked: int) -> int:
    """Send the deciding truck on a step's job, at the cost that `try_truck` would give it."""
    truck = plans.trucks[0, number]
    truck.free_s = NEVER_S
    step.truck = number
    step.blocks[0] = yard
    step.block_count = 1
    empty_s = inputs.drive_to_s[source_of(step), truck.place]
    step.arrival_s = empty_s
    cost = empty_s - inputs.onward_s[truck.place]
    if step.direction == OUTBOUND:
        visit = plans.visits[booked]
        cost += visit_block(inputs, plans, 0, step, yard, empty_s, 0.0, visit)
        step.arrival_s = visit.end_s + inputs.drive_to_s[step.quay, yard]
        booked = _book(plans, 0, yard, booked)
    plans.cost[0] = step.weight * cost
    return booked


@helper
def _shortlist(inputs: PlanInputs, plans: Plans, beam: Beam, row: int, step: Step) -> int:
    """List the trucks that suit a job best, by a cost that leaves out the yard, and count them."""
    if step.truck != NONE:
        beam.shortlist[0] = step.truck
        return 1
    setup, settings = inputs.setup[0], inputs.settings[0]
    source = np.uint64(source_of(step))
    due_s = plans.quays[row, step.quay].due_s
    wanted_s = np.float32(max(due_s, step.ready_s) - step.lead_s - 0.5 * step.quay_spread_s)
    late_price = np.float32(step.idle_price * (settings.passed_idle if may_pass(setup) else 1.0))
    beam.shortlist[0] = 0  # in case no guess is finite
    for rank in range(BRANCHES):
        beam.guesses[rank] = np.inf
    for number in range(setup.trucks):
        truck = plans.trucks[row, number]
        place = np.uint64(truck.place)
        late_s = truck.free_s + inputs.drive_to_s[source, place] - wanted_s
        guess = beam.approach[place] + settings.leaving * truck.free_s
        guess += max(late_price * late_s, -settings.quay_wait * late_s)
        if guess < beam.guesses[BRANCHES - 1]:
            rank = BRANCHES - 1
            while rank > 0 and guess < beam.guesses[rank - 1]:
                beam.guesses[rank], beam.shortlist[rank] = beam.guesses[rank - 1], beam.shortlist[rank - 1]
                rank -= 1
            beam.guesses[rank], beam.shortlist[rank] = guess, number
    count = 1
    while count < BRANCHES and beam.guesses[count] < np.inf:
        count += 1
    return count


@helper
def _rank(beam: Beam, kept: int) -> int:
    """Sort in the extension that lies after the kept ones, and return how many are kept then."""
    newest = beam.ranking[kept]
    rank = kept
    while rank > 0 and beam.extensions[newest].cost < beam.extensions[beam.ranking[rank - 1]].cost:
        beam.ranking[rank] = beam.ranking[rank - 1]
        rank -= 1
    beam.ranking[rank] = newest
    return min(kept + 1, len(beam.ranking) - 1)


@helper
def _apply(plans: Plans, step: Step, extension: Extension, row: int, booked: int) -> int:
    """Write out an extension as the plan in `row`, and return how many visits are booked then."""
    parent = np.uint64(extension.parent)
    for number in range(plans.trucks.shape[1]):
        plans.trucks[row, number] = plans.trucks[parent, number]
    for number in range(plans.quays.shape[1]):
        plans.quays[row, number] = plans.quays[parent, number]
    for number in range(plans.last_visit.shape[1]):
        plans.last_visit[row, number] = plans.last_visit[parent, number]
    plans.cost[row] = extension.cost
    plans.quays[row, step.quay] = extension.quay
    truck = plans.trucks[row, extension.truck]
    truck.free_s = extension.free_s
    truck.place = extension.yard if step.direction == INBOUND else step.quay
    if extension.yard == NONE:
        return booked
    copy_visit(extension.visit, plans.visits[booked])
    return _book(plans, row, extension.yard, booked)


@routine
def plan_cost(
    inputs: PlanInputs,
    known: KnownTerminal,
    plans: Plans,
    beam: Beam,
    steps: Array,
    deciding: int,
    route: LegalRoute,
) -> float:
    """The cost of the best plan found in which the deciding truck takes this route. It alters `steps`."""
    width = len(beam.ranking) - 1
    booked = _begin(inputs, known, plans)
    for step in steps:
        if step.quay == route.quay and step.depth == route.depth:
            booked = _commit(inputs, plans, step, deciding, route.yard, booked)
    first, count = 0, 1  # the rows that hold the plans so far
    for step in steps:
        if step.truck == NONE:
            source = source_of(step)
            for place in range(len(beam.approach)):
                beam.approach[place] = inputs.drive_to_s[source, place] - inputs.onward_s[place]
        kept = 0
        for row in range(first, first + count):
            for rank in range(_shortlist(inputs, plans, beam, row, step)):
                extension = beam.extensions[beam.ranking[kept]]
                try_truck(
                    inputs, plans, row, step, beam.shortlist[rank], extension, plans.visits[_SPARE_VISIT]
                )
                kept = _rank(beam, kept)
        first, count = width - first, kept
        for rank in range(kept):
            booked = _apply(plans, step, beam.extensions[beam.ranking[rank]], first + rank, booked)
    return plans.cost[first]
