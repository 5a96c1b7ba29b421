"""A torch network of one's own on disk: its weights in one file, which holds and names no code to run."""

import inspect
import json
import os
import re
import warnings
from pathlib import Path
from typing import Any

import gymnasium as gym

from baselines.outside.environments import is_vec_env
from baselines.outside.table_settings import (
    DECLARABLE,
    Settings,
    declared_settings,
    is_declaration,
    recorded_settings,
    shown_under,
)
from baselines.outside.torch_modules import uncompiled, uncompiled_name
from terminal_env.errors import InputError, InputWarning
from terminal_env.storage.formats import damaged, read_tensors, write_tensors
from terminal_env.storage.output import StrPath
from terminal_env.tables.layout import SETTINGS_ATTRIBUTE
from terminal_env.tables.sizes import checked_sizes

FORMAT = 2  # format 1 has no settings
SUFFIX = ".safetensors"
_KIND = "network"


def save_policy(network: Any, path: StrPath, env: Any = None, /, **arguments: Any) -> str:
    """Store the weights of a torch module that learned on the tables, and the settings under which it did.

    Args:
        network: A module, which may be compiled. Without `env`, it declares its `track` or its `tables`, as
            docs/tables.md describes.
        path: A file whose name ends in ".safetensors". It is replaced if it is there.
        env: The single, vector or Stable-Baselines3 environment in which it learned, whose settings are
            stored. It may also be given as `env=`, which goes to the class if it is no environment.
        **arguments: What the module's class needs to build it again, as plain numbers, text and lists.

    Returns:
        The policy's name, as `--policy`, `compare` and `Dispatcher` take it: "file.py:Class@weights".

    Examples:
        >>> import torch
        >>> class Scorer(torch.nn.Module):
        ...     track = "features"
        ...     def __init__(self, columns):
        ...         super().__init__()
        ...         self.layer = torch.nn.Linear(columns, 1)
        ...     def forward(self, observation):
        ...         return self.layer(observation["options"]).squeeze(-1)
        >>> columns = len(TABLE_COLUMNS["options"])
        >>> save_policy(Scorer(columns), "scorer.safetensors", columns=columns)
        '...:Scorer@scorer.safetensors'
    """
    if env is None and _is_environment(arguments.get("env")):
        env = arguments.pop("env")
    settings = _settings_to_store(uncompiled(network), env) if hasattr(network, "state_dict") else None
    if settings is None:
        raise InputError(
            "save_policy stores a torch module; give it the environment of the training as env=, "
            'or give the module an attribute such as track = "features" or tables = ("options",)'
        )
    if not os.fspath(path).endswith(SUFFIX):
        raise InputError(f"{path}: the file's name must end in {SUFFIX}")
    try:
        json.dumps(arguments)
    except TypeError as error:
        raise InputError(f"a network's arguments must be numbers, text or lists of them: {error}") from None
    tensors = {uncompiled_name(name): _as_array(tensor) for name, tensor in network.state_dict().items()}
    code = _code_of(type(uncompiled(network)))
    header = {"format": FORMAT, "kind": _KIND, "code": code, "arguments": arguments, "settings": settings}
    write_tensors(Path(path), tensors, header)
    return f"{code}@{os.fspath(path)}"


def _is_environment(value: Any) -> bool:
    return isinstance(value, gym.Env | gym.vector.VectorEnv) or is_vec_env(value)


def _in_full(settings: Settings) -> dict[str, Any]:
    return shown_under(settings)._asdict() | {"table_sizes": checked_sizes(settings["table_sizes"])}


def _settings_to_store(network: Any, env: Any) -> dict[str, Any] | None:
    """The environment's hold. Its sizes are left out, so that they follow the terminal that is played."""
    declared = declared_settings(network)
    if env is None:
        return None if declared is None else _in_full(declared)
    learned = recorded_settings(env) or recorded_settings(getattr(env, "unwrapped", None))
    if learned is None:
        raise InputError(
            f"save_policy takes an environment of YardTruckDispatchTables, not {type(env).__name__}; "
            "give the class's own arguments by name"
        )
    own: dict[str, Any] = {name: getattr(network, name, None) for name in DECLARABLE}
    own = {name: value for name, value in own.items() if is_declaration(name, value)}
    sizes = own.pop("table_sizes", {})
    if declared and "tables" in own:
        own["tables"] = declared["tables"]
        if set(own["tables"]) <= set(learned["tables"]):  # it reads only some of those that it was shown
            learned["tables"] = own["tables"]
    if differing := [f"{name}={learned[name]!r}" for name, value in own.items() if value != learned[name]]:
        warnings.warn(  # a refusal could cost the user the whole training
            f"the network declares other settings than its environment has, and is stored with "
            f"{' and '.join(differing)}; to store its own, leave the environment out",
            InputWarning,
            stacklevel=3,
        )
    return _in_full(learned | {"table_sizes": sizes})


