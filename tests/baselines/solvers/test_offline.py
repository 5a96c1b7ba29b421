import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import instance_of, scenarios, seeds

from baselines import solve
from baselines.online.registry import RULES, rule_schedule
from baselines.solvers import offline, sequences
from terminal_env import InputError, YardTruckDispatchEnv, check_schedule, load_scenario, lower_bound

ROUNDING_S = 0.02  # a millisecond for each drive and move
SEARCHES_START = "tuned-v1"  # of `tabu` and `genetic`; on work lists, they may well end behind `tuned`


def best_sequence_s(env):
    snapshot, found_s = env.snapshot(), []
    for action in np.flatnonzero(env.action_masks()):
        env.restore(snapshot)
        _, _, ended, _, info = env.step(action)
        found_s.append(info["makespan_s"] if ended else best_sequence_s(env))
    return min(found_s)


@given(scenarios(most_jobs=4, stoppages=False, most_trucks=3), seeds)
def test_bound_exact_best_sequence_and_policies_are_in_order(scenario, seed):
    env, instance = YardTruckDispatchEnv(scenario), instance_of(scenario, seed)
    env.reset(seed=seed)
    best_s, solution = best_sequence_s(env), solve(scenario, seed=seed, method="exact", seconds=30)
    assert solution.optimal and check_schedule(solution.schedule) == []
    assert lower_bound(instance) <= solution.lower_bound_s <= min(solution.schedule.makespan_s, best_s)
    assert solution.schedule.makespan_s <= min(best_s, solution.lower_bound_s) + ROUNDING_S
    assert all(best_s <= rule_schedule(rule, instance).makespan_s for rule in RULES.values())


@given(scenarios(most_jobs=4), seeds)
def test_no_sequence_beats_the_bound_with_stoppages(scenario, seed):
    env = YardTruckDispatchEnv(scenario)
    env.reset(seed=seed)
    assert lower_bound(instance_of(scenario, seed)) <= best_sequence_s(env)


@pytest.mark.parametrize("handover", ["held", "instant"])
def test_exact_proves_ten_jobs(handover):
    solution = solve(
        load_scenario("paper-1", inbound=5, outbound=5, handover=handover), method="exact", seconds=120
    )
    assert solution.optimal and solution.schedule.offline
    assert solution.lower_bound_s == pytest.approx(solution.schedule.makespan_s, abs=0.05)


def searched(scenario, seed, method, ticks):
    """The schedule found by a clock that ticks each time it is read, which is the same on every machine."""
    with mock.patch.object(sequences, "now_s", itertools.count().__next__):
        return solve(scenario, seed=seed, method=method, seconds=ticks).schedule


@settings(max_examples=40)
@given(scenarios() | scenarios(real=True), seeds, st.sampled_from(["tabu", "genetic"]))
def test_a_search_is_valid_and_never_worse_than_has_or_its_start(scenario, seed, method):
    schedule, instance = searched(scenario, seed, method, ticks=200), instance_of(scenario, seed)
    assert check_schedule(schedule) == []
    assert lower_bound(instance) <= schedule.objective_s
    for rule in ("has", SEARCHES_START):
        assert schedule.objective_s <= rule_schedule(RULES[rule], instance).objective_s + 1e-6


@pytest.mark.parametrize("method", ["tabu", "genetic"])
@pytest.mark.parametrize("name", ["default", "work-list"])
def test_a_search_improves_on_its_start_and_goes_on_improving(name, method):
    scenario, instances = load_scenario(name), range(6)
    start_s = [rule_schedule(RULES[SEARCHES_START], instance_of(scenario, n)).objective_s for n in instances]
    short_s = [searched(scenario, n, method, ticks=50).objective_s for n in instances]
    long_s = [searched(scenario, n, method, ticks=1500).objective_s for n in instances]
    assert np.mean(long_s) < 0.98 * np.mean(start_s)
    # The short search ends after the first neighbours or the first generation, which are drawn blindly.
    assert np.mean(long_s) < 0.995 * np.mean(short_s)


def test_exact_takes_twins_and_rehandles():
    keys = {"inbound": 2, "outbound": 3, "trucks": 2, "twin_share": 0.5, "blocks": {"rehandles": 1}}
    scenario = load_scenario("work-list", quay_cranes=2, yard_cranes=3, **keys)
    env, solution = YardTruckDispatchEnv(scenario), solve(scenario, method="exact", seconds=30)
    env.reset(seed=0)
    assert solution.optimal and solution.schedule.makespan_s <= best_sequence_s(env) + ROUNDING_S


def test_exact_without_time_returns_a_valid_schedule():
    solution = solve("paper-4", method="exact", seconds=0.001)
    assert check_schedule(solution.schedule) == [] and solution.lower_bound_s <= solution.schedule.makespan_s


@pytest.mark.parametrize(
    ("scenario", "arguments", "words"),
    [
        ("disrupted", {"method": "exact"}, "does not model breakdowns"),
        ("berth", {"method": "exact"}, "dispatch_window above 1, max_ahead, .* road trucks, which berth has"),
        (load_scenario("paper-1", objective="vessel_time"), {"method": "exact"}, "the objective vessel_time"),
        ("default", {"method": "tabu", "start": "has"}, "start belongs to the method search"),
        ("default", {"method": "search", "start": "rollout"}, "search needs a compiled policy"),
        ("default", {"method": "exact"}, "at most 120 jobs"),
        ("default", {"method": "taboo"}, "did you mean 'tabu'"),
        ("default", {"seconds": float("nan")}, "seconds must be above 0"),
    ],
)
def test_refusals(scenario, arguments, words):
    with pytest.raises(InputError, match=words):
        solve(scenario, **arguments)


def test_exact_refuses_a_key_that_it_has_not_heard_of(monkeypatch):
    monkeypatch.setattr(offline, "keys_in_use", lambda scenario: ["trucks", "ferry_s"])
    with pytest.raises(InputError, match="exact does not model ferry_s, which"):
        solve("paper-1", method="exact")
