import copy
import json
import pickle

import gymnasium as gym
import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import COMPILED_POLICIES, ROOT, scenarios, seeds
from written_states import observe, well_formed

from agents import Dispatcher
from agents.dispatching.to_simulator import StateObserver
from baselines.lookup import find_rule
from baselines.online.policy import RulePolicy
from terminal_env import (
    Crane,
    InputError,
    Job,
    Scenario,
    TerminalState,
    YardTruckDispatchEnv,
    action_to_route,
    load_scenario,
    route_to_action,
)
from terminal_env.compiler.jit import kernel
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.deciding.options import update_prices

any_scenario = st.one_of(scenarios(), scenarios(real=True), scenarios(real=True))


def decisions(env, seed):
    """The observation at each decision of an episode that is played at random."""
    observation, stream = env.reset(seed=seed)[0], np.random.default_rng(seed)
    while env.action_masks().any():
        yield observation
        observation = env.step(stream.choice(np.flatnonzero(env.action_masks())))[0]


@given(any_scenario, seeds)
def test_a_state_from_json_gives_the_environments_observation(scenario, seed):
    env, observer = YardTruckDispatchEnv(scenario), StateObserver(scenario)
    for observation in decisions(env, seed):
        state = TerminalState.from_json(env.state().to_json())
        assert state == env.state()
        situation = observe(observer, state)
        assert list(situation.parts) == list(observation)
        for name, part in situation.parts.items():
            np.testing.assert_allclose(
                situation.runner.view.flat[part], observation[name], 0, 1e-12, err_msg=name
            )
        assert situation.legal.tolist() == env.action_masks().tolist()
        assert situation.options == state.options
    last = env.state()
    assert (last.deciding_truck, last.jobs, last.options) == (None, (), ())
    assert last.now_s == env.schedule().makespan_s
    assert observe(observer, last) is None


