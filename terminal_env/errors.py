"""The error that bad input raises, and helpers that word it."""

import difflib
import numbers
from collections.abc import Iterable
from typing import Any

MAX_LISTED_PROBLEMS = 50
_NEAR_SPELLING = 0.65  # difflib's ratio
_MOST_CHOICES = 16


class InputError(ValueError):
    """A `ValueError` for input that cannot be used. Its message has a line for each problem, with the cure.

    Examples:
        >>> try:
        ...     load_scenario("bearth")
        ... except InputError as error:
        ...     print(error)
        unknown scenario 'bearth'; did you mean 'berth'?
    """


class InputWarning(UserWarning):
    """A `UserWarning` for input that was used, but may not mean what it was taken to mean.

    Examples:
        To stop at such input, turn the warning into an error:

        >>> import warnings
        >>> state = {"now_s": 0, "trucks": [], "jobs": [], "weather": "fog"}
        >>> with warnings.catch_warnings(action="error", category=InputWarning):
        ...     Dispatcher("default", "nearest", lenient=True).decide(state)
        Traceback (most recent call last):
        terminal_env.errors.InputWarning: ...weather...
    """


class Problems:
    """Collects what is wrong with an input, so that the user sees it all at once."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._unlisted = 0

    def add(self, line: str) -> None:
        if line in self._lines:
            return
        if len(self._lines) < MAX_LISTED_PROBLEMS:
            self._lines.append(line)
        else:
            self._unlisted += 1

    def __bool__(self) -> bool:
        return bool(self._lines)

    @property
    def full(self) -> bool:
        return len(self._lines) >= MAX_LISTED_PROBLEMS

    def as_error(self) -> InputError:
        more = [f"... and {self._unlisted:,} more"] if self._unlisted else []
        return InputError("\n".join(self._lines + more))

    def raise_if_any(self) -> None:
        if self._lines:
            raise self.as_error()


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Word a name that is not known, with a near spelling that is, or else with the choices."""
    folded = {option.casefold(): option for option in valid}
    nearest = difflib.get_close_matches(str(name).casefold()[:100], folded, n=1, cutoff=_NEAR_SPELLING)
    if nearest:
        return f"unknown {kind} {name!r}; did you mean {folded[nearest[0]]!r}?"
    choices = f"; choose from {listed(folded.values(), _MOST_CHOICES)}" if folded else ""
    return f"unknown {kind} {name!r}{choices}"


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int, or say why it is not one."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)
