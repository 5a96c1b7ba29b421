"""Which legal routes get a row, and in what order."""

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.compiler.simd import dot
from terminal_env.core.records import NONE, Sim
from terminal_env.core.routes import split_route
from terminal_env.core.windows import first_fitting
from terminal_env.deciding.columns import PRICED_SHARED_FROM, SHARED_FROM
from terminal_env.tables.env_arrays import EnvArrays


@helper
def _score_routes(env: EnvArrays, count: int) -> None:
    workspace = env.workspace
    for route in range(count):
        if env.observed.setup[0].has_lists:
            workspace.scores[route] = dot(workspace.priced[route], env.ranking, PRICED_SHARED_FROM)
        else:
            workspace.scores[route] = dot(workspace.features[route], env.ranking, SHARED_FROM)


@helper
def _takes_first_job(sim: Sim, direction: int, quay: int, yard: int) -> bool:
    if not sim.terminal.setup[0].chained_lists:
        return True
    return first_fitting(sim, direction, quay, yard) == sim.cranes[quay].next_job


@helper
def _find_first_routes(env: EnvArrays, count: int) -> None:
    scores, best = env.workspace.scores, env.best_first_route
    for quay in range(len(best)):
        best[quay] = NONE
    for route in range(count):
        direction, quay, yard = split_route(env.observed.setup[0], env.workspace.actions[route])
        is_better = best[quay] == NONE or scores[route] > scores[best[quay]]
        if is_better and _takes_first_job(env.sim, direction, quay, yard):
            best[quay] = route


@helper
def _offer(env: EnvArrays, first: int, length: int, route: int, score: float) -> int:
    """Insert a route by its score into shortlist[first:length], and return the new length.

    If the shortlist is full, the worst of these drops out.
    """
    shortlist, ranks = env.shortlist, env.ranks
    if length == len(shortlist):
        if length == first or score <= ranks[length - 1]:
            return length
        length -= 1
    place = length
    while place > first and ranks[place - 1] < score:
        shortlist[place], ranks[place] = shortlist[place - 1], ranks[place - 1]
        place -= 1
    shortlist[place], ranks[place] = route, score
    return length + 1


@routine
def _keep_best(env: EnvArrays, count: int) -> None:
    """Fill the shortlist, where more routes are legal than it holds."""
    scores, length = env.workspace.scores, 0
    _find_first_routes(env, count)
    for route in env.best_first_route:
        if route != NONE:
            length = _offer(env, 0, length, route, scores[route])
            scores[route] = -np.inf
    reserved = length
    for route in range(count):
        if scores[route] > -np.inf:
            length = _offer(env, reserved, length, route, scores[route])
    for place in range(reserved, length):  # merge the two runs
        _offer(env, 0, place, env.shortlist[place], env.ranks[place])


@helper
def make_shortlist(env: EnvArrays, count: int) -> int:
    """Fill `env.shortlist` from the `count` routes of `describe_options`, and return its length."""
    _score_routes(env, count)
    if count > len(env.shortlist):
        _keep_best(env, count)
        return len(env.shortlist)
    scores = env.workspace.scores
    for route in range(count):  # counting the better routes has no branches, unlike sorting
        better = 0
        for other in range(count):
            better += (scores[other] > scores[route]) | ((scores[other] == scores[route]) & (other < route))
        env.shortlist[better] = route
    return count
