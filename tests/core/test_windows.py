import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import instance_of, scenarios, seeds
from traces import FROM_B, TO_A, played, table, windows

from baselines.online.registry import RULES, rule_schedule
from terminal_env import YardTruckDispatchEnv, check_schedule, load_scenario

FIRST_JOB_RULES = ["has", "nearest", "dedicated", "single-cycle"]


def legal(step):
    return np.flatnonzero(step[-1]["action_mask"]).tolist()


def test_the_traced_windows():
    schedule, steps = played(windows(dispatch_window=2, quay_window=2), [TO_A, FROM_B, TO_A])
    assert [legal(step) for step in steps] == [[TO_A, FROM_B], [FROM_B], [TO_A], []]
    assert table(schedule) == [
        [2, 1, 0, 0, 0, 100, 150, 150, 180],
        [1, 2, 0, 70, 70, 100, 170, 170, 270],
        [3, 1, 180, 230, 270, 370, 420, 420, 450],
    ]


def test_a_skipping_truck_waits_without_a_quay_window():
    assert table(played(windows(dispatch_window=2), [TO_A, FROM_B, TO_A])[0]) == [
        [2, 1, 0, 0, 270, 370, 420, 420, 450],
        [1, 2, 0, 70, 70, 100, 170, 170, 270],
        [3, 2, 270, 270, 370, 470, 520, 520, 550],
    ]


def test_max_ahead_makes_a_truck_wait_for_work():
    assert table(played(windows(dispatch_window=2, max_ahead=1), [FROM_B, TO_A, TO_A])[0]) == [
        [1, 1, 0, 70, 70, 100, 170, 170, 270],
        [2, 2, 170, 170, 270, 370, 420, 420, 450],
        [3, 1, 270, 270, 370, 470, 520, 520, 550],
    ]


def test_a_single_truck_may_never_skip():
    assert legal(YardTruckDispatchEnv(windows(dispatch_window=3, trucks=1)).reset(seed=0)) == [FROM_B]


@pytest.mark.parametrize("handover", ["held", "instant"])
@pytest.mark.parametrize("trucks", [1, 2, 3, 9])
def test_always_skipping_as_far_as_possible_ends(trucks, handover):
    keys = {"trucks": trucks, "handover": handover, "dispatch_window": 8, "inbound": 60, "outbound": 60}
    env = YardTruckDispatchEnv("work-list", strict=True, **keys)
    observation, info = env.reset(seed=0)
    for _ in range(120):
        deepest = np.where(info["action_mask"], observation["route_depth"], 2).argmin()
        observation, _, ended, _, info = env.step(deepest)
    rows = env.schedule().rows
    assert ended and check_schedule(env.schedule()) == []
    skipped = [(np.diff(rows["job"][rows["quay_crane"] == quay]) < 0).any() for quay in range(4)]
    assert any(skipped) == (trucks > 1)


def assert_same_schedules(name, narrow, wide, seed):
    rows = [rule_schedule(RULES[name], instance_of(scenario, seed)).rows for scenario in (narrow, wide)]
    np.testing.assert_array_equal(*rows)


@given(scenarios(real=True).filter(lambda s: s.jobs or s.work_lists), seeds, st.sampled_from(FIRST_JOB_RULES))
def test_a_wider_dispatch_window_changes_no_reference(scenario, seed, name):
    assert_same_schedules(name, *(load_scenario(scenario, dispatch_window=k) for k in (1, 5)), seed)


@pytest.mark.parametrize("name", FIRST_JOB_RULES)
@pytest.mark.parametrize("preset", ["work-list", "berth"])
def test_nor_on_the_presets(preset, name):
    assert_same_schedules(name, *(load_scenario(preset, dispatch_window=k) for k in (1, 4)), 0)
