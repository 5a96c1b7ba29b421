"""From the cells of a column to times, or to an order."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from terminal_env.errors import InputError
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.cells import NumberCell
from terminal_env.spreadsheets.numbers import is_number
from terminal_env.spreadsheets.rows import Records
from terminal_env.spreadsheets.stamps import DAY_S, AmbiguousDatesError, Stamp

_DECIMAL = re.compile(r"[+-]?\d+([.,]\d+)?")
_CONVERTED = re.compile(r"\d{4}-\d\d-\d\d")  # as a workbook's own dates are given
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' \u2019\u00a0\u202f])\d{3}(\1\d{3})*")


class Cell(NamedTuple):
    text: str
    records: Records
    row: int
    field: str

    @property
    def where(self) -> str:
        return self.records.table.where(self.row)


def read_times(cells: Sequence[Cell]) -> tuple[list[float], bool]:
    """Seconds, and whether they count from the epoch. Plain numbers count from the scenario's start."""
    parsed = _parsed(cells)
    if not any(parsed) or all(is_number(cell.text) and len(cell.text) < 12 for cell in cells):
        numbers = [cell.records.number(cell.row, cell.field, cell.text) or 0.0 for cell in cells]
        dated = [stamps.from_number(number) for number in numbers]
        if cells and all(dated):
            first = cells[0]
            # 40000 may well be seconds, but not 40000.9167.
            odd = first.field == "time" or any(round(each, 2) != each or each > 1e6 for each in numbers)
            if odd and first.field not in first.records.units:
                return [each or 0.0 for each in dated], True
            if odd and first.field != "time":
                first.records.reading.warn(
                    f"{first.where}: {first.field} {first.text} was taken as seconds, but looks like a date "
                    "that lost its format; if it is one, format the column as dates"
                )
        return numbers, False
    return _seconds(cells, parsed, gaps_matter=True), True


def sequence_keys(cells: Sequence[Cell]) -> tuple[list[Any], bool]:
    """Keys to sort by, and whether they are times. 2 comes before 10, and QC1_9 before QC1_0010."""
    from natsort import natsort_keygen, ns

    labels = [cell.text for cell in cells]
    if all(_DECIMAL.fullmatch(label) or _GROUPED.fullmatch(label) for label in labels):
        numbers = _numbers(cells)
        serial = any(number % 1 for number in numbers) or min(numbers) > 1e6
        return numbers, all(stamps.parse(label) for label in labels) or (
            serial and all(map(stamps.from_number, numbers))
        )
    parsed = _parsed(cells)
    sure = sum(bool(stamp and stamp.sure) for stamp in parsed)
    if 2 * sure >= len(cells) or (all(parsed) and _within_months(parsed)):
        return _seconds(cells, parsed, gaps_matter=False), True
    return list(map(natsort_keygen(alg=ns.IGNORECASE), labels)), False


def _numbers(cells: Sequence[Cell]) -> list[Any]:
    """1,000 is a thousand after 999, and one and a bit among 1, 1,5 and 2."""
    grouped = [
        not isinstance(cell.text, NumberCell) and bool(_GROUPED.fullmatch(cell.text)) for cell in cells
    ]
    others = [cell.text for cell, marked in zip(cells, grouped, strict=True) if not marked]
    thousands = not all(_DECIMAL.fullmatch(cell.text) for cell in cells)
    if any(grouped) and not thousands and all(len(text) < 4 and text.isdecimal() for text in others):
        first = cells[grouped.index(True)]
        in_hundreds = any(len(text) == 3 for text in others)
        thousands = in_hundreds or ("," in first.text and first.records.table.delimiter != ";")
        if others and not in_hundreds:
            first.records.reading.warn(
                f"{first.where}: sequence {first.text!r} was taken to mark "
                f"{'thousands' if thousands else 'decimals'}; "
                "if it does not, write it without a thousands mark, or with other than three decimals"
            )
    texts = (
        re.sub(r"\D", "", cell.text) if marked and thousands else cell.text
        for cell, marked in zip(cells, grouped, strict=True)
    )
    return [
        int(text) if text.isdecimal() and len(text) < 100 else float(text.replace(",", ".")) for text in texts
    ]


