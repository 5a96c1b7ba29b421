"""Each field of a state and each argument is used, is refused, or gets a warning that says why it is not."""

import copy
import inspect
import itertools
import json
from functools import cache
from typing import NamedTuple

import pytest
from msgspec import inspect as types
from msgspec.structs import asdict
from written_states import SITE, STATE, observe, well_formed

from agents import Dispatcher
from agents.dispatching.to_simulator import StateObserver
from terminal_env import InputError, TerminalState, load_scenario

WORK = {
    "plain lists": {"blocks": {"bays": 1}},
    "windows": {"work_lists": True, "dispatch_window": 2},
    "quotas": {},
}
SETTINGS = list(itertools.product(["held", "instant"], ["strict", "arrival"], WORK))

USED = "it changes what the policy is shown, and the figures"
SHOWN = "it changes what the policy is shown; no figure depends on it"
FIGURES = "it changes the figures, and the options that a rule is given"
NAMED = "the order repeats it"
WARNED, REFUSED = "a warning names it", "it is refused"


def job(name, direction, quay, yard):
    return {"name": name, "direction": direction, "quay_crane": quay, "yard_crane": yard}


def base_state(work):
    """The records stand under their names, so that a probe can name them."""
    state = {
        "now_s": 1000,
        "trucks": {
            "idle": {"name": "idle", "crane": "B"},
            "spare": {"name": "spare", "crane": "A"},
            "empty": {"name": "empty", "job": "a", "phase": "to_source", "arrival_s": 1200},
            "loaded": {"name": "loaded", "job": "c", "phase": "to_sink", "arrival_s": 1040},
            "parked": {"name": "parked", "phase": "parked"},
        },
        "jobs": {"a": job("a", "inbound", "Q1", "A"), "c": job("c", "inbound", "Q2", "B")},
        "cranes": {name: {"name": name} for name in ("Q1", "Q2", "A", "B", "X")},
    }
    if work == "quotas":
        left = {"Q1": (2, 0), "Q2": (0, 2), "A": (3, 0), "B": (1, 2)}
        state["quotas"] = {
            name: {"crane": name, "inbound": inbound, "outbound": outbound}
            for name, (inbound, outbound) in left.items()
        }
    else:
        state["jobs"] |= {"b": job("b", "inbound", "Q1", ["A", "B"]), "d": job("d", "outbound", "Q2", "B")}
    return state


class Probe(NamedTuple):
    """One field gets a value. `given` holds in the state before and after."""

    path: str
    value: object
    outcome: object  # or a function of the handover, the quay order and the work; None skips the setting
    given: dict = {}  # noqa: RUF012


def by_work(lists, quotas, plain=None):
    return lambda handover, order, work: {"plain lists": plain or lists, "windows": lists, "quotas": quotas}[
        work
    ]


def by_order_of_dispatch(handover, order, work):
    return SHOWN if handover == "instant" or (order == "strict" and work != "quotas") else WARNED


def by_handover(handover, order, work):
    """Under held handover, a policy is shown the moment of a handover as the start of the move."""
    return {"held": FIGURES, "instant": USED}[handover]


def lifted_without_truck(handover, order, work):
    return None if work == "quotas" else {"held": USED, "instant": FIGURES}[handover]


