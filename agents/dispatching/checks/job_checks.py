"""A state's jobs and quotas, checked against the scenario."""

from collections.abc import Collection

import numpy as np
from msgspec.structs import replace

from agents.dispatching.checks.fixed_terminal import FixedTerminal
from agents.dispatching.checks.job_columns import JobColumns, job_columns, named_blocks
from agents.dispatching.checks.record_checks import IGNORED, with_known_bay, without_repeats
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.scenario.limits import MAX_JOBS, MAX_VESSELS
from terminal_env.states.findings import Findings, quoted
from terminal_env.states.terminal_state import JobState, QuotaState, TerminalState

_LEFT_OUT = "the job was left out"


class JobChecks:
    """Finds the suspect jobs by column, and then looks at those one by one.

    Call `check_names`, then check the trucks and cranes, then call `check_open_jobs` and `result`.
    """

    def __init__(self, state: TerminalState, terminal: FixedTerminal, findings: Findings) -> None:
        self._state = state
        self._terminal = terminal
        self._findings = findings
        self._columns = job_columns(state.jobs)
        self._changed: dict[int, JobState | None] = {}  # by place; None for a job that is left out
        self._numbers = self._columns.numbers  # of the jobs that are not left out

    def find(self, name: str, field: str, remedy: str) -> JobState | None:
        """The job that a truck or a crane names. An unknown name is a fault of that field."""
        if name in self._numbers:
            return self._job(self._numbers[name])
        if not self._findings.was_left_out("jobs", name):
            problem = self._findings.unknown("job", name, self._numbers)
            self._findings.fault(field, f"{problem} (jobs must list each job until it is finished)", remedy)
        elif self._findings.lenient:
            self._findings.fault(field, f"job {quoted(name)} could not be used", remedy)
        return None

    def path(self, name: str) -> str:
        return self._findings.record("jobs", self._numbers[name])

    def _job(self, index: int) -> JobState | None:
        return self._changed.get(index, self._state.jobs[index])

    def _change(self, index: int, job: JobState | None) -> None:
        self._changed[index] = job
        if job is None:
            name = self._state.jobs[index].name
            self._findings.leave_out("jobs", name)
            del self._numbers[name]

    def check_names(self) -> None:
        """Each job is listed once, and its cranes, vessel and bay exist."""
        jobs, columns, terminal = self._state.jobs, self._columns, self._terminal
        if len(self._numbers) < len(jobs):
            firsts = without_repeats(jobs, "jobs", self._findings)
            self._numbers = {job.name: index for index, job in firsts.items()}
            self._changed = {index: None for index in range(len(jobs)) if index not in firsts}
        if len(columns.vessel.values) > MAX_VESSELS:
            count = len(columns.vessel.values)
            self._findings.error("jobs", f"they name {count:,} vessels; name at most {MAX_VESSELS:,}")
        vessels, yards = terminal.arrivals_s(self._state), set(terminal.yards)
        sound = (
            columns.quay_crane.mapped(lambda name: name in terminal.quays, bool)
            & columns.yard_crane.mapped(lambda value: yards.issuperset(named_blocks(value)), bool)
            & columns.vessel.mapped(lambda name: name is None or name in vessels, bool)
            & columns.bay.mapped(lambda bay: bay is None or bay <= terminal.bays, bool)
        )
        for index in np.flatnonzero(~sound).tolist():
            if index not in self._changed:
                self._change(index, self._with_known_names(index, vessels))

    def _with_known_names(self, index: int, vessels: Collection[str]) -> JobState | None:
        findings, terminal = self._findings, self._terminal
        path = findings.record("jobs", index)
        job = with_known_bay(self._state.jobs[index], "bay", terminal.bays, path, findings)
        usable = findings.is_known(
            "quay crane", job.quay_crane, terminal.quays, f"{path}.quay_crane", _LEFT_OUT
        )
        blocks = named_blocks(job.yard_crane)
        known = tuple(name for name in blocks if name in terminal.yards)
        if known != blocks:
            has_other = bool(known) and job.direction == "inbound"
            for name in blocks:
                remedy = IGNORED if has_other else _LEFT_OUT
                findings.is_known("yard crane", name, terminal.yards, f"{path}.yard_crane", remedy)
            usable = usable and has_other
            job = replace(job, yard_crane=known)
        if job.vessel is not None and job.vessel not in vessels:
            usable = False
            if findings.lenient or not findings.was_left_out("vessels", job.vessel):
                problem = findings.unknown("vessel", job.vessel, vessels)
                findings.fault(
                    f"{path}.vessel", f"{problem} (list it in vessels, with its arrival_s)", _LEFT_OUT
                )
        return job if usable else None

    def check_open_jobs(self, under_way: Collection[str]) -> None:
        """A job that has a truck may go anywhere, but none is sent where the scenario forbids it."""
        for name in self._findings.claimed_jobs:
            if name in self._numbers and name not in under_way:
                self._change(self._numbers[name], None)
        columns = self._columns
        if self._state.quotas:
            suspect = np.ones(len(self._state.jobs), bool)
        else:
            takes, holds = (set(self._terminal.yards_for[direction]) for direction in DIRECTIONS)
            blocks = [named_blocks(value) for value in columns.yard_crane.values]
            fit_inbound = np.array([bool(takes) and takes.issuperset(each) for each in blocks], bool)
            fit_outbound = np.array([len(each) == 1 and each[0] in holds for each in blocks], bool)
            codes = columns.yard_crane.codes
            suspect = ~np.where(columns.outbound, fit_outbound[codes], fit_inbound[codes])
        for index in np.flatnonzero(suspect).tolist():
            job = self._job(index)
            if job is not None and job.name not in under_way:
                self._change(index, self._as_open_job(job, self._findings.record("jobs", index)))

    def _as_open_job(self, job: JobState, path: str) -> JobState | None:
        findings, field = self._findings, f"{path}.yard_crane"
        blocks, allowed = named_blocks(job.yard_crane), self._terminal.yards_for[job.direction]
        if self._state.quotas:
            problem = (
                f"no truck has job {quoted(job.name)}; beside quotas, list only the jobs that are under way"
            )
            findings.fault(path, problem, _LEFT_OUT)
            return None
        if job.direction == "outbound" and len(blocks) != 1:
            findings.fault(
                field, "an outbound job needs exactly one; name the one that holds the box", _LEFT_OUT
            )
            return None
        if not blocks:
            findings.fault(field, "no crane of the scenario takes inbound boxes; add one", _LEFT_OUT)
            return None
        fitting = tuple(name for name in blocks if name in allowed)
        for name in blocks:
            if name not in allowed:
                findings.fault(
                    field,
                    f"{quoted(name)} is of kind {self._terminal.kinds[name]}, and takes no {job.direction} "
                    "job; name another, or give it the kind yard in the scenario",
                    IGNORED if fitting else _LEFT_OUT,
                )
        return replace(job, yard_crane=fitting) if fitting else None

    def result(self) -> tuple[tuple[JobState, ...], JobColumns]:
        """The jobs that can be used, and their columns."""
        if not self._changed:
            return self._state.jobs, self._columns
        jobs = tuple(job for job in map(self._job, range(len(self._state.jobs))) if job is not None)
        return jobs, job_columns(jobs)


