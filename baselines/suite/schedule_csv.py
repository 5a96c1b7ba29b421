"""Reading a schedule's CSV, whoever wrote it."""

import os
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from terminal_env.core.records import Array
from terminal_env.errors import InputError, Problems, listed, unknown
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.schedules.checker import check_schedule
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import NUMBERS, ROW, TIMES, Schedule
from terminal_env.spreadsheets.cells import cell_at, folded, plain
from terminal_env.spreadsheets.numbers import NumberReader
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.tables import Table, read_table
from terminal_env.storage.output import StrPath

LATEST_S = 10_000_000  # the checker follows breakdowns and road trucks up to a schedule's end
_COLUMNS = {plain(name): name for name in (*NUMBERS, *TIMES)}


def read_schedule(path: StrPath, instance: Instance, offline: bool) -> Schedule:
    """The rows may stand in any order."""
    if not os.path.isfile(path):
        raise InputError(f"{path}: no such file; give a schedule's CSV")
    table = read_table(os.fspath(path), None, _likeness, Reading())
    places, problems, quays = _places(table), Problems(), instance.quay_cranes
    readers: dict[str, Callable[[str], float]] = {
        "job": _name_reader(instance.job_names),
        "direction": _name_reader(DIRECTIONS),
        "truck": _name_reader([f"YT{truck + 1}" for truck in range(instance.trucks)]),
        "quay_crane": _name_reader(instance.crane_names[:quays]),
        "yard_crane": _name_reader(instance.crane_names[quays:], quays),
    } | dict.fromkeys(TIMES, _time_reader(table, [places[column] for column in TIMES]))
    rows = np.zeros(len(table.rows), ROW)
    for row, (number, cells) in zip(rows, table.rows, strict=True):
        for column, read in readers.items():
            try:
                row[column] = read(cell_at(cells, places[column]))
            except ValueError as error:
                problems.add(f"{table.where(number)}, {column}: {error}")
        if problems.full:
            break
    problems.raise_if_any()
    counts = Counter(rows["job"].tolist())
    for fault, wrong in (("no row", lambda count: count == 0), ("several rows", lambda count: count > 1)):
        if jobs := [name for job, name in enumerate(instance.job_names) if wrong(counts[job])]:
            problems.add(f"{path}: {fault} for {listed(jobs)}; give each job one")
    problems.raise_if_any()
    return _in_dispatch_order(instance, rows, offline)


def _in_dispatch_order(instance: Instance, rows: Array, offline: bool) -> Schedule:
    """At one instant, trucks decide in order of number. Another order is taken if the file's own is valid."""
    as_written = Schedule(instance, rows[np.argsort(rows["dispatched_s"], kind="stable")], offline)
    if offline or not check_schedule(as_written):
        return as_written
    return Schedule(instance, rows[np.lexsort((rows["sink_end_s"], rows["truck"], rows["dispatched_s"]))])


def _likeness(cells: list[str]) -> int:
    return sum(plain(cell) in _COLUMNS for cell in cells)


def _places(table: Table) -> dict[str, int]:
    header = [_COLUMNS.get(plain(cell)) for cell in table.header]
    if missing := [column for column in _COLUMNS.values() if column not in header]:
        raise InputError(f"{table.label}: the header lacks {', '.join(missing)}; add what is missing")
    if doubled := [column for column in _COLUMNS.values() if header.count(column) > 1]:
        raise InputError(f"{table.label}: the header repeats {', '.join(doubled)}; keep one of each")
    return {column: header.index(column) for column in _COLUMNS.values()}


def _name_reader(names: Sequence[str], first: int = 0) -> Callable[[str], float]:
    numbers = {folded(name): number for number, name in enumerate(names, first)}

    def read(cell: str) -> float:
        if folded(cell) not in numbers:
            span = f"{names[0]} to {names[-1]}"  # a near spelling of a numbered name is another thing
            raise ValueError(
                unknown("name", cell, names)
                if len(names) < 3
                else f"{cell[:40]!r} is none of {span}; correct it"
            )
        return numbers[folded(cell)]

    return read


def _time_reader(table: Table, places: list[int]) -> Callable[[str], float]:
    number = NumberReader(
        (cell_at(cells, place) for _, cells in table.rows for place in places), table.delimiter
    )

    def read(cell: str) -> float:
        try:
            seconds = number(cell)
        except ValueError as error:
            raise ValueError(f"{cell[:40]!r} {error}") from None
        if not abs(seconds) <= LATEST_S:
            raise ValueError(f"{cell[:40]} is beyond {LATEST_S:,}; give seconds from the episode's start")
        return seconds

    return read
