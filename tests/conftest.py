import os
import signal
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from train.cli import main

os.environ["MPLBACKEND"] = "agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=1500)
settings.register_profile("quick", settings.get_profile("seeded"), max_examples=5)
settings.load_profile("seeded")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `terminal-env` in an empty working folder, and insists on the exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        code = main([*line.split(), *more])
        out, err = capsys.readouterr()
        assert code == status, err
        return SimpleNamespace(
            out=out, err=err, errors=[each for each in err.splitlines() if each.startswith("error: ")]
        )

    return run


@pytest.fixture
def usual_handler():
    """A test runner in the background starts with the signal ignored, and so would its children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
