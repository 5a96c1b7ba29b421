"""The decision: the network names its best few routes, and the cost of a plan for each corrects its score."""

import numpy as np

from agents.agent import PRICED_NETWORK, Agent
from agents.inference import QUOTA_KIND, compiled_vector, deciding_kind, score_routes
from agents.plan.beam_search import BRANCHES, Beam, plan_cost
from agents.plan.partial_plan import BLOCK_VISIT, EXTENSION, PLANNED_QUAY, PLANNED_TRUCK, PlanInputs, Plans
from agents.plan.settings import FITTED_V1, SETTING_COUNT, SETTINGS, setting_values
from agents.plan.steps import LIST_CURSOR, STEP, list_steps, source_of
from agents.storage import read_agent
from terminal_env.compiler.jit import allocating_kernel, helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import NONE, QUOTAS, Array
from terminal_env.deciding.episodes import Rule
from terminal_env.deciding.lists.features import list_features
from terminal_env.deciding.lists.read_observation import deciding_truck, drive_s
from terminal_env.deciding.lists.records import LEGAL_ROUTE
from terminal_env.deciding.workspace import Workspace, best_scored_route


@helper
def _pick_candidates(workspace: Workspace, count: int, margin: float, routes: Array, handicaps: Array) -> int:
    """List the best routes' actions, and count them. A handicap is a distance behind the best score."""
    top = workspace.scores[best_scored_route(workspace, count)]
    for rank in range(min(count, len(routes))):
        best = best_scored_route(workspace, count)
        routes[rank].action = workspace.actions[best]
        handicaps[rank] = top - workspace.scores[best]
        if rank > 0 and not handicaps[rank] <= margin:
            return rank
        workspace.scores[best] = -np.inf
    return min(count, len(routes))


@helper
def _look_up(known_routes: Array, routes: Array) -> None:
    """Fill in the routes, of which only the actions are known."""
    for known_route in known_routes:
        for route in routes:
            if route.action == known_route.action:
                route.direction, route.depth = known_route.direction, known_route.depth
                route.quay, route.yard = known_route.quay, known_route.yard


@routine
def _measure_drives(view: View, inputs: PlanInputs, steps: Array, unit_s: float) -> None:
    """Fill in the drives. A place's onward drive is a mean over the open jobs, weighted to the near ones."""
    for place in range(len(inputs.onward_s)):
        for goal in range(len(inputs.onward_s)):
            inputs.drive_to_s[goal, place] = drive_s(view, place, goal)
        total_s, weights = 0.0, 1e-30
        for step in steps:
            if step.truck == NONE:
                empty_s = drive_s(view, place, source_of(step))
                weight = 1 / (empty_s + 0.5 * unit_s) ** 2
                total_s += weight * empty_s
                weights += weight
        inputs.onward_s[place] = inputs.settings[0].onward * total_s / weights


@allocating_kernel
def _best_planned(
    view: View, workspace: Workspace, settings_array: Array, routes: Array, handicaps: Array
) -> int:
    """After `list_features`. The action whose handicap and plan together cost least."""
    setup, known = view.setup[0], workspace.known
    settings = settings_array[0]
    summary = workspace.lists.summary[0]
    yard_noise = workspace.list_rows[0].yard_noise
    cranes = len(known.cranes)
    width = int(settings.width)

    cursors = np.empty(setup.quays, LIST_CURSOR)
    steps = np.empty(setup.trucks + known.jobs.size, STEP)
    pricing = workspace.pricing
    steps = steps[: list_steps(view, known, pricing, summary, settings, routes, yard_noise, cursors, steps)]
    inputs = PlanInputs(
        setup=view.setup,
        settings=settings_array,
        cranes=known.cranes,
        drive_to_s=np.empty((cranes, cranes), np.float32),
        onward_s=np.empty(cranes, np.float32),
    )
    _measure_drives(view, inputs, steps, summary.unit_s)
    plans = Plans(
        cost=np.empty(2 * width),
        trucks=np.empty((2 * width, setup.trucks), PLANNED_TRUCK),
        quays=np.empty((2 * width, setup.quays), PLANNED_QUAY),
        last_visit=np.empty((2 * width, cranes), np.int32),
        visits=np.empty(2 + setup.trucks + width * len(steps), BLOCK_VISIT),
    )
    beam = Beam(
        extensions=np.empty(width + 1, EXTENSION),
        ranking=np.arange(width + 1),
        approach=np.empty(cranes, np.float32),
        shortlist=np.empty(BRANCHES, np.int64),
        guesses=np.empty(BRANCHES, np.float32),
    )

    trust = settings.trust * settings.noisy_trust**yard_noise * settings.scarce_trust**summary.scarcity
    own_steps = np.empty(len(steps), STEP)  # each route's search alters its steps
    best = 0
    for rank in range(len(routes)):
        for number in range(len(steps)):
            own_steps[number] = steps[number]
        cost_s = plan_cost(inputs, known, plans, beam, own_steps, deciding_truck(view), routes[rank])
        handicaps[rank] += trust * cost_s / summary.unit_s
        if handicaps[rank] < handicaps[best]:
            best = rank
    return routes[best].action


@allocating_kernel
def choose(view: View, workspace: Workspace, vector: Array) -> int:
    """`vector` holds the settings, and then an agent. On quotas there is no list to plan."""
    settings_array = vector[:SETTING_COUNT].view(SETTINGS)
    agent_vector = vector[SETTING_COUNT:]
    count = score_routes(view, workspace, agent_vector)
    if view.setup[0].work == QUOTAS or count < 2:
        return workspace.actions[best_scored_route(workspace, count)]
    settings = settings_array[0]
    routes = np.empty(int(settings.candidates), LEGAL_ROUTE)
    handicaps = np.empty(len(routes))
    routes = routes[: _pick_candidates(workspace, count, settings.margin, routes, handicaps)]
    if len(routes) == 1:
        return routes[0].action
    if deciding_kind(view, agent_vector) == QUOTA_KIND:  # its features did not fill in the present
        list_features(view, workspace)
    _look_up(workspace.known.routes[:count], routes)
    return _best_planned(view, workspace, settings_array, routes, handicaps)


def plan_rule(agent: Agent | None = None, **settings: float) -> Rule:
    """Guided by an agent, by default the shipped one. `settings` replace those of settings.py."""
    guide = read_agent("agent") if agent is None else agent
    if guide.networks[-1].kind != PRICED_NETWORK:  # its features leave the cranes without prices
        settings = FITTED_V1 | settings
    return Rule(choose, np.concatenate([setting_values(**settings), compiled_vector(guide)]), detailed=True)
