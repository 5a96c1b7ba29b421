"""The sheets of an xlsx, xls or ods workbook, as rows of text."""

import io
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

from terminal_env.errors import InputError
from terminal_env.scenario.limits import MAX_FILE_BYTES
from terminal_env.spreadsheets.cell_formats import CellFormats, ods_formats, xls_formats, xlsx_formats
from terminal_env.spreadsheets.cells import NumberCell, Row, Sheet, cell_at, tidy

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_MOST_AREA = 20_000_000  # calamine takes 32 bytes for each cell, filled or not


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def read_workbook(path: Path, content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        form, all_formats = _formats(path, content)
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            formats = all_formats.get(about.name, CellFormats())
            values = _scattered_values(content, about.name)
            if formats.area <= _MOST_AREA:
                sheet = book.get_sheet_by_name(about.name)
                formats.merged += sheet.merged_cell_ranges or []
                margin = [""] * sheet.start[1] if sheet.start else None
                values = iter(()) if margin is None else (margin + row for row in sheet.iter_rows())
            elif form != "xlsx":
                raise InputError(f"{path}: sheet {about.name!r} spans {formats.area:,} cells; save it as CSV")
            rows, hidden = list(tidy(_rows(values, formats))), about.visible != SheetVisibleEnum.Visible
            saved_as = f"{form}, sheet {about.name!r}"
            sheets.append(Sheet(about.name, saved_as, rows, "", hidden, formats.hidden_rows))
        return sheets
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # the readers raise all sorts, and a panic in Rust is no Exception
        raise InputError(
            f"{path}: not a readable xlsx, xls or ods workbook ({error}); "
            "save it again as xlsx or CSV, with no password"
        ) from None


def _formats(path: Path, content: bytes) -> tuple[str, dict[str, CellFormats]]:
    if content.startswith(_COMPOUND):
        return "xls", xls_formats(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError(
                f"{path}: unpacks to over {_MOST_UNPACKED_BYTES / 1e6:,.0f} MB; "
                "remove unused sheets and columns"
            )
        if "content.xml" in archive.namelist():
            return "ods", ods_formats(archive)
        return "xlsx", xlsx_formats(archive)


def _scattered_values(content: bytes, title: str) -> Iterator[Sequence[Any]]:
    """Slower than calamine, but a stray value in a far corner costs it no memory."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
        sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)[title]
    sheet.reset_dimensions()  # some programs store wrong ones, which would cut rows off
    yield from sheet.iter_rows(values_only=True)


def _rows(values: Iterable[Sequence[Any]], formats: CellFormats) -> Iterator[Row]:
    """Each row as it shows. A merged cell counts in each row that it covers."""
    texts: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), text in formats.texts.items():
        texts[row][column] = text
    merged: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for (row, column), (last_row, _) in formats.merged:
        merged[row].append((column, last_row))
    above: dict[int, tuple[int, str]] = {}
    for row, line in enumerate(values):
        cells = [
            value if type(value) is str else _text(value, formats.digits.get((row, column), 1))
            for column, value in enumerate(line)
        ]
        above = {column: cover for column, cover in above.items() if cover[0] >= row}
        covered = {column: text for column, (_, text) in above.items()}
        for column, text in (covered | texts.get(row, {})).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        for column, last_row in merged.get(row, ()):
            above[column] = last_row, cell_at(cells, column)
        while cells and not cells[-1]:
            cells.pop()
        yield row + 1, cells


def _text(value: Any, digits: int) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    return NumberCell(f"{int(value):0{digits}}" if float(value).is_integer() else value)
