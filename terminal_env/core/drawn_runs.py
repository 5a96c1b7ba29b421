"""Drawing lists that are made of runs: some jobs in one direction, on a few blocks and near one bay."""

import numpy as np

from terminal_env.compiler.nonnegative import helper, routine
from terminal_env.core.distributions import RUNS, uniform, whole_between
from terminal_env.core.records import INBOUND, OUTBOUND, SINK, SOURCE, Record, Sim

_DRAWS_PER_JOB = 1024  # a run draws at its first job's place in the stream, once for each block
_BLOCK, _BAY, _LENGTH, _CENTRE, _BLOCKS = range(5)


@helper
def set_job(job: Record, direction: int, source: int, first_sink: int, sinks: int) -> None:
    """A generated job: one box, with its times and its bay still to be drawn."""
    job.direction = direction
    job.source = source
    job.first_sink = first_sink
    job.sinks = sinks
    job.given_s[SOURCE] = job.given_s[SINK] = np.nan
    job.boxes = 1
    job.bay = 0


@helper
def vessels_per_berth(sim: Sim) -> int:
    berths = sim.terminal.setup[0].berths
    return len(sim.vessels) // berths if berths else 1


@helper
def first_vessel(sim: Sim, quay: int) -> int:
    """The first generated vessel at a quay crane's berth."""
    setup = sim.terminal.setup[0]
    return quay * setup.berths // setup.quays * vessels_per_berth(sim)


@helper
def _rank(key: np.uint64, job: int, purpose: int) -> float:
    return uniform(key, RUNS, job * _DRAWS_PER_JOB + purpose)


@helper
def _run_count(setup: Record, jobs: int) -> int:
    """Runs of about the middle length. Too few jobs for the shortest run still make one."""
    shortest, longest = setup.run_jobs[0], setup.run_jobs[1]
    usual = int(2 * jobs / (shortest + longest) + 0.5)
    fewest = (jobs + longest - 1) // longest
    return max(min(usual, jobs // shortest), fewest)


@helper
def _run_length(setup: Record, jobs: int, runs: int, rank: float) -> int:
    """Any length that leaves the later runs theirs."""
    shortest, longest = min(setup.run_jobs[0], jobs // runs), setup.run_jobs[1]
    return whole_between(
        max(shortest, jobs - (runs - 1) * longest), min(longest, jobs - (runs - 1) * shortest), rank
    )


@helper
def _draw_run(sim: Sim, key: np.uint64, quay: int, direction: int, jobs: range, room: int) -> None:
    """Its blocks go into `choices`, from `room` on."""
    setup, blocks = sim.terminal.setup[0], sim.terminal.setup[0].run_blocks[direction]
    drawn = 0
    for index in range(setup.servers[direction]):  # each set of blocks is as likely
        if _rank(key, jobs.start, _BLOCKS + index) * (setup.servers[direction] - index) < blocks - drawn:
            sim.choices[room + drawn] = sim.choices[setup.first_server[direction] + index]
            drawn += 1
    centre = whole_between(1, setup.bays, _rank(key, jobs.start, _CENTRE))
    lowest, highest = max(centre - setup.bay_spread, 1), min(centre + setup.bay_spread, setup.bays)
    for number in jobs:
        job = sim.jobs[number]
        if direction == INBOUND:
            set_job(job, INBOUND, quay, room, blocks)
        else:
            block = sim.choices[room + whole_between(0, blocks - 1, _rank(key, number, _BLOCK))]
            set_job(job, OUTBOUND, block, quay, 1)
        job.bay = whole_between(lowest, highest, _rank(key, number, _BAY))


@helper
def _share(jobs: int, call: int, calls: int) -> int:
    return (call + 1) * jobs // calls - call * jobs // calls


@routine
def lists_of_runs(sim: Sim, key: np.uint64) -> None:
    """Each quay crane's quotas, vessel by vessel, in runs of alternating direction."""
    setup, calls = sim.terminal.setup[0], vessels_per_berth(sim)
    number = 0
    room = setup.first_server[OUTBOUND] + setup.servers[OUTBOUND]  # the first free place in `choices`
    for quay in range(setup.quays):
        quota = sim.cranes[quay].quota
        for call in range(calls):
            # The jobs and the runs that are left, in the next run's direction and in the other.
            direction = quay % 2
            jobs = _share(quota[direction], call, calls)
            other_jobs = _share(quota[1 - direction], call, calls)
            runs, other_runs = _run_count(setup, jobs), _run_count(setup, other_jobs)
            first = number
            while runs or other_runs:
                if runs:
                    length = _run_length(setup, jobs, runs, _rank(key, number, _LENGTH))
                    _draw_run(sim, key, quay, direction, range(number, number + length), room)
                    if direction == INBOUND:  # an outbound job keeps its one block as its source
                        room += setup.run_blocks[INBOUND]
                    number += length
                    jobs -= length
                    runs -= 1
                direction = 1 - direction
                jobs, other_jobs = other_jobs, jobs
                runs, other_runs = other_runs, runs
            for job in sim.jobs[first:number]:
                job.vessel = first_vessel(sim, quay) + call
