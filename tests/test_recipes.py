"""What the recipes give. Those that need a further library are in library_recipes.py."""

import re
import sys
from types import ModuleType

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env
from support import ROOT, TABLES_ID

PAGE = (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
CODE_BY_HEADING = {
    section.partition("\n")[0]: code
    for section in re.split(r"^##+ ", PAGE, flags=re.MULTILINE)
    if (code := "".join(re.findall(r"```py(?:thon)?\n(.*?)```", section, re.DOTALL)))
}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "recipe", ModuleType("recipe"))  # a spec names its wrappers' module


def run_recipe(heading):
    """Runs the code under a heading, and gives its names. A long training is cut to a few episodes."""
    names = vars(sys.modules["recipe"])
    exec(CODE_BY_HEADING[heading].replace("200_000", "256"), names)
    return names


def test_every_recipe_has_a_test():
    tests = "".join((ROOT / f"tests/{name}.py").read_text() for name in ("test_recipes", "library_recipes"))
    assert set(re.findall(r'run_recipe\("(\w.*?)"\)', tests)) == set(CODE_BY_HEADING)


def play_first_rows(env, seed=0):
    env.reset(seed=seed)
    steps = [env.step(0)]
    while not steps[-1][2]:
        steps.append(env.step(0))
    return [step[1] for step in steps], [step[4] for step in steps]


def test_the_vector_reward_is_minus_each_part():
    env = run_recipe("A vector reward")["env"]
    rewards, _ = play_first_rows(env)
    assert env.unwrapped.reward_dim == 2 and all(reward in env.unwrapped.reward_space for reward in rewards)
    for column, part in enumerate(("quay_delay_s", "empty_s")):
        alone, _ = play_first_rows(gym.make(TABLES_ID, scenarios="berth", reward={part: 1}))
        assert np.array(rewards)[:, column] == pytest.approx(alone, abs=1e-5)


def test_the_spec_builds_the_vector_reward_again():
    names = run_recipe("A vector reward")
    env = names["VectorReward"](names["env"].env, parts=("empty_s", "elapsed_s", "quay_idle_s"))
    rewards, _ = play_first_rows(gym.make(env.spec))
    assert np.array_equal(rewards, play_first_rows(env)[0]) and rewards[0].shape == (3,)


def test_each_environment_of_a_batch_gets_the_own_reward():
    names = run_recipe("A reward of your own for a batch")
    envs, wrapper = names["envs"], names["partial"](names["StateReward"], reward=names["seconds"])
    for_sb3 = make_vec_env(TABLES_ID, 4, seed=0, env_kwargs={"scenarios": "paper-1"}, wrapper_class=wrapper)
    envs.reset(seed=0), for_sb3.reset()
    for _ in range(2):
        steps = [envs.step([0] * 4) for _ in range(21)]  # the last one restarts
        assert sum(step[1] for step in steps) == pytest.approx(-steps[19][4]["makespan_s"])
        assert sum(for_sb3.step([0] * 4)[1] for _ in range(20)) == pytest.approx(-steps[19][4]["makespan_s"])


def test_the_discount_goes_by_the_time_since_the_decision():
    names = run_recipe("A discount by elapsed time")
    rewards, infos = play_first_rows(gym.make(TABLES_ID, scenarios="paper-1"), seed=1_000_000)
    begun_s = np.cumsum([0] + [info["elapsed_s"] for info in infos[:-1]])
    assert names["returns"][0, 0] == pytest.approx(np.exp(-begun_s / names["HORIZON_S"]) @ rewards)


def test_a_model_is_compared_under_the_statistics_that_it_learned(capsys):
    names = run_recipe("Stable-Baselines3")
    episodes = names["model"].ep_info_buffer
    assert len(episodes) == 12 and all(each["l"] == 20 and each["makespan_s"] > 0 for each in episodes)
    assert names["envs"].obs_rms["truck_due"].count > 256
    assert "'illegal_actions': 0.0" in capsys.readouterr().out


def test_a_torch_module_plays_legal_episodes(capsys):
    run_recipe("A torch module")
    printed = capsys.readouterr().out
    assert "'episodes': 3" in printed and "'illegal_actions': 0.0" in printed


def test_gymnasiums_vector_wrappers_go_on_after_an_episodes_end():
    envs = run_recipe("Gymnasium's vector wrappers")["envs"]
    jobs = envs.unwrapped.scenario.inbound + envs.unwrapped.scenario.outbound
    lengths = []
    for _ in range(2 * jobs):
        observations, _, ended, _, infos = envs.step(envs.unwrapped.action_masks().argmax(axis=1))
        assert np.isfinite(observations).all()
        if ended.any():
            lengths += infos["episode"]["l"].tolist()
    assert lengths == [jobs] * 16


def test_every_truck_of_the_pettingzoo_view_collects_the_same_return():
    names = run_recipe("PettingZoo")
    returns = list(names["returns"].values())
    assert len(returns) > 1 and returns[0] < 0 and returns == pytest.approx([returns[0]] * len(returns))
    assert names["info"]["illegal_actions"] == 0
