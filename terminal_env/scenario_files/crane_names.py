"""Finding the crane that a cell means."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from terminal_env.scenario.cranes_and_jobs import Crane
from terminal_env.spreadsheets.cells import folded
from terminal_env.storage.output import as_text


def side_prefix(kind: str) -> str:
    """For a name that a quay crane and a block share."""
    return "quay " if kind == "quay" else "block "


class Names:
    """A name as it is written, or else the only one that differs by case, spaces or lost zeros."""

    def __init__(self, names: Iterable[str], prefix: str = "") -> None:
        self._found: dict[str, str | None] = {name: name for name in names}
        self._loose: dict[str, set[str]] = defaultdict(set)
        for name in list(self._found):
            for spelling in {name, name.removeprefix(prefix)}:
                key = folded(spelling)
                self._loose[key].add(name)
                if key.isdecimal():
                    self._loose[key.lstrip("0") or "0"].add(name)

    def __call__(self, cell: str) -> str | None:
        if cell not in self._found:
            key = folded(cell)
            fitting = self._loose.get(key) or self._loose.get(folded(as_text(cell)), set())
            if not fitting and key.removesuffix(".0").isdecimal():  # the zeros may be lost on either side
                bare = key.removesuffix(".0").lstrip("0") or "0"
                fitting = {name for name in self._loose.get(bare, ()) if "." in key or folded(name) == bare}
            self._found[cell] = next(iter(fitting)) if len(fitting) == 1 else None
        return self._found[cell]


def side_names(cranes: Sequence[Crane], quay: bool) -> Names:
    names = (crane.name for crane in cranes if (crane.kind == "quay") == quay)
    return Names(names, side_prefix("quay" if quay else "yard"))
