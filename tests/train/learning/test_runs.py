"""A run's folder is claimed only for work that can be done, and by one run at a time."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from train.commands import flags
from train.learning import run_folder

TRAIN = "train --scenario paper-1 --set trucks=3 --from agent --steps 1 --out run"
HOLD = (
    "import filelock, sys; lock = filelock.FileLock('run/.lock'); lock.acquire(); print(flush=True); input()"
)


@pytest.fixture
def untrained(monkeypatch):
    monkeypatch.setattr("train.commands.learning._run", lambda *_: None)


def test_a_live_run_keeps_its_folder(command, untrained, monkeypatch):
    def meanwhile(*_):
        Path("run", run_folder.CHECKPOINT).write_text("live")
        for line in (TRAIN, f"{TRAIN} --overwrite --seed 1", "train --out run --resume --steps 2"):
            assert "still running" in command(line, status=2).errors[0]

    monkeypatch.setattr("train.commands.learning._run", meanwhile)
    command(TRAIN)
    plan = run_folder.read_plan(Path("run"))
    assert Path("run", run_folder.CHECKPOINT).read_text() == "live" and (plan.seed, plan.steps) == (0, 1)


def test_a_killed_run_frees_its_folder(command, untrained):
    command(TRAIN)
    with subprocess.Popen(
        [sys.executable, "-c", HOLD], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        assert "still running" in command(f"{TRAIN} --overwrite", status=2).errors[0]
        other.kill()
    command(f"{TRAIN} --overwrite")


@pytest.mark.parametrize("methods", ["ppo", "es imitation"])
def test_too_many_routes_are_refused_before_the_folder_is_made(methods, command, untrained):
    line = "train --out run --set quay_cranes=128 yard_cranes=512 trucks=2000 inbound=5000 outbound=5000"
    assert "131,072 routes are too many" in command(f"{line} --method {methods}", status=2).errors[0]
    assert os.listdir() == []
    command(f"{line} --method es")


def test_the_hint_after_resuming_names_the_scenario(command, untrained):
    hint = "next: terminal-env benchmark --scenario paper-1 --set trucks=3 --policy has --policy run\n"
    assert command(TRAIN).out == command("train --out run --resume").out == hint
    plan = json.loads(Path("run/run.json").read_text())
    del plan["typed"]  # as release 0.1.0 wrote it
    Path("run/run.json").write_text(json.dumps(plan))
    assert command("train --out run --resume").out == hint


def test_a_command_is_quoted_for_windows_there(monkeypatch):
    words = ["--out", r"runs\a", "my runs\\", "site_m=[1,2]", 'name="a&b"', ""]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = flags.shell_line(words)
    assert line == r'--out runs\a "my runs\\" "site_m=[1,2]" "name=\"a&b\"" ""'


@pytest.mark.parametrize(
    ("started", "other", "words"),
    [
        ("--scenario mix-wide", "--scenario mix", "--scenario differs"),
        ("--scenario mix-plain", "--scenario mix", "--scenario differs"),
        ("--scenario paper-1", "--set trucks=3", "--set differs"),
        ("", "--from agent", "--from differs"),
        ("", "--method es", "--method differs"),
        ("", "--seed 1", "--seed differs"),
        ("--method imitation", "--teacher has", "--teacher differs"),
        ("", "--teacher tuned", "serves imitation"),
    ],
)
def test_a_flag_that_a_resumed_run_would_ignore_is_refused(started, other, words, command, untrained):
    command(f"train {started} --out run")
    assert words in command(f"train {other} --out run --resume", status=2).errors[0]
    command(f"train {started} --out run --resume")


def test_npg_names_the_scenarios_that_it_leaves_out(command, untrained):
    assert "nothing learns paper-1" in command("train --scenario paper-1 berth --method npg --out run").err


def test_a_refused_run_leaves_no_folder(command):
    assert "no run to resume" in command("train --out runs/new --resume", status=2).errors[0]
    assert os.listdir() == []
