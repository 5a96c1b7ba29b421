"""Where a draft's jobs name their vessels: in a column, in a place on board, or in a title."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import Any

from terminal_env.spreadsheets.cells import is_nothing
from train.analysis.drafting.answers import Remarks
from train.analysis.drafting.move_ends import Route, RouteFinder
from train.analysis.drafting.survey import Export
from train.analysis.drafting.vocabulary import VESSEL_TITLE

_ON_BOARD = re.compile(r"V-.")
_VESSEL_PATTERNS = ["V-{vessel}-*", "V-{vessel}"]


def take_vessels(files: list[RouteFinder], remarks: Remarks) -> None:
    """Only if every file tells them."""
    found = [_vessel_columns(file) for file in files]
    titled = [_titled_vessel(file.export) for file in files]
    everywhere = all(columns or name for columns, name in zip(found, titled, strict=True))
    for file, columns, name in zip(files, found, titled, strict=True):
        if everywhere and columns:
            file.columns.update(columns)
        elif everywhere:
            file.source["vessel"] = name
        elif columns or name:
            remarks.left_out.append(f"the vessels in {file.export.name}, as not all files name theirs")
        elif "vessel" in file.export.places:
            remarks.left_out.append(f"column {file.export.header('vessel')!r}, which has too many gaps")


def _titled_vessel(export: Export) -> str | None:
    """The name in a title such as `Vessel: ALFA`, or in the cell after `Vessel:`."""
    for cells in export.titles:
        for cell, following in pairwise([*filter(None, cells), ""]):
            if match := VESSEL_TITLE.fullmatch(cell):
                name = re.split(r"\s{2,}", match[1] or match[2] or following)[0]
                return None if name.lower() in ("", "all") else name
    return None


def _vessel_columns(file: RouteFinder) -> dict[str, Any]:
    export = file.export

    def filled(cells: list[str]) -> bool:
        blanks = sum(map(is_nothing, cells))
        return blanks <= (len(cells) // 5 if file.timed else 0)

    def column(headers: list[str], cells: list[str]) -> dict[str, Any]:
        extras = {
            "pattern": _VESSEL_PATTERNS[1:]
            * all(_ON_BOARD.match(cell) for cell in cells if not is_nothing(cell)),
            "words": dict.fromkeys((cell for cell in sorted(set(cells)) if cell and is_nothing(cell)), ""),
        }
        return {"header": headers} | {key: value for key, value in extras.items() if value}

    if "vessel" in export.places and filled(cells := file.cells("vessel")):
        by_voyage = "voyage" in export.places and len(
            set(zip(cells, file.cells("voyage"), strict=True))
        ) > len(set(cells))
        return {
            "vessel": column([export.header(name) for name in ("vessel", "voyage")[: 1 + by_voyage]], cells)
        }
    routes: dict[str, list[Route]] = defaultdict(list)
    for route in file.routes:
        routes[f"{route.direction}_vessel"].append(route)
    if set(routes) <= set(export.places):
        own = {name: [route.cells[export.places[name]] for route in routes[name]] for name in routes}
        if all(map(filled, own.values())):
            return {name: column([export.header(name)], cells) for name, cells in own.items()}
    if all(isinstance(file.columns.get(end), dict) and end in export.places for end in ("from", "to")):
        ends = [
            route.cells[export.places["from" if route.direction == "inbound" else "to"]]
            for route in file.routes
        ]
        if filled([end if _ON_BOARD.match(end) else "" for end in ends]):
            shapes = _VESSEL_PATTERNS[: 1 + any(end.count("-") < 2 for end in ends)]
            return {end: file.columns[end] | {"pattern": [*file.patterns, *shapes]} for end in ("from", "to")}
    return {}
