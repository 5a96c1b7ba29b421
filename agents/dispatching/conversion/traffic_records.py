"""A checked state's trucks and cranes as the simulator's records."""

from typing import NamedTuple

import numpy as np

from agents.dispatching.checks.checking import CheckedState
from agents.dispatching.checks.trips import (
    DRIVING,
    LOADED,
    drive_left_s,
    is_sink,
    is_source,
    quay_move_has_begun,
    yard_crane_of,
)
from terminal_env.core.records import (
    AWAITED,
    CRANE,
    IDLE,
    INBOUND,
    NONE,
    SINK_MOVE,
    SINK_QUEUE,
    SOURCE_MOVE,
    SOURCE_QUEUE,
    TO_SINK,
    TO_SOURCE,
    TRUCK,
    Array,
)
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.states.terminal_state import CraneState, JobState, TruckState

_PHASES = {
    "to_source": TO_SOURCE, "at_source": SOURCE_QUEUE, "loading": SOURCE_MOVE,
    "to_sink": TO_SINK, "at_sink": SINK_QUEUE, "unloading": SINK_MOVE,
}  # fmt: skip
_ONCE_THE_CRANE_HAS_BEGUN = {TO_SOURCE: AWAITED, SOURCE_QUEUE: SOURCE_MOVE, SINK_QUEUE: SINK_MOVE}
_ORDER_STEP_S = 0.01  # between the dispatches of a list, where the state does not time them
_SOME_TRUCK = 0  # where the simulator's code asks only whether there is a truck, and not which


class Lift(NamedTuple):
    """A source's move that has begun, though its job has no truck yet. The simulator has no such moment."""

    crane: int
    job: int  # its place in the state
    ready_s: float  # from now until a truck can take the box


class TrafficRecords(NamedTuple):
    """Jobs are numbered in the state's order."""

    trucks: Array  # (trucks,) TRUCK, of those in service
    truck_states: list[TruckState]  # the same trucks
    cranes: Array  # (cranes,) CRANE, without their lists and quotas
    job_trucks: Array  # (jobs,) each job's truck, or NONE if it needs one
    begun: Array  # (jobs,) has the job's quay move begun? That of a `Lift` counts as still to come.
    lifts: list[Lift]


class _TruckRow(NamedTuple):
    """The fields of `TRUCK` that a state tells."""

    phase: int
    job: int
    direction: int
    place: int
    route: tuple[int, int]
    due_s: float
    dispatched_s: float  # NaN if it is not known


def traffic_records(checked: CheckedState) -> TrafficRecords:
    state, job_numbers = checked.state, checked.jobs.numbers
    in_service = [truck for truck in state.trucks if truck.phase != "parked"]
    movers = {crane.job: crane for crane in state.cranes if crane.job is not None}
    rows = [_truck_row(checked, truck, movers) for truck in in_service]

    job_trucks = np.full(len(state.jobs), NONE)
    begun = np.zeros(len(state.jobs), bool)
    inventory = [0] * len(checked.terminal.numbers)  # the dispatched jobs whose move there has not ended
    moves: dict[int, JobState] = {}  # by crane: the job whose move is under way
    for number, (truck, row) in enumerate(zip(in_service, rows, strict=True)):
        if truck.job is None:
            continue
        job, mover = state.jobs[row.job], movers.get(truck.job)
        job_trucks[row.job] = number
        begun[row.job] = quay_move_has_begun(job, truck.phase, mover.name if mover else None)
        source, sink = row.route
        inventory[sink] += 1
        if truck.phase not in LOADED and not (mover and mover.holding):
            inventory[source] += 1
        if row.phase in (SOURCE_MOVE, SINK_MOVE):
            moves[row.place] = job
    for name, mover in movers.items():
        job_number, crane = job_numbers[name], checked.terminal.numbers[mover.name]
        moves[crane] = state.jobs[job_number]
        if job_trucks[job_number] == NONE and is_sink(mover.name, moves[crane]):  # its truck has left
            job_trucks[job_number] = _SOME_TRUCK
            begun[job_number] = True
            inventory[crane] += 1

    cranes = _crane_records(checked, moves)
    cranes["inventory"] = inventory
    lifts = []
    for name, mover in movers.items():
        job_number, crane = job_numbers[name], checked.terminal.numbers[mover.name]
        if job_trucks[job_number] != NONE or not is_source(mover.name, moves[crane]):
            continue
        left_s = max(cranes["expected_end_s"][crane] - state.now_s, 0.0)
        lifts.append(Lift(crane, job_number, 0.0 if mover.holding else left_s))
    return TrafficRecords(_truck_records(rows, state.now_s), in_service, cranes, job_trucks, begun, lifts)


