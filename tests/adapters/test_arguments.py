"""Each argument of an environment or a wrapper takes effect, or the user is told why it does not."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from support import ENV_ID, TABLES_ID

from baselines import HASReference
from terminal_env import (
    CandidateRoutes,
    FlatObservationWithMask,
    InputError,
    InputWarning,
    StateReward,
    YardTruckDispatchEnv,
)
from terminal_env.adapters.rendering import Renderer
from terminal_env.sb3 import TablesVecEnv, YardTruckDispatchVecEnv
from terminal_env.tables_env import TablesEnv

MULTI_ID = "terminal_env:YardTruckDispatchMulti-v0"
MAKERS_OF_TABLES = [
    partial(gym.make, TABLES_ID),
    partial(gym.make_vec, TABLES_ID, 2),
    partial(TablesVecEnv, 2),
]


@pytest.mark.parametrize("make", MAKERS_OF_TABLES)
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"table_sizes": {"trucks": 40}}, "table_sizes has no effect, since nothing that is observed"),
        ({"sharp_prices": True, "reward": "dense"}, "does not count quay_delay_s"),
        ({"sharp_prices": True, "reward": {"empty_s": 1, "quay_delay_s": 0}}, "does not count quay_delay_s"),
        ({"sharp_prices": True, "scenarios": ["paper-1", "disrupted"]}, "no scenario here has work lists"),
    ],
)
def test_an_argument_without_effect_is_warned_of(make, arguments, words):
    with pytest.warns(InputWarning, match=words):
        make(**{"scenarios": "berth"} | arguments).reset()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments",
    [
        {"table_sizes": {"trucks": 40}, "tables": ["cranes"]},
        {"sharp_prices": True},
        {"sharp_prices": True, "reward": "dense", "reward_parts": True},
        {"sharp_prices": True, "scenarios": ["paper-1", "berth"], "reward": {"quay_delay_s": 1}},
        {"sharp_prices": True, "scenarios": "mix"},
    ],
)
def test_an_argument_with_effect_is_not(arguments):
    TablesEnv(**{"scenarios": "berth"} | arguments)


@pytest.mark.parametrize("make", MAKERS_OF_TABLES)
def test_the_tables_say_what_to_do_instead_of_threads(make):
    with pytest.raises(InputError, match=r'leave it out.*vectorization_mode="async"'):
        make(scenarios="paper-1", threads=2)


def test_an_argument_of_the_other_environment_is_named_as_such():
    with pytest.raises(InputError, match="sharp_prices belongs to YardTruckDispatchTables-v0"):
        gym.make(ENV_ID, sharp_prices=True)
    with pytest.raises(InputError, match="route_features belongs to YardTruckDispatch-v0"):
        gym.make(TABLES_ID, route_features=True)


def test_a_keyword_that_a_mapping_overrules_is_warned_of(recwarn):
    YardTruckDispatchEnv({"reward": "makespan", "strict": True}, reward="makespan", reward_parts=True)
    assert not recwarn
    with pytest.warns(InputWarning, match="reward='makespan' has no effect"):
        YardTruckDispatchEnv({"reward": "dense"}, reward="makespan")
    with pytest.warns(InputWarning, match="render_mode='ansi' has no effect"):
        TablesEnv({"scenarios": "paper-1", "render_mode": None}, render_mode="ansi")


def test_strictness_that_the_candidates_hide_is_warned_of():
    env = gym.make(MULTI_ID, scenarios="paper-1", candidates=40, strict=True)
    env.reset(seed=0)
    with pytest.warns(InputWarning, match="strict=True has no effect"):
        env.step(39)


def texts_in(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        return {text for part in value for text in texts_in(part)}
    return {value} if isinstance(value, str) else set()


@pytest.mark.parametrize(("flag", "texts"), [(True, {"paper-1", "makespan"}), (False, set())])
def test_text_in_info_decides_whether_any_info_has_text(flag, texts):
    arguments = {"scenarios": "paper-1", "inbound": 1, "outbound": 1, "text_in_info": flag}
    single, older = gym.make(TABLES_ID, **arguments), gym.make(MULTI_ID, **arguments)
    assert texts_in([single.reset(), single.step(0), single.step(0)]) == texts
    assert texts_in([older.reset(), older.step(0), older.step(0)]) == texts - {"makespan"}
    for mode in ("NextStep", "SameStep"):
        envs = gym.make_vec(TABLES_ID, 2, autoreset_mode=mode, **arguments)
        assert texts_in([envs.reset(), *(envs.step([0, 0]) for _ in range(3))]) == texts
    envs = TablesVecEnv(2, **arguments)
    assert (
        texts_in([envs.reset(), *(envs.step(np.zeros(2, int)) for _ in range(2)), envs.reset_infos]) == texts
    )


@pytest.mark.parametrize("kind", [TablesVecEnv, YardTruckDispatchVecEnv])
def test_a_window_shows_every_step_for_sb3_too(kind, monkeypatch):
    shown = []
    monkeypatch.setattr(Renderer, "frames", lambda self, episodes, mode: shown.append((len(episodes), mode)))
    envs = kind(2, "paper-1", render_mode="human")
    envs.reset()
    envs.step(np.zeros(2, int))
    assert shown == [(1, "human")] * 2


@pytest.mark.parametrize(("version", "warnings"), [("1.2.2", 1), ("1.3.0", 1), ("1.4.0", 0), ("1.10.0", 0)])
def test_same_step_warns_of_older_gymnasiums_statistics(version, warnings, monkeypatch, recwarn):
    monkeypatch.setattr(gym, "__version__", version)
    for mode in ("NextStep", "SameStep"):
        gym.make_vec(TABLES_ID, 2, scenarios="paper-1", autoreset_mode=mode)
    assert sum("RecordEpisodeStatistics" in str(each.message) for each in recwarn) == warnings


def test_the_statistics_under_same_step_are_right_unless_warned_of(recwarn):
    envs = gym.make_vec(ENV_ID, 1, inbound=2, outbound=1, autoreset_mode="SameStep")
    envs = gym.wrappers.vector.RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    for _ in range(6):
        envs.step([0])
    warned = any("RecordEpisodeStatistics" in str(each.message) for each in recwarn)
    assert list(envs.length_queue) == ([3, 2] if warned else [3, 3])


def test_state_reward_on_the_tables_is_that_of_the_same_routes():
    def reward(before, option, after):
        return before.now_s - after.now_s - option.empty_s - option.action

    keys = {"inbound": 6, "outbound": 6, "trucks": 4}
    tables = StateReward(gym.make(TABLES_ID, scenarios=["berth", "paper-1"], **keys), reward)
    with pytest.raises(gym.error.ResetNeeded):
        tables.step(0)
    names = set()
    for seed in range(4):
        _, info = tables.reset(seed=seed)
        names.add(info["scenario"])
        routes = StateReward(gym.make(ENV_ID, scenario=info["scenario"], **keys), reward)
        routes.reset(seed=seed)
        for row in [1, 31, 0] * 4:  # a masked row means row 0
            route = info["routes"][row if info["action_mask"][row] else 0]
            _, paid, ended, _, info = tables.step(row)
            assert paid == routes.step(route)[1]
        assert ended
    assert len(names) == 2


@pytest.mark.parametrize(
    "wrap",
    [
        partial(StateReward, reward=lambda before, after: 0),
        FlatObservationWithMask,
        CandidateRoutes,
        HASReference,
    ],
)
def test_a_wrapper_says_how_to_wrap_a_batch(wrap):
    for envs in (gym.make_vec(ENV_ID, 2), TablesVecEnv(2, "paper-1")):
        with pytest.raises(InputError, match='vectorization_mode="sync", wrappers='):
            wrap(envs)
    envs = gym.make_vec(ENV_ID, 2, vectorization_mode="sync", wrappers=[wrap], route_features=True)
    envs.reset(seed=0)
    assert envs.step([0, 0])[1].shape == (2,)


def test_a_wrapper_for_another_environment_says_what_to_use():
    with pytest.raises(InputError, match=r'make_policy\("has", env\)'):
        HASReference(gym.make(TABLES_ID, scenarios="paper-1"))
    with pytest.raises(InputError, match="wrapper must be a function"):
        gym.make(MULTI_ID, scenarios="paper-1", wrapper="StateReward")
