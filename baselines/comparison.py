"""Comparing any policy with HA-S, or with another, on the same instances."""

import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from baselines.lookup import describe_policy
from baselines.online.has import HAS
from baselines.online.policy import Policy, model_of
from baselines.online.row_policy import BuiltIn, tables_batches_of, totals_within_rows
from baselines.outside.acting import settings_of
from baselines.outside.description import Description, Reads
from baselines.outside.environments import borrowed, is_passive, is_plain, is_vec_env, wrappers_of
from baselines.outside.older_models import CandidateRoutes, route_features_of
from baselines.outside.playing import drawn_episodes, play
from baselines.outside.vector_envs import like, single_env_of
from terminal_env.core.build import Model
from terminal_env.core.records import Array
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError, InputWarning, whole_number
from terminal_env.scenario.keys import Scenario
from terminal_env.schedules.checker import check_schedule
from terminal_env.schedules.instance import seed_keys
from terminal_env.schedules.metrics import metric_arrays
from terminal_env.schedules.schedule import Schedule
from terminal_env.storage.output import StrPath
from terminal_env.tables.settings import ALL_OPTIONS
from terminal_env.tables_env import TablesEnv

_COMPARED = ("objective_s", "makespan_s", "empty_s_per_job")


class _Result(NamedTuple):
    """Of one episode."""

    scenario: Scenario
    objective: str
    metrics: dict[str, float]  # those that are compared, and the illegal actions

    @classmethod
    def of(cls, model: Model, totals: Array) -> "_Result":
        metrics = metric_arrays(model, totals) | {"objective_s": totals["objective_s"]}
        kept = {name: float(metrics[name][0]) for name in (*_COMPARED, "illegal_actions")}
        return cls(model.scenario, model.objective, kept)


def compare(
    policy: StrPath | Policy | Callable[..., Any],
    env: Any,
    *,
    episodes: int = 100,
    seed: int = 0,
    against: StrPath | Policy | Callable[..., Any] = "has",
) -> dict[str, Any]:
    """Play a policy and HA-S on the same instances. `env` and its wrappers are left as they were.

    Each policy plays `env` with its settings and wrappers, as docs/baselines.md describes.

    Args:
        policy: A name or path that `make_policy` takes, an object with `predict`, a function of the state
            or of the observation, or a torch module.
        env: A single, vector or Stable-Baselines3 environment. One of the tables may draw from several
            scenarios or a mix.
        episodes: How many instances to play.
        seed: Episode i is the one that `env.reset(seed=seed + i)` begins, for every policy.
        against: A further rival, of any kind that `policy` may be.

    Returns:
        A dict with `episodes`, the `objective`'s name, and the policy's mean `objective_s`, `makespan_s`,
            `empty_s_per_job` and `illegal_actions`. The rivals' first three means have the same keys after
            `has_` and `against_`. `vs_has_pct` and `vs_against_pct` compare the objective, and negative is
            faster. `vs_has_ci95_pct` and `vs_against_ci95_pct` are their paired 95% intervals as
            `[low, high]`, or None for one episode. `episodes_s` maps "policy", "has" and "against" to the
            list of each episode's objective.

            Where `env` draws from several scenarios, the percentages are geometric means of the episodes'
            ratios, so that each terminal counts alike. `scenarios` then names each episode's, and
            `objective` is "mixed" if theirs differ.

    Examples:
        >>> env = gym.make("terminal_env:YardTruckDispatch-v0", scenario="berth")
        >>> result = compare("matching", env, episodes=3)
        >>> low, high = result["vs_has_ci95_pct"]
        >>> low < result["vs_has_pct"] < high < 0
        True
    """
    vec_env = env if is_vec_env(env) else None
    if vec_env is not None or isinstance(env, gym.vector.VectorEnv):
        env = single_env_of(env)
    if not isinstance(getattr(env, "unwrapped", None), YardTruckDispatchEnv | TablesEnv):
        raise InputError("compare plays a single environment of terminal-env; give one from gym.make")
    first = whole_number("seed", seed, 0)
    seeds = range(first, first + whole_number("episodes", episodes, 1))
    own, last_schedule = _results(policy, env, seeds, vec_env, is_rival=False)
    has, _ = _results(BuiltIn(HAS), env, seeds, vec_env)
    rival = (
        has if isinstance(against, str) and against == "has" else _results(against, env, seeds, vec_env)[0]
    )
    if last_schedule is not None and isinstance(env.unwrapped, YardTruckDispatchEnv):
        env.unwrapped.keep_compared(last_schedule)
    draws_scenarios = _draws_scenarios(env)
    if draws_scenarios:
        _check_paired(own, has, rival)
    return _summary({"policy": own, "has": has, "against": rival}, draws_scenarios)


def _draws_scenarios(env: Any) -> bool:
    return any(batch.config.only_scenario is None for batch in tables_batches_of(env))


def _check_paired(own: list[_Result], *rivals: list[_Result]) -> None:
    for rival in rivals:
        if [each.scenario for each in rival] != [each.scenario for each in own]:
            raise InputError(
                "the same seed gave the policies different scenarios; "
                "let a function in scenarios draw only from the generator that it is given"
            )


