"""Fitting a draft to its history by simulation: the method of simulated moments.

A history shows no crane's own cycle and no drive, only times that contain them. So the draft is simulated
under today's rule, measured as the history was, and changed until the two agree.

| value | is told mostly by |
|---|---|
| the cranes' cycle and its spread | the gaps between moves, above all those for which the truck was early |
| the site's scale | the quick carries, which met no queue |
| the yard's lifts | the rest of a discharge's carry |
| `max_ahead` | the rest of a load's carry, which is the queue under the quay crane |
| the cost of changing cranes | the share of trips for the same crane |
"""

import math
from collections.abc import Callable, Mapping
from statistics import fmean
from typing import NamedTuple

import numpy as np

from terminal_env.compiler.progress import running_s
from terminal_env.core.records import Array
from terminal_env.drafting.calibration import Calibration
from terminal_env.drafting.fitting import long_gap_s
from terminal_env.errors import listed
from terminal_env.scenario.keys import Scenario
from terminal_env.spreadsheets.reading import Reading
from train.studies.checks import FIGURES, blind_spots
from train.studies.history import Day, day_figures, real_day, simulated_day
from train.studies.journal import Figures
from train.studies.scaling import with_drives, with_moves
from train.studies.today import MOST_CHANGE_COST, Today, first_part, trial_instances

_FEWEST_GAPS = 50
_ROUNDS = 5
_MOST_S = 40.0  # no round begins after so long; only the largest terminals get there
_FIRST_REACH = 3  # how far a round may go, in steps
_STRICT_FROM = 0.5  # beyond this share of its tolerance, a figure's misfit grows with its square
_QUICK_SHARE = 0.15  # of the carries


class _Value(NamedTuple):
    """One of the values that are fitted. The search works on their logarithms."""

    usual: float
    doubt: float  # the standard deviation of its logarithm, before the history is seen
    least: float
    most: float
    step: float  # of its logarithm, for a finite difference that stands out from the simulation's noise


class _Trial(NamedTuple):
    loss: float
    point: Array  # the logarithms of the values
    log_ratios: Array  # of each simulated moment to the history's
    reached: Figures


_VALUES = {
    "cycle_factor": _Value(0.97, 0.15, 0.5, 1.03, -0.08),
    "spread_factor": _Value(0.97, 0.4, 0.25, 1.2, -0.25),
    "site_factor": _Value(1.0, 0.8, 0.25, 8.0, 0.25),
    "yard_factor": _Value(1.0, 0.3, 0.4, 4.0, 0.2),
    "max_ahead": _Value(10.0, 0.25, 3.0, 20.0, -0.3),
    "change_cost": _Value(4.5, 0.8, 0.05, MOST_CHANGE_COST, 0.5),
}
# How far the logarithm of each moment may be off.
_TARGETS = {
    "gap_s": 0.015,
    "vessel_time_s": 0.03,
    "inbound_carry_s": 0.04,
    "outbound_carry_s": 0.07,
    "same_crane_pct": 0.025,
}
_HINTS = {"gap_spread_s": 0.05, "early_gap_share": 0.03, "inbound_quick_s": 0.1, "outbound_quick_s": 0.1}


