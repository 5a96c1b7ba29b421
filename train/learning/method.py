"""What the training methods have in common."""

import math
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from agents.inference import deciding_network
from terminal_env.core.build import build_model
from terminal_env.core.records import Array
from terminal_env.deciding.columns import ROW
from terminal_env.errors import InputError
from terminal_env.scenario.cranes_and_jobs import Job
from terminal_env.scenario.facts import facts_of
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.mix import MIXES, with_fewer_jobs
from train.learning.population import Trial, job_count, new_trial
from train.studies.workers import Workers

_LONGEST_JOBS, _LONGEST_JOBS_PER_TRUCK = 800, 16
_MOST_EPISODE_BYTES = 2**31


@dataclass(frozen=True)
class TrainingSetup:
    """What there is to learn from, and with what help."""

    scenarios: tuple[Scenario, ...]  # none: the mix
    mix: str
    teacher: str
    workers: Workers
    polishing: bool = False  # does a trained agent go on with a mix?

    def draw(self, stream: np.random.Generator) -> Scenario:
        if not self.scenarios:
            return MIXES[self.mix](stream)
        return excerpt(self.scenarios[stream.integers(len(self.scenarios))], stream)


def check_fits_memory(scenario: Scenario) -> None:
    """ppo and imitation hold the features of every route for a whole excerpt."""
    lengths = Counter(job.quay_crane for job in scenario.jobs or ()).values() or [job_count(scenario)]
    share, routes = min(_kept_share(scenario), 1), build_model(scenario).route_count
    if sum(math.ceil(share * length) for length in lengths) * routes * ROW.itemsize > _MOST_EPISODE_BYTES:
        raise InputError(f"{routes:,} routes are too many for ppo and imitation; use --method es")


def _kept_share(scenario: Scenario, longest_jobs: int = _LONGEST_JOBS) -> float:
    return max(longest_jobs, _LONGEST_JOBS_PER_TRUCK * scenario.trucks) / job_count(scenario)


def excerpt(scenario: Scenario, stream: np.random.Generator, longest_jobs: int = _LONGEST_JOBS) -> Scenario:
    """A long episode teaches little more than a short one. Of given work lists, keep a random stretch."""
    share = _kept_share(scenario, longest_jobs)
    if share >= 1:
        return scenario
    if scenario.jobs is None:
        return with_fewer_jobs(scenario, share)
    lists: dict[str, list[Job]] = defaultdict(list)
    for job in scenario.jobs:
        lists[job.quay_crane].append(job)
    start = stream.uniform(0, 1 - share)
    stretches = (jobs[int(start * len(jobs)) : int((start + share) * len(jobs))] for jobs in lists.values())
    kept = tuple(job for jobs in stretches for job in jobs)
    names = {job.vessel for job in kept}
    vessels = tuple(vessel for vessel in scenario.vessels or () if vessel.name in names)
    return scenario.model_copy(update={"jobs": kept, "vessels": vessels or scenario.vessels})


class Method(ABC):
    """One method of improving the network. A checkpoint keeps its `weights` and its `memory`."""

    def __init__(self, setup: TrainingSetup, weights: Array, memory: dict[str, Array]) -> None:
        self.setup, self.weights, self.memory = setup, weights, memory

    def network_for(self, scenario: Scenario) -> slice:
        """Which of the weights decide there."""
        return deciding_network(self.weights, facts_of(scenario).v1_list_features)

    def trials_for(self, network: slice, stream: np.random.Generator, decisions: int) -> Iterator[Trial]:
        """Endless training instances on which one network decides."""
        while True:
            scenario = self.setup.draw(stream)
            if self.network_for(scenario) == network:
                yield new_trial(scenario, stream, decisions)

    def replace(self, network: slice, weights: Array) -> None:
        """In a copy, as the best weights so far may be the same array."""
        self.weights = self.weights.copy()
        self.weights[network] = weights

    @abstractmethod
    def advance(self, stream: np.random.Generator, progress: float) -> int:
        """Learn for a second or so, and return the decisions simulated. `progress` runs from 0 to 1."""
