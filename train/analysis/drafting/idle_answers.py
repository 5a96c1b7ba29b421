"""Warning of an option of `init` that changes nothing. A script may give it for all its files."""

import codecs
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from terminal_env.errors import InputWarning, listed
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.cells import folded, header_places
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import FIELDS, MOVE_TIMES
from train.analysis.drafting.answers import Answers
from train.analysis.drafting.move_file import MoveFile
from train.analysis.drafting.survey import Export

_TRUCKS = ("truck", "inbound_truck", "outbound_truck")
_NEEDS_A_TIME = "it counts only beside each move's time, with its date; name that with --column 'time=HEADER'"
_NEEDS_TWINS = "it only serves to find twin lifts, which needs each move's time and size, and no --no-twins"
_NEEDS_NO_ENDS = "the columns of the quay crane, the block and the direction already tell each move's ends"
_NEEDS_VESSELS = (
    "a vessel is read from one column, or from one for each direction, which most moves must fill"
)
# Why a field's column may go unread.
_WHY_UNREAD = {
    **dict.fromkeys(MOVE_TIMES, _NEEDS_A_TIME),
    **dict.fromkeys(("size", "stowage"), _NEEDS_TWINS),
    **dict.fromkeys(("from", "to"), _NEEDS_NO_ENDS),
    **dict.fromkeys(("vessel", "inbound_vessel", "outbound_vessel"), _NEEDS_VESSELS),
    **dict.fromkeys(FIELDS["cranes"], "no file lists the cranes' positions; that needs both x_m and y_m"),
    "time": "every file needs a time, and --column sequence must not replace it",
    "sequence": "every file needs one, with no gaps and no repeats on a crane",
    "job": "its names have gaps or repeats",
    "bay": "not all of its cells are the number of a bay",
}


def refuse_unknown_headers(exports: Sequence[Export], answers: Answers) -> None:
    for name, header in answers.columns.items():
        if not any(header_places(export.table.header, header) for export in exports):
            raise exports[0].ask(f"--column {name}: no file has a column {header!r}")


def warn_of_idle_answers(
    answers: Answers,
    exports: Sequence[Export],
    files: Sequence[MoveFile],
    keys: Mapping[str, Any],
    reading: Reading,
) -> None:
    """`files` and `keys` are what the draft made of the exports, and `reading` is how it reads them."""
    idle = [
        *_of_directions(answers, files),
        *_of_columns(answers, exports, files, keys),
        *_of_moves(answers, files),
        *_of_dates(answers, files, reading),
        *_of_the_encoding(answers, exports),
    ]
    for flag, why in idle:
        warnings.warn(f"{flag} has no effect, as {why}", InputWarning, stacklevel=1)


def _of_directions(answers: Answers, files: Sequence[MoveFile]) -> Iterator[tuple[str, str]]:
    """A direction that a file's moves all have is no mistake."""
    directions = [{route.direction for route in file.routes} for file in files]
    if answers.direction and {answers.direction} not in directions:
        why = "the moves show their own directions" if files else "no file lists moves"
        yield f"--direction {answers.direction}", f"{why}; leave it out"
    kinds = {
        kind for file in files if "direction" in file.columns for kind in file.export.values("direction")
    }
    for word in answers.words:
        if folded(word) not in map(folded, kinds):
            others = f"the kinds are {listed(map(repr, sorted(kinds)), 12)}"
            cure = others if kinds else "name their column with --column 'direction=HEADER'"
            yield f"--word {word!r}", f"no move is of that kind; {cure}"


def _of_columns(
    answers: Answers, exports: Sequence[Export], files: Sequence[MoveFile], keys: Mapping[str, Any]
) -> Iterator[tuple[str, str]]:
    for name in answers.columns:
        if name in FIELDS["cranes"]:
            is_read = "cranes" in keys and any(each.kind == "places" and each.has(name) for each in exports)
        else:
            is_read = any(_reads(file, name) for file in files)
            is_read |= name == "vessel" and "vessels" in keys
        if not is_read:
            why = _WHY_UNREAD.get(name, "no move that is used takes anything from that column")
            yield f"--column {name}", f"{why}. Correct that, or leave it out"


def _reads(file: MoveFile, name: str) -> bool:
    """Whether the column that the user named is read, if only under a field that stands in for that one."""
    places = header_places(file.export.table.header, file.export.answers.columns[name])
    if not places:
        return False
    stand_ins = {name, name.removeprefix("inbound_").removeprefix("outbound_")}
    stand_ins |= {f"inbound_{name}", f"outbound_{name}"}
    if name in MOVE_TIMES:
        stand_ins |= {"time", "put_time", "sequence"}
    headers = [each for field in stand_ins & file.columns.keys() for each in file.columns[field]["header"]]
    return file.export.header_at(places[0]) in headers


def _of_moves(answers: Answers, files: Sequence[MoveFile]) -> Iterator[tuple[str, str]]:
    if answers.slot and not any(answers.slot in file.patterns for file in files):
        yield "--slot", "no column of blocks or slots is read; name one with --column 'yard_crane=HEADER'"
    entries = [file.columns[name] for file in files for name in _TRUCKS if name in file.columns]
    ignored = {folded(word) for entry in entries for word in entry.get("words", ())}
    for name in answers.not_trucks:
        if folded(name) not in ignored:
            yield f"--not-a-truck {name!r}", "no move names that truck; correct it, or leave it out"
    if not answers.twins and not (files and all(file.timed for file in files)):
        yield "--no-twins", "twin lifts are only looked for among moves that have times; leave it out"


def _of_dates(answers: Answers, files: Sequence[MoveFile], reading: Reading) -> Iterator[tuple[str, str]]:
    if not (answers.dates or answers.timezone) or reading.start:
        return
    for file in files:
        if "sequence" in file.columns:
            (place, *_) = header_places(file.export.table.header, file.columns["sequence"]["header"][0])
            if any(stamps.parse(route.cells[place]) for route in file.routes[:100]):
                return
    why = "no column of dates and times is read; name one with --column 'time=HEADER', or leave it out"
    if answers.dates:
        yield "--dates", why
    if answers.timezone:
        yield "--timezone", why


def _of_the_encoding(answers: Answers, exports: Sequence[Export]) -> Iterator[tuple[str, str]]:
    if not answers.encoding:
        return
    used = {export.table.sheet.encoding for export in exports} - {""}
    if _family(answers.encoding) not in map(_family, used):
        why = f"the text is marked as {listed(sorted(used))}" if used else "a workbook knows its own"
        yield "--encoding", f"{why}; leave it out"


def _family(encoding: str) -> str:
    """One name for all spellings of an encoding, with or without a byte-order mark."""
    return codecs.lookup(encoding).name.removesuffix("-sig").removesuffix("-le").removesuffix("-be")
