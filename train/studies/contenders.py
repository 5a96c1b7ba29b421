"""What `--policy` names. A contender holds all that it needs, so it can travel to another machine."""

import hashlib
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import agents  # noqa: F401 - it registers its policies
from baselines.comparison import checked
from baselines.lookup import DEFAULT_BASE, find_policy, find_rule, is_solver, warn_of_small_budget
from baselines.online.registry import rule_schedule
from baselines.online.rollout import DEFAULT_BUDGET, Lookahead
from baselines.online.row_policy import BuiltIn
from baselines.outside.acting import scenario_layout
from baselines.outside.description import Description, Reads, describe
from baselines.outside.playing import BATCH_SIZE, play
from baselines.outside.predictors import Predictor
from baselines.outside.tracks import beyond_track, check_track
from baselines.outside.users_code import UsersObject
from baselines.solvers.offline import Solution, refuse_unsolvable, solve_instance
from terminal_env.core.build import Model, build_model
from terminal_env.deciding.episodes import EpisodeRunner, Rule
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError, InputWarning
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import load_scenario
from terminal_env.schedules.instance import Instance, seeded_instance
from terminal_env.schedules.schedule import Schedule

DEFAULT_SECONDS = 10.0
_WARM: set[str] = set()  # fingerprints


@dataclass(frozen=True)
class Outcome:
    schedule: Schedule
    illegal_actions: int = 0
    decision_ms: float = 0.0  # processor time, with the simulator's step and without the checker


class Contender(ABC):
    offline = False
    looks_ahead = False  # is it rollout, which has a budget?
    rule: Rule | None = None  # the compiled policy that it plays by
    quick = False  # are its episodes so short that a task should hold several?
    batch_size = 1  # how many episodes it plays side by side

    def __init__(self, name: str, *content: object) -> None:
        self.name = name
        self.fingerprint = hashlib.sha256(
            repr((name, content)).encode()
        ).hexdigest()  # changes when results would

    def refuse_unfit(self, model: Model) -> None:  # noqa: B027 - most contenders play anything
        """Fail before a study starts, rather than in the middle."""

    def beyond_track(self, track: str) -> list[str]:
        """Why it does not keep to the track, as clauses that begin with "it". Empty if it does."""
        check_track(track)
        if self.offline:
            return ["it is an offline solver, which knows the whole episode in advance"]
        return [] if track == "features" else ["it is a built-in rule"]

    def run(self, instance: Instance, seed: int) -> Outcome:
        """The checked schedule for the instance of this seed."""
        return self.run_all([instance], [seed])[0]

    def run_all(self, instances: Sequence[Instance], seeds: Sequence[int]) -> list[Outcome]:
        """The same for several instances of one scenario. They share their mean `decision_ms`."""
        begun_s = time.process_time()
        outcomes = self._play_all(instances, seeds)
        decision_ms = 1000 * (time.process_time() - begun_s) / sum(map(len, instances))
        return [replace(each, schedule=checked(each.schedule), decision_ms=decision_ms) for each in outcomes]

    def warm_up(self) -> None:
        """Compile and import what it needs, once in each process, so that `decision_ms` leaves that out."""
        if self.fingerprint not in _WARM:
            for preset in ("disrupted", "port"):  # between them, they reach all of the simulator
                self._rehearse(
                    seeded_instance(build_model(load_scenario(preset, inbound=24, outbound=24)), 0)
                )
            _WARM.add(self.fingerprint)

    def _rehearse(self, instance: Instance) -> None:
        self._play(instance, 0)

    def _play_all(self, instances: Sequence[Instance], seeds: Sequence[int]) -> list[Outcome]:
        return [self._play(instance, seed) for instance, seed in zip(instances, seeds, strict=True)]

    @abstractmethod
    def _play(self, instance: Instance, seed: int) -> Outcome: ...


