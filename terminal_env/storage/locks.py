"""Keeping a second run away from the files of one that is under way.

The system holds a lock for its process, and drops it however the process ends. So the lock file that a killed
run leaves behind blocks nobody.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from terminal_env.errors import InputError
from terminal_env.storage.output import naming_failures

_LONGEST_NAME_BYTES = 200  # most file systems allow 255


def lock_file_beside(path: Path) -> Path:
    """The same for every spelling of the path, and for every symbolic link to it."""
    path = Path(os.path.realpath(path))
    name = os.fsencode(path.name)
    stem = path.name if len(name) <= _LONGEST_NAME_BYTES else hashlib.sha256(name).hexdigest()
    return path.with_name(f".{stem}.lock")


@contextmanager
def locked(path: Path, lock_file: Path) -> Iterator[None]:
    """Hold a file or a folder for this run alone, or refuse at once if another holds it."""
    with naming_failures(path):
        try:
            lock = _acquire(lock_file)
        except Timeout:
            raise InputError(
                f"{path} is in use by a command that is still running; stop that, or write elsewhere"
            ) from None
    try:
        yield
    finally:
        _release(lock, lock_file)


def _acquire(lock_file: Path) -> BaseFileLock:
    lock_file.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(lock_file, timeout=0)
    while True:
        try:
            lock.acquire()
        except NotImplementedError:  # some clusters' file systems have no locks
            return lock
        if lock_file.exists():
            return lock
        lock.release()  # its last holder has just removed the file, so the next run would not see this lock


def _release(lock: BaseFileLock, lock_file: Path) -> None:
    """The file goes while nobody else can hold it. Windows sees to that, as it removes no open file."""
    if sys.platform == "win32":
        lock.release()
    with suppress(OSError):
        lock_file.unlink()
    lock.release()
