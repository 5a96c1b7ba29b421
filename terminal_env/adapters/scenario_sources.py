"""The argument `scenarios`: presets, groups, mixes, files, scenarios, and functions that draw one."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.mix import MIXES
from terminal_env.scenario.presets import GROUPS
from terminal_env.scenario_files.loading import ScenarioLike, load_one_of_many, warn_of_idle_changes

Source = ScenarioLike | Callable[[np.random.Generator], ScenarioLike]

_MIX_SAMPLE = 50  # a changed key counts as idle in a mix if it is so in this many terminals


def loaded_sources(scenarios: Any, keys: dict[str, Any]) -> list[Any]:
    """Each fixed scenario with its keys changed, and each function as it is.

    Keys without an effect are warned of here, once. An episode's drawn scenario is not looked at for them.
    """
    mix_names = {id(draw): name for name, draw in MIXES.items()}
    sources, idle = [], dict[str, list[str]]()
    for source in _spelled_out(scenarios):
        remarks: list[str] = []
        if not callable(source):
            source = load_one_of_many(source, keys, remarks)
            name = source.name
        elif id(source) in mix_names:
            name, remarks = mix_names[id(source)], _idle_in_mix(source, keys)
        else:  # the user's function may count its calls, so it is not tried
            name = "a function"
        idle.setdefault(name, []).extend(remarks)
        sources.append(source)
    warn_of_idle_changes(idle)
    return sources


def _idle_in_mix(draw: Callable[[np.random.Generator], Scenario], keys: dict[str, Any]) -> list[str]:
    """It stops at the first terminal by which every key has taken effect, which is mostly the very first."""
    stream = np.random.default_rng(0)
    by_key: dict[str, str] | None = None
    for _ in range(_MIX_SAMPLE if keys else 0):
        remarks: list[str] = []
        try:
            load_one_of_many(draw(stream), keys, remarks)
        except InputError:  # the episode that draws such a terminal raises it
            continue
        found = {remark.partition(" ")[0]: remark for remark in remarks if " has no effect" in remark}
        by_key = found if by_key is None else {key: by_key[key] for key in by_key if key in found}
        if not by_key:
            break
    return list((by_key or {}).values())


def _spelled_out(scenarios: Any) -> list[Any]:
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
