"""The observation's parts: which a scenario has, where each lies, and how values are scaled into them.

docs/environment.md defines the parts that every scenario has. These are the others. There are Q quay cranes,
C cranes in all and T trucks, and S is the scenario's time scale. `observation_parts` has the sizes.

truck_job_age: the time since the truck's job was dispatched; squashed.
travel_time: the mean drive from the row's crane to the column's / S.
handling_time: each crane's mean move by direction, as learned from finished moves; squashed.
list_sources: for each list's next four jobs, (source + 1) / C, or 0.
route_legal: the action mask.

With windows, each list shows its next D undispatched jobs. D is 8, or the `dispatch_window` if that is
larger. An empty place is 0.

route_depth: 1 - d / D, where the d-th shown job, from 0, is the first that fits the route; else 0.
list_direction: 0.5 for an inbound job, and 1 for an outbound one.
list_blocks: (yard crane + 1) / C for each block that the job may use. There are as many places as any job
    has blocks, up to 4. A job with more shows none.
list_bays, truck_bay, source_bay: bay / `bays`, for a shown job, a truck's job, and a source's next job.
list_twins, truck_twin, source_twin: 1 for a twin lift, for the same jobs.
truck_turn: the place of the truck's job among its list's unbegun ones, from 1, / (T + `dispatch_window`);
    else 0.
vessel_arrival: the time until the vessel of the crane's first unbegun job arrives; squashed, and negative
    once it is there.
vessel_jobs: the crane's unbegun jobs in a row for that vessel / the longest possible list.
vessel_group: (the first quay crane with that vessel + 1) / Q.
vessel_next_arrival: as `vessel_arrival`, for the next vessel on the list; 0 if there is none.
block_bay: the bay that the gantry is at or driving to / `bays`.
block_gate_queue: n / (n + 4), where n road trucks wait.
"""

import numpy as np

from terminal_env.compiler.nonnegative import helper
from terminal_env.core.build import Model
from terminal_env.core.records import QUOTAS, Array, Record, record

LIST_DEPTH = 4  # jobs of each work list that `list_sources` shows
GATE_QUEUE_SCALE = 4.0

# The parts, in order, and their lower bounds. All upper bounds are 1.
LOWS = {
    "crane_inventory": 0, "crane_quota": 0, "deciding_crane": 0, "deciding_travel": 0, "deciding_truck": 0,
    "crane_busy": 0, "crane_down": 0,
    "truck_position": 0, "truck_phase": 0, "truck_sink": 0, "truck_due": -1, "truck_job_age": 0,
    "travel_time": 0, "handling_time": 0, "list_sources": 0, "route_legal": 0,
    "route_depth": 0, "list_direction": 0, "list_blocks": 0, "list_bays": 0, "list_twins": 0, "truck_turn": 0,
    "vessel_arrival": -1, "vessel_jobs": 0, "vessel_group": 0, "vessel_next_arrival": -1,
    "block_bay": 0, "block_gate_queue": 0, "truck_bay": 0, "truck_twin": 0, "source_bay": 0, "source_twin": 0,
}  # fmt: skip
LAYOUT = record(**dict.fromkeys(LOWS, "u4"))  # where each part starts
ABSENT = 0  # no optional part comes first


def observation_parts(model: Model) -> dict[str, slice]:
    """Where each part lies. A part that would tell nothing in this scenario is left out."""
    setup = model.setup
    cranes, trucks, quays = len(model.cranes), setup["trucks"], setup["quays"]
    listed, windows = setup["work"] != QUOTAS, setup["observes_windows"]
    bays, twins = setup["bays"] > 1, setup["twins"]
    shown_jobs = quays * setup["list_depth"]
    sizes = {  # the other parts have an entry for each truck, or for each crane
        "crane_quota": 2 * cranes,
        "deciding_truck": 1,
        "truck_job_age": trucks if setup["instant"] or setup["strict"] else 0,
        "travel_time": cranes * cranes if setup["drawn_travel"] else 0,
        "handling_time": 2 * cranes if setup["given_times"] else 0,
        "list_sources": LIST_DEPTH * quays if listed else 0,
        "route_legal": model.action_count if listed else 0,
        "route_depth": model.route_count if windows else 0,
        "list_direction": shown_jobs if windows else 0,
        "list_blocks": shown_jobs * setup["list_blocks"] if windows else 0,
        "list_bays": shown_jobs if windows and bays else 0,
        "list_twins": shown_jobs if windows and twins else 0,
        "truck_turn": trucks if windows else 0,
        **{name: quays if model.vessel_names else 0 for name in LOWS if name.startswith("vessel_")},
        "block_bay": setup["yards"] if bays else 0,
        "block_gate_queue": setup["yards"] if setup["road_gap_s"] > 0 else 0,
        "truck_bay": trucks if bays else 0,
        "truck_twin": trucks if twins else 0,
        "source_bay": cranes if bays and not listed else 0,
        "source_twin": cranes if twins and not listed else 0,
    }
    parts, start = {}, 0
    for name in LOWS:
        if size := int(sizes.get(name, trucks if name.startswith("truck_") else cranes)):
            parts[name] = slice(start, start + size)
            start += size
    return parts


def observation_size(parts: dict[str, slice]) -> int:
    return max(part.stop for part in parts.values())


def new_layout(parts: dict[str, slice]) -> Array:
    return np.array([tuple(parts[name].start if name in parts else ABSENT for name in LOWS)], LAYOUT)


@helper
def squash(seconds: float, scale_s: float) -> float:
    """Map any time into (-1, 1), reversibly."""
    return seconds / (abs(seconds) + scale_s)


@helper
def unsquash(value: float, scale_s: float) -> float:
    return scale_s * value / max(1 - abs(value), 1e-7)


@helper
def whole(value: float, scale: float) -> int:
    """The count or number behind a scaled value."""
    return int(np.float64(value) * scale + 0.5)


@helper
def turn_scale(setup: Record) -> int:
    """More than the jobs that can be ahead of a dispatched one on its list and not have begun."""
    return setup.trucks + setup.dispatch_window


@helper
def list_scale(setup: Record) -> float:
    """No list is longer."""
    return setup.quota_scale[0, 0] + setup.quota_scale[0, 1]


@helper
def put(out: Array, place: int, value: float) -> None:
    out[place] = value


@helper
def clear(out: Array, first: int, count: int) -> None:
    for place in range(count):
        put(out, first + place, 0.0)
