"""`matching` with a cost for changing quay cranes: how terminals dispatch that keep a truck at its crane.

The observation does not show for which crane an idle truck last worked. So this is no `Rule`: it plays whole
episodes, and remembers its own orders in each.
"""

import numpy as np

from baselines.online.assignment import assign
from baselines.online.matching import assignment_costs
from baselines.online.pairing import first_rows_action
from baselines.online.registry import RULES
from terminal_env.compiler.jit import allocating_kernel, kernel
from terminal_env.core.observation import View
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.core.routes import split_route
from terminal_env.core.simulator import reset, step
from terminal_env.core.steps import is_over
from terminal_env.deciding.episodes import EpisodeRunner, look
from terminal_env.deciding.workspace import Workspace
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import Schedule, schedule_from_log

BASE_RULE = "matching"


@allocating_kernel
def _choose(view: View, workspace: Workspace, vector: Array, last_quays: Array, change_cost: float) -> int:
    costs, truck_numbers, offers = assignment_costs(view, workspace, vector)
    for row in range(len(truck_numbers)):
        last_quay = last_quays[truck_numbers[row]]
        for column in range(len(offers)):
            if last_quay != NONE and offers[column].quay != last_quay:
                costs[row, column] += change_cost
    return first_rows_action(assign(costs), offers)


@kernel
def _play(
    sim: Sim,
    view: View,
    workspace: Workspace,
    vector: Array,
    last_quays: Array,
    change_cost: float,
    key: np.uint64,
) -> None:
    reset(sim, key)
    while not is_over(sim.clock[0]):
        look(sim, view, True)
        action = _choose(view, workspace, vector, last_quays, change_cost)
        _, quay, _ = split_route(view.setup[0], action)
        last_quays[sim.clock[0].truck] = quay
        step(sim, action)


def staying_schedule(instance: Instance, change_cost: float) -> Schedule:
    """One whole episode. The cost counts in mean quay moves, and at 0 this is `matching` itself."""
    runner = EpisodeRunner(instance.model, logged=True)
    last_quays = np.full(instance.trucks, NONE, np.int64)
    weights = RULES[BASE_RULE].weights
    _play(runner.sim, runner.view, runner.workspace, weights, last_quays, float(change_cost), instance.key)
    return schedule_from_log(instance, runner.sim.log)
