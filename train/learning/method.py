"""What the training methods have in common."""

import math
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from terminal_env.core.build import build_model
from terminal_env.core.state import Array
from terminal_env.deciding.columns import ROW
from terminal_env.errors import InputError
from terminal_env.scenario.cranes_and_jobs import Job
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.mix import draw_scenario
from train.learning.population import job_count
from train.studies.workers import Workers

_LONGEST_JOBS, _LONGEST_JOBS_PER_TRUCK = 800, 16
_MOST_EPISODE_BYTES = 2**31


@dataclass(frozen=True)
class TrainingSetup:
    """What there is to learn from, and with what help."""

    scenarios: tuple[Scenario, ...]  # none: the mix
    teacher: str
    workers: Workers

    def draw(self, stream: np.random.Generator) -> Scenario:
        if not self.scenarios:
            return draw_scenario(stream)
        return _excerpt(self.scenarios[stream.integers(len(self.scenarios))], stream)


def check_fits_memory(scenario: Scenario) -> None:
    """ppo and imitation hold the features of every route for a whole excerpt."""
    lengths = Counter(job.quay_crane for job in scenario.jobs or ()).values() or [job_count(scenario)]
    share, routes = min(_kept_share(scenario), 1), build_model(scenario).route_count
    if sum(math.ceil(share * length) for length in lengths) * routes * ROW.itemsize > _MOST_EPISODE_BYTES:
        raise InputError(f"{routes:,} routes are too many for ppo and imitation; use --method es")


def _kept_share(scenario: Scenario) -> float:
    return max(_LONGEST_JOBS, _LONGEST_JOBS_PER_TRUCK * scenario.trucks) / job_count(scenario)


def _excerpt(scenario: Scenario, stream: np.random.Generator) -> Scenario:
    """A long episode teaches little more than a short one. Of given work lists, keep a random stretch."""
    share = _kept_share(scenario)
    if share >= 1:
        return scenario
    if scenario.jobs is None:
        counts = {key: round(share * getattr(scenario, key)) for key in ("inbound", "outbound")}
        return scenario.model_copy(update=counts)
    lists: dict[str, list[Job]] = defaultdict(list)
    for job in scenario.jobs:
        lists[job.quay_crane].append(job)
    start = stream.uniform(0, 1 - share)
    stretches = (jobs[int(start * len(jobs)) : int((start + share) * len(jobs))] for jobs in lists.values())
    return scenario.model_copy(update={"jobs": tuple(job for jobs in stretches for job in jobs)})


class Method(ABC):
    """One method of improving the network. A checkpoint keeps its `weights` and its `memory`."""

    def __init__(self, setup: TrainingSetup, weights: Array, memory: dict[str, Array]) -> None:
        self.setup, self.weights, self.memory = setup, weights, memory

    @abstractmethod
    def advance(self, stream: np.random.Generator, progress: float) -> int:
        """Learn for a second or so, and return the decisions simulated. `progress` runs from 0 to 1."""
