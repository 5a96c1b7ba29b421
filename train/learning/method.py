"""What the training methods have in common."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from agents.agent import Agent, Network, NetworkKind
from terminal_env.core.build import build_model
from terminal_env.core.records import Array
from terminal_env.core.steps import count_steps
from terminal_env.deciding.columns import ROW
from terminal_env.errors import InputError
from terminal_env.scenario.facts import facts_of
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.mix import MIXES
from train.learning.excerpts import excerpt, kept_share
from train.learning.population import Trial, job_count, new_trial
from train.studies.workers import Workers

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
    share = min(kept_share(scenario), 1)
    routes = build_model(scenario).route_count
    steps = count_steps(sum(math.ceil(share * length) for length in lengths))
    if steps * routes * ROW.itemsize > _MOST_EPISODE_BYTES:
        raise InputError(f"{routes:,} routes are too many for ppo and imitation; use --method es")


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
