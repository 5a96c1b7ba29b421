"""How a terminal dispatches today: a good industry rule, with trucks as loyal as its history shows."""

from statistics import fmean

import numpy as np

from baselines.online.registry import RULES, rule_schedule
from baselines.online.staying import BASE_RULE, staying_schedule
from terminal_env.core.build import build_model
from terminal_env.core.steps import count_routes
from terminal_env.scenario.keys import Scenario, listed_cranes
from terminal_env.schedules.instance import Instance, seeded_instance
from terminal_env.schedules.schedule import Schedule
from train.analysis.history import Day, day_figures, simulated_day
from train.studies.contenders import Contender, Outcome

FITTING_SEED = 2**39  # above all reported seeds, and below those of validation and training
MOST_CHANGE_COST = 16.0  # in quay moves; at much more, a truck would not leave for a crane that has none

_TRIAL_JOBS, _MOST_TRIAL_EPISODES = 4_000, 10  # one trial of a fit simulates about so many jobs
_USUAL_ROUTES = 1_000  # with more, a decision takes longer, and a trial has fewer jobs
_CHANGE_COSTS = (0.0, 1.0, 2.0, 3.0, 4.5, 6.0, 8.0, 11.0, MOST_CHANGE_COST)
_NEAR_ENOUGH_PCT = 1.0


class Today(Contender):
    quick = True

    def __init__(self, change_cost: float = 0.0) -> None:
        name = f"{BASE_RULE} with a cost for changing cranes" if change_cost > 0 else BASE_RULE
        super().__init__(name, RULES[BASE_RULE].weights.tobytes(), change_cost)
        self.change_cost = change_cost

    def schedule(self, instance: Instance) -> Schedule:
        if self.change_cost > 0:
            return staying_schedule(instance, self.change_cost)
        return rule_schedule(RULES[BASE_RULE], instance)

    def _play(self, instance: Instance, seed: int) -> Outcome:
        return Outcome(self.schedule(instance))


def fit_today(scenario: Scenario, day: Day | None) -> Today:
    """With the least cost for changing cranes that gives the history's share of trips for the same crane.

    Where none does, a higher cost would only slow the vessels, so it is the least that comes near the most.
    """
    if day is None or len(day.cranes) == 1:
        return Today()
    scenario, day = first_part(scenario, day)
    wanted_pct = day_figures(day).get("same_crane_pct")
    if wanted_pct is None:
        return Today()
    instances = trial_instances(scenario)
    shares_pct: list[float] = []
    for cost in _CHANGE_COSTS:
        days = [simulated_day(Today(cost).schedule(instance)) for instance in instances]
        share_pct = fmean(day_figures(each).get("same_crane_pct", 0.0) for each in days)
        shares_pct.append(max([share_pct, *shares_pct]))
        if share_pct >= wanted_pct:
            break
    else:
        wanted_pct = shares_pct[-1] - _NEAR_ENOUGH_PCT
    return Today(round(float(np.interp(wanted_pct, shares_pct, _CHANGE_COSTS[: len(shares_pct)])), 2))


def _trial_jobs(scenario: Scenario) -> int:
    kinds = [crane.kind for crane in listed_cranes(scenario)]
    routes = count_routes(kinds.count("quay"), len(kinds) - kinds.count("quay"))
    return max(_TRIAL_JOBS // 4, _TRIAL_JOBS * _USUAL_ROUTES // max(routes, _USUAL_ROUTES))


def first_part(scenario: Scenario, day: Day) -> tuple[Scenario, Day]:
    """As much of a long history as one trial takes."""
    most = _trial_jobs(scenario)
    if len(day.moves) <= most:
        return scenario, day
    part = day.until(np.partition(day.moves["quay_s"], most)[most])
    left = dict(zip(day.cranes, np.bincount(part.moves["crane"], minlength=len(day.cranes)), strict=True))
    jobs = []
    for job in scenario.jobs or ():  # each crane's are in order of time
        if left[job.quay_crane]:
            left[job.quay_crane] -= 1
            jobs.append(job)
    kept, part.moves["vessel"] = np.unique(part.moves["vessel"], return_inverse=True)
    vessels = scenario.vessels and tuple(scenario.vessels[number] for number in kept)
    shorter = scenario.model_copy(update={"jobs": tuple(jobs), "vessels": vessels})
    return shorter, Day(part.moves, day.cranes, day.arrivals_s[kept])


def trial_instances(scenario: Scenario, repeats: int = 1) -> list[Instance]:
    model = build_model(scenario)
    episodes = min(max(round(_trial_jobs(scenario) / model.job_count), 1), _MOST_TRIAL_EPISODES)
    return [seeded_instance(model, FITTING_SEED + number) for number in range(repeats * episodes)]
