"""A state to and from JSON, and its JSON Schema."""

import codecs
import json
import math
import re
import sys
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec
import numpy as np

from terminal_env.errors import InputError
from terminal_env.states.field_checks import read_field_by_field
from terminal_env.states.findings import Findings

State = TypeVar("State", bound=msgspec.Struct)

_NULL = {"type": "null"}


def _plain(value: Any) -> Any:
    """A value of a type that msgspec does not know, such as NumPy's, as one that it does."""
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


def from_json(text: str | bytes, kind: type[State], newest_format: int, findings: Findings) -> State:
    """Faults of single fields go to `findings`. What is no state at all raises `InputError`."""
    if isinstance(text, str):
        text = text.removeprefix("\ufeff")
    elif not isinstance(text, bytes):
        raise InputError(f"from_json reads text, not {type(text).__name__}; pass it through json.dumps")
    elif 0 in text[:4]:
        raise InputError("the state seems to be in UTF-16 or UTF-32; send it in UTF-8")
    else:
        text = text.removeprefix(codecs.BOM_UTF8)
    return _decoded(msgspec.json, text, kind, newest_format, findings)


def from_object(value: Any, kind: type[State], newest_format: int, findings: Findings) -> State:
    """As `from_json`. It goes by way of MessagePack, which is quick and, unlike JSON, keeps a NaN."""
    if not isinstance(value, kind | Mapping):
        raise InputError(f"a state is a {kind.__name__}, a dict or JSON text, not {type(value).__name__}")
    try:
        packed = msgspec.msgpack.encode(value, enc_hook=_plain)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"the state holds a value that cannot be read ({error}); correct it") from None
    return _decoded(msgspec.msgpack, packed, kind, newest_format, findings)


def id_in(line: bytes) -> str | int | None:
    """The `id` of a state that may be faulty. Python's own parser also reads a line with a NaN."""
    try:
        found = json.loads(line.decode("utf-8-sig", errors="replace"))["id"]
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
    if isinstance(found, float) and found.is_integer():
        return int(found)
    return found if type(found) in (str, int) else None


def _finite_float(text: str) -> float:
    """A number such as 1e999 becomes the largest float, so that its field's range refuses it by name."""
    number = float(text)
    return number if math.isfinite(number) else math.copysign(sys.float_info.max, number)


_PLAIN_DECODERS: dict[Any, Any] = {
    msgspec.json: msgspec.json.Decoder(float_hook=_finite_float),
    msgspec.msgpack: msgspec.msgpack.Decoder(),
}


def _decoded(
    protocol: Any, data: str | bytes, kind: type[State], newest_format: int, findings: Findings
) -> State:
    try:
        try:
            return protocol.decode(data, type=kind)  # quick, but it stops at the first fault or stray null
        except msgspec.ValidationError:
            plain = _PLAIN_DECODERS[protocol].decode(data)
    except (msgspec.DecodeError, ValueError, TypeError, RecursionError) as error:
        why = _with_excerpt(str(error).removeprefix("JSON is malformed: "), data)
        raise InputError(f"the state is not valid JSON ({why}); send one whole object, in UTF-8") from None
    version = plain.get("format") if isinstance(plain, dict) else None
    if isinstance(version, int | float) and version >= newest_format + 1:
        raise InputError(
            f"format: {version} is newer than this version reads ({newest_format}); upgrade terminal-env"
        )
    return read_field_by_field(plain, kind, findings)


def _with_excerpt(why: str, data: str | bytes) -> str:
    """A line may have megabytes, and the text before a NaN names its field."""
    found = re.fullmatch(r"(.*) \(byte (\d+)\)", why)
    if not found:
        return why
    place = int(found[2])
    content = data.encode(errors="replace") if isinstance(data, str) else data
    excerpt = content[max(place - 40, 0) : place + 8].decode(errors="replace")
    return f"{found[1]} at byte {place}, in {excerpt!r}"


def schema(kind: type) -> dict[str, Any]:
    """The JSON Schema of what `from_json` takes. As there, null counts as leaving a field out."""
    generated = msgspec.json.decode(msgspec.json.encode(msgspec.json.schema(kind)))  # defaults are tuples
    for record in generated["$defs"].values():
        record["description"] = record["description"].partition("\n")[0]  # the rest is about Python
        record["additionalProperties"] = dict(_NULL)
        for name, field in record["properties"].items():
            if name not in record["required"]:
                record["properties"][name] = _or_null(field)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **generated}


def _or_null(field: dict[str, Any]) -> dict[str, Any]:
    default = {"default": field.pop("default")} if "default" in field else {}
    alternatives = field.get("anyOf", [field])
    for alternative in alternatives:
        if "additionalProperties" in alternative:  # a mapping, whose entries may be null too
            alternative["additionalProperties"] = _or_null(alternative["additionalProperties"])
    if _NULL not in alternatives:
        alternatives.append(dict(_NULL))
    return {"anyOf": alternatives, **default}
