"""A batch answers for each of its environments as Gymnasium's and Stable-Baselines3's own do."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor
from support import ENV_ID, TABLES_ID

from terminal_env import check_schedule, load_scenario
from terminal_env.sb3 import TablesVecEnv, YardTruckDispatchVecEnv

BERTH = load_scenario("berth", inbound=3, outbound=3, trucks=3)
KINDS = {
    ENV_ID: (YardTruckDispatchVecEnv, {"scenario": BERTH}, "scenario"),
    TABLES_ID: (
        TablesVecEnv,
        {"scenarios": [BERTH, load_scenario("disrupted", inbound=2, outbound=2)]},
        "current_scenario",
    ),
}


def rows_of(schedules):
    return [each and each.rows.tolist() for each in schedules]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("name", KINDS)
def test_call_gives_what_single_environments_give(name, mode):
    _, arguments, scenario = KINDS[name]
    ours = gym.make_vec(name, 3, autoreset_mode=mode, **arguments)
    theirs = gym.make_vec(name, 3, "sync", {"autoreset_mode": mode}, schedule_in_info=True, **arguments)
    assert ours.autoreset_mode == theirs.autoreset_mode
    for envs in (ours, theirs):
        envs.reset(seed=0)
        envs.step(np.arange(3))
        envs.reset(options={"reset_mask": np.array([False, True, False])})  # so that they end apart
    finished = 0
    for actions in np.random.default_rng(0).integers(8, size=(20, 3)):
        result, (*expected, infos) = ours.step(actions), theirs.step(actions)
        assert data_equivalence(list(result[:4]), expected, exact=True)  # asking has changed nothing
        assert ours.call("state") == theirs.call("state")
        assert data_equivalence(ours.call("action_masks"), theirs.call("action_masks"))
        assert ours.get_attr("scenario") == ours.get_attr("current_scenario") == theirs.get_attr(scenario)
        schedules = infos.get("final_info", infos).get("schedule", [None] * 3)
        assert rows_of(ours.call("schedule")) == rows_of(schedules)
        ended = result[2]
        finished += ended.sum()
        if mode == "Disabled" and ended.any():
            ours.reset(options={"reset_mask": ended}), theirs.reset(options={"reset_mask": ended})
            assert ours.call("schedule") == (None,) * 3
    assert finished >= 6


@pytest.mark.parametrize("name", KINDS)
def test_a_single_environment_plays_on_from_a_batchs_snapshot(name):
    arguments = KINDS[name][1]
    envs, env = gym.make_vec(name, 2, **arguments), gym.make(name, **arguments).unwrapped
    envs.reset(seed=0)
    for _ in range(9):  # into the second episode
        envs.step([1, 2])
    env.restore(envs.call("snapshot")[1])
    assert env.state() == envs.call("state")[1]
    ended = False
    while not ended:
        ended = env.step(0)[2]
        envs.step([0, 0])
    assert check_schedule(env.schedule()) == []
    assert env.schedule().rows.tolist() == envs.call("schedule")[1].rows.tolist()


@pytest.mark.parametrize("name", KINDS)
def test_sb3_asks_as_it_asks_its_own(name):
    kind, arguments, scenario = KINDS[name]
    ours = VecMonitor(kind(3, render_mode="ansi", **arguments))
    theirs = DummyVecEnv([lambda: gym.make(name, render_mode="ansi", schedule_in_info=True, **arguments)] * 3)
    for envs in (ours, theirs):
        envs.seed(0), envs.reset()
    finished = 0
    for _ in range(7):
        ours.step(np.arange(3))
        _, _, ended, infos = theirs.step(np.arange(3))
        assert rows_of(ours.env_method("schedule")) == rows_of(info.get("schedule") for info in infos)
        finished += ended.sum()
    assert finished >= 3
    for indices in (None, 1, [2, -3]):
        for method in ("state", "render"):
            assert ours.env_method(method, indices=indices) == theirs.env_method(method, indices=indices)
        for attribute in (scenario, "render_mode", "observation_space", "action_space"):
            assert ours.get_attr(attribute, indices) == theirs.get_attr(attribute, indices)
        masks = ([each() for each in envs.get_attr("action_masks", indices)] for envs in (ours, theirs))
        assert data_equivalence(*masks)
    assert ours.has_attr("state") and not ours.has_attr("nothing")
    with pytest.raises(IndexError):
        ours.env_method("action_masks", indices=3)


@pytest.mark.parametrize("name", KINDS)
def test_what_a_batch_cannot_answer_is_refused_with_the_cure(name):
    arguments = KINDS[name][1] | {"render_mode": "ansi"}
    envs, singles = gym.make_vec(name, 2, **arguments), gym.make_vec(name, 2, "sync", **arguments)
    with pytest.raises(gym.error.ResetNeeded):
        envs.call("state")
    envs.reset(seed=0), singles.reset(seed=0)
    assert envs.call("render") == singles.call("render")
    with pytest.raises(AttributeError, match=r"did you mean 'state'.*vectorization_mode"):
        envs.call("states")
    with pytest.raises(TypeError, match="no arguments"):
        envs.call("state", 1)
    with pytest.raises(AttributeError, match="make a new one"):
        envs.set_attr("scenario", BERTH)
