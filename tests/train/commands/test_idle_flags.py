"""Every flag takes effect or says why not, and every file has the format that its name says."""

import csv
import json
import typing
from datetime import datetime, timedelta
from pathlib import Path

import gymnasium as gym
import openpyxl
import pytest
import typer
from python_calamine import CalamineWorkbook
from support import ENV_ID, TABLES_ID

from baselines import load_suite, make_policy
from terminal_env import InputError, InputWarning
from train.cli import app

NAMES = ["=1+1", "#N/A", "007", "@x", "a\x01b", "_x0041_"]
TERMINAL = """trucks = 2
cranes = [{name="=Q",kind="quay",x_m=0,y_m=0}, {name="Y",kind="yard",x_m=0,y_m=200}]
handling = {quay=1000, yard=50}
""" + "".join(f'[[jobs]]\nname={json.dumps(name)}\ndirection="inbound"\nquay_crane="=Q"\n' for name in NAMES)
WRITERS = {
    "run": ("--schedule", "--gantt", "--video"),
    "solve": ("--schedule", "--gantt", "--json"),
    "benchmark": ("--json", "--report", "--checkpoint"),
    "fleet --trucks 2:3": ("--plot", "--json", "--checkpoint"),
    "assess default": ("--report", "--json", "--checkpoint"),
    "suite check best": ("--json",),
    **dict.fromkeys(("suite export", "reproduce", "train", "tune"), ("--out",)),
}


def test_every_flag_that_takes_a_path_is_tried():
    commands = dict(typer.main.get_command(app).commands)
    commands |= {f"suite {name}": each for name, each in commands.pop("suite").commands.items()}
    for name, each in commands.items():
        hints = typing.get_type_hints(each.callback)
        takes_path = [option for option in each.params if hints[option.name] in (Path, Path | None)]
        paths = {flag for option in takes_path for flag in option.opts}
        tried = {flag for line, flags in WRITERS.items() if line.startswith(name) for flag in flags}
        assert {flag for flag in paths if flag.startswith("--")} == tried, name


@pytest.mark.parametrize("line", [f"{line} {flag}" for line, flags in WRITERS.items() for flag in flags])
@pytest.mark.parametrize("name", ["out.XLS", "out.csv.gz", "out.docx"])
def test_the_name_of_another_format_is_refused_before_any_work(command, line, name):
    result = command(line, name, status=2)
    assert result.errors[0].startswith(f"error: {name}: ") and result.out == ""
    assert list(Path().iterdir()) == []


def sheet_rows(path):
    header, *rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_a_workbook_has_the_csvs_figures_and_keeps_text_as_text(command):
    Path("t.toml").write_text(TERMINAL)
    for name in ("s.xlsx", "s.csv", "s.tsv", "s.txt"):
        command(f"run --scenario t.toml --schedule {name}")
    rows, lines = sheet_rows("s.xlsx"), Path("s.csv").read_text().splitlines()
    assert [(row["job"], row["quay_crane"]) for row in rows] == [(name, "=Q") for name in NAMES]
    assert list(rows[0]) == lines[0].split(",")
    assert [row["sink_end_s"] for row in rows] == [float(row["sink_end_s"]) for row in csv.DictReader(lines)]
    assert {cell.data_type for row in openpyxl.load_workbook("s.xlsx").active for cell in row} == {"s", "n"}
    assert (
        Path("s.tsv").read_text().replace("\t", ",") == Path("s.txt").read_text() == Path("s.csv").read_text()
    )


@pytest.mark.parametrize("line", ["run", "solve --seconds 0.01"])
def test_a_workbook_shows_the_terminals_clock_across_a_change_of_the_clocks(command, line):
    Path("t.toml").write_text('start = 2025-03-30 01:30:00\ntimezone = "Europe/Berlin"\n' + TERMINAL)
    command(f"{line} --scenario t.toml --schedule s.xlsx")
    rows = sheet_rows("s.xlsx")
    assert rows[0]["sink_end_s"] < 1800 < rows[-1]["sink_end_s"]
    for row in rows:
        skipped_s = 3600 if row["sink_end_s"] >= 1800 else 0
        expected = datetime(2025, 3, 30, 1, 30) + timedelta(seconds=row["sink_end_s"] + skipped_s)
        assert abs(row["sink_end"] - expected) < timedelta(seconds=0.01)


def test_to_csv_goes_by_the_name_too(tmp_path):
    entry = load_suite()["berth_01"]
    for name in ("s.xlsx", "s.tsv"):
        entry.best_schedule().to_csv(tmp_path / name)
        assert entry.read_schedule(tmp_path / name).objective_s == pytest.approx(entry.best_known_s)
    assert len(sheet_rows(tmp_path / "s.xlsx")) == entry.jobs
    with pytest.raises(InputError, match=r"end its name in \.csv"):
        entry.best_schedule().to_csv(tmp_path / "s.json")


@pytest.mark.parametrize("line", ["run", "benchmark --episodes 1", "fleet --trucks 2:3 --episodes 1"])
def test_a_budget_without_its_policy_is_warned_of(command, line):
    line += " --scenario paper-1"
    err = command(f"{line} --policy has --seconds 10 --rollout-budget 50").err
    assert "--seconds has no effect" in err and "--rollout-budget has no effect" in err
    assert (
        "warning" not in command(f"{line} --policy tabu rollout+has --seconds 0.01 --rollout-budget 50").err
    )


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("run --scenario berth paper-1", "--scenario takes one value here, so only the last counts: paper-1"),
        ("run --seed 1 --seed=2", "--seed takes one value"),
        ("run --set trucks=3 trucks=4", "--set trucks=3 has no effect, as --set trucks=4 replaces it"),
        ("run --policy rollout+has --rollout-budget 23", "pays for no look ahead"),
        ("solve --scenario paper-1 --method tabu+pooled --seconds 0.01", "+pooled has no effect"),
        ("benchmark --scenario paper-1 paper-2 --policy has --episodes 1 --set lead_s=9", "lead_s has no"),
    ],
)
def test_an_argument_that_does_nothing_is_warned_of_once(command, line, warning):
    (shown,) = [each for each in command(line).err.splitlines() if each.startswith("warning: ")]
    assert warning in shown


@pytest.mark.filterwarnings("error::terminal_env.InputWarning")
def test_make_policy_takes_or_rejects_each_argument():
    env, tables = gym.make(ENV_ID, scenario="paper-1"), gym.make(TABLES_ID, scenarios="paper-1")
    make_policy("random", env, seed=3)
    make_policy("rollout", env, seed=3, base="has", budget=24)
    with pytest.warns(InputWarning, match="seed has no effect on has"):
        make_policy("has", env, seed=3)
    with pytest.warns(InputWarning, match="pays for no look ahead"):
        make_policy("rollout", env, budget=5)
    for name, arguments in (
        ("has", {"budget": 50}),
        ("has", {"base": "has"}),
        ("rollout+has", {"base": "has"}),
    ):
        with pytest.raises(InputError, match="belong to rollout"):
            make_policy(name, env, **arguments)
    with pytest.raises(InputError, match="needs a compiled policy"):
        make_policy("rollout", env, base=make_policy("rollout", tables))
