"""The simulator against queueing theory."""

import numpy as np
import pytest

from baselines.online.has import HAS
from terminal_env import Crane, Job, Scenario
from terminal_env.core.build import build_model
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.schedules.instance import seed_keys


def totals(scenario):
    return EpisodeRunner(build_model(scenario)).play(HAS, seed_keys([0]))[0]


def exponential(mean_s):
    quantiles = -np.log((np.arange(4000) + 0.5) / 4000)
    return {"samples": (quantiles * mean_s / quantiles.mean()).tolist()}


def mean_value_analysis(service_s, driving_s, trucks):
    """Jobs a second, in a closed loop of single servers with exponential times."""
    queues = np.zeros(len(service_s))
    for count in range(1, trucks + 1):
        stays_s = service_s * (1 + queues)
        rate = count / (driving_s + stays_s.sum())
        queues = rate * stays_s
    return rate


@pytest.mark.parametrize("trucks", [1, 3, 8])
@pytest.mark.parametrize(
    "keys",
    [{}, {"work_lists": True, "dispatch_window": 4, "quay_window": 2, "max_ahead": 10, "travel_noise": 0.15}],
    ids=["quotas", "windows"],
)
def test_a_closed_loop_agrees_with_mean_value_analysis(keys, trucks):
    jobs = 200_000
    scenario = Scenario(
        cranes=[Crane("QC", "quay", 0, 0), Crane("A", "yard", 0, 400)],
        trucks=trucks,
        inbound=jobs,
        outbound=0,
        handling={"quay": exponential(110), "yard": exponential(70)},
        **keys,
    )
    expected = mean_value_analysis(np.array([110, 70]), 200, trucks)
    assert jobs / totals(scenario)["makespan_s"] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("per_hour", "gate_s", "variance", "bays"),
    [(4, 90, 0, 1), (28, 90, 0, 1), (20, {"lognormal": [90, 45]}, 45**2, 1), (12, 90, 0, 40)],
)
def test_road_trucks_alone_wait_as_pollaczek_and_khinchine_say(per_hour, gate_s, variance, bays):
    scenario = Scenario(
        jobs=[Job("1", "inbound", "QC1")],
        vessels={"late": 1e7},
        blocks={"gate_per_hour": per_hour, "gate_s": gate_s, "bays": bays},
    )
    drives_s = np.abs(np.subtract.outer(np.arange(bays), np.arange(bays))) * 6.5 / 1.5
    rate, mean_s = per_hour / 3600, 90 + drives_s.mean()
    expected_s = rate * (mean_s**2 + variance + drives_s.var()) / (2 * (1 - rate * mean_s))
    found = totals(scenario)
    assert found["road_wait_s"] / found["road_trucks"] == pytest.approx(expected_s, rel=0.03)
