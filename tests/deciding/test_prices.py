import math

import numpy as np
import pytest
from hypothesis import given
from support import scenarios, seeds

from terminal_env import load_scenario
from terminal_env.core.build import build_model
from terminal_env.core.observation import observe
from terminal_env.core.simulator import reset, step
from terminal_env.deciding.columns import FEATURE_LIMIT
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.deciding.lists.priced_features import priced_features
from terminal_env.schedules.instance import seed_keys


def described(runner):
    observe(runner.sim, runner.view.layout, runner.view.flat)
    runner.view.legal[:] = runner.sim.legal
    return priced_features(runner.view, runner.workspace)


def first_prices(work, vessels, **keys):
    """`work` has a crane, a vessel and a number of jobs for each part of a list. A move takes 100 s."""
    jobs = [
        {"name": f"{part}-{number}", "direction": "inbound", "quay_crane": crane, "vessel": vessel}
        for part, (crane, vessel, count) in enumerate(work)
        for number in range(count)
    ]
    scenario = load_scenario(quay_cranes=2, jobs=jobs, vessels=vessels, handling={"quay": 100}, **keys)
    runner = EpisodeRunner(build_model(scenario))
    reset(runner.sim, seed_keys([0])[0])
    described(runner)
    return runner.workspace.pricing.cranes["price"].tolist()


SHARED = [("QC1", "Big", 40), ("QC2", "Big", 30), ("QC2", "Barge", 10)]
# On the first vessel, QC2 ends 1,000 s before QC1, and the scale is 200 s and 15% of 4,000 s.
LESSER_SHARE = 1 / (1 + math.exp(1000 / 800))


def test_a_crane_with_a_vessel_waiting_has_that_vessels_whole_weight_too():
    prices = first_prices(SHARED, {"Big": 0, "Barge": 500})
    assert prices == pytest.approx([1 - LESSER_SHARE, LESSER_SHARE + 1], abs=1e-3)


def test_a_share_fades_where_the_crane_would_wait_for_the_vessel_anyway():
    prices = first_prices(SHARED, {"Big": 0, "Barge": 5000})
    assert prices[1] == pytest.approx(LESSER_SHARE + math.exp(-2000 / (200 + 0.15 * 6000)), abs=1e-3)


def test_vessels_beyond_the_observation_count():
    work = [("QC1", "A", 5), ("QC1", "B", 5), ("QC1", "C", 5), ("QC1", "D", 5), ("QC2", "E", 9)]
    assert first_prices(work, dict.fromkeys("ABCDE", 0)) == pytest.approx([4, 1], abs=1e-3)


def test_for_the_makespan_only_each_cranes_last_end_counts():
    assert first_prices(SHARED, {"Big": 0, "Barge": 0}, objective="makespan") == pytest.approx([0.5, 0.5])


def test_a_stop_that_is_under_way_moves_the_price_to_its_crane():
    stop = {"cranes": "QC2", "start_s": 0, "duration_s": 2000}
    first, second = first_prices(SHARED[:2], {"Big": 0}, stoppages=[stop])
    assert second == pytest.approx(1 / (1 + math.exp(-1000 / 950)), abs=1e-3)
    assert first + second == pytest.approx(1)


@given(scenarios(real=True), seeds)
def test_the_priced_features_stay_in_range(scenario, seed):
    runner, stream = EpisodeRunner(build_model(scenario)), np.random.default_rng(seed)
    reset(runner.sim, seed_keys([seed])[0])
    for _ in range(runner.model.job_count):
        count = described(runner)
        assert count == runner.sim.legal.sum()
        assert (np.abs(runner.workspace.priced[:count]) <= FEATURE_LIMIT).all()
        prices = runner.workspace.pricing.cranes["price"]
        assert (prices >= 0).all() and prices.sum() <= max(len(runner.sim.vessels), 1) + 1e-6
        step(runner.sim, stream.choice(np.flatnonzero(runner.sim.legal)))
