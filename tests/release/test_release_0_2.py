"""A program written against release 0.2.0 keeps working, and what it stored opens."""

import json
import shutil
from pathlib import Path

import behaviour_0_2 as behaviour
import pytest

from baselines import load_suite
from terminal_env import TerminalState

EXPECTED = json.loads(behaviour.EXPECTED.read_text())
SHORT_BERTH = "--scenario berth-lean --set inbound=24 outbound=24 trucks=8"


def differences(then, now, place=""):
    """Where `now` departs from `then`. A mapping may have gained keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        pairs = [(key, value, now.get(key, "missing")) for key, value in then.items()]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        pairs = [(index, value, now[index]) for index, value in enumerate(then)]
    else:
        wanted = pytest.approx(then, rel=1e-7, abs=1e-4) if isinstance(then, float) else then
        return [] if now == wanted else [f"{place}: was {then!r:.200}, is {now!r:.200}"]
    return [line for key, old, new in pairs for line in differences(old, new, f"{place}/{key}")]


def read(path):
    return json.loads(Path(path).read_text())


@pytest.fixture
def stored(command):
    shutil.copytree(behaviour.STORED, ".", dirs_exist_ok=True)


def test_names_and_arguments_stay():
    now = behaviour.all_signatures()
    for name, then in EXPECTED["signatures"].items():
        positional = [each for each in then if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert all(each in now[name] for each in then), name
        added = [each for each in now[name] if each not in then]
        assert all(default is not None or kind.startswith("VAR_") for _, kind, default in added), name


def test_flags_stay():
    now = behaviour.flags()
    lost = [
        (name, flag) for name, then in EXPECTED["flags"].items() for flag in then if flag not in now[name]
    ]
    assert lost == []


@pytest.mark.parametrize("pin", behaviour.PINS)
def test_it_is_as_released(pin):
    assert differences(EXPECTED[pin], behaviour.measure(pin)) == []


@pytest.mark.parametrize("name", behaviour.STORED_STATES)
def test_stored_states_open_whole_and_are_those_of_today(name):
    for line, today in zip(behaviour.stored_states(name), behaviour.states(name), strict=True):
        for state in (TerminalState.from_json(line), today):
            assert differences(json.loads(line), json.loads(state.to_json())) == []


@pytest.mark.parametrize("checkpoint", ["", "--checkpoint done.jsonl"], ids=["anew", "resumed"])
def test_stored_policies_give_the_stored_results(command, stored, checkpoint):
    policies = "has matching.json agent-lists"
    command(f"benchmark {SHORT_BERTH} --policy {policies} --episodes 2 --json again.json {checkpoint}")
    then, now = read("results.json")["results"], read("again.json")["results"]
    for old, new in zip(then, now, strict=True):
        assert old.keys() <= new.keys()
        for key in (
            "policy",
            "objectives_s",
            "makespans_s",
            "vs_has_pct",
            "vs_has_ci95_pct",
            "empty_s_per_job",
        ):
            assert differences(old[key], new[key], key) == []


def test_stored_suite_files_are_those_of_today_and_pass_the_check(command, stored):
    today = json.loads(json.dumps(load_suite()["paper-1_01"].data()))
    assert differences(read("suite/paper-1_01.json"), today) == []
    command("suite check suite/best --json again.json")
    then, now = (read(name)["schedules"]["paper-1_01"] for name in ("suite/checked.json", "again.json"))
    assert now["faults"] == [] and now["objective_s"] == pytest.approx(then["objective_s"])


def test_an_interrupted_npg_run_resumes(command, stored):
    before = read("npg/agent.json")
    assert f"resuming at step {before['steps']:,}" in command("train --out npg --resume").err
    after = read("npg/agent.json")
    assert after["steps"] >= 230_000 > before["steps"]
    assert [stage["method"] for stage in after["stages"]] == ["npg"]
    assert after["validation_vs_has_pct"] <= before["validation_vs_has_pct"]
