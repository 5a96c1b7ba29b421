"""A scenario file's TOML, with the usual slips in it named."""

import re
import tomllib
from collections.abc import Callable, Iterator
from datetime import time
from pathlib import Path
from typing import Any

from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import FIELDS, names_files, with_paths
from terminal_env.spreadsheets.text import decode, read_bytes

Keys = dict[str, Any]

FILE_KEYS = ("cranes", "jobs", "travel", "vessels", "stoppages")
# These are about the files, and no part of a Scenario.
READING_KEYS = ("columns", "encoding", "start", "timezone", "guessed", "doubts", "fitted")

_TOP_LEVEL_KEYS = (*Scenario.model_fields, *READING_KEYS, "base", "format")
_BACKSLASH = "a backslash between double quotes starts an escape, such as \\n; write / in paths"
# Top-level keys that a table may also hold.
_OWN_KEYS = {
    "columns": (*FIELDS["cranes"], *FIELDS["jobs"]),
    "runs": ("jobs",),
    **dict.fromkeys(FILE_KEYS, ("columns", "encoding", "name")),
    "stoppages": ("columns", "encoding", "cranes"),
}


def with_samples(value: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of nested tables, in which each `samples` that names files is changed."""
    if not isinstance(value, dict):
        return value
    return {
        key: change(each) if key == "samples" and names_files(each) else with_samples(each, change)
        for key, each in value.items()
    }


def read_toml(path: Path, reading: Reading) -> Keys:
    """The keys, with the paths in them no longer relative to the file."""
    text, encoding, guessed = decode(path, read_bytes(path))
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if guessed:
        reading.warn(f"{path}: its encoding was guessed to be {encoding}; save it as UTF-8")
    try:
        keys = tomllib.loads(text)
        slips = [*_clocks(keys, ""), *_misplaced(keys)]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}; {_cure(text, str(error))}") from None
    if not keys:
        slips.append('the file is empty; give it keys, such as base = "berth", or write one with init')
    if slips:
        raise InputError("\n".join(f"{path}: {slip}" for slip in slips))

    def beside(name: str) -> str:
        if re.search(r"[\x00-\x1f]", name):
            raise InputError(f"{path}: the path {name!r} is broken, as {_BACKSLASH}")
        return str(path.parent / name.replace("\\", "/"))

    return with_samples(keys, lambda value: with_paths(value, beside)) | {
        key: with_paths(keys[key], beside) for key in FILE_KEYS if names_files(keys.get(key))
    }


def _cure(text: str, error: str) -> str:
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1 if number else -1]
    if "\\" in line:
        return _BACKSLASH
    if re.search(r"[=\[,]\s*\d+:\d\d", line):
        return "a time is written as a clock; write seconds, such as 110 for 1:50"
    if re.search(r"=\s*\d+,\d+\s*(#|$)", line):
        return "write a number with a decimal point, and no thousands mark"
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return 'write straight "quotes", not curly ones'
    return 'write key = value, with text in "quotes" and / in paths'


def _clocks(value: Any, key: str) -> Iterator[str]:
    if isinstance(value, time):
        seconds = 3600 * value.hour + 60 * value.minute + value.second
        yield f"{key}: {value} is a time written as a clock; write seconds, as {seconds}"
    elif isinstance(value, dict):
        for name, each in value.items():
            yield from _clocks(each, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for each in value:
            yield from _clocks(each, key)


def _misplaced(keys: Keys) -> Iterator[str]:
    for heading, value in keys.items():
        for table in value if isinstance(value, list) else [value]:
            if not isinstance(table, dict):
                continue
            inner = table.get("columns") if isinstance(table.get("columns"), dict) else {}
            for key in (*table, *(name for name in inner or () if name != "name")):
                if key in _TOP_LEVEL_KEYS and key not in _OWN_KEYS.get(heading, ()):
                    yield (
                        f"{key} stands below the heading [{heading}], and so became part of that table; "
                        "move it above the first heading"
                    )
