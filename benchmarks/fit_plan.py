"""Refit the settings of `plan` by evolution strategies, from their present values, and print them.

python benchmarks/fit_plan.py [--agent FOLDER] [--pairs 1500]
"""

import argparse
import json

import numpy as np

from agents.agent import Agent
from agents.plan.rule import plan_rule
from agents.plan.settings import FITTED
from agents.storage import read_agent
from terminal_env.core.build import build_model
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.scenario.facts import facts_of
from terminal_env.scenario.mix import MIXES
from terminal_env.schedules.instance import seed_keys
from train.learning.seeds import training_seeds, training_stream

EFFORT = {"candidates": 4, "width": 2}  # less than it plays with, for more episodes
SPREAD = 0.4  # of the settings' logarithms
RATE = 0.04
LARGEST_LEAD_PCT = 3.0  # so that no one episode moves the settings far


def fit(agent: Agent, pairs: int, seed: int) -> dict[str, float]:
    """The mean of the second half of the path."""
    stream, path = training_stream(seed), [np.log(list(FITTED.values()))]
    for _ in range(pairs):
        while not facts_of(scenario := MIXES["mix-wide"](stream)).has_lists:
            pass
        runner = EpisodeRunner(build_model(scenario))
        keys, direction = seed_keys(training_seeds(stream, 1)), stream.normal(size=len(FITTED))
        objectives_s = []
        for sign in (1, -1):
            settings = dict(zip(FITTED, np.exp(path[-1] + sign * SPREAD * direction), strict=True))
            objectives_s.append(runner.play(plan_rule(agent, **EFFORT, **settings), keys)["objective_s"][0])
        lead_pct = np.clip(
            100 * np.log(objectives_s[1] / objectives_s[0]), -LARGEST_LEAD_PCT, LARGEST_LEAD_PCT
        )
        path.append(path[-1] + RATE * SPREAD * direction * lead_pct / 2)
    means = np.exp(np.mean(path[pairs // 2 :], axis=0))
    return {name: float(f"{mean:.2g}") for name, mean in zip(FITTED, means, strict=True)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agent", default="agent", help="the network that guides the search")
    parser.add_argument("--pairs", type=int, default=1500, help="pairs of episodes")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(json.dumps(fit(read_agent(options.agent), options.pairs, options.seed), indent=4))
