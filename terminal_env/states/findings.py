"""What the checks find in one state: errors, or, where the dispatcher is lenient, warnings."""

import reprlib
from collections.abc import Collection, Iterable
from itertools import islice

from terminal_env.errors import Problems, unknown

MOST_WARNINGS = 1000
LONGEST_QUOTE = 100
# Looking for a near spelling is slow, so only so many unknown names are compared with so many known ones.
_MOST_SUGGESTIONS = 10
_MOST_CANDIDATES = 2000

_SHORT = reprlib.Repr()
_SHORT.maxstring = LONGEST_QUOTE


def quoted(name: object) -> str:
    """A user's name for a message, cut short if it is long."""
    return _SHORT.repr(name)


class Findings:
    """Collects all that is wrong with a state, so that the user sees it at once.

    A check notes a fault and goes on as a lenient dispatcher would, without the field or the record. Whatever
    refers to a record that was left out is passed over too, and is no second fault.

    Attributes:
        lenient: Whether a fault that can be passed over is a warning, and not an error.
        claimed_jobs: The jobs that a record named which was passed over. They must not be given out again.
    """

    def __init__(self, lenient: bool = False) -> None:
        self.lenient = lenient
        self.claimed_jobs: set[str] = set()
        self._errors = Problems()
        self._warnings: list[str] = []
        self._unlisted_warnings = 0
        self._suggestions = 0
        self._left_out: set[tuple[str, str]] = set()
        self._places: dict[str, list[int]] = {}

    def error(self, field: str, problem: str) -> None:
        """Note a fault that cannot be passed over."""
        self._errors.add(f"{field}: {problem}")

    def fault(self, field: str, problem: str, remedy: str) -> None:
        """Note a fault, and what a lenient dispatcher does about it."""
        if self.lenient:
            self.warning(field, f"{problem} ({remedy})")
        else:
            self.error(field, problem)

    def warning(self, field: str, problem: str) -> None:
        """Note something that is allowed, but may not be meant."""
        if len(self._warnings) < MOST_WARNINGS:
            self._warnings.append(f"{field}: {problem}")
        else:
            self._unlisted_warnings += 1

    @property
    def warnings(self) -> list[str]:
        more = [f"... and {self._unlisted_warnings:,} more"] if self._unlisted_warnings else []
        return self._warnings + more

    def raise_errors(self) -> None:
        self._errors.raise_if_any()

    def unknown(self, kind: str, name: str, known: Iterable[str]) -> str:
        """Word a name that is not known."""
        self._suggestions += 1
        candidates = islice(known, _MOST_CANDIDATES if self._suggestions <= _MOST_SUGGESTIONS else 0)
        short = [each for each in candidates if len(each) <= LONGEST_QUOTE]
        return unknown(kind, name[:LONGEST_QUOTE], short)

    def is_known(self, kind: str, name: str, known: Collection[str], field: str, remedy: str) -> bool:
        """Note a fault unless the name is among the known ones."""
        if name not in known:
            self.fault(field, self.unknown(kind, name, known), remedy)
        return name in known

    def leave_out(self, table: str, name: str) -> None:
        self._left_out.add((table, name))

    def was_left_out(self, table: str, name: str) -> bool:
        return (table, name) in self._left_out

    def keep_places(self, table: str, places: list[int]) -> None:
        """The parser left records out of a table. These are the places that the others were sent at."""
        self._places[table] = places

    def record(self, table: str, index: int) -> str:
        """Where a record stood in the state as it was sent, such as `trucks[3]`."""
        places = self._places.get(table)
        return f"{table}[{index if places is None else places[index]}]"
