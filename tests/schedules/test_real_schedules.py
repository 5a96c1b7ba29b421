"""The checker, the CSV and the bound, with windows, vessels and the inside of blocks."""

import copy
import csv
import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import instance_of, play_randomly, scenarios, seeds
from traces import FROM_B, TO_A, YARD_SEED, played, small, vessels, windows, yard, yard_episode

from baselines.online.has import HAS
from baselines.online.registry import rule_schedule
from terminal_env import Job, Schedule, YardTruckDispatchEnv, check_schedule, load_scenario, lower_bound
from terminal_env.schedules.schedule import NUMBERS, TIMES


def faults(schedule, scenario=None, seed=0, offline=False):
    instance = instance_of(scenario, seed) if scenario else schedule.instance
    return " ".join(check_schedule(Schedule(instance, schedule.rows, offline)))


def csv_rows(schedule, path):
    schedule.to_csv(path)
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@given(scenarios(real=True), seeds)
def test_a_schedule_passes_with_five_decimals_and_as_an_offline_one(scenario, seed):
    schedule = play_randomly(scenario, seed)[0].schedule()
    metrics = schedule.metrics()
    for column in TIMES:
        schedule.rows[column] = [float(f"{time_s:.5f}") for time_s in schedule.rows[column]]
    assert faults(schedule) == faults(schedule, offline=True) == ""
    assert schedule.metrics()["gate_wait_s"] == pytest.approx(metrics["gate_wait_s"], abs=1e-4)


@pytest.mark.parametrize("handover", ["held", "instant"])
def test_ports_csv_passes_when_it_is_read_back(handover, tmp_path):
    schedule = rule_schedule(HAS, instance_of(load_scenario("port", handover=handover), 0))
    lines = csv_rows(schedule, tmp_path / "s.csv")
    for column in TIMES:
        schedule.rows[column] = [float(line[column]) for line in lines]
    assert faults(schedule) == "" and list(lines[0]) == [*NUMBERS, *TIMES, "vessel", "bay", "boxes"]


def test_the_csv_has_only_the_columns_in_use(tmp_path):
    def extras(schedule):
        return [dict(list(line.items())[12:]) for line in csv_rows(schedule, tmp_path / "s.csv")]

    assert extras(played(windows(dispatch_window=2), [TO_A, FROM_B, TO_A])[0]) == [{}] * 3
    assert extras(played(vessels(), [TO_A, FROM_B])[0]) == [{"vessel": "Ada"}, {"vessel": "Bo"}]
    assert extras(yard_episode()[0])[:2] == [{"bay": "6", "boxes": "2"}, {"bay": "4", "boxes": "1"}]
    formula = small([Job("1", "inbound", "QC", "A")], vessels={"=1+1": 0})
    assert extras(played(formula, [TO_A])[0]) == [{"vessel": "'=1+1"}]


@given(
    scenarios(real=True), seeds, st.sampled_from(TIMES), st.sampled_from([-0.37, 0.37]), st.integers(0, 99)
)
def test_any_shifted_time_is_caught_in_a_real_terminal(scenario, seed, column, shift_s, row):
    schedule = play_randomly(scenario, seed)[0].schedule()
    schedule.rows[column][row % len(schedule.rows)] += shift_s
    assert faults(schedule)


@pytest.mark.parametrize(
    ("played_with", "checked_with", "words", "binds_offline"),
    [
        ({"dispatch_window": 8}, {"dispatch_window": 2}, "ahead of its turn", True),
        ({}, {"dispatch_window": 1}, "ahead of its turn", True),
        ({}, {"max_ahead": 5}, "max_ahead", True),
        ({"quay_window": 3}, {}, "beyond quay_window", True),
        ({}, {"quay_window": 1}, "out of list order", True),
        ({"lead_s": 900}, {}, "before its vessel's jobs open", True),
        ({"quay_order": "arrival"}, {"quay_window": 10}, "earlier vessel", True),
        ({}, {"blocks": {"gantry_mps": 1.6}}, "gantry drive", True),
        ({}, {"blocks": {"rehandle_s": 59}}, "rehandles", True),
        ({"blocks": {"gate_per_hour": 0}}, {}, "still serving a road truck", True),
        ({"max_ahead": 5}, {}, "stood idle", False),
        ({"lead_s": 0}, {}, "stood idle", False),
        ({"quay_window": 1}, {}, "free crane keeps it waiting", False),
        ({"quay_window": 1}, {}, "before a truck that came earlier", False),
        ({}, {"quay_order": "arrival"}, "before a truck that came earlier", False),
    ],
    ids=str,
)
def test_a_schedule_for_other_keys_is_caught(played_with, checked_with, words, binds_offline):
    calls = {"berths": 2, "per_berth": 2, "first_arrival_s": [400, 900], "gap_s": [1500, 2500]}
    base = load_scenario("berth", inbound=100, outbound=100, calls=calls)
    schedule = play_randomly(load_scenario(base, **played_with), 0)[0].schedule()
    checked = load_scenario(base, **checked_with)
    assert words in faults(schedule, checked)
    offline = faults(schedule, checked, offline=True)
    assert words in offline if binds_offline else offline == ""


