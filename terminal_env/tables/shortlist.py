"""Which legal routes get a row, and in what order."""

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.distributions import ROW_ORDER, uniform, whole_between
from terminal_env.core.records import NONE, Sim
from terminal_env.core.routes import split_route
from terminal_env.core.windows import first_fitting
from terminal_env.deciding.options import describe_options, update_prices
from terminal_env.tables.env_arrays import EnvArrays
from terminal_env.tables.ranking import score_routes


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
def _sort_by_score(env: EnvArrays, count: int) -> None:
    scores = env.workspace.scores
    for route in range(count):  # counting the better routes has no branches, unlike sorting
        better = 0
        for other in range(count):
            better += (scores[other] > scores[route]) | ((scores[other] == scores[route]) & (other < route))
        env.shortlist[better] = route


@helper
def _shuffle(env: EnvArrays, length: int) -> None:
    """By Fisher and Yates. The draws follow from the episode's seed and the moment, and from no future."""
    clock, shortlist = env.sim.clock[0], env.shortlist
    moment = np.uint64(uniform(clock.row_order_key, ROW_ORDER, clock.dispatched) * 2.0**52)
    key = moment + np.uint64(clock.now_s)  # a dispatcher's states have no seed, and differ only in this
    for row in range(length - 1, 0, -1):
        other = whole_between(0, row, uniform(key, ROW_ORDER, row))
        shortlist[row], shortlist[other] = shortlist[other], shortlist[row]


@helper
def _list_routes(env: EnvArrays, with_features: bool) -> int:
    """Put the legal routes in `workspace.actions`, and count them. Features are made only where needed."""
    view, workspace = env.observed, env.workspace
    if with_features or not env.showing[0].shuffled:
        return describe_options(view, workspace)
    count = update_prices(view, workspace)
    if count > len(env.shortlist):
        return describe_options(view, workspace)
    for route in range(count):
        workspace.actions[route] = workspace.known.routes[route].action
    return count


@helper
def make_shortlist(env: EnvArrays, with_features: bool) -> int:
    """Fill `env.shortlist` from the view, and return its length. The workspace's prices are then current."""
    count, shuffled = _list_routes(env, with_features), env.showing[0].shuffled
    length = min(count, len(env.shortlist))
    if count > length:
        score_routes(env.observed, env.workspace, count, env.ranking)
        _keep_best(env, count)
    elif shuffled:
        for route in range(count):
            env.shortlist[route] = route
    else:
        score_routes(env.observed, env.workspace, count, env.ranking)
        _sort_by_score(env, count)
    if shuffled:
        _shuffle(env, length)
    return length
