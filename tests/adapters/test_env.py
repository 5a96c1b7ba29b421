import copy
import dataclasses
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from support import ENV_ID, ROOT, play_randomly, scenarios, seeds

from terminal_env import FlatObservationWithMask, InputError, Job, YardTruckDispatchEnv, load_scenario
from terminal_env.scenario.presets import PRESETS


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PRESETS)
def test_gymnasiums_checker_on_every_preset(name):
    check_env(gym.make(ENV_ID, scenario=name).unwrapped, skip_render_check=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments", [{}, {"route_features": True, "reward": "makespan", "quay_cranes": 1, "trucks": 1}]
)
def test_gymnasiums_checker_with_every_render_mode(arguments):
    check_env(gym.make(ENV_ID, **arguments).unwrapped)


@given(scenarios(), seeds)
def test_observations_stay_in_bounds_and_are_fresh(scenario, seed):
    env, _, steps = play_randomly(scenario, seed, route_features=True)
    assert all(step[0] in env.observation_space for step in steps)
    assert not np.shares_memory(steps[0][0]["crane_quota"], steps[1][0]["crane_quota"])
    assert steps[0][-1]["action_mask"].any() and not steps[-1][-1]["action_mask"].any()


def replay(env, actions):
    return [env.step(action) for action in actions]


@given(scenarios(), seeds, st.integers(0, 24), st.sampled_from(["deepcopy", "pickle", "snapshot"]))
def test_a_copy_goes_on_as_the_original_and_apart_from_it(scenario, seed, cut, how):
    env, actions, steps = play_randomly(scenario, seed, route_features=True)
    cut %= len(actions)
    env.reset(seed=seed)
    replay(env, actions[:cut])
    if how == "snapshot":
        twin = YardTruckDispatchEnv(scenario, route_features=True)
        assert data_equivalence(twin.restore(env.snapshot())[0], steps[cut][0], exact=True)
    else:
        twin = copy.deepcopy(env) if how == "deepcopy" else pickle.loads(pickle.dumps(env))
    for each in (twin, env):
        assert data_equivalence(replay(each, actions[cut:]), steps[cut + 1 :], exact=True)


def listed(changed=None, quay_s=100):
    jobs = [Job(str(n), "inbound", f"QC{n % 2 + 1}", (), 100 + n, 40) for n in range(24)]
    if changed is not None:
        jobs[changed] = dataclasses.replace(jobs[changed], quay_s=quay_s)
    return load_scenario(quay_cranes=2, trucks=5, jobs=jobs)


@pytest.mark.parametrize("changed", [6, 13, 17])
def test_a_future_handling_time_changes_no_earlier_observation(changed):
    env, actions, steps = play_randomly(listed(), 0, route_features=True)
    rows = env.schedule().rows
    ends_s = rows["source_end_s"][np.array(env.schedule().instance.job_names)[rows["job"]] == str(changed)][0]
    earlier = np.count_nonzero(rows["dispatched_s"] < ends_s)
    other = YardTruckDispatchEnv(listed(changed, 900), route_features=True)
    seen = [other.reset(seed=0), *replay(other, actions)]
    assert earlier > 5 and data_equivalence(seen[:earlier], steps[:earlier], exact=True)
    assert not data_equivalence(seen[earlier:], steps[earlier:], exact=True)


@given(scenarios(), seeds, st.integers(0, 24))
def test_a_redraw_keeps_the_present_and_leaves_nothing_of_the_future(scenario, seed, cut):
    env, actions, steps = play_randomly(scenario, seed)
    cut %= len(actions)
    env.reset(seed=seed)
    replay(env, actions[:cut])
    snapshot = env.snapshot()
    tampered = copy.deepcopy(snapshot)
    sim = tampered._sim
    sim.jobs["rank"], sim.jobs["travel_factor"], sim.clock["key"] = 0.5, 3.0, 1
    sim.jobs["given_s"] += 50
    sim.events["time_s"] += 77
    sim.cranes["end_s"] += 77
    sim.cranes["handling_s"] += 77
    futures = []
    for each in (snapshot, tampered):
        assert data_equivalence(env.restore(each, redraw_seed=1)[0], steps[cut][0], exact=True)
        futures.append(replay(env, actions[cut:]))
    assert futures[0][-1][2] and data_equivalence(*futures, exact=True)


