"""Reading a state that the quick parser refused: each field's type and range, with every fault named.

It also takes what many serialisers write: null for a field that is not set, and 3.0 for 3.
"""

import re
from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple, TypeVar

import msgspec
from msgspec import inspect

from terminal_env.errors import InputError
from terminal_env.states.findings import LONGEST_QUOTE, Findings

State = TypeVar("State", bound=msgspec.Struct)

# The fields whose default does no harm. With a fault in any other, its whole record is left out.
_DISPENSABLE = {
    "id", "cranes", "vessels", "options", "travel_s",
    "arrival_s", "dispatched_s", "free_s", "inbound_move_s", "outbound_move_s",
    "bay", "boxes", "road_trucks", "holding", "next_bay", "next_boxes",
}  # fmt: skip
_TYPE_WORDS = {
    "str": "text", "int": "a whole number", "float": "a number", "bool": "true or false",
    "array": "a list", "object": "an object",
}  # fmt: skip
_FAULTY = object()  # in place of a value that could not be read


class _Field(NamedTuple):
    annotation: Any
    described: Any  # msgspec's description of the annotation, without the alternative None
    required: bool
    needs_null: bool  # it is required and may be null, so here null is a value


@cache
def _fields_of(kind: type[msgspec.Struct]) -> dict[str, _Field]:
    fields = {}
    for field in msgspec.structs.fields(kind):
        described = inspect.type_info(field.type)
        nullable = isinstance(described, inspect.UnionType) and described.includes_none
        if isinstance(described, inspect.UnionType):
            described = described.types[0]
        fields[field.name] = _Field(field.type, described, field.required, field.required and nullable)
    return fields


def read_field_by_field(plain: Any, kind: type[State], findings: Findings) -> State:
    """The state without its faulty fields and records. It raises `InputError` if no state is left."""
    if not isinstance(plain, dict):
        raise InputError("state: must be an object; send one with now_s, trucks and jobs")
    reader = _Reader(findings)
    state = reader.read_record(plain, kind, "")
    reader.note_unknown_fields()
    if state is _FAULTY:
        findings.raise_errors()
    return state


