"""Ctrl-C ends a command with a KeyboardInterrupt, whatever code it lands in."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_RETRY_S = 0.05


@contextmanager
def reliable_ctrl_c() -> Iterator[None]:
    """After Ctrl-C the block ends with a KeyboardInterrupt, even if a library loses or replaces that.

    Python prints and drops an exception that is raised in a finaliser or a callback, so the signal is then
    sent again. A program that has a handler of its own, or that calls from another thread, is left alone.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = False
    retries: list[threading.Timer] = []
    usual_hook = sys.unraisablehook

    def interrupt(number: int, frame: Any) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def retry_if_dropped(dropped: Any) -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            retries.append(threading.Timer(_RETRY_S, _thread.interrupt_main))
            retries[-1].start()
        elif not pressed:  # afterwards, objects that were left half made fail in their finalisers
            usual_hook(dropped)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = retry_if_dropped
    try:
        yield
    except Exception:
        if not pressed:
            raise
    finally:
        for retry in retries:
            retry.cancel()
        sys.unraisablehook = usual_hook
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
