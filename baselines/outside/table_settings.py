"""The settings of the tables under which a policy learned: those it declares, or those in its spaces."""

import difflib
import inspect
from collections.abc import Mapping
from numbers import Number
from typing import Any

from baselines.outside.sb3_models import takes_any_size
from terminal_env.adapters.choices import not_a_choice
from terminal_env.errors import InputError
from terminal_env.tables.columns import TABLES
from terminal_env.tables.layout import SETTINGS_ATTRIBUTE
from terminal_env.tables.settings import (
    ALL_OPTIONS,
    DEFAULTS,
    ORDERS,
    TRACKS,
    TableSettings,
    checked_settings,
)
from terminal_env.tables.sizes import checked_sizes

# Arguments of an environment. Those of the tables are `DECLARABLE`, and only `options` may be missing.
Settings = Mapping[str, Any]

DECLARABLE = (*TableSettings._fields, "table_sizes")
_CHOICES = {"track": TRACKS, "order": ORDERS}


def shown_under(settings: Settings) -> TableSettings:
    """A policy that does not tell its number of options has that of the first version."""
    options = settings.get("options", DEFAULTS[0]["options"])
    return checked_settings(settings["track"], settings["order"], options, settings["tables"])


def declared_settings(policy: Any) -> Settings | None:
    """From a policy's attributes. With a `track`, the rest are those of `-v1`, and otherwise of `-v0`."""
    if inspect.isclass(policy):
        return None
    told = dict(getattr(policy, SETTINGS_ATTRIBUTE, None) or {})  # `load_policy` leaves it
    for name in DECLARABLE:
        if is_declaration(name, value := getattr(policy, name, None)):
            told[name] = value
    if "track" in told:
        told = {"order": DEFAULTS[1]["order"], "options": DEFAULTS[1]["options"], "tables": None} | told
    elif "tables" in told:
        told = {"track": "features", "order": DEFAULTS[0]["order"]} | told
    else:
        return None
    settings = {name: value for name, value in shown_under(told)._asdict().items() if name in told}
    return settings | {"table_sizes": checked_sizes(told.get("table_sizes") or {})}


def is_declaration(name: str, value: Any) -> bool:
    """A policy may use such a name for something else, as for a layer `options` or a polynomial's `order`."""
    if name in _CHOICES:
        if not isinstance(value, str):
            return False
        is_choice = value in _CHOICES[name]
        if not is_choice and difflib.get_close_matches(value.lower(), _CHOICES[name], cutoff=0.75):
            raise InputError(not_a_choice(name, value, _CHOICES[name]))
        return is_choice
    if name == "tables":
        names = [value] if isinstance(value, str) else value
        return isinstance(names, tuple | list) and bool(names) and all(isinstance(x, str) for x in names)
    if name == "options":
        return isinstance(value, str | Number)
    return value is not None and not callable(value)


def recorded_settings(holder: Any) -> dict[str, Any] | None:
    """Those on the action space of a model or an environment. Older models have none."""
    space = getattr(holder, "single_action_space", None) or getattr(holder, "action_space", None)
    recorded = getattr(space, SETTINGS_ATTRIBUTE, None)
    return None if recorded is None else checked_settings(**recorded)._asdict()


def settings_in_spaces(model: Any) -> Settings | None:
    """The settings that give a model's `observation_space`, if that holds tables."""
    parts = getattr(getattr(model, "observation_space", None), "spaces", None)
    if not isinstance(parts, Mapping) or not ("options" in parts or "option_job" in parts):
        return None
    sizes = _sizes_in(parts)
    rows = sizes.pop("options")
    settings = recorded_settings(model) or {"track": "features", "order": "ranked", "options": rows}
    if settings["options"] == ALL_OPTIONS:
        sizes = {} if takes_any_size(model) else sizes | {"options": rows}
    return settings | {"tables": tuple(name for name in TABLES if name in parts), "table_sizes": sizes}


def _sizes_in(parts: Mapping[str, Any]) -> dict[str, int]:
    if "option_job" not in parts:
        return {"options": parts["options"].shape[0]}
    # A link's bound is the last row of its goal. In a stack of frames, a link is that many times as long.
    cranes, jobs = (int(parts[link].high.max()) + 1 for link in ("truck_place", "truck_job"))
    frames = parts["job_quay_crane"].shape[0] // jobs
    sizes = {"cranes": cranes, "jobs": jobs}
    measures = {"options": "option_job", "trucks": "truck_job", "calls": "call_quay_crane"}
    for name, part in (measures | {"job_blocks": "job_blocks"}).items():
        if part in parts:
            sizes[name] = parts[part].shape[-1] // frames
    return sizes
