"""States as another system would write them: loose ones, wrong ones and arbitrary ones."""

import copy
import json
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import COMPILED_POLICIES, scenarios, seeds
from written_states import SITE, STATE, changed, disturb, observe, options_of, well_formed

from agents import Dispatcher
from agents.dispatching.to_simulator import StateObserver
from baselines import make_policy
from baselines.online.weights import shipped_file
from terminal_env import InputError, TerminalState, YardTruckDispatchEnv, load_scenario
from terminal_env.core.observation_layout import LOWS

# Under NUMBA_BOUNDSCHECK=1, a rule that is called by its address may be unable to raise.
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


def test_an_order_and_its_reasons_traced_by_hand():
    scenario = load_scenario(SITE, blocks={"bays": 1})
    order = Dispatcher(scenario, "nearest").decide(changed(cranes=[{"name": "Q1", "free_s": 1020}]))
    assert (order.truck, order.job, order.quay_crane, order.yard_crane) == ("t2", "d", "Q2", "B")
    # t3 is taken to be halfway on its 150 s. It holds Q2 until 175 s, and t2 gets there at 50 + 50 s.
    chosen, (second, third) = order.reasons["chosen"], order.reasons["runners_up"]
    assert [chosen[key] for key in ("empty_s", "loaded_s", "quay_wait_s", "late_s")] == [0, 50, 75, 0]
    assert (second["job"], second["yard_crane"], third["yard_crane"]) == ("b", "A", "B")
    assert (second["empty_s"], second["late_s"]) == (150, 130)
    assert order.reasons["summary"] == (
        "rather than b from Q1 to A: 150 s less empty driving, 1 fewer truck bound for its yard crane; "
        "but needed 155 s later, 75 s more waiting at the quay"
    )


def test_a_box_that_went_to_another_block_counts_there():
    options = options_of(changed(trucks__0={"name": "t1", "job": "a", "phase": "at_sink", "crane": "B"}))
    assert (options["b", "A"].yard_trucks, options["b", "B"].yard_trucks) == (0, 1)
    assert ("d", "A") in options_of(changed(jobs__3__yard_crane="A"))


def test_a_job_done_out_of_order_leaves_the_one_before_it_next():
    assert {job for job, _ in options_of(changed(trucks__2__job="d"))} == {"b", "c"}
    far = [{"name": f"j{n}", "direction": "inbound", "quay_crane": "Q1"} for n in range(500)]
    state = changed(jobs=far + STATE["jobs"], trucks__0__phase="to_source")
    assert {job for job, _ in options_of(state)} == {"j0", "d"}


@pytest.mark.parametrize("policy", COMPILED_POLICIES)
def test_trucks_may_leave_and_join(policy):
    dispatcher, alone = Dispatcher(SITE, policy), [{"name": "t2", "crane": "B"}]
    joined = STATE["trucks"] + [{"name": f"new{n}", "crane": "Q1"} for n in range(60)]
    first = dispatcher.decide(changed(trucks=alone))
    assert first.job in ("a", "c")
    assert dispatcher.decide(changed(trucks=joined, deciding_truck="new59")).truck == "new59"
    assert dispatcher.decide(changed(trucks=[{"name": "t1", "phase": "parked"}, *alone])) == first


def test_a_depot_is_an_export_block_that_no_job_names():
    options = options_of(changed(trucks=[{"name": "t", "crane": "X"}], jobs=STATE["jobs"][1:2]))
    assert {key: option.empty_s for key, option in options.items()} == {("b", "A"): 250, ("b", "B"): 250}


def test_no_order_without_an_open_job_or_an_idle_truck():
    dispatcher = Dispatcher(SITE, "has")
    assert dispatcher.decide({"now_s": 0, "trucks": [{"name": "t", "crane": "A"}], "jobs": []}) is None
    assert dispatcher.decide(changed(trucks=[])) is None
    late = changed(trucks=[{"name": "t", "crane": "A"}], vessels=[{"name": "Ida", "arrival_s": 1301}])
    assert dispatcher.decide(late) is None
    assert dispatcher.decide(late | {"now_s": 1001}).job in ("a", "c")


