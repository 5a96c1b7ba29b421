"""Finding in an export each move's direction, quay crane and block, and the rows that are no quay moves."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from terminal_env.errors import listed
from terminal_env.scenario_files.quay_moves import EITHER, ENDS, SPELLINGS
from terminal_env.spreadsheets.cells import folded, is_nothing, plain
from terminal_env.spreadsheets.patterns import splitter
from train.analysis.drafting.answers import Remarks
from train.analysis.drafting.positions import (
    N4_POSITION,
    direction_between,
    is_at_quay,
    is_below_a_quay_crane,
)
from train.analysis.drafting.slots import slot_patterns
from train.analysis.drafting.survey import Export
from train.analysis.drafting.vocabulary import ELSEWHERE, MOVES, OTHER_MOVES, QUAY, TRANSSHIPPED, TRUCK, YARD

_MOST_NAMED_BLOCKS = 128  # more named positions than this are slots
_MOST_LOST = 0.02  # the share of quay moves that may give no job without a question
_ALTERNATIVE = re.compile(r"alt(ernat\w+)?(yard)?(block|crane)\d*|(yard)?block(alt\w*)?[2-9]")
_AT_QUAY = {"inbound": "fetch", "outbound": "put"}
_IN_NAMES = {
    "inbound": r"disch|dsch|unload|import|inbound|卸|양하",
    "outbound": r"(?<![a-z])load|outbound|装船|적하",
}


class Route(NamedTuple):
    cells: list[str]
    direction: str
    quay: str
    blocks: tuple[str, ...]
    code: str = ""  # of the slot
    parts: Mapping[str, str] = MappingProxyType({})  # of that code


class RouteFinder:
    """`source` grows into the file's table in the scenario, and `routes` are the moves that it will give."""

    def __init__(self, export: Export, known: Mapping[str, str | None], remarks: Remarks) -> None:
        self.export, self._known, self._remarks = export, known, remarks
        self.columns: dict[str, Any] = {}
        self.source: dict[str, Any] = {"file": export.name, "columns": self.columns}
        self.patterns: list[str] = []
        self._rows = export.rows
        # Where `_rows` name the quay crane. That may be a cell added here, which the file has no header for.
        self._crane = export.places.get("quay_crane")
        cranes = set(export.values("quay_crane")) if "quay_crane" in export.places else set()
        self._quay_cranes = {folded(name) for name in cranes if not YARD.match(name)}
        self._direction = self._direction_column() or self._direction_by_positions()
        moves = self._rows
        if self._crane is not None and not self._machines_tell_more():
            self._take_quay_column()
        else:
            self._find_quay_elsewhere()
        has_column = isinstance(self.columns.get("quay_crane"), str)
        self._legs = [cells for cells in moves if has_column and not self._quay_crane(cells)]
        self.routes = self._find()
        if "direction" in self.columns or not {"from", "to"} & {*self.columns}:
            self._ask_of_lost(moves)
        elif "quay_crane" in self.columns:
            self._ask_of_lost(self._rows)

    @property
    def timed(self) -> bool:
        """Whether its table names the times of the moves, which makes it a history."""
        return "time" in self.columns or "fetch_time" in self.columns

    def _quay_crane(self, cells: list[str]) -> str:
        assert self._crane is not None
        return cells[self._crane]

    def cells(self, name: str) -> list[str]:
        """A field's cell for each move."""
        return [route.cells[self.export.places[name]] for route in self.routes]

    def column(self, name: str) -> Any:
        """A field's column, in which words such as NULL count as empty."""
        blanks = sorted(cell for cell in set(self.export.values(name)) if cell and is_nothing(cell))
        header = self.export.header(name)
        return {"header": header, "words": dict.fromkeys(blanks, "")} if blanks else header

    def drop(self, rule: dict[str, list[str]]) -> None:
        self.source.setdefault("drop", []).append(rule)

    def _find(self) -> list[Route]:
        places, named = self.export.places, "yard_crane" in self.export.answers.columns
        has_columns = self._crane is not None and "yard_crane" in places
        pairs = [
            pair for pair in (("from", "to"), ("fetch", "put")) if pair[0] in places or pair[1] in places
        ]
        if not (has_columns and self._direction and (named or not pairs or not self._has_slots(pairs[0]))):
            for pair in pairs:
                if routes := self._by_ends(*pair):
                    return routes
        if self._crane is None:
            raise self.export.ask("which column names the quay crane? Add --column 'quay_crane=HEADER'")
        if self._direction is None:
            self._direction = self._one_direction()
            return self._find()
        return self._by_block_column(self._direction)

    def _has_slots(self, pair: tuple[str, str]) -> bool:
        ends = [self.export.places[end] for end in pair if end in self.export.places]
        return any(cells[place].startswith("Y-") for cells in self._rows for place in ends)

    def _direction_column(self) -> Callable[[list[str]], str] | None:
        export = self.export
        if "direction" not in export.places:
            return None
        place, header = export.places["direction"], export.header("direction")
        counts = Counter(export.values("direction"))
        meanings = {word: meaning for word in sorted(counts) if (meaning := export.direction_of(word))}
        others = [word for word in sorted(counts) if word not in meanings]
        cure = "--word 'WORD=inbound' or --word 'WORD=outbound'"
        # Categories tell no direction, as a transshipped box goes either way.
        categories = any(map(TRANSSHIPPED.search, others)) and not MOVES.keys() & set(map(plain, meanings))
        if categories and ({"from", "to"} <= {*export.places} or export.answers.direction or self._hinted()):
            return None
        unclear = {word for word in others if word and not OTHER_MOVES.search(word)}
        if self._has_positions():
            unknown = [cells for cells in self._rows if cells[place] in unclear]
            meanings |= {cells[place]: EITHER for cells in unknown if self._between(cells)}
            coded = Counter(
                cells[place] for cells in unknown if all(map(N4_POSITION.match, self._ends(cells)))
            )
            unclear = {word for word in unclear - {*meanings} if 2 * coded[word] <= counts[word]}
        if not meanings:
            raise export.ask(f"what do {listed(map(repr, others))} under {header!r} mean? Add {cure}")
        if unclear:
            self._remarks.questions.append(
                f"{export.name}: is any of {listed(map(repr, sorted(unclear)))} under {header!r} a move "
                f"between ship and yard? They are left out; to take one, draft again with {cure}"
            )
        if len(meanings) < len(counts):
            self.source["keep"] = {header: list(meanings)}
        words = {word: meaning for word, meaning in meanings.items() if SPELLINGS.get(plain(word)) != meaning}
        self.columns["direction"] = {"header": header, "words": words} if words else header

        def direction_of(cells: list[str]) -> str:
            meaning = meanings.get(cells[place], "")
            return self._between(cells) if meaning == EITHER else meaning

        self._rows = list(filter(direction_of, self._rows))
        return direction_of

    def _direction_by_positions(self) -> Callable[[list[str]], str] | None:
        """With no column of quay cranes, the direction must be known first: it tells which machine is one."""
        places = self.export.places
        if "quay_crane" in places or not ({"fetch", "put"} & {*places} and self._has_positions()):
            return None
        if not (rows := list(filter(self._between, self._rows))):
            return None
        self._rows = rows
        self.source["direction"] = EITHER
        return self._between

    def _has_positions(self) -> bool:
        export = self.export
        named = "yard_crane" in export.answers.columns
        return {"from", "to"} <= {*export.places} and self._has_slots(("from", "to")) and not named

    def _ends(self, cells: list[str]) -> tuple[str, str]:
        return cells[self.export.places["from"]], cells[self.export.places["to"]]

    def _between(self, cells: list[str]) -> str:
        """The direction that the row's positions show. Empty if it is no move between quay and yard."""
        return direction_between(*self._ends(cells), self._quay_cranes) or ""

    def _quay_machines(self) -> list[str] | None:
        """For each row, the machine that fetches a discharge or puts a load, if the file shows those."""
        places, direction_of = self.export.places, self._direction
        ends = (cells[places[end]] for cells in self._rows for end in ("from", "to") if end in places)
        if not (direction_of and any(code.startswith(("V-", "Y-")) for code in ends)):
            return None
        columns = [places.get(_AT_QUAY[direction_of(cells)]) for cells in self._rows]
        if None in columns or not columns:
            return None
        machines = [cells[column or 0] for cells, column in zip(self._rows, columns, strict=True)]
        if self._positions_name_the_cranes() and not any(map(QUAY.match, machines)):
            return None  # the rows are the yard's legs, so these machines are yard cranes
        return machines

    def _positions_name_the_cranes(self) -> bool:
        """Whether most moves begin or end on the ground below a quay crane, and not on the vessel."""
        ends = [self.export.places[end] for end in ("from", "to") if end in self.export.places]
        below = sum(any(is_below_a_quay_crane(cells[end]) for end in ends) for cells in self._rows)
        return 2 * below > len(self._rows)

    def _machines_tell_more(self) -> bool:
        """Whether those machines are the quay cranes, and name some where the cranes' column has gaps."""
        if "quay_crane" in self.export.answers.columns or not (machines := self._quay_machines()):
            return False
        pairs = set(zip(map(self._quay_crane, self._rows), machines, strict=True))
        unnamed = {machine for crane, machine in pairs if is_nothing(crane) and not is_nothing(machine)}
        agree = all(is_nothing(crane) or crane == machine for crane, machine in pairs)
        return agree and bool(unnamed) and all(folded(machine) in self._quay_cranes for machine in unnamed)

    def _hinted(self) -> str | None:
        """The direction that the sheet's name tells, or else the file's."""
        for name in (self.export.table.sheet.title, Path(self.export.name).name):
            hinted = [direction for direction, words in _IN_NAMES.items() if re.search(words, name.lower())]
            if len(hinted) == 1:
                return hinted[0]
        return None

    def _one_direction(self) -> Callable[[list[str]], str]:
        export = self.export
        direction = export.answers.direction or self._hinted()
        if direction is None:
            raise export.ask(
                "are these moves discharges or loads? Add --direction inbound or --direction outbound, "
                "or if a column says so, --column 'direction=HEADER'"
            )
        if not export.answers.direction:
            self._remarks.guessed.append(f"{export.name}: all its moves are {direction}, from its name")
        self.source["direction"] = direction
        return lambda _: direction

    def _take_quay_column(self) -> None:
        place, header = self.export.places["quay_crane"], self.export.header("quay_crane")
        names = {cells[place] for cells in self._rows}
        mixed = any(map(QUAY.match, names))  # one column may name all kinds of equipment
        if others := {name for name in names if is_nothing(name) or (mixed and YARD.match(name))}:
            self.drop({header: sorted(others)})
            self._rows = [cells for cells in self._rows if cells[place] not in others]
        self.columns["quay_crane"] = header

    def _find_quay_elsewhere(self) -> None:
        """The crane that fetches a discharge or puts a load, or the one that the sheet is named after."""
        export, places = self.export, self.export.places
        title = export.table.sheet.title or Path(export.name).stem
        if machines := self._quay_machines():
            names = set(machines)
            mixed = any(map(QUAY.match, names))  # a leg of a move names a truck or a yard crane there
            others = {
                name
                for name in names
                if is_nothing(name) or (mixed and (YARD.match(name) or TRUCK.match(name)))
            }
            words = {"words": dict.fromkeys(sorted(others - {""}), "")} if others - {""} else {}
            columns = {
                f"{direction}_quay_crane": {"header": export.header(machine), **words}
                for direction, machine in _AT_QUAY.items()
                if machine in places
            }
            self.columns |= columns if len(columns) == 2 else {"quay_crane": columns.popitem()[1]}
            cranes = ["" if name in others else name for name in machines]
        elif QUAY.match(title) and re.fullmatch(r"\D+\d+", title) and "yard_crane" in places:
            self.source["quay_crane"] = title
            self._remarks.guessed.append(f"{export.name}: all its moves are {title}'s, from its name")
            cranes = [title] * len(self._rows)
        else:
            return
        width = self._crane = len(export.table.header)
        rows = zip(self._rows, cranes, strict=True)
        self._rows = [[*row[:width], crane] for row, crane in rows if not is_nothing(crane)]

    def _ask_of_lost(self, moves: list[list[str]]) -> None:
        """A box's second row loses nothing."""
        export, lost = self.export, len(moves) - len(self.routes)
        if (place := export.places.get("job")) is not None:
            named = {route.cells[place] for route in self.routes}
            lost = min(lost, sum(cells[place] not in named for cells in moves))
        if lost > _MOST_LOST * len(moves):
            self._remarks.questions.append(
                f"{export.name}: is it right that {lost:,} of its {len(moves):,} discharges and loads give "
                "no job? They have no quay crane or no block; --column names other columns for those"
            )

    def _slot_patterns(self, codes: set[str]) -> list[str]:
        if slot := self.export.answers.slot:
            if not any(map(splitter([slot]), codes)):
                raise self.export.ask(f"--slot {slot!r} fits none of {listed(map(repr, sorted(codes)), 3)}")
            return [slot]
        named = sum(folded(code) in self._known for code in codes)
        return (
            []
            if 2 * named > len(codes) and named <= _MOST_NAMED_BLOCKS
            else slot_patterns(sorted(codes), bool(self._legs))
        )

    def _by_ends(self, start: str, end: str) -> list[Route]:
        export, direction_of = self.export, self._direction
        places = {
            ours: export.places[name]
            for ours, name in (("from", start), ("to", end))
            if name in export.places
        }
        crane = self._crane
        if len(places) < 2 and (crane is None or direction_of is None):
            return []
        named = {folded(cells[crane]) for cells in self._rows} if crane is not None else set()
        ships = (
            {folded(name) for name in set(export.values("vessel"))} if "vessel" in export.places else set()
        )

        @cache
        def is_quay(name: str) -> bool:
            kind = self._known.get(folded(name))
            return folded(name) in named if named else kind == "quay" if kind else bool(QUAY.match(name))

        @cache
        def may_be_block(name: str) -> bool:
            if self._known.get(folded(name)) not in (None, "quay"):
                return True
            shares_number = name.isdecimal() and direction_of is not None
            if is_at_quay(name, named) and not shares_number:
                return False
            elsewhere = (
                ELSEWHERE.match(name) or folded(name) in ships or (is_quay(name) and not shares_number)
            )
            return not (is_nothing(name) or elsewhere)

        def ends(cells: list[str], direction: str) -> list[str]:
            return [cells[places[name]] if name in places else "" for name in ENDS[direction]]

        def directions(cells: list[str]) -> list[str]:
            return [direction_of(cells)] if direction_of else list(ENDS)

        codes = {ends(cells, each)[1] for cells in (*self._rows, *self._legs) for each in directions(cells)}
        codes = set(filter(may_be_block, codes))
        patterns = self._slot_patterns(codes)
        split = cache(splitter(patterns))
        slotted = 2 * sum("bay" in split(code) for code in codes) > len(codes)
        in_n4 = any(pattern.startswith("Y-") for pattern in patterns)
        # Of a move's two rows, the quay's may start at a truck or a lane, and the other at the slot.
        job = export.places.get("job") if direction_of and len(places) == 2 else None
        legs = {
            (cells[job], direction): code
            for cells in self._legs
            for direction in directions(cells)
            if job is not None and cells[job] and "bay" in split(code := ends(cells, direction)[1])
        }
        routes, joined = [], False
        for cells in self._rows:
            fitting = []
            for direction in directions(cells):
                quay_end, code = ends(cells, direction)
                quay = split(quay_end).get("block", quay_end) if crane is None else cells[crane]
                is_slot = "bay" in split(code) and may_be_block(code)
                if job is not None and code and not is_slot and (cells[job], direction) in legs:
                    code, joined = legs[cells[job], direction], True
                parts = split(code)
                block = parts.get("block", code)
                if crane is None and not (is_quay(quay) or (direction_of and start == "fetch" and quay)):
                    continue
                sure = "bay" in parts or ((direction_of or not slotted) and (parts or not in_n4))
                if sure and may_be_block(code) and may_be_block(block):
                    fitting.append(Route(cells, direction, quay, (block,), code, parts))
                elif direction_of and direction == "inbound" and not code and "to" in places:
                    fitting.append(Route(cells, direction, quay, ()))
            routes += fitting if len(fitting) == 1 else []
        if len(routes) < max(1, len(self._rows) // 20) or not any(route.blocks for route in routes):
            return []
        self.patterns = patterns
        if joined:  # the reader needs the rows with no crane
            self.source["drop"][0][export.header("quay_crane")].remove("")
            self.source["drop"] = [rule for rule in self.source["drop"] if all(rule.values())]
            if not self.source["drop"]:
                del self.source["drop"]
        for ours, place in places.items():
            header = export.header_at(place)
            self.columns[ours] = {"header": header, "pattern": list(patterns)} if patterns else header
        return routes

    def _by_block_column(self, direction_of: Callable[[list[str]], str]) -> list[Route]:
        export = self.export
        if "yard_crane" not in export.places:
            if any(direction_of(cells) == "outbound" for cells in self._rows) or not self._rows:
                raise export.ask("which column has the block or slot? Add --column 'yard_crane=HEADER'")
            blocks = tuple(f"YC{at + 1}" for at in range(2 * len(set(map(self._quay_crane, self._rows)))))
            self.source["yard_crane"] = "|".join(blocks)
            self._remarks.guessed.append(
                f"{export.name}: it names no blocks, so any of {len(blocks)} takes a box"
            )
            return [Route(cells, "inbound", self._quay_crane(cells), blocks) for cells in self._rows]
        first, headers = export.places["yard_crane"], export.table.header
        places = [
            first,
            *(at for at, cell in enumerate(headers) if at != first and _ALTERNATIVE.fullmatch(plain(cell))),
        ]
        codes = {code.strip() for cells in self._rows for at in places for code in cells[at].split("|")}
        blanks = sorted(filter(is_nothing, codes))
        self.patterns = self._slot_patterns(codes - {*blanks})
        split, routes, unplaced = cache(splitter(self.patterns)), [], set()
        for cells in self._rows:
            named = [
                code.strip() for at in places for code in cells[at].split("|") if code.strip() not in blanks
            ]
            blocks = tuple(split(code).get("block", code) for code in named)
            if blocks or direction_of(cells) == "inbound":
                code = cells[first]
                routes.append(
                    Route(cells, direction_of(cells), self._quay_crane(cells), blocks, code, split(code))
                )
            else:
                unplaced.add(cells[export.places.get("direction", first)])
        if export.is_vague(first) and "yard_crane" not in export.answers.columns:
            self._remarks.questions.append(
                f"{export.name}: are {listed(sorted(codes - {*blanks}), 3)} under {headers[first]!r} "
                "places in the yard? If not, draft again with --column 'yard_crane=HEADER'"
            )
        if unplaced:
            loads = {export.header("direction"): sorted(unplaced)} if "direction" in self.columns else {}
            self.drop(loads | {export.header("yard_crane"): blanks})
        column = {
            "header": [export.header_at(at) for at in places],
            "pattern": self.patterns,
            "words": dict.fromkeys(filter(None, blanks), ""),
        }
        self.columns["yard_crane"] = {key: value for key, value in column.items() if value}
        if not routes:
            raise export.ask("no row has a quay crane and a block; are those columns right? See --column")
        return routes
