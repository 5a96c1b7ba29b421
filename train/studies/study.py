"""Scenarios by policies by seeds: running the episodes, and summing them up against a rival."""

import hashlib
import platform
from collections.abc import Callable, Iterator, Sequence
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from baselines.comparison import paired_change
from terminal_env import __version__
from terminal_env.core.build import Model, build_model
from terminal_env.core.records import Array
from terminal_env.deciding.episodes import Rule
from terminal_env.scenario.keys import Scenario, objective_of
from terminal_env.schedules.bound import lower_bound
from terminal_env.schedules.instance import seeded_instance
from terminal_env.schedules.schedule import Schedule
from train.studies.contenders import Contender, find_contender
from train.studies.intervals import estimate
from train.studies.journal import Figures, Journal
from train.studies.second_core import compiling_ahead
from train.studies.workers import Workers

FORMAT = 1
_JOBS_PER_TASK, _EPISODES_PER_TASK = 10_000, 25

OBJECTIVE_NAMES = {"makespan": "makespan", "vessel_time": "vessel time"}

Result = dict[str, Any]
Columns = dict[str, Array]  # by figure: one value for each episode
Measure = Callable[[Schedule], Figures]  # a function of a module, so that it can travel to a worker


class Case(NamedTuple):
    """A scenario, under the name that the user typed, and who plays it on which seeds."""

    label: str
    scenario: Scenario
    contenders: Sequence[Contender]
    seeds: range
    bounds_s: Sequence[float] | None = None  # by seed, where they are known already
    timed: bool = False  # adds `decision_ms`, the one figure that differs from run to run
    measure: Measure | None = None  # adds figures of its own to each episode's


class _Task(NamedTuple):
    run: str  # stands for everything that the figures depend on, but the seed
    model: Model
    contender: Contender | None  # None computes the bound
    seeds: list[int]
    timed: bool
    measure: Measure | None


def _play(task: _Task) -> dict[int, Figures]:
    if task.contender is None:
        return {
            seed: {"lower_bound_s": lower_bound(seeded_instance(task.model, seed))} for seed in task.seeds
        }
    if task.timed:
        task.contender.warm_up()
    instances, episodes = [seeded_instance(task.model, seed) for seed in task.seeds], {}
    for seed, outcome in zip(task.seeds, task.contender.run_all(instances, task.seeds), strict=True):
        episodes[seed] = outcome.schedule.metrics() | {"illegal_actions": outcome.illegal_actions}
        if task.timed:
            episodes[seed]["decision_ms"] = outcome.decision_ms
        if task.measure:
            episodes[seed] |= task.measure(outcome.schedule)
    return episodes


def _rules_to_compile(tasks: Sequence[_Task]) -> list[tuple[Rule, Model]]:
    """Each rule on one scenario with windows and one without. HA-S plays first, so it cannot wait."""
    pairs = {
        (task.contender.name, bool(task.model.setup["v1_list_features"])): (task.contender.rule, task.model)
        for task in tasks
        if task.contender and task.contender.rule and task.contender.name != "has"
    }
    return list(pairs.values())


