"""Policies that learned on route features or through `CandidateRoutes`: recognising and serving them.

An array's length does not say: 640 numbers are 8 candidates with the extended features, two stacked frames
of 8 with the plain ones, or all routes of a terminal. So the evidence is, in this order:

1. the declaration that `CandidateRoutes` puts on its action space, which is saved with a model;
2. the spaces of the environment that a Stable-Baselines3 model is attached to;
3. for a model that was saved without a declaration, the last observation in its file.

Where two readings remain, the policy is refused. A model with none of this evidence is played as its shape
suggests, since programs rely on that, and a warning says so if stacked frames would have the same shape.
"""

import warnings
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from baselines.outside.environments import wrappers_of
from baselines.outside.sb3_models import sb3_model
from terminal_env.core.records import Array
from terminal_env.deciding.columns import FEATURE_COUNT, FEATURE_LIMIT, SHARED_FROM
from terminal_env.errors import InputError, InputWarning
from terminal_env.older.candidates import (
    CandidateRoutes,
    could_be_shortlist,
    count_illegal_action,
    declared_feature_set,
    shortlist,
)
from terminal_env.older.route_features import FEATURE_SETS, RouteDescriber, feature_set_of

__all__ = ["CandidateRoutes", "RouteDescriber"]  # for the modules that may not import terminal_env.older

FeatureSet = bool | str  # the argument `route_features`

_CURE = (
    "load it with the environment and wrappers of its training, as in MaskablePPO.load(path, env=envs), "
    "or give compare an environment with those wrappers"
)


def wanted_route_features(policy: Any) -> FeatureSet:
    """The `route_features` that an environment needs for this policy."""
    asked = getattr(policy, "route_features", None)
    declared = asked if asked is True or (isinstance(asked, str) and asked == "extended") else False
    envs = _attached_env(policy)
    trained_on = policy if envs is None else envs.unwrapped  # stacked frames would double the lengths
    seen, actions = getattr(trained_on, "observation_space", None), getattr(trained_on, "action_space", None)
    return feature_set_of(seen, actions) or max(_readings(policy), key=FEATURE_SETS.index) or declared


def route_features_of(env: Any) -> FeatureSet:
    """The `route_features` of a base environment, single or not."""
    seen = getattr(env, "single_observation_space", env.observation_space)
    return feature_set_of(seen, getattr(env, "single_action_space", env.action_space))


def may_read_candidates(policy: Any) -> bool:
    return _readings(policy) != {False}


def through_candidates(ask: Callable[[Any, Array], Any], policy: Any, env: Any, vec_env: Any) -> Any:
    """`ask` behind the shortlist of `CandidateRoutes`, if the policy needs that and `env` lacks it."""
    feature_set = _candidates_to_show(policy, env, vec_env)
    if not feature_set:
        return ask
    count, width = int(policy.action_space.n), FEATURE_COUNT * FEATURE_SETS.index(feature_set)

    def act(observation: Any, masks: Array) -> int:
        if len(observation.get("route_features", ())) < width * len(masks):
            raise InputError(
                "the model learned through CandidateRoutes; play it in an environment made with "
                f"route_features={feature_set!r}"
            )
        actions, shown = shortlist(observation, masks, count, width)
        place = int(ask(shown, np.arange(count) < len(actions)))
        if place >= len(actions):
            place = 0
            count_illegal_action(env)
        return int(actions[place])

    return act


def _candidates_to_show(policy: Any, env: Any, vec_env: Any) -> FeatureSet:
    """The features of the `CandidateRoutes` that the policy needs and `env` lacks, or False."""
    readings = _readings(policy)
    if offered := declared_feature_set(env.action_space):
        # Further wrappers may have changed the observation in its file, which then proves nothing.
        reshaped = vec_env is not None or any(
            isinstance(each, gym.ObservationWrapper) for each in wrappers_of(env)
        )
        if offered not in readings and _has_feature_rows(policy) and (_is_declared(policy) or not reshaped):
            raise InputError(
                f"the model did not learn through CandidateRoutes with route_features={offered!r}, "
                f"though its spaces have the same kind of shape; {_CURE}"
            )
        return False
    if not isinstance(env.observation_space, spaces.Dict):  # the caller's own wrappers
        if False not in readings and _is_declared(policy) and env.action_space is env.unwrapped.action_space:
            raise InputError(
                "the model learned through CandidateRoutes, so its actions are not this environment's; "
                "play it without the wrappers that flatten the observation"
            )
        return False
    if readings == {False}:
        return False
    if len(readings) > 1:
        raise InputError(f"the model may have learned on extended features or on stacked frames; {_CURE}")
    if not _is_declared(policy) and policy.action_space.n == env.action_space.n:
        raise InputError(
            f"the model's {env.action_space.n} actions may be candidates, or this terminal's routes; {_CURE}"
        )
    if readings == {"extended"} and not _is_declared(policy) and _last_observations(policy) is None:
        warnings.warn(
            "the model's file does not say how it learned, so it is played on extended features; "
            f"if it learned on stacked frames, {_CURE}",
            InputWarning,
            stacklevel=2,
        )
    return readings.pop()


def _readings(policy: Any) -> set[FeatureSet]:
    """The features of each `CandidateRoutes` that it may have learned through. False stands for none."""
    if declared := declared_feature_set(getattr(policy, "action_space", None)):
        return {declared}
    if (envs := _attached_env(policy)) is not None:
        return {declared_feature_set(envs.action_space)}
    if not _has_feature_rows(policy):
        return {False}
    count, last = int(policy.action_space.n), _last_observations(policy)
    frames = policy.observation_space.shape[0] // (count * FEATURE_COUNT)
    if frames > 2:
        return {False}
    feature_set = FEATURE_SETS[frames]
    if last is None:
        return {feature_set}
    if not all(could_be_shortlist(each.reshape(count, -1)) for each in last):
        return {False}
    may_be_stacked = frames == 2 and all(map(_is_one_decision, last.reshape(-1, count, FEATURE_COUNT)))
    return {feature_set, False} if may_be_stacked else {feature_set}


def _is_one_decision(rows: Any) -> bool:
    shared = rows[rows.any(axis=1), SHARED_FROM:]
    return bool((shared == shared[:1]).all())


def _is_declared(policy: Any) -> bool:
    declared = declared_feature_set(getattr(policy, "action_space", None))
    return bool(declared) or _attached_env(policy) is not None


def _attached_env(policy: Any) -> Any:
    return policy.get_env() if sb3_model(policy) else None


def _has_feature_rows(policy: Any) -> bool:
    """Is its observation one array, with whole rows of route features for each action?"""
    seen, actions = getattr(policy, "observation_space", None), getattr(policy, "action_space", None)
    if not (isinstance(seen, spaces.Box) and isinstance(actions, spaces.Discrete) and len(seen.shape) == 1):
        return False
    return seen.shape[0] % (actions.n * FEATURE_COUNT) == 0 and bool((seen.low == -FEATURE_LIMIT).all())


def _last_observations(policy: Any) -> Any:
    """One for each environment of its training, as they were before any VecNormalize."""
    for name in ("_last_original_obs", "_last_obs"):
        if isinstance(last := getattr(policy, name, None), np.ndarray):
            return last if last.shape[1:] == policy.observation_space.shape else None
    return None
