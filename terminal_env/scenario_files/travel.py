"""The file that holds a travel matrix, of times or of distances."""

from collections import Counter
from collections.abc import Callable, Sequence

from terminal_env.errors import Problems, listed, unknown
from terminal_env.scenario.cranes_and_jobs import time_fault
from terminal_env.scenario_files.crane_names import Names
from terminal_env.spreadsheets.cells import cell_at, plain
from terminal_env.spreadsheets.numbers import NumberReader, is_number, only_numbers
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import Source
from terminal_env.spreadsheets.tables import Table, read_table
from terminal_env.spreadsheets.units import METRES, SECONDS, named_unit


def _labeller(cranes: Sequence[str]) -> Callable[[str], str]:
    """Labels are headers, so their case and punctuation count only where they tell cranes apart."""
    names, spellings = Names(cranes), Counter(map(plain, cranes))
    loose = {plain(crane): crane for crane in cranes if plain(crane) and spellings[plain(crane)] == 1}
    return lambda cell: names(cell) or (cell if is_number(cell) else loose.get(plain(cell), cell))


def read_travel(
    source: Source, cranes: Sequence[str], speed_mps: float, reading: Reading
) -> tuple[list[list[float]], bool]:
    """Seconds from row to column, both in the order of `cranes`, and whether the file holds distances."""
    known, named, problems = set(cranes), _labeller(cranes), reading.problems
    reading.words.update(cranes)
    table = read_table(
        source.file, source.encoding, lambda cells: len(known & set(map(named, cells))), reading
    )
    table = _labelled(table, cranes, reading)
    header = list(map(named, table.header))
    # The column of labels holds the most different cranes.
    found = [{named(cell_at(cells, place)) for _, cells in table.rows[:2000]} for place in range(len(header))]
    label = max(range(len(header)), key=lambda place: len(known & found[place]))
    if header[label] in known:  # the corner cell was left out
        header = ["", *header]
    columns = _matrix_columns(table, header, cranes)
    number = NumberReader((cell_at(cells, at) for _, cells in table.rows for at in columns), table.delimiter)
    unit = source.unit or matrix_unit(table, header[label]) or "s"
    scale = SECONDS[unit] if unit in SECONDS else METRES[unit] / speed_mps
    ignored = [cell for place, cell in enumerate(header) if cell and place != label and cell not in known]
    rows: dict[str, list[float]] = {}
    for row, cells in table.rows:
        where, start = table.where(row), named(cell_at(cells, label))
        if start in ignored or cells == table.header:
            continue
        if start not in known:
            problems.add(f"{where}: {unknown('crane', start, cranes)}")
            continue
        if start in rows:
            problems.add(f"{where}: a second row for {start!r}; remove one")
            continue
        rows[start] = []
        goals = dict(zip(cranes, columns, strict=True))
        short = any(at >= len(cells) and (table.delimiter or goal != start) for goal, at in goals.items())
        if short or any(cells[len(header) :]):
            problems.add(
                f"{where}: ragged row {start!r} has {len(cells)} cells, ending in {cells[-1]!r}, "
                f"and the header has {len(header)}; give one time for each crane"
            )
            continue
        table.refuse_unsaved([cell_at(cells, place) for place in columns])
        for goal, place in goals.items():
            cell, seconds = cell_at(cells, place), 0.0
            try:
                seconds = 0.0 if goal == start and cell in ("", "-") else number(cell) * scale
            except ValueError as error:
                problems.add(f"{where}: the time from {start} to {goal} {cell!r} {error}")
            if wrong := time_fault(seconds):
                problems.add(f"{where}: the time from {start} to {goal} {wrong}")
            elif goal == start and seconds > 0:
                problems.add(f"{where}: the time from {start} to itself is {cell}; make it 0")
            rows[start].append(seconds)
    for crane in cranes:
        if crane not in rows:
            problems.add(f"{source.file}: there is no row for crane {crane!r}; add one")
    reading.notes.append(
        f"{source.file} ({table.sheet.form}): {'times' if unit in SECONDS else 'distances'} in {unit} "
        f"between {len(cranes)} cranes"
        + (f", driven at {speed_mps:g} m/s" if unit in METRES else "")
        + (f"; ignored {listed(map(repr, ignored), 12)}" if ignored else "")
    )
    return [rows.get(crane, []) for crane in cranes], unit in METRES


def matrix_unit(table: Table, corner: str) -> str | None:
    """The unit that the corner cell names, or a title above it."""
    titles = [
        cell for number, cells in table.sheet.rows[:10] if number < table.header_number for cell in cells
    ]
    texts = [corner, *(title for title in titles if len(title) > 4)]
    return next(filter(None, (named_unit(text, [*SECONDS, *METRES]) for text in texts)), None)


def _labelled(table: Table, cranes: Sequence[str], reading: Reading) -> Table:
    """A square of numbers with no labels is in the order of the cranes."""
    rows, size = table.sheet.rows, len(cranes)
    if len(rows) != size or not all(only_numbers(cells, size) for _, cells in rows):
        return table
    reading.notes.append(f"{table.label} with no labels, so in the cranes' order: {listed(cranes)}")
    labelled = [(number, [crane, *cells]) for crane, (number, cells) in zip(cranes, rows, strict=True)]
    return Table(table.label, table.sheet, 0, ["", *cranes], labelled)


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
