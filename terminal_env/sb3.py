"""The Stable-Baselines3 vector environments. Importing this module imports torch."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvObs, VecEnvStepReturn

from terminal_env.adapters.batch import Batch, info_rows
from terminal_env.adapters.config import EnvConfig
from terminal_env.adapters.members import NAMES, attribute_of_each, call_each, cannot_be_set
from terminal_env.adapters.memory_use import STABLE_BASELINES
from terminal_env.adapters.refusals import warn_of_options
from terminal_env.adapters.rendering import METADATA
from terminal_env.adapters.rewards import RewardLike
from terminal_env.adapters.routes_batch import RoutesBatch
from terminal_env.adapters.scenario_sources import Source
from terminal_env.core.batch import RESTART_SAME_STEP
from terminal_env.core.records import Array
from terminal_env.errors import InputError, whole_number
from terminal_env.scenario_files.loading import ScenarioLike
from terminal_env.tables.batch import TablesBatch
from terminal_env.tables.config import TablesConfig
from terminal_env.tables.settings import DEFAULTS

__all__ = ["TablesVecEnv", "YardTruckDispatchVecEnv"]


class _BatchVecEnv(VecEnv):
    """A batch as Stable-Baselines3 wants it. A subclass only turns its arguments into the batch."""

    def __init__(self, batch: Batch) -> None:
        self._batch, self.render_mode = batch, batch.render_mode
        super().__init__(batch.size, batch.observation_space, batch.action_space)
        self.metadata = dict(METADATA)

    def reset(self) -> VecEnvObs:
        warn_of_options(dict.fromkeys(name for options in self._options for name in options or ()))
        seeds = self._seeds
        self._reset_seeds()  # seeds and options serve once
        self._reset_options()
        observation, infos, _ = self._batch.reset(seeds)
        self.reset_infos = [
            row | self._batch.opening_info(index) for index, row in enumerate(info_rows(infos))
        ]
        if self.render_mode == "human":
            self.render()
        return observation

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        step = self._batch.step(self._actions)
        infos = info_rows(step.infos, defaults={"TimeLimit.truncated": False})
        if step.ending is not None:
            ended = list(step.ending.observations)
            final_infos = info_rows(step.ending.infos | step.ending.metrics, ended)
            for index, final_info in zip(ended, final_infos, strict=True):
                first_info = {name: infos[index][name] for name in step.ending.infos}
                self.reset_infos[index] = first_info | self._batch.opening_info(index)
                infos[index] |= final_info | {"terminal_observation": step.ending.observations[index]}
        if self.render_mode == "human":
            self.render()
        return step.observation, step.rewards.astype(np.float32), step.ended, infos

    def action_masks(self) -> Array:
        """Tell which actions are legal now. MaskablePPO calls this by itself.

        Returns:
            Bools of shape (environments, actions).
        """
        return self._batch.masks()

    def get_images(self) -> Sequence[Array | None]:
        return self._batch.render()

    def close(self) -> None:
        self._batch.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        chosen = self._chosen(indices)
        if attr_name not in NAMES and hasattr(self, attr_name):  # such as `num_envs`
            return [getattr(self, attr_name) for _ in chosen]
        return attribute_of_each(self._batch, attr_name, chosen)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise cannot_be_set(attr_name)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        return call_each(self._batch, method_name, self._chosen(indices), *args, **kwargs)

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._chosen(indices)]

    def _chosen(self, indices: VecEnvIndices) -> Sequence[int]:
        """As in a list of environments, a negative index counts from the end, and too large a one fails."""
        everyone = range(self.num_envs)
        return everyone if indices is None else [everyone[index] for index in self._get_indices(indices)]


class YardTruckDispatchVecEnv(_BatchVecEnv):
    """`YardTruckDispatch-v0` as a `VecEnv` of Stable-Baselines3, with the masks that MaskablePPO asks for.

    Args:
        num_envs: How many environments there are.
        scenario: A preset's name, a TOML file or a `Scenario`.
        threads: How many threads share a step. More than one pays from a few thousand environments.
        reward: A name or weights, as for `YardTruckDispatchEnv`.
        reward_parts: Whether each step's `info` has `"reward_parts"`.
        strict: Whether a masked action raises `InputError`.
        route_features: True or "extended" adds each action's features to the observation.
        schedule_in_info: Whether an episode's last `info` holds its `"schedule"`.
        render_mode: "ansi", "rgb_array", "human" or None.
        **keys: Keys of `Scenario` to change, such as `trucks=8`.

    Examples:
        >>> envs = YardTruckDispatchVecEnv(4, "paper-1")
        >>> observations = envs.reset()
        >>> observations, rewards, dones, infos = envs.step(envs.action_masks().argmax(axis=1))
        >>> rewards.shape
        (4,)
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "default",
        *,
        threads: int = 1,
        reward: RewardLike = "dense",
        reward_parts: bool = False,
        strict: bool = False,
        route_features: bool | str = False,
        schedule_in_info: bool = False,
        render_mode: str | None = None,
        **keys: Any,
    ) -> None:
        self._config = EnvConfig(
            scenario, reward, strict, route_features, keys, schedule_in_info, reward_parts
        )
        self.scenario = self._config.model.scenario
        super().__init__(
            RoutesBatch(self._config, num_envs, RESTART_SAME_STEP, threads, render_mode, STABLE_BASELINES)
        )


class TablesVecEnv(_BatchVecEnv):
    """`YardTruckDispatchTables` as a `VecEnv` of Stable-Baselines3, with MaskablePPO's masks.

    Train `agents.RoutePolicy` on it. docs/learning.md has settings that work.

    Args:
        num_envs: How many environments there are.
        scenarios: What each episode draws its scenario from, as for `TablesEnv`. None takes the version's.
        version: Whose defaults hold: 1 for `-v1`, which is recommended, or 0 for `-v0`.
        **arguments: Any other arguments of `TablesEnv`.

    Examples:
        >>> envs = TablesVecEnv(4, "berth-lean", version=1)
        >>> observations = envs.reset()
        >>> observations, rewards, dones, infos = envs.step(envs.action_masks().argmax(axis=1))
        >>> rewards.shape
        (4,)
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenarios: Source | Sequence[Source] | None = None,
        *,
        version: int = 0,
        **arguments: Any,
    ) -> None:
        if whole_number("version", version, 0) >= len(DEFAULTS):
            raise InputError(f"there is no version {version} of the tables; give version=1, or 0")
        if scenarios is not None:
            arguments["scenarios"] = scenarios
        config = TablesConfig(**(DEFAULTS[version] | arguments))
        self.tables_batch = TablesBatch(config, num_envs, RESTART_SAME_STEP, STABLE_BASELINES)  # not public
        super().__init__(self.tables_batch)
