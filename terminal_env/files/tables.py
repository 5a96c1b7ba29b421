"""Finding the table in a CSV, TSV or xlsx file, below any titles."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from terminal_env.errors import InputError, unknown
from terminal_env.files.text import decode, read_bytes
from terminal_env.files.workbook import read_sheets

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells
Likeness = Callable[[list[str]], int]  # how many of the headers that are looked for does this row hold?

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs"}
_TITLE_ROWS = 100
_SHEET = re.compile(r"(.*\.xls[xm])#(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    label: str  # the file, for messages
    form: str  # how it was saved
    delimiter: str
    header_number: int
    header: list[str]
    rows: list[Row]  # those that are not empty

    def where(self, number: int) -> str:
        return f"{self.label}, row {number}"


def plain(header: str) -> str:
    """A header or a keyword without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold())


def read_table(name: str, likeness: Likeness, most_rows: int, expected: Collection[str] = ()) -> Table:
    """The header is the first row that looks most like one. `book.xlsx#Sheet` names a sheet."""
    named_sheet = _SHEET.fullmatch(name)
    path = Path(named_sheet[1] if named_sheet else name)
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: this is an old or a password-protected workbook; save it as plain xlsx or CSV"
        )
    if content.startswith(b"PK\x03\x04"):
        sheets = read_sheets(path, content)
        title = _pick_sheet(path, sheets, named_sheet and named_sheet[2], likeness)
        form, delimiter, rows = f"xlsx, sheet {title!r}", "", _tidy(sheets[title])
    else:
        text, encoding = decode(path, content, expected)
        if (
            max(text.count("\n"), text.count("\r"))
            > most_rows + _TITLE_ROWS
            < len(re.findall(r"\w[^\r\n]*", text))
        ):
            raise _too_long(name, most_rows)
        delimiter = max(_DELIMITERS, key=lambda each: _best_likeness(_split(name, text, each), likeness))
        form, rows = f"{encoding}, {_DELIMITERS[delimiter]}", _tidy(_split(name, text, delimiter))
    found = list(islice(rows, most_rows + _TITLE_ROWS + 1))
    if not found:
        raise InputError(f"{name}: the file is empty; it needs a header and rows")
    place = max(range(min(len(found), _TITLE_ROWS)), key=lambda index: likeness(found[index][1]))
    number, header = found[place]
    body = [row for row in found[place + 1 :] if row[1] != header]  # a printed report repeats its header
    if len(body) > most_rows or next(rows, None):
        raise _too_long(name, most_rows)
    return Table(name, form, delimiter, number, header, body)


def _too_long(name: str, most_rows: int) -> InputError:
    return InputError(f"{name}: it has more than {most_rows:,} rows, which is the limit; split it")


def _split(name: str, text: str, delimiter: str) -> Iterator[list[str]]:
    # Strictly, or one stray quote would swallow all the rows after it.
    text = re.sub(r'(?<=[^\s",;]") +(?=[,;\t\r\n])', "", text) if '" ' in text else text
    reader, start = (
        csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True),
        0,
    )
    try:
        for row in reader:
            start = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(
            f"{name}, row {start + 1}: cannot be split into cells ({error}); check its quotes"
        ) from None


def _tidy(rows: Iterable[list[str]]) -> Iterator[Row]:
    for number, row in enumerate(rows, start=1):
        cells = [
            cell
            if type(cell) is not str
            else cell.strip()
            if cell.isascii() and "=" not in cell
            else _unusual(cell)
            for cell in row
        ]
        if any(cells):
            yield number, cells


def _unusual(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\u200b", "").strip()
    kept_as_text = re.fullmatch(r'="([^"]*)"', cell)  # how exports keep a spreadsheet from turning 007 into 7
    return kept_as_text[1] if kept_as_text else cell


def _best_likeness(rows: Iterable[list[str]], likeness: Likeness) -> int:
    best = 0
    with suppress(InputError):  # a wrong delimiter misreads quotes
        for _, cells in islice(_tidy(rows), _TITLE_ROWS):
            best = max(best, likeness(cells))
    return best


def _pick_sheet(path: Path, sheets: dict[str, list[list[str]]], title: str | None, likeness: Likeness) -> str:
    if title is not None:
        if title not in sheets:
            raise InputError(f"{path}: {unknown('sheet', title, sheets)}")
        return title
    scores = {title: _best_likeness(rows, likeness) for title, rows in sheets.items() if any(map(any, rows))}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if not best:
        raise InputError(f"{path}: the workbook is empty; it needs a header and rows")
    if len(best) > 1 and scores[best[0]]:
        raise InputError(
            f'{path}: sheets {best[0]!r} and {best[1]!r} both fit; name one, as in "{path.name}#{best[0]}"'
        )
    return best[0]
