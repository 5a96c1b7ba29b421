"""A Dask cluster whose workers are held to this copy of terminal-env."""

import hashlib
import logging
from collections.abc import Callable
from concurrent import futures
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

import terminal_env
from terminal_env.errors import InputError

_CONNECT_TIMEOUT_S = 10
_PACKAGES = ("terminal_env", "baselines", "agents", "train")


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--cluster needs Dask; in the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks for what we report in a line
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler at {address!r} ({error}); give the address that it printed"
        ) from None


@cache
def source_digest() -> str:
    """Two clones can differ under one version number. Line ends, which Git may convert, do not count."""
    root, digest = Path(terminal_env.__file__).parents[1], hashlib.sha256()
    paths = [path for package in _PACKAGES for path in (root / package).rglob("*.py")]
    for name in sorted(path.relative_to(root).as_posix() for path in paths):
        if all(part.isidentifier() for part in name.removesuffix(".py").split("/")):  # not an editor's copy
            digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


class CheckedExecutor:
    """Checks the workers that are there now, and then with each task, since more may join."""

    def __init__(self, client: Any) -> None:
        self._executor = client.get_executor(pure=False)
        self._run = _runner(terminal_env.__version__, source_digest())
        for answer in client.run(self._run, None, on_error="ignore").values():
            _opened(answer)

    def submit(self, function: Callable[[Any], Any], task: Any) -> futures.Future[Any]:
        # As bytes, so that neither the scheduler nor an unchecked worker tries to import what it names.
        return self._executor.submit(self._run, cloudpickle.dumps((function, task)))

    @staticmethod
    def result(future: futures.Future[Any]) -> Any:
        return _opened(future.result())


def _opened(answer: tuple[str | None, Any]) -> Any:
    fault, result = answer
    if fault:
        raise InputError(f"{fault}; install this copy of terminal-env on every worker, and restart them")
    return result


def _runner(version: str, digest: str) -> Callable[[bytes | None], tuple[str | None, Any]]:
    """A nested function travels whole, so it runs where terminal-env is missing. It may use no globals."""

    def run(work: bytes | None) -> tuple[str | None, Any]:
        import importlib
        import pickle
        import socket

        worker = f"a Dask worker on {socket.gethostname()}"
        try:
            theirs = importlib.import_module("terminal_env").__version__
        except Exception as error:
            return f"{worker} cannot import terminal-env ({error})", None
        if theirs != version:
            return f"{worker} has terminal-env {theirs}, and this is {version}", None
        try:
            same = importlib.import_module("train.studies.cluster").source_digest() == digest
        except Exception as error:
            return f"{worker} cannot import all of terminal-env ({error})", None
        if not same:
            return f"{worker} has other code under the same version, {version}", None
        if work is None:
            return None, None
        function, task = pickle.loads(work)
        return None, function(task)

    return run
