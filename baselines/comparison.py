"""Comparing any policy with HA-S, or with another, on the same instances."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import repeat
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.lookup import Rollout, find_policy
from baselines.online.has import HAS
from baselines.online.policy import Policy, RulePolicy, model_of
from baselines.online.rollout import DEFAULT_BUDGET, RolloutPolicy
from baselines.online.row_policy import PresentPolicy, tables_batches_of
from baselines.outside.environments import borrowed
from baselines.outside.calling import Act, actor, is_state_rule
from baselines.outside.sb3_models import is_vec_env, single_env_of, wrappers_of
from baselines.outside.table_playing import play_in_batches
from baselines.outside.table_policies import Declaration, declaration_of, declaration_of_layout
from baselines.outside.torch_modules import is_torch_module
from baselines.outside.users_code import UsersObject
from terminal_env.adapters.episode import Episode
from terminal_env.core.build import Model
from terminal_env.core.records import TOTALS, Array
from terminal_env.deciding.episodes import EpisodeRunner, Rule
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError, InputWarning, whole_number
from terminal_env.older.route_features import feature_set_of
from terminal_env.schedules.checker import check_schedule
from terminal_env.schedules.instance import seed_keys
from terminal_env.schedules.metrics import metric_arrays
from terminal_env.schedules.schedule import Schedule
from terminal_env.storage.output import StrPath
from terminal_env.tables_env import TablesEnv, TablesVectorEnv

_COMPARED = ("objective_s", "makespan_s", "empty_s_per_job")


def compare(
    policy: StrPath | Policy | Callable[..., Any],
    env: Any,
    *,
    episodes: int = 100,
    seed: int = 0,
    against: StrPath | Policy | Callable[..., Any] = "has",
) -> dict[str, Any]:
    """Play a policy and HA-S on the same instances. `env` and its wrappers are left as they were.

    A Stable-Baselines3 model sees its observations through the VecNormalize and VecFrameStack of its own
    environment, or of `env` if that is one of Stable-Baselines3's vector environments.

    Args:
        policy: A name or path that `make_policy` takes, an object with `predict`, a function of the state
            or of the observation, or a torch module. A built-in policy that is named plays without wrappers.
            A policy that learned on the tables plays its episodes in batches.
        env: An environment of one scenario, with the wrappers that the policy needs.
        episodes: How many instances to play.
        seed: The first instance's seed. The others are `seed + 1`, `seed + 2` and so on.
        against: A further rival, of any kind that `policy` may be.

    Returns:
        A dict with `episodes`, the `objective`'s name, and the policy's mean `objective_s`, `makespan_s`,
            `empty_s_per_job` and `illegal_actions`. The rivals' first three means have the same keys after
            `has_` and `against_`. `vs_has_pct` and `vs_against_pct` compare the objective, and negative is
            faster. `vs_has_ci95_pct` and `vs_against_ci95_pct` are their paired 95% intervals as
            `[low, high]`, or None for one episode.

    Examples:
        >>> env = gym.make("terminal_env:YardTruckDispatch-v0", scenario="berth")
        >>> result = compare("matching", env, episodes=3)
        >>> low, high = result["vs_has_ci95_pct"]
        >>> low < result["vs_has_pct"] < high < 0
        True
    """
    trained_in, env = (env, single_env_of(env)) if is_vec_env(env) else (None, env)
    if isinstance(env, TablesVectorEnv):
        env = TablesEnv.like(env)
    if not isinstance(getattr(env, "unwrapped", None), YardTruckDispatchEnv | TablesEnv):
        raise InputError("compare plays a single environment, of one scenario; give one from gym.make")
    first = whole_number("seed", seed, 0)
    seeds, model = range(first, first + whole_number("episodes", episodes, 1)), _model_of(trained_in or env)
    own, last_schedule = _results(policy, env, seeds, trained_in)
    has = EpisodeRunner(model).play(HAS, seed_keys(seeds))
    rival, _ = _results(against, env, seeds, trained_in)
    if last_schedule is not None and isinstance(env.unwrapped, YardTruckDispatchEnv):
        env.unwrapped.keep_compared(last_schedule)
    result: dict[str, Any] = {"episodes": len(seeds), "objective": model.objective}
    for prefix, totals in (("", own), ("has_", has), ("against_", rival)):
        metrics = metric_arrays(model, totals) | {"objective_s": totals["objective_s"]}
        result |= {prefix + name: float(metrics[name].mean()) for name in _COMPARED}
    for name, totals in (("has", has), ("against", rival)):
        change = paired_change(own["objective_s"], totals["objective_s"])
        result[f"vs_{name}_pct"], result[f"vs_{name}_ci95_pct"] = change
    return result | {"illegal_actions": float(own["illegal_actions"].mean())}


def _model_of(env: Any) -> Model:
    if not (batches := tables_batches_of(env)):
        return model_of(env)
    if (prepared := batches[0].config.only_scenario) is None:
        raise InputError(
            "compare plays one scenario, and this environment draws from several; "
            'give one with a single preset or file, such as scenarios="berth" or scenarios="preset:port"'
        )
    return prepared.runner.model


def _results(policy: Any, env: Any, seeds: range, trained_in: Any) -> tuple[Array, Schedule | None]:
    """The totals of each episode, and the last one's schedule unless all ran in compiled code."""
    named = find_policy(policy) if isinstance(policy, str | os.PathLike) else None
    if isinstance(named, Rule):
        return EpisodeRunner(_model_of(env)).play(named, seed_keys(seeds)), None
    scenario, target = _model_of(env).scenario, named.target if isinstance(named, UsersObject) else policy
    if declaration := _tables_for_batches(target, env):
        with named.blamed() if isinstance(named, UsersObject) else nullcontext():
            wrapped_in = None if isinstance(target, PresentPolicy) else trained_in
            return _checked_totals(play_in_batches(target, declaration, scenario, seeds, wrapped_in))
    if tables_batches_of(env) and (isinstance(target, RulePolicy) or is_state_rule(target)):
        env, trained_in = YardTruckDispatchEnv(scenario), None  # these choose routes, not rows
    if isinstance(named, Rollout):
        env = YardTruckDispatchEnv(scenario)
        policy = RolloutPolicy(named.base, env, DEFAULT_BUDGET, 0)
    if isinstance(named, UsersObject) and not tables_batches_of(env):
        env = _with_route_features(env, named.wants_route_features)
    if isinstance(policy, RulePolicy | RolloutPolicy):  # these read observations as the simulator gives them
        trained_in = None
    _warn_of_empty_statistics(env)
    with borrowed(env, policy):
        if not isinstance(named, UsersObject):
            return _play_all(repeat(actor(policy, env, trained_in)), env, seeds)
        with named.blamed():  # as in the commands, what makes a policy is called for each episode
            return _play_all((actor(named.policy_for(env), env, trained_in) for _ in seeds), env, seeds)


