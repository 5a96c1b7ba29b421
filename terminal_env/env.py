"""The Gymnasium environment."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from terminal_env.adapters.config import (
    RENDER_MODES,
    EnvConfig,
    check_render_mode,
    warn_of_options,
)
from terminal_env.adapters.reward_meter import as_batch
from terminal_env.adapters.rewards import REWARD_UNIT_S, RewardLike
from terminal_env.compiler.jit import entry_point, kernel
from terminal_env.core.build import Model
from terminal_env.core.copying import copy_sim
from terminal_env.core.distributions import next_key
from terminal_env.core.observation import observe
from terminal_env.core.observation_layout import new_layout
from terminal_env.core.records import Array, Sim
from terminal_env.core.redraw import redraw
from terminal_env.core.simulator import reset, step
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.errors import InputError, whole_number
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import ScenarioLike
from terminal_env.schedules.instance import Instance, seed_keys
from terminal_env.schedules.metrics import metric_arrays
from terminal_env.schedules.schedule import Schedule, schedule_from_log
from terminal_env.states.from_simulator import StateReader
from terminal_env.states.terminal_state import TerminalState

Observation = dict[str, Array]


@kernel
def _step_and_observe(sim: Sim, action: int, layout: Array, out: Array) -> float:
    lost_s = step(sim, action)
    observe(sim, layout, out)
    return lost_s


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A moment of an episode, to hand to `restore`."""

    _scenario: Scenario
    _sim: Sim
    _key: np.uint64 | None


class Episode(NamedTuple):
    """An environment's present episode, for this project's own rules and wrappers. It holds the future."""

    model: Model
    sim: Sim
    key: np.uint64 | None  # of the instance; None once its future has been redrawn
    decisions_left: int
    dense: bool  # is the reward?
    serial: int  # changes with each reset and restore


