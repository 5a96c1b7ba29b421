"""Which tables are written, how many rows each has, and the arrays and spaces that follow from that."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from terminal_env.adapters.batch import Observation
from terminal_env.adapters.choices import not_a_choice
from terminal_env.adapters.memory_limit import refuse_too_large
from terminal_env.adapters.memory_use import ObservationSize
from terminal_env.compiler.references import by_reference
from terminal_env.core.build import Model
from terminal_env.core.records import NONE, Array
from terminal_env.deciding.columns import FEATURE_LIMIT
from terminal_env.errors import InputError, whole_number
from terminal_env.tables.columns import LINKS, PLAIN_TABLES, ROW_TYPES, TABLE_COLUMNS, TABLES

DEFAULT_OPTIONS = 32
MAX_OPTIONS = 4096
_MOST_ROWS = 10**18  # a link must hold a row's number, even if its table is not observed
_PLAIN_LIMIT = 1e12  # more than any time or count


class TableSizes(NamedTuple):
    """The rows of the plain tables."""

    trucks: int = 0
    cranes: int = 0
    jobs: int = 0


@by_reference
class Tables(NamedTuple):
    """What compiled code writes, by environment. An array that nobody asked for has no rows."""

    routes: Array  # (environments, options): each row's action in YardTruckDispatch-v0, or NONE
    mask: Array  # (environments, options) int8
    options: Array  # (environments, options, columns) float32
    trucks: Array  # (environments, trucks), of its type in ROW_TYPES
    cranes: Array  # likewise
    jobs: Array  # likewise
    travel_s: Array  # (environments, cranes, cranes) float32
    option_job: Array  # from here on, the links: (environments, rows) int64
    option_quay_crane: Array
    option_yard_crane: Array
    truck_job: Array
    truck_place: Array
    truck_sink: Array
    job_quay_crane: Array
    job_yard_crane: Array


def sizes_for(quays: int, yards: int, trucks: int, list_depth: int, has_quotas: bool) -> TableSizes:
    """The jobs in sight are the next few of each list, or each crane's next one, and those of the trucks."""
    return TableSizes(trucks, quays + yards, trucks + (quays + yards if has_quotas else quays * list_depth))


def sizes_of(model: Model) -> TableSizes:
    quays, yards, trucks, depth = (
        int(model.setup[name]) for name in ("quays", "yards", "trucks", "list_depth")
    )
    return sizes_for(quays, yards, trucks, depth, has_quotas=not model.setup["has_lists"])


def largest(sizes: Iterable[TableSizes]) -> TableSizes:
    return TableSizes(*map(max, zip(*sizes, strict=True)))


def checked_tables(tables: Any) -> tuple[str, ...]:
    """The names, once each, in the order of TABLES."""
    names = list(tables) if isinstance(tables, Iterable) and not isinstance(tables, str) else [tables]
    for name in names:
        if not isinstance(name, str) or name not in TABLES:
            raise InputError(not_a_choice("table", name, TABLES))
    if not names:
        raise InputError(f"tables is empty; choose from {', '.join(TABLES)}")
    return tuple(name for name in TABLES if name in names)


def checked_sizes(sizes: Any) -> dict[str, int]:
    """The argument `table_sizes`, which need not name every table."""
    if not isinstance(sizes, Mapping):
        raise InputError(f"table_sizes must be a mapping such as {{'trucks': 60}}, not {sizes!r}")
    for name in sizes:
        if name not in TableSizes._fields:
            raise InputError(not_a_choice("table in table_sizes", name, TableSizes._fields))
    return {name: whole_number(f"table_sizes[{name!r}]", rows, 1) for name, rows in sizes.items()}


def has_plain_table(tables: Iterable[str]) -> bool:
    return any(name in PLAIN_TABLES for name in tables)


class Layout:
    """The shapes of one batch's observations. `tables` must have been checked."""

    def __init__(self, tables: tuple[str, ...], options: int, sizes: TableSizes) -> None:
        self.tables, self.options, self.sizes = tables, whole_number("options", options, 1), sizes
        if self.options > MAX_OPTIONS:
            raise InputError(f"options is {self.options:,}; make it at most {MAX_OPTIONS:,}")
        self.linked = has_plain_table(tables)
        self._rows = {"options": self.options, **sizes._asdict()}
        self._shapes = {name: (self._rows[name], len(TABLE_COLUMNS[name])) for name in TABLE_COLUMNS}
        self._shapes["travel_s"] = sizes.cranes, sizes.cranes
        self.observation_size = self._observation_size()
        refuse_too_large(
            self.observation_size.single_env_bytes,
            "the tables of one environment",
            "make table_sizes or the scenario smaller, or observe fewer tables",
        )
        if max(sizes) > _MOST_ROWS:
            raise InputError(f"a table may have {_MOST_ROWS:.0e} rows at most; make table_sizes smaller")
        self._unwanted = {
            **{name: np.zeros((0, 0, 0), np.float32) for name in ("options", "travel_s")},
            **{name: np.zeros((0, 0), kind) for name, kind in ROW_TYPES.items()},
            **{name: np.zeros((0, 0), np.int64) for name in LINKS},
        }

    def _observation_size(self) -> ObservationSize:
        links = [self._rows[start] for start, _ in LINKS.values()] if self.linked else []
        numbers = sum(math.prod(self._shapes[name]) for name in self.tables)
        return ObservationSize(
            len(self.tables) + len(links), numbers + sum(links), 4 * numbers + 8 * sum(links)
        )

    def action_space(self) -> spaces.Discrete:
        return spaces.Discrete(self.options)

    def observation_space(self) -> spaces.Dict:
        boxes: dict[str, spaces.Space[Any]] = {}
        for name in self.tables:
            limit = FEATURE_LIMIT if name == "options" else _PLAIN_LIMIT
            boxes[name] = spaces.Box(-limit, limit, self._shapes[name], np.float32)
        if self.linked:
            for name, (start, goal) in LINKS.items():
                boxes[name] = spaces.Box(NONE, self._rows[goal] - 1, (self._rows[start],), np.int64)
        return spaces.Dict(boxes)

    def new_tables(self, routes: Array) -> tuple[Observation, Tables]:
        """A batch of observations that have yet to be written, and the same memory for compiled code."""
        size = len(routes)
        observation = {name: np.empty((size, *self._shapes[name]), np.float32) for name in self.tables}
        if self.linked:
            for name, (start, _) in LINKS.items():
                observation[name] = np.empty((size, self._rows[start]), np.int64)
        arrays = self._unwanted | observation
        for name in self.tables:
            if name in ROW_TYPES:
                arrays[name] = np.ndarray(observation[name].shape[:2], ROW_TYPES[name], observation[name])
        return observation, Tables(routes, np.empty(routes.shape, np.int8), **arrays)

    def refuse_too_large(self, model: Model) -> None:
        if not self.linked:
            return
        for name, needed, rows in zip(TableSizes._fields, sizes_of(model), self.sizes, strict=True):
            if needed > rows:
                raise InputError(
                    f"scenario {model.scenario.name!r} needs {needed} rows for {name}, and the tables have "
                    f"{rows}; make the environment with table_sizes={{{name!r}: {needed}}} or more"
                )
