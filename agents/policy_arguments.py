"""What `RoutePolicy` makes of its spaces, and of the arguments of Stable-Baselines3's policies."""

import warnings
from typing import Any, NamedTuple

from gymnasium import spaces
from stable_baselines3.common.preprocessing import is_image_space
from stable_baselines3.common.torch_layers import FlattenExtractor

from agents.option_network import DEFAULT_WIDTH
from terminal_env.deciding.columns import FEATURE_COUNT
from terminal_env.errors import InputError, InputWarning, unknown, whole_number
from terminal_env.tables.columns import TABLE_COLUMNS

_EXTRACTOR = "features_extractor_class"
_FOR_AN_EXTRACTOR = ("features_extractor_kwargs", "share_features_extractor")
SHAPING = ("net_arch", "activation_fn", "ortho_init", _EXTRACTOR, *_FOR_AN_EXTRACTOR)


class Rows(NamedTuple):
    """The part of an observation that has a row for each action."""

    actions: int
    own_columns: int  # as the environment gives them
    shown_columns: int  # after any wrappers
    are_options: bool  # the table of options, and not route features
    are_lists: bool  # route features, of which an agent would score those for lists


def rows_of(observation_space: spaces.Space[Any], action_space: spaces.Space[Any]) -> Rows:
    parts, count = getattr(observation_space, "spaces", {}), spaces.flatdim(action_space)
    name = next((name for name in ("options", "route_features") if name in parts), None)
    if name is None:
        raise InputError(
            "RoutePolicy scores route features; give it TablesVecEnv with the table of options, "
            "or make the environment with route_features=True"
        )
    columns, left_over = divmod(spaces.flatdim(parts[name]), count)
    if left_over or (name == "options" and parts[name].shape != (count, columns)):
        raise InputError(
            f"RoutePolicy needs a row for each of the {count} actions, and {name} has the shape "
            f"{parts[name].shape}; let the wrapper add the same columns to every row"
        )
    if name == "options":
        return Rows(count, len(TABLE_COLUMNS["options"]), columns, are_options=True, are_lists=False)
    own_columns = 2 * FEATURE_COUNT if columns >= 2 * FEATURE_COUNT else FEATURE_COUNT
    are_lists = columns == 2 * FEATURE_COUNT and "route_depth" in parts
    return Rows(count, own_columns, columns, are_options=False, are_lists=are_lists)


def shaping_arguments(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those that shape the network, checked, with `net_arch` as a dict."""
    given = {name: arguments[name] for name in SHAPING if arguments.get(name) is not None}
    if given.get(_EXTRACTOR, FlattenExtractor) is FlattenExtractor:  # the default, which adds nothing
        given = {name: given[name] for name in given if name not in (_EXTRACTOR, *_FOR_AN_EXTRACTOR)}
    if "net_arch" in given:
        given["net_arch"] = _layers(given["net_arch"])
    return given


def is_custom(given: dict[str, Any]) -> bool:
    return bool(given.keys() & {"net_arch", "activation_fn", _EXTRACTOR})


def _layers(net_arch: Any) -> dict[str, list[int]]:
    if isinstance(net_arch, list) and len(net_arch) == 1 and isinstance(net_arch[0], dict):
        (net_arch,) = net_arch  # as Stable-Baselines3 still takes it
    by_part = net_arch if isinstance(net_arch, dict) else {"pi": net_arch, "vf": net_arch}
    for part, widths in by_part.items():
        if part not in ("pi", "vf"):
            raise InputError(f"net_arch: {unknown('key', part, ('pi', 'vf'))}")
        if not isinstance(widths, list | tuple):
            raise InputError(f"net_arch takes lists of widths, such as [64, 64], not {widths!r}")
    return {
        part: [whole_number("a width in net_arch", width, 1) for width in widths]
        for part, widths in by_part.items()
    }


def warn_of_idle_arguments(
    arguments: dict[str, Any], width: int, observation_space: Any, takes_width: bool
) -> None:
    given, reasons = shaping_arguments(arguments), {}
    if width != DEFAULT_WIDTH and "pi" in given.get("net_arch", {}):
        reasons["width"] = "net_arch gives the scorer's layers"
    elif width != DEFAULT_WIDTH and not takes_width:
        reasons["width"] = "route features go to an agent's network, whose shape is fixed; give net_arch"
    if _EXTRACTOR not in given and arguments.get("features_extractor_kwargs"):
        reasons["features_extractor_kwargs"] = f"no {_EXTRACTOR} is given"
    if _EXTRACTOR not in given and not arguments.get("share_features_extractor", True):
        reasons["share_features_extractor"] = f"no {_EXTRACTOR} is given"
    has_images = any(map(is_image_space, observation_space.values()))
    if not arguments.get("normalize_images", True) and not (has_images and _EXTRACTOR in given):
        reasons["normalize_images"] = "the policy reads no image"
    if "lr" in (arguments.get("optimizer_kwargs") or {}):
        reasons["lr in optimizer_kwargs"] = "the model sets the rate at each update; give it learning_rate"
    for name, reason in reasons.items():
        warnings.warn(f"RoutePolicy: {name} has no effect, as {reason}", InputWarning, stacklevel=3)
