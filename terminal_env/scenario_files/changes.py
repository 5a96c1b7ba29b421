"""Laying changed keys over those of a preset, a file or a scenario."""

from collections.abc import Sequence
from typing import Any

from terminal_env.errors import InputError, unknown
from terminal_env.scenario.differences import KeyPath, as_table
from terminal_env.scenario.keys import REPLACES
from terminal_env.scenario.timing import Distribution, DrawnTravel
from terminal_env.scenario_files.toml_file import FILE_KEYS, Keys
from terminal_env.spreadsheets.sources import names_files

# Even a plain table changes the entries of these one by one.
_TABLES = ("handling", "breakdowns", "columns", "blocks", "runs", "calls")


class Entries(dict[str, Any]):
    """What dotted keys say about a table or a list. They change these entries, and keep all others."""


def set_dotted(keys: Keys, path: Sequence[str], value: Any) -> None:
    """Add one dotted key to the changes so far."""
    *tables, last = path
    for name in tables:
        table = keys.get(name, Entries())
        if not isinstance(table, dict):
            raise InputError(f"{name} is already set to a plain value; remove one of them")
        keys[name] = type(table)(table)  # a copy, since the table may be the caller's
        keys = keys[name]
    keys[last] = value


def undotted(changes: Keys) -> Keys:
    """The changes, with a key such as "blocks.bays" inside its table."""
    nested = {key: value for key, value in changes.items() if "." not in key}
    for key in changes:
        if "." in key:
            set_dotted(nested, key.split("."), changes[key])
    return nested


def layered(keys: Keys, changes: Keys) -> Keys:
    """The keys after the changes. New arrivals for a file of vessels are left to `later_arrivals`."""
    whole = {key for key, value in changes.items() if value is not None and not isinstance(value, Entries)}
    whole |= {key for key in changes if keys.get(key) is None and changes[key] is not None}
    dropped = {other for key, replaced in REPLACES.items() if key in whole for other in replaced}
    if "cranes" in whole and isinstance(keys.get("travel"), dict):
        dropped.add("travel")  # a user's own positions outrank a preset's drawn matrix
    result = {key: value for key, value in keys.items() if key not in dropped}
    for key, value in changes.items():
        if key != "vessels" or not _changes_some_vessels(keys, changes):
            result[key] = _merged(result.get(key), value, (key,))
        elif not names_files(keys[key]):
            result[key] = with_arrivals(keys[key], value)
    return result


def later_arrivals(keys: Keys, changes: Keys) -> Keys:
    """The changed arrivals, if they are of vessels that have yet to be read from a file."""
    is_later = _changes_some_vessels(keys, changes) and names_files(keys["vessels"])
    return changes["vessels"] if is_later else {}


def _changes_some_vessels(keys: Keys, changes: Keys) -> bool:
    """Do the changes give arrivals by name, for vessels that stay?"""
    old, new = keys.get("vessels"), changes.get("vessels")
    if not (old and new and isinstance(new, dict)) or new.keys() & {"name", "file"}:
        return False
    if names_files(old) and new.keys() & {"columns", "keep", "drop", "encoding"}:
        return False
    if isinstance(new, Entries):
        return True
    # A plain table stands for all vessels if it comes with new jobs, or if it names only new ones.
    return "jobs" not in changes and (names_files(old) or bool(new.keys() & arrivals_by_name(old).keys()))


def arrivals_by_name(vessels: Any) -> Keys:
    """From any way of writing vessels. A faulty one is passed over, for the scenario's checks to report."""
    if isinstance(vessels, dict) and "name" not in vessels:
        return dict(vessels)
    records = [as_table(each) for each in (vessels if isinstance(vessels, list | tuple) else [vessels])]
    return {each["name"]: each.get("arrival_s", 0.0) for each in records if each and "name" in each}


def with_arrivals(vessels: Any, arrivals: Keys) -> list[Keys]:
    """The vessels, of which some arrive at other times."""
    known = arrivals_by_name(vessels)
    records = {name: {"name": name, "arrival_s": arrival_s} for name, arrival_s in known.items()}
    for name, value in arrivals.items():
        fields = value if isinstance(value, dict) else {"arrival_s": value}
        records[name] = records.get(name, {"name": name}) | fields
    return list(records.values())


def _merged(old: Any, new: Any, path: KeyPath) -> Any:
    if old is None or not isinstance(new, dict) or not new or not _changes_entries(old, new, path):
        return new
    if isinstance(old, list | tuple) and len(path) == 1 and not names_files(old):
        return new if "file" in new else _with_items_changed(old, new, path)
    if isinstance(old, list | tuple) and names_files(old):
        return new if "file" in new else [_merged(each, new, path) for each in old]
    table = as_table(old)
    if table is None and (path[0] in FILE_KEYS or path[-1] == "samples") and names_files(old):
        table = {"header" if "columns" in path else "file": old}
    elif table is None and path[0] == "columns" and len(path) == 2:
        table = {"header": old}
    if table is None or _is_another_kind(table, new):
        return new
    return table | {key: _merged(table.get(key), value, (*path, key)) for key, value in new.items()}


def _changes_entries(old: Any, new: Keys, path: KeyPath) -> bool:
    if isinstance(new, Entries):
        return True
    if path == ("travel",):
        return new.keys() <= DrawnTravel.model_fields.keys() and as_table(old) is not None
    return (len(path) == 1 and path[0] in _TABLES) or (len(path) == 2 and path[0] == "breakdowns")


def _is_another_kind(table: Keys, new: Keys) -> bool:
    """A distribution has one kind, and travel is either drawn or read. Entries of two kinds cannot mix."""
    if table.keys() <= Distribution.model_fields.keys() and table:
        return table.keys() != new.keys()
    drawn = DrawnTravel.model_fields.keys()
    return bool(table.keys() & drawn) != bool(new.keys() & drawn)


def _with_items_changed(items: Sequence[Any], entries: Keys, path: KeyPath) -> Any:
    """A crane or a job is found by its name, and a stoppage by its place from 0."""
    tables = [as_table(item) for item in items]
    if not tables or None in tables:
        return entries
    places = {str((table or {}).get("name", place)): place for place, table in enumerate(tables)}
    changed = list(items)
    for name, value in entries.items():
        if name not in places:
            raise InputError(f"{path[0]}: {unknown('entry', name, places)}")
        changed[places[name]] = _merged(items[places[name]], value, (*path, name))
    return changed