class YardTruckDispatchEnv(gym.Env[Observation, np.int64]):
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

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012 - as gym.Env declares it
    _reader: tuple[int, StateReader] | None = None  # with the serial of its episode
    _compared: Schedule | None = None  # see `keep_compared`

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
            keys = {str(key): value for key, value in scenario.items()} | keys
            reward, strict = keys.pop("reward", reward), keys.pop("strict", strict)
            reward_parts = keys.pop("reward_parts", reward_parts)
            route_features = keys.pop("route_features", route_features)
            schedule_in_info = keys.pop("schedule_in_info", schedule_in_info)
            render_mode = keys.pop("render_mode", render_mode)
        base = keys.pop("scenario", "default") if isinstance(scenario, Mapping) else scenario
        check_render_mode(render_mode)
        self.render_mode = render_mode
        self._config = EnvConfig(base, reward, strict, route_features, keys, schedule_in_info, reward_parts)
        self._meter = self._config.new_meter(1)
        self._model = self._config.model
        self.action_space = self._config.action_space()
        self.observation_space: gym.Space[Any] = self._config.observation_space()
        self._sim = self._model.new_sim(logged=True)
        self._layout, self._routes = new_layout(self._config.parts), self._model.route_count
        self._started = False
        self._decisions_left = self._serial = 0
        self._key: np.uint64 | None = None  # of the instance; None once its future has been redrawn
        self._compiled_step: Any = None
        self._blanks: list[tuple[Array, Observation]] = []
        self._viewer: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_compiled_step": None, "_blanks": [], "_viewer": None, "_reader": None}

    @property
    def scenario(self) -> Scenario:
        """The scenario that the environment plays, with the changed keys."""
        return self._model.scenario

    @property
    def episode(self) -> Episode:
        """Not public: it may change with any release."""
        return Episode(
            self._model, self._sim, self._key, self._decisions_left, self._config.dense, self._serial
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Draw an instance, and run it to the first decision.

        Args:
            seed: Seed n gives the instance that the commands call seed n. None gives the stream's next one.
            options: Any are ignored with a warning, because the scenario fixes the spaces.

        Returns:
            The observation, and an `info` with the `action_mask`.
        """
        super().reset(seed=None if seed is None else whole_number("seed", seed, 0))
        if options:
            warn_of_options(options)
        self._key = next_key(self.np_random)
        reset(self._sim, self._key)
        return self._begin()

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
            raise gym.error.ResetNeeded(
                f"the episode has {'ended' if self._started else 'not begun'}; call reset()"
            )
        try:
            action = operator.index(action)
        except TypeError:
            raise InputError(config.refusal(action)) from None
        if not 0 <= action < self._routes or (config.strict and not sim.legal[action]):
            raise InputError(config.refusal(action))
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
            info |= {name: value.item() for name, value in metric_arrays(self._model, sim.totals[0]).items()}
            reward = reward if config.dense else -float(sim.totals[0]["objective_s"]) / REWARD_UNIT_S
            if config.schedule_in_info and self._key is not None:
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

    def schedule(self) -> Schedule:
        """Give the schedule of the episode that has just ended.

        Returns:
            The `Schedule`, with one row for each job.

        Raises:
            InputError: The episode has not ended, or `restore` has redrawn its future.
        """
        if not self._started and self._compared is not None:
            return self._compared
        if self._decisions_left or not self._started:
            raise InputError("there is no schedule until the episode has ended; step to its end first")
        if self._key is None:
            raise InputError(
                "an episode with a redrawn future has no schedule; restore() without redraw_seed"
            )
        return schedule_from_log(Instance(self._model, self._key), self._sim.log)

    def keep_compared(self, schedule: Schedule) -> None:
        """Not public. Until the first reset, `schedule` gives the last episode that `compare` played."""
        self._compared = schedule

    def state(self) -> TerminalState:
        """Describe the present in names and seconds, with nothing of the future.

        Returns:
            The `TerminalState`. Its `options` are the deciding truck's legal routes.

        Examples:
            >>> env = YardTruckDispatchEnv("paper-1")
            >>> _ = env.reset(seed=0)
            >>> env.state().deciding_truck
            'YT1'
        """
        if not self._started:
            raise gym.error.ResetNeeded("the episode has not begun; call reset()")
        if self._reader is None or self._reader[0] != self._serial:
            runner = self._reader[1].runner if self._reader else EpisodeRunner(self._model)
            self._reader = self._serial, StateReader(runner, self._sim)
        return self._reader[1].read()

    def snapshot(self) -> Snapshot:
        """Keep the present moment, so that a planner can come back to it.

        Returns:
            An object for `restore`. It can be restored any number of times, in any environment of this
                scenario. It lives in memory, and is not a file format.

        Examples:
            >>> env = YardTruckDispatchEnv("paper-1")
            >>> _ = env.reset(seed=0)
            >>> before, snapshot = env.state(), env.snapshot()
            >>> _ = env.step(before.options[0].action)
            >>> _ = env.restore(snapshot)
            >>> env.state() == before
            True
        """
        if not self._started:
            raise gym.error.ResetNeeded("the episode has not begun; call reset()")
        return Snapshot(self.scenario, copy_sim(self._sim), self._key)

    def restore(
        self, snapshot: Snapshot, *, redraw_seed: int | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Go back to a snapshot.

        Args:
            snapshot: What `snapshot` returned.
            redraw_seed: With a seed, all that is still hidden is drawn anew, in agreement with the past. A
                planner then cannot see the real future. Such an episode has no schedule.

        Returns:
            The observation and the `info`, as from `reset`.

        Examples:
            >>> env = YardTruckDispatchEnv("paper-1")
            >>> _ = env.reset(seed=0)
            >>> observation, info = env.restore(env.snapshot(), redraw_seed=1)
        """
        if not isinstance(snapshot, Snapshot) or (
            snapshot._scenario is not self.scenario and snapshot._scenario != self.scenario
        ):
            raise InputError("restore() needs a snapshot() from an environment with the same scenario")
        sim, key = copy_sim(snapshot._sim), snapshot._key
        if redraw_seed is not None:
            # The complement keeps the draw apart from the real future of the same seed.
            redraw(sim, ~seed_keys([redraw_seed])[0])
            key = None
        self._sim, self._key = sim, key
        return self._begin()

    def render(self) -> Any:
        """Draw the terminal as it is at the present decision.

        Returns:
            Text for "ansi", and an array of (height, width, 3) bytes for "rgb_array". Otherwise None.
        """
        if self.render_mode is None:
            return None
        if not self._started:
            raise gym.error.ResetNeeded("there is nothing to render; call reset()")
        if self._viewer is None:
            from terminal_env.drawing.viewer import Viewer

            self._viewer = Viewer(self._model, self.render_mode)
        return self._viewer.show(self._sim)

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def _begin(self) -> tuple[Observation, dict[str, Any]]:
        self._started, self._serial = True, self._serial + 1
        self._decisions_left = len(self._sim.jobs) - int(self._sim.clock[0]["dispatched"])
        flat = np.empty(self._config.width, np.float32)
        observe(self._sim, self._layout, flat)
        if self.render_mode == "human":
            self.render()
        return self._config.split(flat, self._sim.legal), {"action_mask": self._sim.legal.copy()}
