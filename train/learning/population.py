"""Playing many sets of weights on the same training instances."""

from typing import NamedTuple

import numpy as np

from terminal_env.core.build import build_model
from terminal_env.core.records import Array
from terminal_env.core.steps import count_routes, count_steps
from terminal_env.deciding.episodes import EpisodeRunner, Rule
from terminal_env.scenario.facts import facts_of
from terminal_env.scenario.keys import Scenario, listed_cranes
from terminal_env.schedules.instance import seed_keys
from train.learning.seeds import training_seeds


class Trial(NamedTuple):
    """Some instances of one scenario."""

    scenario: Scenario
    seeds: list[int]  # one for each instance

    @property
    def decisions(self) -> int:
        return step_count(self.scenario) * len(self.seeds)


def job_count(scenario: Scenario) -> int:
    return len(scenario.jobs) if scenario.jobs else scenario.inbound + scenario.outbound


def step_count(scenario: Scenario) -> int:
    return count_steps(job_count(scenario))


def new_trial(scenario: Scenario, stream: np.random.Generator, decisions: int) -> Trial:
    """As many training instances as make about so many decisions."""
    return Trial(scenario, training_seeds(stream, max(1, round(decisions / step_count(scenario)))))


def log_objectives(task: tuple[Rule, Trial]) -> Array:
    """The logarithm of the mean objective, for each row of the rule's weights."""
    rule, trial = task
    totals = EpisodeRunner(build_model(trial.scenario)).play(rule, seed_keys(trial.seeds))
    return np.log(totals["objective_s"].mean(axis=-1) + 1e-9)


def episode_effort(scenario: Scenario) -> int:
    """Roughly what an episode of the network costs, in routes scored."""
    cranes = listed_cranes(scenario)
    quays = sum(crane.kind == "quay" for crane in cranes)
    routes = 40 * quays if facts_of(scenario).has_lists else count_routes(quays, len(cranes) - quays)
    return step_count(scenario) * (routes + 50)
