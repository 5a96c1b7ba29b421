"""Showing a policy its observations as Stable-Baselines3's vector wrappers would.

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

from baselines.outside.environments import VEC_WRAPPERS, vec_wrappers_of, wrappers_of
from baselines.outside.torch_modules import for_each_part
from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.tables.columns import TABLE_COLUMNS

_LOAD_NORMALISED = 'load it with env=VecNormalize.load("its file", envs), as docs/recipes.md shows'


def sb3_model(policy: Any) -> Any:
    """The policy if it is one of Stable-Baselines3's models, or else None."""
    module = sys.modules.get("stable_baselines3.common.base_class")
    return policy if module is not None and isinstance(policy, module.BaseAlgorithm) else None


def takes_any_size(policy: Any) -> bool:
    """Does one scorer serve all its rows? Rescaled or stacked observations tie a model to their size."""
    model = sb3_model(policy)
    if not getattr(policy if model is None else model.policy, "takes_any_size", False):
        return False
    wrappers = [] if model is None else vec_wrappers_of(model.get_env())
    return not any(vars(each).get("norm_obs") or "stacked_obs" in vars(each) for each in wrappers)


def preprocessing_for(policy: Any, env: Any, vec_env: Any, batched: bool) -> Callable[[Any], Any] | None:
    """For one episode. The wrappers of `vec_env` replace the model's own, if it has any that matter."""
    model = sb3_model(policy)
    if vec_steps(vec_env):
        return _Preprocessing(model, vec_env, batched)
    if model is None:
        return None
    _warn_of_missing_wrappers(model, env)
    return _Preprocessing(model, model.get_env(), batched, are_own=True)


class _Preprocessing:
    def __init__(self, model: Any, envs: Any, batched: bool, are_own: bool = False) -> None:
        self._model, self._envs, self._batched, self._are_own = model, envs, batched, are_own
        self._steps, self._is_first = vec_steps(envs), True

    def __call__(self, observation: Any) -> Any:
        if self._is_first and self._steps and self._are_own:
            one, raw_space = self._one_of(observation), self._envs.unwrapped.observation_space
            if _difference(one, raw_space) or not _is_raw(one, raw_space):
                self._steps = []  # the caller's own wrappers have done the work
        if self._steps:
            batch = observation if self._batched else for_each_part(_as_batch, observation)
            for step in self._steps:
                batch = step(batch)
            observation = batch if self._batched else for_each_part(itemgetter(0), batch)
        if self._is_first and self._model is not None:
            self._check(self._one_of(observation))
        self._is_first = False
        return observation

    def _one_of(self, observation: Any) -> Any:
        return for_each_part(itemgetter(0), observation) if self._batched else observation

    def _check(self, observation: Any) -> None:
        model, space = self._model, self._model.observation_space
        if takes_any_size(model) and "options" in _parts(observation):  # only the columns must fit
            rows, columns = space["options"].shape[0], observation["options"].shape[-1]
            observation = {"options": np.resize(observation["options"], (rows, columns))}
            space = spaces.Dict(options=space["options"])
        if difference := _difference(observation, space):
            raise InputError(
                f"the model was trained on other observations: {difference}. Play it "
                "with the scenario, route_features and wrappers of its training, as docs/recipes.md shows"
            )
        # A saved model keeps its last observation, and a second copy if VecNormalize stood in between.
        normalises = any(hasattr(type(each), "normalize_obs") for each in vec_wrappers_of(self._envs))
        if normalises or model._last_original_obs is None or not _is_raw(observation, space):
            return
        if model._last_obs is None:  # dropped by load(env=...)
            if hasattr(model, "replay_buffer"):  # off-policy models keep the second copy in any case
                return
            warnings.warn(
                "the model was trained under VecNormalize, and is playing without it; if that normalised "
                f"observations, the figures are wrong: {_LOAD_NORMALISED}",
                stacklevel=1,
            )
        elif not _is_raw(model._last_obs, space):
            raise InputError(
                "the model was trained on observations that VecNormalize had rescaled, and its own file "
                f"lacks the statistics; {_LOAD_NORMALISED}"
            )


