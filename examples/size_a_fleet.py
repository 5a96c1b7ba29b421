"""Find the fewest trucks that finish the default scenario in two hours. See also: terminal-env fleet"""

import gymnasium as gym

from agents import load_agent
from baselines import compare

DEADLINE_S = 2 * 3600

fewest = {}
for trucks in range(8, 25):
    env = gym.make("terminal_env:YardTruckDispatch-v0", trucks=trucks)
    result = compare(load_agent("agent", env), env, episodes=10)
    for name, key in (("the agent", "makespan_s"), ("HA-S", "has_makespan_s")):
        if result[key] <= DEADLINE_S:
            fewest.setdefault(name, trucks)
print(", ".join(f"{name} needs {trucks} trucks" for name, trucks in fewest.items()))
