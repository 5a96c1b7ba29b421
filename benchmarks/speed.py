"""Measure docs/performance.md's table in one run. Use a quiet machine with two cores or more.

Each row is a ratio of two things timed in turn, several times; the median ratio is given.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gymnasium as gym
import numpy as np

from agents import load_agent
from baselines.online.has import HAS
from terminal_env import load_scenario
from terminal_env.core.build import build_model
from terminal_env.deciding.episodes import Player
from terminal_env.schedules.instance import seed_keys, seeded_instance

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import simpy_model

ENV_ID = "terminal_env:YardTruckDispatch-v0"
ROUNDS = 11

Work = Callable[[], int]  # does some decisions, and says how many


def single(name: str, steps: int = 10_000, **keys: object) -> Work:
    """Replays recorded legal actions, so that choosing them is not timed."""
    env = gym.make(name, **keys)
    env.action_space.seed(0)
    info, actions = env.reset(seed=0)[1], []
    for _ in range(steps):
        actions.append(int(env.action_space.sample(info.get("action_mask"))))
        _, _, ended, cut_short, info = env.step(actions[-1])
        if ended or cut_short:
            info = env.reset()[1]

    def work() -> int:
        env.reset(seed=0)
        for action in actions:
            _, _, ended, cut_short, _ = env.step(action)
            if ended or cut_short:
                env.reset()
        return steps

    return work


def vector(name: str, size: int, steps: int = 1005, **keys: object) -> Work:
    envs, stream = gym.make_vec(name, size, "vector_entry_point", **keys), np.random.default_rng(0)
    choices = envs.single_action_space.n
    infos, actions = envs.reset(seed=0)[1], []
    for _ in range(steps):
        actions.append(
            (stream.random((size, choices), np.float32) + infos.get("action_mask", 0)).argmax(axis=1)
        )
        infos = envs.step(actions[-1])[-1]

    def work() -> int:
        envs.reset(seed=0)
        work.started_s = time.perf_counter()  # seeding happens once in a run; automatic resets are timed
        for each in actions:
            envs.step(each)
        return steps * size

    return work


def whole_episodes(name: str, episodes: int, **keys: object) -> Work:
    player, instances = Player(build_model(load_scenario(name, **keys))), seed_keys(range(episodes))
    return lambda: len(player.play(HAS, instances)) * player.model.job_count


def simpy_episodes(name: str, episodes: int) -> Work:
    model = build_model(load_scenario(name))
    instances = [simpy_model.Data(seeded_instance(model, seed)) for seed in range(episodes)]
    return lambda: sum(len(simpy_model.Terminal(data, simpy_model.has).run()) for data in instances)


def agent_decisions(name: str) -> Work:
    env = gym.make(ENV_ID, scenario=name)
    agent, observations = load_agent("agent", env), [env.reset(seed=0)[0]]
    for _ in range(1000):
        observations.append(env.step(agent.predict(observations[-1])[0])[0])
    return lambda: len([agent.predict(observation) for observation in observations])


def rate(work: Work) -> float:
    started_s = time.perf_counter()
    count = work()
    return count / (time.perf_counter() - getattr(work, "started_s", started_s))


def ratio(label: str, target: str, first: Work, second: Work) -> None:
    first(), second()
    rates = [(rate(first), rate(second)) for _ in range(ROUNDS)]
    one, other = (statistics.median(column) for column in zip(*rates, strict=True))
    times = statistics.median(a / b for a, b in rates)
    print(
        f"| {label} | {target} | {times:.2f} times | {one:,.0f} against {other:,.0f} a second |", flush=True
    )


def in_new_process(script: str, **variables: str) -> tuple[float, str]:
    started_s = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | variables, capture_output=True, check=True
    )
    return time.perf_counter() - started_s, done.stdout.decode()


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


def main() -> None:
    print("| what | target | measured | decisions |\n|---|---|---|---|")
    ratio("one environment, against CartPole", "at least 1", single(ENV_ID), single("CartPole-v1"))
    ratio(
        "256 environments, against vector CartPole",
        "at least 0.4",
        vector(ENV_ID, 256),
        vector("CartPole-v1", 256),
    )
    ratio(
        "4,096 environments, two threads against one",
        "at least 1.6",
        *(vector(ENV_ID, 4096, 201, threads=n) for n in (2, 1)),
    )
    ratio(
        "HA-S episodes of `paper-18`, against SimPy",
        "at least 100",
        whole_episodes("paper-18", 1000),
        simpy_episodes("paper-18", 10),
    )
    ratio(
        "cost of a step at ten times the jobs",
        "at most 1.2",
        single(ENV_ID),
        single(ENV_ID, inbound=1000, outbound=1000),
    )
    ratio(
        "the same in a batch of 256",
        "at most 1.2",
        vector(ENV_ID, 256, 2010),
        vector(ENV_ID, 256, 2001, inbound=1000, outbound=1000),
    )
    ratio(
        "the same in HA-S episodes",
        "at most 1.2",
        whole_episodes("default", 1000),
        whole_episodes("default", 100, inbound=1000, outbound=1000),
    )
    ratio(
        "cost of HA-S on `paper-27`, 720 trucks against 72",
        "at most 2",
        *(whole_episodes("paper-27", 20, trucks=n) for n in (72, 720)),
    )
    work = agent_decisions("paper-27")
    print(
        "| the agent's `predict` on `paper-27` | under 1 ms | "
        f"{1000 / statistics.median(rate(work) for _ in range(5)):.2f} ms | |"
    )
    print(f"| memory of 4,096 environments | under 200 MB | {float(in_new_process(MEMORY)[1]):.0f} MB | |")
    with tempfile.TemporaryDirectory() as cache:
        cold_s, *warm_s = (in_new_process(START, NUMBA_CACHE_DIR=cache)[0] for _ in range(6))
    print(
        "| Python's start to the first step, "
        f"warm cache | under 1.5 s | {statistics.median(warm_s):.2f} s | |"
    )
    print(f"| the same, compiling | under 30 s | {cold_s:.0f} s | |")


if __name__ == "__main__":
    main()