VESSELS = {"vessels": {name: {"name": name, "arrival_s": at_s} for name, at_s in (("U", 0), ("V", 1250))}}
ON_V = VESSELS | {"jobs.d.vessel": "V", "jobs.b.vessel": "U"}
LIFT_OF_B = {"cranes.Q1.job": "b", "cranes.Q1.free_s": 1090}
PROBES = [
    Probe("format", 2, REFUSED),
    Probe("now_s", 1030, USED, {"cranes.B.free_s": 1500}),
    Probe("deciding_truck", "spare", USED),
    Probe("id", 7, NAMED),
    Probe("travel_s", {"B": {"Q1": 10}}, USED),
    Probe("trucks.idle.name", "other", NAMED),
    Probe("trucks.idle.crane", "X", USED),
    Probe("trucks.idle.job", "a", REFUSED),
    Probe("trucks.idle.phase", "parked", USED),
    Probe("trucks.idle.arrival_s", 1070, USED),
    Probe("trucks.idle.dispatched_s", 900, WARNED),
    Probe("trucks.idle.quay_cranes", ["Q1"], USED),
    Probe("trucks.spare.crane", "X", SHOWN),
    Probe("trucks.spare.arrival_s", 1070, WARNED),
    Probe("trucks.spare.quay_cranes", ["Q1"], by_work(None, WARNED, plain=WARNED)),
    Probe("trucks.empty.crane", "Q2", REFUSED),
    Probe("trucks.empty.job", "b", by_work(USED, REFUSED)),
    Probe("trucks.empty.phase", "to_sink", USED),
    Probe("trucks.empty.arrival_s", 1010, USED),
    Probe("trucks.empty.dispatched_s", 900, by_order_of_dispatch),
    Probe("trucks.empty.quay_cranes", ["Q1"], by_work(None, WARNED, plain=WARNED)),
    Probe("trucks.loaded.crane", "A", USED),
    Probe("trucks.parked.crane", "A", WARNED),
    Probe("trucks.parked.arrival_s", 1500, WARNED),
    Probe("trucks.parked.dispatched_s", 900, WARNED),
    Probe("trucks.parked.quay_cranes", ["Q1"], WARNED),
    Probe("jobs.a.direction", "outbound", USED, {"trucks.empty.arrival_s": 1010}),
    Probe("jobs.a.quay_crane", "Q2", USED),
    Probe("jobs.a.yard_crane", "B", USED),
    Probe("jobs.a.vessel", "V", REFUSED),
    Probe("jobs.c.yard_crane", "A", WARNED, {"trucks.loaded.crane": "B"}),
    Probe("jobs.c.bay", 10, by_work(USED, USED, plain=REFUSED)),
    Probe("jobs.c.boxes", 2, USED, {"trucks.loaded.arrival_s": 1000}),
    Probe("jobs.b.name", "other", by_work(NAMED, None)),
    Probe("jobs.b.yard_crane", "A", by_work(USED, None)),
    Probe("jobs.d.direction", "inbound", by_work(USED, None)),
    Probe("jobs.d.quay_crane", "Q1", by_work(USED, None)),
    Probe("jobs.d.vessel", "V", by_work(USED, None), VESSELS),
    Probe("jobs.d.bay", 10, by_work(USED, None, plain=REFUSED)),
    Probe("jobs.d.boxes", 2, by_work(USED, None)),
    Probe("cranes.X.name", "Z", REFUSED),
    Probe("cranes.Q1.free_s", 1500, USED),
    Probe("cranes.B.free_s", 1500, USED),
    Probe("cranes.Q1.stopped", True, USED),
    Probe("cranes.B.stopped", True, USED),
    Probe("cranes.Q1.bay", 1, REFUSED),
    Probe("cranes.B.bay", 10, by_work(USED, USED, plain=REFUSED)),
    Probe("cranes.Q1.road_trucks", 3, REFUSED),
    Probe("cranes.B.road_trucks", 3, SHOWN),  # they give way to the terminal's own trucks
    Probe("cranes.Q1.inbound_move_s", 300, USED),
    Probe("cranes.B.inbound_move_s", 300, USED, {"trucks.loaded.arrival_s": 1000}),
    Probe("cranes.B.outbound_move_s", 300, USED),
    Probe("cranes.Q1.job", "a", by_handover, {"cranes.Q1.free_s": 1300}),
    Probe(
        "cranes.Q1.job", "b", by_work(FIGURES, REFUSED), {"cranes.Q1.free_s": 1090, "cranes.A.free_s": 1900}
    ),
    Probe("cranes.Q1.job", "n", by_work(None, REFUSED), {"quotas.Q1.next_job": "n"}),
    Probe("cranes.B.job", "d", by_work(USED, REFUSED), {"cranes.B.free_s": 1030}),
    Probe("cranes.A.job", "d", by_work(WARNED, REFUSED)),
    Probe("cranes.B.job", "c", WARNED),
    Probe("cranes.Q1.holding", True, REFUSED),
    Probe("cranes.Q1.holding", True, USED, {"cranes.Q1.job": "a", "trucks.empty.arrival_s": 1010}),
    Probe("cranes.Q1.holding", True, lifted_without_truck, {"cranes.Q1.job": "b"}),
    Probe("cranes.B.holding", True, by_work(WARNED, None), {"cranes.B.job": "d"}),
    Probe("cranes.B.holding", True, WARNED, {"cranes.B.job": "c"}),
    Probe("cranes.Q1.free_s", 1090, WARNED, {"cranes.Q1.job": "a", "cranes.Q1.holding": True}),
    Probe("vessels", VESSELS["vessels"], by_work(WARNED, REFUSED)),
    Probe("vessels.V.name", "W", by_work(REFUSED, None), ON_V),
    Probe("vessels.V.arrival_s", 1100, by_work(USED, None), ON_V),
    Probe("vessels.U.arrival_s", 1100, by_work(WARNED, None), ON_V | LIFT_OF_B),
    Probe("quotas", {"Q1": {"crane": "Q1"}}, by_work(REFUSED, None)),
    Probe("quotas.A.crane", "Z", by_work(None, REFUSED)),
    Probe("quotas.Q1.inbound", 3, by_work(None, USED)),
    Probe("quotas.Q2.outbound", 1, by_work(None, USED)),
    Probe("quotas.A.inbound", 9, by_work(None, SHOWN)),
    Probe("quotas.A.outbound", 1, by_work(None, USED)),
    Probe("quotas.Q1.next_job", "n", by_work(None, NAMED)),
    Probe("quotas.Q1.next_job", "a", by_work(None, WARNED)),
    Probe("quotas.B.next_bay", 10, by_work(None, USED)),
    Probe("quotas.B.next_boxes", 2, by_work(None, USED)),
    Probe("quotas.Q2.next_job", "n", by_work(None, WARNED)),
    Probe("quotas.A.next_bay", 10, by_work(None, WARNED)),
    Probe("quotas.A.next_boxes", 2, by_work(None, WARNED)),
]
TABLES = {
    field.name: field.type.item_type.cls
    for field in types.type_info(TerminalState).fields
    if isinstance(getattr(field.type, "item_type", None), types.StructType)
}


