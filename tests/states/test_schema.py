"""The JSON Schema and the parser take the same states."""

import copy
import json

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT
from written_states import changed, options_of

from terminal_env import InputError, TerminalState

SCHEMAS = [TerminalState.json_schema(), json.loads((ROOT / "terminal_env/states/schema.json").read_text())]
VALIDATORS = [jsonschema.Draft202012Validator(schema) for schema in SCHEMAS]
OPTION = dict.fromkeys(SCHEMAS[0]["$defs"]["Option"]["required"], 0) | {
    "job": None, "direction": "inbound", "quay_crane": "Q1", "yard_crane": "A",
}  # fmt: skip
EVERY_FIELD = {
    "format": 1, "id": "a", "now_s": 0, "deciding_truck": "t",
    "trucks": [{"name": "t", "crane": "A", "job": "j", "phase": "idle", "arrival_s": 0, "dispatched_s": 0,
                "quay_cranes": ["Q1"]}],
    "jobs": [{"name": "j", "direction": "inbound", "quay_crane": "Q1", "yard_crane": ["A"], "vessel": "v",
              "bay": 1, "boxes": 1}],
    "cranes": [{"name": "A", "free_s": 0, "stopped": False, "bay": 1, "road_trucks": 0, "job": "j",
                "holding": False, "inbound_move_s": 1, "outbound_move_s": 1}],
    "vessels": [{"name": "v", "arrival_s": 0}],
    "quotas": [{"crane": "A", "inbound": 0, "outbound": 0, "next_job": "k", "next_bay": 1, "next_boxes": 1}],
    "travel_s": {"A": {"B": 1}},
    "options": [OPTION],
}  # fmt: skip
MISSING = object()
VALUES = [MISSING, None, True, 0, 1, 2.0, 3, -1, 1.5, 1001, 1e11, 1e12, 1e30, "", "idle", "outbound",
          [], [None], ["A"], [""], {}, {"a": None}, {"a": {"b": None}}]  # fmt: skip


def places(value, path=()):
    """Every path into the state, and one to a further field in each object."""
    if isinstance(value, dict):
        yield (*path, "extra")
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def with_changes(changes):
    state = copy.deepcopy(EVERY_FIELD)
    for (*parents, last), value in sorted(changes, key=lambda change: -len(change[0])):
        inner = state
        for key in parents:
            inner = inner[key]
        if value is not MISSING:
            inner[last] = value
        elif isinstance(inner, dict):
            inner.pop(last, None)
    return state


def assert_agreement(state, validators):
    try:
        parsed = TerminalState.from_json(json.dumps(state))
    except InputError:
        parsed = None
    for validator in validators:
        assert validator.is_valid(state) == (parsed is not None), state
    if parsed is not None:
        assert TerminalState.from_json(parsed.to_json()) == parsed


def test_the_sample_has_every_field():
    records = [EVERY_FIELD, *(rows[0] for rows in EVERY_FIELD.values() if isinstance(rows, list))]
    assert {frozenset(each) for each in records} == {
        frozenset(each["properties"]) for each in SCHEMAS[0]["$defs"].values()
    }
    assert all(validator.is_valid(EVERY_FIELD) for validator in VALIDATORS)


def test_they_agree_on_a_null_anywhere():
    for place in places(EVERY_FIELD):
        assert_agreement(with_changes([(place, None)]), VALIDATORS)


@settings(max_examples=settings().max_examples // 2)
@given(st.lists(st.tuples(st.sampled_from(list(places(EVERY_FIELD))), st.sampled_from(VALUES)), max_size=2))
def test_they_agree_on_any_changes(changes):
    assert_agreement(with_changes(changes), VALIDATORS)
    for place, _ in changes[:1]:
        for value in VALUES:
            assert_agreement(with_changes([*changes[1:], (place, value)]), VALIDATORS[:1])


def test_a_null_drive_is_the_scenarios():
    assert options_of(changed(travel_s={"A": None, "B": {"Q2": None}})) == options_of(changed())


@pytest.mark.parametrize("state_id", ["r-1", 0, None])
def test_the_id_is_written_only_if_there_is_one(state_id):
    state = TerminalState.from_json(json.dumps(changed(id=state_id)))
    assert json.loads(state.to_json()).get("id", "absent") == ("absent" if state_id is None else state_id)