class _Reader:
    """Each method returns `_FAULTY` for what it cannot use. A path is a place such as `trucks[3]`."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        # An extra field usually stands in every record of a table, and is one fault.
        self._unknown_fields: dict[tuple[type, str], list[str]] = defaultdict(list)

    def read_record(self, plain: dict[Any, Any], kind: type[msgspec.Struct], path: str) -> Any:
        fields = _fields_of(kind)
        given = {}
        for name, value in plain.items():
            if name in fields and (value is not None or fields[name].needs_null):
                given[name] = value
            elif value is not None:
                self._unknown_fields[kind, str(name)].append(path or "state")
        if path:
            try:
                return msgspec.convert(given, kind)
            except msgspec.ValidationError:
                pass
        values = {}
        usable = True
        for name, field in fields.items():
            dispensable = name in _DISPENSABLE and not field.required
            if dispensable:
                remedy = "it was ignored"
            elif path:
                remedy = f"{path} was left out"
            else:
                remedy = None  # the state itself cannot be left out
            field_path = f"{path}.{name}" if path else name
            if name in given:
                value = self._read_field(given[name], field, field_path, remedy)
                if value is not _FAULTY:
                    values[name] = value
                elif not dispensable:
                    usable = False
            elif field.required:
                self._note(field_path, "is missing; add it", remedy)
                usable = False
        return kind(**values) if usable else _FAULTY

    def note_unknown_fields(self) -> None:
        for (kind, name), paths in self._unknown_fields.items():
            problem = self._findings.unknown("field", name, _fields_of(kind))
            if len(paths) > 1:
                problem += f" (also in {len(paths) - 1:,} more, from {paths[1]} on)"
            self._findings.fault(paths[0], problem, "it was ignored")

    def _note(self, path: str, problem: str, remedy: str | None) -> None:
        if remedy is None:
            self._findings.error(path, problem)
        else:
            self._findings.fault(path, problem, remedy)

    def _read_field(self, value: Any, field: _Field, path: str, remedy: str | None) -> Any:
        item = getattr(field.described, "item_type", None)
        if isinstance(item, inspect.StructType) and isinstance(value, list):
            most = field.described.max_length
            if most is None or len(value) <= most:
                return self._read_table(value, item.cls, path)
            self._findings.error(path, f"has {len(value):,} entries; send at most {most:,}")
            return _FAULTY
        if isinstance(field.described, inspect.DictType) and isinstance(value, dict):
            return self._read_matrix(value, field, path)
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        try:
            return msgspec.convert(value, field.annotation)
        except msgspec.ValidationError as error:
            self._note(path, _worded(error, field.described) + _unit_hint(path, value), remedy)
            return _FAULTY

    def _read_table(self, rows: list[Any], kind: type[msgspec.Struct], table: str) -> tuple[Any, ...]:
        records = {}
        for place, row in enumerate(rows):
            path = f"{table}[{place}]"
            if not isinstance(row, dict):
                self._findings.fault(path, "must be an object", "it was left out")
                continue
            record = self.read_record(row, kind, path)
            if record is _FAULTY:
                self._leave_out(row, table)
            else:
                records[place] = record
        self._findings.keep_places(table, list(records))
        return tuple(records.values())

    def _leave_out(self, row: dict[Any, Any], table: str) -> None:
        name, job = row.get("name"), row.get("job")
        if isinstance(name, str):
            self._findings.leave_out(table, name)
        if table in ("trucks", "cranes") and isinstance(job, str | int):
            self._findings.claimed_jobs.add(str(job))

    def _read_matrix(self, rows: dict[Any, Any], field: _Field, path: str) -> dict[str, dict[str, float]]:
        matrix: dict[str, dict[str, float]] = {}
        for start, row in rows.items():
            row_path = f"{path}.{str(start)[:LONGEST_QUOTE]}"
            if row is None:
                continue
            if not isinstance(row, dict):
                self._findings.fault(row_path, "must be an object", "it was ignored")
                continue
            given = {goal: seconds for goal, seconds in row.items() if seconds is not None}
            try:
                matrix |= msgspec.convert({start: given}, field.annotation)
            except msgspec.ValidationError:
                matrix[str(start)] = self._read_cells(start, given, field, row_path)
        return matrix

    def _read_cells(self, start: Any, row: dict[Any, Any], field: _Field, path: str) -> dict[str, float]:
        cells: dict[str, float] = {}
        for goal, seconds in row.items():
            try:
                cells |= msgspec.convert({start: {goal: seconds}}, field.annotation)[start]
            except msgspec.ValidationError as error:
                problem = _worded(error, field.described)
                self._findings.fault(f"{path}.{str(goal)[:LONGEST_QUOTE]}", problem, "it was ignored")
        return cells


def _worded(error: msgspec.ValidationError, described: Any) -> str:
    """msgspec's message in a user's words."""
    fault = re.sub(r" - at (`key` in )?`\$[^`]*`$", "", str(error))
    if found := re.fullmatch(r"Invalid enum value (.*)", fault, re.DOTALL):
        return f"{found[1][:LONGEST_QUOTE]} is not known; write one of {', '.join(described.values)}"
    fault = re.sub(r"`([\w| ]+)`", lambda types: _type_words(types[1]), fault[: 2 * LONGEST_QUOTE])
    for theirs, ours in (
        ("Expected", "must be"),
        (", got", ", not"),
        (" or null", ""),
        ("whole number, not a number", "whole number"),
        ("text of length >= 1", "text that is not empty"),
    ):
        fault = fault.replace(theirs, ours)
    return fault


def _type_words(types: str) -> str:
    return " or ".join(_TYPE_WORDS.get(name, name) for name in types.split(" | "))


def _unit_hint(path: str, value: Any) -> str:
    """Other systems often write a time as a date, or in milliseconds."""
    if not path.endswith("_s") or path == "travel_s":
        return ""
    if isinstance(value, int | float) and value > 0:
        return "; give seconds, not milliseconds"
    if path.endswith("move_s"):
        return "; give seconds"
    return "; give seconds on the state's clock, such as Unix time"
