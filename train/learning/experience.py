"""Compiled episodes in which the network for lists explores, recorded for `npg`."""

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
from terminal_env.core.simulator import reset, step
from terminal_env.deciding.columns import FEATURE_COUNT
from terminal_env.deciding.episodes import Player, look
from terminal_env.deciding.workspace import Workspace, best_scored_route
from terminal_env.schedules.instance import seed_keys
from train.learning.critic_inputs import CRITIC_INPUTS, read_critic_inputs
from train.learning.population import Trial

CANDIDATES = 4  # the best routes of a decision, among which it explores
TEMPERATURE = 0.7  # of the softmax over their scores


class Experience(NamedTuple):
    """One row for each decision. The shapes are those of a row."""

    features: Array  # (CANDIDATES, features), best first; zeros where fewer routes were legal
    pooled: Array  # (2 * WIDTH,): the mean and the maximum of the codes of all legal routes
    probabilities: Array  # (CANDIDATES,)
    chosen: Array  # the candidate that was drawn
    critic_inputs: Array  # CRITIC_INPUTS
    idle_moves: Array  # the quay cranes' idling until the next decision, by their shares, in mean moves


class _PlayScratch(NamedTuple):
    """What one play needs besides its experience."""

    times_s: Array  # (decisions,): when each was made
    shares: Array  # (decisions, quays): how much each crane's idling counts after it
    criticality: Array  # (quays,), for `read_critic_inputs`
    actions: Array  # (CANDIDATES,): those of the present decision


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
        for feature in range(FEATURE_COUNT):
            experience.features[row, place, feature] = workspace.features[best, feature]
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
    experience: Experience,
    scratch: _PlayScratch,
) -> float:
    """Record one episode, all but its idling. Returns the mean quay move."""
    reset(sim, key)
    decisions = len(scratch.times_s)
    move_s = 1.0
    for row in range(decisions):
        look(sim, view, True)
        scratch.times_s[row] = sim.clock[0].now_s
        count = score_routes(view, workspace, agent_vector)
        draw = uniform(key, POLICY, play * decisions + row)
        action = _draw_candidate(workspace, count, draw, experience, row, scratch.actions)
        inputs = experience.critic_inputs[row]
        move_s = read_critic_inputs(view, workspace, scratch.criticality, scratch.shares[row], inputs)
        step(sim, action)
    return move_s


def idle_s(sim: Sim, times_s: Array) -> Array:
    """(times, quays): how long each crane stands with work on a vessel in port, until the next time."""
    log = sim.log
    quays = sim.terminal.setup["quays"][0]
    at_quay = log["crane"] < quays
    cranes, starts_s, ends_s = log["crane"][at_quay], log["start_s"][at_quay], log["end_s"][at_quay]
    arrivals_s = sim.vessels["arrival_s"][sim.jobs["vessel"]] if len(sim.vessels) else np.zeros(len(log))
    idle = np.zeros((len(times_s), quays))
    times_s = np.append(times_s, max(ends_s.max(), times_s[-1]))
    for quay in np.unique(cranes):
        own = np.flatnonzero(cranes == quay)
        own = own[np.argsort(starts_s[own])]
        could_start_s = np.maximum(np.append(0, ends_s[own[:-1]]), arrivals_s[own])
        gaps_s = np.maximum(starts_s[own] - could_start_s, 0)
        # The idling so far rises through each gap, and is level between them.
        knots_s = np.column_stack([starts_s[own] - gaps_s, starts_s[own]])
        sums_s = np.column_stack([np.cumsum(gaps_s) - gaps_s, np.cumsum(gaps_s)])
        idle[:, quay] = np.diff(np.interp(times_s, knots_s.ravel(), sums_s.ravel()))
    return idle


def explore(agent: Agent, trial: Trial, plays: int) -> Experience:
    """Several plays of each of the trial's instances. The arrays begin (instances, plays, decisions)."""
    player = Player(build_model(trial.scenario), logged=True)
    decisions, quays = player.model.job_count, player.model.setup["quays"]
    shape = (len(trial.seeds), plays, decisions)
    experience = Experience(
        features=np.zeros((*shape, CANDIDATES, FEATURE_COUNT), np.float32),
        pooled=np.zeros((*shape, 2 * WIDTH), np.float32),
        probabilities=np.zeros((*shape, CANDIDATES), np.float32),
        chosen=np.zeros(shape, np.int64),
        critic_inputs=np.zeros(shape, CRITIC_INPUTS),
        idle_moves=np.zeros(shape, np.float32),
    )
    scratch = _PlayScratch(
        times_s=np.zeros(decisions),
        shares=np.zeros((decisions, quays)),
        criticality=np.zeros(quays),
        actions=np.zeros(CANDIDATES, np.int64),
    )
    vector = compiled_vector(agent)
    for instance, key in enumerate(seed_keys(trial.seeds)):
        for play in range(plays):
            episode = Experience(*(array[instance, play] for array in experience))
            move_s = _play(player.sim, player.view, player.workspace, vector, key, play, episode, scratch)
            weighted_idle_s = (scratch.shares * idle_s(player.sim, scratch.times_s)).sum(axis=1)
            episode.idle_moves[:] = weighted_idle_s / move_s
    return experience
