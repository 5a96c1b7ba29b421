"""The episodes behind an assessment, and the figures that they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from terminal_env.core.build import build_model
from terminal_env.core.records import Array
from terminal_env.scenario.keys import Scenario, vessel_names
from terminal_env.scenario.limits import MAX_TRUCKS
from terminal_env.schedules.schedule import Schedule
from terminal_env.spreadsheets.reading import Reading
from train.studies.assess.guesses import Variant, variants, widened
from train.studies.checks import Comparison, comparison
from train.studies.contenders import Contender
from train.studies.crane_time import USES, crane_time_s
from train.studies.fleet import TrucksNeeded, trucks_needed
from train.studies.history import Day, day_figures, part_figures, real_day, simulated_day
from train.studies.intervals import Estimate, estimate
from train.studies.journal import Figures
from train.studies.study import Case, Columns, Study
from train.studies.today import FITTING_SEED, Today, fit_today

CANDIDATES = ("has", "pooled", "inventory", "matching", "tuned", "agent")
SAME_TIME = 0.01  # a vessel time that is longer by no more than this share counts as the same

_CHOOSING_SEED = FITTING_SEED + 2**20
_JOBS_PER_COMPARISON, _FEWEST_EPISODES, _MOST_EPISODES = 48_000, 4, 60
_FLEET_SHARES = (0.5, 0.65, 0.8, 0.9, 1.0, 1.15, 1.35)


class Pair(NamedTuple):
    """One figure, under today's rule and under the best."""

    today: Estimate
    best: Estimate
    saved: Estimate  # from the differences on the same instances


class FleetCurve(NamedTuple):
    minutes: dict[int, Estimate]  # a vessel's time, by the number of trucks
    needed: TrucksNeeded  # for the time that today's rule has with today's fleet


@dataclass(frozen=True)
class Assessment:
    label: str
    scenario: Scenario
    reading: Reading
    seeds: range
    today: Today
    best: str
    tried: dict[str, float]  # the minutes that each policy saved, on the seeds that chose the best
    history: Comparison | None
    minutes: Pair  # the vessels' mean time
    minutes_saved: Estimate  # with an interval for chance and the guesses together
    vessels: dict[str, Pair]  # in minutes
    empty_km: Pair
    what_ifs: list[tuple[Variant, Estimate]]  # the minutes saved in each
    fleets: dict[str, FleetCurve]  # for "today" and "best"
    crane_hours: dict[str, Array]  # for "today" and "best": (quay cranes, USES)
    quay_cranes: tuple[str, ...]
    boxes: float
    boxes_an_hour: Pair


def day_in_detail(schedule: Schedule) -> Figures:
    """A measure for a study: all that an assessment takes from one episode of the scenario itself."""
    day = simulated_day(schedule)
    uses = {f"{USES[use]}_s:{quay}": float(s) for (quay, use), s in np.ndenumerate(crane_time_s(schedule))}
    return day_figures(day) | part_figures(day) | uses | {"boxes": float(schedule.instance.boxes.sum())}


