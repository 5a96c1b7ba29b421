"""Showing a Stable-Baselines3 model its observations as its training's wrappers did.

The wrappers are only read, so a comparison in the middle of a training does not disturb it.
Nothing here imports torch unless the user already has.
"""

import sys
import warnings
from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError
from terminal_env.older.candidates import CandidateRoutes, declared_feature_set
from terminal_env.older.route_features import feature_set_of
from terminal_env.tables_env import TablesEnv

Preprocess = Callable[[Any, bool], Any]  # takes an observation, and whether it is an episode's first

_LOAD_NORMALISED = 'load it with env=VecNormalize.load("its file", envs), as docs/recipes.md shows'


def is_vec_env(env: Any) -> bool:
    module = sys.modules.get("stable_baselines3.common.vec_env")
    return module is not None and isinstance(env, module.VecEnv)


def single_env_of(envs: Any) -> Any:
    """An environment like those in a Stable-Baselines3 vector environment."""
    base = envs.unwrapped
    if hasattr(base, "envs"):  # DummyVecEnv, whose Gymnasium wrappers can be had
        return base.envs[0]
    if hasattr(base, "tables_batch"):
        return TablesEnv.like(base)
    if not base.has_attr("scenario"):
        return None
    of_candidates = declared_feature_set(base.action_space)
    features = of_candidates or feature_set_of(base.observation_space, base.action_space)
    env = YardTruckDispatchEnv(base.get_attr("scenario")[0], route_features=features)
    return CandidateRoutes(env, int(base.action_space.n)) if of_candidates else env


def sb3_model(policy: Any) -> Any:
    """The policy if it is one of Stable-Baselines3's models, or else None."""
    module = sys.modules.get("stable_baselines3.common.base_class")
    return policy if module is not None and isinstance(policy, module.BaseAlgorithm) else None


def preprocessing_for(policy: Any, env: gym.Env[Any, Any], trained_in: Any = None) -> Preprocess:
    model = sb3_model(policy)
    candidates = [each for each in (trained_in, model and model.get_env()) if each is not None]
    # A bare vector environment says nothing of wrappers, so the model's own then count.
    envs = next((each for each in candidates if _steps(each)), candidates[0] if candidates else None)
    if model is None and envs is None:
        return lambda observation, first: observation
    return _Preprocessing(model, envs, env)


class _Preprocessing:
    def __init__(self, model: Any, envs: Any, env: gym.Env[Any, Any]) -> None:
        self._model, self._checked = model, False
        self._steps = [] if envs is None else _steps(envs)
        self._raw_space = None if envs is None else envs.unwrapped.observation_space
        self._normalises = any(getattr(each, "norm_obs", None) is not None for each in _vec_wrappers(envs))
        _warn_of_missing_wrappers(envs, env)
        if (
            envs is None
            and _is_unbounded(model.observation_space)
            and not _is_unbounded(env.observation_space)
        ):
            _warn_of("a wrapper that rescales observations, such as NormalizeObservation")

    def __call__(self, observation: Any, first: bool) -> Any:
        if not self._checked and self._steps and not _is_within(observation, self._raw_space):
            self._steps = []  # the caller's own wrappers have done the work
        for step in self._steps:
            observation = step(observation, first)
        if not self._checked and self._model is not None:
            self._check(observation)
        self._checked = True
        return observation

    def _check(self, observation: Any) -> None:
        model, space = self._model, self._model.observation_space
        if _sizes(observation) != _sizes(space):
            raise InputError(
                f"the model was trained on other observations: {_difference(observation, space)}. Play it "
                "with the scenario, route_features and wrappers of its training, as docs/recipes.md shows"
            )
        # A saved model keeps its last observation, and a second copy if VecNormalize stood in between.
        if self._normalises or model._last_original_obs is None or not _is_within(observation, space):
            return
        if model._last_obs is None:  # dropped by load(env=...)
            if hasattr(model, "replay_buffer"):  # off-policy models keep the second copy in any case
                return
            warnings.warn(
                "the model was trained under VecNormalize, and is playing without it; if that normalised "
                f"observations, the figures are wrong: {_LOAD_NORMALISED}",
                stacklevel=1,
            )
        elif not _is_within(model._last_obs, space, batched=True):
            raise InputError(
                "the model was trained on observations that VecNormalize had rescaled, and its own file "
                f"lacks the statistics; {_LOAD_NORMALISED}"
            )


