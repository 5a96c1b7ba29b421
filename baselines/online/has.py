"""HA-S, the heuristic of Zhang, Rong and Liu (section 4, the task assignment sub-procedure).

A truck at the quay prefers an inbound job, and one in the yard an outbound job. We read the last case of the
paper's step 3.1 as the import cranes, which it misprints.
"""

import numpy as np

from terminal_env.compiler.jit import helper, kernel
from terminal_env.core.observation import View, deciding_place, keep_first_jobs
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, Array
from terminal_env.core.routes import route_number, swap_if_outbound
from terminal_env.deciding.episodes import Rule
from terminal_env.deciding.workspace import Workspace


@helper
def _rank(view: View, direction: int, crane: int) -> float:
    """Step 3.2 as one number: the lowest inventory, then the highest quota, then the lowest number."""
    place = np.uint64(crane)
    return 1e4 * view.crane_inventory[place] - view.crane_quota[direction, place] + 1e-10 * crane


@helper
def _action(view: View, direction: int, source: int, sink: int) -> int:
    quay, yard = swap_if_outbound(direction, source, sink)
    return route_number(view.setup[0], direction, quay, yard)


@helper
def _best_route(view: View, direction: int, quays: tuple[int, int]) -> int:
    """Steps 2 and 3: the source, then the sink, among a range of quay cranes. NONE if no route is legal."""
    yards = view.setup[0].quays, len(view.crane_inventory)
    sources, sinks = (quays, yards) if direction == INBOUND else (yards, quays)
    tried = -np.inf
    while True:  # with work lists, the best source may have no legal route
        source, least = NONE, np.inf
        for crane in range(*sources):
            rank = _rank(view, direction, crane)
            if (view.crane_quota[direction, crane] > 0) & (tried < rank) & (rank < least):
                source, least = crane, rank
        if source == NONE:
            return NONE
        tried = least
        best, least = NONE, np.inf
        for crane in range(*sinks):
            action = _action(view, direction, source, crane)
            rank = _rank(view, direction, crane)
            if (view.legal[np.uint64(action)] != 0) & (rank < least):
                best, least = action, rank
        if best != NONE:
            return best


@helper
def preferred_direction(view: View) -> int:
    """Step 1: the direction whose source is on the truck's own side."""
    return INBOUND if deciding_place(view) < view.setup[0].quays else OUTBOUND


@helper
def route_preferring(view: View, direction: int, quays: tuple[int, int]) -> int:
    keep_first_jobs(view)
    for each in (direction, 1 - direction):
        action = _best_route(view, each, quays)
        if action != NONE:
            break
    return action


@kernel
def choose(view: View, workspace: Workspace, weights: Array) -> int:
    return route_preferring(view, preferred_direction(view), (0, view.setup[0].quays))


HAS = Rule(choose)