def usual_episodes(scenario: Scenario) -> int:
    """So many that the work is about the same for any shift."""
    return min(max(_JOBS_PER_COMPARISON // build_model(scenario).job_count, _FEWEST_EPISODES), _MOST_EPISODES)


def assess(
    study: Study,
    label: str,
    scenario: Scenario,
    reading: Reading,
    candidates: Sequence[Contender],
    seeds: range,
) -> Assessment:
    """The best policy is chosen on other seeds than those that are reported, so its luck does not count."""
    day = real_day(scenario, reading)
    today = fit_today(scenario, day)
    fewer = seeds[: max(2, len(seeds) // 2)]  # for each what-if and each fleet
    tried = _try_candidates(study, Case(label, scenario, candidates, fewer), today)
    best = next(each for each in candidates if each.name == max(tried, key=tried.__getitem__))

    what_ifs = list(variants(scenario, reading.guessed, day))
    sizes = sorted({min(max(round(share * scenario.trucks), 1), MAX_TRUCKS) for share in _FLEET_SHARES})
    others = [each.scenario for each in what_ifs] + [scenario.model_copy(update={"trucks": n}) for n in sizes]
    cases = [Case(label, scenario, (today, best), seeds, measure=day_in_detail)]
    cases += [Case(label, other, (today, best), fewer) for other in others]
    main, *rest = study.episodes(cases)
    by_what_if, by_size = rest[: len(what_ifs)], dict(zip(sizes, rest[len(what_ifs) :], strict=True))

    minutes = _pair(main, "vessel_time_s", 1 / 60)
    # Each what-if is set against the scenario on its own few seeds, so that their luck cancels.
    unchanged = _pair(by_size[scenario.trucks], "vessel_time_s", 1 / 60).saved.mean
    savings = [
        _moved(_pair(each, "vessel_time_s", 1 / 60).saved, minutes.saved.mean - unchanged)
        for each in by_what_if
    ]
    shifts = [(each, saved.mean - minutes.saved.mean) for each, saved in zip(what_ifs, savings, strict=True)]
    model = build_model(scenario)
    quays = tuple(crane.name for crane in model.cranes if crane.kind == "quay")
    return Assessment(
        label=label,
        scenario=scenario,
        reading=reading,
        seeds=seeds,
        today=today,
        best=best.name,
        tried=tried,
        history=_history(scenario, reading, day, today, main[0]),
        minutes=minutes,
        minutes_saved=widened(minutes.saved, shifts),
        vessels={
            name: _pair(main, f"vessel_s:{at}", 1 / 60) for at, name in enumerate(vessel_names(scenario))
        },
        empty_km=_pair(main, "empty_s_per_job", model.job_count * scenario.speed_mps / 1000),
        what_ifs=list(zip(what_ifs, savings, strict=True)),
        fleets=_fleet_curves(by_size, scenario.trucks),
        crane_hours={
            way: _crane_hours(each, len(quays)) for way, each in zip(("today", "best"), main, strict=True)
        },
        quay_cranes=quays,
        boxes=float(main[0]["boxes"].mean()),
        boxes_an_hour=_pair(main, "boxes_per_quay_hour", 1.0),
    )


def _try_candidates(study: Study, case: Case, today: Today) -> dict[str, float]:
    """Today's own rule is no candidate, unless there is no other."""
    others = [each for each in case.contenders if each.name != today.name] or case.contenders
    seeds = range(_CHOOSING_SEED, _CHOOSING_SEED + len(case.seeds))
    ((own, *theirs),) = study.episodes([case._replace(contenders=(today, *others), seeds=seeds)])
    return {
        each.name: _pair([own, columns], "vessel_time_s", 1 / 60).saved.mean
        for each, columns in zip(others, theirs, strict=True)
    }


def _pair(columns: Sequence[Columns], figure: str, factor: float) -> Pair:
    today, best = (factor * each[figure] for each in columns)
    return Pair(estimate(today), estimate(best), estimate(today - best))


def _moved(saving: Estimate, minutes: float) -> Estimate:
    return Estimate(*(each + minutes for each in saving))


def _history(
    scenario: Scenario, reading: Reading, day: Day | None, today: Today, columns: Columns
) -> Comparison | None:
    if day is None:
        return None
    return comparison(
        scenario, reading, day, today, {name: float(each.mean()) for name, each in columns.items()}
    )


def _fleet_curves(by_size: dict[int, list[Columns]], trucks: int) -> dict[str, FleetCurve]:
    target_s = (1 + SAME_TIME) * by_size[trucks][0]["vessel_time_s"]
    curves = {}
    for number, way in enumerate(("today", "best")):
        times_s = {size: columns[number]["vessel_time_s"] for size, columns in by_size.items()}
        minutes = {size: estimate(each / 60) for size, each in times_s.items()}
        curves[way] = FleetCurve(minutes, trucks_needed(times_s, target_s))
    return curves


def _crane_hours(columns: Columns, quays: int) -> Array:
    return np.array([[columns[f"{use}_s:{quay}"].mean() / 3600 for use in USES] for quay in range(quays)])
