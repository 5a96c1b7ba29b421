"""The subspace of the weights in which evolution strategies search.

Whole episodes are noisy, and can steer a few hundred numbers, not all the weights. So the search
keeps to the axes that most change the network's close calls, scaled to change them equally.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.agent import PRICED_NETWORK, Agent, Network
from agents.inference import agent_rule
from terminal_env.core.build import build_model
from terminal_env.core.records import Array
from terminal_env.core.simulator import reset, step
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.scenario.facts import facts_of
from terminal_env.schedules.instance import seed_keys
from train.learning.population import Trial
from train.learning.score_gradients import summed_gradient

_CALLS = 64  # the decisions of an episode that are looked at, on average
_RIVALS = 5  # the best route is compared with one of so many next best
_RIVAL_PROBABILITY = 0.55  # of the geometric distribution that picks which


class CloseCall(NamedTuple):
    """The best route of one decision, against one of the next best."""

    lead: float  # the difference of their scores
    gradient: Array  # (weights,): of that lead


def close_calls(task: tuple[Agent, Trial]) -> list[CloseCall]:
    """From some decisions of the trial's first episode."""
    agent, trial = task
    seed = trial.seeds[0]
    stream = np.random.default_rng([seed, 1])
    runner = EpisodeRunner(build_model(trial.scenario))
    rule = agent_rule(agent)
    network = agent.deciding_network(facts_of(trial.scenario))
    features = runner.workspace.priced if network.kind == PRICED_NETWORK else runner.workspace.features
    steps = runner.model.step_count
    calls = []
    reset(runner.sim, seed_keys([seed])[0])
    for looked_at in stream.random(steps) < _CALLS / steps:
        action = runner.advise(rule, runner.sim)
        count = int(np.count_nonzero(runner.view.legal))
        if looked_at and count > 1:
            scores = runner.workspace.scores[:count]
            rival_rank = min(int(stream.geometric(_RIVAL_PROBABILITY)), _RIVALS, count - 1)
            best, rival = np.argsort(-scores, kind="stable")[[0, rival_rank]]
            gradient = _lead_gradient(network, features[:count], best, rival)
            calls.append(CloseCall(float(scores[best] - scores[rival]), gradient))
        step(runner.sim, action)
    return calls


def _lead_gradient(network: Network, features: Array, best: int, rival: int) -> Array:
    """The gradient of one route's score less another's."""
    codes = np.maximum(features @ network.tensors()["encoder"], 0)
    pooled = np.concatenate([codes.mean(axis=0), codes.max(axis=0)])
    return summed_gradient(
        network, features[[best, rival]][None], pooled[None], np.array([[1, -1]], np.float32)
    )


def main_axes(calls: Sequence[CloseCall], count: int, stream: np.random.Generator) -> Array:
    """(count, weights). Their sum with standard normal factors moves a close call by about 1."""
    leads = np.array([call.lead for call in calls], np.float32)
    closeness = 2 / (1 + np.exp(np.minimum(leads / 2, 20)))
    gradients = closeness[:, None] * np.array([call.gradient for call in calls])
    basis = stream.standard_normal((gradients.shape[1], count + count // 4), np.float32)
    for _ in range(2):  # a randomised singular value decomposition
        basis = np.linalg.qr(gradients.T @ (gradients @ basis))[0]
    projected = gradients @ basis
    variances, vectors = np.linalg.eigh(projected.T @ projected / len(gradients))
    variances, vectors = np.maximum(variances[-count:], 0), vectors[:, -count:]
    damped = variances + np.median(variances) + 1e-4 * variances.mean() + 1e-3
    effective_count = max((variances / damped).sum(), 1)
    axes = basis @ vectors / np.sqrt(damped * effective_count)
    return np.ascontiguousarray(axes.T, np.float32)