def test_a_state_may_hold_what_its_scenario_did_not_foresee():
    plain = load_scenario(SITE, blocks={"bays": 1})
    usual = options_of(STATE, plain)["d", "B"]
    stopped = options_of(changed(cranes=[{"name": "B", "stopped": True, "free_s": 1300}]), plain)["d", "B"]
    assert (usual.yard_wait_s, stopped.yard_wait_s) == (0, 300)
    assert options_of(changed(jobs__3__boxes=2), plain)["d", "B"].quay_wait_s == usual.quay_wait_s - 50
    assert options_of(changed(travel_s={"B": {"Q2": 5000}}), plain)["d", "B"].loaded_s == 5000
    assert options_of(changed(now_s=1.8e9), plain) == options_of(STATE, plain)


def test_a_state_as_other_serialisers_write_it():
    loose = changed(cranes=None, quotas=[], trucks__1__phase=None, jobs__0__bay=3.0, jobs__0__boxes=None)
    text = "\ufeff" + json.dumps(loose, indent=1)
    assert (
        well_formed(text)
        == well_formed(text.encode())
        == well_formed(loose)
        == well_formed(changed(jobs__0__bay=3))
    )
    with pytest.raises(InputError, match="UTF-16"):
        well_formed(json.dumps(STATE).encode("utf-16"))


def test_waits_at_a_quay_crane_that_serves_trucks_as_they_come():
    site = load_scenario(SITE, blocks={"bays": 1}, quay_order="arrival")
    # t2 has d at Q2 after 50 + 50 s. t3 comes either before it, or after.
    before, after = (options_of(changed(trucks__2__arrival_s=1000 + s), site)["d", "B"] for s in (40, 110))
    assert (before.quay_wait_s, before.needed_in_s, after.quay_wait_s, after.needed_in_s) == (40, 140, 0, 0)
    quotas = [{"crane": name, "inbound": 2, "outbound": 2} for name in ("Q2", "B")]
    order = Dispatcher(site, "nearest").decide(changed(trucks=STATE["trucks"][1:2], jobs=[], quotas=quotas))
    assert (order.job, order.direction, order.quay_crane, order.yard_crane) == (None, "outbound", "Q2", "B")
    assert [order.reasons["chosen"][key] for key in ("quay_wait_s", "needed_in_s", "late_s")] == [0, 0, 100]


def test_options_show_skips_and_the_gantrys_drive():
    site = load_scenario(SITE, work_lists=True, dispatch_window=2, blocks={"bay_m": 6, "gantry_mps": 2})
    trucks = [{"name": name, "crane": "B"} for name in ("t1", "t2")]
    options = options_of(changed(trucks=trucks, jobs__3__bay=9, cranes=[{"name": "B", "bay": 2}]), site)
    assert (options["c", "X"].skips, options["d", "B"].skips, options["d", "B"].gantry_s) == (0, 1, 21)


@pytest.mark.parametrize("policy", COMPILED_POLICIES)
def test_every_policy_gives_its_runners_up(policy):
    state = changed(trucks=[{"name": "t", "crane": "B"}])
    order = Dispatcher(SITE, policy, runners_up=9).decide(state)
    ranked = [order.reasons["chosen"], *order.reasons["runners_up"]]
    assert sorted((each["job"], each["yard_crane"]) for each in ranked) == sorted(options_of(state))
    assert order.reasons["summary"].startswith(f"rather than {ranked[1]['job']} from")
    assert re.search(r"\d+ s (less|more) loaded driving", order.reasons["summary"])


def test_a_file_of_tune_serves_and_a_dispatcher_can_be_copied():
    dispatcher = pickle.loads(pickle.dumps(Dispatcher(SITE, shipped_file("pooled"), runners_up=1)))
    assert dispatcher.decide(STATE) == Dispatcher(SITE, "pooled", runners_up=1).decide(STATE)


