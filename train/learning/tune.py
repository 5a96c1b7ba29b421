"""Fitting the weights of `tuned` with CMA-ES."""

from collections.abc import Callable
from typing import Any

import cma
import numpy as np

from baselines.online.tuned import SCORED_FEATURES, linear_rule
from terminal_env.scenario.mix import draw_scenario
from train.learning.population import log_objectives, new_trial
from train.learning.seeds import training_stream
from train.studies.workers import Workers

_POPULATION, _SCENARIOS, _DECISIONS = 32, 24, 200
_START = {"empty": -1, "source_wait": -1, "sink_wait": -1, "detour": -1, "onward": -0.5, "pressed_lag": -1}


def fit_tuned(generations: int, seed: int, workers: Workers, advance: Callable[[], None]) -> dict[str, Any]:
    """The content of a weights file. Each generation meets new terminals from the mix."""
    start = np.array([_START.get(name, 0.0) for name in SCORED_FEATURES])
    normal = training_stream(seed).standard_normal
    options = {"popsize": _POPULATION, "verbose": -9, "seed": np.nan, "randn": lambda *shape: normal(shape)}
    # Only the weights' ratios matter, so the first stays at -1.
    search = cma.CMAEvolutionStrategy(start[1:], 0.25, options)
    means = []
    for generation in range(generations):
        stream = training_stream(seed, generation)
        members = search.ask()
        rule = linear_rule(np.insert(members, 0, start[0], axis=1))
        trials = [new_trial(draw_scenario(stream), stream, _DECISIONS) for _ in range(_SCENARIOS)]
        costs = np.array(workers.map(log_objectives, [(rule, trial) for trial in trials]))
        # Each terminal has an equal say, however little there is to win on it.
        search.tell(members, (costs / (costs.std(axis=1, keepdims=True) + 1e-3)).mean(axis=0).tolist())
        means.append(np.insert(search.mean, 0, start[0]))
        advance()
    weights = np.mean(means[len(means) * 2 // 3 :], axis=0)  # the mean wanders with the noise
    return {
        "format": 1,
        "recipe": f"terminal-env tune --generations {generations} --seed {seed}",
        "weights": dict(zip(SCORED_FEATURES, weights.round(4).tolist(), strict=True)),
    }
