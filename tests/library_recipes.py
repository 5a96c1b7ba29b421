"""The recipes for libraries that are not dependencies. `make test-recipes` installs those and runs this file.

Its name keeps it out of the usual suite. A missing library is a failure here.
"""

import gymnasium as gym
import numpy as np
import pytest
from test_recipes import TABLES_ID, play_first_rows, run_block_with


def test_mo_gymnasiums_wrappers_take_the_vector_reward():
    from mo_gymnasium import wrappers

    env = run_block_with("VectorReward")["env"]
    rewards, infos = play_first_rows(
        wrappers.LinearReward(wrappers.MORecordEpisodeStatistics(env), np.array([1, 0.2]))
    )
    weighted = gym.make(TABLES_ID, scenarios="berth", reward={"quay_delay_s": 1, "empty_s": 0.2})
    assert rewards == pytest.approx(play_first_rows(weighted)[0], abs=1e-5)
    assert infos[-1]["episode"]["r"] @ [1, 0.2] == pytest.approx(sum(rewards), rel=1e-4)


def test_torchrl_takes_only_legal_actions():
    names = run_block_with("torchrl")
    masks, actions = names["episode"]["action_mask"], names["episode"]["action"]
    assert len(actions) == 20 and masks[range(20), actions].all() and not masks.all()
    names["env"].check_env_specs()


def test_minari_records_the_masks(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    names = run_block_with("minari")
    masks, actions = names["masks"], names["dataset"][0].actions
    assert masks.shape == (21, 16) and masks[range(20), actions].all() and not masks[:20].all()
    assert names["dataset"].recover_environment().unwrapped.scenario.name == "paper-1"


def test_rllib_samples_legal_episodes():
    episodes = run_block_with("ray.rllib")["episodes"]
    assert [(len(each), each.get_infos(-1)["illegal_actions"]) for each in episodes] == [(20, 0)] * 2
