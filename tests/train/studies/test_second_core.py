import subprocess
import time

import pytest

from baselines.online.registry import RULES
from terminal_env import load_scenario
from terminal_env.core.build import build_model
from train.studies import second_core


@pytest.fixture
def started(monkeypatch):
    processes, start = [], subprocess.Popen

    def recorded(*arguments, **options):
        processes.append(start(*arguments, **options))
        return processes[-1]

    monkeypatch.setattr(second_core, "_cores", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", recorded)
    return processes


PAIRS = [(RULES["nearest"], build_model(load_scenario("default")))]


def test_a_run_that_compiles_nothing_starts_no_process(started):
    with second_core.compiling_ahead(PAIRS):
        time.sleep(0.15)
    assert started == []


def test_the_second_process_fills_the_cache(started, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("NUMBA_BOUNDSCHECK", raising=False)
    monkeypatch.setattr(second_core, "now_compiling", lambda: "step")
    with second_core.compiling_ahead(PAIRS):
        while not started:
            time.sleep(0.05)
        assert started[0].wait() == 0
    assert list(tmp_path.rglob("rules._nearest*.nbc"))


def test_the_second_process_ends_with_the_run(started, monkeypatch):
    monkeypatch.setattr(second_core, "now_compiling", lambda: "step")
    with pytest.raises(KeyboardInterrupt), second_core.compiling_ahead(PAIRS):
        raise KeyboardInterrupt
    assert started[0].poll() not in (None, 0)