def vec_steps(envs: Any) -> list[Callable[[Any], Any]]:
    """What the vector wrappers do to a batch of observations, the innermost first."""
    steps = []
    for wrapper in vec_wrappers_of(envs):
        vec_env = sys.modules["stable_baselines3.common.vec_env"]
        if isinstance(wrapper, vec_env.VecNormalize):
            steps.append(wrapper.normalize_obs)
        elif isinstance(wrapper, vec_env.VecFrameStack):
            steps.append(_FrameStack(wrapper))
        elif isinstance(wrapper, vec_env.VecExtractDictObs):
            steps.append(itemgetter(wrapper.key))
    return steps


class _FrameStack:
    """Stacks frames as a `VecFrameStack` does, in memory of its own."""

    def __init__(self, wrapper: Any) -> None:
        self._theirs, self._space = wrapper.stacked_obs, wrapper.venv.observation_space
        self._stack: Any = None

    def __call__(self, batch: Any) -> Any:
        size = len(next(iter(_parts(batch).values())))
        if self._stack is None:
            orders = for_each_part(
                lambda stack: "first" if stack.channels_first else "last",
                getattr(self._theirs, "sub_stacked_observations", self._theirs),
            )
            self._stack = type(self._theirs)(size, self._theirs.n_stack, self._space, orders)
            stacked = self._stack.reset(batch)
        else:
            stacked, _ = self._stack.update(batch, np.zeros(size, bool), [{}] * size)
        return for_each_part(np.copy, stacked)


def _warn_of_missing_wrappers(model: Any, env: Any) -> None:
    """Of those that the model learned under, and that neither `env` nor `vec_steps` stands in for."""
    envs, missing = model.get_env(), []
    if envs is None:
        if _is_unbounded(model.observation_space) and not _is_unbounded(env.observation_space):
            missing.append("a wrapper that rescales observations, such as NormalizeObservation")
    else:
        for wrapper in vec_wrappers_of(envs):
            if not any(kind.__name__ in VEC_WRAPPERS for kind in type(wrapper).__mro__):
                missing.append(type(wrapper).__name__)
        present = {type(wrapper) for wrapper in wrappers_of(env)}
        for wrapper in wrappers_of(getattr(envs.unwrapped, "envs", [None])[0]):
            if (
                isinstance(wrapper, gym.ObservationWrapper | gym.ActionWrapper)
                and type(wrapper) not in present
            ):
                missing.append(type(wrapper).__name__)
    for name in missing:
        warnings.warn(
            f"the model was trained under {name}, and is playing without it; if that changes observations "
            "or actions, the figures are wrong: give compare an environment that changes them alike",
            stacklevel=1,
        )


def _is_unbounded(space: Any) -> bool:
    return isinstance(space, spaces.Box) and not space.bounded_below.any()


def _as_batch(part: Any) -> Array:
    return np.asarray(part)[None]


def _parts(whole: Any) -> dict[str, Any]:
    """Of an observation or of a space."""
    return dict(whole.items()) if isinstance(whole, Mapping | spaces.Dict) else {"one array": whole}


def _difference(observation: Any, space: Any) -> str:
    """The first part whose size is not that of the space, in words."""
    given = {name: np.size(part) for name, part in _parts(observation).items()}
    wanted = {name: int(np.prod(np.shape(part))) for name, part in _parts(space).items()}
    for name in (*wanted, *given):
        if given.get(name) != wanted.get(name):
            return f"it expects {wanted.get(name, 'no')} values in {name}, and gets {given.get(name, 'none')}"
    return ""


def _is_raw(observation: Any, space: Any) -> bool:
    """Raw observations keep to their space's bounds, and normalised ones do not."""
    parts = _parts(observation)
    if "options" in parts and not is_raw_table(parts["options"]):
        return False
    return all(
        np.all((parts[name] >= box.low - 1e-3) & (parts[name] <= box.high + 1e-3))
        for name, box in _parts(space).items()
        if isinstance(box, spaces.Box)
    )


def is_raw_table(options: Array) -> bool:
    """In a table of options that nothing has rescaled, the column `legal` holds only 0 and 1."""
    return bool(np.isin(options[..., TABLE_COLUMNS["options"].index("legal")], (0, 1)).all())
