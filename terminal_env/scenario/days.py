"""Untidy days, as move histories show them: vessels of all sizes share the cranes, and cranes stop.

`DayRecipe` has the ranges. A day is drawn as follows.

- Vessels are added until every crane has enough work. The next comes 1 to 8 minutes after the first crane is
  due to be free, and takes that crane and its neighbours.
- A fifth of the days only discharge, and a fifth only load. Otherwise, on each vessel, a crane discharges,
  loads, or discharges and then loads.
- Every 20 jobs draw a few blocks, each with three neighbouring bays, and each job has one of them.
- After some jobs, the crane stops for 500 s plus a lognormal time with a median of 500 s and a sigma of 1.4.
- The windows, the speed and the travel noise are those of the preset `berth`.

Every number comes from `Generator.random` alone, whose stream NumPy keeps stable, so that the presets stay
the same on any version.
"""

import math
from dataclasses import dataclass, field
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from terminal_env.scenario.cranes_and_jobs import Job
from terminal_env.scenario.keys import Scenario, quiet_scenario

DAY_COUNT = 12
_PRESET_STREAM = np.random.SeedSequence(0, spawn_key=(0xDA75,))  # no whole-number seed gives this stream
_CRANE_SPACING_M = 200.0
_BAYS = 40
_RUN_JOBS = 20  # so many jobs in a row share a set of blocks


@dataclass(frozen=True)
class DayRecipe:
    """The ranges from which a day is drawn. The defaults are those of `mix-days`."""

    quay_cranes: tuple[int, int] = (4, 7)
    blocks: tuple[int, int] = (10, 27)
    trucks_per_crane: tuple[float, float] = (2.8, 5.5)
    site_depth_m: float = 600.0
    work_s: float = 5 * 3600.0  # vessels keep coming until every crane is due to work this long
    pace: tuple[float, float] = (0.85, 1.1)  # the berth plan's time for a move, as a share of the mean
    vessel_cranes: tuple[float, float] = (0.45, 0.25)  # the probabilities of one crane and of two
    large_vessel_cranes: tuple[int, int] = (3, 5)
    small_vessel_jobs: tuple[int, int] = (15, 70)  # for the first crane
    large_vessel_jobs: tuple[int, int] = (70, 170)  # the same, with three cranes or more
    least_work_share: float = 0.15  # of each other crane, against the first
    run_blocks: tuple[int, int] = (2, 8)
    repeat_share: float = 0.0  # of jobs that go to the block of the job before
    block_choices: int = 1  # for an inbound job
    twin_share: float = 0.0
    quay_s: tuple[float, float] = (105.0, 140.0)
    quay_variation: tuple[float, float] = (0.5, 0.8)  # the standard deviation, as a share of the mean
    yard_s: tuple[float, float] = (45.0, 75.0)
    stop_share: float = 0.014  # of jobs, after which the crane stops
    longest_stop_s: float = 7000.0


class Dice:
    """Draws from a stream, by inversion."""

    def __init__(self, stream: np.random.Generator) -> None:
        self._rank = stream.random

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self._rank()

    def log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def whole(self, low: int, high: int) -> int:
        """Both ends are included."""
        return low + int((high - low + 1) * self._rank())

    def sometimes(self, probability: float) -> bool:
        return self._rank() < probability

    def one_of(self, *values: Any) -> Any:
        return values[self.whole(0, len(values) - 1)]

    def lognormal(self, median: float, sigma: float) -> float:
        return median * math.exp(sigma * NormalDist().inv_cdf(max(self._rank(), 1e-12)))


@dataclass
class _PlannedCrane:
    name: str
    mean_s: float  # of a move
    free_s: float = 0.0  # when the berth plan has it finish the work that it was given so far
    jobs: list[Job] = field(default_factory=list)
    stops: list[dict[str, Any]] = field(default_factory=list)


