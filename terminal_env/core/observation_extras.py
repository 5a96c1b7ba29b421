"""The parts of the observation that windows, vessels and the yard add."""

from terminal_env.compiler.nonnegative import helper, routine
from terminal_env.core.observation_layout import (
    ABSENT,
    GATE_QUEUE_SCALE,
    LIST_DEPTH,
    clear,
    list_scale,
    put,
    squash,
    turn_scale,
)
from terminal_env.core.records import IDLE, INBOUND, NONE, PARKED, Array, Record, Sim
from terminal_env.core.routes import route_number


@helper
def _show_job(sim: Sim, at: Record, out: Array, quay: int, depth: int, job: Record) -> None:
    setup, per_crane = sim.terminal.setup[0], 1 / len(sim.cranes)
    entry, nearness = quay * setup.list_depth + depth, 1 - depth / setup.list_depth
    if depth < LIST_DEPTH:
        put(out, at.list_sources + quay * LIST_DEPTH + depth, (job.source + 1) / len(sim.cranes))
    put(out, at.list_direction + entry, 0.5 + 0.5 * job.direction)
    if at.list_bays != ABSENT:
        put(out, at.list_bays + entry, job.bay / setup.bays)
    if at.list_twins != ABSENT:
        put(out, at.list_twins + entry, job.boxes - 1)
    for index in range(job.sinks):
        yard = sim.choices[job.first_sink + index] if job.direction == INBOUND else job.source
        if job.sinks <= setup.list_blocks:
            put(out, at.list_blocks + entry * setup.list_blocks + index, (yard + 1) * per_crane)
        place = at.route_depth + route_number(setup, job.direction, quay, yard)
        put(out, place, max(out[place], nearness))


@routine
def observe_lists(sim: Sim, at: Record, out: Array) -> None:
    """Each list's next undispatched jobs, and where the trucks' jobs stand among them."""
    setup = sim.terminal.setup[0]
    clear(out, at.list_sources, setup.quays * LIST_DEPTH)
    clear(out, at.route_depth, at.truck_turn + setup.trucks - at.route_depth)  # and all parts between
    per_turn = 1 / turn_scale(setup)
    for quay in range(setup.quays):
        crane = sim.cranes[quay]
        job, turn, depth = crane.first_unbegun, 0, 0
        while job < crane.last_job:
            turn += 1
            if sim.places[job].truck != NONE:
                put(out, at.truck_turn + sim.places[job].truck, turn * per_turn)
            elif depth < setup.list_depth:  # no job beyond these can have been dispatched
                _show_job(sim, at, out, quay, depth, sim.jobs[job])
                depth += 1
            else:
                break
            job = sim.places[job].after
    if at.vessel_arrival != ABSENT:
        _observe_vessels(sim, at, out)


@helper
def _present_vessel(sim: Sim, quay: int) -> int:
    crane = sim.cranes[quay]
    return sim.jobs[crane.first_unbegun].vessel if crane.first_unbegun < crane.last_job else NONE


@helper
def _unbegun_for_vessel(sim: Sim, quay: int) -> tuple[int, int]:
    """How many of a list's unbegun jobs in a row are for the present vessel, and the job after them."""
    crane, vessel = sim.cranes[quay], _present_vessel(sim, quay)
    job, count, passed = crane.first_unbegun, 0, 0
    while job < crane.last_job and sim.jobs[job].vessel == vessel:
        if passed == sim.terminal.setup[0].dispatch_window:  # from here on, none can have begun
            return count + sim.places[job].vessel_end - job, sim.places[job].vessel_end
        passed += sim.places[job].truck == NONE
        job, count = sim.places[job].after, count + 1
    return count, job


@helper
def _observe_vessels(sim: Sim, at: Record, out: Array) -> None:
    setup, now_s = sim.terminal.setup[0], sim.clock[0].now_s
    clear(out, at.vessel_arrival, 4 * setup.quays)
    for quay in range(setup.quays):
        vessel = _present_vessel(sim, quay)
        if vessel == NONE:
            continue
        jobs, after = _unbegun_for_vessel(sim, quay)
        put(out, at.vessel_arrival + quay, squash(sim.vessels[vessel].arrival_s - now_s, setup.time_scale_s))
        put(out, at.vessel_jobs + quay, jobs / list_scale(setup))
        first = 0
        while _present_vessel(sim, first) != vessel:
            first += 1
        put(out, at.vessel_group + quay, (first + 1) / setup.quays)
        if after < sim.cranes[quay].last_job:
            arrival_s = sim.vessels[sim.jobs[after].vessel].arrival_s
            put(out, at.vessel_next_arrival + quay, squash(arrival_s - now_s, setup.time_scale_s))


@routine
def observe_yard(sim: Sim, at: Record, out: Array) -> None:
    setup = sim.terminal.setup[0]
    per_bay = 1 / setup.bays
    for block in range(setup.yards):
        crane = sim.cranes[setup.quays + block]
        if at.block_bay != ABSENT:
            put(out, at.block_bay + block, crane.bay * per_bay)
        if at.block_gate_queue != ABSENT:
            put(out, at.block_gate_queue + block, squash(crane.road_waiting, GATE_QUEUE_SCALE))
    for number in range(len(sim.trucks)):
        truck = sim.trucks[number]
        has_job, job = (truck.phase != IDLE) & (truck.phase != PARKED), sim.jobs[max(truck.job, 0)]
        if at.truck_bay != ABSENT:
            put(out, at.truck_bay + number, has_job * job.bay * per_bay)
        if at.truck_twin != ABSENT:
            put(out, at.truck_twin + number, has_job * (job.boxes - 1))
    for number in range(0 if setup.observes_windows else len(sim.cranes)):
        crane = sim.cranes[number]
        has_job, job = crane.next_job < crane.last_job, sim.jobs[min(crane.next_job, len(sim.jobs) - 1)]
        if at.source_bay != ABSENT:
            put(out, at.source_bay + number, has_job * job.bay * per_bay)
        if at.source_twin != ABSENT:
            put(out, at.source_twin + number, has_job * (job.boxes - 1))
