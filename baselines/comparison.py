"""Comparing any policy with HA-S on the same instances."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.online.calling import Act, actor
from baselines.online.has import HAS
from baselines.online.policy import Policy, model_of
from baselines.online.sb3_models import is_vec_env, single_env_of
from terminal_env.core.state import Array
from terminal_env.deciding.episodes import Player
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError, whole_number
from terminal_env.schedules.checker import check_schedule
from terminal_env.schedules.instance import seed_keys
from terminal_env.schedules.schedule import Schedule


def compare(
    policy: Policy | Callable[..., Any], env: Any, *, episodes: int = 100, seed: int = 0
) -> dict[str, Any]:
    """Play `policy` and HA-S on the instances of seeds `seed`, `seed + 1`, ... Negative is faster.

    A Stable-Baselines3 model sees its observations through the VecNormalize and VecFrameStack of its own
    environment, or of `env` if that is one of Stable-Baselines3's vector environments.
    """
    trained_in, env = (env, single_env_of(env)) if is_vec_env(env) else (None, env)
    if not isinstance(getattr(env, "unwrapped", None), YardTruckDispatchEnv):
        raise InputError("compare plays a single environment; give one from gym.make")
    first = whole_number("seed", seed, 0)
    seeds = range(first, first + whole_number("episodes", episodes, 1))
    act, makespans_s, illegal_actions = actor(policy, env, trained_in), np.zeros(len(seeds)), 0
    for number, each in enumerate(seeds):
        makespans_s[number] = checked(play(act, env, each)).makespan_s
        illegal_actions += int(env.unwrapped.episode.sim.totals["illegal_actions"][0])
    reference_s = Player(model_of(env)).play(HAS, seed_keys(seeds))["makespan_s"]
    change, interval = paired_change(makespans_s, reference_s)
    return {
        "episodes": len(seeds),
        "makespan_s": float(makespans_s.mean()),
        "has_makespan_s": float(reference_s.mean()),
        "vs_has_pct": change,
        "vs_has_ci95_pct": interval,
        "illegal_actions": illegal_actions / len(seeds),
    }


def play(act: Act, env: gym.Env[Any, Any], seed: int) -> Schedule:
    observation, ended, cut_short = env.reset(seed=seed)[0], False, False
    while not (ended or cut_short):
        observation, _, ended, cut_short, _ = env.step(act(observation))
    return env.get_wrapper_attr("schedule")()


def checked(schedule: Schedule) -> Schedule:
    if faults := check_schedule(schedule):
        raise RuntimeError(f"terminal-env made an invalid schedule; please report this: {'; '.join(faults)}")
    return schedule


def paired_change(values: Array, reference: Array) -> tuple[float, list[float] | None]:
    """The change in the mean, in percent, and its paired 95% interval (Student's t on a ratio of means)."""
    from scipy.special import stdtrit  # slow to import

    scale = max(reference.mean(), 1e-9)
    ratio = 1 + (values - reference).mean() / scale
    change = float(100 * (ratio - 1))
    if len(values) < 2:
        return change, None
    error = 100 * (values - ratio * reference).std(ddof=1) / scale / np.sqrt(len(values))
    margin = float(stdtrit(len(values) - 1, 0.975) * error)
    return change, [change - margin, change + margin]
