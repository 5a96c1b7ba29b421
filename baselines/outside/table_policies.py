"""Policies that learned in `YardTruckDispatchTables-v0`: recognising one, and asking it for rows.

A policy says which tables it reads by its attribute `tables`, or by the keys of its `observation_space`.
Nothing here imports torch unless the user already has.
"""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from baselines.outside.sb3_models import preprocessing_for
from terminal_env.core.batch import STAY_ENDED
from terminal_env.core.build import Model
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.deciding.episodes import Player
from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario
from terminal_env.tables.batch import TablesBatch, TablesEpisode
from terminal_env.tables.columns import TABLES
from terminal_env.tables.config import TablesConfig
from terminal_env.tables.layout import (
    DEFAULT_OPTIONS,
    Layout,
    Observation,
    checked_sizes,
    checked_tables,
    sizes_of,
)
from terminal_env.tables.observer import observe_tables

BATCH_SIZE = 64  # episodes that are played side by side


class Declaration(NamedTuple):
    """The arguments of the environment that a policy learned in."""

    tables: tuple[str, ...]
    options: int
    table_sizes: dict[str, int]  # those that it leaves out follow the scenario

    def layout(self, model: Model) -> Layout:
        layout = Layout(self.tables, self.options, sizes_of(model)._replace(**self.table_sizes))
        layout.refuse_too_large(model)
        return layout


def declaration_of(policy: Any) -> Declaration | None:
    """None for a policy that did not learn on the tables."""
    declared = getattr(policy, "tables", None)
    if isinstance(declared, str | tuple | list):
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


def is_torch_module(policy: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(policy, torch.nn.Module)


class RowChooser:
    """Asks a policy for the rows of some environments, through one episode of each.

    `trained_in` is a Stable-Baselines3 vector environment whose wrappers replace the model's own.
    """

    def __init__(self, policy: Any, trained_in: Any = None, env: Any = None) -> None:
        self._policy, self._state, self._first = policy, None, True
        self._new_preprocessing = lambda: preprocessing_for(policy, env, trained_in)
        self._preprocessing: list[Callable[[Any, bool], Any]] = []
        self._predicts = hasattr(policy, "predict")
        if not (self._predicts or callable(policy)):
            raise InputError(
                "a policy with `tables` must be callable, from a batch of observations to each row's score, "
                f"or have a predict method; {type(policy).__name__} is neither"
            )
        function = policy.predict if self._predicts else getattr(policy, "forward", policy)
        self._parameters = list(inspect.signature(function).parameters.values())[1:]

    def __call__(self, observation: Observation, masks: Array) -> Array:
        observation = self._preprocessed(observation)
        answer = self._predicted(observation, masks) if self._predicts else self._called(observation, masks)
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
        with _as_inputs_of(self._policy) as convert:
            inputs = [{name: convert(table) for name, table in observation.items()}]
            answer = self._policy(*inputs, *[convert(masks)] * self._takes_mask())
        return answer[0] if isinstance(answer, tuple) else answer  # an actor-critic's value comes second

    def _takes_mask(self) -> bool:
        return any(
            each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
            and (each.default is each.empty or "mask" in each.name)
            for each in self._parameters[:1]
        )


@contextmanager
def _as_inputs_of(policy: Any) -> Iterator[Callable[[Array], Any]]:
    """A torch module gets tensors, and is in evaluation mode for the call."""
    if not is_torch_module(policy):
        yield lambda array: array
        return
    torch = sys.modules["torch"]
    device = next((parameter.device for parameter in policy.parameters()), "cpu")
    training = [module for module in policy.modules() if module.training]
    try:
        for module in training:
            module.training = False
        with torch.no_grad():
            yield lambda array: torch.as_tensor(array, device=device)
    finally:
        for module in training:
            module.training = True


def _rows_of(answer: Any, masks: Array) -> Array:
    """From each row's score, or from the rows themselves."""
    answer = getattr(answer, "logits", answer)  # a torch distribution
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


def choose_route(choose: RowChooser, layout: Layout, sim: Sim, player: Player, allowed: Array) -> int:
    """The policy's action in `YardTruckDispatch-v0`, among the `allowed` ones, of which one must be legal.

    The player's view must show this `sim`.
    """
    player.view.legal[:] = sim.legal
    observation, routes = observe_tables(layout, sim, player)
    mask = (routes != NONE) & (allowed[routes] != 0)
    if not mask.any():  # they all missed the shortlist, so it is made of them alone
        player.view.legal[allowed == 0] = 0
        observation, routes = observe_tables(layout, sim, player)
        mask = routes != NONE
    (row,) = choose(observation, mask[None])
    return int(routes[row if mask[row] else mask.argmax()])


def play_in_batches(
    new_chooser: Callable[[TablesBatch], Callable[[Observation, Array], Array]],
    declaration: Declaration,
    scenario: Scenario,
    seeds: Sequence[int],
) -> Iterator[TablesEpisode]:
    """The finished episode of each seed."""
    config = TablesConfig(scenario, **declaration._asdict())
    for first in range(0, len(seeds), BATCH_SIZE):
        own_seeds = seeds[first : first + BATCH_SIZE]
        batch = TablesBatch(config, len(own_seeds), STAY_ENDED, logged=True)
        observation, _ = batch.reset(own_seeds)
        choose = new_chooser(batch)
        for _ in range(batch.episodes[0].model.job_count):  # so all end on the same step
            observation = batch.step(choose(observation, batch.masks())).observation
        yield from batch.episodes
