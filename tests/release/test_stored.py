"""Files in format 1, as a release wrote them. They must open in every later one: never regenerate them."""

import json
import shutil
from pathlib import Path

import behaviour
import pytest

from train.studies.journal import Journal


@pytest.fixture(autouse=True)
def stored(command):
    shutil.copytree(behaviour.HERE / "recorded/0.1.0/stored", ".", dirs_exist_ok=True)


def test_a_stored_scenario_and_agent_give_the_stored_results(command):
    command("benchmark --scenario terminal.toml --policy has run --episodes 2 --json again.json")
    then, now = (json.loads(Path(name).read_text())["results"] for name in ("results.json", "again.json"))
    for old, new in zip(then, now, strict=True):
        assert old.keys() <= new.keys() and new["makespans_s"] == pytest.approx(old["makespans_s"])


def test_a_stored_run_resumes_without_its_scenario_file(command):
    Path("terminal.toml").unlink()
    assert "resuming at step" in command("train --out run --resume --steps 50000").err
    assert json.loads(Path("run/agent.json").read_text())["steps"] >= 50000


def test_stored_episodes_open():
    assert len(Journal(Path("episodes.jsonl")).episodes) == 6


def test_an_interrupted_run_resumes_in_the_middle_of_its_method(command):
    assert "resuming at step 4,080" in command("train --out interrupted --resume").err
    stages = json.loads(Path("interrupted/agent.json").read_text())["stages"]
    assert [stage["method"] for stage in stages] == ["ppo", "es"]


def test_a_stable_baselines3_model_plays_as_it_did():
    expected = json.loads((behaviour.HERE / "recorded/0.1.0/expected.json").read_text())["model_makespan_s"]
    assert behaviour.model_makespan_s(Path()) == pytest.approx(expected)
