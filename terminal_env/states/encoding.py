"""Structs to and from JSON, with errors that name the field."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import inspect

from terminal_env.errors import InputError, unknown

Kind = TypeVar("Kind")

_TYPE_WORDS = {
    "str": "text", "int": "a whole number", "float": "a number", "bool": "true or false",
    "array": "a list", "object": "an object",
}  # fmt: skip
_LONGEST_QUOTE = 100


class _Version(msgspec.Struct):
    format: int = 1


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and not isinstance(value, np.longdouble):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    for kind in (str, int, float):
        if isinstance(value, kind):
            return kind(value)
    return {"unreadable": type(value).__name__}  # no field takes this, and the refusal names the field


def to_json(value: Any) -> str:
    try:
        return msgspec.json.encode(value, enc_hook=_plain).decode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"the state cannot be written as JSON ({error}); use text and numbers") from None


def from_json(text: str | bytes, kind: type[Kind], newest: int) -> Kind:
    if not isinstance(text, str | bytes):
        raise InputError(f"from_json reads text, not {type(text).__name__}; pass it through json.dumps")
    return _decoded(msgspec.json, text, kind, newest)


def from_object(value: Any, kind: type[Kind], newest: int) -> Kind:
    """By way of MessagePack: it is quicker than converting, and JSON would turn NaN into null."""
    if not isinstance(value, kind | Mapping):
        raise InputError(f"a state is a {kind.__name__}, a dict or JSON text, not {type(value).__name__}")
    try:
        packed = msgspec.msgpack.encode(value, enc_hook=_plain)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"the state holds a value that cannot be read ({error}); correct it") from None
    return _decoded(msgspec.msgpack, packed, kind, newest)


def schema(kind: type) -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **msgspec.json.schema(kind)}


def _decoded(protocol: Any, data: str | bytes, kind: type[Kind], newest: int) -> Kind:
    try:
        return protocol.decode(data, type=kind)
    except msgspec.ValidationError as error:
        message = _worded(str(error), kind)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        why = str(error).removeprefix("JSON is malformed: ")
        raise InputError(f"the state is not valid JSON ({why}); send one whole object, in UTF-8") from None
    with suppress(msgspec.DecodeError, ValueError, RecursionError):
        if (version := protocol.decode(data, type=_Version).format) > newest:
            message = f"format: {version} is newer than this version reads ({newest}); upgrade terminal-env"
    raise InputError(message)


def _worded(message: str, kind: type) -> str:
    found = re.fullmatch(r"(.*) - at (?:`key` in )?`\$\.?([\w.\[\]]*)`", message, re.DOTALL)
    fault, path = found.groups() if found else (message, "")
    inside = f"{path}." if path else ""
    if found := re.fullmatch(r"Object missing required field `(\w+)`", fault):
        return f"{inside}{found[1]}: is missing; add it"
    if found := re.fullmatch(r"Object contains unknown field `(.*)`", fault, re.DOTALL):
        names = [field.name for field in getattr(_type_at(kind, path), "fields", ())]
        fault = unknown("field", found[1][:_LONGEST_QUOTE], names) if names else "must be text or a number"
    elif found := re.fullmatch(r"Invalid enum value (.*)", fault, re.DOTALL):
        values = ", ".join(getattr(_type_at(kind, path), "values", ()))
        fault = f"{found[1][:_LONGEST_QUOTE]} is not known; write one of {values}"
    else:
        fault = re.sub(r"`([\w| ]+)`", lambda types: _type_words(types[1]), fault[: 2 * _LONGEST_QUOTE])
        fault = fault.replace("Expected", "must be").replace(", got", ", not")
    return f"{path or 'state'}: {fault}"


def _type_words(types: str) -> str:
    return " or ".join(_TYPE_WORDS.get(name, name) for name in types.split(" | "))


def _type_at(kind: type, path: str) -> Any:
    """msgspec's description of the type at a path such as trucks[3].phase."""
    described: Any = inspect.type_info(kind)
    for name in re.findall(r"[a-z_]+|\[", path):
        if name == "[":
            described = getattr(described, "item_type", None)
        else:
            fields = getattr(described, "fields", ())
            described = next((field.type for field in fields if field.name == name), None)
        described = getattr(described, "types", [described])[0]  # the other one is None
    return described
