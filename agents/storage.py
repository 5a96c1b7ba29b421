"""An agent on disk: a folder with agent.safetensors and agent.json."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from agents.inference import NETWORK_SIZE, SHAPES, unpack
from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.storage.formats import read_json, read_tensors, write_tensors
from terminal_env.storage.output import StrPath, write_json

FORMAT = 2  # adds the network for lists, or the mark of a first network that may take any route
_LISTS, _ANY_ROUTE = "lists/", "any_route"
SHIPPED = Path(__file__).with_name("shipped")
SHIPPED_AGENTS = {"agent": SHIPPED, "agent-v0": SHIPPED / "v0", "agent-v1": SHIPPED / "v1"}
TENSORS, DESCRIPTION = "agent.safetensors", "agent.json"


def write_agent(folder: Path, weights: Array, description: dict[str, Any]) -> None:
    tensors, rest = unpack(weights[:NETWORK_SIZE]), weights[NETWORK_SIZE:]
    if len(rest) == NETWORK_SIZE:
        tensors |= {_LISTS + name: tensor for name, tensor in unpack(rest).items()}
    elif len(rest):
        tensors[_ANY_ROUTE] = rest
    write_tensors(folder / TENSORS, tensors, {"format": FORMAT})
    write_json(folder / DESCRIPTION, {"format": FORMAT, **description})


def read_weights(path: StrPath) -> Array:
    """The weights of a shipped agent, or of a folder, or of either file in one."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f'give "agent" or the folder of a training run, not {type(path).__name__}')
    folder = SHIPPED_AGENTS[path] if isinstance(path, str) and path in SHIPPED_AGENTS else Path(path)
    if folder.name in (TENSORS, DESCRIPTION):
        folder = folder.parent
    if not os.path.exists(folder / TENSORS) and not os.path.exists(folder / DESCRIPTION):
        raise InputError(f'{path}: no {TENSORS} is there; give "agent" or the folder of a training run')
    read_json(folder / DESCRIPTION, FORMAT)
    tensors, _ = read_tensors(folder / TENSORS, FORMAT)
    shapes = dict(SHAPES)
    if any(name.startswith(_LISTS) for name in tensors):
        shapes |= {_LISTS + name: shape for name, shape in SHAPES.items()}
    elif _ANY_ROUTE in tensors:
        shapes[_ANY_ROUTE] = (1,)
    for name, shape in shapes.items():
        if name not in tensors or tensors[name].shape != shape or not np.isfinite(tensors[name]).all():
            raise InputError(
                f"{folder / TENSORS}: damaged, as {name!r} is not {shape} finite numbers; train again"
            )
    return np.concatenate([tensors[name].ravel() for name in shapes]).astype(np.float32)
