"""Install the lowest or the newest versions that pyproject.toml allows, and run the quick tests on them.

It uses the Python that runs it. What constraints.txt pins stays pinned. That includes PyTorch, since
each version of it takes gigabytes, unless --with-torch is given.
"""

import argparse
import os
import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXTRAS = ("exact", "cluster", "multi-agent", "video")
TEST_TOOLS = ("hypothesis", "odfpy", "pytest", "simpy", "xlwt")
# Between them, these call every dependency.
QUICK_TESTS = (
    "tests/adapters",
    "tests/baselines/solvers/test_retiming.py",
    "tests/baselines/test_comparison.py",
    "tests/compiler",
    "tests/drawing",
    "tests/release",
    "tests/scenario",
    "tests/scenario_files",
    "tests/storage",
    "tests/tables",
    "tests/train/analysis/drafting",
    "tests/train/commands",
    "tests/train/learning/test_runs.py",
    "tests/train/learning/test_training.py::test_tune_writes_weights_for_every_scored_feature",
    "tests/train/studies/test_cluster.py",
)


def floors(project: dict) -> dict[str, str]:
    extras = project["optional-dependencies"]
    found = {}
    for requirement in [*project["dependencies"], *(each for extra in EXTRAS for each in extras[extra])]:
        match = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
        if match is None:
            sys.exit(f"pyproject.toml: give {requirement!r} a lowest version, as in name>=1.2")
        found[match[1]] = match[2]
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to pytest.")
    parser.add_argument("versions", choices=("lowest", "newest"))
    parser.add_argument("--folder", type=Path, help="the virtual environment; by default, one in build/")
    parser.add_argument("--with-torch", action="store_true", help="try the lowest or newest PyTorch too")
    options, for_pytest = parser.parse_known_args()
    name = f"{options.versions}-{sys.version_info.major}.{sys.version_info.minor}"
    folder = (options.folder or ROOT / "build" / name).absolute()
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True, symlinks=sys.platform != "win32")

    pinned = dict(line.split("==") for line in (ROOT / "constraints.txt").read_text().split())
    if options.with_torch:
        del pinned["torch"]
    constraints = folder / "constraints.txt"
    constraints.write_text("".join(f"{key}=={version}\n" for key, version in pinned.items()))
    lowest = floors(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"])
    wanted = {
        key: f"{key}=={floor}" if options.versions == "lowest" and key not in pinned else key
        for key, floor in lowest.items()
    }
    pip = [python, "-m", "pip"]
    install = [
        *pip,
        "install",
        "--quiet",
        "--upgrade",
        "--only-binary",
        ":all:",
        "--no-binary",
        "odfpy",  # which has no wheel
        "--constraint",
        constraints,
    ]
    for line in (
        [*install, wanted["torch"]],  # first, so that no other package picks its version
        [*install, *wanted.values(), *TEST_TOOLS, "--editable", f".[{','.join(EXTRAS)}]"],
        [*pip, "list", "--format", "freeze"],
        [python, "-m", "pytest", "--quiet", "--hypothesis-profile", "quick", *QUICK_TESTS, *for_pytest],
    ):
        # Another Numba would overwrite the compiled code beside the sources.
        variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba"), "OMP_NUM_THREADS": "1"}
        if status := subprocess.run(line, cwd=ROOT, env=variables).returncode:
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
