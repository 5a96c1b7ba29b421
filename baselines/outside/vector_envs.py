"""The single environment that stands for a vector environment in a comparison."""

import re
from typing import Any

import gymnasium as gym

from baselines.outside.environments import (
    PASSIVE_WRAPPERS,
    VEC_WRAPPERS,
    is_passive,
    vec_wrappers_of,
    wrappers_of,
)
from baselines.outside.older_models import CandidateRoutes, route_features_of
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError
from terminal_env.scenario.mix import MIXES
from terminal_env.tables_env import TablesEnv


def single_env_of(envs: Any) -> Any:
    """One that plays as each of Gymnasium's or Stable-Baselines3's `envs` does. Anything less is refused."""
    base = envs.unwrapped
    unknown = [each for each in vec_wrappers_of(envs) if type(each).__name__ not in VEC_WRAPPERS]
    if unknown or isinstance(envs, gym.vector.VectorWrapper):
        raise _refusal(f"cannot follow the vector wrapper {type((unknown or [envs])[0]).__name__}")
    if hasattr(base, "envs"):  # DummyVecEnv or SyncVectorEnv
        if any(_make_up(each) != _make_up(base.envs[0]) for each in base.envs):
            raise _refusal("found that these environments differ in their scenarios, settings or wrappers")
        return base.envs[0]
    if hasattr(base, "remotes"):  # SubprocVecEnv
        return _like_remote(base)
    if not type(base).__module__.startswith("terminal_env."):
        raise _refusal(f"cannot look into {type(base).__name__}")
    if hasattr(base, "tables_batch"):
        return TablesEnv.like(base)
    return like(base, route_features_of(base))


def like(base: Any, route_features: bool | str) -> YardTruckDispatchEnv:
    """A single base environment with the arguments of `base` that bear on an episode's result."""
    return YardTruckDispatchEnv(base.scenario, route_features=route_features, strict=base._config.strict)


def _make_up(env: Any) -> tuple[Any, ...]:
    active = [type(wrapper).__qualname__ for wrapper in wrappers_of(env) if not is_passive(wrapper)]
    if batch := getattr(env.unwrapped, "tables_batch", None):
        config = batch.config
        played = [_name_of_source(each) for each in config.sources], config.layout.settings
        changed_keys = config._keys if any(map(callable, config.sources)) else {}
        return active, env.observation_space, env.action_space, played, changed_keys
    return active, env.observation_space, env.action_space, getattr(env.unwrapped, "scenario", None)


def _name_of_source(source: Any) -> Any:
    """Each environment may have its own copy of a function that draws scenarios."""
    if not callable(source):
        return source.model.scenario
    mix = next((name for name, draw in MIXES.items() if draw is source), None)
    return mix or getattr(source, "__code__", type(source))


def _like_remote(envs: Any) -> Any:
    """Only the wrappers' names are fetched, since one that cannot be pickled would end its process."""
    names = {name for text in envs.env_method("__str__") for name in re.findall(r"<(\w+)(?=<)", text)}
    if unknown := names - {*PASSIVE_WRAPPERS, "CandidateRoutes", "YardTruckDispatchEnv", "TablesEnv"}:
        raise _refusal(f"cannot fetch the wrapper {min(unknown)} from another process")
    if not envs.has_attr("scenario"):
        raise _refusal("cannot fetch this environment from another process")
    env, *others = envs.get_attr("unwrapped")
    if any(other.scenario != env.scenario for other in others):
        raise _refusal("found that these environments differ in their scenarios")
    return CandidateRoutes(env, int(envs.action_space.n)) if "CandidateRoutes" in names else env


def _refusal(why: str) -> InputError:
    return InputError(f"compare {why}; give it a single environment from gym.make, with Gymnasium's wrappers")
