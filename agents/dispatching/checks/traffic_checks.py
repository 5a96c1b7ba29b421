"""A state's trucks and cranes, checked against the scenario, the jobs and each other."""

from typing import NamedTuple

from msgspec.structs import replace

from agents.dispatching.checks.clock_checks import check_crane_time, with_possible_times
from agents.dispatching.checks.fixed_terminal import FixedTerminal
from agents.dispatching.checks.job_checks import JobChecks
from agents.dispatching.checks.record_checks import IGNORED, with_known_bay, without_repeats
from agents.dispatching.checks.trips import (
    WAITING_FOR,
    WITHOUT_JOB,
    is_at_quay_end,
    is_sink,
    quay_move_has_begun,
    yard_crane_of,
)
from terminal_env.core.records import Array
from terminal_env.states.findings import Findings, quoted
from terminal_env.states.terminal_state import CraneState, JobState, TerminalState, TruckState

_LEFT_OUT = "the truck was left out"
_LEFT_OUT_WITH_JOB = "the truck was left out, and its job is not given to another"


class _Trip(NamedTuple):
    """A truck that has a job."""

    truck: int  # its place in the state
    job: JobState
    crane: str  # that it is at or driving to


class _Move(NamedTuple):
    """A crane whose own entry names a job."""

    crane: int  # its place in the state
    job: JobState


