import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from support import instance_of, play, scenarios, seeds

from baselines import make_policy
from baselines.online.assignment import assign
from baselines.online.policy import RulePolicy
from baselines.online.registry import RULES, TUNABLE, rule_schedule
from terminal_env import Crane, Job, Scenario, YardTruckDispatchEnv, check_schedule, load_scenario
from terminal_env.core.build import build_model
from terminal_env.core.observation_layout import LOWS
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.schedules.instance import seed_keys
from train.learning.seeds import VALIDATION_SEED

RIVALS = ["pooled", "inventory", "matching"]
NAMES = ["Q1", "Q2", "A", "B"]
rivals = st.sampled_from(RIVALS)


def terminal(travel_s, trucks, lists):
    """A quay move takes 100 s, so a cost of 1 is 100 s. Trucks start at Q1 and Q2 in turn."""
    jobs = [
        Job(f"{quay}-{number}", direction, quay, blocks)
        for quay, listed in lists.items()
        for number, (direction, blocks) in enumerate(listed)
    ]
    cranes = [Crane(name, "quay" if name[0] == "Q" else "yard") for name in NAMES]
    return Scenario(
        cranes=cranes, jobs=jobs, travel=travel_s, trucks=trucks, handling={"quay": 100, "yard": 30}
    )


def routes(name, scenario, **weights):
    """Each decision's quay crane and block. The weights that are not given are 0."""
    tunable = TUNABLE[name]
    assert weights.keys() <= tunable.first_guess.keys()
    rule = tunable.rule([weights.get(key, 0) for key in tunable.first_guess])
    rows = rule_schedule(rule, instance_of(scenario, 0)).rows
    return [f"{NAMES[row['quay_crane']]} {NAMES[row['yard_crane']]}" for row in rows]


def on_a_line(trucks, first=3, second=3):
    places_s = np.array([0, 100, 20, 70])
    lists = {"Q1": [("inbound", ("A", "B"))] * first, "Q2": [("outbound", "B")] * second}
    return terminal(abs(places_s[:, None] - places_s), trucks, lists)


def test_pooled_by_hand():
    """truck   inbound at Q1, by its better block   outbound for Q2
    1 at Q1    0 - 0.5 + 0                          0.7 - 1
    2 at Q2    1 - 0.5 + 0.5                        0.3 - 1
    3 at Q1    0 - 0.5 + 0.6                        0.7 - 0.5
    4 at Q2    1 + 0   + 1.1                        0.3 - 0.5
    5 at Q1    0 + 0   + 1.2                        0.7 + 0

    Truck 1's move begins at once, so it never counts as on its way.
    """
    weights = {"desired_inbound": 1, "desired_outbound": 2, "below_desired": 0.5, "above_desired": 1}
    weights |= {"loading_truck": 1, "longer_drive": 1, "block_trucks_inbound": 0.6}
    assert routes("pooled", on_a_line(5, 4, 4), **weights)[:5] == ["Q1 A", "Q2 B", "Q1 A", "Q2 B", "Q2 B"]


def test_pooled_turns_to_the_longer_list_and_the_emptier_block():
    # Q1 could finish 300 s of 400 before Q2, which costs 8 * 0.75 * spare_share, against 0.7 to reach B.
    assert routes("pooled", on_a_line(1, 1, 4), spare_share=0.11)[0] == "Q1 A"
    assert routes("pooled", on_a_line(1, 1, 4), spare_share=0.12)[0] == "Q2 B"
    # B is 50 s further than A, to which one truck was sent.
    for weight, second in ((0.4, "Q1 A"), (0.6, "Q1 B")):
        assert routes("pooled", on_a_line(2, 2, 0), longer_drive=1, block_trucks_inbound=weight)[1] == second


def test_inventory_serves_the_crane_with_the_fewest_trucks_however_far():
    # Each truck is matched alone, to one job, and truck 1's move begins at once.
    # The levels of Q1 and Q2 go 0 0, 0 0, 1 0, 1 0.4, 1 0.8, 1 1.2.
    chosen = routes("inventory", on_a_line(6, 4, 4), loading_truck=0.4, nearly_free=-1)
    assert chosen[:6] == ["Q1 A", "Q1 A", "Q2 B", "Q2 B", "Q2 B", "Q1 A"]


# Truck 1 takes the inbound box, and will be free at A after 160 s. Truck 2 decides at Q2, 10 s from A.
# Leaving A's box to truck 1 makes 90 + 0 s of empty driving, and taking it makes 10 + 100 s.
CROSSING = terminal(
    [[0, 100, 30, 40], [100, 0, 10, 90], [30, 10, 0, 100], [40, 90, 100, 0]],
    2,
    {"Q1": [("inbound", "A"), ("outbound", "A")], "Q2": [("outbound", "B")]},
)


