import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecMonitor
from support import ENV_ID

from baselines import compare, make_policy
from terminal_env.sb3 import YardTruckDispatchVecEnv


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["default", "paper-1", "uneven", "disrupted", "work-list"])
def test_sb3s_checker(name):
    check_env(gym.make(ENV_ID, scenario=name, route_features=name == "paper-1"))


@pytest.fixture(scope="module")
def in_processes():
    envs = make_vec_env(ENV_ID, 2, env_kwargs={"scenario": "paper-1"}, vec_env_cls=SubprocVecEnv)
    yield envs
    envs.close()


@pytest.mark.parametrize("algorithm", [PPO, DQN, MaskablePPO])
def test_stock_learners_run(algorithm, in_processes):
    options = (
        {"buffer_size": 200, "learning_starts": 8}
        if algorithm is DQN
        else {"n_steps": 32, "batch_size": 32, "n_epochs": 1}
    )
    env = gym.make(ENV_ID, scenario="paper-1")
    for each in (env, in_processes, YardTruckDispatchVecEnv(2, "paper-1")):
        model = algorithm("MultiInputPolicy", each, **options).learn(64)
        assert model.num_timesteps == 64
    assert compare(model, env, episodes=2)["makespan_s"] > 0


def test_the_vec_env_steps_as_sb3s_own():
    ours = YardTruckDispatchVecEnv(3, "paper-1", threads=2)
    theirs = make_vec_env(ENV_ID, 3, env_kwargs={"scenario": "paper-1"})
    ours.seed(4), theirs.seed(4)
    assert data_equivalence(ours.reset(), dict(theirs.reset()), exact=True)
    for actions in np.random.default_rng(0).integers(16, size=(45, 3)):
        (*result, infos), (observation, *rest, other_infos) = ours.step(actions), theirs.step(actions)
        assert data_equivalence(result, [dict(observation), *rest], exact=True)
        for info, other in zip(infos, other_infos, strict=True):
            other.pop("episode", None)
            assert data_equivalence(info, other, exact=True)
    with pytest.raises(AttributeError):
        ours.get_attr("nothing")


def test_has_goes_wherever_a_model_goes(in_processes):
    for envs in (in_processes, VecMonitor(YardTruckDispatchVecEnv(2, "paper-1"))):
        _, lengths = evaluate_policy(make_policy("has", envs), envs, 4, return_episode_rewards=True)
        assert lengths == [20] * 4
