"""Ctrl-C ends a command with a KeyboardInterrupt, whatever code it lands in."""

import _thread
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_RETRY_S = 0.05
_LONGEST_IMPORT_S = 5.0  # Ctrl-C waits no longer for one, since a user's module may never end


def _imports_under_way() -> int:
    frames = traceback.walk_stack(sys._getframe())
    return sum(frame.f_code.co_name == "_find_and_load" for frame, _ in frames)


@contextmanager
def reliable_ctrl_c() -> Iterator[None]:
    """After Ctrl-C the block ends with a KeyboardInterrupt, even if a library loses or replaces that.

    Python prints and drops an exception that is raised in a finaliser or a callback, so the signal is then
    sent again. It is also put off during an import, where a compiled library might print it or abort.
    A program that has a handler of its own, or that calls from another thread, is left alone.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed_at_s: float | None = None
    retry: threading.Timer | None = None
    outer_imports = _imports_under_way()
    usual_hook = sys.unraisablehook

    def cancel_retry() -> None:
        if retry is not None:
            retry.cancel()

    def retry_soon() -> None:
        nonlocal retry
        cancel_retry()
        retry = threading.Timer(_RETRY_S, _thread.interrupt_main)
        retry.start()

    def interrupt(number: int, frame: Any) -> None:
        nonlocal pressed_at_s
        if pressed_at_s is None:
            pressed_at_s = time.monotonic()
        if _imports_under_way() > outer_imports and time.monotonic() < pressed_at_s + _LONGEST_IMPORT_S:
            retry_soon()
            return
        cancel_retry()
        raise KeyboardInterrupt

    def retry_if_dropped(dropped: Any) -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            retry_soon()
        elif pressed_at_s is None:  # afterwards, objects that were left half made fail in their finalisers
            usual_hook(dropped)

    try:
        signal.signal(signal.SIGINT, interrupt)
        sys.unraisablehook = retry_if_dropped
        yield
    except Exception:
        if pressed_at_s is None:
            raise
    finally:
        cancel_retry()
        sys.unraisablehook = usual_hook
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed_at_s is not None:
        raise KeyboardInterrupt
