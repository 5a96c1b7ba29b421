"""Fitting a draft to its history by simulation: the method of simulated moments.

A history shows no crane's own cycle and no drive, only times that contain them. So the draft is simulated
under today's rule, measured as the history was, and changed until the two agree.

| value | is told mostly by |
|---|---|
| the cranes' cycle and its spread | the gaps between moves, above all those for which the truck was early |
| the site's scale | the quick carries, which met no queue |
| the yard's lifts | the rest of a discharge's carry |
| `max_ahead` | the rest of a load's carry, which is the queue under the quay crane |
| `lead_s` | the vessels' time, where one follows another |
| the cost of changing cranes | the share of trips for the same crane |
"""

import math
from collections.abc import Collection, Mapping
from statistics import fmean

import numpy as np

from terminal_env.scenario.keys import Scenario
from terminal_env.spreadsheets.reading import Reading
from train.analysis.checks import Check, blind_spots
from train.analysis.drafting.calibration import Calibration
from train.analysis.fitting.moment_search import MomentSearch, Unknown
from train.analysis.fitting.moments import (
    FEWEST_GAPS,
    history_moments,
    longest_working_gap_s,
    misfit,
    moments,
)
from train.analysis.history import FIGURES, Day, real_day, simulated_day
from train.analysis.scaling import with_drives, with_moves
from train.analysis.today import MOST_CHANGE_COST, Today, first_part, trial_instances
from train.studies.journal import Figures

_ROUNDS = 4
_THOROUGH = 3  # times the usual episodes
_AT_LIMIT = 0.1  # the share of a step within which a value counts as at its limit
_UNKNOWNS = {
    "cycle_factor": Unknown(usual=0.97, doubt=0.15, least=0.5, most=1.03, step=0.08),
    "spread_factor": Unknown(usual=0.97, doubt=0.4, least=0.25, most=1.2, step=0.25),
    "site_factor": Unknown(usual=1.3, doubt=0.8, least=0.25, most=8.0, step=0.25),
    "yard_factor": Unknown(usual=1.0, doubt=0.3, least=0.4, most=4.0, step=0.2),
    "max_ahead": Unknown(usual=10.0, doubt=0.25, least=3.0, most=20.0, step=0.3),
    "lead_s": Unknown(usual=600.0, doubt=0.6, least=200.0, most=3600.0, step=0.6),
    "change_cost": Unknown(usual=4.5, doubt=0.8, least=0.05, most=MOST_CHANGE_COST, step=0.5),
}
# The gaps before moves with early trucks tell the cycle, though on simulated days they are a little shorter.
_CYCLE_PER_EARLY_GAP, _EARLY_GAP_DOUBT = 1.03, 0.04
_LEAST_USUAL_CYCLE = 0.7  # a good rule cannot explain longer waits, unless the carries show them too
_USUAL_CHANGE_COSTS = (20.0, 50.0, 80.0), (0.1, 1.5, 4.5)  # by the share of trips for the same crane


def calibrate(scenario: Scenario, reading: Reading, schematic: bool) -> Calibration:
    """For `draft_scenario`. Where there is too little to fit, it changes nothing and says so."""
    whole_day = real_day(scenario, reading)
    assert whole_day is not None
    unseen = tuple(blind_spots(scenario, reading, whole_day))
    scenario, day = first_part(scenario, whole_day)
    long_s = longest_working_gap_s(day)
    wanted = history_moments(day)
    if np.sum(day.gaps_s() <= long_s) < FEWEST_GAPS or "gap_s" not in wanted:
        return Calibration(blind_spots=unseen)
    unknowns = _unknowns(scenario, day, wanted, schematic)
    fitted = _fitted_figures(wanted, unknowns)
    wanted = {name: value for name, value in wanted.items() if name in fitted or name not in FIGURES}

    def simulate(values: Mapping[str, float], thorough: bool) -> Figures:
        today = Today(values.get("change_cost", 0.0))
        instances = trial_instances(_changed(scenario, values), _THOROUGH if thorough else 1)
        days = [moments(simulated_day(today.schedule(instance)), long_s) for instance in instances]
        return {name: fmean(each.get(name, value) for each in days) for name, value in wanted.items()}

    values, reached = MomentSearch(unknowns, wanted, simulate, misfit).run(_ROUNDS)
    return Calibration(
        **{name: round(value, 3) for name, value in values.items() if name.endswith("_factor")},
        max_ahead=round(values["max_ahead"]) if "max_ahead" in values else None,
        lead_s=round(values["lead_s"], -1) if "lead_s" in values else None,
        fitted=fitted,
        missed=_missed(fitted, wanted, reached),
        at_limit=_at_limit(values),
        blind_spots=unseen,
    )


