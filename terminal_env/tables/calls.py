"""Writing the table `calls`: each quay crane's list, vessel by vessel."""

from terminal_env.compiler.jit import helper, routine
from terminal_env.compiler.zeroing import set_all_bits, set_to_zero
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, Array, Sim
from terminal_env.core.steps import is_over
from terminal_env.tables.env_arrays import EnvArrays


@helper
def _add_call(sim: Sim, rows: Array, links: Array, row: int, quay: int, vessel: int, order: int) -> None:
    call = rows[row]
    call.present = 1
    call.quay_crane = links[row] = quay
    call.vessel = vessel
    call.order = order
    if len(sim.vessels):
        call.arrival_in_s = max(sim.vessels[vessel].arrival_s - sim.clock[0].now_s, 0.0)


@helper
def _write_chained_calls(sim: Sim, rows: Array, links: Array, row: int, quay: int) -> int:
    """Returns the next free row. The cost grows with the vessels, and not with their jobs."""
    crane, window = sim.cranes[quay], sim.terminal.setup[0].dispatch_window
    job, order, undispatched = crane.first_unbegun, 0, 0
    while job < crane.last_job and row < len(rows):
        _add_call(sim, rows, links, row, quay, sim.jobs[job].vessel, order)
        vessel_end, jobs_left = sim.places[job].vessel_end, 0
        while job < vessel_end and undispatched < window:
            undispatched += sim.places[job].truck == NONE
            job, jobs_left = sim.places[job].after, jobs_left + 1
        if job < vessel_end:  # beyond the dispatch window, no job can have begun
            job, jobs_left = vessel_end, jobs_left + vessel_end - job
        rows[row].jobs_left = jobs_left
        row, order = row + 1, order + 1
    return row


@helper
def _jobs_not_begun(env: EnvArrays, quay: int) -> int:
    count = env.sim.cranes[quay].quota[INBOUND] + env.sim.cranes[quay].quota[OUTBOUND]
    for truck in env.workspace.known.trucks:
        count += truck.to_quay & (truck.quay == quay)
    return count


@helper
def _renumber_vessels(rows: Array, numbers: Array) -> None:
    """In the order of the rows, so that the numbers do not depend on the vessels that have left."""
    set_all_bits(numbers)  # which makes each entry NONE
    count = 0
    for call in rows:
        vessel = int(call.vessel)
        if numbers[vessel] == NONE:
            numbers[vessel], count = count, count + 1
        call.vessel = numbers[vessel]


@routine
def write_calls(env: EnvArrays, rows: Array, links: Array) -> None:
    """Without vessels, a crane's work counts as that of one vessel, which is there from the start."""
    sim, row = env.sim, 0
    set_to_zero(rows)
    if is_over(sim.clock[0]):
        return
    for quay in range(sim.terminal.setup[0].quays):
        if sim.terminal.setup[0].chained_lists:
            row = _write_chained_calls(sim, rows, links, row, quay)
            continue
        jobs_left = _jobs_not_begun(env, quay)
        if jobs_left and row < len(rows):
            _add_call(sim, rows, links, row, quay, 0, 0)
            rows[row].jobs_left = jobs_left
            row += 1
    if len(sim.vessels):
        _renumber_vessels(rows[:row], env.vessel_numbers)
