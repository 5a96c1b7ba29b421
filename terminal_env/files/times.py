"""The files that hold times: a travel matrix, and samples of a duration."""

import re
from collections import Counter
from collections.abc import Sequence

from terminal_env.errors import InputError, Problems, unknown
from terminal_env.files.numbers import NumberReader
from terminal_env.files.tables import Table, plain, read_table
from terminal_env.scenario.cranes_and_jobs import time_fault
from terminal_env.scenario.limits import MAX_JOBS

_MOST_MATRIX_ROWS = 1000


def _seconds(number: NumberReader, cell: str, where: str, problems: Problems) -> float:
    try:
        seconds = number(cell)
    except ValueError as error:
        problems.add(f"{where} {cell!r} {error}")
        return 0.0
    if fault := time_fault(seconds):
        problems.add(f"{where} {fault}")
    return seconds


def read_travel(name: str, cranes: Sequence[str], problems: Problems, notes: list[str]) -> list[list[float]]:
    """Seconds from row to column, both in the order of `cranes`."""
    known, spellings = set(cranes), Counter(map(plain, cranes))
    loose = {plain(crane): crane for crane in cranes if plain(crane) and spellings[plain(crane)] == 1}

    def named(cell: str) -> str:
        """Labels are headers, so their case and spaces count only where they tell cranes apart."""
        return cell if cell in known or not cell.strip("+-.,0123456789") else loose.get(plain(cell), cell)

    table = read_table(name, lambda cells: len(known & set(map(named, cells))), _MOST_MATRIX_ROWS, known)
    header = list(map(named, table.header))
    # The column of labels holds the most different cranes.
    found = [
        {named(cells[place]) for _, cells in table.rows if place < len(cells)} for place in range(len(header))
    ]
    label = max(range(len(header)), key=lambda place: len(known & found[place]))
    if header[label] in known:  # the corner cell was left out
        header = ["", *header]
    columns = _matrix_columns(table, header, cranes)
    number = NumberReader(
        (cells[place] for _, cells in table.rows for place in columns if place < len(cells)), table.delimiter
    )
    rows: dict[str, list[float]] = {}
    for row, cells in table.rows:
        where, start = table.where(row), named("".join(cells[label : label + 1]))
        if start not in known or start in rows:
            problems.add(
                f"{where}: "
                + (
                    f"a second row for {start!r}; remove one"
                    if start in rows
                    else unknown("crane", start, cranes)
                )
            )
            continue
        rows[start] = []
        lacking = [
            goal
            for goal, place in zip(cranes, columns, strict=True)
            if place >= len(cells) and (table.delimiter or goal != start)
        ]
        if lacking or any(cells[len(header) :]):
            problems.add(
                f"{where}: ragged row {start!r} has {len(cells)} cells, ending in {cells[-1]!r}, "
                f"and the header has {len(header)}; give one time for each crane"
            )
            continue
        for goal, cell in zip(cranes, ([*cells, ""][place] for place in columns), strict=True):
            own = goal == start
            seconds = (
                0.0
                if own and cell in ("", "-")
                else _seconds(number, cell, f"{where}: the time from {start} to {goal}", problems)
            )
            if own and seconds > 0:
                problems.add(f"{where}: the time from {start} to itself is {cell}; make it 0")
            rows[start].append(seconds)
    for crane in cranes:
        if crane not in rows:
            problems.add(f"{name}: there is no row for crane {crane!r}; add one")
    ignored = [
        repr(cell) for place, cell in enumerate(header) if cell and place != label and cell not in known
    ]
    notes.append(
        f"{name} ({table.form}): times between {len(cranes)} cranes"
        + (f"; ignored {', '.join(ignored)}" if ignored else "")
    )
    return [rows.get(crane, []) for crane in cranes]


def _matrix_columns(table: Table, header: list[str], cranes: Sequence[str]) -> list[int]:
    faults, where = Problems(), table.where(table.header_number)
    others = [repr(cell) for cell in header[1:] if cell and cell not in cranes]
    for crane in cranes:
        if header.count(crane) > 1:
            faults.add(f"{where}: crane {crane!r} heads {header.count(crane)} columns; keep one")
        elif crane not in header:
            hint = f", or correct {', '.join(others[:3])}" if others else ""
            faults.add(f"{where}: there is no column for crane {crane!r}; add one{hint}")
    faults.raise_if_any()
    return [header.index(crane) for crane in cranes]


def read_samples(name: str, problems: Problems, notes: list[str]) -> list[float]:
    """The column headed `seconds`."""
    table = read_table(name, lambda cells: sum(plain(cell) == "seconds" for cell in cells), MAX_JOBS)
    places = [place for place, cell in enumerate(table.header) if plain(cell) == "seconds"]
    if len(places) != 1:
        raise InputError(
            f"{table.where(table.header_number)}: samples need exactly one column headed 'seconds'; "
            "add that header"
        )
    cells = {}
    for row, line in table.rows:
        if len(table.header) == 1 and table.delimiter == "," and re.fullmatch(r"\d+,\d+", ",".join(line)):
            line = [",".join(line)]  # a lone column has no delimiter, so this is a decimal comma
        if table.delimiter and any(line[len(table.header) :]):
            problems.add(
                f"{table.where(row)}: there are more cells than headers, ending in {line[-1]!r}; remove them"
            )
        cells[row] = "".join(line[places[0] : places[0] + 1])
    number = NumberReader(cells.values(), table.delimiter)
    notes.append(f"{name} ({table.form}): {len(cells):,} samples")
    if not cells:
        problems.add(f"{name}: there are no samples below the header; add some")
    return [
        _seconds(number, cell, f"{table.where(row)}: the sample", problems) for row, cell in cells.items()
    ]
