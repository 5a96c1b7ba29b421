"""The tables' names and columns, and the integer arrays that link them. docs/tables.md defines them."""

from typing import NamedTuple

import numpy as np

from terminal_env.deciding.options import OPTION_COLUMNS

PHASE_COLUMNS = ("idle", "to_source", "at_source", "loading", "to_sink", "at_sink", "unloading", "parked")
TRUCK_COLUMNS = ("present", "deciding", *PHASE_COLUMNS, "outbound", "arrival_in_s", "dispatched_ago_s")
CRANE_COLUMNS = (
    "present", "quay", "price", "drive_s", "free_in_s", "stopped", "trucks",
    "inbound_left", "outbound_left", "inbound_move_s", "outbound_move_s", "bay", "road_trucks",
)  # fmt: skip
JOB_COLUMNS = (
    "present", "outbound", "dispatched", "legal", "skips", "turn", "vessel_in_s",
    "blocks", "bay", "boxes",
)  # fmt: skip
CALL_COLUMNS = ("present", "quay_crane", "vessel", "order", "arrival_in_s", "jobs_left")
TERMINAL_COLUMNS = (
    "by_vessel_time", "instant_handover", "work_lists", "strict_order",
    "dispatch_window", "max_ahead", "quay_window", "lead_s",
    "bays", "bay_s", "gantry_s", "rehandles", "rehandle_s", "boxes_per_job", "gate_per_hour", "gate_s",
    "time_scale_s",
)  # fmt: skip

TABLE_COLUMNS = {
    "options": tuple(OPTION_COLUMNS),
    "trucks": TRUCK_COLUMNS,
    "cranes": CRANE_COLUMNS,
    "jobs": JOB_COLUMNS,
    "calls": CALL_COLUMNS,
    "terminal": TERMINAL_COLUMNS,
}
PLAIN_TABLES = ("trucks", "cranes", "jobs", "travel_s", "calls", "job_blocks", "terminal")
TABLES = ("options", *PLAIN_TABLES)


class Link(NamedTuple):
    """An array with an entry for every row of one table. The entry is a row of another table, or -1."""

    start: str
    goal: str
    comes_with: tuple[str, ...] = PLAIN_TABLES  # it is observed if any of these is


LINKS = {
    "option_job": Link("options", "jobs"),
    "option_quay_crane": Link("options", "cranes"),
    "option_yard_crane": Link("options", "cranes"),
    "truck_job": Link("trucks", "jobs"),
    "truck_place": Link("trucks", "cranes"),
    "truck_sink": Link("trucks", "cranes"),
    "job_quay_crane": Link("jobs", "cranes"),
    "job_yard_crane": Link("jobs", "cranes"),
    # An observation of the first four plain tables alone keeps the keys that it was released with.
    "call_quay_crane": Link("calls", "cranes", comes_with=("calls",)),
    "crane_truck": Link("cranes", "trucks", comes_with=("calls", "job_blocks", "terminal")),
}

# Compiled code writes a plain table's rows as records, by the columns' names.
ROW_TYPES = {
    "trucks": np.dtype(
        [
            ("present", "f4"),
            ("deciding", "f4"),
            ("phase", "f4", len(PHASE_COLUMNS)),
            *((name, "f4") for name in TRUCK_COLUMNS[2 + len(PHASE_COLUMNS) :]),
        ]
    ),
    **{
        table: np.dtype([(name, "f4") for name in TABLE_COLUMNS[table]])
        for table in ("cranes", "jobs", "calls", "terminal")
    },
}
