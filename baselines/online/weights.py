"""Rules with weights that `terminal-env tune` fits, and the files that hold those weights."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from terminal_env.core.records import Array
from terminal_env.deciding.episodes import Choose, Rule
from terminal_env.errors import InputError, Problems, unknown
from terminal_env.storage.formats import read_json

# Format 1 holds the weights of `tuned` for quotas. Format 2 adds "policy", and format 3 the cranes' prices.
FORMAT = 3
_LARGEST = 1e6  # so that no cost overflows
_CURE = "write the file again with terminal-env tune"


class Tunable(NamedTuple):
    """A rule without its weights."""

    choose: Choose
    first_guess: dict[str, float]  # every weight, in the order in which `choose` takes them
    for_quotas: slice = slice(1, None)  # the weights to fit on quotas; the first sets the scale, and stays
    for_lists: slice = slice(1, None)  # and those to fit on lists
    since_format_3: tuple[str, ...] = ()  # the weights that earlier files lack, and that are 0 for them
    earlier: "tuple[Tunable, ...]" = ()  # or else the rules that files of format 1 and 2 stand for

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
    is_earlier = content["format"] < FORMAT
    if is_earlier and tunable.earlier:
        tunable = tunable.earlier[content["format"] - 1]
    lacking = tunable.since_format_3 if is_earlier else ()
    _check_weights(path, given, [name for name in tunable.first_guess if name not in lacking])
    return tunable.rule(np.array([given.get(name, 0.0) for name in tunable.first_guess]))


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
