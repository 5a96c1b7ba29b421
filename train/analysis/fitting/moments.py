"""The figures on which a simulated day is fitted to a history, and what it costs to miss each."""

import math

import numpy as np

from terminal_env.core.records import Array
from train.analysis.drafting.fitting import long_gap_s
from train.analysis.history import FIGURES, Day, day_figures
from train.studies.journal import Figures

FEWEST_GAPS = 50  # for a fit

_QUICK_SHARE = 0.15  # of the carries
# The error in the logarithm of each moment that costs 1.
_SCALES = {
    "vessel_time_s": 0.03,
    "inbound_carry_s": 0.05,
    "outbound_carry_s": 0.08,
    "same_crane_pct": 0.025,
    "gap_s": 0.025,
    "gap_spread_s": 0.05,
    "early_gap_s": 0.02,
    "inbound_quick_s": 0.1,
    "outbound_quick_s": 0.1,
}
# What it costs besides, at the limit of a model that can be trusted.
_COSTS_AT_LIMIT = {
    "vessel_time_s": 400.0,
    "inbound_carry_s": 150.0,
    "outbound_carry_s": 150.0,
    "same_crane_pct": 50.0,
}
_OUT_OF_REACH = 1.5  # times its limit; a figure that stays so far off must not pull the vessel time with it


def longest_working_gap_s(day: Day) -> float:
    """A longer gap between a crane's moves is a stoppage."""
    gaps_s = day.gaps_s()
    return long_gap_s(gaps_s[gaps_s > 0].tolist())


def history_moments(day: Day) -> Figures:
    in_whole_minutes = not np.any(np.round(np.diff(day.moves["quay_s"])) % 60)
    return moments(day, longest_working_gap_s(day), tick_s=60.0 if in_whole_minutes else 0.0)


def moments(day: Day, long_s: float, tick_s: float = 0.0) -> Figures:
    """Those that the day shows. All are above 0. Its times were rounded to `tick_s`."""
    found = {name: value for name, value in day_figures(day).items() if name in _SCALES}
    for direction in ("inbound", "outbound"):
        if len(carries_s := day.carries_s(direction)):
            # Spread evenly over the clock's tick, whole minutes give quantiles that lie between them.
            carries_s = carries_s + tick_s * np.linspace(-0.5, 0.5, 7)[:, None]
            quick_s, median_s = np.quantile(carries_s, [_QUICK_SHARE, 0.5]).tolist()
            found[f"{direction}_carry_s"] = median_s
            found[f"{direction}_quick_s"] = quick_s
    gaps_s = day.gaps_s()
    at_work = gaps_s <= long_s
    if at_work.any():
        found["gap_s"] = float(gaps_s[at_work].mean())
        rounding = tick_s**2 / 6  # the variance that rounding both ends adds
        variance = max(float(gaps_s[at_work].var()) - rounding, (0.1 * found["gap_s"]) ** 2)
        found["gap_spread_s"] = math.sqrt(variance)
        early = _with_early_trucks(day, gaps_s, at_work)
        if early.sum() >= FEWEST_GAPS:
            found["early_gap_s"] = float(gaps_s[early].mean())
    return {name: value for name, value in found.items() if value > 0}


def _with_early_trucks(day: Day, gaps_s: Array, at_work: Array) -> Array:
    """The half of each crane's moves whose trucks had been on their way longest when it became free.

    The crane seldom waits for those, so their gaps are close to its own cycle.
    """
    moves = day.moves
    set_out_s = np.where(moves["inbound"], np.nan, moves["yard_s"])
    before, after = day.trips
    for_discharge = moves["inbound"][after]
    set_out_s[after[for_discharge]] = day.put_down_s()[before[for_discharge]]
    lead_s = moves["quay_s"] - gaps_s - set_out_s
    known = at_work & ~np.isnan(lead_s)
    groups = 2 * moves["crane"] + moves["inbound"]
    early = np.zeros(len(moves), bool)
    for group in np.unique(groups[known]):
        own = known & (groups == group)
        early |= own & (lead_s >= np.median(lead_s[own]))
    return early


def misfit(name: str, log_ratio: float) -> float:
    """Its square is the cost of a simulated moment with this ratio to the history's.

    A real history contradicts some moments for reasons that the model lacks, so a large error costs little
    more than a modest one. Only the figures that decide whether to trust the model are held to their limits.
    """
    cost = 9 * math.log1p((log_ratio / _SCALES[name]) ** 2 / 9)
    if name in _COSTS_AT_LIMIT:
        share_of_limit = math.expm1(min(log_ratio, 5.0)) / FIGURES[name].tolerance
        if name != "vessel_time_s":
            share_of_limit = _OUT_OF_REACH * math.tanh(share_of_limit / _OUT_OF_REACH)
        cost += _COSTS_AT_LIMIT[name] * share_of_limit**4
    return math.copysign(math.sqrt(cost), log_ratio)
