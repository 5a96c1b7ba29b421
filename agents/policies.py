"""Agents as users load and save them."""

from pathlib import Path
from typing import Any

from agents.inference import network_rule
from agents.storage import TENSORS, read_weights, write_agent
from baselines.online.policy import Policy, RulePolicy, model_of
from terminal_env.errors import InputError
from terminal_env.files.output import StrPath


def load_agent(path: StrPath, env: Any) -> Policy:
    """The shipped agent, given "agent", or that of a training run's folder, as a policy for `env`."""
    return RulePolicy(network_rule(read_weights(path)), model_of(env))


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
    write_agent(Path(path), scorer.weights(), description)
