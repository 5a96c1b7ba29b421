"""One way to run tasks: here, in local processes, or on a Dask cluster."""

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

from terminal_env.compiler.interrupts import holding_interrupts
from terminal_env.errors import InputError
from train.studies.cluster import CheckedExecutor, connect

Task = TypeVar("Task")
Result = TypeVar("Result")

_TASKS_IN_FLIGHT = 1024
_MOST_ON_WINDOWS = 61  # a process pool there refuses more


class Workers:
    """Runs tasks on an executor, or without one, in this process."""

    def __init__(self, executor: futures.Executor | CheckedExecutor | None = None) -> None:
        self._executor = executor
        self._result: Callable[[futures.Future[Any]], Any] = (
            executor.result if isinstance(executor, CheckedExecutor) else futures.Future.result
        )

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
                    yield pending.pop(future), self._result(future)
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
        with connect(cluster) as client:
            from distributed import KilledWorker

            if not client.nthreads():
                print(f"waiting for workers to join {cluster}", file=sys.stderr)
            try:
                yield Workers(CheckedExecutor(client))
            except KilledWorker:
                raise InputError("one task keeps killing Dask's workers; give them more memory") from None
            except futures.CancelledError:
                raise InputError(
                    f"the Dask scheduler at {cluster!r} dropped the work; check that it still runs"
                ) from None
    elif workers == 1:
        yield Workers()
    else:
        if sys.platform == "win32" and workers > _MOST_ON_WINDOWS:
            print(f"using {_MOST_ON_WINDOWS} workers, the most that Windows allows", file=sys.stderr)
            workers = _MOST_ON_WINDOWS
        others = set(multiprocessing.active_children())
        pool = _ProcessPool(workers, multiprocessing.get_context("spawn"), _start_worker)
        try:
            yield Workers(pool)
        except BaseException:  # do not wait for tasks whose results nobody wants
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


class _ProcessPool(futures.ProcessPoolExecutor):
    """A terminal sends Ctrl-C to the workers too, and one that is still importing would print a traceback.

    `submit` starts the workers, and they inherit the signals that are blocked meanwhile.
    """

    def submit(self, function: Callable[..., Result], /, *given: Any, **named: Any) -> futures.Future[Result]:
        with holding_interrupts(), _ctrl_c_blocked():
            return super().submit(function, *given, **named)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    if sys.platform == "win32":  # it cannot block signals
        yield
        return
    blocked_before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked_before)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threadpool_limits(1)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
