"""How many trucks does a terminal need?"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario, vessel_names
from terminal_env.scenario.limits import MAX_TRUCKS
from train.studies.contenders import Contender
from train.studies.crane_time import working_utilization
from train.studies.intervals import estimate
from train.studies.study import OBJECTIVE_NAMES, Case, Result, marked_if_offline


class TrucksNeeded(NamedTuple):
    """Where a curve comes down to a time, between the fleets tried. None is beyond the largest."""

    mean: float | None
    low: float | None  # the ends of its 95% interval
    high: float | None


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
    measure = working_utilization if vessel_names(scenario) else None
    scenarios = (scenario.model_copy(update={"trucks": size}) for size in sizes)
    return [Case(label, each, contenders, seeds, measure=measure) for each in scenarios]


def busy_pct(result: Result) -> float:
    """The quay cranes' utilisation. Where vessels come and go, only the hours with one to work count."""
    key = "working_utilization_pct" if "working_utilization_pct" in result else "quay_utilization_pct"
    return float(result[key])


def curves(results: Sequence[Result], key: str = "policy") -> dict[str, list[Result]]:
    grouped: dict[str, list[Result]] = {}
    for result in results:
        grouped.setdefault(result[key], []).append(result)
    return grouped


def knee(curve: Sequence[Result]) -> int | None:
    """The fleet whose quay utilisation lies furthest above the straight line between the curve's ends."""
    trucks, shares_pct = np.transpose([(result["trucks"], busy_pct(result)) for result in curve])
    above_pct = shares_pct - np.interp(trucks, trucks[[0, -1]], shares_pct[[0, -1]])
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


def trucks_needed(times_s: Mapping[int, Array], target_s: Array | float) -> TrucksNeeded:
    """From each fleet's times by episode, and the target's on the same instances. The fleets rise.

    The interval's ends are where the ends of the paired differences' own intervals come down to 0.
    """
    excess_s = {trucks: estimate(each - target_s) for trucks, each in times_s.items()}
    crossings = []
    for part in range(3):
        curve = [{"trucks": trucks, "objective_s": each[part]} for trucks, each in excess_s.items()]
        enough, crossing = trucks_for_time(curve, 0.0)
        crossings.append(enough if crossing is None else crossing)
    return TrucksNeeded(*crossings)


def sizing(results: Sequence[Result], target_pct: float, targets_s: Array) -> list[dict[str, Any]]:
    """`targets_s` holds the time to match: one for each episode, or one for all."""
    answers = []
    for policy, curve in curves(results).items():
        enough, crossing = trucks_for_time(curve, float(targets_s.mean()))
        needed = trucks_needed({each["trucks"]: np.array(each["objectives_s"]) for each in curve}, targets_s)
        busy = (each["trucks"] for each in curve if busy_pct(each) >= target_pct)
        answers.append(
            {
                "policy": policy,
                "knee_trucks": knee(curve),
                "fewest_trucks": next(busy, None),
                "best_quay_utilization_pct": max(map(busy_pct, curve)),
                "same_time_trucks": enough,
                "same_time_trucks_interpolated": crossing,
                "same_time_trucks_ci95": [needed.low, needed.high] if curve[0]["episodes"] > 1 else None,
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
            labels.append(marked_if_offline(palette.shortened(policy, 40), curve[0]["offline"]))
            if curve[0]["objective_ci95_s"]:
                low_h, high_h = np.transpose([result["objective_ci95_s"] for result in curve]) / 3600
                left.fill_between(trucks, low_h, high_h, color=style["color"], alpha=0.15, linewidth=0)
            right.plot(trucks, list(map(busy_pct, curve)), **style)
            if (bend := knee(curve)) is not None:
                bend_pct = busy_pct(curve[trucks.index(bend)])
                right.plot(bend, bend_pct, "o", markersize=11, fillstyle="none", color=style["color"])
        lines.append(right.axhline(target_pct, color=palette.GREY, linestyle="--", linewidth=1))
        left.axhline(target_s / 3600, color=palette.GREY, linestyle="--", linewidth=1)
        left.set(xlabel="trucks", ylabel=f"mean {OBJECTIVE_NAMES[results[0]['objective']]}, hours")
        left.locator_params(axis="x", integer=True)
        right.set(xlabel="trucks (a ring marks the knee)", ylabel="quay utilisation, %")
        right.legend(lines, [*labels, f"target, {target_pct:g}%"], loc="lower right")
        figure.suptitle(
            f"{palette.shortened(results[0]['scenario'], 70)}: "
            f"{results[0]['episodes']} episodes for each point, with 95% intervals"
        )
