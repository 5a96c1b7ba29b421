"""A policy from the user's own code, named as `module:object` or `file.py:object`.

A network's class may be followed by its weights, as in `file.py:Class@weights.safetensors`.
"""

import copy
import importlib
import importlib.util
import inspect
import io
import os
import pickle
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from baselines.outside.calling import misnamed_state
from baselines.outside.description import Description, describe
from baselines.outside.environments import is_vec_env
from baselines.outside.saved_networks import load_policy, refuse_bare_weights, split_off_weights
from baselines.outside.table_settings import Settings
from baselines.outside.torch_modules import is_torch_module, uncompiled
from terminal_env.errors import InputError, unknown

_MODEL_SUFFIXES = (".zip", ".pkl", ".pickle", ".pt", ".pth", ".ckpt", ".onnx")


def refuse_model_file(name: str) -> None:
    """Say how a saved model or a file of code is named. Opening a model runs code, so the user does it."""
    if os.path.isdir(name):
        return
    refuse_bare_weights(name)
    if name.lower().endswith(".py"):
        raise InputError(f"{name}: name the policy in it, as in --policy {name}:my_policy")
    if name.lower().endswith(_MODEL_SUFFIXES) or os.path.isfile(f"{name}.zip"):
        raise InputError(
            f"{name}: loading a model can run code, so no command does it. Write a file load.py such as "
            f"`from sb3_contrib import MaskablePPO; model = MaskablePPO.load({name!r})`, "
            "and give --policy load.py:model"
        )


class UsersObject:
    """A policy, a function f(state) or f(observation, action_masks), or an f(env) that makes one of these."""

    def __init__(self, name: str, stored: Any = None) -> None:
        """`stored` is a policy that was read from the file `name`."""
        self._name = name
        with self.blamed():
            self._object, files = _load_object(name) if stored is None else (stored, [Path(name)])
            self.source = b"".join(file.read_bytes() for file in files if file.is_file())

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self._object, bytes):  # on its way, and not yet used
            return self.__dict__
        with self.blamed("cannot be sent to workers: "):
            _Pickler(content := io.BytesIO()).dump(uncompiled(self._object))
        return {**self.__dict__, "_object": content.getvalue()}

    @property
    def target(self) -> Any:
        """The object that was named."""
        if isinstance(self._object, bytes):
            self._object = pickle.loads(self._object)
        return self._object

    def describe(self, shown_tables: Settings | None = None) -> Description:
        with self.blamed():
            return describe(self.target, shown_tables, may_make=True)._replace(blamed=self.blamed)

    @contextmanager
    def blamed(self, doing: str = "") -> Iterator[None]:
        """Turn a failure in the user's code into one line that says where it was."""
        prefix = f"policy {self._name}: "
        try:
            yield
        except InputError as error:
            raise InputError(prefix + str(error).removeprefix(prefix)) from None
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            theirs = [frame for frame in frames if Path(frame.filename).stem in self._name] or frames
            where = f"{Path(theirs[-1].filename).name}, line {theirs[-1].lineno}"
            fault = f"{prefix}{doing}{type(error).__name__}: {error} ({where})"
            raise InputError("; ".join(filter(None, [fault, misnamed_state(error)]))) from None


def _load_object(name: str) -> tuple[Any, list[Path]]:
    """The object, and the files that it comes from."""
    code, weights = split_off_weights(name)
    module_name, _, attribute = code.rpartition(":")
    module = _load_module(module_name)
    try:
        target = attrgetter(attribute)(module)
    except AttributeError:
        raise InputError(
            unknown("object", attribute, (key for key in vars(module) if key[0] != "_"))
        ) from None
    origin = Path(getattr(module, "__file__", None) or "")
    if weights is None:
        return target, [origin]
    if is_torch_module(target):  # the module's own one may serve other weights too
        target = copy.deepcopy(uncompiled(target))
    return load_policy(target, weights), [origin, Path(weights)]


class _Pickler(cloudpickle.Pickler):
    """Keeps a model's vector wrappers whole. By itself, VecNormalize drops all that it wraps."""

    def reducer_override(self, thing: Any) -> Any:
        if is_vec_env(thing) and vars(thing).get("venv") is not None:
            state = {key: value for key, value in vars(thing).items() if key != "class_attributes"}
            return _rebuilt_wrapper, (type(thing), state)
        return super().reducer_override(thing)


def _rebuilt_wrapper(kind: type, state: dict[str, Any]) -> Any:
    wrapper: Any = object.__new__(kind)
    vars(wrapper).update(state, class_attributes=dict(inspect.getmembers(kind)))
    return wrapper


def _load_module(name: str) -> ModuleType:
    """A file of the working folder goes by a private name, as it may be called train.py or lie in agents/."""
    path = Path(name if name.endswith(".py") else name.replace(".", "/") + ".py").absolute()
    for folder in (Path.cwd(), *([path.parent] if path.is_file() else [])):
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # for its own imports; last, so that it shadows nothing
    spec = importlib.util.spec_from_file_location(f"_users_{path.stem}", path) if path.is_file() else None
    if spec is None or spec.loader is None:
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
            raise InputError(f"there is no module {name!r}; put {path.name} in the working folder") from None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    cloudpickle.register_pickle_by_value(module)  # workers need no copy of the file
    return module
