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
    """`YardTruckDispatchTables-v0`, the environment for learning.

    The observation is a few tables, and an action is a row of the table of options. The spaces do not depend
    on the terminal, so one network plays them all. docs/tables.md defines the tables.

    Args:
        scenarios: A preset, group, mix, TOML file or `Scenario`, a function from a NumPy `Generator` to a
            scenario, or a list of these. Each episode draws one. A mapping in its place holds all the
            arguments, as RLlib passes its `env_config`.
        render_mode: "ansi", "rgb_array", "human" or None.
        **arguments: Those below, and keys of `Scenario` to change in each scenario, such as `trucks=8`.

    Keyword Args:
        options (int): The number of rows in the table of options. The default is 32.
        tables (Sequence[str]): Which of "options", "trucks", "cranes", "jobs" and "travel_s" are observed.
            The default is `("options",)`.
        table_sizes (Mapping[str, int]): The numbers of rows for "trucks", "cranes" and "jobs". The default
            is what the scenarios need. Give it if a function draws them.
        reward (str | Mapping[str, float]): A name or weights, as for `YardTruckDispatchEnv`. The default is
            "delay+dense".
        reward_parts (bool): Whether each step adds `info["reward_parts"]`. The default is False.
        sharp_prices (bool): On lists without stoppages or breakdowns, whether `quay_delay_s` puts nearly
            all of a vessel's price on its last crane. The observation is the same. The default is False.
        strict (bool): Whether a masked action raises `InputError`. By default it takes row 0.
        schedule_in_info (bool): Whether the last `info` holds the `"schedule"`. The default is False.

    Examples:
        >>> env = gym.make("terminal_env:YardTruckDispatchTables-v0", scenarios="paper-1")
        >>> observation, info = env.reset(seed=0)
        >>> observation["options"].shape == (32, len(TABLE_COLUMNS["options"]))
        True
        >>> env.unwrapped.current_scenario.name, env.unwrapped.state().deciding_truck
        ('paper-1', 'YT1')
        >>> terminated = False
        >>> while not terminated:
        ...     row = env.unwrapped.action_masks().argmax()
        ...     observation, reward, terminated, _, info = env.step(row)
        >>> len(env.unwrapped.schedule().rows)
        20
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
        """Draw a scenario and an instance of it, and run it to the first decision.

        Args:
            seed: With one fixed scenario, seed n gives the instance that the commands call seed n. So train
                on seeds that you will not report, such as those from 1,000,000.
            options: Any are ignored with a warning.

        Returns:
            The tables by name, and an `info` with the `action_mask`, the `scenario`'s name and `routes`,
                which holds each row's action in `YardTruckDispatch-v0`, or -1.
        """
        super().reset(seed=None if seed is None else whole_number("seed", seed, 0))
        warn_of_options(options or ())
        batch = self.tables_batch
        if batch.streams[0] is None or batch.streams[0].instances is not self.np_random:
            batch.set_stream(0, self.np_random)
        observation, info = self._shown(*batch.reset([None]))
        return observation, info | {"scenario": self.current_scenario.name}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Give the deciding truck the job of one row, and run the terminal to the next decision.

        Args:
            action: A row of the table of options.

        Returns:
            The tables, the reward, whether the episode has ended, False for truncation, and an `info` with
                `action_mask`, `routes` and the step's `elapsed_s`. The last `info` also has the metrics.

        Raises:
            InputError: The action is out of range, or it is masked and the environment is strict.
        """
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
        """Tell which rows may be chosen. MaskablePPO calls this by itself.

        Returns:
            One bool for each row. After the episode's end, row 0 stays allowed.
        """
        return self.tables_batch.masks()[0]

    def state(self) -> TerminalState:
        """Describe the present in names and seconds, with nothing of the future.

        Returns:
            The `TerminalState`. An option's `action` is its entry in `info["routes"]`, not its row.
        """
        return self.tables_batch.state(0)

    def schedule(self) -> Schedule:
        """Give the schedule of the episode that has just ended.

        Returns:
            The `Schedule`, with one row for each job.

        Raises:
            InputError: The episode has not ended.
        """
        if not (self.tables_batch.started and self.tables_batch.episode(0).has_ended):
            raise InputError("there is no schedule until the episode has ended; step to its end first")
        return self.tables_batch.episode(0).schedule()

    def render(self) -> Any:
        """Draw the terminal as it is at the present decision.

        Returns:
            Text for "ansi", and an array of (height, width, 3) bytes for "rgb_array". Otherwise None.
        """
        return self.tables_batch.render()[0]

    def close(self) -> None:
        """Close the window, if there is one."""
        self.tables_batch.close()

    def _shown(self, observations: Observation, masks: Array) -> tuple[Observation, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        info = {"action_mask": masks[0], "routes": self.tables_batch.routes[0].copy()}
        return {name: table[0] for name, table in observations.items()}, info


class TablesVectorEnv(VectorEnv[Observation, Array, Array]):
    """`YardTruckDispatchTables-v0` as a batch, which may hold terminals of different sizes.

    Args:
        num_envs: How many environments there are.
        scenarios: What each episode draws its scenario from, as for `TablesEnv`.
        autoreset_mode: When an ended episode restarts: "NextStep", "SameStep" or "Disabled". With
            "SameStep", no step is spent on a reset.
        **arguments: Any other arguments of `TablesEnv`.

    Examples:
        >>> envs = gym.make_vec("terminal_env:YardTruckDispatchTables-v0", num_envs=4, scenarios="berth")
        >>> observations, infos = envs.reset(seed=1_000_000)
        >>> observations, rewards, terminated, _, infos = envs.step(envs.action_masks().argmax(axis=1))
        >>> infos["action_mask"].shape, envs.current_scenarios[0].name
        ((4, 32), 'berth')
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
        """Begin new episodes.

        Args:
            seed: With one number, environment i runs as a single one seeded with `seed + i`. A sequence
                gives each environment its own seed.
            options: `{"reset_mask": flags}` resets only the flagged environments.

        Returns:
            The batched tables by name, and `infos` with `action_mask` and `routes`.
        """
        seeds = seed_for_each(seed, self.num_envs)
        if isinstance(seeds, range):
            super().reset(seed=seeds[0])
        warn_of_options(name for name in options or () if name != "reset_mask")
        observation, mask = self.tables_batch.reset(seeds, (options or {}).get("reset_mask"))
        return observation, self._infos(mask, {})

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        """Make one decision in each environment.

        Args:
            actions: One row of the table of options for each environment.

        Returns:
            The batched tables, rewards, terminations, truncations and `infos`. An ended episode's metrics
                are in `infos`, or under "SameStep" in `infos["final_info"]`.
        """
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
        """Tell which rows may be chosen.

        Returns:
            Bools of shape (environments, options).
        """
        return self.tables_batch.masks()

    def render(self) -> Any:
        """Draw the terminals.

        Returns:
            A tuple with each environment's text or picture. Without a mode, or for "human", None.
        """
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
