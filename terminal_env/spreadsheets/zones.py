"""Time zones: bringing local times, offsets and abbreviations such as CEST onto one clock."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from terminal_env.errors import InputError, counted, unknown
from terminal_env.spreadsheets.stamps import DAY_S, Zone, moment

Warn = Callable[[int, str], None]  # takes the index of a time, and what is doubtful about it

_HOUR_S = 3600.0
_OFFSETS_H = {
    "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "met": 1, "mest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sast": 2, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "awst": 8,
    "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "nst": -3.5, "ndt": -2.5,
    "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8,
    "pdt": -7, "akst": -9, "akdt": -8, "clt": -4, "clst": -3, "brt": -3, "brst": -2,
}  # fmt: skip
# Each of these has another meaning too, as CST has in China. It is clear only beside its other season.
_CLEAR_BESIDE = {"bst": "gmt", "ast": "adt", "cst": "cdt", "mst": "mdt", "pst": "pdt"}
NAME_THE_ZONE = 'name the terminal\'s zone, as in timezone = "Europe/Berlin", or with --timezone for init'


class UnclearZoneError(ValueError):
    """The time at `index` has a zone that cannot be converted."""

    def __init__(self, index: int, words: str) -> None:
        super().__init__(words)
        self.index = index


def named_timezone(name: object) -> ZoneInfo | None:
    """The zone of an IANA name such as Europe/Berlin."""
    if name is None:
        return None
    try:
        return ZoneInfo(str(name))
    except (LookupError, ValueError, OSError):
        raise InputError(unknown("timezone", name, sorted(available_timezones()))) from None


@lru_cache(maxsize=4096)
def offsets_s(timezone: ZoneInfo, local_s: float) -> tuple[float, float]:
    """The offsets from UTC before and after any change of the clocks at this local time.

    The first is larger in an hour that is repeated, and smaller in one that is skipped.
    """
    before, after = (moment(local_s).replace(tzinfo=timezone, fold=fold).utcoffset() for fold in (0, 1))
    return (before.total_seconds() if before else 0.0), (after.total_seconds() if after else 0.0)


@dataclass
class Clock:
    """The one clock that all the times of a scenario's files are brought onto.

    With a `timezone` it is UTC. Without one, times with an offset become UTC, and local times stay as they
    are written. Times with an abbreviation then count as local times of the first abbreviation.
    """

    timezone: ZoneInfo | None = None
    abbreviation: str | None = None  # that of the earliest time that had one
    saw_local: bool = False
    saw_offset: bool = False
    # How much later a history's dates are in each other plausible reading, as 30-03-25 is in 2025 or 2030.
    other_dates_s: Sequence[float] = ()

    def convert(
        self, written_s: Sequence[float], zones: Sequence[Zone], rows: Sequence[Hashable], warn: Warn
    ) -> list[float]:
        """Seconds since the epoch on this clock, for times as written, in the order of their rows.

        A row may have further times, which come after the first times of all rows.
        """
        if self.timezone:
            return _in_utc(self.timezone, written_s, zones, rows, warn)
        named = [
            (time_s, zone) for time_s, zone in zip(written_s, zones, strict=True) if isinstance(zone, str)
        ]
        if named and self.abbreviation is None:
            self.abbreviation = min(named)[1]
        was_mixed = self.is_mixed
        shifts_s = {zone: self._shift_s(zone, zones.index(zone)) for zone in dict.fromkeys(zones)}
        if self.is_mixed and not was_mixed:
            warn(
                0,
                "some of the scenario's times have an offset from UTC, and others, perhaps start, have none "
                f"and were taken as UTC; give all an offset, or {NAME_THE_ZONE}",
            )
        return [time_s - shifts_s[zone] for time_s, zone in zip(written_s, zones, strict=True)]

    def change_s(self, day: int) -> float:
        """How far the clocks go forward on a day, which counts from the epoch."""
        if self.timezone is None:
            return 0.0
        return offsets_s(self.timezone, (day + 1) * DAY_S)[1] - offsets_s(self.timezone, day * DAY_S)[0]

    def shown(self, time: datetime) -> datetime:
        """A time on this clock as a scenario file must write it, to mean the same when it is read."""
        if self.timezone or (self.saw_offset and not self.saw_local):
            return time.replace(tzinfo=UTC).astimezone(self.timezone or UTC)
        return time

    @property
    def is_local(self) -> bool:
        """Whether nothing has told the zone of any time."""
        return not (self.timezone or self.abbreviation or self.saw_offset)

    @property
    def is_mixed(self) -> bool:
        """Whether local times of no known zone were taken as UTC, beside times with an offset."""
        return self.saw_local and self.saw_offset

    def _shift_s(self, zone: Zone, index: int) -> float:
        if isinstance(zone, float):
            self.saw_offset = True
            return zone
        if zone is None or self.abbreviation not in ("utc", "gmt"):
            self.saw_local = True
        if zone is None or zone == self.abbreviation:
            return 0.0
        both = (zone, self.abbreviation or "")
        if not all(name in _OFFSETS_H and _CLEAR_BESIDE.get(name, name) in both for name in both):
            raise UnclearZoneError(
                index,
                f"the times are in {both[1].upper()} and in {zone.upper()}, and it is not clear how far "
                f"apart those are; write offsets such as +02:00, or {NAME_THE_ZONE}",
            )
        return _HOUR_S * (_OFFSETS_H[both[0]] - _OFFSETS_H[both[1]])


def _in_utc(
    timezone: ZoneInfo,
    written_s: Sequence[float],
    zones: Sequence[Zone],
    rows: Sequence[Hashable],
    warn: Warn,
) -> list[float]:
    times_s: list[float] = []
    repeated: dict[int, float] = {}  # by index, the later of a time's two meanings
    skipped: list[int] = []
    for index, (time_s, zone) in enumerate(zip(written_s, zones, strict=True)):
        if isinstance(zone, str):
            zone = _abbreviated_offset_s(timezone, time_s, zone, index)
        if zone is not None:
            times_s.append(time_s - zone)
            continue
        before_s, after_s = offsets_s(timezone, time_s // 60 * 60)
        times_s.append(time_s - before_s)
        if before_s > after_s:
            repeated[index] = time_s - after_s
        elif before_s < after_s:
            skipped.append(index)
    if skipped:
        warn(
            skipped[0],
            f"the clocks of {timezone} skipped this time ({counted(len(skipped), 'such time')}); "
            "check that the timezone is the file's",
        )
    if repeated and not _settle_repeated_hour(times_s, repeated, rows):
        warn(
            next(iter(repeated)),
            f"the clocks of {timezone} showed this time twice ({counted(len(repeated), 'such time')}), and "
            "the order of the rows does not tell which is meant; write offsets such as +02:00",
        )
    return times_s


def _abbreviated_offset_s(timezone: ZoneInfo, local_s: float, name: str, index: int) -> float:
    for fold in (0, 1):
        if (moment(local_s).replace(tzinfo=timezone, fold=fold).tzname() or "").lower() == name:
            return offsets_s(timezone, local_s)[fold]
    if name not in _OFFSETS_H or name in _CLEAR_BESIDE:
        raise UnclearZoneError(
            index,
            f"{name.upper()} is not a name of {timezone} at that time; correct the timezone, "
            "or write offsets such as +02:00",
        )
    return _HOUR_S * _OFFSETS_H[name]


def _settle_repeated_hour(times_s: list[float], later_s: dict[int, float], rows: Sequence[Hashable]) -> bool:
    """Give each time in a repeated hour the meaning that is nearer to the time beside it.

    That is the time in the neighbouring row, or for a row's further time its first one.

    Returns whether that is convincing: the rows pass through both hours, and without a leap.
    """
    first_of_row: dict[Hashable, int] = {}
    firsts = [first_of_row.setdefault(row, index) for index, row in enumerate(rows)]
    unsettled = [index for index in later_s if firsts[index] == index]
    anchor = next((index for index in first_of_row.values() if index not in later_s), 0)
    steps = [(index, index - 1) for index in unsettled if index > anchor]
    steps += [(index, index + 1) for index in reversed(unsettled) if index < anchor]
    steps += [(index, firsts[index]) for index in later_s if firsts[index] != index]
    leaps = 0
    for index, beside in steps:
        earlier_gap_s = abs(times_s[index] - times_s[beside])
        later_gap_s = abs(later_s[index] - times_s[beside])
        if later_gap_s < earlier_gap_s:
            times_s[index] = later_s[index]
        leaps += min(earlier_gap_s, later_gap_s) > _HOUR_S / 2
    late = sum(times_s[index] == time_s for index, time_s in later_s.items())
    return 0 < late < len(later_s) and 10 * leaps <= len(later_s)
