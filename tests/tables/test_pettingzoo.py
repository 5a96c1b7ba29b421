"""The view in which each truck is an agent."""

import copy
import importlib
import pickle
import sys
import warnings
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from pettingzoo.test import api_test, seed_test

from terminal_env import TABLE_COLUMNS, InputError, check_schedule, load_scenario
from terminal_env.pettingzoo import env

ID = "terminal_env:YardTruckDispatchTables-v1"
SHORT = {"inbound": 12, "outbound": 12}
KINDS = {
    "fixed": {"scenarios": "berth-lean", **SHORT},
    "list": {"scenarios": ["paper-1", "paper-3", "disrupted"], **SHORT},
    "mix": {"scenarios": "mix-days"},
}
every_kind = pytest.mark.parametrize("kind", KINDS)
both_tracks = pytest.mark.parametrize("track", ["features", "plain"])


def any_fleet(generator):
    return load_scenario("paper-1", trucks=int(generator.integers(2, 6)))


def play(trucks):
    """Takes row 0 to the end. Gives each turn's agent, reward, termination and info."""
    turns = []
    for agent in trucks.agent_iter():
        _, reward, terminated, _, info = trucks.last()
        turns.append((agent, reward, terminated, info))
        trucks.step(None if terminated else 0)
    return turns


@every_kind
@both_tracks
def test_it_passes_pettingzoos_own_tests(kind, track):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "reset options have no effect")  # api_test passes some
        # Older versions warn of any dictionary, though their own games put the mask in one.
        warnings.filterwarnings("ignore", "Observation (is not a NumPy array|space for each agent probably)")
        api_test(env(track=track, **KINDS[kind]), num_cycles=30)
        seed_test(lambda: env(track=track, **KINDS[kind]), num_cycles=30)


@every_kind
@both_tracks
def test_the_episodes_are_those_of_the_gymnasium_environment(kind, track):
    trucks, single = env(track=track, **KINDS[kind]), gym.make(ID, track=track, **KINDS[kind])
    generator = np.random.default_rng(0)
    for seed in (3, None):
        trucks.reset(seed=seed)
        (tables, info), ended = single.reset(seed=seed), False
        assert trucks.num_agents == single.unwrapped.current_scenario.trucks
        while not ended:
            observation, _, terminated, truncated, own_info = trucks.last()
            mask = info.pop("action_mask")
            assert data_equivalence(observation, {"observation": tables, "action_mask": mask}, exact=True)
            assert data_equivalence(own_info, info, exact=True) and not (terminated or truncated)
            row = generator.choice(np.flatnonzero(mask))
            trucks.step(row)
            tables, reward, ended, _, info = single.step(row)
            assert trucks.rewards == dict.fromkeys(trucks.agents, reward)
        assert all(trucks.terminations.values()) and trucks.last()[4]["objective_s"] == info["objective_s"]
        schedule = trucks.gymnasium_env.schedule()
        assert np.array_equal(schedule.rows, single.unwrapped.schedule().rows)
        assert check_schedule(schedule) == []


def test_the_deciding_truck_has_the_turn_and_alone_has_legal_rows():
    trucks = env("berth-lean", track="plain", inbound=30, outbound=30)
    trucks.reset(seed=1)
    for agent in trucks.agent_iter():
        observation, _, terminated, _, _ = trucks.last()
        with_rows = [each for each in trucks.agents if trucks.observe(each)["action_mask"].any()]
        assert with_rows == ([] if terminated else [agent])
        if not terminated:
            deciding = observation["observation"]["trucks"][:, TABLE_COLUMNS["trucks"].index("deciding")]
            assert agent == f"truck_{deciding.argmax()}"
            assert trucks.gymnasium_env.state().deciding_truck == f"YT{deciding.argmax() + 1}"
        trucks.step(None if terminated else 0)


@pytest.mark.parametrize(("fleet", "without_a_job"), [(3, 0), (25, 5)])
def test_each_truck_collects_the_whole_return_even_without_a_job(fleet, without_a_job):
    trucks = env("paper-1", trucks=fleet, reward={"elapsed_s": 1})
    trucks.reset(seed=0)
    turns, returns = play(trucks), Counter()
    for agent, reward, _, _ in turns:
        returns[agent] += reward
    makespan_s = turns[-1][3]["makespan_s"]
    assert returns == pytest.approx(dict.fromkeys(trucks.possible_agents, -makespan_s / 100))
    assert [agent for agent, _, terminated, _ in turns if terminated] == trucks.possible_agents
    assert len({agent for agent, _, terminated, _ in turns if not terminated}) == fleet - without_a_job
    assert trucks.agents == []


@pytest.mark.parametrize(
    ("arguments", "fleet"),
    [
        ({}, load_scenario("berth").trucks),
        ({"scenarios": ["paper-1", "berth-lean"]}, load_scenario("berth-lean").trucks),
        ({"scenarios": ["paper-1", "mix-days"]}, 39),
        ({"scenarios": "mix-days", "trucks": 9}, 9),
        ({"scenarios": any_fleet, "table_sizes": {"trucks": 5, "options": 8}}, 5),
        ({"scenarios": {"scenarios": "paper-1", "trucks": 7}}, 7),  # as RLlib passes its env_config
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_possible_agents_are_the_largest_fleet(arguments, fleet):
    trucks = env(**arguments)
    assert trucks.possible_agents == [f"truck_{number}" for number in range(fleet)]
    assert trucks.action_space("truck_0").table_settings["order"] == "shuffled"
    assert trucks.action_space("truck_0") is not trucks.action_space("truck_1")


def test_a_function_needs_enough_possible_agents():
    with pytest.raises(InputError, match="add the largest fleet to table_sizes"):
        env(any_fleet, table_sizes={"options": 8})
    trucks = env(any_fleet, table_sizes={"options": 8, "trucks": 1})
    with pytest.raises(InputError, match="there are 1 possible agents; give table_sizes 'trucks'"):
        trucks.reset(seed=0)
    assert trucks.agents == []


@pytest.mark.parametrize("action", [None, 99, 1.5])
def test_a_refused_action_changes_nothing(action):
    trucks = env("paper-1")
    trucks.reset(seed=0)
    while not trucks.last()[1]:
        trucks.step(0)
    before = trucks.agent_selection, copy.deepcopy(trucks.last())
    with pytest.raises(InputError, match="out of range"):
        trucks.step(action)
    assert data_equivalence((trucks.agent_selection, trucks.last()), before, exact=True)


def test_a_copy_goes_on_alike():
    trucks = env("paper-1")
    trucks.reset(seed=0)
    trucks.step(1)
    other = pickle.loads(pickle.dumps(trucks))
    assert data_equivalence(play(other), play(trucks), exact=True)


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_it_renders_as_the_gymnasium_environment_does(mode):
    trucks, single = env("paper-1", render_mode=mode), gym.make(ID, scenarios="paper-1", render_mode=mode)
    for each in (trucks, single):
        each.reset(seed=0)
        each.step(0)
    assert trucks.render_mode == mode and mode in trucks.metadata["render_modes"]
    assert len(trucks.render()) and np.array_equal(trucks.render(), single.render())
    trucks.close()


def test_without_the_library_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    monkeypatch.delitem(sys.modules, "terminal_env.pettingzoo")
    with pytest.raises(ImportError, match=r'pip install "\.\[multi-agent\]"'):
        importlib.import_module("terminal_env.pettingzoo")
