"""Imitation of any policy, on states that the teacher and the learner reach in turn (DAgger)."""

from itertools import islice
from typing import NamedTuple

import numpy as np
import torch

from agents.agent import Agent
from agents.inference import agent_rule
from agents.network import LEGAL, RouteScorer, legal_first
from baselines.online.policy import RulePolicy, model_of
from terminal_env.core.records import Array
from terminal_env.deciding.columns import FEATURE_COUNT
from train.learning.method import Method, TrainingSetup, feature_set
from train.learning.optimiser_state import load_torch_state, torch_state
from train.learning.population import Trial
from train.studies.contenders import Online, find_online

_TRIALS = 8  # the terminals of an update
_DECISIONS = 200  # on each of them, roughly
_BATCH = 256  # decisions in a minibatch, in equal parts from the terminals
_EPOCHS = 6  # minibatches in an update, for each terminal
_RATE = 6e-5  # Adam's learning rate at first
_DIRECT_RATE = 7e-3  # the same for the linear score, which should say all that it can
_RATE_DECAY = 0.9  # the share of either rate that is gone at the end of the budget
_SHARPNESS = 8  # scores times this are logits. It keeps leads near 1, where the other methods explore.


class _Demonstration(NamedTuple):
    """A worker's task: episodes in which the teacher is asked at every decision."""

    teacher: Online
    trial: Trial
    feature_set: bool | str  # the environment's `route_features`
    learner: Agent | None  # the agent that drives; None if the teacher does


def _demonstrate(task: _Demonstration) -> tuple[Array, Array]:
    """The route features of each decision, and the teacher's choice."""
    env = task.teacher.new_env(task.trial.scenario, route_features=task.feature_set)
    model = model_of(env)
    teacher = task.teacher.bind(env)
    learner = None if task.learner is None else RulePolicy(agent_rule(task.learner), model)
    columns = slice(FEATURE_COUNT, None) if task.feature_set == "extended" else slice(FEATURE_COUNT)
    features, choices = [], []
    for seed in task.trial.seeds:
        observation, _ = env.reset(seed=seed)
        ended = False
        while not ended:
            action = teacher(observation)
            if env.action_masks()[action]:
                rows = observation["route_features"].reshape(model.route_count, -1)
                features.append(rows[:, columns].copy())
                choices.append(action)
            if learner is not None:
                action = learner.predict(observation)[0]
            observation, _, ended, _, _ = env.step(action)
    table = np.array(features, np.float32).reshape(-1, model.route_count, FEATURE_COUNT)
    return table, np.array(choices, int)


class Imitation(Method):
    """Raises the probability of the teacher's choices."""

    def __init__(self, setup: TrainingSetup, agent: Agent, memory: dict[str, Array]) -> None:
        super().__init__(setup, agent, memory)
        self._teacher = find_online(setup.teacher)

    def advance(self, stream: np.random.Generator, progress: float) -> int:
        network = self.network_for(self.setup.draw(stream))
        scorer = RouteScorer(network)
        optimizer = torch.optim.Adam({"params": [tensor]} for tensor in scorer.tensors.values())
        load_torch_state(self.memory, network.kind, scorer, optimizer)

        trials = list(islice(self.trials_for(network.kind, stream, _DECISIONS), _TRIALS))
        tasks = []
        for trial in trials:
            learner_drives = stream.random() < progress / 2  # ever more often, and at last half the time
            learner = self.agent if learner_drives else None
            tasks.append(_Demonstration(self._teacher, trial, feature_set(network.kind), learner))
        batches = []
        for features, choices in self.setup.workers.map(_demonstrate, tasks):
            if len(choices):
                compact, routes = legal_first(torch.from_numpy(features))
                targets = (routes == torch.from_numpy(choices)[:, None]).int().argmax(1)
                batches.append((compact, targets))

        for name, group in zip(scorer.tensors, optimizer.param_groups, strict=True):
            group["lr"] = (_DIRECT_RATE if name == "direct" else _RATE) * (1 - _RATE_DECAY * progress)
        for _ in range(_EPOCHS * len(batches)):
            optimizer.zero_grad()
            for compact, targets in batches:
                rows = torch.from_numpy(stream.integers(len(targets), size=_BATCH // _TRIALS))
                scores = scorer(compact[rows]).masked_fill(compact[rows, :, LEGAL] == 0, -1e9)
                torch.nn.functional.cross_entropy(_SHARPNESS * scores, targets[rows]).backward()
            optimizer.step()
        self.keep(scorer.network())
        self.memory = self.memory | torch_state(network.kind, scorer, optimizer)
        return sum(trial.decisions for trial in trials)
