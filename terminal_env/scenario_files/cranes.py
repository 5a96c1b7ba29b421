"""The files that list cranes."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from terminal_env.errors import InputError, listed
from terminal_env.scenario.cranes_and_jobs import KINDS, Crane, check_cranes
from terminal_env.scenario_files.crane_names import side_prefix
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.rows import Records
from terminal_env.spreadsheets.sources import FIELDS, Source
from terminal_env.spreadsheets.units import DEGREES

_KINDS = {kind: kind for kind in KINDS}
_DEGREE_M = 111_195.0  # of latitude


def _lacking(found: Collection[str]) -> list[str]:
    return [name for name in ("name", "kind") if name not in found and (name == "kind" or "x_m" not in found)]


def read_cranes(sources: Sequence[Source], reading: Reading) -> tuple[Crane, ...]:
    cranes: list[Crane] = []
    places: list[str] = []
    units = set()
    for source in sources:
        records = Records(source, "crane", FIELDS["cranes"], reading, _lacking, bare=("x_m", "y_m"))
        named_units = (records.units.get(name, "") for name in ("x_m", "y_m"))
        units.add(tuple(unit if unit in DEGREES else "" for unit in named_units))
        for row, crane in _listed(records, cranes):
            cranes.append(crane)
            places.append(records.table.where(row))
    label = listed(source.file for source in sources)
    if units != {("", "")}:
        cranes = _in_metres(cranes, units, label)
    cranes = _told_apart(cranes, reading)
    check_cranes(cranes, label, places.__getitem__, reading.problems)
    return tuple(cranes)


def _listed(records: Records, earlier: list[Crane]) -> list[tuple[int, Crane]]:
    """Slots that a pattern puts into one block become one crane, in their middle."""
    groups: dict[Any, list[tuple[int, Crane]]] = {}
    counts = Counter("QC" if crane.kind == "quay" else "YC" for crane in earlier)
    for row, cells in records:
        kind: Any = records.meaning("kind", cells["kind"], _KINDS)
        if kind is None and records.is_footer():
            records.leave_out(row, "a total or a remark")
            continue
        if kind is None:
            records.refuse_word(row, "kind", cells["kind"], _KINDS)
        x_m, y_m = (records.number(row, name, cells.get(name)) for name in ("x_m", "y_m"))
        if (x_m is None and cells.get("x_m")) or (y_m is None and cells.get("y_m")):
            x_m = y_m = 0.0  # already reported
        stem = "QC" if kind == "quay" else "YC"
        counts[stem] += 1
        name = str(cells.get("name", f"{stem}{counts[stem]}"))
        group = groups.setdefault((name, kind) if "name.block" in cells else row, [])
        if group:
            records.leave_out(row, "one more slot of a block", doubtful=False)
        group.append((row, Crane(name, kind or "yard", x_m, y_m)))
    records.finish(len(groups))
    if records.unknown_words:  # every later check would mislead
        raise records.reading.problems.as_error()
    return [(group[0][0], _middle([crane for _, crane in group])) for group in groups.values()]


def _middle(slots: list[Crane]) -> Crane:
    points = [(slot.x_m, slot.y_m) for slot in slots if slot.x_m is not None and slot.y_m is not None]
    if len(points) < 2:
        return slots[0]
    return replace(slots[0], x_m=fmean(x for x, _ in points), y_m=fmean(y for _, y in points))


def _in_metres(cranes: list[Crane], units: set[tuple[str, ...]], label: str) -> list[Crane]:
    """East and north of the south-west corner, on a flat map, which is exact enough for a terminal."""
    if len(units) > 1 or set(order := next(iter(units))) != set(DEGREES):
        raise InputError(f"{label}: give all positions as longitude and latitude, or none")
    points = {
        index: (crane.x_m, crane.y_m) if order == DEGREES else (crane.y_m, crane.x_m)
        for index, crane in enumerate(cranes)
        if crane.x_m is not None and crane.y_m is not None
    }
    if any(abs(east) > 360 or abs(north) > 90 for east, north in points.values()):
        return cranes  # metres, whatever their headers say
    west, south = (min((point[axis] for point in points.values()), default=0) for axis in (0, 1))
    east_m = _DEGREE_M * math.cos(math.radians(south))
    return [
        replace(crane, x_m=(points[index][0] - west) * east_m, y_m=(points[index][1] - south) * _DEGREE_M)
        if index in points
        else crane
        for index, crane in enumerate(cranes)
    ]


def _told_apart(cranes: list[Crane], reading: Reading) -> list[Crane]:
    quays = {crane.name for crane in cranes if crane.kind == "quay"}
    yards = {crane.name for crane in cranes if crane.kind != "quay"}
    if shared := sorted(quays & yards - {""}):
        examples = " and ".join(repr(side_prefix(kind) + shared[0]) for kind in ("quay", "yard"))
        reading.notes.append(f"quay cranes and blocks that share a name ({listed(shared)}) as {examples}")
    return [
        replace(crane, name=side_prefix(crane.kind) + crane.name) if crane.name in shared else crane
        for crane in cranes
    ]
