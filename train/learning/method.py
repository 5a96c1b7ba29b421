"""What the training methods have in common."""

from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from terminal_env.core.state import Array
from terminal_env.scenario.cranes_and_jobs import Job
from terminal_env.scenario.keys import Scenario
from train.learning.mix import draw_scenario
from train.learning.population import job_count
from train.studies.workers import Workers

_LONGEST_JOBS, _LONGEST_JOBS_PER_TRUCK = 800, 16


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


def _excerpt(scenario: Scenario, stream: np.random.Generator) -> Scenario:
    """A long episode teaches little more than a short one. Of given work lists, keep a random stretch."""
    share = max(_LONGEST_JOBS, _LONGEST_JOBS_PER_TRUCK * scenario.trucks) / job_count(scenario)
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
