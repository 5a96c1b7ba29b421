"""Where a draft's jobs name their vessels: in a column, in a place on board, or in a title."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import Any

from terminal_env.spreadsheets.cells import is_nothing
from train.analysis.drafting.answers import Remarks
from train.analysis.drafting.move_file import MoveFile
from train.analysis.drafting.survey import Export
from train.analysis.drafting.vocabulary import VESSEL_TITLE
from train.analysis.drafting.writing import column_entry

_ON_BOARD = re.compile(r"V-.")
_WITH_STOWAGE, _WITHOUT_STOWAGE = "V-{vessel}-*", "V-{vessel}"  # patterns of a place on board


def take_vessels(files: list[MoveFile], remarks: Remarks) -> None:
    """Only if every file tells them."""
    found = list(map(_vessel_columns, files))
    titled = [_titled_vessel(file.export) for file in files]
    everywhere = all(columns or name for columns, name in zip(found, titled, strict=True))
    for file, columns, name in zip(files, found, titled, strict=True):
        if everywhere and columns:
            file.columns.update(columns)
        elif everywhere:
            file.source["vessel"] = name
        elif columns or name:
            remarks.left_out.append(f"the vessels in {file.export.name}, as not all files name theirs")
        elif "vessel" in file.export.fields:
            remarks.left_out.append(f"column {file.export.header('vessel')!r}, which has too many gaps")


def _vessel_columns(file: MoveFile) -> dict[str, Any]:
    """A column that the user names for one direction goes before what the file says otherwise."""
    export = file.export
    columns = _from_one_column(file) or _by_direction(file) or _from_places_on_board(file)
    for name in ("inbound_vessel", "outbound_vessel"):
        if columns and name in export.answers.columns and export.has(name):
            columns[name] = _entry([export.header(name)], file.cells(name))
    return columns


def _titled_vessel(export: Export) -> str | None:
    """The name in a title such as `Vessel: ALFA`, or in the cell after `Vessel:`."""
    for cells in export.titles:
        for cell, following in pairwise([*filter(None, cells), ""]):
            if match := VESSEL_TITLE.fullmatch(cell):
                name = re.split(r"\s{2,}", match[1] or match[2] or following)[0]
                return None if name.lower() in ("", "all") else name
    return None


def _is_filled(file: MoveFile, cells: list[str]) -> bool:
    most_blanks = len(cells) // 5 if file.timed else 0
    return sum(map(is_nothing, cells)) <= most_blanks


def _entry(headers: list[str], cells: list[str]) -> dict[str, Any]:
    on_board = all(_ON_BOARD.match(cell) or is_nothing(cell) for cell in cells)
    patterns = [_WITHOUT_STOWAGE] if on_board else []
    return column_entry(*headers, patterns=patterns, blanks=filter(is_nothing, cells))


def _from_one_column(file: MoveFile) -> dict[str, Any]:
    """The voyage becomes part of the name where a vessel has more than one."""
    export = file.export
    if not export.has("vessel") or not _is_filled(file, names := file.cells("vessel")):
        return {}
    headers = [export.header("vessel")]
    if export.has("voyage") and len(set(zip(names, file.cells("voyage"), strict=True))) > len(set(names)):
        headers.append(export.header("voyage"))
    return {"vessel": _entry(headers, names)}


def _by_direction(file: MoveFile) -> dict[str, Any]:
    names: dict[str, list[str]] = defaultdict(list)
    for route in file.routes:
        field = f"{route.direction}_vessel"
        if not file.export.has(field):
            return {}
        names[field].append(route.cells[file.export.fields[field]])
    if not all(_is_filled(file, cells) for cells in names.values()):
        return {}
    return {field: _entry([file.export.header(field)], cells) for field, cells in names.items()}


def _from_places_on_board(file: MoveFile) -> dict[str, Any]:
    if not (file.patterns and file.export.has("from", "to") and file.columns.keys() >= {"from", "to"}):
        return {}
    fields = file.export.fields
    codes = [route.cells[fields["from" if route.direction == "inbound" else "to"]] for route in file.routes]
    if not _is_filled(file, [code if _ON_BOARD.match(code) else "" for code in codes]):
        return {}
    patterns = [*file.patterns, _WITH_STOWAGE]
    if any(code.count("-") < 2 for code in codes):
        patterns.append(_WITHOUT_STOWAGE)
    return {end: file.columns[end] | {"pattern": patterns} for end in ("from", "to")}
