"""Our policies as teachers in `YardTruckDispatchTables`: they answer with a row of the options.

The tables do not hold all that a rule reads. So the rule is shown the ordinary observation of each
environment's present, which has nothing of the future either.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from baselines.online.rollout import Lookahead
from terminal_env.adapters.episode import Episode
from terminal_env.compiler.jit import helper, kernel
from terminal_env.compiler.stored_references import stored_reference
from terminal_env.core.observation import View
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.core.simulator import reset
from terminal_env.core.steps import is_over
from terminal_env.deciding.episodes import Choose, EpisodeRunner, Rule, call_with_rule, look, play_on
from terminal_env.deciding.workspace import CHANCE, Workspace
from terminal_env.errors import InputError
from terminal_env.schedules.instance import seed_keys
from terminal_env.states.options import chosen_option
from terminal_env.tables.batch import TablesBatch
from terminal_env.tables.env_arrays import EnvArrays


class BuiltIn(NamedTuple):
    """One of our own policies, before it is tied to an environment."""

    rule: Rule
    budget: int | None = None  # with one, it is rollout on the rule
    seed: int | None = None  # of its draws; with None, a rule draws from each instance's key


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
    """`routes` has each environment's allowed rows, and NONE in the others.

    `chance` has one stream of draws for all environments, or one for each.
    """
    for index in range(len(envs)):
        env = stored_reference(envs, index, example)
        view, workspace = env.observed, env.workspace
        if is_over(env.sim.clock[0]):
            continue
        look(env.sim, view, True)
        stream = index % len(chance)
        workspace.chance[0] = chance[stream]
        row = _row_of(routes[index], choose(view, workspace, weights))
        if row == NONE and _allow_only(routes[index], view.legal):
            row = _row_of(routes[index], choose(view, workspace, weights))
        chance[stream] = workspace.chance[0]
        rows[index] = max(row, 0)


@kernel
def _play_within_rows(
    choose: Choose, weights: Array, detailed: bool, sim: Sim, view: View, workspace: Workspace, rows: int
) -> bool:
    """Follow a rule to the end. Give up, with False, at a decision with more legal routes than rows."""
    while not is_over(sim.clock[0]):
        legal_routes = 0
        for action in range(len(sim.legal)):
            legal_routes += sim.legal[action]
        if legal_routes > rows:
            return False
        play_on(choose, weights, detailed, sim, view, workspace, 1)
    return True


def totals_within_rows(rule: Rule, runner: EpisodeRunner, keys: Array, rows: int) -> Array | None:
    """The rule's totals for each key, played without tables. None unless every legal route had a row."""
    totals = []
    arguments = rule.weights, rule.detailed, runner.sim, runner.view, runner.workspace, rows
    for key in keys:
        reset(runner.sim, key)
        runner.workspace.chance[0] = key, 0
        if not runner.call(_play_within_rows, rule.choose, *arguments):
            return None
        totals.append(runner.sim.totals.copy())
    return np.concatenate(totals)


def tables_batches_of(env: Any) -> list[TablesBatch]:
    """The batches behind a single, vector or Stable-Baselines3 environment of tables; else none."""
    inner = getattr(env, "unwrapped", env)
    members = [getattr(each, "unwrapped", each) for each in getattr(inner, "envs", [inner])]
    return [member.tables_batch for member in members if hasattr(member, "tables_batch")]


class RowPolicy:
    """A built-in policy or a function of the state, in rows. It answers only for its environments' present.

    Where the policy's choice has no row, it is asked again, and offered only the routes that have one.
    """

    def __init__(self, policy: BuiltIn | Callable[..., Any], batches: list[TablesBatch]) -> None:
        self.policy, self.batches = policy, batches
        self._lookaheads: dict[EpisodeRunner, Lookahead] = {}
        seed = policy.seed if isinstance(policy, BuiltIn) else 0
        keys = [episode.key for episode in batches[0].episodes] if seed is None else seed_keys([seed])
        self._chance = np.zeros(len(keys), CHANCE)
        self._chance["key"] = keys

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_chance": self._chance.copy(), "_lookaheads": {}}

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
        return self.rows(action_masks).reshape(shape), None

    def rows(self, masks: Array | None) -> Array:
        """One for each environment."""
        routes = np.concatenate([batch.routes for batch in self.batches])
        if masks is not None:
            if np.size(masks) != routes.size:
                raise InputError(
                    f"action_masks has shape {np.shape(masks)}; these tables need {routes.shape}"
                )
            routes[~np.asarray(masks, bool).reshape(routes.shape)] = NONE
        rows, first = np.zeros(len(routes), np.int64), 0
        for batch in self.batches:
            own = slice(first, first + batch.size)
            self._choose(batch, routes[own], rows[own])
            first += batch.size
        return rows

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

    def _choose(self, batch: TablesBatch, routes: Array, rows: Array) -> None:
        """Fill in `rows`. `routes` has each environment's allowed rows, and NONE in the others."""
        if isinstance(self.policy, BuiltIn) and self.policy.budget is None:
            rule, example = self.policy.rule, batch.envs[0]
            arguments = rule.weights, self._chance, batch.stored_envs, example, routes, rows
            call_with_rule(_choose_rows, rule.choose, example.observed, example.workspace, *arguments)
            return
        playing = {episode.prepared.runner for each in self.batches for episode in each.episodes}
        self._lookaheads = {runner: each for runner, each in self._lookaheads.items() if runner in playing}
        for index in np.flatnonzero((routes != NONE).any(axis=1)).tolist():
            listed = routes[index].tolist()
            rows[index] = listed.index(self._route_among(listed, batch.episode(index)))

    def _route_among(self, listed: list[int], episode: Episode) -> int:
        if isinstance(self.policy, BuiltIn):
            (rule, budget, seed), runner = self.policy, episode.prepared.runner
            if runner not in self._lookaheads:
                self._lookaheads[runner] = Lookahead(rule, runner, budget or 1, seed or 0)
            allowed = np.isin(np.arange(len(episode.sim.legal)), listed)
            return self._lookaheads[runner].choose(episode.sim, allowed)
        state = episode.state()
        action = chosen_option(state, self.policy(state)).action
        if action in listed:
            return action
        state = replace(state, options=tuple(each for each in state.options if each.action in listed))
        return chosen_option(state, self.policy(state)).action


def _has_same_values(given: Any, present: Array) -> bool:
    """A single environment's table has no axis for the environments."""
    given = np.asarray(given.cpu() if hasattr(given, "cpu") else given)
    return np.array_equal(given if given.ndim == present.ndim else given[None], present)
