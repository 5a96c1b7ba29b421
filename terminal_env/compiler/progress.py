"""What is being compiled, for progress bars, and a clock that stands still meanwhile, for time limits."""

import gc
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

_under_way: list[str] = []
_spent_s = 0.0


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """For use under Numba's lock, which lets one thread compile at a time."""
    global _spent_s
    if not (_spent_s or _under_way):
        print("terminal-env: compiling the simulator; later runs load it from the cache.", file=sys.stderr)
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
