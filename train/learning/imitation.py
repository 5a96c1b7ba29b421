"""Imitation of any policy, on states that the teacher and the learner reach in turn (DAgger)."""

from itertools import islice
from typing import NamedTuple

import numpy as np
import torch

from agents.inference import network_rule
from agents.network import LEGAL, RouteScorer, legal_first
from baselines.online.policy import RulePolicy, model_of
from terminal_env.core.records import Array
from terminal_env.deciding.columns import FEATURE_COUNT
from train.learning.method import Method, TrainingSetup
from train.learning.optimiser_state import feature_set, recall, remember
from train.learning.population import Trial
from train.studies.contenders import Online, find_online

_TRIALS, _DECISIONS, _BATCH, _EPOCHS = 8, 200, 256, 6
_RATE, _DIRECT_RATE = 6e-5, 7e-3  # what a linear score can say, it should
_SHARPNESS = 8  # keeps leads near 1, the scale at which the other methods explore


class _Demonstration(NamedTuple):
    teacher: Online
    trial: Trial
    feature_set: bool | str
    learner: Array | None  # the weights that drive; None if the teacher does


def _labelled(task: _Demonstration) -> tuple[Array, Array]:
    """The route features of each decision, and the teacher's choice."""
    env = task.teacher.new_env(task.trial.scenario, route_features=task.feature_set)
    model = model_of(env)
    teacher = task.teacher.bind(env)
    learner = None if task.learner is None else RulePolicy(network_rule(task.learner), model)
    columns = slice(FEATURE_COUNT, None) if task.feature_set == "extended" else slice(FEATURE_COUNT)
    features, choices = [], []
    for seed in task.trial.seeds:
        observation, ended = env.reset(seed=seed)[0], False
        while not ended:
            action = teacher(observation)
            if env.action_masks()[action]:
                features.append(
                    observation["route_features"].reshape(model.route_count, -1)[:, columns].copy()
                )
                choices.append(action)
            observation, _, ended, _, _ = env.step(learner.predict(observation)[0] if learner else action)
    return np.array(features, np.float32).reshape(-1, model.route_count, FEATURE_COUNT), np.array(
        choices, int
    )


class Imitation(Method):
    """Raises the probability of the teacher's choices."""

    def __init__(self, setup: TrainingSetup, weights: Array, memory: dict[str, Array]) -> None:
        super().__init__(setup, weights, memory)
        self._teacher = find_online(setup.teacher)

    def advance(self, stream: np.random.Generator, progress: float) -> int:
        network = self.network_for(self.setup.draw(stream))
        scorer = RouteScorer(self.weights[network])
        optimizer = torch.optim.Adam({"params": [tensor]} for tensor in scorer.tensors.values())
        recall(self.memory, network, scorer, optimizer)
        trials = list(islice(self.trials_for(network, stream, _DECISIONS), _TRIALS))
        tasks = [
            _Demonstration(
                self._teacher,
                trial,
                feature_set(network),
                self.weights if stream.random() < progress / 2 else None,
            )
            for trial in trials
        ]
        batches = []
        for features, choices in self.setup.workers.map(_labelled, tasks):
            if len(choices):
                compact, routes = legal_first(torch.from_numpy(features))
                batches.append((compact, (routes == torch.from_numpy(choices)[:, None]).int().argmax(1)))
        for name, group in zip(scorer.tensors, optimizer.param_groups, strict=True):
            group["lr"] = (_DIRECT_RATE if name == "direct" else _RATE) * (1 - 0.9 * progress)
        for _ in range(_EPOCHS * len(batches)):
            optimizer.zero_grad()
            for compact, targets in batches:
                rows = torch.from_numpy(stream.integers(len(targets), size=_BATCH // _TRIALS))
                scores = scorer(compact[rows]).masked_fill(compact[rows, :, LEGAL] == 0, -1e9)
                torch.nn.functional.cross_entropy(_SHARPNESS * scores, targets[rows]).backward()
            optimizer.step()
        self.replace(network, scorer.weights())
        self.memory = self.memory | remember(network, scorer, optimizer)
        return sum(trial.decisions for trial in trials)
