"""The parts of a step's reward, in seconds. docs/environment.md defines them.

Each part is the growth of a total. An episode's first step also counts the time before the first decision,
and its last step runs to the end, so that the steps add up to the schedule's own totals.
"""

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.idling import idle_so_far_s
from terminal_env.core.records import AWAITED, SOURCE, TO_SOURCE, Array, Sim
from terminal_env.core.simulator import step
from terminal_env.core.steps import steps_taken
from terminal_env.deciding.lists.prices import write_sharp_prices
from terminal_env.deciding.workspace import Workspace
from terminal_env.scenario.facts import facts_of
from terminal_env.scenario.keys import Scenario

REWARD_PARTS = ("elapsed_s", "truck_lost_s", "empty_s", "quay_idle_s", "quay_delay_s")
PART_COUNT = len(REWARD_PARTS)
ELAPSED, TRUCK_LOST, EMPTY, QUAY_IDLE, QUAY_DELAY = range(PART_COUNT)

_ROUNDING_S = 1e-8  # a smaller difference of two totals is none


def suits_sharp_prices(scenario: Scenario) -> bool:
    """The usual prices allow for stops, and so are too flat on lists where there are none."""
    return facts_of(scenario).has_lists and not scenario.stoppages and not scenario.breakdowns


@helper
def copy_prices(workspace: Workspace, prices: Array, sharp: bool) -> None:
    """Keep each quay crane's price, or its sharp price, from a workspace whose prices are up to date."""
    if sharp:
        write_sharp_prices(workspace.pricing, prices)
        return
    for quay in range(len(prices)):
        prices[quay] = workspace.pricing.cranes[quay].price


@helper
def _empty_so_far_s(sim: Sim) -> float:
    """A drive counts with its mean when it is chosen, and with its real time once it has ended."""
    empty_s = sim.totals[0].travel_s[SOURCE]
    for truck in sim.trucks:
        driving_empty = (truck.phase == TO_SOURCE) | (truck.phase == AWAITED)
        empty_s += driving_empty * (truck.due_s - truck.departed_s)
    return empty_s


@routine
def _add_totals(sim: Sim, prices: Array, sign: float, parts: Array) -> None:
    idle_s = delay_s = 0.0
    for quay in range(len(prices)):
        crane_idle_s, stopped_s = idle_so_far_s(sim, quay)
        idle_s += crane_idle_s
        delay_s += prices[quay] * (crane_idle_s - stopped_s)  # no truck can save a stop
    parts[ELAPSED] += sign * sim.clock[0].now_s
    parts[EMPTY] += sign * _empty_so_far_s(sim)
    parts[QUAY_IDLE] += sign * idle_s
    parts[QUAY_DELAY] += sign * delay_s


@helper
def open_parts(sim: Sim, prices: Array, parts: Array) -> None:
    """Call it before a step. `prices` has each quay crane's price at this decision."""
    for part in range(PART_COUNT):
        parts[part] = 0.0
    if steps_taken(sim) == 0:
        parts[TRUCK_LOST] = sim.clock[0].lost_s
    else:
        _add_totals(sim, prices, -1.0, parts)


@helper
def close_parts(sim: Sim, prices: Array, parts: Array) -> None:
    """Call it after the step, with the same prices. `parts` then holds the step's parts."""
    _add_totals(sim, prices, 1.0, parts)
    parts[TRUCK_LOST] += sim.clock[0].lost_s
    for part in range(PART_COUNT):
        if abs(parts[part]) < _ROUNDING_S:
            parts[part] = 0.0


@helper
def step_with_parts(sim: Sim, action: int, prices: Array, parts: Array) -> float:
    """The simulator's `step`, which also fills `parts`. `prices` is from `copy_prices`, at this decision."""
    open_parts(sim, prices, parts)
    lost_s = step(sim, action)
    close_parts(sim, prices, parts)
    return lost_s
