"""Agents as users load and save them."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from agents.inference import NETWORK_SIZE, network_rule
from agents.plan.rule import plan_rule
from agents.storage import DESCRIPTION, SHIPPED_AGENTS, TENSORS, read_weights, write_agent
from baselines.online.policy import Policy, RulePolicy, model_of
from baselines.online.registry import PLAN, RULES, is_tuned_file, read_tuned_file
from terminal_env.deciding.episodes import Rule
from terminal_env.errors import InputError, unknown
from terminal_env.storage.output import StrPath

_NEWER_NAMES = (PLAN, "pooled", "inventory", "matching")


def _is_earlier_run(name: object) -> bool:
    """Release 0.1 took these names for folders, so a training run of that name comes first."""
    return name in _NEWER_NAMES and Path(str(name), TENSORS).exists()


def find_rule(name: str, *others: str) -> Rule:
    """The compiled policy that a name or a path stands for. `others` are further names to suggest."""
    if _is_earlier_run(name):
        return network_rule(read_weights(Path(name)))
    if name in RULES:
        return RULES[name]
    if name == PLAN:
        return plan_rule()
    path = Path(name)
    of_agent = path.name == TENSORS or (path.name == DESCRIPTION and (path.parent / TENSORS).exists())
    if name not in SHIPPED_AGENTS and not of_agent and is_tuned_file(name):
        return read_tuned_file(name)
    if name in SHIPPED_AGENTS or os.path.exists(name) or os.sep in name:
        return network_rule(read_weights(name))
    raise InputError(unknown("policy", name, [*RULES, *SHIPPED_AGENTS, PLAN, *others]))


def load_agent(path: StrPath, env: Any) -> Policy:
    """The shipped "agent", "agent-v0" or "plan", or a training run's agent, as a policy for `env`."""
    return RulePolicy(find_rule(PLAN) if path == PLAN else network_rule(read_weights(path)), model_of(env))


def save_agent(model: Any, path: StrPath, *, overwrite: bool = False) -> None:
    """Store a `MaskablePPO(RoutePolicy, ...)` as a folder that `load_agent` and `--policy` take."""
    scorer = getattr(getattr(model, "policy", None), "scorer", None)
    if scorer is None:
        raise InputError("save_agent stores a MaskablePPO model whose policy is agents.RoutePolicy")
    if (Path(path) / TENSORS).exists() and not overwrite:
        raise InputError(f"{path} already holds an agent; choose another folder, or pass overwrite=True")
    description = {
        "recipe": "MaskablePPO(RoutePolicy, ...)",
        "seed": model.seed,
        "steps": model.num_timesteps,
    }
    weights = scorer.weights()
    if model.policy.scores_lists:  # it has learned nothing of other scenarios
        weights = np.concatenate([read_weights("agent")[:NETWORK_SIZE], weights])
        description["without_windows"] = "the shipped agent's network"
    elif "route_depth" in model.observation_space.spaces:
        weights = np.append(weights, np.float32(1))
    write_agent(Path(path), weights, description)
