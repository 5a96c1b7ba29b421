"""The rules by name."""

from typing import Any

from baselines.online.has import HAS
from baselines.online.policy import Policy, RulePolicy, model_of
from baselines.online.rollout import DEFAULT_BUDGET, RolloutPolicy
from baselines.online.rules import DEDICATED, NEAREST, RANDOM, SINGLE_CYCLE
from baselines.online.tuned import tuned_rule
from terminal_env.deciding.episodes import Player, Rule
from terminal_env.errors import InputError, unknown
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import Schedule, schedule_from_log

RULES = {
    "has": HAS,
    "random": RANDOM,
    "nearest": NEAREST,
    "dedicated": DEDICATED,
    "single-cycle": SINGLE_CYCLE,
    "tuned": tuned_rule(),
    "tuned-v0": tuned_rule("tuned-v0"),
}


def make_policy(
    name: str, env: Any, *, seed: int = 0, base: str | Policy | None = None, budget: int | None = None
) -> Policy:
    """A rule as a policy for `env`. `seed` serves `random` and `rollout`.

    For `rollout` alone: `base` is a rule's name or a loaded agent, by default "tuned", and `budget`
    is the most decisions that it simulates for each real one.
    """
    if name == "rollout":
        rule = base.rule if isinstance(base, RulePolicy) else _named("tuned" if base is None else base)
        return RolloutPolicy(rule, env, DEFAULT_BUDGET if budget is None else budget, seed)
    if base is not None or budget is not None:
        raise InputError(f"base and budget belong to rollout; remove them for {name!r}")
    return RulePolicy(_named(name, "rollout"), model_of(env), seed)


def _named(name: object, *others: str) -> Rule:
    if name in ("agent", "agent-v0"):
        raise InputError(f'"{name}" is no rule; load it with agents.load_agent("{name}", env)')
    if not isinstance(name, str):
        raise InputError(
            f"give a rule's name, or as rollout's base a loaded agent, not {type(name).__name__}"
        )
    if name not in RULES:
        raise InputError(unknown("policy", name, [*RULES, *others]))
    return RULES[name]


def rule_schedule(rule: Rule, instance: Instance) -> Schedule:
    """One whole episode, in compiled code."""
    player = Player(instance.model, logged=True)
    player.play(rule, [instance.key])
    return schedule_from_log(instance, player.sim.log)
