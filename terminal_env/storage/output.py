"""Writing files so that a reader never finds half of one.

A file is replaced only once the new one is whole, and keeps its mode. A pipe or a device, such as
/dev/stdout, is written through.
"""

import errno
import json
import os
import secrets
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from terminal_env.errors import InputError

StrPath = str | os.PathLike[str]

_RETRIES_S = (0.01, 0.05, 0.2, 0.5, 1.0, 2.0)


class WriteError(InputError, OSError):
    """The system refused a write."""


@contextmanager
def naming_failures(path: StrPath) -> Iterator[None]:
    """The system's own message names no file, or a temporary one."""
    try:
        yield
    except (InputError, BrokenPipeError):
        raise
    except OSError as error:
        cure = "free some space, or choose" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "choose"
        failure = WriteError(f"cannot write {path}: {error.strerror or error}; {cure} another place")
        failure.errno = error.errno
        raise failure from None


def is_stream(path: StrPath) -> bool:
    """A pipe, a device or this process's own output, which must be written to and not replaced."""
    try:
        status = os.stat(path)
    except OSError:
        return False
    return stat.S_IFMT(status.st_mode) not in (stat.S_IFREG, stat.S_IFDIR) or _own_output(path) is not None


def _own_output(path: StrPath) -> int | None:
    """/dev/stdout leads to a plain file when the shell redirects to one."""
    for descriptor in (1, 2):
        with suppress(OSError):
            status = os.stat(path)
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def check_writable(path: StrPath, size_bytes: int = 4096) -> None:
    """Fail now, rather than after the work whose result goes to `path`.

    It tries a write, since permissions tell nothing of a full disk, and on Windows nothing of a folder.
    """
    if is_stream(path):
        if _own_output(path) is None and not os.access(path, os.W_OK):  # opening a pipe would end its reader
            raise InputError(f"cannot write {path}: permission denied; choose another place")
        return
    with naming_failures(path):
        path = Path(os.path.realpath(path))
        if path.is_dir():
            raise InputError(f"{path} is a folder; give a file name")
        existing = next((folder for folder in path.parents if folder.exists()), Path(path.anchor))
        trial = existing / f".{secrets.token_hex(6)}"
        try:
            file = trial.open("xb")
        except (PermissionError, NotADirectoryError, FileNotFoundError):
            raise InputError(
                f"cannot write {path}: {existing} is not a writable folder; choose another"
            ) from None
        try:
            with file:
                file.write(os.urandom(size_bytes))  # zeros would take no room on a compressing disk
        finally:
            trial.unlink(missing_ok=True)


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, whose content goes to `path` if all goes well."""
    check_writable(path, 0)
    with naming_failures(path), (_writing_through if is_stream(path) else _renaming)(Path(path)) as temporary:
        yield temporary


@contextmanager
def _writing_through(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        temporary = Path(folder, f"output{path.suffix}")
        yield temporary
        descriptor = _own_output(path)
        if descriptor is not None:
            (sys.stdout if descriptor == 1 else sys.stderr).flush()
        with temporary.open("rb") as source, open(os.dup(descriptor) if descriptor else path, "wb") as sink:
            shutil.copyfileobj(source, sink)


@contextmanager
def _renaming(path: Path) -> Iterator[Path]:
    suffix, path = path.suffix, Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{secrets.token_hex(6)}{suffix}")
    old = path.stat() if path.exists() else None
    try:
        temporary.touch(0o600 if old else 0o666, exist_ok=False)  # the old file may be private
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if old:
            _keep_access(temporary, old)
        _replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _keep_access(path: Path, old: os.stat_result) -> None:
    """As far as the user's rights and the file system allow."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(old.st_mode))


def _replace(temporary: Path, path: Path) -> None:
    """Windows refuses while a reader, such as a virus scanner, has the file open."""
    for pause_s in _RETRIES_S if sys.platform == "win32" else ():
        with suppress(PermissionError):
            return os.replace(temporary, path)
        time.sleep(pause_s)
    os.replace(temporary, path)


def write_bytes(path: StrPath, content: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_json(path: StrPath, content: Any) -> None:
    write_bytes(path, (json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False) + "\n").encode())


def as_text(cell: str) -> str:
    """Keep a spreadsheet from reading a name as a formula."""
    return (
        f"'{cell}"
        if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
        else cell
    )