def calibrate(scenario: Scenario, reading: Reading, schematic: bool) -> Calibration:
    """For `draft_scenario`. Where there is too little to fit, it changes nothing and says so."""
    whole_day = real_day(scenario, reading)
    assert whole_day is not None
    unseen = tuple(blind_spots(scenario, reading, whole_day))
    scenario, day = first_part(scenario, whole_day)
    gaps_s = day.gaps_s()
    long_s = long_gap_s(gaps_s[gaps_s > 0].tolist())
    if np.sum(gaps_s <= long_s) < _FEWEST_GAPS:
        return Calibration(blind_spots=unseen)
    wanted = _moments(day, long_s, _clock_tick_s(day))
    names = _free_values(scenario, day, wanted, schematic)
    fitted = _fitted_figures(wanted, names)
    wanted = {name: value for name, value in wanted.items() if name in fitted or name not in FIGURES}

    def simulate(values: Mapping[str, float]) -> Figures:
        today = Today(values.get("change_cost", 0.0))
        instances = trial_instances(_changed(scenario, values))
        days = [_moments(simulated_day(today.schedule(instance)), long_s) for instance in instances]
        return {name: fmean(each.get(name, value) for each in days) for name, value in wanted.items()}

    values, reached = _search(names, wanted, simulate)
    factors = {name: round(value, 3) for name, value in values.items() if name.endswith("_factor")}
    return Calibration(
        **factors,
        max_ahead=round(values["max_ahead"]) if "max_ahead" in values else None,
        fitted=fitted,
        questions=_questions(fitted, wanted, reached),
        blind_spots=unseen,
    )


def _free_values(scenario: Scenario, day: Day, wanted: Figures, schematic: bool) -> list[str]:
    """Those that the history says something about, and that the user did not give."""
    jobs = scenario.jobs or ()
    names = []
    if any(job.quay_s is None for job in jobs):
        names += ["cycle_factor", "spread_factor"]
    if schematic and wanted.keys() & {"inbound_carry_s", "outbound_carry_s"}:
        names.append("site_factor")
    if "inbound_carry_s" in wanted and any(job.yard_s is None for job in jobs):
        names.append("yard_factor")
    if "outbound_carry_s" in wanted:
        names.append("max_ahead")
    if "same_crane_pct" in wanted and len(day.cranes) > 1:
        names.append("change_cost")
    return names


def _fitted_figures(wanted: Figures, names: list[str]) -> tuple[str, ...]:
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
    return scenario


def _with_drawn_moves(scenario: Scenario, side: str, factor: float, spread_factor: float) -> Scenario:
    """The times that jobs have of their own stay as they are."""
    handling = with_moves(scenario, side, factor, spread_factor).handling
    return scenario.model_copy(update={"handling": handling})


def _clock_tick_s(day: Day) -> float:
    """A minute if the history's times have no seconds, and otherwise 0."""
    return 0.0 if np.any(np.round(np.diff(day.moves["quay_s"])) % 60) else 60.0


def _moments(day: Day, long_s: float, tick_s: float = 0.0) -> Figures:
    """What the fit compares. All are above 0."""
    figures = day_figures(day)
    moments = {name: figures[name] for name in _TARGETS if name in figures}
    for direction in ("inbound", "outbound"):
        if len(carries_s := day.carries_s(direction)):
            # Spread evenly over the clock's tick, whole minutes give quantiles that lie between them.
            carries_s = carries_s + tick_s * np.linspace(-0.5, 0.5, 7)[:, None]
            quick_s, median_s = np.quantile(carries_s, [_QUICK_SHARE, 0.5]).tolist()
            moments[f"{direction}_carry_s"] = median_s
            moments[f"{direction}_quick_s"] = quick_s
    gaps_s = day.gaps_s()
    at_work = gaps_s <= long_s
    if at_work.any():
        moments["gap_s"] = float(gaps_s[at_work].mean())
        rounding = tick_s**2 / 6  # the variance that rounding both ends adds
        variance = max(float(gaps_s[at_work].var()) - rounding, (0.1 * moments["gap_s"]) ** 2)
        moments["gap_spread_s"] = math.sqrt(variance)
        early = _with_early_trucks(day, gaps_s, at_work)
        if early.sum() >= _FEWEST_GAPS and moments["gap_s"] > 0:
            moments["early_gap_share"] = float(gaps_s[early].mean()) / moments["gap_s"]
    return {name: value for name, value in moments.items() if value > 0}


