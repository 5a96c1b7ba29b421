"""Time a dispatcher's decisions, from a line of JSON to the order, over one episode. Times are CPU time.

Usage: python benchmarks/dispatcher.py [SCENARIO [POLICY]]
"""

import sys
import time

import numpy as np

from agents import Dispatcher
from terminal_env import YardTruckDispatchEnv

TARGET_MS = 10

scenario, policy = [*sys.argv[1:], *["port", "agent"][len(sys.argv) - 1 :]]
env, dispatcher = YardTruckDispatchEnv(scenario), Dispatcher(scenario, policy)
env.reset(seed=0)
env.step(dispatcher.decide(env.state()).action)  # compiles
env.reset(seed=0)


def timed(function, *arguments):
    start_s = time.process_time()
    return function(*arguments), 1000 * (time.process_time() - start_s)


rows = []
while env.action_masks().any():
    state, state_ms = timed(env.state)
    line = state.to_json()
    order, decide_ms = timed(dispatcher.decide, line)
    rows.append((decide_ms, state_ms, timed(env.step, order.action)[1], len(line) / 1000))
print(f"{policy} on {scenario}, {len(rows):,} decisions: median, 99th percentile, median of the first tenth")
for name, values in zip(
    ("decide, ms", "state(), ms", "step(), ms", "line, kB"), np.transpose(rows), strict=True
):
    figures = *np.percentile(values, [50, 99]), np.median(values[: max(len(values) // 10, 1)])
    print(f"{name:12}", *(f"{figure:8.2f}" for figure in figures))
if (scenario, policy) == ("port", "agent"):
    met = np.percentile(np.transpose(rows)[0], 99) < TARGET_MS
    print(f"target, 99% of decisions under {TARGET_MS} ms: {'met' if met else 'MISSED'}")
