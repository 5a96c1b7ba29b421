"""Train stock MaskablePPO, and compare it with HA-S. Usage: python train_with_sb3.py [STEPS]"""

import sys

import gymnasium as gym
from sb3_contrib import MaskablePPO

from baselines import compare

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
env = gym.make("terminal_env:YardTruckDispatch-v0")

# The learner's seed also seeds its instances, so keep it apart from the seeds that you report.
model = MaskablePPO("MultiInputPolicy", env, seed=1_000_000).learn(steps)

result = compare(model, env, episodes=100, seed=0)
low, high = result["vs_has_ci95_pct"]
print(f"makespan against HA-S: {result['vs_has_pct']:+.1f}% (95% interval {low:+.1f} to {high:+.1f})")
