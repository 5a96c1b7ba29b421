"""A batch as a Gymnasium vector environment: its seeds, automatic resets, `infos` and rendering."""

import warnings
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from terminal_env.adapters.batch import Batch, Ending, Infos, Observation
from terminal_env.adapters.members import call_each, cannot_be_set
from terminal_env.adapters.object_columns import spare_from_conversion
from terminal_env.adapters.refusals import warn_of_options
from terminal_env.adapters.rendering import METADATA
from terminal_env.core.batch import RESTART_NEXT_STEP, RESTART_SAME_STEP, STAY_ENDED
from terminal_env.core.records import Array
from terminal_env.errors import InputError, unknown, whole_number

_RESTART_MODES = {
    AutoresetMode.NEXT_STEP: RESTART_NEXT_STEP,
    AutoresetMode.SAME_STEP: RESTART_SAME_STEP,
    AutoresetMode.DISABLED: STAY_ENDED,
}


def restart_mode(autoreset_mode: Any) -> int:
    try:
        return _RESTART_MODES[AutoresetMode(autoreset_mode)]
    except ValueError:
        names = [each.value for each in _RESTART_MODES]
        raise InputError(unknown("autoreset_mode", autoreset_mode, names)) from None


def drop_idle_make_arguments(keys: dict[str, Any]) -> None:
    """These two are gym.make's, and ask for nothing of a vector environment."""
    keys.pop("disable_env_checker", None)
    if keys.get("max_episode_steps") in (None, -1):
        keys.pop("max_episode_steps", None)


def _warn_of_wrong_statistics() -> None:
    """Gymnasium's floor cannot be raised instead, since RLlib pins an older one."""
    if tuple(map(int, gym.__version__.split(".")[:2])) < (1, 4):
        warnings.warn(
            f'under "SameStep", the vector wrapper RecordEpisodeStatistics of Gymnasium {gym.__version__} '
            'leaves out the first step of later episodes; if you use it, take Gymnasium 1.4 or "NextStep"',
            stacklevel=4,
        )


def _with_presence(values: dict[str, Any], present: Array) -> dict[str, Any]:
    """As Gymnasium's vector infos are: beside each key, `_key` says which environments have it."""
    infos = dict(values)
    for name in values:
        infos["_" + name] = present.copy()
    return infos


class VectorShell(VectorEnv[Observation, Array, Array]):
    """A subclass only turns its arguments into a `Batch`."""

    metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012 - as Gymnasium has it

    def __init__(self, batch: Batch, autoreset_mode: AutoresetMode | str) -> None:
        self._batch = batch
        self.autoreset_mode = AutoresetMode(autoreset_mode)  # TorchRL reads it here, as on SyncVectorEnv
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            _warn_of_wrong_statistics()
        self.num_envs, self.render_mode = batch.size, batch.render_mode
        self._everyone = np.ones(self.num_envs, bool)
        self.single_action_space, self.single_observation_space = batch.action_space, batch.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin new episodes.

        Args:
            seed: With one number, environment i runs as a single one seeded with `seed + i`. A sequence
                gives each environment its own seed.
            options: `{"reset_mask": flags}` resets only the flagged environments.

        Returns:
            The batched observations, and `infos` with the `action_mask`.
        """
        seeds: Sequence[int | None]
        if seed is None:
            seeds = [None] * self.num_envs
        elif isinstance(seed, Sequence | np.ndarray):
            seeds = list(seed)
        else:
            first = whole_number("seed", seed, 0)
            super().reset(seed=first)
            seeds = range(first, first + self.num_envs)
        warn_of_options(name for name in options or () if name != "reset_mask")
        chosen = (options or {}).get("reset_mask")
        observation, reset_infos, present = self._batch.reset(seeds, chosen)
        infos = _with_presence(reset_infos, present)
        self._add_openings(infos, np.flatnonzero(self._everyone if chosen is None else chosen).tolist())
        spare_from_conversion(infos)
        if self.render_mode == "human":
            self.render()
        return observation, infos

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        """Make one decision in each environment. If an action is refused, no environment moves.

        Args:
            actions: One whole number for each environment.

        Returns:
            The batched observations, rewards, terminations, truncations and `infos`. An ended episode's
                metrics are in `infos`, or under "SameStep" in `infos["final_info"]`.
        """
        observation, step_infos, rewards, ended, ending, opened = self._batch.step(actions)
        infos = _with_presence(step_infos, self._everyone)
        if ending is not None:
            infos |= self._final_infos(step_infos, ending, ended)
        if ending is not None or opened:
            self._add_openings(infos, opened)
            spare_from_conversion(infos)
        if self.render_mode == "human":
            self.render()
        return observation, rewards, ended, np.zeros(self.num_envs, bool), infos

    def action_masks(self) -> Array:
        """Tell which actions are legal now.

        Returns:
            Bools of shape (environments, actions).
        """
        return self._batch.masks()

    def render(self) -> Any:
        """Draw the terminals. The mode "human" shows only the first.

        Returns:
            A tuple with each environment's text or picture. Without a mode, or for "human", None.
        """
        frames = self._batch.render()
        return None if self.render_mode in (None, "human") else tuple(frames)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Ask each environment, as `SyncVectorEnv.call` does.

        Args:
            name: One of the methods "state", "action_masks", "render", "snapshot" and "schedule", or an
                attribute that `get_attr` gives. "schedule" gives None unless the last step ended the episode.
            *args: None of these methods takes any.
            **kwargs: Likewise.

        Returns:
            Each environment's answer.

        Examples:
            >>> envs = gym.make_vec("terminal_env:YardTruckDispatchTables-v0", 2, scenarios="paper-1")
            >>> _ = envs.reset(seed=0)
            >>> [state.deciding_truck for state in envs.call("state")]
            ['YT1', 'YT1']
        """
        return tuple(call_each(self._batch, name, range(self.num_envs), *args, **kwargs))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Read an attribute of each environment.

        Args:
            name: "scenario", which "current_scenario" also names, "observation_space", "action_space",
                "render_mode" or "metadata".

        Returns:
            Each environment's value.

        Examples:
            >>> envs = gym.make_vec("terminal_env:YardTruckDispatchTables-v0", 2, scenarios="paper-1")
            >>> [scenario.name for scenario in envs.get_attr("scenario")]
            ['paper-1', 'paper-1']
        """
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Not public. It only says why nothing can be set."""
        raise cannot_be_set(name)

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_batch"):  # it has none if its arguments were refused
            self._batch.close()

    def _add_openings(self, infos: dict[str, Any], indices: Sequence[int]) -> None:
        for index in indices:
            self._add_info(infos, self._batch.opening_info(index), index)

    def _final_infos(self, step_infos: Infos, ending: Ending, ended: Array) -> dict[str, Any]:
        if self._batch.mode != RESTART_SAME_STEP:
            return _with_presence(ending.metrics, ended)
        observations = np.full(self.num_envs, None, object)
        for index, observation in ending.observations.items():
            observations[index] = observation
        final_info = _with_presence(step_infos | ending.infos | ending.metrics, ended)
        return _with_presence({"final_obs": observations, "final_info": final_info}, ended)
