"""The vector environment of `YardTruckDispatch-v0`, which `gym.make_vec` builds."""

from typing import Any

from gymnasium.vector import AutoresetMode

from terminal_env.adapters.config import EnvConfig
from terminal_env.adapters.memory_use import GYMNASIUM
from terminal_env.adapters.rewards import RewardLike
from terminal_env.adapters.routes_batch import RoutesBatch
from terminal_env.adapters.vector_shell import VectorShell, drop_idle_make_arguments, restart_mode
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import ScenarioLike


class YardTruckDispatchVectorEnv(VectorShell):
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
        mode = restart_mode(autoreset_mode)
        drop_idle_make_arguments(keys)
        self._config = EnvConfig(
            scenario, reward, strict, route_features, keys, schedule_in_info, reward_parts
        )
        super().__init__(
            RoutesBatch(self._config, num_envs, mode, threads, render_mode, GYMNASIUM), autoreset_mode
        )

    @property
    def scenario(self) -> Scenario:
        """The scenario that all the environments play."""
        return self._config.model.scenario
