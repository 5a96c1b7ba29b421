"""A checked state's jobs, vessels and quotas as the simulator's records."""

from typing import NamedTuple

import numpy as np

from agents.dispatching.checks.checking import CheckedState
from agents.dispatching.checks.job_columns import named_blocks
from terminal_env.core.records import JOB, VESSEL, Array


class JobRecords(NamedTuple):
    """The jobs in the state's order."""

    jobs: Array  # (jobs,) JOB
    quays: Array  # (jobs,) each job's quay crane
    choices: Array  # the crane numbers that the jobs' sinks point into
    vessels: Array  # (vessels,) VESSEL, of those that have jobs


class QuotaRecords(NamedTuple):
    """By crane."""

    quotas: Array  # (cranes, 2) by direction
    next_jobs: Array  # (cranes,) JOB: the next one that starts there
    next_names: list[str | None]


def job_records(checked: CheckedState, begun: Array) -> JobRecords:
    """`begun` tells of each job whether its quay move has begun."""
    terminal, columns = checked.terminal, checked.jobs
    quays = columns.quay_crane.mapped(terminal.quays.__getitem__)
    block_sets = [named_blocks(value) or terminal.yards_for["inbound"] for value in columns.yard_crane.values]
    # `choices` holds the quay cranes, then each distinct set of blocks, and a spare for an empty last set.
    blocks = [terminal.yards[name] for names in block_sets for name in names]
    choices = np.array([*terminal.quays.values(), *blocks, 0], np.int32)
    set_sizes = np.array([len(names) for names in block_sets], np.int64)
    set_starts = len(terminal.quays) + np.cumsum(set_sizes) - set_sizes
    first_block = set_starts[columns.yard_crane.codes]

    jobs = np.zeros(len(quays), JOB)
    jobs["direction"] = columns.outbound
    jobs["boxes"] = columns.boxes
    jobs["bay"] = columns.bay.mapped(lambda bay: bay or terminal.middle_bay)
    jobs["source"] = np.where(columns.outbound, choices[first_block], quays)
    jobs["first_sink"] = np.where(columns.outbound, quays, first_block)
    jobs["sinks"] = np.where(columns.outbound, 1, set_sizes[columns.yard_crane.codes])
    jobs["vessel"], vessels = _vessel_records(checked, begun)
    return JobRecords(jobs, quays, choices, vessels)


def _vessel_records(checked: CheckedState, begun: Array) -> tuple[Array, Array]:
    """Each job's vessel, and the vessels. The jobs that have none share one that is there now."""
    state, terminal, column = checked.state, checked.terminal, checked.jobs.vessel
    if not (terminal.model.vessel_names or state.vessels):
        return np.zeros(len(state.jobs), np.int64), np.zeros(0, VESSEL)
    default = terminal.default_vessel(state)
    names = dict.fromkeys(name or default for name in column.values)
    numbers = {name: number for number, name in enumerate(names)}
    job_vessels = column.mapped(lambda name: numbers[name or default])
    known_s = terminal.arrivals_s(state)
    arrivals_s = np.array([state.now_s if name is None else known_s[name] for name in names], float)
    worked = job_vessels[begun]  # these are there, whatever was planned
    arrivals_s[worked] = np.minimum(arrivals_s[worked], state.now_s)
    vessels = np.zeros(len(names), VESSEL)
    vessels["arrival_s"] = arrivals_s
    return job_vessels, vessels


def quota_records(checked: CheckedState) -> QuotaRecords:
    terminal = checked.terminal
    count = len(terminal.numbers)
    records = QuotaRecords(np.zeros((count, 2), np.int64), np.zeros(count, JOB), [None] * count)
    bays, boxes = records.next_jobs["bay"], records.next_jobs["boxes"]
    bays[:] = terminal.middle_bay
    boxes[:] = 1
    for quota in checked.state.quotas:
        number = terminal.numbers[quota.crane]
        records.quotas[number] = quota.inbound, quota.outbound
        records.next_names[number] = quota.next_job
        bays[number] = quota.next_bay or terminal.middle_bay
        boxes[number] = quota.next_boxes
    return records
