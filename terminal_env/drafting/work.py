"""The job files of a draft: beside each move's route, its name, order, vessel and bay."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from terminal_env.drafting.routes import Route, RouteFinder
from terminal_env.drafting.survey import Export, Remarks, is_nothing
from terminal_env.drafting.vocabulary import BARE_CLOCK, CONTAINER, VESSEL_TITLE
from terminal_env.errors import counted, listed
from terminal_env.files import stamps
from terminal_env.files.cells import folded, plain, uncounted
from terminal_env.files.sources import FIELDS
from terminal_env.files.tables import file_and_sheet
from terminal_env.files.units import SECONDS, named_unit

_MOST_BAYS = 200
_MOST_PLACEHOLDERS = 10
_NO_YEAR = re.compile(
    r"^(000[01]|1753|1899|190[04]|1970|9999)[-/.]|^\d\d?[-/.]\d\d?[-/.](000[01]|1899|1900|1970|9999)"
)
_ON_BOARD = re.compile(r"V-.")
_VESSEL_PATTERNS = ["V-{vessel}-*", "V-{vessel}"]


@dataclass(frozen=True)
class Work:
    sources: list[dict[str, Any]]
    quays: list[str]
    blocks: list[str]
    patterns: list[str]
    bays: int  # 1 if the files give none
    trucks: int | None  # the most that the files name within one hour

    @property
    def kinds(self) -> dict[str, str]:
        return {
            folded(name): kind
            for kind, names in (("yard", self.blocks), ("quay", self.quays))
            for name in names
        }


def describe_work(files: list[RouteFinder], remarks: Remarks) -> Work:
    files = _without_extracts(files, remarks)
    timed = _take_order(files, remarks)
    _take_names(files, timed, remarks)
    _take_vessels(files, remarks)
    bays = _take_bays(files, remarks)
    for file in files:
        export = file.export
        for name in ("quay_s", "yard_s", "boxes"):
            if name in export.places and (not timed or plain(export.header(name)) == plain(name)):
                file.columns[name] = export.header(name)
        for name in set(export.filled_down) & set(file.columns):
            file.columns[name] = {"header": [export.header(name)], "fill_down": True}
            remarks.guessed.append(
                f"{export.name}: an empty cell under {export.header(name)!r} repeats the one above"
            )
        for name in sorted(set(file.columns) & set(export.places)):
            if uncounted(header := export.header(name)) != header and name not in export.answers.columns:
                remarks.questions.append(
                    f"{export.name}: is the first column headed {uncounted(header)!r} the {name}? "
                    f"For the second, draft again with --column '{name}={uncounted(header)}#2'"
                )
        # The reader would take these by their names alone.
        idle = ("from", "to", "time") + ("bay",) * (bays == 1) + ("vessel",) * (not timed)
        own = {plain(cell) for cell in export.table.header}
        for name in FIELDS["jobs"]:
            if plain(name) in own and name not in (*file.columns, *file.source, *idle):
                file.source[name] = ""
        headers = (f"{name} = {' + '.join(map(repr, _headers(each)))}" for name, each in file.columns.items())
        remarks.found.append(f"{export.name}: moves, with {', '.join(headers)}")
        if file.patterns:
            route = next((route for route in file.routes if "bay" in route.parts), file.routes[0])
            parts = " and ".join(f"{part} {text}" for part, text in route.parts.items())
            if not export.answers.slot:
                remarks.guessed.append(
                    f"{export.name}: that {route.code} is {parts}; if not, draft again with a --slot "
                    f"other than '{file.patterns[0]}'"
                )
    routes = [route for file in files for route in file.routes]
    return Work(
        [file.source for file in files],
        _distinct(route.quay for route in routes),
        _distinct(block for route in routes for block in route.blocks),
        next((file.patterns for file in files if file.patterns), []),
        bays,
        _trucks(files),
    )


def _without_extracts(files: list[RouteFinder], remarks: Remarks) -> list[RouteFinder]:
    """A workbook often holds a sorted or shortened copy of its main sheet."""
    kept: dict[RouteFinder, set[tuple[str, str, str]]] = {}
    for file in sorted(files, key=lambda each: ("time" not in each.export.places, -len(each.routes))):
        export, moves = file.export, set()
        if len(files) > 1 and "job" in export.places:
            boxes = zip(_cells(file, "job"), file.routes, strict=True)
            moves = {(box, route.direction, route.quay) for box, route in boxes if CONTAINER.fullmatch(box)}
        path = file_and_sheet(export.name)[0]
        others = (other for other in kept if file_and_sheet(other.export.name)[0] == path)
        whole = next((other for other in others if moves <= kept[other]), None)
        if whole and 2 * len(moves) > len(file.routes):
            remarks.left_out.append(f"{export.name}, whose boxes are also in {whole.export.name}")
        else:
            kept[file] = moves
    return [file for file in files if file in kept]


def _headers(column: Any) -> list[str]:
    header = column["header"] if isinstance(column, dict) else column
    return header if isinstance(header, list) else [header]


def _distinct(names: Any) -> list[str]:
    """The commonest spelling of each."""
    spellings: dict[str, str] = {}
    for name, _ in Counter(names).most_common():
        spellings.setdefault(folded(name), str(name))
    return list(spellings.values())


def _cells(file: RouteFinder, name: str) -> list[str]:
    return [route.cells[file.export.places[name]] for route in file.routes]


def _take_order(files: list[RouteFinder], remarks: Remarks) -> bool:
    """Returns whether the order is one of times."""
    exports = [file.export for file in files]
    if all("time" in export.places for export in exports) and not exports[0].answers.columns.get("sequence"):
        for file in files:
            _take_stamps(file, "time", "time", remarks)
        return True
    if all("sequence" in export.places for export in exports):
        labels = [
            (route.quay, route.cells[file.export.places["sequence"]])
            for file in files
            for route in file.routes
        ]
        dated = all((stamp := stamps.parse(label)) and stamp.sure for _, label in labels[:100])
        if all(label for _, label in labels) and (dated or len(set(labels)) == len(labels)):
            for file in files:
                _take_stamps(file, "sequence", "sequence", remarks)
            return dated
        remarks.left_out.append(
            f"column {exports[0].header('sequence')!r}, which has gaps or repeats on a crane"
        )
    elif all("stamp" in export.places or "time" in export.places for export in exports):
        names = ["time" if "time" in export.places else "stamp" for export in exports]
        if not any(any(map(is_nothing, _cells(file, name))) for file, name in zip(files, names, strict=True)):
            for file, name in zip(files, names, strict=True):
                _take_stamps(file, "sequence", name, remarks)
            header = (
                exports[names.index("stamp")].header("stamp")
                if "stamp" in names
                else exports[0].header("time")
            )
            remarks.questions.append(
                f"is {header!r} when each quay move ended? It only gives the order now; "
                "to fit the cranes' times "
                f"to it, draft again with --column 'time={header}'"
            )
            return True
    for export in exports:
        if "time" in export.places and not export.answers.columns.get("sequence"):
            untimed = listed(each.name for each in exports if "time" not in each.places)
            remarks.questions.append(
                f"{export.name}: its times are not used, as there are none in {untimed}; "
                "name their column with --column 'time=HEADER', or draft without those"
            )
    remarks.guessed.append("the order of work: that of the rows" + ", file after file" * (len(files) > 1))
    return False


def _take_stamps(file: RouteFinder, field: str, name: str, remarks: Remarks) -> None:
    export, cells = file.export, _cells(file, name)
    headers = [export.header(name)]
    longest, place = max(cells, key=len), export.places[name]
    stamp = stamps.parse(longest)
    bare = name == "time" and BARE_CLOCK.fullmatch(longest) and not named_unit(headers[0], SECONDS)
    if bare or (stamp and not stamp.days):
        if (date := export.places.get("date", export.date_place(place))) is not None:
            headers.insert(0, export.header_at(date))
        elif ":" in longest:
            remarks.questions.append(
                f"{export.name}: are all its moves within one day? "
                f"The times under {headers[0]!r} have no date"
            )
    blanks = sorted(filter(is_nothing, set(cells)))
    if field == "time" and len(headers) == 1:
        odd = sorted(filter(_is_placeholder, set(cells) - {*blanks}))
        blanks += odd if len(odd) <= _MOST_PLACEHOLDERS and 2 * len(odd) < len(set(cells)) else []
    if blanks:
        file.drop({export.header(name): blanks})
    file.columns[field] = {"header": headers} | (
        {"dates": export.answers.dates} if export.answers.dates else {}
    )


def _is_placeholder(cell: str) -> bool:
    """What databases write for no time, such as 1900-01-01 or 0000-00-00, or a word."""
    return bool(_NO_YEAR.search(cell)) or not re.search(r"\d", cell)


def _take_names(files: list[RouteFinder], timed: bool, remarks: Remarks) -> None:
    named = [file for file in files if "job" in file.export.places]
    visits = [
        (route.cells[file.export.places["job"]], route.direction) for file in named for route in file.routes
    ]
    if not timed and (len(set(visits)) < len(visits) or not all(name for name, _ in visits)):
        header = named[0].export.header("job")
        remarks.left_out.append(
            f"column {header!r}, which has gaps or repeats; jobs are named after their rows"
        )
        return
    for file in named:
        # Placeholders, such as one name for all empty boxes, would pass for repeated rows.
        cells = _cells(file, "job")
        if not timed or 4 * len(set(cells)) >= len(cells):
            file.columns["job"] = file.export.header("job")


def _take_vessels(files: list[RouteFinder], remarks: Remarks) -> None:
    """Only if every file tells them."""
    found = [_vessel_columns(file) for file in files]
    titled = [_titled_vessel(file.export) for file in files]
    everywhere = all(columns or name for columns, name in zip(found, titled, strict=True))
    for file, columns, name in zip(files, found, titled, strict=True):
        if everywhere and columns:
            file.columns.update(columns)
        elif everywhere:
            file.source["vessel"] = name
        elif columns or name:
            remarks.left_out.append(f"the vessels in {file.export.name}, as not all files name theirs")
        elif "vessel" in file.export.places:
            remarks.left_out.append(f"column {file.export.header('vessel')!r}, which has too many gaps")


def _titled_vessel(export: Export) -> str | None:
    """The name in a title such as `Vessel: ALFA`, or in the cell after `Vessel:`."""
    for cells in export.titles:
        for cell, following in pairwise([*filter(None, cells), ""]):
            if match := VESSEL_TITLE.fullmatch(cell):
                name = re.split(r"\s{2,}", match[1] or match[2] or following)[0]
                return None if name.lower() in ("", "all") else name
    return None


def _vessel_columns(file: RouteFinder) -> dict[str, Any]:
    export = file.export
    timed = "time" in file.columns

    def filled(cells: list[str]) -> bool:
        blanks = sum(map(is_nothing, cells))
        return blanks <= (len(cells) // 5 if timed else 0)

    def column(headers: list[str], cells: list[str]) -> dict[str, Any]:
        extras = {
            "pattern": _VESSEL_PATTERNS[1:]
            * all(_ON_BOARD.match(cell) for cell in cells if not is_nothing(cell)),
            "words": dict.fromkeys((cell for cell in sorted(set(cells)) if cell and is_nothing(cell)), ""),
        }
        return {"header": headers} | {key: value for key, value in extras.items() if value}

    if "vessel" in export.places and filled(cells := _cells(file, "vessel")):
        by_voyage = "voyage" in export.places and len(
            set(zip(cells, _cells(file, "voyage"), strict=True))
        ) > len(set(cells))
        return {
            "vessel": column([export.header(name) for name in ("vessel", "voyage")[: 1 + by_voyage]], cells)
        }
    routes: dict[str, list[Route]] = defaultdict(list)
    for route in file.routes:
        routes[f"{route.direction}_vessel"].append(route)
    if set(routes) <= set(export.places):
        own = {name: [route.cells[export.places[name]] for route in routes[name]] for name in routes}
        if all(map(filled, own.values())):
            return {name: column([export.header(name)], cells) for name, cells in own.items()}
    if all(isinstance(file.columns.get(end), dict) and end in export.places for end in ("from", "to")):
        ends = [
            route.cells[export.places["from" if route.direction == "inbound" else "to"]]
            for route in file.routes
        ]
        if filled([end if _ON_BOARD.match(end) else "" for end in ends]):
            shapes = _VESSEL_PATTERNS[: 1 + any(end.count("-") < 2 for end in ends)]
            return {end: file.columns[end] | {"pattern": [*file.patterns, *shapes]} for end in ("from", "to")}
    return {}


def _take_bays(files: list[RouteFinder], remarks: Remarks) -> int:
    bays: set[str] = set()
    columns = {}
    for file in files:
        if name := _bay_column(file.export):
            columns[file] = file.export.header(name)
        bays.update(_cells(file, name) if name else (route.parts.get("bay", "") for route in file.routes))
    bays.discard("")
    if not all(bay.isdecimal() and 1 <= int(bay[:9]) <= _MOST_BAYS for bay in bays):
        remarks.left_out.append(
            f"the bays, as not all of the {counted(len(bays), 'value')} are from 1 to {_MOST_BAYS}"
        )
        return 1
    for file, header in columns.items():
        file.columns["bay"] = header
    return max(map(int, bays), default=1)


def _bay_column(export: Export) -> str | None:
    """A bare `Bay` is more often the ship's, unless it follows the block."""
    places = export.places
    if "yard_bay" in places:
        return "yard_bay"
    follows = "bay" in places and places["bay"] - 1 == places.get("yard_crane")
    return "bay" if follows or ("bay" in places and "bay" in export.answers.columns) else None


def _trucks(files: list[RouteFinder]) -> int | None:
    by_hour: Mapping[Any, set[str]] = defaultdict(set)
    for file in files:
        if "truck" not in file.export.places or "time" not in file.columns:
            return None
        trucks, times = _cells(file, "truck"), _cells(file, "time")
        if 10 * sum(map(is_nothing, trucks)) > len(trucks):
            return None
        parsed = {text: stamps.parse(text) for text in set(times)}
        for truck, text in zip(trucks, times, strict=True):
            if (stamp := parsed[text]) and stamp.days and not is_nothing(truck):
                by_hour[stamp.days, (stamp.clock_s or 0) // 3600].add(truck)
    most = max(map(len, by_hour.values()), default=0)
    return most if most > 1 else None
