"""How a scenario describes a file: its name, its columns and the rows to take."""

import codecs
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from terminal_env.errors import InputError, unknown
from terminal_env.spreadsheets.patterns import compiled
from terminal_env.spreadsheets.stamps import ORDERS
from terminal_env.spreadsheets.units import METRES, SECONDS, units_of

FIELDS = {
    "cranes": ("name", "kind", "x_m", "y_m"),
    "jobs": (
        "job", "direction", "quay_crane", "yard_crane", "from", "to", "sequence", "time", "quay_s", "yard_s",
        "vessel", "inbound_vessel", "outbound_vessel", "inbound_quay_crane", "outbound_quay_crane",
        "bay", "boxes", "fetch_time", "put_time", "yard_time", "truck", "inbound_truck", "outbound_truck",
        "inbound_time", "outbound_time", "size", "stowage",
    ),
    "vessels": ("name", "arrival_s"),
    "stoppages": ("crane", "start_s", "duration_s"),
    "samples": ("seconds",),
    "travel": (),
}  # fmt: skip
MOVE_TIMES = ("time", "fetch_time", "put_time", "yard_time", "inbound_time", "outbound_time")
_DATED = ("sequence", *MOVE_TIMES, "arrival_s", "start_s")
_JOINED = ("job", "yard_crane", "vessel", "name", *_DATED)

Filter = Mapping[str, tuple[str, ...]]  # a row fits if each of these columns holds one of its words


@dataclass(frozen=True)
class Column:
    headers: tuple[str | int, ...]  # a number counts the columns of a file that has no header
    words: Mapping[str, str] = field(default_factory=dict)
    patterns: tuple[str, ...] = ()
    unit: str | None = None
    dates: str | None = None
    fill_down: bool = False


@dataclass(frozen=True)
class Source:
    file: str
    encoding: str | None = None
    columns: Mapping[str, Column] = field(default_factory=dict)
    fixed: Mapping[str, str] = field(default_factory=dict)  # fields with one value for the whole file
    keep: tuple[Filter, ...] = ()
    drop: tuple[Filter, ...] = ()
    unit: str | None = None  # of a travel matrix
    twins: bool = False  # whether the rows of a twin lift are joined into one job


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def names_files(value: Any) -> bool:
    """Whether a key's value is a file, a table with a file, or a list of those, and not the data itself."""
    first = next(iter(value), None) if isinstance(value, list | tuple) else value
    if isinstance(first, dict):
        return _is_path(first.get("file")) or any(
            isinstance(first.get(key), dict) for key in ("columns", "keep")
        )
    return _is_path(first) and not (first is not value and str(first).replace(".", "", 1).isdigit())


def with_paths(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, list | tuple):
        return [with_paths(each, change) for each in value]
    if isinstance(value, dict) and _is_path(value.get("file")):
        return value | {"file": change(os.fspath(value["file"]))}
    return change(os.fspath(value)) if _is_path(value) else value


def read_sources(key: str, value: Any, shared: Mapping[str, Column], encoding: str | None) -> list[Source]:
    """`shared` and `encoding` hold wherever a file's own table says nothing else."""
    sources = []
    for item in _items(value):
        given = dict(item) if isinstance(item, dict) else {"file": item}
        own = ("unit",) if key == "travel" else ("columns", "keep", "drop", *FIELDS[key])
        if key == "jobs":
            own += ("twins",)
        _refuse_others(key, given, ("file", "encoding", *own))
        if not isinstance(twins := given.get("twins", False), bool):
            raise InputError(f"{key}.twins: give true or false, not {twins!r}")
        if not _is_path(given.get("file")):
            raise InputError(f'{key}: each entry needs a file, as in file = "export.csv"')
        columns = read_columns(f"{key}.columns", given.get("columns", {}), FIELDS[key])
        fixed = {name: _word(f"{key}.{name}", given[name]) for name in FIELDS[key] if name in given}
        if both := [name for name in fixed if name in columns]:
            raise InputError(f"{key}: {both[0]} has both a value and a column; remove one")
        sources.append(
            Source(
                os.fspath(given["file"]),
                checked_encoding(given.get("encoding", encoding)),
                {name: each for name, each in shared.items() if name in FIELDS[key] and name not in fixed}
                | columns,
                fixed,
                _filters(f"{key}.keep", given.get("keep", [])),
                _filters(f"{key}.drop", given.get("drop", [])),
                _choice(f"{key}.unit", "unit", given.get("unit"), [*SECONDS, *METRES]),
                twins,
            )
        )
    if key == "travel" and len(sources) > 1:
        raise InputError("travel: give one file")
    return sources


