"""The state of an episode that is under way. It reads nothing of the hidden future."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from terminal_env.core.build import Model
from terminal_env.core.records import IDLE, INBOUND, NONE, PARKED, QUOTAS, ROAD_TRUCK, SINK, Sim
from terminal_env.deciding.episodes import Player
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


class StateReader:
    """Reads the states of one episode. The jobs on the lists are described once, and shared by all."""

    def __init__(self, player: Player, sim: Sim) -> None:
        self.player, self._sim = player, sim
        self._model: Model = player.model
        self._setup = self._model.setup
        self._cranes = [crane.name for crane in self._model.cranes]
        self._has_bays, self._on_lists = bool(self._setup["bays"] > 1), self._setup["work"] != QUOTAS
        self._listed = self._listed_jobs()

    def read(self) -> TerminalState:
        sim = self._sim
        now_s, deciding = float(sim.clock[0]["now_s"]), int(sim.clock[0]["truck"])
        jobs, vessels = self._unfinished()
        look_at(sim, self.player.view)
        return TerminalState(
            now_s=now_s,
            deciding_truck=None if deciding == NONE else f"YT{deciding + 1}",
            trucks=self._trucks(),
            jobs=jobs,
            cranes=self._crane_states(now_s),
            vessels=vessels,
            quotas=() if self._on_lists else self._quotas(),
            travel_s=self._travel_s() if self._setup["drawn_travel"] else None,
            options=list_options(sim, self.player, self._job_name),
        )

    def _job_name(self, number: int) -> str:
        return self._model.job_names[number] if self._model.job_names else f"J{number + 1}"

    def _listed_jobs(self) -> Any:
        jobs = self._sim.jobs if self._on_lists else self._sim.jobs[:0]
        choices = [self._cranes[number] for number in self._sim.choices.tolist()]
        imports = tuple(choices[self._setup["first_server"][INBOUND] :][: self._setup["servers"][INBOUND]])
        sinks: dict[tuple[int, int], Any] = {}
        described = np.empty(len(jobs), object)
        columns = jobs[["direction", "source", "first_sink", "sinks", "vessel", "bay", "boxes"]].tolist()
        for number, (direction, source, first, count, vessel, bay, boxes) in enumerate(columns):
            if (first, count) not in sinks:
                names = tuple(choices[first : first + count])
                sinks[first, count] = names[0] if count == 1 else None if names == imports else names
            ends = self._cranes[source], sinks[first, count]
            described[number] = JobState(
                self._job_name(number),
                _DIRECTIONS[direction],
                ends[direction],
                ends[1 - direction],
                self._model.vessel_names[vessel] if self._model.vessel_names else None,
                bay if self._has_bays else None,
                boxes,
            )
        return described

    def _under_way(self) -> dict[int, JobState]:
        """The jobs that were dispatched and have not ended. With instant handover, some have no truck."""
        trucks, cranes = self._sim.trucks, self._sim.cranes
        busy = (trucks["phase"] != IDLE) & (trucks["phase"] != PARKED)
        sinks = dict(zip(trucks["job"][busy].tolist(), trucks["route"][busy, SINK].tolist(), strict=True))
        ending = (cranes["truck"] != NONE) & (cranes["truck"] != ROAD_TRUCK) & (cranes["end"] == SINK)
        sinks.update(zip(cranes["job"][ending].tolist(), np.flatnonzero(ending).tolist(), strict=True))
        numbers, described = sorted(sinks), {}
        columns = self._sim.jobs[numbers][["direction", "source", "bay", "boxes"]].tolist()
        for number, (direction, source, bay, boxes) in zip(numbers, columns, strict=True):
            ends = self._cranes[source], self._cranes[sinks[number]]
            quay, yard = ends[direction], ends[1 - direction]
            if self._on_lists:
                described[number] = replace(self._listed[number], yard_crane=yard)
            else:
                name, bay = self._job_name(number), bay if self._has_bays else None
                described[number] = JobState(name, _DIRECTIONS[direction], quay, yard, None, bay, boxes)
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
        with_work = np.flatnonzero(np.bincount(sim.jobs["vessel"][numbers])).tolist() if names else ()
        arrivals_s = sim.vessels["arrival_s"]
        return tuple(jobs), tuple(VesselState(names[each], float(arrivals_s[each])) for each in with_work)

    def _trucks(self) -> tuple[TruckState, ...]:
        columns = self._sim.trucks[["phase", "place", "job", "due_s", "dispatched_s"]].tolist()
        return tuple(
            TruckState(f"YT{number}", self._cranes[place], None, PHASE_NAMES[phase])
            if phase in (IDLE, PARKED)
            else TruckState(
                f"YT{number}", self._cranes[place], self._job_name(job), PHASE_NAMES[phase], *times
            )
            for number, (phase, place, job, *times) in enumerate(columns, start=1)
        )

    def _crane_states(self, now_s: float) -> tuple[CraneState, ...]:
        cranes, terminal = self._sim.cranes, self._sim.terminal
        # As the observation's `crane_busy`: a breakdown counts with its mean repair time.
        working, stopped = (cranes["truck"] != NONE) & ~cranes["holding"], cranes["down"] > 0
        repair_s = cranes["broken"] * terminal.distributions["mean_s"][terminal.specs["repair_distribution"]]
        left_s = cranes["expected_end_s"] - np.where(stopped, cranes["down_since_s"], now_s)
        busy_s = working * np.maximum(left_s, 0) + stopped * np.maximum(cranes["back_s"] - now_s, repair_s)
        free_s, means_s = (now_s + busy_s).tolist(), cranes["mean_s"].tolist()
        quays, learns = int(self._setup["quays"]), bool(self._setup["given_times"])
        columns = cranes[["truck", "job", "down", "bay", "road_waiting", "holding"]].tolist()
        return tuple(
            CraneState(
                self._cranes[number],
                free_s[number],
                down > 0,
                bay if self._has_bays and number >= quays else None,
                road_trucks,
                None if truck in (NONE, ROAD_TRUCK) else self._job_name(job),
                holding,
                *(means_s[number] if learns else ()),
            )
            for number, (truck, job, down, bay, road_trucks, holding) in enumerate(columns)
        )

    def _quotas(self) -> tuple[QuotaState, ...]:
        cranes, jobs, quotas = self._sim.cranes, self._sim.jobs, []
        spans = cranes[["next_job", "last_job"]].tolist()
        for name, quota, (job, last) in zip(self._cranes, cranes["quota"].tolist(), spans, strict=True):
            if job < last:
                bay, boxes = int(jobs["bay"][job]) if self._has_bays else None, int(jobs["boxes"][job])
                quotas.append(QuotaState(name, quota[0], quota[1], self._job_name(job), bay, boxes))
            else:
                quotas.append(QuotaState(name, *quota))
        return tuple(quotas)

    def _travel_s(self) -> dict[str, dict[str, float]]:
        rows = zip(self._cranes, self._sim.travel_s.tolist(), strict=True)
        return {start: dict(zip(self._cranes, row, strict=True)) for start, row in rows}
