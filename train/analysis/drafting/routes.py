"""Finding in an export each move's direction, quay crane and block, and the rows that are no quay moves."""

import re
from collections.abc import Mapping
from functools import cache

from terminal_env.errors import listed
from terminal_env.spreadsheets.cells import is_nothing, plain
from terminal_env.spreadsheets.patterns import splitter
from train.analysis.drafting.directions import take_directions, take_one_direction
from train.analysis.drafting.move_ends import routes_by_ends
from train.analysis.drafting.move_file import DirectionOf, MoveFile, Route
from train.analysis.drafting.quay_cranes import ask_for_quay_cranes, take_quay_cranes
from train.analysis.drafting.slots import file_patterns
from train.analysis.drafting.survey import Export, in_words
from train.analysis.drafting.vocabulary import LOOSE_HEADERS
from train.analysis.drafting.writing import column_entry

_MOST_LOST = 0.02  # the share of quay moves that may give no job without a question
_ALTERNATIVE = re.compile(r"alt(ernat\w+)?(yard)?(block|crane)\d*|(yard)?block(alt\w*)?[2-9]")


def find_routes(export: Export, known: Mapping[str, str | None]) -> MoveFile:
    file = MoveFile(export, known)
    take_directions(file)
    moves = file.rows
    take_quay_cranes(file)
    file.routes = _routes(file)
    if "direction" in file.columns or file.columns.keys().isdisjoint(("from", "to")):
        _ask_of_lost(file, moves)
    elif "quay_crane" in file.columns:
        _ask_of_lost(file, file.rows)
    return file


def _routes(file: MoveFile) -> list[Route]:
    """A column of blocks goes before the moves' ends, unless those hold slots and the user named none."""
    export = file.export
    pairs = [pair for pair in (("from", "to"), ("fetch", "put")) if export.has_any(*pair)]
    has_all_columns = file.crane_column is not None and file.direction_of and export.has("yard_crane")
    ends_tell_more = pairs and "yard_crane" not in export.answers.columns and file.has_n4_codes(pairs[0])
    if ends_tell_more or not has_all_columns:
        for start, end in pairs:
            if routes := routes_by_ends(file, start, end):
                return routes
    if file.crane_column is None:
        raise ask_for_quay_cranes(file)
    if file.direction_of is None:
        take_one_direction(file)
        return _routes(file)
    if export.has("yard_crane"):
        return _by_block_column(file, file.direction_of)
    if not file.rows or "outbound" in map(file.direction_of, file.rows):
        raise export.ask(
            "which column has the block or slot? Add --column 'yard_crane=HEADER'. If none has, export the "
            "moves again with one, as a truck must know where to fetch a load"
        )
    return _to_invented_blocks(file)


def _to_invented_blocks(file: MoveFile) -> list[Route]:
    cranes = set(map(file.quay_crane, file.rows))
    blocks = tuple(f"YC{at + 1}" for at in range(2 * len(cranes)))
    file.source["yard_crane"] = "|".join(blocks)
    file.remarks.guessed.append(
        f"{file.export.name}: it names no blocks, so any of {len(blocks)} takes a box"
    )
    return [Route(cells, "inbound", file.quay_crane(cells), blocks) for cells in file.rows]


def _by_block_column(file: MoveFile, direction_of: DirectionOf) -> list[Route]:
    export = file.export
    first, headers = export.fields["yard_crane"], export.table.header
    alternatives = [at for at, cell in enumerate(headers) if _ALTERNATIVE.fullmatch(plain(cell))]
    columns = list(dict.fromkeys([first, *alternatives, *_other_directions_column(file)]))

    def codes_in(cells: list[str]) -> list[str]:
        return [code.strip() for at in columns for code in cells[at].split("|")]

    written = {code for cells in file.rows for code in codes_in(cells)}
    blanks = sorted(filter(is_nothing, written))
    codes = written.difference(blanks)
    file.patterns = file_patterns(file, codes)
    split = cache(splitter(file.patterns))
    routes, kinds_without_block = [], set()
    for cells in file.rows:
        direction = direction_of(cells)
        slot = next((cells[at] for at in columns if not is_nothing(cells[at])), cells[first])
        blocks = tuple(split(code).get("block", code) for code in codes_in(cells) if code in codes)
        if blocks or direction == "inbound":
            routes.append(Route(cells, direction, file.quay_crane(cells), blocks, slot, split(slot)))
        else:
            kinds_without_block.add(cells[export.fields.get("direction", first)])
    if export.is_vague(first) and "yard_crane" not in export.answers.columns:
        file.remarks.questions.append(
            f"{export.name}: are {listed(sorted(codes), 3)} under {headers[first]!r} "
            "places in the yard? If not, draft again with --column 'yard_crane=HEADER'"
        )
    if kinds_without_block:
        loads = (
            {export.header("direction"): sorted(kinds_without_block)} if "direction" in file.columns else {}
        )
        file.drop(loads | {export.header_at(at): blanks for at in columns})
    file.columns["yard_crane"] = column_entry(
        *map(export.header_at, columns), patterns=file.patterns, blanks=blanks
    )
    if not routes:
        raise export.ask("no row has a quay crane and a block; are those columns right? See --column")
    return routes


def _other_directions_column(file: MoveFile) -> list[int]:
    """Where the column of blocks is empty for one direction, another may have those moves' places."""
    export, first = file.export, file.export.fields["yard_crane"]
    filled = [cells for cells in file.rows if not is_nothing(cells[first])]
    empty = [cells for cells in file.rows if is_nothing(cells[first])]
    directions = [set(map(file.direction_of, rows)) for rows in (filled, empty) if file.direction_of]
    if not (filled and empty) or len(directions[0]) > 1:
        return []
    known, found = {cells[first] for cells in filled}, []
    for place in export.unread_columns():
        codes = [cells[place] for cells in empty if not is_nothing(cells[place])]
        is_alike = known.intersection(codes) or LOOSE_HEADERS["yard_crane"].match(
            in_words(export.header_at(place))
        )
        if is_alike and 2 * len(codes) > len(empty) and all(is_nothing(cells[place]) for cells in filled):
            found.append(place)
    return found[:1]


def _ask_of_lost(file: MoveFile, moves: list[list[str]]) -> None:
    """A box's second row loses nothing."""
    export, lost = file.export, len(moves) - len(file.routes)
    if export.has("job"):
        named = set(file.cells("job"))
        lost = min(lost, sum(cells[export.fields["job"]] not in named for cells in moves))
    if lost > _MOST_LOST * len(moves):
        file.remarks.questions.append(
            f"{export.name}: is it right that {lost:,} of its {len(moves):,} discharges and loads give "
            "no job? They have no quay crane or no block; --column names other columns for those"
        )
