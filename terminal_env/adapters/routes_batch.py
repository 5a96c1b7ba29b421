"""The batch of `YardTruckDispatch-v0`: episodes of one scenario, in which an action is a route."""

from collections import deque
from itertools import islice

import numpy as np

from terminal_env.adapters.batch import Batch, Ending, Infos, Observation, Step
from terminal_env.adapters.config import EnvConfig
from terminal_env.adapters.episode import Episode, Snapshot
from terminal_env.adapters.memory_limit import refuse_too_many
from terminal_env.adapters.memory_use import Shell, routes_episode_bytes
from terminal_env.adapters.refusals import already_ended, refused_action
from terminal_env.adapters.rewards import REWARD_UNIT_S
from terminal_env.compiler.jit import kernel
from terminal_env.core.batch import RESTART_SAME_STEP, STAY_ENDED, CompiledBatch, Outcome
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.core.simulator import reset, step
from terminal_env.core.steps import count_steps, steps_taken
from terminal_env.errors import whole_number
from terminal_env.scenario.keys import Scenario
from terminal_env.schedules.metrics import metric_arrays
from terminal_env.schedules.schedule import Schedule


@kernel
def _replay(sim: Sim, key: np.uint64, actions: Array) -> None:
    reset(sim, key)
    for action in actions:
        step(sim, action)


class RoutesBatch(Batch):
    """Logging every move would slow its steps. So it keeps the actions, and replays an episode when asked."""

    def __init__(
        self, config: EnvConfig, size: int, mode: int, threads: int, render_mode: str | None, shell: Shell
    ) -> None:
        super().__init__(size, mode, render_mode)
        self.config = config
        self.observation_space, self.action_space = config.observation_space(), config.action_space()
        logged = render_mode is not None
        episode_bytes = routes_episode_bytes(config.model, mode, logged, config.schedule_in_info)
        refuse_too_many(self.size, episode_bytes + config.observation_size.batched_bytes(mode, shell))
        self._meter = config.new_meter(self.size)
        # A restart in the compiled step would come before the parts are read.
        self._restarts_here = mode == RESTART_SAME_STEP and bool(self._meter)
        compiled_mode = STAY_ENDED if self._restarts_here else mode
        threads = whole_number("threads", threads, 1)
        self._compiled = CompiledBatch(config.model, self.size, compiled_mode, threads, logged)
        self._last_actions: deque[Array] = deque(maxlen=count_steps(config.model.job_count))
        self._stepped_keys = self._compiled.playing_keys.copy()  # of the instances in the last step
        self._just_ended = np.zeros(self.size, bool)

    def masks(self) -> Array:
        return self._compiled.sims.legal.astype(bool)

    def scenarios(self) -> tuple[Scenario, ...]:
        return (self.config.model.scenario,) * self.size

    def schedule(self, index: int) -> Schedule | None:
        if not self._just_ended[index]:
            return None
        steps = count_steps(self.config.model.job_count)
        return self._replayed(index, self._stepped_keys[index], steps).schedule()

    def snapshot(self, index: int) -> Snapshot:
        steps = int(steps_taken(self.episode(index).sim))
        return self._replayed(index, self._compiled.playing_keys[index], steps).snapshot()

    def _replayed(self, index: int, key: np.uint64, steps: int) -> Episode:
        """The instance `key` with a log, after the last so many actions of this environment."""
        recent = islice(self._last_actions, len(self._last_actions) - steps, None)
        sim = self.config.model.new_sim(logged=True)
        _replay(sim, key, np.array([actions[index] for actions in recent], np.int64))
        return Episode(self.config, sim, key, serial=1)

    def close(self) -> None:
        super().close()
        self._compiled.close()

    def _episode(self, index: int) -> Episode:
        sims = self._compiled.sims
        # An array that all environments share has one row.
        sim = Sim(sims.terminal, *(array[index % len(array)] for array in sims[1:]))
        return Episode(self.config, sim, self._compiled.playing_keys[index], serial=1)

    def _reset(self, seeds: list[int | None], chosen: Array) -> tuple[Observation, Infos, Array]:
        out = self._compiled.reset(seeds, chosen)
        self._just_ended[chosen] = False
        # As in SyncVectorEnv, an environment that was not reset has no info.
        infos = {"action_mask": out.mask * chosen[:, None]}
        return self.config.split(out.observation, out.mask), infos, chosen

    def _step(self, actions: Array) -> Step:
        routes, sims, meter = np.array(actions, np.int64), self._compiled.sims, self._meter
        refused = self._compiled.first_refused(routes, self.config.strict)
        if refused != NONE:
            if self._episode(refused).has_ended:
                raise already_ended(self._who(refused))
            raise refused_action(int(actions[refused]), self.config.model.action_count, self._who(refused))
        if meter:
            meter.open(sims)
        self._last_actions.append(routes)
        self._stepped_keys = self._compiled.playing_keys.copy()
        out = self._compiled.step(routes)
        self._just_ended = out.ended.copy()
        if meter:
            meter.close(sims)
        rewards, ended, ending = self._rewards(out), out.ended, None
        if np.count_nonzero(ended):
            ending = self._ending(out)
            if self._restarts_here:
                out = self._compiled.reset([None] * self.size, ended)
        infos = {"action_mask": out.mask}
        if meter and self.config.reward_parts:
            infos["reward_parts"] = meter.parts
        return Step(self.config.split(out.observation, out.mask), infos, rewards, ended, ending)

    def _rewards(self, out: Outcome) -> Array:
        if self._meter and self.config.rewards_from_parts:
            return self._meter.rewards(out.lost_s)
        if self.config.dense:
            return out.lost_s * self.config.reward_per_lost_s
        return np.where(out.ended, -out.final_totals["objective_s"] / REWARD_UNIT_S, 0.0)

    def _ending(self, out: Outcome) -> Ending:
        config, ended = self.config, np.flatnonzero(out.ended).tolist()
        metrics = metric_arrays(config.model, out.final_totals)
        metrics = {name: values * out.ended for name, values in metrics.items()}
        if config.schedule_in_info:
            metrics["schedule"] = np.full(self.size, None, object)
            for index in ended:
                metrics["schedule"][index] = self.schedule(index)
        no_actions, observations = np.zeros_like(out.mask), {}
        if self.mode == RESTART_SAME_STEP:
            final = out.observation if self._restarts_here else out.final_observation
            observations = {index: config.split(final[index].copy(), no_actions[index]) for index in ended}
        return Ending(metrics, {"action_mask": no_actions}, observations)
