"""What a workbook says about its cells beside their values, which is all that calamine reads."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from terminal_env.spreadsheets.cells import UnsavedFormula

Place = tuple[int, int]  # row and column, from 0
Start = Callable[[str, dict[str, str]], None]


@dataclass
class CellFormats:
    hidden_rows: set[int] = field(default_factory=set)  # from 1
    texts: dict[Place, str] = field(default_factory=dict)  # errors and unsaved formulas
    digits: dict[Place, int] = field(default_factory=dict)  # 3 where 7 is shown as 007
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    area: int = 0  # of the rectangle round all values, which calamine holds in memory


def _parse(archive: zipfile.ZipFile, name: str, start: Start, parser: Any = None) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("it declares XML entities")

    parser = parser or expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    with archive.open(name) as file:
        parser.ParseFile(file)


def _elements(archive: zipfile.ZipFile, name: str) -> list[tuple[str, dict[str, str]]]:
    """Tags and attributes, without their prefixes."""
    found: list[tuple[str, dict[str, str]]] = []

    def start(tag: str, given: dict[str, str]) -> None:
        found.append((tag.rpartition(":")[2], {key.rpartition(":")[2]: given[key] for key in given}))

    if name in archive.namelist():
        _parse(archive, name, start)
    return found


def xlsx_formats(archive: zipfile.ZipFile) -> dict[str, CellFormats]:
    book = _elements(archive, "xl/workbook.xml")
    paths = {
        given["Id"]: posixpath.normpath(posixpath.join("/xl", given["Target"])).lstrip("/")
        for tag, given in _elements(archive, "xl/_rels/workbook.xml.rels")
        if tag == "Relationship"
    }
    # Programs that cannot calculate store 0 for each formula, and ask the spreadsheet to do it.
    stale = any(given.get("fullCalcOnLoad") in ("1", "true") for _, given in book)
    padded = _padded_styles(_elements(archive, "xl/styles.xml"))
    return {
        given["name"]: _SheetScan(padded, stale).run(archive, paths[given["id"]])
        for tag, given in book
        if tag == "sheet" and paths.get(given.get("id", "")) in archive.namelist()
    }


def _padded_styles(styles: list[tuple[str, dict[str, str]]]) -> dict[str, int]:
    codes = {given["numFmtId"]: given.get("formatCode", "") for tag, given in styles if tag == "numFmt"}
    first = next((place for place, (tag, _) in enumerate(styles) if tag == "cellXfs"), len(styles))
    used = [codes.get(given.get("numFmtId", ""), "") for tag, given in styles[first:] if tag == "xf"]
    return {str(style): len(code) for style, code in enumerate(used) if re.fullmatch("00+", code)}


class _SheetScan:
    """One pass over a sheet's XML. Only formulas and errors have their text read, which keeps it quick."""

    def __init__(self, padded: dict[str, int], stale: bool) -> None:
        self._padded, self._stale, self._formats = padded, stale, CellFormats()
        self._parser = expat.ParserCreate()
        self._row, self._column, self._width, self._height = -1, -1, 0, 0
        self._cell: dict[str, str] = {}
        self._columns: dict[str, int] = {}
        self._value: list[str] | None = None

    def run(self, archive: zipfile.ZipFile, name: str) -> CellFormats:
        _parse(archive, name, self._start, self._parser)
        self._formats.area = self._width * self._height
        return self._formats

    def _start(self, tag: str, given: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell = given
            letters = given.get("r", "").rstrip("0123456789")
            if letters and letters not in self._columns:
                places = enumerate(reversed(letters.upper()))
                self._columns[letters] = sum((ord(letter) - 64) * 26**place for place, letter in places) - 1
            self._column = self._columns[letters] if letters else self._column + 1
            if given.get("t") == "e":
                self._parser.EndElementHandler = self._end
        elif tag == "v" or tag == "is":
            self._height = self._row + 1
            if self._column >= self._width:
                self._width = self._column + 1
            if self._padded and (digits := self._padded.get(self._cell.get("s", ""))):
                self._formats.digits[self._row, self._column] = digits
            if self._parser.EndElementHandler:
                self._value = []
                self._parser.CharacterDataHandler = self._value.append
        elif tag == "row":
            self._row, self._column = int(given.get("r", self._row + 2)) - 1, -1
            if given.get("hidden") in ("1", "true"):
                self._formats.hidden_rows.add(self._row + 1)
        elif tag == "f" and self._cell:
            self._parser.EndElementHandler = self._end
        elif tag == "extLst":  # its formulas belong to no cell
            self._cell = {}

    def _end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        value, kind, place = "".join(self._value or ()), self._cell.get("t"), (self._row, self._column)
        if kind == "e":
            self._formats.texts[place] = value or "#N/A"
        elif (not value and kind != "str") or (self._stale and value == "0"):
            self._formats.texts[place] = UnsavedFormula(self._cell.get("r", f"row {self._row + 1}"))
        self._value = self._parser.EndElementHandler = self._parser.CharacterDataHandler = None


def ods_formats(archive: zipfile.ZipFile) -> dict[str, CellFormats]:
    sheets: dict[str, CellFormats] = {}
    formats, row, rows, column, width = CellFormats(), 0, 0, 0, 0

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal formats, row, rows, column, width
        if tag == "table:table":
            formats = sheets[given.get("table:name", "")] = CellFormats()
            row = rows = width = 0
        elif tag == "table:table-row":
            row, rows, column = row + rows, int(given.get("table:number-rows-repeated", 1)), 0
            if given.get("table:visibility", "visible") != "visible":
                formats.hidden_rows.update(range(row + 1, row + 1 + min(rows, 10_000)))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            place, valued = (row, column), "office:value-type" in given
            column += int(given.get("table:number-columns-repeated", 1))
            if valued:
                width = max(width, column)
                formats.area = width * (row + rows)
            if (down := int(given.get("table:number-rows-spanned", 1))) > 1:
                formats.merged.append((place, (row + down - 1, place[1])))
            if given.get("calcext:value-type") == "error":
                formats.texts[place] = "#N/A"

    _parse(archive, "content.xml", start)
    return sheets


def xls_formats(content: bytes) -> dict[str, CellFormats]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    codes = {key: each.format_str or "" for key, each in book.format_map.items()}
    used = [codes.get(style.format_key, "") for style in book.xf_list]
    padded = {style: len(code) for style, code in enumerate(used) if re.fullmatch("00+", code)}
    sheets = {}
    for sheet in book.sheets():
        hidden_rows = {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden}
        formats = sheets[sheet.name] = CellFormats(hidden_rows)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    formats.texts[row, column] = xlrd.error_text_from_code[sheet.cell_value(row, column)]
                elif kind == xlrd.XL_CELL_NUMBER and (digits := padded.get(sheet.cell_xf_index(row, column))):
                    formats.digits[row, column] = digits
    return sheets
