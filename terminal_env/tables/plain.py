"""Writing the plain tables and their links. They hold what `state()` shows, and nothing of the future."""

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.compiler.zeroing import set_all_bits, set_to_zero
from terminal_env.core.observation_layout import unsquash
from terminal_env.core.records import (
    AWAITED,
    IDLE,
    INBOUND,
    NONE,
    OUTBOUND,
    PARKED,
    SINK,
    SINK_MOVE,
    SOURCE,
    SOURCE_MOVE,
    Array,
    Record,
    Sim,
)
from terminal_env.core.routes import list_holder, split_route, swap_if_outbound
from terminal_env.core.windows import first_fitting
from terminal_env.tables.calls import write_calls
from terminal_env.tables.columns import PHASE_COLUMNS
from terminal_env.tables.env_arrays import EnvArrays
from terminal_env.tables.layout import Tables
from terminal_env.tables.terminal_table import write_terminal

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
def _write_cranes(env: EnvArrays, rows: Array) -> None:
    sim, setup = env.sim, env.observed.setup[0]
    deciding = sim.clock[0].truck
    for number in range(len(sim.cranes)):
        crane, row = sim.cranes[number], rows[number]
        row.present = 1
        if deciding != NONE:
            row.drive_s = sim.travel_s[sim.trucks[deciding].place, number]
        row.free_in_s = unsquash(env.observed.crane_busy[number], setup.time_scale_s)
        row.stopped = crane.down > 0
        row.trucks = crane.inventory
        row.inbound_left, row.outbound_left = crane.quota[INBOUND], crane.quota[OUTBOUND]
        row.inbound_move_s, row.outbound_move_s = crane.mean_s[INBOUND], crane.mean_s[OUTBOUND]
        if number < setup.quays:
            row.quay = 1
            row.price = env.prices[number] if env.showing[0].prices else 0.0
        else:
            row.bay = crane.bay * (setup.bays > 1)
            row.road_trucks = crane.road_waiting


@helper
def _write_travel(sim: Sim, travel_s: Array) -> None:
    for start in range(len(sim.cranes)):
        for goal in range(len(sim.cranes)):
            travel_s[start, goal] = sim.travel_s[start, goal]


@helper
def _is_undispatched(sim: Sim, job: int) -> bool:
    """For a job whose quay move has not begun, or without chained lists, one from the next job on."""
    return not sim.terminal.setup[0].chained_lists or sim.places[job].truck == NONE


@helper
def _undispatched_ahead(sim: Sim, quay: int, job: int) -> int:
    count = 0
    for earlier in range(sim.cranes[quay].next_job, job):
        count += _is_undispatched(sim, earlier)
    return count


@helper
def _note_chained_turns(env: EnvArrays, quay: int) -> None:
    """Follow the list's jobs whose quay move has not begun, as far as any can have a truck."""
    sim, crane = env.sim, env.sim.cranes[quay]
    job, turn, undispatched = crane.first_unbegun, 1, 0
    while job < crane.last_job and undispatched < sim.terminal.setup[0].list_depth:
        if sim.places[job].truck == NONE:
            undispatched += 1
        else:
            env.truck_turn[sim.places[job].truck] = turn
        job, turn = sim.places[job].after, turn + 1


@helper
def _trucks_ahead(env: EnvArrays, quay: int, job: int) -> int:
    """The earlier jobs on a list that have a truck, and whose quay move has not begun."""
    count = 0
    for number in range(len(env.sim.trucks)):
        known = env.workspace.known.trucks[number]
        count += known.to_quay & (known.quay == quay) & (env.sim.trucks[number].job < job)
    return count


@helper
def _note_truck_turns(env: EnvArrays) -> None:
    setup = env.observed.setup[0]
    set_to_zero(env.truck_turn)
    if setup.chained_lists:
        for quay in range(setup.quays):
            _note_chained_turns(env, quay)
    elif setup.has_lists:
        for number in range(setup.trucks):
            known = env.workspace.known.trucks[number]
            if known.to_quay:
                env.truck_turn[number] = 1 + _trucks_ahead(env, known.quay, env.sim.trucks[number].job)


@helper
def _link_blocks(sim: Sim, job: Record, yard: int, links: Array) -> None:
    """The blocks that a job may use. `yard` is NONE while there is a choice."""
    setup = sim.terminal.setup[0]
    if yard != NONE:
        links[0] = yard
    elif setup.has_lists:
        for choice in range(min(job.sinks, len(links))):
            links[choice] = sim.choices[job.first_sink + choice]
    else:
        count = 0
        for block in range(setup.quays, len(sim.cranes)):
            if sim.cranes[block].quota[INBOUND] > 0 and count < len(links):
                links[count] = block
                count += 1


@helper
def _write_job(
    sim: Sim, out: Tables, index: int, place: int, number: int, direction: int, source: int, sink: int
) -> None:
    """What a job's row holds whether or not it has a truck. `sink` is NONE while there is a choice."""
    setup, job = sim.terminal.setup[0], sim.jobs[number]
    quay, yard = swap_if_outbound(direction, source, sink)
    out.job_quay_crane[index, place], out.job_yard_crane[index, place] = quay, yard
    if len(out.job_blocks):
        _link_blocks(sim, job, yard, out.job_blocks[index, place])
    if not len(out.jobs):
        return
    row = out.jobs[index, place]
    row.present = 1
    row.outbound = direction
    row.bay = job.bay * (setup.bays > 1)
    row.boxes = job.boxes
    if yard != NONE:
        row.blocks = 1
    elif setup.has_lists:
        row.blocks = job.sinks
    else:
        for block in sim.cranes[setup.quays :]:
            row.blocks += block.quota[INBOUND] > 0
    if len(sim.vessels):
        row.vessel_in_s = max(sim.vessels[job.vessel].arrival_s - sim.clock[0].now_s, 0.0)


