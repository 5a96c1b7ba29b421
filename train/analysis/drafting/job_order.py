"""The order of a draft's jobs: by their times, by a sequence, or by their rows."""

import re
from typing import Any

from terminal_env.errors import listed
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.cells import is_nothing, plain
from terminal_env.spreadsheets.numbers import is_number
from terminal_env.spreadsheets.units import SECONDS, named_unit
from train.analysis.drafting.answers import Remarks
from train.analysis.drafting.move_file import MoveFile
from train.analysis.drafting.positions import N4_YARD
from train.analysis.drafting.vocabulary import BARE_CLOCK
from train.analysis.drafting.writing import column_entry

_MOST_PLACEHOLDERS = 10
_QUAYS_OWN = re.compile(r"qc|sts|quay|crane")  # in the header of a time
_NO_YEAR = re.compile(
    r"^(000[01]|1753|1899|190[04]|1970|9999)[-/.]|^\d\d?[-/.]\d\d?[-/.](000[01]|1899|1900|1970|9999)"
)


def take_order(files: list[MoveFile], remarks: Remarks) -> bool:
    """Returns whether the order is one of times."""
    exports = [file.export for file in files]
    for file in files:
        _take_lone_fetch(file)
    if all("time" in export.fields for export in exports) and not exports[0].answers.columns.get("sequence"):
        for file in files:
            _take_times(file)
        return True
    if all("sequence" in export.fields for export in exports):
        quays = [route.quay for file in files for route in file.routes]
        labels = [label for file in files for label in file.cells("sequence")]
        dated = all(stamp and stamp.sure for stamp in map(stamps.parse, labels[:100]))
        unique_on_each_crane = len(set(zip(quays, labels, strict=True))) == len(labels)
        if all(labels) and (dated or unique_on_each_crane):
            for file in files:
                _take_stamps(file, "sequence", "sequence")
            return dated
        header = exports[0].header("sequence")
        remarks.left_out.append(f"column {header!r}, which has gaps or repeats on a crane")
    elif all(export.has_any("stamp", "time") for export in exports):
        names = ["time" if "time" in export.fields else "stamp" for export in exports]
        if not any(any(map(is_nothing, file.cells(name))) for file, name in zip(files, names, strict=True)):
            for file, name in zip(files, names, strict=True):
                _take_stamps(file, "sequence", name)
            example = names.index("stamp") if "stamp" in names else 0
            header = exports[example].header(names[example])
            remarks.questions.append(
                f"is {header!r} when each quay move ended? It only gives the order now; "
                f"to fit the cranes' times to it, draft again with --column 'time={header}'"
            )
            return True
    for export in exports:
        if "time" in export.fields and not export.answers.columns.get("sequence"):
            untimed = listed(each.name for each in exports if "time" not in each.fields)
            remarks.questions.append(
                f"{export.name}: its times are not used, as there are none in {untimed}; "
                "name their column with --column 'time=HEADER', or draft without those"
            )
    order = "that of the rows, file after file" if len(files) > 1 else "that of the rows"
    remarks.guessed.append(f"the order of work: {order}")
    return False


def _take_lone_fetch(file: MoveFile) -> None:
    """With no other time, the fetch is the quay's for discharges. For loads it can only give an order."""
    fields = file.export.fields
    if "time" in fields and fields["time"] in map(fields.get, ("inbound_time", "outbound_time")):
        own = {fields.get(f"{route.direction}_time") for route in file.routes}
        if own == {None}:  # such as the time at which each load had come off another vessel
            del fields["time"]
        elif fields["time"] not in own:
            fields["time"] = min(each for each in own if each is not None)
    if "fetch_time" in fields and "time" not in fields:
        discharges = all(route.direction == "inbound" for route in file.routes)
        fields["time" if discharges else "stamp"] = fields.pop("fetch_time")


def _take_times(file: MoveFile) -> None:
    """A move is completed when its box is put down: by the quay crane for a load, but not for a discharge."""
    export = file.export
    told, header = export.answers.columns, export.header("time")
    is_quays = ("time" in told or _QUAYS_OWN.search(plain(header))) and "fetch_time" not in told
    put = "put_time" if "put_time" in told and "put_time" in export.fields else "time"
    own = _take_times_by_direction(file)
    if export.fields["time"] in {export.fields[name] for name in own}:  # no column has the time of every move
        _take_yard_times(file)
        return
    if "inbound_time" in own and not (is_quays or export.has("fetch_time")) and _is_dated(file, put):
        file.columns["put_time"] = _sparse_times(file, put)
        return
    dated = _is_dated(file, "fetch_time") and _is_dated(file, put)
    undated = _has_no_date(file, "fetch_time") and _has_no_date(file, put)
    if not is_quays and (dated or undated):
        if undated:
            file.remarks.questions.append(_within_one_day(export.name, header))
        file.columns["fetch_time"] = _sparse_times(file, "fetch_time")
        file.columns["put_time"] = _sparse_times(file, put)
        if "yard_time" in told and _is_dated(file, "yard_time"):
            file.columns["yard_time"] = _sparse_times(file, "yard_time")
        return
    _take_stamps(file, "time", "time")
    if _is_dated(file, "yard_time") and _is_dated(file, "time"):
        file.columns["yard_time"] = _sparse_times(file, "yard_time")
    put_in_yard = any(route.direction == "inbound" and N4_YARD.match(route.code) for route in file.routes)
    if not is_quays and "inbound_time" not in own and (put_in_yard or "fetch_time" in export.fields):
        file.remarks.questions.append(
            f"{export.name}: is {header!r} when a discharge left the quay crane? In Navis N4 it is the "
            "put-down in the yard, which gives a wrong order and stops that never were. Export "
            "'Time of Fetch' too, with its date, or name it with --column 'fetch_time=HEADER'"
        )


