"""`ranked`: row 0 of `YardTruckDispatchTables-v0`, whose rows a fitted score sorts. It learns nothing."""

from terminal_env.compiler.jit import helper, kernel
from terminal_env.core.observation import View
from terminal_env.core.records import NONE, Array
from terminal_env.core.routes import split_route
from terminal_env.deciding.episodes import Rule
from terminal_env.deciding.options import describe_options
from terminal_env.deciding.workspace import Workspace, best_scored_route
from terminal_env.tables.ranking import RANKING, score_routes
from terminal_env.tables.settings import DEFAULTS

_ROWS = DEFAULTS[0]["options"]


@helper
def _best_first_route(view: View, workspace: Workspace, count: int) -> tuple[int, int]:
    """The best of the routes that take a list's first job, and how many quay cranes have such a route."""
    best, quays_with_one, scores = NONE, 0, workspace.scores
    for quay in range(view.setup[0].quays):
        has_one = False
        for route in range(count):
            _, own_quay, _ = split_route(view.setup[0], workspace.actions[route])
            skips = view.setup[0].chained_lists and workspace.known.routes[route].depth > 0
            if own_quay == quay and not skips:
                has_one = True
                if best == NONE or scores[route] > scores[best]:
                    best = route
        quays_with_one += has_one
    return best, quays_with_one


@kernel
def choose(view: View, workspace: Workspace, weights: Array) -> int:
    """Where there are too few rows, each quay crane's first job is sure of one, and wins a tie."""
    count = describe_options(view, workspace)
    score_routes(view, workspace, count, weights)
    best = best_scored_route(workspace, count)
    if count > _ROWS:
        first, reserved_rows = _best_first_route(view, workspace, count)
        if first != NONE and (reserved_rows >= _ROWS or workspace.scores[first] == workspace.scores[best]):
            best = first
    return workspace.actions[best]


RANKED = Rule(choose, RANKING, detailed=True)