def read_columns(key: str, given: Any, fields: Collection[str]) -> dict[str, Column]:
    if not isinstance(given, dict):
        raise InputError(f'{key}: must be a table of headers, such as direction = "Move Kind"')
    _refuse_others(key, given, fields)
    return {name: _column(f"{key}.{name}", name, value) for name, value in given.items()}


def _column(key: str, name: str, value: Any) -> Column:
    given = value if isinstance(value, dict) else {"header": value}
    keys = ["header", "words", "pattern", "fill_down"]
    if units_of(name):
        keys.append("unit")
    if name in _DATED:
        keys.append("dates")
    _refuse_others(key, given, keys)
    headers, words = _items(given.get("header", name)), given.get("words", {})
    valid = all(
        (isinstance(each, str) and each.strip()) or (type(each) is int and each > 0) for each in headers
    )
    if not valid or not headers or (len(headers) > 1 and name not in _JOINED):
        raise InputError(
            f"{key}: give one header in quotes, or a column's number from 1, not {given.get('header')!r}"
        )
    if not isinstance(words, dict):
        raise InputError(
            f'{key}.words: must be a table from your words to ours, such as {{ DS = "inbound" }}'
        )
    if not isinstance(fill_down := given.get("fill_down", False), bool):
        raise InputError(f"{key}.fill_down: give true or false, not {fill_down!r}")
    patterns = tuple(_word(f"{key}.pattern", each) for each in _items(given.get("pattern", [])))
    for pattern in patterns:
        try:
            compiled(pattern)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    return Column(
        tuple(headers),
        {str(word): _word(f"{key}.words.{word}", meaning) for word, meaning in words.items()},
        patterns,
        _choice(key, "unit", given.get("unit"), units_of(name)),
        _choice(key, "order of dates", given.get("dates"), ORDERS),
        fill_down,
    )


def _filters(key: str, value: Any) -> tuple[Filter, ...]:
    if not all(isinstance(each, dict) and each for each in _items(value)):
        raise InputError(
            f'{key}: must be a table of headers and words, such as {{ "Move Kind" = ["DSCH", "LOAD"] }}'
        )
    return tuple(
        {header: tuple(_word(key, word) for word in _items(words)) for header, words in each.items()}
        for each in _items(value)
    )


def checked_encoding(name: Any) -> str | None:
    try:
        if name is not None:
            "a".encode(codecs.lookup(name).name)
    except (LookupError, TypeError, ValueError):
        common = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "gb18030", "big5", "cp949", "cp932")
        raise InputError(unknown("encoding", name, common)) from None
    return name


def _word(key: str, value: Any) -> str:
    if type(value) not in (str, int, float):
        raise InputError(f"{key}: give a word in quotes or a number, not {value!r}")
    return str(value)


def _choice(key: str, kind: str, value: Any, valid: Collection[str]) -> str | None:
    if value is not None and not (isinstance(value, str) and value in valid):
        raise InputError(f"{key}: {unknown(kind, value, valid)}")
    return value


def _refuse_others(key: str, given: Mapping[str, Any], valid: Collection[str]) -> None:
    for name in given:
        if name not in valid:
            raise InputError(f"{key}: {unknown('key', name, valid)}")
