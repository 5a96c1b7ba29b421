"""One way to run tasks: here, in local processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from terminal_env.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

_TASKS_IN_FLIGHT = 1024
_CONNECT_TIMEOUT_S = 10


class Workers:
    """Runs tasks on an executor, or without one, in this process."""

    def __init__(self, executor: futures.Executor | None = None) -> None:
        self._executor = executor

    def run(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[tuple[int, Result]]:
        """Yield each task's number and result exactly once, as they finish."""
        numbered = enumerate(tasks)
        if self._executor is None:
            yield from ((number, function(task)) for number, task in numbered)
            return
        pending: dict[futures.Future[Result], int] = {}
        try:
            while True:
                for number, task in islice(numbered, _TASKS_IN_FLIGHT - len(pending)):
                    pending[self._executor.submit(function, task)] = number
                if not pending:
                    return
                for future in futures.wait(pending, return_when=futures.FIRST_COMPLETED).done:
                    yield pending.pop(future), future.result()
        except futures.BrokenExecutor:
            raise InputError(
                "a worker process died, perhaps for lack of memory; use fewer --workers"
            ) from None
        finally:
            for future in pending:
                future.cancel()

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
        """The results, in the tasks' order."""
        results = dict(self.run(function, tasks))
        return [results[number] for number in range(len(results))]


@contextmanager
def open_workers(workers: int = 1, cluster: str | None = None) -> Iterator[Workers]:
    if cluster is not None:
        if workers != 1:
            raise InputError("give either --workers or --cluster")
        with _connect(cluster) as client:
            from distributed import KilledWorker

            if not client.nthreads():
                print(f"waiting for workers to join {cluster}", file=sys.stderr)
            try:
                yield Workers(client.get_executor(pure=False))
            except KilledWorker:
                raise InputError("one task keeps killing Dask's workers; give them more memory") from None
            except futures.CancelledError:
                raise InputError(
                    f"the Dask scheduler at {cluster!r} dropped the work; check that it still runs"
                ) from None
    elif workers == 1:
        yield Workers()
    else:
        others = set(multiprocessing.active_children())
        pool = futures.ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
        try:
            yield Workers(pool)
        except BaseException:  # do not wait for tasks whose results nobody wants
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threadpool_limits(1)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _connect(address: str) -> Any:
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
