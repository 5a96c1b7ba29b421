"""Playing a policy that learned on the tables: in batches, in either environment, or in a state."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from baselines.online.row_policy import PresentPolicy, tables_batches_of
from baselines.outside.table_policies import Declaration, RowChooser
from terminal_env.adapters.episode import Episode
from terminal_env.core.batch import STAY_ENDED
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario
from terminal_env.states.options import chosen_option, look_at
from terminal_env.tables.batch import TablesBatch
from terminal_env.tables.columns import TABLE_COLUMNS
from terminal_env.tables.config import TablesConfig
from terminal_env.tables.layout import Layout
from terminal_env.tables.observer import observe_tables

BATCH_SIZE = 64  # episodes that are played side by side
_LEGAL = TABLE_COLUMNS["options"].index("legal")


def choose_route(choose: RowChooser, layout: Layout, sim: Sim, runner: EpisodeRunner, allowed: Array) -> int:
    """The policy's action in `YardTruckDispatch-v0`, among the `allowed` ones, of which one must be legal.

    The runner's view must show this `sim`.
    """
    runner.view.legal[:] = sim.legal
    observation, routes = observe_tables(layout, sim, runner)
    mask = (routes != NONE) & (allowed[routes] != 0)
    if not mask.any():  # they all missed the shortlist, so it is made of them alone
        runner.view.legal[allowed == 0] = 0
        observation, routes = observe_tables(layout, sim, runner)
        mask = routes != NONE
    (row,) = choose(observation, mask[None])
    return int(routes[row if mask[row] else mask.argmax()])


def play_in_batches(
    policy: Any, declaration: Declaration, scenario: Scenario, seeds: Sequence[int], trained_in: Any = None
) -> Iterator[Episode]:
    """The finished episode of each seed."""
    config = TablesConfig(scenario, **declaration._asdict())
    for first in range(0, len(seeds), BATCH_SIZE):
        own_seeds = seeds[first : first + BATCH_SIZE]
        batch = TablesBatch(config, len(own_seeds), STAY_ENDED, logged=True)
        observation, _, _ = batch.reset(own_seeds)
        choose = RowChooser(
            policy.for_batch(batch) if isinstance(policy, PresentPolicy) else policy, trained_in
        )
        for _ in range(batch.episodes[0].model.job_count):  # so all end on the same step
            observation = batch.step(choose(observation, batch.masks())).observation
        yield from batch.episodes


class TablesActor:
    """From one observation to an action, in a single environment of either kind."""

    def __init__(self, policy: Any, declaration: Declaration, env: Any, trained_in: Any = None) -> None:
        self._policy, self._env, self._trained_in = policy, env, trained_in
        self._serial, self._choose = None, RowChooser(policy, trained_in, env)
        self._runner: EpisodeRunner | None = None
        if batches := tables_batches_of(env):
            refuse_other_tables(declaration, batches[0].config.layout)
        else:
            self._runner = EpisodeRunner(env.unwrapped.episode.model)
            self._layout = declaration.layout(self._runner.model)

    def __call__(self, observation: Any, masks: Any = None) -> int:
        base = self._env.unwrapped
        masks = np.asarray(base.action_masks() if masks is None else masks, bool).ravel()
        if self._serial not in (None, base.episode.serial):
            self._choose = RowChooser(self._policy, self._trained_in, self._env)
        self._serial = base.episode.serial
        if self._runner is None:
            return int(
                self._choose({name: table[None] for name, table in observation.items()}, masks[None])[0]
            )
        sim = base.episode.sim
        if not (sim.legal * masks).any():
            return 0
        look_at(sim, self._runner.view)
        return choose_route(self._choose, self._layout, sim, self._runner, masks)


def refuse_other_tables(declaration: Declaration, layout: Layout) -> None:
    if not set(declaration.tables) <= set(layout.tables) or declaration.options != layout.options:
        raise InputError(
            "the policy learned on other tables; make the environment with "
            f"tables={declaration.tables!r} and options={declaration.options}"
        )


class ScoringPolicy:
    """A network behind `predict`, for the observations of one environment of tables or of a batch."""

    def __init__(self, network: Any, declaration: Declaration) -> None:
        self.tables, self.options, self.table_sizes = declaration
        self._choose = RowChooser(network)

    def predict(
        self,
        observation: Mapping[str, Array],
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Array | None = None,
    ) -> tuple[Array, None]:
        """The best allowed rows, and None for the state."""
        tables = {name: np.asarray(table) for name, table in observation.items()}
        real = tables["option_job"] != NONE if "option_job" in tables else tables["options"][..., _LEGAL] > 0
        masks = real if action_masks is None else np.asarray(action_masks, bool).reshape(real.shape)
        if real.ndim == 2:
            return self._choose(tables, masks), None
        return self._choose({name: table[None] for name, table in tables.items()}, masks[None]).reshape(
            ()
        ), None


class StateRuleInRows(PresentPolicy):
    """A function of the state. If its choice has no row, it is shown only the options that have one."""

    def __init__(self, rule: Callable[..., Any], batches: list[TablesBatch]) -> None:
        super().__init__(batches)
        self._rule = rule

    def _choose(self, batch: TablesBatch, routes: Array, rows: Array) -> None:
        for index in np.flatnonzero((routes != NONE).any(axis=1)).tolist():
            state, listed = batch.episode(index).state(), routes[index].tolist()
            action = chosen_option(state, self._rule(state)).action
            if action not in listed:
                state = replace(state, options=tuple(each for each in state.options if each.action in listed))
                action = chosen_option(state, self._rule(state)).action
            rows[index] = listed.index(action)