def _with_early_trucks(day: Day, gaps_s: Array, at_work: Array) -> Array:
    """The half of the moves whose trucks had been on their way longest when the crane became free.

    The crane seldom waits for those, so their gaps are close to its own cycle.
    """
    moves = day.moves
    set_out_s = np.where(moves["inbound"], np.nan, moves["yard_s"])
    before, after = day.trips
    for_discharge = moves["inbound"][after]
    set_out_s[after[for_discharge]] = day.put_down_s()[before[for_discharge]]
    lead_s = moves["quay_s"] - gaps_s - set_out_s
    early = np.zeros(len(moves), bool)
    for inbound in (True, False):
        known = at_work & ~np.isnan(lead_s) & (moves["inbound"] == inbound)
        if known.any():
            early |= known & (lead_s >= np.median(lead_s[known]))
    return early


def _misfit(name: str, log_ratio: float) -> float:
    """The search makes the sum of these, squared, as small as it can."""
    if name in _HINTS:  # a real history may contradict a hint for reasons that the model lacks
        return math.copysign(2 * math.sqrt(math.log1p((log_ratio / _HINTS[name]) ** 2 / 4)), log_ratio)
    too_far = log_ratio / (_STRICT_FROM * FIGURES[name].tolerance) if name in FIGURES else 0.0
    return log_ratio / _TARGETS[name] * math.hypot(1, too_far)


def _search(
    names: list[str], wanted: Figures, simulate: Callable[[Mapping[str, float]], Figures]
) -> tuple[dict[str, float], Figures]:
    """The values, and the moments that they give.

    Each round measures how the moments follow each value, and solves the fit for that linear model.
    """
    from scipy.optimize import least_squares  # slow to import

    usual, doubts, least, most, steps = np.reshape([_VALUES[name] for name in names], (-1, 5)).T
    usual, least, most = np.log([usual, least, most])

    def values_at(point: Array) -> dict[str, float]:
        return dict(zip(names, np.exp(point).tolist(), strict=True))

    def trial(point: Array) -> _Trial:
        reached = simulate(values_at(point))
        log_ratios = np.log([reached[name] / value for name, value in wanted.items()])
        return _Trial(float(np.sum(misfits(point, log_ratios) ** 2)), point, log_ratios, reached)

    def misfits(point: Array, log_ratios: Array) -> Array:
        return np.r_[list(map(_misfit, wanted, log_ratios)), (point - usual) / doubts]

    def proposal(at: _Trial, steps: Array, reach: Array) -> Array:
        changes = [trial(at.point + shift).log_ratios - at.log_ratios for shift in np.diag(steps)]
        jacobian = np.transpose(changes) / steps
        return least_squares(
            lambda point: misfits(point, at.log_ratios + jacobian @ (point - at.point)),
            np.clip(at.point, least, most),
            bounds=(np.maximum(least, at.point - reach), np.minimum(most, at.point + reach)),
        ).x

    best, reach = trial(usual), _FIRST_REACH * abs(steps)
    deadline_s = running_s() + _MOST_S
    for _ in range(_ROUNDS if names else 0):
        move = proposal(best, steps, reach) - best.point
        found = min((trial(best.point + share * move) for share in (1.0, 0.5)), key=lambda each: each.loss)
        if found.loss < best.loss:
            best = found
        else:
            reach = reach / 3
        if np.all(abs(move) < abs(steps) / 4) or running_s() > deadline_s:
            break
        steps = -steps  # the next round looks from the other side
    return values_at(best.point), best.reached


def _questions(fitted: tuple[str, ...], wanted: Figures, reached: Figures) -> tuple[str, ...]:
    missed = [
        f"{FIGURES[name].words} ({100 * (reached[name] / wanted[name] - 1):+.0f}%)"
        for name in fitted
        if name in wanted and not FIGURES[name].agrees(wanted[name], reached[name])
    ]
    if not missed:
        return ()
    return (
        f"is the fleet right, and do the files hold all of its work? No fit came close to the history in: "
        f"{listed(missed)}",
    )