def test_the_end_of_a_breakdown_is_hidden():
    env = YardTruckDispatchEnv(breakdowns={"quay": {"mean_up_s": 300, "repair_s": {"uniform": [500, 2500]}}})
    observation, info = env.reset(seed=0)
    while not observation["crane_down"].any():
        observation, _, _, _, info = env.step(info["action_mask"].argmax())
    snapshot, makespans_s = env.snapshot(), set()
    for seed in range(3):
        assert data_equivalence(env.restore(snapshot, redraw_seed=seed)[0], observation, exact=True)
        makespans_s.add(replay(env, [0] * env.episode.decisions_left)[-1][-1]["makespan_s"])
    assert len(makespans_s) == 3


def test_seeds_of_any_size_and_the_stream_after_them():
    def makespans_s(seed):
        env, found = gym.make(ENV_ID, scenario="paper-1"), []
        for each in (seed, None):
            env.reset(seed=each)
            found.append(replay(env, [0] * 20)[-1][-1]["makespan_s"])
        return found

    assert makespans_s(2**200) == makespans_s(2**200)
    assert len({*makespans_s(2**200), *makespans_s(0)}) == 4


def test_a_masked_action_becomes_the_nearest_route_and_is_counted():
    env = YardTruckDispatchEnv(inbound=1, outbound=0, quay_cranes=2, yard_cranes=4, reward="makespan")
    env.reset(seed=0)
    _, reward, ended, _, info = env.step(15)
    assert ended is True and info["illegal_actions"] == 1 and reward == -info["makespan_s"] / 100
    assert env.schedule().rows[["direction", "quay_crane", "yard_crane"]].tolist() == [(0, 0, 2)]


@pytest.mark.parametrize("action", [-1, 96, 2**80, 1.5, "1", None, np.array([1, 2])])
def test_an_action_out_of_range_is_refused(action):
    env = YardTruckDispatchEnv()
    env.reset()
    with pytest.raises(InputError, match="from 0 to 95"):
        env.step(action)


def test_misuse_is_refused():
    env = YardTruckDispatchEnv(inbound=1, outbound=0, strict=True)
    with pytest.raises(gym.error.ResetNeeded, match="not begun"):
        env.step(0)
    env.reset()
    with pytest.raises(InputError, match="masked"):
        env.step(95)
    with pytest.raises(InputError, match="until the episode has ended"):
        env.schedule()
    with pytest.raises(InputError, match="same scenario"):
        YardTruckDispatchEnv().restore(env.snapshot())
    env.step(np.array(0))
    with pytest.raises(gym.error.ResetNeeded, match="ended"):
        env.step(0)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scenario": "papr-11"}, "did you mean 'paper-11'"),
        ({"truks": 3}, "did you mean 'trucks'"),
        ({"reward": "sparse"}, "unknown reward"),
        ({"handover": "hold"}, "did you mean 'held'"),
        ({"trucks": 0}, "trucks: must be greater"),
        ({"trucks": 2001}, "2000"),
        ({"trucks": True}, "must be a number"),
        ({"quay_cranes": 129}, "128"),
        ({"yard_cranes": 513}, "512"),
        ({"yard_cranes": 1}, "yard_cranes to 2 or more"),
        ({"inbound": 0, "outbound": 0}, "from 1 to 1,000,000"),
        ({"inbound": 600_000, "outbound": 600_000}, "from 1 to 1,000,000"),
        ({"speed_mps": float("nan")}, "speed_mps"),
        ({"handling": {"QC9": 5}}, "unknown crane or kind 'QC9'"),
        ({"jobs": [Job("a", "sideways", "QC1")]}, "jobs.0.direction"),
    ],
)
def test_a_bad_argument_gets_one_line(arguments, words):
    with pytest.raises(ValueError, match=words) as caught:
        gym.make(ENV_ID, **arguments)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("single_array", [False, True])
def test_the_flat_wrapper_carries_the_mask(single_array):
    env = FlatObservationWithMask(gym.make(ENV_ID), single_array=single_array)
    env.reset(seed=0)
    observation, *_, info = env.step(0)
    assert observation in env.observation_space
    np.testing.assert_array_equal(
        observation[-96:] if single_array else observation["action_mask"], info["action_mask"]
    )


def test_imports_point_one_way_and_stay_light():
    script = """
import sys, terminal_env
loaded = lambda: {name.split(".")[0] for name in sys.modules}
assert not loaded() & {"torch", "matplotlib", "baselines", "agents", "train"}
import baselines
assert not loaded() & {"torch", "agents", "train"}
import agents
env = terminal_env.YardTruckDispatchEnv()
agents.load_agent("agent", env).predict(env.reset()[0])
assert not loaded() & {"torch", "matplotlib", "train"}
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)