def test_numpy_values_are_read():
    state = changed(now_s=np.float32(1000), jobs__0__bay=np.int64(3), trucks__1__crane=np.str_("B"))
    assert well_formed(state) == well_formed(changed(jobs__0__bay=3))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format": 2, "novelty": 1}, "format: 2 is newer"),
        ({"now_s": float("nan")}, "now_s: must be a number"),
        ({"now_s": "noon"}, "now_s: must be a number, not text"),
        ({"trucks__0__arrival_s": float("nan")}, "trucks[0].arrival_s: must be"),
        ({"trucks__0": {"job": "a"}}, "trucks[0].name: is missing"),
        ({"trucks__0__arival_s": 3}, "trucks[0]: unknown field 'arival_s'; did you mean 'arrival_s'?"),
        ({"trucks__0__phase": "driving"}, "trucks[0].phase: 'driving' is not known; write one of"),
        ({"trucks__0__name": object()}, "trucks[0].name: must be text"),
        ({"trucks__2__name": "t1"}, "trucks[2].name: 't1' is also at trucks[0]"),
        ({"trucks__2__job": "a"}, "trucks[2].job: trucks[0] also has job 'a'"),
        ({"trucks__2__job": "z"}, "trucks[2].job: unknown job 'z'"),
        ({"trucks__1__job": "b"}, "trucks[1].phase: it is idle"),
        ({"trucks__1__phase": "loading"}, "trucks[1].job: is missing"),
        ({"trucks__1__crane": None}, "trucks[1].crane: is missing"),
        ({"trucks__1__crane": "Z"}, "trucks[1].crane: unknown crane 'Z'"),
        ({"trucks__0__crane": "Q2"}, "trucks[0].crane: in this phase"),
        ({"trucks__2__crane": "X"}, "trucks[2].crane: in this phase"),
        ({"trucks__0__arrival_s": 1100}, "trucks[0].arrival_s: it lies after now_s"),
        ({"trucks__0__dispatched_s": 1100}, "trucks[0].dispatched_s: it lies after now_s"),
        (
            {"trucks__0__dispatched_s": 900, "trucks__0__arrival_s": 800},
            "trucks[0].arrival_s: it lies before",
        ),
        ({"trucks__2__job": "b", "trucks__2__phase": "loading"}, "trucks[2].phase: by trucks[0], 'Q1' is"),
        ({"deciding_truck": "t1"}, "deciding_truck: 't1' is loading"),
        ({"deciding_truck": "t9"}, "deciding_truck: unknown truck"),
        ({"jobs__3__name": "a"}, "jobs[3].name: 'a' is also at jobs[0]"),
        ({"jobs__1__quay_crane": "A"}, "jobs[1].quay_crane: unknown quay crane 'A'"),
        ({"jobs__1__yard_crane": ["A", "Q1"]}, "jobs[1].yard_crane: unknown yard crane 'Q1'"),
        ({"jobs__1__yard_crane": "X"}, "jobs[1].yard_crane: 'X' is of kind export"),
        ({"jobs__3__yard_crane": ["A", "B"]}, "jobs[3].yard_crane: an outbound job needs exactly one"),
        ({"jobs__3__yard_crane": None}, "jobs[3].yard_crane: an outbound job needs exactly one"),
        ({"jobs__3__bay": 11}, "jobs[3].bay: bay 11 lies outside"),
        ({"jobs__3__boxes": 3}, "jobs[3].boxes: must be a whole number <= 2"),
        ({"jobs__3__vessel": "Ida"}, "jobs[3].vessel: unknown vessel 'Ida'"),
        ({"vessels": [{"name": "Ida", "arrival_s": 2000}]}, "vessels[0].arrival_s: it lies after now_s"),
        ({"cranes": [{"name": "Z"}]}, "cranes[0].name: unknown crane"),
        ({"cranes": [{"name": "Q1", "bay": 2}]}, "cranes[0].bay: 'Q1' is a quay crane"),
        ({"cranes": [{"name": "A", "holding": True}]}, "cranes[0].holding: the crane has no job"),
        ({"cranes": [{"name": "Q2", "job": "b"}]}, "cranes[0].job: job 'b' is on the list of 'Q1'"),
        ({"cranes": [{"name": "A", "job": "a"}]}, "cranes[0].job: by trucks[0], the truck with job 'a' is"),
        ({"cranes": [{"name": "A", "job": "b"}, {"name": "B", "job": "b"}]}, "cranes[1].job: 'A' also has"),
        ({"now_s": None}, "now_s: is missing"),
        ({"jobs__3__bay": 2.5}, "jobs[3].bay: must be a whole number"),
        ({"trucks__0__job": ""}, "trucks[0].job: must be text that is not empty"),
        ({"travel_s": {"A": 5}}, "travel_s.A: must be an object"),
        ({"quotas": [{"crane": "Q1"}]}, "jobs[1]: no truck has job 'b'"),
        ({"jobs": [], "trucks": [], "quotas": [{"crane": "Q1", "inbound": 1}]}, "quotas: the quay cranes"),
        ({"trucks__1__quay_cranes": ["A"]}, "trucks[1].quay_cranes: unknown quay crane 'A'"),
        ({"trucks__1__quay_cranes": "Q1"}, "trucks[1].quay_cranes: must be a list, not text"),
        ({"id": {"a": 1}}, "id: must be"),
        ({"now_s": "2026-12-23T06:00:00Z"}, "now_s: must be a number, not text; give seconds"),
        ({"now_s": 1.8e12}, "now_s: must be a number <= 100000000000.0; give seconds, not milliseconds"),
        ({"travel_s": {"A": {"Z": 1}}}, "travel_s.A: unknown crane 'Z'"),
        ({"travel_s": {"A": {"X": 1, "B": -1}}}, "travel_s.A.B: must be a number >= 0"),
    ],
)
def test_an_error_names_the_field(changes, words):
    with pytest.raises(InputError, match="^" + re.escape(words)):
        Dispatcher(SITE, "has").decide(changed(**changes))


