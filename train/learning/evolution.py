"""Evolution strategies on whole compiled episodes."""

import numpy as np

from agents.inference import NETWORK_SIZE, network_rule
from terminal_env.core.records import Array
from train.learning.method import Method
from train.learning.population import Trial, episode_effort, log_objectives
from train.learning.subspace import close_calls, main_axes

_TRIALS, _PAIRS, _DECISIONS = 16, 8, 150
_MOST_EFFORT_PER_TRIAL = 150_000  # on average: a large terminal gets fewer trials
_AXES, _AXES_FOR_MIX = 120, 320
_SURVEYED, _SURVEY_EVERY = 100, 100
_SPREAD, _FIRST_RATE, _STEADY_GENERATIONS = 0.65, 0.25, 25
_POLISHING_RATE = 0.06  # a higher one forgets more of the mix than it learns


class Evolution(Method):
    """Follows the slope that mirrored pairs of networks show on the same instances."""

    def advance(self, stream: np.random.Generator, progress: float) -> int:
        generation = int(self.memory.get("generation", 0))
        if generation % _SURVEY_EVERY == 0:
            self.memory = {}
        self.memory["generation"] = np.array(generation + 1)
        rate = _FIRST_RATE / np.sqrt(1 + generation / _STEADY_GENERATIONS) * (1 - 0.85 * progress)
        if self.setup.polishing:
            rate = _POLISHING_RATE * (1 - 0.85 * progress)
        # One network at a time: the one that decides on a first terminal.
        network = self.network_for(self.setup.draw(stream))
        trials, axes = self._trials(_TRIALS, network, stream), self._axes(network, stream)
        nudges = np.zeros((len(trials), _PAIRS, len(self.weights)), np.float32)
        factors = _SPREAD * stream.standard_normal((len(trials), _PAIRS, len(axes)), np.float32)
        nudges[..., network] = factors @ axes
        rules = [network_rule(self.weights + np.concatenate([nudge, -nudge])) for nudge in nudges]
        costs = np.array(self.setup.workers.map(log_objectives, zip(rules, trials, strict=True)))
        gains = costs[:, _PAIRS:] - costs[:, :_PAIRS]
        # Each terminal has an equal say, however little there is to win on it.
        gains /= np.sqrt(np.mean(gains**2, axis=1, keepdims=True)) + 1e-3
        slope = np.tensordot(gains, nudges) / np.sqrt(_TRIALS * _PAIRS)
        self.weights = (self.weights + rate * slope).astype(np.float32)
        return 2 * _PAIRS * sum(trial.decisions for trial in trials)

    def _axes(self, network: slice, stream: np.random.Generator) -> Array:
        key = "list_directions" if network.start else "directions"  # as checkpoints name them
        if key not in self.memory:
            tasks = [(self.weights, trial) for trial in self._trials(_SURVEYED, network, stream)]
            calls = [call for survey in self.setup.workers.map(close_calls, tasks) for call in survey]
            count = _AXES if self.setup.scenarios else _AXES_FOR_MIX
            self.memory[key] = main_axes(calls or [(0.0, np.zeros(NETWORK_SIZE, np.float32))], count, stream)
        return self.memory[key]

    def _trials(self, most: int, network: slice, stream: np.random.Generator) -> list[Trial]:
        trials: list[Trial] = []
        effort, drawn = 0, self.trials_for(network, stream, _DECISIONS)
        while len(trials) < most and effort < most * _MOST_EFFORT_PER_TRIAL:
            trials.append(next(drawn))
            effort += episode_effort(trials[-1].scenario) * len(trials[-1].seeds)
        return trials
