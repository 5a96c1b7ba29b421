"""Policies that learned in `YardTruckDispatchTables-v0`: recognising one, and asking it for rows.

A policy says which tables it reads by its attribute `tables`, or by the keys of its `observation_space`.
Nothing here imports torch unless the user already has.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from baselines.outside.sb3_models import preprocessing_for
from baselines.outside.torch_modules import ModulePolicy, is_torch_module
from terminal_env.core.build import Model
from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.tables.columns import TABLES
from terminal_env.tables.layout import (
    DEFAULT_OPTIONS,
    Layout,
    Observation,
    checked_sizes,
    checked_tables,
    sizes_of,
)


class Declaration(NamedTuple):
    """The arguments of the environment that a policy learned in."""

    tables: tuple[str, ...]
    options: int
    table_sizes: dict[str, int]  # those that it leaves out follow the scenario

    def layout(self, model: Model) -> Layout:
        layout = Layout(self.tables, self.options, sizes_of(model)._replace(**self.table_sizes))
        layout.refuse_too_large(model)
        return layout


def _names_tables(value: Any) -> bool:
    """A policy of another kind may have an attribute `tables` of its own, such as a list of arrays."""
    names = [value] if isinstance(value, str) else value
    return isinstance(names, tuple | list) and bool(names) and all(isinstance(name, str) for name in names)


def declaration_of(policy: Any) -> Declaration | None:
    """None for a policy that did not learn on the tables."""
    declared = getattr(policy, "tables", None)
    if inspect.isclass(policy):  # it makes a policy, and is none
        return None
    if _names_tables(declared):
        sizes = checked_sizes(getattr(policy, "table_sizes", None) or {})
        return Declaration(checked_tables(declared), getattr(policy, "options", DEFAULT_OPTIONS), sizes)
    parts = getattr(getattr(policy, "observation_space", None), "spaces", None)
    if not isinstance(parts, Mapping) or not ("options" in parts or "option_job" in parts):
        return None
    tables = tuple(name for name in TABLES if name in parts)
    if "option_job" not in parts:
        return Declaration(tables, parts["options"].shape[0], {})
    # A link's bound is the last row of its goal. In a stack of frames, a link is that many times as long.
    cranes, jobs = (int(parts[link].high.max()) + 1 for link in ("truck_place", "truck_job"))
    frames = parts["job_quay_crane"].shape[0] // jobs
    options, trucks = (parts[link].shape[0] // frames for link in ("option_job", "truck_job"))
    return Declaration(tables, options, {"trucks": trucks, "cranes": cranes, "jobs": jobs})


def declaration_of_layout(layout: Layout) -> Declaration:
    return Declaration(layout.tables, layout.options, layout.sizes._asdict() if layout.linked else {})


class RowChooser:
    """Asks a policy for the rows of some environments, through one episode of each.

    `trained_in` is a Stable-Baselines3 vector environment whose wrappers replace the model's own.
    """

    def __init__(self, policy: Any, trained_in: Any = None, env: Any = None) -> None:
        self._policy, self._state, self._first = policy, None, True
        self._new_preprocessing = partial(preprocessing_for, policy, env, trained_in)
        self._ask: Callable[[Observation, Array], Any]
        self._preprocessing: list[Callable[[Any, bool], Any]] = []
        if hasattr(policy, "predict"):
            self._ask, self._parameters = self._predicted, _later_parameters(policy.predict)
        elif is_torch_module(policy):
            self._ask = ModulePolicy(policy).answer_batch
        elif callable(policy):
            self._ask, self._parameters = self._called, _later_parameters(policy)
        else:
            raise InputError(
                "a policy with `tables` must be callable, from a batch of observations to each row's score, "
                f"or have a predict method; {type(policy).__name__} is neither"
            )

    def __call__(self, observation: Observation, masks: Array) -> Array:
        answer = self._ask(self._preprocessed(observation), masks)
        self._first = False
        return _rows_of(answer, masks)

    def _preprocessed(self, observation: Observation) -> Observation:
        """As a Stable-Baselines3 model's wrappers did. Most have none, which the first observation shows."""
        if not (self._first or self._preprocessing):
            return observation
        results = []
        for index in range(len(next(iter(observation.values())))):
            single = {name: table[index] for name, table in observation.items()}
            if self._first:
                self._preprocessing.append(self._new_preprocessing())
            results.append(self._preprocessing[index](single, self._first))
            if results[-1] is single:
                self._preprocessing = []
                return observation
        return {name: np.stack([result[name] for result in results]) for name in results[0]}

    def _predicted(self, observation: Observation, masks: Array) -> Any:
        options = {
            "state": self._state,
            "episode_start": np.full(len(masks), self._first),
            "deterministic": True,
            "action_masks": masks,
        }
        if not any(each.kind == each.VAR_KEYWORD for each in self._parameters):
            options = {each.name: options[each.name] for each in self._parameters if each.name in options}
        answer = self._policy.predict(observation, **options)
        answer, self._state = (*answer, None)[:2] if isinstance(answer, tuple) else (answer, None)
        return answer

    def _called(self, observation: Observation, masks: Array) -> Any:
        takes_mask = any(
            each.kind == each.POSITIONAL_OR_KEYWORD and ("mask" in each.name or each.default is each.empty)
            for each in self._parameters[:1]
        )
        answer = self._policy(observation, masks) if takes_mask else self._policy(observation)
        return answer[0] if isinstance(answer, tuple) else answer  # an actor-critic's value comes second


def _later_parameters(function: Any) -> list[inspect.Parameter]:
    """Those after the observation."""
    return list(inspect.signature(function).parameters.values())[1:]


def _rows_of(answer: Any, masks: Array) -> Array:
    """From each row's score, or from the rows themselves."""
    values = np.asarray(answer.detach().cpu() if hasattr(answer, "detach") else answer)
    if values.shape == masks.shape and values.dtype.kind in "fiu":
        if np.isnan(values[masks]).any():
            raise InputError("the policy scored a legal row as NaN; its weights may have diverged")
        return np.where(masks, np.maximum(values, np.finfo(np.float32).min), -np.inf).argmax(axis=1)
    if values.shape != masks.shape[:1] or values.dtype.kind not in "iu":
        raise InputError(
            f"the policy gave {values.dtype} of shape {values.shape}; for {len(masks)} observations, it must "
            f"give scores of shape {masks.shape}, or {len(masks)} whole numbers"
        )
    if ((values < 0) | (values >= masks.shape[1])).any():
        raise InputError(f"the policy chose a row that is out of range; give 0 to {masks.shape[1] - 1}")
    return values
