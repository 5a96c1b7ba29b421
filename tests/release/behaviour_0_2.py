"""What a user of release 0.2.0 can observe, through public names alone.

With commit 66731a8 on the path, `python tests/release/record_0_2.py` wrote these values to expected_0_2.json.
They must hold in every later release: never write them again.
"""

import dataclasses
import hashlib
import json
from importlib import import_module

import gymnasium as gym
import numpy as np
import typer
from behaviour import ENV_ID, HERE, _digest, _parameters, signatures
from released_names import present_name

import agents
import baselines
import terminal_env
from terminal_env import Crane, Job, Vessel
from train.cli import app

STORED = HERE / "recorded/0.2.0/stored"
EXPECTED = HERE / "recorded/0.2.0/expected.json"
MULTI_ID = "terminal_env:YardTruckDispatchMulti-v0"
RULES = ("has", "random", "nearest", "dedicated", "single-cycle", "tuned-v0")
FITTED_RULES = ("tuned", "pooled", "inventory", "matching")
AGENTS = ("agent-v0", "agent", "plan")
STORED_POLICIES = (
    "agent-quotas",
    "agent-any-route",
    "agent-lists",
    *(f"{name}.json" for name in FITTED_RULES),
)
PRESETS = (
    "default",
    *(f"paper-{number}" for number in range(1, 28)),
    *(f"lean-{number}" for number in range(24, 28)),
    *("uneven", "disrupted", "work-list", "berth", "berth-lean", "port"),
)
OPTION_FIGURES = (
    *("action", "empty_s", "loaded_s", "yard_wait_s", "quay_wait_s", "needed_in_s", "late_s", "gantry_s"),
    *("skips", "quay_jobs", "quay_trucks", "yard_trucks"),
)
METHODS = {
    "terminal_env.YardTruckDispatchEnv": ("state", "render", "close"),
    "terminal_env.multi.MultiScenarioEnv": ("__init__", "reset", "step", "action_masks", "state"),
    "terminal_env.CandidateRoutes": ("reset", "step", "action_masks"),
    "terminal_env.TerminalState": ("to_json", "from_json", "json_schema", "truck", "crane", "job", "vessel"),
    "terminal_env.sb3.YardTruckDispatchVecEnv": ("reset", "action_masks"),
    "agents.Dispatcher": ("decide",),
}


