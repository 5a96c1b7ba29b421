import os
import signal
import subprocess
import sys
import time

import pytest
from support import ROOT

from train import cli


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
    monkeypatch.setattr(cli, "app", lambda *arguments, **options: landing())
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
