"""The argument `scenarios`: presets, groups, mixes, files, scenarios, and functions that draw one."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.mix import MIXES
from terminal_env.scenario.presets import GROUPS
from terminal_env.scenario_files.loading import ScenarioLike

Source = ScenarioLike | Callable[[np.random.Generator], ScenarioLike]


def spelled_out(scenarios: Any) -> list[Any]:
    """The sources, with each group's members in its place, and each mix's function."""
    single = isinstance(scenarios, str | os.PathLike | Scenario) or callable(scenarios)
    if not single and not (isinstance(scenarios, Sequence) and scenarios):
        raise InputError('scenarios must be "mix", or a list of presets, groups, files or scenarios')
    names: dict[str, Sequence[Any]] = {**GROUPS, **{name: [draw] for name, draw in MIXES.items()}}
    return [
        member
        for each in ([scenarios] if single else scenarios)
        for member in (names.get(each, [each]) if isinstance(each, str) else [each])
    ]
