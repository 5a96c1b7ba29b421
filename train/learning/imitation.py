"""Imitation of any policy, on states that the teacher and the learner reach in turn (DAgger)."""

from itertools import islice
from typing import NamedTuple

import numpy as np
import torch

from agents.agent import PRICED_NETWORK, Agent
from agents.inference import agent_rule
from agents.network import LEGAL, RouteScorer
from baselines.online.policy import model_of
from terminal_env.core.records import Array
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.scenario.facts import facts_of
from train.learning.method import Method, TrainingSetup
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
    learner: Agent
    learner_drives: bool  # if not, the teacher does


def _demonstrate(task: _Demonstration) -> tuple[Array, Array]:
    """The learner's features of each decision, padded with zeros, and the row that the teacher chose."""
    env = task.teacher.new_env(task.trial.scenario)
    teacher = task.teacher.bind(env)
    runner, rule = EpisodeRunner(model_of(env)), agent_rule(task.learner)
    network = task.learner.deciding_network(facts_of(task.trial.scenario))
    workspace = runner.workspace
    rows = workspace.priced if network.kind == PRICED_NETWORK else workspace.features
    features, choices = [], []
    for seed in task.trial.seeds:
        observation, _ = env.reset(seed=seed)
        ended = False
        while not ended:
            action = teacher(observation)
            own_action = runner.advise(rule, env.episode.sim)
            count = np.count_nonzero(runner.view.legal)
            for choice in np.flatnonzero(workspace.actions[:count] == action):
                features.append(rows[:count].copy())
                choices.append(choice)
            observation, _, ended, _, _ = env.step(own_action if task.learner_drives else action)
    table = np.zeros((len(features), max(map(len, features), default=0), rows.shape[1]), np.float32)
    for padded, decision in zip(table, features, strict=True):
        padded[: len(decision)] = decision
    return table, np.array(choices, np.int64)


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
            tasks.append(_Demonstration(self._teacher, trial, self.agent, learner_drives))
        batches = []
        for features, choices in self.setup.workers.map(_demonstrate, tasks):
            if len(choices):
                batches.append((torch.from_numpy(features), torch.from_numpy(choices)))

        for name, group in zip(scorer.tensors, optimizer.param_groups, strict=True):
            group["lr"] = (_DIRECT_RATE if name == "direct" else _RATE) * (1 - _RATE_DECAY * progress)
        for _ in range(_EPOCHS * len(batches)):
            optimizer.zero_grad()
            for table, targets in batches:
                rows = torch.from_numpy(stream.integers(len(targets), size=_BATCH // _TRIALS))
                scores = scorer(table[rows]).masked_fill(table[rows, :, LEGAL] == 0, -1e9)
                torch.nn.functional.cross_entropy(_SHARPNESS * scores, targets[rows]).backward()
            optimizer.step()
        self.keep(scorer.network())
        self.memory = self.memory | torch_state(network.kind, scorer, optimizer)
        return sum(trial.decisions for trial in trials)
