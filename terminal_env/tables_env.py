"""`YardTruckDispatchTables-v0`, the environment for learning: single, and as a vector environment."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any, Self

import gymnasium as gym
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
from terminal_env.adapters.config import RENDER_MODES, warn_of_options
from terminal_env.adapters.scenario_sources import Source
from terminal_env.core.batch import STAY_ENDED
from terminal_env.core.records import NONE, Array
from terminal_env.deciding.reward_parts import ELAPSED
from terminal_env.errors import InputError, whole_number
from terminal_env.scenario.keys import Scenario
from terminal_env.schedules.schedule import Schedule
from terminal_env.states.terminal_state import TerminalState
from terminal_env.tables.batch import Step, TablesBatch, TablesEpisode
from terminal_env.tables.config import TablesConfig
from terminal_env.tables.layout import Observation


class TablesEnv(gym.Env[Observation, np.int64]):
    """The observation is a few tables, and an action is a row of the table of options.

    Args:
        scenarios: A preset, group, mix, file, `Scenario` or function that draws one, or a list of these.
            A mapping in its place holds all the arguments, as RLlib passes its `env_config`.
        render_mode: "ansi", "rgb_array" or "human".
        **arguments: Those of docs/tables.md, and keys that change each scenario.

    Example:
        >>> env = gym.make("terminal_env:YardTruckDispatchTables-v0", scenarios="berth")
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, ended, _, info = env.step(0)
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012 - as gym.Env declares it

    def __init__(
        self,
        scenarios: Source | Sequence[Source] | Mapping[str, Any] = "mix",
        *,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        given = dict(scenarios) if isinstance(scenarios, Mapping) else {"scenarios": scenarios}
        self._configure(TablesConfig(**({"render_mode": render_mode} | given | arguments)))

    @classmethod
    def like(cls, envs: Any) -> Self:
        """Not public. A single environment with the arguments of a batch."""
        env = cls.__new__(cls)
        env._configure(envs.tables_batch.config)
        return env

    def _configure(self, config: TablesConfig) -> None:
        self.tables_batch = TablesBatch(config, 1, STAY_ENDED, logged=True)  # not public
        self.render_mode = config.render_mode
        self.observation_space: gym.Space[Any] = config.layout.observation_space()
        self.action_space = config.layout.action_space()

    @property
    def current_scenario(self) -> Scenario:
        """The scenario of the present episode. With one fixed scenario, it is known before the first."""
        return self.tables_batch.scenarios()[0]

    @property
    def episode(self) -> TablesEpisode:
        """Not public: it may change with any release."""
        return self.tables_batch.episodes[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=None if seed is None else whole_number("seed", seed, 0))
        warn_of_options(options or ())
        batch = self.tables_batch
        if batch.streams[0] is None or batch.streams[0].instances is not self.np_random:
            batch.set_stream(0, self.np_random)
        observation, info = self._shown(*batch.reset([None]))
        return observation, info | {"scenario": self.current_scenario.name}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        batch = self.tables_batch
        try:
            row = range(batch.config.layout.options).index(operator.index(action))
        except (TypeError, ValueError):
            raise InputError(batch.refusal(action)) from None
        step = batch.step([row])
        observation, info = self._shown(step.observation, step.mask)
        info["elapsed_s"] = float(step.results.parts[0, ELAPSED])
        if batch.config.reward_parts:
            info["reward_parts"] = step.results.parts[0]
        info |= step.final_infos.get(0, {})
        return observation, float(step.results.rewards[0]), bool(step.final_infos), False, info

    def action_masks(self) -> Array:
        """True for each row that may be chosen."""
        return self.tables_batch.masks()[0]

    def state(self) -> TerminalState:
        """The present in names and seconds, with nothing of the future. docs/state.md has the fields."""
        return self.tables_batch.state(0)

    def schedule(self) -> Schedule:
        """The schedule of the episode that has just ended."""
        if not (self.tables_batch.started and self.tables_batch.episode(0).has_ended):
            raise InputError("there is no schedule until the episode has ended; step to its end first")
        return self.tables_batch.episode(0).schedule()

    def render(self) -> Any:
        return self.tables_batch.render()[0]

    def close(self) -> None:
        self.tables_batch.close()

    def _shown(self, observations: Observation, masks: Array) -> tuple[Observation, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        info = {"action_mask": masks[0], "routes": self.tables_batch.routes[0].copy()}
        return {name: table[0] for name, table in observations.items()}, info


class TablesVectorEnv(VectorEnv[Observation, Array, Array]):
    """Many environments, of any scenarios. Environment i runs as a single one seeded with `seed + i`.

    Args:
        num_envs: How many.
        scenarios: As for the single environment. Each episode draws its own.
        autoreset_mode: "NextStep", "SameStep" or "Disabled".
        **arguments: As for the single environment.

    Example:
        >>> envs = gym.make_vec("terminal_env:YardTruckDispatchTables-v0", num_envs=64, scenarios="berth")
        >>> observations, infos = envs.reset(seed=1_000_000)
    """

    metadata = {**TablesEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenarios: Source | Sequence[Source] = "mix",
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **arguments: Any,
    ) -> None:
        self._mode = checked_autoreset_mode(autoreset_mode)
        drop_idle_make_arguments(arguments)
        config = TablesConfig(scenarios, **arguments)
        self.tables_batch = TablesBatch(config, num_envs, RESTART_MODES[self._mode])  # not public
        self.metadata = {**self.metadata, "autoreset_mode": self._mode}
        self.num_envs, self.render_mode = self.tables_batch.size, config.render_mode
        self._everyone = np.ones(self.num_envs, bool)
        self.single_action_space = config.layout.action_space()
        self.single_observation_space = config.layout.observation_space()
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    @property
    def current_scenarios(self) -> tuple[Scenario, ...]:
        """The scenario of each environment's present episode."""
        return self.tables_batch.scenarios()

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        seeds = seed_for_each(seed, self.num_envs)
        if isinstance(seeds, range):
            super().reset(seed=seeds[0])
        warn_of_options(name for name in options or () if name != "reset_mask")
        observation, mask = self.tables_batch.reset(seeds, (options or {}).get("reset_mask"))
        return observation, self._infos(mask, {})

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        step = self.tables_batch.step(actions)
        rewards, parts, ended = step.results
        extras = {"elapsed_s": parts[:, ELAPSED].copy()}
        if self.tables_batch.config.reward_parts:
            extras["reward_parts"] = parts
        infos = self._infos(step.mask, extras)
        if step.final_infos:
            infos |= self._final_infos(step, extras)
        return step.observation, rewards, ended, np.zeros(self.num_envs, bool), infos

    def action_masks(self) -> Array:
        """(environments, options): True for each row that may be chosen."""
        return self.tables_batch.masks()

    def render(self) -> Any:
        frames = self.tables_batch.render()
        return None if self.render_mode in (None, "human") else tuple(frames)

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "tables_batch"):
            self.tables_batch.close()

    def _infos(self, mask: Array, extras: dict[str, Array]) -> dict[str, Any]:
        if self.render_mode == "human":
            self.render()
        infos = {"action_mask": mask, "routes": self.tables_batch.routes.copy(), **extras}
        return with_presence(infos, self._everyone)

    def _final_infos(self, step: Step, extras: dict[str, Array]) -> dict[str, Any]:
        ended, columns = step.results.ended, {}
        for name, example in next(iter(step.final_infos.values())).items():
            is_number = isinstance(example, int | float)
            columns[name] = np.zeros(self.num_envs, type(example)) if is_number else self._nones()
            for index, info in step.final_infos.items():
                columns[name][index] = info[name]
        if self._mode != AutoresetMode.SAME_STEP:
            return with_presence(columns, ended)
        observations, mask = self._nones(), np.zeros_like(step.mask)
        for index, observation in step.final_observations.items():
            observations[index] = observation
        mask[ended, 0] = 1
        columns |= {"action_mask": mask, "routes": np.full(mask.shape, NONE), **extras}
        return with_presence({"final_obs": observations, "final_info": with_presence(columns, ended)}, ended)

    def _nones(self) -> Array:
        return np.full(self.num_envs, None, object)
