"""Finding a table in a file: its sheet, and its header below any titles."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from terminal_env.errors import InputError, listed, unknown
from terminal_env.scenario.limits import MAX_JOBS
from terminal_env.spreadsheets.cells import TITLE_ROWS, HeaderScore, Row, Sheet, UnsavedFormula
from terminal_env.spreadsheets.delimited import has_more_rows, read_delimited
from terminal_env.spreadsheets.markup import is_markup, read_markup
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.text import decode, read_bytes
from terminal_env.spreadsheets.workbook import is_workbook, read_workbook

COMPLETE = 10_000  # added to the score of a header that has all that is needed

_SHEET = re.compile(r"(.*?\.(?:xls[xmb]?|ods|html?|xml))#(.+)", re.IGNORECASE)
_MOST_EVIDENCE = 2_000  # words from each other file


@dataclass(frozen=True)
class Table:
    label: str  # the file, for messages
    sheet: Sheet
    header_number: int  # 0 if there is none
    header: list[str]
    rows: list[Row]  # those below the header that are not empty

    @property
    def delimiter(self) -> str:
        return self.sheet.delimiter

    def where(self, number: int) -> str:
        return f"{self.label}, row {number}"

    def without_header(self) -> "Table":
        rows = self.sheet.rows
        return Table(self.label, self.sheet, 0, [""] * max(len(cells) for _, cells in rows), rows)

    def refuse_unsaved(self, cells: list[str]) -> None:
        if UnsavedFormula in map(type, cells):
            place = next(cell for cell in cells if type(cell) is UnsavedFormula)
            raise InputError(
                f"{self.label}: the formula in {place} has no stored value; "
                "open the file in a spreadsheet, recalculate it and save it"
            )


def file_and_sheet(name: str) -> tuple[Path, str | None]:
    """`book.xlsx#Sheet` names a sheet."""
    named = _SHEET.fullmatch(name)
    return (Path(named[1]), named[2]) if named and not Path(name).is_file() else (Path(name), None)


def read_sheets(name: str, encoding: str | None, header_score: HeaderScore, reading: Reading) -> list[Sheet]:
    """The sheet that is named, or else all that are neither hidden nor empty."""
    path, title = file_and_sheet(name)
    sheets = _all_sheets(path, encoding, header_score, reading)
    if title is not None:
        if not (named := [sheet for sheet in sheets if sheet.title == title]):
            raise InputError(f"{path}: {unknown('sheet', title, (sheet.title for sheet in sheets))}")
        sheets = named
    shown = [sheet for sheet in sheets if sheet.rows and (title or not sheet.hidden)]
    if not shown:
        raise InputError(f"{name}: the file is empty; it needs a header and rows{hidden_hint(name, reading)}")
    return shown


def read_table(name: str, encoding: str | None, header_score: HeaderScore, reading: Reading) -> Table:
    tables = [
        table_in(name, sheet, header_score) for sheet in read_sheets(name, encoding, header_score, reading)
    ]
    scores = [min(header_score(table.header), COMPLETE) if table.rows else 0 for table in tables]
    best = [table for table, score in zip(tables, scores, strict=True) if score == max(scores)]
    if len(best) > 1 and max(scores):
        first, second = (f"{Path(name).name}#{table.sheet.title}" for table in best[:2])
        raise InputError(
            f"{name}: sheets {best[0].sheet.title!r} and {best[1].sheet.title!r} both fit; "
            f'name one, as in "{first}", or for jobs or cranes take both, as in ["{first}", "{second}"]'
        )
    table = best[0]
    if len(table.rows) > MAX_JOBS:
        raise _too_long(name)
    if hidden := [number for number, _ in table.rows if number in table.sheet.hidden_rows]:
        reading.warn(
            f"{name}: rows that are hidden or filtered out were read like the others (row {listed(hidden)}); "
            "to leave them out, delete them, or use keep or drop"
        )
    return table


def table_in(name: str, sheet: Sheet, header_score: HeaderScore) -> Table:
    """The header is the first row that looks most like one."""
    rows = sheet.rows
    place = max(range(min(len(rows), TITLE_ROWS)), key=lambda index: header_score(rows[index][1]))
    return Table(name, sheet, *rows[place], rows[place + 1 :])


def hidden_hint(name: str, reading: Reading) -> str:
    path, title = file_and_sheet(name)
    hidden = [sheet.title for sheet in reading.workbooks.get(str(path.resolve()), ()) if sheet.hidden]
    if title or not hidden:
        return ""
    return f' (a hidden sheet is read only by name, as in "{path.name}#{hidden[0]}")'


def _all_sheets(path: Path, encoding: str | None, header_score: HeaderScore, reading: Reading) -> list[Sheet]:
    content = read_bytes(path)
    if is_workbook(content):
        return _workbook(path, content, reading)
    text, encoding, guessed = decode(path, content, encoding, lambda: _evidence(path, reading))
    if guessed:
        sample = re.findall(r"\w*[^\x00-\x7f]\w*", text[:100_000])[:1]
        reading.warn(
            f"{path}: its encoding was guessed to be {encoding}, which gives {listed(map(repr, sample))}; "
            'to confirm or correct that, add encoding = "..."'
        )
    if is_markup(text):
        return read_markup(text, encoding)
    if re.match(r'\s*(\[\s*)?\{\s*"|%PDF', text):
        raise InputError(f"{path}: this is JSON or PDF, and a table is needed; export it as CSV or xlsx")
    if re.match(r"\s*(UNA.{6}\s*UNB|UN[BH]\+|ISA\*)", text):
        raise InputError(
            f"{path}: this is an EDIFACT or X12 message, such as COARRI or BAPLIE, and a table is needed; "
            "export the move history as CSV or xlsx"
        )
    if has_more_rows(text, header_score, MAX_JOBS):
        raise _too_long(str(path))
    return [read_delimited(str(path), text, encoding, header_score)]


def _workbook(path: Path, content: bytes, reading: Reading) -> list[Sheet]:
    if (key := str(path.resolve())) not in reading.workbooks:
        reading.workbooks[key] = read_workbook(path, content)
    return reading.workbooks[key]


def _too_long(name: str) -> InputError:
    return InputError(f"{name}: it has more than {MAX_JOBS:,} rows, which is the limit; split it")


def _evidence(path: Path, reading: Reading) -> Iterator[str]:
    """Words from the scenario file, and from those of its other files that leave no doubt."""
    yield from reading.words
    for other in {file_and_sheet(name)[0] for name in reading.files} - {path}:
        with suppress(InputError, UnicodeError):
            content = read_bytes(other)
            if is_workbook(content):
                sheets = _workbook(other, content, reading)
                text = " ".join(cell for sheet in sheets for _, row in sheet.rows[:5_000] for cell in row)
            else:
                text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8")
            words = dict.fromkeys(re.findall(r"\w{2,}", text[:1_000_000]))
            yield from islice((word for word in words if not word.isascii()), _MOST_EVIDENCE)
