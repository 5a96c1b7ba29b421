import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, instance_of, play_randomly, scenarios, seeds

from baselines.online.has import HAS
from baselines.online.registry import rule_schedule
from terminal_env import Schedule, check_schedule, load_scenario, lower_bound
from terminal_env.schedules.schedule import TIMES


def schedule_of(name="paper-1", **keys):
    return rule_schedule(HAS, instance_of(load_scenario(name, **keys), 0))


@given(scenarios(), seeds, st.sampled_from(TIMES), st.sampled_from([-0.37, 0.37]), st.integers(0, 99))
def test_any_shifted_time_is_caught(scenario, seed, column, shift_s, row):
    schedule = play_randomly(scenario, seed)[0].schedule()
    schedule.rows[column][row % len(schedule.rows)] += shift_s
    assert check_schedule(schedule)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("job", 1, "exactly once"),
        ("truck", 4, "no such truck"),
        ("truck", 1, "still busy"),
        ("quay_crane", 1, "wrong crane"),
        ("quay_crane", -1, "no such quay_crane"),
        ("yard_crane", 5, "may not take it"),
        ("yard_crane", 3, "quota"),
        ("direction", 1, "direction"),
        ("sink_end_s", np.nan, "not finite"),
    ],
)
def test_a_spoiled_row_is_named(column, value, words):
    schedule = schedule_of()
    schedule.rows[column][0] = value
    assert words in " ".join(check_schedule(schedule))


def test_a_missing_job_is_caught():
    schedule = schedule_of()
    assert "exactly once" in check_schedule(Schedule(schedule.instance, schedule.rows[:-1]))[0]


@pytest.mark.parametrize(
    ("played", "checked", "words"),
    [
        ({"handover": "instant"}, {"handover": "held"}, "before its truck is ready"),
        ({"quay_order": "arrival"}, {"quay_order": "strict"}, "out of list order"),
        ({"quay_order": "strict"}, {"quay_order": "arrival"}, "later truck is served before it"),
        ({}, {"stoppages": [{"cranes": "quay", "start_s": 500, "duration_s": 400}]}, "stopped"),
    ],
)
def test_a_schedule_for_other_rules_is_caught(played, checked, words):
    schedule = Schedule(schedule_of("work-list", **checked).instance, schedule_of("work-list", **played).rows)
    assert words in " ".join(check_schedule(schedule))


def test_only_an_offline_schedule_may_wait_on_purpose():
    schedule = schedule_of()
    for column in TIMES:
        schedule.rows[column] += 50
    assert "stood idle" in check_schedule(schedule)[0]
    assert check_schedule(dataclasses.replace(schedule, offline=True)) == []


@pytest.mark.parametrize("module", ["checker", "crane_checks", "list_checks", "blocks"])
def test_the_checker_imports_nothing_of_the_simulator(module):
    assert "terminal_env.core" not in (ROOT / f"terminal_env/schedules/{module}.py").read_text()


@pytest.mark.parametrize("handover", ["held", "instant"])
def test_the_bound_is_reached_by_a_single_job(handover):
    schedule = schedule_of("default", inbound=1, outbound=0, handover=handover)
    assert lower_bound(schedule.instance) == pytest.approx(schedule.makespan_s)


def test_the_bound_counts_whole_jobs_per_truck():
    # Three jobs of 10 + 500 + 10 s on two trucks: one must do two, and drive back between them.
    keys = {
        "quay_cranes": 1,
        "yard_cranes": 2,
        "trucks": 2,
        "inbound": 3,
        "outbound": 0,
        "handling": {"quay": 10, "yard": 10},
    }
    schedule = schedule_of("default", travel=[[0, 500, 500], [500, 0, 1], [500, 1, 0]], **keys)
    assert lower_bound(schedule.instance) == pytest.approx(1540) == schedule.makespan_s
