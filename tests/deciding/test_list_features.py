import numpy as np
import pytest
from hypothesis import given
from support import play_randomly, scenarios, seeds
from traces import FROM_B, TO_A, windows

from baselines.online.registry import RULES
from terminal_env import (
    EXTENDED_ROUTE_FEATURES,
    ROUTE_FEATURES,
    Crane,
    Job,
    Scenario,
    YardTruckDispatchEnv,
    load_scenario,
)
from terminal_env.core.build import build_model
from terminal_env.core.simulator import reset, step
from terminal_env.deciding.columns import FEATURE_LIMIT, LIST_FEATURES, SHARED_FROM, capped, soften
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.deciding.lists.features import list_features
from terminal_env.schedules.instance import seed_keys


def described(scenario, actions=()):
    """By action, the features by name."""
    env = YardTruckDispatchEnv(scenario, route_features="extended", strict=True)
    observation = env.reset(seed=0)[0]
    for action in actions:
        observation = env.step(action)[0]
    rows = observation["route_features"].reshape(env.action_space.n, -1)
    return [dict(zip(EXTENDED_ROUTE_FEATURES, row, strict=True)) for row in rows]


def test_the_first_decision_of_the_traced_episode():
    scenario = windows(dispatch_window=2)
    inbound, outbound = (described(scenario)[action] for action in (TO_A, FROM_B))
    to_a_s, to_b_s = 200 / scenario.speed_mps, 280 / scenario.speed_mps
    unit_s = 0.5 * 100 + 0.12 * (1.7 * (to_a_s + to_b_s) / 2 + 30 + 100)
    assert (inbound["empty_drive"], inbound["depth"] > 0, inbound["is_outbound"]) == (0, True, 0)
    assert inbound["loaded_drive"] * unit_s == pytest.approx(to_a_s, rel=1e-3)
    assert outbound["empty_drive"] * unit_s == pytest.approx(to_b_s, rel=1e-3)
    assert (outbound["depth"], outbound["is_outbound"], outbound["early"]) == (0, 1, 0)
    # The inbound job waits its turn behind the outbound one, which is still in the yard.
    assert inbound["early"] > 2 and outbound["urgency"] > 0 > inbound["urgency"]


def test_the_forecast_is_exact_where_nothing_is_random():
    runner = EpisodeRunner(build_model(windows(dispatch_window=2, trucks=3)), logged=True)
    reset(runner.sim, seed_keys([0])[0])
    step(runner.sim, FROM_B)
    step(runner.sim, TO_A)
    runner.advise(RULES["tuned"], runner.sim)
    forecast_s = runner.workspace.known.trucks["free_s"][:2].copy()
    step(runner.sim, TO_A)
    np.testing.assert_allclose(forecast_s, runner.sim.log["end_s"][:2, 1], rtol=1e-3)


def test_a_job_beside_another_free_truck_has_more_takers():
    cranes = [Crane("Q1", "quay", 0, 0), Crane("Q2", "quay", 1000, 0)]
    cranes += [Crane("A", "yard", 0, 400), Crane("B", "yard", 1000, 400)]
    jobs = [Job("1", "outbound", "Q1", "A"), Job("2", "outbound", "Q2", "B")]
    rows = described(Scenario(cranes=cranes, jobs=jobs, trucks=2, dispatch_window=2))
    own, others = (row for row in rows if row["open"])  # truck 1 decides at Q1, and truck 2 stands at Q2
    assert own["takers"] < others["takers"] and own["other_drive"] > others["other_drive"]


@given(scenarios(real=True), seeds)
def test_features_are_in_range_and_extend_the_released_ones(scenario, seed):
    _, _, steps = play_randomly(scenario, seed, route_features="extended")
    _, _, plain_steps = play_randomly(scenario, seed, route_features=True)
    for (observation, *_, info), (plain, *_) in zip(steps, plain_steps, strict=True):
        legal = np.asarray(info["action_mask"], bool)
        rows = observation["route_features"].reshape(len(legal), -1)
        first, for_lists = np.split(rows, [len(ROUTE_FEATURES)], axis=1)
        np.testing.assert_array_equal(first.ravel(), plain["route_features"])
        assert (abs(rows) <= FEATURE_LIMIT).all() and not rows[~legal].any()
        np.testing.assert_array_equal(for_lists[:, LIST_FEATURES.index("open")], legal)
        assert len(np.unique(for_lists[legal, SHARED_FROM:], axis=0)) <= 1


@pytest.mark.parametrize("window", [3, 256])
def test_a_route_meets_every_job_of_its_block_and_every_job_that_it_skips(window):
    keys = {"dispatch_window": window, "max_ahead": None, "inbound": 600, "outbound": 600}
    runner = EpisodeRunner(build_model(load_scenario("berth", **keys)))
    reset(runner.sim, seed_keys([0])[0])
    for _ in range(40):
        step(runner.sim, runner.advise(RULES["tuned"], runner.sim))
    runner.advise(RULES["tuned"], runner.sim)
    known, count = runner.workspace.known, list_features(runner.view, runner.workspace)
    jobs, unit_s = known.jobs, runner.workspace.lists.summary[0]["unit_s"]
    depths = np.arange(jobs.shape[1])
    assert (known.cranes["shown"][: len(jobs)] == len(depths)).all() and count > 4
    importance = 0.8**depths * (1 + jobs["direction"]) / jobs["block_count"]
    for route, row in zip(known.routes[:count], runner.workspace.list_rows, strict=False):
        quay, depth = route["quay"], route["depth"]
        uses = ((jobs["blocks"] == route["yard"]) & (np.arange(4) < jobs["block_count"][..., None])).any(
            axis=2
        )
        bays_away = (uses * importance * abs(jobs["bay"] - jobs["bay"][quay, depth])).sum()
        own = (uses[quay] * jobs["direction"][quay] * 0.8 ** (depths - depth))[depth + 1 :].sum()
        late_s = np.maximum(jobs["other_arrival_s"] - jobs["need_s"], 0)[quay, :depth].sum()
        expected = (
            capped(bays_away / runner.model.setup["bays"]),
            capped(0.7 * own),
            soften(late_s, 2 * unit_s),
        )
        assert (row["block_conflict"], row["block_own_demand"], row["skipped_late"]) == pytest.approx(
            expected
        )
