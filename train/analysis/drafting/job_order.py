"""The order of a draft's jobs: by their times, by a sequence, or by their rows."""

import re
from typing import Any

from terminal_env.errors import listed
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.cells import is_nothing, plain
from terminal_env.spreadsheets.numbers import is_number
from terminal_env.spreadsheets.units import SECONDS, named_unit
from train.analysis.drafting.answers import Remarks
from train.analysis.drafting.move_ends import RouteFinder
from train.analysis.drafting.positions import N4_YARD
from train.analysis.drafting.vocabulary import BARE_CLOCK

_MOST_PLACEHOLDERS = 10
_QUAYS_OWN = re.compile(r"qc|sts|quay|crane")  # in the header of a time
_NO_YEAR = re.compile(
    r"^(000[01]|1753|1899|190[04]|1970|9999)[-/.]|^\d\d?[-/.]\d\d?[-/.](000[01]|1899|1900|1970|9999)"
)


def take_order(files: list[RouteFinder], remarks: Remarks) -> bool:
    """Returns whether the order is one of times."""
    exports = [file.export for file in files]
    for file in files:
        _take_lone_fetch(file)
    if all("time" in export.places for export in exports) and not exports[0].answers.columns.get("sequence"):
        for file in files:
            _take_times(file, remarks)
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
        if not any(any(map(is_nothing, file.cells(name))) for file, name in zip(files, names, strict=True)):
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


def _take_lone_fetch(file: RouteFinder) -> None:
    """With no other time, the fetch is the quay's for discharges. For loads it can only give an order."""
    places = file.export.places
    if "fetch_time" in places and "time" not in places:
        discharges = all(route.direction == "inbound" for route in file.routes)
        places["time" if discharges else "stamp"] = places.pop("fetch_time")


def _take_times(file: RouteFinder, remarks: Remarks) -> None:
    """A move is completed when its box is put down: by the quay crane for a load, but not for a discharge."""
    export = file.export
    told, header = export.answers.columns, export.header("time")
    is_quays = ("time" in told or _QUAYS_OWN.search(plain(header))) and "fetch_time" not in told
    put = "put_time" if "put_time" in told and "put_time" in export.places else "time"
    dated = _is_dated(file, "fetch_time") and _is_dated(file, put)
    undated = _has_no_date(file, "fetch_time") and _has_no_date(file, put)
    if not is_quays and (dated or undated):
        remarks.questions += [_within_one_day(export.name, header)] * undated
        file.columns["fetch_time"] = _sparse_times(file, "fetch_time")
        file.columns["put_time"] = _sparse_times(file, put)
        return
    _take_stamps(file, "time", "time", remarks)
    if _is_dated(file, "yard_time") and _is_dated(file, "time"):
        file.columns["yard_time"] = _sparse_times(file, "yard_time")
    put_in_yard = any(route.direction == "inbound" and N4_YARD.match(route.code) for route in file.routes)
    if not is_quays and (put_in_yard or "fetch_time" in export.places):
        remarks.questions.append(
            f"{export.name}: is {header!r} when a discharge left the quay crane? In Navis N4 it is the "
            "put-down in the yard, which gives a wrong order and stops that never were. Export "
            "'Time of Fetch' too, with its date, or name it with --column 'fetch_time=HEADER'"
        )


def _is_dated(file: RouteFinder, name: str) -> bool:
    """Whether the column is there, and its cells need no other column for their date."""
    if name not in file.export.places:
        return False
    longest = max(file.export.values(name), key=len)
    stamp = stamps.parse(longest)
    return bool(stamp.days) if stamp else bool(longest) and not BARE_CLOCK.fullmatch(longest)


def _has_no_date(file: RouteFinder, name: str) -> bool:
    """Whether the column holds times of day, and no other column holds their dates."""
    export = file.export
    if name not in export.places or _is_dated(file, name) or "date" in export.places:
        return False
    return ":" in max(export.values(name), key=len) and export.date_place(export.places[name]) is None


def _within_one_day(label: str, header: str) -> str:
    return f"{label}: are all its moves within one day? The times under {header!r} have no date"


def _sparse_times(file: RouteFinder, name: str) -> dict[str, Any]:
    """A column of times in which an empty cell or a placeholder does not cost the row."""
    export = file.export
    written = set(filter(None, export.values(name)))
    blanks = sorted(
        cell for cell in written if _is_placeholder(cell) or not (is_number(cell) or stamps.parse(cell))
    )
    column = {
        "header": [export.header(name)],
        "words": dict.fromkeys(blanks[:_MOST_PLACEHOLDERS], ""),
        "dates": export.answers.dates,
    }
    return {key: value for key, value in column.items() if value}


def _take_stamps(file: RouteFinder, field: str, name: str, remarks: Remarks) -> None:
    export, cells = file.export, file.cells(name)
    headers = [export.header(name)]
    longest, place = max(cells, key=len), export.places[name]
    stamp = stamps.parse(longest)
    bare = name == "time" and BARE_CLOCK.fullmatch(longest) and not named_unit(headers[0], SECONDS)
    if bare or (stamp and not stamp.days):
        if (date := export.places.get("date", export.date_place(place))) is not None:
            headers.insert(0, export.header_at(date))
            if undated := sorted(filter(is_nothing, {cells[date] for cells in export.rows})):
                file.drop({headers[0]: undated})
        elif ":" in longest:
            remarks.questions.append(_within_one_day(export.name, headers[0]))
    written = set(export.values(name))
    blanks = sorted(filter(is_nothing, written))
    if field == "time" and len(headers) == 1:
        odd = sorted(filter(_is_placeholder, written - {*blanks}))
        blanks += odd if len(odd) <= _MOST_PLACEHOLDERS and 2 * len(odd) < len(written) else []
    if blanks:
        file.drop({export.header(name): blanks})
    file.columns[field] = {"header": headers} | (
        {"dates": export.answers.dates} if export.answers.dates else {}
    )


def _is_placeholder(cell: str) -> bool:
    """What databases write for no time, such as 1900-01-01 or 0000-00-00, or a word."""
    return is_nothing(cell) or bool(_NO_YEAR.search(cell)) or not re.search(r"\d", cell)
