"""Evolution strategies on whole compiled episodes."""

import numpy as np

from agents.agent import QUOTA_NETWORK, Network, NetworkKind
from agents.inference import population_rule
from terminal_env.core.records import Array
from terminal_env.deciding.episodes import Rule
from train.learning.method import Method
from train.learning.population import Trial, episode_effort, log_objectives
from train.learning.subspace import CloseCall, close_calls, main_axes

_TRIALS = 16  # the most terminals of a generation
_MOST_EFFORT_PER_TRIAL = 150_000  # on average: a large terminal gets fewer trials
_PAIRS = 8  # of mirrored perturbations, on each terminal
_DECISIONS = 150  # that each perturbed network makes there, roughly
_SIGMA = 0.65  # a perturbation's standard deviation along each axis

_FIRST_RATE = 0.25  # the learning rate at first
_STEADY_GENERATIONS = 25  # after about so many, it falls with the root of the generation
_POLISHING_RATE = 0.06  # for a trained agent; a higher one forgets more of the mix than it learns
_RATE_DECAY = 0.85  # the share of either rate that is gone at the end of the budget

_AXES = 120  # of the subspace that is searched, for given scenarios
_AXES_FOR_MIX = 320  # and for a mix
_AXES_TRIALS = 100  # the episodes from which the axes are found
_AXES_EVERY = 100  # generations, after which they are found anew


class Evolution(Method):
    """Follows the gradient that mirrored pairs of networks show on the same instances."""

    def advance(self, stream: np.random.Generator, progress: float) -> int:
        generation = int(self.memory.get("generation", 0))
        if generation % _AXES_EVERY == 0:
            self.memory = {}
        self.memory["generation"] = np.array(generation + 1)

        # One network at a time: the one that decides on a first terminal.
        network = self.network_for(self.setup.draw(stream))
        trials = self._trials(_TRIALS, network.kind, stream)
        axes = self._axes(network.kind, stream)
        noise = _SIGMA * stream.standard_normal((len(trials), _PAIRS, len(axes)), np.float32)
        perturbations = noise @ axes
        rules = [self._mirrored(network, of_trial) for of_trial in perturbations]
        costs = np.array(self.setup.workers.map(log_objectives, zip(rules, trials, strict=True)))

        gains = costs[:, _PAIRS:] - costs[:, :_PAIRS]
        # Each terminal has an equal say, however little there is to win on it.
        gains /= np.sqrt(np.mean(gains**2, axis=1, keepdims=True)) + 1e-3
        gradient = np.tensordot(gains, perturbations) / np.sqrt(_TRIALS * _PAIRS)
        self.keep(network.moved(self._learning_rate(generation, progress) * gradient))
        return 2 * _PAIRS * sum(trial.decisions for trial in trials)

    def _learning_rate(self, generation: int, progress: float) -> float:
        if self.setup.polishing:
            return _POLISHING_RATE * (1 - _RATE_DECAY * progress)
        return _FIRST_RATE / np.sqrt(1 + generation / _STEADY_GENERATIONS) * (1 - _RATE_DECAY * progress)

    def _mirrored(self, network: Network, perturbations: Array) -> Rule:
        """The agent with each perturbation added to one network, and then with each subtracted."""
        changes = np.concatenate([perturbations, -perturbations])
        return population_rule([self.agent.with_network(network.moved(change)) for change in changes])

    def _axes(self, kind: NetworkKind, stream: np.random.Generator) -> Array:
        key = "directions" if kind == QUOTA_NETWORK else "list_directions"  # as checkpoints name them
        if key not in self.memory:
            tasks = [(self.agent, trial) for trial in self._trials(_AXES_TRIALS, kind, stream)]
            calls = [call for of_trial in self.setup.workers.map(close_calls, tasks) for call in of_trial]
            if not calls:  # no decision had a choice
                calls = [CloseCall(0.0, np.zeros(kind.size, np.float32))]
            self.memory[key] = main_axes(calls, _AXES if self.setup.scenarios else _AXES_FOR_MIX, stream)
        return self.memory[key]

    def _trials(self, most: int, kind: NetworkKind, stream: np.random.Generator) -> list[Trial]:
        drawn = self.trials_for(kind, stream, _DECISIONS)
        trials: list[Trial] = []
        effort = 0
        while len(trials) < most and effort < most * _MOST_EFFORT_PER_TRIAL:
            trial = next(drawn)
            trials.append(trial)
            effort += episode_effort(trial.scenario) * len(trial.seeds)
        return trials
