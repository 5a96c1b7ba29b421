"""The subspace of the weights in which evolution strategies search.

Whole episodes are noisy, and can steer a few hundred numbers, not all the weights. So the search
keeps to the axes that most change the network's close calls, scaled to change them equally.
"""

from collections.abc import Sequence

import numpy as np

from agents.inference import deciding_network, network_rule, unpack
from terminal_env.core.build import build_model
from terminal_env.core.records import Array
from terminal_env.core.simulator import reset, step
from terminal_env.deciding.episodes import Player
from terminal_env.schedules.instance import seed_keys
from train.learning.population import Trial
from train.learning.score_gradients import total_slope

_CALLS, _RIVALS = 64, 5

Call = tuple[float, Array]  # the best route's lead over a rival, and its gradient


def close_calls(task: tuple[Array, Trial]) -> list[Call]:
    """From some decisions of the trial's first episode."""
    weights, (scenario, (seed, *_)) = task
    stream, player, rule = (
        np.random.default_rng([seed, 1]),
        Player(build_model(scenario)),
        network_rule(weights),
    )
    tensors = unpack(weights[deciding_network(weights, player.model.setup["v1_list_features"])])
    jobs, calls = player.model.job_count, []
    reset(player.sim, seed_keys([seed])[0])
    for looked_at in stream.random(jobs) < _CALLS / jobs:
        action, count = player.advise(rule, player.sim), np.count_nonzero(player.view.legal)
        if looked_at and count > 1:
            scores = player.workspace.scores[:count]
            order = np.argsort(-scores, kind="stable")
            pair = order[[0, min(int(stream.geometric(0.55)), _RIVALS, int(count) - 1)]]
            calls.append(
                (
                    float(scores[pair[0]] - scores[pair[1]]),
                    _lead_gradient(tensors, player.workspace.features[:count], pair),
                )
            )
        step(player.sim, action)
    return calls


def _lead_gradient(tensors: dict[str, Array], features: Array, pair: Array) -> Array:
    """The gradient of one route's score less another's."""
    codes = np.maximum(features @ tensors["encoder"], 0)
    pooled = np.concatenate([codes.mean(axis=0), codes.max(axis=0)])
    return total_slope(tensors, features[pair][None], pooled[None], np.array([[1, -1]], np.float32))


def main_axes(calls: Sequence[Call], count: int, stream: np.random.Generator) -> Array:
    """(count, weights). Their sum with standard normal factors moves a close call by about 1."""
    leads = np.array([lead for lead, _ in calls], np.float32)
    closeness = 2 / (1 + np.exp(np.minimum(leads / 2, 20)))
    gradients = closeness[:, None] * np.array([gradient for _, gradient in calls])
    basis = stream.standard_normal((gradients.shape[1], count + count // 4), np.float32)
    for _ in range(2):  # a randomised singular value decomposition
        basis = np.linalg.qr(gradients.T @ (gradients @ basis))[0]
    projected = gradients @ basis
    variances, vectors = np.linalg.eigh(projected.T @ projected / len(gradients))
    variances, vectors = np.maximum(variances[-count:], 0), vectors[:, -count:]
    damped = variances + np.median(variances) + 1e-4 * variances.mean() + 1e-3
    return np.ascontiguousarray(
        (basis @ vectors / np.sqrt(damped * max((variances / damped).sum(), 1))).T, np.float32
    )
