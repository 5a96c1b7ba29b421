"""The observation: its parts, and how they are written into one flat float32 array.

Policies are compiled against a `View` of that array, so they cannot see anything else.
"""

from typing import NamedTuple

import numpy as np

from terminal_env.compiler.jit import helper, hot_kernel
from terminal_env.core.build import Model
from terminal_env.core.state import (
    IDLE,
    NONE,
    PARKED,
    QUAY,
    QUOTAS,
    SINK,
    YARD,
    Array,
    Record,
    Sim,
    record,
)

LIST_DEPTH = 4  # jobs of each work list that are shown

# The parts, in order, and their lower bounds. All upper bounds are 1.
LOWS = {
    "crane_inventory": 0, "crane_quota": 0, "deciding_crane": 0, "deciding_travel": 0, "deciding_truck": 0,
    "crane_busy": 0, "crane_down": 0,
    "truck_position": 0, "truck_phase": 0, "truck_sink": 0, "truck_due": -1, "truck_job_age": 0,
    "travel_time": 0, "handling_time": 0, "list_sources": 0, "route_legal": 0,
}  # fmt: skip
LAYOUT = record(**dict.fromkeys(LOWS, "u4"))  # where each part starts
_ABSENT = 0  # no optional part comes first


def observation_parts(model: Model) -> dict[str, slice]:
    """Where each part lies. A part that would tell nothing in this scenario is left out."""
    setup = model.setup
    cranes, trucks, listed = len(model.cranes), int(setup["trucks"]), setup["work"] != QUOTAS
    sizes = {
        "crane_quota": 2 * cranes,
        "deciding_truck": 1,
        "truck_job_age": trucks if setup["instant"] or setup["strict"] else 0,
        "travel_time": cranes * cranes if setup["drawn_travel"] else 0,
        "handling_time": 2 * cranes if setup["given_times"] else 0,
        "list_sources": LIST_DEPTH * int(setup["quays"]) if listed else 0,
        "route_legal": model.route_count if listed else 0,
    }
    parts, start = {}, 0
    for name in LOWS:
        if size := sizes.get(name, trucks if name.startswith("truck_") else cranes):
            parts[name] = slice(start, start + size)
            start += size
    return parts


def observation_size(parts: dict[str, slice]) -> int:
    return max(part.stop for part in parts.values())


def new_layout(parts: dict[str, slice]) -> Array:
    return np.array([tuple(parts[name].start if name in parts else _ABSENT for name in LOWS)], LAYOUT)


@helper
def squash(seconds: float, scale_s: float) -> float:
    """Map any time into (-1, 1), reversibly."""
    return seconds / (abs(seconds) + scale_s)


@helper
def unsquash(value: float, scale_s: float) -> float:
    return scale_s * value / max(1 - abs(value), 1e-7)


@helper
def _put(out: Array, place: int, value: float) -> None:
    out[np.uint64(place)] = value  # unsigned, or allowing for a negative index would double the cost


@helper
def observe_choice(sim: Sim, at: Record, out: Array) -> None:
    """The parts that the simple rules need. Their cost does not grow with the fleet."""
    setup, cranes = sim.terminal.setup[0], len(sim.cranes)
    truck = max(sim.clock[0].truck, 0)
    here = sim.trucks[truck].place
    drives_s = sim.travel_s[here]
    # One more than the fleet: with instant handover, a crane works on after its truck has left.
    per_truck, per_second = 1 / (setup.trucks + 1), 1 / setup.time_scale_s
    for side, first, last in ((QUAY, 0, setup.quays), (YARD, setup.quays, cranes)):
        per_inbound, per_outbound = 1 / setup.quota_scale[side, 0], 1 / setup.quota_scale[side, 1]
        for number in range(first, last):
            crane = sim.cranes[np.uint64(number)]
            _put(out, at.crane_inventory + number, crane.inventory * per_truck)
            _put(out, at.crane_quota + number, crane.quota[0] * per_inbound)
            _put(out, at.crane_quota + cranes + number, crane.quota[1] * per_outbound)
            _put(out, at.deciding_crane + number, number == here)
            _put(out, at.deciding_travel + number, drives_s[np.uint64(number)] * per_second)
    _put(out, at.deciding_truck, truck / setup.trucks)


@helper
def _busy_s(sim: Sim, number: int) -> float:
    """The expected time until a crane could start another move, queue aside."""
    crane, now_s = sim.cranes[number], sim.clock[0].now_s
    working = (crane.truck != NONE) & (not crane.holding)
    if crane.down == 0:
        return working * max(crane.expected_end_s - now_s, 0.0)
    down_s = max(crane.back_s - now_s, 0.0)
    if crane.broken:  # the mean repair time, since the real one lies in the future
        down_s = max(down_s, sim.terminal.laws[sim.terminal.specs[number].repair_law].mean_s)
    return down_s + (max(crane.expected_end_s - crane.down_since_s, 0.0) if working else 0.0)


