"""What a worker does for `npg`: play an instance several times, and say which choices paid."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from agents.agent import Agent
from terminal_env.core.records import Array
from terminal_env.deciding.columns import PRICED_COUNT
from terminal_env.deciding.reward_parts import EMPTY, QUAY_DELAY
from train.learning.experience import CANDIDATES, Experience, explore
from train.learning.population import Trial
from train.learning.score_gradients import gradient_by_decision, summed_gradient

CRITIC_INPUT_COUNT = PRICED_COUNT  # it sees the features of the route that the policy expects to take
_EMPTY_COST = 0.003  # against 1 for `quay_delay_s`: enough to settle choices that make no crane wait
PLAYS = 4  # of each instance
USUAL_CERTAINTY = 0.72  # the mean probability of the best route, at which `npg` holds the network
_DISCOUNT_REACH = 4.0  # in jobs for each truck: after so many, a reward counts 1/e as much
_LAMBDA_REACH = 1.3  # the same for the lambda of generalised advantage estimation (GAE)
_SETTLED_PROBABILITY = 0.99  # a decision whose best route is likelier than this gives no gradient
_CRITIC_STRIDE = 8  # one decision in so many trains the critic
_FISHER_DECISIONS = 160  # the most decisions that one trial adds to the Fisher matrix


class TrainingBatch(NamedTuple):
    """What the plays of one trial teach."""

    gradient: Array  # (weights,): the policy gradient, summed over the decisions
    critic_inputs: Array  # (samples, CRITIC_INPUT_COUNT)
    returns: Array  # (samples,): the critic's targets
    certainty: float  # the mean probability of the best route, where there was a choice


def _values(critic: list[Array], inputs: Array) -> Array:
    """The critic in NumPy. It is given as each layer's matrix and bias in turn."""
    *hidden_layers, (output, output_bias) = zip(critic[::2], critic[1::2], strict=True)
    for matrix, bias in hidden_layers:
        inputs = np.maximum(inputs @ matrix.T + bias, 0)
    return inputs @ output[0] + output_bias


def _unsettled_decisions(experience: Experience) -> tuple[Array, Array]:
    """Their mask, and the gradient of each choice's log probability by the candidates' scores."""
    mask = experience.probabilities[..., 0] < _SETTLED_PROBABILITY
    chosen = np.eye(CANDIDATES, dtype=np.float32)[experience.chosen[mask]]
    return mask, chosen - experience.probabilities[mask]


def _rewards(experience: Experience) -> Array:
    """In quay moves for each vessel in port, so that one critic serves every terminal."""
    parts_s = experience.reward_parts
    costs_s = parts_s[..., QUAY_DELAY] + _EMPTY_COST * parts_s[..., EMPTY]
    move_s = max(experience.move_s.mean(), 0.1 * parts_s[..., EMPTY].mean())  # quay moves may take no time
    return (-costs_s / (move_s * max(experience.total_price.mean(), 1))).astype(np.float32)


def _estimate_advantages(rewards: Array, values: Array, trucks: int) -> Array:
    """GAE, along the last axis."""
    discount = np.exp(-1 / (_DISCOUNT_REACH * trucks))
    gae_lambda = np.exp(-1 / (_LAMBDA_REACH * trucks))
    td_errors = rewards - values
    td_errors[..., :-1] += discount * values[..., 1:]
    # Backward in time, an advantage is its TD error plus discount * gae_lambda times the next advantage.
    backward = lfilter([1], [1, -discount * gae_lambda], td_errors[..., ::-1])
    return backward[..., ::-1].astype(np.float32)


def collect_batch(task: tuple[Agent, list[Array], Trial]) -> TrainingBatch:
    """Explore a trial with an agent, and judge its choices with the help of a critic."""
    agent, critic, trial = task
    experience = explore(agent, trial, PLAYS)
    rewards = _rewards(experience)
    expected = experience.probabilities[..., None, :] @ experience.features
    inputs = expected.reshape(-1, CRITIC_INPUT_COUNT)
    values = _values(critic, inputs).reshape(rewards.shape)
    advantages = _estimate_advantages(rewards, values, trial.scenario.trucks)
    returns = (advantages + values).ravel()

    # The other plays met the same day, so they show the luck that the critic cannot see coming.
    advantages -= (advantages.sum(axis=1, keepdims=True) - advantages) / (PLAYS - 1)
    advantages /= advantages.std() + 0.05
    mask, factors = _unsettled_decisions(experience)
    factors *= advantages[mask][:, None]
    network = agent.networks[-1]
    gradient = summed_gradient(network, experience.features[mask], experience.pooled[mask], factors)

    had_choice = experience.features[..., 1, -1] > 0  # the last feature marks a legal route
    best_probabilities = experience.probabilities[..., 0][had_choice]
    certainty = float(best_probabilities.mean()) if had_choice.any() else USUAL_CERTAINTY
    sample = slice(trial.seeds[0] % _CRITIC_STRIDE % len(returns), None, _CRITIC_STRIDE)
    return TrainingBatch(gradient, inputs[sample].copy(), returns[sample].copy(), certainty)


def sample_fisher(task: tuple[Agent, Trial]) -> Array:
    """The gradients of some choices' log probabilities, whose second moments are the Fisher matrix."""
    agent, trial = task
    experience = explore(agent, trial, 1)
    mask, factors = _unsettled_decisions(experience)
    rows = np.random.default_rng(trial.seeds[0]).permutation(len(factors))[:_FISHER_DECISIONS]
    features, pooled = experience.features[mask][rows], experience.pooled[mask][rows]
    return gradient_by_decision(agent.networks[-1], features, pooled, factors[rows])
