"""The quay moves that a plan covers, in the order in which it settles them, and each one's weight."""

import math

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, QUAY, Array, Record, record
from terminal_env.deciding.lists.forecast import lifts_s, vessel_ready_s
from terminal_env.deciding.lists.present import Present, drive_s

STEP = record(
    quay="i8", direction="i8", bay="i8", boxes="i8",
    depth="i8",  # its row among the list's undispatched jobs, or NONE
    truck="i8",  # NONE while the search may choose
    blocks="(4,)i8", block_count="i8",
    arrival_s="f8",  # of that truck, at the quay
    ready_s="f8",  # when its vessel is there
    move_s="f8",
    lead_s="f8",  # from a truck's arrival at the source to its arrival at the quay
    quay_spread_s="f8", yard_spread_s="f8",
    weight="f8", idle_price="f8",
)  # fmt: skip

_LATEST_VESSEL = 4.0  # units of time. The jobs of a vessel that opens later are left out.


@helper
def _take_truck(present: Present, crane: Record, step: Record) -> None:
    truck = present.trucks[crane.cursor]
    step.truck, step.depth, step.direction = crane.cursor, NONE, truck.direction
    step.bay, step.boxes, step.blocks[0], step.block_count = truck.bay, truck.boxes, truck.yard, 1
    step.arrival_s, step.lead_s = max(truck.quay_arrival_s, 0.0), 0.0
    crane.cursor = truck.behind[QUAY]


@helper
def _add_nearest_blocks(view: View, present: Present, step: Record) -> None:
    """For a job with more blocks than the observation shows."""
    step.blocks[0], last_s = view.setup[0].quays, -1.0
    for index in range(len(step.blocks)):
        nearest_s = np.inf
        for yard in range(view.setup[0].quays, len(present.cranes)):
            loaded_s = drive_s(view, step.quay, yard)
            if present.cranes[yard].quota[INBOUND] > 0 and last_s < loaded_s < nearest_s:
                step.blocks[index], step.block_count, nearest_s = yard, index + 1, loaded_s
        last_s = nearest_s
    step.block_count = max(step.block_count, 1)


@helper
def _lead_s(view: View, present: Present, quay: int, job: Record) -> float:
    if job.direction == INBOUND:
        return 0.0
    work_s = lifts_s(view.setup[0], present.cranes[job.source], OUTBOUND, job.boxes)
    return work_s + 0.5 * view.setup[0].usual_gantry_s + drive_s(view, job.source, quay)


@helper
def _take_job(view: View, present: Present, crane: Record, step: Record) -> None:
    job = present.jobs[step.quay, crane.depth]
    step.truck, step.depth, step.direction = NONE, crane.depth, job.direction
    step.bay, step.boxes, step.block_count = job.bay, job.boxes, job.block_count
    for index in range(len(step.blocks)):
        step.blocks[index] = job.blocks[index]
    if job.direction == OUTBOUND:
        step.block_count = 1
    elif job.block_count == 0:
        _add_nearest_blocks(view, present, step)
    step.arrival_s = step.lead_s = _lead_s(view, present, step.quay, job)
    crane.depth += 1


@helper
def _truck_is_next(setup: Record, present: Present, crane: Record) -> bool:
    if crane.cursor == NONE:
        return False
    skips = setup.observes_windows and setup.strict and present.trucks[crane.cursor].turn > crane.turn
    return not skips or crane.depth >= crane.shown


@helper
def _next_quay(view: View, present: Present, latest_s: float, full: bool) -> int:
    """A crane whose next job has its truck, or else the one whose next job needs one soonest."""
    setup, chosen, least_s = view.setup[0], NONE, np.inf
    for quay in range(setup.quays):
        crane = present.cranes[quay]
        if _truck_is_next(setup, present, crane):
            return quay
        wanted = not full or crane.depth < crane.held or crane.cursor != NONE
        if wanted and crane.depth < crane.shown and vessel_ready_s(crane) <= latest_s:
            lead_s = _lead_s(view, present, quay, present.jobs[quay, crane.depth])
            if max(crane.free_s, vessel_ready_s(crane)) - lead_s < least_s:
                chosen, least_s = quay, max(crane.free_s, vessel_ready_s(crane)) - lead_s
    return chosen


@helper
def _price_idling(view: View, present: Present, summary: Record, settings: Record, steps: Array) -> None:
    """The working cranes share the price of the whole fleet's time, and the last to end pay most."""
    setup, total = view.setup[0], 0.0
    for crane in present.cranes[: setup.quays]:
        span_s = settings.slack_span * (2 * summary.unit_s + 0.03 * crane.vessel_s)
        crane.supply = settings.slack_idle + 1 / (1 + (crane.lag_s / span_s) ** 2)
        total += crane.supply * (crane.turn > 0)
    price = settings.quay_idle * settings.scarce_idle**summary.pressure * setup.trucks / max(total, 1e-3)
    for step in steps:
        step.idle_price = price * present.cranes[step.quay].supply


@routine
def list_steps(
    view: View, present: Present, summary: Record, settings: Record, routes: Array, noise: float, steps: Array
) -> int:
    """After `list_features`. Fill `steps`, which take in the jobs of `routes`, and return their number."""
    setup, count, open_jobs = view.setup[0], 0, 0
    for crane in present.cranes[: setup.quays]:
        crane.free_s, crane.cursor, crane.turn, crane.depth, crane.held = crane.busy_s, crane.first, 0, 0, 0
    for route in routes:
        present.cranes[route.quay].held = max(present.cranes[route.quay].held, route.depth + 1)
    latest_s = setup.lead_s + _LATEST_VESSEL * summary.unit_s
    while count < len(steps):
        quay = _next_quay(view, present, latest_s, open_jobs >= settings.open_jobs)
        if quay == NONE:
            break
        crane, step = present.cranes[quay], steps[count]
        step.quay, step.ready_s = quay, vessel_ready_s(crane)
        if _truck_is_next(setup, present, crane):
            _take_truck(present, crane, step)
        else:
            _take_job(view, present, crane, step)
            open_jobs += 1
        step.move_s = crane.mean_s[step.direction]
        start_s = max(crane.free_s, step.ready_s, step.arrival_s - (setup.quay_window > 1) * step.move_s)
        spread_s = settings.noisy_spread**noise * math.sqrt(summary.unit_s * (summary.unit_s + start_s)) / 2
        step.quay_spread_s, step.yard_spread_s = (
            settings.quay_spread * spread_s,
            settings.yard_spread * spread_s,
        )
        step.weight = 1 / (1 + (open_jobs / (settings.horizon * setup.trucks)) ** 2)
        crane.free_s, crane.turn, count = start_s + step.move_s, crane.turn + 1, count + 1
    _price_idling(view, present, summary, settings, steps[:count])
    return count
