"""Our own stored files: JSON and tensors, each with a format number. Reading them runs no code."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.storage.output import write_bytes


def damaged(path: object, why: object) -> InputError:
    return InputError(f"{path}: the file is damaged ({' '.join(str(why).split())}); restore it from a copy")


def check_format(path: object, content: Any, newest: int) -> dict[str, Any]:
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise damaged(path, "it has no format number")
    if version > newest:
        raise InputError(
            f"{path}: format {version} is newer than this version reads ({newest}); upgrade terminal-env"
        )
    return content


def read_json(path: Path, newest: int) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); restore it from a copy") from None
    except (ValueError, RecursionError) as error:
        raise damaged(path, error) from None
    return check_format(path, content, newest)


def _checksum(tensors: dict[str, Array], header: str) -> str:
    content = b"".join(name.encode() + tensors[name].tobytes() for name in sorted(tensors))
    return hashlib.sha256(header.encode() + content).hexdigest()


def write_tensors(path: Path, tensors: dict[str, Array], header: dict[str, Any]) -> None:
    tensors = {name: np.array(tensor, order="C") for name, tensor in tensors.items()}
    text = json.dumps(header)
    write_bytes(path, safetensors.numpy.save(tensors, {"header": text, "sha256": _checksum(tensors, text)}))


def read_tensors(path: Path, newest: int) -> tuple[dict[str, Array], dict[str, Any]]:
    """The tensors and the header. A checksum catches a changed bit, which safetensors would not."""
    try:
        with safetensors.safe_open(path, "np") as file:
            metadata = file.metadata() or {}
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 - not a dict
        header = json.loads(metadata.get("header", "{}"))
    except OSError:
        raise InputError(f"{path}: the file is missing or cannot be read; restore it from a copy") from None
    except (safetensors.SafetensorError, ValueError, TypeError) as error:
        raise damaged(path, error) from None
    check_format(path, header, newest)
    if metadata.get("sha256") != _checksum(tensors, metadata["header"]):
        raise damaged(path, "its checksum does not match")
    return tensors, header
