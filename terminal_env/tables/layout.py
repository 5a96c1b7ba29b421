"""Which tables are written, how many rows each has, and the arrays and spaces that follow from that."""

import math
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from terminal_env.adapters.batch import Observation
from terminal_env.adapters.memory_limit import refuse_too_large
from terminal_env.adapters.memory_use import ObservationSize
from terminal_env.compiler.references import by_reference
from terminal_env.core.build import Model
from terminal_env.core.records import NONE, Array
from terminal_env.deciding.columns import FEATURE_LIMIT
from terminal_env.errors import InputError
from terminal_env.tables.columns import LINKS, ROW_TYPES, TABLE_COLUMNS
from terminal_env.tables.settings import ALL_OPTIONS, TableSettings
from terminal_env.tables.sizes import TableSizes, sized_by, sizes_of

_MOST_ROWS = 10**18  # a link must hold a row's number, even if its table is not observed
_PLAIN_LIMIT = 1e12  # more than any time or count
SETTINGS_ATTRIBUTE = "table_settings"  # of the action space, so that a saved model holds the settings


@by_reference
class Tables(NamedTuple):
    """What compiled code writes, by environment. An array that nobody asked for has no rows."""

    routes: Array  # (environments, options): each row's action in YardTruckDispatch-v0, or NONE
    mask: Array  # (environments, options) int8
    options: Array  # (environments, options, columns) float32
    trucks: Array  # (environments, trucks), of its type in ROW_TYPES
    cranes: Array  # likewise
    jobs: Array  # likewise
    calls: Array  # likewise
    terminal: Array  # likewise
    travel_s: Array  # (environments, cranes, cranes) float32
    job_blocks: Array  # (environments, jobs, blocks) int64
    option_job: Array  # from here on, the links: (environments, rows) int64
    option_quay_crane: Array
    option_yard_crane: Array
    truck_job: Array
    truck_place: Array
    truck_sink: Array
    job_quay_crane: Array
    job_yard_crane: Array
    call_quay_crane: Array
    crane_truck: Array


_UNWANTED = {
    **{name: np.zeros((0, 0, 0), np.float32) for name in ("options", "travel_s")},
    **{name: np.zeros((0, 0), kind) for name, kind in ROW_TYPES.items()},
    **{name: np.zeros((0, 0), np.int64) for name in LINKS},
    "job_blocks": np.zeros((0, 0, 0), np.int64),
}


class Layout:
    """The shapes of one batch's observations."""

    def __init__(self, settings: TableSettings, sizes: TableSizes) -> None:
        self.settings = settings
        self.sizes = {name: getattr(sizes, name) for name in sized_by(settings)}
        self.options = sizes.options if settings.options == ALL_OPTIONS else int(settings.options)
        rows = sizes._asdict() | {"options": self.options, "terminal": 1}
        shapes: dict[str, tuple[int, ...]] = {
            **{name: (rows[name], len(columns)) for name, columns in TABLE_COLUMNS.items()},
            **{name: (rows[link.start],) for name, link in LINKS.items()},
            "travel_s": (sizes.cranes, sizes.cranes),
            "job_blocks": (sizes.jobs, sizes.job_blocks),
        }
        self.shapes = {name: shapes[name] for name in (*settings.tables, *settings.links)}
        # By array of links: the rows of the table that it leads to.
        self._goal_rows = {name: rows[link.goal] for name, link in LINKS.items()}
        self._goal_rows["job_blocks"] = sizes.cranes
        self.observation_size = self._observation_size()
        refuse_too_large(
            self.observation_size.single_env_bytes,
            "the tables of one environment",
            "make table_sizes or the scenario smaller, or observe fewer tables",
        )
        if max(sizes) > _MOST_ROWS:
            raise InputError(f"a table may have {_MOST_ROWS:.0e} rows at most; make table_sizes smaller")

    def _observation_size(self) -> ObservationSize:
        counts = {name: math.prod(shape) for name, shape in self.shapes.items()}
        links = sum(count for name, count in counts.items() if name in self._goal_rows)
        numbers = sum(counts.values()) - links
        return ObservationSize(len(counts), numbers + links, 4 * numbers + 8 * links)

    def action_space(self) -> spaces.Discrete:
        space = spaces.Discrete(self.options)
        setattr(space, SETTINGS_ATTRIBUTE, self.settings._asdict())
        return space

    def observation_space(self) -> spaces.Dict:
        boxes: dict[str, spaces.Space[Any]] = {}
        for name, shape in self.shapes.items():
            if name in self._goal_rows:
                boxes[name] = spaces.Box(NONE, self._goal_rows[name] - 1, shape, np.int64)
            else:
                limit = FEATURE_LIMIT if name == "options" else _PLAIN_LIMIT
                boxes[name] = spaces.Box(-limit, limit, shape, np.float32)
        return spaces.Dict(boxes)

    def new_tables(self, routes: Array) -> tuple[Observation, Tables]:
        """A batch of observations that have yet to be written, and the same memory for compiled code."""
        size, observation, arrays = len(routes), {}, _UNWANTED.copy()
        for name, shape in self.shapes.items():
            if name == "options":  # the system clears a large table's padding only if someone reads it
                table = np.zeros((size, *shape), np.float32)
            else:
                table = np.empty((size, *shape), np.int64 if name in self._goal_rows else np.float32)
            observation[name] = table
            arrays[name] = np.ndarray(table.shape[:2], ROW_TYPES[name], table) if name in ROW_TYPES else table
        return observation, Tables(routes, np.empty(routes.shape, np.int8), **arrays)

    def refuse_too_large(self, model: Model) -> None:
        if not self.sizes:
            return
        needed = sizes_of(model)._asdict()
        for name, rows in self.sizes.items():
            if needed[name] > rows:
                raise InputError(
                    f"scenario {model.scenario.name!r} needs {needed[name]} rows for {name}, and the tables "
                    f"have {rows}; make the environment with table_sizes={{{name!r}: {needed[name]}}} or more"
                )
