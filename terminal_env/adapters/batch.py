"""What the vector environments ask of a batch of episodes, whatever its observations and actions are."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from terminal_env.adapters.episode import Episode, Snapshot
from terminal_env.adapters.refusals import not_begun
from terminal_env.adapters.rendering import Renderer, check_render_mode
from terminal_env.core.records import Array
from terminal_env.errors import InputError, whole_number
from terminal_env.scenario.keys import Scenario
from terminal_env.schedules.schedule import Schedule

Observation = dict[str, Array]
Infos = dict[str, Array]  # each array has an entry for every environment


class Ending(NamedTuple):
    """What a step adds where it ended episodes. The entries of the other environments mean nothing."""

    metrics: Infos
    infos: Infos  # those of the step that a restart replaces, as they were at the end
    observations: dict[int, Observation]  # by environment, where the same step began the next episode


class Step(NamedTuple):
    """What a step gives back. All arrays are new."""

    observation: Observation
    infos: Infos
    rewards: Array
    ended: Array
    ending: Ending | None  # None if no episode ended
    opened: Sequence[int] = ()  # the environments that restarted, if there is an `opening_info` for them


def info_rows(
    infos: Infos, indices: Any = slice(None), defaults: dict[str, Any] | None = None
) -> list[dict[str, Any]]:
    """A dict for each of these environments, in which single numbers are Python's own."""
    rows: list[dict[str, Any]] = []
    for name, values in infos.items():
        chosen = values[indices]
        rows = rows or list(map(dict.copy, [defaults or {}] * len(chosen)))
        for row, value in zip(rows, chosen.tolist() if chosen.ndim == 1 else chosen, strict=True):
            row[name] = value
    return rows


class Batch(ABC):
    """`mode` says what happens to an episode that has ended, as in core/batch.py."""

    observation_space: gym.spaces.Dict  # of one environment
    action_space: gym.spaces.Discrete

    def __init__(self, size: int, mode: int, render_mode: str | None) -> None:
        check_render_mode(render_mode)
        self.size, self.mode, self.render_mode = whole_number("num_envs", size, 1), mode, render_mode
        self.started = False
        self._renderer = Renderer()

    @abstractmethod
    def _reset(self, seeds: list[int | None], chosen: Array) -> tuple[Observation, Infos, Array]: ...

    @abstractmethod
    def _step(self, actions: Array) -> Step: ...

    @abstractmethod
    def _episode(self, index: int) -> Episode: ...

    @abstractmethod
    def masks(self) -> Array:
        """(environments, actions) bools."""

    @abstractmethod
    def scenarios(self) -> tuple[Scenario, ...]:
        """Those of the present episodes."""

    @abstractmethod
    def schedule(self, index: int) -> Schedule | None:
        """That of the episode which the last step ended, even if that step restarted it. Otherwise None."""

    def snapshot(self, index: int) -> Snapshot:
        return self.episode(index).snapshot()

    def opening_info(self, index: int) -> dict[str, Any]:
        """What only the first `info` of this environment's present episode has."""
        return {}

    def reset(self, seeds: Sequence[int | None], chosen: Any = None) -> tuple[Observation, Infos, Array]:
        """Restart the chosen environments. One without a seed goes on with its stream.

        The last result says which environments have infos.
        """
        if len(seeds) != self.size:
            raise InputError(f"there are {len(seeds)} seeds for {self.size} environments; give one each")
        chosen = np.ones(self.size, bool) if chosen is None else np.array(chosen)
        if chosen.shape != (self.size,) or chosen.dtype != bool:
            raise InputError(f"reset_mask must be an array of {self.size} booleans")
        if not (self.started or chosen.all()):
            raise gym.error.ResetNeeded("the episodes have not begun; call reset() without reset_mask first")
        checked = [None if seed is None else whole_number("seed", seed, 0) for seed in seeds]
        self.started = False  # should a user's function fail to draw a scenario, only a reset helps
        beginning = self._reset(checked, chosen)
        self.started = True
        return beginning

    def step(self, actions: Any) -> Step:
        """If one action is refused, no environment moves."""
        if not self.started:
            raise not_begun()
        given = np.asarray(actions)
        if given.shape != (self.size,) or given.dtype.kind not in "iu":
            raise InputError(
                f"give {self.size} whole numbers as actions, not {given.dtype} of shape {given.shape}"
            )
        return self._step(given)

    def episode(self, index: int) -> Episode:
        if not self.started:
            raise not_begun()
        return self._episode(index)

    def render(self) -> list[Any]:
        """A frame for each environment. On a screen, only the first is shown."""
        if self.render_mode is None:
            return [None] * self.size
        if self.render_mode == "human":
            self._renderer.frames([self.episode(0)], self.render_mode)
            return [None] * self.size
        return self._renderer.frames([self.episode(index) for index in range(self.size)], self.render_mode)

    def close(self) -> None:
        self._renderer.close()

    def _who(self, index: int) -> str:
        """How an error names an environment."""
        return f"environment {index}: " if self.size > 1 else ""
