"""What is being compiled, for progress bars, and a clock that stands still meanwhile, for time limits."""

import gc
import os
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_MARKER_VARIABLE = "TERMINAL_ENV_COMPILING_MARKER"  # names a file that the first process to compile creates

_under_way: list[str] = []
_spent_s = 0.0
_outlook = "later runs load it from the cache"


def note_no_cache(outlook: str) -> None:
    """`outlook` ends the notice, in place of the promise of a cache."""
    global _outlook
    _outlook = outlook


@contextmanager
def one_notice() -> Iterator[None]:
    """Of this process and those that it starts within the block, only the first to compile says so."""
    if _MARKER_VARIABLE in os.environ:
        yield
        return
    marker = os.environ[_MARKER_VARIABLE] = f"terminal-env-compiling-{uuid.uuid4().hex}"
    try:
        yield
    finally:
        os.environ.pop(_MARKER_VARIABLE, None)
        with suppress(OSError):
            os.remove(os.path.join(tempfile.gettempdir(), marker))


def _give_notice() -> None:
    if marker := os.environ.get(_MARKER_VARIABLE):
        try:
            open(os.path.join(tempfile.gettempdir(), marker), "x").close()
        except FileExistsError:
            return
        except OSError:  # without a folder for temporary files, each process speaks for itself
            pass
    print(f"terminal-env: compiling the code that this run needs; {_outlook}.", file=sys.stderr)


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """For use under Numba's lock, which lets one thread compile at a time."""
    global _spent_s
    if not (_spent_s or _under_way):
        _give_notice()
    started_s, collecting = time.monotonic(), gc.isenabled()
    gc.disable()  # looking for garbage among the compiler's many objects would add a tenth
    _under_way.append(name)
    try:
        yield
    finally:
        _under_way.pop()
        if not _under_way:
            _spent_s += max(time.monotonic() - started_s, 1e-9)
        if collecting:
            gc.enable()


def now_compiling() -> str | None:
    return next(iter(_under_way[:1]), None)


def running_s() -> float:
    """`time.monotonic`, less the time spent compiling, which any first call of a routine may bring."""
    return time.monotonic() - _spent_s
