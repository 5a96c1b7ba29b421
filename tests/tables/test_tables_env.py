import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from support import ENV_ID, TABLES_ID, scenarios, seeds

from terminal_env import TABLE_COLUMNS, InputError, check_schedule, load_scenario
from terminal_env.scenario.mix import MIXES
from terminal_env.tables.columns import TABLES

SMALL = {"inbound": 8, "outbound": 8}
MIXED = [load_scenario(name, **SMALL) for name in ("paper-1", "work-list", "berth")] + [
    load_scenario("disrupted", inbound=3, outbound=4)
]
LEGAL = TABLE_COLUMNS["options"].index("legal")


def small_terminal(stream):
    return load_scenario("berth", trucks=int(stream.integers(2, 9)), inbound=5, outbound=6)


def assert_same(one, other):
    if isinstance(one, dict):
        assert one.keys() == other.keys()
        one, other = list(one.values()), [other[key] for key in one]
    if isinstance(one, tuple | list) or (isinstance(one, np.ndarray) and one.dtype == object):
        for first, second in zip(one, other, strict=True):
            assert_same(first, second)
    else:
        np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize("tables", [("options",), TABLES, ("jobs",)])
def test_gymnasiums_checker_passes(tables):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*is out of date")  # as Gymnasium says of any but the last version
        check_env(gym.make(TABLES_ID, scenarios=MIXED, tables=tables).unwrapped, skip_render_check=True)


@settings(max_examples=25)
@given(scenarios(real=True), seeds)
def test_it_is_the_first_environment_with_rows_for_routes(scenario, seed):
    env = gym.make(TABLES_ID, scenarios=scenario, reward="dense").unwrapped
    plain = gym.make(ENV_ID, scenario=scenario).unwrapped
    (observation, info), (_, plain_info) = env.reset(seed=seed), plain.reset(seed=seed)
    stream, ended = np.random.default_rng(seed), False
    while not ended:
        count = plain_info["action_mask"].sum()
        assert observation in env.observation_space
        assert sorted(info["routes"][:count]) == np.flatnonzero(plain_info["action_mask"]).tolist()
        assert info["action_mask"].tolist() == [1] * count + [0] * (32 - count)
        assert (env.action_masks() == info["action_mask"]).all()
        assert (observation["options"][:, LEGAL] == info["action_mask"]).all()
        assert not observation["options"][count:].any()
        row = stream.integers(count)
        _, plain_reward, _, _, plain_info = plain.step(info["routes"][row])
        observation, reward, ended, _, info = env.step(row)
        assert reward == plain_reward
    assert all(info[name] == value for name, value in plain_info.items() if name != "action_mask")
    assert info["objective_s"] == info[f"{info['objective']}_s"] == pytest.approx(env.schedule().objective_s)
    assert check_schedule(env.schedule()) == []
    assert not observation["options"].any() and info["action_mask"].tolist() == [1] + [0] * 31


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_a_batch_of_mixed_terminals_is_its_single_environments(mode):
    arguments = {
        "scenarios": [*MIXED, small_terminal],
        "tables": TABLES,
        "table_sizes": {"trucks": 30, "cranes": 20, "jobs": 70, "calls": 4, "job_blocks": 6},
        "reward_parts": True,
    }
    envs = gym.make_vec(TABLES_ID, 5, autoreset_mode=mode, **arguments)
    singles = gym.make_vec(TABLES_ID, 5, "sync", vector_kwargs={"autoreset_mode": mode}, **arguments)
    assert_same(envs.reset(seed=7), singles.reset(seed=7))
    stream, names = np.random.default_rng(0), set()
    for _ in range(70):
        actions = stream.integers(4, size=5)
        *own, infos = envs.step(actions)
        *expected, expected_infos = singles.step(actions)
        assert_same(own, expected)
        assert own[0] in envs.observation_space
        for name in ("action_mask", "routes", "scenario", "_scenario"):
            assert_same(infos.get(name, ()), expected_infos.get(name, ()))
        names |= {scenario.name for scenario in envs.current_scenarios}
        if (ended := own[2]).any():
            final, expected_final = (each.get("final_info", each) for each in (infos, expected_infos))
            for name in ("objective_s", "scenario", "illegal_actions", "reward_parts", "elapsed_s"):
                assert_same(final[name][ended], expected_final[name][ended])
            assert_same(infos.get("final_obs", ()), expected_infos.get("final_obs", ()))
            if mode == "Disabled":
                with pytest.raises(gym.error.ResetNeeded, match="has ended"):
                    envs.step(actions)
                restarted = (each.reset(options={"reset_mask": ended}) for each in (envs, singles))
                assert_same(*((tables, info["scenario"], info["_scenario"]) for tables, info in restarted))
    assert names == {scenario.name for scenario in MIXED}


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_goes_on_as_the_original_does_and_apart_from_it(copied):
    envs = gym.make_vec(TABLES_ID, 3, scenarios=MIXED, tables=TABLES, reward={"quay_delay_s": 1})
    assert_same(copied(envs).reset(seed=1), envs.reset(seed=1))
    actions = np.zeros(3, int)
    for _ in range(5):
        envs.step(actions)
    twin = copied(envs)
    expected = [envs.step(actions) for _ in range(40)]
    del envs
    assert_same([twin.step(actions) for _ in range(40)], expected)


