"""The sheets of an xlsx workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from terminal_env.errors import InputError
from terminal_env.files.numbers import NumberCell
from terminal_env.scenario.limits import MAX_FILE_BYTES, MAX_JOBS

_MOST_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def read_sheets(path: Path, content: bytes) -> dict[str, list[list[str]]]:
    import openpyxl

    try:
        _inspect(path, content)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {sheet.title: list(islice(_rows(sheet), 2 * MAX_JOBS)) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML readers do
        raise InputError(
            f"{path}: not a readable xlsx workbook ({error}); save it again as xlsx or CSV"
        ) from None


def _inspect(path: Path, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError(
                f"{path}: unpacks to over {_MOST_UNPACKED_BYTES / 1e6:,.0f} MB; "
                "remove unused sheets and columns"
            )
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (cell := _UNCALCULATED.search(archive.read(name))):
                raise InputError(
                    f"{path}: the formula in {cell[1].decode()} has no stored value; "
                    "open the file in a spreadsheet and save it"
                )


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs store wrong ones, which would cut rows off
    for row in sheet.iter_rows():
        yield [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    if not float(value).is_integer():
        return NumberCell(value)
    padded = re.fullmatch("0+", cell.number_format or "")  # 7, shown as 007
    return NumberCell(f"{int(value):0{len(padded[0]) if padded else 1}}")
