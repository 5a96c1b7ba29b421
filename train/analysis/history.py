"""A day's moves as a history shows them, and the figures that a real day and a simulated one both have."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from terminal_env.core.records import INBOUND, Array
from terminal_env.scenario.keys import Scenario, vessel_names
from terminal_env.schedules.schedule import Schedule, quay_ends_s
from terminal_env.spreadsheets.reading import Reading
from train.analysis.drafting.fitting import SHORTEST_CARRY_S
from train.studies.journal import Figures

UNNAMED = -1  # in place of a truck's number

_FEWEST_VALUES = 10  # for a median or a share
_MOVE = np.dtype(
    [
        ("crane", "i8"),  # the quay crane's place in `Day.cranes`
        ("vessel", "i8"),
        ("truck", "i8"),
        ("boxes", "i8"),
        ("inbound", "?"),
        ("quay_s", "f8"),  # when the quay move ended
        ("yard_s", "f8"),  # when the yard move ended, or NaN
    ]
)


class Figure(NamedTuple):
    words: str
    tolerance: float  # how far a model that can be trusted may be off, as a share of the history's value
    least_tolerance: float = 0.0  # and in the figure's own unit, for values near 0

    def agrees(self, happened: float, simulated: float) -> bool:
        return abs(simulated - happened) <= max(self.tolerance * abs(happened), self.least_tolerance)


FIGURES = {
    "vessel_time_s": Figure("a vessel's time", 0.1),
    "inbound_carry_s": Figure("the usual carry of a discharge", 0.25),
    "outbound_carry_s": Figure("the usual carry of a load", 0.35),
    "same_crane_pct": Figure("trips for the same crane as the last", 0.2, 10.0),
    "own_crane_pct": Figure("trips for the truck's most usual crane", 0.15),
    "dual_cycle_pct": Figure("trips that change direction", 0.5, 5.0),
    "between_boxes_s": Figure("a truck's usual time between two boxes", 0.35, 60.0),
    "inbound_slow_carry_s": Figure("a slow carry of a discharge", 0.35),
    "outbound_slow_carry_s": Figure("a slow carry of a load", 0.35),
}


@dataclass(frozen=True, eq=False)
class Day:
    """A history shows only when moves ended, so a simulated day is measured by those times too."""

    moves: Array  # crane by crane, and each crane's in order of time
    cranes: tuple[str, ...]
    arrivals_s: Array  # by vessel; without vessels, all work is that of one which is there from time 0

    @cached_property
    def trips(self) -> tuple[Array, Array]:
        """Pairs of moves that one truck carried one after the other: their places in `moves`."""
        moves = self.moves
        order = np.lexsort((moves["quay_s"], moves["truck"]))
        trucks = moves["truck"][order]
        follows = (trucks[1:] == trucks[:-1]) & (trucks[1:] != UNNAMED)
        return order[:-1][follows], order[1:][follows]

    def vessel_times_s(self) -> Array:
        ends_s = self.arrivals_s.copy()
        np.maximum.at(ends_s, self.moves["vessel"], self.moves["quay_s"])
        return ends_s - self.arrivals_s

    def gaps_s(self) -> Array:
        """For each move, the time since its crane's last one on that vessel, or else NaN."""
        moves, gaps_s = self.moves, np.full(len(self.moves), np.nan)
        same_stay = (np.diff(moves["crane"]) == 0) & (np.diff(moves["vessel"]) == 0)
        gaps_s[1:][same_stay] = np.diff(moves["quay_s"])[same_stay]
        return gaps_s

    def carries_s(self, direction: str) -> Array:
        """From the lift to the put-down. Empty if too few moves show a believable one."""
        moves = self.moves[self.moves["inbound"] == (direction == "inbound")]
        carries_s = (moves["yard_s"] - moves["quay_s"]) * (1 if direction == "inbound" else -1)
        carries_s = carries_s[carries_s >= 0]
        if len(carries_s) < _FEWEST_VALUES or np.median(carries_s) < SHORTEST_CARRY_S:
            return carries_s[:0]
        return carries_s

    def lifted_s(self) -> Array:
        """For each move, when its box was on the truck."""
        return np.where(self.moves["inbound"], self.moves["quay_s"], self.moves["yard_s"])

    def put_down_s(self) -> Array:
        """For each move, when its box was off the truck."""
        return np.where(self.moves["inbound"], self.moves["yard_s"], self.moves["quay_s"])

    def until(self, time_s: float) -> "Day":
        return replace(self, moves=self.moves[self.moves["quay_s"] <= time_s])


