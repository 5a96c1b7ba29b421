"""Many episodes, of any scenarios. The single, the vector and the Stable-Baselines3 environment build on it.

Compiled code steps them. Python restarts them, since a restart may draw a new scenario.
"""

from typing import Any, NamedTuple

import numpy as np

from terminal_env.adapters.batch import Batch, Ending, Infos, Observation, Step
from terminal_env.adapters.episode import Episode, Finished
from terminal_env.adapters.memory_use import NO_SHELL, Shell
from terminal_env.adapters.refusals import already_ended, refused_action
from terminal_env.compiler.stored_references import new_reference_rows
from terminal_env.core.batch import RESTART_NEXT_STEP, RESTART_SAME_STEP
from terminal_env.core.distributions import next_key
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.core.simulator import reset
from terminal_env.deciding.reward_parts import ELAPSED, PART_COUNT
from terminal_env.scenario.keys import Scenario
from terminal_env.schedules.metrics import metric_rows
from terminal_env.schedules.schedule import Schedule
from terminal_env.tables.config import PreparedScenario, TablesConfig
from terminal_env.tables.env_arrays import new_env_arrays
from terminal_env.tables.kernels import Results, call, step_all, store_env, write_tables
from terminal_env.tables.layout import Tables
from terminal_env.tables.memory_guard import MemoryGuard


class Streams(NamedTuple):
    """An environment's two random streams. Its instances thus do not depend on how scenarios are drawn."""

    instances: np.random.Generator
    scenarios: np.random.Generator


