"""Dates and times as exports write them. All the stamps together settle whether day or month is first."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

ORDERS = ("ymd", "dmy", "mdy")
DAY_S = 86_400.0

Zone = float | str | None  # seconds ahead of UTC, an abbreviation in small letters, or none for a local time

_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_DAYS = 25_569  # from a spreadsheet's day 0 to the epoch
_YEAR_DAYS = 365
_WEEK_DAYS = 7
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[ t_-]?(\d\d):?(\d\d):?(\d\d)?")
_CLOCK = re.compile(
    r"(?:(?:^|(?<=[\st,_-]))(?P<before>[ap]m)?\s*(?P<h>\d\d?)[:h](?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?"
    r"|(?<=\s)(?P<h2>\d\d)\.?(?P<m2>\d\d)(?:\.?(?P<s2>\d\d(?:[.,]\d+)?))?)"
    r"\s*(?P<after>[ap]\.?\s?m\.?)?\s*(?:uhr|h|hrs|(?P<name>z|utc|mes?z|msk|[a-z]{1,3}t))?"
    r"\s*(?P<offset>[+-]\d\d(?::?\d\d)?)?$"
)
_DURATION = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_HALF_DAYS = {"上午": " am ", "下午": " pm ", "午前": " am ", "午後": " pm ", "오전": " am ", "오후": " pm "}
# Beside English, which dateutil knows: German, Dutch, French, Spanish, Portuguese and Italian.
_OTHER_MONTHS = (
    "jan ene gen", "feb fev", "mar mrt mrz maa", "apr avr abr", "mai mei may mag", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "okt oct out ott", "nov", "dez dec dic",
)  # fmt: skip


class Stamp(NamedTuple):
    days: tuple[int | None, ...] | None  # since the epoch, in each of ORDERS; None for a time of day alone
    clock_s: float | None  # as it is written; None for a date alone
    sure: bool  # False for what may be a code, such as 12-04-06
    zone: Zone = None


class AmbiguousDatesError(ValueError):
    """Its message follows the place in the file."""


def parse(cell: str) -> Stamp | None:
    if len(cell) > 60:
        return None
    text = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).lower().strip()
    if not text.isascii():
        for word, half in _HALF_DAYS.items():
            text = text.replace(word, half)
        text = re.sub(r"[时時시分분]\s*(?=\d)", ":", re.sub("[年月日년월일]", " ", text)).rstrip("分분秒초 ")
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))
    clock = _CLOCK.search(text)
    if clock and (clock_s := _clock_s(clock)) is not None:
        if not (rest := text[: clock.start()].rstrip(" ,_-")):
            return Stamp(None, clock_s, True, _zone(clock))
        if found := _days(rest):
            return Stamp(found[0], clock_s, True, _zone(clock))
    found = _days(text)
    return found and Stamp(found[0], None, found[1])


def _clock_s(clock: re.Match[str]) -> float | None:
    hour, minute = int(clock["h"] or clock["h2"]), int(clock["m"] or clock["m2"])
    second = float((clock["s"] or clock["s2"] or "0").replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        return None
    if (half := clock["before"] or clock["after"]) and hour <= 12:
        hour = hour % 12 + (12 if half.startswith("p") else 0)
    return 3600 * hour + 60 * minute + second


def _zone(clock: re.Match[str]) -> Zone:
    if not clock["offset"]:
        return 0.0 if clock["name"] == "z" else clock["name"]
    offset = clock["offset"].replace(":", "").ljust(5, "0")
    return 3600.0 * int(offset[:3]) + 60.0 * int(offset[0] + offset[3:])


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[tuple[int | None, ...], bool] | None:
    from dateutil.parser import parserinfo

    english = parserinfo()
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?=t?$)", r"\1-\2-\3", text)
    text = "".join(each for each in unicodedata.normalize("NFD", text) if not unicodedata.combining(each))
    pieces = [
        piece
        for piece in re.findall(r"\d+|[^\W\d_]+", text, re.ASCII if text.isascii() else 0)
        if not (english.jump(piece) or english.weekday(piece) is not None or piece == "de")
    ]
    words = {place: piece for place, piece in enumerate(pieces) if not piece.isdecimal()}
    names = {place: english.month(word) or _month(word) for place, word in words.items()}
    if len(pieces) != 3 or len(names) > 1 or None in names.values():
        return None
    readings = []
    for order in ORDERS:
        year, month, day = (order.index(letter) for letter in "ymd")
        fits = len(pieces[year]) in (2, 4) and len(pieces[day]) < 3 and set(names) <= {month}
        try:
            full_year = int(pieces[year]) + (0 if len(pieces[year]) == 4 else 2000)
            when = date(full_year, names.get(month) or int(pieces[month]), int(pieces[day]))
            readings.append((when - _EPOCH.date()).days if fits and 1899 <= full_year < 2200 else None)
        except (ValueError, OverflowError):
            readings.append(None)
    possible = [each for each in readings if each is not None]
    if not possible:
        return None
    if len(pieces[0]) == 4 or (names and len(possible) == 1):  # it shows its own order
        return (possible[0],) * len(ORDERS), True
    return tuple(readings), bool(names) or len(pieces[2]) == 4


def _month(word: str) -> int | None:
    starts = (word[:3], word[:4])
    return next((at for at, names in enumerate(_OTHER_MONTHS, 1) if set(starts) & set(names.split())), None)


def duration_s(cell: str) -> float | None:
    """The seconds of hours and minutes such as 26:00 or 26:00:00."""
    match = _DURATION.fullmatch(cell)
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3] or 0) if match else None


def from_number(number: float) -> float | None:
    """Seconds since the epoch, if this is a spreadsheet's date or a Unix time of our era."""
    if 36_526 <= number < 55_000:
        return round((number - _SPREADSHEET_DAYS) * DAY_S, 0)
    return next((number / scale for scale in (1, 1000) if 1e9 <= number / scale < 2.5e9), None)