def _day(moves: Array, cranes: tuple[str, ...], arrivals_s: Array) -> Day:
    return Day(moves[np.lexsort((moves["quay_s"], moves["crane"]))], cranes, arrivals_s)


def real_day(scenario: Scenario, reading: Reading) -> Day | None:
    """The history that the scenario's files hold, if any."""
    if not (reading.finished_s and scenario.jobs):
        return None
    cranes = _numbered(sorted({job.quay_crane for job in scenario.jobs}))
    vessels = _numbered(list(vessel_names(scenario)))
    trucks = _numbered(sorted(set(reading.trucks.values())))
    moves = [
        (
            cranes[job.quay_crane],
            vessels.get(job.vessel or "", 0),
            trucks.get(reading.trucks.get(job.name, ""), UNNAMED),
            job.boxes,
            job.direction == "inbound",
            reading.finished_s[job.name],
            reading.yard_finished_s.get(job.name, np.nan),
        )
        for job in scenario.jobs
    ]
    arrivals_s = [vessel.arrival_s for vessel in scenario.vessels or ()] or [0.0]
    return _day(np.array(moves, _MOVE), tuple(cranes), np.array(arrivals_s, float))


def _numbered(names: list[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


def simulated_day(schedule: Schedule) -> Day:
    instance, rows = schedule.instance, schedule.rows
    moves = np.zeros(len(rows), _MOVE)
    moves["crane"] = rows["quay_crane"]
    moves["vessel"] = instance.vessel[rows["job"]]
    moves["truck"] = rows["truck"]
    moves["boxes"] = instance.boxes[rows["job"]]
    moves["inbound"] = rows["direction"] == INBOUND
    moves["quay_s"] = quay_ends_s(rows)
    moves["yard_s"] = np.where(moves["inbound"], rows["sink_end_s"], rows["source_end_s"])
    return _day(moves, instance.crane_names[: instance.quay_cranes], np.array(instance.arrival_s, float))


def day_figures(day: Day) -> Figures:
    """Those of the whole terminal. A figure that the day does not show is left out."""
    figures = {"vessel_time_s": float(day.vessel_times_s().mean())}
    for direction in ("inbound", "outbound"):
        if len(carries_s := day.carries_s(direction)):
            figures[f"{direction}_carry_s"] = float(np.median(carries_s))
            figures[f"{direction}_slow_carry_s"] = float(np.quantile(carries_s, 0.9))
    before, after = day.trips
    named = np.mean(day.moves["truck"] != UNNAMED)
    if len(before) < _FEWEST_VALUES or named < 0.5:
        return figures
    earlier, later = day.moves[before], day.moves[after]
    figures["same_crane_pct"] = 100 * float(np.mean(earlier["crane"] == later["crane"]))
    figures["own_crane_pct"] = _own_crane_pct(day)
    figures["dual_cycle_pct"] = 100 * float(np.mean(earlier["inbound"] != later["inbound"]))
    between_s = day.lifted_s()[after] - day.put_down_s()[before]
    between_s = between_s[~np.isnan(between_s)]
    if len(between_s) >= _FEWEST_VALUES and figures.keys() & {"inbound_carry_s", "outbound_carry_s"}:
        figures["between_boxes_s"] = float(np.median(between_s))
    return figures


def _own_crane_pct(day: Day) -> float:
    named = day.moves[day.moves["truck"] != UNNAMED]
    trips = np.zeros((named["truck"].max() + 1, len(day.cranes)))
    np.add.at(trips, (named["truck"], named["crane"]), 1)
    return 100 * float(trips.max(axis=1).sum() / trips.sum())


def part_figures(day: Day) -> Figures:
    """Each vessel's time as `vessel_s:NUMBER`, and each quay crane's boxes an hour as `rate:NAME`."""
    figures = {f"vessel_s:{number}": time_s for number, time_s in enumerate(day.vessel_times_s().tolist())}
    gaps_s = day.gaps_s()
    measured = day.moves[~np.isnan(gaps_s)]  # a crane's first move on a vessel has no known beginning
    boxes = np.bincount(measured["crane"], measured["boxes"], len(day.cranes))
    working_s = np.bincount(measured["crane"], gaps_s[~np.isnan(gaps_s)], len(day.cranes))
    for name, count, time_s in zip(day.cranes, boxes.tolist(), working_s.tolist(), strict=True):
        if time_s > 0:
            figures[f"rate:{name}"] = 3600 * count / time_s
    return figures