@helper
def _observe_traffic(sim: Sim, at: Record, out: Array) -> None:
    scale_s, now_s = sim.terminal.setup[0].time_scale_s, sim.clock[0].now_s
    per_crane = 1 / len(sim.cranes)
    for number in range(len(sim.cranes)):
        _put(out, at.crane_busy + number, squash(_busy_s(sim, number), scale_s))
        _put(out, at.crane_down + number, sim.cranes[number].down > 0)
    for number in range(len(sim.trucks)):
        truck = sim.trucks[number]
        has_job = (truck.phase != IDLE) & (truck.phase != PARKED)
        _put(out, at.truck_position + number, truck.place * per_crane)
        _put(out, at.truck_phase + number, truck.phase / PARKED)
        _put(out, at.truck_sink + number, truck.route[SINK] * per_crane)
        _put(out, at.truck_due + number, has_job * squash(truck.due_s - now_s, scale_s))
        if at.truck_job_age != _ABSENT:
            _put(out, at.truck_job_age + number, has_job * squash(now_s - truck.dispatched_s, scale_s))


@helper
def _observe_terminal(sim: Sim, at: Record, out: Array) -> None:
    setup, cranes = sim.terminal.setup[0], len(sim.cranes)
    if at.travel_time != _ABSENT:
        per_second = 1 / setup.time_scale_s
        for start in range(cranes):
            for goal in range(cranes):
                _put(out, at.travel_time + start * cranes + goal, sim.travel_s[start, goal] * per_second)
    if at.handling_time != _ABSENT:
        for direction in range(2):
            for number in range(cranes):
                mean_s = sim.cranes[number].mean_s[direction]
                _put(out, at.handling_time + direction * cranes + number, squash(mean_s, setup.time_scale_s))
    if at.list_sources != _ABSENT:
        for quay in range(setup.quays):
            for ahead in range(LIST_DEPTH):
                job = sim.cranes[quay].next_job + ahead
                source = sim.jobs[job].source if job < sim.cranes[quay].last_job else NONE
                _put(out, at.list_sources + quay * LIST_DEPTH + ahead, (source + 1) / cranes)
        for action in range(len(sim.legal)):
            _put(out, at.route_legal + action, sim.legal[action])


@hot_kernel
def observe(sim: Sim, layout: Array, out: Array) -> None:
    observe_choice(sim, layout[0], out)
    _observe_traffic(sim, layout[0], out)
    _observe_terminal(sim, layout[0], out)


class View(NamedTuple):
    """What a policy sees: the observation by part, the mask, and what is fixed in the scenario."""

    setup: Array  # (1,) SETUP
    layout: Array  # (1,) LAYOUT
    flat: Array  # the whole observation, of which the parts below are slices
    legal: Array  # (routes,) int8
    crane_inventory: Array  # (cranes,)
    crane_quota: Array  # (2, cranes)
    deciding_crane: Array  # (cranes,)
    deciding_travel: Array  # (cranes,)
    deciding_truck: Array  # (1,)
    crane_busy: Array  # (cranes,)
    truck_position: Array  # (trucks,)
    truck_phase: Array  # (trucks,)
    truck_sink: Array  # (trucks,)
    truck_due: Array  # (trucks,)
    truck_job_age: Array  # (trucks,)
    travel_time: Array  # (cranes, cranes)
    handling_time: Array  # (2, cranes)
    list_sources: Array  # (quays, LIST_DEPTH)


def new_view(model: Model) -> View:
    parts = observation_parts(model)
    flat = np.zeros(observation_size(parts), np.float32)
    terminal, cranes, scale_s = model.terminal, len(model.cranes), model.setup["time_scale_s"]
    mean_s = terminal.laws["mean_s"][terminal.specs["law"]].T
    fixed = {
        "truck_job_age": np.zeros(model.setup["trucks"]),
        "travel_time": model.travel_s / scale_s,
        "handling_time": mean_s / (mean_s + scale_s),
        "list_sources": np.zeros(0),
    }
    shapes = {
        "crane_quota": (2, -1),
        "travel_time": (cranes, -1),
        "handling_time": (2, -1),
        "list_sources": (-1, LIST_DEPTH),
    }
    arrays = [
        (flat[parts[name]] if name in parts else np.ascontiguousarray(fixed[name], np.float32)).reshape(
            shapes.get(name, -1)
        )
        for name in View._fields[4:]
    ]
    return View(terminal.setup, new_layout(parts), flat, np.zeros(model.route_count, np.int8), *arrays)


@helper
def whole(value: float, scale: float) -> int:
    """The count or number behind a scaled value."""
    return int(np.float64(value) * scale + 0.5)


@helper
def deciding_place(view: View) -> int:
    for crane in range(len(view.deciding_crane)):
        if view.deciding_crane[crane] > 0:
            return crane
    return 0


@helper
def any_legal(view: View) -> bool:
    for legal in view.legal:  # noqa: SIM110 - Numba has no any() over generators
        if legal:
            return True
    return False