def _tables_for_batches(policy: Any, env: Any) -> Declaration | None:
    """The tables on which the policy can play many episodes at once, if it can."""
    if isinstance(policy, PresentPolicy):
        return declaration_of_layout(policy.batches[0].config.layout)
    if not (batches := tables_batches_of(env)):
        return declaration_of(policy)
    if any(isinstance(each, gym.ObservationWrapper | gym.ActionWrapper) for each in wrappers_of(env)):
        return None
    if is_torch_module(policy) and not (hasattr(policy, "predict") or is_state_rule(policy)):
        return declaration_of(policy) or declaration_of_layout(batches[0].config.layout)
    return declaration_of(policy)


def _checked_totals(episodes: Iterator[Episode]) -> tuple[Array, Schedule]:
    totals = []
    for episode in episodes:
        schedule = checked(episode.schedule())
        totals.append(episode.sim.totals)
    return np.concatenate(totals), schedule


def _with_route_features(env: Any, wanted: bool | str) -> Any:
    """A plain environment without the features that a named policy asks for gives way to one with them."""
    base = env.unwrapped
    is_plain = env.observation_space is base.observation_space and env.action_space is base.action_space
    if wanted and is_plain and wanted != feature_set_of(base.observation_space, base.action_space):
        return YardTruckDispatchEnv(base.scenario, route_features=wanted)
    return env


def _warn_of_empty_statistics(env: Any) -> None:
    for wrapper in wrappers_of(env):
        if isinstance(wrapper, gym.wrappers.NormalizeObservation) and wrapper.obs_rms.count < 1:
            warnings.warn(
                "this NormalizeObservation has seen no observation, and compare freezes it, so it rescales "
                "nothing; give compare the environment of the training, or copy its obs_rms",
                InputWarning,
                stacklevel=4,
            )


def _play_all(acts: Iterator[Act], env: Any, seeds: range) -> tuple[Array, Schedule]:
    totals = np.zeros(len(seeds), TOTALS)
    for number, seed in enumerate(seeds):
        schedule = checked(play(next(acts), env, seed))
        totals[number] = env.unwrapped.episode.sim.totals[0]
    return totals, schedule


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
