"""Writing the observation into one flat float32 array.

Policies are compiled against a `View` of that array, so they cannot see anything else.
"""

from typing import NamedTuple

import numpy as np

from terminal_env.compiler.nonnegative import helper, kernel, routine
from terminal_env.compiler.references import by_reference
from terminal_env.core.build import Model
from terminal_env.core.itinerary import Itinerary, itinerary_of
from terminal_env.core.observation_extras import observe_lists, observe_yard
from terminal_env.core.observation_layout import (
    ABSENT,
    LIST_DEPTH,
    new_layout,
    observation_parts,
    observation_size,
    put,
    squash,
)
from terminal_env.core.records import IDLE, NONE, PARKED, QUAY, SINK, YARD, Array, Record, Sim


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
            crane = sim.cranes[number]
            put(out, at.crane_inventory + number, crane.inventory * per_truck)
            put(out, at.crane_quota + number, crane.quota[0] * per_inbound)
            put(out, at.crane_quota + cranes + number, crane.quota[1] * per_outbound)
            put(out, at.deciding_crane + number, number == here)
            put(out, at.deciding_travel + number, drives_s[number] * per_second)
    put(out, at.deciding_truck, truck / setup.trucks)


@helper
def expected_busy_s(sim: Sim, number: int) -> float:
    """The expected time until a crane could start another move, queue aside."""
    crane, now_s = sim.cranes[number], sim.clock[0].now_s
    working = (crane.truck != NONE) & (not crane.holding)
    if crane.down == 0:
        return working * max(crane.expected_end_s - now_s, 0.0)
    down_s = max(crane.back_s - now_s, 0.0)
    if crane.broken:  # the mean repair time, since the real one lies in the future
        down_s = max(
            down_s, sim.terminal.distributions[sim.terminal.specs[number].repair_distribution].mean_s
        )
    return down_s + (max(crane.expected_end_s - crane.down_since_s, 0.0) if working else 0.0)


@helper
def _observe_traffic(sim: Sim, at: Record, out: Array) -> None:
    scale_s, now_s = sim.terminal.setup[0].time_scale_s, sim.clock[0].now_s
    per_crane = 1 / len(sim.cranes)
    for number in range(len(sim.cranes)):
        put(out, at.crane_busy + number, squash(expected_busy_s(sim, number), scale_s))
        put(out, at.crane_down + number, sim.cranes[number].down > 0)
    for number in range(len(sim.trucks)):
        truck = sim.trucks[number]
        has_job = (truck.phase != IDLE) & (truck.phase != PARKED)
        put(out, at.truck_position + number, truck.place * per_crane)
        put(out, at.truck_phase + number, truck.phase / PARKED)
        put(out, at.truck_sink + number, truck.route[SINK] * per_crane)
        put(out, at.truck_due + number, has_job * squash(truck.due_s - now_s, scale_s))
        if at.truck_job_age != ABSENT:
            put(out, at.truck_job_age + number, has_job * squash(now_s - truck.dispatched_s, scale_s))


@helper
def _observe_terminal(sim: Sim, at: Record, out: Array) -> None:
    setup, cranes = sim.terminal.setup[0], len(sim.cranes)
    if at.travel_time != ABSENT:
        per_second = 1 / setup.time_scale_s
        for start in range(cranes):
            for goal in range(cranes):
                put(out, at.travel_time + start * cranes + goal, sim.travel_s[start, goal] * per_second)
    if at.handling_time != ABSENT:
        for direction in range(2):
            for number in range(cranes):
                mean_s = sim.cranes[number].mean_s[direction]
                put(out, at.handling_time + direction * cranes + number, squash(mean_s, setup.time_scale_s))
    if at.list_sources != ABSENT:
        for quay in range(0 if setup.observes_windows else setup.quays):
            for ahead in range(LIST_DEPTH):
                job = sim.cranes[quay].next_job + ahead
                source = sim.jobs[job].source if job < sim.cranes[quay].last_job else NONE
                put(out, at.list_sources + quay * LIST_DEPTH + ahead, (source + 1) / cranes)
        for action in range(len(sim.legal)):
            put(out, at.route_legal + action, sim.legal[action])
    if setup.observes_windows:
        observe_lists(sim, at, out)
    if setup.yard_moves:
        observe_yard(sim, at, out)


@kernel
def observe(sim: Sim, layout: Array, out: Array) -> None:
    observe_choice(sim, layout[0], out)
    _observe_traffic(sim, layout[0], out)
    _observe_terminal(sim, layout[0], out)


@by_reference
class View(NamedTuple):
    """What a policy sees: the observation by part, the mask, and what is fixed in the scenario."""

    setup: Array  # (1,) SETUP
    layout: Array  # (1,) LAYOUT
    flat: Array  # the whole observation, of which the parts below are slices
    legal: Array  # (actions,) int8
    itinerary: Itinerary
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
    mean_s = terminal.distributions["mean_s"][terminal.specs["distribution"]].T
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
    arrays = []
    for name in View._fields[View._fields.index("crane_inventory") :]:
        part = flat[parts[name]] if name in parts else np.ascontiguousarray(fixed[name], np.float32)
        arrays.append(part.reshape(shapes.get(name, -1)))
    legal = np.zeros(model.action_count, np.int8)
    return View(terminal.setup, new_layout(parts), flat, legal, itinerary_of(model), *arrays)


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


@routine
def _drop_skipping_routes(view: View) -> None:
    depths, any_first = view.flat[view.layout[0].route_depth :], False
    for action in range(len(view.legal)):
        any_first |= view.legal[action] != 0 and depths[action] == 1
    for action in range(len(view.legal) if any_first else 0):  # a caller's mask may allow no other
        view.legal[action] *= depths[action] == 1


@helper
def keep_first_jobs(view: View) -> None:
    """For a policy that knows no windows: mask all but the routes of each list's first undispatched job."""
    if view.setup[0].dispatch_window > 1:
        _drop_skipping_routes(view)
