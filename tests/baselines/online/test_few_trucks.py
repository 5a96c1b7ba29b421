"""The fitted rules where a truck's time is what counts: skips that hold it, and jobs that it should pair."""

import json

import numpy as np
import pytest
from support import instance_of

from baselines.lookup import find_rule
from baselines.online.registry import RULES, TUNABLE, rule_schedule
from baselines.online.weights import QUOTA_PREFIX, shipped_file
from terminal_env import Crane, Job, Scenario, load_scenario

INDUSTRY_RULES = ["pooled", "inventory", "matching"]


def routes(scenario, **weights):
    """Each decision's job under `pooled`, as its direction and quay crane. Other weights are 0."""
    tunable = TUNABLE["pooled"]
    assert weights.keys() <= tunable.first_guess.keys()
    rule = tunable.rule([weights.get(key, 0) for key in tunable.first_guess])
    rows = rule_schedule(rule, instance_of(scenario, 0)).rows
    return [f"{('in', 'out')[row['direction']]} Q{row['quay_crane'] + 1}" for row in rows]


def two_lists(**keys):
    """A truck stands at each quay crane. A quay move takes 100 s, so a cost of 1 is 100 s."""
    work = [("outbound", "Q1"), ("inbound", "Q1"), ("inbound", "Q2"), ("inbound", "Q2")]
    return Scenario(
        cranes=[Crane("Q1", "quay"), Crane("Q2", "quay"), Crane("A", "yard")],
        jobs=[Job(f"job-{number}", direction, quay, "A") for number, (direction, quay) in enumerate(work)],
        travel=[[0, 200, 50], [200, 0, 150], [50, 150, 0]],
        handling={"quay": 100, "yard": 30},
        trucks=2,
        dispatch_window=2,
        **keys,
    )


def test_a_skip_costs_the_wait_until_another_truck_has_brought_the_job():
    # Truck 2 would bring the load after 150 + 30 + 50 s, and its move would end at 330 s. The crane could
    # begin the discharge at 280 s in any case. So skipping the load costs 50 s, and saves a drive of 50 s.
    assert routes(two_lists(), skip_wait=0.99)[0] == "in Q1"
    assert routes(two_lists(), skip_wait=1.01)[0] == "out Q1"


@pytest.mark.parametrize("keys", [{"quay_window": 2}, {"quay_order": "arrival"}])
def test_a_skip_is_free_where_the_crane_may_pass_over_the_job(keys):
    assert routes(two_lists(**keys), skip_wait=100, short_skip_risk=100)[0] == "in Q1"


def test_a_truck_leaves_nearer_work_to_free_a_held_one():
    # A round trip takes 1.7 * 100 + 30 + 100 s, and the load lies 150 s further away than the next discharge.
    assert routes(two_lists(), frees_trucks=0.49)[:2] == ["in Q1", "in Q2"]
    assert routes(two_lists(), frees_trucks=0.51)[:2] == ["in Q1", "out Q1"]


def test_on_quotas_a_truck_pairs_a_discharge_with_a_load():
    scenario = load_scenario(quay_cranes=1, yard_cranes=2, trucks=1, inbound=3, outbound=3)
    assert routes(scenario, quota_outbound=5) == 3 * ["in Q1"] + 3 * ["out Q1"]
    assert routes(scenario, quota_outbound=5, quota_unpaired=5) == 3 * ["in Q1", "out Q1"]


@pytest.mark.parametrize("name", INDUSTRY_RULES)
@pytest.mark.parametrize("preset", ["default", "work-list"])
def test_each_half_of_the_weights_decides_only_on_its_kind_of_work(name, preset):
    tunable, instance = TUNABLE[name], instance_of(load_scenario(preset), 0)
    own, other = tunable.for_quotas, tunable.for_lists
    if preset == "work-list":
        own, other = other, own

    def plays_as_shipped_without(part):
        weights = RULES[name].weights.copy()
        weights[part] = 0
        rows = rule_schedule(tunable.rule(weights), instance).rows
        return np.array_equal(rows, rule_schedule(RULES[name], instance).rows)

    assert plays_as_shipped_without(other)
    assert not plays_as_shipped_without(own)


@pytest.mark.parametrize("name", INDUSTRY_RULES)
def test_an_earlier_file_has_its_weights_on_quotas_too_and_no_others(name):
    given = json.loads(shipped_file(f"{name}-v2").read_text())["weights"]
    weights = find_rule(shipped_file(f"{name}-v2")).weights
    for key, weight in zip(TUNABLE[name].first_guess, weights, strict=True):
        assert weight == np.float32(given.get(key.removeprefix(QUOTA_PREFIX), 0))
