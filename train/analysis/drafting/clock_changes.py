"""Noticing that a history in local time runs through a change of the clocks."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from zoneinfo import ZoneInfo

from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.zones import offsets_s

_HOUR_S = 3600
_NIGHT_HOURS = (0, 1, 2, 3, 23)
_DOUBLED = 1.25  # an hour with so many times the moves of those beside it may be two
_BY_CHANCE = 2.5  # standard deviations
# One zone for each rule by which ports change their clocks.
_ZONES = (
    "Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Santiago",
    "America/Havana", "Australia/Sydney", "Pacific/Auckland", "Africa/Cairo", "Africa/Casablanca",
    "Asia/Jerusalem", "Asia/Beirut",
)  # fmt: skip


def clock_change_questions(reading: Reading) -> Iterator[str]:
    """One for each hour that some zone skipped or repeated, and that looks so in the history."""
    if reading.start is None or not reading.clock.is_local or not reading.finished_s:
        return
    times_s = sorted(reading.finished_s.values())
    for shift_s in (0.0, *reading.clock.other_dates_s):
        start_s = stamps.since_epoch_s(reading.start) + shift_s
        yield from _questions([start_s + time_s for time_s in times_s])


def _questions(times_s: list[float]) -> Iterator[str]:
    def moves(hour: int) -> int:
        return bisect_left(times_s, (hour + 1) * _HOUR_S) - bisect_left(times_s, hour * _HOUR_S)

    worked = {int(time_s // _HOUR_S) for time_s in times_s}
    for hour in sorted(worked | {hour + 1 for hour in worked}):
        if hour % 24 not in _NIGHT_HOURS:
            continue
        before, during, after = moves(hour - 1), moves(hour), moves(hour + 1)
        if during == 0 and before and after:
            sign, sight = 1, "no crane makes a move"
        elif _looks_doubled(during, (before + after) / 2):
            sign, sight = -1, "the cranes make more moves than usual"
        else:
            continue
        if zone := next((name for name in _ZONES if sign * _change_s(name, hour) > 0), None):
            yield (
                f"did the clocks change? In the hour from {stamps.moment(hour * _HOUR_S):%H:%M on %d %b %Y} "
                f"{sight}, and {zone} {'skipped' if sign > 0 else 'repeated'} that hour. If yours did, "
                f"draft again with its zone, as in --timezone {zone}"
            )


def _looks_doubled(moves: int, usual: float) -> bool:
    """A count of moves varies by about its square root."""
    return usual > 0 and moves > max(_DOUBLED * usual, usual + _BY_CHANCE * math.sqrt(usual))


def _change_s(zone: str, hour: int) -> float:
    before_s, after_s = offsets_s(ZoneInfo(zone), (hour + 0.5) * _HOUR_S)
    return after_s - before_s
