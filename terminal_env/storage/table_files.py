"""Writing a table as CSV, as tab-separated text or as an Excel workbook, whichever its name says."""

import csv
import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from terminal_env.storage.file_names import check_file_name
from terminal_env.storage.output import StrPath, as_text, replacing

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")

Cell = str | int | float | datetime | timedelta

_DECIMALS = 6
_NUMBER_FORMATS = {float: "0.0", datetime: "yyyy-mm-dd hh:mm:ss", timedelta: "[h]:mm:ss"}
_COLUMN_WIDTH = 20  # in characters; Excel shows a date in a narrower column as ####
# A workbook writes a character that XML would lose as _x0001_, and so must escape text that looks like that.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def is_workbook(path: StrPath) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def write_table(path: StrPath, title: str, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """No spreadsheet takes a text cell for a formula. `title` names a workbook's sheet."""
    check_file_name(path, *TABLE_SUFFIXES)
    with replacing(path) as temporary:
        if is_workbook(path):
            _write_workbook(temporary, title, header, rows)
        else:
            _write_text(temporary, header, rows)


def _write_text(path: Path, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
        writer.writerow(header)
        writer.writerows(map(_text_cell, row) for row in rows)


def _text_cell(value: Cell) -> str:
    if isinstance(value, str):
        return as_text(value)
    return f"{value:.{_DECIMALS}f}" if isinstance(value, float) else str(value)


def _write_workbook(path: Path, title: str, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    from openpyxl import Workbook  # slow to import
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for number in range(1, len(header) + 1):
        sheet.column_dimensions[get_column_letter(number)].width = _COLUMN_WIDTH

    def cell_of(value: Cell) -> Any:
        if isinstance(value, str):
            cell = WriteOnlyCell(sheet, _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
            cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
            cell.quotePrefix = as_text(value) != value  # so it stays text when the cell is edited
        else:
            cell = WriteOnlyCell(sheet, value)
            cell.number_format = _NUMBER_FORMATS.get(type(value), "General")
        return cell

    sheet.append(list(header))
    for row in rows:
        sheet.append([cell_of(value) for value in row])
    book.save(path)
