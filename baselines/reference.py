"""HA-S beside a learner: its action at every step, and its result on the same instance."""

from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from baselines.online.has import HAS
from terminal_env.adapters.refusals import refuse_batch
from terminal_env.adapters.rewards import REWARD_UNIT_S
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError


class HASReference(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Put the heuristic HA-S beside a learner: its action at every step, and its result on the same instance.

    Each `info` gains `has_makespan_s` and `has_objective_s`, and `has_action` while the episode lasts. The
    last one gains `vs_has_pct`, in which negative is faster. HA-S's times depend on the future, so keep them
    from the policy.

    Args:
        env: A single `YardTruckDispatch-v0`.
        relative_reward: If True, an episode's return is the percentage by which it is faster than HA-S.

    Examples:
        >>> env = HASReference(gym.make("terminal_env:YardTruckDispatch-v0", scenario="paper-1"))
        >>> observation, info = env.reset(seed=0)
        >>> while "has_action" in info:
        ...     observation, reward, terminated, _, info = env.step(info["has_action"])
        >>> info["vs_has_pct"]
        0.0
    """

    def __init__(self, env: gym.Env[Any, Any], relative_reward: bool = False) -> None:
        refuse_batch("HASReference", env)
        if not isinstance(env.unwrapped, YardTruckDispatchEnv):
            raise InputError(
                "HASReference wraps YardTruckDispatch-v0, or is the wrapper= of YardTruckDispatchMulti-v0; "
                'on the tables, make_policy("has", env) gives the row of HA-S, and compare gives its result'
            )
        gym.utils.RecordConstructorArgs.__init__(self, relative_reward=relative_reward)
        super().__init__(env)
        self._inner, self._relative = env.unwrapped, relative_reward
        self._runner = EpisodeRunner(self._inner.episode.model)
        self._makespan_s = self._objective_s = self._usual_reward = self._paid = 0.0
        self._serial = 0  # of the episode that HA-S's figures are for
        self._paid_by_moment: dict[tuple[int, bytes], float] = {}  # for going back to a snapshot

    def __setstate__(self, state: dict[str, Any]) -> None:  # an older pickle lacks these two
        vars(self).update({"_serial": 0, "_paid_by_moment": {}} | state)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._play_has()
        self._serial, self._paid = self._inner.episode.serial, 0.0
        self._paid_by_moment.clear()
        return observation, self._annotated(info)

    def _play_has(self) -> None:
        model = self._inner.episode.model
        (totals,) = self._runner.play(HAS, np.array([self._inner.episode.key]))
        self._makespan_s = float(totals["makespan_s"])
        self._objective_s = lost_s = float(totals["objective_s"])
        if model.objective == "makespan":  # its dense reward leaves out the time under a crane
            lost_s -= float(totals["held_s"]) / model.scenario.trucks
        self._usual_reward = (
            -lost_s / REWARD_UNIT_S / model.job_count if self._inner.episode.prepared.dense else 0.0
        )

    def _catch_up(self) -> None:
        """Follow a `restore`. A redrawn future is no instance, so HA-S's figures then stay."""
        episode = self._inner.episode
        moment = episode.decisions_left, episode.sim.totals.tobytes()
        if episode.serial != self._serial:
            if episode.key is not None:
                self._play_has()
            self._serial, self._paid = episode.serial, self._paid_by_moment.get(moment, 0.0)
        if self._relative:
            self._paid_by_moment[moment] = self._paid

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        self._catch_up()
        observation, reward, ended, cut_short, info = self.env.step(action)
        percent_per_s = 100 / max(self._objective_s, 1e-9)
        if ended:
            objective_s = info[f"{self._inner.episode.model.objective}_s"]
            info["vs_has_pct"] = (objective_s - self._objective_s) * percent_per_s
        if self._relative:
            ahead_s = (float(reward) - self._usual_reward) * REWARD_UNIT_S
            reward = -info["vs_has_pct"] - self._paid if ended else ahead_s * percent_per_s
            self._paid += reward
        return observation, reward, ended, cut_short, self._annotated(info)

    def _annotated(self, info: dict[str, Any]) -> dict[str, Any]:
        info["has_makespan_s"], info["has_objective_s"] = self._makespan_s, self._objective_s
        if self._inner.episode.decisions_left:
            info["has_action"] = self._runner.advise(HAS, self._inner.episode.sim)
        return info
