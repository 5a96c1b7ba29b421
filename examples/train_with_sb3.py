"""Train stock MaskablePPO on `berth-lean`, and compare it with `pooled`. docs/learning.md has its results.

The environment sorts its rows, so always taking row 0 does as well as this training, with no learning.

Usage: python train_with_sb3.py [STEPS]
"""

import sys

import gymnasium as gym
import torch
from sb3_contrib import MaskablePPO

from agents import RoutePolicy
from baselines import compare
from terminal_env.sb3 import TablesVecEnv

STEPS = 200_000
SETTINGS = {"n_steps": 64, "batch_size": 512, "n_epochs": 1, "learning_rate": 3e-3, "gamma": 0.97}

if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else STEPS
    torch.set_num_threads(1)  # more threads only slow so small a network

    # The learner's seed also seeds its instances, so keep it apart from the seeds that you report.
    model = MaskablePPO(RoutePolicy, TablesVecEnv(64, "berth-lean"), seed=1_000_000, **SETTINGS).learn(steps)

    env = gym.make("terminal_env:YardTruckDispatchTables-v0", scenarios="berth-lean")
    result = compare(model, env, episodes=100 if steps >= STEPS else 2, against="pooled")
    for rival, name in (("has", "HA-S"), ("against", "pooled")):
        change, (low, high) = result[f"vs_{rival}_pct"], result[f"vs_{rival}_ci95_pct"]
        print(f"makespan against {name}: {change:+.1f}% (95% interval {low:+.1f} to {high:+.1f})")
