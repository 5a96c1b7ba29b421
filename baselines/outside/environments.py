"""Playing in a user's environment without leaving a trace in it.

A copy would not do, since a policy or a wrapper may hold on to the environment itself, as `rollout` does.
So the objects stay, and their attributes are exchanged for copies for as long as the play lasts.
"""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym

from baselines.outside.sb3_models import wrappers_of
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.tables_env import TablesEnv


@contextmanager
def borrowed(env: Any, policy: Any) -> Iterator[None]:
    """Afterwards, the episode, the stream of instances and the wrappers' records are as they were.

    Meanwhile, running statistics are frozen and Stable-Baselines3's `Monitor` writes no file.
    `RecordVideo` is left to record, as that is what it is there for.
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
