"""What speed.py times. Run as a program, it times them on request, with whichever terminal-env it finds.

That may be a release, whose private modules differ from today's, so only `episodes` may import those.
"""

import json
import runpy
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import terminal_env
from agents import load_agent
from baselines import make_policy

ENV_ID = "terminal_env:YardTruckDispatch-v0"

Work = Callable[[], float]  # makes some decisions, and gives their rate


def timed(decisions: int, run: Callable[[], Any], clock: Callable[[], float] = time.process_time) -> float:
    started_s = clock()
    run()
    return decisions / (clock() - started_s)


def single(name: str = ENV_ID, steps: int = 6000, **keys: Any) -> Work:
    """Replays recorded legal actions, so that choosing them is not timed."""
    env, stream = gym.make(name, **keys), np.random.default_rng(0)
    info, actions = env.reset(seed=0)[1], []
    for _ in range(steps):
        actions.append(int((stream.random(env.action_space.n) + info.get("action_mask", 0)).argmax()))
        _, _, ended, cut_short, info = env.step(actions[-1])
        if ended or cut_short:
            info = env.reset()[1]

    def replay() -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, ended, cut_short, _ = env.step(action)
            if ended or cut_short:
                env.reset()

    return lambda: timed(steps, replay)


def vector(name: str = ENV_ID, size: int = 256, steps: int = 402, **keys: Any) -> Work:
    """To count resets fairly, `steps` should be a multiple of one more than the jobs."""
    envs, stream = gym.make_vec(name, size, "vector_entry_point", **keys), np.random.default_rng(0)
    shape, infos, actions = (size, envs.single_action_space.n), envs.reset(seed=0)[1], []
    for _ in range(steps):
        actions.append((stream.random(shape, np.float32) + infos.get("action_mask", 0)).argmax(axis=1))
        infos = envs.step(actions[-1])[-1]

    def replay() -> None:
        for each in actions:
            envs.step(each)

    def work() -> float:
        envs.reset(seed=0)  # seeding happens once in a run; automatic resets are timed
        return timed(steps * size, replay, time.perf_counter if "threads" in keys else time.process_time)

    return work


def tables_for_sb3(size: int = 64, steps: int = 600, **keys: Any) -> Work:
    """Here a reset takes no step, so `steps` should be a multiple of the jobs."""
    from terminal_env.sb3 import TablesVecEnv

    envs, stream = TablesVecEnv(size, **keys), np.random.default_rng(0)
    shape, actions = (size, envs.action_space.n), []
    envs.seed(0)
    envs.reset()
    for _ in range(steps):
        actions.append((stream.random(shape, np.float32) + envs.action_masks()).argmax(axis=1))
        envs.step(actions[-1])

    def replay() -> None:
        for each in actions:
            envs.step(each)

    def work() -> float:
        envs.seed(0)
        envs.reset()
        return timed(steps * size, replay)

    return work


def _rule(name: str) -> Any:
    env = gym.make(ENV_ID)
    return (load_agent if name.startswith(("agent", "plan")) else make_policy)(name, env).rule


def episodes(scenario: str, count: int, policy: str = "has", **keys: Any) -> Work:
    from terminal_env.core.build import build_model
    from terminal_env.deciding.episodes import EpisodeRunner
    from terminal_env.schedules.instance import seed_keys

    runner, rule = EpisodeRunner(build_model(terminal_env.load_scenario(scenario, **keys))), _rule(policy)
    instances = seed_keys(range(count))
    return lambda: timed(count * runner.model.job_count, lambda: runner.play(rule, instances))


def serve() -> None:
    """Each line of input names a workload and its arguments, and is answered with a rate."""
    # Whole episodes are played through private modules, so that workload comes from the code's own checkout.
    own = runpy.run_path(str(Path(terminal_env.__file__).parents[1] / "benchmarks" / "workloads.py"))
    workloads = globals() | {"episodes": own["episodes"]}
    request, work = None, None
    for line in sys.stdin:
        if line != request:
            name, keys = json.loads(line)
            request, work = line, workloads[name](**keys)
        print(work(), flush=True)


if __name__ == "__main__":
    serve()
