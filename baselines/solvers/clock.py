"""The clock by which `search`, `tabu` and `genetic` stop."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from terminal_env.compiler.progress import running_s

_CLOCK: ContextVar[Callable[[], float]] = ContextVar("clock", default=running_s)


def now_s() -> float:
    return _CLOCK.get()()


@contextmanager
def processor_time() -> Iterator[None]:
    """Count only this thread's work, so that a busy machine does not weaken a published result.

    Compiling counts too, so warm the solver up first.
    """
    token = _CLOCK.set(time.thread_time)
    try:
        yield
    finally:
        _CLOCK.reset(token)
