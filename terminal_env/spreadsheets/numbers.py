"""Numbers with a decimal point or a decimal comma, and perhaps with thousands marked."""

import re
from collections.abc import Iterable

from terminal_env.spreadsheets.cells import NumberCell

# The minus sign, and the wide digits and marks of East Asian keyboards.
_PLAIN = {0x2212: "-"} | {ord(letter) + 0xFEE0: letter for letter in "0123456789+-.,"}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1,234: a thousand, or one and a bit?
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?((\d*|[1-9]\d{{0,2}}([{other} '\u2019\u00a0\u202f]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def only_numbers(cells: list[str], count: int) -> bool:
    """Whether the row begins with so many numbers, and holds nothing else."""
    return len(list(filter(None, cells))) == count and all(map(is_number, cells[:count]))


class NumberReader:
    """Reads the numbers of one file. Its clear cells settle how the doubtful ones are meant."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        marks: set[str] = set()
        for cell in set(cells):
            cell = cell if cell.isascii() else cell.translate(_PLAIN)
            if not isinstance(cell, NumberCell) and not _EITHER.fullmatch(cell):
                fitting = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(cell)]
                marks.update(fitting if len(fitting) == 1 else ())
        self._mark = marks.pop() if len(marks) == 1 else None
        usual_mark = "," if delimiter == ";" else "."
        self._usual = None if marks else usual_mark

    def __call__(self, cell: str) -> float:
        """Raises ValueError, with words that follow the cell's text."""
        if isinstance(cell, NumberCell) or (cell.isascii() and cell.isdigit()):
            return float(cell)
        cell, marks = cell.translate(_PLAIN), list(_WITH_MARK)
        if either := _EITHER.fullmatch(cell):
            if self._mark is None and either[1] != self._usual:
                raise ValueError(
                    f"is ambiguous, as {either[1]!r} may mark thousands or decimals; "
                    "write it without a thousands mark, or with other than three decimals"
                )
            marks = [self._mark or either[1]]
        for mark in marks:
            if _WITH_MARK[mark].fullmatch(cell) and re.match(r"[+-]?[.,]?\d", cell):
                return float(re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(",", "."))
        raise ValueError("is not a finite number; write one such as 12 or 12.5, with no unit")


def is_number(cell: str) -> bool:
    """Whether it is one, with either decimal mark."""
    cell = cell.translate(_PLAIN)
    return bool(re.match(r"[+-]?[.,]?\d", cell)) and any(each.fullmatch(cell) for each in _WITH_MARK.values())
