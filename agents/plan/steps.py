"""The quay moves that a plan covers, in the order in which it settles them, and each one's weight."""

import math
from typing import TypeAlias

import numpy as np

from agents.plan.settings import Settings
from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, QUAY, Array, Record, record
from terminal_env.deciding.lists.forecast import lifts_s
from terminal_env.deciding.lists.prices import Pricing
from terminal_env.deciding.lists.read_observation import drive_s, vessel_ready_s
from terminal_env.deciding.lists.records import KnownCrane, KnownTerminal, ListedJob, Setup
from terminal_env.deciding.lists.scratch import ListSummary
from terminal_env.deciding.lists.stops import stops_for_long

Step: TypeAlias = Record  # one job of a plan
STEP = record(
    quay="i8",  # its quay crane
    direction="i8",  # INBOUND or OUTBOUND
    bay="i8",  # where in a block its box lies or goes
    boxes="i8",  # 2 for twins, and otherwise 1
    depth="i8",  # its row among the list's undispatched jobs, or NONE
    truck="i8",  # NONE while the search may choose
    blocks="(4,)i8",  # the blocks that it may use
    block_count="i8",  # how many they are
    arrival_s="f8",  # when its truck reaches the quay; without one yet, the soonest that any could
    ready_s="f8",  # when its vessel is there
    move_s="f8",  # its mean quay move
    lead_s="f8",  # from a truck's arrival at the source to its arrival at the quay
    quay_spread_s="f8",  # how uncertain its times at the quay are
    yard_spread_s="f8",  # and those in the yard
    weight="f8",  # a factor on its costs, which is lower for later steps
    idle_price="f8",  # the cost of a second for which its quay crane waits
)

ListCursor: TypeAlias = Record  # how far the steps cover a quay crane's list
LIST_CURSOR = record(
    next_truck="i8",  # the next dispatched truck on the list, or NONE
    turn="i8",  # the steps so far
    depth="i8",  # the undispatched jobs among them
    needed_depth="i8",  # so many of those take in the jobs of all candidate routes
    free_s="f8",  # when the crane would have done the steps so far
    idle_weight="f8",  # how much its idling matters, against that of the other cranes
)

_LATEST_VESSEL = 4.0  # units of time. The jobs of a vessel that opens later are left out.
# A plan reaches for dispatched jobs only until it has so many others, since wide windows let trucks skip
# thousands. Windows of 8 hold no more, on all the quay cranes that a terminal may have.
_MOST_OPEN_JOBS = 1024


@helper
def source_of(step: Step) -> int:
    """The crane that loads the truck."""
    return step.quay if step.direction == INBOUND else step.blocks[0]


@helper
def _take_truck(known: KnownTerminal, cursor: ListCursor, step: Step) -> None:
    """Make the step that of the list's next dispatched job."""
    truck = known.trucks[cursor.next_truck]
    step.truck = cursor.next_truck
    step.depth = NONE
    step.direction, step.bay, step.boxes = truck.direction, truck.bay, truck.boxes
    step.blocks[0] = truck.yard
    step.block_count = 1
    step.arrival_s = max(truck.quay_arrival_s, 0.0)
    step.lead_s = 0.0
    cursor.next_truck = truck.behind[QUAY]


@helper
def _add_nearest_blocks(view: View, known: KnownTerminal, step: Step) -> None:
    """For a job with more blocks than the observation shows."""
    first_block = view.setup[0].quays
    step.blocks[0] = first_block
    step.block_count = 1
    last_s = -1.0
    for index in range(len(step.blocks)):
        nearest_s = np.inf
        for yard in range(first_block, len(known.cranes)):
            loaded_s = drive_s(view, step.quay, yard)
            if known.cranes[yard].quota[INBOUND] > 0 and last_s < loaded_s < nearest_s:
                step.blocks[index] = yard
                step.block_count = index + 1
                nearest_s = loaded_s
        last_s = nearest_s


@helper
def _lead_s(view: View, known: KnownTerminal, quay: int, job: ListedJob) -> float:
    if job.direction == INBOUND:
        return 0.0
    work_s = lifts_s(view.setup[0], known.cranes[job.source], OUTBOUND, job.boxes)
    return work_s + 0.5 * view.setup[0].usual_gantry_s + drive_s(view, job.source, quay)


@helper
def _take_job(view: View, known: KnownTerminal, cursor: ListCursor, step: Step) -> None:
    """Make the step that of the list's next undispatched job."""
    job = known.jobs[step.quay, cursor.depth]
    step.truck = NONE
    step.depth = cursor.depth
    step.direction, step.bay, step.boxes = job.direction, job.bay, job.boxes
    step.block_count = job.block_count
    for index in range(len(step.blocks)):
        step.blocks[index] = job.blocks[index]
    if job.direction == OUTBOUND:
        step.block_count = 1
    elif job.block_count == 0:
        _add_nearest_blocks(view, known, step)
    step.arrival_s = step.lead_s = _lead_s(view, known, step.quay, job)
    cursor.depth += 1