def written(work, changes):
    state = base_state(work)
    for path, value in changes.items():
        *parents, last = path.split(".")
        inner = state
        for key in parents:
            inner = inner[key]
        inner[last] = copy.deepcopy(value)
    return {key: list(value.values()) if key in TABLES else value for key, value in state.items()}


@cache
def site_for(handover, order, work):
    site = load_scenario(SITE, handover=handover, quay_order=order, **WORK[work])
    return StateObserver(site), Dispatcher(site, "has", runners_up=0)


class Reading(NamedTuple):
    shown: list
    figures: list
    names: list
    warnings: list


def read(setting, state):
    observer, dispatcher = site_for(*setting)
    order, situation = dispatcher.decide(state), observe(observer, well_formed(state))
    return Reading(
        shown=[*situation.runner.view.flat, *situation.legal],
        figures=[asdict(option) | {"job": None} for option in situation.options],
        names=[order.id, order.truck, *(option.job for option in situation.options)],
        warnings=order.warnings,
    )


def outcomes(setting, probe):
    """All that can be said of the probe."""
    before = read(setting, written(setting[2], probe.given))
    try:
        after = read(setting, written(setting[2], probe.given | {probe.path: probe.value}))
    except InputError:
        return {REFUSED}
    table, field = probe.path.split(".")[0], probe.path.split(".")[-1]
    new_warnings = set(after.warnings) - set(before.warnings)
    holds = {
        USED: after.shown != before.shown and after.figures != before.figures,
        SHOWN: after.shown != before.shown,
        FIGURES: after.figures != before.figures,
        NAMED: after.names != before.names,
        WARNED: any(
            line.startswith(table) and field in line.split(": ")[0] and "not used" in line
            for line in new_warnings
        ),
    }
    return {outcome for outcome in holds if holds[outcome]}


def expected(setting, probe):
    return probe.outcome(*setting) if callable(probe.outcome) else probe.outcome


@pytest.mark.parametrize("setting", SETTINGS, ids=", ".join)
def test_each_fact_is_used_or_refused_or_said_to_be_unused(setting):
    assert read(setting, written(setting[2], {})).warnings == []
    wrong = [
        (probe, found)
        for probe in PROBES
        if expected(setting, probe) and expected(setting, probe) not in (found := outcomes(setting, probe))
    ]
    assert wrong == []


