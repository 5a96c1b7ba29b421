"""A fixed number of candidate routes, so that one stock network can play terminals of any size."""

import operator
from collections.abc import Mapping
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from terminal_env.adapters.episode import Snapshot
from terminal_env.adapters.refusals import refuse_batch, refused_action, warn_of_no_effect
from terminal_env.core.records import Array
from terminal_env.deciding.columns import EXTENDED_FEATURES, FEATURE_COUNT, FEATURE_LIMIT, SHARED_FROM
from terminal_env.errors import InputError, whole_number

DEFAULT_CANDIDATES = 8
MAX_CANDIDATES = 4096
_DECLARATION = "candidates_with_route_features"  # an attribute of the action space, so saved models hold it
_LOST_TIME, _LOST_TIME_ON_LISTS = (
    [EXTENDED_FEATURES.index(name) for name in names]
    for names in (
        ("empty", "detour", "source_wait", "sink_wait"),
        ("empty_drive", "longer_drive", "block_wait", "early", "depth"),
    )
)


def shortlist(observation: Mapping[str, Array], mask: Array, count: int, width: int) -> tuple[Array, Array]:
    """The actions of the legal routes that lose the truck the least time, and `width` features of each.

    The lost time is the sum of the features in `_LOST_TIME`, or in `_LOST_TIME_ON_LISTS` where the extended
    features describe lists with windows. An empty place has zeros for its features.
    """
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
    """Offer a fixed number of legal routes, so that the spaces are the same for every terminal.

    The candidates are the routes that lose the truck the least time. The observation is one flat Box with
    their features, and an action is a candidate's place. For new work, use `YardTruckDispatchTables-v0`.
    docs/older-ways.md has more on this wrapper.

    Args:
        env: A single `YardTruckDispatch-v0` with `route_features=True` or `"extended"`.
        candidates: How many routes are offered, from 1 to 4,096.

    Examples:
        >>> env = CandidateRoutes(gym.make("terminal_env:YardTruckDispatch-v0", route_features=True), 4)
        >>> observation, info = env.reset(seed=0)
        >>> observation.shape, env.action_masks().tolist()
        ((160,), [True, True, True, True])
        >>> snapshot = env.unwrapped.snapshot()
        >>> _ = env.step(0)
        >>> bool((env.restore(snapshot)[0] == observation).all())
        True
    """

    _moment = 0, 0  # the serial of the episode that the shortlist is for, and its decisions left

    def __init__(self, env: gym.Env[Any, Any], candidates: int = DEFAULT_CANDIDATES) -> None:
        refuse_batch("CandidateRoutes", env)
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
        setattr(self.action_space, _DECLARATION, "extended" if self._width > FEATURE_COUNT else True)
        self._actions = np.zeros(0, np.int64)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Reset the environment, and pick the first candidates.

        Args:
            seed: The environment's seed.
            options: The environment's options.

        Returns:
            The candidates' features, with zeros for an empty place, and an `info` with the `action_mask` and
                `candidates`, which holds each place's action in the environment, or -1.
        """
        return self._shown(*self.env.reset(seed=seed, options=options))

    def step(self, action: Any) -> tuple[Array, SupportsFloat, bool, bool, dict[str, Any]]:
        """Send the deciding truck on one of the candidate routes.

        Args:
            action: The candidate's place. An empty place means the first, and counts in `illegal_actions`.

        Returns:
            The environment's five results, with the observation and the `info` as from `reset`.
        """
        self._catch_up()
        if not len(self._actions):
            raise gym.error.ResetNeeded("no episode is under way; call reset()")
        try:
            place = range(self._count).index(operator.index(action))
        except (TypeError, ValueError):
            raise refused_action(action, self._count) from None
        if place >= len(self._actions):
            place = 0
            count_illegal_action(self.env)
            base: Any = self.env.unwrapped
            if base.episode.prepared.strict:
                why = "an empty place among the candidates means the first; see info['illegal_actions']"
                warn_of_no_effect("strict=True", why)
        observation, reward, ended, cut_short, info = self.env.step(int(self._actions[place]))
        shown, info = self._shown(observation, info)
        return shown, reward, ended, cut_short, info

    def action_masks(self) -> Array:
        """Tell which places hold a route.

        Returns:
            One bool for each place.
        """
        self._catch_up()
        return np.arange(self._count) < len(self._actions)

    def restore(self, snapshot: Snapshot, *, redraw_seed: int | None = None) -> tuple[Array, dict[str, Any]]:
        """Go back to a snapshot of the environment.

        Args:
            snapshot: What `env.unwrapped.snapshot()` returned.
            redraw_seed: With a seed, all that is still hidden is drawn anew.

        Returns:
            The observation and the `info`, as from `reset`.
        """
        base: Any = self.env.unwrapped
        observation, info = base.restore(snapshot, redraw_seed=redraw_seed)
        return self._shown(_as_seen_through(self.env, observation), info)

    def _catch_up(self) -> None:
        """The environment may have been restored, reset or stepped behind this wrapper's back."""
        if self._moment != self._present():
            base: Any = self.env.unwrapped
            self.restore(base.snapshot())

    def _present(self) -> tuple[int, int]:
        base: Any = self.env.unwrapped
        episode = base.episode
        return episode.serial, episode.decisions_left

    def _shown(self, observation: Mapping[str, Array], info: dict[str, Any]) -> tuple[Array, dict[str, Any]]:
        self._actions, shown = shortlist(observation, self._route_masks(), self._count, self._width)
        self._moment = self._present()
        routes = np.full(self._count, -1)
        routes[: len(self._actions)] = self._actions
        return shown, info | {"action_mask": (routes >= 0).astype(np.int8), "candidates": routes}


def _as_seen_through(env: gym.Env[Any, Any], observation: Any) -> Any:
    if not isinstance(env, gym.Wrapper):
        return observation
    observation = _as_seen_through(env.env, observation)
    return env.observation(observation) if isinstance(env, gym.ObservationWrapper) else observation


def count_illegal_action(env: Any) -> None:
    """An empty place was chosen. The count lies in the simulator, so that snapshots and reports have it."""
    env.unwrapped.episode.sim.totals["illegal_actions"] += 1


def declared_feature_set(action_space: Any) -> bool | str:
    """The `route_features` under the `CandidateRoutes` that made this action space, or else False."""
    return getattr(action_space, _DECLARATION, False)


def could_be_shortlist(rows: Array) -> bool:
    """Do these rows of features, one for each place, keep to all that `shortlist` guarantees?"""
    held = rows[: np.count_nonzero(rows.any(axis=1))]
    shared = held[:, np.arange(rows.shape[1]) % FEATURE_COUNT >= SHARED_FROM]
    orders = [_LOST_TIME, _LOST_TIME_ON_LISTS] if rows.shape[1] > FEATURE_COUNT else [_LOST_TIME]
    in_order = any((np.diff(held[:, columns].sum(axis=1)) > -1e-5).all() for columns in orders)
    return bool(in_order and held.any(axis=1).all() and (shared == shared[:1]).all())
