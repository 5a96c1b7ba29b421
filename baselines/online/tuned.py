"""`tuned`: a linear score over the route features, with weights fitted by `terminal-env tune`."""

from baselines.online.weights import Tunable
from terminal_env.compiler.jit import helper, kernel, routine
from terminal_env.compiler.simd import dot
from terminal_env.core.observation import View, keep_first_jobs
from terminal_env.core.records import Array
from terminal_env.deciding.columns import FEATURES, LIST_FEATURES, SHARED_FROM
from terminal_env.deciding.lists.features import list_features
from terminal_env.deciding.quotas.features import route_features
from terminal_env.deciding.workspace import Workspace, best_scored_route

SCORED_FEATURES = FEATURES[:SHARED_FROM] + LIST_FEATURES[:SHARED_FROM]
_FIRST_GUESS = {
    "empty": -1, "source_wait": -1, "sink_wait": -1, "detour": -1, "onward": -0.5, "pressed_lag": -1,
    "empty_drive": -1, "longer_drive": -0.8, "empty_regret": 0.7, "other_drive": 0.4, "takers": -0.3,
    "block_wait": -0.7, "block_delay": -0.4, "gantry": -0.4, "block_trucks": -0.4, "block_conflict": -0.3,
    "early": -0.6, "urgency": 0.7, "gain": 1, "crane_trucks": -0.3, "lag": -1.3, "lag_share": -0.8,
    "vessel_work": -0.6,
}  # fmt: skip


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
def score_routes(view: View, workspace: Workspace, weights: Array) -> int:
    """Fill the workspace's `scores` and `actions` for the legal routes, and return how many there are."""
    if view.setup[0].v1_list_features:
        return _score(workspace, list_features(view, workspace), weights[SHARED_FROM:])
    return _score_first_jobs(view, workspace, weights)


@kernel
def choose(view: View, workspace: Workspace, weights: Array) -> int:
    return workspace.actions[best_scored_route(workspace, score_routes(view, workspace, weights))]


@kernel
def _choose_among_first_jobs(view: View, workspace: Workspace, weights: Array) -> int:
    return workspace.actions[best_scored_route(workspace, _score_first_jobs(view, workspace, weights))]


# A file of format 1 has no weights for the list features.
_WITHOUT_LISTS = Tunable(
    _choose_among_first_jobs, {name: _FIRST_GUESS.get(name, 0.0) for name in FEATURES[:SHARED_FROM]}
)

# Only the ratios within a half matter, so the first weight of each stays at -1.
TUNED = Tunable(
    choose,
    {name: _FIRST_GUESS.get(name, 0.0) for name in SCORED_FEATURES},
    plain=slice(1, SHARED_FROM),
    windows=slice(SHARED_FROM + 1, None),
    format_1=_WITHOUT_LISTS,
)
