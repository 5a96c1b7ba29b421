"""`YardTruckDispatch-v0`, the environment in which an action is a route."""

import operator
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from terminal_env.adapters.batch import Observation
from terminal_env.adapters.config import EnvConfig
from terminal_env.adapters.episode import Episode, Snapshot
from terminal_env.adapters.refusals import already_ended, not_begun, refused_action
from terminal_env.adapters.reward_meter import as_batch
from terminal_env.adapters.rewards import REWARD_UNIT_S, RewardLike
from terminal_env.adapters.single_shell import Beginning, SingleShell, warn_of_overruled
from terminal_env.compiler.jit import entry_point, kernel
from terminal_env.core.distributions import next_key
from terminal_env.core.observation import observe
from terminal_env.core.observation_layout import new_layout
from terminal_env.core.records import Array, Sim
from terminal_env.core.simulator import reset, step
from terminal_env.core.steps import mark_over
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import ScenarioLike
from terminal_env.schedules.metrics import metric_arrays


@kernel
def _step_and_observe(sim: Sim, action: int, layout: Array, out: Array) -> float:
    lost_s = step(sim, action)
    observe(sim, layout, out)
    return lost_s


class YardTruckDispatchEnv(SingleShell):
    """`YardTruckDispatch-v0`: one terminal, in which each step gives the idle truck its next route.

    A route is a direction, a quay crane and a yard crane, so the spaces grow with the terminal.
    docs/environment.md defines the actions, observations and rewards.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`. A mapping in its place holds all the
            arguments, as RLlib passes its `env_config`.
        reward: "dense", "makespan", "delay" or "delay+dense", or a mapping from `REWARD_PARTS` to costs.
        reward_parts: Whether each step adds `info["reward_parts"]`.
        strict: Whether a masked action raises `InputError`. Otherwise the nearest legal one is taken.
        route_features: True adds the `ROUTE_FEATURES` of each action to the observation, and "extended"
            adds the `EXTENDED_ROUTE_FEATURES`.
        schedule_in_info: Whether an episode's last `info` holds its `"schedule"`.
        render_mode: "ansi", "rgb_array", "human" or None.
        **keys: Keys of `Scenario` to change, such as `trucks=8`.

    Examples:
        >>> env = gym.make("terminal_env:YardTruckDispatch-v0", scenario="paper-1", trucks=3)
        >>> observation, info = env.reset(seed=0)
        >>> terminated = False
        >>> while not terminated:
        ...     observation, reward, terminated, _, info = env.step(info["action_mask"].argmax())
        >>> env.unwrapped.schedule().makespan_s == info["makespan_s"]
        True
        >>> env.unwrapped.scenario.trucks
        3
    """

    def __init__(
        self,
        scenario: ScenarioLike | Mapping[str, Any] = "default",
        *,
        reward: RewardLike = "dense",
        reward_parts: bool = False,
        strict: bool = False,
        route_features: bool | str = False,
        schedule_in_info: bool = False,
        render_mode: str | None = None,
        **keys: Any,
    ) -> None:
        if isinstance(scenario, Mapping):
            warn_of_overruled(
                scenario,
                YardTruckDispatchEnv.__init__,
                reward=reward,
                reward_parts=reward_parts,
                strict=strict,
                route_features=route_features,
                schedule_in_info=schedule_in_info,
                render_mode=render_mode,
            )
            keys = {str(key): value for key, value in scenario.items()} | keys
            reward, strict = keys.pop("reward", reward), keys.pop("strict", strict)
            reward_parts = keys.pop("reward_parts", reward_parts)
            route_features = keys.pop("route_features", route_features)
            schedule_in_info = keys.pop("schedule_in_info", schedule_in_info)
            render_mode = keys.pop("render_mode", render_mode)
        base = keys.pop("scenario", "default") if isinstance(scenario, Mapping) else scenario
        super().__init__(render_mode)
        self._config = EnvConfig(base, reward, strict, route_features, keys, schedule_in_info, reward_parts)
        self._meter = self._config.new_meter(1)
        self.action_space = self._config.action_space()
        self.observation_space: gym.Space[Any] = self._config.observation_space()
        self._sim = self._config.model.new_sim(logged=True)
        mark_over(self._sim.clock)
        self._episode = Episode(self._config, self._sim, key=None, serial=0)
        self._layout, self._action_count = new_layout(self._config.parts), self._config.model.action_count
        self._decisions_left = 0  # counting them here is quicker than asking the simulator
        self._compiled_step: Any = None
        self._blanks: list[tuple[Array, Observation]] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_compiled_step": None, "_blanks": []}

    @property
    def scenario(self) -> Scenario:
        """The scenario that the environment plays, with the changed keys."""
        return self._config.model.scenario

    @property
    def episode(self) -> Episode:
        """Not public: it may change with any release."""
        return self._episode

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Send the deciding truck on a route, and run the terminal to the next decision.

        Args:
            action: The route's number, which `action_to_route` turns into names.

        Returns:
            The observation, the reward, whether the episode has ended, False for truncation, and an `info`
                with the `action_mask`. The last `info` also has the metrics of docs/model.md.

        Raises:
            InputError: The action is out of range, or it is masked and the environment is strict.
        """
        config, sim = self._config, self._sim
        if not self._decisions_left:
            raise already_ended() if self._started else not_begun()
        try:
            action = operator.index(action)
        except TypeError:
            raise refused_action(action, self._action_count) from None
        if not 0 <= action < self._action_count or (config.strict and not sim.legal[action]):
            raise refused_action(action, self._action_count)
        if not self._blanks:
            self._blanks = config.blank_observations()
        flat, observation = self._blanks.pop()
        if self._compiled_step is None:
            self._compiled_step = entry_point(_step_and_observe, sim, action, self._layout, flat)
        if self._meter:
            self._meter.open(as_batch(sim))
        lost_s = self._compiled_step(sim, action, self._layout, flat)
        self._decisions_left -= 1
        reward = lost_s * config.reward_per_lost_s if config.dense else 0.0
        info: dict[str, Any] = {"action_mask": sim.legal.copy()}
        if not self._decisions_left:
            info |= {name: value.item() for name, value in metric_arrays(config.model, sim.totals[0]).items()}
            reward = reward if config.dense else -float(sim.totals[0]["objective_s"]) / REWARD_UNIT_S
            if config.schedule_in_info and self._episode.key is not None:
                info["schedule"] = self.schedule()
        if self._meter:
            self._meter.close(as_batch(sim))
            if config.rewards_from_parts:
                reward = float(self._meter.rewards(lost_s)[0])
            if config.reward_parts:
                info["reward_parts"] = self._meter.parts[0]
        if self.render_mode == "human":
            self.render()
        if config.described:
            observation["route_features"] = config.route_features(flat, sim.legal)
        return observation, reward, not self._decisions_left, False, info

    def action_masks(self) -> Array:
        """Tell which actions are legal now. MaskablePPO calls this by itself.

        Returns:
            One bool for each action.

        Examples:
            >>> env = YardTruckDispatchEnv("paper-1")
            >>> _, info = env.reset(seed=0)
            >>> bool((env.action_masks() == info["action_mask"]).all())
            True
        """
        return self._sim.legal.astype(bool)

    def _restart(self) -> Beginning:
        key = next_key(self.np_random)
        reset(self._sim, key)
        return self._resume(self._config, self._sim, key)

    def _prepared_for(self, snapshot: Snapshot) -> EnvConfig | None:
        return self._config if snapshot.is_of(self.scenario) else None

    def _resume(self, prepared: EnvConfig, sim: Sim, key: np.uint64 | None) -> Beginning:
        self._sim, self._episode = sim, Episode(prepared, sim, key, self._episode.serial + 1)
        self._decisions_left = self._episode.decisions_left
        flat = np.empty(prepared.width, np.float32)
        observe(sim, self._layout, flat)
        return prepared.split(flat, sim.legal), {"action_mask": sim.legal.copy()}
