"""Which column of a history names the truck of each move, and how large the fleet was."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from terminal_env.errors import listed
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.cells import is_nothing
from train.analysis.drafting.move_file import MoveFile, Route
from train.analysis.drafting.vocabulary import QUAY, TRUCK, YARD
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
    quay_cranes = {route.quay for route in file.routes}
    by_direction = {}
    for direction in DIRECTIONS:
        routes = [route for route in file.routes if route.direction == direction]
        if routes and (field := _truck_column(file, direction, routes)):
            by_direction[direction] = field
    others = {
        field: {name for name in set(file.cells(field)) if not _may_be_truck(name, field, quay_cranes)}
        for field in set(by_direction.values())
    }
    for direction, field in by_direction.items():
        key = "truck" if field == "truck" else f"{direction}_truck"
        file.columns[key] = column_entry(export.header(field), blanks=others[field])

    def truck_of(route: Route) -> str:
        field = by_direction.get(route.direction)
        name = route.cells[export.fields[field]] if field else ""
        return "" if field and name in others[field] else name

    return list(map(truck_of, file.routes))


def _may_be_truck(name: str, field: str, quay_cranes: Collection[str]) -> bool:
    """A column of trucks may name the quay crane where no truck came. Any other may name any crane."""
    if is_nothing(name):
        return False
    if field.endswith("truck"):
        return not (name in quay_cranes and QUAY.match(name))
    return not (name in quay_cranes or QUAY.match(name) or YARD.match(name))


def _truck_column(file: MoveFile, direction: str, routes: list[Route]) -> str | None:
    """The machine that carries. Where a log has a row for the truck's own leg, it fetches or puts."""
    export = file.export
    quay_cranes = {route.quay for route in routes}
    for field in (f"{direction}_truck", "truck"):
        if field in export.answers.columns and field in export.fields:
            return field
    for field in ("truck", "fetch", "put"):
        if field not in export.fields:
            continue
        visits = [(route.cells[export.fields[field]], route.blocks) for route in routes]
        visits = [(name, blocks) for name, blocks in visits if _may_be_truck(name, field, quay_cranes)]
        names = sorted({name for name, _ in visits})
        if field == "truck" and len(set(filter(None, file.cells(field)))) > 1 and names:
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
    """The most trucks that are named in one hour, as shifts take turns. None if most moves name none."""
    by_hour: dict[Hashable, set[str]] = defaultdict(set)
    for file, names in trucks.items():
        times = file.cells("time") if "time" in file.export.fields else [""] * len(names)
        hours = {text: _hour(text) for text in set(times)}
        for name, text in zip(names, times, strict=True):
            if name and (hours[text] is not None or "time" not in file.export.fields):
                by_hour[hours[text]].add(name)
    if 2 * sum(bool(name) for names in trucks.values() for name in names) < moves:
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
