"""The state of an episode that is under way. It reads nothing of the hidden future."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from terminal_env.compiler.jit import kernel
from terminal_env.core.build import Model
from terminal_env.core.observation import expected_busy_s
from terminal_env.core.records import IDLE, INBOUND, NONE, PARKED, ROAD_TRUCK, SINK, Array, Sim
from terminal_env.core.steps import is_over
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.states.options import list_options, look_at
from terminal_env.states.terminal_state import (
    CraneState,
    JobState,
    QuotaState,
    TerminalState,
    TruckState,
    VesselState,
)

# By the simulator's phase. That a source has begun ahead of its truck shows in the crane's `job`.
PHASE_NAMES: Any = (
    "idle", "to_source", "to_source", "at_source", "loading", "to_sink", "at_sink", "unloading", "parked",
)  # fmt: skip
_DIRECTIONS: Any = DIRECTIONS


@kernel
def _write_free_times(sim: Sim, free_s: Array) -> None:
    for number in range(len(free_s)):
        free_s[number] = sim.clock[0].now_s + expected_busy_s(sim, number)


def _quay_and_yard(direction: int, source: Any, sink: Any) -> tuple[Any, Any]:
    return (source, sink) if direction == INBOUND else (sink, source)


class StateReader:
    """Reads the states of one episode. The jobs on the lists are described once, and shared by all."""

    def __init__(self, runner: EpisodeRunner, sim: Sim) -> None:
        self.runner = runner
        self._sim = sim
        self._model: Model = runner.model
        self._setup = self._model.setup
        self._cranes = [crane.name for crane in self._model.cranes]
        self._has_bays = bool(self._setup["bays"] > 1)
        self._on_lists = bool(self._setup["has_lists"])
        self._listed = self._listed_jobs()

    def read(self) -> TerminalState:
        sim, clock = self._sim, self._sim.clock[0]
        jobs, vessels = self._unfinished()
        look_at(sim, self.runner.view)
        return TerminalState(
            now_s=float(clock["now_s"]),
            deciding_truck=None if is_over(clock) else f"YT{clock['truck'] + 1}",
            trucks=self._trucks(),
            jobs=jobs,
            cranes=self._crane_states(),
            vessels=vessels,
            quotas=() if self._on_lists else self._quotas(),
            travel_s=self._travel_s() if self._setup["drawn_travel"] else None,
            options=list_options(sim, self.runner, self._job_name),
        )

    def _job_name(self, number: int) -> str:
        return self._model.job_names[number] if self._model.job_names else f"J{number + 1}"

    def _sink_names(self, first: int, count: int) -> str | tuple[str, ...] | None:
        """A run of `choices` as a job names it. All blocks that take imports need no naming."""
        choices = self._sim.choices
        sinks = choices[first : first + count].tolist()
        if count == 1:
            return self._cranes[sinks[0]]
        imports = choices[self._setup["first_server"][INBOUND] :][: self._setup["servers"][INBOUND]]
        if sinks == imports.tolist():
            return None
        return tuple(self._cranes[number] for number in sinks)

    def _listed_jobs(self) -> Array:
        """Each job of the lists as a `JobState`, in an array of objects."""
        if not self._on_lists:
            return np.empty(0, object)
        jobs = self._sim.jobs
        sinks: dict[tuple[int, int], Any] = {}
        described = np.empty(len(jobs), object)
        columns = jobs[["direction", "source", "first_sink", "sinks", "vessel", "bay", "boxes"]].tolist()
        for number, (direction, source, first, count, vessel, bay, boxes) in enumerate(columns):
            if (first, count) not in sinks:
                sinks[first, count] = self._sink_names(first, count)
            quay, yard = _quay_and_yard(direction, self._cranes[source], sinks[first, count])
            name, known_bay = self._job_name(number), bay if self._has_bays else None
            ship = self._model.vessel_names[vessel] if self._model.vessel_names else None
            described[number] = JobState(name, _DIRECTIONS[direction], quay, yard, ship, known_bay, boxes)
        return described

    def _under_way(self) -> dict[int, JobState]:
        """The jobs that were dispatched and have not ended. With instant handover, some have no truck."""
        trucks, cranes = self._sim.trucks, self._sim.cranes
        busy = (trucks["phase"] != IDLE) & (trucks["phase"] != PARKED)
        sinks = dict(zip(trucks["job"][busy].tolist(), trucks["route"][busy, SINK].tolist(), strict=True))
        ending = (cranes["truck"] != NONE) & (cranes["truck"] != ROAD_TRUCK) & (cranes["end"] == SINK)
        sinks.update(zip(cranes["job"][ending].tolist(), np.flatnonzero(ending).tolist(), strict=True))
        numbers = sorted(sinks)
        described = {}
        columns = self._sim.jobs[numbers][["direction", "source", "bay", "boxes"]].tolist()
        for number, (direction, source, bay, boxes) in zip(numbers, columns, strict=True):
            quay, yard = _quay_and_yard(direction, self._cranes[source], self._cranes[sinks[number]])
            if self._on_lists:
                described[number] = replace(self._listed[number], yard_crane=yard)
            else:
                name = self._job_name(number)
                known_bay = bay if self._has_bays else None
                described[number] = JobState(name, _DIRECTIONS[direction], quay, yard, None, known_bay, boxes)
        return described

    def _unfinished(self) -> tuple[tuple[JobState, ...], tuple[VesselState, ...]]:
        sim, under_way = self._sim, self._under_way()
        if not self._on_lists:
            return tuple(under_way.values()), ()
        if self._setup["chained_lists"]:
            shown = sim.places["truck"] == NONE
        else:
            shown = np.zeros(len(sim.jobs), bool)
            for first, last in sim.cranes[["next_job", "last_job"]][: self._setup["quays"]].tolist():
                shown[first:last] = True
        shown[list(under_way)] = True
        numbers = np.flatnonzero(shown)
        jobs = self._listed[numbers].tolist()
        for place, job in zip(np.searchsorted(numbers, list(under_way)), under_way.values(), strict=True):
            jobs[place] = job
        names = self._model.vessel_names
        if not names:
            return tuple(jobs), ()
        with_work = np.flatnonzero(np.bincount(sim.jobs["vessel"][numbers])).tolist()
        arrivals_s = sim.vessels["arrival_s"]
        return tuple(jobs), tuple(VesselState(names[each], float(arrivals_s[each])) for each in with_work)

    def _trucks(self) -> tuple[TruckState, ...]:
        trucks = []
        columns = self._sim.trucks[["phase", "place", "job", "due_s", "dispatched_s"]].tolist()
        for number, (phase, place, job, arrival_s, dispatched_s) in enumerate(columns, start=1):
            name, crane = f"YT{number}", self._cranes[place]
            if phase in (IDLE, PARKED):
                trucks.append(TruckState(name, crane, None, PHASE_NAMES[phase]))
            else:
                job_name = self._job_name(job)
                trucks.append(TruckState(name, crane, job_name, PHASE_NAMES[phase], arrival_s, dispatched_s))
        return tuple(trucks)

    def _crane_states(self) -> tuple[CraneState, ...]:
        cranes, quays = self._sim.cranes, int(self._setup["quays"])
        free_s = np.empty(len(cranes))
        _write_free_times(self._sim, free_s)
        # The means differ from the scenario's only where the simulator learns them from given times.
        means_s = cranes["mean_s"].tolist() if self._setup["given_times"] else [(None, None)] * len(cranes)
        columns = cranes[["truck", "job", "down", "bay", "road_waiting", "holding"]].tolist()
        return tuple(
            CraneState(
                name=self._cranes[number],
                free_s=float(free_s[number]),
                stopped=down > 0,
                bay=bay if self._has_bays and number >= quays else None,
                road_trucks=road_trucks,
                job=None if truck in (NONE, ROAD_TRUCK) else self._job_name(job),
                holding=holding,
                inbound_move_s=means_s[number][0],
                outbound_move_s=means_s[number][1],
            )
            for number, (truck, job, down, bay, road_trucks, holding) in enumerate(columns)
        )

    def _quotas(self) -> tuple[QuotaState, ...]:
        cranes, jobs = self._sim.cranes, self._sim.jobs
        quotas = []
        spans = cranes[["next_job", "last_job"]].tolist()
        for name, quota, (job, last) in zip(self._cranes, cranes["quota"].tolist(), spans, strict=True):
            if job < last:
                bay = int(jobs["bay"][job]) if self._has_bays else None
                boxes = int(jobs["boxes"][job])
                quotas.append(QuotaState(name, quota[0], quota[1], self._job_name(job), bay, boxes))
            else:
                quotas.append(QuotaState(name, *quota))
        return tuple(quotas)

    def _travel_s(self) -> dict[str, dict[str, float]]:
        rows = zip(self._cranes, self._sim.travel_s.tolist(), strict=True)
        return {start: dict(zip(self._cranes, row, strict=True)) for start, row in rows}
