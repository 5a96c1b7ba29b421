"""When each move of a history passed the quay crane and the yard crane."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from terminal_env.errors import InputError, counted
from terminal_env.scenario_files.quay_moves import Move
from terminal_env.spreadsheets.ordering import read_times
from terminal_env.spreadsheets.reading import Reading


@dataclass
class MoveTimes:
    """All are by the index of the move, and empty if the files give no times."""

    quay_s: list[float] = field(default_factory=list)
    yard_s: dict[int, float] = field(default_factory=dict)  # only where the row shows it
    estimated: list[int] = field(default_factory=list)  # the moves whose rows show no time at the quay
    dated: bool = False  # whether they count from the epoch, and not from the scenario's start


def read_move_times(moves: Sequence[Move], reading: Reading) -> MoveTimes:
    """All are read together, so that one order of day and month holds for every column."""
    at_quay = {index: move.quay_time for index, move in enumerate(moves) if move.quay_time}
    in_yard = {index: move.yard_time for index, move in enumerate(moves) if move.yard_time}
    if not (at_quay or in_yard):
        return MoveTimes()
    if lacking := next((move for move in moves if not (move.quay_time or move.yard_time)), None):
        raise InputError(
            f"{lacking.records.table.label}: it has no time, but other files have; give all or none"
        )
    times_s, dated = read_times([*at_quay.values(), *in_yard.values()])
    quay_s = dict(zip(at_quay, times_s[: len(at_quay)], strict=True))
    yard_s = dict(zip(in_yard, times_s[len(at_quay) :], strict=True))
    if missing := [index for index in yard_s if index not in quay_s]:
        _estimate_missing_fetches(moves, missing, quay_s, yard_s, reading)
    _warn_of_reversed_times(moves, quay_s, yard_s, reading)
    return MoveTimes([quay_s[index] for index in range(len(moves))], yard_s, missing, dated)


def _warn_of_reversed_times(
    moves: Sequence[Move], quay_s: dict[int, float], yard_s: dict[int, float], reading: Reading
) -> None:
    reversed_moves = [
        moves[index]
        for index, time_s in yard_s.items()
        if (time_s < quay_s[index] if moves[index].job.direction == "inbound" else time_s > quay_s[index])
    ]
    if reversed_moves:
        reading.warn(
            f"{reversed_moves[0].where}: the box was put down before it was fetched "
            f"({counted(len(reversed_moves), 'such row')}); check the columns of times, and the timezone"
        )


def _estimate_missing_fetches(
    moves: Sequence[Move],
    missing: list[int],
    quay_s: dict[int, float],
    yard_s: dict[int, float],
    reading: Reading,
) -> None:
    """A discharge that shows only its put-down left the quay one usual carry before that."""
    carries_s = [
        put_s - quay_s[index]
        for index, put_s in yard_s.items()
        if index in quay_s and moves[index].job.direction == "inbound"
    ]
    carry_s = median(carries_s or [0.0])
    for index in missing:
        quay_s[index] = yard_s.pop(index) - carry_s  # its carry is no measurement, so it keeps no yard time
    reading.warn(
        f"{moves[missing[0]].where}: a discharge with no time at the quay was taken to be there "
        f"{carry_s:,.0f} s before its put-down in the yard ({counted(len(missing), 'such row')})"
    )
