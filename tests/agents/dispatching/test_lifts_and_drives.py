"""Cranes that lift a box before its truck comes, and trucks that drive without a job."""

import runpy

import numpy as np
import pytest
from support import COMPILED_POLICIES, ROOT
from written_states import observe, options_of, well_formed

from agents import Dispatcher
from agents.dispatching.to_simulator import StateObserver
from terminal_env import Crane, Scenario

both_handovers = pytest.mark.parametrize("handover", ["held", "instant"])
both_orders = pytest.mark.parametrize("quay_order", ["strict", "arrival"])


def site(handover="held", quay_order="arrival", **keys):
    """The block is 40 s from either quay crane."""
    return Scenario(
        cranes=[Crane("Q1", "quay", 0, 0), Crane("Q2", "quay", 200, 0), Crane("A", "yard", 100, 100)],
        speed_mps=5,
        handling={"quay": 100, "yard": 60},
        handover=handover,
        quay_order=quay_order,
        **keys,
    )


def state(*cranes, jobs=("a0", "b0"), trucks=({"name": "t", "crane": "A"},), direction="inbound"):
    """Jobs that begin with a are on Q1's list, and the others on Q2's."""
    listed = [
        {
            "name": name,
            "direction": direction,
            "quay_crane": "Q1" if name[0] == "a" else "Q2",
            "yard_crane": "A",
        }
        for name in jobs
    ]
    return {"now_s": 0, "trucks": list(trucks), "jobs": listed, "cranes": list(cranes)}


def holding(crane, job):
    return {"name": crane, "job": job, "holding": True}


def lifting(crane, job, free_s):
    return {"name": crane, "job": job, "free_s": free_s}


def times(option):
    return option.needed_in_s, option.late_s, option.quay_wait_s, option.yard_wait_s


def shown(scenario, written):
    situation = observe(StateObserver(scenario), well_formed(written))
    return situation.runner.view.flat.copy()


@both_handovers
@both_orders
def test_a_lifted_box_counts(handover, quay_order):
    options = options_of(state(holding("Q1", "a0"), lifting("Q2", "b0", 100)), site(handover, quay_order))
    assert (times(options["a0", "A"]), times(options["b0", "A"])) == ((0, 40, 0, 0), (100, 0, 60, 0))
    # The truck has its box at 40 s, and is at the block at 80 s.
    busy_block = state(holding("Q1", "a0"), {"name": "A", "free_s": 200})
    assert options_of(busy_block, site(handover, quay_order))["a0", "A"].yard_wait_s == 120


@both_handovers
@both_orders
def test_a_box_that_a_block_has_lifted_counts(handover, quay_order):
    for crane, expected in ((holding("A", "a0"), (0, 40, 0, 0)), (lifting("A", "a0", 25), (0, 65, 0, 25))):
        options = options_of(state(crane, direction="outbound"), site(handover, quay_order))
        assert times(options["a0", "A"]) == expected


@both_handovers
@both_orders
@pytest.mark.parametrize("policy", COMPILED_POLICIES)
def test_a_crane_that_waits_with_its_box_comes_before_one_that_still_lifts(handover, quay_order, policy):
    dispatcher = Dispatcher(site(handover, quay_order), policy)
    for jobs in (("a0", "b0"), ("a0", "a1", "b0", "b1", "b2")):
        order = dispatcher.decide(state(holding("Q1", "a0"), lifting("Q2", "b0", 100), jobs=jobs))
        assert (order.job, order.reasons["runners_up"][0]["job"]) == ("a0", "b0")
        assert order.reasons["summary"].endswith("Q1 holds the box already")
        assert dispatcher.decide(state(lifting("Q1", "a0", 100), holding("Q2", "b0"), jobs=jobs)).job == "b0"


def test_the_policy_is_free_where_the_lifting_crane_has_its_box_ready_first():
    at_q2 = [{"name": "t", "crane": "Q2"}]
    for free_s, job in ((30, "b0"), (50, "a0")):  # Q1 is 40 s away
        written = state(holding("Q1", "a0"), lifting("Q2", "b0", free_s), trucks=at_q2)
        assert Dispatcher(site(), "nearest").decide(written).job == job
    assert Dispatcher(site(), lambda state: state.options[-1]).decide(written).job == "b0"


