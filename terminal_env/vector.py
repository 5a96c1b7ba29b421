"""The Gymnasium vector environment, which `gym.make_vec` builds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from terminal_env.adapters.batch_arguments import (
    RESTART_MODES,
    checked_autoreset_mode,
    drop_idle_make_arguments,
    seed_for_each,
    with_presence,
)
from terminal_env.adapters.routes_batch import CheckedBatch
from terminal_env.adapters.config import EnvConfig, warn_of_options
from terminal_env.adapters.rewards import RewardLike
from terminal_env.core.batch import Outcome
from terminal_env.core.records import Array
from terminal_env.env import Observation, YardTruckDispatchEnv
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import ScenarioLike
from terminal_env.schedules.metrics import metric_arrays


class YardTruckDispatchVectorEnv(VectorEnv[Observation, Array, Array]):
    """`YardTruckDispatch-v0` as a batch: many environments of one scenario, stepped in one compiled call.

    Args:
        num_envs: How many environments there are.
        scenario: A preset's name, a TOML file or a `Scenario`.
        autoreset_mode: When an ended episode restarts: "NextStep", "SameStep" or "Disabled".
        threads: How many threads share a step. More than one pays from a few thousand environments.
        reward: A name or weights, as for `YardTruckDispatchEnv`.
        reward_parts: Whether each step adds `infos["reward_parts"]`.
        strict: Whether a masked action raises `InputError`.
        route_features: True or "extended" adds each action's features to the observation.
        schedule_in_info: Whether an ended episode's `"schedule"` is given beside its metrics.
        render_mode: "ansi", "rgb_array", "human" or None.
        **keys: Keys of `Scenario` to change, such as `trucks=8`.

    Examples:
        >>> envs = gym.make_vec("terminal_env:YardTruckDispatch-v0", num_envs=4, scenario="paper-1")
        >>> observations, infos = envs.reset(seed=0)
        >>> observations, rewards, terminated, _, infos = envs.step(envs.action_masks().argmax(axis=1))
        >>> envs.scenario.name, rewards.shape
        ('paper-1', (4,))
    """

    metadata = {**YardTruckDispatchEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "default",
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int = 1,
        reward: RewardLike = "dense",
        reward_parts: bool = False,
        strict: bool = False,
        route_features: bool | str = False,
        schedule_in_info: bool = False,
        render_mode: str | None = None,
        **keys: Any,
    ) -> None:
        self._mode = checked_autoreset_mode(autoreset_mode)
        drop_idle_make_arguments(keys)
        self._config = EnvConfig(
            scenario, reward, strict, route_features, keys, schedule_in_info, reward_parts
        )
        self._batch = CheckedBatch(self._config, num_envs, RESTART_MODES[self._mode], threads, render_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self._mode}
        self.num_envs, self.render_mode = self._batch.size, render_mode
        self._everyone = np.ones(self.num_envs, bool)
        self.single_action_space = self._config.action_space()
        self.single_observation_space = self._config.observation_space()
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    @property
    def scenario(self) -> Scenario:
        """The scenario that all the environments play."""
        return self._config.model.scenario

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
        seeds = seed_for_each(seed, self.num_envs)
        if isinstance(seeds, range):
            super().reset(seed=seeds[0])
        warn_of_options(name for name in options or () if name != "reset_mask")
        out = self._batch.reset(seeds, (options or {}).get("reset_mask"))
        # As in SyncVectorEnv, an environment that was not reset has no info.
        infos = {"action_mask": out.mask * out.restarted[:, None], "_action_mask": out.restarted}
        return self._observation(out), infos

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        """Make one decision in each environment. If an action is refused, no environment moves.

        Args:
            actions: One route's number for each environment.

        Returns:
            The batched observations, rewards, terminations, truncations and `infos`. An ended episode's
                metrics are in `infos`, or under "SameStep" in `infos["final_info"]`.
        """
        out, rewards = self._batch.step(actions)
        observation = self._observation(out)
        infos = {"action_mask": out.mask, "_action_mask": self._everyone.copy()}
        if self._config.reward_parts:
            infos |= with_presence({"reward_parts": self._batch.reward_parts()}, self._everyone)
        if np.count_nonzero(out.ended):
            infos |= self._final_infos(out)
        return observation, rewards, out.ended, np.zeros(self.num_envs, bool), infos

    def action_masks(self) -> Array:
        """Tell which actions are legal now.

        Returns:
            Bools of shape (environments, actions). All are False where an episode has ended.
        """
        return self._batch.masks()

    def render(self) -> Any:
        """Draw the terminals. The mode "human" shows only the first.

        Returns:
            A tuple with each environment's text or picture. Without a mode, or for "human", None.
        """
        frames = self._batch.render()
        return None if self.render_mode in (None, "human") else tuple(frames)

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_batch"):
            self._batch.close()

    def _observation(self, out: Outcome) -> Observation:
        if self.render_mode == "human":
            self.render()
        return self._config.split(out.observation, out.mask)

    def _final_infos(self, out: Outcome) -> dict[str, Any]:
        metrics = {
            name: values * out.ended
            for name, values in metric_arrays(self._config.model, out.final_totals).items()
        }
        if self._config.schedule_in_info:
            metrics["schedule"] = self._batch.schedules
        if self._mode != AutoresetMode.SAME_STEP:
            return with_presence(metrics, out.ended)
        observations = np.full(self.num_envs, None, object)
        for index in np.flatnonzero(out.ended).tolist():
            observations[index] = self._batch.final_observation(out, index)
        if self._config.reward_parts:
            metrics["reward_parts"] = self._batch.reward_parts()
        final_info = with_presence({"action_mask": np.zeros_like(out.mask), **metrics}, out.ended)
        return with_presence({"final_obs": observations, "final_info": final_info}, out.ended)
