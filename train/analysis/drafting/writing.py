"""A draft, and its text as TOML for people to read and edit."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from terminal_env.scenario.cranes_and_jobs import Crane
from terminal_env.scenario_files.loading import FORMAT
from terminal_env.spreadsheets.sources import with_paths
from terminal_env.spreadsheets.tables import file_and_sheet
from train.analysis.drafting.answers import Remarks

SCENARIO_FILE = "terminal.toml"

_ONE_OR_MANY = ("header", "pattern", "drop")
_SETTINGS = ("encoding", "timezone")  # keys that name no file


@dataclass
class Draft:
    """The parts of the scenario file, in their order."""

    keys: dict[str, Any] = field(default_factory=dict)  # those that say what to read
    files: dict[str, bytes] = field(default_factory=dict)  # to write beside it
    top: list[str] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)
    guessed: list[str] = field(default_factory=list)
    schematic: list[Crane] = field(default_factory=list)  # the cranes, if their positions are made up
    layout: str = "a schematic layout"  # what cranes.csv holds
    listed_trucks: int = 0  # in the files' lists of vehicles
    remarks: Remarks = field(default_factory=Remarks)


def column_entry(
    *headers: str,
    patterns: Sequence[str] = (),
    words: Mapping[str, str] | None = None,
    blanks: Iterable[str] = (),
    dates: str | None = None,
) -> dict[str, Any]:
    """A field's entry under `columns`, with only the keys that it needs. `blanks` count as empty cells."""
    words = words or dict.fromkeys(sorted(set(blanks) - {""}), "")
    entry = {"header": list(headers), "pattern": list(patterns), "words": words, "dates": dates}
    return {key: value for key, value in entry.items() if value}


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(entries(value)) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return value.isoformat(" ", "seconds") if isinstance(value, datetime) else f"{value:.10g}"


def entries(table: Mapping[str, Any]) -> Iterator[str]:
    """Lines of `key = value`, each value in its shortest form."""
    for key, value in table.items():
        if isinstance(value, dict) and list(value) == ["header"] and key != "words":
            headers = value["header"]
            value = headers[0] if isinstance(headers, list) and len(headers) == 1 else headers
        elif key in _ONE_OR_MANY and isinstance(value, list) and len(value) == 1:
            value = value[0]
        yield f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else toml_value(key)} = {toml_value(value)}"


def _source_lines(key: str, source: Mapping[str, Any]) -> Iterator[str]:
    """One file's table, with a line for each of its columns."""
    yield from ("", f"[[{key}]]")
    yield from entries({name: value for name, value in source.items() if name != "columns"})
    yield from (f"columns.{line}" for line in entries(source.get("columns", {})))


def scenario_text(draft: Draft, folder: Path) -> str:
    keys = {
        key: with_paths(value, lambda name: _relative(name, folder))
        for key, value in draft.keys.items()
        if key not in _SETTINGS
    }
    lines = [
        f"# Drafted from your files. `terminal-env check {SCENARIO_FILE}` says how they are read.",
        f"format = {FORMAT}",
        "# Reports say that these are guesses. Take each off the list once you have corrected it.",
        *entries({"guessed": draft.guessed}),
        *_doubts(draft.remarks.questions),
        *entries({key: draft.keys[key] for key in _SETTINGS if key in draft.keys}),
    ]
    if "cranes.csv" in draft.files:
        lines.append(f'cranes = "cranes.csv"  # {draft.layout}, in metres')
    if "travel" in keys:
        lines += entries({"travel": keys["travel"]})
    lines += draft.top
    for key in ("cranes", "jobs", "vessels"):
        for source in keys.get(key, ()):
            lines += _source_lines(key, source)
    return "\n".join(lines + draft.tables) + "\n"


def _doubts(questions: list[str]) -> Iterator[str]:
    if questions:
        yield "# `check` and reports repeat these questions. Delete each once you have settled it."
        yield from ("doubts = [", *(f"  {toml_value(question)}," for question in questions), "]")


def _relative(name: str, folder: Path) -> str:
    """Relative if the file is near the folder, so that both can be moved together."""
    path, sheet = file_and_sheet(name)
    path = path.parent.resolve() / path.name
    try:
        relative = Path(os.path.relpath(path, folder.resolve()))
    except ValueError:  # on another drive
        relative = path
    return (relative if relative.parts.count("..") <= 2 else path).as_posix() + (f"#{sheet}" if sheet else "")