class TrafficChecks:
    """Checks each crane and each truck alone, and then what they say of each other.

    Attributes:
        cranes: The usable entries, by their place in the state.
        trucks: The same for the trucks.
    """

    def __init__(
        self,
        state: TerminalState,
        terminal: FixedTerminal,
        jobs: JobChecks,
        travel_s: Array,
        findings: Findings,
    ) -> None:
        self._state = state
        self._terminal = terminal
        self._jobs = jobs
        self._travel_s = travel_s
        self._findings = findings
        self._moves: dict[str, _Move] = {}  # by the job's name
        self._trips: dict[str, _Trip] = {}  # by the job's name
        self.cranes: dict[int, CraneState] = {}
        self.trucks: dict[int, TruckState] = {}

    def check(self) -> None:
        state, findings = self._state, self._findings
        for index, crane in without_repeats(state.cranes, "cranes", findings).items():
            self._check_crane(index, crane)
        for index, truck in self._unambiguous_trucks().items():
            self._check_truck(index, truck)
        self._check_moves_against_trips()
        self._check_one_move_at_a_time()
        if len(self.trucks) < len(state.trucks):
            findings.claimed_jobs.update(truck.job for truck in state.trucks if truck.job)
        for index, crane in enumerate(state.cranes):
            if crane.job and (index not in self.cranes or self.cranes[index].job is None):
                findings.claimed_jobs.add(crane.job)

    def jobs_under_way(self) -> set[str]:
        """The jobs that need no truck: they have one, or it has left them at their sink."""
        ending = {name for name, move in self._moves.items() if is_sink(self._mover(name) or "", move.job)}
        return ending | set(self._trips)

    def begun_jobs(self) -> list[JobState]:
        """The jobs whose quay move has begun."""
        jobs = {name: each.job for table in (self._moves, self._trips) for name, each in table.items()}
        begun = []
        for name, job in jobs.items():
            phase = self.trucks[self._trips[name].truck].phase if name in self._trips else None
            if quay_move_has_begun(job, phase, self._mover(name)):
                begun.append(job)
        return begun

    def lifted_jobs(self) -> list[JobState]:
        """The jobs that have no truck yet, though their quay crane has begun to discharge them."""
        without_truck = (move.job for name, move in self._moves.items() if name not in self._trips)
        return [
            job
            for job in without_truck
            if job.direction == "inbound" and self._mover(job.name) == job.quay_crane
        ]

    def _mover(self, job: str) -> str | None:
        return self.cranes[self._moves[job].crane].name if job in self._moves else None

    def _check_crane(self, index: int, crane: CraneState) -> None:
        findings, terminal = self._findings, self._terminal
        path = findings.record("cranes", index)
        if not findings.is_known("crane", crane.name, terminal.numbers, f"{path}.name", "it was left out"):
            return
        if crane.name in terminal.quays and (crane.bay or crane.road_trucks):
            key = "bay" if crane.bay else "road_trucks"
            findings.fault(f"{path}.{key}", f"{quoted(crane.name)} is a quay crane; remove it", IGNORED)
            crane = replace(crane, bay=None, road_trucks=0)
        crane = with_known_bay(crane, "bay", terminal.bays, path, findings)
        check_crane_time(crane, self._state.now_s, path, findings)
        if crane.job is not None:
            job = self._job_of_crane(crane.name, crane.job, f"{path}.job")
            if job is None:
                crane = replace(crane, job=None, holding=False)
            else:
                self._moves[job.name] = _Move(index, job)
        elif crane.holding:
            findings.fault(f"{path}.holding", "the crane has no job; name the one that it holds", IGNORED)
            crane = replace(crane, holding=False)
        self.cranes[index] = crane

    def _job_of_crane(self, crane: str, name: str, field: str) -> JobState | None:
        if self._is_next_on_quota(name):
            problem = f"on quotas, a lift counts only once a truck has job {quoted(name)}; remove it for now"
            self._findings.fault(field, problem, IGNORED)
            return None
        job = self._jobs.find(name, field, IGNORED)
        if job is None:
            return None
        if crane in self._terminal.quays and job.quay_crane != crane:
            problem = f"job {quoted(name)} is on the list of {quoted(job.quay_crane)}; correct one of them"
            self._findings.fault(field, problem, "it was ignored, and the job is not given out")
            return None
        if name in self._moves:
            problem = f"{quoted(self._mover(name))} also has job {quoted(name)}; give it to one of them"
            self._findings.fault(field, problem, IGNORED)
            return None
        return job

    def _is_next_on_quota(self, job: str) -> bool:
        is_next = any(quota.next_job == job for quota in self._state.quotas)
        return is_next and not any(each.name == job for each in self._state.jobs)

    def _unambiguous_trucks(self) -> dict[int, TruckState]:
        """A truck with two records that differ may be busy, whatever the first one says."""
        trucks = without_repeats(self._state.trucks, "trucks", self._findings)
        firsts = {truck.name: truck for truck in trucks.values()}
        disputed = {truck.name for truck in self._state.trucks if truck != firsts[truck.name]}
        for index, truck in list(trucks.items()):
            has_namesake = truck.name in disputed or self._findings.was_left_out("trucks", truck.name)
            if truck.phase == "idle" and has_namesake:
                doubt = f"another record has the name {quoted(truck.name)} ({_LEFT_OUT})"
                self._findings.warning(self._findings.record("trucks", index), doubt)
                del trucks[index]
        return trucks

    def _check_truck(self, index: int, truck: TruckState) -> None:
        path = self._findings.record("trucks", index)
        truck = with_possible_times(truck, self._state.now_s, path, self._findings)
        truck = self._with_known_cranes(truck, path)
        if truck.phase in WITHOUT_JOB:
            if self._is_usable_without_job(index, truck, path):
                self.trucks[index] = truck
        elif (checked := self._checked_with_job(index, truck, path)) is not None:
            self.trucks[index] = checked

    def _with_known_cranes(self, truck: TruckState, path: str) -> TruckState:
        findings, terminal = self._findings, self._terminal
        if truck.quay_cranes:
            field = f"{path}.quay_cranes"
            known = tuple(
                name
                for name in truck.quay_cranes
                if findings.is_known("quay crane", name, terminal.quays, field, "that name was ignored")
            )
            truck = replace(truck, quay_cranes=known)
        if truck.crane is not None and truck.crane not in terminal.numbers:
            problem = findings.unknown("crane", truck.crane, terminal.numbers)
            findings.fault(f"{path}.crane", problem, _LEFT_OUT if truck.phase == "idle" else IGNORED)
            truck = replace(truck, crane=None)
        return truck

    def _is_usable_without_job(self, index: int, truck: TruckState, path: str) -> bool:
        if truck.job is not None:
            self._findings.fault(
                f"{path}.phase",
                f"it is {truck.phase}, but the truck has job {quoted(truck.job)}; give the job's phase, "
                "such as to_source, or remove the job",
                _LEFT_OUT_WITH_JOB,
            )
            return False
        if truck.phase == "idle" and self._state.trucks[index].crane is None:
            problem = "is missing; name the crane nearest to the idle truck"
            self._findings.fault(f"{path}.crane", problem, _LEFT_OUT)
        return truck.phase == "parked" or truck.crane is not None

    def _checked_with_job(self, index: int, truck: TruckState, path: str) -> TruckState | None:
        findings, field = self._findings, f"{path}.job"
        if truck.job is None:
            findings.fault(field, f"is missing for a truck that is {truck.phase}; name its job", _LEFT_OUT)
            return None
        job = self._jobs.find(truck.job, field, _LEFT_OUT)
        if job is None:
            return None
        if job.name in self._trips:
            other = findings.record("trucks", self._trips[job.name].truck)
            findings.fault(
                field, f"{other} also has job {quoted(job.name)}; give it to one of them", _LEFT_OUT
            )
            return None
        at_quay_end = is_at_quay_end(truck, job)
        possible = (job.quay_crane,) if at_quay_end else self._terminal.yards
        if truck.crane is not None and truck.crane not in possible:
            needed = quoted(job.quay_crane) if at_quay_end else "a yard crane"
            findings.fault(
                f"{path}.crane",
                f"in this phase of {job.direction} job {quoted(job.name)}, the truck is at or driving to "
                f"{needed}, not {quoted(truck.crane)}; correct the crane or the phase, or leave the "
                "crane out",
                IGNORED,
            )
            truck = replace(truck, crane=None)
        yard_crane = yard_crane_of(truck, job, self._terminal, self._travel_s)
        if yard_crane is None:
            problem = "is missing; name the one that its truck drives to"
            findings.fault(f"{self._jobs.path(job.name)}.yard_crane", problem, _LEFT_OUT_WITH_JOB)
            return None
        self._trips[job.name] = _Trip(index, job, job.quay_crane if at_quay_end else yard_crane)
        return truck

    def _check_moves_against_trips(self) -> None:
        """A crane that moves a truck's job is the one that the truck is at or driving to."""
        for name, move in list(self._moves.items()):
            trip, crane = self._trips.get(name), self.cranes[move.crane]
            if trip is None or trip.crane == crane.name:
                continue
            self._findings.fault(
                f"{self._findings.record('cranes', move.crane)}.job",
                f"by {self._findings.record('trucks', trip.truck)}, the truck with job {quoted(name)} is "
                f"at or driving to {quoted(trip.crane)}; remove the crane's job, or correct the truck",
                IGNORED,
            )
            self.cranes[move.crane] = replace(crane, job=None, holding=False)
            del self._moves[name]

    def _check_one_move_at_a_time(self) -> None:
        findings = self._findings
        # By crane: the job that it moves, and the field that says so.
        moving = {
            self.cranes[move.crane].name: (name, f"{findings.record('cranes', move.crane)}.job")
            for name, move in self._moves.items()
        }
        for name, trip in self._trips.items():
            truck = self.trucks[trip.truck]
            if truck.phase not in WAITING_FOR:
                continue
            path = findings.record("trucks", trip.truck)
            other_job, claim = moving.setdefault(trip.crane, (name, path))
            if other_job != name:
                findings.fault(
                    f"{path}.phase",
                    f"by {claim}, {quoted(trip.crane)} is moving job {quoted(other_job)}, and it makes one "
                    "move at a time; a truck that waits is at_source or at_sink",
                    "the truck was taken to wait",
                )
                self.trucks[trip.truck] = replace(truck, phase=WAITING_FOR[truck.phase])
