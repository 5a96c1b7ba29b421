"""`tuned`: a linear score over the route features, with weights fitted by `terminal-env tune`."""

import json
from pathlib import Path

import numpy as np

from terminal_env.compiler.jit import kernel, routine
from terminal_env.compiler.simd import dot
from terminal_env.core.observation import View, keep_first_jobs
from terminal_env.core.state import Array
from terminal_env.deciding.columns import FEATURES, LIST_FEATURES, SHARED_FROM
from terminal_env.deciding.episodes import Rule
from terminal_env.deciding.features import route_features
from terminal_env.deciding.list_features import list_features
from terminal_env.deciding.workspace import Workspace, best_scored_route

SCORED_FEATURES = FEATURES[:SHARED_FROM] + LIST_FEATURES[:SHARED_FROM]


@routine
def score_routes(view: View, workspace: Workspace, weights: Array) -> int:
    """Without weights for the list features, as in release 0.1, it takes each list's first job."""
    if view.setup[0].windows and len(weights) > SHARED_FROM:
        count, weights = list_features(view, workspace), weights[SHARED_FROM:]
    else:
        keep_first_jobs(view)
        count = route_features(view, workspace)
    for route in range(count):
        workspace.scores[route] = dot(workspace.features[route], weights, SHARED_FROM)
    return count


@kernel
def choose(view: View, workspace: Workspace, weights: Array) -> int:
    return workspace.actions[best_scored_route(workspace, score_routes(view, workspace, weights))]


def linear_rule(weights: Array) -> Rule:
    return Rule(choose, weights.astype(np.float32), detailed=True)


def tuned_rule(name: str = "tuned") -> Rule:
    weights = json.loads(Path(__file__).with_name(f"{name}.json").read_text(encoding="utf-8"))["weights"]
    return linear_rule(np.array([weights[feature] for feature in SCORED_FEATURES[: len(weights)]]))
