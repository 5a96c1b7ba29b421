"""What the recipes give. Those that need a further library are in library_recipes.py."""

import re

import gymnasium as gym
import numpy as np
import pytest
from support import ROOT

TABLES_ID = "terminal_env:YardTruckDispatchTables-v0"


def run_block_with(word):
    page = (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
    (code,) = (block for block in re.findall(r"```py(?:thon)?\n(.*?)```", page, re.DOTALL) if word in block)
    exec(code, names := {"__name__": "recipe"})
    return names


def play_first_rows(env, seed=0):
    env.reset(seed=seed)
    steps = [env.step(0)]
    while not steps[-1][2]:
        steps.append(env.step(0))
    return [step[1] for step in steps], [step[4] for step in steps]


def test_the_vector_reward_is_minus_each_part():
    env = run_block_with("VectorReward")["env"]
    rewards, _ = play_first_rows(env)
    assert env.unwrapped.reward_dim == 2 and all(reward in env.unwrapped.reward_space for reward in rewards)
    for column, part in enumerate(("quay_delay_s", "empty_s")):
        alone, _ = play_first_rows(gym.make(TABLES_ID, scenarios="berth", reward={part: 1}))
        assert np.array(rewards)[:, column] == pytest.approx(alone, abs=1e-5)


def test_the_discount_goes_by_the_time_since_the_decision():
    names = run_block_with("HORIZON_S")
    rewards, infos = play_first_rows(gym.make(TABLES_ID, scenarios="paper-1"), seed=1_000_000)
    begun_s = np.cumsum([0] + [info["elapsed_s"] for info in infos[:-1]])
    assert names["returns"][0, 0] == pytest.approx(np.exp(-begun_s / names["HORIZON_S"]) @ rewards)
