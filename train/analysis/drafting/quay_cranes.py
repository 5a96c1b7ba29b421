"""Each move's quay crane: from its own column, from the machines that fetch and put, or from a name."""

import re
import shlex
from collections import Counter
from itertools import chain, compress, permutations
from pathlib import Path

from terminal_env.errors import InputError, listed
from terminal_env.scenario.limits import MAX_QUAY_CRANES
from terminal_env.spreadsheets.cells import folded, is_nothing
from train.analysis.drafting.directions import take_one_direction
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
    if columns := _columns_by_direction(file):
        _take_columns_by_direction(file, columns)
    elif export.has("quay_crane") and not _machines_tell_more(file, machines):
        _take_column(file)
    elif machines:
        _take_machines(file, machines)
    elif QUAY.match(title) and re.fullmatch(r"\D+\d+", title) and export.has("yard_crane"):
        file.source["quay_crane"] = title
        file.remarks.guessed.append(f"{export.name}: all its moves are {title}'s, from its name")
        _add_crane_cells(file, [title] * len(file.rows))


def _one_sided_columns(file: MoveFile) -> dict[str, list[int]]:
    """By direction, the columns that its rows fill with a few names, and the other rows leave empty."""
    export = file.export
    found: dict[str, list[int]] = {direction: [] for direction in _AT_QUAY}
    if file.direction_of is None:
        return found
    directions = list(map(file.direction_of, file.rows))
    moves = Counter(directions)
    for place in {*export.unread_columns(), export.fields.get("quay_crane", -1)} - {-1}:
        filled = Counter(
            each for each, row in zip(directions, file.rows, strict=True) if not is_nothing(row[place])
        )
        if len(moves) == 2 and len(filled) == 1 and len(_names(file, place)) <= MAX_QUAY_CRANES:
            ((direction, count),) = filled.items()
            if 2 * count > moves[direction]:
                found[direction].append(place)
    return found


def _names(file: MoveFile, place: int) -> set[str]:
    return {name for name in {cells[place] for cells in file.rows} if not is_nothing(name)}


def _columns_by_direction(file: MoveFile) -> dict[str, int]:
    """Where discharges name their crane in one column, and loads in another. Otherwise it is empty."""
    fields = file.export.fields
    told = {each: fields[f"{each}_quay_crane"] for each in _AT_QUAY if f"{each}_quay_crane" in fields}
    if told and file.direction_of is None:
        take_one_direction(file)
    if len(told) == 2:
        return told
    if told:
        (other,) = _AT_QUAY.keys() - told.keys()
        return told | ({other: fields["quay_crane"]} if "quay_crane" in fields else {})
    if "quay_crane" not in fields:
        return {}
    columns = _one_sided_columns(file)
    own = _names(file, fields["quay_crane"])
    for direction, other in permutations(columns):
        if fields["quay_crane"] in columns[direction]:
            alike = [
                at
                for at in columns[other]
                if own & _names(file, at) or all(map(QUAY.match, _names(file, at)))
            ]
            if len(alike) == 1:
                return {direction: fields["quay_crane"], other: alike[0]}
    return {}


def _take_columns_by_direction(file: MoveFile, columns: dict[str, int]) -> None:
    export, direction_of = file.export, file.direction_of
    assert direction_of is not None
    directions = set(map(direction_of, file.rows))
    if lacking := directions - columns.keys():
        direction = lacking.pop()
        raise export.ask(
            f"which column names the quay crane of {direction} moves? "
            f"Add --column '{direction}_quay_crane=HEADER'"
        )
    for direction in sorted(directions):
        blanks = filter(is_nothing, {cells[columns[direction]] for cells in file.rows})
        key = f"{direction}_quay_crane" if len(directions) == 2 else "quay_crane"
        file.columns[key] = column_entry(export.header_at(columns[direction]), blanks=blanks)
    _add_crane_cells(file, [cells[columns[direction_of(cells)]] for cells in file.rows])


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
        file.yard_legs = [cells for cells in file.rows if is_nothing(file.quay_crane(cells))]
        file.rows = [cells for cells in file.rows if file.quay_crane(cells) not in others]
    file.columns["quay_crane"] = column_entry(header)


def _take_machines(file: MoveFile, machines: list[str]) -> None:
    export, names = file.export, set(machines)
    others = set(filter(is_nothing, names))
    if any(map(QUAY.match, names)):  # a leg of a move names a truck or a yard crane there
        others |= {name for name in names if YARD.match(name) or TRUCK.match(name)}
    others |= _never_at_a_vessel(file, machines)
    for direction, field in _AT_QUAY.items():
        if export.has(field):
            key = f"{direction}_quay_crane" if export.has("fetch", "put") else "quay_crane"
            file.columns[key] = column_entry(export.header(field), blanks=others)
    _add_crane_cells(file, ["" if name in others else name for name in machines])


def _never_at_a_vessel(file: MoveFile, machines: list[str]) -> set[str]:
    """Where most boxes have a row that reaches the vessel, the machines of their other rows are no cranes."""
    export = file.export
    if not export.has("job", "from", "to"):
        return set()
    box, start, end = (export.fields[name] for name in ("job", "from", "to"))
    reaches = [cells[start].startswith("V-") or cells[end].startswith("V-") for cells in file.rows]
    boxes = [cells[box] for cells in file.rows]
    if len(set(compress(boxes, reaches))) < 0.9 * len(set(boxes)):
        return set()
    return {name for name in set(machines) - set(compress(machines, reaches)) if not QUAY.match(name)}


def _add_crane_cells(file: MoveFile, cranes: list[str]) -> None:
    width = file.crane_column = len(file.export.table.header)
    rows = list(zip(file.rows, cranes, strict=True))
    file.yard_legs = [row for row, crane in rows if is_nothing(crane)]
    file.rows = [[*row[:width], crane] for row, crane in rows if not is_nothing(crane)]


def ask_for_quay_cranes(file: MoveFile) -> InputError:
    """It advises only columns that could name the cranes, and otherwise says that there is none."""
    export = file.export
    one_sided = _one_sided_columns(file)
    if all(len(places) == 1 for places in one_sided.values()):
        cure = " ".join(
            f"--column {shlex.quote(f'{direction}_quay_crane={export.header_at(place)}')}"
            for direction, (place,) in one_sided.items()
        )
        return export.ask(f"do discharges and loads each have a column for the quay crane? If so, add {cure}")
    if all(one_sided.values()):
        return export.ask(
            "which columns name the quay crane of a discharge, and of a load? "
            "Add --column 'inbound_quay_crane=HEADER' --column 'outbound_quay_crane=HEADER'"
        )
    export_again = "export the moves again with a column that names each one's quay crane"
    machines = [export.fields[name] for name in _AT_QUAY.values() if export.has(name)]
    possible = [
        at for at in (*export.unread_columns(), *machines) if 0 < len(_names(file, at)) <= MAX_QUAY_CRANES
    ]
    if possible:
        headers = listed((repr(export.header_at(place)) for place in possible), 8)
        return export.ask(
            f"which column names the quay crane? If one of {headers} does, add --column 'quay_crane=HEADER'. "
            f"If none does, {export_again}"
        )
    ends = (export.values(end) for end in ("from", "to") if export.has(end))
    usual = [repr(place) for place, _ in Counter(chain(*ends)).most_common(3)]
    nor = f", and nor do the moves' ends, such as {listed(usual)}" if usual else ""
    return export.ask(f"no column names a quay crane{nor}. Each crane works its own list, so {export_again}")
