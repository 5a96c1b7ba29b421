"""In a first run, a second process compiles the policies while this one compiles the simulator.

They meet only in the cache, so nothing is lost if the second is slow or fails.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from baselines.online.policy import RulePolicy
from terminal_env.compiler.progress import now_compiling
from terminal_env.core.build import Model
from terminal_env.core.observation_layout import observation_parts
from terminal_env.deciding.episodes import Rule

_POLL_S = 0.05
_PROGRAM = f"""
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from {__name__} import decide_once
for rule, model in pickle.load(sys.stdin.buffer):
    decide_once(rule, model)
"""


def decide_once(rule: Rule, model: Model) -> None:
    """On a made-up observation, since a real one would need the simulator."""
    parts = observation_parts(model)
    RulePolicy(rule, model).predict(
        {name: np.full(part.stop - part.start, 0.5) for name, part in parts.items()}
    )


@contextmanager
def compiling_ahead(pairs: Sequence[tuple[Rule, Model]]) -> Iterator[None]:
    """The second process starts only if this one is seen to compile, and ends with the block."""
    if not pairs or _cores() < 2:
        yield
        return
    done = threading.Event()
    watcher = threading.Thread(target=_watch, args=(pairs, done), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _watch(pairs: Sequence[tuple[Rule, Model]], done: threading.Event) -> None:
    while not now_compiling():
        if done.wait(_POLL_S):
            return
    quiet = subprocess.DEVNULL
    with (
        suppress(OSError),
        subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
        ) as other,
    ):
        assert other.stdin
        try:
            other.stdin.write(pickle.dumps(sys.path) + pickle.dumps(pairs))
            other.stdin.close()
            done.wait()
        finally:
            other.terminate()
