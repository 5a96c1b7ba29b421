"""`examples/plain_rule.py` shows that the plain track holds enough to dispatch as well as `pooled`."""

import runpy
from types import SimpleNamespace

import gymnasium as gym
import pytest
from hypothesis import given, settings
from support import NEUTRAL_ID, ROOT, scenarios, seeds

from terminal_env.tables.columns import PLAIN_TABLES

PATH = ROOT / "examples/plain_rule.py"
example = SimpleNamespace(**runpy.run_path(str(PATH)))


def test_it_comes_within_two_percent_of_pooled_and_needs_its_urgency_for_that():
    def change_pct(rule, scenario):
        """The group `days` plays all its days in one batch, which is quicker than the script's way."""
        return example.against_pooled(rule, [scenario], episodes=24)[0]

    without_urgency = example.PlainRule(example.WEIGHTS | {"urgency": 0})
    lean_pct = change_pct(example.plain_rule, "berth-lean")
    assert lean_pct < 2
    assert change_pct(without_urgency, "berth-lean") > lean_pct + 1
    assert change_pct(example.plain_rule, "days") < 2 < change_pct(without_urgency, "days")


@pytest.mark.parametrize("scenario", ["berth-lean", "day-1", "day-9"])
def test_its_urgency_is_the_price_that_the_plain_track_hides(scenario):
    envs = gym.make_vec(
        NEUTRAL_ID,
        4,
        scenarios=scenario,
        tables=PLAIN_TABLES,
    )
    observation, _ = envs.reset(seed=0)
    errors = []
    for _ in range(300):
        cranes = example.columns(observation, "cranes")
        move_s = (cranes["inbound_move_s"] + cranes["outbound_move_s"]) / 2
        errors.append(abs(example.urgency(observation, move_s) - cranes["price"]).max())
        observation, *_ = envs.step(example.plain_rule(observation))
    assert max(errors) < 0.03


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=30)
@given(scenarios(real=True), seeds)
def test_it_plays_any_scenario_legally_and_alike_in_any_order_of_rows(scenario, seed):
    played = []
    for order in ("shuffled", "ranked"):
        envs = gym.make_vec(NEUTRAL_ID, 2, scenarios=scenario, track="plain", order=order)
        (observation, info), ended, routes = envs.reset(seed=seed), [False], []
        while not ended[0]:
            rows = example.plain_rule(observation)
            assert info["action_mask"][[0, 1], rows].all()
            routes.append(info["routes"][[0, 1], rows].tolist())
            observation, _, ended, _, info = envs.step(rows)
        assert example.plain_rule(observation).tolist() == [0, 0]  # a batch shows ended episodes too
        played.append(routes)
    assert played[0] == played[1]


def test_it_decides_for_each_terminal_of_a_batch_alone():
    envs = gym.make_vec(NEUTRAL_ID, 6, scenarios=["paper-1", "berth-lean", "mix-days"], track="plain")
    observation, _ = envs.reset(seed=0)
    rule = example.plain_rule
    for _ in range(40):
        rows = rule(observation)
        alone = [rule({name: table[[env]] for name, table in observation.items()})[0] for env in range(6)]
        assert rows.tolist() == alone
        observation, *_ = envs.step(rows)


def test_the_benchmark_plays_it_on_the_plain_track(command):
    printed = command("benchmark --suite standard:paper-1 --track plain --policy", f"{PATH}:plain_rule").out
    assert "5 instances" in printed
