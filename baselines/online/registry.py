"""The rules by name."""

import os
from pathlib import Path
from typing import Any

from baselines.online.has import HAS
from baselines.online.inventory import INVENTORY
from baselines.online.matching import MATCHING
from baselines.online.policy import Policy, RulePolicy, model_of
from baselines.online.pooled import POOLED
from baselines.online.rollout import DEFAULT_BUDGET, RolloutPolicy
from baselines.online.rules import DEDICATED, NEAREST, RANDOM, SINGLE_CYCLE
from baselines.online.tuned import TUNED
from baselines.online.weights import read_rule, shipped_file
from terminal_env.deciding.episodes import Player, Rule
from terminal_env.errors import InputError, unknown
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import Schedule, schedule_from_log
from terminal_env.storage.output import StrPath

PLAN = "plan"
TUNABLE = {"pooled": POOLED, "inventory": INVENTORY, "matching": MATCHING, "tuned": TUNED}
RULES = {
    "has": HAS,
    "random": RANDOM,
    "nearest": NEAREST,
    "dedicated": DEDICATED,
    "single-cycle": SINGLE_CYCLE,
    **{name: read_rule(shipped_file(name), TUNABLE) for name in (*TUNABLE, "tuned-v0")},
}


def make_policy(
    name: StrPath, env: Any, *, seed: int = 0, base: StrPath | Policy | None = None, budget: int | None = None
) -> Policy:
    """A rule, by name or from a file of `terminal-env tune`, as a policy for `env`.

    `seed` serves `random` and `rollout`. For `rollout` alone: `base` is such a rule or a loaded agent,
    by default "tuned", and `budget` is the most decisions that it simulates for each real one.
    """
    if name == "rollout":
        rule = rule_of("tuned" if base is None else base)
        return RolloutPolicy(rule, env, DEFAULT_BUDGET if budget is None else budget, seed)
    if base is not None or budget is not None:
        raise InputError(f"base and budget belong to rollout; remove them for {name!r}")
    return RulePolicy(_named(name, "rollout"), model_of(env), seed)


def rule_of(policy: StrPath | Policy) -> Rule:
    """The compiled rule of a name, or of a loaded agent."""
    return policy.rule if isinstance(policy, RulePolicy) else _named(policy)


def _named(name: object, *others: str) -> Rule:
    if name in ("agent", "agent-v0"):
        raise InputError(f'"{name}" is no rule; load it with agents.load_agent("{name}", env)')
    if name == PLAN:
        from agents.plan.rule import plan_rule  # only now, as the agents build on the rules

        return plan_rule()
    if isinstance(name, os.PathLike) or (isinstance(name, str) and name not in RULES and is_tuned_file(name)):
        return read_tuned_file(name)
    if not isinstance(name, str):
        raise InputError(
            f"give a rule's name, or as a base or start a loaded agent, not {type(name).__name__}"
        )
    if name not in RULES:
        raise InputError(unknown("policy", name, [*RULES, PLAN, *others]))
    return RULES[name]


def is_tuned_file(name: str) -> bool:
    """Is it meant as a file of `terminal-env tune`, whether or not that is there?"""
    return os.path.isfile(name) or (name.lower().endswith(".json") and not os.path.isdir(name))


def read_tuned_file(path: StrPath) -> Rule:
    if not os.path.isfile(path):
        raise InputError(f"{path}: no such file; give a file that terminal-env tune wrote")
    return read_rule(Path(path), TUNABLE)


def rule_schedule(rule: Rule, instance: Instance) -> Schedule:
    """One whole episode, in compiled code."""
    player = Player(instance.model, logged=True)
    player.play(rule, [instance.key])
    return schedule_from_log(instance, player.sim.log)