def test_a_masked_action_takes_the_first_row_unless_strict():
    env, other, strict = (
        gym.make(TABLES_ID, scenarios="paper-1", strict=strict) for strict in (False, False, True)
    )
    for each in (env, other, strict):
        each.reset(seed=0)
    with pytest.raises(InputError, match="action 31 is masked"):
        strict.step(31)
    for _ in range(20):
        masked, first = env.step(31), other.step(0)
        assert_same(masked[:3], first[:3])
    assert (masked[4]["illegal_actions"], first[4]["illegal_actions"]) == (20, 0)


def test_a_refused_action_moves_no_environment():
    envs, untouched = (gym.make_vec(TABLES_ID, 2, scenarios="paper-1") for _ in range(2))
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])
    envs.reset(seed=0), untouched.reset(seed=0)
    for actions, words in [([0, 32], "environment 1: action 32"), ([-1, 0], "0 to 31"), ([0.0, 0], "whole")]:
        with pytest.raises(InputError, match=words):
            envs.step(actions)
    assert_same(envs.step([1, 1]), untouched.step([1, 1]))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            {"tables": ("truck",)},
            "unknown table 'truck'; choose from options, trucks, cranes, jobs, travel_s",
        ),
        ({"tables": ()}, "tables is empty"),
        ({"reward": "sparse"}, "choose from dense, makespan, delay, .*weights for elapsed_s"),
        ({"reward": {"empty": 1}}, "part 'empty'; choose from elapsed_s, truck_lost_s, empty_s"),
        ({"reward": {"empty_s": float("nan")}}, "finite number"),
        ({"reward": {}}, "no weights"),
        ({"options": 0}, "options must be a whole number"),
        ({"reward_parts": "yes"}, "True or False"),
        ({"scenario": "berth"}, "takes scenarios="),
        ({"scenarios": []}, "scenarios must be"),
        ({"tabels": ("jobs",)}, "did you mean 'tables'"),
        ({"scenarios": small_terminal, "tables": "trucks"}, "table_sizes="),
        ({"scenarios": "berth", "tables": "jobs", "table_sizes": {"trucks": 3}}, "needs 20 rows for trucks"),
        ({"table_sizes": {"quays": 3}}, "choose from trucks, cranes, jobs"),
    ],
)
def test_bad_arguments_are_refused_with_the_cure(arguments, words):
    with pytest.raises(InputError, match=words):
        gym.make_vec(TABLES_ID, 2, **arguments)


def test_a_drawn_terminal_that_is_too_large_is_refused():
    sizes = {"trucks": 1, "cranes": 20, "jobs": 70, "calls": 4, "job_blocks": 6}
    env = gym.make(TABLES_ID, scenarios=small_terminal, tables=TABLES, table_sizes=sizes)
    with pytest.raises(InputError, match="rows for trucks"):
        env.reset(seed=0)


@pytest.mark.parametrize("mix", MIXES)
def test_every_mix_fits_the_plain_tables(mix):
    envs = gym.make_vec(TABLES_ID, 12, scenarios=mix, tables=TABLES)
    observation, _ = envs.reset(seed=1_000_000)
    assert observation in envs.observation_space
    assert len({scenario.trucks for scenario in envs.current_scenarios}) > 1


def test_keys_change_every_scenario_and_it_renders():
    env = gym.make(TABLES_ID, scenarios=["paper-1", small_terminal], trucks=3, render_mode="ansi")
    for seed in range(4):
        name = env.reset(seed=seed)[1]["scenario"]
        assert (env.unwrapped.current_scenario.name, len(env.unwrapped.state().trucks)) == (name, 3)
        assert env.render().count("YT") == 3
