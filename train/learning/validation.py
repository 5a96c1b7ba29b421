"""Judging an agent during training, on seeds that nothing trains on and no result is reported from."""

from collections.abc import Callable

import numpy as np

from agents.agent import Agent
from agents.inference import agent_rule
from baselines.online.has import HAS
from terminal_env.core.records import Array
from terminal_env.deciding.episodes import Rule
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.mix import MIXES
from terminal_env.scenario.tidy_mix import (
    random_terminal,
    random_windows_terminal,
    shortened,
    windowed_presets,
)
from train.learning.population import Trial, episode_effort, log_objectives
from train.learning.seeds import VALIDATION_SEED
from train.studies.workers import Workers

_EFFORT = 6_000_000  # in routes scored: for all given scenarios together, or for each preset of a mix
_FEWEST_EPISODES, _MOST_EPISODES = 2, 400  # of one scenario
_RANDOM_TERMINALS = 24  # for each half of the mix
_ROUNDS = 25  # of validation, evenly spaced over the budget
# Days are noisy, so a mix with days gets fewer and larger rounds. Otherwise luck would pick the best agent.
_DAY_ROUNDS, _DRAWN_DAYS = 6, 480
# No day counts as worse than this share against HA-S, since a long stop may trap a fleet by chance.
_WORST_DAY = 0.2
_PLAIN_PRESETS = ("default", "uneven", "disrupted", "work-list", "paper-1", "paper-11", "paper-20", "lean-24")


def _trial(scenario: Scenario, share: float) -> Trial:
    episodes = np.clip(share * _EFFORT / episode_effort(scenario), _FEWEST_EPISODES, _MOST_EPISODES)
    return Trial(scenario, list(range(VALIDATION_SEED, VALIDATION_SEED + int(episodes))))


class Validation:
    """On the given scenarios or, without any, on presets and random terminals like those of the mix."""

    def __init__(self, scenarios: tuple[Scenario, ...], mix: str, workers: Workers) -> None:
        self._workers = workers
        self._trials = [_trial(scenario, 1 / len(scenarios)) for scenario in scenarios]
        self._trial_weights = [1.0] * len(scenarios)
        self._worst_change = np.inf
        self.rounds = _ROUNDS
        if not scenarios:
            self._add_mix(mix)
        self._reference = self._log_objectives(HAS)

    def _add_mix(self, mix: str) -> None:
        if mix in ("mix", "mix-plain"):
            self._add([shortened(name) for name in _PLAIN_PRESETS], random_terminal)
        if mix in ("mix", "mix-windows"):
            self._add(windowed_presets(), random_windows_terminal)
        if mix in ("mix-days", "mix-wide", "mix-agent"):
            stream = np.random.default_rng(VALIDATION_SEED)
            drawn = [MIXES[mix](stream) for _ in range(_DRAWN_DAYS)]
            # Each has a seed of its own, since a preset may be drawn many times.
            self._trials += [Trial(each, [VALIDATION_SEED + number]) for number, each in enumerate(drawn)]
            self._trial_weights += [1.0] * len(drawn)
            self._worst_change = _WORST_DAY
            self.rounds = _DAY_ROUNDS

    def _add(self, presets: list[Scenario], draw: Callable[[np.random.Generator], Scenario]) -> None:
        stream = np.random.default_rng(VALIDATION_SEED)
        self._trials += [_trial(preset, 1) for preset in presets]
        self._trials += [_trial(draw(stream), 0.1) for _ in range(_RANDOM_TERMINALS)]
        self._trial_weights += [8 / len(presets)] * len(presets) + [0.2] * _RANDOM_TERMINALS

    def vs_has_pct(self, agent: Agent) -> float:
        """The mean change of the objective against HA-S. Lower is better."""
        changes = np.expm1(self._log_objectives(agent_rule(agent)) - self._reference)
        return 100 * float(np.average(np.minimum(changes, self._worst_change), weights=self._trial_weights))

    def _log_objectives(self, rule: Rule) -> Array:
        return np.array(self._workers.map(log_objectives, [(rule, trial) for trial in self._trials]))
