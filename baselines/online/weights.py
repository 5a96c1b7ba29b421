"""Rules with weights that `terminal-env tune` fits, and the files that hold those weights."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from terminal_env.core.records import Array
from terminal_env.deciding.episodes import Choose, Rule
from terminal_env.errors import InputError, Problems, unknown
from terminal_env.storage.formats import read_json

FORMAT = 2  # adds "policy". Format 1 holds the weights of `tuned` for scenarios without windows.
_LARGEST = 1e6  # so that no cost overflows
_CURE = "write the file again with terminal-env tune"


class Tunable(NamedTuple):
    """A rule without its weights."""

    choose: Choose
    first_guess: dict[str, float]  # every weight, in the order in which `choose` takes them
    plain: slice = slice(None)  # the weights to fit for scenarios without windows
    windows: slice = slice(None)  # and for those with
    format_1: "Tunable | None" = None  # the rule that a file of format 1 stands for, if it is another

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
    if content["format"] == 1 and tunable.format_1 is not None:
        tunable = tunable.format_1
    names = list(tunable.first_guess)
    _check_weights(path, given, names)
    return tunable.rule(np.array([given[name] for name in names]))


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
