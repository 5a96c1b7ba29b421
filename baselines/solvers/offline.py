"""The offline solvers, which know the whole instance in advance, behind one function."""

import dataclasses
import importlib.util
import numbers
from dataclasses import dataclass

from baselines.comparison import checked
from baselines.lookup import DEFAULT_BASE, METHODS, find_rule
from baselines.online.has import HAS
from baselines.online.policy import Policy
from baselines.online.registry import RULES, rule_schedule
from baselines.solvers.genetic import genetic_search
from baselines.solvers.search import stretch_search
from baselines.solvers.tabu import tabu_search
from terminal_env.core.build import Model, build_model
from terminal_env.deciding.episodes import Rule
from terminal_env.errors import InputError, unknown
from terminal_env.scenario.keys import keys_in_use
from terminal_env.scenario_files.loading import ScenarioLike, load_scenario
from terminal_env.schedules.bound import lower_bound
from terminal_env.schedules.instance import Instance, seeded_instance
from terminal_env.schedules.schedule import Schedule
from terminal_env.storage.output import StrPath

MOST_EXACT_JOBS = 120
_LONGEST_S = 10_000_000

# The keys that `exact` models, or that only shape the drawn instance. It refuses a scenario that sets any
# other. The other methods play the simulator, and so follow every rule.
_EXACT_MODELS = {
    "name", "quay_cranes", "yard_cranes", "cranes", "shared_blocks", "trucks",
    "site_m", "speed_mps", "travel", "travel_noise", "handling", "handover", "quay_order",
    "jobs", "inbound", "outbound", "uneven", "work_lists", "block_choices", "runs", "twin_share",
    "blocks.rehandles", "blocks.rehandle_s",
    "objective",  # it is judged by its value
    "lead_s", "blocks.bay_m", "blocks.gantry_mps", "blocks.gate_s",  # these act only with a refused key
}  # fmt: skip
_WORDS = {
    "dispatch_window": "a dispatch_window above 1",
    "quay_window": "a quay_window above 1",
    "calls": "vessels",
    "blocks.bays": "bays",
    "blocks.gate_per_hour": "road trucks",
}


@dataclass(frozen=True)
class Solution:
    """What `solve` found.

    Attributes:
        schedule: The best schedule, which has passed the checker.
        lower_bound_s: A value of the objective that no schedule of the instance can beat.
        optimal: Whether the schedule is proved optimal, to a millisecond for each drive and move.

    Examples:
        >>> solution = solve("paper-1", seconds=0.1)
        >>> solution.lower_bound_s <= solution.schedule.objective_s
        True
    """

    schedule: Schedule
    lower_bound_s: float
    optimal: bool


def solve(
    scenario: ScenarioLike = "default",
    *,
    seed: int = 0,
    method: str = "tabu",
    seconds: float = 10.0,
    start: StrPath | Policy | None = None,
) -> Solution:
    """Search for the best schedule of one instance, with its whole future known.

    This shows how much there was to win, and no dispatcher can be held to it. The search stops by the clock,
    so its results vary a little between runs. docs/baselines.md describes the methods.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        seed: The instance is the one that `env.reset(seed=seed)` gives.
        method: "search" suits lists and long episodes, and "tabu" and "genetic" are the paper's rivals.
            "exact" proves optima of tiny instances, and needs the extra `exact`.
        seconds: How long to search.
        start: For "search" alone, the compiled policy to start from, or its name or path. The default is
            "tuned".

    Returns:
        A `Solution` that is never worse than HA-S's schedule, nor for "search" than that of `start`.

    Examples:
        >>> solution = solve("paper-1", seed=0, method="tabu", seconds=0.1)
        >>> check_schedule(solution.schedule)
        []
    """
    if start is not None and method != "search":
        raise InputError(f"start belongs to the method search; remove it for {method!r}")
    instance = seeded_instance(build_model(load_scenario(scenario)), seed)
    return solve_instance(instance, method, seconds, None if start is None else find_rule(start, "search"))


def _beyond_exact(model: Model) -> list[str]:
    """What the scenario has and the paper's integer model lacks."""
    features = [_WORDS.get(key, key) for key in keys_in_use(model.scenario) if key not in _EXACT_MODELS]
    if model.objective != "makespan":
        features.append(f"the objective {model.objective}")
    return list(dict.fromkeys(features))


def refuse_unsolvable(model: Model, method: str, seconds: float) -> None:
    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    if not isinstance(seconds, numbers.Real) or not 0 < float(seconds) <= _LONGEST_S:
        raise InputError(f"seconds must be above 0 and at most {_LONGEST_S:,}, not {seconds!r}")
    if method != "exact":
        return
    name = model.scenario.name
    if features := _beyond_exact(model):
        raise InputError(f"exact does not model {', '.join(features)}, which {name} has; use search")
    if model.job_count > MOST_EXACT_JOBS:
        raise InputError(
            f"exact takes at most {MOST_EXACT_JOBS} jobs, and {name} has {model.job_count:,}; use search"
        )
    if importlib.util.find_spec("ortools") is None:
        raise InputError('exact needs OR-Tools; in the project\'s folder, run: pip install ".[exact]"')


def solve_instance(instance: Instance, method: str, seconds: float, start: Rule | None = None) -> Solution:
    refuse_unsolvable(instance.model, method, seconds)
    reference, bound_s, optimal = rule_schedule(HAS, instance), lower_bound(instance), False
    if method == "exact":
        from baselines.solvers.exact import exact_search

        found, bound_s, optimal = exact_search(instance, seconds, bound_s, reference)
    elif method == "search":
        found = stretch_search(instance, seconds, start or RULES[DEFAULT_BASE])
    else:
        found = (tabu_search if method == "tabu" else genetic_search)(instance, seconds)
    best = checked(
        dataclasses.replace(min(found, reference, key=lambda each: each.objective_s), offline=True)
    )
    return Solution(best, bound_s, bool(optimal or best.objective_s <= bound_s + 1e-3))