def _take_times_by_direction(file: MoveFile) -> list[str]:
    """Columns such as N4's Time of Discharge are the quay's time for one direction. Returns their fields."""
    export, taken = file.export, []
    told = export.answers.columns
    for direction in sorted({route.direction for route in file.routes}):
        name = f"{direction}_time"
        if not export.has(name) or ("time" in told and name not in told):
            continue
        is_only_time = export.fields["time"] in map(export.fields.get, ("inbound_time", "outbound_time"))
        if is_only_time and not _is_dated(file, name):
            _take_stamps(file, name, name)
        elif is_only_time or _is_dated(file, name) == _is_dated(file, "time"):
            file.columns[name] = _sparse_times(file, name)
        else:
            continue
        taken.append(name)
    return taken


def _take_yard_times(file: MoveFile) -> None:
    for name in ("fetch_time", "yard_time"):
        if _is_dated(file, name):
            file.columns[name] = _sparse_times(file, name)


def _is_dated(file: MoveFile, name: str) -> bool:
    """Whether the column is there, and its cells need no other column for their date."""
    if name not in file.export.fields:
        return False
    longest = max(file.export.values(name), key=len)
    stamp = stamps.parse(longest)
    return bool(stamp.days) if stamp else bool(longest) and not BARE_CLOCK.fullmatch(longest)


def _has_no_date(file: MoveFile, name: str) -> bool:
    """Whether the column holds times of day, and no other column holds their dates."""
    export = file.export
    if name not in export.fields or _is_dated(file, name) or "date" in export.fields:
        return False
    return ":" in max(export.values(name), key=len) and export.date_place(export.fields[name]) is None


def _within_one_day(label: str, header: str) -> str:
    return f"{label}: are all its moves within one day? The times under {header!r} have no date"


def _sparse_times(file: MoveFile, name: str) -> dict[str, Any]:
    """A column of times in which an empty cell or a placeholder does not cost the row."""
    export = file.export
    written = set(filter(None, export.values(name)))
    blanks = sorted(
        cell for cell in written if _is_placeholder(cell) or not (is_number(cell) or stamps.parse(cell))
    )
    return column_entry(export.header(name), blanks=blanks[:_MOST_PLACEHOLDERS], dates=export.answers.dates)


def _take_stamps(file: MoveFile, field: str, name: str) -> None:
    export, cells = file.export, file.cells(name)
    headers = [export.header(name)]
    longest, place = max(cells, key=len), export.fields[name]
    stamp = stamps.parse(longest)
    bare = name.endswith("time") and BARE_CLOCK.fullmatch(longest) and not named_unit(headers[0], SECONDS)
    if bare or (stamp and not stamp.days):
        if (date := export.fields.get("date", export.date_place(place))) is not None:
            headers.insert(0, export.header_at(date))
            if undated := sorted(filter(is_nothing, {cells[date] for cells in export.rows})):
                file.drop({headers[0]: undated})
        elif ":" in longest:
            file.remarks.questions.append(_within_one_day(export.name, headers[0]))
    written = set(export.values(name))
    blanks = sorted(filter(is_nothing, written))
    if field == "time" and len(headers) == 1:
        odd = sorted(filter(_is_placeholder, written - {*blanks}))
        if len(odd) <= _MOST_PLACEHOLDERS and 2 * len(odd) < len(written):
            blanks += odd
    if field.endswith("bound_time"):  # the rows of the other direction leave it empty
        file.columns[field] = column_entry(*headers, blanks=blanks, dates=export.answers.dates)
        return
    if blanks:
        file.drop({export.header(name): blanks})
    file.columns[field] = column_entry(*headers, dates=export.answers.dates)


def _is_placeholder(cell: str) -> bool:
    """What databases write for no time, such as 1900-01-01 or 0000-00-00, or a word."""
    return is_nothing(cell) or bool(_NO_YEAR.search(cell)) or not re.search(r"\d", cell)
