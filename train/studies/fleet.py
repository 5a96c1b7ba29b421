"""How many trucks does a terminal need?"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.limits import MAX_TRUCKS
from train.studies.contenders import Contender
from train.studies.study import OBJECTIVE_NAMES, Case, Result


def fleet_sizes(text: str) -> list[int]:
    """From "12:36", "12:36:4" or "12,18,30"."""
    sizes: Sequence[int] = ()
    if span := re.fullmatch(r"(\d{1,6}):(\d{1,6})(?::([1-9]\d{0,5}))?", text):
        sizes = range(int(span[1]), int(span[2]) + 1, int(span[3] or 1))
    elif re.fullmatch(r"\d{1,6}(,\d{1,6})*", text):
        sizes = sorted(set(map(int, text.split(","))))
    if not sizes or sizes[0] < 1 or sizes[-1] > MAX_TRUCKS:
        raise InputError(
            f"--trucks {text!r}: write LOW:HIGH, LOW:HIGH:STEP or A,B,C, rising, from 1 to {MAX_TRUCKS:,}"
        )
    return list(sizes)


def fleet_cases(
    label: str, scenario: Scenario, sizes: Sequence[int], contenders: Sequence[Contender], seeds: range
) -> list[Case]:
    return [Case(label, scenario.model_copy(update={"trucks": size}), contenders, seeds) for size in sizes]


def curves(results: Sequence[Result], key: str = "policy") -> dict[str, list[Result]]:
    grouped: dict[str, list[Result]] = {}
    for result in results:
        grouped.setdefault(result[key], []).append(result)
    return grouped


def knee(curve: Sequence[Result]) -> int | None:
    """The fleet whose quay utilisation lies furthest above the straight line between the curve's ends."""
    trucks, busy_pct = np.transpose([(result["trucks"], result["quay_utilization_pct"]) for result in curve])
    above_pct = busy_pct - np.interp(trucks, trucks[[0, -1]], busy_pct[[0, -1]])
    return int(trucks[above_pct.argmax()]) if above_pct.max() > 1 else None  # less is a straight line


def trucks_for_time(curve: Sequence[Result], target_s: float) -> tuple[int | None, float | None]:
    """The fewest trucks tried that take at most this long, and where the curve crosses that time."""
    for number, each in enumerate(curve):
        if each["objective_s"] <= target_s:
            if number == 0:
                return each["trucks"], None
            pair = each, curve[number - 1]
            times_s, trucks = ([result[key] for result in pair] for key in ("objective_s", "trucks"))
            return each["trucks"], float(np.interp(target_s, times_s, trucks))
    return None, None


def sizing(results: Sequence[Result], target_pct: float, target_s: float) -> list[dict[str, Any]]:
    answers = []
    for policy, curve in curves(results).items():
        enough, crossing = trucks_for_time(curve, target_s)
        busy = (each["trucks"] for each in curve if each["quay_utilization_pct"] >= target_pct)
        answers.append(
            {
                "policy": policy,
                "knee_trucks": knee(curve),
                "fewest_trucks": next(busy, None),
                "best_quay_utilization_pct": max(each["quay_utilization_pct"] for each in curve),
                "same_time_trucks": enough,
                "same_time_trucks_interpolated": crossing,
                "best_objective_s": min(each["objective_s"] for each in curve),
            }
        )
    return answers


def plot_fleet(path: Path, results: Sequence[Result], target_pct: float, target_s: float) -> None:
    from terminal_env.drawing import palette
    from terminal_env.drawing.charts import chart

    with chart(path, 10, 4.2) as figure:
        left, right = figure.subplots(1, 2, sharex=True)
        lines, labels = [], []
        for number, (policy, curve) in enumerate(curves(results).items()):
            trucks = [result["trucks"] for result in curve]
            style = {"color": palette.SERIES[number % 8], "marker": "os^Dv"[number % 5], "markersize": 3}
            lines += left.plot(trucks, [result["objective_s"] / 3600 for result in curve], **style)
            labels.append(palette.shortened(policy, 40) + " (offline)" * curve[0]["offline"])
            right.plot(trucks, [result["quay_utilization_pct"] for result in curve], **style)
            if (bend := knee(curve)) is not None:
                busy_pct = curve[trucks.index(bend)]["quay_utilization_pct"]
                right.plot(bend, busy_pct, "o", markersize=11, fillstyle="none", color=style["color"])
        lines.append(right.axhline(target_pct, color=palette.GREY, linestyle="--", linewidth=1))
        left.axhline(target_s / 3600, color=palette.GREY, linestyle="--", linewidth=1)
        left.set(xlabel="trucks", ylabel=f"mean {OBJECTIVE_NAMES[results[0]['objective']]}, hours")
        left.locator_params(axis="x", integer=True)
        right.set(xlabel="trucks (a ring marks the knee)", ylabel="quay utilisation, %")
        right.legend(lines, [*labels, f"target, {target_pct:g}%"], loc="lower right")
        figure.suptitle(
            f"{palette.shortened(results[0]['scenario'], 70)}: "
            f"{results[0]['episodes']} episodes for each point"
        )
