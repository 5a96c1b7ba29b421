"""A workbook often holds the same moves twice: sorted, shortened, or with other columns."""

from collections.abc import Collection

from terminal_env.errors import counted
from terminal_env.spreadsheets.tables import file_and_sheet
from train.analysis.drafting.answers import Remarks
from train.analysis.drafting.move_file import MoveFile
from train.analysis.drafting.vocabulary import CONTAINER

Boxes = dict[tuple[str, str, str], str]  # the time, by the box, its direction and its quay crane

_SHARED = 0.9  # of its boxes, for a sheet to be a copy of another
_SLOT_BONUS = 0.1  # of two sheets that are about as long, the one with slots wins over one with lanes
_NEEDED_IN_ALL = ("time", "fetch_time", "vessel", "inbound_vessel", "outbound_vessel")


def without_extracts(
    files: list[MoveFile], with_trucks: Collection[MoveFile], remarks: Remarks
) -> list[MoveFile]:
    """A copy stays, after the others, only if it adds boxes or trucks and reading can match its rows."""
    if len(files) == 1:
        return files
    kept: dict[MoveFile, Boxes] = {}
    supplements = []
    timed = all(file.export.has("time") and "sequence" not in file.export.answers.columns for file in files)
    for file in sorted(files, key=_rank):
        boxes, path = _boxes(file), file_and_sheet(file.export.name)[0]
        others = (other for other in kept if file_and_sheet(other.export.name)[0] == path)
        holding = (other for other in others if len(boxes.keys() & kept[other]) >= _SHARED * len(boxes))
        whole = next(holding, None)
        if whole is None or 2 * len(boxes) <= len(file.routes):
            kept[file] = boxes
            continue
        own = boxes.keys() - kept[whole].keys()
        adds = own or (file in with_trucks and whole not in with_trucks)
        alike = all((name in file.export.fields) == (name in whole.export.fields) for name in _NEEDED_IN_ALL)
        same_times = timed and all(kept[whole].get(box, time) == time for box, time in boxes.items())
        if adds and alike and same_times:
            supplements.append(file)
            continue
        remarks.left_out.append(f"{file.export.name}, whose boxes are also in {whole.export.name}")
        if own:
            remarks.questions.append(
                f"is {file.export.name} a copy of {whole.export.name}? It is left out, with "
                f"{counted(len(own), 'move')} that only it has; to take it instead, name it with --from"
            )
    return [*(file for file in files if file in kept), *supplements]


def _rank(file: MoveFile) -> tuple[bool, float]:
    slots = sum("." in route.code for route in file.routes)
    return "time" not in file.export.fields, -(len(file.routes) + _SLOT_BONUS * slots)


def _boxes(file: MoveFile) -> Boxes:
    fields = file.export.fields
    if "job" not in fields:
        return {}
    return {
        (box, route.direction, route.quay): route.cells[fields["time"]] if "time" in fields else ""
        for box, route in zip(file.cells("job"), file.routes, strict=True)
        if CONTAINER.fullmatch(box)
    }