class Online(Contender):
    route_features: bool | str = False  # those that it reads

    def new_env(self, scenario: Scenario) -> YardTruckDispatchEnv:
        return YardTruckDispatchEnv(scenario, route_features=self.route_features)

    def beyond_track(self, track: str) -> list[str]:
        return beyond_track(self._describe(), track)

    def bind(self, env: YardTruckDispatchEnv) -> Callable[[Any], Any]:
        """A function from an observation of `env` to the action."""
        policy = Predictor(self._describe(), env)
        return lambda observation: policy.predict(observation)[0]

    @abstractmethod
    def _describe(self) -> Description: ...


class _Compiled(Online):
    rule: Rule

    def __init__(self, name: str, rule: Rule, budget: int | None = None) -> None:
        super().__init__(name, rule.weights.tobytes(), budget)
        self.rule, self._budget, self.quick = rule, budget, budget is None
        self.looks_ahead = budget is not None

    def _describe(self) -> Description:
        return describe(BuiltIn(self.rule, self._budget))

    def _play(self, instance: Instance, seed: int) -> Outcome:
        if self._budget is None:
            return Outcome(rule_schedule(self.rule, instance))
        lookahead = Lookahead(self.rule, EpisodeRunner(instance.model, logged=True), self._budget)
        return Outcome(lookahead.schedule(instance))


class _Users(Online):
    def __init__(self, name: str, users_object: UsersObject) -> None:
        super().__init__(name, users_object.source)
        description = users_object.describe()
        self._object, self._settings = users_object, description.settings
        self._reads_tables = description.reads is Reads.TABLES
        self.route_features = description.settings.get("route_features", False)
        self.batch_size = BATCH_SIZE if self._reads_tables else 1

    def refuse_unfit(self, model: Model) -> None:
        if self._reads_tables:
            with self._object.blamed():
                scenario_layout(self._settings, model)

    def _describe(self) -> Description:
        return self._object.describe()

    def _rehearse(self, instance: Instance) -> None:
        try:
            super()._rehearse(instance)
        except InputError:
            if not self._reads_tables:  # tables may be too small for the rehearsal's terminal
                raise

    def _play(self, instance: Instance, seed: int) -> Outcome:
        return self._play_all([instance], [seed])[0]

    def _play_all(self, instances: Sequence[Instance], seeds: Sequence[int]) -> list[Outcome]:
        episodes = play(self._object.describe(), self.new_env(instances[0].scenario), seeds)
        return [Outcome(each.schedule, int(each.totals[0]["illegal_actions"])) for each in episodes]


class Solver(Contender):
    """A method, or `search+NAME` for a search that starts from that policy."""

    offline = True

    def __init__(self, name: str, seconds: float) -> None:
        self._method, _, start = name.partition("+")
        self._seconds, self._start = seconds, None
        if self._method == "search":
            self._start = find_rule(start or DEFAULT_BASE, "search", as_command=True)
        elif start and is_solver(self._method):
            warnings.warn(
                f"+{start} has no effect, as only search starts from a policy; write search+{start}",
                InputWarning,
                stacklevel=1,
            )
        super().__init__(name, seconds, self._start and self._start.weights.tobytes())

    def refuse_unfit(self, model: Model) -> None:
        refuse_unsolvable(model, self._method, self._seconds)

    def solve(self, instance: Instance) -> Solution:
        return solve_instance(instance, self._method, self._seconds, self._start)

    def _rehearse(self, instance: Instance) -> None:
        solve_instance(instance, self._method, 0.01, self._start)

    def _play(self, instance: Instance, seed: int) -> Outcome:
        return Outcome(self.solve(instance).schedule)


def find_contender(name: str, seconds: float = DEFAULT_SECONDS, budget: int = DEFAULT_BUDGET) -> Contender:
    return Solver(name, seconds) if is_solver(name) else find_online(name, budget)


def find_online(name: str, budget: int = DEFAULT_BUDGET) -> Online:
    found = find_policy(name, as_command=True)
    if isinstance(found, UsersObject):
        return _Users(name, found)
    if found.budget is not None:
        warn_of_small_budget(budget)
    return _Compiled(name, found.rule, None if found.budget is None else budget)
