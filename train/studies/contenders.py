"""What `--policy` names. A contender holds all that it needs, so it can travel to another machine."""

import hashlib
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import agents  # noqa: F401 - it registers its policies
from baselines.comparison import checked, play
from baselines.lookup import DEFAULT_BASE, Rollout, find_policy, find_rule, is_solver
from baselines.online.policy import RulePolicy
from baselines.online.registry import rule_schedule
from baselines.online.rollout import DEFAULT_BUDGET, Lookahead, RolloutPolicy
from baselines.outside.calling import Act, actor
from baselines.outside.table_playing import BATCH_SIZE, play_in_batches
from baselines.outside.table_policies import Declaration
from baselines.outside.users_code import UsersObject
from baselines.solvers.offline import Solution, refuse_unsolvable, solve_instance
from terminal_env.core.build import Model, build_model
from terminal_env.core.records import Array
from terminal_env.deciding.episodes import EpisodeRunner, Rule
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError
from terminal_env.older.route_features import FEATURE_SETS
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
    def new_env(self, scenario: Scenario, route_features: bool | str = False) -> YardTruckDispatchEnv:
        return YardTruckDispatchEnv(scenario, route_features=route_features)

    @abstractmethod
    def bind(self, env: YardTruckDispatchEnv) -> Act: ...


class _Compiled(Online):
    rule: Rule

    def __init__(self, name: str, rule: Rule, budget: int | None = None) -> None:
        super().__init__(name, rule.weights.tobytes(), budget)
        self.rule, self._budget, self.quick = rule, budget, budget is None

    def bind(self, env: YardTruckDispatchEnv) -> Act:
        if self._budget is None:
            return actor(RulePolicy(self.rule, env.episode.model), env)
        return actor(RolloutPolicy(self.rule, env, self._budget, 0), env)

    def _play(self, instance: Instance, seed: int) -> Outcome:
        if self._budget is None:
            return Outcome(rule_schedule(self.rule, instance))
        lookahead = Lookahead(self.rule, EpisodeRunner(instance.model, logged=True), self._budget)
        return Outcome(lookahead.schedule(instance))


class _Users(Online):
    def __init__(self, name: str, users_object: UsersObject) -> None:
        self._object = users_object
        super().__init__(name, self._object.source)

    def new_env(self, scenario: Scenario, route_features: bool | str = False) -> YardTruckDispatchEnv:
        return super().new_env(
            scenario, max(route_features, self._object.wants_route_features, key=FEATURE_SETS.index)
        )

    def bind(self, env: YardTruckDispatchEnv) -> Act:
        with self._object.blamed():
            act = actor(self._object.policy_for(env), env)

        def guarded(observation: dict[str, Array]) -> object:
            if not self._object.wants_route_features:
                observation = {key: part for key, part in observation.items() if key != "route_features"}
            with self._object.blamed():
                return act(observation)

        return guarded

    def _play(self, instance: Instance, seed: int) -> Outcome:
        env = self.new_env(instance.scenario)
        with self._object.blamed():
            schedule = play(self.bind(env), env, seed)
        return Outcome(schedule, int(env.episode.sim.totals["illegal_actions"][0]))


class _LearnedOnTables(_Users):
    batch_size = BATCH_SIZE

    def __init__(self, name: str, users_object: UsersObject, declaration: Declaration) -> None:
        super().__init__(name, users_object)
        self._declaration = declaration

    def refuse_unfit(self, model: Model) -> None:
        with self._object.blamed():
            self._declaration.layout(model)

    def _rehearse(self, instance: Instance) -> None:
        with suppress(InputError):  # its tables may be too small for the rehearsal's terminal
            super()._rehearse(instance)

    def _play(self, instance: Instance, seed: int) -> Outcome:
        return self._play_all([instance], [seed])[0]

    def _play_all(self, instances: Sequence[Instance], seeds: Sequence[int]) -> list[Outcome]:
        with self._object.blamed():
            episodes = play_in_batches(self._object.target, self._declaration, instances[0].scenario, seeds)
            return [Outcome(each.schedule(), int(each.sim.totals[0]["illegal_actions"])) for each in episodes]


class Solver(Contender):
    """A method, or `search+NAME` for a search that starts from that policy."""

    offline = True

    def __init__(self, name: str, seconds: float) -> None:
        self._method, _, start = name.partition("+")
        self._seconds, self._start = seconds, None
        if self._method == "search":
            self._start = find_rule(start or DEFAULT_BASE, "search", as_command=True)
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
        return _LearnedOnTables(name, found, found.declaration) if found.declaration else _Users(name, found)
    if isinstance(found, Rollout):
        return _Compiled(name, found.base, budget)
    return _Compiled(name, found)
