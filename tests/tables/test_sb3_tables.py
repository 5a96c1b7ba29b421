import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib import MaskablePPO
from shuffled_rows import against_has_pct, choices_of
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor
from support import TABLES_ID

from agents import RoutePolicy
from agents.option_network import OptionNetwork
from terminal_env import InputError, load_scenario
from terminal_env.sb3 import TablesVecEnv
from terminal_env.tables.columns import TABLES

SCENARIOS = [load_scenario(name, inbound=6, outbound=6) for name in ("paper-1", "berth")]


@pytest.mark.parametrize("tables", [("options",), TABLES])
def test_stable_baselines3s_checker_passes(tables):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*unconventional shape")  # as it says of any table
        check_env(gym.make(TABLES_ID, scenarios=SCENARIOS, tables=tables).unwrapped)


def test_it_is_gymnasiums_batch():
    arguments = {"scenarios": SCENARIOS, "reward_parts": True}
    envs, expected = (
        TablesVecEnv(3, **arguments),
        gym.make_vec(TABLES_ID, 3, autoreset_mode="SameStep", **arguments),
    )
    envs.seed(5)
    assert (envs.reset()["options"] == expected.reset(seed=5)[0]["options"]).all()
    for step in range(1, 25):
        observation, rewards, ended, infos = envs.step(np.ones(3, int))
        wanted, wanted_rewards, _, _, wanted_infos = expected.step(np.ones(3, int))
        assert (observation["options"] == wanted["options"]).all() and rewards == pytest.approx(
            wanted_rewards
        )
        assert (np.stack(envs.env_method("action_masks")) == wanted_infos["action_mask"]).all()
        assert (infos[2]["reward_parts"] == wanted_infos["reward_parts"][2]).all()
        assert ended.tolist() == [step % 12 == 0] * 3
    assert infos[1]["objective_s"] == wanted_infos["final_info"]["objective_s"][1]
    assert not infos[1]["terminal_observation"]["options"].any()
    assert tuple(envs.get_attr("current_scenario")) == expected.current_scenarios


def test_it_steps_as_sb3s_own_with_the_masks_of_last_and_first_infos():
    arguments = {"scenarios": [*SCENARIOS, "paper-1"], "reward_parts": True}
    ours, theirs = TablesVecEnv(3, **arguments), DummyVecEnv([lambda: gym.make(TABLES_ID, **arguments)] * 3)
    ours.seed(4), theirs.seed(4)
    assert data_equivalence(ours.reset(), dict(theirs.reset()), exact=True)
    last_infos = []
    for actions in np.random.default_rng(0).integers(4, size=(45, 3)):
        assert data_equivalence(ours.reset_infos, theirs.reset_infos, exact=True)
        observation, *rest = theirs.step(actions)
        result = ours.step(actions)
        assert data_equivalence(result, (dict(observation), *rest), exact=True)
        last_infos += [info for info, ended in zip(result[3], result[2], strict=True) if ended]
    assert len(last_infos) >= 6
    assert all(info["action_mask"].tolist() == [1] + [0] * 31 for info in last_infos)


def test_a_score_depends_neither_on_padding_nor_on_order_nor_on_other_tables():
    options = torch.tensor(gym.make_vec(TABLES_ID, 3, scenarios=SCENARIOS).reset(seed=0)[0]["options"])
    network, real = OptionNetwork(), int(options[1].any(dim=1).sum())
    scores, values = network(options)
    alone, value = network(options[1:2, :real].flip(1))
    torch.testing.assert_close((alone[0].flip(0), value[0]), (scores[1, :real], values[1]))
    assert all(each.isfinite().all() for each in network(torch.zeros_like(options)))


def test_shuffled_rows_take_away_what_row_zero_knows():
    assert against_has_pct(lambda options, mask: np.zeros(len(options), int), "berth-lean") > 15


def test_route_policy_learns_and_loads(tmp_path):
    settings = {"n_steps": 32, "batch_size": 128, "n_epochs": 1, "learning_rate": 3e-3, "gamma": 0.97}
    envs = VecMonitor(TablesVecEnv(32, "berth-lean"))
    model = MaskablePPO(RoutePolicy, envs, policy_kwargs={"width": 16}, seed=1_000_000, **settings)
    untrained_pct = against_has_pct(choices_of(model), "berth-lean")
    model.learn(16_000).save(tmp_path / "model.zip")
    trained_pct = against_has_pct(choices_of(model), "berth-lean")
    assert untrained_pct > 0
    assert trained_pct < -15

    loaded = MaskablePPO.load(tmp_path / "model.zip")
    assert against_has_pct(choices_of(loaded), "berth-lean") == trained_pct


def test_route_policy_needs_the_table_of_options():
    with pytest.raises(InputError, match="table of options"):
        MaskablePPO(RoutePolicy, TablesVecEnv(1, "berth", tables=["jobs"]))
