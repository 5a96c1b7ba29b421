"""Compiled episodes in which the network for lists explores, recorded for `npg`."""

import math
from typing import NamedTuple

import numpy as np

from agents.inference import WIDTH, score_routes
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
TEMPERATURE = 0.7


class Experience(NamedTuple):
    """One row for each decision."""

    features: Array  # (CANDIDATES, features), best first; zeros where fewer routes were legal
    pooled: Array  # (2 * WIDTH,): the network's summary of all legal routes
    chances: Array  # (CANDIDATES,)
    chosen: Array
    signs: Array  # CRITIC_INPUTS
    lost: Array  # the quay cranes' idling until the next decision, by their shares, in mean moves


@helper
def _explore(workspace: Workspace, count: int, rank: float, record: Experience, row: int) -> int:
    """After `score_routes`. Draw one of the best routes, and return its action."""
    for unit in range(WIDTH):
        record.pooled[row, unit] = workspace.scratch[1, unit]
        record.pooled[row, WIDTH + unit] = workspace.scratch[2, unit]
    top, total = workspace.scores[best_scored_route(workspace, count)], 0.0
    chances, routes = record.chances[row], workspace.scratch[0]
    for place in range(min(count, CANDIDATES)):
        routes[place] = best = best_scored_route(workspace, count)
        chances[place] = math.exp((workspace.scores[best] - top) / TEMPERATURE)
        total, workspace.scores[best] = total + chances[place], -np.inf
        for feature in range(FEATURE_COUNT):
            record.features[row, place, feature] = workspace.features[best, feature]
    for place in range(min(count, CANDIDATES)):
        chances[place] /= total
        if rank > 0:
            record.chosen[row], rank = place, rank - chances[place]
    return workspace.actions[int(routes[record.chosen[row]])]


@kernel
def _play(
    sim: Sim,
    view: View,
    workspace: Workspace,
    weights: Array,
    key: np.uint64,
    play: int,
    record: Experience,
    criticality: Array,
    shares: Array,
    times_s: Array,
) -> float:
    """Returns the mean quay move."""
    reset(sim, key)
    move_s = 1.0
    for row in range(len(times_s)):
        look(sim, view, True)
        times_s[row], rank = sim.clock[0].now_s, uniform(key, POLICY, play * len(times_s) + row)
        action = _explore(workspace, score_routes(view, workspace, weights), rank, record, row)
        move_s = read_critic_inputs(view, workspace, criticality, shares[row], record.signs[row])
        step(sim, action)
    return move_s


def idle_s(sim: Sim, times_s: Array) -> Array:
    """(times, quays): how long each crane stands with work on a vessel in port, until the next time."""
    log, quays = sim.log, sim.terminal.setup["quays"][0]
    at_quay = log["crane"] < quays
    cranes, starts_s, ends_s = log["crane"][at_quay], log["start_s"][at_quay], log["end_s"][at_quay]
    arrivals_s = sim.vessels["arrival_s"][sim.jobs["vessel"]] if len(sim.vessels) else np.zeros(len(log))
    times_s, idle = np.append(times_s, max(ends_s.max(), times_s[-1])), np.zeros((len(times_s), quays))
    for quay in np.unique(cranes):
        own = np.flatnonzero(cranes == quay)
        own = own[np.argsort(starts_s[own])]
        gaps_s = np.maximum(starts_s[own] - np.maximum(np.append(0, ends_s[own[:-1]]), arrivals_s[own]), 0)
        knots_s = np.column_stack([starts_s[own] - gaps_s, starts_s[own]])
        sums_s = np.column_stack([np.cumsum(gaps_s) - gaps_s, np.cumsum(gaps_s)])
        idle[:, quay] = np.diff(np.interp(times_s, knots_s.ravel(), sums_s.ravel()))
    return idle


def explore(weights: Array, trial: Trial, plays: int) -> Experience:
    """Several plays of each of the trial's instances. The arrays begin (instances, plays, decisions)."""
    player = Player(build_model(trial.scenario), logged=True)
    shape = (len(trial.seeds), plays, player.model.job_count)
    record = Experience(
        np.zeros((*shape, CANDIDATES, FEATURE_COUNT), np.float32),
        np.zeros((*shape, 2 * WIDTH), np.float32),
        np.zeros((*shape, CANDIDATES), np.float32),
        np.zeros(shape, np.int64),
        np.zeros(shape, CRITIC_INPUTS),
        np.zeros(shape, np.float32),
    )
    shares, times_s = np.zeros((shape[-1], player.model.setup["quays"])), np.zeros(shape[-1])
    for instance, key in enumerate(seed_keys(trial.seeds)):
        for play in range(plays):
            one = Experience(*(array[instance, play] for array in record))
            move_s = _play(
                player.sim,
                player.view,
                player.workspace,
                weights,
                key,
                play,
                one,
                np.zeros(shares.shape[1]),
                shares,
                times_s,
            )
            one.lost[:] = (shares * idle_s(player.sim, times_s)).sum(axis=1) / move_s
    return record
