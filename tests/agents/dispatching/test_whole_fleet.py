"""`decide_all`, and trucks that keep to pools."""

import copy
import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import COMPILED_POLICIES, scenarios, seeds
from written_states import SITE, changed, disturb, observe, options_of, well_formed

from agents import Dispatcher
from agents.dispatching.to_simulator import StateObserver
from baselines.online.registry import RULES
from terminal_env import InputError, YardTruckDispatchEnv, load_scenario

# Under NUMBA_BOUNDSCHECK=1, a rule that is called by its address may be unable to raise.
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")

ALL_POLICIES = list(dict.fromkeys([*COMPILED_POLICIES, *RULES, "agent-v0", "agent-v1", "plan-v1"]))
WINDOWS = load_scenario(SITE, work_lists=True, dispatch_window=3)


def state_of(trucks, **lists):
    """Idle trucks as (name, crane, pool), and so many discharges for each quay crane."""
    return {
        "now_s": 0,
        "trucks": [{"name": name, "crane": crane, "quay_cranes": pool} for name, crane, pool in trucks],
        "jobs": [
            {"name": f"{quay}-{number + 1}", "direction": "inbound", "quay_crane": quay}
            for quay, count in lists.items()
            for number in range(count)
        ],
    }


@pytest.mark.parametrize("policy", COMPILED_POLICIES)
def test_with_jobs_for_all_it_is_one_decision_after_another(policy):
    dispatcher = Dispatcher(SITE, policy)
    state = state_of([(f"t{n}", crane, None) for n, crane in enumerate("ABXAB")], Q1=4, Q2=6)
    orders = dispatcher.decide_all(state | {"deciding_truck": "t2", "id": 5})
    assert [(order.truck, order.id) for order in orders] == [(f"t{n}", 5) for n in (2, 0, 1, 3, 4)]
    for order in orders:
        assert dispatcher.decide(state | {"deciding_truck": order.truck, "id": 5}) == order
        truck = next(each for each in state["trucks"] if each["name"] == order.truck)
        truck.update(
            job=order.job, phase="to_source", crane=None, arrival_s=order.reasons["chosen"]["empty_s"]
        )
        next(each for each in state["jobs"] if each["name"] == order.job)["yard_crane"] = order.yard_crane


@pytest.mark.parametrize("policy", COMPILED_POLICIES)
def test_with_fewer_jobs_than_trucks_the_near_ones_go(policy):
    trucks = [("far", "X", None), ("further", "X", None), ("at 2", "Q2", None), ("at 1", "Q1", None)]
    orders = Dispatcher(SITE, policy).decide_all(state_of(trucks, Q1=1, Q2=1))
    assert {order.truck: order.job for order in orders} == {"at 1": "Q1-1", "at 2": "Q2-1"}
    assert [order.reasons["chosen"]["empty_s"] for order in orders] == [0, 0]


def test_trucks_are_picked_within_their_pools():
    dispatcher = Dispatcher(SITE, "nearest")
    trucks = [("far", "X", None), ("near", "A", ["Q1"]), ("nearest", "Q1", ["Q2"])]
    assert [order.truck for order in dispatcher.decide_all(state_of(trucks, Q1=1))] == ["near"]
    # The free trucks would take Q1's jobs, which are all that the others may do.
    trucks = [("free 1", "Q1", None), ("free 2", "Q1", None), ("a", "X", ["Q1"]), ("b", "X", ["Q1"])]
    orders = dispatcher.decide_all(state_of(trucks, Q1=2, Q2=5))
    assert {each.truck: each.quay_crane for each in orders} == {
        "a": "Q1",
        "b": "Q1",
        "free 1": "Q2",
        "free 2": "Q2",
    }


def test_on_quotas_each_order_takes_one_box_and_a_name_is_given_once():
    quotas = [
        {"crane": "Q1", "inbound": 3, "next_job": "n"},
        {"crane": "A", "inbound": 1},
        {"crane": "B", "inbound": 2},
    ]
    state = state_of([(f"t{n}", "A", None) for n in range(5)]) | {"quotas": quotas}
    orders = Dispatcher(SITE, "nearest").decide_all(state)
    assert [(order.job, order.yard_crane) for order in orders] == [("n", "A"), (None, "B"), (None, "B")]


