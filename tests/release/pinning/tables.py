"""Pins of `YardTruckDispatchTables-v0`: single, as a batch, and for Stable-Baselines3."""

from collections import defaultdict

import gymnasium as gym
import numpy as np

import baselines
import terminal_env
from pinning.digests import checksum, digest, step_sums
from pinning.episodes import random_action
from pinning.terminals import TABLES_ID, scenario_of


class _Trace:
    """Gathers all that some steps give, under a name for each array, so that a new array is a new name."""

    def __init__(self):
        self._numbers, self._texts = defaultdict(list), defaultdict(list)

    def add(self, name, value):
        if isinstance(value, terminal_env.Schedule):
            value = {column: value.rows[column] for column in value.rows.dtype.names}
        if isinstance(value, dict):
            for key, part in value.items():
                self.add(f"{name}/{key}", part)
        elif isinstance(value, str):
            self._texts[name].append(value)
        else:
            self._numbers[name].append(step_sums(value))

    def digests(self):
        return {name: digest(sums) for name, sums in self._numbers.items()} | self._texts


def _as_text(bound):
    """As NumPy prints it from version 2.3. Before, it wrote out the zeros of a large float32."""
    if isinstance(bound, np.float32) and abs(bound) >= 1e6:
        return np.format_float_scientific(bound, trim="-")
    return str(bound)


def _spaces(observation_space, action_space):
    """Of each table and link, the shape, the type and the range."""
    found = {
        name: [box.shape, str(box.dtype), _as_text(box.low.min()), _as_text(box.high.max())]
        for name, box in observation_space.items()
    }
    return found | {"actions": int(action_space.n)}


def _with_scenarios(arguments):
    """`terminals` stands for `scenarios`, by the names of pinning/terminals.py."""
    arguments = dict(arguments)
    if "terminals" in arguments:
        arguments["scenarios"] = [scenario_of(name) for name in arguments.pop("terminals")]
    return arguments


def _random_row(stream, mask, arguments):
    return stream.choice(np.flatnonzero(mask)) if arguments.get("strict") else random_action(stream, mask)


def single(release, steps, **arguments):
    """Random rows. An episode that ends is followed by a reset without a seed."""
    env = gym.make(TABLES_ID, **_with_scenarios(arguments))
    stream, trace, routes = np.random.default_rng(0), _Trace(), []
    observation, info = env.reset(seed=3)
    trace.add("reset", {"observation": observation, "info": info})
    for _ in range(steps):
        routes.append(info["routes"].tolist())
        row = _random_row(stream, info["action_mask"], arguments)
        observation, reward, ended, cut_short, info = env.step(row)
        trace.add("step", {"observation": observation, "reward": reward, "ends": [ended, cut_short]})
        trace.add("action_masks", env.unwrapped.action_masks())
        trace.add("last info" if ended else "info", info)
        if ended:
            trace.add("schedule", env.unwrapped.schedule())
            observation, info = env.reset()
            trace.add("reset", {"observation": observation, "info": info})
    spaces = _spaces(env.observation_space, env.action_space)
    return {"spaces": spaces, "order of rows": checksum(routes), **trace.digests()}


def _info_of(infos, index):
    """One environment's part of a batch's infos. Text is left out, as learning libraries cannot batch it."""
    own = {}
    for key, values in infos.items():
        if key.startswith("_") or not infos[f"_{key}"][index]:
            continue
        value = _info_of(values, index) if isinstance(values, dict) else values[index]
        if not isinstance(value, str):
            own[key] = value
    return own


def vector(release, steps, **arguments):
    """Random rows in three environments."""
    envs = gym.make_vec(TABLES_ID, 3, **_with_scenarios(arguments))
    stream, trace = np.random.default_rng(0), _Trace()

    def add(name, observation, infos):
        trace.add(name, {"observation": observation, "action_masks": envs.action_masks()})
        for index in range(envs.num_envs):
            trace.add(f"{name}/info", _info_of(infos, index))

    add("reset", *envs.reset(seed=7))
    for _ in range(steps):
        rows = [_random_row(stream, mask, arguments) for mask in envs.action_masks()]
        observation, rewards, ended, cut_short, infos = envs.step(np.array(rows))
        add("step", observation, infos)
        trace.add("step", {"reward": rewards, "ends": [ended, cut_short]})
        if ended.any() and arguments.get("autoreset_mode") == "Disabled":
            add("reset", *envs.reset(options={"reset_mask": ended}))
    return {
        "spaces": _spaces(envs.single_observation_space, envs.single_action_space),
        "mode": envs.metadata["autoreset_mode"].value,
        "scenarios": [scenario.name for scenario in envs.current_scenarios],
        **trace.digests(),
    }


def for_sb3(release, steps, **arguments):
    """Random rows in three environments."""
    from terminal_env.sb3 import TablesVecEnv

    envs = TablesVecEnv(3, **_with_scenarios(arguments))
    stream, trace = np.random.default_rng(0), _Trace()
    envs.seed(7)
    trace.add("reset/observation", envs.reset())
    for _ in range(steps):
        masks = envs.env_method("action_masks")
        rows = [_random_row(stream, mask, arguments) for mask in masks]
        observation, rewards, ended, infos = envs.step(np.array(rows))
        trace.add(
            "step", {"action_masks": masks, "observation": observation, "reward": rewards, "ends": ended}
        )
        for has_ended, info, reset_info in zip(ended, infos, envs.reset_infos, strict=True):
            if has_ended:
                # Its mask and routes are left out: in release 0.3.0 they are wrongly the next episode's.
                trace.add(
                    "last info", {key: info[key] for key in info if key not in ("action_mask", "routes")}
                )
                trace.add("reset/info", reset_info)
            else:
                trace.add("info", info)
    return {
        "spaces": _spaces(envs.observation_space, envs.action_space),
        "scenarios": [scenario.name for scenario in envs.get_attr("current_scenario")],
        **trace.digests(),
    }


def strictness_and_rendering(release):
    """For each of the three classes, whether the two arguments that no trace shows reach the environment."""
    from terminal_env.sb3 import TablesVecEnv

    arguments = {"scenarios": "paper-1", "strict": True, "render_mode": "ansi"}
    masked_row = 31
    found = {}
    for name, env, action in (
        ("single", gym.make(TABLES_ID, **arguments), masked_row),
        ("vector", gym.make_vec(TABLES_ID, 1, **arguments), np.array([masked_row])),
        ("sb3", TablesVecEnv(1, **arguments), np.array([masked_row])),
    ):
        env.reset()
        found[name] = {"render_mode": env.render_mode, "refuses": False}
        try:
            env.step(action)
        except terminal_env.InputError:
            found[name]["refuses"] = True
    return found


def teachers(release, policies, steps, **arguments):
    """For each policy, a checksum of the rows that it chooses in a batch."""
    found = {}
    for policy in policies:
        envs = gym.make_vec(TABLES_ID, 2, **_with_scenarios(arguments))
        teacher = baselines.make_policy(release.present_name(policy), envs)
        observation, chosen = envs.reset(seed=5)[0], []
        for _ in range(steps):
            rows = teacher.predict(observation)[0]
            chosen.append(rows.tolist())
            observation = envs.step(rows)[0]
        found[policy] = checksum(chosen)
    return found
