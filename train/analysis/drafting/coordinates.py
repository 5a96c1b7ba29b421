"""Cranes whose positions stand in the rows of moves, or in files of bare points."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from terminal_env.errors import listed
from terminal_env.scenario.cranes_and_jobs import Crane
from terminal_env.scenario_files.cranes import read_cranes
from terminal_env.spreadsheets.cells import cell_at, folded, is_nothing
from terminal_env.spreadsheets.numbers import NumberReader
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import read_sources
from terminal_env.spreadsheets.units import METRES, named_unit
from train.analysis.drafting.answers import Remarks
from train.analysis.drafting.move_file import MoveFile
from train.analysis.drafting.places import kind_by_name
from train.analysis.drafting.survey import Export, in_words

_COORDINATE = re.compile(r"\b([xy]|lat|latitude|lon|lng|longitude|easting|northing)\b")


def cranes_in_moves(files: Sequence[MoveFile], quays: list[str], blocks: list[str]) -> list[Crane] | None:
    """Each in the middle of its rows' coordinates. None unless the rows place every crane."""
    points: dict[tuple[str, str], list[list[float]]] = defaultdict(list)
    for file in files:
        export = file.export
        for side in ("quay", "yard"):
            fields = [f"{side}_x_m", f"{side}_y_m"]
            if not all(field in export.fields for field in fields):
                return None
            columns = [file.cells(field) for field in fields]
            number = NumberReader([*columns[0], *columns[1]], export.table.delimiter)
            scales = [METRES[named_unit(export.header(field), METRES) or "m"] for field in fields]
            for route, *cells in zip(file.routes, *columns, strict=True):
                names = (route.quay,) if side == "quay" else route.blocks
                if len(names) != 1 or any(map(is_nothing, cells)):
                    continue
                try:
                    point = [number(cell) * scale for cell, scale in zip(cells, scales, strict=True)]
                except ValueError:
                    return None
                points[side, folded(names[0])].append(point)
    cranes = [*(Crane(name, "quay") for name in quays), *(Crane(name, "yard") for name in blocks)]
    placed = []
    for crane in cranes:
        if not (own := points[crane.kind, folded(crane.name)]):
            return None
        placed.append(replace(crane, x_m=fmean(x for x, _ in own), y_m=fmean(y for _, y in own)))
    return placed


def note_unused_coordinates(files: Sequence[MoveFile], remarks: Remarks) -> None:
    for file in files:
        headers = [repr(cell) for cell in file.export.table.header if _COORDINATE.search(in_words(cell[:80]))]
        if len(headers) > 1:
            remarks.left_out.append(
                f"the coordinates under {listed(headers)} in {file.export.name}, which were not used; "
                "a file with the name, kind, x and y of each crane gives the positions"
            )


def points_named_after(matrix: Export, sources: list[dict[str, object]], encoding: str | None) -> list[Crane]:
    """Bare points have no names, so they take the matrix's labels, in order. Empty if it has no labels."""
    if not matrix.has_labels:
        return []
    reading = Reading()
    points = read_cranes(read_sources("cranes", sources, {}, encoding), reading)
    reading.problems.raise_if_any()
    labels = [cell_at(cells, 0) for cells in matrix.rows]
    if {folded(point.name) for point in points} <= set(map(folded, labels)):
        return []
    cranes = []
    for is_quay, noun in ((True, "quay cranes"), (False, "blocks")):
        own = [point for point in points if (point.kind == "quay") == is_quay]
        names = [label for label in labels if (kind_by_name(label) == "quay") == is_quay]
        if len(names) != len(own):
            raise matrix.ask(
                f"which label is which point? {len(names):,} of its labels look like {noun}, and "
                f"{len(own):,} points are; give the points a header, and a column 'name' with these labels"
            )
        cranes += [replace(point, name=name) for point, name in zip(own, names, strict=True)]
    return cranes
