"""From the rows of one file to the quay moves among them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from terminal_env.scenario.cranes_and_jobs import Crane, Job
from terminal_env.scenario_files.boxes import Stowage, length_ft, stowage
from terminal_env.scenario_files.crane_names import side_names
from terminal_env.spreadsheets.cells import cell_at
from terminal_env.spreadsheets.ordering import Cell
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.rows import Records
from terminal_env.spreadsheets.sources import MOVE_TIMES, Source

SPELLINGS = {
    **dict.fromkeys(("inbound", "import", "discharge", "dsch", "di", "unload", "unloading"), "inbound"),
    **dict.fromkeys(("outbound", "export", "load", "lo", "loading"), "outbound"),
}
ENDS = {"inbound": ("from", "to"), "outbound": ("to", "from")}  # at the quay, and in the yard
EITHER = "either"  # a direction that the row's ends must settle, as for a restow

_TIMES = {"inbound": ("fetch_time", "put_time"), "outbound": ("put_time", "fetch_time")}  # as in ENDS
_ALWAYS = ("job", "direction", "quay_crane", "yard_crane", "sequence", "quay_s", "yard_s")

_Row = tuple[int, dict[str, str]]  # its number, and its cells by field


@dataclass(slots=True)
class Move:
    job: Job  # with no name, if the file gives none
    records: Records
    row: int
    sequence: str
    quay_time: Cell | None
    yard_time: Cell | None
    truck: str  # empty if the file gives none
    length_ft: int | None
    stowage: Stowage | None
    other_rows: tuple[tuple[str, int], ...] = ()  # its other legs, its twin and its repeats

    @property
    def rows(self) -> tuple[tuple[str, int], ...]:
        """All that tell of it, each as the file's label and the row's number."""
        return ((self.records.table.label, self.row), *self.other_rows)

    @property
    def where(self) -> str:
        return self.records.table.where(self.row)


def _lacking(found: Collection[str]) -> list[str]:
    if all(f"{direction}_quay_crane" in found for direction in ENDS):
        if "direction" not in found:
            return ["direction"]
        found = [*found, "quay_crane"]
    ends = "from" in found and "to" in found
    lacking = [name for name in ("direction", "quay_crane", "yard_crane") if name not in found]
    one_end = lacking == ["yard_crane"] and ("from" in found or "to" in found)
    return [] if ends or one_end else lacking


def job_records(source: Source, in_use: Collection[str], reading: Reading) -> Records:
    """Many exports have a `vessel` or `bay` column, so those count only if they are `in_use`."""
    fields = (*_ALWAYS, "from", "to", "boxes", *(name for name in ("vessel", "bay") if name in in_use))
    records = Records(source, "job", fields, reading, _lacking)
    if all(map(records.has, ("direction", "quay_crane", "yard_crane"))):
        records.forget("from", "to")
    if "boxes" in records.places and "boxes" not in source.columns and not in_use:
        counts = {cell_at(cells, records.places["boxes"][0]) for _, cells in records.table.rows}
        if not counts <= {"", "1", "2"}:
            records.forget("boxes")
            reading.warn(
                f"{source.file}: column 'boxes' was not read, as it holds more than 1 or 2 (a twin lift)"
            )
    return records


def _truck(cells: dict[str, str], direction: str) -> str:
    return str(cells.get(f"{direction}_truck") or cells.get("truck", ""))


def _nearest(rows: Iterable[_Row], number: int) -> _Row | None:
    return min(rows, key=lambda row: abs(row[0] - number), default=None)


class MoveReader:
    def __init__(self, records: Records, cranes: Sequence[Crane]) -> None:
        self._records = records
        self._quay, self._yard = side_names(cranes, quay=True), side_names(cranes, quay=False)
        self._choices: dict[str, tuple[str, ...]] = {}
        self._by_ends = records.has("from") or records.has("to")
        self._timed = any(map(records.has, MOVE_TIMES))

    def moves(self) -> list[Move]:
        """Where a box has a row for each leg, those with no quay crane may tell its block and its truck."""
        records, moves, incomplete = self._records, [], []
        legs: dict[tuple[str, str], list[_Row]] = defaultdict(list)
        for row, cells in records:
            if (direction := self._direction(row, cells)) is None:
                continue
            if f"{direction}_quay_crane" in cells:
                cells["quay_crane"] = cells[f"{direction}_quay_crane"]
            quay, _ = self._ends(cells, direction)
            lacks_truck = ("truck" in cells or f"{direction}_truck" in cells) and not _truck(cells, direction)
            # A crane column must name a known crane. An end may be any place, such as a gate or a train.
            if self._by_ends and not (quay if "quay_crane" in cells else self._quay(quay)):
                legs[cells.get("job", ""), direction].append((row, cells))
            elif not quay and f"{direction}_quay_crane" in cells:
                records.leave_out(row, "no quay crane")
            elif lacks_truck or not self._is_placed(cells, direction):
                incomplete.append((row, cells, direction))
            else:
                moves += self._move(row, cells, direction)
        for row, cells, direction in incomplete:
            own = legs.get((cells["job"], direction), []) if cells.get("job") else []
            used = self._complete(row, cells, direction, own)
            if self._is_placed(cells, direction):
                moves += self._move(row, cells, direction, used)
            else:
                records.leave_out(row, "no known block at the yard's end")
        for row, _ in chain.from_iterable(legs.values()):
            records.leave_out(row, "no quay crane")
        return sorted(moves, key=lambda move: move.row)

    def _is_placed(self, cells: dict[str, str], direction: str) -> bool:
        _, yards = self._ends(cells, direction)
        return bool("yard_crane" in cells or self._yard(yards) or (not yards and direction == "inbound"))

    def _complete(self, row: int, cells: dict[str, str], direction: str, legs: list[_Row]) -> list[int]:
        """Fill in a quay move's block and truck from its box's other legs. Those used leave `legs`."""
        end, yard_time = ENDS[direction][1], _TIMES[direction][1]
        in_yard = _nearest((leg for leg in legs if self._yard(leg[1].get(end, ""))), row)
        carrying = _nearest((leg for leg in legs if _truck(leg[1], direction)), row)
        gave: dict[int, list[str]] = defaultdict(list)
        if in_yard and not self._is_placed(cells, direction):
            cells |= {end: in_yard[1][end], f"{end}.bay": in_yard[1].get(f"{end}.bay", "")}
            gave[in_yard[0]].append("block")
        if carrying and not _truck(cells, direction):
            cells["truck"] = _truck(carrying[1], direction)
            gave[carrying[0]].append("truck")
        if gave and in_yard and in_yard[1].get(yard_time):
            cells[yard_time] = in_yard[1][yard_time]
        for number, facts in gave.items():
            reason = f"a yard leg, whose {' and '.join(facts)} went to its quay move"
            self._records.leave_out(number, reason, doubtful=False)
        legs[:] = [leg for leg in legs if leg[0] not in gave]
        return list(gave)

    def _move(self, row: int, cells: dict[str, str], direction: str, legs: Sequence[int] = ()) -> list[Move]:
        at_quay, in_yard = _TIMES[direction]
        quay_time = self._first_time(row, cells, f"{direction}_time", at_quay, "time")
        yard_time = self._first_time(row, cells, in_yard, "yard_time")
        # A box that was put down in the yard has passed the quay. One that was only fetched may not have.
        if self._timed and not (quay_time or (yard_time and direction == "inbound")):
            self._records.leave_out(row, "no time")
            return []
        quay, yards = self._ends(cells, direction)
        if yards not in self._choices:
            names = [yards] if self._yard(yards) else filter(None, map(str.strip, yards.split("|")))
            self._choices[yards] = tuple(dict.fromkeys(self._yard(name) or str(name) for name in names))
        job = self._job(row, cells, direction, self._quay(quay) or str(quay), self._choices[yards])
        move = Move(
            job,
            self._records,
            row,
            cells.get("sequence", ""),
            quay_time,
            yard_time,
            _truck(cells, direction),
            length_ft(cells["size"]) if "size" in cells else None,
            stowage(cells["stowage"]) if "stowage" in cells else None,
            tuple((self._records.table.label, leg) for leg in legs),
        )
        return [move]

    def _first_time(self, row: int, cells: dict[str, str], *fields: str) -> Cell | None:
        return next((Cell(cells[name], self._records, row, name) for name in fields if cells.get(name)), None)

    def _direction(self, row: int, cells: dict[str, str]) -> str | None:
        records = self._records
        if "direction" in cells and not (cells["direction"] == EITHER and "from" in cells and "to" in cells):
            direction = records.meaning("direction", cells["direction"], SPELLINGS)
            if direction and (self._quay(cells.get("quay_crane", "")) or not records.is_footer()):
                return direction
            if records.is_footer():
                records.leave_out(row, "a total or a remark")
            else:
                records.refuse_word(row, "direction", cells["direction"], SPELLINGS)
            return None
        fitting = [
            direction
            for direction, (quay, yard) in ENDS.items()
            if ("quay_crane" in cells or self._quay(cells.get(f"{direction}_quay_crane") or cells[quay]))
            and ("yard_crane" in cells or self._yard(cells[yard]))
        ]
        if len(fitting) == 2 and "quay_crane" in cells:
            at_crane = [each for each in fitting if self._quay(cells[ENDS[each][0]])]
            at_block = [each for each in fitting if self._yard(cells[ENDS[each][1]])]
            fitting = at_crane or (at_block if len(at_block) == 1 else [])
        if len(fitting) == 2:
            records.fault(
                row, f"{cells['from']!r} to {cells['to']!r} may be either direction; add a direction"
            )
        elif not fitting:
            records.leave_out(row, "not between a known quay crane and a known block")
        return fitting[0] if len(fitting) == 1 else None

    @staticmethod
    def _ends(cells: dict[str, str], direction: str) -> tuple[str, str]:
        """What the row says of its quay crane, and of its blocks."""
        quay, yard = (cells.get(end, "") for end in ENDS[direction])
        return cells.get("quay_crane", quay), cells.get("yard_crane", yard)

    def _job(self, row: int, cells: dict[str, str], direction: Any, quay: str, yards: tuple[str, ...]) -> Job:
        quay_end, yard_end = ENDS[direction]
        vessel = cells.get(f"{direction}_vessel") or cells.get("vessel") or cells.get(f"{quay_end}.vessel")
        bay = cells.get("bay") or cells.get("yard_crane.bay") or cells.get(f"{yard_end}.bay")
        boxes = self._whole(row, "boxes", cells.get("boxes"))
        return Job(
            str(cells.get("job", "")),
            direction,
            quay,
            yards,
            self._records.number(row, "quay_s", cells.get("quay_s")),
            self._records.number(row, "yard_s", cells.get("yard_s")),
            str(vessel) if vessel else None,
            self._whole(row, "bay", bay),
            1 if boxes is None else boxes,
        )

    def _whole(self, row: int, name: str, cell: str | None) -> int | None:
        if cell and cell.isdecimal() and len(cell) < 10:
            return int(cell)
        number = self._records.number(row, name, cell)
        if number is not None and not number.is_integer():
            self._records.fault(row, f"{name} {cell!r} is no whole number; correct it")
            return None
        return None if number is None else int(number)
