"""The paper's Tables I to III and Figures 6 to 8, from our simulator."""

from pathlib import Path
from typing import Any

from terminal_env.drawing import palette
from terminal_env.drawing.charts import chart
from terminal_env.scenario_files.loading import load_scenario
from train.studies import published
from train.studies.contenders import find_contender
from train.studies.fleet import curves, fleet_cases, knee
from train.studies.study import Case, Result, Study

_FLEETS = range(18, 121, 6)
_LARGE_EPISODES = 3  # an episode of thousands of jobs hardly varies
_SOLVED_EPISODES = 3

Tables = dict[str, list[dict[str, Any]]]


def reproduce(
    study: Study, episodes: int, seed: int, solver_seconds: float | None
) -> tuple[Tables, list[Result]]:
    """The tables, and HA-S's results over the fleet sizes of Table III."""
    has, single = find_contender("has"), find_contender("single-cycle")
    seeds = range(seed, seed + episodes)
    cases = []
    for number in (*published.TABLE_ONE, *published.TABLE_TWO, *published.KNEES):
        name, large = f"paper-{number}", number in published.KNEES
        scenario = load_scenario(name)
        cases.append(Case(name, scenario, [has, single], seeds[:_LARGE_EPISODES] if large else seeds))
        if large:
            cases += fleet_cases(f"fleet-{number}", scenario, _FLEETS, [has], seeds[:_LARGE_EPISODES])
        elif solver_seconds:
            methods = ("tabu", "genetic") if number in published.TABLE_TWO else ("tabu",)
            solvers = [find_contender(each, solver_seconds) for each in methods]
            cases.append(Case(name, scenario, solvers, seeds[:_SOLVED_EPISODES]))
    results = study.results(cases)
    fleets = [result for result in results if result["scenario"].startswith("fleet")]
    ours = {
        (int(result["scenario"].removeprefix("paper-")), result["policy"]): result
        for result in results
        if result["scenario"].startswith("paper")
    }
    return {
        "Table I": [_small_row(number, ours) for number in published.TABLE_ONE],
        "Table II": [_medium_row(number, ours) for number in published.TABLE_TWO],
        "Table III": [
            _large_row(number, ours, curves(fleets, "scenario")[f"fleet-{number}"])
            for number in published.KNEES
        ],
        "Dual against single cycle": [_cycle_row(number, ours) for number, policy in ours if policy == "has"],
    }, fleets


def _size(number: int) -> dict[str, Any]:
    scenario = load_scenario(f"paper-{number}")
    return {
        "scenario": number,
        "QC/YC/YT": f"{scenario.quay_cranes}/{scenario.yard_cranes}/{scenario.trucks}",
        "jobs": 2 * scenario.inbound,
    }


def _rival(
    ours: dict[tuple[int, str], Result], number: int, method: str, rival: str, gap_pct: float
) -> dict[str, float]:
    row = {}
    if (number, method) in ours:
        row[f"{method} gap % (offline)"] = ours[number, method]["gap_pct"]
    return row | {f"paper's {rival} gap %": gap_pct}


def _small_row(number: int, ours: dict[tuple[int, str], Result]) -> dict[str, Any]:
    has, paper = ours[number, "has"], published.TABLE_ONE[number]
    return {
        **_size(number),
        "makespan s": has["makespan_s"],
        "paper's makespan s": paper.makespan_s,
        "difference %": 100 * (has["makespan_s"] / paper.makespan_s - 1),
        "quay %": has["quay_utilization_pct"],
        "paper's quay %": paper.quay_pct,
        "yard %": has["yard_utilization_pct"],
        "paper's yard %": paper.yard_pct,
        "gap %": has["gap_pct"],
        "paper's gap %": paper.gap_pct,
        **_rival(ours, number, "tabu", "TA1", paper.tabu_gap_pct),
    }


def _medium_row(number: int, ours: dict[tuple[int, str], Result]) -> dict[str, Any]:
    has, paper = ours[number, "has"], published.TABLE_TWO[number]
    return {
        **_size(number),
        "makespan s": has["makespan_s"],
        "gap %": has["gap_pct"],
        "paper's gap %": paper.gap_pct,
        **_rival(ours, number, "tabu", "TA1", paper.tabu_gap_pct),
        **_rival(ours, number, "genetic", "GN-LPT", paper.genetic_gap_pct),
    }


def _large_row(number: int, ours: dict[tuple[int, str], Result], curve: list[Result]) -> dict[str, Any]:
    has = ours[number, "has"]
    return {
        **_size(number),
        "makespan s": has["makespan_s"],
        "quay %": has["quay_utilization_pct"],
        "gap %": has["gap_pct"],
        "knee": knee(curve),
        "paper's knee": published.KNEES[number],
    }


def _cycle_row(number: int, ours: dict[tuple[int, str], Result]) -> dict[str, Any]:
    dual, single = ours[number, "has"], ours[number, "single-cycle"]
    low, high = single["vs_has_ci95_pct"] or (None, None)
    return {
        "scenario": number,
        "dual s": dual["makespan_s"],
        "single s": single["makespan_s"],
        "single slower by %": single["vs_has_pct"],
        "95% from": low,
        "95% to": high,
        "dual empty travel %": dual["empty_travel_pct"],
        "single empty travel %": single["empty_travel_pct"],
    }


def draw_figures(folder: Path, tables: Tables, fleets: list[Result]) -> None:
    _draw_gaps(folder, tables["Table I"])
    _draw_over_fleets(folder, 7, fleets, "quay_utilization_pct", "quay utilisation")
    _draw_over_fleets(folder, 8, fleets, "gap_pct", "gap to the bound")


def _draw_gaps(folder: Path, rows: list[dict[str, Any]]) -> None:
    per_quay = [row["jobs"] / load_scenario(f"paper-{row['scenario']}").quay_cranes for row in rows]
    ours_pct, papers_pct = [row["gap %"] for row in rows], [row["paper's gap %"] for row in rows]
    with chart(folder / "figure-6.png", 6, 3.6) as figure:
        axes = figure.subplots()
        axes.plot(per_quay, ours_pct, "o", color=palette.BLUE, label="ours, to our bound")
        axes.plot(per_quay, papers_pct, "x", color=palette.ORANGE, label="the paper's, to its bound")
        axes.set(title="Figure 6: HA-S's gap in Table I", xlabel="jobs per quay crane", ylabel="gap, %")
        axes.legend()


def _draw_over_fleets(folder: Path, figure_number: int, fleets: list[Result], key: str, words: str) -> None:
    with chart(folder / f"figure-{figure_number}.png", 6, 3.6) as figure:
        axes = figure.subplots()
        for colour, marker, number in zip(palette.SERIES[1:], "os^D", published.KNEES, strict=False):
            curve = curves(fleets, "scenario")[f"fleet-{number}"]
            trucks, values = [result["trucks"] for result in curve], [result[key] for result in curve]
            axes.plot(trucks, values, marker=marker, markersize=3, color=colour, label=f"paper-{number}")
            bend = published.KNEES[number]
            axes.plot(bend, values[trucks.index(bend)], "o", markersize=11, fillstyle="none", color=colour)
        axes.set_title(f"Figure {figure_number}: HA-S's {words}")
        axes.set(xlabel="trucks (a ring marks the paper's knee)", ylabel="%")
        axes.legend()
