"""Rules with weights that `terminal-env tune` fits, and the files that hold those weights."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from terminal_env.core.records import Array
from terminal_env.deciding.episodes import Choose, Rule
from terminal_env.errors import InputError, Problems, unknown
from terminal_env.storage.formats import read_json

# Format 1 holds the weights of `tuned` for quotas. Format 2 adds "policy", format 3 the cranes' prices, and
# format 4 the costs to the fleet and the industry rules' weights for quotas.
FORMAT = 4
QUOTA_PREFIX = "quota_"  # begins the names of those; a file without them has the same weights as for lists
_LARGEST = 1e6  # so that no cost overflows
_CURE = "write the file again with terminal-env tune"


class Tunable(NamedTuple):
    """A rule without its weights."""

    choose: Choose
    first_guess: dict[str, float]  # every weight, in the order in which `choose` takes them
    for_quotas: slice = slice(1, None)  # the weights to fit on quotas; the first of all is never fitted
    for_lists: slice = slice(1, None)  # and those to fit on lists
    since_format_3: tuple[str, ...] = ()  # the weights that earlier files lack, and that are 0 for them
    since_format_4: tuple[str, ...] = ()
    earlier: "tuple[Tunable, ...]" = ()  # the rules that files of format 1 and 2 stand for, if they differ

    def weights_of_format(self, number: int) -> list[str]:
        lacking: list[str] = []
        if number < 3:
            lacking += self.since_format_3
        if number < 4:
            lacking += self.since_format_4
        return [name for name in self.first_guess if name not in lacking]

    def rule(self, weights: Array) -> Rule:
        return Rule(self.choose, np.asarray(weights, np.float32), detailed=True)


def shipped_file(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.json")


def read_rule(path: Path, tunables: Mapping[str, Tunable]) -> Rule:
    """The rule that a file of `terminal-env tune` holds."""
    content = read_json(path, FORMAT)
    given = content.get("weights")
    policy = "tuned" if content["format"] == 1 else content.get("policy")
    if not isinstance(given, dict) or not isinstance(policy, str):
        raise InputError(
            f'{path}: it lacks "policy" or "weights"; give a file that terminal-env tune wrote, '
            "or the folder of a training run"
        )
    if policy not in tunables:
        raise InputError(f"{path}: {unknown('policy', policy, tunables)}")
    tunable = tunables[policy]
    if content["format"] <= len(tunable.earlier):
        tunable = tunable.earlier[content["format"] - 1]
    _check_weights(path, given, tunable.weights_of_format(content["format"]))
    return tunable.rule(np.array([_weight(given, name) for name in tunable.first_guess]))


def _weight(given: dict[str, Any], name: str) -> float:
    if name in given:
        return given[name]
    return given.get(name.removeprefix(QUOTA_PREFIX), 0.0)


def _check_weights(path: Path, given: dict[str, Any], names: list[str]) -> None:
    problems = Problems()
    for name, value in given.items():
        if name not in names:
            problems.add(f"{path}: {unknown('weight', name, names)}")
        elif type(value) not in (int, float) or not abs(value) <= _LARGEST:
            problems.add(
                f"{path}: weight {name!r} must be a number within ±{_LARGEST:,.0f}, not {value!r:.40}"
            )
    if missing := [name for name in names if name not in given]:
        problems.add(f"{path}: it lacks the weights {', '.join(missing)}; {_CURE}")
    problems.raise_if_any()