def _parsed(cells: Sequence[Cell]) -> list[Stamp | None]:
    known = {text: stamps.parse(text) for text in {cell.text for cell in cells}}
    parsed = []
    for cell in cells:
        stamp, column = known[cell.text], cell.records.columns.get(cell.field)
        parsed.append(stamps.in_order(stamp, column.dates) if stamp and column and column.dates else stamp)
    return parsed


def _within_months(parsed: Sequence[Stamp | None]) -> bool:
    """Whether codes such as 31.03.25 fall within two months in some reading, and so are dates."""
    readings = zip(*{stamp.days for stamp in parsed if stamp and stamp.days}, strict=True)
    return any(None not in days and max(days) - min(days) < 62 for days in readings)


def _seconds(cells: Sequence[Cell], parsed: Sequence[Stamp | None], gaps_matter: bool) -> list[float]:
    dated = any(stamp and stamp.days for stamp in parsed)
    for cell, stamp in zip(cells, parsed, strict=True):
        if stamp is None or bool(stamp.days) != dated:
            cell.records.fault(
                cell.row,
                f"{cell.field} {cell.text!r} is no date and time like the others; correct it, "
                "or drop the row",
            )
    first = cells[0]
    try:
        order = stamps.choose_order(filter(None, parsed), gaps_matter)
    except AmbiguousDatesError as error:
        header = first.records.table.header[first.records.places[first.field][0]]
        cure = f'; say which under [columns], as {first.field} = {{ header = "{header}", dates = "..." }}'
        raise InputError(f"{first.where}: {error}{cure * ('dates =' in str(error))}") from None
    times_s = [stamps.seconds(stamp, order) if stamp else 0.0 for stamp in parsed]
    return _unswapped(times_s, cells) if dated else _past_midnight(times_s, first)


def _unswapped(times_s: list[float], cells: Sequence[Cell]) -> list[float]:
    """A spreadsheet set to another country takes 02/10 for February, and leaves 13/10 as text."""
    first = cells[0]
    if first.field not in ("time", "sequence") or stamps.close_together({each // DAY_S for each in times_s}):
        return times_s
    swapped_s = list(times_s)
    for index, cell in enumerate(cells):
        table, column = cell.records.table, cell.records.columns.get(cell.field)
        if _CONVERTED.match(cell.text) and not table.delimiter and not (column and column.dates):
            when = stamps.moment(times_s[index])
            if when.day > 12:
                return times_s
            swapped_s[index] = stamps.since_epoch_s(when.replace(month=when.day, day=when.month))
    if not stamps.close_together({each // DAY_S for each in swapped_s}):
        return times_s
    first.records.reading.warn(
        f"{first.records.table.label}: a spreadsheet seems to have swapped day and month, so they were "
        f"swapped back, and run from {stamps.moment(min(swapped_s)):%d %b %Y} to "
        f"{stamps.moment(max(swapped_s)):%d %b %Y}; to take them as they are, "
        'give the column its dates = "..."'
    )
    return swapped_s


def _past_midnight(times_s: list[float], first: Cell) -> list[float]:
    """Times of day with no date: those after midnight come last, if the work plainly ran through it."""
    pause_s, resumed_s = max(((b - a, b) for a, b in pairwise(sorted(times_s))), default=(0.0, 0.0))
    if pause_s <= DAY_S / 2 or max(times_s) >= DAY_S:
        return times_s
    turned_s = [time_s + DAY_S * (time_s < resumed_s) for time_s in times_s]
    crossed = pause_s > 0.75 * DAY_S or turned_s == sorted(turned_s)
    first.records.reading.warn(
        f"{first.records.table.label}: the times have no date, "
        f"and were taken {'' if crossed else 'not '}to run "
        f'through midnight; to be sure, add the date, as {first.field} = ["Date", "Time"] under [columns]'
    )
    return turned_s if crossed else times_s
