"""What the training methods have in common."""

import math
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from agents.agent import QUOTA_NETWORK, Agent, Network, NetworkKind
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

_LONGEST_JOBS = 800  # a longer scenario is trained on in excerpts
_LONGEST_JOBS_PER_TRUCK = 16  # a large fleet gets longer ones
_MOST_EPISODE_BYTES = 2**31  # of the features of one excerpt


@dataclass(frozen=True)
class TrainingSetup:
    """What there is to learn from, and with what help."""

    scenarios: tuple[Scenario, ...]  # none: the mix
    mix: str  # the name of that mix
    teacher: str  # the policy that imitation copies
    workers: Workers  # they play the episodes
    polishing: bool = False  # does a trained agent go on with a mix?

    def draw(self, stream: np.random.Generator) -> Scenario:
        if not self.scenarios:
            return MIXES[self.mix](stream)
        return excerpt(self.scenarios[stream.integers(len(self.scenarios))], stream)


def check_fits_memory(scenario: Scenario) -> None:
    """ppo and imitation hold the features of every route for a whole excerpt."""
    lengths = Counter(job.quay_crane for job in scenario.jobs or ()).values() or [job_count(scenario)]
    share = min(_kept_share(scenario), 1)
    routes = build_model(scenario).route_count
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


def feature_set(kind: NetworkKind) -> bool | str:
    """The environment's `route_features` whose last columns a kind of network scores."""
    return True if kind == QUOTA_NETWORK else "extended"


class Method(ABC):
    """One method of improving an agent. A checkpoint keeps its `agent` and its `memory`."""

    def __init__(self, setup: TrainingSetup, agent: Agent, memory: dict[str, Array]) -> None:
        self.setup = setup
        self.agent = agent
        self.memory = memory  # all else that the next update needs, such as an optimiser's state

    def network_for(self, scenario: Scenario) -> Network:
        """The agent's network that decides there."""
        return self.agent.deciding_network(facts_of(scenario))

    def trials_for(self, kind: NetworkKind, stream: np.random.Generator, decisions: int) -> Iterator[Trial]:
        """Endless training instances on which the agent's network of this kind decides."""
        while True:
            scenario = self.setup.draw(stream)
            if self.network_for(scenario).kind == kind:
                yield new_trial(scenario, stream, decisions)

    def keep(self, network: Network) -> None:
        """Go on with a network that has learned, in place of the agent's of that kind."""
        self.agent = self.agent.with_network(network)

    @abstractmethod
    def advance(self, stream: np.random.Generator, progress: float) -> int:
        """Learn for a second or so, and return the decisions simulated. `progress` runs from 0 to 1."""
