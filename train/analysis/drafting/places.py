"""The cranes of a draft: from the user's positions, or else on a schematic layout."""

import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from terminal_env.errors import counted, listed
from terminal_env.scenario.cranes_and_jobs import KINDS, Crane
from terminal_env.scenario_files.crane_names import side_prefix
from terminal_env.spreadsheets.cells import folded, plain
from terminal_env.spreadsheets.patterns import splitter
from terminal_env.storage.output import as_text
from train.analysis.drafting.answers import Remarks
from train.analysis.drafting.survey import Export
from train.analysis.drafting.vocabulary import ELSEWHERE, QUAY, YARD
from train.analysis.drafting.writing import column_entry

_QUAY_PITCH_M, _BLOCK_PITCH_M, _ROW_PITCH_M, _APRON_M = 100.0, 300.0, 50.0, 100.0


def kind_by_name(name: str) -> str | None:
    if QUAY.match(name):
        return "quay"
    return "yard" if YARD.match(name) else None


def _kind_by_word(word: str) -> str | None:
    return plain(word) if plain(word) in KINDS else kind_by_name(word)


def _name_column(export: Export) -> int | None:
    others = {export.fields.get(name) for name in ("x_m", "y_m", "kind")}
    unused = (at for at, cell in enumerate(export.table.header) if cell and at not in others)
    return export.fields.get("name", next(unused, None))


def known_places(exports: list[Export]) -> dict[str, str | None]:
    """The kind of each named place, by its folded name, as far as the positions show it."""
    kinds: dict[str, str | None] = {}
    for export in exports:
        if export.kind == "places" and (place := _name_column(export)) is not None:
            for cells in export.rows:
                word = cells[export.fields["kind"]] if "kind" in export.fields else ""
                kinds[folded(cells[place])] = _kind_by_word(word) or kind_by_name(cells[place])
    return kinds


def describe_places(
    export: Export, used: Mapping[str, str], patterns: list[str], remarks: Remarks
) -> dict[str, Any]:
    """The file's table in the scenario. `used` has the kinds that the jobs show, by folded name."""
    source: dict[str, Any] = {"file": export.name}
    place = None if export.kind == "points" else _name_column(export)
    columns: dict[str, Any] = {}
    if export.kind == "places":
        columns = source["columns"] = {name: export.header(name) for name in ("x_m", "y_m")}
    words = set(export.values("kind")) if "kind" in export.fields and export.kind == "places" else set()
    names = [] if place is None else [cells[place] for cells in export.rows]
    if place is not None:
        split = splitter(patterns)
        blocks = {name: folded(split(name).get("block", name)) for name in names}
        slot_kinds = {folded(name): used[block] for name, block in blocks.items() if block in used}
        if slot_kinds.keys() <= used.keys():
            patterns = []  # the jobs name these places as they stand
        else:
            used = {**used, **slot_kinds}
        renamed = {name: _unlike_a_kind(name, used.get(name) or name) for name in names if name in KINDS}
        columns["name"] = column_entry(export.header_at(place), patterns=patterns, words=renamed)
    kinds = {word: _kind_by_word(word) for word in sorted(words)}
    if place is not None and words:
        for word, name in zip(export.values("kind"), names, strict=True):
            kinds[word] = kinds[word] or used.get(folded(name))
    if len({kind == "quay" for kind in kinds.values() if kind}) == 2:
        _by_words(source, export.header("kind"), kinds)
    elif place is not None and any((kinds := _kinds_by_name(names, used)).values()):
        _by_words(source, export.header_at(place), _shortened(kinds))
        remarks.guessed.append(f"{export.name}: each place's kind, from its name and its jobs")
    else:
        hints = list(filter(None, map(kind_by_name, re.findall(r"[^\W\d_]+", Path(export.name).name))))
        if not hints:
            raise export.ask(
                "are these quay cranes or blocks? Put QC or YC in the file's name, or add a column 'kind'"
            )
        source["kind"] = hints[-1]
        remarks.guessed.append(f"{export.name}: these are {hints[-1]} cranes, from the file's name")
    remarks.found.append(f"{export.name}: positions")
    return source


def _kinds_by_name(names: list[str], used: Mapping[str, str]) -> dict[str, str | None]:
    """A place with no jobs is a crane if its name says so, or if it is named like one that has jobs."""
    like = {_stem(name): used[folded(name)] for name in names if folded(name) in used}
    return {
        name: used.get(folded(name))
        or (None if ELSEWHERE.match(name) else kind_by_name(name) or like.get(_stem(name)))
        for name in names
    }


def _stem(name: str) -> str:
    return re.split(r"\d", name, maxsplit=1)[0]


def _shortened(kinds: dict[str, str | None]) -> dict[str, str | None]:
    """QC* in place of QC1, QC2 and QC3."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name in kinds:
        groups[_stem(name)].append(name)
    short: dict[str, str | None] = {}
    for stem, names in groups.items():
        alike = {kind for name, kind in kinds.items() if folded(name).startswith(folded(stem))}
        if stem and len(alike) == 1:
            short[f"{stem}*"] = alike.pop()
        else:
            short |= {name: kinds[name] for name in names}
    return short


def _by_words(source: dict[str, Any], header: str, kinds: dict[str, str | None]) -> None:
    words = {word: kind for word, kind in kinds.items() if kind and folded(word) != kind}
    source["columns"]["kind"] = column_entry(header, words=words)
    if others := [word for word, kind in kinds.items() if kind is None]:
        source["drop"] = {header: others}


def schematic(quays: Collection[str], blocks: Collection[str], remarks: Remarks) -> list[Crane]:
    """Quay cranes in a line and blocks in rows behind them, both in the order of their names."""
    from natsort import natsorted

    columns = max(1, round(len(quays) * _QUAY_PITCH_M / _BLOCK_PITCH_M), round(math.sqrt(len(blocks) / 3)))
    length_m = columns * _BLOCK_PITCH_M
    remarks.guessed.append(
        f"the positions of {counted(len(quays), 'quay crane')} ({listed(natsorted(quays))}) and "
        f"{counted(len(blocks), 'block')} ({listed(natsorted(blocks))}): correct them in cranes.csv"
    )
    cranes = []
    for at, name in enumerate(natsorted(quays)):
        cranes.append(Crane(name, "quay", round((at + 0.5) * length_m / len(quays)), 0))
    for at, name in enumerate(natsorted(blocks)):
        row, column = divmod(at, columns)
        cranes.append(Crane(name, "yard", (column + 0.5) * _BLOCK_PITCH_M, _APRON_M + row * _ROW_PITCH_M))
    return cranes


def _unlike_a_kind(name: str, kind: str) -> str:
    """`[handling]` takes the names of cranes and of kinds, so a block named `yard` becomes `block yard`."""
    return side_prefix(kind) + name if name in KINDS else name


def cranes_csv(cranes: Collection[Crane]) -> bytes:
    rows = [(_unlike_a_kind(crane.name, crane.kind), crane.kind, crane.x_m, crane.y_m) for crane in cranes]
    return as_csv("name kind x_m y_m", rows)


def as_csv(header: str, rows: Collection[tuple[Any, ...]]) -> bytes:
    """With a byte-order mark, without which Excel garbles names."""
    text = io.StringIO()
    cells = (
        [as_text(cell) if isinstance(cell, str) else f"{round(cell, 2):.12g}" for cell in row] for row in rows
    )
    csv.writer(text).writerows([header.split(), *cells])
    return text.getvalue().encode("utf-8-sig")
