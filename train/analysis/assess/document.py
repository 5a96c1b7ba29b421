"""An assessment as JSON. docs/assess.md lists its keys."""

import math
from dataclasses import asdict
from typing import Any

from train.analysis.assess.assessment import Assessment, FleetCurve, Pair
from train.analysis.assess.conclusions import conclude
from train.studies.crane_time import USES
from train.studies.intervals import Estimate
from train.studies.study import versions

FORMAT = 1


def as_document(found: Assessment, command: str) -> dict[str, Any]:
    conclusions = conclude(found)
    fleets = {way: _fleet(curve) for way, curve in found.fleets.items()}
    return {
        "format": FORMAT,
        "command": command,
        "versions": versions(),
        "conclusions": conclusions.in_order(),
        "distrusted": conclusions.distrusted,
        "today": found.today.name,
        "change_cost": found.today.change_cost,
        "best": found.best,
        "tried": found.tried,
        "trucks": found.scenario.trucks,
        "episodes": len(found.seeds),
        "seed": found.seeds.start,
        **_with_interval("minutes_saved", found.saving.minutes),
        "minutes_saved_chance_ci95": [found.minutes.saved.low, found.minutes.saved.high],
        "minutes": _pair(found.minutes),
        "vessels": {name: _pair(pair) for name, pair in found.vessels.items()},
        "empty_km": _pair(found.empty_km),
        "what_ifs": [
            {
                "if": each.words,
                "in_range": each.in_doubt,
                **_with_interval("minutes_saved", each.minutes_saved),
            }
            for each in found.saving.what_ifs
        ],
        "trucks_for_same_time": fleets["best"]["trucks_for_same_time"],
        "trucks_for_same_time_ci95": fleets["best"]["trucks_for_same_time_ci95"],
        "fleets": fleets,
        "crane_hours": {
            way: dict(zip(USES, hours.sum(axis=0).tolist(), strict=True))
            for way, hours in found.crane_hours.items()
        },
        "checks": [asdict(check) for check in found.history.checks] if found.history else [],
        "blind_spots": found.history.blind_spots if found.history else [],
    }


def _with_interval(name: str, estimate: Estimate) -> dict[str, Any]:
    return {name: estimate.mean, f"{name}_ci95": [estimate.low, estimate.high]}


def _pair(pair: Pair) -> dict[str, Any]:
    return {"today": pair.today.mean, "best": pair.best.mean, **_with_interval("saved", pair.saved)}


def _fleet(curve: FleetCurve) -> dict[str, Any]:
    trucks, low, high = (None if each is None else math.ceil(each) for each in curve.needed)
    return {
        "trucks_for_same_time": trucks,
        "trucks_for_same_time_ci95": [low, high],
        "curve": [
            {"trucks": size, **_with_interval("minutes", each)} for size, each in curve.minutes.items()
        ],
    }