@pytest.mark.parametrize("name", [name for name in COMPILED_POLICIES if name != "random"])
@settings(max_examples=settings().max_examples // 6 + 1)
@given(any_scenario, seeds)
def test_the_dispatcher_chooses_as_the_policy_does_in_the_environment(name, scenario, seed):
    env, dispatcher = YardTruckDispatchEnv(scenario, strict=True), Dispatcher(scenario, name)
    policy = RulePolicy(find_rule(name), env.episode.model)
    observation, ended, orders = env.reset(seed=seed)[0], False, {}
    while not ended:
        order = dispatcher.decide(env.state().to_json())
        assert order.action == policy.predict(observation)[0]
        assert [line for line in order.warnings if "which is stopped" not in line] == []
        assert action_to_route(scenario, order.action) == (
            order.direction,
            order.quay_crane,
            order.yard_crane,
        )
        orders[order.job] = order.truck
        observation, _, ended, _, _ = env.step(order.action)
    schedule = env.schedule()
    assert orders == {
        schedule.instance.job_names[row["job"]]: f"YT{row['truck'] + 1}" for row in schedule.rows
    }


@settings(max_examples=settings().max_examples // 3 + 1)
@given(any_scenario, seeds)
def test_a_state_holds_nothing_of_the_future(scenario, seed):
    env, other = YardTruckDispatchEnv(scenario), YardTruckDispatchEnv(scenario)
    for _ in decisions(env, seed):
        other.restore(env.snapshot(), redraw_seed=1)
        assert other.state() == env.state()


@pytest.mark.parametrize("keys", [{"scenario": "berth"}, {}], ids=["lists", "quotas"])
def test_finished_jobs_leave_no_trace(keys):
    sizes = []
    for jobs in (100, 2000):
        env = YardTruckDispatchEnv(inbound=jobs, outbound=jobs, **keys)
        for number, _ in enumerate(decisions(env, 0)):
            if number == 2 * jobs - 30:
                sizes.append(len(env.state().to_json()))
    assert sizes[1] < 1.25 * sizes[0]


def outline(schema):
    """What does not depend on msgspec's version."""
    return {
        name: (part["required"], {key: field.get("default") for key, field in part["properties"].items()})
        for name, part in schema["$defs"].items()
    }


def test_the_published_schema_is_current_and_takes_the_environments_states():
    schema = json.loads((ROOT / "terminal_env/states/schema.json").read_text())
    assert outline(schema) == outline(TerminalState.json_schema()), "run terminal-env dispatch --schema"
    for scenario in ("paper-1", "berth"):
        env = YardTruckDispatchEnv(scenario, inbound=10, outbound=10)
        for number, _ in enumerate(decisions(env, 0)):
            if number == 15:
                jsonschema.validate(json.loads(env.state().to_json()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"now_s": 0, "trucks": [{"name": "a", "phase": "asleep"}], "jobs": []}, schema)


@kernel
def _update_prices(view, workspace) -> None:
    update_prices(view, workspace)


def prices(runner):
    _update_prices(runner.view, runner.workspace)
    return runner.workspace.pricing.cranes[["price", "present_share", "slack_s", "horizon_s"]].tolist()


@pytest.mark.parametrize("objective", ["vessel_time", "makespan"])
@pytest.mark.parametrize("dispatch_window", [1, 3])
def test_a_state_gives_the_environments_crane_prices(objective, dispatch_window):
    """Prices rest on the itinerary. The dispatcher's scenario has none, so it must be the state's."""
    lists = {"QC1": "aaaabbbcceee", "QC2": "aadddddccc", "QC3": "dddeff"}
    jobs = [
        Job(f"{quay}-{number}", "inbound", quay, vessel=vessel)
        for quay, vessels in lists.items()
        for number, vessel in enumerate(vessels)
    ]
    cranes = [Crane(name, "quay", 100 * number, 0) for number, name in enumerate(lists)]
    site = {"cranes": [*cranes, Crane("A", "yard", 0, 50)], "trucks": 4, "objective": objective}
    site |= {"dispatch_window": dispatch_window, "work_lists": True}
    arrivals_s = {"c": 1500, "a": 0, "d": 200, "b": 700, "f": 2500, "e": 1600}
    env = YardTruckDispatchEnv(Scenario(**site | {"work_lists": False}, jobs=jobs, vessels=arrivals_s))
    observer = StateObserver(Scenario(**site))
    for observation in decisions(env, 0):
        own = EpisodeRunner(env.episode.model)
        own.view.flat[:] = np.concatenate(list(observation.values()))
        np.testing.assert_allclose(prices(observe(observer, env.state()).runner), prices(own), 1e-4, 1e-2)


def test_the_itinerary_is_that_of_each_state():
    observer = StateObserver(load_scenario("berth"))
    vessels = [{"name": "a", "arrival_s": 0}, {"name": "b", "arrival_s": 900}]
    for order, expected in (("aab", [(2, 1, 0), (1, 0, 900)]), ("abb", [(1, 2, 0), (2, 0, 900)])):
        jobs = [
            {"name": str(number), "direction": "inbound", "quay_crane": "QC2", "vessel": vessel}
            for number, vessel in enumerate(order)
        ]
        state = {"now_s": 0, "trucks": [{"name": "t", "crane": "QC1"}], "jobs": jobs, "vessels": vessels}
        itinerary = observe(observer, well_formed(state)).runner.view.itinerary
        assert itinerary.parts[["jobs", "jobs_after", "arrival_s"]].tolist() == expected
        assert itinerary.starts[:3].tolist() == [0, 0, 2]


def test_a_copied_environment_reads_its_own_episode():
    env = YardTruckDispatchEnv("work-list")
    with pytest.raises(gym.error.ResetNeeded):
        env.state()
    env.reset(seed=0)
    first = env.state()
    copies = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    env.step(first.options[0].action)
    assert [each.state() for each in copies] == [first, first] != [env.state()] * 2
    assert env.state().truck("YT1").job == first.options[0].job
    env.reset(seed=1)
    assert env.state().jobs != first.jobs


def test_actions_and_routes():
    assert action_to_route("default", 0) == ("inbound", "QC1", "YC1")
    assert action_to_route("default", np.array(61)).quay_crane == "QC2"
    assert [route_to_action("default", *action_to_route("default", n)) for n in range(96)] == list(range(96))
    with pytest.raises(InputError, match="0 to 95"):
        action_to_route("default", 96)
    with pytest.raises(InputError, match="unknown yard crane 'QC1'"):
        route_to_action("default", "inbound", "QC1", "QC1")
