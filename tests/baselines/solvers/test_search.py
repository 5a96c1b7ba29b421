import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from support import instance_of, scenarios, seeds

from baselines import solve
from baselines.online.registry import RULES, rule_schedule
from baselines.solvers import search
from terminal_env import YardTruckDispatchEnv, check_schedule, load_scenario, lower_bound


@pytest.fixture(scope="module", autouse=True)
def counted_time():
    """Each look at the clock takes a millisecond, so a search does the same work on any machine."""
    with pytest.MonkeyPatch.context() as patch:
        ticks = itertools.count()
        patch.setattr(search, "now_s", lambda: next(ticks) / 1024)
        yield


@settings(max_examples=100)
@given(scenarios(most_jobs=70) | scenarios(most_jobs=70, real=True), seeds)
def test_a_pass_gives_an_episode_that_a_dispatcher_could_have_played(scenario, seed):
    instance = instance_of(scenario, seed)
    schedule = search._Pass(instance, RULES["random"], 0).run(0.04)
    assert not schedule.offline and check_schedule(schedule) == []
    assert lower_bound(instance) <= schedule.objective_s + 1e-6


def test_it_skips_jobs_and_clearly_beats_its_start():
    scenario = load_scenario("work-list", dispatch_window=4)
    schedule = solve(scenario, method="search", seconds=1, start="tuned-v0").schedule
    assert schedule.objective_s < 0.87 * rule_schedule(RULES["tuned-v0"], schedule.instance).objective_s
    jobs, quays = schedule.rows["job"], schedule.rows["quay_crane"]
    assert (np.diff(jobs[quays == 0]) < 0).any()


def test_it_shortens_vessel_time_from_a_weak_start():
    scenario = load_scenario("port", inbound=180, outbound=180)
    schedule = solve(scenario, method="search", seconds=0.5, start="has").schedule
    assert schedule.objective_s == pytest.approx(schedule.metrics()["vessel_time_s"])
    assert schedule.objective_s < 0.9 * rule_schedule(RULES["has"], schedule.instance).objective_s


def test_it_finds_the_best_sequence_of_a_small_instance():
    scenario = load_scenario(
        "work-list", quay_cranes=2, yard_cranes=3, trucks=3, inbound=2, outbound=3, dispatch_window=3
    )
    env = YardTruckDispatchEnv(scenario)
    env.reset(seed=1)

    def best_s():
        snapshot, found_s = env.snapshot(), []
        for action in np.flatnonzero(env.action_masks()):
            env.restore(snapshot)
            _, _, ended, _, info = env.step(action)
            found_s.append(info["makespan_s"] if ended else best_s())
        return min(found_s)

    found = solve(scenario, seed=1, method="search", seconds=1, start="has").schedule
    assert found.makespan_s == pytest.approx(best_s())


@pytest.mark.parametrize("seconds", [1e-9, 0.01])
def test_without_time_the_rule_finishes_the_episode(seconds):
    schedule = solve("berth-lean", method="search", seconds=seconds).schedule
    assert check_schedule(dataclasses.replace(schedule, offline=False)) == []
    assert schedule.objective_s <= rule_schedule(RULES["tuned"], schedule.instance).objective_s