class _BerthPlan:
    """Adds vessels one by one, as cranes come free."""

    def __init__(self, recipe: DayRecipe, dice: Dice, quays: int, blocks: int) -> None:
        self._recipe, self._dice, self._blocks = recipe, dice, blocks
        self._pace = dice.uniform(*recipe.pace)
        self._only_direction = dice.one_of("inbound", "outbound", None, None, None)
        self.cranes = [
            _PlannedCrane(f"QC{number + 1}", round(dice.uniform(*recipe.quay_s))) for number in range(quays)
        ]
        self.arrivals_s: dict[str, float] = {}
        while min(crane.free_s for crane in self.cranes) < recipe.work_s:
            self._add_vessel()

    def _add_vessel(self) -> None:
        recipe, dice = self._recipe, self._dice
        first = min(self.cranes, key=lambda crane: crane.free_s)
        vessel = f"V{len(self.arrivals_s) + 1}"
        self.arrivals_s[vessel] = round(first.free_s + dice.uniform(60, 480))
        cranes = self._neighbours(first)
        most_jobs = dice.whole(*(recipe.large_vessel_jobs if len(cranes) > 2 else recipe.small_vessel_jobs))
        for crane in cranes:
            share = 1 if crane is first else dice.uniform(recipe.least_work_share, 1)
            self._add_work(crane, vessel, max(round(share * most_jobs), 1))

    def _neighbours(self, first: _PlannedCrane) -> list[_PlannedCrane]:
        """The cranes of a vessel: a row of them that holds `first`."""
        (one, two), rank = self._recipe.vessel_cranes, self._dice.uniform(0, 1)
        if rank < one + two:
            count = 1 if rank < one else 2
        else:
            count = self._dice.whole(*self._recipe.large_vessel_cranes)
        count = min(count, len(self.cranes))
        place = self.cranes.index(first)
        start = self._dice.whole(max(place - count + 1, 0), min(place, len(self.cranes) - count))
        return self.cranes[start : start + count]

    def _add_work(self, crane: _PlannedCrane, vessel: str, count: int) -> None:
        recipe, dice = self._recipe, self._dice
        crane.free_s = max(crane.free_s, self.arrivals_s[vessel])
        discharges = dice.one_of(count, 0, dice.whole(0, count))
        for number in range(count):
            if number % _RUN_JOBS == 0:
                stacks = self._stacks()
                place = 0
            if not dice.sometimes(recipe.repeat_share):
                place = dice.whole(0, len(stacks) - 1)
            inbound = self._only_direction == "inbound" if self._only_direction else number < discharges
            choices = recipe.block_choices if inbound else 1
            blocks = tuple(block for block, _ in (stacks[place:] + stacks[:place])[:choices])
            job = Job(
                name=f"{crane.name}-{len(crane.jobs) + 1}",
                direction="inbound" if inbound else "outbound",
                quay_crane=crane.name,
                yard_crane=blocks if len(blocks) > 1 else blocks[0],
                vessel=vessel,
                bay=stacks[place][1] + dice.whole(0, 2),
                boxes=1 + dice.sometimes(recipe.twin_share),
            )
            crane.jobs.append(job)
            crane.free_s += self._pace * crane.mean_s
            if dice.sometimes(recipe.stop_share):
                self._add_stop(crane)

    def _stacks(self) -> list[tuple[str, int]]:
        """Some different blocks, each with the first of three neighbouring bays."""
        left = list(range(1, self._blocks + 1))
        count = min(self._dice.whole(*self._recipe.run_blocks), self._blocks)
        drawn = [left.pop(self._dice.whole(0, len(left) - 1)) for _ in range(count)]
        return [(f"YC{block}", self._dice.whole(1, _BAYS - 2)) for block in drawn]

    def _add_stop(self, crane: _PlannedCrane) -> None:
        duration_s = round(min(500 + self._dice.lognormal(500, 1.4), self._recipe.longest_stop_s))
        crane.stops.append({"cranes": crane.name, "start_s": round(crane.free_s), "duration_s": duration_s})
        crane.free_s += duration_s


def day_keys(stream: np.random.Generator, recipe: DayRecipe = DayRecipe()) -> dict[str, Any]:
    """The scenario's keys of one new day."""
    dice = Dice(stream)
    quays, blocks = dice.whole(*recipe.quay_cranes), dice.whole(*recipe.blocks)
    trucks = max(round(quays * dice.uniform(*recipe.trucks_per_crane)), 1)
    plan = _BerthPlan(recipe, dice, quays, blocks)
    handling = {
        crane.name: {"lognormal": (crane.mean_s, round(crane.mean_s * dice.uniform(*recipe.quay_variation)))}
        for crane in plan.cranes
    }
    yard_s = round(dice.uniform(*recipe.yard_s))
    return {
        "quay_cranes": quays,
        "yard_cranes": blocks,
        "shared_blocks": True,
        "trucks": trucks,
        "site_m": (quays * _CRANE_SPACING_M, recipe.site_depth_m),
        "speed_mps": 5,
        "travel_noise": 0.15,
        "dispatch_window": 4,
        "max_ahead": 10,
        "quay_window": 2,
        "jobs": tuple(job for crane in plan.cranes for job in crane.jobs),
        "vessels": plan.arrivals_s,
        "stoppages": tuple(stop for crane in plan.cranes for stop in crane.stops),
        "handling": handling | {"yard": {"lognormal": (yard_s, round(0.3 * yard_s))}},
        "blocks": {"bays": _BAYS},
    }


def draw_day(stream: np.random.Generator) -> Scenario:
    return quiet_scenario(**day_keys(stream), name="mix-days")


@cache
def preset_days() -> tuple[dict[str, Any], ...]:
    """The keys of `day-1` to `day-12`: the first draws on a stream that nothing trains on."""
    stream = np.random.default_rng(_PRESET_STREAM)
    return tuple(day_keys(stream) for _ in range(DAY_COUNT))
