"""`search`: improve an episode stretch by stretch, in any order of dispatch that the windows allow.

A stretch is the next one to three decisions for each truck.

1. An online policy proposes the stretch. Its time comes on top of the search's own.
2. Simulated annealing exchanges jobs, or the rests of tours, between trucks, changes a job's block, or shifts
   work between lists. The simulator plays each change to the stretch's end, with the real times.
3. A stretch costs the time at which its trucks are free, and the projected end of each vessel's last crane.
4. The first tenth becomes final, or up to half where time is short, and the stretch moves on.

So a change costs the simulation of a stretch, however long the episode is. No truck waits on purpose, so
every result is a sequence of legal actions.
"""

import math

import numpy as np

from baselines.online.registry import rule_schedule
from baselines.solvers.annealing import STRETCH, Annealing, sweep
from baselines.solvers.clock import now_s
from baselines.solvers.estimate import new_estimator, usual_sinks
from baselines.solvers.tours import CHOICE, LINK, UNPLANNED_S, Tours, follow, take
from terminal_env.compiler.jit import entry_point
from terminal_env.core.copying import INSTANCE_ARRAYS, copy_sim
from terminal_env.core.records import NONE, Sim
from terminal_env.core.simulator import reset
from terminal_env.core.steps import count_steps
from terminal_env.deciding.episodes import EpisodeRunner, Rule
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import Schedule, schedule_from_log

# Chosen on validation seeds of `work-list` with a window of 4, and of `berth`.
_SHORTEST, _LONGEST = 20, 400  # a stretch's decisions
_TRUCK_WEIGHT, _LAST_TRUCK_WEIGHT = 0.7, 0.25  # in the cost; the quay has the rest
_TEMPERATURES = (0.1, 0.3, 0.05, 0.8)  # by pass: in jobs' times, shared among the trucks
_SOFTNESS = 1.0  # of the soft maximum, in quay moves
_SOFTNESS_PER_JOB = 0.04  # more for each job that a crane has left
_SPARE_JOBS = 4  # by which a list's limit may grow within a stretch
_PASS_S_PER_JOB = 0.015  # more time than this goes into further passes


def _branch(sim: Sim) -> Sim:
    return copy_sim(sim, shared=(*INSTANCE_ARRAYS, "log"))


