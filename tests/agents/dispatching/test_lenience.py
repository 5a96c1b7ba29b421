"""What a lenient dispatcher passes over."""

import copy
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import scenarios, seeds
from written_states import SITE, STATE, changed, disturb

from agents import Dispatcher
from agents.dispatching.to_simulator import StateObserver
from terminal_env import InputError, YardTruckDispatchEnv
from terminal_env.errors import InputWarning
from terminal_env.states.findings import MOST_WARNINGS, Findings
from terminal_env.states.terminal_state import parse_state

T1, T2, T3 = STATE["trucks"]
A, B, C, D = STATE["jobs"]
WITHOUT_T1 = {"trucks": [T2, T3], "jobs": [B, C, D]}


@pytest.mark.parametrize(
    ("sent", "understood", "field"),
    [
        ({"request_id": "abc"}, {}, "state"),
        ({"jobs__1__iso": "45G1"}, {}, "jobs[1]"),
        ({"trucks__0__arrival_s": 1003}, {"trucks__0__arrival_s": 1000}, "trucks[0].arrival_s"),
        ({"trucks__0__dispatched_s": 1003}, {"trucks__0__dispatched_s": 1000}, "trucks[0].dispatched_s"),
        ({"trucks__2__arrival_s": "soon"}, {}, "trucks[2].arrival_s"),
        (
            {"trucks": [T1, T2, T3, {"name": "p", "phase": "parked", "crane": "WORKSHOP"}]},
            {},
            "trucks[3].crane",
        ),
        ({"trucks": [{"name": "p", "crane": "WORKSHOP"}, T1, T2, T3]}, {}, "trucks[0].crane"),
        ({"trucks": [{"name": "p", "crane": "A", "phase": "refuelling"}, T1, T2, T3]}, {}, "trucks[0].phase"),
        (
            {"trucks": [{"name": "p", "crane": "A", "quay_cranes": "Q1"}, T1, T2, T3]},
            {},
            "trucks[0].quay_cranes",
        ),
        ({"trucks": [T1, T2, T3, T2]}, {}, "trucks[3].name"),
        ({"trucks": [T1, T2, T3, T1 | {"name": "t4"}]}, {}, "trucks[3].job"),
        ({"trucks": [T1, T2, T3, 7]}, {}, "trucks[3]"),
        ({"trucks__0__phase": "driving"}, WITHOUT_T1, "trucks[0].phase"),
        ({"trucks__0__phase": "idle"}, WITHOUT_T1, "trucks[0].phase"),
        ({"trucks__0__crane": "Q2"}, {}, "trucks[0].crane"),
        (
            {"trucks__1__quay_cranes": ["Q1", "Q9"]},
            {"trucks__1__quay_cranes": ["Q1"]},
            "trucks[1].quay_cranes",
        ),
        (
            {"trucks__2__job": "b", "trucks__2__phase": "loading"},
            {"trucks__2__job": "b", "trucks__2__phase": "at_source"},
            "trucks[2].phase",
        ),
        ({"jobs__3__direction": "LOAD"}, {"jobs": [A, B, C]}, "jobs[3].direction"),
        ({"jobs__3__yard_crane": "RAIL"}, {"jobs": [A, B, C]}, "jobs[3].yard_crane"),
        ({"jobs__3__vessel": "Ida"}, {"jobs": [A, B, C]}, "jobs[3].vessel"),
        ({"jobs__1__yard_crane": ["RAIL", "B"]}, {"jobs__1__yard_crane": "B"}, "jobs[1].yard_crane"),
        ({"jobs__1__yard_crane": ["X", "B"]}, {"jobs__1__yard_crane": "B"}, "jobs[1].yard_crane"),
        ({"jobs__3__bay": 11}, {}, "jobs[3].bay"),
        ({"jobs": [A, B, C, D, B]}, {}, "jobs[4].name"),
        ({"cranes": [{"name": "RS1"}]}, {}, "cranes[0].name"),
        ({"cranes": [{"name": "RS1", "job": "b"}]}, {"jobs": [A, C, D]}, "cranes[0].name"),
        ({"cranes": [{"name": "A", "job": "a"}]}, {}, "cranes[0].job"),
        ({"travel_s": {"GATE": {"A": 5}}}, {"travel_s": {}}, "travel_s"),
        (
            {"vessels": [{"name": "Ida", "arrival_s": 2000}]},
            {"vessels": [{"name": "Ida", "arrival_s": 1000}]},
            "vessels[0].arrival_s",
        ),
    ],
)
def test_a_stray_record_is_passed_over_and_listed(sent, understood, field):
    strict, lenient = (Dispatcher(SITE, "nearest", runners_up=9, lenient=each) for each in (False, True))
    with pytest.raises(InputError):
        strict.decide(changed(**sent))
    order = lenient.decide(changed(**sent))
    assert vars(order) | {"warnings": []} == vars(strict.decide(changed(**understood)))
    assert [line.split(": ")[0] for line in order.warnings] == [field]


