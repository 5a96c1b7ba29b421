import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from support import ENV_ID, play_randomly, scenarios, seeds
from traces import FROM_B, TO_A, played, vessels, windows, yard_episode

from terminal_env.scenario.presets import GROUPS


@given(scenarios(real=True), seeds)
def test_observations_stay_in_their_space(scenario, seed):
    env, _, steps = play_randomly(scenario, seed, route_features=True)
    assert all(step[0] in env.observation_space for step in steps)
    assert (
        all(step[-1]["action_mask"].any() for step in steps[:-1]) and not steps[-1][-1]["action_mask"].any()
    )


@pytest.mark.parametrize("name", GROUPS["port"])
def test_also_through_a_whole_episode_of_a_preset(name):
    env, _, steps = play_randomly(name, 0)
    for part, box in env.observation_space.items():
        values = np.array([step[0][part] for step in steps])
        assert (box.low <= values).all() and (values <= box.high).all(), part


@given(scenarios(most_jobs=10, real=True), st.sampled_from(gym.vector.AutoresetMode), seeds)
def test_a_batch_of_real_terminals_steps_as_single_ones_across_resets(scenario, mode, seed):
    ours = gym.make_vec(ENV_ID, 3, autoreset_mode=mode, scenario=scenario)
    theirs = gym.make_vec(ENV_ID, 3, "sync", {"autoreset_mode": mode}, scenario=scenario)
    assert data_equivalence(ours.reset(seed=seed), theirs.reset(seed=seed), exact=True)
    ours.action_space.seed(seed)
    for _ in range(24):
        actions = ours.action_space.sample()
        result = ours.step(actions)
        assert data_equivalence(result, theirs.step(actions), exact=True)
        if mode == gym.vector.AutoresetMode.DISABLED and result[2].any():
            for envs in (ours, theirs):
                envs.reset(options={"reset_mask": result[2]})


@given(scenarios(real=True), seeds)
def test_an_episode_keeps_nothing_of_the_one_before(scenario, seed):
    env, actions, steps = play_randomly(scenario, seed)
    env.reset(seed=seed + 1)
    for _ in actions[: seed % (len(actions) + 1)]:
        env.step(0)
    assert data_equivalence([env.reset(seed=seed), *map(env.step, actions)], steps, exact=True)


def test_what_the_traced_windows_show():
    seen = played(windows(dispatch_window=2, quay_window=2), [TO_A, FROM_B, TO_A])[1]
    first, second = seen[0][0], seen[1][0]
    assert first["list_direction"].tolist() == [1, 0.5, 0.5, 0, 0, 0, 0, 0]
    assert (3 * first["list_blocks"][:4]).tolist() == pytest.approx([3, 2, 2, 0])
    assert first["route_depth"].tolist() == [7 / 8, 0, 0, 1]
    assert second["list_direction"][:3].tolist() == [1, 0.5, 0]
    assert played(windows(dispatch_window=2), [TO_A, FROM_B, TO_A])[1][1][0]["truck_turn"].tolist() == [
        0.5,
        0,
    ]


def test_what_the_traced_vessels_show():
    first, second, _ = (step[0] for step in played(vessels(), [TO_A, FROM_B])[1])
    names = ("vessel_arrival", "vessel_jobs", "vessel_group", "vessel_next_arrival")
    assert [first[name][0] for name in names] == pytest.approx([0, 0.5, 1, 500 / 600])
    assert [second[name][0] for name in names] == pytest.approx([300 / 400, 0.5, 1, 0])


def test_what_the_traced_yard_shows():
    seen = [step[0] for step in yard_episode()[1]]
    assert seen[0]["list_bays"][:4].tolist() == pytest.approx([0.6, 0.4, 0.4, 0])
    assert seen[0]["list_twins"][:3].tolist() == [1, 0, 0]
    assert [each["block_bay"][0] for each in seen] == pytest.approx([0.1, 0.6, 0.4, 0.2])
    assert [each["block_gate_queue"][0] for each in seen] == pytest.approx([0, 0, 0.2, 0])
