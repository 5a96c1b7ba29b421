"""What a draft names so that reading finds the twin lifts: the trucks, the sizes, the places on board."""

from collections.abc import Sequence

from terminal_env.scenario_files.boxes import length_ft, stowage
from train.analysis.drafting.move_file import MoveFile
from train.analysis.drafting.positions import is_below_a_quay_crane
from train.analysis.drafting.vocabulary import QUAY, TEU
from train.analysis.drafting.writing import column_entry


def take_twins(files: Sequence[MoveFile], has_trucks: bool) -> None:
    """Only a history shows them."""
    if not all(file.timed and file.export.answers.twins for file in files):
        return
    sized = [file for file in files if _take_sizes(file)]
    for file in sized:
        if (has_the_yards_times(file) or "stowage" in file.export.answers.columns) and _take_stowage(file):
            file.remarks.guessed.append(
                f"{file.export.name}: that two 20-foot boxes shared a truck if they left within five minutes "
                "for one 40-foot place on board; if not, draft again with --no-twins"
            )
    if has_trucks or sized:
        for file in files:
            file.source["twins"] = True


def _take_sizes(file: MoveFile) -> bool:
    export = file.export
    if not export.has("size"):
        return False
    cells = set(file.cells("size"))
    words = (
        {cell: TEU[cell] for cell in sorted(cells & TEU.keys())}
        if export.counts_teu(export.fields["size"])
        else {}
    )
    if not (words or any(map(length_ft, cells))):
        return False
    file.columns["size"] = column_entry(export.header("size"), words=words)
    return True


def _take_stowage(file: MoveFile) -> bool:
    if not (file.export.has("stowage") and any(map(stowage, file.cells("stowage")))):
        return False
    file.columns["stowage"] = column_entry(file.export.header("stowage"))
    return True


def has_the_yards_times(file: MoveFile) -> bool:
    """Whether most rows are loads that end below the quay crane, and that no quay crane put down.

    Such a row is completed when the yard crane has put its box on the truck, so twins come one by one.
    """
    export = file.export
    if not (file.timed and export.has("to")) or file.columns.keys() & {"fetch_time", "outbound_time"}:
        return False
    if export.has("put") and any(map(QUAY.match, set(file.cells("put")))):
        return False
    return 2 * sum(map(is_below_a_quay_crane, file.cells("to"))) > len(file.routes)
