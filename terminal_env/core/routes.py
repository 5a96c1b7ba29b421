"""Routes: their numbers, which are legal, and the job that each takes."""

from terminal_env.compiler.nonnegative import helper, routine
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, QUOTAS, Array, Record, Sim


@helper
def route_number(setup: Record, direction: int, quay: int, yard: int) -> int:
    """The action, by `route_shape`. As everywhere in the core, `yard` counts on from the quay cranes."""
    return (direction * setup.quays + quay) * setup.yards + yard - setup.quays


@helper
def split_route(setup: Record, action: int) -> tuple[int, int, int]:
    row = action // setup.yards
    direction = INBOUND if row < setup.quays else OUTBOUND
    return direction, row - direction * setup.quays, action - row * setup.yards + setup.quays


@helper
def swap_if_outbound(direction: int, first: int, second: int) -> tuple[int, int]:
    """Turn (quay, yard) into (source, sink), or back."""
    return (first, second) if direction == INBOUND else (second, first)


@helper
def mark_job(sim: Sim, quay: int, job: Record, legal: int) -> None:
    """Open or close the routes that fit a job on a quay crane's list."""
    for choice in range(job.first_sink, job.first_sink + job.sinks):
        yard = sim.choices[choice] if job.direction == INBOUND else job.source
        sim.legal[route_number(sim.terminal.setup[0], job.direction, quay, yard)] = legal


@helper
def _mark_next_job(sim: Sim, quay: int, legal: int) -> None:
    crane = sim.cranes[quay]
    if crane.next_job < crane.last_job:
        mark_job(sim, quay, sim.jobs[crane.next_job], legal)


@routine
def open_routes(sim: Sim) -> None:
    setup = sim.terminal.setup[0]
    for direction in range(2):
        for quay in range(setup.quays):
            is_open = setup.work == QUOTAS and sim.cranes[quay].quota[direction] > 0
            for yard in range(setup.quays, len(sim.cranes)):
                action = route_number(setup, direction, quay, yard)
                sim.legal[action] = is_open and sim.cranes[yard].quota[direction] > 0
    if setup.work != QUOTAS:
        for quay in range(setup.quays):
            _mark_next_job(sim, quay, 1)


@helper
def add_to_quotas(sim: Sim, job: Record, amount: int) -> None:
    """With work lists, a crane's quota counts the undispatched jobs that may use it."""
    sim.cranes[job.source].quota[job.direction] += amount
    for choice in range(job.first_sink, job.first_sink + job.sinks):
        sim.cranes[sim.choices[choice]].quota[job.direction] += amount


@helper
def list_holder(setup: Record, direction: int, quay: int, yard: int) -> int:
    """The crane whose next job a route takes."""
    return yard if setup.work == QUOTAS and direction == OUTBOUND else quay


@helper
def take_job(sim: Sim, direction: int, quay: int, yard: int) -> int:
    """Take the next job on a legal route, and update the quotas and the legal routes."""
    setup = sim.terminal.setup[0]
    holder = sim.cranes[list_holder(setup, direction, quay, yard)]
    job = holder.next_job
    if setup.work != QUOTAS:
        _mark_next_job(sim, quay, 0)
        holder.next_job += 1
        add_to_quotas(sim, sim.jobs[job], -1)
        _mark_next_job(sim, quay, 1)
        return job
    sim.cranes[quay].quota[direction] -= 1
    sim.cranes[yard].quota[direction] -= 1
    if sim.cranes[quay].quota[direction] == 0:
        for other in range(setup.quays, len(sim.cranes)):
            sim.legal[route_number(setup, direction, quay, other)] = 0
    if sim.cranes[yard].quota[direction] == 0:
        for other in range(setup.quays):
            sim.legal[route_number(setup, direction, other, yard)] = 0
    holder.next_job += 1
    return job


@helper
def _outward(start: int, step: int) -> int:
    """start, start - 1, start + 1, start - 2, ..."""
    return start - (step + 1) // 2 if step % 2 else start + step // 2


@routine
def nearest_legal(setup: Record, legal: Array, action: int) -> int:
    """Keep the direction if possible, then take the nearest quay crane by number, then yard crane."""
    wanted, wanted_quay, wanted_yard = split_route(setup, action)
    for direction in (wanted, 1 - wanted):
        for quay_step in range(2 * setup.quays):
            quay = _outward(wanted_quay, quay_step)
            if 0 <= quay < setup.quays:
                for yard_step in range(2 * setup.yards):
                    yard = _outward(wanted_yard, yard_step)
                    on_site = setup.quays <= yard < setup.quays + setup.yards
                    if on_site and legal[route_number(setup, direction, quay, yard)]:
                        return route_number(setup, direction, quay, yard)
    return NONE
