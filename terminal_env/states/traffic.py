"""A state's trucks and cranes as the simulator's records, checked against each other and the jobs."""

from typing import Any

import numpy as np

from terminal_env.core.build import Model
from terminal_env.core.records import (
    AWAITED,
    CRANE,
    IDLE,
    INBOUND,
    NONE,
    PARKED,
    SINK,
    SINK_MOVE,
    SINK_QUEUE,
    SOURCE,
    SOURCE_MOVE,
    SOURCE_QUEUE,
    TO_SINK,
    TO_SOURCE,
    TRUCK,
    Array,
)
from terminal_env.errors import InputError
from terminal_env.states.numbering import CraneNames, check_bay, number_of, numbered, quoted
from terminal_env.states.terminal_state import CraneState, TerminalState, TruckState
from terminal_env.states.work import Work, middle_bay

CLOCK_SLACK_S = 1.0  # by which the past may lie after now_s, as systems round their times
UNKNOWN_STOPPAGE_S = 600.0
_PHASES = {
    "idle": IDLE, "to_source": TO_SOURCE, "at_source": SOURCE_QUEUE, "loading": SOURCE_MOVE,
    "to_sink": TO_SINK, "at_sink": SINK_QUEUE, "unloading": SINK_MOVE, "parked": PARKED,
}  # fmt: skip
_ORDER_STEP_S = 0.01  # between the dispatches of a list, where the state does not time them
_UNLISTED = " (jobs must list each job until it is finished)"


