"""Whether each row of an export is a discharge, a load or neither."""

import re
from collections import Counter
from functools import partial
from pathlib import Path

from terminal_env.errors import listed
from terminal_env.scenario_files.quay_moves import EITHER, SPELLINGS
from terminal_env.spreadsheets.cells import cell_at, plain
from train.analysis.drafting.move_file import DirectionOf, MoveFile
from train.analysis.drafting.positions import N4_POSITION, direction_between
from train.analysis.drafting.survey import Export
from train.analysis.drafting.vocabulary import MOVES, OTHER_MOVES, TRANSSHIPPED
from train.analysis.drafting.writing import column_entry

_IN_NAMES = {
    "inbound": r"disch|dsch|unload|import|inbound|卸|양하",
    "outbound": r"(?<![a-z])load|outbound|装船|적하",
}


def take_directions(file: MoveFile) -> None:
    """If the rows show their directions, only the discharges and loads stay."""
    file.direction_of = _by_column(file) or _by_positions(file)
    if file.direction_of:
        file.rows = list(filter(file.direction_of, file.rows))


def _by_column(file: MoveFile) -> DirectionOf | None:
    export = file.export
    if not export.has("direction"):
        return None
    column, header = export.fields["direction"], export.header("direction")
    words = sorted(set(export.values("direction")))
    meanings = {word: meaning for word in words if (meaning := export.direction_of(word))}
    others = [word for word in words if word not in meanings]
    # Categories tell no direction, as a transshipped box goes either way.
    are_categories = any(map(TRANSSHIPPED.search, others)) and MOVES.keys().isdisjoint(map(plain, meanings))
    if are_categories and (export.has("from", "to") or export.answers.direction or _in_name(export)):
        return None
    unclear = {word for word in others if word and not OTHER_MOVES.search(word)}
    if _has_positions(file):
        open_words = set(others) if _ends_below_the_crane(file, meanings) else unclear
        rows = [cells for cells in file.rows if cells[column] in open_words]
        meanings |= {cells[column]: EITHER for cells in rows if _between_positions(file, cells)}
        unclear -= meanings.keys() | _words_settled_by_positions(file, rows)
    cure = "--word 'WORD=inbound' or --word 'WORD=outbound'"
    if not meanings:
        raise export.ask(f"what do {listed(map(repr, others))} under {header!r} mean? Add {cure}")
    if unclear:
        file.remarks.questions.append(
            f"{export.name}: is any of {listed(map(repr, sorted(unclear)))} under {header!r} a move "
            f"between ship and yard? They are left out; to take one, draft again with {cure}"
        )
    # The reader also meets the rows that hold no move at all, such as a line of units.
    if any(
        cell_at(cells, column) not in meanings
        for _, cells in export.table.rows
        if cells != export.table.header
    ):
        file.source["keep"] = {header: list(meanings)}
    own_words = {word: meaning for word, meaning in meanings.items() if SPELLINGS.get(plain(word)) != meaning}
    file.columns["direction"] = column_entry(header, words=own_words)

    def direction_of(cells: list[str]) -> str:
        meaning = meanings.get(cells[column], "")
        return _between_positions(file, cells) if meaning == EITHER else meaning

    return direction_of


def _ends_below_the_crane(file: MoveFile, meanings: dict[str, str]) -> bool:
    """Whether most discharges and loads are only the crane's leg, so that yard moves must be the truck's."""
    moves = [cells for cells in file.rows if cells[file.export.fields["direction"]] in meanings]
    return 2 * sum(not _between_positions(file, cells) for cells in moves) > len(moves)


def _words_settled_by_positions(file: MoveFile, rows: list[list[str]]) -> set[str]:
    """The move kinds that need no question, as most of their rows have an N4 position at both ends."""
    kind, start, end = (file.export.fields[name] for name in ("direction", "from", "to"))
    counts = Counter(cells[kind] for cells in rows)
    placed = Counter(
        row[kind] for row in rows if N4_POSITION.match(row[start]) and N4_POSITION.match(row[end])
    )
    return {word for word in counts if placed[word] > counts[word] / 2}


def _by_positions(file: MoveFile) -> DirectionOf | None:
    """With no column of quay cranes, the direction must be known first: it tells which machine is one."""
    if file.export.has("quay_crane") or not (file.export.has_any("fetch", "put") and _has_positions(file)):
        return None
    direction_of = partial(_between_positions, file)
    if not any(map(direction_of, file.rows)):
        return None
    file.source["direction"] = EITHER
    return direction_of


def _has_positions(file: MoveFile) -> bool:
    user_named_blocks = "yard_crane" in file.export.answers.columns
    return file.export.has("from", "to") and file.has_n4_codes(("from", "to")) and not user_named_blocks


def _between_positions(file: MoveFile, cells: list[str]) -> str:
    """The direction that the row's positions show. Empty if it is no move between quay and yard."""
    fields = file.export.fields
    return direction_between(cells[fields["from"]], cells[fields["to"]], file.listed_cranes) or ""


def _in_name(export: Export) -> str | None:
    """The direction that the sheet's name tells, or else the file's."""
    for name in (export.table.sheet.title, Path(export.name).name):
        hinted = [direction for direction, words in _IN_NAMES.items() if re.search(words, name.lower())]
        if len(hinted) == 1:
            return hinted[0]
    return None


def take_one_direction(file: MoveFile) -> None:
    export = file.export
    direction = export.answers.direction or _in_name(export)
    if direction is None:
        raise export.ask(
            "are these moves discharges or loads? Add --direction inbound or --direction outbound, "
            "or if a column says so, --column 'direction=HEADER'"
        )
    if not export.answers.direction:
        file.remarks.guessed.append(f"{export.name}: all its moves are {direction}, from its name")
    file.source["direction"] = direction
    file.direction_of = lambda _: direction
