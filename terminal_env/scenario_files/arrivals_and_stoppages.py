"""The files that say when vessels arrive and when cranes stop."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import time
from typing import Any

from terminal_env.errors import InputError, counted, listed, unknown
from terminal_env.scenario.cranes_and_jobs import KINDS, Crane, time_fault
from terminal_env.scenario.vessels import Vessel, check_jobs_vessels, check_vessels
from terminal_env.scenario_files.crane_names import Names
from terminal_env.scenario_files.quay_moves import Move
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.ordering import Cell, read_times
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.rows import Records
from terminal_env.spreadsheets.sources import FIELDS, Source
from terminal_env.spreadsheets.totals import is_total
from terminal_env.spreadsheets.zones import NAME_THE_ZONE


def _rows(
    key: str, sources: Sequence[Source], timed: str, reading: Reading
) -> list[tuple[Cell, dict[str, str], float]]:
    """Each row, with the seconds from the scenario's start that its field `timed` gives."""
    rows: list[tuple[Cell, dict[str, str]]] = []
    for source in sources:
        records, earlier = Records(source, key.removesuffix("s"), FIELDS[key], reading), len(rows)
        for row, cells in records:
            if (not cells[timed] and records.is_footer()) or is_total(cells.get("crane", "")):
                records.leave_out(row, "a total or a remark")
            elif not cells[timed]:
                records.fault(row, f"{timed} is empty; give seconds from the start, or a date and time")
            else:
                rows.append((Cell(cells[timed], records, row, timed), cells))
        records.finish(len(rows) - earlier)
    times_s = _from_start([cell for cell, _ in rows], reading)
    return [(*row, time_s) for row, time_s in zip(rows, times_s, strict=True)]


def _from_start(cells: list[Cell], reading: Reading) -> list[float]:
    """Without `start`, the first arrival is second 0. A stoppage never is: the work begins before it."""
    if not cells:
        return []
    first, start = cells[0], reading.start
    elapsed_s = [stamps.duration_s(cell.text) for cell in cells]
    start_has_date = start is not None and stamps.since_epoch_s(start) >= 2 * stamps.DAY_S
    if None not in elapsed_s and (start_has_date or (start is None and first.field == "start_s")):
        times_s = [each or 0.0 for each in elapsed_s]
        if start and reading.clock.shown(start).time() != time() and max(times_s) < stamps.DAY_S:
            raise InputError(
                f"{first.where}: {first.field} {first.text!r} may be a time of day, or the time since the "
                "start; add its date, or write seconds"
            )
        return times_s
    times_s, dated = read_times(cells)
    if not dated:
        return times_s
    if start is None and first.field == "start_s":
        raise InputError(
            f"{first.where}: start_s is {first.text!r}, but nothing says when second 0 is; "
            "add a line such as start = 2025-03-31 06:00:00 to the scenario file, or write seconds"
        )
    if start is None:
        start = reading.start = stamps.moment(min(times_s))
        if None not in elapsed_s and min(times_s) > 0:
            reading.warn(
                f"{first.where}: {first.field} {first.text!r} was taken as a time of day, so the first "
                "arrival is second 0; if it is the time since the start, write seconds"
            )
    if reading.clock.is_mixed and min(times_s) < stamps.since_epoch_s(start):
        raise InputError(
            f"{first.where}: {first.field} lies before the start, perhaps because times with no offset "
            f"were taken as UTC; give all an offset, or {NAME_THE_ZONE}"
        )
    return [time_s - stamps.since_epoch_s(start) for time_s in times_s]


def read_vessels(sources: Sequence[Source], reading: Reading) -> tuple[Vessel, ...]:
    rows = _rows("vessels", sources, "arrival_s", reading)
    vessels = tuple(Vessel(str(cells["name"]), arrival_s) for _, cells, arrival_s in rows)
    check_vessels(vessels, lambda index: rows[index][0].where, reading.problems)
    return vessels


def read_stoppages(
    sources: Sequence[Source], cranes: Sequence[Crane], reading: Reading
) -> list[dict[str, Any]]:
    known = [*KINDS, *(crane.name for crane in cranes)]
    names, stoppages = Names(known), []
    for (_, records, row, _), cells, start_s in _rows("stoppages", sources, "start_s", reading):
        crane, duration_s = names(cells["crane"]), records.number(row, "duration_s", cells["duration_s"])
        if crane is None and cranes:
            records.fault(row, unknown("crane or kind", cells["crane"], known))
        for name, seconds in (("start_s", start_s), ("duration_s", duration_s)):
            if fault := time_fault(seconds):
                records.fault(row, f"{name} {fault}")
        if duration_s == 0 or not cells["duration_s"]:
            records.fault(row, "duration_s must be above 0; correct it, or remove the row")
        stoppages.append({"cranes": crane, "start_s": start_s, "duration_s": duration_s})
    return stoppages


def assign_vessels(moves: list[Move], vessels: Sequence[Vessel], reading: Reading) -> tuple[Vessel, ...]:
    """Give each move its vessel's name as that is listed. Returns the vessels that have work."""
    names = Names(vessel.name for vessel in vessels)
    for move in moves:
        if move.job.vessel and (name := names(move.job.vessel)) and name != move.job.vessel:
            move.job = replace(move.job, vessel=name)
    if reading.finished_s:
        _fill_from_neighbours(moves, reading)
    used = {move.job.vessel for move in moves}
    working = tuple(vessel for vessel in vessels if vessel.name in used or None in used)
    if 0 < len(working) < len(vessels):
        idle = [repr(vessel.name) for vessel in vessels if vessel.name not in used]
        reading.warn(f"vessels: {counted(len(idle), 'vessel')} with no job left out ({listed(idle)})")
    known = working if used <= {vessel.name for vessel in working} else vessels
    check_jobs_vessels(
        [move.job for move in moves], known, lambda index: moves[index].where, reading.problems
    )
    return working


def _fill_from_neighbours(moves: list[Move], reading: Reading) -> None:
    """In a history, a move that names no vessel is for the one that its crane was working on."""
    unnamed = [move for move in moves if not move.job.vessel]
    if len(unnamed) in (0, len(moves)):
        return
    for run in (moves, reversed(moves)):
        current: dict[str, str | None] = {}
        for move in run:
            if not move.job.vessel:
                move.job = replace(move.job, vessel=current.get(move.job.quay_crane))
            current[move.job.quay_crane] = move.job.vessel
    reading.warn(
        f"{unnamed[0].where}: a move with no vessel was given that of its crane's move before or after "
        f"({counted(len(unnamed), 'such row')})"
    )