@helper
def _truck_is_next(setup: Setup, known: KnownTerminal, crane: KnownCrane, cursor: ListCursor) -> bool:
    """Has the list's next job its truck already?"""
    if cursor.next_truck == NONE:
        return False
    skips = setup.observes_windows and setup.strict and known.trucks[cursor.next_truck].turn > cursor.turn
    return not skips or cursor.depth >= crane.shown


@helper
def _next_quay(
    view: View, known: KnownTerminal, cursors: Array, latest_s: float, full: bool, overfull: bool
) -> int:
    """A crane whose next job has its truck, or else the one whose next job needs one soonest.

    A `full` plan takes only the jobs that lie before a candidate's job or a dispatched one, and an
    `overfull` plan only the former.
    """
    setup = view.setup[0]
    chosen, least_s = NONE, np.inf
    for quay in range(setup.quays):
        crane, cursor = known.cranes[quay], cursors[quay]
        if _truck_is_next(setup, known, crane, cursor):
            return quay
        leads_to_truck = cursor.next_truck != NONE and not overfull
        wanted = not full or cursor.depth < cursor.needed_depth or leads_to_truck
        if stops_for_long(setup, crane) and cursor.depth >= cursor.needed_depth:
            wanted = False
        ready_s = vessel_ready_s(crane, cursor.turn)
        if wanted and cursor.depth < crane.shown and ready_s <= latest_s:
            lead_s = _lead_s(view, known, quay, known.jobs[quay, cursor.depth])
            wanted_s = max(cursor.free_s, ready_s) - lead_s
            if wanted_s < least_s:
                chosen, least_s = quay, wanted_s
    return chosen


@helper
def _price_idling(
    setup: Setup,
    known: KnownTerminal,
    pricing: Pricing,
    summary: ListSummary,
    settings: Settings,
    cursors: Array,
    steps: Array,
) -> None:
    """The working cranes share the price of the whole fleet's time, and the dearest pay most."""
    total = 0.0
    for quay in range(setup.quays):
        crane, cursor = known.cranes[quay], cursors[quay]
        if settings.price_power > 0:
            share = min(pricing.cranes[quay].price / max(pricing.summary[0].highest_price, 0.05), 1.0)
            cursor.idle_weight = settings.slack_idle + share**settings.price_power
        else:
            span_s = settings.slack_span * (2 * summary.unit_s + 0.03 * crane.vessel_finish_s)
            cursor.idle_weight = settings.slack_idle + 1 / (1 + (crane.lag_s / span_s) ** 2)
        if cursor.turn > 0:
            total += cursor.idle_weight
    price = settings.quay_idle * settings.scarce_idle**summary.scarcity * setup.trucks / max(total, 1e-3)
    for step in steps:
        step.idle_price = price * cursors[step.quay].idle_weight


@helper
def _rewind(known: KnownTerminal, routes: Array, cursors: Array) -> None:
    for quay in range(len(cursors)):
        cursor = cursors[quay]
        cursor.next_truck = known.cranes[quay].first_truck
        cursor.free_s = known.cranes[quay].busy_s
        cursor.turn = cursor.depth = cursor.needed_depth = 0
    for route in routes:
        cursor = cursors[route.quay]
        cursor.needed_depth = max(cursor.needed_depth, route.depth + 1)


@routine
def list_steps(
    view: View,
    known: KnownTerminal,
    pricing: Pricing,
    summary: ListSummary,
    settings: Settings,
    routes: Array,
    yard_noise: float,
    cursors: Array,
    steps: Array,
) -> int:
    """After `list_features`. Fill `steps`, which take in the jobs of `routes`, and return their number."""
    setup, unit_s = view.setup[0], summary.unit_s
    _rewind(known, routes, cursors)
    latest_s = setup.lead_s + _LATEST_VESSEL * unit_s
    count = open_jobs = 0
    while count < len(steps):
        full = open_jobs >= settings.open_jobs
        quay = _next_quay(view, known, cursors, latest_s, full, open_jobs >= _MOST_OPEN_JOBS)
        if quay == NONE:
            break
        crane, cursor = known.cranes[quay], cursors[quay]
        step = steps[count]
        step.quay = quay
        step.ready_s = vessel_ready_s(crane, cursor.turn)
        if _truck_is_next(setup, known, crane, cursor):
            _take_truck(known, cursor, step)
        else:
            _take_job(view, known, cursor, step)
            open_jobs += 1
        step.move_s = crane.mean_s[step.direction]
        arrival_s = step.arrival_s
        if setup.quay_window > 1:  # the crane can fill one move's time with another job
            arrival_s -= step.move_s
        start_s = max(cursor.free_s, step.ready_s, arrival_s)
        spread_s = settings.noisy_spread**yard_noise * math.sqrt(unit_s * (unit_s + start_s)) / 2
        step.quay_spread_s = settings.quay_spread * spread_s
        step.yard_spread_s = settings.yard_spread * spread_s
        step.weight = 1 / (1 + (open_jobs / (settings.horizon * setup.trucks)) ** 2)
        cursor.free_s = start_s + step.move_s
        cursor.turn += 1
        count += 1
    _price_idling(setup, known, pricing, summary, settings, cursors, steps[:count])
    return count
