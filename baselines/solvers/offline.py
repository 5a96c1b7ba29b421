"""The offline solvers, which know the whole instance in advance, behind one function."""

import dataclasses
import importlib.util
import numbers
from dataclasses import dataclass

from baselines.comparison import checked
from baselines.online.has import HAS
from baselines.online.registry import rule_schedule
from baselines.solvers.genetic import genetic_search
from baselines.solvers.tabu import tabu_search
from terminal_env.core.build import Model, build_model
from terminal_env.errors import InputError, unknown
from terminal_env.files.scenarios import ScenarioLike, load_scenario
from terminal_env.schedules.bound import lower_bound
from terminal_env.schedules.instance import Instance, seeded_instance
from terminal_env.schedules.schedule import Schedule

METHODS = ("exact", "tabu", "genetic")
MOST_EXACT_JOBS = 120
_LONGEST_S = 10_000_000


@dataclass(frozen=True)
class Solution:
    """A checked schedule. `optimal` means proved so, to a millisecond for each drive and move."""

    schedule: Schedule
    lower_bound_s: float
    optimal: bool


def solve(
    scenario: ScenarioLike = "default", *, seed: int = 0, method: str = "tabu", seconds: float = 10.0
) -> Solution:
    """Search the instance of `env.reset(seed=seed)`. The result is never worse than HA-S's."""
    return solve_instance(seeded_instance(build_model(load_scenario(scenario)), seed), method, seconds)


def refuse_unsolvable(model: Model, method: str, seconds: float) -> None:
    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    if not isinstance(seconds, numbers.Real) or not 0 < float(seconds) <= _LONGEST_S:
        raise InputError(f"seconds must be above 0 and at most {_LONGEST_S:,}, not {seconds!r}")
    if method != "exact":
        return
    name = model.scenario.name
    if model.setup["stoppages"]:
        raise InputError(
            f"exact does not model breakdowns or stoppages, which {name} has; use tabu or genetic"
        )
    if model.job_count > MOST_EXACT_JOBS:
        raise InputError(
            f"exact takes at most {MOST_EXACT_JOBS} jobs, and {name} has {model.job_count:,}; "
            "use tabu or genetic"
        )
    if importlib.util.find_spec("ortools") is None:
        raise InputError('exact needs OR-Tools; in the project\'s folder, run: pip install ".[exact]"')


def solve_instance(instance: Instance, method: str, seconds: float) -> Solution:
    refuse_unsolvable(instance.model, method, seconds)
    reference, bound_s, optimal = rule_schedule(HAS, instance), lower_bound(instance), False
    if method == "exact":
        from baselines.solvers.exact import exact_search

        found, bound_s, optimal = exact_search(instance, seconds, bound_s, reference)
    else:
        found = (tabu_search if method == "tabu" else genetic_search)(instance, seconds)
    best = checked(dataclasses.replace(min(found, reference, key=lambda each: each.makespan_s), offline=True))
    return Solution(best, bound_s, bool(optimal or best.makespan_s <= bound_s + 1e-3))
