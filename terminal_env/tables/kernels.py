"""Stepping terminals of any sizes and writing their tables, in one compiled call.

`envs` holds a reference to each environment's `EnvArrays`, as compiler/stored_references.py explains.
`example` is any one of them, and gives compiled code their type.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from terminal_env.compiler.jit import entry_point, helper, kernel
from terminal_env.compiler.references import by_reference
from terminal_env.compiler.stored_references import store_reference, stored_reference
from terminal_env.compiler.zeroing import set_to_zero
from terminal_env.core.records import NONE, Array
from terminal_env.core.steps import is_over
from terminal_env.deciding.episodes import look
from terminal_env.deciding.options import write_option
from terminal_env.deciding.reward_parts import PART_COUNT, copy_prices, step_with_parts
from terminal_env.tables.env_arrays import EnvArrays
from terminal_env.tables.layout import Tables
from terminal_env.tables.plain import write_plain_tables
from terminal_env.tables.shortlist import make_shortlist

_ENTRIES: dict[Any, Callable[..., Any]] = {}


def call(function: Any, *arguments: Any) -> Any:
    """Call a kernel without looking up its arguments' types, which are the same in every batch."""
    if function not in _ENTRIES:
        _ENTRIES[function] = entry_point(function, *arguments)
    return _ENTRIES[function](*arguments)


@by_reference
class Results(NamedTuple):
    """What a step gives, by environment. All are zero for one that did not move."""

    rewards: Array  # (environments,)
    parts: Array  # (environments, PART_COUNT)
    ended: Array  # (environments,): did this step end the episode?


@kernel
def store_env(envs: Array, index: int, env: EnvArrays) -> None:
    store_reference(envs, index, env)


@kernel
def write_observed_tables(env: EnvArrays, out: Tables, index: int) -> None:
    """Write one environment's tables from its view, and note its prices for the next step's reward."""
    view, workspace, length = env.observed, env.workspace, 0
    if is_over(env.sim.clock[0]):
        set_to_zero(env.prices)
    else:
        length = make_shortlist(env, len(out.options) > 0)
        copy_prices(workspace, env.prices, env.reward[0].sharp_prices)
    for row in range(len(env.shortlist)):
        out.routes[index, row] = workspace.actions[env.shortlist[row]] if row < length else NONE
        out.mask[index, row] = row < length
    out.mask[index, 0] = 1  # also after the end, so that a masked softmax gives no NaN
    if len(out.options):  # it holds zeros, since an episode that ends and restarts first writes no row
        for row in range(length):
            write_option(view, workspace, env.shortlist[row], out.options[index, row])
    if len(out.option_job):
        write_plain_tables(env, out, index, length)


@kernel
def write_tables(env: EnvArrays, out: Tables, index: int) -> None:
    look(env.sim, env.observed, True)
    write_observed_tables(env, out, index)


@helper
def _step(env: EnvArrays, routes: Array, row: int, results: Results, index: int) -> None:
    sim, factors, parts = env.sim, env.reward[0], results.parts[index]
    if routes[row] == NONE:
        sim.totals[0].illegal_actions += 1
        row = 0
    reward = factors.lost * step_with_parts(sim, routes[row], env.prices, parts)
    for part in range(PART_COUNT):
        reward += factors.parts[part] * parts[part]
    if is_over(sim.clock[0]):
        results.ended[index] = True
        reward += factors.objective * sim.totals[0].objective_s
    results.rewards[index] = reward


@kernel
def step_all(
    envs: Array, example: EnvArrays, rows: Array, strict: bool, out: Tables, results: Results
) -> int:
    """Step each environment whose episode is under way, and write its tables.

    If an action is refused, nothing moves, and that environment's index is returned. Otherwise it is NONE.
    """
    for index in range(len(envs)):
        if out.routes[index, 0] != NONE:
            row = rows[index]
            if not 0 <= row < out.routes.shape[1] or (strict and out.routes[index, row] == NONE):
                return index
    for index in range(len(envs)):
        if out.routes[index, 0] != NONE:
            env = stored_reference(envs, index, example)
            _step(env, out.routes[index], rows[index], results, index)
            write_tables(env, out, index)
    return NONE
