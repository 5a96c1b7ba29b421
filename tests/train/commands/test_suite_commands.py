import csv
import dataclasses
import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

from baselines import load_suite
from baselines.online.registry import RULES, rule_schedule
from baselines.suite import instances
from train.commands import studies

SUITE = load_suite("standard")
NAME = "paper-3_02"


def read(path):
    return json.loads(Path(path).read_text())


@pytest.fixture
def rows(command):
    """HA-S's schedule, by the command that `suite list` describes."""
    command(f"run --scenario paper-3 --seed {SUITE[NAME].seed} --schedule {NAME}.csv")
    with open(f"{NAME}.csv", newline="") as file:
        return list(csv.reader(file))


def write(rows, delimiter=","):
    with open(f"{NAME}.csv", "w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)


def test_benchmark_gives_scores(command):
    out = command(
        "benchmark --suite standard --policy has --against nearest --json s.json --report s.html"
    ).out
    document = read("s.json")
    has_pct = np.mean([100 * (each.has_s / each.best_known_s - 1) for each in SUITE.values()])
    assert list(document["scores"]) == ["nearest", "has"] and document["scores"]["has"] == pytest.approx(
        has_pct
    )
    nearest, has = document["standings"]
    assert (
        nearest["objectives_s"]["berth_04"]
        == rule_schedule(RULES["nearest"], SUITE["berth_04"].instance).objective_s
    )
    ratios = [has["objectives_s"][name] / nearest["objectives_s"][name] for name in SUITE]
    assert has["vs_against_pct"] == pytest.approx(100 * (np.mean(ratios) - 1))
    assert has["decision_ms"] > 0 and has["beats_best_known"] == [] and len(document["results"]) == 2 * 17
    assert (
        document["command"]
        == "terminal-env benchmark --suite standard --policy nearest --policy has --against nearest"
    )
    assert all(
        f"{has_pct:.2f}" in text and SUITE.revision in text for text in (out, Path("s.html").read_text())
    )


@pytest.mark.parametrize("name", ["standard:lists", "days:day-1"])
def test_benchmark_scores_one_family_or_set(command, name):
    out = command(f"benchmark --suite {name} --policy has --json s.json").out
    part, document = load_suite(name), read("s.json")
    assert document["scores"]["has"] == pytest.approx(np.mean([e.gap_pct(e.has_s) for e in part.values()]))
    assert f"--suite {name}" in document["command"] and f"the {len(part)} instances of {name}" in out


def test_benchmark_stops_on_an_instance_that_has_drifted(command, monkeypatch):
    moved = [dataclasses.replace(each, seed=each.seed + 1) for each in SUITE.sets["paper-1"]]
    monkeypatch.setattr(studies, "load_suite", lambda name: instances.Suite(name, moved))
    (error,) = command("benchmark --suite standard --policy has", status=2).errors
    assert "paper-1_01" in error and "other instances" in error


def test_the_best_schedules_score_zero(command):
    Path("all").mkdir()
    for name, entry in SUITE.items():
        entry.best_schedule().to_csv(f"all/{name}.csv")
    assert "score: 0.00%" in command("suite check all --json c.json").out
    assert read("c.json")["score_pct"] == pytest.approx(0, abs=1e-6)


def test_list_and_export(command):
    assert f"work-list --set dispatch_window=4 {SUITE['window-4_02'].seed}" in " ".join(
        command("suite list window-4").out.split()
    )
    command("suite export paper-1 disrupted_01 --out o")
    assert read("o/disrupted_01.json") == SUITE["disrupted_01"].data()
    out = command("suite check o/best --json c.json").out
    assert out.count(": valid") == 6 and "no score" in out and read("c.json")["score_pct"] is None


def test_check_reads_any_order_and_a_spreadsheets_dialect(command, rows):
    verdict = f"valid; makespan {SUITE[NAME].has_s:,.2f} s"
    assert verdict in command(f"suite check {NAME}.csv --online").out
    write([[cell.replace(".", ",") for cell in row[::-1]] for row in (rows[0], *rows[:0:-1])], ";")
    shutil.move(f"{NAME}.csv", "mine.csv")
    assert verdict in command(f"suite check mine.csv --instance {NAME}").out


def test_check_names_what_a_schedule_breaks(command, rows):
    assert "not valid" in command(f"suite check {NAME}.csv --instance paper-3_03", status=1).out
    write([rows[0], *([*row[:5], *(float(cell) + 7 for cell in row[5:])] for row in rows[1:])])
    assert ": valid" in command(f"suite check {NAME}.csv").out
    assert "stood idle" in command(f"suite check {NAME}.csv --online", status=1).out
    rows[-1][-1] = float(rows[-1][-1]) - 1
    write(rows)
    assert (
        f"job {rows[-1][0]}: a move takes the wrong"
        in command(f"suite check {NAME}.csv --json c.json", status=1).out
    )
    assert read("c.json")["schedules"][NAME]["objective_s"] is None


@pytest.mark.parametrize(
    ("row", "column", "cell", "words"),
    [
        (3, 0, "J99", "row 4, job: 'J99' is none of J1 to J40"),
        (3, 1, "inbund", "did you mean 'inbound'"),
        (3, 2, "YT0", "none of YT1 to YT6"),
        (3, 3, "YC1", "row 4, quay_crane"),
        (3, 7, "nan", "row 4, source_start_s: 'nan' is not a finite number"),
        (3, 7, "", "not a finite number"),
        (3, 11, "1e300", "beyond 10,000,000"),
        (0, 11, "end", "the header lacks sink_end_s"),
    ],
)
def test_check_names_the_cell_that_it_cannot_read(command, rows, row, column, cell, words):
    rows[row][column] = cell
    write(rows)
    (error,) = command(f"suite check {NAME}.csv", status=2).errors
    assert f"{NAME}.csv" in error and words in error


def test_check_names_missing_and_doubled_jobs(command, rows):
    write([*rows[:-1], rows[1]])
    missing, doubled = command(f"suite check {NAME}.csv", status=2).errors
    assert f"no row for {rows[-1][0]};" in missing and f"several rows for {rows[1][0]};" in doubled
    assert "would replace" in command(f"suite check {NAME}.csv --json {NAME}.csv", status=2).err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("benchmark --suite standart", "did you mean 'standard'"),
        ("benchmark --suite standard --seed 0 --scenario berth", "remove --scenario and --seed"),
        ("benchmark --suite standard --policy exact", "use search"),
        ("benchmark --suite standard:prot", "did you mean 'port'"),
        ("benchmark --suite days:", "choose from day-1"),
        ("suite", "Missing command"),
        ("suite list berth_1", "did you mean 'berth_"),
        ("suite export berth", "Missing option"),
        ("suite check absent.csv", "no such file"),
        ("suite check .", "holds no CSV"),
        (f"suite check {ROOT / 'train/commands/example/jobs.csv'}", "give --instance"),
    ],
)
def test_refusals(command, line, words):
    (error,) = command(line, status=2).errors
    assert words in error


@pytest.mark.parametrize("name", instances.SUITES)
def test_the_page_shows_the_shipped_values(name, monkeypatch):
    """After benchmarks/best_known.py, run benchmarks/leaderboard.py --write."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    script, page = runpy.run_path(str(ROOT / "benchmarks/leaderboard.py")), ROOT / "docs/suite.md"
    suite, records = load_suite(name), read(script["RECORDS"][name])["policies"]
    for table in script["page_tables"](suite, records).values():
        assert table in page.read_text(encoding="utf-8")
    best_s = np.array([each.best_known_s for each in suite.values()])
    assert all((record["objectives_s"] > best_s - 0.011).all() for record in records.values())
