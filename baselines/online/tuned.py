"""`tuned`: a linear score over the route features, with weights fitted by `terminal-env tune`.

On lists, a route's cost to the fleet is taken off its score.
"""

from baselines.online.fleet import FLEET_GUESS, FLEET_WEIGHTS, fleet_costs
from baselines.online.weights import Tunable
from terminal_env.compiler.jit import allocating_kernel, helper, kernel, routine
from terminal_env.compiler.simd import dot
from terminal_env.core.observation import View, keep_first_jobs
from terminal_env.core.records import Array
from terminal_env.deciding.columns import (
    FEATURES,
    LIST_FEATURES,
    PRICED_FEATURES,
    PRICED_SHARED_FROM,
    SHARED_FROM,
)
from terminal_env.deciding.lists.features import list_features
from terminal_env.deciding.lists.priced_features import priced_features
from terminal_env.deciding.lists.stops import mask_long_stops
from terminal_env.deciding.quotas.features import route_features
from terminal_env.deciding.workspace import Workspace, best_scored_route

_FIRST_GUESS = {
    "empty": -1, "source_wait": -1, "sink_wait": -1, "detour": -1, "onward": -0.5, "pressed_lag": -1,
    "empty_drive": -1, "longer_drive": -1, "empty_regret": 1.4, "other_drive": 0.8, "takers": -0.1,
    "onward_drive": -0.5, "block_wait": -0.8, "block_delay": -0.1, "gantry": -0.6, "block_trucks": -0.8,
    "block_rush": -0.2, "block_demand": -0.3, "block_own_demand": 0.4, "block_conflict": -0.3, "early": -1.7,
    "gain": 1.7, "skipped_late": -1.2, "depth": -0.4, "next_lead": 0.2, "lag": -0.7, "lag_share": -0.5,
    "vessel_work": -0.3, "is_outbound": -0.5, "gate_queue": -0.2, "closing_trip": -0.2,
    "price_level": 1, "priced_urgency": 0.3, "priced_gain": 0.5, "crane_pace": 0.5,
}  # fmt: skip
_FLEET_FROM = SHARED_FROM + PRICED_SHARED_FROM  # the weights for quotas and for lists come before these


@helper
def _score(workspace: Workspace, count: int, weights: Array) -> int:
    for route in range(count):
        workspace.scores[route] = dot(workspace.features[route], weights, SHARED_FROM)
    return count


@routine
def _score_first_jobs(view: View, workspace: Workspace, weights: Array) -> int:
    """By the features for quotas, which know only each list's first undispatched job."""
    keep_first_jobs(view)
    return _score(workspace, route_features(view, workspace), weights)


@routine
def _score_features(view: View, workspace: Workspace, weights: Array) -> int:
    """Fill the workspace's `scores` and `actions` for the legal routes, and return how many there are."""
    mask_long_stops(view)
    if not view.setup[0].has_lists:
        return _score_first_jobs(view, workspace, weights)
    count = priced_features(view, workspace)
    for route in range(count):
        workspace.scores[route] = dot(workspace.priced[route], weights[SHARED_FROM:], PRICED_SHARED_FROM)
    return count


@routine
def score_routes_v1(view: View, workspace: Workspace, weights: Array) -> int:
    """The same for `tuned-v1`, which knows no prices."""
    if view.setup[0].v1_list_features:
        return _score(workspace, list_features(view, workspace), weights[SHARED_FROM:])
    return _score_first_jobs(view, workspace, weights)


@allocating_kernel
def choose(view: View, workspace: Workspace, weights: Array) -> int:
    count = _score_features(view, workspace, weights)
    if view.setup[0].has_lists:
        fleet_weights = weights[_FLEET_FROM:].view(FLEET_WEIGHTS)[0]
        costs, _ = fleet_costs(view, workspace.known, count, fleet_weights, workspace.lists.summary[0].unit_s)
        for route in range(count):
            workspace.scores[route] -= costs[route]
    return workspace.actions[best_scored_route(workspace, count)]


@kernel
def _choose_v1(view: View, workspace: Workspace, weights: Array) -> int:
    return workspace.actions[best_scored_route(workspace, score_routes_v1(view, workspace, weights))]


@kernel
def _choose_v0(view: View, workspace: Workspace, weights: Array) -> int:
    return workspace.actions[best_scored_route(workspace, _score_first_jobs(view, workspace, weights))]


def _first_guess(list_features: tuple[str, ...]) -> dict[str, float]:
    return {name: _FIRST_GUESS.get(name, 0.0) for name in FEATURES[:SHARED_FROM] + list_features}


# Only the ratios within a half matter, so the first weight of each stays at -1.
TUNED = Tunable(
    choose,
    _first_guess(PRICED_FEATURES[:PRICED_SHARED_FROM]) | FLEET_GUESS,
    for_quotas=slice(1, SHARED_FROM),
    for_lists=slice(SHARED_FROM + 1, None),
    since_format_4=tuple(FLEET_GUESS),
    earlier=(
        Tunable(_choose_v0, _first_guess(())),
        Tunable(_choose_v1, _first_guess(LIST_FEATURES[:SHARED_FROM])),
    ),
)
