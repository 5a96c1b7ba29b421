"""Pins of the terminal's states and of the dispatcher's orders."""

import dataclasses
import json

import agents
import baselines
from pinning.digests import digest
from pinning.terminals import make, scenario_of

_OPTION_FIGURES = (
    *("action", "empty_s", "loaded_s", "yard_wait_s", "quay_wait_s", "needed_in_s", "late_s", "gantry_s"),
    *("skips", "quay_jobs", "quay_trucks", "yard_trucks"),
)


def states(terminal, count=5):
    """At even steps through an episode of HA-S."""
    env = make(terminal)
    policy, (observation, _), ended = baselines.make_policy("has", env), env.reset(seed=2), False
    steps = {"berth": 500, "day-6": 600, "port": 3000, "two cranes": 25}.get(terminal, 40)
    every, found, step = steps // count, [], 0
    while not ended and len(found) < count:
        step += 1
        if step % every == 0:
            found.append(env.unwrapped.state())
        observation, _, ended, _, _ = env.step(policy.predict(observation)[0])
    return found


def states_file(terminal):
    return f"{terminal.replace(' ', '-')}.jsonl"


def options(release, terminal):
    listed = [option for state in states(terminal) for option in state.options]
    return {figure: digest([getattr(option, figure) for option in listed]) for figure in _OPTION_FIGURES}


def _brief(order):
    return [order.truck, order.job, order.action, [other["action"] for other in order.reasons["runners_up"]]]


def orders(release, terminal, policies):
    """For the release's stored states where it has some. One order is kept whole, with its reasons."""
    scenario, file = make(terminal).unwrapped.scenario, release.stored / states_file(terminal)
    given = file.read_text().splitlines() if file.exists() else states(terminal)
    found = {}
    for policy in policies:
        dispatcher = agents.Dispatcher(scenario, release.present_name(policy))
        found[policy] = [_brief(dispatcher.decide(state)) for state in given]
    found["whole"] = dataclasses.asdict(agents.Dispatcher(scenario, "has").decide(given[1]))
    return found


def orders_for_all(release, policies):
    """For a state as another system writes it: with several idle trucks, a pool and a stray field."""
    trucks = [
        {"name": "t1", "crane": "A"},
        {"name": "t2", "crane": "Q2", "quay_cranes": ["Q2", "Q3"]},
        {"name": "t3", "job": "j0", "phase": "to_source", "arrival_s": 2050},
        {"name": "t4", "crane": "C", "driver": "unknown"},
        {"name": "t5", "crane": "Q1"},
        {"name": "t6", "crane": "B", "phase": "parked"},
    ]
    jobs = [
        {
            "name": f"j{number}",
            "direction": "inbound" if number % 4 < 2 else "outbound",
            "quay_crane": f"Q{1 + number % 3}",
            "yard_crane": "ABC"[number // 2 % 3],
            "vessel": "Cy",
            "bay": 1 + number,
        }
        for number in range(14)
    ]
    state = json.dumps({"id": 17, "now_s": 2000, "trucks": trucks, "jobs": jobs})
    scenario, found = scenario_of("given vessels"), {}
    for policy in policies:
        dispatcher = agents.Dispatcher(scenario, release.present_name(policy), runners_up=1, lenient=True)
        found[policy] = [[order.id, *_brief(order)] for order in dispatcher.decide_all(state)]
    return found