def test_a_truck_without_work_in_its_pool_gets_no_order():
    dispatcher = Dispatcher(SITE, "has")
    for pool in ([], ["Q2"]):
        state = state_of([("t1", "A", pool), ("t2", "A", None)], Q1=3)
        assert dispatcher.decide(state) is None
        assert [order.truck for order in dispatcher.decide_all(state)] == ["t2"]
    assert dispatcher.decide_all(changed(trucks=[])) == []


def test_a_truck_skips_a_job_only_if_another_could_bring_it():
    def jobs_open(other):
        state = changed(trucks=[{"name": "t", "crane": "B", "quay_cranes": ["Q2"]}, {"name": "u", **other}])
        return {job for job, _ in options_of(state, WINDOWS)}

    assert jobs_open({"crane": "A"}) == jobs_open({"job": "a", "phase": "loading"}) == {"c", "d"}
    assert jobs_open({"crane": "A", "quay_cranes": ["Q1"]}) == {"c"}


def test_users_policies_keep_to_the_pool():
    class Zero:
        def predict(self, observation):
            assert observation["route_legal"].sum() == 1
            return 0, None

    for policy in (Zero(), lambda state: state.options[0]):
        assert Dispatcher(SITE, policy).decide(changed(trucks__1__quay_cranes=["Q2"])).job == "d"


@pytest.mark.filterwarnings("ignore::terminal_env.errors.InputWarning")
@settings(max_examples=settings().max_examples // 3 + 1)
@given(st.one_of(scenarios(), scenarios(real=True), scenarios(real=True)), seeds)
def test_any_pools_get_legal_orders_from_every_policy(scenario, seed):
    env, stream, observer = (
        YardTruckDispatchEnv(scenario),
        np.random.default_rng(seed),
        StateObserver(scenario),
    )
    dispatchers = [Dispatcher(scenario, name, runners_up=99) for name in ALL_POLICIES]
    quays = [crane.name for crane in observer.model.cranes if crane.kind == "quay"]
    env.reset(seed=seed)
    while env.action_masks().any():
        state = json.loads(env.state().to_json()) | {"deciding_truck": None}
        env.step(stream.choice(np.flatnonzero(env.action_masks())))
        if stream.random() < 0.5:
            continue
        disturb(attempt := copy.deepcopy(state), stream)
        try:
            observe(observer, well_formed(attempt))
            state = attempt
        except InputError:
            pass
        idle = [truck for truck in state["trucks"] if "phase" not in truck]
        state["trucks"] = [truck for truck in state["trucks"] if truck not in idle[6:]]
        for truck in state["trucks"]:
            if stream.random() < 0.7:
                truck["quay_cranes"] = [quay for quay in quays if stream.random() < 0.6]
        situation = observe(observer, well_formed(state))
        legal = sorted(option.action for option in situation.options) if situation else []
        for dispatcher in dispatchers:  # each runner-up is a choice under a narrower mask
            order = dispatcher.decide(state)
            ranked = [order.reasons["chosen"], *order.reasons["runners_up"]] if order else []
            assert sorted(each["action"] for each in ranked) == legal
        assert_sound(stream.choice(dispatchers).decide_all(state), state, quays)


def assert_sound(orders, state, quays):
    trucks = {truck["name"]: truck for truck in state["trucks"]}
    assert len({order.truck for order in orders}) == len(orders)
    for order in orders:
        assert trucks[order.truck].get("phase", "idle") == "idle"
        assert order.quay_crane in trucks[order.truck].get("quay_cranes", quays)
    jobs = [order.job for order in orders] + [truck.get("job") for truck in trucks.values()]
    assert max(Counter(filter(None, jobs)).values(), default=1) == 1
    for quota in state["quotas"]:
        taken = Counter(
            each.direction for each in orders if quota["crane"] in (each.quay_crane, each.yard_crane)
        )
        assert all(count <= quota[direction] for direction, count in taken.items())
