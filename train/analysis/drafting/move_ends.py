"""Routes from two columns that say where each move began and ended, such as From and To."""

from collections.abc import Collection
from functools import cache

from terminal_env.scenario_files.quay_moves import ENDS
from terminal_env.spreadsheets.cells import folded, is_nothing
from terminal_env.spreadsheets.patterns import splitter
from train.analysis.drafting.move_file import MoveFile, Route
from train.analysis.drafting.positions import is_at_quay
from train.analysis.drafting.slots import file_patterns
from train.analysis.drafting.vocabulary import ELSEWHERE, QUAY
from train.analysis.drafting.writing import column_entry


def routes_by_ends(file: MoveFile, start: str, end: str) -> list[Route]:
    """Empty if too few rows run between quay and yard. The file's table is then left as it was."""
    export = file.export
    columns = {key: export.fields[name] for key, name in (("from", start), ("to", end)) if export.has(name)}
    if len(columns) < 2 and (file.crane_column is None or file.direction_of is None):
        return []
    reader = _EndReader(file, columns, are_machines=start == "fetch")
    routes = list(filter(None, map(reader.route, file.rows)))
    if len(routes) < max(1, len(file.rows) // 20) or not any(route.blocks for route in routes):
        return []
    file.patterns = reader.patterns
    if reader.used_yard_legs:
        file.keep_yard_legs()
    for key, column in columns.items():
        blanks = filter(is_nothing, {cells[column] for cells in file.rows})
        file.columns[key] = column_entry(export.header_at(column), patterns=file.patterns, blanks=blanks)
    return routes


class _PlaceNames:
    """What a name at one end of a move may stand for."""

    def __init__(self, file: MoveFile) -> None:
        self._known, self._has_directions = file.known_kinds, file.direction_of is not None
        cranes = [] if file.crane_column is None else map(file.quay_crane, file.rows)
        vessels = set(file.export.values("vessel")) if file.export.has("vessel") else ()
        self._cranes, self._vessels = set(map(folded, cranes)), set(map(folded, vessels))

    def is_quay_crane(self, name: str) -> bool:
        if self._cranes:
            return folded(name) in self._cranes
        kind = self._known.get(folded(name))
        return kind == "quay" if kind else bool(QUAY.match(name))

    def may_be_block(self, name: str) -> bool:
        if self._known.get(folded(name)) not in (None, "quay"):
            return True
        if is_nothing(name) or ELSEWHERE.match(name) or folded(name) in self._vessels:
            return False
        if name.isdecimal() and self._has_directions:
            return True  # a block may have the same number as a quay crane
        return not (is_at_quay(name, self._cranes) or self.is_quay_crane(name))


class _EndReader:
    """`columns` says where "from" and "to" stand. Their cells are places, or the machines at those places."""

    def __init__(self, file: MoveFile, columns: dict[str, int], are_machines: bool) -> None:
        self._file, self._columns, self._are_machines = file, columns, are_machines
        names = _PlaceNames(file)
        self._is_quay_crane, self._may_be_block = cache(names.is_quay_crane), cache(names.may_be_block)
        rows = [*file.rows, *file.yard_legs]
        yard_ends = {self._ends(cells, each)[1] for cells in rows for each in self._directions(cells)}
        codes = set(filter(self._may_be_block, yard_ends))
        self.patterns = file_patterns(file, codes)
        self._split = cache(splitter(self.patterns))
        self._mostly_slots = sum(map(self._is_slot, codes)) > len(codes) / 2
        self._in_n4 = any(pattern.startswith("Y-") for pattern in self.patterns)
        self._leg_slots = self._slots_of_yard_legs()
        self.used_yard_legs = False

    def _directions(self, cells: list[str]) -> Collection[str]:
        return [self._file.direction_of(cells)] if self._file.direction_of else ENDS.keys()

    def _ends(self, cells: list[str], direction: str) -> list[str]:
        """The row's cell for the quay's end, and that for the yard's."""
        return [cells[self._columns[key]] if key in self._columns else "" for key in ENDS[direction]]

    def _is_slot(self, code: str) -> bool:
        return "bay" in self._split(code)

    def _slots_of_yard_legs(self) -> dict[tuple[str, str], str]:
        """Of a move's two rows, the quay's may start at a truck or a lane, and the other at the slot."""
        file, slots = self._file, {}
        if file.direction_of and file.export.has("job") and len(self._columns) == 2:
            for cells in file.yard_legs:
                box, direction = cells[file.export.fields["job"]], file.direction_of(cells)
                code = self._ends(cells, direction)[1]
                if box and self._is_slot(code):
                    slots[box, direction] = code
                elif box and self._may_be_block(code) and not self._mostly_slots:
                    slots.setdefault((box, direction), code)
        return slots

    def route(self, cells: list[str]) -> Route | None:
        """None unless the row fits exactly one direction."""
        fitting = list(filter(None, (self._route_in(cells, each) for each in self._directions(cells))))
        return fitting[0] if len(fitting) == 1 else None

    def _route_in(self, cells: list[str], direction: str) -> Route | None:
        file = self._file
        quay_end, code = self._ends(cells, direction)
        if file.crane_column is not None:
            quay = file.quay_crane(cells)
        else:
            quay = self._split(quay_end).get("block", quay_end)
            is_machine_at_quay = self._are_machines and file.direction_of and quay
            if not (is_machine_at_quay or self._is_quay_crane(quay)):
                return None
        box = cells[file.export.fields["job"]] if self._leg_slots else ""
        is_slot = self._is_slot(code) and self._may_be_block(code)
        leg_code = "" if is_slot or is_nothing(code) else self._leg_slots.get((box, direction), "")
        if leg_code and (self._is_slot(leg_code) or not self._may_be_block(code)):
            code, self.used_yard_legs = leg_code, True
        parts = self._split(code)
        block = parts.get("block", code)
        if self._has_yard_form(code) and self._may_be_block(code) and self._may_be_block(block):
            return Route(cells, direction, quay, (block,), code, parts)
        if file.direction_of and direction == "inbound" and is_nothing(code) and "to" in self._columns:
            return Route(cells, direction, quay, ())  # any block may take this discharge
        return None

    def _has_yard_form(self, code: str) -> bool:
        """Among slots, a code with no bay counts only if the direction says that this end is the yard's."""
        if self._is_slot(code):
            return True
        if self._mostly_slots and not self._file.direction_of:
            return False
        return bool(self._split(code)) or not self._in_n4
