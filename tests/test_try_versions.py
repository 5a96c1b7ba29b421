"""CI does not run `make test-lowest` and `make test-newest`, so these keep them able to start."""

import runpy
import tomllib

from support import ROOT

SCRIPT = runpy.run_path(str(ROOT / "scripts/try_versions.py"))


def test_every_dependency_has_a_floor():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    floors = SCRIPT["floors"](project)  # it exits at a requirement without one
    assert len(floors) > len(project["dependencies"])


def test_the_tests_that_it_names_are_there():
    for name in SCRIPT["QUICK_TESTS"]:
        path, _, function = name.partition("::")
        assert (ROOT / path).exists()
        assert not function or f"def {function}(" in (ROOT / path).read_text(encoding="utf-8")
