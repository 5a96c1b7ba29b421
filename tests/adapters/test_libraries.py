"""What other libraries ask of the environments."""

import multiprocessing
import os
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.env_util import make_vec_env
from support import ENV_ID

from terminal_env import InputError, YardTruckDispatchEnv, check_schedule
from terminal_env.sb3 import YardTruckDispatchVecEnv

SHORT = {"scenario": "paper-1", "inbound": 2, "outbound": 1}


def test_reset_options_are_not_dropped_in_silence():
    for env in (gym.make(ENV_ID), gym.make_vec(ENV_ID, 2)):
        with pytest.warns(UserWarning, match="'trucks' is ignored"):
            env.reset(options={"trucks": 2})
    envs = YardTruckDispatchVecEnv(2)
    envs.set_options([{}, {"trucks": 2}])
    with pytest.warns(UserWarning, match="'trucks' is ignored"):
        envs.reset()


@pytest.mark.filterwarnings("error")
def test_no_options_give_no_warning():
    YardTruckDispatchEnv().reset(options={})
    gym.make_vec(ENV_ID, 2).reset(options={"reset_mask": np.ones(2, bool)})
    YardTruckDispatchVecEnv(2).reset()


@pytest.mark.parametrize("key", ["frameskip", "from_pixels", "truks"])
def test_an_unknown_key_is_refused_as_python_would_and_as_bad_input(key):
    for make in (gym.make, gym.make_vec, lambda name, **keys: make_vec_env(name, env_kwargs=keys)):
        with pytest.raises(TypeError, match=f"unexpected keyword argument '{key}'") as caught:
            make(ENV_ID, **{key: 1})
        assert isinstance(pickle.loads(pickle.dumps(caught.value)), InputError)


def test_a_mapping_holds_the_arguments():
    config = {"scenario": "paper-1", "trucks": 3, "reward": "makespan", "route_features": True}
    env = YardTruckDispatchEnv(config)
    assert env.scenario == YardTruckDispatchEnv("paper-1", trucks=3).scenario and len(config) == 4
    assert "route_features" in env.reset(seed=0)[0] and env.step(0)[1] == 0
    assert YardTruckDispatchEnv({}).scenario.name == "default"
    with pytest.raises(InputError, match="did you mean 'trucks'"):
        YardTruckDispatchEnv({"truks": 3})


def test_arguments_of_another_call_are_named_as_such():
    with pytest.raises(InputError, match='vectorization_mode="sync"'):
        gym.make_vec(ENV_ID, 2, max_episode_steps=5)
    with pytest.raises(InputError, match="vector_kwargs"):
        gym.make_vec(ENV_ID, 2, "sync", autoreset_mode="SameStep")
    assert gym.make_vec(ENV_ID, 2, max_episode_steps=None, disable_env_checker=True).num_envs == 2


def test_a_partial_reset_is_that_of_sync_vector_env():
    results = []
    for envs in (gym.make_vec(ENV_ID, 3), gym.make_vec(ENV_ID, 3, "sync")):
        envs.reset(seed=0)
        envs.step(np.arange(3))
        results.append(envs.reset(options={"reset_mask": np.array([False, True, False])}))
    assert data_equivalence(*results, exact=True) and results[0][1]["_action_mask"].tolist() == [0, 1, 0]


def take_schedules(infos):
    infos = infos.get("final_info", infos)
    return [each.rows.tolist() if each else None for each in infos.pop("schedule", ())]


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_vector_environment_gives_the_schedules_of_single_ones(mode):
    ours = gym.make_vec(ENV_ID, 2, autoreset_mode=mode, schedule_in_info=True, **SHORT)
    theirs = gym.make_vec(ENV_ID, 2, "sync", {"autoreset_mode": mode}, schedule_in_info=True, **SHORT)
    for envs in (ours, theirs):
        envs.reset(seed=0)
        envs.step(np.arange(2))
        envs.reset(options={"reset_mask": np.array([False, True])})  # so that they end apart
    finished = 0
    for actions in np.random.default_rng(0).integers(16, size=(10, 2)):
        result, other = ours.step(actions), theirs.step(actions)
        schedules = take_schedules(result[-1])
        assert schedules == take_schedules(other[-1]) and data_equivalence(result, other, exact=True)
        finished += sum(each is not None for each in schedules)
    assert finished >= 4


def test_sb3s_vector_environment_gives_schedules_only_when_asked():
    asked, plain = (YardTruckDispatchVecEnv(2, schedule_in_info=flag, **SHORT) for flag in (True, False))
    for envs in (asked, plain):
        envs.seed(0), envs.reset()
    for step in range(1, 7):
        result, other = asked.step(np.arange(2)), plain.step(np.arange(2))
        for info in result[-1] if step % 3 == 0 else ():
            schedule = info.pop("schedule")
            assert check_schedule(schedule) == [] and schedule.makespan_s == info["makespan_s"]
        assert data_equivalence(result, other, exact=True)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_work_in_a_forked_child():
    envs = gym.make_vec(ENV_ID, 4, threads=2)
    envs.reset(seed=0)
    envs.step(np.arange(4))
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: (theirs.send(envs.step(np.arange(4))[1]), envs.close()))
    child.start()
    child.join(20)
    child.kill()
    assert child.exitcode == 0 and ours.recv().tolist() == envs.step(np.arange(4))[1].tolist()
