"""What a scenario says about the inside of its blocks."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from terminal_env.errors import Problems
from terminal_env.scenario.cranes_and_jobs import Job, Where
from terminal_env.scenario.limits import MAX_BAYS, MAX_GATE_PER_HOUR, MAX_REHANDLES
from terminal_env.scenario.timing import Count, Distribution, Number, Seconds, Settings


class Blocks(Settings):
    """Bays, rehandles and road trucks, alike in all blocks."""

    bays: Annotated[Count, Field(ge=1, le=MAX_BAYS)] = 1
    bay_m: Annotated[Number, Field(gt=0, le=100)] = 6.5
    gantry_mps: Annotated[Number, Field(ge=0.05, le=1000)] = 1.5
    rehandles: Annotated[Number, Field(ge=0, le=MAX_REHANDLES)] = 0.0
    rehandle_s: Seconds = 60.0
    gate_per_hour: Annotated[Number, Field(ge=0, le=MAX_GATE_PER_HOUR)] = 0.0
    gate_s: Distribution = Field(default_factory=lambda: Distribution(constant=90))

    @property
    def bay_s(self) -> float:
        """The gantry's drive from one bay to the next."""
        return self.bay_m / self.gantry_mps

    @property
    def random_gantry_s(self) -> float:
        """The gantry's mean drive between two random bays."""
        return self.bay_s * (self.bays**2 - 1) / (3 * self.bays)

    @model_validator(mode="after")
    def _check(self) -> Self:
        move_s = self.random_gantry_s + self.gate_s.mean_s  # a road truck's mean move
        if self.gate_per_hour * move_s >= 3600:
            raise ValueError(
                f"road trucks would overload a block: {self.gate_per_hour:g} an hour take {move_s:.0f} s "
                f"each, with the gantry's drive; set gate_per_hour below {3600 / move_s:.3g}, or lower gate_s"
            )
        return self


def check_jobs_bays(jobs: Sequence[Job], bays: int, where: Where, problems: Problems) -> None:
    for index, job in enumerate(jobs):
        if job.bay is not None and not 1 <= job.bay <= bays:
            problems.add(
                f"{where(index)}: bay {job.bay} of job {job.name!r} lies outside its block, whose bays are "
                f"1 to {bays}; correct it, or set bays under [blocks]"
            )
