"""Comparing any policy with HA-S, or with another, on the same instances."""

import os
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.lookup import Rollout, find_policy
from baselines.online.has import HAS
from baselines.online.policy import Policy, RulePolicy, model_of
from baselines.online.rollout import DEFAULT_BUDGET, RolloutPolicy
from baselines.outside.calling import Act, actor
from baselines.outside.sb3_models import is_vec_env, single_env_of
from terminal_env.core.records import TOTALS, Array
from terminal_env.deciding.episodes import Player, Rule
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError, whole_number
from terminal_env.schedules.checker import check_schedule
from terminal_env.schedules.instance import seed_keys
from terminal_env.schedules.metrics import metric_arrays
from terminal_env.schedules.schedule import Schedule
from terminal_env.storage.output import StrPath

_COMPARED = ("objective_s", "makespan_s", "empty_s_per_job")


def compare(
    policy: StrPath | Policy | Callable[..., Any],
    env: Any,
    *,
    episodes: int = 100,
    seed: int = 0,
    against: StrPath | Policy | Callable[..., Any] = "has",
) -> dict[str, Any]:
    """Play `policy` and HA-S on the instances of seeds `seed`, `seed + 1`, ... Negative is faster.

    The percentages compare the scenario's objective. `against` is a further rival on the same instances.
    Either may be any policy, or a name or path that `make_policy` takes.

    A Stable-Baselines3 model sees its observations through the VecNormalize and VecFrameStack of its own
    environment, or of `env` if that is one of Stable-Baselines3's vector environments.
    """
    trained_in, env = (env, single_env_of(env)) if is_vec_env(env) else (None, env)
    if not isinstance(getattr(env, "unwrapped", None), YardTruckDispatchEnv):
        raise InputError("compare plays a single environment, of one scenario; give one from gym.make")
    first = whole_number("seed", seed, 0)
    seeds, model = range(first, first + whole_number("episodes", episodes, 1)), model_of(env)
    own = _results(policy, env, seeds, trained_in)
    has = Player(model).play(HAS, seed_keys(seeds))
    rival = _results(against, env, seeds, None if isinstance(against, RulePolicy) else trained_in)
    result: dict[str, Any] = {"episodes": len(seeds), "objective": model.objective}
    for prefix, totals in (("", own), ("has_", has), ("against_", rival)):
        metrics = metric_arrays(model, totals) | {"objective_s": totals["objective_s"]}
        result |= {prefix + name: float(metrics[name].mean()) for name in _COMPARED}
    for name, totals in (("has", has), ("against", rival)):
        change = paired_change(own["objective_s"], totals["objective_s"])
        result[f"vs_{name}_pct"], result[f"vs_{name}_ci95_pct"] = change
    return result | {"illegal_actions": float(own["illegal_actions"].mean())}


def _results(policy: Any, env: Any, seeds: range, trained_in: Any) -> Array:
    if not isinstance(policy, str | os.PathLike):
        return _totals(actor(policy, env, trained_in), env, seeds)
    found, bare = find_policy(policy), env.unwrapped
    if isinstance(found, Rule):
        return Player(model_of(env)).play(found, seed_keys(seeds))
    if isinstance(found, Rollout):
        return _totals(actor(RolloutPolicy(found.base, bare, DEFAULT_BUDGET, 0), bare), bare, seeds)
    with found.blamed():
        return _totals(actor(found.policy_for(env), env, trained_in), env, seeds)


def _totals(act: Act, env: Any, seeds: range) -> Array:
    totals = np.zeros(len(seeds), TOTALS)
    for number, seed in enumerate(seeds):
        checked(play(act, env, seed))
        totals[number] = env.unwrapped.episode.sim.totals[0]
    return totals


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
