"""A state's jobs by column, since a Python loop over a port's jobs would take most of a decision."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from terminal_env.core.records import Array
from terminal_env.states.terminal_state import JobState


class Column(NamedTuple):
    """One field of all jobs. It has few distinct values, so each is looked at once."""

    values: list[Any]  # the distinct ones, in the order of their first use
    codes: Array  # (jobs,) each job's place in `values`

    def mapped(self, function: Callable[[Any], Any], dtype: DTypeLike = np.int64) -> Array:
        """The function of each job's value."""
        return np.array([function(value) for value in self.values], dtype)[self.codes]


class JobColumns(NamedTuple):
    """The fields of `JobState`, in the state's order of jobs."""

    numbers: dict[str, int]  # each job's place, by its name
    outbound: Array  # (jobs,) bool
    boxes: Array  # (jobs,) uint8
    quay_crane: Column
    yard_crane: Column
    vessel: Column
    bay: Column


def _column(values: list[Any]) -> Column:
    codes: dict[Any, int] = defaultdict(itertools.count().__next__)  # a new value gets the next code
    coded = np.fromiter(map(codes.__getitem__, values), np.int64, len(values))
    return Column(list(codes), coded)


def job_columns(jobs: Sequence[JobState]) -> JobColumns:
    return JobColumns(
        numbers=dict(zip([job.name for job in jobs], range(len(jobs)), strict=True)),
        outbound=np.frombuffer(bytes([job.direction == "outbound" for job in jobs]), bool),
        boxes=np.frombuffer(bytes([job.boxes for job in jobs]), np.uint8),
        quay_crane=_column([job.quay_crane for job in jobs]),
        yard_crane=_column([job.yard_crane for job in jobs]),
        vessel=_column([job.vessel for job in jobs]),
        bay=_column([job.bay for job in jobs]),
    )


def named_blocks(yard_crane: str | tuple[str, ...] | None) -> tuple[str, ...]:
    """The names in a job's `yard_crane`, each once."""
    if isinstance(yard_crane, str):
        return (yard_crane,)
    return tuple(dict.fromkeys(yard_crane or ()))
