"""Lists that can be worked ahead: the three windows, and trucks that wait for work.

The jobs whose quay move has not begun are chained in `places`, so no rule's cost grows with a list.
"""

from terminal_env.compiler.nonnegative import helper, routine
from terminal_env.core.events import DECISION, push
from terminal_env.core.records import IDLE, INBOUND, NONE, QUAY, SINK, SOURCE, Record, Sim
from terminal_env.core.routes import add_to_quotas, list_holder, mark_job, split_route


@routine
def reset_windows(sim: Sim) -> None:
    _close_routes(sim)
    for crane in sim.cranes[: sim.terminal.setup[0].quays]:
        crane.first_unbegun = crane.next_job
        vessel_end = crane.last_job
        for job in range(crane.last_job - 1, crane.next_job - 1, -1):
            if job + 1 < crane.last_job and sim.jobs[job + 1].vessel != sim.jobs[job].vessel:
                vessel_end = job + 1
            place = sim.places[job]
            place.after = job + 1
            place.truck = NONE
            place.vessel_end = vessel_end


@helper
def _close_routes(sim: Sim) -> None:
    for action in range(len(sim.legal)):
        sim.legal[action] = 0


@helper
def _is_open(sim: Sim, job: Record) -> bool:
    if not len(sim.vessels):
        return True
    return sim.vessels[job.vessel].arrival_s - sim.terminal.setup[0].lead_s <= sim.clock[0].now_s


@helper
def _all_others_skip(sim: Sim, deciding: int) -> bool:
    """Does every other truck hold a job that skips an undispatched one?"""
    for number in range(len(sim.trucks)):
        truck = sim.trucks[number]
        quay = min(truck.route[SOURCE], truck.route[SINK])
        if number != deciding and (truck.phase == IDLE or truck.job < sim.cranes[quay].next_job):
            return False
    return True


@routine
def open_windows(sim: Sim, deciding: int) -> bool:
    """Mark the routes that this truck may take, and say whether there is any."""
    setup = sim.terminal.setup[0]
    any_open = False
    window = 1 if _all_others_skip(sim, deciding) else setup.dispatch_window
    for quay in range(setup.quays):
        crane = sim.cranes[quay]
        job = crane.first_unbegun
        unbegun = undispatched = 0  # how many of each lie ahead of `job`
        while job < crane.last_job and unbegun < setup.max_ahead and undispatched < window:
            if sim.places[job].truck == NONE:
                if not _is_open(sim, sim.jobs[job]):
                    break
                mark_job(sim, quay, sim.jobs[job], 1)
                undispatched += 1
                any_open = True
            job = sim.places[job].after
            unbegun += 1
    return any_open


@helper
def _fits(sim: Sim, job: Record, direction: int, yard: int) -> bool:
    if job.direction != direction:
        return False
    for choice in range(job.first_sink, job.first_sink + job.sinks):
        if (sim.choices[choice] if direction == INBOUND else job.source) == yard:
            return True
    return False


@helper
def first_fitting(sim: Sim, direction: int, quay: int, yard: int) -> int:
    """The job that a legal route takes."""
    job = sim.cranes[quay].next_job
    while sim.places[job].truck != NONE or not _fits(sim, sim.jobs[job], direction, yard):
        job = sim.places[job].after
    return job


@helper
def job_on_route(sim: Sim, action: int) -> int:
    """The job that a legal action would take, with windows or without."""
    setup = sim.terminal.setup[0]
    direction, quay, yard = split_route(setup, action)
    if setup.chained_lists:
        return first_fitting(sim, direction, quay, yard)
    return sim.cranes[list_holder(setup, direction, quay, yard)].next_job


@routine
def take_from_window(sim: Sim, truck: int, direction: int, quay: int, yard: int) -> int:
    crane, job = sim.cranes[quay], first_fitting(sim, direction, quay, yard)
    sim.places[job].truck = truck
    add_to_quotas(sim, sim.jobs[job], -1)
    while crane.next_job < crane.last_job and sim.places[crane.next_job].truck != NONE:
        crane.next_job = sim.places[crane.next_job].after
    _close_routes(sim)
    wake_a_truck(sim)
    return job


@helper
def wait_for_work(sim: Sim, truck: int) -> None:
    sim.trucks[truck].waiting = True
    sim.clock[0].waiting += 1


@routine
def wake_a_truck(sim: Sim) -> None:
    """A route may have opened: the waiting truck of the lowest number looks. If it goes, the next does."""
    if not sim.clock[0].waiting:
        return
    for number in range(len(sim.trucks)):
        if sim.trucks[number].waiting:
            sim.trucks[number].waiting = False
            sim.clock[0].waiting -= 1
            push(sim, sim.clock[0].now_s, DECISION, number, 0)
            return


@helper
def _may_begin(sim: Sim, crane: Record, job: int) -> bool:
    setup, vessel = sim.terminal.setup[0], sim.jobs[job].vessel
    if len(sim.vessels) and sim.vessels[vessel].arrival_s > sim.clock[0].now_s:
        return False
    if not setup.strict:
        return True
    other = crane.first_unbegun
    ahead = 0
    while other != job and ahead < setup.quay_window:
        other = sim.places[other].after
        ahead += 1
    return ahead < setup.quay_window and vessel == sim.jobs[crane.first_unbegun].vessel


@routine
def admit_from_queue(sim: Sim, quay: int) -> bool:
    """Bring the first truck whose move may begin to the head of a quay crane's queue, if there is one."""
    crane = sim.cranes[quay]
    before, number = NONE, crane.head
    while number != NONE and not _may_begin(sim, crane, sim.trucks[number].job):
        before, number = number, sim.trucks[number].behind[QUAY]
    if number == NONE:
        return False
    truck = sim.trucks[number]
    if before != NONE:
        sim.trucks[before].behind[QUAY] = truck.behind[QUAY]
        truck.behind[QUAY] = crane.head
        crane.head = number
        if crane.tail == number:
            crane.tail = before
    _unchain(sim, crane, truck.job)
    wake_a_truck(sim)
    return True


@helper
def _unchain(sim: Sim, crane: Record, job: int) -> None:
    if crane.first_unbegun == job:
        crane.first_unbegun = sim.places[job].after
        return
    before = crane.first_unbegun
    while sim.places[before].after != job:
        before = sim.places[before].after
    sim.places[before].after = sim.places[job].after