def test_all_faults_are_named_once_at_the_places_where_they_were_sent():
    state = changed(
        trucks__0__driver="Li",
        trucks__1__driver="Ada",
        jobs__0__direction="DSCH",  # that t1 has this job is no second fault
        jobs__1__bay=2.5,
        jobs__3__quay_crane="Q9",
        trucks__2__dispatched_s=1100,
    )
    with pytest.raises(InputError) as refusal:
        Dispatcher(SITE, "has").decide(state)
    assert sorted(line.split(":")[0] for line in str(refusal.value).splitlines()) == [
        "jobs[0].direction",
        "jobs[1].bay",
        "jobs[3].quay_crane",
        "trucks[0]",
        "trucks[2].dispatched_s",
    ]
    assert "also in 1 more, from trucks[1] on" in str(refusal.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"now_s": 1.8e9, "cranes": [{"name": "Q1", "free_s": 900}]},
            "cranes[0].free_s: it lies 57 years before",
        ),
        ({"now_s": 1.8e9, "trucks__2__arrival_s": 40}, "trucks[2].arrival_s: it lies 57 years before"),
        ({"trucks__2__arrival_s": 1.8e9}, "trucks[2].arrival_s: it lies 57 years after"),
        ({"trucks__1__arrival_s": 1.8e9}, "trucks[1].arrival_s: it lies 57 years after now_s, which is too"),
    ],
)
def test_a_doubtful_time_gets_an_order_and_a_warning(changes, words):
    dispatcher = Dispatcher(SITE, "has")
    assert dispatcher.decide(STATE).warnings == []
    (warning,) = dispatcher.decide(changed(**changes)).warnings
    assert warning.startswith(words)


@pytest.mark.parametrize(
    ("times", "needed_in_s", "words"),
    [
        ({"free_s": 29_800}, 28_800, "due back in 28,800 s"),
        ({"free_s": 900}, 1600, "100 s ago"),
        ({}, 600, "when"),
    ],
)
def test_an_order_for_a_stopped_crane_says_so(times, needed_in_s, words):
    cranes = [{"name": "Q1", "stopped": True, **times}, {"name": "X", "stopped": True}]
    state = changed(trucks=STATE["trucks"][1:2], jobs=STATE["jobs"][:1], cranes=cranes)
    order = Dispatcher(SITE, "has").decide(state)
    (warning,) = order.warnings
    assert "'Q1', which is stopped" in warning and words in warning
    assert order.reasons["summary"].endswith("Q1 is stopped")
    assert order.reasons["chosen"]["needed_in_s"] == pytest.approx(needed_in_s, abs=1)
    situation = observe(StateObserver(SITE), well_formed(state))
    assert situation.runner.view.flat[situation.parts["crane_down"]].tolist() == [1, 0, 0, 0, 1]


