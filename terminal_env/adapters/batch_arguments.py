"""The checks of a vector environment's arguments, seeds and actions."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from terminal_env.core.batch import RESTART_NEXT_STEP, RESTART_SAME_STEP, STAY_ENDED
from terminal_env.core.records import Array
from terminal_env.errors import InputError, unknown, whole_number

RESTART_MODES = {
    AutoresetMode.NEXT_STEP: RESTART_NEXT_STEP,
    AutoresetMode.SAME_STEP: RESTART_SAME_STEP,
    AutoresetMode.DISABLED: STAY_ENDED,
}


def checked_autoreset_mode(mode: Any) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise InputError(unknown("autoreset_mode", mode, [each.value for each in RESTART_MODES])) from None


def drop_idle_make_arguments(keys: dict[str, Any]) -> None:
    """These two are gym.make's, and ask for nothing of a vector environment."""
    keys.pop("disable_env_checker", None)
    if keys.get("max_episode_steps") in (None, -1):
        keys.pop("max_episode_steps", None)


def seed_for_each(seed: Any, size: int) -> Sequence[int | None]:
    """From the `seed` of Gymnasium's vector `reset`."""
    if seed is None:
        return [None] * size
    if isinstance(seed, Sequence | np.ndarray):
        return list(seed)
    first = whole_number("seed", seed, 0)
    return range(first, first + size)


def checked_reset(
    seeds: Sequence[int | None], chosen: Any, size: int, started: bool
) -> tuple[list[int | None], Array]:
    """The seeds, and which environments are reset."""
    if len(seeds) != size:
        raise InputError(f"there are {len(seeds)} seeds for {size} environments; give one each")
    chosen = np.ones(size, bool) if chosen is None else np.array(chosen)
    if chosen.shape != (size,) or chosen.dtype != bool:
        raise InputError(f"reset_mask must be an array of {size} booleans")
    if not (started or chosen.all()):
        raise gym.error.ResetNeeded("the episodes have not begun; call reset() without reset_mask first")
    return [None if seed is None else whole_number("seed", seed, 0) for seed in seeds], chosen


def whole_actions(actions: Any, size: int) -> Array:
    """One whole number for each environment, of any integer type."""
    given = np.asarray(actions)
    if given.shape != (size,) or given.dtype.kind not in "iu":
        raise InputError(f"give {size} whole numbers as actions, not {given.dtype} of shape {given.shape}")
    return given


def with_presence(values: dict[str, Any], present: Array) -> dict[str, Any]:
    """As Gymnasium's vector infos are: beside each key, `_key` says which environments have it."""
    return values | {f"_{name}": present.copy() for name in values}
