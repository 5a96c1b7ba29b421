"""Joining the two rows of a twin lift into one job."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from terminal_env.errors import counted
from terminal_env.scenario_files.quay_moves import Move
from terminal_env.spreadsheets.reading import Reading

_ONE_TRIP_S = 60.0  # no truck comes back to a crane sooner
_ONE_TRIP_OF_TWENTIES_S = 150.0  # two 20-foot boxes may be confirmed one by one
_ONE_LIFT_S = 20.0  # no crane lifts again sooner
_ONE_TRUCKLOAD_S = 300.0  # in which a yard crane puts two boxes onto a truck, one after the other
_COARSE_TICK_S = 180  # with such a clock, separate lifts of a crane share a time
_ROUND_TRIP_TICK_S = 600  # and with this one, separate trips of a truck do
_MOST_AT_ONE_TIME = 8  # boxes of one crane; a time that has more stands for a day or a shift
_SELDOM = 0.05


def coarse_tick_s(lifts: Iterable[tuple[str, float]]) -> float | None:
    """The step of a clock that cannot tell a crane's moves apart, from each move's crane and time.

    It is infinite if all moves have one time, and None if the clock is fine enough.
    """
    counts = Counter(lifts)
    crowded = sum(count for count in counts.values() if count > 2)
    if crowded <= _SELDOM * counts.total():
        return None
    first_s = min(time_s for _, time_s in counts)
    tick_s = math.gcd(*{round(time_s - first_s) for _, time_s in counts}) or math.inf
    return tick_s if tick_s >= _COARSE_TICK_S else None


def join_twin_lifts(
    moves: Sequence[Move], kept: Sequence[int], quay_s: Sequence[float], reading: Reading
) -> list[int]:
    """The first box's move becomes the job of both. Returns the indices in `kept` that are still jobs."""
    pairing = _Pairing(moves, kept, quay_s, reading.coarse_tick_s or 0.0)
    singles: dict[tuple[str, str], list[int]] = defaultdict(list)  # the recent ones, by crane and direction
    joined, unclear = set(), 0
    for index in sorted(kept, key=quay_s.__getitem__):
        move = moves[index]
        if not (move.records.source.twins and move.job.boxes == 1 and (move.truck or move.length_ft == 20)):
            continue
        if pairing.is_too_coarse(index):
            unclear += 1
            continue
        recent = singles[move.job.quay_crane, move.job.direction]
        recent[:] = [each for each in recent if quay_s[index] - quay_s[each] <= _ONE_TRUCKLOAD_S]
        first = next((each for each in reversed(recent) if pairing.are_twins(each, index)), None)
        if first is None:
            recent.append(index)
        else:
            recent.remove(first)
            _join(moves[first], move)
            joined.add(index)
    if unclear:
        reading.warn(
            f"jobs: the times of {counted(unclear, 'row')} are too coarse to show twin lifts, so each is a "
            "job of its own; export the times to the minute or the second"
        )
    return [index for index in kept if index not in joined]


def _join(first: Move, second: Move) -> None:
    first.job = replace(first.job, boxes=2)
    first.truck = first.truck or second.truck
    first.other_rows += second.rows
    reason = "the second box of a twin lift, which is one job with the first"
    if first.job.yard_cranes != second.job.yard_cranes:
        reason += ", at the first one's block"
    second.records.leave_out(second.row, reason, doubtful=False)


class _Pairing:
    """Which boxes of one crane and direction travelled together. Moves go by their indices."""

    def __init__(
        self, moves: Sequence[Move], kept: Sequence[int], quay_s: Sequence[float], tick_s: float
    ) -> None:
        self._moves, self._quay_s, self._tick_s = moves, quay_s, tick_s
        self._boxes_at = Counter(map(self._lift, kept))
        # A long box is lifted alone. Where those often share their time, equal times are mere chance.
        long_boxes = [index for index in kept if (moves[index].length_ft or 0) > 20]
        sharing = sum(self._boxes_at[self._lift(index)] > 1 for index in long_boxes)
        self._equal_times_tell = sharing <= _SELDOM * len(long_boxes)

    def _lift(self, index: int) -> tuple[str, float]:
        return self._moves[index].job.quay_crane, self._quay_s[index]

    def is_too_coarse(self, index: int) -> bool:
        limit_s = _ROUND_TRIP_TICK_S if self._moves[index].truck else _COARSE_TICK_S
        return self._tick_s >= limit_s or self._boxes_at[self._lift(index)] > _MOST_AT_ONE_TIME

    def are_twins(self, earlier: int, later: int) -> bool:
        first, second = self._moves[earlier], self._moves[later]
        apart_s = self._quay_s[later] - self._quay_s[earlier]
        both_twenty = first.length_ft == second.length_ft == 20
        if first.truck and second.truck:
            if first.truck != second.truck or max(first.length_ft or 0, second.length_ft or 0) > 20:
                return False
            return apart_s < (_ONE_TRIP_OF_TWENTIES_S if both_twenty else _ONE_TRIP_S)
        if not both_twenty or first.job.vessel != second.job.vessel:
            return False
        same_block = first.job.yard_cranes == second.job.yard_cranes
        if first.stowage and second.stowage and first.stowage != second.stowage:
            return first.stowage.adjoins(second.stowage) or (same_block and apart_s <= _ONE_LIFT_S)
        return apart_s <= _ONE_LIFT_S and (same_block or self._equal_times_tell)