def _vec_wrappers(envs: Any) -> list[Any]:
    """The innermost first."""
    inner = getattr(envs, "__dict__", {}).get("venv")
    return [] if inner is None else [*_vec_wrappers(inner), envs]


def _steps(envs: Any) -> list[Preprocess]:
    from stable_baselines3.common import vec_env

    steps: list[Preprocess] = []
    for wrapper in _vec_wrappers(envs):
        if isinstance(wrapper, vec_env.VecNormalize):
            steps.append(_stateless(wrapper.normalize_obs))
        elif isinstance(wrapper, vec_env.VecFrameStack):
            steps.append(_stacking(wrapper.stacked_obs, wrapper.venv.observation_space))
        elif isinstance(wrapper, vec_env.VecExtractDictObs):
            steps.append(_stateless(itemgetter(wrapper.key)))
        elif not isinstance(wrapper, vec_env.VecMonitor | vec_env.VecCheckNan | vec_env.VecVideoRecorder):
            _warn_of(type(wrapper).__name__)
    return steps


def _stateless(function: Callable[[Any], Any]) -> Preprocess:
    return lambda observation, first: function(observation)


def _stacking(theirs: Any, space: Any) -> Preprocess:
    def order(stack: Any) -> str:
        return "first" if stack.channels_first else "last"

    parts = getattr(theirs, "sub_stacked_observations", None)
    orders = {key: order(part) for key, part in parts.items()} if parts else order(theirs)
    stack = type(theirs)(1, theirs.n_stack, space, orders)

    def step(observation: Any, first: bool) -> Any:
        batch = _each(lambda part: np.asarray(part)[None], observation)
        stacked = stack.reset(batch) if first else stack.update(batch, np.zeros(1, bool), [{}])[0]
        return _each(lambda part: part[0].copy(), stacked)

    return step


def _warn_of_missing_wrappers(envs: Any, env: gym.Env[Any, Any]) -> None:
    present = {type(layer) for layer in wrappers_of(env)}
    for trained in [] if envs is None else getattr(envs.unwrapped, "envs", [])[:1]:
        for layer in wrappers_of(trained):
            if isinstance(layer, gym.ObservationWrapper | gym.ActionWrapper) and type(layer) not in present:
                _warn_of(type(layer).__name__)


def _is_unbounded(space: Any) -> bool:
    return isinstance(space, spaces.Box) and not space.bounded_below.any()


def _warn_of(wrapper: str) -> None:
    warnings.warn(
        f"the model was trained under {wrapper}, and is playing without it; if that changes "
        "observations or actions, the figures are wrong: give compare an environment that changes them alike",
        stacklevel=1,
    )


def wrappers_of(env: Any) -> list[Any]:
    """Gymnasium's wrappers, the outermost first."""
    return [env, *wrappers_of(env.env)] if isinstance(env, gym.Wrapper) else []


def _each(function: Callable[[Any], Any], observation: Any) -> Any:
    if isinstance(observation, Mapping):
        return {key: function(part) for key, part in observation.items()}
    return function(observation)


def _parts(whole: Any) -> dict[str, Any]:
    """Of an observation or of a space."""
    return dict(whole.items()) if isinstance(whole, Mapping | spaces.Dict) else {"one array": whole}


def _sizes(whole: Any) -> dict[str, int]:
    return {key: int(np.prod(np.shape(part))) for key, part in _parts(whole).items()}


def _difference(observation: Any, space: Any) -> str:
    given, wanted = _sizes(observation), _sizes(space)
    key = next(key for key in (*wanted, *given) if given.get(key) != wanted.get(key))
    return f"it expects {wanted.get(key, 'no')} values in {key}, and gets {given.get(key, 'none')}"


def _is_within(observation: Any, space: Any, batched: bool = False) -> bool:
    """Raw observations keep to their space's bounds, and normalised ones do not."""
    if not batched and _sizes(observation) != _sizes(space):
        return False
    parts = _parts(observation)
    return all(
        np.all((parts[key] >= box.low - 1e-3) & (parts[key] <= box.high + 1e-3))
        for key, box in _parts(space).items()
        if isinstance(box, spaces.Box)
    )
