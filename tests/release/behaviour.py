"""What a user of release 0.1.0 can observe, through public names alone.

With commit 6604557 on the path, `python tests/release/behaviour.py` wrote expected.json and stored/.
They must hold in every later release: never write them again.
"""

import inspect
import json
import os
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import numpy as np
import typer

import agents
import baselines
import terminal_env
from terminal_env import Crane, Job
from train.cli import app, main

HERE = Path(__file__).parent
ENV_ID = "terminal_env:YardTruckDispatch-v0"
RULES = ("has", "random", "nearest", "dedicated", "single-cycle", "tuned")
MEMBERS = {
    "terminal_env.env.YardTruckDispatchEnv": (
        "reset",
        "step",
        "action_masks",
        "schedule",
        "snapshot",
        "restore",
    ),
    "terminal_env.vector.YardTruckDispatchVectorEnv": ("__init__", "reset", "step", "action_masks"),
    "terminal_env.Schedule": ("metrics", "to_csv"),
}

_OWN = {
    "cranes": [
        Crane("A", "yard", 0, 200),
        Crane("Q1", "quay", 0, 0),
        Crane("B", "yard", 300, 250),
        Crane("Q2", "quay", 200, 0),
    ],
    "jobs": [
        Job(
            f"b{n}",
            "outbound" if n % 3 else "inbound",
            f"Q{1 + n % 2}",
            "AB"[n // 2 % 2] if n % 3 else (),
            n % 4 * 40 or None,
        )
        for n in range(30)
    ],
    "trucks": 4,
    "stoppages": [{"cranes": "Q1", "start_s": [300, 1500], "duration_s": 200}],
}
SCENARIOS = {
    **{
        name: {"scenario": name}
        for name in ("default", "paper-1", "paper-11", "uneven", "disrupted", "work-list")
    },
    "lean": {"scenario": "lean-24", "inbound": 90, "outbound": 60},
    "instant": {"scenario": "disrupted", "handover": "instant"},
    "instant lists": {"scenario": "work-list", "handover": "instant", "travel_noise": 0.3},
    "arrival order": {"scenario": "work-list", "quay_order": "arrival", "uneven": 0.4},
    "own terminal": _OWN,
    "sparse reward": {"scenario": "paper-2", "reward": "makespan"},
}


def _parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {}
    for module in map(import_module, ("terminal_env", "terminal_env.sb3", "baselines", "agents")):
        for name in module.__all__:
            value = getattr(module, name)
            plain = not callable(value) or name in ("InputError", "InputWarning", "Policy", "Scenario")
            found[f"{module.__name__}.{name}"] = [] if plain else _parameters(value)
    for path, members in MEMBERS.items():
        module, _, name = path.rpartition(".")
        owner = getattr(import_module(module), name)
        found |= {f"{path}.{member}": _parameters(getattr(owner, member)) for member in members}
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {name: [flag for each in commands[name].params for flag in each.opts] for name in commands}


def _digest(values):
    """Two sums, which any changed or moved value changes, but a processor's last bit does not."""
    values = np.asarray(values, float).ravel()
    return [values.size, float(values.sum()), float(values @ np.random.default_rng(0).random(values.size))]


def episode(name, seed):
    """Under random actions, every tenth of them perhaps masked."""
    env, stream = gym.make(ENV_ID, route_features=True, **SCENARIOS[name]), np.random.default_rng(seed)
    (observation, info), ended, steps = env.reset(seed=seed), False, []
    while not ended:
        mask = info["action_mask"]
        steps.append({**observation, "mask": mask})
        action = stream.choice(np.flatnonzero(mask | (stream.random() < 0.1)))
        observation, steps[-1]["reward"], ended, _, info = env.step(action)
    schedule = env.unwrapped.schedule()
    return {
        "steps": {key: _digest([step[key] for step in steps]) for key in steps[0]},
        "schedule": {column: _digest(schedule.rows[column]) for column in schedule.rows.dtype.names},
        "info": {key: value for key, value in info.items() if key != "action_mask"},
        "bound_s": terminal_env.lower_bound(schedule.instance),
    }


def makespans_s(name, suffix=""):
    """`suffix` turns the names of the fitted policies into those that the released weights have now."""
    env = gym.make(ENV_ID, **SCENARIOS[name])
    policies = {rule: baselines.make_policy(rule + suffix * (rule == "tuned"), env) for rule in RULES}
    policies["agent"] = agents.load_agent("agent" + suffix, env)
    return {key: baselines.compare(each, env, episodes=2)["makespan_s"] for key, each in policies.items()}


def batch():
    envs, rewards = gym.make_vec(ENV_ID, 3, scenario="paper-1"), []
    infos = envs.reset(seed=7)[1]
    for _ in range(50):
        _, reward, _, _, infos = envs.step(infos["action_mask"].argmax(axis=1))
        rewards.append(reward)
    return _digest(rewards)


def model_makespan_s(folder):
    from sb3_contrib import MaskablePPO

    env = gym.make(ENV_ID, scenario="paper-1", route_features=True)
    return baselines.compare(MaskablePPO.load(folder / "model.zip"), env, episodes=3)["makespan_s"]


def _store():
    """A Stable-Baselines3 model, and a run that was interrupted in the middle of a method."""
    from sb3_contrib import MaskablePPO

    runs = import_module("train.runs")
    os.chdir(HERE / "recorded/0.1.0/stored")
    env = gym.make(ENV_ID, scenario="paper-1", route_features=True)
    model = MaskablePPO(agents.RoutePolicy, env, n_steps=128, seed=1_000_000).learn(512)
    model.save(
        "model.zip", exclude=["lr_schedule", "clip_range"]
    )  # pickled functions would name this machine
    write = runs.write_checkpoint

    def write_and_stop(folder, standing, *rest):
        write(folder, standing, *rest)
        if standing.steps:
            raise KeyboardInterrupt

    runs.write_checkpoint = write_and_stop
    main(
        [
            "train",
            "--scenario",
            "paper-1",
            "--method",
            "ppo",
            "--method",
            "es",
            "--steps",
            "16000",
            "--out",
            "interrupted",
        ]
    )


if __name__ == "__main__":
    assert terminal_env.__version__ == "0.1.0"
    _store()
    expected = {
        "signatures": signatures(),
        "flags": flags(),
        "keys": terminal_env.Scenario().model_dump(mode="json"),
        "route_features": terminal_env.ROUTE_FEATURES,
        "episodes": {name: [episode(name, seed) for seed in (0, 11)] for name in SCENARIOS},
        "makespans_s": {name: makespans_s(name) for name in SCENARIOS},
        "batch": batch(),
        "model_makespan_s": model_makespan_s(HERE / "recorded/0.1.0/stored"),
    }
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in expected.items())
    (HERE / "recorded/0.1.0/expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
