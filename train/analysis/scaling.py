"""A scenario like another, with its drives or its moves made longer or shorter."""

from dataclasses import replace
from typing import Any

from terminal_env.core.build import PAPER_HANDLING
from terminal_env.scenario.keys import Scenario, listed_cranes
from terminal_env.scenario.timing import Distribution, DrawnTravel


def with_drives(scenario: Scenario, factor: float) -> Scenario:
    travel = scenario.travel
    if travel is None:
        return scenario.model_copy(update={"speed_mps": scenario.speed_mps / factor})
    if isinstance(travel, DrawnTravel):
        ranges = {key: _times(range_s, factor) for key, range_s in travel}
        return scenario.model_copy(update={"travel": travel.model_copy(update=ranges)})
    return scenario.model_copy(update={"travel": _times(travel, factor)})


def with_moves(scenario: Scenario, side: str, factor: float, spread_factor: float | None = None) -> Scenario:
    """The side is "quay" or "yard". `spread_factor` is for the deviations of lognormal times."""
    kinds = ("quay",) if side == "quay" else ("yard", "import", "export")
    names = [crane.name for crane in listed_cranes(scenario) if crane.kind in kinds]
    handling = dict(scenario.handling)
    if side not in handling:
        defaults = {
            kind: Distribution(uniform=span) for kind, span in PAPER_HANDLING.items() if kind in kinds
        }
        handling = defaults | handling
    for key in handling.keys() & {*kinds, *names}:
        handling[key] = _scaled(handling[key], factor, spread_factor or factor)
    changes: dict[str, Any] = {"handling": handling}
    field = f"{side}_s"
    if any(getattr(job, field) is not None for job in scenario.jobs or ()):
        changes["jobs"] = tuple(
            replace(job, **{field: _times(getattr(job, field), factor)}) for job in scenario.jobs or ()
        )
    return scenario.model_copy(update=changes)


def _scaled(distribution: Distribution, factor: float, spread_factor: float) -> Distribution:
    if distribution.lognormal:
        mean_s, spread_s = distribution.lognormal
        return distribution.model_copy(update={"lognormal": (mean_s * factor, spread_s * spread_factor)})
    return distribution.model_copy(update={kind: _times(value, factor) for kind, value in distribution})


def _times(value: Any, factor: float) -> Any:
    """Of a number, of None, or of nested tuples of numbers."""
    if isinstance(value, tuple):
        return tuple(_times(each, factor) for each in value)
    return None if value is None else value * factor