def _unknowns(scenario: Scenario, day: Day, wanted: Figures, schematic: bool) -> dict[str, Unknown]:
    """The values that the history says something about, and that the user did not give."""
    jobs = scenario.jobs or ()
    quay_times_drawn = any(job.quay_s is None for job in jobs)
    is_free = {
        "cycle_factor": quay_times_drawn,
        "spread_factor": quay_times_drawn,
        "site_factor": schematic and ("inbound_carry_s" in wanted or "outbound_carry_s" in wanted),
        "yard_factor": "inbound_carry_s" in wanted and any(job.yard_s is None for job in jobs),
        "max_ahead": "outbound_carry_s" in wanted,
        "lead_s": len(day.arrivals_s) > 1,
        "change_cost": "same_crane_pct" in wanted and len(day.cranes) > 1,
    }
    unknowns = {name: each for name, each in _UNKNOWNS.items() if is_free[name]}
    if quay_times_drawn and "early_gap_s" in wanted:
        usual = _CYCLE_PER_EARLY_GAP * wanted["early_gap_s"] / wanted["gap_s"]
        usual = min(max(usual, _LEAST_USUAL_CYCLE), 1.0)
        unknowns["cycle_factor"] = unknowns["cycle_factor"]._replace(usual=usual, doubt=_EARLY_GAP_DOUBT)
    if "change_cost" in unknowns:
        usual = float(np.interp(wanted["same_crane_pct"], *_USUAL_CHANGE_COSTS))
        unknowns["change_cost"] = unknowns["change_cost"]._replace(usual=usual)
    return unknowns


def _fitted_figures(wanted: Figures, names: Collection[str]) -> tuple[str, ...]:
    """Vessel time is always among them, as the arrivals and the stoppages come from the history."""
    fitted = ["vessel_time_s"]
    if "inbound_carry_s" in wanted and {"site_factor", "yard_factor"} & {*names}:
        fitted.append("inbound_carry_s")
    if "max_ahead" in names:
        fitted.append("outbound_carry_s")
    if "change_cost" in names:
        fitted.append("same_crane_pct")
    return tuple(fitted)


def _changed(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    scenario = with_drives(scenario, values["site_factor"]) if "site_factor" in values else scenario
    if "cycle_factor" in values:
        scenario = _with_drawn_moves(scenario, "quay", values["cycle_factor"], values["spread_factor"])
    if "yard_factor" in values:
        scenario = _with_drawn_moves(scenario, "yard", values["yard_factor"], values["yard_factor"])
    if "max_ahead" in values:
        scenario = scenario.model_copy(update={"max_ahead": round(values["max_ahead"])})
    if "lead_s" in values:
        scenario = scenario.model_copy(update={"lead_s": values["lead_s"]})
    return scenario


def _with_drawn_moves(scenario: Scenario, side: str, factor: float, spread_factor: float) -> Scenario:
    """The times that jobs have of their own stay as they are."""
    handling = with_moves(scenario, side, factor, spread_factor).handling
    return scenario.model_copy(update={"handling": handling})


def _missed(fitted: tuple[str, ...], wanted: Figures, reached: Figures) -> tuple[str, ...]:
    return tuple(
        Check(name, wanted[name], reached[name], fitted=True).in_words()
        for name in fitted
        if name in wanted and not FIGURES[name].agrees(wanted[name], reached[name])
    )


def _at_limit(values: Mapping[str, float]) -> tuple[tuple[str, bool], ...]:
    ended = []
    for name, value in values.items():
        unknown = _UNKNOWNS[name]
        margin = math.exp(_AT_LIMIT * unknown.step)
        if value <= unknown.least * margin:
            ended.append((name, False))
        elif value >= unknown.most / margin:
            ended.append((name, True))
    return tuple(ended)
