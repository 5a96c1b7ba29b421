"""Users' own rules and rewards, and training across sizes."""

import json
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize
from support import ENV_ID, ROOT

from agents import Dispatcher
from baselines import compare
from terminal_env import CandidateRoutes, InputError, StateReward, TerminalState, load_scenario

MULTI_ID = "terminal_env:YardTruckDispatchMulti-v0"


def by_option(state):
    return state.options[-1]


def by_action(now: TerminalState):
    return now.options[-1].action


def by_route(state, place=-1):
    option = state.options[place]
    return option.direction, option.quay_crane, option.yard_crane


def by_mask(observation, action_masks):
    return np.flatnonzero(action_masks)[-1]


def test_a_rule_may_return_an_option_an_action_or_a_route():
    env = gym.make(ENV_ID, scenario="paper-1")
    results = [compare(rule, env, episodes=2) for rule in (by_mask, by_option, by_action, by_route)]
    assert results == results[:1] * 4


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda state: None, "must return one of"),
        (lambda state: 10**6, "not legal now"),
        (lambda s: s.options[0], "name its parameter state"),
    ],
)
def test_a_rules_wrong_answer_is_refused(rule, words):
    with pytest.raises(InputError, match=words):
        compare(rule, gym.make(ENV_ID, scenario="paper-1"), episodes=1)


def test_a_rule_on_the_command_line(command):
    policy = f"{ROOT}/examples/own_rule.py:short_trips"
    command("benchmark --episodes 2 --json b.json --policy", policy)
    assert json.loads(Path("b.json").read_text())["results"][-1]["vs_has_pct"] < 0
    Path("rule.py").write_text("def first(s):\n    return s.options[0]")
    assert "name its parameter state" in command("run --policy rule.py:first", status=2).errors[0]


def total_reward(env, seed=0):
    env.reset(seed=seed)
    total, ended = 0.0, False
    while not ended:
        _, reward, ended, _, info = env.step(0)  # often masked
        total += reward
    return total, info


def test_rewards_in_seconds_add_up_to_the_metrics():
    env = gym.make(ENV_ID, scenario="work-list", inbound=15, outbound=15)
    total, info = total_reward(StateReward(env, lambda before, after: before.now_s - after.now_s))
    assert total == pytest.approx(-info["makespan_s"])
    total, info = total_reward(StateReward(env, lambda before, option, after: option.empty_s))
    assert info["illegal_actions"] and total / 30 == pytest.approx(info["empty_s_per_job"], abs=0.05)


def test_a_wrong_reward_is_refused():
    env = gym.make(ENV_ID, scenario="paper-1")
    with pytest.raises(InputError, match="function of"):
        StateReward(env, lambda state: 0)
    with pytest.raises(InputError, match="finite"):
        total_reward(StateReward(env, lambda before, after: float("nan")))


@pytest.mark.parametrize(("kind", "columns"), [(True, 40), ("extended", 80)])
def test_candidates_show_their_routes_features(kind, columns):
    keys = {"scenario": "berth", "inbound": 15, "outbound": 15, "route_features": kind, "strict": True}
    plain, wrapped = gym.make(ENV_ID, **keys), CandidateRoutes(gym.make(ENV_ID, **keys), 5)
    (observation, info), (shown, offer), ended = plain.reset(seed=0), wrapped.reset(seed=0), False
    while not ended:
        # The plain features do not show a skip, so only each list's first job is offered.
        offered = info["action_mask"] * (kind == "extended" or observation["route_depth"] == 1)
        count = min(offered.sum(), 5)
        assert offered[offer["candidates"][:count]].all()
        assert (
            wrapped.action_masks().tolist()
            == offer["action_mask"].tolist()
            == [1] * count + [0] * (5 - count)
        )
        rows = observation["route_features"].reshape(-1, columns)[offer["candidates"][:count]]
        assert shown.tolist() == [*rows.ravel(), *[0] * columns * (5 - count)]
        observation, reward, ended, _, info = plain.step(offer["candidates"][count - 1])
        shown, same_reward, _, _, offer = wrapped.step(count - 1)
        assert reward == same_reward
    assert offer["makespan_s"] == info["makespan_s"]


@pytest.mark.parametrize("kind", [True, "extended"])
def test_the_first_candidate_does_not_starve_a_list(kind):
    env = CandidateRoutes(gym.make(ENV_ID, scenario="berth", inbound=100, outbound=100, route_features=kind))
    assert compare(lambda observation: 0, env, episodes=2)["vs_has_pct"] < 5


@pytest.mark.filterwarnings("ignore:.*Box observation space")
@pytest.mark.parametrize("scenarios", ["mix", ["paper-1", "realistic"]])
def test_several_scenarios_conform(scenarios):
    env = gym.make(MULTI_ID, scenarios=scenarios)
    check_env(env.unwrapped, skip_render_check=True)
    names = [env.reset(seed=seed)[1]["scenario"] for seed in (*range(12), *range(12))]
    assert names[:12] == names[12:] and len(set(names)) > 2


def test_each_scenario_gets_the_arguments_and_the_wrapper():
    seconds = partial(StateReward, reward=lambda before, after: before.now_s - after.now_s)
    drawn = [lambda stream: load_scenario("paper-1", inbound=int(stream.integers(1, 9)))]
    env = gym.make(MULTI_ID, scenarios=drawn, wrapper=seconds, trucks=2)
    total, info = total_reward(env)
    assert total == pytest.approx(-info["makespan_s"]) and len(env.unwrapped.state().trucks) == 2


@pytest.mark.parametrize(
    "arguments", [{"scenarios": []}, {"scenario": "mix"}, {"candidates": 0}, {"route_features": False}]
)
def test_wrong_arguments_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        gym.make(MULTI_ID, **arguments)


@pytest.mark.parametrize("kind", [True, "extended"])
def test_one_model_plays_another_size_in_every_way(kind, command):
    sizes = make_vec_env(lambda: gym.make(MULTI_ID, scenarios=["paper-1", "paper-5"], route_features=kind))
    sizes = VecNormalize(sizes) if kind is True else sizes
    model = MaskablePPO("MlpPolicy", sizes, n_steps=64, n_epochs=1, seed=0).learn(64)
    env = gym.make(ENV_ID, scenario="berth", inbound=10, outbound=10, route_features=kind)
    result = compare(model, CandidateRoutes(env), episodes=1)
    assert compare(model, env, episodes=1) == result
    dispatcher = Dispatcher(env.unwrapped.scenario, model)
    assert compare(lambda state: dispatcher.decide(state), env, episodes=1) == result
    with pytest.raises(InputError, match=f"route_features={kind!r}"):
        compare(model, gym.make(ENV_ID), episodes=1)
    if kind == "extended":
        model.save("model.zip")
        Path("load.py").write_text(
            "from sb3_contrib import MaskablePPO\nmodel = MaskablePPO.load('model.zip')"
        )
        line = "benchmark --scenario berth --set inbound=10 outbound=10 --episodes 1 --json b.json"
        command(line, "--policy", "load.py:model")
        assert json.loads(Path("b.json").read_text())["results"][-1]["objective_s"] == result["objective_s"]
