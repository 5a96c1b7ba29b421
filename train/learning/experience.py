"""Compiled episodes in which the network for lists explores, recorded for `npg`.

The features are columns of the table of options, and the rewards are made of its environment's parts,
with `sharp_prices=True`.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.agent import WIDTH, Agent
from agents.inference import MAXIMUM_ROW, MEAN_ROW, compiled_vector, score_routes
from terminal_env.compiler.jit import helper, kernel
from terminal_env.core.build import build_model
from terminal_env.core.distributions import POLICY, uniform
from terminal_env.core.observation import View
from terminal_env.core.records import Array, Sim
from terminal_env.core.simulator import reset
from terminal_env.deciding.columns import PRICED_COUNT
from terminal_env.deciding.episodes import EpisodeRunner, look
from terminal_env.deciding.reward_parts import PART_COUNT, copy_prices, step_with_parts, suits_sharp_prices
from terminal_env.deciding.workspace import Workspace, best_scored_route
from terminal_env.schedules.instance import seed_keys
from train.learning.population import Trial

CANDIDATES = 4  # the best routes of a decision, among which it explores
TEMPERATURE = 0.7  # of the softmax over their scores


class Experience(NamedTuple):
    """One row for each decision. The shapes are those of a row."""

    features: Array  # (CANDIDATES, features), best first; zeros where fewer routes were legal
    pooled: Array  # (2 * WIDTH,): the mean and the maximum of the codes of all legal routes
    probabilities: Array  # (CANDIDATES,)
    chosen: Array  # the candidate that was drawn
    reward_parts: Array  # (parts,) in seconds, as the tables environment gives them
    total_price: Array  # of the working quay cranes
    move_s: Array  # the mean quay move


class _PlayScratch(NamedTuple):
    """What one play needs besides its experience."""

    prices: Array  # (quays,): those of the present decision
    actions: Array  # (CANDIDATES,): the same


@helper
def _draw_candidate(
    workspace: Workspace, count: int, draw: float, experience: Experience, row: int, actions: Array
) -> int:
    """After `score_routes`. Pick one of the best routes by a uniform `draw`, and return its action."""
    for unit in range(WIDTH):
        experience.pooled[row, unit] = workspace.scratch[MEAN_ROW, unit]
        experience.pooled[row, WIDTH + unit] = workspace.scratch[MAXIMUM_ROW, unit]
    probabilities = experience.probabilities[row]
    top_score = workspace.scores[best_scored_route(workspace, count)]
    total = 0.0
    for place in range(min(count, CANDIDATES)):
        best = best_scored_route(workspace, count)
        actions[place] = workspace.actions[best]
        probabilities[place] = math.exp((workspace.scores[best] - top_score) / TEMPERATURE)
        total += probabilities[place]
        workspace.scores[best] = -np.inf  # so that the next best comes next
        for feature in range(PRICED_COUNT):
            experience.features[row, place, feature] = workspace.priced[best, feature]
    for place in range(min(count, CANDIDATES)):
        probabilities[place] /= total
        if draw > 0:
            experience.chosen[row] = place
            draw -= probabilities[place]
    return actions[experience.chosen[row]]


@kernel
def _play(
    sim: Sim,
    view: View,
    workspace: Workspace,
    agent_vector: Array,
    key: np.uint64,
    play: int,
    sharp_prices: bool,
    experience: Experience,
    scratch: _PlayScratch,
) -> None:
    """Record one episode."""
    reset(sim, key)
    decisions = len(experience.chosen)
    for row in range(decisions):
        look(sim, view, True)
        count = score_routes(view, workspace, agent_vector)
        draw = uniform(key, POLICY, play * decisions + row)
        action = _draw_candidate(workspace, count, draw, experience, row, scratch.actions)
        experience.total_price[row] = workspace.pricing.summary[0].total_price
        experience.move_s[row] = workspace.pricing.summary[0].move_s
        copy_prices(workspace, scratch.prices, sharp_prices)
        step_with_parts(sim, action, scratch.prices, experience.reward_parts[row])


def explore(agent: Agent, trial: Trial, plays: int) -> Experience:
    """Several plays of each of the trial's instances. The arrays begin (instances, plays, decisions)."""
    runner = EpisodeRunner(build_model(trial.scenario))
    shape = (len(trial.seeds), plays, runner.model.step_count)
    experience = Experience(
        features=np.zeros((*shape, CANDIDATES, PRICED_COUNT), np.float32),
        pooled=np.zeros((*shape, 2 * WIDTH), np.float32),
        probabilities=np.zeros((*shape, CANDIDATES), np.float32),
        chosen=np.zeros(shape, np.int64),
        reward_parts=np.zeros((*shape, PART_COUNT)),
        total_price=np.zeros(shape, np.float32),
        move_s=np.zeros(shape, np.float32),
    )
    scratch = _PlayScratch(
        prices=np.zeros(runner.model.setup["quays"]), actions=np.zeros(CANDIDATES, np.int64)
    )
    vector = compiled_vector(agent)
    sharp_prices = suits_sharp_prices(trial.scenario)
    for instance, key in enumerate(seed_keys(trial.seeds)):
        for play in range(plays):
            episode = Experience(*(array[instance, play] for array in experience))
            _play(
                runner.sim, runner.view, runner.workspace, vector, key, play, sharp_prices, episode, scratch
            )
    return experience
