"""Nothing that a policy sees in a real terminal depends on what is still to come."""

import copy
import dataclasses

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from support import play_randomly, scenarios, seeds

from baselines import make_policy
from terminal_env import Scenario, YardTruckDispatchEnv, load_scenario
from terminal_env.core.events import ROAD_ARRIVAL
from terminal_env.scenario.keys import given_keys

SEEN = {"route_features": True}


def short_port(**keys):
    calls = {"berths": 2, "per_berth": 2, "first_arrival_s": [0, 600], "gap_s": [1500, 2500]}
    return load_scenario("berth", inbound=60, outbound=60, trucks=12, calls=calls, **keys)


def seen_after_a_change(env, actions, seed, change, cut=0):
    """What the same actions show if `change` alters the hidden state after `cut` of them."""
    seen = [env.reset(seed=seed)[0], *(env.step(action)[0] for action in actions[:cut])]
    change(env.episode.sim)
    return seen + [env.step(action)[0] for action in actions[cut:]]


def assert_same_until(time_s, rows, steps, seen):
    earlier, before = np.count_nonzero(rows["dispatched_s"] < time_s), [step[0] for step in steps]
    assert data_equivalence(seen[:earlier], before[:earlier], exact=True)
    assert not data_equivalence(seen[earlier:], before[earlier:], exact=True)


@pytest.mark.parametrize("handover", ["held", "instant"])
@pytest.mark.parametrize("what", ["rehandles", "source", "sink"])
def test_a_longer_move_shows_only_once_it_should_have_ended(what, handover):
    env, actions, steps = play_randomly(short_port(handover=handover), 0, **SEEN)
    rows = env.schedule().rows
    chosen = rows[20:90]
    for row in chosen[chosen["direction"] == 1][::6] if what == "rehandles" else chosen[::12]:

        def lengthen(sim, job=row["job"]):
            if what == "rehandles":
                sim.jobs["rehandles"][job] += 3
            else:
                sim.jobs["rank"][job, int(what == "sink")] = 1 - 1e-9

        ends_s = row["sink_end_s" if what == "sink" else "source_end_s"]
        assert_same_until(ends_s, rows, steps, seen_after_a_change(env, actions, 0, lengthen))


@pytest.mark.parametrize("cut", [0, 30, 70])
def test_later_road_trucks_show_only_once_one_should_have_come(cut):
    env, actions, steps = play_randomly(short_port(), 0, **SEEN)
    rows, due_s = env.schedule().rows, []

    def delay(sim):
        events = sim.events[: sim.clock[0]["events"]]
        coming = events["order"] >> 32 == ROAD_ARRIVAL
        due_s.append(events["time_s"][coming].min())
        events["time_s"][coming] += 500
        events[:] = np.sort(events, order=["time_s", "order"])[::-1]

    seen = seen_after_a_change(env, actions, 0, delay, cut)
    assert_same_until(due_s[0], rows, steps, seen)


def test_a_road_trucks_own_time_shows_only_once_it_could_have_ended():
    first, second = (
        short_port(blocks={"gate_s": distribution}) for distribution in (400, {"samples": [300, 500]})
    )
    env, actions, steps = play_randomly(first, 0, **SEEN)
    schedule = env.schedule()
    came_s = min(schedule.instance.road_trucks(crane, 1e5)["arrival_s"][0] for crane in range(4, 16))
    seen = seen_after_a_change(YardTruckDispatchEnv(second, **SEEN), actions, 0, lambda sim: None)
    assert_same_until(came_s + 300, schedule.rows, steps, seen)


def scramble(sim):
    """Change all that is hidden, and nothing else."""
    sim.jobs["rank"], sim.jobs["travel_factor"], sim.clock["key"] = 0.5, 3.0, 1
    sim.jobs["given_s"] += 50
    sim.jobs["rehandles"] += 2 * sim.jobs["direction"] * (sim.terminal.setup[0]["rehandles"] > 0)
    sim.events["time_s"] += 77
    sim.cranes["end_s"] += 77
    sim.cranes["handling_s"] += 77


def snapshot_after(env, actions, seed):
    env.reset(seed=seed)
    for action in actions:
        env.step(action)
    return env.snapshot()


@given(scenarios(real=True), seeds, st.integers(0, 24))
def test_a_redraw_leaves_nothing_of_the_future(scenario, seed, cut):
    env, actions, steps = play_randomly(scenario, seed)
    cut %= len(actions)
    snapshot, futures = snapshot_after(env, actions[:cut], seed), []
    scrambled = copy.deepcopy(snapshot)
    scramble(scrambled._sim)
    for each in (snapshot, scrambled):
        assert data_equivalence(env.restore(each, redraw_seed=1)[0], steps[cut][0], exact=True)
        futures.append([env.step(action) for action in actions[cut:]])
    assert futures[0][-1][2] and data_equivalence(*futures, exact=True)
    env.restore(snapshot)
    assert data_equivalence([env.step(action) for action in actions[cut:]], steps[cut + 1 :], exact=True)


@given(scenarios(real=True, stoppages=False), seeds, st.integers(0, 24))
def test_where_nothing_is_hidden_a_redraw_changes_nothing(scenario, seed, cut):
    keys = given_keys(scenario) | {"travel_noise": 0, "handling": {"quay": 40, "yard": 20}}
    keys["blocks"] = {"bays": scenario.blocks.bays, "bay_m": 15}
    if scenario.jobs:
        keys["jobs"] = [dataclasses.replace(job, quay_s=None, yard_s=None) for job in scenario.jobs]
    else:
        keys["travel"] = scenario.travel if scenario.cranes else None
    env, actions, steps = play_randomly(Scenario(**keys), seed)
    cut %= len(actions)
    env.restore(snapshot_after(env, actions[:cut], seed), redraw_seed=1)
    last = [env.step(action) for action in actions[cut:]][-1][-1]
    for name in ("makespan_s", "vessel_time_s", "boxes_per_quay_hour", "illegal_actions"):
        assert last[name] == pytest.approx(steps[-1][-1][name])


def test_redrawn_futures_are_as_long_as_real_ones():
    env, spans_s = YardTruckDispatchEnv(short_port(blocks={"rehandles": 1, "gate_per_hour": 10})), []
    for seed in range(40):
        snapshot = snapshot_after(env, [0] * 60, seed)
        for redraw_seed in (None, seed):
            env.restore(snapshot, redraw_seed=redraw_seed)
            info = [env.step(0) for _ in range(60)][-1][-1]
            spans_s.append([info["makespan_s"], info["gate_wait_s"]])
    real, redrawn = np.array(spans_s[::2]), np.array(spans_s[1::2])
    assert (real != redrawn).all()
    assert (np.abs((redrawn - real).mean(axis=0)) < 3 * (redrawn - real).std(axis=0) / 40**0.5).all()


def test_rollout_does_not_see_the_future_of_a_real_terminal():
    env = YardTruckDispatchEnv(short_port())
    policy, observation = make_policy("rollout", env, budget=1500), env.reset(seed=0)[0]
    for _ in range(40):
        action, snapshot = policy.predict(observation)[0], env.snapshot()
        scramble(env.episode.sim)
        assert policy.predict(observation)[0] == action
        env.restore(snapshot)
        observation = env.step(action)[0]
