"""An agent on disk: a folder with agent.safetensors and agent.json."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from agents.agent import LIST_KINDS, QUOTA_NETWORK, Agent, Network, NetworkKind
from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.storage.formats import read_json, read_tensors, write_tensors
from terminal_env.storage.output import StrPath, write_json

# Format 2 adds the network for lists, or the mark of a first network that may take any route. Format 3 adds
# the network with prices.
FORMAT = 3
_ANY_ROUTE = "any_route"  # a tensor that is there if the agent takes any route
SHIPPED = Path(__file__).with_name("shipped")
SHIPPED_AGENTS = {"agent": SHIPPED, "agent-v0": SHIPPED / "v0", "agent-v1": SHIPPED / "v1"}
TENSORS, DESCRIPTION = "agent.safetensors", "agent.json"


def write_agent(folder: Path, agent: Agent, description: dict[str, Any]) -> None:
    tensors: dict[str, Any] = {}
    for network in agent.networks:
        tensors |= {network.kind.prefix + name: tensor for name, tensor in network.tensors().items()}
    if agent.takes_any_route:
        tensors[_ANY_ROUTE] = np.ones(1, np.float32)
    write_tensors(folder / TENSORS, tensors, {"format": FORMAT})
    write_json(folder / DESCRIPTION, {"format": FORMAT, **description})


def read_agent(path: StrPath) -> Agent:
    """A shipped agent by its name, or the agent of a folder, or of either file in one."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f'give "agent" or the folder of a training run, not {type(path).__name__}')
    folder = SHIPPED_AGENTS[path] if isinstance(path, str) and path in SHIPPED_AGENTS else Path(path)
    if folder.name in (TENSORS, DESCRIPTION):
        folder = folder.parent
    if not os.path.exists(folder / TENSORS) and not os.path.exists(folder / DESCRIPTION):
        raise InputError(f'{path}: no {TENSORS} is there; give "agent" or the folder of a training run')
    read_json(folder / DESCRIPTION, FORMAT)
    tensors, _ = read_tensors(folder / TENSORS, FORMAT)
    for_quotas = _network(folder / TENSORS, tensors, QUOTA_NETWORK)
    for kind in LIST_KINDS:
        if any(name.startswith(kind.prefix) for name in tensors):
            return Agent(for_quotas, _network(folder / TENSORS, tensors, kind))
    return Agent(for_quotas, takes_any_route=_ANY_ROUTE in tensors)


def _network(path: Path, tensors: dict[str, Array], kind: NetworkKind) -> Network:
    own = {}
    for name, shape in kind.shapes.items():
        key = kind.prefix + name
        if key not in tensors or tensors[key].shape != shape or not np.isfinite(tensors[key]).all():
            raise InputError(f"{path}: damaged, as {key!r} is not {shape} finite numbers; train again")
        own[name] = tensors[key]
    return Network.from_tensors(kind, own)
