"""Vessels: given by name, or generated at berths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from terminal_env.errors import Problems, unknown
from terminal_env.scenario.cranes_and_jobs import Job, Where, time_fault
from terminal_env.scenario.limits import MAX_QUAY_CRANES, MAX_TIME_S, MAX_VESSELS
from terminal_env.scenario.timing import Count, Seconds, Settings, check_rising


@dataclass(frozen=True, slots=True)
class Vessel:
    """A ship, for `Scenario(vessels=...)`. No quay move for it begins before it arrives.

    Attributes:
        name: The name by which jobs refer to it. Each call of a ship needs its own.
        arrival_s: When it arrives, counted from the start of the episode.

    Examples:
        >>> job = Job("a", "inbound", "QC1", vessel="Ada")
        >>> Scenario(jobs=[job], vessels=[Vessel("Ada", 3600)]).vessels
        (Vessel(name='Ada', arrival_s=3600.0),)
    """

    name: str
    arrival_s: float = 0.0


class Calls(Settings):
    """Generated vessels. The berths share out the quay cranes, and each sees its vessels in turn."""

    berths: Annotated[Count, Field(ge=1, le=MAX_QUAY_CRANES)] = 1
    per_berth: Annotated[Count, Field(ge=1, le=MAX_VESSELS)] = 1
    first_arrival_s: tuple[Seconds, Seconds] = (0.0, 0.0)  # uniform
    gap_s: tuple[Seconds, Seconds] = (28_800.0, 36_000.0)  # uniform, from one arrival to the berth's next

    @property
    def count(self) -> int:
        return self.berths * self.per_berth

    @property
    def latest_arrival_s(self) -> float:
        return self.first_arrival_s[1] + (self.per_berth - 1) * self.gap_s[1]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_rising(self, "first_arrival_s", "gap_s")
        if self.count > MAX_VESSELS:
            raise ValueError(f"berths x per_berth is {self.count:,}; make it at most {MAX_VESSELS:,}")
        if self.latest_arrival_s > MAX_TIME_S:
            raise ValueError(f"a vessel could arrive after {MAX_TIME_S:,.0f} s; lower per_berth or gap_s")
        return self


def check_vessels(vessels: Sequence[Vessel], where: Where, problems: Problems) -> None:
    first: dict[str, int] = {}
    for index, vessel in enumerate(vessels):
        if not vessel.name.strip():
            problems.add(f"{where(index)}: the vessel has no name; give it one")
        elif first.setdefault(vessel.name, index) != index:
            problems.add(
                f"{where(index)}: duplicate vessel {vessel.name!r}, also at {where(first[vessel.name])}; "
                "give each call a name of its own"
            )
        if fault := time_fault(vessel.arrival_s):
            problems.add(f"{where(index)}: arrival_s {fault}")


def check_jobs_vessels(
    jobs: Sequence[Job], vessels: Sequence[Vessel], where: Where, problems: Problems
) -> None:
    """Each job names a known vessel, unless there is at most one, and each vessel has a job."""
    names = dict.fromkeys(vessel.name for vessel in vessels)
    used: set[str | None] = set()
    for index, job in enumerate(jobs):
        if job.vessel in used:  # one line for each value
            continue
        used.add(job.vessel)
        if job.vessel is None:
            if len(names) > 1:
                problems.add(f"{where(index)}: job {job.name!r} has no vessel; name one of those in vessels")
        elif job.vessel not in names:
            fault = unknown("vessel", job.vessel, () if problems.full else names)
            problems.add(f"{where(index)}: {fault} (vessels must list each one, with its arrival_s)")
    for name in names:
        if name not in used and len(names) > 1:
            problems.add(f"vessels: no job is for vessel {name!r}; remove it")
