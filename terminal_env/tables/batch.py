"""Many episodes, of any scenarios. The single, the vector and the Stable-Baselines3 environment build on it.

Compiled code steps them. Python restarts them, since a restart may draw a new scenario.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from terminal_env.adapters.batch_arguments import checked_reset, whole_actions
from terminal_env.adapters.memory_limit import bytes_per_tables_environment, refuse_too_many
from terminal_env.compiler.stored_references import new_reference_rows
from terminal_env.core.batch import RESTART_NEXT_STEP, RESTART_SAME_STEP
from terminal_env.core.build import Model
from terminal_env.core.distributions import next_key
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.core.simulator import reset
from terminal_env.deciding.reward_parts import PART_COUNT
from terminal_env.errors import InputError, whole_number
from terminal_env.scenario.keys import Scenario
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.metrics import metric_rows
from terminal_env.schedules.schedule import Schedule, schedule_from_log
from terminal_env.states.from_simulator import StateReader
from terminal_env.states.terminal_state import TerminalState
from terminal_env.tables.config import PreparedScenario, TablesConfig
from terminal_env.tables.env_arrays import EnvArrays, new_env_arrays
from terminal_env.tables.kernels import Results, call, step_all, store_env, write_tables
from terminal_env.tables.layout import Observation, Tables


@dataclass
class TablesEpisode:
    """One environment's present episode. It holds the future."""

    prepared: PreparedScenario
    sim: Sim
    key: np.uint64  # of the instance
    serial: int  # changes with each restart

    @property
    def model(self) -> Model:
        return self.prepared.runner.model

    @property
    def has_ended(self) -> bool:
        return bool(self.sim.clock[0]["truck"] == NONE)

    def schedule(self) -> Schedule:
        return schedule_from_log(Instance(self.model, self.key), self.sim.log)

    def final_info(self) -> dict[str, Any]:
        return metric_rows(self.model, self.sim.totals)[0] | {
            "objective": self.model.objective,
            "objective_s": float(self.sim.totals[0]["objective_s"]),
            "scenario": self.model.scenario.name,
        }


class Streams(NamedTuple):
    """An environment's two random streams. Its instances thus do not depend on how scenarios are drawn."""

    instances: np.random.Generator
    scenarios: np.random.Generator


class Step(NamedTuple):
    """What a step gives back. All arrays are new."""

    observation: Observation
    mask: Array  # (environments, options) int8
    results: Results
    final_infos: dict[int, dict[str, Any]]  # by environment, where the step ended an episode
    final_observations: dict[int, Observation]  # where it also began the next


