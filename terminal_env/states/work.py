"""A state's jobs, vessels and quotas as the simulator's records, checked against the scenario."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from terminal_env.core.build import Model
from terminal_env.core.records import INBOUND, JOB, OUTBOUND, VESSEL, Array
from terminal_env.errors import InputError
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS, YARD_KINDS
from terminal_env.scenario.limits import MAX_JOBS, MAX_VESSELS
from terminal_env.states.numbering import CraneNames, check_bay, number_of, numbered, quoted
from terminal_env.states.terminal_state import TerminalState


def middle_bay(model: Model) -> int:
    """Stands for a bay that is not known."""
    return (int(model.setup["bays"]) + 1) // 2


def _mapped(values: list[Any], numbers: dict[Any, int]) -> Array:
    return np.fromiter(map(numbers.__getitem__, values), np.int64, len(values))


class Work:
    """The jobs in the state's order, by column: a loop over a port's jobs would take most of a decision."""

    def __init__(self, state: TerminalState, model: Model, cranes: CraneNames) -> None:
        self._state, self._model, self._cranes = state, model, cranes
        jobs = state.jobs
        self.numbers = numbered([job.name for job in jobs], "jobs")
        self.direction = np.frombuffer(bytes([job.direction == "outbound" for job in jobs]), np.uint8)
        self.quay = self._quays([job.quay_crane for job in jobs])
        self.block_sets: list[list[int]] = []  # the distinct sets of yard cranes
        self.block_set = self._blocks([job.yard_crane for job in jobs])
        self.vessels = np.zeros(0, VESSEL)
        self.vessel = self._vessels([job.vessel for job in jobs])
        self.bay = self._bays([job.bay for job in jobs])
        self.boxes = np.frombuffer(bytes([job.boxes for job in jobs]), np.uint8)

    def _quays(self, names: list[str]) -> Array:
        try:
            return _mapped(names, self._cranes.quays)
        except KeyError as error:
            (name,) = error.args
            number_of(name, self._cranes.quays, "quay crane", f"jobs[{names.index(name)}].quay_crane")
            raise

    def _blocks(self, values: list[Any]) -> Array:
        yards, kinds = self._cranes.yards, self._cranes.kinds
        sets: dict[Any, int] = defaultdict(itertools.count().__next__)  # numbers each new value
        numbers = _mapped(values, sets)
        imports = [number for number in yards.values() if kinds[number] in YARD_KINDS["inbound"]]
        for value in sets:
            names = (value,) if isinstance(value, str) else dict.fromkeys(value or ())
            for name in names:
                if name not in yards:
                    number_of(name, yards, "yard crane", f"jobs[{values.index(value)}].yard_crane")
            self.block_sets.append([yards[name] for name in names] or imports)
        self._unnamed_sets = [number for value, number in sets.items() if not value]
        return numbers

    def _vessels(self, names: list[str | None]) -> Array:
        """The state's arrivals come before the scenario's. A job without a vessel can be worked now."""
        state, scenario = self._state, self._model.scenario
        used = dict.fromkeys(names, 0)
        if not (self._model.vessel_names or state.vessels or any(used)):
            return np.zeros(len(names), np.int64)
        numbered([vessel.name for vessel in state.vessels], "vessels")
        known: dict[Any, Any] = {vessel.name: vessel.arrival_s for vessel in scenario.vessels or ()}
        given = {vessel.name: vessel.arrival_s for vessel in state.vessels}
        known |= given
        if len(only := given or known) == 1 and None in used:  # as in a scenario, a job need not name it
            (name,) = only
            names = [each or name for each in names]
            used = dict.fromkeys(names, 0)
        for number, name in enumerate(used):
            if name is not None and name not in known:
                field = f"jobs[{names.index(name)}].vessel"
                number_of(name, known, "vessel", field, " (list it in vessels, with its arrival_s)")
            used[name] = number
        if len(used) > MAX_VESSELS:
            raise InputError(f"jobs: they name {len(used):,} vessels; name at most {MAX_VESSELS:,}")
        self._vessel_names = list(used)
        self.vessels = np.zeros(len(used), VESSEL)
        self.vessels["arrival_s"] = [known.get(name, state.now_s) for name in used]
        return _mapped(names, used)

    def _bays(self, bays: list[int | None]) -> Array:
        numbers = {bay: bay or middle_bay(self._model) for bay in set(bays)}
        highest = max(filter(None, numbers), default=None)
        if highest is not None:
            check_bay(highest, int(self._model.setup["bays"]), f"jobs[{bays.index(highest)}].bay")
        return _mapped(bays, numbers)

    def blocks_of(self, job: int) -> list[int]:
        """The yard cranes that a job may use. It has none if it is outbound and names none."""
        unnamed = self.direction[job] == OUTBOUND and self.block_set[job] in self._unnamed_sets
        return [] if unnamed else self.block_sets[self.block_set[job]]

    def vessel_is_there(self, job: int, slack_s: float) -> None:
        """A job's quay move has begun. The scenario's arrival was a plan, but the state's is a claim."""
        now_s = self._state.now_s
        if not len(self.vessels) or self.vessels["arrival_s"][self.vessel[job]] <= now_s:
            return
        for index, vessel in enumerate(self._state.vessels):
            if vessel.name == self._vessel_names[self.vessel[job]] and vessel.arrival_s > now_s + slack_s:
                raise InputError(
                    f"vessels[{index}].arrival_s: it lies after now_s, but the quay move of job "
                    f"{quoted(self._state.jobs[job].name)} has begun; give the real arrival"
                )
        self.vessels["arrival_s"][self.vessel[job]] = now_s

    def check_open_jobs(self, is_open: Array) -> None:
        """A job that has a truck may go anywhere, but none is sent where the scenario forbids it."""
        kinds = self._cranes.kinds
        fits = np.zeros((len(self.block_sets), 2), bool)
        for direction, allowed in enumerate(YARD_KINDS.values()):
            unfit = {number for number, kind in enumerate(kinds) if kind not in allowed}
            fits[:, direction] = [bool(blocks) and unfit.isdisjoint(blocks) for blocks in self.block_sets]
        fits[:, OUTBOUND] &= np.array([len(blocks) == 1 for blocks in self.block_sets], bool)
        fits[self._unnamed_sets, OUTBOUND] = False
        for index in np.flatnonzero(is_open & ~fits[self.block_set, self.direction])[:1].tolist():
            job, blocks = self._state.jobs[index], self.blocks_of(index)
            field, allowed = f"jobs[{index}].yard_crane", YARD_KINDS[job.direction]
            if job.direction == "outbound" and len(blocks) != 1:
                raise InputError(
                    f"{field}: an outbound job needs exactly one; name the one that holds the box"
                )
            if not blocks:
                raise InputError(f"{field}: no crane of the scenario takes inbound boxes; add one")
            block = next(number for number in blocks if kinds[number] not in allowed)
            raise InputError(
                f"{field}: {quoted(self._cranes.names[block])} is of kind {kinds[block]}, and takes no "
                f"{job.direction} job; name another, or give it the kind yard in the scenario"
            )

    def records(self) -> tuple[Array, Array]:
        """The jobs, and the `choices` that their sinks point into."""
        quays = len(self._cranes.quays)
        choices = np.array(
            [*range(quays), *(crane for each in self.block_sets for crane in each), 0], np.int32
        )
        sizes = np.array([len(blocks) for blocks in self.block_sets], np.int64)
        first, inbound = (quays + np.cumsum(sizes) - sizes)[self.block_set], self.direction == INBOUND
        jobs = np.zeros(len(inbound), JOB)
        jobs["direction"], jobs["vessel"] = self.direction, self.vessel
        jobs["bay"], jobs["boxes"] = self.bay, self.boxes
        jobs["source"] = np.where(inbound, self.quay, choices[first])
        jobs["first_sink"] = np.where(inbound, first, self.quay)
        jobs["sinks"] = np.where(inbound, sizes[self.block_set], 1)
        return jobs, choices


