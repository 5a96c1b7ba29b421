"""Reading the model.zip of a `RoutePolicy` that learned on the table of options, without running its code.

Stable-Baselines3's own `load` unpickles. Here only the archive's JSON and its tensors are read.
"""

import base64
import io
import json
import pickle
import pickletools
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from baselines.outside.sb3_models import is_raw_table
from baselines.outside.torch_modules import uncompiled_name
from terminal_env.errors import InputError
from terminal_env.storage.formats import check_format, damaged
from terminal_env.tables.columns import TABLE_COLUMNS
from terminal_env.tables.layout import SETTINGS_ATTRIBUTE
from terminal_env.tables.settings import DEFAULTS, TableSettings, checked_settings

_PREFIX = "mlp_extractor."
_LARGEST_BYTES = 2**28  # of a member, once unpacked


def read_option_model(path: Path) -> Any:
    """The model's network, as a policy that declares its settings. None for any other file."""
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
    if data.get("_last_original_obs") is not None and not _saw_raw_table(data):
        raise InputError(
            f"{path}: the model was trained under VecNormalize, whose statistics its file lacks. "
            "Load both in a file load.py, as docs/recipes.md shows, and give --policy load.py:model"
        )
    return _network_of(path, tensors, _settings_of(path, data["action_space"], options))


def _settings_of(path: Path, action_space: dict[str, Any], options: int) -> TableSettings:
    """Beside a space's pickle, the archive has its attributes as JSON. Older models have no settings."""
    first_version = {"track": "features", "order": DEFAULTS[0]["order"], "options": options}
    try:
        return checked_settings(**action_space.get(SETTINGS_ATTRIBUTE, first_version))
    except (InputError, TypeError) as error:
        raise damaged(path, f"its settings cannot be read: {error}") from None


def _saw_raw_table(data: dict[str, Any]) -> bool:
    """Did VecNormalize leave the last observation as it was? Its pickle is only scanned for the numbers."""
    try:
        pickled = base64.b64decode(data["_last_obs"][":serialized:"])
        values = [value for _, value, _ in pickletools.genops(pickled)]
        after_name = values[values.index("options") :]
        numbers = next(each for each in after_name if isinstance(each, bytes | bytearray) and len(each) > 1)
        return is_raw_table(np.frombuffer(numbers, np.float32).reshape(-1, len(TABLE_COLUMNS["options"])))
    except (LookupError, TypeError, ValueError, StopIteration):
        return False


def _network_of(path: Path, content: bytes, settings: TableSettings) -> Any:
    import torch

    from agents.custom_network import DESIGN
    from agents.option_network import OptionNetwork, OptionPolicy

    try:
        tensors = torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
        own = {uncompiled_name(name).removeprefix(_PREFIX): tensor for name, tensor in tensors.items()}
        with torch.device("meta"):  # it takes no memory and no random numbers, whatever sizes the file claims
            if DESIGN in own:
                network = _custom_network(path, json.loads(bytes(own[DESIGN].tolist())))
            else:
                network = OptionNetwork(len(own["encoder.weight"]))
        network.load_state_dict(own, assign=True)
    except InputError:
        raise
    except (
        pickle.UnpicklingError,
        RuntimeError,
        LookupError,
        AttributeError,
        TypeError,
        ValueError,
        EOFError,
    ):
        raise damaged(path, "its tensors are not those of RoutePolicy") from None
    return OptionPolicy(network.float(), settings)


def _custom_network(path: Path, stored: dict[str, Any]) -> Any:
    from agents.custom_network import FORMAT, CustomNetwork, Design, torch_activation

    check_format(path, stored, FORMAT)
    design = Design(*(stored[name] for name in Design._fields))
    activation = torch_activation(design.activation)
    if design.extracted_columns or activation is None:
        argument = "features_extractor_class" if design.extracted_columns else "activation_fn"
        raise InputError(
            f"{path}: the model's {argument} is code, and no command runs code from a model's file. "
            f"Write a file load.py such as `from sb3_contrib import MaskablePPO; "
            f"model = MaskablePPO.load({str(path)!r})`, and give --policy load.py:model"
        )
    return CustomNetwork(design, activation)
