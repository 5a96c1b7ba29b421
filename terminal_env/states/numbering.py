"""From a state's names to numbers, with errors that name the field."""

import reprlib
from collections.abc import Sequence
from itertools import islice

from terminal_env.core.build import Model
from terminal_env.errors import InputError, unknown

_MOST_SUGGESTIONS = 2000  # comparing a name with more would take seconds
_SHORT = reprlib.Repr()
_SHORT.maxstring = 100


def quoted(name: object) -> str:
    return _SHORT.repr(name)


def number_of(name: str, numbers: dict[str, int], kind: str, field: str, cure: str = "") -> int:
    if name not in numbers:
        valid = (each for each in islice(numbers, _MOST_SUGGESTIONS) if len(each) <= _SHORT.maxstring)
        raise InputError(f"{field}: {unknown(kind, name[: _SHORT.maxstring], valid)}{cure}")
    return numbers[name]


def numbered(names: Sequence[str], table: str, key: str = "name") -> dict[str, int]:
    """Each name's place. No name may stand twice."""
    numbers = dict(zip(names, range(len(names)), strict=True))
    if len(numbers) < len(names):
        first = next(index for index, name in enumerate(names) if numbers[name] != index)
        raise InputError(
            f"{table}[{numbers[names[first]]}].{key}: {quoted(names[first])} is also at {table}[{first}]; "
            "list each one once"
        )
    return numbers


class CraneNames:
    """A scenario's cranes by name."""

    def __init__(self, model: Model) -> None:
        self.names = [crane.name for crane in model.cranes]
        self.all = numbered(self.names, "cranes")
        self.quays = {crane.name: self.all[crane.name] for crane in model.cranes if crane.kind == "quay"}
        self.yards = {name: number for name, number in self.all.items() if name not in self.quays}
        self.kinds = [crane.kind for crane in model.cranes]


def check_bay(bay: int | None, bays: int, field: str) -> None:
    if bay is not None and bay > bays:
        raise InputError(
            f"{field}: bay {bay} lies outside the block, whose bays are 1 to {bays}; "
            "correct it, or set bays under [blocks] in the scenario"
        )
