"""A batch's environments, asked one by one.

Gymnasium's `call` and `get_attr`, and Stable-Baselines3's `env_method` and `get_attr`, all end here.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from terminal_env.adapters.batch import Batch
from terminal_env.adapters.rendering import METADATA
from terminal_env.errors import unknown


def _action_masks(batch: Batch, indices: Sequence[int]) -> list[Any]:
    masks = batch.masks()  # once for all, since MaskablePPO asks at every step
    return [masks[index] for index in indices]


def _frames(batch: Batch, indices: Sequence[int]) -> list[Any]:
    frames = batch.render()
    return [frames[index] for index in indices]


def _scenarios(batch: Batch, indices: Sequence[int]) -> list[Any]:
    scenarios = batch.scenarios()
    return [scenarios[index] for index in indices]


# Each entry answers for the environments with these indices.
_Answers = dict[str, Callable[[Batch, Sequence[int]], list[Any]]]
_METHODS: _Answers = {
    "action_masks": _action_masks,
    "render": _frames,
    "schedule": lambda batch, indices: [batch.schedule(index) for index in indices],
    "snapshot": lambda batch, indices: [batch.snapshot(index) for index in indices],
    "state": lambda batch, indices: [batch.episode(index).state() for index in indices],
}
_ATTRIBUTES: _Answers = {
    "action_space": lambda batch, indices: [batch.action_space for _ in indices],
    "current_scenario": _scenarios,
    "metadata": lambda batch, indices: [dict(METADATA) for _ in indices],
    "observation_space": lambda batch, indices: [batch.observation_space for _ in indices],
    "render_mode": lambda batch, indices: [batch.render_mode for _ in indices],
    "scenario": _scenarios,
}
NAMES = _METHODS.keys() | _ATTRIBUTES.keys()


def call_each(batch: Batch, name: str, indices: Sequence[int], /, *args: Any, **kwargs: Any) -> list[Any]:
    """What a method returns, or an attribute's value, for each of these environments."""
    answer = _METHODS.get(name) or _ATTRIBUTES.get(name)
    if answer is None:
        raise AttributeError(
            f"{unknown('method or attribute', name, sorted(NAMES))} (the environments are one batch; for any "
            'other, make them with vectorization_mode="sync", or in a DummyVecEnv)'
        )
    if args or kwargs:
        raise TypeError(f"{name} takes no arguments")
    return answer(batch, indices)


def attribute_of_each(batch: Batch, name: str, indices: Sequence[int]) -> list[Any]:
    """Like `call_each`, but a method is handed out and not called."""
    if name in _METHODS:
        return [partial(_call_one, batch, name, index) for index in indices]
    return call_each(batch, name, indices)


def _call_one(batch: Batch, name: str, index: int) -> Any:
    return call_each(batch, name, [index])[0]


def cannot_be_set(name: str) -> AttributeError:
    return AttributeError(
        f"the environments are one batch, so {name!r} cannot be set on them; make a new one"
    )
