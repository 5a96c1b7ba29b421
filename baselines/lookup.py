"""From a name or a path to a policy. Every function and command that takes one comes here."""

import os
import warnings
from pathlib import Path
from typing import Any

from baselines.extensions import Extension, hidden_extensions, load_extensions
from baselines.online.policy import Policy, RulePolicy, model_of
from baselines.online.registry import RULES, TUNABLE
from baselines.online.rollout import DEFAULT_BUDGET, SMALLEST_BUDGET, RolloutPolicy
from baselines.online.row_policy import BuiltIn, RowPolicy, tables_batches_of
from baselines.online.weights import read_rule
from baselines.outside.description import Description, describe
from baselines.outside.predictors import predictor
from baselines.outside.table_settings import Settings
from baselines.outside.users_code import UsersObject, refuse_model_file
from terminal_env.deciding.episodes import Rule
from terminal_env.errors import InputError, InputWarning, unknown, whole_number
from terminal_env.storage.output import StrPath

METHODS = ("exact", "tabu", "genetic", "search")  # the offline solvers
DEFAULT_BASE = "tuned"  # what `rollout` builds on and `search` starts from, unless another is named

# A new name must not take the place of what a user has stored under it. So a name gives way to a file or a
# training run, unless it is as old as the caller's reading of such paths.
_OLDEST_NAMES = (
    *("has", "random", "nearest", "dedicated", "single-cycle", "ranked"),
    *("tuned", "tuned-v0", "agent", "agent-v0"),
)
_OLDER_THAN_RUNS_IN_PYTHON = ("plan", "pooled", "inventory", "matching")


def find_policy(name: StrPath, *, as_command: bool = False) -> BuiltIn | UsersObject:
    """What a name or a path stands for, before it is tied to an environment.

    `as_command` matters only where a training run has the name of a policy: see `_is_stored`.
    """
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"give a policy's name or path, not {type(name).__name__}")
    if not isinstance(name, str):
        return _read(os.fspath(name))
    if name == "rollout" or name.startswith("rollout+"):
        base = find_rule(name.partition("+")[2] or DEFAULT_BASE, "rollout", as_command=as_command)
        return BuiltIn(base, DEFAULT_BUDGET)
    if name in _names(name) and not _is_stored(name, as_command):
        return BuiltIn(_named(name))
    if os.path.isfile(name) or _reader_of(name):
        return _read(name)
    if is_solver(name):
        raise InputError(
            f"{name} is an offline solver, which must know a whole episode in advance; "
            "name a policy that decides as it goes, such as plan"
        )
    if ":" in name and not os.path.exists(name):
        return UsersObject(name)
    refuse_model_file(name)
    if os.path.exists(name) or os.path.dirname(name) or name.lower().endswith(".json"):
        return _read(name)
    choices = [*_names(name), "rollout", *(METHODS if as_command else ())]
    raise InputError("; ".join([*hidden_extensions(), unknown("policy", name, choices)]))


def describe_policy(
    policy: Any, shown_tables: Settings | None = None, *, as_command: bool = False
) -> Description:
    """The description of a name, a path or an object."""
    if isinstance(policy, str | os.PathLike):
        policy = find_policy(policy, as_command=as_command)
    return (
        policy.describe(shown_tables) if isinstance(policy, UsersObject) else describe(policy, shown_tables)
    )


def find_rule(policy: StrPath | Policy, needed_by: str = "this", *, as_command: bool = False) -> Rule:
    """The compiled rule of a name, a path or a loaded policy, for what plays it inside compiled code."""
    found: Any = policy
    if isinstance(policy, str | os.PathLike):
        found = find_policy(policy, as_command=as_command)
    if isinstance(found, UsersObject):
        found = found.target
    if isinstance(found, RowPolicy):
        found = found.policy
    if isinstance(found, RulePolicy) or (isinstance(found, BuiltIn) and found.budget is None):
        return found.rule
    if isinstance(found, Rule):
        return found
    given = os.fspath(policy) if isinstance(policy, str | os.PathLike) else f"a {type(policy).__name__}"
    raise InputError(
        f"{needed_by} needs a compiled policy, and {given} is none; "
        "give a rule's name, an agent, plan, a training run or a file of terminal-env tune"
    )


