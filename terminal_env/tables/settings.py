"""The arguments that decide what a policy is shown. A stored policy records them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from terminal_env.adapters.choices import not_a_choice
from terminal_env.errors import InputError, whole_number
from terminal_env.tables.columns import LINKS, PLAIN_TABLES, TABLES

ORDERS = ("ranked", "shuffled")
TRACKS = ("features", "plain")
ALL_OPTIONS = "all"
MAX_OPTIONS = 4096

# By the environment's version. The class's own defaults are those of version 0.
DEFAULTS: tuple[dict[str, Any], ...] = (
    {"scenarios": "mix", "order": "ranked", "options": 32},
    {"scenarios": "berth", "order": "shuffled", "options": ALL_OPTIONS},
)


class TableSettings(NamedTuple):
    track: str
    order: str
    options: int | str  # the number of rows, or ALL_OPTIONS
    tables: tuple[str, ...]  # in the order of TABLES

    @property
    def links(self) -> list[str]:
        return [name for name, link in LINKS.items() if set(link.comes_with) & set(self.tables)]

    def beyond_plain_track(self) -> list[str]:
        """The settings through which a policy would learn more than the plain facts."""
        allowed = {"track": "plain", "order": "shuffled", "options": ALL_OPTIONS}
        own = self._asdict()
        return [f"{name}={own[name]!r}" for name, value in allowed.items() if own[name] != value]


def checked_settings(track: Any, order: Any, options: Any, tables: Any = None) -> TableSettings:
    """Without `tables`, they are those of the track."""
    for name, value, choices in (("track", track, TRACKS), ("order", order, ORDERS)):
        if not isinstance(value, str) or value not in choices:
            raise InputError(not_a_choice(name, value, choices))
    if tables is None:
        tables = PLAIN_TABLES if track == "plain" else ("options",)
    tables = checked_tables(tables)
    if track == "plain" and "options" in tables:
        raise InputError(
            'the plain track has no table of options; leave "options" out of tables, or use track="features"'
        )
    return TableSettings(track, order, _checked_options(options), tables)


def checked_tables(tables: Any) -> tuple[str, ...]:
    """The names, once each, in the order of TABLES."""
    names = list(tables) if isinstance(tables, Iterable) and not isinstance(tables, str) else [tables]
    for name in names:
        if not isinstance(name, str) or name not in TABLES:
            raise InputError(not_a_choice("table", name, TABLES))
    if not names:
        raise InputError(f"tables is empty; choose from {', '.join(TABLES)}")
    return tuple(name for name in TABLES if name in names)


def _checked_options(options: Any) -> int | str:
    if isinstance(options, str):
        if options != ALL_OPTIONS:
            raise InputError(f'options must be a number of rows or "{ALL_OPTIONS}", not {options!r}')
        return options
    rows = whole_number("options", options, 1)
    if rows > MAX_OPTIONS:
        raise InputError(f'options is {rows:,}; make it at most {MAX_OPTIONS:,}, or "{ALL_OPTIONS}"')
    return rows
