"""An export of moves, and what has been found out about it so far."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.spreadsheets.cells import folded, is_nothing
from terminal_env.spreadsheets.sources import MOVE_TIMES
from train.analysis.drafting.answers import Remarks
from train.analysis.drafting.survey import Export
from train.analysis.drafting.vocabulary import YARD
from train.analysis.drafting.writing import column_entry

DirectionOf = Callable[[list[str]], str]  # from a row to its direction, which is empty if it is no quay move


class Route(NamedTuple):
    """A row that will give a job, and where its box goes."""

    cells: list[str]
    direction: str
    quay: str
    blocks: tuple[str, ...]
    code: str = ""  # of the slot
    parts: Mapping[str, str] = MappingProxyType({})  # of that code


class MoveFile:
    """`source` grows into the file's table in the scenario, and `routes` are the moves that it will give."""

    def __init__(self, export: Export, known_kinds: Mapping[str, str | None]) -> None:
        self.export = export
        self.remarks = Remarks()  # the user hears them only if the file is used
        self.known_kinds = known_kinds  # of the places that a file of positions lists, by folded name
        self.columns: dict[str, dict[str, Any]] = {}
        self.source: dict[str, Any] = {"file": export.name, "columns": self.columns}
        self.rows = export.rows  # each step of `find_routes` takes out some that are no quay moves
        self.yard_legs: list[list[str]] = []  # the discharges and loads whose cell for the crane is empty
        self.direction_of: DirectionOf | None = None
        # Where `rows` name the quay crane. That may be an added cell, which the file has no header for.
        self.crane_column = export.fields.get("quay_crane")
        cranes = set(export.values("quay_crane")) if export.has("quay_crane") else set()
        self.listed_cranes = {folded(name) for name in cranes if not YARD.match(name)}
        self.patterns: list[str] = []  # of its slot codes
        self.routes: list[Route] = []

    @property
    def timed(self) -> bool:
        """Whether its table names the times of the moves, which makes it a history."""
        return not self.columns.keys().isdisjoint(MOVE_TIMES)

    def times(self) -> list[str]:
        """A time for each move, which is empty if its row has none."""
        fields = self.export.fields
        if "time" not in fields:
            return [""] * len(self.routes)
        places = {each: fields.get(f"{each}_time", fields["time"]) for each in DIRECTIONS}
        return [route.cells[fields["time"]] or route.cells[places[route.direction]] for route in self.routes]

    def rows_of(self, route: Route) -> list[list[str]]:
        """The move's own row, and those of its box's other legs."""
        if not (self.yard_legs and self.export.has("job")):
            return [route.cells]
        return [route.cells, *self._legs.get((route.cells[self.export.fields["job"]], route.direction), ())]

    @cached_property
    def _legs(self) -> dict[tuple[str, str], list[list[str]]]:
        legs = defaultdict(list)
        for cells in self.yard_legs:
            if self.direction_of and (box := cells[self.export.fields["job"]]):
                legs[box, self.direction_of(cells)].append(cells)
        return legs

    def keep_yard_legs(self) -> None:
        """The reader needs the rows with no crane, which a rule drops."""
        header = self.columns.get("quay_crane", {}).get("header", [""])[0]
        rules = self.source.pop("drop", [])
        for rule in rules:
            if list(rule) == [header]:
                rule[header] = [name for name in rule[header] if not is_nothing(name)]
                blanks = filter(is_nothing, set(self.export.values("quay_crane")))
                self.columns["quay_crane"] = column_entry(header, blanks=blanks)
        for rule in rules:
            if all(rule.values()):
                self.drop(rule)

    def quay_crane(self, cells: list[str]) -> str:
        assert self.crane_column is not None
        return cells[self.crane_column]

    def has_n4_codes(self, ends: Iterable[str], prefixes: tuple[str, ...] = ("Y-",)) -> bool:
        """Whether a cell in one of these fields is a position in Navis N4's form, by default in the yard."""
        columns = [self.export.fields[end] for end in ends if self.export.has(end)]
        return any(cells[column].startswith(prefixes) for cells in self.rows for column in columns)

    def cells(self, name: str) -> list[str]:
        """A field's cell for each move."""
        return [route.cells[self.export.fields[name]] for route in self.routes]

    def column(self, name: str) -> dict[str, Any]:
        """A field's column, in which words such as NULL count as empty."""
        return column_entry(
            self.export.header(name), blanks=filter(is_nothing, set(self.export.values(name)))
        )

    def drop(self, rule: dict[str, list[str]]) -> None:
        self.source.setdefault("drop", []).append(rule)
