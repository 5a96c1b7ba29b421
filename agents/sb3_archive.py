"""Reading the model.zip of a `RoutePolicy` that learned on the table of options, without running its code.

Stable-Baselines3's own `load` unpickles. Here only the archive's JSON and its tensors are read.
"""

import io
import json
import pickle
import zipfile
from pathlib import Path
from typing import Any

from terminal_env.errors import InputError
from terminal_env.storage.formats import damaged

_PREFIX = "mlp_extractor."
_LARGEST_BYTES = 2**28  # of a member, once unpacked


def read_option_model(path: Path) -> Any:
    """The model's network, as a policy that declares its tables. None for any other file."""
    try:
        with zipfile.ZipFile(path) as archive:
            if any(archive.getinfo(name).file_size > _LARGEST_BYTES for name in ("data", "policy.pth")):
                return None
            data, tensors = json.loads(archive.read("data")), archive.read("policy.pth")
        is_ours = data["policy_class"]["__module__"] == "agents.network"
        if not is_ours or "'options'" not in data["observation_space"]["spaces"]:  # the text of a dict
            return None
        options = int(data["action_space"]["n"])
    except (OSError, LookupError, TypeError, ValueError, AttributeError, zipfile.BadZipFile):
        return None
    if data.get("_last_original_obs") is not None:
        raise InputError(
            f"{path}: the model was trained under VecNormalize, whose statistics its file lacks. "
            "Load both in a file load.py, as docs/recipes.md shows, and give --policy load.py:model"
        )
    return _network_of(path, tensors, options)


def _network_of(path: Path, content: bytes, options: int) -> Any:
    import torch

    from agents.option_network import OptionNetwork, OptionPolicy

    try:
        tensors = torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
        own = {name.removeprefix(_PREFIX): tensor for name, tensor in tensors.items()}
        with torch.random.fork_rng(devices=[]):
            network = OptionNetwork(len(own["encoder.weight"]))
        network.load_state_dict(own)
    except (pickle.UnpicklingError, RuntimeError, LookupError, AttributeError, TypeError, EOFError):
        raise damaged(path, "its tensors are not those of RoutePolicy") from None
    return OptionPolicy(network, options)
