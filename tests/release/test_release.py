"""A program written against release 0.1.0 keeps working, and gives the same results."""

import json

import behaviour
import pytest

from terminal_env import ROUTE_FEATURES, Scenario

EXPECTED = json.loads((behaviour.HERE / "recorded/0.1.0/expected.json").read_text())


def test_names_and_arguments_stay():
    now = behaviour.signatures()
    for name, then in EXPECTED["signatures"].items():
        positional = [each for each in then if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert all(each in now[name] for each in then), name
        assert all(default is not None for *_, default in (each for each in now[name] if each not in then)), (
            name
        )


def test_flags_stay():
    now = behaviour.flags()
    assert {name: set(flags) - set(now[name]) for name, flags in EXPECTED["flags"].items()} == {
        name: set() for name in EXPECTED["flags"]
    }


def test_keys_and_features_stay():
    assert EXPECTED["keys"].items() <= Scenario().model_dump(mode="json").items()
    assert list(ROUTE_FEATURES) == EXPECTED["route_features"]


@pytest.mark.parametrize("name", behaviour.SCENARIOS)
def test_observations_rewards_and_schedules_stay(name):
    for seed, then in zip((0, 11), EXPECTED["episodes"][name], strict=True):
        now = behaviour.episode(name, seed)
        for group in ("steps", "schedule"):
            assert list(now[group]) == list(then[group])
            for key, digest in then[group].items():
                assert now[group][key] == pytest.approx(digest, rel=1e-7, abs=1e-5), key
        assert {key: now["info"][key] for key in then["info"]} == pytest.approx(then["info"])
        assert now["bound_s"] == pytest.approx(
            then["bound_s"], rel=1e-3
        )  # the programme's duals are not unique


@pytest.mark.parametrize("name", behaviour.SCENARIOS)
def test_policies_choose_as_they_did(name):
    assert behaviour.makespans_s(name, "-v0") == pytest.approx(EXPECTED["makespans_s"][name])


def test_a_batch_stays():
    assert behaviour.batch() == pytest.approx(EXPECTED["batch"])
