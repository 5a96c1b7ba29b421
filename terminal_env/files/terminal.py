"""A scenario file, and the files that a scenario's keys name."""

import os
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from terminal_env.errors import InputError, Problems, unknown
from terminal_env.files.lists import CRANE_COLUMNS, JOB_COLUMNS, read_cranes, read_jobs
from terminal_env.files.text import decode, read_bytes
from terminal_env.files.times import read_samples, read_travel
from terminal_env.scenario.keys import Scenario, listed_cranes
from terminal_env.scenario.presets import PAPER_TRAVEL

Keys = dict[str, Any]

_FILE_KEYS = ("cranes", "jobs", "travel")
_SITE_KEYS = ("quay_cranes", "yard_cranes", "shared_blocks", "cranes")
_CRANE_KEYS = ("handling", "breakdowns", "stoppages")  # they may name cranes, so they are checked last


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _with_samples(value: Any, change: Callable[[str], Any]) -> Any:
    """A copy of nested tables, in which each `samples` that names a file is changed."""
    if not isinstance(value, dict):
        return value
    return {
        key: change(os.fspath(each)) if key == "samples" and _is_path(each) else _with_samples(each, change)
        for key, each in value.items()
    }


def read_toml(path: Path) -> Keys:
    """The keys, with the paths in them no longer relative to the file."""
    text, _ = decode(path, read_bytes(path))
    try:
        keys = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path}: not valid TOML: {error}; write key = value, with text in "quotes" and / in paths'
        ) from None

    def beside(name: str) -> str:
        return str(path.parent / name.replace("\\", "/"))

    return _with_samples(keys, beside) | {
        key: beside(keys[key]) for key in _FILE_KEYS if _is_path(keys.get(key))
    }


def read_named_files(keys: Keys, notes: list[str], build: Callable[[Keys], Scenario], origin: str) -> Keys:
    """Put each file's content in place of its name. Raises with all that is wrong in any of them."""
    problems, keys = Problems(), dict(keys)
    files = {key: os.fspath(keys.pop(key)) for key in _FILE_KEYS if _is_path(keys.get(key))}
    columns = _columns(keys.pop("columns", None) or {}, files, origin)

    @contextmanager
    def collected() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for line in str(error).splitlines():
                problems.add(line)

    def samples(name: str) -> list[float]:
        with collected():
            return read_samples(name, problems, notes)
        return []

    keys = _with_samples(keys, samples)
    cranes: tuple[Any, ...] = ()
    with collected():
        if "cranes" in files:
            cranes = keys["cranes"] = read_cranes(files["cranes"], columns, problems, notes)
        elif files:
            cranes = _cranes_of(keys, build)
    with collected():
        if "jobs" in files:
            keys["jobs"] = read_jobs(files["jobs"], columns, cranes, problems, notes)
    with collected():
        if "travel" in files and cranes:
            keys["travel"] = read_travel(
                files["travel"], list(dict.fromkeys(crane.name for crane in cranes)), problems, notes
            )
    if problems:
        with collected():
            build({key: value for key, value in keys.items() if key not in (*_FILE_KEYS, *_CRANE_KEYS)})
    problems.raise_if_any()
    return keys


def _cranes_of(keys: Keys, build: Callable[[Keys], Scenario]) -> tuple[Any, ...]:
    """The cranes that keys give or generate, whatever else is still missing."""
    site = {key: keys[key] for key in _SITE_KEYS if key in keys}
    try:
        return listed_cranes(build(site | {"travel": PAPER_TRAVEL, "inbound": 0}))
    except InputError:  # perhaps no crane holds exports
        return listed_cranes(build(site | {"travel": PAPER_TRAVEL, "outbound": 0}))


def _columns(given: Any, files: dict[str, str], origin: str) -> dict[str, list[str]]:
    prefix = f"{origin}: columns" if origin else "columns"
    if not isinstance(given, dict):
        raise InputError(f'{prefix}: must be a table of headers, such as direction = "Move Kind"')
    owners = {
        field: key
        for key, groups in (("cranes", CRANE_COLUMNS), ("jobs", JOB_COLUMNS))
        for group in groups
        for field in group
    }
    columns = {}
    for field, value in given.items():
        headers = list(value) if isinstance(value, list | tuple) else [value]
        if field not in owners:
            raise InputError(f"{prefix}: {unknown('key', field, owners)}")
        if owners[field] not in files:
            raise InputError(f"{prefix}.{field} has no effect, as {owners[field]} names no file; remove it")
        if not all(isinstance(header, str) and header.strip() for header in headers) or not (
            len(headers) == 1 or (headers and field == "yard_crane")
        ):
            raise InputError(
                f"{prefix}.{field}: give one header in quotes, not {value!r}; only yard_crane takes a list"
            )
        columns[field] = headers
    return columns
