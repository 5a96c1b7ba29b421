"""Time a user's first commands from an empty cache of compiled code, here and in the latest release."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import release

_PROGRAM = "import sys; from train.cli import main; sys.exit(main())"
_BENCHMARK = "benchmark --policy has agent"
# In this order, on one cache.
_COMMANDS = {
    f"first `{_BENCHMARK}`": _BENCHMARK,
    "then `train --steps 1`": "train --steps 1 --out run",
    "the benchmark again": _BENCHMARK,
}


def _seconds(tree: Path, folder: str, command: str) -> tuple[float, float]:
    """On the clock, and of the processors."""
    started_s, before = time.perf_counter(), os.times()
    done = subprocess.run(
        [sys.executable, "-c", _PROGRAM, *command.split()],
        cwd=folder,
        env=release.variables(tree, NUMBA_CACHE_DIR=str(Path(folder, "cache"))),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise SystemExit(f"{command} failed in {tree}:\n{done.stderr}")
    return time.perf_counter() - started_s, sum(os.times()[2:4]) - sum(before[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    release.add_option(parser)
    released = release.checkout(parser.parse_args().release)
    print(f"| command | now | release {release.VERSION} | ratio | ratio of processor time |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        for label, command in _COMMANDS.items():
            now, then = _seconds(release.ROOT, ours, command), _seconds(released, theirs, command)
            ratios = f"{now[0] / then[0]:.2f} | {now[1] / then[1]:.2f}"
            print(f"| {label} | {now[0]:.1f} s | {then[0]:.1f} s | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
