"""Time and memory of `terminal-env benchmark` on a user's work list, at ten times the jobs."""

import subprocess
import sys
import tempfile
from pathlib import Path

MEASURE = """
import contextlib, io, resource, sys, time
from train.cli import main

def benchmark(name):
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(f"benchmark --scenario {name} --policy has agent --episodes 1".split()) == 0
    return time.perf_counter(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000

before, after = benchmark("100.toml"), benchmark(sys.argv[1])
print(after[0] - before[0], after[1] - before[1])
"""


def write_terminal(folder: Path, jobs: int) -> None:
    lines = ["job,direction,quay_crane,yard_crane,sequence"]
    for number in range(jobs):
        block = number * 7 % 11 % 6
        move = (
            f"load,QC{number % 4 + 1},YC{block + 7}"
            if number % 7 < 3
            else f"discharge,QC{number % 4 + 1},YC{block + 1}|YC{6 - block}"
        )
        lines.append(f"BOX{number},{move},S_{number}")
    (folder / f"{jobs}.csv").write_text("\n".join(lines))
    (folder / f"{jobs}.toml").write_text(f'base = "disrupted"\njobs = "{jobs}.csv"\n')


def main() -> None:
    print("| jobs | seconds | MB | µs per job | kB per job |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        write_terminal(Path(folder), 100)
        for jobs in (20_000, 200_000):
            write_terminal(Path(folder), jobs)
            done = subprocess.run(
                [sys.executable, "-c", MEASURE, f"{jobs}.toml"], cwd=folder, capture_output=True, check=True
            )
            seconds, megabytes = map(float, done.stdout.split())
            print(
                f"| {jobs:,} | {seconds:.1f} | {megabytes:.0f} | {1e6 * seconds / jobs:.0f} | "
                f"{1e3 * megabytes / jobs:.1f} |"
            )


if __name__ == "__main__":
    main()
