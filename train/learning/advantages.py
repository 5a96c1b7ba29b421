"""What a worker does for `npg`: play an instance several times, and say which choices paid."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from agents.inference import NETWORK_SIZE, unpack
from terminal_env.core.records import Array
from train.learning.critic_inputs import CRITIC_INPUT_COUNT
from train.learning.experience import CANDIDATES, Experience, explore
from train.learning.population import Trial, crane_counts
from train.learning.score_gradients import each_slope, total_slope

PLAYS = 4
USUAL_CERTAINTY = 0.72
_HORIZON, _TRACE = 4.0, 1.3  # in jobs for each truck: the reach of the discount, and of GAE's trace
_OPEN_CHANCE = 0.99  # a decision whose best route is likelier than this teaches nothing
_CRITIC_SHARE, _SURVEYED = 8, 160  # one decision in so many teaches the critic; decisions of a survey


class Lesson(NamedTuple):
    slope: Array  # toward the choices that paid
    signs: Array  # a sample for the critic
    returns: Array
    certainty: float  # the mean chance of the best route, where there was a choice


def _value(critic: list[Array], signs: Array) -> Array:
    for matrix, bias in zip(critic[:-2:2], critic[1:-2:2], strict=True):
        signs = np.maximum(signs @ matrix.T + bias, 0)
    return signs @ critic[-2][0] + critic[-1]


def _open_decisions(record: Experience) -> tuple[Array, Array]:
    """Their mask, and the slope of each one's log chance by the candidates' scores."""
    mask = record.chances[..., 0] < _OPEN_CHANCE
    return mask, np.eye(CANDIDATES, dtype=np.float32)[record.chosen[mask]] - record.chances[mask]


def learn_from(task: tuple[Array, list[Array], Trial]) -> Lesson:
    weights, critic, trial = task
    record = explore(weights, trial, PLAYS)
    signs = record.signs.view(np.float32).reshape(-1, CRITIC_INPUT_COUNT)
    values = _value(critic, signs).reshape(record.lost.shape)
    discount, trace = (np.exp(-1 / (reach * trial.scenario.trucks)) for reach in (_HORIZON, _TRACE))
    surprises = (
        -record.lost / np.maximum(record.signs["vessels"] * crane_counts(trial.scenario)[0], 1) - values
    )
    surprises[..., :-1] += discount * values[..., 1:]
    advantages = lfilter([1], [1, -discount * trace], surprises[..., ::-1])[..., ::-1].astype(np.float32)
    returns = (advantages + values).ravel()
    # The other plays met the same day, so they show the luck that the critic cannot see coming.
    advantages -= (advantages.sum(axis=1, keepdims=True) - advantages) / (PLAYS - 1)
    advantages /= advantages.std() + 0.05
    mask, factors = _open_decisions(record)
    factors *= advantages[mask][:, None]
    slope = total_slope(unpack(weights[NETWORK_SIZE:]), record.features[mask], record.pooled[mask], factors)
    sample = slice(trial.seeds[0] % _CRITIC_SHARE % len(returns), None, _CRITIC_SHARE)
    best_chances = record.chances[..., 0][record.features[..., 1, -1] > 0]
    certainty = float(best_chances.mean()) if len(best_chances) else USUAL_CERTAINTY
    return Lesson(slope, signs[sample].copy(), returns[sample].copy(), certainty)


def survey(task: tuple[Array, Trial]) -> Array:
    """The gradients of some choices' log chances, whose second moments are the Fisher matrix."""
    weights, trial = task
    record = explore(weights, trial, 1)
    mask, factors = _open_decisions(record)
    rows = np.random.default_rng(trial.seeds[0]).permutation(len(factors))[:_SURVEYED]
    features, pooled = record.features[mask][rows], record.pooled[mask][rows]
    return each_slope(unpack(weights[NETWORK_SIZE:]), features, pooled, factors[rows])
