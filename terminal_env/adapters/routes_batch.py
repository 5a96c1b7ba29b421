"""A compiled batch whose seeds and actions are checked first. Both vector environments build on it."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from terminal_env.adapters.batch_arguments import checked_reset, whole_actions
from terminal_env.adapters.config import EnvConfig, check_render_mode
from terminal_env.adapters.memory_limit import bytes_per_environment, refuse_too_many
from terminal_env.adapters.rewards import REWARD_UNIT_S
from terminal_env.core.batch import RESTART_SAME_STEP, STAY_ENDED, CompiledBatch, Outcome
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.errors import InputError, whole_number
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import schedule_from_log


class CheckedBatch:
    def __init__(
        self, config: EnvConfig, size: int, mode: int, threads: int, render_mode: str | None
    ) -> None:
        check_render_mode(render_mode)
        self.config, self.size, self._render_mode = (
            config,
            whole_number("num_envs", size, 1),
            render_mode,
        )
        logged = render_mode is not None or config.schedule_in_info
        refuse_too_many(self.size, bytes_per_environment(config, logged))
        self.meter = config.new_meter(self.size)
        # A restart in the compiled step would come before the schedule or the parts are read.
        self._restarts_here = mode == RESTART_SAME_STEP and (config.schedule_in_info or bool(self.meter))
        self._batch = CompiledBatch(
            config.model,
            self.size,
            STAY_ENDED if self._restarts_here else mode,
            whole_number("threads", threads, 1),
            logged,
        )
        self.schedules = np.empty(0, object)  # by environment, where the last step ended an episode
        self._started = False
        self._viewer: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_viewer": None}

    def reset(self, seeds: Sequence[int | None], chosen: Array | None = None) -> Outcome:
        seeds, chosen = checked_reset(seeds, chosen, self.size, self._started)
        self._started = True
        return self._batch.reset(seeds, chosen)

    def step(self, actions: Any) -> tuple[Outcome, Array]:
        """The outcome and the rewards. If one action is refused, no environment moves."""
        if not self._started:
            raise gym.error.ResetNeeded("the episodes have not begun; call reset()")
        given = whole_actions(actions, self.size)
        actions, sims, config = np.array(given, np.int64), self._batch.sims, self.config
        refused = self._batch.first_refused(actions, config.strict)
        if refused != NONE:
            if sims.clock["truck"][refused, 0] == NONE:
                raise gym.error.ResetNeeded(f"environment {refused}: the episode has ended; call reset()")
            raise InputError(f"environment {refused}: {config.refusal(int(given[refused]))}")
        if self.meter:
            self.meter.open(sims)
        out = self._batch.step(actions)
        if self.meter:
            self.meter.close(sims)
        if config.schedule_in_info and out.ended.any():
            self._keep_schedules(out)
        if self._restarts_here and out.ended.any():
            restarted = self._batch.reset([None] * self.size, out.ended)
            out = restarted._replace(lost_s=out.lost_s, ended=out.ended, final_observation=out.observation)
        if self.meter and config.rewards_from_parts:
            return out, self.meter.rewards(out.lost_s)
        if config.dense:
            return out, out.lost_s * config.reward_per_lost_s
        return out, np.where(out.ended, -out.final_totals["objective_s"] / REWARD_UNIT_S, 0.0)

    def _keep_schedules(self, out: Outcome) -> None:
        batch, self.schedules = self._batch, np.full(self.size, None, object)
        for index in np.flatnonzero(out.ended).tolist():
            instance = Instance(self.config.model, batch.playing_keys[index])
            self.schedules[index] = schedule_from_log(instance, batch.sims.log[index])

    def reward_parts(self) -> Array:
        """(environments, parts) of the last step. They must have been asked for."""
        assert self.meter
        return self.meter.parts

    def masks(self) -> Array:
        return self._batch.sims.legal.astype(bool)

    def final_observation(self, out: Outcome, index: int) -> dict[str, Array]:
        return self.config.split(out.final_observation[index].copy(), np.zeros_like(out.mask[index]))

    def render(self) -> list[Any]:
        if self._render_mode is None:
            return [None] * self.size
        if not self._started:
            raise gym.error.ResetNeeded("there is nothing to render; call reset()")
        if self._viewer is None:
            from terminal_env.drawing.viewer import Viewer

            self._viewer = Viewer(self.config.model, self._render_mode)
        sims = self._batch.sims
        shown = range(1 if self._render_mode == "human" else self.size)
        return [
            self._viewer.show(Sim(sims.terminal, *(array[index % len(array)] for array in sims[1:])))
            for index in shown
        ]

    def close(self) -> None:
        self._batch.close()
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None
