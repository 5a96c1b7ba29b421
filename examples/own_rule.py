"""Write a rule of your own. Run this file, or: terminal-env benchmark --policy own_rule:ShortTrips"""

import gymnasium as gym
import numpy as np

from baselines import compare
from terminal_env import ROUTE_FEATURES

PENALTIES = {"empty": 1, "detour": 1, "source_wait": 1, "sink_wait": 1, "onward": 1, "quay_lag": 0.3}


class ShortTrips:
    """Drive and wait little, and keep the quay cranes' work level."""

    route_features = True  # asks the command for an environment that has them

    def predict(self, observation, action_masks):
        features = observation["route_features"].reshape(len(action_masks), len(ROUTE_FEATURES))
        cost = sum(weight * features[:, ROUTE_FEATURES.index(name)] for name, weight in PENALTIES.items())
        return np.where(action_masks, cost, np.inf).argmin(), None


if __name__ == "__main__":
    env = gym.make("terminal_env:YardTruckDispatch-v0", route_features=True)
    print(f"makespan against HA-S: {compare(ShortTrips(), env, episodes=30)['vs_has_pct']:+.1f}%")
