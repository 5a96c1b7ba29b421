"""Patterns for cells: wildcards that choose rows and words, and the parts of a slot code."""

import fnmatch
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache

from terminal_env.errors import InputError
from terminal_env.spreadsheets.cells import folded

PARTS = ("block", "bay", "vessel")

_PIECE = re.compile(r"\{(\w*)(?::([1-9]))?\}|(.)", re.DOTALL)
_WILDCARDS = {"*": ".*?", "?": ".", "#": r"\d"}
# Together these keep a pattern from backtracking for long.
_MOST_OPEN_PIECES = 5
_LONGEST_CODE = 48


def chooser(meanings: Mapping[str, str]) -> Callable[[str], str | None]:
    """From a cell to the meaning of the word that fits it. A `*` stands for any text, and case is ignored."""
    loose = {folded(word): meaning for word, meaning in meanings.items()}
    wild = [
        (re.compile(fnmatch.translate(re.sub(r"([\[?])", r"[\1]", word))), meaning)
        for word, meaning in loose.items()
        if "*" in word
    ]

    @cache
    def choose(cell: str) -> str | None:
        if (meaning := meanings.get(cell, loose.get(key := folded(cell)))) is not None:
            return meaning
        return next((meaning for pattern, meaning in wild if pattern.match(key)), None)

    return choose


def compiled(pattern: str) -> re.Pattern[str]:
    pieces, parts = [], []
    for part, length, letter in _PIECE.findall(pattern):
        if letter:
            pieces.append(_WILDCARDS.get(letter, re.escape(letter)))
        elif part == "lane":
            pieces.append(f"[a-z]{{{length or 1}}}")
        else:
            parts.append(part)
            letters = r"\d" if part == "bay" else "."
            pieces.append(f"(?P<{part}>{letters}{f'{{{length}}}' if length else '+'})")
    if not parts or len(set(parts) & set(PARTS)) < len(parts):
        raise InputError(
            f"pattern {pattern!r} must hold {{block}}, {{bay}} or {{vessel}}, each at most once, "
            'as in "Y-*-{block}{bay:2}##.*"'
        )
    if sum(piece.endswith(("*?", "+)")) for piece in pieces) > _MOST_OPEN_PIECES:
        raise InputError(f"pattern {pattern!r} has over {_MOST_OPEN_PIECES} pieces of open length; use fewer")
    return re.compile("".join(pieces), re.IGNORECASE)


def splitter(patterns: Sequence[str]) -> Callable[[str], dict[str, str]]:
    """From a code to its parts, by the first pattern that fits. A code that fits none has no parts."""
    expressions = [compiled(pattern) for pattern in patterns]

    def split(code: str) -> dict[str, str]:
        if len(code) <= _LONGEST_CODE:
            for expression in expressions:
                if match := expression.fullmatch(code):
                    return match.groupdict()
        return {}

    return split
