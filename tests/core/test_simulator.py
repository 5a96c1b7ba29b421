import re

import numpy as np
import pytest
import simpy_model
from hypothesis import given, settings
from support import ROOT, instance_of, play_randomly, scenarios, seeds

from baselines.online.has import HAS
from baselines.online.registry import rule_schedule
from terminal_env import Crane, Job, Scenario, check_schedule, load_scenario, lower_bound
from terminal_env.scenario.yard import Blocks


def assert_matches_simpy(scenario, seed):
    env, actions, steps = play_randomly(scenario, seed)
    schedule, masks = env.schedule(), []
    terminal = simpy_model.Terminal(
        simpy_model.Data(schedule.instance), simpy_model.following(actions, masks)
    )
    rows = terminal.run()
    np.testing.assert_allclose(schedule.rows.tolist(), rows, rtol=0, atol=1e-7)
    assert masks == [np.flatnonzero(step[-1]["action_mask"]).tolist() for step in steps[:-1]]
    assert steps[-1][-1]["gate_wait_s"] == pytest.approx(np.mean(terminal.gate_waits_s or [0]), abs=1e-6)


@given(scenarios(), seeds)
def test_any_actions_give_the_simpy_models_schedule(scenario, seed):
    assert_matches_simpy(scenario, seed)


@settings(max_examples=3 * settings().max_examples)
@given(scenarios(real=True), seeds)
def test_any_actions_give_the_simpy_models_schedule_in_a_real_terminal(scenario, seed):
    assert_matches_simpy(scenario, seed)


@pytest.mark.parametrize("handover", ["held", "instant"])
@pytest.mark.parametrize(
    "keys",
    [
        {"scenario": "berth"},
        {"scenario": "berth-lean", "trucks": 1, "inbound": 40, "outbound": 40},
        {"scenario": "berth-lean", "trucks": 3, "inbound": 80, "outbound": 80, "quay_window": 1},
        {"scenario": "port", "inbound": 300, "outbound": 300},
    ],
    ids=str,
)
def test_the_port_presets_give_the_simpy_models_schedule(keys, handover):
    assert_matches_simpy(load_scenario(**keys, handover=handover), 0)


@pytest.mark.parametrize("handover", ["held", "instant"])
@pytest.mark.parametrize(
    "keys",
    [
        {"trucks": 1},
        {"inbound": 1, "outbound": 0},
        {"inbound": 0, "outbound": 9},
        {"inbound": 9, "outbound": 0},
        {"trucks": 20, "inbound": 2, "outbound": 1},
        {"quay_cranes": 3, "yard_cranes": 5, "trucks": 7, "inbound": 11, "outbound": 13},
    ],
    ids=str,
)
def test_edge_sizes_give_the_simpy_models_schedule(keys, handover):
    assert_matches_simpy(load_scenario("paper-1", handover=handover, **keys), 0)


@given(scenarios() | scenarios(real=True), seeds)
def test_has_chooses_as_the_simpy_models_has(scenario, seed):
    instance = instance_of(scenario, seed)
    rows = simpy_model.Terminal(simpy_model.Data(instance), simpy_model.has).run()
    np.testing.assert_allclose(rule_schedule(HAS, instance).rows.tolist(), rows, rtol=0, atol=1e-7)


@settings(max_examples=3 * settings().max_examples)
@given(scenarios() | scenarios(real=True), seeds)
def test_every_episode_ends_valid_and_above_the_bound(scenario, seed):
    env, actions, steps = play_randomly(scenario, seed)
    schedule, info = env.schedule(), steps[-1][-1]
    assert [step[2] for step in steps[1:]] == [False] * (len(actions) - 1) + [True]
    assert sorted(schedule.rows["job"]) == list(range(len(schedule.instance)))
    assert check_schedule(schedule) == []
    assert lower_bound(schedule.instance) <= schedule.objective_s
    assert schedule.metrics() == pytest.approx({key: info[key] for key in schedule.metrics()}, abs=1e-6)


def test_the_generator_of_terminals_knows_every_key():
    """Or the tests above would pass over a new rule."""
    words = set(re.findall(r"\w+", (ROOT / "tests/support.py").read_text(encoding="utf-8")))
    only_shape_the_site = {"site_m", "speed_mps"}
    assert {*Scenario.model_fields, *Blocks.model_fields} - words <= only_shape_the_site


def traced(**keys):
    """The episode that docs/model.md traces."""
    return Scenario(
        cranes=[Crane("QC", "quay", 0, 0), Crane("A", "import", 0, 200), Crane("B", "export", 80, 200)],
        jobs=[
            Job("1", "inbound", "QC", "A"),
            Job("2", "inbound", "QC", "A"),
            Job("3", "outbound", "QC", "B"),
        ],
        trucks=2,
        handling={"quay": 100, "yard": 30},
        **keys,
    )


@pytest.mark.parametrize(
    ("keys", "times_s"),
    [
        (
            {},
            [
                [0, 0, 0, 100, 150, 150, 180],
                [0, 0, 100, 200, 250, 250, 280],
                [180, 200, 200, 230, 300, 300, 400],
            ],
        ),
        (
            {"handover": "instant"},
            [
                [0, 0, 0, 100, 150, 150, 180],
                [0, 0, 100, 200, 250, 250, 280],
                [150, 170, 150, 180, 250, 250, 350],
            ],
        ),
        (
            {"stoppages": [{"cranes": "QC", "start_s": 50, "duration_s": 25}]},
            [
                [0, 0, 0, 125, 175, 175, 205],
                [0, 0, 125, 225, 275, 275, 305],
                [205, 225, 225, 255, 325, 325, 425],
            ],
        ),
    ],
)
def test_the_traced_episode(keys, times_s):
    schedule = rule_schedule(HAS, instance_of(traced(**keys), 0))
    assert [list(row[5:]) for row in schedule.rows.tolist()] == times_s


def test_the_traced_episodes_metrics():
    metrics = rule_schedule(HAS, instance_of(traced(), 0)).metrics()
    assert metrics == pytest.approx(
        {
            "makespan_s": 400,
            "moves_per_quay_hour": 27,
            "quay_utilization_pct": 75,
            "yard_utilization_pct": 11.25,
            "loaded_travel_pct": 21.25,
            "empty_travel_pct": 2.5,
            "truck_handling_pct": 48.75,
            "truck_waiting_pct": 12.5,
            "truck_parked_pct": 15,
            "dual_cycle_pct": 100,
            "illegal_actions": 0,
            "vessel_time_s": 400,
            "boxes_per_quay_hour": 27,
            "empty_s_per_job": 20 / 3,
            "gate_wait_s": 0,
        }
    )


@pytest.mark.parametrize("name", ["default", "disrupted", "work-list"])
@pytest.mark.parametrize("handover", ["held", "instant"])
def test_the_return_falls_linearly_with_the_makespan(name, handover):
    env, _, _ = play_randomly(load_scenario(name, handover=handover), 0)
    offsets = []
    for policy_seed in range(3):
        env.action_space.seed(policy_seed)
        _, info = env.reset(seed=5)
        total = 0
        while "makespan_s" not in info:
            _, reward, _, _, info = env.step(env.action_space.sample(info["action_mask"]))
            total += reward
        offsets.append(total + info["makespan_s"] / 100)
    assert offsets == pytest.approx([offsets[0]] * 3, abs=1e-6)
