"""The job files of a draft: beside each move's route, its name, order, vessel and bay."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from terminal_env.errors import counted
from terminal_env.spreadsheets.cells import folded, is_nothing, plain, uncounted
from terminal_env.spreadsheets.sources import FIELDS, MOVE_TIMES
from train.analysis.drafting.answers import Remarks
from train.analysis.drafting.extracts import without_extracts
from train.analysis.drafting.job_order import take_order
from train.analysis.drafting.move_file import MoveFile
from train.analysis.drafting.survey import Export
from train.analysis.drafting.trucks import fleet_size, take_trucks
from train.analysis.drafting.twins import has_the_yards_times, take_twins
from train.analysis.drafting.vessels import take_vessels

_MOST_BAYS = 200


@dataclass(frozen=True)
class Work:
    files: list[MoveFile]
    quays: list[str]
    blocks: list[str]
    patterns: list[str]
    bays: int  # 1 if the files give none
    trucks: int | None  # the most that the files name within one hour

    @property
    def kinds(self) -> dict[str, str]:
        """By folded name. A name on both sides counts as a quay crane's."""
        return dict.fromkeys(map(folded, self.blocks), "yard") | dict.fromkeys(
            map(folded, self.quays), "quay"
        )


def describe_work(files: list[MoveFile], remarks: Remarks) -> Work:
    trucks = {file: take_trucks(file) for file in files}
    files = without_extracts(files, [file for file in files if any(trucks[file])], remarks)
    timed = take_order(files, remarks)
    take_twins(files, any(any(trucks[file]) for file in files))
    _take_names(files, timed, remarks)
    take_vessels(files, remarks)
    bays = _take_bays(files, remarks)
    for file in files:
        _take_other_columns(file, timed)
        _hide_namesakes(file, timed, bays)
        _say_what_was_found(file)
        if file.export.dropped:
            file.drop({header: list(words) for header, words in file.export.dropped.items()})
        remarks.extend(file.remarks)
    routes = [route for file in files for route in file.routes]
    return Work(
        files,
        _distinct(route.quay for route in routes),
        _distinct(block for route in routes for block in route.blocks),
        next((file.patterns for file in files if file.patterns), []),
        bays,
        fleet_size(trucks, max(len(file.routes) for file in files)),
    )


def _take_other_columns(file: MoveFile, timed: bool) -> None:
    export = file.export
    for name in ("quay_s", "yard_s", "boxes"):
        is_meant = export.has(name) and (
            name in export.answers.columns or plain(export.header(name)) == plain(name)
        )
        if is_meant or (export.has(name) and not timed):
            file.columns[name] = file.column(name)
    for name in file.columns.keys() & export.filled_down:
        header = export.header(name)
        file.columns[name] = {"header": [header], "fill_down": True}
        file.remarks.guessed.append(f"{export.name}: an empty cell under {header!r} repeats the one above")


def _hide_namesakes(file: MoveFile, timed: bool, bays: int) -> None:
    """The reader would take an unused column that is headed like a field. An empty value stops that."""
    harmless = {"from", "to", "truck", "size", "stowage", *MOVE_TIMES}
    if bays == 1:
        harmless.add("bay")
    if not timed:
        harmless.add("vessel")
    headers = set(map(plain, file.export.table.header))
    for name in FIELDS["jobs"]:
        if plain(name) in headers and name not in (*file.columns, *file.source, *harmless):
            file.source[name] = ""


def _say_what_was_found(file: MoveFile) -> None:
    export = file.export
    for name in sorted(file.columns.keys() & export.fields):
        if uncounted(header := export.header(name)) != header and name not in export.answers.columns:
            file.remarks.questions.append(
                f"{export.name}: is the first column headed {uncounted(header)!r} the {name}? "
                f"For the second, draft again with --column '{name}={uncounted(header)}#2'"
            )
    headers = (f"{name} = {' + '.join(map(repr, each['header']))}" for name, each in file.columns.items())
    file.remarks.found.append(f"{export.name}: moves, with {', '.join(headers)}")
    if has_the_yards_times(file):
        file.remarks.guessed.append(
            f"{export.name}: that the quay cranes kept the pace of {export.header('time')!r}, which is when "
            "a load left the yard, as no row has the quay crane's own time"
        )
    if file.patterns and not export.answers.slot:
        route = next((route for route in file.routes if "bay" in route.parts), file.routes[0])
        parts = " and ".join(f"{part} {text}" for part, text in route.parts.items())
        file.remarks.guessed.append(
            f"{export.name}: that {route.code} is {parts}; if not, draft again with a --slot "
            f"other than '{file.patterns[0]}'"
        )


def _distinct(names: Iterable[str]) -> list[str]:
    """The commonest spelling of each."""
    spellings: dict[str, str] = {}
    for name, _ in Counter(names).most_common():
        spellings.setdefault(folded(name), str(name))
    return list(spellings.values())


def _take_names(files: list[MoveFile], timed: bool, remarks: Remarks) -> None:
    named = [file for file in files if "job" in file.export.fields]
    visits = [
        (route.cells[file.export.fields["job"]], route.direction) for file in named for route in file.routes
    ]
    if not timed and (len(set(visits)) < len(visits) or any(is_nothing(name) for name, _ in visits)):
        header = named[0].export.header("job")
        remarks.left_out.append(
            f"column {header!r}, which has gaps or repeats; jobs are named after their rows"
        )
        return
    for file in named:
        # Placeholders, such as one name for all empty boxes, would pass for repeated rows.
        cells = file.cells("job")
        if not timed or 4 * len(set(cells)) >= len(cells):
            file.columns["job"] = file.column("job")


def _take_bays(files: list[MoveFile], remarks: Remarks) -> int:
    bays: set[str] = set()
    columns = {}
    for file in files:
        if name := _bay_column(file.export):
            columns[file] = file.column(name)
        bays.update(file.cells(name) if name else (route.parts.get("bay", "") for route in file.routes))
    bays = {bay for bay in bays if not is_nothing(bay)}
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
    if export.has("yard_bay"):
        return "yard_bay"
    follows = export.has("bay") and export.fields["bay"] - 1 == export.fields.get("yard_crane")
    return "bay" if follows or (export.has("bay") and "bay" in export.answers.columns) else None
