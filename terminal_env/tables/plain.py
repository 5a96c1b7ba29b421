"""Writing the plain tables and their links. They hold what `state()` shows, and nothing of the future."""

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.compiler.zeroing import set_to_zero
from terminal_env.core.observation_layout import unsquash
from terminal_env.core.records import IDLE, INBOUND, NONE, OUTBOUND, PARKED, SINK, Array, Record, Sim
from terminal_env.core.routes import list_holder, split_route, swap_if_outbound
from terminal_env.core.windows import first_fitting
from terminal_env.tables.columns import PHASE_COLUMNS
from terminal_env.tables.layout import Tables
from terminal_env.tables.slot import Slot

# By the simulator's phase, which tells two kinds of drive to a source apart.
_PHASE_COLUMN = np.array([0, PHASE_COLUMNS.index("to_source"), *range(1, len(PHASE_COLUMNS))])


@helper
def _has_job(truck: Record) -> bool:
    return (truck.phase != IDLE) & (truck.phase != PARKED)


@helper
def _write_trucks(sim: Sim, rows: Array) -> None:
    clock = sim.clock[0]
    for number in range(len(sim.trucks)):
        truck, row = sim.trucks[number], rows[number]
        row.present = 1
        row.deciding = number == clock.truck
        row.phase[_PHASE_COLUMN[truck.phase]] = 1
        if _has_job(truck):
            row.outbound = truck.direction
            row.arrival_in_s = truck.due_s - clock.now_s
            row.dispatched_ago_s = clock.now_s - truck.dispatched_s


@helper
def _write_cranes(slot: Slot, rows: Array) -> None:
    sim, setup = slot.sim, slot.observed.setup[0]
    deciding = sim.clock[0].truck
    for number in range(len(sim.cranes)):
        crane, row = sim.cranes[number], rows[number]
        row.present = 1
        if deciding != NONE:
            row.drive_s = sim.travel_s[sim.trucks[deciding].place, number]
        row.free_in_s = unsquash(slot.observed.crane_busy[number], setup.time_scale_s)
        row.stopped = crane.down > 0
        row.holding = crane.holding
        row.trucks = crane.inventory
        row.inbound_left, row.outbound_left = crane.quota[INBOUND], crane.quota[OUTBOUND]
        row.inbound_move_s, row.outbound_move_s = crane.mean_s[INBOUND], crane.mean_s[OUTBOUND]
        if number < setup.quays:
            row.quay = 1
            row.price = slot.prices[number]
        else:
            row.bay = crane.bay * (setup.bays > 1)
            row.road_trucks = crane.road_waiting


@helper
def _write_travel(sim: Sim, travel_s: Array) -> None:
    for start in range(len(sim.cranes)):
        for goal in range(len(sim.cranes)):
            travel_s[start, goal] = sim.travel_s[start, goal]


@routine
def _write_job(sim: Sim, out: Tables, index: int, place: int, number: int, sink: int) -> None:
    """What a job's row holds whether or not it has a truck. `sink` is NONE while there is a choice."""
    setup, job = sim.terminal.setup[0], sim.jobs[number]
    quay, yard = swap_if_outbound(job.direction, np.int64(job.source), sink)
    out.job_quay_crane[index, place], out.job_yard_crane[index, place] = quay, yard
    if not len(out.jobs):
        return
    row = out.jobs[index, place]
    row.present = 1
    row.outbound = job.direction
    row.bay = job.bay * (setup.bays > 1)
    row.boxes = job.boxes
    row.blocks = job.sinks if yard == NONE else 1
    if setup.has_lists:
        row.list_place = number - sim.cranes[quay].next_job
    if len(sim.vessels):
        row.vessel_in_s = max(sim.vessels[job.vessel].arrival_s - sim.clock[0].now_s, 0.0)


@helper
def _is_undispatched(sim: Sim, job: int) -> bool:
    """For a job from a list's first undispatched one on."""
    return not sim.terminal.setup[0].chained_lists or sim.places[job].truck == NONE


@helper
def _write_coming_jobs(slot: Slot, out: Tables, index: int) -> int:
    """Each list's next undispatched jobs or, on quotas, each source's next one. Returns how many."""
    sim, setup, place = slot.sim, slot.observed.setup[0], 0
    for holder in range(setup.quays if setup.has_lists else len(sim.cranes)):
        crane, skips = sim.cranes[holder], 0
        slot.first_job_row[holder] = place
        for number in range(crane.next_job, crane.last_job):
            if skips == (setup.list_depth if setup.has_lists else 1):
                break
            if _is_undispatched(sim, number):
                job = sim.jobs[number]
                sink = sim.choices[job.first_sink] if setup.has_lists and job.sinks == 1 else NONE
                _write_job(sim, out, index, place, number, sink)
                if len(out.jobs):
                    out.jobs[index, place].skips = skips
                place += 1
                skips += 1
    return place


@helper
def _write_trucks_jobs(sim: Sim, out: Tables, index: int, place: int) -> None:
    for number in range(len(sim.trucks)):
        truck = sim.trucks[number]
        out.truck_place[index, number] = truck.place
        if _has_job(truck):
            out.truck_job[index, number], out.truck_sink[index, number] = place, truck.route[SINK]
            _write_job(sim, out, index, place, truck.job, truck.route[SINK])
            if len(out.jobs):
                out.jobs[index, place].dispatched = 1
            place += 1


@helper
def _job_row(slot: Slot, direction: int, quay: int, yard: int) -> int:
    """The row of the job that a legal route takes."""
    sim, setup = slot.sim, slot.observed.setup[0]
    place = slot.first_job_row[list_holder(setup, direction, quay, yard)]
    if setup.chained_lists:
        for earlier in range(sim.cranes[quay].next_job, first_fitting(sim, direction, quay, yard)):
            place += _is_undispatched(sim, earlier)
    return place


@helper
def _link_options(slot: Slot, out: Tables, index: int, length: int) -> None:
    for row in range(length):
        direction, quay, yard = split_route(slot.observed.setup[0], out.routes[index, row])
        job = _job_row(slot, direction, quay, yard)
        out.option_job[index, row] = job
        out.option_quay_crane[index, row], out.option_yard_crane[index, row] = quay, yard
        if len(out.jobs):
            out.jobs[index, job].legal = 1


@helper
def _clear(out: Tables, index: int) -> None:
    for links in (
        out.option_job, out.option_quay_crane, out.option_yard_crane,
        out.truck_job, out.truck_place, out.truck_sink,
        out.job_quay_crane, out.job_yard_crane,
    ):  # fmt: skip
        for row in range(links.shape[1]):
            links[index, row] = NONE
    if len(out.trucks):
        set_to_zero(out.trucks[index])
    if len(out.cranes):
        set_to_zero(out.cranes[index])
    if len(out.jobs):
        set_to_zero(out.jobs[index])
    if len(out.travel_s):
        set_to_zero(out.travel_s[index])


@routine
def write_plain_tables(slot: Slot, out: Tables, index: int, length: int) -> None:
    """For one environment, whose view, prices and `length` routes are up to date."""
    _clear(out, index)
    if len(out.trucks):
        _write_trucks(slot.sim, out.trucks[index])
    if len(out.cranes):
        _write_cranes(slot, out.cranes[index])
    if len(out.travel_s):
        _write_travel(slot.sim, out.travel_s[index])
    _write_trucks_jobs(slot.sim, out, index, _write_coming_jobs(slot, out, index))
    _link_options(slot, out, index, length)
