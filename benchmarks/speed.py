"""Measure speed and memory. Use a quiet machine with two cores or more.

Each ratio is of two things timed in turn, several times; the median is given. With --write, the tables
also replace those in docs/performance.md.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import gymnasium as gym
import release
import workloads
from pages import markdown, write_into_pages
from workloads import ENV_ID, Work, episodes, single, timed, vector

from agents import load_agent
from terminal_env import load_scenario
from terminal_env.core.build import build_model
from terminal_env.schedules.instance import seeded_instance
from terminal_env.tables.columns import TABLES

sys.path.append(str(release.ROOT / "tests"))
import simpy_model

Row = dict[str, str]

TABLES_ID, MULTI_ID = "terminal_env:YardTruckDispatchTables-v0", "terminal_env:YardTruckDispatchMulti-v0"
TABLES_OF_RELEASE = ("options", "trucks", "cranes", "jobs", "travel_s")
ROUNDS = 7
TEN_TIMES = {"inbound": 1000, "outbound": 1000}
EXTENDED_BERTH = {"scenario": "berth", "route_features": "extended"}

MEMORY = f"""
import gymnasium as gym, numpy as np, psutil, terminal_env.vector
before = psutil.Process().memory_info().rss
envs = gym.make_vec("{ENV_ID}", 4096)
envs.reset(seed=0)
most = 0
for _ in range(210):
    result = envs.step(np.zeros(4096, int))
    most = max(most, psutil.Process().memory_info().rss)