def _vessel_job(number):
    """Q1 serves all three vessels in turn, and shares the second with Q2 and the third with Q3."""
    crane, place = divmod(number, 14)
    vessel = [("Ada", "Bea", "Cy")[place // 5], "Bea", "Cy"][crane]
    inbound = (place // 3 + crane) % 2 == 0
    block = "ABC"[number // 2 % 3]
    return Job(
        f"b{number}",
        "inbound" if inbound else "outbound",
        f"Q{crane + 1}",
        ("A", "C") if inbound and number % 4 == 0 else block,
        vessel=vessel,
        bay=1 + number * 7 % 20,
        boxes=2 if number % 9 == 4 else 1,
    )


SCENARIOS = {
    "berth": {"scenario": "berth"},
    "port": {"scenario": "port"},
    "short berth": {"scenario": "berth-lean", "inbound": 24, "outbound": 24, "trucks": 8},
    "quotas": {"scenario": "paper-3"},
    "disrupted": {"scenario": "disrupted"},
    "work-list": {"scenario": "work-list"},
    "twins alone": {"scenario": "work-list", "inbound": 30, "outbound": 30, "twin_share": 0.3},
    "given vessels": {
        "cranes": [
            *(Crane(f"Q{number + 1}", "quay", 200 * number, 0) for number in range(3)),
            *(Crane(name, "yard", 250 * number, 200 + 60 * number) for number, name in enumerate("ABC")),
        ],
        "vessels": [Vessel("Ada"), Vessel("Bea", 400), Vessel("Cy", 1900)],
        "jobs": [_vessel_job(number) for number in range(42)],
        "trucks": 6,
        "objective": "vessel_time",
        "dispatch_window": 3,
        "max_ahead": 6,
        "quay_window": 2,
        "travel_noise": 0.1,
        "blocks": {"bays": 20, "rehandles": 0.2, "gate_per_hour": 6},
        "stoppages": [
            {"cranes": "Q1", "start_s": [300, 1500], "duration_s": 250},
            {"cranes": "B", "start_s": [900], "duration_s": 400},
        ],
    },
}
STORED_STATES = ("given vessels", "quotas")


def make(name, **arguments):
    return gym.make(ENV_ID, **SCENARIOS[name], **arguments)


def all_signatures():
    found = signatures()
    for path, methods in METHODS.items():
        module, _, name = path.rpartition(".")
        owner = getattr(import_module(module), name)
        found |= {f"{path}.{method}": _parameters(getattr(owner, method)) for method in methods}
    return found


def flags():
    """By command, and by subcommand of `suite`."""
    commands = dict(typer.main.get_command(app).commands)
    commands |= {f"suite {name}": command for name, command in commands["suite"].commands.items()}
    return {
        name: [flag for each in command.params for flag in each.opts if flag.startswith("-")]
        for name, command in commands.items()
    }


def _checksum(data):
    """Of plain data, to a precision that a processor's last bit does not reach."""
    rounded = json.loads(json.dumps(data), parse_float=lambda text: round(float(text), 4))
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:12]


def _scenario_checksum(scenario):
    return _checksum(scenario.model_dump(mode="json", exclude_defaults=True))


def presets():
    return {name: _scenario_checksum(terminal_env.load_scenario(name)) for name in PRESETS}


def mix_draws():
    env, checksums = gym.make(MULTI_ID, scenarios="mix"), []
    for seed in range(40):
        env.reset(seed=seed)
        checksums.append(_scenario_checksum(env.unwrapped.current_scenario))
    return checksums


def suite():
    entries = baselines.load_suite("standard")
    return {name: [each.seed, each.jobs, each.has_s, each.checksum] for name, each in entries.items()}


def _random_steps(env, seed, most=None):
    """Digests of what random actions meet, every tenth of them perhaps masked, and the last info."""
    stream, steps = np.random.default_rng(seed), []
    (observation, info), ended = env.reset(seed=seed), False
    while not ended and len(steps) != most:
        mask = info["action_mask"]
        parts = observation if isinstance(observation, dict) else {"observation": observation}
        # Summed over each step at once, since all the features of `port` would fill a gigabyte.
        step = {key: _step_sums(value) for key, value in {**parts, "mask": mask}.items()}
        action = stream.choice(np.flatnonzero(mask | (stream.random() < 0.1)))
        observation, step["reward"], ended, _, info = env.step(action)
        steps.append(step)
    digests = {key: _digest([step[key] for step in steps]) for key in steps[0]}
    return digests, {key: np.asarray(value).tolist() for key, value in info.items() if key != "action_mask"}


def _step_sums(values):
    values = np.asarray(values, float).ravel()
    return [values.size, values.sum(), values @ (np.arange(values.size) * 0.618 % 1)]


def episode(name):
    env = make(name, route_features="extended")
    steps, info = _random_steps(env, seed=3)
    rows = env.unwrapped.schedule().rows
    return {
        "steps": steps,
        "info": info,
        "schedule": {column: _digest(rows[column]) for column in rows.dtype.names},
    }


def _waiting_reward(before, option, after):
    return before.now_s - after.now_s - option.quay_wait_s


VARIANTS = {
    "plain features on lists": lambda: make("short berth", route_features=True),
    "sparse reward": lambda: make("given vessels", reward="makespan"),
    "candidates": lambda: terminal_env.CandidateRoutes(make("short berth", route_features="extended"), 5),
    "state reward": lambda: terminal_env.StateReward(make("given vessels"), _waiting_reward),
    "flat": lambda: terminal_env.FlatObservationWithMask(make("given vessels"), single_array=True),
    "HA-S as reference": lambda: baselines.HASReference(make("short berth"), relative_reward=True),
    "multi": lambda: gym.make(MULTI_ID),
    "multi, extended": lambda: gym.make(MULTI_ID, route_features="extended", candidates=6),
    "multi, of groups": lambda: gym.make(MULTI_ID, scenarios=["realistic", "paper-2", "berth"]),
}


def variant(name):
    env = VARIANTS[name]()
    return [_random_steps(env, seed, most=100) for seed in range(4)]


def batch():
    """Past the end of an episode, so that the automatic reset is in it."""
    envs = gym.make_vec(ENV_ID, 3, route_features="extended", **SCENARIOS["given vessels"])
    infos, steps = envs.reset(seed=7)[1], []
    for _ in range(60):
        observation, reward, ended, _, infos = envs.step(infos["action_mask"].argmax(axis=1))
        steps.append({**observation, "reward": reward, "ended": ended})
    return {key: _digest([step[key] for step in steps]) for key in steps[0]}


def redrawn_future():
    env = make("given vessels").unwrapped
    env.reset(seed=5)
    for _ in range(15):
        env.step(env.action_masks().argmax())
    env.restore(env.snapshot(), redraw_seed=9)
    return [env.step(env.action_masks().argmax())[1] for _ in range(27)]


def _choices(policy, env):
    (observation, _), ended, actions = env.reset(seed=1), False, []
    while not ended:
        actions.append(int(policy.predict(observation)[0]))
        observation, _, ended, _, _ = env.step(actions[-1])
    return [_checksum(actions), env.unwrapped.schedule().objective_s]


def choices(name):
    """For each policy, a checksum of its actions, and the objective that they reach."""
    env = make(name)
    policies = {rule: baselines.make_policy(present_name(rule), env) for rule in RULES + FITTED_RULES}
    policies |= {agent: agents.load_agent(present_name(agent), env) for agent in AGENTS}
    if name == "port":  # where each takes a second
        policies = {key: policies[key] for key in ("has", "tuned", "matching", "agent")}
    if name in STORED_STATES:
        policies["rollout"] = baselines.make_policy("rollout", env, base=present_name("tuned"), budget=200)
    return {key: _choices(policy, env) for key, policy in policies.items()}


def stored_choices(name):
    env, policies = make(name), {}
    for each in STORED_POLICIES:
        load = baselines.make_policy if each.endswith(".json") else agents.load_agent
        policies[each] = load(STORED / each, env)
    return {key: _choices(policy, env) for key, policy in policies.items()}


def comparison():
    env = make("short berth")
    policy = agents.load_agent(present_name("agent"), env)
    return baselines.compare(policy, env, episodes=3, seed=4, against=present_name("matching"))


def states(name, count=5):
    """At even steps through an episode of HA-S."""
    env = make(name)
    policy, (observation, _), ended = baselines.make_policy("has", env), env.reset(seed=2), False
    every, found, step = {"berth": 500, "port": 3000}.get(name, 40) // count, [], 0
    while not ended and len(found) < count:
        step += 1
        if step % every == 0:
            found.append(env.unwrapped.state())
        observation, _, ended, _, _ = env.step(policy.predict(observation)[0])
    return found


def options(name):
    listed = [option for state in states(name) for option in state.options]
    return {figure: _digest([getattr(option, figure) for option in listed]) for figure in OPTION_FIGURES}


def stored_states(name):
    return (STORED / f"{name.replace(' ', '-')}.jsonl").read_text().splitlines()


def orders(name):
    """For the stored states where there are some. One order is kept whole, with its reasons."""
    scenario = make(name).unwrapped.scenario
    given = stored_states(name) if name in STORED_STATES else states(name)
    found = {}
    for policy in RULES + FITTED_RULES + AGENTS:
        dispatcher = agents.Dispatcher(scenario, present_name(policy))
        answers = [dispatcher.decide(state) for state in given]
        found[policy] = [
            [each.truck, each.job, each.action, [other["action"] for other in each.reasons["runners_up"]]]
            for each in answers
        ]
    found["whole"] = dataclasses.asdict(agents.Dispatcher(scenario, "has").decide(given[1]))
    return found


def model_results():
    from sb3_contrib import MaskablePPO

    extended = make("short berth", route_features="extended")
    played = {
        "extended.zip": extended,
        "candidates.zip": terminal_env.CandidateRoutes(make("short berth", route_features="extended"), 4),
    }
    found = {}
    for file, env in played.items():
        model = MaskablePPO.load(STORED / file)
        order = agents.Dispatcher(env.unwrapped.scenario, model).decide(states("short berth")[2])
        found[file] = [baselines.compare(model, env, episodes=2)["objective_s"], order.action]
    return found


# Each entry of expected_0_2.json: the function that measures it, and its argument if it takes one.
PINS = {
    "keys": (lambda: terminal_env.Scenario().model_dump(mode="json"),),
    "extended features": (lambda: terminal_env.EXTENDED_ROUTE_FEATURES,),
    "presets": (presets,),
    "draws of the mix": (mix_draws,),
    "suite": (suite,),
    **{f"episode of {name}": (episode, name) for name in SCENARIOS},
    **{f"steps with {name}": (variant, name) for name in VARIANTS},
    "batch": (batch,),
    "redrawn future": (redrawn_future,),
    **{f"choices on {name}": (choices, name) for name in SCENARIOS},
    **{f"stored policies on {name}": (stored_choices, name) for name in ("short berth", *STORED_STATES)},
    "comparison": (comparison,),
    **{f"options on {name}": (options, name) for name in ("berth", "port", "work-list")},
    **{f"orders on {name}": (orders, name) for name in ("berth", "work-list", *STORED_STATES)},
    "stored models": (model_results,),
}


def measure(pin):
    """As plain data, just as JSON gives it back."""
    function, *arguments = PINS[pin]
    return json.loads(json.dumps(function(*arguments)))
