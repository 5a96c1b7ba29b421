"""The simple rules that stand beside HA-S."""

from baselines.online.has import preferred_direction, route_preferring
from terminal_env.compiler.jit import kernel
from terminal_env.core.distributions import POLICY, uniform
from terminal_env.core.observation import View, keep_first_jobs
from terminal_env.core.observation_layout import whole
from terminal_env.core.records import INBOUND, NONE, Array
from terminal_env.core.routes import split_route, swap_if_outbound
from terminal_env.deciding.episodes import Rule
from terminal_env.deciding.workspace import Workspace


@kernel
def _random(view: View, workspace: Workspace, weights: Array) -> int:
    chance = workspace.chance[0]
    count = 0
    for action in range(len(view.legal)):
        if view.legal[action]:
            workspace.actions[count] = action
            count += 1
    chance.drawn += 1
    return workspace.actions[int(uniform(chance.key, POLICY, chance.drawn) * count)]


@kernel
def _nearest(view: View, workspace: Workspace, weights: Array) -> int:
    """The nearest source, then the sink nearest to it. Ties go to the lower inventory."""
    keep_first_jobs(view)
    best, least = NONE, (2.0, 2.0, 2.0, 2.0)
    for action in range(len(view.legal)):
        if view.legal[action]:
            source, sink = swap_if_outbound(*split_route(view.setup[0], action))
            cost = (
                1.0 * view.deciding_travel[source],
                1.0 * view.crane_inventory[source],
                1.0 * view.travel_time[source, sink],
                1.0 * view.crane_inventory[sink],
            )
            if cost < least:
                best, least = action, cost
    return best


@kernel
def _dedicated(view: View, workspace: Workspace, weights: Array) -> int:
    """HA-S at the quay crane where the truck started, and anywhere once that one has no work."""
    setup = view.setup[0]
    direction = preferred_direction(view)
    own = whole(view.deciding_truck[0], setup.trucks) % setup.quays
    action = route_preferring(view, direction, (own, own + 1))
    return action if action != NONE else route_preferring(view, direction, (0, setup.quays))


@kernel
def _single_cycle(view: View, workspace: Workspace, weights: Array) -> int:
    """HA-S's choice of cranes, but no outbound job while an inbound one is legal."""
    return route_preferring(view, INBOUND, (0, view.setup[0].quays))


RANDOM = Rule(_random)
NEAREST = Rule(_nearest, detailed=True)
DEDICATED = Rule(_dedicated)
SINGLE_CYCLE = Rule(_single_cycle)