class _Pass:
    """One way through the episode. `sim` stands at the first decision that is not final."""

    def __init__(self, instance: Instance, rule: Rule, number: int) -> None:
        self.instance, self.rule = instance, rule
        self.runner = EpisodeRunner(instance.model, logged=True)
        self.sim = sim = self.runner.sim
        reset(sim, instance.key)
        self.runner.workspace.chance["key"] = instance.key
        self.starts, self.ends = sim.cranes["next_job"].astype(int), sim.cranes["last_job"].astype(int)
        jobs, steps = len(instance), instance.model.step_count
        links = np.zeros(jobs + instance.trucks, LINK)
        links["sink"][:jobs] = usual_sinks(instance)
        self.work = work = Annealing(
            np.zeros(1, STRETCH),
            Tours(links, self.starts.copy(), instance.owner),
            new_estimator(instance),
            kept=np.zeros(steps, CHOICE),
            tried=np.zeros(steps, CHOICE),
            best=np.zeros(steps, CHOICE),
            kept_limits=self.starts.copy(),
            list_ends=np.zeros(len(sim.cranes), int),
        )
        self.stretch = stretch = work.stretch[0]
        stretch["key"] = ~instance.key ^ np.uint64(number)
        stretch["best_s"] = np.inf
        stretch["drive_s"] = 1.5 * instance.travel_s.mean() + 1
        job_s = work.estimator.truck_s[-1] / jobs + instance.travel_s.mean()
        self.temperature_s = _TEMPERATURES[number % len(_TEMPERATURES)] * job_s / instance.trucks
        self._sweep = entry_point(sweep, sim, sim, sim, work, 0)
        self._follow = entry_point(follow, sim, work.tours, work.kept, 0, 0)
        self._take = entry_point(take, sim, work.kept, 0, 0)

    def run(self, seconds: float) -> Schedule:
        stretch, steps = self.stretch, self.instance.model.step_count
        # With more time for each step, a longer stretch pays.
        per_truck = np.clip(1.5 + 0.3 * math.log2(seconds / steps / 0.002), 1.2, 3)
        length = int(np.clip(per_truck * self.instance.trucks, _SHORTEST, _LONGEST))
        cursor, trial = _branch(self.sim), _branch(self.sim)
        first = 0
        while stretch["last"] < steps and seconds > 0:
            begun = now_s()
            begun += self._move_to(first, steps if first + 1.25 * length >= steps else first + length)
            self._set_weights()
            self._sweep(self.sim, cursor, trial, self.work, 0)
            # Where time is short, longer strides leave more of it for the sweeps.
            stride = int(np.clip(8 * (now_s() - begun) * (steps - first) / seconds, length / 10, length / 2))
            share_s = seconds if stretch["last"] == steps else seconds * stride / (steps - first)
            while (spent_s := now_s() - begun) < share_s:
                stretch["temperature_s"] = self.temperature_s * (1 - spent_s / share_s)
                self._sweep(self.sim, cursor, trial, self.work, 1)
            first += stride
            seconds -= spent_s
        for number in range(stretch["first"], steps):
            found = stretch["last"] == steps
            action = self.work.best["action"][number] if found else self.runner.advise(self.rule, self.sim)
            self._take(self.sim, self.work.kept, number, action)
        return schedule_from_log(self.instance, self.sim.log)

    def _move_to(self, first: int, last: int) -> float:
        """Make the decisions before `first` final, and let the rule plan up to `last`. Returns its time."""
        work, stretch = self.work, self.stretch
        tours, kept, links = work.tours, work.kept, work.tours.links
        tours.limits[:] = self.ends
        last = max(last, stretch["last"])
        self._follow(self.sim, tours, kept, stretch["first"], first)
        ahead = _branch(self.sim)
        self._follow(ahead, tours, kept, first, stretch["last"])
        begun = now_s()
        for number in range(stretch["last"], last):
            self._take(ahead, kept, number, self.runner.advise(self.rule, ahead))
        rule_s = now_s() - begun
        planned = kept[first:last]
        links["before"] = links["after"] = NONE
        links["due_s"] = UNPLANNED_S
        links["after"][planned["node"]] = planned["job"]
        for name, column in (("before", "node"), ("sink", "sink"), ("due_s", "time_s")):
            links[name][planned["job"]] = planned[column]
        # The limits take in any job that was skipped, or the quay crane would wait for it for ever.
        tours.limits[:] = self.starts
        jobs = kept["job"][:last]
        np.maximum.at(tours.limits, tours.owner[jobs], jobs.astype(int) + 1)
        work.kept_limits[:] = tours.limits
        stretch["first"] = first
        stretch["last"] = count_steps((tours.limits - self.starts).sum())
        work.list_ends[:] = np.minimum(tours.limits + _SPARE_JOBS, self.ends)
        return rule_s

    def _set_weights(self) -> None:
        """Towards the end, the last quay crane counts for more, and the trucks' time for less."""
        instance, stretch, estimator = self.instance, self.stretch, self.work.estimator
        groups = len(estimator.ends)  # of jobs: one for each vessel, or one for the makespan
        if groups > 1:
            group_of_job, group_of_part = instance.vessel, estimator.parts["vessel"]
        else:
            group_of_job, group_of_part = np.zeros(len(instance), int), np.zeros(len(estimator.parts), int)
        is_left = np.arange(len(instance)) >= self.work.tours.limits[instance.owner]
        left = np.bincount(group_of_job, is_left, groups)
        cranes = np.maximum(np.bincount(group_of_part, minlength=groups), 1)
        move_s = estimator.quay_s[-1] / len(instance) + 1e-3
        estimator.ends["softness_s"] = move_s * (_SOFTNESS + _SOFTNESS_PER_JOB * left / cranes)
        planned = self.work.tours.links["before"][: len(instance)] != NONE
        stretch["truck_weight"] = np.clip(left.sum() / instance.trucks, _LAST_TRUCK_WEIGHT, _TRUCK_WEIGHT)
        stretch["quay_weight"] = (1 - stretch["truck_weight"]) / len(np.unique(group_of_job[planned]))


def best_pass(instance: Instance, seconds: float, start: Rule, attempt: int = 0) -> Schedule:
    """Each attempt draws other changes. The rule's time comes on top of `seconds`."""
    passes = max(int(seconds / len(instance) / _PASS_S_PER_JOB), 1)
    first = attempt * passes * len(_TEMPERATURES)  # so that every attempt begins with the same temperature
    found = (_Pass(instance, start, first + number).run(seconds / passes) for number in range(passes))
    return min(found, key=lambda each: each.objective_s)


def stretch_search(instance: Instance, seconds: float, start: Rule) -> Schedule:
    """The best of the rule's own episode and of the passes."""
    schedules = rule_schedule(start, instance), best_pass(instance, seconds, start)
    return min(schedules, key=lambda each: each.objective_s)
