"""Shorter scenarios to learn from, since a long episode teaches little more than a short one."""

import math
from collections import defaultdict

import numpy as np

from terminal_env.core.build import build_model
from terminal_env.scenario.cranes_and_jobs import Job
from terminal_env.scenario.keys import Scenario, objective_of
from terminal_env.scenario.tidy_mix import with_fewer_jobs
from terminal_env.scenario.vessels import Vessel
from train.learning.population import job_count

LONGEST_JOBS = 800  # a longer scenario is trained on in excerpts
LONGEST_DAY_JOBS = 2400  # the same for a day with vessels, whose prices depend on the work to come
_LONGEST_JOBS_PER_TRUCK = 16  # a large fleet gets longer ones


def kept_share(scenario: Scenario, longest_jobs: int = LONGEST_JOBS) -> float:
    """Of the jobs. It is 1 or more for a scenario that is short enough."""
    if scenario.vessels:
        longest_jobs = max(longest_jobs, LONGEST_DAY_JOBS)
    return max(longest_jobs, _LONGEST_JOBS_PER_TRUCK * scenario.trucks) / job_count(scenario)


def excerpt(scenario: Scenario, stream: np.random.Generator, longest_jobs: int = LONGEST_JOBS) -> Scenario:
    """The scenario itself if it is short enough. Otherwise fewer jobs, or a random stretch of given ones."""
    share = kept_share(scenario, longest_jobs)
    if share >= 1:
        return scenario
    if scenario.jobs is None:
        return with_fewer_jobs(scenario, share)
    start = stream.uniform(0, 1 - share)
    if scenario.vessels and len(scenario.vessels) > 1:
        return _stretch_of_time(scenario, scenario.jobs, start, start + share)
    lists: dict[str, list[Job]] = defaultdict(list)
    for job in scenario.jobs:
        lists[job.quay_crane].append(job)
    stretches = (jobs[int(start * len(jobs)) : int((start + share) * len(jobs))] for jobs in lists.values())
    return scenario.model_copy(update={"jobs": tuple(job for jobs in stretches for job in jobs)})


def _due_times_s(scenario: Scenario, jobs: tuple[Job, ...]) -> list[float]:
    """When each job's quay move would begin, on mean times, if no crane waited for a truck or stopped."""
    model = build_model(scenario)
    means_s = model.terminal.distributions["mean_s"][model.terminal.specs["distribution"]].mean(axis=1)
    move_s = {crane.name: mean_s for crane, mean_s in zip(model.cranes, means_s.tolist(), strict=True)}
    arrivals_s: dict[str | None, float] = {vessel.name: vessel.arrival_s for vessel in scenario.vessels or ()}
    free_s: dict[str, float] = defaultdict(float)
    due_s = []
    for job in jobs:
        due_s.append(max(free_s[job.quay_crane], arrivals_s[job.vessel]))
        free_s[job.quay_crane] = due_s[-1] + move_s[job.quay_crane]
    return due_s


def _stretch_of_time(scenario: Scenario, jobs: tuple[Job, ...], start: float, end: float) -> Scenario:
    """The jobs between two shares of the whole, by time, with the clock set back to the first."""
    due_s = _due_times_s(scenario, jobs)
    chosen = np.argsort(due_s, kind="stable")[int(start * len(jobs)) : math.ceil(end * len(jobs))]
    first_s = due_s[chosen[0]]
    kept = tuple(jobs[number] for number in sorted(chosen))
    names = {job.vessel for job in kept}
    vessels = tuple(
        Vessel(vessel.name, max(vessel.arrival_s - first_s, 0.0))
        for vessel in scenario.vessels or ()
        if vessel.name in names
    )
    stoppages = []
    for stoppage in scenario.stoppages:
        if starts_s := tuple(start_s - first_s for start_s in stoppage.start_s if start_s >= first_s):
            stoppages.append(stoppage.model_copy(update={"start_s": starts_s}))
    changes = {"jobs": kept, "vessels": vessels, "stoppages": tuple(stoppages)}
    return scenario.model_copy(update=changes | {"objective": objective_of(scenario)})
