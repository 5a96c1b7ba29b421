"""Pins of what programs and command lines name."""

import inspect
import pkgutil
from functools import cached_property
from importlib import import_module

import typer

import terminal_env
from train.cli import app

_EXPORTING = ("terminal_env", "terminal_env.sb3", "baselines", "agents")
# Users do not call these, or not with fixed parameters.
_WITHOUT_PARAMETERS = ("InputError", "InputWarning", "Policy", "Scenario", "SuiteInstance")
_HOOKS = ("close_extras",)  # only Gymnasium calls it


def signatures(release, also=()):
    """The parameters of each exported name, of each name in `also`, and of the classes' public members.

    A constant, a field and a property have no parameters.
    """
    exported = [f"{module}.{name}" for module in _EXPORTING for name in import_module(module).__all__]
    found = {}
    for path in (*exported, *also):
        value = pkgutil.resolve_name(path)
        found[path] = [] if path.rpartition(".")[2] in _WITHOUT_PARAMETERS else _parameters(value)
        if inspect.isclass(value):
            found |= {f"{path}.{name}": [] for name in _public_fields(value)}
            found |= {f"{path}.{name}": _parameters(member) for name, member in _public_members(value)}
    return found


def _parameters(value):
    if not callable(value):
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(value).parameters.values()
    ]


def _public_fields(kind):
    for listing in ("__dataclass_fields__", "__struct_fields__", "model_fields"):
        for name in getattr(kind, listing, ()):
            if f"{name}: Not public" not in (kind.__doc__ or ""):
                yield name


def _public_members(kind):
    """The methods and properties that the project defines. A docstring says so if one is not public."""
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] not in _EXPORTING:
            continue
        for name, member in vars(base).items():
            is_member = inspect.isfunction(member) or isinstance(
                member, classmethod | staticmethod | property | cached_property
            )
            is_private = name.startswith("_") or name in _HOOKS
            if is_member and not is_private and not (member.__doc__ or "").startswith("Not public"):
                yield name, getattr(kind, name)


def named_in_files(release, names):
    """What each of these names leads to. Users' saved files and installed scripts spell them out."""
    found = {name: pkgutil.resolve_name(name) for name in names}
    return {name: "callable" if callable(value) else type(value).__name__ for name, value in found.items()}


def flags(release, with_arguments=False):
    """By command, and by subcommand. `with_arguments` adds the names of the positional arguments."""
    commands = dict(typer.main.get_command(app).commands)
    for name, group in list(commands.items()):
        commands |= {f"{name} {word}": each for word, each in getattr(group, "commands", {}).items()}
    return {
        name: [flag for each in command.params for flag in each.opts if with_arguments or flag[0] == "-"]
        for name, command in commands.items()
    }


def constant(release, name):
    return getattr(terminal_env, name)


def default_keys(release):
    return terminal_env.Scenario().model_dump(mode="json")
