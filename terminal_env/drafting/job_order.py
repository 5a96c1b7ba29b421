"""The order of a draft's jobs: by their times, by a sequence, or by their rows."""

import re

from terminal_env.drafting.answers import Remarks
from terminal_env.drafting.move_ends import RouteFinder
from terminal_env.drafting.survey import is_nothing
from terminal_env.drafting.vocabulary import BARE_CLOCK
from terminal_env.errors import listed
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.units import SECONDS, named_unit

_MOST_PLACEHOLDERS = 10
_NO_YEAR = re.compile(
    r"^(000[01]|1753|1899|190[04]|1970|9999)[-/.]|^\d\d?[-/.]\d\d?[-/.](000[01]|1899|1900|1970|9999)"
)


def take_order(files: list[RouteFinder], remarks: Remarks) -> bool:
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
            remarks.questions.append(
                f"{export.name}: are all its moves within one day? "
                f"The times under {headers[0]!r} have no date"
            )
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
    return bool(_NO_YEAR.search(cell)) or not re.search(r"\d", cell)