def make_policy(
    name: StrPath, env: Any, *, seed: int = 0, base: StrPath | Policy | None = None, budget: int | None = None
) -> Policy:
    """Make the policy that a name or a path stands for.

    Args:
        name: A rule such as "matching", "agent", "plan", "rollout" or "rollout+NAME", the folder of a
            training run, a file of `terminal-env tune`, "module:object" for your own code, or a
            policy that learned on the tables: "model.zip", or the name that `agents.save_policy` returned.
        env: The environment, or vector environment, that the policy will play. In
            `YardTruckDispatchTables`, it answers in rows.
        seed: Seeds the draws of `random` and `rollout`. For another policy, one above 0 is warned of.
        base: For "rollout" alone, the compiled policy that it builds on. The default is "tuned".
        budget: For rollout alone, the most decisions that it simulates for each real one.

    Returns:
        An object with Stable-Baselines3's `predict`.

    Examples:
        >>> env = gym.make("terminal_env:YardTruckDispatch-v0", scenario="berth")
        >>> observation, info = env.reset(seed=0)
        >>> action, _ = make_policy("matching", env).predict(observation)
        >>> bool(info["action_mask"][action])
        True
    """
    if base is not None and name != "rollout":
        raise InputError(f'base and budget belong to rollout; remove base for {name!r}, or name "rollout"')
    found = find_policy(name) if base is None else BuiltIn(find_rule(base, "rollout"), DEFAULT_BUDGET)
    if budget is not None:
        if isinstance(found, UsersObject) or found.budget is None:
            raise InputError(f"base and budget belong to rollout; remove them for {name!r}")
        found = found._replace(budget=whole_number("budget", budget, 1))
        warn_of_small_budget(budget)
    if whole_number("seed", seed, 0) and not _draws(found):
        warnings.warn(
            f"seed has no effect on {os.fspath(name)}, as it seeds only random and rollout",
            InputWarning,
            stacklevel=2,
        )
    if isinstance(found, UsersObject):
        with found.blamed():
            return predictor(found.describe(), env)
    if batches := tables_batches_of(env):
        return RowPolicy(found._replace(seed=int(seed)), batches)
    if found.budget is not None:
        return RolloutPolicy(found.rule, env, found.budget, seed)
    return RulePolicy(found.rule, model_of(env), seed)


def _draws(found: BuiltIn | UsersObject) -> bool:
    return isinstance(found, BuiltIn) and (found.budget is not None or found.rule is RULES["random"])


def warn_of_small_budget(budget: int) -> None:
    if budget < SMALLEST_BUDGET:
        warnings.warn(
            f"a budget of {budget} pays for no look ahead, so rollout plays as its base does; "
            f"give {SMALLEST_BUDGET} for each of an episode's last decisions that it should weigh",
            InputWarning,
            stacklevel=3,
        )


def is_solver(name: str) -> bool:
    return name in METHODS or name.startswith("search+")


def _names(wanted: str) -> list[str]:
    """The names of the compiled policies. Those of other packages are loaded only if need be."""
    if wanted in RULES:
        return list(RULES)
    return [*RULES, *(name for extension in load_extensions() for name in extension.named)]


def _named(name: str) -> Rule:
    if name in RULES:
        return RULES[name]
    return next(extension.named[name]() for extension in load_extensions() if name in extension.named)


def _is_stored(name: str, as_command: bool) -> bool:
    """Does this policy's name mean a file or a training run in the working folder?"""
    is_run = _reader_of(name) is not None
    if name in _OLDEST_NAMES:
        stored = False
    elif name in _OLDER_THAN_RUNS_IN_PYTHON:
        stored = is_run and as_command
    else:
        stored = is_run or os.path.isfile(name)
    if stored or is_run:
        taken = "yours is played" if stored else "the built-in one is played"
        cure = "rename yours to play the built-in one" if stored else f"write ./{name} for yours"
        warnings.warn(
            f"{name} is both a built-in policy and one in the working folder, and {taken}; {cure}",
            InputWarning,
            stacklevel=1,
        )
    return stored


def _reader_of(path: str) -> Extension | None:
    if not os.path.exists(path):
        return None
    return next((extension for extension in load_extensions() if extension.holds(Path(path))), None)


def _read(path: str) -> BuiltIn | UsersObject:
    """A training run, a model that can be read without running its code, or a file of `terminal-env tune`."""
    if extension := _reader_of(path):
        return BuiltIn(extension.read(Path(path)))
    if os.path.isfile(path):
        for extension in load_extensions():
            if (model := extension.read_model(Path(path))) is not None:
                return UsersObject(path, model)
    refuse_model_file(path)
    if os.path.isfile(path):
        return BuiltIn(read_rule(Path(path), TUNABLE))
    fault = "no agent.safetensors is there" if os.path.isdir(path) else "no such file or folder"
    cure = "give the folder of a training run, or a file that terminal-env tune wrote"
    raise InputError("; ".join([*hidden_extensions(), f"{path}: {fault}", cure]))