class TablesBatch(Batch):
    def __init__(self, config: TablesConfig, size: int, mode: int, shell: Shell = NO_SHELL) -> None:
        super().__init__(size, mode, config.render_mode)
        self.config, layout = config, config.layout
        self.observation_space, self.action_space = layout.observation_space(), layout.action_space()
        self._memory_guard = MemoryGuard(config, self.size, mode)
        self._memory_guard.check_ahead(shell)
        self.streams: list[Any] = [None] * self.size  # Streams, from the first reset on
        self.episodes: list[Any] = [None] * self.size  # Episode, likewise
        self.routes = np.full((self.size, layout.options), NONE)  # of the present rows
        self.observation: Observation = {}  # the one that was last handed out
        self.envs: list[Any] = [None] * self.size  # EnvArrays, which keep alive what `stored_envs` points to
        self.stored_envs: Any = None
        self._waiting: list[int] = []  # the environments whose episodes have ended
        self._replaced: dict[int, Finished] = {}  # the episodes that the last step ended and restarted
        self._restarts = 0

    def __getstate__(self) -> dict[str, Any]:
        prices = [env and env.prices for env in self.envs]
        return {**self.__dict__, "envs": prices, "stored_envs": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, envs=[None] * state["size"])
        for index, prices in enumerate(state["envs"]):
            if prices is not None:
                self._make_env_arrays(index)
                self.envs[index].prices[:] = prices

    def set_stream(self, index: int, instances: np.random.Generator) -> None:
        self.streams[index] = Streams(instances, instances.spawn(1)[0])

    def resume(
        self, prepared: PreparedScenario, sim: Sim, key: np.uint64 | None
    ) -> tuple[Observation, Infos]:
        """Let a batch of one go on with this simulator."""
        self._begin(0, prepared, sim, key)
        self._waiting, self.started = [0] if self.episodes[0].has_ended else [], True
        return self._observe_all()

    def masks(self) -> Array:
        masks = self.routes != NONE
        masks[:, 0] = True
        return masks

    def scenarios(self) -> tuple[Scenario, ...]:
        if not self.started and self.config.only_scenario is not None:
            return (self.config.only_scenario.model.scenario,) * self.size
        return tuple(self.episode(index).model.scenario for index in range(self.size))

    def schedule(self, index: int) -> Schedule | None:
        if index in self._replaced:
            return self._replaced[index].schedule()
        if self.started and self.episodes[index].has_ended:
            return self.episodes[index].schedule()
        return None

    def opening_info(self, index: int) -> dict[str, Any]:
        return {"scenario": self.episodes[index].model.scenario.name} if self.config.text_in_info else {}

    def _episode(self, index: int) -> Episode:
        return self.episodes[index]

    def _reset(self, seeds: list[int | None], chosen: Array) -> tuple[Observation, Infos, Array]:
        for index in np.flatnonzero(chosen).tolist():
            if seeds[index] is not None or self.streams[index] is None:
                self.set_stream(index, np.random.default_rng(seeds[index]))
            if self.episodes[index] is None:
                self._memory_guard.check_rest(self.episodes, made=index)
            self._restart(index)
            self._replaced.pop(index, None)
        self._waiting = [index for index in self._waiting if not chosen[index]]
        return *self._observe_all(), np.ones(self.size, bool)

    def _observe_all(self) -> tuple[Observation, Infos]:
        self.observation, out = self.config.layout.new_tables(self.routes)
        for index, env in enumerate(self.envs):
            call(write_tables, env, out, index)
        return self.observation, {"action_mask": out.mask, "routes": self.routes.copy()}

    def _step(self, actions: Array) -> Step:
        if self._waiting and self.mode != RESTART_NEXT_STEP:
            raise already_ended(self._who(self._waiting[0]))
        observation, out = self.config.layout.new_tables(self.routes)
        results = Results(np.zeros(self.size), np.zeros((self.size, PART_COUNT)), np.zeros(self.size, bool))
        rows = np.array(actions, np.int64)
        refused = call(step_all, self.stored_envs, self.envs[0], rows, self.config.strict, out, results)
        if refused != NONE:
            raise refused_action(int(actions[refused]), self.config.layout.options, self._who(refused))
        ending = self._ending(results.ended, observation) if np.count_nonzero(results.ended) else None
        self._replaced.clear()
        opened = []
        if self._waiting or ending is not None:
            opened = self._restart_ended(np.flatnonzero(results.ended).tolist(), out)
        self.observation = observation
        elapsed_s = results.parts[:, ELAPSED].copy()
        infos = {"action_mask": out.mask, "routes": self.routes.copy(), "elapsed_s": elapsed_s}
        if self.config.reward_parts:
            infos["reward_parts"] = results.parts
        return Step(observation, infos, results.rewards, results.ended, ending, opened)

    def _ending(self, ended: Array, observation: Observation) -> Ending:
        metrics: Infos = {}
        observations = {}
        for index in np.flatnonzero(ended).tolist():
            for name, value in self._final_info(self.episodes[index]).items():
                if name not in metrics:
                    metrics[name] = _blank_column(value, self.size)
                metrics[name][index] = value
            if self.mode == RESTART_SAME_STEP:
                observations[index] = {name: table[index].copy() for name, table in observation.items()}
        mask = np.zeros(self.routes.shape, np.int8)
        mask[ended, 0] = 1
        return Ending(metrics, {"action_mask": mask, "routes": np.full(mask.shape, NONE)}, observations)

    def _final_info(self, episode: Episode) -> dict[str, Any]:
        model, totals = episode.model, episode.sim.totals
        info: dict[str, Any] = metric_rows(model, totals)[0]
        info["objective_s"] = float(totals[0]["objective_s"])
        if self.config.text_in_info:
            info["objective"], info["scenario"] = model.objective, model.scenario.name
        if self.config.schedule_in_info and episode.key is not None:
            info["schedule"] = episode.schedule()
        return info

    def _restart_ended(self, just_ended: list[int], out: Tables) -> list[int]:
        """Restart the episodes whose turn it is in this mode, and say which they are."""
        if self.mode == RESTART_SAME_STEP:
            restarting = just_ended
            self._replaced = {index: self.episodes[index].finished() for index in just_ended}
        else:
            restarting, self._waiting = self._waiting, just_ended
        self.started = False  # should a user's function fail to draw a scenario, only a reset helps
        for index in restarting:
            self._restart(index)
            call(write_tables, self.envs[index], out, index)
        self.started = True
        return restarting

    def _restart(self, index: int) -> None:
        streams, last = self.streams[index], self.episodes[index]
        prepared, key = self.config.draw_scenario(streams.scenarios), next_key(streams.instances)
        is_alike = last is not None and last.prepared is prepared
        sim = last.sim if is_alike else prepared.model.new_sim(logged=True)
        call(reset, sim, key)
        self._begin(index, prepared, sim, key)

    def _begin(self, index: int, prepared: PreparedScenario, sim: Sim, key: np.uint64 | None) -> None:
        self._restarts += 1
        self.episodes[index] = Episode(prepared, sim, key, self._restarts)
        if self.envs[index] is None or self.envs[index].sim is not sim:
            self._make_env_arrays(index)

    def _make_env_arrays(self, index: int) -> None:
        prepared, sim = self.episodes[index].prepared, self.episodes[index].sim
        runner = prepared.runner
        env = new_env_arrays(sim, runner.view, runner.workspace, prepared.reward, self.config.layout)
        if self.stored_envs is None:
            self.stored_envs = new_reference_rows(self.size, env)
        self.envs[index] = env
        call(store_env, self.stored_envs, index, env)


def _blank_column(example: Any, size: int) -> Array:
    if isinstance(example, int | float):
        return np.zeros(size, type(example))
    return np.full(size, None, object)
