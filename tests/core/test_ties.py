"""Moves of no length, several of which can begin and end at one instant."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import instance_of, play_randomly, seeds
from test_simulator import assert_matches_simpy

from baselines.online.has import HAS
from baselines.online.registry import rule_schedule
from terminal_env import Crane, Job, Scenario, Schedule, check_schedule

CRANES = [Crane("QC", "quay", 0, 0), Crane("A", "yard", 0, 200), Crane("B", "yard", 400, 200)]


@st.composite
def quick_lifts(draw):
    vessels = draw(st.sampled_from([[None], ["a", "b"], ["a", "b", "c"]]))
    jobs = [
        Job(
            f"J{number}",
            draw(st.sampled_from(["inbound", "outbound"])),
            "QC",
            draw(st.sampled_from(["A", "B"])),
            quay_s=draw(st.sampled_from([0, 0, 0, 50])),
            yard_s=draw(st.sampled_from([0, 0, 50])),
            vessel=draw(st.sampled_from(vessels)),
        )
        for number in range(draw(st.integers(3, 10)))
    ]
    named = sorted({job.vessel for job in jobs if job.vessel})
    stoppage = {"cranes": draw(st.sampled_from(["quay", "yard"])), "start_s": [0, 300], "duration_s": 100}
    return Scenario(
        cranes=CRANES,
        jobs=jobs,
        vessels={name: draw(st.sampled_from([0, 50, 100, 200])) for name in named} or None,
        stoppages=draw(st.sampled_from([[], [], [stoppage]])),
        trucks=draw(st.integers(2, 6)),
        handover=draw(st.sampled_from(["held", "instant"])),
        quay_order=draw(st.sampled_from(["strict", "arrival"])),
        dispatch_window=draw(st.sampled_from([1, 4])),
        quay_window=draw(st.sampled_from([1, 2, 3])),
        max_ahead=draw(st.sampled_from([None, 2, 4])),
    )


@settings(max_examples=3 * settings().max_examples)
@given(quick_lifts(), seeds)
def test_the_simulator_the_checker_and_the_metrics_break_ties_alike(scenario, seed):
    env, _, steps = play_randomly(scenario, seed)
    schedule, info = env.schedule(), steps[-1][-1]
    assert check_schedule(schedule) == []
    assert schedule.metrics() == pytest.approx({key: info[key] for key in schedule.metrics()}, abs=1e-6)
    assert_matches_simpy(scenario, seed)


def test_a_truck_that_came_early_waits_for_the_window_behind_moves_of_no_length():
    work = [("outbound", "B", 180), ("inbound", "B", 60), ("inbound", "A", 0), ("outbound", "A", 0)]
    work += [("inbound", "A", 0), ("inbound", "B", 0)]
    jobs = [Job(f"J{n}", way, "QC", block, quay_s) for n, (way, block, quay_s) in enumerate(work)]
    scenario = Scenario(cranes=CRANES, jobs=jobs, trucks=5, dispatch_window=4, max_ahead=10, quay_window=2)
    assert check_schedule(rule_schedule(HAS, instance_of(scenario, 0))) == []


def test_a_crane_that_waits_before_a_move_of_no_length_is_still_a_fault():
    jobs = [Job(name, "inbound", "QC", "A", quay_s=0, yard_s=30) for name in "ab"]
    schedule = rule_schedule(HAS, instance_of(Scenario(cranes=CRANES, jobs=jobs, quay_window=2), 0))
    rows = schedule.rows.copy()
    for column in ("source_start_s", "source_end_s", "sink_arrival_s", "sink_start_s", "sink_end_s"):
        rows[column] += 5
    assert "a free crane keeps it waiting" in check_schedule(Schedule(schedule.instance, rows))[0]


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_tied_moves_for_two_vessels_count_from_the_earlier_arrival(order):
    """Both trucks reach the quay at 130 s, with a box each."""
    jobs = [Job(name, "outbound", "QC", "A", quay_s=0, yard_s=0, vessel=name) for name in order]
    cranes = [CRANES[0], Crane("A", "yard", 0, 260)]
    scenario = Scenario(cranes=cranes, jobs=jobs, vessels={"a": 10, "b": 100}, quay_order="arrival")
    env, _, steps = play_randomly(scenario, 0)
    assert np.all(env.schedule().rows["sink_end_s"] == 130)
    for metrics in (steps[-1][-1], env.schedule().metrics()):
        assert metrics["boxes_per_quay_hour"] == pytest.approx(2 * 3600 / 120)
