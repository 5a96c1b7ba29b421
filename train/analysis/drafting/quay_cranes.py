"""Each move's quay crane: from its own column, from the machines that fetch and put, or from a name."""

import re
from pathlib import Path

from terminal_env.spreadsheets.cells import folded, is_nothing
from train.analysis.drafting.move_file import MoveFile
from train.analysis.drafting.positions import is_below_a_quay_crane
from train.analysis.drafting.vocabulary import QUAY, TRUCK, YARD
from train.analysis.drafting.writing import column_entry

_AT_QUAY = {"inbound": "fetch", "outbound": "put"}


def take_quay_cranes(file: MoveFile) -> None:
    """If the file shows the cranes, only the rows that have one stay."""
    export = file.export
    title = export.table.sheet.title or Path(export.name).stem
    machines = _quay_machines(file)
    if export.has("quay_crane") and not _machines_tell_more(file, machines):
        _take_column(file)
    elif machines:
        _take_machines(file, machines)
    elif QUAY.match(title) and re.fullmatch(r"\D+\d+", title) and export.has("yard_crane"):
        file.source["quay_crane"] = title
        file.remarks.guessed.append(f"{export.name}: all its moves are {title}'s, from its name")
        _add_crane_cells(file, [title] * len(file.rows))


def _quay_machines(file: MoveFile) -> list[str]:
    """For each row, the machine that fetches a discharge or puts a load. Empty unless the file shows all."""
    if not (file.direction_of and file.has_n4_codes(("from", "to"), ("V-", "Y-"))):
        return []
    machines = []
    for cells in file.rows:
        column = file.export.fields.get(_AT_QUAY[file.direction_of(cells)])
        if column is None:
            return []
        machines.append(cells[column])
    if not any(map(QUAY.match, machines)) and _positions_name_the_cranes(file):
        return []  # the rows are the yard's legs, so these machines are yard cranes
    return machines


def _positions_name_the_cranes(file: MoveFile) -> bool:
    """Whether most moves begin or end on the ground below a quay crane, and not on the vessel."""
    ends = [file.export.fields[end] for end in ("from", "to") if file.export.has(end)]
    below = sum(any(is_below_a_quay_crane(cells[end]) for end in ends) for cells in file.rows)
    return 2 * below > len(file.rows)


def _machines_tell_more(file: MoveFile, machines: list[str]) -> bool:
    """Whether those machines are the quay cranes, and name some where the cranes' column has gaps."""
    if "quay_crane" in file.export.answers.columns or not machines:
        return False
    pairs = set(zip(map(file.quay_crane, file.rows), machines, strict=True))
    unnamed = {machine for crane, machine in pairs if is_nothing(crane) and not is_nothing(machine)}
    agree = all(is_nothing(crane) or crane == machine for crane, machine in pairs)
    return agree and bool(unnamed) and all(folded(machine) in file.listed_cranes for machine in unnamed)


def _take_column(file: MoveFile) -> None:
    header, names = file.export.header("quay_crane"), set(map(file.quay_crane, file.rows))
    mixed = any(map(QUAY.match, names))  # one column may name all kinds of equipment
    if others := {name for name in names if is_nothing(name) or (mixed and YARD.match(name))}:
        file.drop({header: sorted(others)})
        file.yard_legs = [cells for cells in file.rows if not file.quay_crane(cells)]
        file.rows = [cells for cells in file.rows if file.quay_crane(cells) not in others]
    file.columns["quay_crane"] = column_entry(header)


def _take_machines(file: MoveFile, machines: list[str]) -> None:
    export, names = file.export, set(machines)
    others = set(filter(is_nothing, names))
    if any(map(QUAY.match, names)):  # a leg of a move names a truck or a yard crane there
        others |= {name for name in names if YARD.match(name) or TRUCK.match(name)}
    for direction, field in _AT_QUAY.items():
        if export.has(field):
            key = f"{direction}_quay_crane" if export.has("fetch", "put") else "quay_crane"
            file.columns[key] = column_entry(export.header(field), blanks=others)
    _add_crane_cells(file, ["" if name in others else name for name in machines])


def _add_crane_cells(file: MoveFile, cranes: list[str]) -> None:
    width = file.crane_column = len(file.export.table.header)
    rows = zip(file.rows, cranes, strict=True)
    file.rows = [[*row[:width], crane] for row, crane in rows if not is_nothing(crane)]
