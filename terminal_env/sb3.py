"""The Stable-Baselines3 vector environment. Importing this module imports torch."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvObs, VecEnvStepReturn

from terminal_env.adapters.checked_batch import CheckedBatch
from terminal_env.adapters.config import EnvConfig, warn_of_options
from terminal_env.core.batch import RESTART_SAME_STEP
from terminal_env.core.records import Array
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.scenario_files.loading import ScenarioLike
from terminal_env.schedules.metrics import metric_rows

__all__ = ["YardTruckDispatchVecEnv"]


class YardTruckDispatchVecEnv(VecEnv):
    """Many environments of one scenario, with the masks that MaskablePPO asks for."""

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "default",
        *,
        threads: int = 1,
        reward: str = "dense",
        strict: bool = False,
        route_features: bool | str = False,
        schedule_in_info: bool = False,
        render_mode: str | None = None,
        **keys: Any,
    ) -> None:
        self._config = EnvConfig(scenario, reward, strict, route_features, keys, schedule_in_info)
        self._batch = CheckedBatch(self._config, num_envs, RESTART_SAME_STEP, threads, render_mode)
        self.scenario, self.render_mode = self._config.model.scenario, render_mode
        super().__init__(self._batch.size, self._config.observation_space(), self._config.action_space())
        self.metadata = dict(YardTruckDispatchEnv.metadata)

    def reset(self) -> VecEnvObs:
        warn_of_options(dict.fromkeys(name for options in self._options for name in options or ()))
        out = self._batch.reset(self._seeds)
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = [{"action_mask": mask} for mask in out.mask]
        return self._config.split(out.observation, out.mask)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        out, rewards = self._batch.step(self._actions)
        infos: list[dict[str, Any]] = [
            {"action_mask": mask, "TimeLimit.truncated": False} for mask in out.mask
        ]
        if ended := np.flatnonzero(out.ended).tolist():
            for index, metrics in zip(
                ended, metric_rows(self._config.model, out.final_totals[ended]), strict=True
            ):
                self.reset_infos[index] = {"action_mask": out.mask[index]}
                infos[index] |= metrics
                if self._config.schedule_in_info:
                    infos[index]["schedule"] = self._batch.schedules[index]
                infos[index]["action_mask"] = np.zeros_like(out.mask[index])
                infos[index]["terminal_observation"] = self._batch.final_observation(out, index)
        return self._config.split(out.observation, out.mask), rewards.astype(np.float32), out.ended, infos

    def action_masks(self) -> Array:
        """(environments, actions): True for each legal action."""
        return self._batch.masks()

    def get_images(self) -> Sequence[Array | None]:
        return self._batch.render()

    def close(self) -> None:
        self._batch.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(
            f"the environments are one batch, so {attr_name!r} cannot be set on them; make a new one"
        )

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name not in ("action_masks", "render"):
            raise AttributeError(
                f"the environments have no method {method_name!r}; they have action_masks and render"
            )
        results = self.action_masks() if method_name == "action_masks" else self.get_images()
        return [results[index % len(results)] for index in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
