import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from hypothesis import given
from hypothesis import strategies as st
from support import ENV_ID, scenarios, seeds

from terminal_env import InputError
from terminal_env.scenario.presets import PRESETS


def assert_steps_as_single_environments(mode, threads, seed, steps, **arguments):
    ours = gym.make_vec(ENV_ID, 3, autoreset_mode=mode, threads=threads, **arguments)
    theirs = gym.make_vec(ENV_ID, 3, "sync", {"autoreset_mode": mode}, **arguments)
    assert ours.metadata["autoreset_mode"] == mode and ours.observation_space == theirs.observation_space
    assert data_equivalence(ours.reset(seed=seed), theirs.reset(seed=seed), exact=True)
    ours.action_space.seed(seed)
    for _ in range(steps):
        actions = ours.action_space.sample()
        result = ours.step(actions)
        assert data_equivalence(result, theirs.step(actions), exact=True)
        if mode == AutoresetMode.DISABLED and result[2].any():
            assert data_equivalence(
                *(envs.reset(options={"reset_mask": result[2]}) for envs in (ours, theirs)), exact=True
            )
    ours.close()


@given(scenarios(most_jobs=8), st.sampled_from(AutoresetMode), st.integers(1, 4), seeds, st.booleans())
def test_the_batch_steps_as_single_environments_across_resets(scenario, mode, threads, seed, extras):
    reward = "makespan" if extras else "dense"
    assert_steps_as_single_environments(
        mode, threads, seed, 20, scenario=scenario, route_features=extras, reward=reward
    )


@pytest.mark.parametrize("name", PRESETS)
def test_the_batch_steps_as_single_environments_on_every_preset(name):
    assert_steps_as_single_environments(AutoresetMode.NEXT_STEP, 2, 0, 45, scenario=name)


def test_a_refused_action_moves_no_environment():
    envs = gym.make_vec(ENV_ID, 2)
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])
    envs.reset(seed=0)
    twin = copy.deepcopy(envs)
    for actions in ([0, 96], [-1, 0], [0], [0.5, 1.5], np.array([0, 2**64 - 1], np.uint64)):
        with pytest.raises(InputError):
            envs.step(actions)
    assert data_equivalence(envs.step([0, 1]), twin.step([0, 1]), exact=True)


def test_the_action_after_an_episodes_end_is_ignored():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec(ENV_ID, 2, inbound=1, outbound=0))
    envs.reset(seed=0)
    assert envs.step([0, 0])[-1]["episode"]["l"].tolist() == [1, 1]
    _, rewards, ended, _, _ = envs.step([999, -5])
    assert rewards.tolist() == [0, 0] and not ended.any()
