"""The minutes that the best way saves, and the range in which the true saving is likely to lie."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from terminal_env.core.records import Array
from train.analysis.assess.guesses import Variant
from train.analysis.history import FIGURES
from train.studies.intervals import Estimate, estimate
from train.studies.journal import Figures
from train.studies.study import Columns

GANG_RULE = "dedicated"
# As a share of a vessel's time. A draft also lacks things that no variant changes, such as the site's shape.
# On the invented days from 100 on of benchmarks/recovery.py, those moved the saving by up to about this much.
MODEL_ERROR = 0.01

_GANGS = "today's trucks work in fixed gangs, which do not plan ahead"
# Gangs often lost more on the true terminal than on its draft: by this factor, and by this share of the time.
_GANG_ALLOWANCE, _GANG_ERROR = 1.5, 0.02
_LEAST_GANG_LIKENESS = 1 / 3  # from 0, like today's rule, to 1, like gangs


class Played(NamedTuple):
    """One scenario's episodes under each way, on the same instances."""

    today: Columns
    best: Columns
    gangs: Columns | None = None

    def minutes_saved(self, gang_weight: float = 0.0) -> Array:
        """By episode. The weight moves today's time toward that of the gangs."""
        today_s = self.today["vessel_time_s"]
        if self.gangs:
            today_s = today_s + gang_weight * (self.gangs["vessel_time_s"] - today_s)
        return (today_s - self.best["vessel_time_s"]) / 60


class WhatIf(NamedTuple):
    words: str  # these follow "if"
    in_doubt: bool  # does it widen the likely range?
    minutes_saved: Estimate


class Saving(NamedTuple):
    minutes: Estimate  # with the likely range
    what_ifs: list[WhatIf]
    with_gangs: Estimate | None  # the saving against fixed gangs, where the history suggests them


def gang_weight(played: Played, happened: Figures) -> float:
    """How much of the time that fixed gangs would lose may be today's loss too, from 0 to 1.

    Gangs stay at their cranes about as often as today's rule does, but are much slower. They show in trucks
    that come back to one crane all day. They are only taken to be as slow as the history's time allows.
    """
    if not played.gangs or "own_crane_pct" not in played.gangs or "own_crane_pct" not in played.today:
        return 0.0
    today_pct, gangs_pct = (each["own_crane_pct"].mean() for each in (played.today, played.gangs))
    if happened["own_crane_pct"] < min(gangs_pct, today_pct + _LEAST_GANG_LIKENESS * (gangs_pct - today_pct)):
        return 0.0
    today_s, gangs_s = (float(each["vessel_time_s"].mean()) for each in (played.today, played.gangs))
    slowest_s = min(gangs_s, (1 + FIGURES["vessel_time_s"].tolerance) * happened["vessel_time_s"])
    return (slowest_s - today_s) / (gangs_s - today_s) if slowest_s > today_s else 0.0


def likely_saving(
    played: Played, variants: Sequence[tuple[Variant, Played]], gang_weight: float, is_draft: bool
) -> Saving:
    """The variants were played on the first of the scenario's seeds."""
    today_min = float(played.today["vessel_time_s"].mean()) / 60
    model_error = MODEL_ERROR * today_min if is_draft else 0.0
    what_ifs = [_what_if(played, variant, varied) for variant, varied in variants]
    minutes = _widened(estimate(played.minutes_saved()), variants, what_ifs, model_error)
    if gang_weight == 0:
        return Saving(minutes, what_ifs, None)
    with_gangs = estimate(played.minutes_saved(gang_weight))
    most = _GANG_ALLOWANCE * with_gangs.high + _GANG_ERROR * today_min
    high = max(minutes.mean, most) + minutes.high - minutes.mean
    return Saving(minutes._replace(high=high), [*what_ifs, WhatIf(_GANGS, True, with_gangs)], with_gangs)


def _what_if(played: Played, variant: Variant, varied: Played) -> WhatIf:
    """The variant is set against the scenario on its own few seeds, so that their luck cancels."""
    unchanged, saved = played.minutes_saved(), varied.minutes_saved()
    luck = unchanged[: len(saved)].mean() - unchanged.mean()
    return WhatIf(variant.words, variant.in_doubt, estimate(saved - luck))


def _widened(
    saved: Estimate,
    variants: Sequence[tuple[Variant, Played]],
    what_ifs: Sequence[WhatIf],
    model_error: float,
) -> Estimate:
    """The guesses are taken to err independently, so on each side their largest shifts add up as squares."""
    shifts: dict[str, list[float]] = {}
    for (variant, _), what_if in zip(variants, what_ifs, strict=True):
        if variant.in_doubt:
            shifts.setdefault(variant.subject, [0.0]).append(what_if.minutes_saved.mean - saved.mean)
    down = math.hypot(saved.mean - saved.low, model_error, *map(min, shifts.values()))
    up = math.hypot(saved.high - saved.mean, model_error, *map(max, shifts.values()))
    return Estimate(saved.mean, saved.mean - down, saved.mean + up)
