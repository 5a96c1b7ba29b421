"""From the cells of a column to times, or to an order."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from terminal_env.errors import InputError, counted
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.cells import NumberCell, is_nothing
from terminal_env.spreadsheets.numbers import is_number
from terminal_env.spreadsheets.rows import Records
from terminal_env.spreadsheets.sources import MOVE_TIMES
from terminal_env.spreadsheets.stamps import DAY_S, AmbiguousDatesError, Stamp, Zone
from terminal_env.spreadsheets.zones import UnclearZoneError

_DECIMAL = re.compile(r"[+-]?\d+([.,]\d+)?")
_EXPONENT = re.compile(r"[+-]?\d+([.,]\d+)?[eE](?P<sign>[+-]?)\d\d?")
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
    if not all(parsed) and all(stamps.duration_s(cell.text) is not None for cell in cells):
        return [stamps.duration_s(cell.text) or 0.0 for cell in cells], False  # no clock shows 26:00
    if not any(parsed) or all(is_number(cell.text) and len(cell.text) < 12 for cell in cells):
        numbers = [cell.records.number(cell.row, cell.field, cell.text) or 0.0 for cell in cells]
        dated = [stamps.from_number(number) for number in numbers]
        if cells and all(dated):
            first = cells[0]
            # 40000 may well be seconds, but not 40000.9167.
            odd = first.field in MOVE_TIMES or any(round(each, 2) != each or each > 1e6 for each in numbers)
            if odd and first.field not in first.records.units:
                # A spreadsheet's days are local. Unix times are UTC, which matters only beside a known zone.
                clock = first.records.reading.clock
                zone = 0.0 if numbers[0] > 1e6 and (clock.timezone or not clock.saw_local) else None
                return _on_one_clock([each or 0.0 for each in dated], [zone] * len(cells), cells), True
            if odd and first.field not in MOVE_TIMES:
                first.records.reading.warn(
                    f"{first.where}: {first.field} {first.text} was taken as seconds, but looks like a date "
                    "that lost its format; if it is one, format the column as dates"
                )
        return numbers, False
    return _seconds(cells, parsed, gaps_matter=True), True


def sequence_keys(cells: Sequence[Cell]) -> tuple[list[Any], bool]:
    """Keys to sort by, and whether they are times. 2 comes before 10, and QC1_9 before QC1_0010."""
    from natsort import natsort_keygen, ns

    cells = _without_exponents(cells)
    labels = [cell.text for cell in cells]
    numeric = [bool(_DECIMAL.fullmatch(label) or _GROUPED.fullmatch(label)) for label in labels]
    if all(numeric):
        numbers = _numbers(cells)
        serial = any(number % 1 for number in numbers) or min(numbers) > 1e6
        are_dates = serial and all(map(stamps.from_number, numbers))
        return numbers, are_dates or all(map(stamps.parse, labels))
    parsed = _parsed(cells)
    sure = sum(bool(stamp and stamp.sure) for stamp in parsed)
    if 2 * sure >= len(cells) or (all(parsed) and _within_months(parsed)):
        return _seconds(cells, parsed, gaps_matter=False), True
    mostly_numbers = 2 * sum(numeric) >= len(cells)
    strays = [
        cell
        for cell, is_numeric in zip(cells, numeric, strict=True)
        if is_nothing(cell.text) or (mostly_numbers and not is_numeric)
    ]
    if strays:
        strays[0].records.reading.warn(
            f"{strays[0].where}: sequence {strays[0].text!r} is not like the others "
            f"({counted(len(strays), 'such row')}), so all were sorted as labels, which may put it at an end "
            "of its list; correct it, or drop the row"
        )
    return list(map(natsort_keygen(alg=ns.IGNORECASE), labels)), False


def _without_exponents(cells: Sequence[Cell]) -> Sequence[Cell]:
    """1E+01 is ten. So is 1E1 among plain numbers, but among other labels it is one of them."""
    powers = list(filter(None, (_EXPONENT.fullmatch(cell.text) for cell in cells)))
    if not powers:
        return cells
    others = [cell.text for cell in cells if not _EXPONENT.fullmatch(cell.text)]
    if not all(_DECIMAL.fullmatch(text) or is_nothing(text) for text in others):
        return cells
    if not others and not all(match["sign"] for match in powers):
        return cells
    in_full = {each[0]: NumberCell(f"{Decimal(each[0].replace(',', '.')).normalize():f}") for each in powers}
    return [cell._replace(text=in_full.get(cell.text, cell.text)) for cell in cells]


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
    first, clock = cells[0], cells[0].records.reading.clock
    try:
        order, *others = stamps.plausible_orders(filter(None, parsed), gaps_matter, clock.change_s)
    except AmbiguousDatesError as error:
        if "dates =" not in str(error):  # no order fits, so naming one would not help
            raise InputError(f"{first.where}: {error}") from None
        header = first.records.table.header[first.records.places[first.field][0]]
        cure = f'; say which under [columns], as {first.field} = {{ header = "{header}", dates = "..." }}'
        raise InputError(f"{first.where}: {error}{cure}") from None
    times_s = [stamps.seconds(stamp, order) if stamp else 0.0 for stamp in parsed]
    if first.field in MOVE_TIMES and (stamp := parsed[0]):
        clock.other_dates_s = sorted({stamps.seconds(stamp, other) - times_s[0] for other in others} - {0.0})
    zones = [stamp.zone if stamp else None for stamp in parsed]
    if dated:
        return _on_one_clock(_unswapped(times_s, cells), zones, cells)
    if len(set(zones)) > 1:
        times_s = _on_one_clock(times_s, zones, cells)
    return _past_midnight(times_s, first)


def _on_one_clock(written_s: list[float], zones: Sequence[Zone], cells: Sequence[Cell]) -> list[float]:
    reading = cells[0].records.reading
    try:
        return reading.clock.convert(
            written_s,
            zones,
            [(cell.records, cell.row) for cell in cells],
            lambda index, words: reading.warn(f"{cells[index].where}: {words}"),
        )
    except UnclearZoneError as error:
        raise InputError(f"{cells[error.index].where}: {error}") from None


def _unswapped(times_s: list[float], cells: Sequence[Cell]) -> list[float]:
    """A spreadsheet set to another country takes 02/10 for February, and leaves 13/10 as text."""
    first = cells[0]
    if first.field not in (*MOVE_TIMES, "sequence") or stamps.close_together(
        {each // DAY_S for each in times_s}
    ):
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
    turned_s = [time_s + DAY_S if time_s < resumed_s else time_s for time_s in times_s]
    crossed = pause_s > 0.75 * DAY_S or turned_s == sorted(turned_s)
    first.records.reading.warn(
        f"{first.records.table.label}: the times have no date, "
        f"and were taken {'' if crossed else 'not '}to run "
        f'through midnight; to be sure, add the date, as {first.field} = ["Date", "Time"] under [columns]'
    )
    return turned_s if crossed else times_s
