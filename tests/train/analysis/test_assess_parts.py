"""The figures behind `assess` and `fleet`, on cases that can be worked out by hand."""

import numpy as np
import pytest

from terminal_env import Crane, Job, Scenario, load_scenario
from terminal_env.core.build import build_model
from terminal_env.schedules.instance import seeded_instance
from train.analysis.assess.guesses import Variant
from train.analysis.assess.saving import Played, gang_weight, likely_saving
from train.analysis.history import day_figures, simulated_day
from train.analysis.scaling import with_drives, with_moves
from train.analysis.today import Today, fit_today
from train.studies.contenders import find_contender
from train.studies.crane_time import crane_time_s, working_utilization
from train.studies.fleet import trucks_needed


def instance_of(scenario):
    return seeded_instance(build_model(scenario), 0)


def played(today_min, best_min, gangs_min=None):
    """Two equal episodes. Today's rule has 60% of its trips at the truck's own crane, and gangs have 90%."""

    def columns(minutes, own_crane_pct):
        return {"vessel_time_s": np.full(2, 60.0 * minutes), "own_crane_pct": np.full(2, own_crane_pct)}

    return Played(columns(today_min, 60), columns(best_min, 30), gangs_min and columns(gangs_min, 90))


def test_today_is_matching_until_changing_cranes_costs_something():
    scenario = load_scenario("day-1")
    instance = instance_of(scenario)
    free, loyal = (Today(cost).run(instance, 0).schedule for cost in (1e-12, 4.0))
    assert free.objective_s == find_contender("matching").run(instance, 0).schedule.objective_s
    shares_pct = [day_figures(simulated_day(each))["same_crane_pct"] for each in (free, loyal)]
    assert shares_pct[0] + 20 < shares_pct[1]
    fitted = fit_today(scenario, simulated_day(loyal))
    again = day_figures(simulated_day(fitted.schedule(instance)))
    assert again["same_crane_pct"] == pytest.approx(shares_pct[1], abs=5)
    assert fit_today(scenario, None).name == "matching"


def test_a_cranes_time_counts_from_its_vessels_arrival():
    """One truck needs 50 + 30 + 50 s between two moves of 100 s. A stop takes 20 s of the first move."""
    scenario = Scenario(
        cranes=[Crane("QC", "quay", 0, 0), Crane("A", "yard", 0, 200)],
        jobs=[Job(name, "inbound", "QC", "A", vessel="Ada") for name in "12"],
        vessels={"Ada": 5000},
        trucks=1,
        handling={"quay": 100, "yard": 30},
        stoppages=[{"cranes": "QC", "start_s": start_s, "duration_s": 20} for start_s in (10, 5010)],
    )
    schedule = Today().schedule(instance_of(scenario))
    assert crane_time_s(schedule).tolist() == [[200, 130, 0, 20]]
    assert working_utilization(schedule) == {"working_utilization_pct": pytest.approx(100 * 200 / 350)}


def test_a_queue_at_a_block_counts_for_the_yard():
    shares = {}
    for name, lift_s in (("fast", 1), ("slow", 400)):
        scenario = load_scenario("berth", inbound=40, outbound=40, yard_cranes=2, handling={"yard": lift_s})
        time_s = crane_time_s(Today().schedule(instance_of(scenario))).sum(axis=0)
        shares[name] = time_s[2] / time_s.sum()
    assert shares["fast"] + 0.3 < shares["slow"]


def test_the_fleets_interval_is_paired():
    """The episodes differ far more than the fleets do, and that must not widen it."""
    days_s = np.array([1000.0, 5000.0, 9000.0])
    noise_s = np.array([-1.0, 0.0, 1.0])
    times_s = {10: days_s + 30 + noise_s, 12: days_s - 10 + noise_s}
    margin = 4.303 / 3**0.5 / 20  # Student's t, over the 20 s that a truck saves
    assert trucks_needed(times_s, days_s) == pytest.approx((11.5, 11.5 - margin, 11.5 + margin), abs=1e-3)
    assert trucks_needed(times_s, days_s - 100) == (None, None, None)


@pytest.mark.parametrize("preset", ["default", "berth"])
def test_a_variant_changes_only_what_it_names(preset):
    scenario = load_scenario(preset)
    before, longer = instance_of(scenario), instance_of(with_drives(scenario, 1.5))
    np.testing.assert_allclose(longer.travel_s, 1.5 * before.travel_s)

    def means_s(each):
        terminal = build_model(each).terminal
        return terminal.distributions["mean_s"][terminal.specs["distribution"]]

    factors = means_s(with_moves(scenario, "yard", 2.0)) / means_s(scenario)
    np.testing.assert_allclose(factors[: before.quay_cranes], 1)
    np.testing.assert_allclose(factors[before.quay_cranes :], 2)


def test_only_what_is_in_doubt_widens_the_range():
    variants = [
        (Variant("drives", "", None, True), played(100, 87)),
        (Variant("drives", "", None, True), played(100, 92)),
        (Variant("yard", "", None, True), played(100, 86)),
        (Variant("quay", "", None, False), played(100, 50)),
    ]
    assert likely_saving(played(100, 90), variants, 0.0, is_draft=False).minutes == (10, 8, 15)
    assert likely_saving(played(100, 90), [], 0.0, is_draft=True).minutes == (10, 9, 11)


@pytest.mark.parametrize(
    ("own_crane_pct", "gangs_min", "weight"), [(62, 105, 0), (85, 105, 1), (85, 140, 0.25), (85, 95, 0)]
)
def test_gangs_count_if_the_history_is_like_them_and_as_far_as_its_time_allows(
    own_crane_pct, gangs_min, weight
):
    happened = {"own_crane_pct": own_crane_pct, "vessel_time_s": 6000}
    assert gang_weight(played(100, 98, gangs_min), happened) == pytest.approx(weight)