def read_quotas(state: TerminalState, model: Model, cranes: CraneNames) -> tuple[Array, Array, list[Any]]:
    """By crane: its quotas, and the record and the name of the next job that starts there."""
    count, quays = len(cranes.names), len(cranes.quays)
    quotas, jobs = np.zeros((count, 2), np.int64), np.zeros(count, JOB)
    names: list[Any] = [None] * count
    jobs["bay"], jobs["boxes"] = middle_bay(model), 1
    numbered([quota.crane for quota in state.quotas], "quotas", "crane")
    for index, quota in enumerate(state.quotas):
        number = number_of(quota.crane, cranes.all, "crane", f"quotas[{index}].crane")
        check_bay(quota.next_bay, int(model.setup["bays"]), f"quotas[{index}].next_bay")
        for direction, allowed in YARD_KINDS.items():
            if getattr(quota, direction) and number >= quays and cranes.kinds[number] not in allowed:
                raise InputError(
                    f"quotas[{index}].{direction}: {quoted(quota.crane)} is of kind {cranes.kinds[number]}, "
                    f"and takes no {direction} job; write 0"
                )
        quotas[number], names[number] = (quota.inbound, quota.outbound), quota.next_job
        jobs["bay"][number], jobs["boxes"][number] = quota.next_bay or middle_bay(model), quota.next_boxes
    at_quay, in_yard = quotas[:quays].sum(axis=0), quotas[quays:].sum(axis=0)
    if at_quay.sum() > MAX_JOBS:
        raise InputError(f"quotas: the quay cranes have {at_quay.sum():,} boxes; give at most {MAX_JOBS:,}")
    for direction, needed, offered in zip(DIRECTIONS, at_quay, in_yard, strict=True):
        if needed > offered:
            raise InputError(
                f"quotas: the quay cranes have {needed:,} {direction} boxes left, and the yard cranes only "
                f"{offered:,}; count each box on both sides"
            )
    return quotas, jobs, names
