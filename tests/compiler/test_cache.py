import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

from terminal_env.compiler.progress import one_notice

CALLER = """
from terminal_env.compiler.callee import value
from terminal_env.compiler.jit import kernel

@kernel
def call():
    return value()
"""


@pytest.fixture
def package(tmp_path):
    """Our compiler settings, with a kernel that calls another file's."""
    core = tmp_path / "terminal_env/compiler"
    shutil.copytree(ROOT / "terminal_env/compiler", core, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "terminal_env/errors.py", core.parent)
    (core.parent / "__init__.py").touch()
    (core / "caller.py").write_text(CALLER)
    write_callee(core, 1)
    return core


def write_callee(core, value, kind="helper"):
    (core / "callee.py").write_text(
        f"from terminal_env.compiler.jit import {kind}\n@{kind}\ndef value() -> int:\n    return {value}\n"
    )


def run(core, before="", warning="", **variables):
    """The kernel's result, and whether it had to be compiled."""
    variables = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA")} | variables
    script = before + "\nfrom terminal_env.compiler.caller import call; print(call())"
    done = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=core.parents[1],
        env=variables,
        capture_output=True,
        text=True,
        check=True,
    )
    assert warning in done.stderr and done.stderr.count("RuntimeWarning") == bool(warning)
    return int(done.stdout), "compiling" in done.stderr


@pytest.mark.parametrize("kind", ["helper", "routine"])
def test_an_upgrade_never_runs_stale_code(package, kind):
    write_callee(package, 1, kind)
    assert [run(package), run(package)] == [(1, True), (1, False)]
    write_callee(package, 2, kind)
    assert run(package) == (2, True)


def test_an_upgrade_under_a_running_process_leaves_no_stale_code(package):
    upgrade = (
        "import pathlib, terminal_env.compiler.caller as caller\n"
        "path = pathlib.Path(caller.__file__).with_name('callee.py')\n"
        "path.write_text(path.read_text().replace('return 1', 'return 2'))"
    )
    assert [run(package, upgrade), run(package)] == [(1, True), (2, True)]


def test_a_damaged_cache_is_rebuilt(package):
    run(package)
    for path in package.glob("__pycache__/*.nb*"):
        path.write_bytes(b"damaged")
    assert [run(package), run(package)] == [(1, True), (1, False)]


def test_a_page_of_zeros_in_the_machine_code_is_noticed(package):
    run(package)
    (path,) = package.glob("__pycache__/*.nbc")
    content = bytearray(path.read_bytes())
    start = content.index(b"terminal_env") + 256  # inside the object file, where pickle notices nothing
    content[start : start + 1024] = bytes(1024)
    path.write_bytes(content)
    assert [run(package), run(package)] == [(1, True), (1, False)]


def test_an_edit_to_python_alone_compiles_nothing(package):
    run(package)
    for path in (package / "caller.py", package / "callee.py", package.parent / "errors.py"):
        path.write_text(f"# A comment moves every line.\n{path.read_text()}\ndef other():\n    return 3\n")
    assert run(package) == (1, False)


def test_code_with_bounds_checks_is_cached_apart(package):
    checks = ("0", "1", "0", "1")
    assert [run(package, NUMBA_BOUNDSCHECK=each)[1] for each in checks] == [True, True, False, False]


def test_of_a_commands_processes_only_the_first_says_that_it_compiles(package):
    with one_notice():
        notices = [run(package, NUMBA_CACHE_DIR=str(package / folder))[1] for folder in ("one", "other")]
    assert notices == [True, False] and list(package.glob("other/*/*.nbc"))
    assert run(package) == (1, True)


def test_it_runs_where_no_folder_is_writable(package):
    blocked = package / "__pycache__"
    blocked.touch()  # a file in the way stops even root
    assert [run(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) for _ in range(2)] == [(1, True)] * 2


RENAMED_STAMP = """
from numba.core.caching import IndexDataCacheFile as File
build = File.__init__
def renamed(self, *arguments, **options):
    build(self, *arguments, **options)
    self._stamp = self.__dict__.pop("_source_stamp")
File.__init__ = renamed
"""


LOST_CLASS = """
import numba
numba.njit(lambda: 0)()  # Numba's own modules take the name first
del numba.core.caching.FunctionCache
"""


@pytest.mark.parametrize("loss", [LOST_CLASS, RENAMED_STAMP], ids=["class", "stamp"])
def test_without_numbas_private_cache_it_warns_and_runs_no_stale_code(package, loss):
    run(package)
    write_callee(package, 2)
    assert run(package, loss, "compiles at every start") == (2, True)


def test_without_numbas_private_options_it_warns_and_runs(package):
    loss = "import numba.core.cpu as c; del c.CPUTargetOptions"
    assert run(package, loss, "times slower")[0] == 1


def test_disabling_the_compiler_is_refused_in_a_line():
    script = "import sys, train.cli; sys.exit(train.cli.main(['run', '--policy', 'agent']))"
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 2 and re.fullmatch(r"error: .*unset NUMBA_DISABLE_JIT\n", done.stderr)
