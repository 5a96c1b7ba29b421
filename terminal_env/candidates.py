"""A fixed number of candidate routes, so that one stock network can play terminals of any size."""

import operator
from collections.abc import Mapping
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from terminal_env.core.state import Array
from terminal_env.deciding.columns import FEATURE_COUNT, FEATURE_LIMIT, FEATURES
from terminal_env.errors import InputError, whole_number

DEFAULT_CANDIDATES = 8
MAX_CANDIDATES = 4096
_LOST_TIME = [FEATURES.index(name) for name in ("empty", "detour", "source_wait", "sink_wait")]


def _shortlist(features: Array, mask: Array, count: int) -> tuple[Array, Array]:
    """The actions of the legal routes that lose the truck the least time, and their features end to end."""
    rows, legal = features.reshape(len(mask), -1), np.flatnonzero(mask)
    actions = legal[np.argsort(rows[legal[:, None], _LOST_TIME].sum(axis=1), kind="stable")[:count]]
    shown = np.zeros((count, rows.shape[1]), np.float32)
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
        size = self._count * parts["route_features"].shape[0] // len(self._route_masks())
        self.observation_space = spaces.Box(-FEATURE_LIMIT, FEATURE_LIMIT, (size,), np.float32)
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
        self._actions, shown = _shortlist(observation["route_features"], self._route_masks(), self._count)
        routes = np.full(self._count, -1)
        routes[: len(self._actions)] = self._actions
        return shown, info | {"action_mask": self.action_masks().astype(np.int8), "candidates": routes}


class CandidatePolicy:
    """A model that learned through `CandidateRoutes`, as a policy for the commands and the dispatcher."""

    def __init__(self, model: Any) -> None:
        self._model, self._count = model, int(getattr(getattr(model, "action_space", None), "n", 0))
        shape = getattr(getattr(model, "observation_space", None), "shape", None)
        if not self._count or shape not in [(self._count * FEATURE_COUNT * sets,) for sets in (1, 2)]:
            raise InputError("CandidatePolicy takes a MaskablePPO model that learned through CandidateRoutes")
        self._columns = shape[0] // self._count
        self.route_features = True if self._columns == FEATURE_COUNT else "extended"
        self._normaliser = model.get_vec_normalize_env()

    def predict(
        self, observation: Mapping[str, Array], action_masks: Array, deterministic: bool = True
    ) -> tuple[Array, None]:
        """One environment's action, and None for the state."""
        features = observation.get("route_features") if isinstance(observation, Mapping) else None
        if features is None or features.shape != (len(action_masks) * self._columns,):
            raise InputError(
                f"this policy plays one environment made with route_features={self.route_features!r}, "
                "without CandidateRoutes"
            )
        actions, shown = _shortlist(features, action_masks, self._count)
        if not len(actions):
            return np.array(0), None
        shown = self._normaliser.normalize_obs(shown) if self._normaliser else shown
        masks = np.arange(self._count) < len(actions)
        place, _ = self._model.predict(shown, action_masks=masks, deterministic=deterministic)
        return np.array(actions[int(place)]), None