@pytest.mark.parametrize("setting", SETTINGS, ids=", ".join)
def test_every_field_has_a_probe(setting):
    """A new field fails here, until `PROBES` says what the dispatcher does with it."""
    probed = {tuple(probe.path.split(".")[::2]) for probe in PROBES if expected(setting, probe)}
    fields = {(name,) for name in TerminalState.__struct_fields__ if name not in TABLES}
    for table, part in TABLES.items():
        if (table,) not in probed or setting[2] != "quotas":
            fields |= {(table, name) for name in part.__struct_fields__}
    absent = "vessels" if setting[2] == "quotas" else "quotas"  # the whole table is refused
    assert (absent,) in probed
    missing = {field for field in fields - probed if field[0] not in (absent, "options")}
    assert missing == ({("jobs", "name")} if setting[2] == "quotas" else set())  # it only links to a truck


@pytest.mark.parametrize("setting", SETTINGS, ids=", ".join)
def test_options_that_do_not_follow_from_the_state_get_a_warning(setting):
    observer, dispatcher = site_for(*setting)
    state = written(setting[2], {})
    first, *others = map(asdict, observe(observer, well_formed(state)).options)
    assert dispatcher.decide(state | {"options": [first, *others]}).warnings == []
    changes = {"job": "z", "direction": "outbound", "quay_crane": "Z", "yard_crane": "Z"}
    for field in TABLES["options"].__struct_fields__:
        sent = state | {"options": [first | {field: changes.get(field, 999)}, *others]}
        for order in (dispatcher.decide(sent), *dispatcher.decide_all(sent)):
            assert [line.split(": ")[0] for line in order.warnings] == ["options"], field


def test_with_a_window_another_trucks_pool_is_used():
    setting = "held", "strict", "windows"
    given = {f"trucks.{name}.quay_cranes": ["Q2"] for name in ("empty", "loaded")}
    given |= {"jobs.e": job("e", "outbound", "Q1", "B")}
    assert USED in outcomes(setting, Probe("trucks.spare.quay_cranes", ["Q2"], USED, given))


def test_a_warning_stands_once_for_all_records_and_only_beside_an_order():
    parked = [{"name": f"p{number}", "phase": "parked", "crane": "A"} for number in range(3)]
    dispatcher = Dispatcher(SITE, "has")
    (warning,) = dispatcher.decide(STATE | {"trucks": STATE["trucks"] + parked}).warnings
    assert warning.startswith("trucks[3].crane: it is not used") and warning.endswith("(also in 2 more)")
    assert dispatcher.answer(STATE | {"trucks": parked}).warnings == []


ARGUMENTS = {  # for each, a value that takes effect, and one that is refused
    "scenario": (load_scenario(SITE, speed_mps=9), "no such site"),
    "policy": (lambda state: state.options[0], "rollout"),
    "runners_up": (0, -1),
    "lenient": (True, "yes"),
}


@pytest.mark.parametrize("name", inspect.signature(Dispatcher).parameters)
def test_each_argument_takes_effect_or_is_refused(name):
    def answers(**changes):
        dispatcher = Dispatcher(**{"scenario": SITE, "policy": "nearest"} | changes)
        try:
            return dispatcher.decide(STATE), dispatcher.decide(json.dumps(STATE | {"shift": "night"}))
        except InputError:
            return dispatcher.decide(STATE), None

    good, bad = ARGUMENTS[name]
    assert answers(**{name: good}) != answers()
    with pytest.raises(InputError):
        answers(**{name: bad})


def test_without_runners_up_the_policy_is_asked_once():
    asked = []

    def rule(state):
        asked.append(len(state.options))
        return state.options[0]

    alone, usual = (Dispatcher(SITE, rule, runners_up=count).decide(STATE) for count in (0, 2))
    assert asked == [3, 3, 2, 1]
    assert (alone.reasons["chosen"], alone.reasons["runners_up"]) == (usual.reasons["chosen"], [])
    assert alone.reasons["summary"] == "the first of 3 open routes"


def test_a_policy_that_has_no_runners_up_says_so():
    def stubborn(state):
        return "outbound", "Q2", "B"

    (warning,) = Dispatcher(SITE, stubborn).decide(STATE).warnings
    assert warning.startswith("runners_up: the policy names no further choice")
    assert Dispatcher(SITE, stubborn, runners_up=0).decide(STATE).warnings == []