def _summary(results: dict[str, list[_Result]], draws_scenarios: bool) -> dict[str, Any]:
    def values(who: str, metric: str) -> Array:
        return np.array([each.metrics[metric] for each in results[who]])

    own = results["policy"]
    objectives = {each.objective for each in own}
    summary: dict[str, Any] = {"episodes": len(own)}
    summary["objective"] = objectives.pop() if len(objectives) == 1 else "mixed"
    for prefix, who in (("", "policy"), ("has_", "has"), ("against_", "against")):
        summary |= {prefix + name: float(values(who, name).mean()) for name in _COMPARED}
    change_of = geometric_change if draws_scenarios else paired_change
    for who in ("has", "against"):
        change = change_of(values("policy", "objective_s"), values(who, "objective_s"))
        summary[f"vs_{who}_pct"], summary[f"vs_{who}_ci95_pct"] = change
    summary["illegal_actions"] = float(values("policy", "illegal_actions").mean())
    summary["episodes_s"] = {who: values(who, "objective_s").tolist() for who in results}
    if draws_scenarios:
        summary["scenarios"] = [each.scenario.name for each in own]
    return summary


def _results(
    policy: Any, env: Any, seeds: range, vec_env: Any, is_rival: bool = True
) -> tuple[list[_Result], Schedule | None]:
    """The result of each episode, and the last one's schedule unless all ran in compiled code."""
    batches = tables_batches_of(env)
    description = describe_policy(
        policy, settings_of(batches[0].config) if batches and is_plain(env) else None
    )
    if description.reads is Reads.SIMULATOR or (description.reads is Reads.TABLES and not batches):
        env = _beneath_other_actions(env, is_rival)
    elif isinstance(policy, str | os.PathLike) and not batches:
        env = _with_route_features(env, description.settings.get("route_features"))
    if (compiled := _in_compiled_code(description, env, seeds)) is not None:
        return compiled, None
    if description.call:
        _warn_of_empty_statistics(env)
    results = []
    with borrowed(env, description.policy):
        for episode in play(description, env, seeds, vec_env):
            schedule = checked(episode.schedule)
            results.append(_Result.of(episode.model, episode.totals))
    if description.reads is Reads.SIMULATOR and any(each.metrics["illegal_actions"] for each in results):
        _warn(
            "a wrapper turns a built-in policy's actions into illegal ones, so that policy is no fair rival"
        )
    return results, schedule


def _in_compiled_code(description: Description, env: Any, seeds: range) -> list[_Result] | None:
    """The results of a rule, if nothing in the environment keeps it from any legal route."""
    policy = description.policy
    is_named_rule = isinstance(policy, BuiltIn) and policy.budget is None and policy.seed is None
    if not (is_named_rule and is_plain(env, observed=False)):
        return None
    batches = tables_batches_of(env)
    rows = batches[0].config.layout.settings.options if batches else ALL_OPTIONS
    results = []
    for model, keys in _instances(env, seeds):
        runner = EpisodeRunner(model)
        if rows == ALL_OPTIONS:
            totals: Array | None = runner.play(policy.rule, keys)
        else:
            totals = totals_within_rows(policy.rule, runner, keys, int(rows))
        if totals is None:
            return None
        results += [_Result.of(model, each) for each in totals.reshape(-1, 1)]
    return results


def _instances(env: Any, seeds: range) -> Iterator[tuple[Model, Array]]:
    """The episodes of these seeds, in their order: each scenario with the keys of one or more instances."""
    if not (batches := tables_batches_of(env)):
        yield model_of(env), seed_keys(seeds)
    elif only := batches[0].config.only_scenario:
        yield only.model, seed_keys(seeds)
    else:
        for episode in drawn_episodes(batches[0].config, seeds):
            yield episode.model, np.array([episode.key], np.uint64)


def _beneath_other_actions(env: Any, is_rival: bool) -> Any:
    """A policy that chooses routes cannot act in a wrapper's own action space, and so plays beneath it."""
    for wrapper in wrappers_of(env):
        if wrapper.action_space is env.unwrapped.action_space:
            return wrapper
        if type(wrapper) is not CandidateRoutes and not is_passive(wrapper, observed=False):
            fault = f"a policy that chooses routes cannot act through {type(wrapper).__name__}"
            if not is_rival:
                raise InputError(f"{fault}; give compare the environment without it")
            _warn(f"{fault}, so such a rival plays without it")
    return env.unwrapped


def _with_route_features(env: Any, wanted: Any) -> Any:
    """A plain environment without the features that a named policy asks for gives way to one with them."""
    base = env.unwrapped
    if not wanted or wanted == route_features_of(base) or env.observation_space is not base.observation_space:
        return env
    if not is_plain(env):
        raise InputError(
            f"the policy reads route features; make the environment with route_features={wanted!r}"
        )
    return like(base, wanted)


def _warn_of_empty_statistics(env: Any) -> None:
    for wrapper in wrappers_of(env):
        if isinstance(wrapper, gym.wrappers.NormalizeObservation) and wrapper.obs_rms.count < 1:
            _warn(
                "this NormalizeObservation has seen no observation, and compare freezes it, so it rescales "
                "nothing; give compare the environment of the training, or copy its obs_rms"
            )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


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


def geometric_change(values: Array, reference: Array) -> tuple[float, list[float] | None]:
    """The geometric mean of the pairs' ratios as a change in percent, and its 95% interval.

    The interval is Student's t on the ratios' logarithms. A pair counts alike whatever its size or unit.
    """
    from scipy.special import stdtrit  # slow to import

    logs = np.log(np.maximum(values, 1e-9) / np.maximum(reference, 1e-9))
    change = float(100 * np.expm1(logs.mean()))
    if len(logs) < 2:
        return change, None
    margin = stdtrit(len(logs) - 1, 0.975) * logs.std(ddof=1) / np.sqrt(len(logs))
    return change, [float(100 * np.expm1(logs.mean() + side)) for side in (-margin, margin)]
