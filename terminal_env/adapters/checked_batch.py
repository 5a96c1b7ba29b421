"""A compiled batch whose seeds and actions are checked first. Both vector environments build on it."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from terminal_env.adapters.config import REWARD_UNIT_S, EnvConfig, check_render_mode
from terminal_env.adapters.memory_limit import refuse_too_many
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
        refuse_too_many(config, self.size, logged)
        # A restart in the compiled step would come before the schedule is read, so it is made here.
        self._restarts_here = config.schedule_in_info and mode == RESTART_SAME_STEP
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
        if len(seeds) != self.size:
            raise InputError(f"there are {len(seeds)} seeds for {self.size} environments; give one each")
        chosen = np.ones(self.size, bool) if chosen is None else np.asarray(chosen)
        if chosen.shape != (self.size,) or chosen.dtype != bool:
            raise InputError(f"reset_mask must be an array of {self.size} booleans")
        if not (self._started or chosen.all()):
            raise gym.error.ResetNeeded("the episodes have not begun; call reset() without reset_mask first")
        seeds = [None if seed is None else whole_number("seed", seed, 0) for seed in seeds]
        self._started = True
        return self._batch.reset(seeds, chosen)

    def step(self, actions: Any) -> tuple[Outcome, Array]:
        """The outcome and the rewards. If one action is refused, no environment moves."""
        if not self._started:
            raise gym.error.ResetNeeded("the episodes have not begun; call reset()")
        given = np.asarray(actions)
        if given.shape != (self.size,) or given.dtype.kind not in "iu":
            raise InputError(
                f"give {self.size} whole numbers as actions, not {given.dtype} of shape {given.shape}"
            )
        actions, sims, config = np.array(given, np.int64), self._batch.sims, self.config
        refused = self._batch.first_refused(actions, config.strict)
        if refused != NONE:
            if sims.clock["truck"][refused, 0] == NONE:
                raise gym.error.ResetNeeded(f"environment {refused}: the episode has ended; call reset()")
            raise InputError(f"environment {refused}: {config.refusal(int(given[refused]))}")
        out = self._batch.step(actions)
        if config.schedule_in_info and out.ended.any():
            out = self._keep_schedules(out)
        if config.dense:
            return out, out.lost_s * config.reward_per_lost_s
        return out, np.where(out.ended, -out.final_totals["objective_s"] / REWARD_UNIT_S, 0.0)

    def _keep_schedules(self, out: Outcome) -> Outcome:
        batch, self.schedules = self._batch, np.full(self.size, None, object)
        for index in np.flatnonzero(out.ended).tolist():
            instance = Instance(self.config.model, batch.playing_keys[index])
            self.schedules[index] = schedule_from_log(instance, batch.sims.log[index])
        if not self._restarts_here:
            return out
        restarted = batch.reset([None] * self.size, out.ended)
        return restarted._replace(lost_s=out.lost_s, ended=out.ended, final_observation=out.observation)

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
