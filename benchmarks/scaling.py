"""How the cost grows at ten times the size: `run` on a larger terminal, and `benchmark` on a longer list.

The exit status is 1 if `run` takes more than four times as long.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from terminal_env import load_scenario

SIZE_KEYS = ("quay_cranes", "yard_cranes", "trucks", "inbound", "outbound")
MOST_RATIO = 4
REPEATS = 3
RUN = "import sys; from train.cli import main; sys.exit(main())"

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


def run_s(preset: str, factor: int) -> float:
    """The processor time of one whole process, start-up included."""
    scenario = load_scenario(preset)
    changes = [f"{key}={factor * getattr(scenario, key)}" for key in SIZE_KEYS]
    command = [sys.executable, "-c", RUN, "run", "--scenario", preset, "--set", *changes]
    before = os.times()
    subprocess.run(command, capture_output=True, check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def larger_terminals() -> bool:
    """Are all ratios within the limit? The least of some runs counts, since the first may compile."""
    print("| `run` on | seconds | at ten times the size | ratio |\n|---|--:|--:|--:|")
    ratios = []
    for preset in ("berth", "work-list"):
        usual_s, large_s = (min(run_s(preset, factor) for _ in range(REPEATS)) for factor in (1, 10))
        ratios.append(large_s / usual_s)
        print(f"| `{preset}` | {usual_s:.1f} | {large_s:.1f} | {ratios[-1]:.1f} |")
    return max(ratios) <= MOST_RATIO


def longer_lists() -> None:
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("terminals", "lists"))
    only = parser.parse_args().only
    if only != "terminals":
        longer_lists()
    return 0 if only == "lists" or larger_terminals() else 1


if __name__ == "__main__":
    sys.exit(main())
