"""Our policies as teachers in `YardTruckDispatchTables-v0`: they answer with a row of the options.

The tables do not hold all that a rule reads. So the rule is shown the ordinary observation of each
environment's present, which has nothing of the future either.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from baselines.online.rollout import Lookahead
from terminal_env.compiler.jit import helper, kernel
from terminal_env.compiler.stored_references import stored_reference
from terminal_env.core.records import NONE, Array
from terminal_env.deciding.episodes import Choose, EpisodeRunner, Rule, call_with_rule, look
from terminal_env.deciding.workspace import CHANCE
from terminal_env.errors import InputError, whole_number
from terminal_env.schedules.instance import seed_keys
from terminal_env.tables.batch import TablesBatch
from terminal_env.tables.env_arrays import EnvArrays


@helper
def _row_of(routes: Array, action: int) -> int:
    for row in range(len(routes)):
        if routes[row] == action:
            return row
    return NONE


@helper
def _allow_only(routes: Array, legal: Array) -> bool:
    """Narrow the mask to these routes, and say whether any is left."""
    for action in range(len(legal)):
        legal[action] = 0
    any_left = False
    for action in routes:
        if action != NONE:
            legal[action] = 1
            any_left = True
    return any_left


@kernel
def _choose_rows(
    choose: Choose, weights: Array, chance: Array, envs: Array, example: EnvArrays, routes: Array, rows: Array
) -> None:
    """`routes` has each environment's allowed rows, and NONE in the others."""
    for index in range(len(envs)):
        env = stored_reference(envs, index, example)
        view, workspace = env.observed, env.workspace
        if env.sim.clock[0].truck == NONE:
            continue
        look(env.sim, view, True)
        workspace.chance[0] = chance[0]
        row = _row_of(routes[index], choose(view, workspace, weights))
        if row == NONE and _allow_only(routes[index], view.legal):
            row = _row_of(routes[index], choose(view, workspace, weights))
        chance[0] = workspace.chance[0]
        rows[index] = max(row, 0)


def tables_batches_of(env: Any) -> list[TablesBatch]:
    """The batches behind a single, vector or Stable-Baselines3 environment of tables; else none."""
    inner = getattr(env, "unwrapped", env)
    members = [getattr(each, "unwrapped", each) for each in getattr(inner, "envs", [inner])]
    return [member.tables_batch for member in members if hasattr(member, "tables_batch")]


class PresentPolicy(ABC):
    """Answers in rows for the present of some environments, and refuses any other observation."""

    def __init__(self, batches: list[TablesBatch]) -> None:
        self.batches = batches

    def for_batch(self, batch: TablesBatch) -> Self:
        """The same policy for other environments."""
        other = copy.copy(self)
        other.batches = [batch]
        return other

    def predict(
        self,
        observation: Mapping[str, Any],
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Array | None = None,
    ) -> tuple[Array, None]:
        """The rows, and None for the state. They are allowed with or without `action_masks`."""
        shape = self._shape_if_present(observation)
        routes = np.concatenate([batch.routes for batch in self.batches])
        if action_masks is not None:
            masks = np.asarray(action_masks, bool)
            if masks.size != routes.size:
                wanted = (*shape, routes.shape[1])
                raise InputError(f"action_masks has shape {masks.shape}; this observation needs {wanted}")
            routes[~masks.reshape(routes.shape)] = NONE
        rows, first = np.zeros(len(routes), np.int64), 0
        for batch in self.batches:
            own = slice(first, first + batch.size)
            self._choose(batch, routes[own], rows[own])
            first += batch.size
        return rows.reshape(shape), None

    @abstractmethod
    def _choose(self, batch: TablesBatch, routes: Array, rows: Array) -> None:
        """Fill in `rows`. `routes` has each environment's allowed rows, and NONE in the others."""

    def _shape_if_present(self, observation: Any) -> tuple[int, ...]:
        """The shape of the answer: () for a single environment's observation, or (environments,)."""
        if not all(batch.started for batch in self.batches):
            raise InputError("this policy answers for its environments' present; call reset() on them first")
        shown = [batch.observation for batch in self.batches]
        for name, table in shown[0].items():
            present = table if len(shown) == 1 else np.concatenate([each[name] for each in shown])
            given: Any = observation.get(name) if isinstance(observation, Mapping) else None
            if given is not present and not _has_same_values(given, present):
                raise InputError(
                    "this is not the present observation of the policy's environments; pass it what their "
                    "last reset() or step() returned, whole and not rescaled"
                )
            shape = np.shape(given)[: np.ndim(given) - present.ndim + 1]
        return shape


class RowPolicy(PresentPolicy):
    """A compiled rule or, with a `budget`, rollout on it, for the present of some environments."""

    def __init__(
        self, rule: Rule, batches: list[TablesBatch], seed: int = 0, budget: int | None = None
    ) -> None:
        super().__init__(batches)
        self.rule, self._seed = rule, seed
        self._budget = None if budget is None else whole_number("budget", budget, 1)
        self._chance = np.zeros(1, CHANCE)
        self._chance["key"] = seed_keys([seed])
        self._lookaheads: dict[EpisodeRunner, Lookahead] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_chance": self._chance.copy(), "_lookaheads": {}}

    def _choose(self, batch: TablesBatch, routes: Array, rows: Array) -> None:
        if self._budget is not None:
            self._look_ahead(batch, routes, rows, self._budget)
            return
        example = batch.envs[0]
        arguments = self.rule.weights, self._chance, batch.stored_envs, example, routes, rows
        call_with_rule(_choose_rows, self.rule.choose, example.observed, example.workspace, *arguments)

    def _look_ahead(self, batch: TablesBatch, routes: Array, rows: Array, budget: int) -> None:
        playing = {episode.prepared.runner for each in self.batches for episode in each.episodes}
        self._lookaheads = {runner: each for runner, each in self._lookaheads.items() if runner in playing}
        for index, episode in enumerate(batch.episodes):
            runner, listed = episode.prepared.runner, routes[index].tolist()
            allowed = np.isin(np.arange(len(episode.sim.legal)), listed)
            if allowed.any():
                if runner not in self._lookaheads:
                    self._lookaheads[runner] = Lookahead(self.rule, runner, budget, self._seed)
                rows[index] = listed.index(self._lookaheads[runner].choose(episode.sim, allowed))


def _has_same_values(given: Any, present: Array) -> bool:
    """A single environment's table has no axis for the environments."""
    given = np.asarray(given.cpu() if hasattr(given, "cpu") else given)
    return np.array_equal(given if given.ndim == present.ndim else given[None], present)
