"""The suite's instances, by name."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from baselines.suite.best_known import read_best_known, unpacked
from baselines.suite.export import instance_data
from baselines.suite.schedule_csv import read_schedule
from terminal_env.core.build import build_model
from terminal_env.errors import InputError, unknown
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import load_scenario
from terminal_env.schedules.instance import Instance, seeded_instance
from terminal_env.schedules.schedule import Schedule
from terminal_env.storage.formats import read_json
from terminal_env.storage.output import StrPath

FORMAT = 1
SUITES = ("standard", "days")
FOLDER = Path(__file__).parent
_HORIZON = 10  # times HA-S's objective: how far the data lists stoppages and road trucks


@dataclass(frozen=True, eq=False)
class SuiteInstance:
    """An entry of `load_suite`: the instance that an environment of `scenario` gives on `reset(seed=seed)`.

    Attributes:
        name: The instance's name, such as "berth_01".
        family: The family of sets that it belongs to.
        set_name: The name that the instances of one scenario share.
        preset: The preset that the scenario starts from.
        changes: The keys in which the scenario differs from the preset.
        seed: The seed to reset the environment with. Do not train on it.
        jobs: How many jobs it has.
        objective: "makespan" or "vessel_time". The three times below are values of it.
        has_s: The result of HA-S.
        lower_bound_s: A value that no schedule can beat.
        best_known_s: The result of the best known schedule.
        optimal: Whether that schedule is proved optimal.
        found_by: The method that found it.
        checksum: Not public.
        packed_schedule: Not public.

    Examples:
        >>> entry = load_suite()["paper-1_01"]
        >>> env = gym.make("terminal_env:YardTruckDispatch-v0", scenario=entry.scenario)
        >>> observation, info = env.reset(seed=entry.seed)
        >>> len(entry.data()["jobs"])
        20
        >>> entry.best_schedule().to_csv("best.csv")
        >>> schedule = entry.read_schedule("best.csv")
        >>> check_schedule(schedule), abs(entry.gap_pct(schedule.objective_s)) < 0.001
        ([], True)
    """

    name: str
    family: str
    set_name: str
    preset: str
    changes: dict[str, Any]
    seed: int
    jobs: int
    objective: str
    has_s: float
    checksum: str
    lower_bound_s: float
    best_known_s: float
    optimal: bool
    found_by: str
    packed_schedule: dict[str, Any] = field(repr=False)

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario to make an environment with."""
        return load_scenario(self.preset, **self.changes)

    @cached_property
    def instance(self) -> Instance:
        """Not public. A schedule's `instance` is the same."""
        return seeded_instance(build_model(self.scenario), self.seed)

    def gap_pct(self, objective_s: float) -> float:
        """Score a result on this instance.

        Args:
            objective_s: The result, such as a schedule's `objective_s`.

        Returns:
            How far it lies above the best known value, in percent.
        """
        return 100 * (objective_s / self.best_known_s - 1)

    def data(self) -> dict[str, Any]:
        """Export the instance for your own solver, with its whole future.

        Returns:
            Plain lists and dictionaries, with the keys that `baselines/suite/export.py` lists.
        """
        return instance_data(self.name, self.instance, round(_HORIZON * self.has_s))

    def best_schedule(self) -> Schedule:
        """Unpack the best known schedule.

        Returns:
            A `Schedule` that reaches `best_known_s`.
        """
        return unpacked(self.instance, self.packed_schedule)

    def read_schedule(self, path: StrPath, *, offline: bool = True) -> Schedule:
        """Read anyone's schedule of this instance.

        Args:
            path: A CSV file with the columns of `Schedule.to_csv`, and its rows in any order.
            offline: If False, `check_schedule` will also hold it to the rules of online dispatching.

        Returns:
            The `Schedule`, which is not checked yet.
        """
        return read_schedule(path, self.instance, offline)


class Suite(Mapping[str, SuiteInstance]):
    """Frozen instances by name: a whole suite, or a part of `whole`."""

    def __init__(self, name: str, instances: list[SuiteInstance], whole: "Suite | None" = None) -> None:
        self.name = name
        self._instances = {each.name: each for each in instances}
        self._whole = self if whole is None else whole

    def __getitem__(self, name: str) -> SuiteInstance:
        return self._instances[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._instances)

    def __len__(self) -> int:
        return len(self._instances)

    @property
    def revision(self) -> str:
        """Stands for the whole suite's best known values. Scores compare only within one revision."""
        values = ",".join(f"{each.best_known_s:.3f}" for each in self._whole.values())
        return hashlib.sha256(values.encode()).hexdigest()[:8]

    @property
    def sets(self) -> dict[str, list[SuiteInstance]]:
        """The instances of each scenario. Their seeds follow each other."""
        sets: dict[str, list[SuiteInstance]] = {}
        for each in self.values():
            sets.setdefault(each.set_name, []).append(each)
        return sets

    def part(self, name: str) -> "Suite":
        """One family or set. A name that both have means the family, and `set:NAME` always means the set."""
        parts = dict(self.sets)
        for family in dict.fromkeys(each.family for each in self.values()):
            parts[family] = [each for each in self.values() if each.family == family]
        members = self.sets.get(name.removeprefix("set:")) if name.startswith("set:") else parts.get(name)
        if members is None:
            raise InputError(f"{self.name}: {unknown('family or set', name, parts)}")
        return Suite(f"{self.name}:{name}", members, self._whole)


def best_known_file(name: str) -> Path:
    return FOLDER / f"{name}-best.json"


def frozen_file(name: str) -> Path:
    return FOLDER / f"{name}.json"


def load_suite(name: str = "standard") -> Suite:
    """Load frozen instances, each with HA-S's value, a lower bound and the best known value.

    Args:
        name: `"standard"` or `"days"`. After a colon may follow one family or set, as in `"standard:port"`.
            docs/suite.md lists them.

    Returns:
        A mapping from each instance's name to its `SuiteInstance`.

    Examples:
        >>> load_suite("standard:berth")["berth_01"].jobs
        600
    """
    whole, colon, part = str(name).partition(":")
    if whole not in SUITES:
        raise InputError(unknown("suite", whole, SUITES))
    best = read_best_known(best_known_file(whole))
    frozen = read_json(frozen_file(whole), FORMAT)["instances"]
    suite = Suite(whole, [SuiteInstance(key, **facts, **best[key]) for key, facts in frozen.items()])
    return suite.part(part) if colon else suite
