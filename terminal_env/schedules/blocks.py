"""What a schedule's rows imply inside the blocks: the gantries' drives, and the road trucks' moves.

The checker relies on this, so it too uses nothing of the simulator.
"""

import math
from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from terminal_env.schedules.instance import Instance

ROAD_MOVE = np.dtype(
    [(name, "i8") for name in ("crane", "from_bay", "bay")]
    + [(name, "f8") for name in ("arrival_s", "start_s", "end_s")]
)


class Calendar:
    """When one crane can work. Stoppages that begin after `until_s` are left out."""

    def __init__(self, instance: Instance, crane: int, until_s: float) -> None:
        self._spans = instance.stoppages(crane, until_s)
        self._ends_s = [end_s for _, end_s in self._spans]

    def start_s(self, ready_s: float) -> float:
        """The first moment from `ready_s` on at which the crane is not stopped."""
        index = bisect_right(self._ends_s, ready_s)
        stopped = index < len(self._spans) and self._spans[index][0] <= ready_s
        return self._ends_s[index] if stopped else ready_s

    def end_s(self, start_s: float, work_s: float) -> float:
        """When work ends that starts at a moment at which the crane is not stopped."""
        end_s, index = start_s + work_s, bisect_right(self._ends_s, start_s)
        while index < len(self._spans) and self._spans[index][0] < end_s:
            end_s, index = end_s + (self._ends_s[index] - self._spans[index][0]), index + 1
        return end_s


class BlockWork(NamedTuple):
    from_bay: NDArray[np.int64]  # by row: where the gantry stands when the yard move starts
    gantry_s: NDArray[np.float64]  # by row
    road_end_s: NDArray[np.float64]  # by row: the end of the road move just before the yard move, or 0
    road: NDArray[Any]  # ROAD_MOVE: every road truck that came. A move that has not begun lies at infinity.


def tolerance_s(makespan_s: float) -> float:
    """Times this close count as equal, since two that are right to five decimals may each be 1e-5 off."""
    return 2e-5 + 1e-10 * makespan_s


def yard_times_s(instance: Instance, rows: NDArray[Any]) -> tuple[NDArray[np.float64], ...]:
    """For each row's yard move: when it may start, when it starts, and when it leaves the crane free."""
    inbound = rows["direction"] == 0
    at_source_s = rows["dispatched_s" if instance.instant else "source_arrival_s"]
    return (
        np.where(inbound, rows["sink_arrival_s"], at_source_s),
        np.where(inbound, rows["sink_start_s"], rows["source_start_s"]),
        np.where(inbound, rows["sink_end_s"], np.maximum(rows["source_end_s"], rows["source_arrival_s"])),
    )


def block_work(instance: Instance, rows: NDArray[Any], until_s: float) -> BlockWork:
    """Follow each block up to some time. In an unfinished schedule, times still to come are infinite."""
    blocks, bays = instance.scenario.blocks, instance.bay[rows["job"]]
    from_bay, road_end_s = np.ones(len(rows), np.int64), np.zeros(len(rows))
    road: list[tuple[Any, ...]] = []
    if blocks.bays > 1 or blocks.gate_per_hour:
        ready_s, start_s, released_s = yard_times_s(instance, rows)
        order = np.lexsort((ready_s, released_s, start_s, rows["yard_crane"]))
        edges = np.searchsorted(rows["yard_crane"][order], np.arange(len(instance.crane_names) + 1))
        for crane in range(instance.quay_cranes, len(instance.crane_names)):
            own, block = order[edges[crane] : edges[crane + 1]], _Block(instance, crane, until_s)
            first_ready_s = np.minimum.accumulate(ready_s[own][::-1])[::-1]
            same_truck = np.diff(rows["truck"][own], prepend=-1) == 0
            columns = (own, bays[own], same_truck, first_ready_s, start_s[own], released_s[own])
            for row, bay, same, wanted_s, begun_s, free_s in zip(*(c.tolist() for c in columns), strict=True):
                if not (same and wanted_s <= block.free_s):  # a truck that stays on comes first, beyond doubt
                    road_end_s[row] = block.serve_road_trucks(wanted_s, begun_s)
                from_bay[row], block.bay, block.free_s = block.bay, bay, free_s
            block.serve_road_trucks(math.inf, math.inf)
            road += block.road_moves()
    return BlockWork(from_bay, np.abs(bays - from_bay) * blocks.bay_s, road_end_s, np.array(road, ROAD_MOVE))


class _Block:
    def __init__(self, instance: Instance, crane: int, until_s: float) -> None:
        self.crane, self.bay, self.free_s = crane, 1, 0.0
        self._bay_s, self._until_s = instance.scenario.blocks.bay_s, until_s
        self._trucks = instance.road_trucks(crane, until_s).tolist()
        self._calendar = Calendar(instance, crane, until_s)
        self._served: list[tuple[Any, ...]] = []

    def serve_road_trucks(self, wanted_s: float, begun_s: float) -> float:
        """Serve those that find the block free before a yard truck wants it. Returns the last one's end.

        Where rounding hides which of the two came first, the yard move's start tells.
        """
        slack_s, end_s = tolerance_s(self._until_s), 0.0
        latest_s = min(wanted_s + slack_s, begun_s - slack_s, self._until_s)
        while len(self._served) < len(self._trucks):
            arrival_s, bay, gate_s = self._trucks[len(self._served)]
            start_s = self._calendar.start_s(max(arrival_s, self.free_s))
            if start_s >= latest_s:
                break
            end_s = self._calendar.end_s(start_s, abs(bay - self.bay) * self._bay_s + gate_s)
            self._served.append((self.crane, self.bay, bay, arrival_s, start_s, end_s))
            self.bay, self.free_s = bay, end_s
        return end_s

    def road_moves(self) -> list[tuple[Any, ...]]:
        waiting = self._trucks[len(self._served) :]
        return self._served + [(self.crane, bay, bay, at_s, math.inf, math.inf) for at_s, bay, _ in waiting]
