"""What a scenario says about time: distributions, drawn travel, breakdowns and planned stoppages."""

import numbers
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from terminal_env.scenario.limits import MAX_TIME_S

SHORTEST_MEAN_S = 0.001


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"must be a number, not {value!r}")
    return value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | numbers.Real) else value


NotFlag = BeforeValidator(_no_flag)
OneOrMany = BeforeValidator(_as_list)
Count = Annotated[int, NotFlag]
Number = Annotated[float, NotFlag]
Seconds = Annotated[float, NotFlag, Field(ge=0, le=MAX_TIME_S)]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def check_rising(settings: Settings, *keys: str) -> None:
    for key in keys:
        low, high = getattr(settings, key)
        if low > high:
            raise ValueError(f"write {key} from low to high")


class Distribution(Settings):
    """A random duration in seconds. Exactly one field is set; a bare number is a constant."""

    constant: Seconds | None = None
    uniform: tuple[Seconds, Seconds] | None = None  # low, high
    triangular: tuple[Seconds, Seconds, Seconds] | None = None  # low, mode, high
    lognormal: tuple[Seconds, Seconds] | None = None  # mean and standard deviation of the duration
    samples: Annotated[tuple[Seconds, ...], Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_number(cls, value: Any) -> Any:
        if isinstance(value, str | list | tuple):
            raise ValueError(f"{value!r} is no distribution; write a number, or {{ uniform = [low, high] }}")
        return {"constant": value} if isinstance(value, numbers.Real) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError(f"give exactly one of {', '.join(Distribution.model_fields)}")
        ordered = list(self.uniform or self.triangular or ())
        if ordered != sorted(ordered):
            raise ValueError(f"write {ordered} from low to high")
        if self.mean_s < SHORTEST_MEAN_S:
            raise ValueError(f"the mean must be at least {SHORTEST_MEAN_S} s, not {self.mean_s}")
        return self

    @property
    def mean_s(self) -> float:
        if self.lognormal:
            return self.lognormal[0]
        return float(np.mean(self.uniform or self.triangular or self.samples or self.constant or 0.0))


class DrawnTravel(Settings):
    """A symmetric travel matrix, drawn for each instance from two uniform ranges."""

    quay_yard_s: tuple[Seconds, Seconds]
    same_side_s: tuple[Seconds, Seconds]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_rising(self, "quay_yard_s", "same_side_s")
        return self


class Breakdowns(Settings):
    """Random stoppages: exponential time in working order, then a repair."""

    mean_up_s: Annotated[Seconds, Field(ge=1)]
    repair_s: Distribution


class Stoppage(Settings):
    """A planned stoppage of some cranes, at each of the start times."""

    cranes: Annotated[tuple[str, ...], OneOrMany, Field(min_length=1)]
    start_s: Annotated[tuple[Seconds, ...], OneOrMany, Field(min_length=1)]
    duration_s: Annotated[Seconds, Field(gt=0)]


def merged(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The union of some intervals, in order."""
    union: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if union and start <= union[-1][1]:
            union[-1] = union[-1][0], max(end, union[-1][1])
        else:
            union.append((start, end))
    return union
