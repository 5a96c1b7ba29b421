"""Fitting a draft to its history, and checking the one against the other."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from exports import as_text, without
from shifts import Shift, untidy_rows
from support import ROOT

from terminal_env.scenario_files.loading import load_with_notes
from train.analysis.checks import compare_with_history
from train.analysis.fitting.moment_search import MomentSearch, Unknown
from train.analysis.fitting.moments import history_moments, misfit
from train.analysis.history import _MOVE, Day, day_figures, part_figures, real_day
from train.analysis.invented_history import invented_terminal
from train.analysis.today import first_part
from train.studies.contenders import find_contender


@pytest.fixture
def drafted(command):
    def draft(rows):
        Path("moves.csv").write_bytes(as_text(rows))
        said = command("init d --from moves.csv").out
        return said, *load_with_notes("d/terminal.toml", {})

    return draft


def test_the_figures_of_a_day_worked_out_by_hand():
    """Two cranes discharge every 100 s, each with its own truck. The trucks swap cranes for the last move."""
    moves = [
        (crane, crane, crane if number < 10 else 1 - crane, 1, True, 100 * (number + 1), 100 * number + 160)
        for crane in range(2)
        for number in range(11)
    ]
    day = Day(np.array(moves, _MOVE), ("Q1", "Q2"), np.array([0.0, 50.0]))
    assert day_figures(day) == pytest.approx(
        {
            "vessel_time_s": 1075,
            "inbound_carry_s": 60,
            "inbound_slow_carry_s": 60,
            "same_crane_pct": 90,
            "own_crane_pct": 100 * 10 / 11,
            "dual_cycle_pct": 0,
            "between_boxes_s": 40,
        }
    )
    assert part_figures(day) == {"vessel_s:0": 1100, "vessel_s:1": 1050, "rate:Q1": 36, "rate:Q2": 36}


def test_the_search_finds_known_values_through_noise():
    noise = np.random.default_rng(0)

    def simulate(values, thorough):
        exact = {"product": values["a"] * values["b"], "sum": values["a"] + 3 * values["b"] ** 2}
        return {name: each * noise.normal(1, 0.005 if thorough else 0.01) for name, each in exact.items()}

    unknown = Unknown(usual=1.0, doubt=2.0, least=0.1, most=10.0, step=0.2)
    unknowns = {"a": unknown._replace(most=1.2), "b": unknown}
    search = MomentSearch(unknowns, {"product": 1.2, "sum": 12.6}, simulate, lambda _, error: error / 0.02)
    assert search.run(rounds=4)[0] == pytest.approx({"a": 0.6, "b": 2.0}, rel=0.05)


def test_a_figure_out_of_reach_does_not_outweigh_the_vessel_time():
    assert misfit("same_crane_pct", math.log(10)) < misfit("vessel_time_s", math.log(1.1))
    assert misfit("inbound_carry_s", math.log(0.1)) > misfit("vessel_time_s", math.log(0.85))


@pytest.mark.filterwarnings("ignore::terminal_env.InputWarning")
def test_many_barges_from_another_model_are_matched(drafted):
    shift = Shift(
        cranes_per_vessel=1, gang=4, hours=5, vessel_jobs=(1, 50), idle_s=600, queue_s=300, run_blocks=2,
        long_stop_share=0.005, batch_share=0.15, stray_share=0.3, other_work_share=0.03, lead_s=1500,
    )  # fmt: skip
    said, scenario, reading = drafted(untidy_rows(7, shift))
    checks = {each.figure: each for each in compare_with_history(scenario, reading).checks}
    limits_pct = {"vessel_time_s": 10, "inbound_carry_s": 25, "outbound_carry_s": 35, "same_crane_pct": 20}
    assert [name for name, limit in limits_pct.items() if abs(checks[name].off_pct) > limit] == []
    assert {name for name, each in checks.items() if each.fitted} == set(limits_pct)
    assert len(scenario.vessels) > 8 and "the site's scale" in said
    assert scenario.handling["quay"].mean_s < 0.9 * history_moments(real_day(scenario, reading))["gap_s"]


def test_the_truth_about_gangs_that_are_short_of_trucks_is_recovered(tmp_path, monkeypatch):
    """On this day the gaps between moves are 17% longer than the cranes' cycle."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    recover = runpy.run_path(str(ROOT / "benchmarks/recovery.py"))["recover"]
    truth, _ = invented_terminal(103)
    found = recover(truth, find_contender("dedicated"), tmp_path, "--episodes", 6, "--policy", "matching")
    assert abs(found.cycle_off_pct) < 10
    assert found.covered_by("minutes_saved_ci95") and not found.covered_by("minutes_saved_chance_ci95")
    assert "fixed gangs" in found.answer["conclusions"][1]


@pytest.mark.filterwarnings("ignore::terminal_env.InputWarning")
@pytest.mark.parametrize(
    ("discharge_share", "lacking", "words", "unchecked"),
    [
        (1, (), "only discharges", "outbound_carry_s"),
        (0, (), "only loads", "dual_cycle_pct"),
        (1, ("Carry CHE Name",), "which truck", "same_crane_pct"),
        (0, ("Time of Fetch",), "how long a truck carries a load", "outbound_carry_s"),
    ],
)
def test_it_says_what_a_history_cannot_show(discharge_share, lacking, words, unchecked, drafted):
    rows = untidy_rows(1, Shift(cranes=2, hours=1.2, blocks=6, discharge_share=discharge_share))
    said, scenario, reading = drafted(without(rows, *lacking))
    comparison = compare_with_history(scenario, reading)
    assert words in said.partition("not in the history:")[2] and words in " ".join(comparison.blind_spots)
    assert unchecked not in [each.figure for each in comparison.checks]


@pytest.mark.filterwarnings("ignore::terminal_env.InputWarning")
def test_a_long_history_is_fitted_on_its_first_part(drafted, monkeypatch):
    _, scenario, reading = drafted(
        untidy_rows(1, Shift(cranes=2, cranes_per_vessel=1, hours=1.4, vessel_jobs=(3, 5), idle_s=60))
    )
    monkeypatch.setattr("train.analysis.today._TRIAL_JOBS", 8)
    shorter, part = first_part(scenario, real_day(scenario, reading))
    assert 8 <= len(shorter.jobs) == len(part.moves) < len(scenario.jobs)
    assert max(reading.finished_s[job.name] for job in shorter.jobs) == part.moves["quay_s"].max()
    assert {job.vessel for job in shorter.jobs} == {vessel.name for vessel in shorter.vessels}
    assert len(part.arrivals_s) == len(shorter.vessels) < len(scenario.vessels)
