import copy

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ENV_ID, instance_of, play, scenarios, seeds

from baselines import HASReference, compare, make_policy
from baselines.comparison import paired_change
from baselines.online.registry import RULES, rule_schedule
from terminal_env import InputError, YardTruckDispatchEnv, check_schedule, load_scenario, lower_bound
from terminal_env.core.build import build_model
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.schedules.instance import seed_keys
from train.studies.contenders import find_contender
from train.studies.published import TABLE_ONE


def mean_makespan_s(rule, name, episodes):
    return (
        EpisodeRunner(build_model(load_scenario(name)))
        .play(RULES[rule], seed_keys(range(episodes)))["makespan_s"]
        .mean()
    )


def test_has_reproduces_table_one():
    errors = [
        abs(mean_makespan_s("has", f"paper-{number}", 200) / row.makespan_s - 1)
        for number, row in TABLE_ONE.items()
    ]
    assert np.mean(errors) < 0.01 and max(errors) < 0.04


@pytest.mark.parametrize(
    ("name", "episodes", "gain"),
    [
        ("default", 100, 0.2),
        ("lean-24", 3, 0.155),
        ("lean-25", 3, 0.155),
        ("lean-26", 2, 0.155),
        ("lean-27", 2, 0.155),
    ],
)
def test_tuned_beats_has(name, episodes, gain):
    assert mean_makespan_s("tuned", name, episodes) < (1 - gain) * mean_makespan_s("has", name, episodes)


@given(scenarios(), seeds, st.sampled_from([*sorted(set(RULES) - {"random"}), "rollout"]))
def test_predict_and_whole_episodes_agree(scenario, seed, name):
    env = YardTruckDispatchEnv(scenario, strict=True)
    play(env, make_policy(name, env, **({"budget": 300} if name == "rollout" else {})), seed)
    instance = instance_of(scenario, seed)
    schedule = find_contender(name, budget=300).run(instance, seed).schedule
    np.testing.assert_array_equal(env.schedule().rows, schedule.rows)
    assert lower_bound(instance) <= schedule.makespan_s


@pytest.mark.parametrize("name", ["default", "work-list"])
def test_a_batch_of_observations_needs_no_masks(name):
    envs = gym.make_vec(ENV_ID, 4, scenario=name, strict=True)
    policy, observation = make_policy("tuned", envs), envs.reset(seed=0)[0]
    for _ in range(200):
        observation, *_, infos = envs.step(policy.predict(observation)[0])
    assert infos["makespan_s"].mean() == mean_makespan_s("tuned", name, 4)
    assert policy.predict(observation)[0].tolist() == [0] * 4  # nothing is legal any more


def test_random_is_legal_seeded_and_copied_whole():
    env = YardTruckDispatchEnv(strict=True)
    policy = make_policy("random", env, seed=1)
    first = play(env, policy, 0)["makespan_s"]
    assert check_schedule(env.schedule()) == []
    assert first == play(env, make_policy("random", env, seed=1), 0)["makespan_s"]
    assert play(env, copy.deepcopy(policy), 0)["makespan_s"] == play(env, policy, 0)["makespan_s"] != first


def test_the_simple_rules_do_what_they_say():
    instance = instance_of(load_scenario(), 0)
    rows = {name: rule_schedule(RULES[name], instance).rows for name in RULES}
    assert rows["single-cycle"]["direction"].tolist() == [0] * 100 + [1] * 100
    assert (rows["dedicated"]["quay_crane"] == rows["dedicated"]["truck"] % 4)[:120].all()
    assert rows["nearest"]["yard_crane"][:4].tolist() == [4, 4, 5, 5]


@pytest.mark.parametrize("part", ["truck_position", "truck_sink", "crane_quota", "truck_phase"])
@pytest.mark.parametrize("value", [np.nan, -1, 1e9])
def test_an_impossible_observation_is_refused(part, value):
    env = YardTruckDispatchEnv()
    observation = env.reset()[0]
    observation[part][:] = value
    with pytest.raises(InputError, match="out of range"):
        make_policy("tuned", env).predict(observation)


def test_misuse_is_refused():
    env = YardTruckDispatchEnv()
    with pytest.raises(InputError, match="did you mean 'has'"):
        make_policy("HA-S", env)
    with pytest.raises(InputError, match="no observation of scenario 'default'"):
        make_policy("has", env).predict(YardTruckDispatchEnv("paper-1").reset()[0])
    with pytest.raises(InputError, match="action_masks has shape"):
        make_policy("has", env).predict(env.reset()[0], action_masks=[True])
    with pytest.raises(InputError, match="YardTruckDispatch environment"):
        make_policy("has", gym.make("CartPole-v1"))


def test_rollout_improves_on_its_base():
    env = gym.make(ENV_ID, scenario="paper-1")
    assert compare(make_policy("rollout", env, base="has"), env, episodes=20)["vs_has_ci95_pct"][1] < 0


def test_rollout_does_not_see_the_future():
    env = YardTruckDispatchEnv("paper-1")
    policy, observation = make_policy("rollout", env), env.reset(seed=0)[0]
    for _ in range(20):
        action = policy.predict(observation)[0]
        env.episode.sim.jobs["rank"] = 1 - env.episode.sim.jobs["rank"]
        assert policy.predict(observation)[0] == action
        observation = env.step(action)[0]


@pytest.mark.parametrize("reward", ["dense", "makespan"])
def test_the_reference_wrapper(reward):
    env = HASReference(gym.make(ENV_ID, scenario="paper-11", reward=reward), relative_reward=True)
    for follows in (True, False):
        info, total = env.reset(seed=None if follows else 3)[1], 0
        while "has_action" in info:
            _, gain, _, _, info = env.step(info["has_action"] if follows else 0)
            total += gain
        assert (info["makespan_s"] == info["has_makespan_s"]) == follows
        assert total == pytest.approx(100 * (1 - info["makespan_s"] / info["has_makespan_s"]), abs=1e-9)


def test_the_interval_is_paired_and_covers_the_truth():
    stream, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        reference = stream.normal(1000, 100, 8)
        low, high = paired_change(0.9 * reference + stream.normal(0, 10, 8), reference)[1]
        covered += low < -10 < high
        assert high - low < 4
    assert 930 < covered < 970
    assert paired_change(np.array([90.0]), np.array([100.0])) == (pytest.approx(-10), None)