@pytest.mark.parametrize("keys", [{}, {"work_lists": True, "dispatch_window": 2, "max_ahead": 2}])
def test_a_box_that_was_lifted_out_of_order_is_next(keys):
    written = state(holding("Q1", "a3"), jobs=("a0", "a1", "a2", "a3"))
    assert Dispatcher(site("held", "strict", **keys), "has").decide(written).job == "a3"


def test_a_lift_shows_that_its_vessel_is_there():
    written = state(holding("Q1", "a0")) | {"vessels": [{"name": "Ida", "arrival_s": 5000}]}
    order = Dispatcher(site("instant"), "has").decide(written)
    assert order.reasons["chosen"]["needed_in_s"] == 0 and order.warnings[0].startswith(
        "vessels[0].arrival_s"
    )


@both_handovers
def test_all_orders_fetch_each_lifted_box_once(handover):
    trucks = [{"name": f"t{number}", "crane": "A"} for number in range(3)]
    written = state(holding("Q1", "a0"), lifting("Q2", "b0", 100), trucks=trucks)
    assert [order.job for order in Dispatcher(site(handover), "matching").decide_all(written)] == ["a0", "b0"]


def test_under_instant_handover_a_lift_is_not_counted_twice():
    scenario = site("instant")
    assert (shown(scenario, state(lifting("Q1", "a0", 70))) == shown(scenario, state())).all()
    slow, busy = state(lifting("Q1", "a0", 130)), state({"name": "Q1", "free_s": 30})
    np.testing.assert_allclose(shown(scenario, slow), shown(scenario, busy), atol=1e-6)


@pytest.mark.parametrize("keys", [{}, {"work_lists": True, "dispatch_window": 2}])
@pytest.mark.parametrize(("crane", "free_s"), [(holding("Q1", "a0"), 0), (lifting("Q1", "a0", 70), 70)])
def test_under_held_handover_a_truck_on_its_way_to_a_lifted_box_is_still_awaited(keys, crane, free_s):
    coming = [{"name": job, "job": job, "phase": "to_source", "arrival_s": 30} for job in ("a0", "a1")]
    rest = {"trucks": [{"name": "t", "crane": "A"}, *coming], "jobs": ("a0", "a1", "a2", "b0")}
    vessels = {"vessels": [{"name": "Ida", "arrival_s": 0}]} if keys else {}
    lifted, busy = (state(each, **rest) | vessels for each in (crane, {"name": "Q1", "free_s": free_s}))
    scenario = site("held", "strict", **keys)
    np.testing.assert_allclose(shown(scenario, lifted), shown(scenario, busy), atol=1e-6)


def test_the_benchmarks_terminal_reports_its_lifts_and_ends_its_day():
    benchmark = runpy.run_path(str(ROOT / "benchmarks/lifting_ahead.py"))
    held_boxes = []

    def last(state):
        held_boxes.append(sum(crane.holding for crane in state.cranes))
        return state.options[-1]

    for reports_lifts in (False, True):
        (makespan_s,) = benchmark["makespans_s"](last, "held", reports_lifts, range(1))
        assert makespan_s > 0.7 * benchmark["JOBS_ON_A_LIST"] * benchmark["QUAY_MOVE_S"]
        assert any(held_boxes) == reports_lifts


@both_handovers
@pytest.mark.parametrize("left_s", [25, 5000])
def test_an_idle_truck_may_still_be_driving(handover, left_s):
    written = state(trucks=[{"name": "t", "crane": "A", "arrival_s": left_s}])
    order = Dispatcher(site(handover), "matching").decide(written)
    assert (order.reasons["chosen"]["empty_s"], order.reasons["chosen"]["loaded_s"]) == (40 + left_s, 40)
    assert order.warnings == []


def test_of_two_idle_trucks_the_one_that_is_there_sooner_goes():
    for left_s, truck in ((30, "driving"), (50, "standing")):
        trucks = [{"name": "driving", "crane": "Q1", "arrival_s": left_s}, {"name": "standing", "crane": "A"}]
        for fleet in (trucks, trucks[::-1]):
            (order,) = Dispatcher(site(), "has").decide_all(state(jobs=["a0"], trucks=fleet))
            assert (order.truck, order.warnings) == (truck, [])
