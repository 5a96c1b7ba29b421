"""The most memory that environments take over their episodes, worked out before any of it is allocated.

Arrays are counted from their shapes. The constants for Python's objects are measured, and
`benchmarks/limits.py` sets the sums beside the memory that whole batches take.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terminal_env.core.batch import RESTART_SAME_STEP
from terminal_env.core.build import Model
from terminal_env.core.observation_layout import observation_parts, observation_size
from terminal_env.core.records import MOVE
from terminal_env.deciding.workspace import workspace_bytes

_ARRAY_BYTES = 150  # an array's header, and its entry in a dict
_ROUTES_ENV_BYTES = 1_600  # a random stream, a seed, and an episode's metrics
_TABLES_ENV_BYTES = 8_000  # two streams, and the headers of its arrays in Python and in compiled code
_RUNNER_BYTES = 20_000  # the headers of the arrays of a model, a view and a workspace
_SCENARIO_BYTES, _CRANE_BYTES, _JOB_BYTES = 8_000, 200, 200  # the objects that describe a scenario
_SCHEDULE_BYTES, _SCHEDULED_JOB_BYTES = 3_000, 160  # a schedule in an `info`


class Shell(NamedTuple):
    """What a kind of vector environment adds for each environment of its batch."""

    batches_spaces: bool = False  # does it make a space of the whole batch?
    info_bytes: int = 0


NO_SHELL = Shell()
GYMNASIUM = Shell(batches_spaces=True)
STABLE_BASELINES = Shell(info_bytes=2_500)


class ObservationSize(NamedTuple):
    """Of one environment."""

    arrays: int
    values: int
    size_bytes: int

    @property
    def space_bytes(self) -> int:
        """A `Box` has two bounds and two flags for each value."""
        return 2 * self.size_bytes + 2 * self.values

    @property
    def single_env_bytes(self) -> int:
        """The space, and the last and the next observation."""
        return self.space_bytes + 2 * self.size_bytes

    def batched_bytes(self, mode: int, shell: Shell) -> int:
        """For each environment of a batch. Those of one scenario all end in the same step."""
        total = 2 * self.size_bytes + shell.info_bytes
        if shell.batches_spaces:
            total += self.space_bytes
        if mode == RESTART_SAME_STEP:
            total += self.size_bytes + self.arrays * _ARRAY_BYTES
        return total


def sim_bytes(model: Model, logged: bool, in_batch: bool = False) -> int:
    """In a batch, the arrays that all episodes share do not count."""
    total = sum(count * np.dtype(kind).itemsize for count, kind in model.zeroed_arrays(logged).values())
    if model.setup["drawn_travel"] or not in_batch:
        total += model.travel_s.nbytes
    if model.scenario.runs or not in_batch:
        total += model.choices.nbytes
    return total


def runner_bytes(model: Model) -> int:
    """Of an `EpisodeRunner`."""
    view = 4 * (observation_size(observation_parts(model)) + model.travel_s.size) + model.action_count
    return _RUNNER_BYTES + sim_bytes(model, logged=False) + view + workspace_bytes(model)


def drawn_scenario_bytes(model: Model) -> int:
    """What an environment takes for a scenario that it shares with no other."""
    described = _SCENARIO_BYTES + _CRANE_BYTES * len(model.cranes) + _JOB_BYTES * len(model.job_names)
    arrays = sum(array.nbytes for array in (*model.terminal, model.travel_s, model.choices))
    return described + arrays + runner_bytes(model)


def _schedule_bytes(model: Model) -> int:
    """It holds its instance, which keeps a simulator's arrays."""
    return _SCHEDULE_BYTES + _SCHEDULED_JOB_BYTES * model.job_count + sim_bytes(model, logged=False)


def routes_episode_bytes(model: Model, mode: int, logged: bool, with_schedule: bool) -> int:
    """For one environment in a batch of the base environment, its observations aside."""
    masks, kept_actions = 3 * model.action_count, 8 * model.step_count
    total = _ROUTES_ENV_BYTES + sim_bytes(model, logged, in_batch=True) + masks + kept_actions
    if mode == RESTART_SAME_STEP:
        total += 4 * observation_size(observation_parts(model))  # where compiled code writes the last one
    if with_schedule:
        total += _schedule_bytes(model)
    return total


def tables_episode_bytes(model: Model, mode: int, options: int, with_schedule: bool) -> int:
    """The same for the tables. Each option has a route and a rank, and is in several `infos`."""
    total = _TABLES_ENV_BYTES + sim_bytes(model, logged=True) + 48 * options
    if mode == RESTART_SAME_STEP:
        total += MOVE.itemsize * model.job_count  # the log of the episode that has just ended
    if with_schedule:
        total += _schedule_bytes(model)
    return total


def mean_bytes(sizes_bytes: Sequence[float], steps: Sequence[int], chances: Sequence[float]) -> int:
    """Over the scenarios that a batch draws: at first, or later, when long episodes are the more common."""
    at_first = np.average(sizes_bytes, weights=chances)
    later = np.average(sizes_bytes, weights=np.multiply(chances, steps))
    return math.ceil(max(at_first, later))