class Study:
    """A result depends on its scenario, policy and seeds alone, never on who ran what, or when."""

    def __init__(
        self, workers: Workers, journal: Journal, show: Callable[[int, int], None] = lambda done, total: None
    ) -> None:
        self._workers, self._journal, self._show = workers, journal, show

    def results(self, cases: Sequence[Case], against: Contender | None = None) -> list[Result]:
        """One entry for each case and contender, in order. The rival is HA-S unless another is given."""
        has = find_contender("has")
        against = against or has
        runners: list[list[Contender | None]] = []
        for case in cases:
            players = [has, against, *case.contenders]
            runners.append([None, *players] if case.bounds_s is None else [*players])
        results = []
        for case, columns in zip(cases, self._run(cases, runners), strict=True):
            bound = columns.pop(0) if case.bounds_s is None else {"lower_bound_s": np.array(case.bounds_s)}
            of_has, of_rival, *own = columns
            for contender, each in zip(case.contenders, own, strict=True):
                results.append(_summary(case, contender, against, each | bound, of_has, of_rival))
        return results

    def episodes(self, cases: Sequence[Case]) -> list[list[Columns]]:
        """For each case and each of its contenders, the figures of every episode. There is no rival."""
        return self._run(cases, [case.contenders for case in cases])

    def _run(
        self, cases: Sequence[Case], runners: Sequence[Sequence[Contender | None]]
    ) -> list[list[Columns]]:
        """Play what the journal lacks. Each case has its own players, and None stands for the bound."""
        digests = list(map(_digest, cases))
        wanted: dict[tuple[str, range], _Task] = {}
        for case, digest, own in zip(cases, digests, runners, strict=True):
            model = build_model(case.scenario)
            for each in own:
                if each:
                    each.refuse_unfit(model)
                run = _run_name(digest, each)
                wanted[run, case.seeds] = _Task(run, model, each, list(case.seeds), case.timed, case.measure)
        tasks = [part for task in wanted.values() for part in self._still_to_do(task)]
        total = sum(len(task.seeds) for task in wanted.values())
        done = total - sum(len(task.seeds) for task in tasks)
        self._show(done, total)
        with compiling_ahead(_rules_to_compile(tasks)):
            for number, episodes in self._workers.run(_play, tasks):
                self._journal.add(tasks[number].run, episodes)
                done += len(episodes)
                self._show(done, total)
        return [
            [self._columns(_run_name(digest, each), case.seeds) for each in own]
            for case, digest, own in zip(cases, digests, runners, strict=True)
        ]

    def _still_to_do(self, task: _Task) -> Iterator[_Task]:
        seeds = [seed for seed in task.seeds if (task.run, seed) not in self._journal.episodes]
        if task.contender is None or task.contender.quick:
            size = min(max(_JOBS_PER_TASK // task.model.job_count, 1), _EPISODES_PER_TASK)
        else:
            size = task.contender.batch_size
        return (task._replace(seeds=seeds[first : first + size]) for first in range(0, len(seeds), size))

    def _columns(self, run: str, seeds: range) -> Columns:
        """A figure that some episodes lack is left out."""
        episodes = [self._journal.episodes[run, seed] for seed in seeds]
        names = [name for name in episodes[0] if all(name in figures for figures in episodes)]
        return {name: np.array([figures[name] for figures in episodes]) for name in names}


def _digest(case: Case) -> str:
    extras = ("timed" if case.timed else "") + (case.measure.__name__ if case.measure else "")
    return hashlib.sha256((__version__ + case.scenario.model_dump_json() + extras).encode()).hexdigest()


def _run_name(digest: str, contender: Contender | None) -> str:
    return f"{digest[:16]}-{contender.fingerprint[:16] if contender else 'bound'}"


def _summary(
    case: Case, contender: Contender, against: Contender, own: Columns, has: Columns, rival: Columns
) -> Result:
    """`own` holds the lower bound too."""
    objective = objective_of(case.scenario)
    own_s, has_s, rival_s = (columns[f"{objective}_s"] for columns in (own, has, rival))
    vs_has, vs_rival = paired_change(own_s, has_s), paired_change(own_s, rival_s)
    ahead_s = (rival_s - own_s).round(6)
    return {
        "scenario": case.label,
        "policy": contender.name,
        "offline": contender.offline,
        "trucks": case.scenario.trucks,
        "episodes": len(case.seeds),
        "seed": case.seeds.start,
        "objective": objective,
        "objective_s": float(own_s.mean()),
        "objective_ci95_s": list(estimate(own_s)[1:]) if len(own_s) > 1 else None,
        **{name: float(values.mean()) for name, values in own.items()},
        "gap_pct": paired_change(own_s, own["lower_bound_s"])[0],
        "vs_has_pct": vs_has[0],
        "vs_has_ci95_pct": vs_has[1],
        "against": against.name,
        "against_objective_s": float(rival_s.mean()),
        "vs_against_pct": vs_rival[0],
        "vs_against_ci95_pct": vs_rival[1],
        "wins": int((ahead_s > 0).sum()),
        "ties": int((ahead_s == 0).sum()),
        "losses": int((ahead_s < 0).sum()),
        "makespans_s": own["makespan_s"].tolist(),
        "objectives_s": own_s.tolist(),
        "against_objectives_s": rival_s.tolist(),
    }


def verdict(result: Result) -> str:
    """What the interval against the rival allows one to say."""
    if result["policy"] == result["against"]:
        return "reference"
    if result["vs_against_ci95_pct"] is None:
        return "one episode"
    low, high = result["vs_against_ci95_pct"]
    if high < 0:
        return "faster"
    return "slower" if low > 0 else "tie"


def marked_if_offline(name: str, offline: bool) -> str:
    return f"{name} (offline)" if offline else name


def label(result: Result) -> str:
    return marked_if_offline(result["policy"], result["offline"])


def rival_name(result: Result) -> str:
    return "HA-S" if result["against"] == "has" else result["against"]


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("gymnasium", "numba", "numpy", "scipy")}
    return {"terminal-env": __version__, "python": platform.python_version(), **libraries}
