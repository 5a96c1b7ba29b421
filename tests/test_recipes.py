"""What the recipes give. One for a library that is no dependency runs where that is installed."""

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


def run_recipe(library):
    pytest.importorskip(library)
    return run_block_with(library)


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


def test_mo_gymnasiums_wrappers_take_the_vector_reward():
    wrappers = pytest.importorskip("mo_gymnasium.wrappers")
    env = run_block_with("VectorReward")["env"]
    rewards, infos = play_first_rows(
        wrappers.LinearReward(wrappers.MORecordEpisodeStatistics(env), np.array([1, 0.2]))
    )
    weighted = gym.make(TABLES_ID, scenarios="berth", reward={"quay_delay_s": 1, "empty_s": 0.2})
    assert rewards == pytest.approx(play_first_rows(weighted)[0], abs=1e-5)
    assert infos[-1]["episode"]["r"] @ [1, 0.2] == pytest.approx(sum(rewards), rel=1e-4)


def test_the_discount_goes_by_the_time_since_the_decision():
    names = run_block_with("HORIZON_S")
    rewards, infos = play_first_rows(gym.make(TABLES_ID, scenarios="paper-1"), seed=1_000_000)
    begun_s = np.cumsum([0] + [info["elapsed_s"] for info in infos[:-1]])
    assert names["returns"][0, 0] == pytest.approx(np.exp(-begun_s / names["HORIZON_S"]) @ rewards)


def test_torchrl_takes_only_legal_actions():
    names = run_recipe("torchrl")
    masks, actions = names["episode"]["action_mask"], names["episode"]["action"]
    assert len(actions) == 20 and masks[range(20), actions].all() and not masks.all()
    names["env"].check_env_specs()


def test_minari_records_the_masks(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    names = run_recipe("minari")
    masks, actions = names["masks"], names["dataset"][0].actions
    assert masks.shape == (21, 16) and masks[range(20), actions].all() and not masks[:20].all()
    assert names["dataset"].recover_environment().unwrapped.scenario.name == "paper-1"


def test_rllib_samples_legal_episodes():
    episodes = run_recipe("ray.rllib")["episodes"]
    assert [(len(each), each.get_infos(-1)["illegal_actions"]) for each in episodes] == [(20, 0)] * 2
