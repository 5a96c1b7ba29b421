"""A beam search over which truck takes each coming job."""

from typing import NamedTuple

import numpy as np

from agents.plan.partial_plan import NEVER_S, Ground, Plans, copy_visit, may_pass, try_truck, visit_block
from terminal_env.compiler.jit import helper, routine
from terminal_env.core.records import IDLE, INBOUND, NONE, OUTBOUND, PARKED, Array, Record
from terminal_env.deciding.lists.present import Present

BRANCHES = 3  # trucks that are timed in full, for each partial plan and job


class Beam(NamedTuple):
    """Working memory. Plans take turns between the two halves of their rows."""

    moves: Array  # (width + 1,) MOVE
    ranking: Array  # (width + 1,): the moves, cheapest first, then a spare one
    approach: Array  # (cranes,) float32: what it costs to come from there to the job's source
    shortlist: Array  # (BRANCHES,) trucks
    guesses: Array  # (BRANCHES,) their rough costs


@helper
def _book(plans: Plans, row: int, yard: int, booked: int) -> int:
    plans.visits[booked].earlier, plans.last_visit[row, yard] = plans.last_visit[row, yard], booked
    return booked + 1


@helper
def _begin(ground: Ground, present: Present, plans: Plans) -> int:
    """Put the present in the first row, and return the number of visits. The first visit is a spare."""
    setup, booked = ground.setup[0], 1
    plans.cost[0] = 0.0
    for yard in range(len(present.cranes)):
        plans.last_visit[0, yard] = NONE
    for number in range(setup.quays):
        crane, quay = present.cranes[number], plans.quays[0, number]
        quay.due_s, quay.held_s, quay.sent_s = max(crane.busy_s, crane.ready_s), -NEVER_S, 0.0
        quay.free_s = quay.due_s - may_pass(setup) * 0.5 * (crane.mean_s[INBOUND] + crane.mean_s[OUTBOUND])
    for number in range(setup.trucks):
        known, truck = present.trucks[number], plans.trucks[0, number]
        truck.free_s = NEVER_S if known.to_quay or known.phase == PARKED else known.free_s
        truck.place = known.sink
        if known.phase != IDLE and known.to_yard and not (known.to_quay and known.direction == INBOUND):
            visit = plans.visits[booked]
            visit.arrival_s, visit.start_s = known.yard_arrival_s, known.yard_start_s
            visit.end_s, visit.bay = known.yard_end_s, known.bay
            booked = _book(plans, 0, known.yard, booked)
    return booked


@helper
def _commit(ground: Ground, plans: Plans, step: Record, number: int, yard: int, booked: int) -> int:
    """Send the deciding truck on a step's job, at the cost that `try_truck` would give it."""
    truck = plans.trucks[0, number]
    step.truck, step.blocks[0], step.block_count, truck.free_s = number, yard, 1, NEVER_S
    empty_s = ground.drive_to_s[step.quay if step.direction == INBOUND else yard, truck.place]
    step.arrival_s, cost = empty_s, empty_s - ground.onward_s[truck.place]
    if step.direction == OUTBOUND:
        visit = plans.visits[booked]
        cost += visit_block(ground, plans, 0, step, yard, empty_s, 0.0, visit)
        step.arrival_s = visit.end_s + ground.drive_to_s[step.quay, yard]
        booked = _book(plans, 0, yard, booked)
    plans.cost[0] = step.weight * cost
    return booked


@helper
def _shortlist(ground: Ground, plans: Plans, beam: Beam, row: int, step: Record) -> int:
    """The trucks that suit a job best, by a cost that leaves out the yard."""
    setup, settings, quay = ground.setup[0], ground.settings[0], plans.quays[row, step.quay]
    source = step.quay if step.direction == INBOUND else step.blocks[0]
    wanted_s = np.float32(max(quay.due_s, step.ready_s) - step.lead_s - 0.5 * step.quay_spread_s)
    late_price = np.float32(step.idle_price * (settings.passed_idle if may_pass(setup) else 1.0))
    for rank in range(BRANCHES):
        beam.guesses[rank] = np.inf
    for number in range(setup.trucks):
        truck = plans.trucks[row, number]
        place = np.uint64(truck.place)
        late_s = truck.free_s + ground.drive_to_s[np.uint64(source), place] - wanted_s
        guess = beam.approach[place] + settings.leaving * truck.free_s
        guess += max(late_price * late_s, -settings.quay_wait * late_s)
        if guess < beam.guesses[BRANCHES - 1]:
            rank = BRANCHES - 1
            while rank and guess < beam.guesses[rank - 1]:
                beam.guesses[rank], beam.shortlist[rank] = beam.guesses[rank - 1], beam.shortlist[rank - 1]
                rank -= 1
            beam.guesses[rank], beam.shortlist[rank] = guess, number
    count = 1
    while count < BRANCHES and beam.guesses[count] < np.inf:
        count += 1
    return count


@helper
def _rank(beam: Beam, kept: int) -> int:
    """Sort in the move that lies after the kept ones, and return how many are kept then."""
    rank, newest = kept, beam.ranking[kept]
    while rank and beam.moves[newest].cost < beam.moves[beam.ranking[rank - 1]].cost:
        beam.ranking[rank] = beam.ranking[rank - 1]
        rank -= 1
    beam.ranking[rank] = newest
    return min(kept + 1, len(beam.ranking) - 1)


@helper
def _apply(plans: Plans, step: Record, move: Record, row: int, booked: int) -> int:
    for number in range(plans.trucks.shape[1]):
        plans.trucks[row, number] = plans.trucks[np.uint64(move.parent), number]
    for number in range(plans.quays.shape[1]):
        plans.quays[row, number] = plans.quays[np.uint64(move.parent), number]
    for number in range(plans.last_visit.shape[1]):
        plans.last_visit[row, number] = plans.last_visit[np.uint64(move.parent), number]
    plans.cost[row], plans.quays[row, step.quay] = move.cost, move.quay
    truck = plans.trucks[row, move.truck]
    truck.free_s, truck.place = move.free_s, move.yard if step.direction == INBOUND else step.quay
    if move.yard == NONE:
        return booked
    copy_visit(move.visit, plans.visits[booked])
    return _book(plans, row, move.yard, booked)


@routine
def plan_cost(
    ground: Ground, present: Present, plans: Plans, beam: Beam, steps: Array, deciding: int, route: Record
) -> float:
    """The cost of the best plan found in which the deciding truck takes this route. It alters `steps`."""
    booked, width = _begin(ground, present, plans), len(beam.ranking) - 1
    for step in steps:
        if step.quay == route.quay and step.depth == route.depth:
            booked = _commit(ground, plans, step, deciding, route.yard, booked)
    first, count = 0, 1
    for step in steps:
        source = step.quay if step.direction == INBOUND else step.blocks[0]
        for place in range(len(beam.approach) if step.truck == NONE else 0):
            beam.approach[place] = ground.drive_to_s[source, place] - ground.onward_s[place]
        kept = 0
        for row in range(first, first + count):
            beam.shortlist[0] = max(step.truck, 0)
            for rank in range(_shortlist(ground, plans, beam, row, step) if step.truck == NONE else 1):
                move = beam.moves[beam.ranking[kept]]
                try_truck(ground, plans, row, step, beam.shortlist[rank], move, plans.visits[0])
                kept = _rank(beam, kept)
        first, count = width - first, kept
        for rank in range(kept):
            booked = _apply(plans, step, beam.moves[beam.ranking[rank]], first + rank, booked)
    return plans.cost[first]