class TablesBatch:
    """`mode` says what happens to an episode that has ended, as in core/batch.py."""

    def __init__(self, config: TablesConfig, size: int, mode: int, logged: bool = False) -> None:
        self.config, self.size, self._mode = config, whole_number("num_envs", size, 1), mode
        self._logged = logged or config.schedule_in_info or config.render_mode is not None
        models = [prepared.runner.model for prepared in config.fixed_scenarios]
        observed = gym.spaces.flatdim(config.layout.observation_space())
        refuse_too_many(self.size, bytes_per_tables_environment(models, observed, self._logged))
        self.streams: list[Any] = [None] * self.size  # Streams, from the first reset on
        self.episodes: list[Any] = [None] * self.size  # TablesEpisode, likewise
        self.routes = np.full((self.size, config.layout.options), NONE)  # of the present rows
        self.observation: Observation = {}  # the one that was last handed out
        self.envs: list[Any] = [None] * self.size  # they keep alive what `stored_envs` points to
        self.stored_envs: Any = None
        self._waiting: list[int] = []  # the environments whose episodes have ended
        self._restarts = 0
        self._readers: dict[int, StateReader] = {}
        self._viewers: dict[int, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        prices = [env and env.prices for env in self.envs]
        return {**self.__dict__, "envs": prices, "stored_envs": None, "_readers": {}, "_viewers": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, envs=[None] * state["size"])
        for index, prices in enumerate(state["envs"]):
            if prices is not None:
                self._make_env_arrays(index)
                self.envs[index].prices[:] = prices

    @property
    def started(self) -> bool:
        return bool(self.observation)

    def reset(self, seeds: Sequence[int | None], chosen: Array | None = None) -> tuple[Observation, Array]:
        """Restart the chosen environments. One without a seed goes on with its streams."""
        seeds, chosen = checked_reset(seeds, chosen, self.size, self.started)
        self.observation = {}
        for index in np.flatnonzero(chosen).tolist():
            if seeds[index] is not None or self.streams[index] is None:
                self.set_stream(index, np.random.default_rng(seeds[index]))
            self._restart(index)
        observation, out = self.config.layout.new_tables(self.routes)
        for index, env in enumerate(self.envs):
            call(write_tables, env, out, index)
        self._waiting = [index for index in self._waiting if not chosen[index]]
        self.observation = observation
        return observation, out.mask

    def set_stream(self, index: int, instances: np.random.Generator) -> None:
        self.streams[index] = Streams(instances, instances.spawn(1)[0])

    def step(self, actions: Any) -> Step:
        """If one action is refused, no environment moves."""
        if not self.started:
            raise gym.error.ResetNeeded("the episodes have not begun; call reset()")
        if self._waiting and self._mode != RESTART_NEXT_STEP:
            raise gym.error.ResetNeeded(f"{self._name(self._waiting[0])}the episode has ended; call reset()")
        given = whole_actions(actions, self.size)
        observation, out = self.config.layout.new_tables(self.routes)
        results = Results(np.zeros(self.size), np.zeros((self.size, PART_COUNT)), np.zeros(self.size, bool))
        rows = np.array(given, np.int64)
        refused = call(step_all, self.stored_envs, self.envs[0], rows, self.config.strict, out, results)
        if refused != NONE:
            raise InputError(self._name(refused) + self.refusal(int(given[refused])))
        step = Step(observation, out.mask, results, {}, {})
        if self._waiting or np.count_nonzero(results.ended):
            self.observation = {}  # should a user's function fail to draw a scenario, only a reset helps
            self._end_and_restart(step, out)
        self.observation = observation
        return step

    def refusal(self, action: Any) -> str:
        """Why an action was not taken."""
        last = self.config.layout.options - 1
        if not isinstance(action, int) or not 0 <= action <= last:
            return f"action {action!r} is out of range; give a whole number from 0 to {last}"
        return f"action {action} is masked, and strict=True; choose one that action_masks() allows"

    def masks(self) -> Array:
        masks = self.routes != NONE
        masks[:, 0] = True
        return masks

    def episode(self, index: int) -> TablesEpisode:
        if not self.started:
            raise gym.error.ResetNeeded("the episode has not begun; call reset()")
        return self.episodes[index]

    def scenarios(self) -> tuple[Scenario, ...]:
        if not self.started and self.config.only_scenario is not None:
            return (self.config.only_scenario.runner.model.scenario,) * self.size
        return tuple(self.episode(index).model.scenario for index in range(self.size))

    def state(self, index: int) -> TerminalState:
        episode = self.episode(index)
        if index not in self._readers:
            self._readers[index] = StateReader(episode.prepared.runner, episode.sim)
        return self._readers[index].read()

    def render(self) -> list[Any]:
        """A frame for each environment. On a screen, only the first is shown."""
        render_mode = self.config.render_mode
        if render_mode is None:
            return [None] * self.size
        from terminal_env.drawing.viewer import Viewer

        frames = []
        for index in range(1 if render_mode == "human" else self.size):
            episode = self.episode(index)
            if index not in self._viewers:
                self._viewers[index] = Viewer(episode.model, render_mode)
            frames.append(self._viewers[index].show(episode.sim))
        return frames

    def close(self) -> None:
        while self._viewers:
            self._viewers.popitem()[1].close()

    def _name(self, index: int) -> str:
        return f"environment {index}: " if self.size > 1 else ""

    def _end_and_restart(self, step: Step, out: Tables) -> None:
        ended = np.flatnonzero(step.results.ended).tolist()
        for index in ended:
            step.final_infos[index] = self.episodes[index].final_info()
            if self.config.schedule_in_info:
                step.final_infos[index]["schedule"] = self.episodes[index].schedule()
        if self._mode == RESTART_SAME_STEP:
            restarting = ended
            for index in ended:
                step.final_observations[index] = {
                    name: table[index].copy() for name, table in step.observation.items()
                }
        else:
            restarting, self._waiting = self._waiting, ended
        for index in restarting:
            self._restart(index)
            call(write_tables, self.envs[index], out, index)

    def _restart(self, index: int) -> None:
        streams, episode = self.streams[index], self.episodes[index]
        prepared, key = self.config.draw_scenario(streams.scenarios), next_key(streams.instances)
        self._restarts += 1
        if episode is not None and episode.prepared is prepared:
            episode.key, episode.serial = key, self._restarts
        else:
            episode = TablesEpisode(
                prepared, prepared.runner.model.new_sim(self._logged), key, self._restarts
            )
            self.episodes[index] = episode
            self._make_env_arrays(index)
            if index in self._viewers:
                self._viewers.pop(index).close()
        self._readers.pop(index, None)
        call(reset, episode.sim, key)

    def _make_env_arrays(self, index: int) -> None:
        prepared, sim = self.episodes[index].prepared, self.episodes[index].sim
        env: EnvArrays = new_env_arrays(
            sim, prepared.runner.view, prepared.runner.workspace, prepared.reward, self.routes.shape[1]
        )
        if self.stored_envs is None:
            self.stored_envs = new_reference_rows(self.size, env)
        self.envs[index] = env
        call(store_env, self.stored_envs, index, env)