def in_order(stamp: Stamp, order: str) -> Stamp | None:
    """The stamp with only one reading left."""
    if stamp.days is None:
        return stamp
    day = stamp.days[ORDERS.index(order)]
    return None if day is None else stamp._replace(days=(day,) * len(ORDERS))


def close_together(days: Iterable[float]) -> bool:
    return all(later - earlier <= _WEEK_DAYS for earlier, later in pairwise(sorted(days)))


def plausible_orders(
    stamps: Iterable[Stamp], gaps_matter: bool, change_s: Callable[[int], float]
) -> list[str]:
    """The readings that fit all dates, and keep them together. Raises if they differ in their effect.

    `change_s` tells by how much the clocks change on a day, which is an effect too.
    """
    dates = list({stamp.days for stamp in stamps if stamp.days})
    readings = {}  # by order: the day that each date then stands for
    for place, order in enumerate(ORDERS):
        read = [each[place] for each in dates]
        if None not in read:
            readings[order] = [day for day in read if day is not None]
    if not readings:
        raise AmbiguousDatesError("no one order of year, month and day fits all the dates; write them alike")
    if not dates:
        return [ORDERS[0]]
    in_a_year = {order: days for order, days in readings.items() if max(days) - min(days) < _YEAR_DAYS}
    readings = in_a_year or readings
    close = {order: days for order, days in readings.items() if close_together(days)}
    readings = close or readings
    if gaps_matter:
        effects: set[object] = {
            tuple((day - min(days), change_s(day)) for day in days) for days in readings.values()
        }
    else:
        effects = {tuple(map(sorted(days).index, days)) for days in readings.values()}
    if len(effects) > 1:
        spans = (f"from {moment(min(days) * DAY_S):%d %b %Y} to {moment(max(days) * DAY_S):%d %b %Y} "
                 f'(dates = "{order}")' for order, days in readings.items())  # fmt: skip
        raise AmbiguousDatesError(f"the dates may run {' or '.join(spans)}")
    return list(readings)


def seconds(stamp: Stamp, order: str) -> float:
    day = stamp.days[ORDERS.index(order)] if stamp.days else 0
    return (day or 0) * DAY_S + (stamp.clock_s or 0.0)


def moment(since_epoch_s: float) -> datetime:
    return _EPOCH + timedelta(seconds=since_epoch_s)


def since_epoch_s(when: datetime) -> float:
    return (when.replace(tzinfo=None) - _EPOCH - (when.utcoffset() or timedelta())).total_seconds()
