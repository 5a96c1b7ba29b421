"""Checks of arguments that have a few possible values."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from terminal_env.errors import InputError


def not_a_choice(kind: str, name: object, choices: Iterable[str]) -> str:
    """Word a name that is not one of a few, with all of them."""
    return f"unknown {kind} {name!r}; choose from {', '.join(choices)}"


def check_flags(**flags: Any) -> None:
    for name, flag in flags.items():
        if not isinstance(flag, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {flag!r}")
