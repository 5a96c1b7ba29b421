"""A fixed number of candidate routes, so that one stock network can play terminals of any size."""

import operator
from collections.abc import Mapping
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from terminal_env.core.records import Array
from terminal_env.deciding.columns import EXTENDED_FEATURES, FEATURE_COUNT, FEATURE_LIMIT
from terminal_env.errors import InputError, whole_number

DEFAULT_CANDIDATES = 8
MAX_CANDIDATES = 4096
_LOST_TIME, _LOST_TIME_ON_LISTS = (
    [EXTENDED_FEATURES.index(name) for name in names]
    for names in (
        ("empty", "detour", "source_wait", "sink_wait"),
        ("empty_drive", "longer_drive", "block_wait", "early", "depth"),
    )
)


def shortlist(observation: Mapping[str, Array], mask: Array, count: int, width: int) -> tuple[Array, Array]:
    """The actions of the legal routes that lose the truck the least time, and `width` features of each."""
    rows, legal = observation["route_features"].reshape(len(mask), -1)[:, :width], np.flatnonzero(mask)
    columns = _LOST_TIME
    if "route_depth" in observation and width > FEATURE_COUNT:
        columns = _LOST_TIME_ON_LISTS
    elif "route_depth" in observation:
        # The plain features do not show that a job skips another, whose crane would then stand idle.
        first = legal[observation["route_depth"][legal] == 1]
        legal = first if len(first) else legal
    actions = legal[np.argsort(rows[legal[:, None], columns].sum(axis=1), kind="stable")[:count]]
    shown = np.zeros((count, width), np.float32)
    shown[: len(actions)] = rows[actions]
    return actions, shown.ravel()


class CandidateRoutes(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """The observation is the features of a few legal routes, and an action is one of their places.

    `env` needs `route_features`. docs/across-sizes.md says how the routes are picked.
    """

    def __init__(self, env: gym.Env[Any, Any], candidates: int = DEFAULT_CANDIDATES) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, candidates=candidates)
        super().__init__(env)
        self._count = whole_number("candidates", candidates, 1)
        if self._count > MAX_CANDIDATES:
            raise InputError(f"candidates is {self._count:,}; make it at most {MAX_CANDIDATES:,}")
        parts = getattr(env.observation_space, "spaces", {})
        if "route_features" not in parts:
            raise InputError(
                'CandidateRoutes needs an environment made with route_features=True or "extended"'
            )
        self._route_masks = env.get_wrapper_attr("action_masks")
        self._width = parts["route_features"].shape[0] // len(self._route_masks())
        self.observation_space = spaces.Box(
            -FEATURE_LIMIT, FEATURE_LIMIT, (self._count * self._width,), np.float32
        )
        self.action_space = spaces.Discrete(self._count)
        self._actions, self._illegal_actions = np.zeros(0, np.int64), 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        self._illegal_actions = 0
        return self._shown(*self.env.reset(seed=seed, options=options))

    def step(self, action: Any) -> tuple[Array, SupportsFloat, bool, bool, dict[str, Any]]:
        if not len(self._actions):
            raise gym.error.ResetNeeded("no episode is under way; call reset()")
        try:
            place = range(self._count).index(operator.index(action))
        except (TypeError, ValueError):
            last = self._count - 1
            raise InputError(
                f"action {action!r} is out of range; give a whole number from 0 to {last}"
            ) from None
        if place >= len(self._actions):
            place, self._illegal_actions = 0, self._illegal_actions + 1
        observation, reward, ended, cut_short, info = self.env.step(int(self._actions[place]))
        if "illegal_actions" in info:
            info["illegal_actions"] += self._illegal_actions
        shown, info = self._shown(observation, info)
        return shown, reward, ended, cut_short, info

    def action_masks(self) -> Array:
        """True for each place that holds a route."""
        return np.arange(self._count) < len(self._actions)

    def _shown(self, observation: Mapping[str, Array], info: dict[str, Any]) -> tuple[Array, dict[str, Any]]:
        self._actions, shown = shortlist(observation, self._route_masks(), self._count, self._width)
        routes = np.full(self._count, -1)
        routes[: len(self._actions)] = self._actions
        return shown, info | {"action_mask": self.action_masks().astype(np.int8), "candidates": routes}


def candidates_feature_set(model: Any) -> bool | str:
    """The `route_features` of a model that learned through `CandidateRoutes`, by its spaces. Else False."""
    seen, count = getattr(model, "observation_space", None), getattr(model, "action_space", None)
    if not (isinstance(seen, spaces.Box) and isinstance(count, spaces.Discrete)):
        return False
    if seen.shape not in [(count.n * FEATURE_COUNT,), (count.n * 2 * FEATURE_COUNT,)]:
        return False
    is_extended = seen.shape[0] > count.n * FEATURE_COUNT
    return bool((seen.low == -FEATURE_LIMIT).all()) and ("extended" if is_extended else True)
