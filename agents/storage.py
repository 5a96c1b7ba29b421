"""An agent on disk: a folder with agent.safetensors and agent.json."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from agents.inference import SHAPES, pack, unpack
from terminal_env.core.state import Array
from terminal_env.errors import InputError
from terminal_env.files.output import StrPath, write_json
from terminal_env.files.stored import read_json, read_tensors, write_tensors

FORMAT = 1
SHIPPED = Path(__file__).with_name("shipped")
TENSORS, DESCRIPTION = "agent.safetensors", "agent.json"


def write_agent(folder: Path, weights: Array, description: dict[str, Any]) -> None:
    write_tensors(folder / TENSORS, unpack(weights), {"format": FORMAT})
    write_json(folder / DESCRIPTION, {"format": FORMAT, **description})


def read_weights(path: StrPath) -> Array:
    """The weights of "agent", the shipped one, or of a folder, or of either file in one."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f'give "agent" or the folder of a training run, not {type(path).__name__}')
    folder = SHIPPED if path == "agent" else Path(path)
    if folder.name in (TENSORS, DESCRIPTION):
        folder = folder.parent
    if not os.path.exists(folder / TENSORS) and not os.path.exists(folder / DESCRIPTION):
        raise InputError(f'{path}: no {TENSORS} is there; give "agent" or the folder of a training run')
    read_json(folder / DESCRIPTION, FORMAT)
    tensors, _ = read_tensors(folder / TENSORS, FORMAT)
    for name, shape in SHAPES.items():
        if name not in tensors or tensors[name].shape != shape or not np.isfinite(tensors[name]).all():
            raise InputError(
                f"{folder / TENSORS}: damaged, as {name!r} is not {shape} finite numbers; train again"
            )
    return pack(tensors)
