"""Train stock MaskablePPO on three sizes of terminal, and play a fourth (docs/older-ways.md).

Usage: python train_across_sizes.py [STEPS]
"""

import sys
import time

import gymnasium as gym
import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env

from baselines import compare
from terminal_env import CandidateRoutes, load_scenario


def terminal(quay_cranes, yard_cranes, trucks):
    jobs = 25 * quay_cranes
    return load_scenario(
        quay_cranes=quay_cranes, yard_cranes=yard_cranes, trucks=trucks, inbound=jobs, outbound=jobs
    )


def first_candidate(observation, action_masks):
    return 0


def any_candidate(observation, action_masks):
    return stream.choice(np.flatnonzero(action_masks))


steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
sizes = [terminal(2, 6, 5), terminal(3, 8, 8), terminal(4, 12, 10)]
envs = make_vec_env(lambda: gym.make("terminal_env:YardTruckDispatchMulti-v0", scenarios=sizes), 16, seed=0)
model = MaskablePPO(
    "MlpPolicy", envs, learning_rate=1e-3, n_steps=128, batch_size=256, n_epochs=4, gamma=0.9, seed=0
)
start_s = time.process_time()
model.learn(steps)
print(f"{model.num_timesteps:,} steps in {time.process_time() - start_s:.0f} s of CPU time")

# The wrapper's shortlist helps by itself, so two policies that learn nothing stand beside the model.
fourth = gym.make("terminal_env:YardTruckDispatch-v0", scenario=terminal(6, 16, 15), route_features=True)
stream, episodes = np.random.default_rng(0), 100 if steps >= 200_000 else 2
for name, policy in (
    ("model", model),
    ("first candidate", first_candidate),
    ("any candidate", any_candidate),
):
    result = compare(policy, CandidateRoutes(fourth), episodes=episodes)
    low, high = result["vs_has_ci95_pct"]
    print(f"{name} against HA-S: {result['vs_has_pct']:+.1f}% (95% interval {low:+.1f} to {high:+.1f})")
