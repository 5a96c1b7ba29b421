"""The words for a step or a reset that cannot be done as asked."""

import warnings
from collections.abc import Iterable
from typing import Any

import gymnasium as gym

from terminal_env.errors import InputError


def not_begun() -> gym.error.ResetNeeded:
    return gym.error.ResetNeeded("the episode has not begun; call reset()")


def already_ended(who: str = "") -> gym.error.ResetNeeded:
    return gym.error.ResetNeeded(f"{who}the episode has ended; call reset()")


def refused_action(action: Any, action_count: int, who: str = "") -> InputError:
    """For an action that is out of range, or else masked."""
    if not isinstance(action, int) or not 0 <= action < action_count:
        why = f"action {action!r} is out of range; give a whole number from 0 to {action_count - 1}"
    else:
        why = f"action {action} is masked, and strict=True; choose one that action_masks() allows"
    return InputError(who + why)


def warn_of_options(names: Iterable[str]) -> None:
    """A scenario fixes the spaces, so a reset cannot change it."""
    if listed := ", ".join(map(repr, names)):
        warnings.warn(
            f"reset options have no effect, so {listed} is ignored; "
            "to change the scenario, make a new environment, as in gym.make(id, trucks=2)",
            stacklevel=3,
        )
