"""Checks that the records of several tables share."""

from collections.abc import Sequence
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from terminal_env.states.findings import Findings, quoted

Row = TypeVar("Row", bound=Struct)

IGNORED = "it was ignored"


def without_repeats(rows: Sequence[Row], table: str, findings: Findings, key: str = "name") -> dict[int, Row]:
    """The first record of each name, by its place in the table."""
    places: dict[str, int] = {}
    for index, row in enumerate(rows):
        name = getattr(row, key)
        first = places.setdefault(name, index)
        if first != index:
            findings.fault(
                f"{findings.record(table, index)}.{key}",
                f"{quoted(name)} is also at {findings.record(table, first)}; list each one once",
                "the later record was left out",
            )
    return {index: rows[index] for index in places.values()}


def with_known_bay(row: Row, key: str, bays: int, path: str, findings: Findings) -> Row:
    """The record, without its bay if that lies outside the block."""
    bay = getattr(row, key)
    if bay is None or bay <= bays:
        return row
    findings.fault(
        f"{path}.{key}",
        f"bay {bay} lies outside the block, whose bays are 1 to {bays}; "
        "correct it, or set bays under [blocks] in the scenario",
        IGNORED,
    )
    return replace(row, **{key: None})
