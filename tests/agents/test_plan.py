import numpy as np
import pytest
from hypothesis import given
from support import instance_of, play, scenarios, seeds

from agents import load_agent
from agents.plan.rule import plan_rule
from baselines import make_policy
from baselines.lookup import find_rule
from baselines.online.registry import rule_schedule
from terminal_env import YardTruckDispatchEnv, check_schedule, load_scenario


def rows(rule, scenario, seed=0):
    return rule_schedule(rule, instance_of(scenario, seed)).rows


@given(scenarios(real=True), seeds)
def test_plan_is_legal_everywhere_and_reads_only_the_observation(scenario, seed):
    env = YardTruckDispatchEnv(scenario, strict=True)
    play(env, make_policy("plan", env), seed)
    assert check_schedule(env.schedule()) == []
    np.testing.assert_array_equal(env.schedule().rows, rows(find_rule("plan"), scenario, seed))


@given(scenarios(real=True), seeds)
def test_plan_keeps_to_a_narrower_mask(scenario, seed):
    env, stream = YardTruckDispatchEnv(scenario, strict=True), np.random.default_rng(seed)
    policy, observation = load_agent("plan", env), env.reset(seed=seed)[0]
    while (mask := env.action_masks().copy()).any():
        mask[stream.permutation(np.flatnonzero(mask))[1 : stream.integers(mask.sum()) + 1]] = False
        action = policy.predict(observation, action_masks=mask)[0]
        assert mask[action]
        observation = env.step(action)[0]


@pytest.mark.parametrize(("name", "settings"), [("default", {}), ("berth", {"trust": 0, "width": 1})])
def test_on_quotas_or_without_trust_plan_is_the_agent(name, settings):
    scenario = load_scenario(name)
    np.testing.assert_array_equal(rows(plan_rule(**settings), scenario), rows(find_rule("agent"), scenario))
