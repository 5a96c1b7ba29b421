"""Ctrl-C while code is compiled or loaded.

Numba and LLVM call Python from C and from finalisers, where a KeyboardInterrupt is printed and lost, or
leaves a half-made module behind. So the signal is held back until a point where raising is safe.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

_held: list[Callable[[], Any]] = []  # the calls that the program's own handler has missed


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def holding_interrupts() -> Iterator[None]:
    """Ctrl-C takes effect at the end of the block, or at a `deliver_interrupt` within it."""
    handler = signal.getsignal(signal.SIGINT)
    if not (callable(handler) and _in_main_thread()):  # then no KeyboardInterrupt can come
        yield
        return
    if not isinstance(handler, _Holder):
        signal.signal(signal.SIGINT, _Holder(handler))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver_interrupt()


class _Holder:
    def __init__(self, handler: Callable[..., Any]) -> None:
        self._handler = handler

    def __call__(self, number: int, frame: Any) -> None:
        _held[:] = [partial(self._handler, number, None)]


def deliver_interrupt() -> None:
    """Call the program's handler, which usually raises KeyboardInterrupt, if Ctrl-C was held back."""
    if _held and _in_main_thread():
        _held.pop()()
