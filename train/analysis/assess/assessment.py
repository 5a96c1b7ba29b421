"""The episodes behind an assessment, and the figures that they give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from terminal_env.core.build import build_model
from terminal_env.core.records import Array
from terminal_env.scenario.keys import Scenario, vessel_names
from terminal_env.scenario.limits import MAX_TRUCKS
from terminal_env.schedules.schedule import Schedule
from terminal_env.spreadsheets.reading import Reading
from train.analysis.assess.guesses import variants
from train.analysis.assess.saving import GANG_RULE, Played, Saving, gang_weight, likely_saving
from train.analysis.checks import Comparison, comparison
from train.analysis.history import day_figures, part_figures, real_day, simulated_day
from train.analysis.today import FITTING_SEED, Today, fit_today
from train.studies.contenders import Contender, find_online
from train.studies.crane_time import USES, crane_time_s
from train.studies.fleet import TrucksNeeded, trucks_needed
from train.studies.intervals import Estimate, estimate
from train.studies.journal import Figures
from train.studies.study import Case, Columns, Study

CANDIDATES = ("has", "pooled", "inventory", "matching", "tuned", "agent")
SAME_TIME = 0.01  # a vessel time that is longer by no more than this share counts as the same

_WAYS = ("today", "best")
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
    saving: Saving
    vessels: dict[str, Pair]  # in minutes
    empty_km: Pair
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
    announce: Callable[[str], None] = lambda step: None,
) -> Assessment:
    """The best policy is chosen on other seeds than those that are reported, so its luck does not count."""
    fewer = seeds[: max(2, len(seeds) // 2)]  # for the choice, each variant and each fleet

    announce("1 of 4: choosing the best way to dispatch")
    day = real_day(scenario, reading)
    happened = day_figures(day) if day else {}
    today = fit_today(scenario, day)
    tried = _try_candidates(study, Case(label, scenario, candidates, fewer), today)
    best = next(each for each in candidates if each.name == max(tried, key=tried.__getitem__))

    announce("2 of 4: comparing it with today's")
    ways = [today, best, find_online(GANG_RULE)] if today.change_cost > 0 else [today, best]
    (columns,) = study.episodes([Case(label, scenario, ways, seeds, measure=day_in_detail)])
    played = Played(*columns)
    weight = gang_weight(played, happened)

    def play(scenarios: Sequence[Scenario]) -> list[Played]:
        cases = [Case(label, each, (today, best), fewer) for each in scenarios]
        return [Played(*columns) for columns in study.episodes(cases)]

    announce("3 of 4: changing the assumptions")
    changes = list(variants(scenario, reading.guessed, day))
    varied = play([each.scenario for each in changes])
    is_draft = bool(day or reading.guessed)

    announce("4 of 4: trying other fleets")
    sizes = sorted({min(max(round(share * scenario.trucks), 1), MAX_TRUCKS) for share in _FLEET_SHARES})
    fleets = play([scenario.model_copy(update={"trucks": size}) for size in sizes])

    model = build_model(scenario)
    quays = tuple(crane.name for crane in model.cranes if crane.kind == "quay")
    means = {name: float(each.mean()) for name, each in played.today.items()}
    return Assessment(
        label=label,
        scenario=scenario,
        reading=reading,
        seeds=seeds,
        today=today,
        best=best.name,
        tried=tried,
        history=comparison(scenario, reading, day, today, means) if day else None,
        minutes=_pair(played, "vessel_time_s", 1 / 60),
        saving=likely_saving(played, list(zip(changes, varied, strict=True)), weight, is_draft),
        vessels={
            name: _pair(played, f"vessel_s:{at}", 1 / 60) for at, name in enumerate(vessel_names(scenario))
        },
        empty_km=_pair(played, "empty_s_per_job", model.job_count * scenario.speed_mps / 1000),
        fleets=_fleet_curves(dict(zip(sizes, fleets, strict=True)), scenario.trucks),
        crane_hours={way: _crane_hours(getattr(played, way), len(quays)) for way in _WAYS},
        quay_cranes=quays,
        boxes=means["boxes"],
        boxes_an_hour=_pair(played, "boxes_per_quay_hour", 1.0),
    )


def _try_candidates(study: Study, case: Case, today: Today) -> dict[str, float]:
    """Today's own rule is no candidate, unless there is no other."""
    others = [each for each in case.contenders if each.name != today.name] or case.contenders
    seeds = range(_CHOOSING_SEED, _CHOOSING_SEED + len(case.seeds))
    ((own, *theirs),) = study.episodes([case._replace(contenders=(today, *others), seeds=seeds)])
    return {
        each.name: float(Played(own, columns).minutes_saved().mean())
        for each, columns in zip(others, theirs, strict=True)
    }


def _pair(played: Played, figure: str, factor: float) -> Pair:
    today, best = factor * played.today[figure], factor * played.best[figure]
    return Pair(estimate(today), estimate(best), estimate(today - best))


def _fleet_curves(by_size: dict[int, Played], trucks: int) -> dict[str, FleetCurve]:
    target_s = (1 + SAME_TIME) * by_size[trucks].today["vessel_time_s"]
    curves = {}
    for way in _WAYS:
        times_s = {size: getattr(played, way)["vessel_time_s"] for size, played in by_size.items()}
        minutes = {size: estimate(each / 60) for size, each in times_s.items()}
        curves[way] = FleetCurve(minutes, trucks_needed(times_s, target_s))
    return curves


def _crane_hours(columns: Columns, quays: int) -> Array:
    return np.array([[columns[f"{use}_s:{quay}"].mean() / 3600 for use in USES] for quay in range(quays)])
