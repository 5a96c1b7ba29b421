"""The environment that a user hands to `compare`: what is in it, and how to play it without a trace."""

import copy
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym

from terminal_env.env import YardTruckDispatchEnv
from terminal_env.tables_env import TablesEnv

# Those of Stable-Baselines3's vector wrappers whose effect on a policy is known.
VEC_WRAPPERS = (
    *("VecNormalize", "VecFrameStack", "VecExtractDictObs"),
    *("VecMonitor", "VecCheckNan", "VecVideoRecorder"),
)
# The wrappers whose `reset` and `step` only check, record or change rewards, with their packages.
PASSIVE_WRAPPERS = {
    **dict.fromkeys(("Wrapper", "RewardWrapper", "OrderEnforcing", "PassiveEnvChecker"), "gymnasium"),
    **dict.fromkeys(("RecordEpisodeStatistics", "RecordVideo", "NormalizeReward"), "gymnasium"),
    "Monitor": "stable_baselines3",
    "StateReward": "terminal_env",
    "HASReference": "baselines",
}


def wrappers_of(env: Any) -> list[Any]:
    """Gymnasium's wrappers, the outermost first."""
    return [env, *wrappers_of(env.env)] if isinstance(env, gym.Wrapper) else []


def vec_wrappers_of(envs: Any) -> list[Any]:
    """Stable-Baselines3's vector wrappers, the innermost first."""
    inner = getattr(envs, "__dict__", {}).get("venv")
    return [] if inner is None else [*vec_wrappers_of(inner), envs]


def is_vec_env(env: Any) -> bool:
    module = sys.modules.get("stable_baselines3.common.vec_env")
    return module is not None and isinstance(env, module.VecEnv)


def is_passive(wrapper: Any, observed: bool = True) -> bool:
    """Is it certain that the wrapper changes no mask, action or episode, nor an observation if `observed`?"""
    known = PASSIVE_WRAPPERS if observed else PASSIVE_WRAPPERS | {"ObservationWrapper": "gymnasium"}
    for method in (wrapper.reset, wrapper.step):
        owner = getattr(method, "__qualname__", "").partition(".")[0]
        if owner not in known or not method.__module__.startswith(known[owner]):
            return False
    return not hasattr(wrapper, "action_masks")


def is_plain(env: Any, observed: bool = True) -> bool:
    """Would a new environment with the same arguments play just as this one does?"""
    base = env.unwrapped
    is_patched = any(name in vars(base) for name in ("reset", "step", "action_masks"))
    if is_patched or type(base) not in (YardTruckDispatchEnv, TablesEnv):
        return False
    return all(is_passive(wrapper, observed) for wrapper in wrappers_of(env))


@contextmanager
def borrowed(env: Any, policy: Any) -> Iterator[None]:
    """Play in a user's environment, and leave its episode, its instances and its records as they were.

    Meanwhile, running statistics are frozen and Stable-Baselines3's `Monitor` writes no file.
    `RecordVideo` is left to record, as that is what it is there for.

    A copy of `env` would not do, since a policy or a wrapper may hold on to the environment itself, as
    `rollout` does. So the objects stay, and their attributes are exchanged for copies.
    """
    base, wrappers = env.unwrapped, wrappers_of(env)
    kind: Any = TablesEnv if isinstance(base, TablesEnv) else YardTruckDispatchEnv
    fixed = () if kind is TablesEnv else (base.episode.model, base.scenario)
    shared = {id(each): each for each in (base, *wrappers, *fixed, policy)}
    layers = [base, *(each for each in wrappers if not isinstance(each, gym.wrappers.RecordVideo))]
    originals = [vars(layer) for layer in layers]
    stand_ins = [_copied(attributes, shared) for attributes in (kind.__getstate__(base), *originals[1:])]
    try:
        for layer, attributes in zip(layers, stand_ins, strict=True):
            layer.__dict__ = attributes
            if hasattr(type(layer), "update_running_mean"):
                layer.update_running_mean = False
            if "results_writer" in attributes:
                layer.results_writer = None
        yield
        kind.close(base)  # the window, if the play opened one
    finally:
        for layer, attributes in zip(layers, originals, strict=True):
            layer.__dict__ = attributes


def _copied(attributes: dict[str, Any], memo: dict[int, Any]) -> dict[str, Any]:
    """What cannot be copied, such as an open file, is shared."""
    copies = {}
    for name, value in attributes.items():
        trial = dict(memo)  # a copy that fails must leave no half-made objects in the memo
        try:
            copies[name] = copy.deepcopy(value, trial)
        except Exception:
            copies[name] = value
        else:
            # deepcopy keeps its temporary objects alive under the memo's id, which a new object may take.
            memo.setdefault(id(memo), []).extend(trial.pop(id(trial), []))
            memo.update(trial)
    return copies