print((most - before) / 1e6)
"""
START = f"import gymnasium as gym; env = gym.make('{ENV_ID}'); env.reset(seed=0); env.step(0)"


def simpy_episodes(name: str, count: int) -> Work:
    model = build_model(load_scenario(name))
    instances = [simpy_model.Data(seeded_instance(model, seed)) for seed in range(count)]
    return lambda: timed(
        count * model.job_count,
        lambda: [simpy_model.Terminal(data, simpy_model.has).run() for data in instances],
    )


def predictions(name: str, count: int = 500) -> Work:
    env = gym.make(ENV_ID, scenario=name)
    agent, observations = load_agent("agent", env), [env.reset(seed=0)[0]]
    for _ in range(count - 1):
        observations.append(env.step(agent.predict(observations[-1])[0])[0])
    return lambda: timed(count, lambda: [agent.predict(observation) for observation in observations])


def port_traffic(days: int, count: int) -> Work:
    """`port` has two calls at each berth, nine hours apart. Three make about a day."""
    port, calls = load_scenario("port"), 3 * days
    jobs = port.inbound // port.calls.per_berth * calls
    return episodes(
        "port", count, inbound=jobs, outbound=jobs, calls=port.calls.model_dump() | {"per_berth": calls}
    )


def ratio(label: str, target: str, first: Work, second: Work) -> Row:
    first(), second()
    rates = [(first(), second()) for _ in range(ROUNDS)]
    one, other = (statistics.median(column) for column in zip(*rates, strict=True))
    times = statistics.median(a / b for a, b in rates)
    return {
        "speed of": label,
        "target": target,
        "ratio": f"{times:.2f}",
        "decisions a second": f"{one:,.0f} against {other:,.0f}",
    }


def against_others() -> Iterator[Row]:
    batch = vector()
    yield ratio("one environment, against CartPole", "at least 2", single(), single("CartPole-v1"))
    yield ratio("256 environments, against vector CartPole", "at least 0.8", batch, vector("CartPole-v1"))
    threaded = (vector(size=4096, steps=50, threads=count) for count in (2, 1))
    yield ratio("4,096 environments, two threads against one", "at least 1.6", *threaded)
    lists = vector(scenario="berth", steps=601), vector(scenario="work-list")
    yield ratio("256 of `berth`, against `work-list`", "at least 0.5", *lists)
    plain = episodes("paper-18", 1000), simpy_episodes("paper-18", 10)
    yield ratio("HA-S episodes of `paper-18`, against SimPy", "at least 200", *plain)
    pair = episodes("berth", 10, "agent"), episodes("berth", 50)
    yield ratio("the agent's episodes of `berth`, against HA-S's", "", *pair)


def with_tables() -> Iterator[Row]:
    batch = partial(vector, size=64, steps=601)
    options = batch(TABLES_ID, scenarios="berth")
    extended = batch(scenario="berth", route_features="extended")
    label = '64 of `berth` with the table of options, against `route_features="extended"`'
    yield ratio(label, "at least 1.5", options, extended)
    multi = single(MULTI_ID, 1200, scenarios="berth", route_features="extended")
    yield ratio("the same, against `YardTruckDispatchMulti-v0`", "at least 15", options, multi)
    everything = batch(TABLES_ID, scenarios="berth", tables=TABLES)
    yield ratio("all tables, against the options alone", "", everything, options)


def against_size() -> Iterator[Row]:
    yield ratio("one environment with ten times the jobs", "at least 0.83", single(**TEN_TIMES), single())
    yield ratio("the same in a batch of 256", "at least 0.83", vector(steps=2001, **TEN_TIMES), vector())
    long = episodes("default", 100, **TEN_TIMES), episodes("default", 1000)
    yield ratio("the same in HA-S episodes", "at least 0.83", *long)
    fleets = (episodes("paper-27", 20, trucks=count) for count in (720, 72))
    yield ratio("HA-S on `paper-27`, 720 trucks against 72", "at least 0.5", *fleets)
    yield ratio("HA-S on `port`, a week against a day", "about 1", port_traffic(7, 1), port_traffic(1, 7))


def against_release(tree: Path) -> Iterator[Row]:
    """A retrained or refitted policy plays here under its frozen name, so both sides do the same work."""
    berth = {"scenarios": "berth"}
    single_tables = {"name": TABLES_ID, "steps": 1200, **berth}
    batch_of_tables = {"name": TABLES_ID, "size": 64, "steps": 601, **berth}
    rows: list[tuple[str, str, dict[str, Any]]] = [
        ("one environment", "single", {}),
        ("256 environments", "vector", {}),
        ("256 of `work-list`", "vector", {"scenario": "work-list"}),
        ("256 of `disrupted`", "vector", {"scenario": "disrupted"}),
        ("256 of `berth`", "vector", {"scenario": "berth", "steps": 601}),
        ("256 with `route_features`", "vector", {"steps": 201, "route_features": True}),
        ("one of `berth` with extended features", "single", {"steps": 1200, **EXTENDED_BERTH}),
        ("one of `berth` with the table of options", "single", single_tables),
        ("one of `berth` with all tables", "single", single_tables | {"tables": TABLES_OF_RELEASE}),
        ("64 of `berth` with the table of options", "vector", batch_of_tables),
        ("64 of `berth` in `TablesVecEnv`", "tables_for_sb3", berth),
        ("HA-S episodes of `paper-18`", "episodes", {"scenario": "paper-18", "count": 1000}),
        ("the agent's episodes", "episodes", {"scenario": "default", "count": 100, "policy": "agent"}),
    ]
    for policy, count in (("has", 50), ("matching", 10), ("agent", 10), ("plan", 1)):
        keys = {"scenario": "berth", "count": count, "policy": policy}
        rows.append((f"episodes of `{policy}` on `berth`", "episodes", keys))
    command, pipe = [sys.executable, workloads.__file__], subprocess.PIPE
    with subprocess.Popen(command, env=release.variables(tree), stdin=pipe, stdout=pipe, text=True) as other:

        def released(name: str, keys: dict[str, Any]) -> float:
            print(json.dumps([name, keys]), file=other.stdin, flush=True)
            return float(other.stdout.readline())

        for label, name, keys in rows:
            our_keys = dict(keys)
            if "policy" in keys:
                our_keys["policy"] = release.LATEST.present_name(keys["policy"])
            pair = getattr(workloads, name)(**our_keys), partial(released, name, keys)
            yield ratio(f"{label}, against release {release.VERSION}", "at least 0.9", *pair)


def in_new_process(script: str) -> tuple[float, bytes]:
    started_s = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    return time.perf_counter() - started_s, done.stdout


def absolute() -> Iterator[Row]:
    for name in ("paper-27", "port"):
        work = predictions(name)
        each_ms = 1000 / statistics.median(work() for _ in range(3))
        label = f"the agent's `predict` on `{name}`"
        yield {"what": label, "target": "under 1 ms", "measured": f"{each_ms:.2f} ms"}
    memory_mb = float(in_new_process(MEMORY)[1])
    yield {
        "what": "memory of 4,096 environments",
        "target": "under 200 MB",
        "measured": f"{memory_mb:.0f} MB",
    }
    start_s = statistics.median(in_new_process(START)[0] for _ in range(3))
    label = "Python's start to the first step, once compiled"
    yield {"what": label, "target": "under 1.5 s", "measured": f"{start_s:.2f} s"}


def show(name: str, rows: Iterable[Row], write: bool = False) -> None:
    """The manual gets the figures without their targets."""
    table = list(rows)
    print(markdown(table, text_columns=2), end="\n\n", flush=True)
    if write:
        figures = [{title: cell for title, cell in row.items() if title != "target"} for row in table]
        write_into_pages(name, markdown(figures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    release.add_option(parser)
    tables = parser.add_mutually_exclusive_group()
    tables.add_argument("--no-release", action="store_true", help="leave out the comparison with the release")
    tables.add_argument("--only-release", action="store_true", help="give that comparison alone")
    parser.add_argument("--tables", action="store_true", help="measure only YardTruckDispatchTables-v0")
    parser.add_argument("--write", action="store_true", help="also replace the tables in the manual")
    options = parser.parse_args()
    if options.tables:
        show("tables", with_tables())
        return
    tree = None if options.no_release else release.checkout(options.release)
    if not options.only_release:
        show("speed", chain(with_tables(), against_others(), against_size()), options.write)
        show("latency", absolute(), options.write)
    if tree:
        show("release", against_release(tree))


if __name__ == "__main__":
    main()
