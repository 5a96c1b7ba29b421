"""Agents as users load and save them."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from agents.agent import Agent
from agents.inference import agent_rule
from agents.plan.rule import plan_rule
from agents.sb3_archive import read_option_model
from agents.storage import DESCRIPTION, SHIPPED_AGENTS, TENSORS, read_agent, write_agent
from baselines.extensions import Extension, register
from baselines.lookup import make_policy
from baselines.online.policy import Policy
from terminal_env.deciding.episodes import Rule
from terminal_env.errors import InputError, InputWarning
from terminal_env.storage.file_names import names_a_format
from terminal_env.storage.output import StrPath


def _agent(path: StrPath) -> Rule:
    return agent_rule(read_agent(path))


def _holds_agent(path: Path) -> bool:
    """Is it an agent's folder, whole or not, or one of the two files in it?"""
    if path.is_dir():
        return (path / TENSORS).exists() or (path / DESCRIPTION).exists()
    return path.name == TENSORS or (path.name == DESCRIPTION and path.with_name(TENSORS).exists())


_NAMED: dict[str, Callable[[], Rule]] = {
    **{name: partial(_agent, name) for name in SHIPPED_AGENTS},
    "plan": plan_rule,
    "plan-v1": lambda: plan_rule(read_agent("agent-v1")),
}
register("agents", Extension(_NAMED, _holds_agent, _agent, read_option_model))


def load_agent(path: StrPath, env: Any) -> Policy:
    """Load an agent, or any other policy that `baselines.make_policy` takes.

    Args:
        path: "agent", "plan", the folder of a training run, or another policy's name or path. A training
            run comes before a policy of the same name, except for "agent" and "agent-v0".
        env: The environment, or vector environment, that the policy will play.

    Returns:
        An object with Stable-Baselines3's `predict`.

    Examples:
        >>> env = gym.make("terminal_env:YardTruckDispatch-v0", scenario="berth")
        >>> observation, info = env.reset(seed=0)
        >>> action, _ = load_agent("agent", env).predict(observation)
        >>> bool(info["action_mask"][action])
        True
    """
    if isinstance(path, str) and path not in ("agent", "agent-v0") and Path(path, TENSORS).exists():
        path = Path(path)
    return make_policy(path, env)


def save_agent(model: Any, path: StrPath, *, overwrite: bool = False) -> None:
    """Store a `MaskablePPO(RoutePolicy, ...)` as a folder that `load_agent` and `--policy` take.

    An agent has two networks, one for quotas and one for work lists. If your model trained the one for
    work lists, the other is taken from the shipped agent.

    Args:
        model: A model that learned with `route_features`. One that learned on the tables is stored by its
            own `save`.
        path: The folder to write.
        overwrite: Whether to replace an agent that is in the folder already.

    Examples:
        >>> from sb3_contrib import MaskablePPO
        >>> env = gym.make("terminal_env:YardTruckDispatch-v0", scenario="paper-1", route_features=True)
        >>> save_agent(MaskablePPO(RoutePolicy, env, n_steps=64).learn(64), "my-agent")
        >>> policy = load_agent("my-agent", env)
    """
    if getattr(getattr(model, "policy", None), "scores_options", False):
        raise InputError(
            'this model learned on the tables; store it by model.save("model.zip"), which --policy takes'
        )
    if getattr(getattr(model, "policy", None), "is_custom", False):
        raise InputError(
            "an agent's network has a fixed shape, and this model has net_arch, activation_fn, "
            'features_extractor_class or added columns; store it by model.save("model.zip")'
        )
    scorer = getattr(getattr(model, "policy", None), "scorer", None)
    if scorer is None:
        raise InputError("save_agent stores a MaskablePPO model whose policy is agents.RoutePolicy")
    if _rescales_route_features(model.get_vec_normalize_env()):
        raise InputError(
            "an agent reads route features as they are, and this model learned on those that VecNormalize "
            'had rescaled; store it by model.save("model.zip"), and its statistics beside it'
        )
    if names_a_format(path) and not Path(path).is_dir():  # a refusal could cost the user the whole training
        warnings.warn(f"{path} will be a folder, and no {Path(path).suffix} file", InputWarning, stacklevel=2)
    if (Path(path) / TENSORS).exists() and not overwrite:
        raise InputError(f"{path} already holds an agent; choose another folder, or pass overwrite=True")
    description = {
        "recipe": "MaskablePPO(RoutePolicy, ...)",
        "seed": model.seed,
        "steps": model.num_timesteps,
    }
    if model.policy.scores_lists:  # it has learned nothing of other scenarios
        agent = Agent(read_agent("agent").for_quotas, for_lists=scorer.network())
        description["without_windows"] = "the shipped agent's network"
    else:
        trained_on_windows = "route_depth" in model.observation_space.spaces
        agent = Agent(scorer.network(), takes_any_route=trained_on_windows)
    write_agent(Path(path), agent, description)


def _rescales_route_features(normalizer: Any) -> bool:
    return bool(normalizer and normalizer.norm_obs and "route_features" in normalizer.norm_obs_keys)
