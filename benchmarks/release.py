"""A checkout of the latest release, for the benchmarks that compare with it."""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

sys.path.append(str(ROOT / "tests" / "release"))
import releases  # noqa: E402

LATEST = releases.described(releases.versions()[-1])
VERSION, COMMIT = LATEST.version, LATEST.commit


def add_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--release",
        type=Path,
        metavar="DIR",
        help=f"a checkout of {COMMIT}; by default one is made in build/",
    )


def checkout(given: Path | None) -> Path:
    if given is not None:
        if not (given / "terminal_env").is_dir():
            raise SystemExit(f"{given} holds no terminal_env; give a checkout of {COMMIT}")
        return given.resolve()
    folder = ROOT / "build" / f"release-{COMMIT}"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"git cannot find {COMMIT} here; give a checkout of it with --release")
        folder.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(Path(scratch, "all"), filter="data")
            Path(scratch, "all").rename(folder)
    return folder


def variables(tree: Path, **more: str) -> dict[str, str]:
    """For a process that runs the code in `tree`, whatever is installed."""
    return os.environ | {"PYTHONPATH": str(tree), "PYTHONSAFEPATH": "1", "OMP_NUM_THREADS": "1"} | more
