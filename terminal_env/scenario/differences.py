"""Which entries of a key a change has given a new value, however the old and the new one are written."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

from terminal_env.scenario.timing import Distribution, Settings

KeyPath = tuple[str, ...]  # a dotted key's parts, such as ("blocks", "bay_m")


class Change(NamedTuple):
    """One key that was given a new value."""

    path: KeyPath
    before: Any
    after: Any


def differences(path: KeyPath, usual: Any, before: Any, given: Any, after: Any) -> Iterator[Change]:
    """The changes at and below one key. An entry that only restates its value is none.

    `before` and `given` are as they were written, `usual` is the default, and `after` is the checked result.
    """
    before = usual if before is None else before
    named = as_table(given)
    results = (as_table(after) or _by_name(after)) if named else {}
    if isinstance(after, Distribution) or not named or not named.keys() <= results.keys():
        if not _is_same(before, after):
            yield Change(path, before, after)
        return
    usuals, olds = as_table(usual) or {}, as_table(before) or _by_name(before)
    for key, value in named.items():
        yield from differences((*path, key), usuals.get(key), olds.get(key), value, results[key])


def as_table(value: Any) -> dict[str, Any] | None:
    """The entries of a table, of checked settings, or of a crane, a job or a vessel."""
    if isinstance(value, Settings):
        return {key: each for key, each in value if each is not None}
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return value if isinstance(value, dict) else None


def _by_name(items: Any) -> dict[str, Any]:
    """A list's items by their names, or else by their places."""
    if not isinstance(items, list | tuple):
        return {}
    return {str((as_table(item) or {}).get("name", place)): item for place, item in enumerate(items)}


def _is_same(before: Any, after: Any) -> bool:
    if isinstance(after, tuple) and len(after) > 1:  # this spares writing out a long list of jobs
        is_as_long = isinstance(before, list | tuple) and len(before) == len(after)
        return is_as_long and all(map(_is_same, before, after))
    return _plain(before) == _plain(after)


def _plain(value: Any) -> Any:
    """One form for all the ways of writing a value."""
    if (table := as_table(value)) is not None:
        entries = {key: _plain(each) for key, each in table.items() if each is not None}
        return entries["constant"] if entries.keys() == {"constant"} else entries
    if isinstance(value, list | tuple):
        return _plain(value[0]) if len(value) == 1 else [_plain(each) for each in value]
    return None if value == "none" else value
