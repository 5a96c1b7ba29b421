"""The tables' names and columns, and the integer arrays that link them. docs/tables.md defines them."""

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

TABLE_COLUMNS = {
    "options": tuple(OPTION_COLUMNS),
    "trucks": TRUCK_COLUMNS,
    "cranes": CRANE_COLUMNS,
    "jobs": JOB_COLUMNS,
}
PLAIN_TABLES = ("trucks", "cranes", "jobs", "travel_s")
TABLES = ("options", *PLAIN_TABLES)

# Each link has an entry for every row of one table, which is a row of another table, or -1.
LINKS = {
    "option_job": ("options", "jobs"),
    "option_quay_crane": ("options", "cranes"),
    "option_yard_crane": ("options", "cranes"),
    "truck_job": ("trucks", "jobs"),
    "truck_place": ("trucks", "cranes"),
    "truck_sink": ("trucks", "cranes"),
    "job_quay_crane": ("jobs", "cranes"),
    "job_yard_crane": ("jobs", "cranes"),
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
    "cranes": np.dtype([(name, "f4") for name in CRANE_COLUMNS]),
    "jobs": np.dtype([(name, "f4") for name in JOB_COLUMNS]),
}
