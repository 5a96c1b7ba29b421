"""Judging a network during training, on seeds that nothing trains on and no result is reported from."""

import numpy as np

from agents.inference import network_rule
from baselines.online.has import HAS
from terminal_env.core.state import Array
from terminal_env.deciding.episodes import Rule
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.mix import VALIDATION_PRESETS, random_terminal, shortened
from train.learning.population import Trial, episode_effort, log_makespans
from train.learning.seeds import VALIDATION_SEED
from train.studies.workers import Workers

_EFFORT, _FEWEST_EPISODES, _MOST_EPISODES = 6_000_000, 2, 400
_RANDOM_TERMINALS = 24


def _trial(scenario: Scenario, share: float) -> Trial:
    episodes = np.clip(share * _EFFORT / episode_effort(scenario), _FEWEST_EPISODES, _MOST_EPISODES)
    return Trial(scenario, list(range(VALIDATION_SEED, VALIDATION_SEED + int(episodes))))


class Validation:
    """On the given scenarios or, without any, on presets and random terminals like those of the mix."""

    def __init__(self, scenarios: tuple[Scenario, ...], workers: Workers) -> None:
        self._workers = workers
        self._trials = [_trial(scenario, 1 / len(scenarios)) for scenario in scenarios]
        self._weights = [1.0] * len(scenarios)
        if not scenarios:
            stream = np.random.default_rng(VALIDATION_SEED)
            self._trials += [_trial(shortened(name), 1) for name in VALIDATION_PRESETS]
            self._trials += [_trial(random_terminal(stream), 0.1) for _ in range(_RANDOM_TERMINALS)]
            self._weights = [1.0] * len(VALIDATION_PRESETS) + [0.2] * _RANDOM_TERMINALS
        self._reference = self._log_makespans(HAS)

    def vs_has_pct(self, weights: Array) -> float:
        changes = np.expm1(self._log_makespans(network_rule(weights)) - self._reference)
        return 100 * float(np.average(changes, weights=self._weights))

    def _log_makespans(self, rule: Rule) -> Array:
        return np.array(self._workers.map(log_makespans, [(rule, trial) for trial in self._trials]))
