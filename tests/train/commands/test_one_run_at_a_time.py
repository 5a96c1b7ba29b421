"""Of two runs with one output or checkpoint, the second is refused. For `train`, see test_runs.py."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from terminal_env import InputError
from terminal_env.storage import locks
from terminal_env.storage.locks import lock_file_beside, locked
from train.learning.tune import Tuning
from train.studies.study import Study

BENCHMARK = "benchmark --scenario paper-1 --policy has --episodes 2"
HOLD = (
    "import filelock, sys; lock = filelock.FileLock(sys.argv[1]); lock.acquire(); print(flush=True); input()"
)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (f"{BENCHMARK} --json a", f"{BENCHMARK} --json a"),
        (f"{BENCHMARK} --json a", f"{BENCHMARK} --json sub/../a --checkpoint other"),
        (f"{BENCHMARK} --json a", f"{BENCHMARK} --checkpoint a.partial"),
        (f"{BENCHMARK} --json a --report r.html", f"{BENCHMARK} --json b --report r.html"),
        (f"{BENCHMARK} --checkpoint c", "fleet --trucks 3:4 --checkpoint c"),
        ("fleet --trucks 3:4 --json a", "tune --out a"),
        ("assess paper-1 --report r.html", "assess paper-1 --report r.html"),
        ("reproduce --out d", "reproduce --out d --seed 1"),
        ("tune --out a", "tune --out a --seed 1"),
        ("tune --out a", "tune --out a --resume"),
    ],
)
def test_the_second_is_refused_and_changes_nothing(first, second, command, monkeypatch):
    refusals = []

    def meanwhile(*_):
        monkeypatch.setattr(Study, "_run", lambda *_: pytest.fail("the second run began"))
        monkeypatch.setattr(Tuning, "fit", lambda *_: pytest.fail("the second run began"))
        before = files()
        refusals.extend(command(second, status=2).errors + command(second, status=2).errors)
        assert files() == before
        raise KeyboardInterrupt

    monkeypatch.setattr(Study, "_run", meanwhile)
    monkeypatch.setattr(Tuning, "fit", meanwhile)
    command(first, status=130)
    assert ["still running" in line for line in refusals] == [True, True]
    assert not list(Path().rglob("*.lock"))


def test_the_lock_of_a_killed_run_blocks_nobody(command):
    holder = [sys.executable, "-c", HOLD, lock_file_beside(Path("a"))]
    with subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert "a is in use" in command(f"{BENCHMARK} --json a", status=2).errors[0]
        other.kill()
    command(f"{BENCHMARK} --json a")
    assert os.listdir() == ["a"]


def test_an_output_cannot_take_the_name_of_the_journal(command):
    assert "needed for the checkpoint" in command(f"{BENCHMARK} --json a --report a.partial", status=2).err


@pytest.mark.skipif(sys.platform == "win32", reason="there links need rights, and an open file stays")
def test_a_lock_holds_though_its_file_went_as_it_was_taken(tmp_path, monkeypatch):
    path, link, removed = tmp_path / ("long" * 63), tmp_path / "link", []
    link.symlink_to(path)

    class Overtaken(locks.FileLock):
        def acquire(self):
            super().acquire()
            if not removed:
                removed.append(os.unlink(self.lock_file))

    monkeypatch.setattr(locks, "FileLock", Overtaken)
    second = locked(link, lock_file_beside(link))
    with locked(path, lock_file_beside(path)), pytest.raises(InputError, match="still running"), second:
        pass
