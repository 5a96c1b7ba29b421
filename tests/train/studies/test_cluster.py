"""Only a worker with this very terminal-env may give figures."""

import subprocess
import sys
from concurrent import futures
from contextlib import contextmanager
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import terminal_env
from terminal_env import InputError
from train.studies.journal import Journal
from train.studies.workers import open_workers

# A worker that finds this folder's packages in place of the real ones.
WORKER = """
import asyncio, sys
from distributed import Worker

async def serve():
    async with Worker(sys.argv[1], nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as worker:
        await worker.finished()

sys.path.insert(0, ".")
asyncio.run(serve())
"""
SAME = f"__version__ = {terminal_env.__version__!r}"


@pytest.fixture
def address():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **options) as cluster:
        yield cluster.scheduler_address


@contextmanager
def odd_worker(address, folder, source):
    (folder / "train/studies").mkdir(parents=True)
    (folder / "terminal_env.py").write_text(source)
    (folder / "train/__init__.py").touch()
    (folder / "train/studies/cluster.py").write_text("def source_digest(): return 'other'")
    with subprocess.Popen([sys.executable, "-c", WORKER, address], cwd=folder) as worker:
        try:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(1, timeout=120)
            yield
        finally:
            worker.kill()


def test_a_worker_of_another_version_is_refused_before_the_work(address, command, tmp_path):
    with odd_worker(address, tmp_path / "worker", "__version__ = '0.1.0'"):
        for line in ("benchmark --checkpoint kept", "train --out run"):
            assert "has terminal-env 0.1.0" in command(line, "--cluster", address, status=2).errors[0]
    assert not Journal(Path("kept")).episodes and not Path("run").exists()


@pytest.mark.parametrize(
    ("source", "words"),
    [("raise ModuleNotFoundError('no such module')", "cannot import terminal-env"), (SAME, "has other code")],
)
def test_a_worker_that_joins_later_is_checked_too(source, words, address, tmp_path):
    with (
        open_workers(cluster=address) as workers,
        odd_worker(address, tmp_path, source),
        pytest.raises(InputError, match=words),
    ):
        workers.map(terminal_env.load_scenario, ["default"])


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch, capsys):
    sizes = []
    monkeypatch.setattr(
        "train.studies.workers._ProcessPool", lambda size, *_: sizes.append(size) or futures.Executor()
    )
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        with open_workers(100):
            pass
    assert sizes == [61] and "using 61 workers" in capsys.readouterr().err
