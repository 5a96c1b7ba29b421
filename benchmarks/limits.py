"""What the largest inputs cost: the time of a decision, and a batch's memory against the guard's estimate.

The memory is measured on Linux alone.
"""

import argparse
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import gymnasium as gym
import numpy as np
from pages import markdown, write_into_pages

from baselines import make_policy
from terminal_env import InputError, YardTruckDispatchEnv, load_scenario
from terminal_env.sb3 import TablesVecEnv, YardTruckDispatchVecEnv
from terminal_env.tables.columns import TABLES
from terminal_env.tables_env import TablesEnv

# Quay cranes, blocks, trucks and the dispatch window.
TERMINALS = (
    (8, 32, 50, 8),
    (8, 32, 50, 256),
    (32, 128, 200, 256),
    (128, 512, 2000, 8),
    (128, 512, 2000, 256),
)
REPEATS = 3

BASE, WITH_TABLES = "terminal_env:YardTruckDispatch-v0", "terminal_env:YardTruckDispatchTables-v0"
SHORT = {"inbound": 30, "outbound": 30}  # so that the steps make two whole episodes
BATCHES = {
    "base": lambda size: gym.make_vec(BASE, size, **SHORT),
    "base, `SameStep`": lambda size: gym.make_vec(BASE, size, autoreset_mode="SameStep", **SHORT),
    "base, route features": lambda size: gym.make_vec(BASE, size, route_features=True, **SHORT),
    "base, Stable-Baselines3": lambda size: YardTruckDispatchVecEnv(size, **SHORT),
    "options": lambda size: gym.make_vec(WITH_TABLES, size, scenarios="berth", **SHORT),
    "all tables, `SameStep`": lambda size: gym.make_vec(
        WITH_TABLES, size, scenarios="berth", tables=TABLES, autoreset_mode="SameStep", **SHORT
    ),
    "`mix`": lambda size: gym.make_vec(WITH_TABLES, size, scenarios="mix"),
    "`mix-days`, Stable-Baselines3": lambda size: TablesVecEnv(size, "mix-days"),
    "`mix-wide`, all tables": lambda size: gym.make_vec(
        WITH_TABLES, size, scenarios="mix-wide", tables=TABLES
    ),
}
BATCH_BYTES = 150e6
STEPS, MIX_STEPS = 125, 2000  # a mix grows as its long episodes gather


def least_ms(call) -> str:
    """The first call may compile, so it does not count."""
    call()
    times_s = []
    for _ in range(REPEATS):
        started_s = time.process_time()
        call()
        times_s.append(time.process_time() - started_s)
    return f"{1000 * min(times_s):.2f}"


def decision_times(quays: int, yards: int, trucks: int, window: int) -> dict[str, object]:
    """The policies decide once every truck has been sent on a random route."""
    sizes = {"quay_cranes": quays, "yard_cranes": yards, "trucks": trucks, "dispatch_window": window}
    scenario = load_scenario("work-list", inbound=400 * quays, outbound=400 * quays, **sizes)
    env, stream = YardTruckDispatchEnv(scenario), np.random.default_rng(0)
    observation, _ = env.reset(seed=0)
    for _ in range(trucks):
        observation = env.step(stream.choice(np.flatnonzero(env.action_masks())))[0]
    agent, plan = make_policy("agent", env), make_policy("plan", env)
    tables = TablesEnv(scenario)
    tables.reset(seed=0)
    return {
        "quay cranes, blocks, trucks": f"{quays}, {yards}, {trucks:,}",
        "`dispatch_window`": window,
        "base step, ms": least_ms(lambda: env.step(env.action_masks().argmax())),
        "step with options, ms": least_ms(lambda: tables.step(0)),
        "`agent`, ms": least_ms(lambda: agent.predict(observation)),
        "`plan`, ms": least_ms(lambda: plan.predict(observation)),
    }


def estimated_bytes(make) -> float:
    """For one environment, as the refusal of too many says it."""
    try:
        make(10**12)
    except InputError as refusal:
        number, unit = re.search(r"takes about ([\d.]+) (kB|MB)", str(refusal)).groups()
        return float(number) * {"kB": 1e3, "MB": 1e6}[unit]
    raise AssertionError("the batch was not refused")


def play(envs, steps: int) -> None:
    """As a user's loop does, it holds the last results while the next are made."""
    results = envs.reset()
    for _ in range(steps):
        results = envs.step(envs.action_masks().argmax(axis=1))
    del results


def status_bytes(name: str) -> int:
    return 1024 * int(re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def batch_memory(name: str) -> dict[str, object]:
    make = BATCHES[name]
    each_bytes = estimated_bytes(make)
    size = round(BATCH_BYTES / each_bytes)
    play(make(16), STEPS)  # to load the code
    resident, virtual = status_bytes("VmRSS"), status_bytes("VmSize")
    play(make(size), MIX_STEPS if "mix" in name else STEPS)
    return {
        "batch": name,
        "estimate for each, kB": f"{each_bytes / 1000:,.0f}",
        "peak resident / estimate": f"{(status_bytes('VmHWM') - resident) / size / each_bytes:.2f}",
        "peak virtual / estimate": f"{(status_bytes('VmPeak') - virtual) / size / each_bytes:.2f}",
    }


def memory_rows() -> list[dict[str, object]]:
    """Each batch gets a new process, whose peak is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        return list(pool.map(batch_memory, BATCHES))


def main() -> None:
    tables = {"decisions": lambda: [decision_times(*sizes) for sizes in TERMINALS], "memory": memory_rows}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables)
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else tables:
        table = markdown(tables[name]())
        print(table, end="\n\n", flush=True)
        if arguments.write:
            write_into_pages(name, table)


if __name__ == "__main__":
    main()
