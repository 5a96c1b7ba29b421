"""The paper's model (1) to (19), with quotas, in CP-SAT.

Every duration is rounded down to a millisecond. That relaxes the problem, so the solver's bound
holds for the real one. Its decisions are then timed again with the real durations.
Only a duration below a millisecond is rounded up, and the bound is then lowered to make up for it.

The paper's constraints appear as follows.

(1), (2): the latest end is minimised, and times start at 0.
(3): the source move, the loaded drive and the sink move follow each other.
(4), (5): each job has exactly one sink, and one place on a truck's tour. Its source is given.
(6) to (12): each crane has a no-overlap constraint, and the trucks make tours from a depot.
(13): each list's jobs are dispatched in order. The paper orders their starts, which its own simulation
    does not keep to.
(14), (15): a source is blocked until its truck leaves. A truck is free when the sink move starts (instant
    handover) or ends (held).
(16), (17): the loaded drive follows from the chosen sink.
(18), (19): the empty drive follows from the previous job's sink, or from the truck's start.

Quotas and strict order at the quay are not in the paper's model. Trucks and cranes may wait on purpose, so
the optimum can lie below what any sequence of actions reaches.
"""

import math
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from baselines.solvers.retiming import Decisions, earliest_schedule
from terminal_env.core.records import SINK, SOURCE
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import Schedule, source_and_sink

_TICKS_PER_S = 1000
_DURATIONS_PER_JOB = 4  # two drives and two moves
_WORKERS = 8  # whatever the cores: with fewer, CP-SAT leaves out its neighbourhood searches


