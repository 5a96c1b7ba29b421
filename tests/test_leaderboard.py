"""benchmarks/leaderboard.py, on tiny networks and a suite of four instances."""

import importlib
import json
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from support import ROOT

from agents import save_policy
from agents.storage import SHIPPED_AGENTS
from baselines import load_suite
from baselines.suite.instances import SUITES, Suite

STANDARD = load_suite("standard")
SUITE = Suite("standard", [*STANDARD.sets["paper-1"][:2], *STANDARD.sets["paper-3"][:2]])
PLAIN, FEATURES, OFFLINE = "The plain track", "The features track", "Offline, in neither track"
TRAINING = "--reward delay --teacher matching"
CODE = """
import torch
from terminal_env import TABLE_COLUMNS

class Plain(torch.nn.Module):
    track, tables = "plain", ("cranes",)

    def __init__(self):
        super().__init__()
        self.layer = torch.nn.Linear(len(TABLE_COLUMNS["cranes"]), 1)

    def forward(self, observation):
        by_crane = self.layer(observation["cranes"].tanh()).squeeze(-1)
        return by_crane.gather(1, observation["option_quay_crane"].clamp(min=0))

def declaring(**attributes):
    def policy(observation, masks):
        return masks.argmax(axis=1)
    vars(policy).update(attributes)
    return policy

neutral, older = declaring(track="features"), declaring(tables=["options"], options=2)
sorted_rows, enough_rows = declaring(track="plain", order="ranked"), declaring(track="features", options=500)

def made():
    return older
"""


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("leaderboard")


@pytest.fixture
def board(script, tmp_path, monkeypatch):
    """Runs the script on files of its own, and gives the page's rows by part and policy."""
    monkeypatch.chdir(tmp_path)
    Path("my.py").write_text(CODE)
    Path("page.md").write_text("<!-- leaderboard -->\n<!-- end -->\n<!-- sets -->\n<!-- end -->\n")
    replacements = {
        "RECORDS": {"standard": tmp_path / "records.json"},
        "PAGE": tmp_path / "page.md",
        "PROBES": {"standard": ["paper-1_01"]},
        "POLICIES": ["random"],
        "SECONDS": 0.01,
        "suite_at_start": lambda name: SUITE,
        "load_suite": lambda name: SUITE,
        "offer": lambda *schedule: False,
    }
    for name, value in replacements.items():
        monkeypatch.setattr(script, name, value)

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["leaderboard.py", "--write", *line.split(), *more])
        script.main()
        return parts_of(Path("page.md").read_text(encoding="utf-8").partition("<!-- end -->")[0])

    return run


@pytest.fixture
def seeds(board):
    names, code = [f"my.py:Plain@{seed}.safetensors" for seed in range(3)], {}
    exec(CODE, code)
    for seed in range(3):
        with torch.random.fork_rng():
            torch.manual_seed(seed)
            save_policy(code["Plain"](), f"{seed}.safetensors")
    return names


def parts_of(text):
    parts = {}
    for part in text.split("\n**")[1:]:
        lines = [line[2:-2].split(" | ") for line in part.splitlines() if line.startswith("| ")]
        rows = {cells[0].split("`")[1]: dict(zip(lines[0], cells, strict=True)) for cells in lines[1:]}
        parts[part.partition("**")[0]] = rows
    return parts


def records():
    return json.loads(Path("records.json").read_text())["policies"]


def test_the_seeds_of_a_method_share_a_row_with_their_mean_and_spread(board, seeds):
    parts = board(f"--method tiny {TRAINING} --policy", *seeds)
    assert set(parts) == {PLAIN} and set(parts[PLAIN]) == {"tiny", "random"}
    best_s = np.array([each.best_known_s for each in SUITE.values()])
    scores = [100 * np.mean(records()[name]["objectives_s"] / best_s - 1) for name in seeds]
    row = parts[PLAIN]["tiny"]
    assert max(scores) - min(scores) > 1 and row["score"].startswith(f"{np.mean(scores):.1f} ±")
    assert row["seeds"] == f"3: {min(scores):.1f} to {max(scores):.1f}"
    assert (row["reward"], row["teacher"]) == ("delay", "matching")
    assert board("--again", seeds[0])[PLAIN]["tiny"]["seeds"] == row["seeds"]  # a replay keeps the method


def test_a_method_that_is_entered_again_has_only_its_new_seeds(board, seeds, capsys):
    board(f"--only --method tiny {TRAINING} --policy", *seeds[:2])
    assert list(records()) == seeds[:2]
    Path("0.safetensors").unlink()
    capsys.readouterr()
    row = board("--method tiny --reward dense --teacher none --policy", *seeds[1:])[PLAIN]["tiny"]
    assert set(records()) == {"random", *seeds[1:]} and row["seeds"][0] == "2" and row["reward"] == "dense"
    told = capsys.readouterr().err
    assert f"{seeds[0]} is no longer a seed" in told and f"playing {seeds[1]}" not in told


def test_each_policy_stands_in_its_track_with_its_help(board):
    expected = {
        "my.py:neutral": "",
        "my.py:enough_rows": "",
        "my.py:older": "ranked rows, only 2 rows",
        "my.py:made": "ranked rows, only 2 rows",
        "my.py:sorted_rows": "ranked rows",
        "ranked": "ranked rows",
        "has": "",
        "agent-v0": "",
    }
    parts = board("--policy tabu", *expected)
    assert list(parts[PLAIN]) == ["random"] and list(parts[OFFLINE]) == ["tabu"]
    assert {name: row["help"] for name, row in parts[FEATURES].items()} == expected
    teachers = [parts[FEATURES][name]["teacher"] for name in ("my.py:neutral", "has", "agent-v0")]
    assert teachers == ["not stated", "", "`tuned-v0`"]
    scores = [float(row["score"].split()[0]) for row in parts[FEATURES].values()]
    assert scores == sorted(scores)


def test_a_users_words_stay_in_their_cell(board):
    parts = board("--only --policy my.py:neutral --teacher none --reward", "a | b\n<!-- end --> [c](d)")
    assert parts[FEATURES]["my.py:neutral"]["reward"] == r"a \| b &lt;!-- end --&gt; \[c](d)"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"--method tiny {TRAINING}", "describe the policies of --policy"),
        ("--method tiny --policy my.py:neutral", "give both --reward and --teacher"),
        ("--reward delay --policy my.py:neutral", "give both --reward and --teacher"),
        (f"--method tiny {TRAINING} --policy my.py:neutral has", "has is built in"),
        (f"--method agent {TRAINING} --policy my.py:neutral", "choose another name"),
        (f"--method tiny {TRAINING} --policy my.py:neutral my.py:older", "enter them as two methods"),
    ],
)
def test_flags_that_would_give_a_wrong_row_are_refused_before_any_play(board, capsys, line, words):
    with pytest.raises(SystemExit, match="2"):
        board(line)
    assert words in capsys.readouterr().err and not Path("records.json").exists()


@pytest.mark.parametrize("name", SUITES)
def test_the_shipped_boards_have_their_floors_and_say_how_each_network_learned(script, name):
    shipped = json.loads(script.RECORDS[name].read_text())["policies"]
    parts = parts_of(script.leaderboard_table(load_suite(name), shipped, script.SECONDS))
    assert "random" in parts[PLAIN] and parts[FEATURES]["ranked"]["help"] == "ranked rows"
    for agent in parts[FEATURES].keys() & SHIPPED_AGENTS:
        assert parts[FEATURES][agent]["reward"] not in ("", "not stated")