@pytest.mark.parametrize(
    "changes",
    [
        {"deciding_truck": "t1"},
        {"deciding_truck": "t9"},
        {"deciding_truck": "t1", "trucks__0__phase": "driving"},
        {"trucks": [T2, T1 | {"name": "t2"}]},
        {"trucks__1__quay_cranes": ["Q9"]},
    ],
)
def test_no_truck_is_sent_in_doubt_and_the_warning_is_not_lost(changes):
    with pytest.warns(InputWarning, match="truck"):
        assert Dispatcher(SITE, "has", lenient=True).decide(changed(**changes)) is None


@pytest.mark.parametrize("changes", [{"now_s": "noon"}, {"jobs": None}, {"trucks": 3}, {"format": 2}])
def test_what_is_no_state_is_still_refused(changes):
    with pytest.raises(InputError, match=f"^{next(iter(changes))}"):
        Dispatcher(SITE, "has", lenient=True).decide(changed(**changes))


def test_a_copy_is_lenient_too_and_the_warnings_are_bounded():
    strays = [B | {"name": f"s{number}", "quay_crane": "Q9"} for number in range(MOST_WARNINGS + 5)]
    dispatcher = pickle.loads(pickle.dumps(Dispatcher(SITE, "has", lenient=True)))
    warnings = dispatcher.decide(changed(jobs=STATE["jobs"] + strays)).warnings
    assert (len(warnings), warnings[-1]) == (MOST_WARNINGS + 1, "... and 5 more")


def damage(state, stream):
    """One field of one record gets a wrong value, or that of another record."""
    rows = state[stream.choice(["trucks", "jobs", "cranes", "vessels"])]
    if rows:
        row, other = (rows[place] for place in stream.integers(len(rows), size=2))
        key = stream.choice(list(other))
        row[key] = [other[key], other[key], None, "stray", -1, ["stray"]][stream.integers(6)]


@pytest.mark.filterwarnings("ignore::terminal_env.errors.InputWarning")
@settings(max_examples=settings().max_examples // 2)
@given(st.one_of(scenarios(), scenarios(real=True)), seeds)
def test_what_is_left_of_any_state_is_valid_and_no_busy_job_is_given_again(scenario, seed):
    env, stream = YardTruckDispatchEnv(scenario), np.random.default_rng(seed)
    observer, dispatcher = StateObserver(scenario), Dispatcher(scenario, "has", runners_up=0, lenient=True)
    env.reset(seed=seed)
    while env.action_masks().any():
        state = json.loads(env.state().to_json()) | {"deciding_truck": None}
        env.step(stream.choice(np.flatnonzero(env.action_masks())))
        disturb(state, stream)
        for _ in range(3):
            damage(state, stream)
        sent, findings = copy.deepcopy(state), Findings(lenient=True)
        try:
            checked = observer.check(parse_state(state, findings), findings)
        except InputError as error:
            assert str(error).startswith("quotas: the quay cranes have")
            continue
        observer.check(checked.state, Findings())
        order = dispatcher.decide(state)
        assert state == sent
        if order is not None and not checked.on_quotas:
            assert order.job not in [truck.get("job") for truck in state["trucks"]]