def _stored_settings(path: StrPath, header: dict[str, Any]) -> dict[str, Any]:
    try:
        return _in_full(header["settings"])
    except (InputError, LookupError, TypeError, AttributeError) as error:
        raise damaged(path, f"its settings cannot be read: {error}") from None


def _restore_settings(network: Any, settings: dict[str, Any]) -> None:
    """Let the module declare them. An attribute that it uses for something else is left alone."""
    declared = declared_settings(network)
    if declared is not None and _in_full(declared) == settings:
        return
    setattr(network, SETTINGS_ATTRIBUTE, settings)
    for name, value in settings.items():
        present = getattr(network, name, None)
        is_property = isinstance(getattr(type(network), name, None), property)
        if not is_property and (present is None or is_declaration(name, present)):
            setattr(network, name, value)


def load_policy(network: Any, path: StrPath) -> Any:
    """Read what `save_policy` stored. No code from the file is run.

    Args:
        network: The module's class, which is built with the stored arguments, or a module to fill.
        path: The file of weights.

    Returns:
        The module, with the stored weights, and the stored settings as its attributes.

    Examples:
        >>> import torch
        >>> trained = torch.nn.Linear(3, 1)
        >>> trained.tables = ("options",)
        >>> name = save_policy(trained, "linear.safetensors", in_features=3, out_features=1)
        >>> load_policy(torch.nn.Linear, "linear.safetensors").weight.equal(trained.weight)
        True
    """
    import torch

    tensors, header = read_tensors(Path(path), FORMAT)
    if header.get("kind") != _KIND:
        raise InputError(f"{path}: save_policy did not write this file; an agent is loaded by load_agent")
    if not isinstance(arguments := header.get("arguments"), dict):
        raise damaged(path, "it has no arguments")
    if callable(network) and not isinstance(network, torch.nn.Module):
        try:
            inspect.signature(network).bind(**arguments)
        except TypeError as error:
            raise InputError(f"{path}: {error}; give save_policy the arguments of the class") from None
        with torch.random.fork_rng(devices=[]):  # loading leaves a training's random stream alone
            network = network(**arguments)
    if not isinstance(network, torch.nn.Module):
        raise InputError(f"{path}: weights need a torch module or its class, not {type(network).__name__}")
    own_names = {uncompiled_name(name): name for name in network.state_dict()}
    weights = {own_names.get(uncompiled_name(name), name): array for name, array in tensors.items()}
    try:
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    except RuntimeError as error:
        why = " ".join(str(error).split())[:300]
        raise InputError(
            f"{path}: the weights do not fit {type(network).__name__} ({why}); "
            "name the class that was saved, and give save_policy its arguments"
        ) from None
    if header["format"] > 1:
        _restore_settings(uncompiled(network), _stored_settings(path, header))
    return network


def split_off_weights(name: str) -> tuple[str, str | None]:
    """From "file.py:Class@weights.safetensors" to its two parts. Either path may itself hold an @."""
    parts = re.fullmatch(rf"(.+?:[\w.]+)@(.+{re.escape(SUFFIX)})", name)
    return (parts[1], parts[2]) if parts else (name, None)


def refuse_bare_weights(path: str) -> None:
    """If `save_policy` wrote this file, say how it is named. Only the user may say which code to run."""
    if path.endswith(SUFFIX) and os.path.isfile(path):
        _, header = read_tensors(Path(path), FORMAT)
        if header.get("kind") == _KIND:
            name = f"{header.get('code')}@{path}"
            raise InputError(f"{path} holds only weights; name the network's code too, as in {name!r}")


def _as_array(tensor: Any) -> Any:
    """NumPy has no bfloat16."""
    tensor = tensor.detach().cpu()
    return (tensor.float() if "bfloat" in str(tensor.dtype) else tensor).numpy()


def _code_of(kind: type) -> str:
    """The class as `--policy` names it: by its file, unless it comes from an installed package."""
    file = getattr(getattr(getattr(kind, "forward", None), "__code__", None), "co_filename", "")
    module_file = getattr(inspect.getmodule(kind), "__file__", None) or file
    if not os.path.isfile(module_file) or "site-packages" in Path(module_file).parts:
        return f"{kind.__module__}:{kind.__qualname__}"
    path = Path(module_file).absolute()
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return f"{shown.as_posix()}:{kind.__qualname__}"
