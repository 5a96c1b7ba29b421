"""Evolution strategies on whole compiled episodes."""

import numpy as np

from agents.inference import WEIGHT_COUNT, network_rule
from train.learning.method import Method
from train.learning.population import Trial, episode_effort, log_makespans, new_trial
from train.learning.subspace import close_calls, main_axes

_TRIALS, _PAIRS, _DECISIONS = 16, 8, 150
_MOST_EFFORT_PER_TRIAL = 150_000  # on average: a large terminal gets fewer trials
_AXES, _AXES_FOR_MIX = 120, 320
_AXES_KEY = "directions"  # as checkpoints name them
_SURVEYED, _SURVEY_EVERY = 100, 100
_SPREAD, _FIRST_RATE, _STEADY_GENERATIONS = 0.65, 0.25, 25


class Evolution(Method):
    """Follows the slope that mirrored pairs of networks show on the same instances."""

    def advance(self, stream: np.random.Generator, progress: float) -> int:
        workers, generation = self.setup.workers, self.memory.get("generation", 0)
        if generation % _SURVEY_EVERY == 0:
            surveys = workers.map(
                close_calls, [(self.weights, trial) for trial in self._trials(_SURVEYED, stream)]
            )
            calls = [call for survey in surveys for call in survey] or [
                (0.0, np.zeros(WEIGHT_COUNT, np.float32))
            ]
            count = _AXES if self.setup.scenarios else _AXES_FOR_MIX
            self.memory[_AXES_KEY] = main_axes(calls, count, stream)
        self.memory["generation"] = np.array(generation + 1)
        trials, axes = self._trials(_TRIALS, stream), self.memory[_AXES_KEY]
        nudges = _SPREAD * stream.standard_normal((len(trials), _PAIRS, len(axes)), np.float32) @ axes
        rules = [network_rule(self.weights + np.concatenate([nudge, -nudge])) for nudge in nudges]
        costs = np.array(workers.map(log_makespans, zip(rules, trials, strict=True)))
        gains = costs[:, _PAIRS:] - costs[:, :_PAIRS]
        # Each terminal has an equal say, however little there is to win on it.
        gains /= np.sqrt(np.mean(gains**2, axis=1, keepdims=True)) + 1e-3
        rate = _FIRST_RATE / np.sqrt(1 + generation / _STEADY_GENERATIONS) * (1 - 0.85 * progress)
        self.weights = (self.weights + rate * np.tensordot(gains, nudges) / np.sqrt(_TRIALS * _PAIRS)).astype(
            np.float32
        )
        return 2 * _PAIRS * sum(trial.decisions for trial in trials)

    def _trials(self, most: int, stream: np.random.Generator) -> list[Trial]:
        trials: list[Trial] = []
        effort = 0
        while len(trials) < most and effort < most * _MOST_EFFORT_PER_TRIAL:
            trials.append(new_trial(self.setup.draw(stream), stream, _DECISIONS))
            effort += episode_effort(trials[-1].scenario) * len(trials[-1].seeds)
        return trials
