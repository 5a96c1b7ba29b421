import multiprocessing
import os
import signal
import subprocess
import sys
import time

import pytest
from support import ROOT

from train.commands import app, ctrl_c
from train.studies.workers import open_workers


class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)


def in_a_finaliser():
    Finalised()
    for _ in range(3000):
        time.sleep(0.01)
    pytest.fail("the command went on")


def replaced_by_another_error():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise SystemError("returned a result with an exception set") from None


@pytest.mark.parametrize("landing", [in_a_finaliser, replaced_by_another_error])
def test_the_status_is_130_wherever_it_lands(landing, command, monkeypatch, usual_handler):
    monkeypatch.setattr(type(app.app), "__call__", lambda *arguments, **options: landing())
    assert command("run", status=130).err == ""
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.skipif(sys.platform == "win32", reason="there a signal cannot be sent to one process")
def test_the_status_is_130_while_compiling(tmp_path, usual_handler):
    program = [sys.executable, "-c", "import sys, train.cli; sys.exit(train.cli.main(['run']))"]
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen(program, cwd=ROOT, env=variables, stderr=subprocess.PIPE, text=True) as process:
        assert "compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().strip() == "" and process.wait() == 130


PRESS_ON_IMPORT = """
import signal, sys

class Finder:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                if name == "threading":
                    raise
                sys.excepthook(*sys.exc_info())  # as a compiled library may

sys.modules.pop("threading", None)
sys.meta_path.insert(0, Finder())
from train.cli import main
sys.exit(main(["scenarios"]))
"""


@pytest.mark.parametrize("module", ["threading", "numpy"])
def test_the_status_is_130_while_importing(module, usual_handler):
    ended = subprocess.run([sys.executable, "-c", PRESS_ON_IMPORT, module], cwd=ROOT, capture_output=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (130, b"", b"")


def test_an_import_that_never_ends_is_interrupted(command, monkeypatch, tmp_path, usual_handler):
    (tmp_path / "endless.py").write_text(
        "import signal\nsignal.raise_signal(signal.SIGINT)\nwhile True: pass"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(ctrl_c, "_LONGEST_IMPORT_S", 0.1)
    command("run --policy endless:policy", status=130)


@pytest.mark.skipif(sys.platform == "win32", reason="there a signal cannot be sent to one process")
def test_a_worker_that_is_starting_leaves_ctrl_c_to_its_parent(capfd, usual_handler):
    others = set(multiprocessing.active_children())

    def tasks():
        yield -1
        for worker in set(multiprocessing.active_children()) - others:
            os.kill(worker.pid, signal.SIGINT)

    with open_workers(2) as workers:
        assert workers.map(abs, tasks()) == [1]
    assert capfd.readouterr().err == ""
