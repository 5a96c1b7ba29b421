"""HA-S, the heuristic of Zhang, Rong and Liu (section 4, the task assignment sub-procedure)."""

from terminal_env.core.episodes import Rule
from terminal_env.core.features import Desk
from terminal_env.core.jit import helper, kernel
from terminal_env.core.observation import View, deciding_place
from terminal_env.core.routes import route_number, swap_if_outbound
from terminal_env.core.state import INBOUND, NONE, OUTBOUND, Array


@helper
def _better(view: View, direction: int, crane: int, best: int) -> bool:
    """Step 3.2: the lowest inventory, then the highest quota."""
    if best == NONE or view.crane_inventory[crane] < view.crane_inventory[best]:
        return True
    tied = view.crane_inventory[crane] == view.crane_inventory[best]
    return tied and view.crane_quota[direction, crane] > view.crane_quota[direction, best]


@helper
def _action(view: View, direction: int, source: int, sink: int) -> int:
    quay, yard = swap_if_outbound(direction, source, sink)
    return route_number(view.setup[0], direction, quay, yard)


@helper
def best_route(view: View, direction: int, quays: tuple[int, int]) -> int:
    """Steps 2 and 3: the source, then the sink, among a range of quay cranes. NONE if no route is legal."""
    yards = view.setup[0].quays, len(view.crane_inventory)
    sources, sinks = (quays, yards) if direction == INBOUND else (yards, quays)
    source = sink = NONE
    for crane in range(*sources):
        if view.crane_quota[direction, crane] > 0 and _better(view, direction, crane, source):
            for other in range(*sinks):
                if view.legal[_action(view, direction, crane, other)]:
                    source = crane
                    break
    if source == NONE:
        return NONE
    for crane in range(*sinks):
        if view.legal[_action(view, direction, source, crane)] and _better(view, direction, crane, sink):
            sink = crane
    return _action(view, direction, source, sink)


@helper
def preferred_direction(view: View) -> int:
    """Step 1: the direction whose source is on the truck's own side."""
    return INBOUND if deciding_place(view) < view.setup[0].quays else OUTBOUND


@kernel
def route_preferring(view: View, direction: int, quays: tuple[int, int]) -> int:
    action = best_route(view, direction, quays)
    return action if action != NONE else best_route(view, 1 - direction, quays)


@kernel
def choose(view: View, desk: Desk, weights: Array) -> int:
    return route_preferring(view, preferred_direction(view), (0, view.setup[0].quays))


HAS = Rule(choose)