def checked_quotas(
    state: TerminalState, terminal: FixedTerminal, findings: Findings
) -> tuple[QuotaState, ...]:
    """The quotas of known cranes. The yard must be able to serve what the quay has left."""
    quotas = []
    under_way = {job.name for job in state.jobs} if state.quotas else set()
    for index, quota in without_repeats(state.quotas, "quotas", findings, "crane").items():
        path = findings.record("quotas", index)
        if not findings.is_known("crane", quota.crane, terminal.numbers, f"{path}.crane", "it was left out"):
            continue
        quota = with_known_bay(quota, "next_bay", terminal.bays, path, findings)
        if quota.next_job in under_way:
            problem = f"it is not used, as job {quoted(quota.next_job)} is under way; name the box after it"
            findings.warning(f"{path}.next_job", problem)
            quota = replace(quota, next_job=None)
        for direction in DIRECTIONS:
            takes_them = quota.crane in terminal.quays or quota.crane in terminal.yards_for[direction]
            if getattr(quota, direction) and not takes_them:
                kind = terminal.kinds[quota.crane]
                problem = f"{quoted(quota.crane)} is of kind {kind}, and takes no {direction} job; write 0"
                findings.fault(f"{path}.{direction}", problem, IGNORED)
                quota = replace(quota, **{direction: 0})
        quotas.append(quota)
    _check_totals(quotas, terminal, findings)
    return tuple(quotas)


def _check_totals(quotas: list[QuotaState], terminal: FixedTerminal, findings: Findings) -> None:
    at_quay = [quota for quota in quotas if quota.crane in terminal.quays]
    in_yard = [quota for quota in quotas if quota.crane in terminal.yards]
    total = sum(quota.inbound + quota.outbound for quota in at_quay)
    if total > MAX_JOBS:
        findings.error("quotas", f"the quay cranes have {total:,} boxes; give at most {MAX_JOBS:,}")
    for direction in DIRECTIONS:
        needed = sum(getattr(quota, direction) for quota in at_quay)
        offered = sum(getattr(quota, direction) for quota in in_yard)
        if needed > offered:
            findings.error(
                "quotas",
                f"the quay cranes have {needed:,} {direction} boxes left, and the yard cranes only "
                f"{offered:,}; count each box on both sides",
            )