class _Model:
    def __init__(self, instance: Instance, bound_s: float, start: Schedule) -> None:
        self.instance, self.jobs = instance, range(len(instance))
        self.model = model = cp_model.CpModel()
        self.excess_ticks = 0  # the most that rounding up can add to a schedule
        self.horizon = math.ceil(start.makespan_s * _TICKS_PER_S) + _DURATIONS_PER_JOB * len(instance)
        self.makespan = model.new_int_var(math.floor(bound_s * _TICKS_PER_S), self.horizon, "makespan")
        model.minimize(self.makespan)  # (1)
        # (2). `delivered` is the start of the sink move; `freed`, the end of the truck's part.
        self.dispatched, self.arrived, self.started = self._times(), self._times(), self._times()
        self.loaded, self.delivered, self.ended = self._times(), self._times(), self._times()
        self.freed = self.delivered if instance.instant else self.ended
        set_of_job, members = instance.sink_sets
        usable = members[set_of_job] & (instance.quota[:, instance.direction].T > 0)
        self.sink = [{int(crane): model.new_bool_var("") for crane in np.flatnonzero(row)} for row in usable]
        self._add_jobs()
        self._add_cranes()
        self._add_trucks()
        self._suggest(start)

    def _ticks(self, seconds: Any) -> int:
        """What takes time must take a tick, or the solver could order moves as no real times allow."""
        if 0 < seconds * _TICKS_PER_S < 1:
            self.excess_ticks = _DURATIONS_PER_JOB * len(self.jobs)
            return 1
        return math.floor(seconds * _TICKS_PER_S)

    def _times(self) -> list[Any]:
        """A variable for each job, in ticks."""
        return [self.model.new_int_var(0, self.horizon, "") for _ in self.jobs]

    def _by_sink(self, job: int, seconds: Any) -> Any:
        """A duration that depends on the job's sink, given for all cranes."""
        return sum(self._ticks(seconds[crane]) * chosen for crane, chosen in self.sink[job].items())

    def _add_jobs(self) -> None:
        instance, model = self.instance, self.model
        cranes = np.arange(len(instance.crane_names))
        for job in self.jobs:
            source = instance.source[job]
            model.add_exactly_one(self.sink[job].values())  # (4), (5)
            model.add(self.arrived[job] >= self.dispatched[job])
            model.add(self.started[job] >= (self.dispatched if instance.instant else self.arrived)[job])
            lifted = self.started[job] + self._ticks(instance.handling_s(job, SOURCE, source))
            model.add_max_equality(self.loaded[job], [lifted, self.arrived[job]])  # (3), (14)
            drive = self._by_sink(job, instance.travel_s[source] * instance.travel_factor[job, SINK])
            model.add(self.delivered[job] >= self.loaded[job] + drive)  # (3), (16), (17)
            drop = self._by_sink(job, instance.handling_s(job, SINK, cranes))
            model.add(self.ended[job] == self.delivered[job] + drop)
            model.add(self.makespan >= self.ended[job])
        for job, later in pairwise(self.jobs):
            if instance.owner[job] == instance.owner[later]:
                model.add(self.dispatched[job] <= self.dispatched[later])  # (13)
                if instance.strict_order:
                    released = self.ended if instance.direction[job] else self.loaded
                    begun = self.delivered if instance.direction[later] else self.started
                    model.add(released[job] <= begun[later])

    def _add_cranes(self) -> None:
        instance, model = self.instance, self.model
        moves, work, given = (defaultdict[Any, list[Any]](list) for _ in range(3))
        for job in self.jobs:
            source = int(instance.source[job])
            lift = self._ticks(instance.handling_s(job, SOURCE, source))
            held = model.new_int_var(lift, self.horizon, "") if instance.instant else lift
            moves[source].append(model.new_interval_var(self.started[job], held, self.loaded[job], ""))
            work[source].append(lift)
            for crane, chosen in self.sink[job].items():
                drop = self._ticks(instance.handling_s(job, SINK, crane))
                moves[crane].append(
                    model.new_optional_fixed_size_interval_var(self.delivered[job], drop, chosen, "")
                )
                work[crane].append(drop * chosen)
                given[crane, instance.direction[job]].append(chosen)
        for crane in moves:
            model.add_no_overlap(moves[crane])  # (6) to (12), (14), (15)
            model.add(self.makespan >= sum(work[crane]))  # implied, and helps the bound
        for key, choices in given.items():
            if not instance.work_lists:
                model.add(sum(choices) == int(instance.quota[key]))

    def _add_trucks(self) -> None:
        """(6) to (12), (14), (18) and (19): each truck is one tour from a depot, node 0."""
        instance, model = self.instance, self.model
        fleet = Counter(truck % instance.quay_cranes for truck in range(instance.trucks))
        self.first = {(quay, job): model.new_bool_var("") for quay in fleet for job in self.jobs}
        self.after = {pair: model.new_bool_var("") for pair in permutations(self.jobs, 2)}
        arcs = [(job + 1, later + 1, chosen) for (job, later), chosen in self.after.items()]
        for job in self.jobs:
            empty_s = instance.travel_s[:, instance.source[job]] * instance.travel_factor[job, SOURCE]
            drive, opens = self.arrived[job] - self.dispatched[job], model.new_bool_var("")
            arcs += [(0, job + 1, opens), (job + 1, 0, model.new_bool_var(""))]
            model.add(sum(self.first[quay, job] for quay in fleet) == opens)
            for quay in fleet:
                model.add(drive >= self._ticks(empty_s[quay])).only_enforce_if(self.first[quay, job])
            for earlier in self.jobs:
                if earlier != job:
                    follows = self.after[earlier, job]
                    model.add(self.dispatched[job] >= self.freed[earlier]).only_enforce_if(follows)
                    model.add(drive >= self._by_sink(earlier, empty_s)).only_enforce_if(follows)
        model.add_multiple_circuit(arcs)
        for quay, trucks in fleet.items():
            model.add(sum(self.first[quay, job] for job in self.jobs) <= trucks)
        busy = zip(self.dispatched, self._times(), self.freed, strict=True)
        spans = [model.new_interval_var(start, length, end, "") for start, length, end in busy]
        model.add_cumulative(spans, [1] * len(spans), instance.trucks)  # implied, and prunes early

    def _suggest(self, start: Schedule) -> None:
        rows, model = start.rows, self.model
        sinks, pairs, firsts = source_and_sink(rows)[SINK], set(), set()
        last_job: dict[int, int] = {}
        for job, truck, sink in zip(rows["job"].tolist(), rows["truck"].tolist(), sinks, strict=True):
            if truck in last_job:
                pairs.add((last_job[truck], job))
            else:
                firsts.add((truck % self.instance.quay_cranes, job))
            last_job[truck] = job
            for crane, chosen in self.sink[job].items():
                model.add_hint(chosen, bool(crane == sink))
        for variables, taken in ((self.after, pairs), (self.first, firsts)):
            for key, chosen in variables.items():
                model.add_hint(chosen, key in taken)

    def decisions(self, solver: Any) -> Decisions:
        following = dict(pair for pair, chosen in self.after.items() if solver.value(chosen))
        tours: dict[int, list[int]] = {}
        for (truck, job), chosen in self.first.items():
            if solver.value(chosen):
                while truck in tours:
                    truck += self.instance.quay_cranes
                tours[truck] = [job]
                while tours[truck][-1] in following:
                    tours[truck].append(following[tours[truck][-1]])
        sinks = [
            next(crane for crane, chosen in options.items() if solver.value(chosen)) for options in self.sink
        ]
        spans = [
            [(solver.value(start[job]), solver.value(end[job])) for job in self.jobs]
            for start, end in ((self.started, self.loaded), (self.delivered, self.ended))
        ]
        return Decisions(tours, sinks, spans)


def exact_search(
    instance: Instance, seconds: float, bound_s: float, start: Schedule
) -> tuple[Schedule, float, bool]:
    """The best schedule found, the bound proved, and whether the two have met."""
    model, solver = _Model(instance, bound_s, start), cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = _WORKERS
    solver.parameters.catch_sigint_signal = False  # or Ctrl-C would pass for the end of the time
    with ThreadPoolExecutor(1) as thread:
        search = thread.submit(solver.solve, model.model)
        try:
            status = search.result()
        finally:
            while not search.done():
                solver.stop_search()
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start, bound_s, False
    found = earliest_schedule(instance, model.decisions(solver))
    proved_s = max(bound_s, (solver.best_objective_bound - model.excess_ticks) / _TICKS_PER_S * (1 - 1e-9))
    return (start, proved_s, False) if found is None else (found, proved_s, status == cp_model.OPTIMAL)
