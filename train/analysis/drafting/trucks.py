"""Which column of a history names the truck of each move, and how large the fleet was."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from terminal_env.errors import listed
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.cells import folded, is_nothing
from train.analysis.drafting.move_file import MoveFile, Route
from train.analysis.drafting.vocabulary import NO_TRUCK, QUAY, TRUCK, YARD
from train.analysis.drafting.writing import column_entry

_MOST_AT_ONE_BLOCK = 0.6  # a machine that stays at its block for more of its moves may be a yard crane
_FEWEST_RETURNS = 10  # moves of a machine that has moved before, to judge that by
_FEWEST_TRIPS = 6  # for each truck, to tell when it was at work
_AWAY_S, _AWAY_TRIPS = 1800.0, 3  # with no trip for longer than both, a truck was not at work


class Fleet(NamedTuple):
    """How many trucks were at work at once."""

    few: int  # a tenth of the moves were made with no more
    usual: int  # three quarters were
    many: int  # and nine tenths


def take_trucks(file: MoveFile) -> list[str]:
    """Name the trucks' columns in the file's table. Returns each route's truck, or an empty name."""
    export = file.export
    names = _TruckNames(file)
    by_direction = {}
    for direction in DIRECTIONS:
        routes = [route for route in file.routes if route.direction == direction]
        if routes and (field := _truck_column(file, names, direction, routes)):
            by_direction[direction] = field
    for direction, field in by_direction.items():
        key = "truck" if field == "truck" else f"{direction}_truck"
        file.columns[key] = column_entry(export.header(field), blanks=names.others(field))
    trucks, on_legs = [], False
    for route in file.routes:
        field = by_direction.get(route.direction)
        trucks.append(names.of(route, field) if field else "")
        if field and trucks[-1] and trucks[-1] != route.cells[export.fields[field]]:
            on_legs = True
    if on_legs:
        file.keep_yard_legs()
    return trucks


class _TruckNames:
    """The names in a column that may be those of trucks."""

    def __init__(self, file: MoveFile) -> None:
        self._file = file
        self.quay_cranes = {route.quay for route in file.routes}
        self._not_trucks = set(map(folded, file.export.answers.not_trucks))
        self._may_be_truck = cache(self._judge)

    def of(self, route: Route, field: str) -> str:
        """From the move's row, or else from that of another leg. Empty if none names a truck."""
        names = (cells[self._file.export.fields[field]] for cells in self._file.rows_of(route))
        return next((name for name in names if self._may_be_truck(name, field)), "")

    def others(self, field: str) -> set[str]:
        file = self._file
        names = {cells[file.export.fields[field]] for route in file.routes for cells in file.rows_of(route)}
        return {name for name in names if not self._may_be_truck(name, field)}

    def _judge(self, name: str, field: str) -> bool:
        """A column of trucks may name the crane where no truck came. Any other may name any crane."""
        if is_nothing(name) or folded(name) in self._not_trucks or _is_placeholder(name):
            return False
        if field.endswith("truck"):
            is_yard_leg = self._file.yard_legs and YARD.match(name)
            return not (
                is_yard_leg or (name in self.quay_cranes and (QUAY.match(name) or self._file.yard_legs))
            )
        return not (name in self.quay_cranes or QUAY.match(name) or YARD.match(name))


def _is_placeholder(name: str) -> bool:
    """Such as NO TRUCK or TT-DUMMY."""
    words = re.findall(r"[^\W\d_]{3,}", name)
    return bool(NO_TRUCK.fullmatch(name)) or any(len(word) > 3 and is_nothing(word) for word in words)