@pytest.mark.parametrize("bays", [1, 10], ids=["plain lists", "chained lists"])
@pytest.mark.parametrize(
    ("crane", "needed_in_s"),
    [
        ({}, 400),
        ({"job": "a", "holding": True}, 300),
        ({"job": "a"}, 300),
        ({"job": "a", "free_s": 1350}, 350),
    ],
)
def test_a_crane_that_lifts_ahead_is_busy_until_its_truck_comes(bays, crane, needed_in_s):
    state = changed(trucks__0__phase="to_source", trucks__0__arrival_s=1300, cranes=[{"name": "Q1", **crane}])
    options = options_of(state, load_scenario(SITE, blocks={"bays": bays}))
    assert options["b", "A"].needed_in_s == needed_in_s


def test_a_state_must_fit_its_scenarios_kind():
    with pytest.raises(InputError, match=r"^travel_s\.QC1\.QC2: is missing"):
        Dispatcher("paper-1", "has").decide({"now_s": 0, "trucks": [], "jobs": []})
    with pytest.raises(InputError, match=r"^quotas: the scenario works from lists"):
        Dispatcher("work-list", "has").decide(
            {"now_s": 0, "trucks": [], "jobs": [], "quotas": [{"crane": "QC1"}]}
        )


@given(st.binary(max_size=8), st.integers(0, 600), st.integers(0, 20))
def test_damaged_text_is_refused_or_read(noise, start, length):
    text = json.dumps(STATE).encode()
    try:
        state = TerminalState.from_json(text[:start] + noise + text[start + length :])
    except InputError as error:
        assert str(error)
    else:
        assert TerminalState.from_json(state.to_json()) == state


@pytest.mark.parametrize(
    "text", ["", "[]", "null", "[" * 100_000, '{"now_s": 1e999}', '"\ud800"', b"\xff"], ids=len
)
def test_text_that_is_no_state(text):
    with pytest.raises(InputError):
        TerminalState.from_json(text)


@pytest.mark.parametrize("number", ["NaN", "-Infinity", "1e999", "1,5"])
def test_a_number_that_json_lacks_is_shown_with_its_field(number):
    text = json.dumps(changed(trucks__2__arrival_s=77)).replace("77", number)
    with pytest.raises(InputError, match="arrival_s"):
        TerminalState.from_json(text)


def test_a_policy_that_is_tied_to_an_episode_is_refused():
    with pytest.raises(InputError, match="whole episode"):
        Dispatcher("paper-1", make_policy("rollout", YardTruckDispatchEnv("paper-1")))


@pytest.mark.filterwarnings("ignore::terminal_env.errors.InputWarning")
@settings(max_examples=settings().max_examples // 2)
@given(st.one_of(scenarios(), scenarios(real=True)), seeds)
def test_any_state_is_refused_or_gets_a_legal_order(scenario, seed):
    env, stream, observer = (
        YardTruckDispatchEnv(scenario),
        np.random.default_rng(seed),
        StateObserver(scenario),
    )
    dispatchers = [Dispatcher(scenario, name, runners_up=1) for name in COMPILED_POLICIES]
    env.reset(seed=seed)
    while env.action_masks().any():
        state = json.loads(env.state().to_json()) | {"deciding_truck": None}
        env.step(stream.choice(np.flatnonzero(env.action_masks())))
        for _ in range(4):
            disturb(attempt := copy.deepcopy(state), stream)
            try:
                situation = observe(observer, well_formed(attempt))
            except InputError as error:
                assert re.match(r"(trucks|jobs|cranes|vessels|quotas|travel_s)\b", str(error))
            else:
                state = attempt
        situation = observe(observer, well_formed(state))
        if situation is None or not situation.options:
            assert dispatchers[0].decide(state) is None
            continue
        for name, part in situation.parts.items():
            assert LOWS[name] <= situation.runner.view.flat[part].min(), name
        assert np.isfinite(
            [[each.empty_s, each.yard_wait_s, each.late_s] for each in situation.options]
        ).all()
        for dispatcher in stream.choice(dispatchers, 4, replace=False):
            order = dispatcher.decide(state)
            assert situation.legal[order.action]
            assert order.job is None or order.job not in {truck.get("job") for truck in state["trucks"]}
        assert copy.copy(dispatcher).decide(state) == order  # a new one, which has seen no other state