@pytest.mark.parametrize("offline", [False, True])
def test_an_early_quay_move_is_caught(offline):
    schedule = played(vessels(), [TO_A, FROM_B])[0]
    schedule.rows["sink_start_s"][1], schedule.rows["sink_end_s"][1] = 499, 599
    assert faults(schedule, offline=offline) == "job 2: its quay move starts before its vessel arrives"


def test_a_road_truck_may_not_go_before_a_waiting_yard_truck():
    schedule = yard_episode()[0]
    for column in TIMES[2:]:  # job 3 lets the second road truck pass, and the gantry drives there and back
        schedule.rows[column][2] += 98 if column == "source_start_s" else 106
    assert "gantry drive" in faults(schedule, offline=True)
    assert "gantry drive" in faults(yard_episode()[0], yard(gate_per_hour=0), YARD_SEED)


def test_a_masked_skip_is_caught():
    jobs = [Job("1", "outbound", "QC", "B"), Job("2", "inbound", "QC", "A")]
    keys = {"dispatch_window": 2, "quay_window": 2, "trucks": 1}
    schedule = played(small(jobs[::-1], **keys), [TO_A, FROM_B])[0]
    schedule.rows["job"] = 1, 0
    assert "which is masked" in faults(schedule, small(jobs, **keys))
    assert faults(schedule, small(jobs, **keys), offline=True) == ""


def test_a_route_must_take_the_first_job_that_fits():
    schedule = played(windows(dispatch_window=3, quay_window=3), [TO_A, FROM_B, TO_A])[0]
    schedule.rows["job"] = 2, 0, 1
    assert "job 3: its route fits an earlier job" in faults(schedule)


def test_waiting_trucks_must_go_in_order_of_number():
    schedule = played(small([Job("1", "inbound", "QC", "A")], vessels={"v": 900}, trucks=2), [TO_A])[0]
    schedule.rows["truck"] = 1
    assert "lower number" in faults(schedule) and faults(schedule, offline=True) == ""


def best_objective_s(env, snapshot):
    found_s = []
    for action in np.flatnonzero(env.restore(snapshot)[1]["action_mask"]):
        env.restore(snapshot)
        ended = env.step(action)[2]
        found_s.append(env.schedule().objective_s if ended else best_objective_s(env, env.snapshot()))
    return min(found_s)


@given(scenarios(most_jobs=4, real=True), seeds)
def test_no_sequence_of_actions_beats_the_bound(scenario, seed):
    env = YardTruckDispatchEnv(scenario)
    env.reset(seed=seed)
    assert lower_bound(instance_of(scenario, seed)) <= best_objective_s(env, copy.deepcopy(env.snapshot()))


@pytest.mark.parametrize("objective", ["makespan", "vessel_time"])
def test_the_bound_is_reached_where_only_the_quay_matters(objective):
    jobs = [dataclasses.replace(Job(str(n), "inbound", "QC", "A"), vessel="aab"[n // 3]) for n in range(9)]
    stoppages = [{"cranes": "QC", "start_s": 450, "duration_s": 70}]
    scenario = small(jobs, vessels={"a": 100, "b": 200}, trucks=4, objective=objective, stoppages=stoppages)
    schedule = rule_schedule(HAS, instance_of(scenario, 0))
    assert lower_bound(schedule.instance) == pytest.approx(schedule.objective_s)
    assert schedule.objective_s == {"makespan": 1150, "vessel_time": (670 + 870) / 2}[objective]


def test_the_bound_knows_that_vessels_share_the_trucks():
    scenario = load_scenario("port", trucks=4, inbound=300, outbound=300)
    schedule = rule_schedule(HAS, instance_of(scenario, 0))
    ample_s = lower_bound(instance_of(load_scenario(scenario, trucks=44), 0))
    assert 2 * ample_s < lower_bound(schedule.instance) < schedule.objective_s


@given(
    scenarios(real=True).filter(lambda scenario: scenario.jobs or scenario.work_lists),
    seeds,
    st.sampled_from(["dispatch_window", "max_ahead", "lead_s"]),
    st.integers(1, 4),
)
def test_a_schedule_passes_only_if_its_routes_would_give_it(scenario, seed, key, value):
    # quay_window is left out: the checker lets trucks that reach a crane at one instant go in any order.
    scenario = load_scenario(scenario, travel_noise=0.3, blocks={"rehandles": 0.1})
    env, actions, _ = play_randomly(scenario, seed)
    rows, other = env.schedule().rows, YardTruckDispatchEnv(scenario, **{key: value})
    other.reset(seed=seed)
    for action in actions:
        other.step(action)
    same = np.allclose(rows.tolist(), other.schedule().rows.tolist(), rtol=0, atol=1e-6)
    assert same == (faults(env.schedule(), other.scenario, seed) == "")