def _truck_column(file: MoveFile, trucks: _TruckNames, direction: str, routes: list[Route]) -> str | None:
    """The machine that carries. Where a log has a row for the truck's own leg, it fetches or puts."""
    export = file.export
    quay_cranes = {route.quay for route in routes}
    for field in (f"{direction}_truck", "truck"):
        if field in export.answers.columns and field in export.fields:
            return field
    for field in ("truck", "fetch", "put"):
        if field not in export.fields:
            continue
        visits = [(name, route.blocks) for route in routes if (name := trucks.of(route, field))]
        names = sorted({name for name, _ in visits})
        if field == "truck" and len(set(filter(None, export.values(field)))) > 1 and names:
            return field
        if len(names) < 2 or 2 * len(visits) < len(routes):
            continue
        header = export.header(field)
        if 2 * sum(bool(TRUCK.match(name)) for name in names) > len(names):
            return field
        if "truck" in export.fields or not _roam(visits) or len(names) < 2 * len(quay_cranes):
            continue
        file.remarks.guessed.append(
            f"{export.name}: that {listed(names, 3)} under {header!r} are trucks, as they go from block to "
            "block; if not, draft again with --trucks or --column 'truck=HEADER'"
        )
        return field
    return None


def _roam(visits: Sequence[tuple[str, tuple[str, ...]]]) -> bool:
    """A yard crane keeps to its block, and a truck goes wherever its box does."""
    blocks: dict[str, list[tuple[str, ...]]] = defaultdict(list)
    for name, block in visits:
        blocks[name].append(block)
    stays = [before == after for own in blocks.values() for before, after in pairwise(own)]
    return len(stays) >= _FEWEST_RETURNS and sum(stays) <= _MOST_AT_ONE_BLOCK * len(stays)


def fleet_size(trucks: dict[MoveFile, list[str]], moves: int) -> int | None:
    """The most trucks that are named in one hour, as shifts take turns. None if few moves name one."""
    by_hour: dict[Hashable, set[str]] = defaultdict(set)
    for file, names in trucks.items():
        times = file.times()
        hours = {text: _hour(text) for text in set(times)}
        for name, text in zip(names, times, strict=True):
            if name and (hours[text] is not None or "time" not in file.export.fields):
                by_hour[hours[text]].add(name)
    named = [name for names in trucks.values() for name in names if name]
    if 2 * len(named) < moves and len(named) < _FEWEST_TRIPS * len(set(named)):
        return None
    # So short a history may have no whole hour.
    groups = [set().union(*by_hour.values())] if len(by_hour) <= 2 else by_hour.values()
    most = max(map(len, groups))
    return most if most > 1 else None


def trucks_at_work(trucks: Mapping[str, str], finished_s: Mapping[str, float]) -> Fleet | None:
    """From each job's truck and time. None if too few trips name their trucks.

    A truck counts only while its trips follow each other, so not in a break or while it serves other cranes.
    """
    times_s: dict[str, list[float]] = defaultdict(list)
    for job, time_s in finished_s.items():
        if job in trucks:
            times_s[trucks[job]].append(time_s)
    if not times_s or len(trucks) < max(_FEWEST_TRIPS * len(times_s), len(finished_s) / 2):
        return None
    trips_s = [np.sort(own) for own in times_s.values()]
    round_trip_s = float(np.median(np.concatenate([np.diff(own) for own in trips_s])))
    begins_s, ends_s = [], []
    for own in trips_s:
        leaves = np.diff(own) > max(_AWAY_S, _AWAY_TRIPS * round_trip_s)
        begins_s.append(own[np.r_[True, leaves]] - round_trip_s / 2)
        ends_s.append(own[np.r_[leaves, True]] + round_trip_s / 2)
    moments_s = np.concatenate(trips_s)
    begun = np.searchsorted(np.sort(np.concatenate(begins_s)), moments_s, side="right")
    ended = np.searchsorted(np.sort(np.concatenate(ends_s)), moments_s, side="left")
    return Fleet(*(round(count) for count in np.quantile(begun - ended, [0.1, 0.75, 0.9]).tolist()))


def _hour(text: str) -> Hashable:
    if stamp := stamps.parse(text):
        return stamp.days, (stamp.clock_s or 0) // 3600, stamp.zone
    try:
        return int((stamps.from_number(float(text)) or float(text)) // 3600)
    except (ValueError, OverflowError):
        return None