@helper
def _write_quota_jobs(env: EnvArrays, out: Tables, index: int) -> int:
    """Each source's next job. Returns how many there are."""
    sim, place = env.sim, 0
    for source in range(len(sim.cranes)):
        crane = sim.cranes[source]
        env.first_job_row[source] = place
        if crane.next_job < crane.last_job:
            direction = INBOUND if source < sim.terminal.setup[0].quays else OUTBOUND
            _write_job(sim, out, index, place, crane.next_job, direction, source, NONE)
            place += 1
    return place


@helper
def _write_listed_jobs(env: EnvArrays, out: Tables, index: int) -> int:
    """Each list's next undispatched jobs. Returns how many there are."""
    sim, setup, place = env.sim, env.observed.setup[0], 0
    for quay in range(setup.quays):
        crane = sim.cranes[quay]
        env.first_job_row[quay] = place
        if setup.chained_lists:
            number, turn = crane.first_unbegun, 1
        else:
            number, turn = crane.next_job, 1 + _trucks_ahead(env, quay, len(sim.jobs))
        skips = 0
        while number < crane.last_job and skips < setup.list_depth:
            if _is_undispatched(sim, number):
                job = sim.jobs[number]
                sink = sim.choices[job.first_sink] if job.sinks == 1 else NONE
                _write_job(sim, out, index, place, number, job.direction, job.source, sink)
                if len(out.jobs):
                    out.jobs[index, place].skips = skips
                    out.jobs[index, place].turn = turn
                place, skips = place + 1, skips + 1
            number = sim.places[number].after if setup.chained_lists else number + 1
            turn += 1
    return place


@helper
def _write_trucks_jobs(env: EnvArrays, out: Tables, index: int, place: int) -> None:
    sim = env.sim
    _note_truck_turns(env)
    for number in range(len(sim.trucks)):
        truck = sim.trucks[number]
        out.truck_place[index, number] = truck.place
        if not _has_job(truck):
            continue
        out.truck_job[index, number], out.truck_sink[index, number] = place, truck.route[SINK]
        _write_job(sim, out, index, place, truck.job, truck.direction, truck.route[SOURCE], truck.route[SINK])
        if len(out.jobs):
            out.jobs[index, place].dispatched = 1
            out.jobs[index, place].turn = env.truck_turn[number]
        place += 1


@helper
def _job_row(env: EnvArrays, direction: int, quay: int, yard: int) -> int:
    """The row of the job that a legal route takes."""
    sim, setup = env.sim, env.observed.setup[0]
    place = env.first_job_row[list_holder(setup, direction, quay, yard)]
    if setup.chained_lists:
        place += _undispatched_ahead(sim, quay, first_fitting(sim, direction, quay, yard))
    return place


@helper
def _link_options(env: EnvArrays, out: Tables, index: int, length: int) -> None:
    for row in range(length):
        direction, quay, yard = split_route(env.observed.setup[0], out.routes[index, row])
        job = _job_row(env, direction, quay, yard)
        out.option_job[index, row] = job
        out.option_quay_crane[index, row], out.option_yard_crane[index, row] = quay, yard
        if len(out.jobs):
            out.jobs[index, job].legal = 1


@helper
def _link_served_trucks(sim: Sim, links: Array) -> None:
    for number in range(len(sim.trucks)):
        truck = sim.trucks[number]
        if truck.phase == AWAITED or truck.phase == SOURCE_MOVE or truck.phase == SINK_MOVE:
            links[truck.place] = number


@helper
def _unlink(links: Array, index: int) -> None:
    if len(links):
        set_all_bits(links[index])  # which makes each entry -1


@helper
def _clear(out: Tables, index: int) -> None:
    for links in (
        out.option_job, out.option_quay_crane, out.option_yard_crane,
        out.truck_job, out.truck_place, out.truck_sink,
        out.job_quay_crane, out.job_yard_crane, out.call_quay_crane, out.crane_truck,
    ):  # fmt: skip
        _unlink(links, index)
    _unlink(out.job_blocks, index)
    if len(out.trucks):
        set_to_zero(out.trucks[index])
    if len(out.cranes):
        set_to_zero(out.cranes[index])
    if len(out.jobs):
        set_to_zero(out.jobs[index])
    if len(out.travel_s):
        set_to_zero(out.travel_s[index])


@routine
def write_plain_tables(env: EnvArrays, out: Tables, index: int, length: int) -> None:
    """For one environment, whose view, workspace, prices and `length` routes are up to date."""
    _clear(out, index)
    if len(out.trucks):
        _write_trucks(env.sim, out.trucks[index])
    if len(out.cranes):
        _write_cranes(env, out.cranes[index])
    if len(out.travel_s):
        _write_travel(env.sim, out.travel_s[index])
    if env.observed.setup[0].has_lists:
        undispatched = _write_listed_jobs(env, out, index)
    else:
        undispatched = _write_quota_jobs(env, out, index)
    _write_trucks_jobs(env, out, index, undispatched)
    _link_options(env, out, index, length)
    if len(out.crane_truck):
        _link_served_trucks(env.sim, out.crane_truck[index])
    if len(out.calls):
        write_calls(env, out.calls[index], out.call_quay_crane[index])
    if len(out.terminal):
        write_terminal(env.sim, out.terminal[index, 0])