def _truck_row(checked: CheckedState, truck: TruckState, movers: dict[str, CraneState]) -> _TruckRow:
    numbers, now_s = checked.terminal.numbers, checked.state.now_s
    if truck.job is None:
        assert truck.crane is not None
        place = numbers[truck.crane]
        due_s = now_s + drive_left_s(truck, now_s)
        return _TruckRow(IDLE, NONE, INBOUND, place, (place, place), due_s, now_s)

    job_number = checked.jobs.numbers[truck.job]
    job = checked.state.jobs[job_number]
    yard_crane = yard_crane_of(truck, job, checked.terminal, checked.travel_s)
    assert yard_crane is not None
    source, sink = numbers[job.quay_crane], numbers[yard_crane]
    if job.direction == "outbound":
        source, sink = sink, source
    place = sink if truck.phase in LOADED else source
    phase = _PHASES[truck.phase]
    if truck.job in movers:
        phase = _ONCE_THE_CRANE_HAS_BEGUN.get(phase, phase)

    if truck.phase not in DRIVING:
        due_s = now_s if truck.arrival_s is None else min(truck.arrival_s, now_s)
    elif truck.arrival_s is None:  # halfway, on a drive as long as its loaded one
        due_s = now_s + checked.travel_s[source, sink] / 2
    else:
        due_s = truck.arrival_s
    dispatched_s = np.nan if truck.dispatched_s is None else min(truck.dispatched_s, now_s)
    direction = DIRECTIONS.index(job.direction)
    return _TruckRow(phase, job_number, direction, place, (source, sink), due_s, dispatched_s)


def _truck_records(rows: list[_TruckRow], now_s: float) -> Array:
    trucks = np.zeros(len(rows), TRUCK)
    for field, values in zip(_TruckRow._fields, zip(*rows, strict=True), strict=False):
        trucks[field] = values
    # Forecasts serve a strict list in the order of dispatch, so that order must be the list's.
    untimed = np.flatnonzero(np.isnan(trucks["dispatched_s"]))
    latest_first = untimed[np.argsort(-trucks["job"][untimed])]
    trucks["dispatched_s"][latest_first] = now_s - _ORDER_STEP_S * np.arange(len(untimed))
    return trucks


def _crane_records(checked: CheckedState, moves: dict[int, JobState]) -> Array:
    """A crane's own entry comes before what follows from its move, and that before the scenario."""
    terminal, now_s = checked.terminal, checked.state.now_s
    entries = {terminal.numbers[crane.name]: crane for crane in checked.state.cranes}
    cranes = np.zeros(len(terminal.numbers), CRANE)
    means_s, bays, free_s = cranes["mean_s"], cranes["bay"], cranes["back_s"]
    means_s[:] = terminal.mean_move_s
    bays[:] = terminal.middle_bay
    free_s[:] = now_s
    for number, entry in entries.items():
        for direction, mean_s in enumerate((entry.inbound_move_s, entry.outbound_move_s)):
            if mean_s is not None:
                means_s[number, direction] = mean_s
    for number, job in moves.items():
        bays[number] = job.bay or terminal.middle_bay
        free_s[number] = now_s + means_s[number, DIRECTIONS.index(job.direction)] / 2
    for number, entry in entries.items():
        if entry.bay is not None:
            bays[number] = entry.bay
        if entry.free_s is not None:
            free_s[number] = entry.free_s
            continue
        if entry.holding:
            free_s[number] = now_s
        if entry.stopped:
            free_s[number] += terminal.stoppage_s[number]
    cranes["down"][list(entries)] = [entry.stopped for entry in entries.values()]
    for number, entry in entries.items():
        cranes["holding"][number] = entry.holding and not is_sink(entry.name, moves[number])
    cranes["road_waiting"][list(entries)] = [entry.road_trucks for entry in entries.values()]
    # The observation reads a stopped crane's `back_s`, and the `expected_end_s` of one that has a truck.
    cranes["expected_end_s"] = free_s
    cranes["truck"] = np.where((free_s > now_s) & (cranes["down"] == 0), _SOME_TRUCK, NONE)
    return cranes
