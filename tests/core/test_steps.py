import numpy as np
from hypothesis import given
from support import instance_of, scenarios, seeds

from terminal_env import action_to_route, route_to_action
from terminal_env.core.simulator import reset, step
from terminal_env.core.steps import is_over, route_shape, steps_left
from terminal_env.schedules.schedule import schedule_from_log


@given(scenarios(real=True), seeds)
def test_the_stated_facts_are_the_simulators(scenario, seed):
    instance = instance_of(scenario, seed)
    model, stream = instance.model, np.random.default_rng(seed)
    sim, actions = model.new_sim(logged=True), []
    reset(sim, instance.key)
    while not is_over(sim.clock[0]):
        assert steps_left(sim) == model.step_count - len(actions) > 0
        actions.append(int(stream.choice(np.flatnonzero(sim.legal))))
        step(sim, actions[-1])
    assert len(actions) == model.step_count

    rows, quays = schedule_from_log(instance, sim.log).rows, instance.quay_cranes
    routes = np.unravel_index(actions, route_shape(quays, len(model.cranes) - quays))
    assert np.array_equal(routes, [rows["direction"], rows["quay_crane"], rows["yard_crane"] - quays])
    named = action_to_route(scenario, actions[0])
    assert named.yard_crane == instance.crane_names[rows["yard_crane"][0]]
    assert route_to_action(scenario, *named) == actions[0]
