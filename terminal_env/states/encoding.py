"""Structs to and from JSON, with errors that name the field."""

import codecs
import re
from collections.abc import Mapping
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
    if isinstance(text, str):
        return _decoded(msgspec.json, text.removeprefix("\ufeff"), kind, newest)
    if 0 in text[:4]:
        raise InputError("the state seems to be in UTF-16 or UTF-32; send it in UTF-8")
    return _decoded(msgspec.json, text.removeprefix(codecs.BOM_UTF8), kind, newest)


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
    plain = msgspec.json.decode(msgspec.json.encode(msgspec.json.schema(kind)))  # defaults are tuples
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **plain}


def _decoded(protocol: Any, data: str | bytes, kind: type[Kind], newest: int) -> Kind:
    try:
        try:
            return protocol.decode(data, type=kind)
        except msgspec.ValidationError as error:
            first_fault = str(error)
        plain = _tidied(protocol.decode(data))
    except msgspec.ValidationError:  # a number beyond any float
        raise InputError(_worded(first_fault, kind)) from None
    except (msgspec.DecodeError, ValueError, TypeError, RecursionError) as error:
        why = _with_excerpt(str(error).removeprefix("JSON is malformed: "), data)
        raise InputError(f"the state is not valid JSON ({why}); send one whole object, in UTF-8") from None
    version = plain.get("format") if isinstance(plain, dict) else None
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"format: {version} is newer than this version reads ({newest}); upgrade terminal-env"
        )
    try:
        return msgspec.convert(plain, kind)
    except msgspec.ValidationError as error:
        raise InputError(_with_keys(_worded(str(error), kind), plain, kind)) from None


def _with_excerpt(why: str, data: str | bytes) -> str:
    """A line may have megabytes, and the text before a NaN names its field."""
    if not (found := re.fullmatch(r"(.*) \(byte (\d+)\)", why)):
        return why
    place, content = int(found[2]), data.encode(errors="replace") if isinstance(data, str) else data
    excerpt = content[max(place - 40, 0) : place + 8].decode(errors="replace")
    return f"{found[1]} at byte {place}, in {excerpt!r}"


def _tidied(value: Any) -> Any:
    """Many serialisers write null for a field that is not set, and 3.0 for 3."""
    if isinstance(value, dict):
        return {key: _tidied(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_tidied(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _with_keys(message: str, plain: Any, kind: Any) -> str:
    """msgspec writes [...] for the keys of a table of tables, so look for the entry that it refused."""
    if found := re.match(r"(\w+)(\[\.\.\.\])+", message):
        table = next(field.type for field in msgspec.structs.fields(kind) if field.name == found[1])
        for row, cells in plain[found[1]].items():
            entries = [(f".{key}", {key: cells[key]}) for key in cells] if isinstance(cells, dict) else None
            for column, entry in [("", cells)] if entries is None else entries:
                try:
                    msgspec.convert({row: entry}, table)
                except msgspec.ValidationError:
                    return f"{found[1]}.{row}{column}"[: 2 * _LONGEST_QUOTE] + message[found.end() :]
    return message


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
        fault = fault.replace("Expected", "must be").replace(", got", ", not").replace(" or null", "")
        fault = fault.replace("whole number, not a number", "whole number").replace(
            "text of length >= 1", "text that is not empty"
        )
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