class Traffic:
    """The trucks in service, the cranes, and how far each job has come."""

    def __init__(
        self, state: TerminalState, model: Model, cranes: CraneNames, work: Work, travel_s: Array
    ) -> None:
        self._state, self._model, self._names, self._work = state, model, cranes, work
        self._travel_s, self._bays = travel_s, int(model.setup["bays"])
        self.cranes = np.zeros(len(cranes.names), CRANE)
        self.truck_of = np.full(len(state.jobs), NONE)  # by job; one that ends without its truck has 0
        self.begun = np.zeros(len(state.jobs), bool)  # by job: has its quay move?
        self._carriers: dict[int, int] = {}  # by job: its truck's place in the state
        self._moves: dict[int, tuple[int, str]] = {}  # by crane: its job, and the field that says so
        self._lifters: dict[int, int] = {}  # by job: the crane whose own entry names it
        self._inventory = [0] * len(cranes.names)
        self._described = self._read_cranes()
        numbered([truck.name for truck in state.trucks], "trucks")
        in_service: list[tuple[Any, ...]] = []
        for index, truck in enumerate(state.trucks):
            if row := self._read_truck(truck, index, len(in_service)):
                in_service.append((truck.name, *row))
        self.trucks = np.zeros(len(in_service), TRUCK)
        self.truck_names = [row[0] for row in in_service]
        fields = ("phase", "job", "direction", "place", "route", "due_s", "dispatched_s")
        for field, values in zip(fields, list(zip(*in_service, strict=True))[1:], strict=False):
            self.trucks[field] = values
        self._order_untimed_trucks()
        self._finish_cranes()
        self.deciding = self._deciding_truck()

    def _read_cranes(self) -> dict[int, CraneState]:
        numbered([crane.name for crane in self._state.cranes], "cranes")
        described = {}
        for index, crane in enumerate(self._state.cranes):
            field = f"cranes[{index}]"
            number = number_of(crane.name, self._names.all, "crane", f"{field}.name")
            described[number] = crane
            if crane.name in self._names.quays and (crane.bay or crane.road_trucks):
                key = "bay" if crane.bay else "road_trucks"
                raise InputError(f"{field}.{key}: {quoted(crane.name)} is a quay crane; remove it")
            check_bay(crane.bay, self._bays, f"{field}.bay")
            if crane.job is None:
                if crane.holding:
                    raise InputError(f"{field}.holding: the crane has no job; name the one that it holds")
                continue
            job = number_of(crane.job, self._work.numbers, "job", f"{field}.job", _UNLISTED)
            if crane.name in self._names.quays and self._work.quay[job] != number:
                raise InputError(
                    f"{field}.job: job {quoted(crane.job)} is on the list of "
                    f"{quoted(self._state.jobs[job].quay_crane)}; correct one of them"
                )
            if (other := self._lifters.setdefault(job, number)) != number:
                raise InputError(
                    f"{field}.job: {quoted(self._names.names[other])} also has job {quoted(crane.job)}; "
                    "give it to one of them"
                )
            self._moves[number] = job, f"{field}.job"
        return described

    def _read_truck(self, truck: TruckState, index: int, number: int) -> tuple[object, ...] | None:
        field, phase, now_s = f"trucks[{index}]", _PHASES[truck.phase], self._state.now_s
        place = truck.crane and number_of(truck.crane, self._names.all, "crane", f"{field}.crane")
        assert not isinstance(place, str)
        if phase in (IDLE, PARKED):
            if truck.job is not None:
                raise InputError(
                    f"{field}.phase: it is {truck.phase}, but the truck has job {quoted(truck.job)}; give "
                    "the job's phase, such as to_source, or remove the job"
                )
            if phase == IDLE and place is None:
                raise InputError(f"{field}.crane: is missing; name the crane nearest to the idle truck")
            return None if phase == PARKED else (IDLE, NONE, INBOUND, place, (place, place), now_s, now_s)
        if truck.job is None:
            raise InputError(f"{field}.job: is missing for a truck that is {truck.phase}; name its job")
        job = number_of(truck.job, self._work.numbers, "job", f"{field}.job", _UNLISTED)
        if self._carriers.setdefault(job, index) != index:
            raise InputError(
                f"{field}.job: trucks[{self._carriers[job]}] also has job {quoted(truck.job)}; "
                "give it to one of them"
            )
        direction, end = int(self._work.direction[job]), SINK if phase >= TO_SINK else SOURCE
        route = self._route(job, direction, end, place, field)
        self._check_lifter(job, route[end], field)
        phase = self._join_cranes(job, route, phase, field)
        self.truck_of[job] = number
        self.begun[job] = (
            phase not in (TO_SOURCE, SOURCE_QUEUE) if direction == INBOUND else phase == SINK_MOVE
        )
        due_s, dispatched_s = self._times(truck, phase, route, field)
        return phase, job, direction, route[end], route, due_s, dispatched_s

    def _route(self, job: int, direction: int, end: int, place: int | None, field: str) -> tuple[int, int]:
        """The job's source and sink. At the yard end, the truck knows better than the list."""
        work, described = self._work, self._state.jobs[job]
        quay, blocks, at_quay = int(work.quay[job]), work.blocks_of(job), end == direction
        if place is not None and (place != quay if at_quay else place < len(self._names.quays)):
            needed = quoted(described.quay_crane) if at_quay else "a yard crane"
            raise InputError(
                f"{field}.crane: in this phase of {described.direction} job {quoted(described.name)}, the "
                f"truck is at or driving to {needed}, not {quoted(self._names.names[place])}; "
                "correct the crane or the phase, or leave the crane out"
            )
        if place is not None and not at_quay:
            yard = place
        elif blocks:
            yard = min(blocks, key=self._travel_s[quay].__getitem__)
        elif direction != INBOUND and at_quay:  # where it came from no longer matters
            yard = len(self._names.quays)
        else:
            raise InputError(f"jobs[{job}].yard_crane: is missing; name the one that its truck drives to")
        return (quay, yard) if direction == INBOUND else (yard, quay)

    def _check_lifter(self, job: int, place: int, field: str) -> None:
        if (lifter := self._lifters.get(job, place)) != place:
            raise InputError(
                f"{self._moves[lifter][1]}: by {field}, the truck with job "
                f"{quoted(self._state.jobs[job].name)} is at or driving to "
                f"{quoted(self._names.names[place])}; remove the crane's job, or correct the truck"
            )

    def _join_cranes(self, job: int, route: tuple[int, int], phase: int, field: str) -> int:
        """Count the truck at its cranes, and return its phase in the light of what they are doing."""
        crane = route[SINK if phase >= TO_SINK else SOURCE]
        if phase in (SOURCE_MOVE, SINK_MOVE):
            other, claim = self._moves.setdefault(crane, (job, field))
            if other != job:
                raise InputError(
                    f"{field}.phase: by {claim}, {quoted(self._names.names[crane])} is moving job "
                    f"{quoted(self._state.jobs[other].name)}, and it makes one move at a time; a truck that "
                    "waits is at_source or at_sink"
                )
        lifted = self._moves.get(crane, (NONE,))[0] == job
        if lifted:
            phase = {TO_SOURCE: AWAITED, SOURCE_QUEUE: SOURCE_MOVE, SINK_QUEUE: SINK_MOVE}.get(phase, phase)
        held = lifted and crane in self._described and self._described[crane].holding
        self._inventory[route[SOURCE]] += phase < TO_SINK and not held
        self._inventory[route[SINK]] += 1
        return phase

    def _times(
        self, truck: TruckState, phase: int, route: tuple[int, int], field: str
    ) -> tuple[float, float]:
        now_s, driving = self._state.now_s, phase in (TO_SOURCE, AWAITED, TO_SINK)
        if truck.dispatched_s is not None and truck.dispatched_s > now_s + CLOCK_SLACK_S:
            raise InputError(f"{field}.dispatched_s: it lies after now_s; give when the truck got its job")
        dispatched_s = np.nan if truck.dispatched_s is None else min(truck.dispatched_s, now_s)
        if truck.arrival_s is None:  # halfway, on a drive as long as its loaded one
            return now_s + driving * self._travel_s[route] / 2, dispatched_s
        if not driving and truck.arrival_s > now_s + CLOCK_SLACK_S:
            raise InputError(
                f"{field}.arrival_s: it lies after now_s, but the truck is {truck.phase}; "
                "give when it arrived, or the phase to_source or to_sink"
            )
        if truck.arrival_s < dispatched_s - CLOCK_SLACK_S:
            raise InputError(f"{field}.arrival_s: it lies before dispatched_s; give this job's arrival")
        return truck.arrival_s if driving else min(truck.arrival_s, now_s), dispatched_s

    def _order_untimed_trucks(self) -> None:
        """Forecasts serve a strict list in the order of dispatch, so that order must be the list's."""
        trucks = self.trucks
        untimed = np.flatnonzero(np.isnan(trucks["dispatched_s"]))
        latest_first = untimed[np.argsort(-trucks["job"][untimed])]
        trucks["dispatched_s"][latest_first] = self._state.now_s - _ORDER_STEP_S * np.arange(len(untimed))

    def _finish_cranes(self) -> None:
        terminal, cranes, work, now_s = self._model.terminal, self.cranes, self._work, self._state.now_s
        means_s = terminal.distributions["mean_s"][terminal.specs["distribution"]]
        bays, free_s = np.full(len(cranes), middle_bay(self._model)), np.full(len(cranes), now_s)
        for number, crane in self._described.items():
            for direction, mean_s in enumerate((crane.inbound_move_s, crane.outbound_move_s)):
                if mean_s is not None:
                    means_s[number, direction] = mean_s
        for number, (job, _) in self._moves.items():
            at_quay, direction = number < len(self._names.quays), work.direction[job]
            bays[number], free_s[number] = work.bay[job], now_s + means_s[number, direction] / 2
            # At its source, a box without a truck still needs one. At its sink, the truck has left.
            if job not in self._carriers and at_quay != (direction == INBOUND):
                self.truck_of[job], self.begun[job] = 0, True
                self._inventory[number] += 1
        for number, crane in self._described.items():
            bays[number] = crane.bay or bays[number]
            if crane.free_s is not None or crane.holding:
                free_s[number] = now_s if crane.free_s is None else crane.free_s
            if crane.stopped and crane.free_s is None:
                spec = terminal.specs[number]
                repair_s = terminal.distributions["mean_s"][spec["repair_distribution"]]
                free_s[number] += repair_s if spec["mean_up_s"] else UNKNOWN_STOPPAGE_S
        numbers = list(self._described)
        cranes["down"][numbers] = [crane.stopped for crane in self._described.values()]
        cranes["road_waiting"][numbers] = [crane.road_trucks for crane in self._described.values()]
        cranes["mean_s"], cranes["bay"], cranes["inventory"] = means_s, bays, self._inventory
        # The observation reads a working crane's `expected_end_s`, and a stopped one's `back_s`.
        cranes["truck"] = np.where((free_s > now_s) & (cranes["down"] == 0), 0, NONE)
        cranes["expected_end_s"] = cranes["back_s"] = free_s
        for job in np.flatnonzero(self.begun).tolist():
            work.vessel_is_there(job, CLOCK_SLACK_S)

    def _deciding_truck(self) -> int:
        name, trucks = self._state.deciding_truck, self._state.trucks
        if name is None:
            return next(iter(np.flatnonzero(self.trucks["phase"] == IDLE).tolist()), NONE)
        places = {truck.name: index for index, truck in enumerate(trucks)}
        phase = trucks[number_of(name, places, "truck", "deciding_truck")].phase
        if phase != "idle":
            raise InputError(f"deciding_truck: {quoted(name)} is {phase}; name a truck that is idle")
        return self.truck_names.index(name)
