"""Cells and sheets, whatever kind of file they came from."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import dataclass

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells
HeaderScore = Callable[[list[str]], int]  # how much a row looks like the header that is looked for

TITLE_ROWS = 100  # the most rows above a header

_NOTHING = frozenset((
    "", "-", "--", "?", "null", "none", "n/a", "na", "nan", "nat", "<na>",
    "#n/a", "#nv", "#value!", "#ref!", "#div/0!", "#name?", "#num!", "#null!",
    "(null)", "<null>", "\\n", "---", "??", "???", "n.a.", "nil", "(blank)", "(none)", "unknown", "unkn",
    "unk", "undefined", "unassigned", "not assigned", "not set", "tba", "tbd", "dummy", "unbekannt",
    "onbekend", "inconnu", "desconocido", "未知", "无", "不明", "미정", "없음",
))  # fmt: skip


class NumberCell(str):
    """A workbook's cell that holds a number, so that its decimal point is beyond doubt."""

    __slots__ = ()


class UnsavedFormula(str):
    """A formula that was never calculated. Its text is its place, such as F2."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    title: str  # empty for a text file
    form: str  # how it was saved
    rows: list[Row]  # those that are not empty
    delimiter: str = ""
    hidden: bool = False
    hidden_rows: Set[int] = frozenset()
    encoding: str = ""  # empty for a workbook


def plain(header: str) -> str:
    """A header or a keyword without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold())


def folded(name: str) -> str:
    """A name without its case and spaces. Its punctuation counts, as A1-1 is not A11."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_nothing(cell: str) -> bool:
    """Whether a cell is empty, or holds what programs and clerks write for no value."""
    return len(cell) < 13 and cell.lower() in _NOTHING


def uncounted(header: str) -> str:
    """`Time#2` is the second of the columns that are headed `Time`."""
    return re.sub(r"(?<=.)#[1-9]$", "", header)


def header_places(cells: list[str], header: str, exact_first: bool = True) -> list[int]:
    """The columns that a header may mean. With `exact_first`, case and punctuation may tell them apart."""
    places = [place for place, cell in enumerate(cells) if cell and plain(cell) == plain(header)]
    exact = [place for place in places if cells[place] == header]
    if not exact and uncounted(header) != header:
        return header_places(cells, uncounted(header))[int(header[-1]) - 1 :][:1] or places
    return (exact_first and exact) or places


def tidy(rows: Iterable[tuple[int, Iterable[str]]]) -> Iterator[Row]:
    """The rows that hold something, trimmed. Equal cells share one string, which halves a log's memory."""
    seen: dict[str, str] = {}
    for number, row in rows:
        cells = [
            cell if type(cell) is not str else seen.get(cell) or seen.setdefault(cell, _trimmed(cell))
            for cell in row
        ]
        if any(cells):
            yield number, cells


def _trimmed(cell: str) -> str:
    if cell.isascii() and "=" not in cell:
        return cell.strip()
    cell = unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\u200b", "").strip()
    kept_as_text = re.fullmatch(r'="([^"]*)"', cell)  # how exports keep a spreadsheet from turning 007 into 7
    return kept_as_text[1] if kept_as_text else cell


def cell_at(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""