@pytest.mark.parametrize(("nearly_free", "second"), [(0.81, "Q2 B"), (0.79, "Q1 A")])
def test_inventory_matches_the_trucks_that_are_nearly_free(nearly_free, second):
    chosen = routes("inventory", CROSSING, nearly_free=nearly_free, spare_jobs=1, busy_truck=1)
    assert chosen[:2] == ["Q1 A", second]


@pytest.mark.parametrize(
    ("weights", "second"),
    [
        ({}, "Q2 B"),
        # Truck 1's drive counts exp(-1.6 * discount) times, and tips the choice down to 0.8 times.
        ({"discount": 0.13}, "Q2 B"),
        ({"discount": 0.15}, "Q1 A"),
        # Truck 2 would bring A's box 30 s before Q1 can take it, which costs 0.3 * early, against 0.8 saved.
        ({"discount": 9, "early": 2.6}, "Q1 A"),
        ({"discount": 9, "early": 2.7}, "Q2 B"),
    ],
)
def test_matching_counts_on_busy_trucks(weights, second):
    assert routes("matching", CROSSING, **weights)[:2] == ["Q1 A", second]


@given(seeds, st.integers(1, 12), st.integers(0, 6), st.booleans())
def test_the_assignment_costs_what_scipys_does(seed, rows, spare, with_ties):
    stream = np.random.default_rng(seed)
    costs = stream.normal(0, 2, (rows, rows + spare))
    costs = costs.round() if with_ties else costs
    costs[0, stream.permutation(rows + spare)[1 : stream.integers(rows + spare) + 1]] = np.inf
    row_of = assign(costs)
    columns = np.flatnonzero(row_of >= 0)
    assert sorted(row_of[columns]) == list(range(rows))
    assert costs[row_of[columns], columns].sum() == pytest.approx(costs[linear_sum_assignment(costs)].sum())


@given(scenarios(real=True), seeds, rivals)
def test_rivals_are_legal_everywhere_and_read_only_the_observation(scenario, seed, name):
    env = YardTruckDispatchEnv(scenario, strict=True)
    play(env, make_policy(name, env), seed)
    assert check_schedule(env.schedule()) == []
    whole = rule_schedule(RULES[name], instance_of(scenario, seed))
    np.testing.assert_array_equal(env.schedule().rows, whole.rows)


@given(scenarios(real=True), seeds, rivals, st.sampled_from([0, 1, 1e6]))
def test_any_weights_keep_to_a_narrower_mask(scenario, seed, name, scale):
    env, stream = YardTruckDispatchEnv(scenario, strict=True), np.random.default_rng(seed)
    rule = TUNABLE[name].rule(stream.uniform(-scale, scale, len(RULES[name].weights)))
    policy, observation = RulePolicy(rule, env.episode.model), env.reset(seed=seed)[0]
    while (mask := env.action_masks().copy()).any():
        mask[stream.permutation(np.flatnonzero(mask))[1 : stream.integers(mask.sum()) + 1]] = False
        action = policy.predict(observation, action_masks=mask)[0]
        assert mask[action]
        observation = env.step(action)[0]


@given(scenarios(real=True), seeds, rivals)
def test_any_observation_in_range_gets_an_action(scenario, seed, name):
    """With NUMBA_BOUNDSCHECK=1, this also shows that nothing is read out of bounds."""
    env, stream = YardTruckDispatchEnv(scenario), np.random.default_rng(seed)
    observation, policy = env.reset(seed=seed)[0], make_policy(name, env)
    cranes = len(observation["crane_inventory"])
    noise = {
        key: stream.uniform(LOWS[key] - 0.3, 1.3, (20, len(part))).clip(LOWS[key], 1)
        for key, part in observation.items()
    }
    for key in ("truck_position", "truck_sink"):
        noise[key] *= (cranes - 1) / cranes
    actions = policy.predict(noise)[0]
    assert ((actions >= 0) & (actions < env.action_space.n)).all()


@pytest.mark.parametrize("name", RIVALS)
@pytest.mark.parametrize("trucks", [1, 500])
@pytest.mark.parametrize("scenario", ["default", "berth"])
def test_the_smallest_and_a_very_large_fleet(name, trucks, scenario):
    totals = EpisodeRunner(build_model(load_scenario(scenario, trucks=trucks))).play(
        RULES[name], seed_keys([0])
    )
    assert totals["illegal_actions"] == 0 and totals["makespan_s"] > 0


@pytest.mark.parametrize(("scenario", "episodes"), [("berth", 10), ("berth-lean", 10), ("port", 2)])
def test_rivals_are_far_ahead_of_has(scenario, episodes):
    runner, keys = (
        EpisodeRunner(build_model(load_scenario(scenario))),
        seed_keys(VALIDATION_SEED + np.arange(episodes)),
    )
    has_s, *rivals_s = (runner.play(RULES[name], keys)["objective_s"].mean() for name in ("has", *RIVALS))
    assert max(rivals_s) < 0.85 * has_s
