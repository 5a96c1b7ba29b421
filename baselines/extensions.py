"""How a package that builds on this one, as `agents` does, adds its policies to the lookup.

It calls `register` when it is imported, and names that module as an entry point of the group
`terminal_env.policies`, so that its policies are found before anyone has imported it.
"""

import functools
import importlib.util
from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from terminal_env.deciding.episodes import Rule

_GROUP = "terminal_env.policies"
_HOME = Path(__file__).resolve().parents[1]  # where our packages lie side by side


class Extension(NamedTuple):
    """The policies of one package."""

    named: Mapping[str, Callable[[], Rule]]  # makes the policy of each name
    holds: Callable[[Path], bool]  # is one of the package's policies stored at this path?
    read: Callable[[Path], Rule]  # reads it
    read_model: Callable[[Path], Any] = lambda path: None  # a policy that is not compiled, or None


_REGISTERED: dict[str, Extension] = {}


def register(package: str, extension: Extension) -> None:
    _REGISTERED[package] = extension


def load_extensions() -> list[Extension]:
    """Import the installed packages that have not yet registered, and list all."""
    for package, module in _installed().items():
        if package not in _REGISTERED and _hidden_by(package) is None:
            importlib.import_module(module)
    return list(_REGISTERED.values())


def hidden_extensions() -> list[str]:
    """For an error's message: why some policies cannot be found."""
    if not _installed() and not _REGISTERED:
        return ["the agents, plan and training runs are found after `import agents`, or a new pip install"]
    return [
        f"{place} hides terminal-env's package {package}, which has the agents and plan, and reads "
        "training runs: rename yours to use them"
        for package in _installed()
        if package not in _REGISTERED and (place := _hidden_by(package))
    ]


@functools.cache
def _installed() -> dict[str, str]:
    """For each package, the module that registers its policies."""
    return {entry.name: entry.module for entry in metadata.entry_points(group=_GROUP)}


def _hidden_by(package: str) -> Path | None:
    """The user's own file or folder that `import package` would find. None of its code is run."""
    spec = importlib.util.find_spec(package)
    if spec is None:
        return None
    place = Path(next(iter(spec.submodule_search_locations or [spec.origin or package])))
    return None if place.resolve() == _HOME / package else place
