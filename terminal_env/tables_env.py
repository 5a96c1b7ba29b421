"""`YardTruckDispatchTables-v1`, the environment for learning: single, and as a vector environment."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any, Self

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from terminal_env.adapters.batch import Infos, Observation, info_rows
from terminal_env.adapters.episode import Episode, Snapshot
from terminal_env.adapters.memory_use import GYMNASIUM
from terminal_env.adapters.refusals import refused_action
from terminal_env.adapters.scenario_sources import Source
from terminal_env.adapters.single_shell import Beginning, SingleShell, warn_of_overruled
from terminal_env.adapters.vector_shell import VectorShell, drop_idle_make_arguments, restart_mode
from terminal_env.core.batch import STAY_ENDED
from terminal_env.core.records import Array, Sim
from terminal_env.scenario.keys import Scenario
from terminal_env.tables.batch import TablesBatch
from terminal_env.tables.config import PreparedScenario, TablesConfig


class TablesEnv(SingleShell):
    """`YardTruckDispatchTables-v1`, the environment for learning.

    The observation is a few tables, and an action is a row of the table of options. The columns do not depend
    on the terminal, so one network plays them all. docs/tables.md defines the tables.

    The two versions are this class with different defaults. `-v1` has `scenarios="berth"`,
    `order="shuffled"` and `options="all"`. `-v0`, like the class itself, has "mix", "ranked" and 32.

    Beside the `action_mask`, each `info` has `routes`, which holds each row's action in
    `YardTruckDispatch-v0`, or -1. That of a reset also has the name of the `scenario`.

    Args:
        scenarios: A preset, group, mix, TOML file or `Scenario`, a function from a NumPy `Generator` to a
            scenario, or a list of these. Each episode draws one. A mapping in its place holds all the
            arguments, as RLlib passes its `env_config`.
        render_mode: "ansi", "rgb_array", "human" or None.
        **arguments: Those below, and keys of `Scenario` to change in each scenario, such as `trucks=8`.

    Keyword Args:
        track (str): "features", the default, observes the table of options. "plain" observes all the plain
            tables instead, with each crane's `price` at 0.
        order (str): "shuffled" puts the rows in an order that says nothing. "ranked" sorts them by a fitted
            score, which helps the policy.
        options (int | str): "all" gives every legal option a row. With a number of rows that is too small,
            the fitted score picks the options, which helps the policy too.
        tables (Sequence[str]): Which tables are observed, in place of the track's own: "options", "trucks",
            "cranes", "jobs", "travel_s", "calls", "job_blocks" or "terminal".
        table_sizes (Mapping[str, int]): The numbers of rows for "trucks", "cranes", "jobs", "calls" and
            "options", and of columns for "job_blocks". The default is what the scenarios need. Give it if
            a function draws them.
        reward (str | Mapping[str, float]): A name or weights, as for `YardTruckDispatchEnv`. The default is
            "delay+dense".
        reward_parts (bool): Whether each step adds `info["reward_parts"]`. The default is False.
        sharp_prices (bool): On lists without stoppages or breakdowns, whether `quay_delay_s` puts nearly
            all of a vessel's price on its last crane. The observation is the same. The default is False.
        strict (bool): Whether a masked action raises `InputError`. By default it takes row 0.
        schedule_in_info (bool): Whether the last `info` holds the `"schedule"`. The default is False.
        text_in_info (bool): Whether an `info` names the `scenario` and the `objective`. The default is True.
            Pass False for a library that stores every `info` as numbers, as Tianshou does.

    Examples:
        >>> env = gym.make("terminal_env:YardTruckDispatchTables-v1", scenarios="paper-1")
        >>> observation, info = env.reset(seed=0)
        >>> observation["options"].shape == (8, len(TABLE_COLUMNS["options"]))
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

    def __init__(
        self,
        scenarios: Source | Sequence[Source] | Mapping[str, Any] = "mix",
        *,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        given = dict(scenarios) if isinstance(scenarios, Mapping) else {"scenarios": scenarios}
        warn_of_overruled(given, TablesEnv.__init__, render_mode=render_mode)
        self._configure(TablesConfig(**({"render_mode": render_mode} | given | arguments)))

    @classmethod
    def like(cls, envs: Any) -> Self:
        """Not public. A single environment with the arguments of a batch."""
        env = cls.__new__(cls)
        env._configure(envs.tables_batch.config)
        return env

    def _configure(self, config: TablesConfig) -> None:
        super().__init__(config.render_mode)
        self.tables_batch = TablesBatch(config, 1, STAY_ENDED)  # not public
        self.observation_space: gym.Space[Any] = self.tables_batch.observation_space
        self.action_space = self.tables_batch.action_space

    @property
    def current_scenario(self) -> Scenario:
        """The scenario of the present episode. With one fixed scenario, it is known before the first."""
        return self.tables_batch.scenarios()[0]

    @property
    def episode(self) -> Episode:
        """Not public: it may change with any release."""
        return self.tables_batch.episodes[0]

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
        row_count = self.tables_batch.config.layout.options
        try:
            row = range(row_count).index(operator.index(action))
        except (TypeError, ValueError):
            raise refused_action(action, row_count) from None
        step = self.tables_batch.step([row])
        observation, info = _only(step.observation, step.infos)
        info["elapsed_s"] = float(info["elapsed_s"])
        if step.ending is not None:
            info |= info_rows(step.ending.metrics)[0]
        if self.render_mode == "human":
            self.render()
        return observation, float(step.rewards[0]), step.ending is not None, False, info

    def action_masks(self) -> Array:
        """Tell which rows may be chosen. MaskablePPO calls this by itself.

        Returns:
            One bool for each row. After the episode's end, row 0 stays allowed.
        """
        return self.tables_batch.masks()[0]

    def _restart(self) -> Beginning:
        batch = self.tables_batch
        if batch.streams[0] is None or batch.streams[0].instances is not self.np_random:
            batch.set_stream(0, self.np_random)
        observations, infos, _ = batch.reset([None])
        return self._beginning(observations, infos)

    def _prepared_for(self, snapshot: Snapshot) -> PreparedScenario | None:
        if self._started and snapshot.is_of(self.current_scenario):
            return self.episode.prepared
        return self.tables_batch.config.prepared_for(snapshot._scenario)

    def _resume(self, prepared: PreparedScenario, sim: Sim, key: np.uint64 | None) -> Beginning:
        return self._beginning(*self.tables_batch.resume(prepared, sim, key))

    def _beginning(self, observations: Observation, infos: Infos) -> Beginning:
        observation, info = _only(observations, infos)
        return observation, info | self.tables_batch.opening_info(0)


def _only(observations: Observation, infos: Infos) -> Beginning:
    """Those of the only environment in a batch."""
    observation = {name: table[0] for name, table in observations.items()}
    return observation, {name: values[0] for name, values in infos.items()}


class TablesVectorEnv(VectorShell):
    """`YardTruckDispatchTables-v1` as a batch, which may hold terminals of different sizes.

    Args:
        num_envs: How many environments there are.
        scenarios: What each episode draws its scenario from, as for `TablesEnv`.
        autoreset_mode: When an ended episode restarts: "NextStep", "SameStep" or "Disabled". With
            "SameStep", no step is spent on a reset.
        **arguments: Any other arguments of `TablesEnv`.

    Examples:
        >>> envs = gym.make_vec("terminal_env:YardTruckDispatchTables-v1", num_envs=4, scenarios="berth")
        >>> observations, infos = envs.reset(seed=1_000_000)
        >>> observations, rewards, terminated, _, infos = envs.step(envs.action_masks().argmax(axis=1))
        >>> infos["action_mask"].shape, envs.current_scenarios[0].name
        ((4, 48), 'berth')
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenarios: Source | Sequence[Source] = "mix",
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **arguments: Any,
    ) -> None:
        mode = restart_mode(autoreset_mode)
        drop_idle_make_arguments(arguments)
        config = TablesConfig(scenarios, **arguments)
        self.tables_batch = TablesBatch(config, num_envs, mode, GYMNASIUM)  # not public
        super().__init__(self.tables_batch, autoreset_mode)

    @property
    def current_scenarios(self) -> tuple[Scenario, ...]:
        """The scenario of each environment's present episode."""
        return self.tables_batch.scenarios()
