"""The words for an argument, a step or a reset that cannot be followed as asked."""

import warnings
from collections.abc import Iterable
from typing import Any

import gymnasium as gym

from terminal_env.errors import InputError, InputWarning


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


def refuse_batch(wrapper: str, env: Any) -> None:
    if hasattr(env, "num_envs") and not isinstance(env, gym.Env):
        raise InputError(
            f"{wrapper} wraps a single environment; for a batch, wrap each of them, as in "
            f'gym.make_vec(id, 8, vectorization_mode="sync", wrappers=[lambda env: {wrapper}(env, ...)])'
        )


def warn_of_no_effect(argument: str, why: str) -> None:
    """For an argument that cannot be refused, because programs pass it. `why` ends with the cure."""
    warnings.warn(f"{argument} has no effect, since {why}", InputWarning, stacklevel=3)


def warn_of_options(names: Iterable[str]) -> None:
    """A scenario fixes the spaces, so a reset cannot change it."""
    if listed := ", ".join(map(repr, names)):
        warnings.warn(
            f"reset options have no effect, so {listed} is ignored; "
            "to change the scenario, make a new environment, as in gym.make(id, trucks=2)",
            stacklevel=3,
        )
