"""A rule and a reward of your own, as plain functions of the state (docs/own-rules.md).

Run this file, or: terminal-env benchmark --policy own_rule.py:short_trips
"""

import gymnasium as gym

from baselines import compare
from terminal_env import StateReward


def short_trips(state):
    """Drive and wait little, and keep the quay cranes' work level."""

    def cost_s(option):
        waits_s = option.yard_wait_s + option.quay_wait_s
        return option.empty_s + 0.3 * (option.loaded_s + waits_s) - 3 * option.quay_jobs

    return min(state.options, key=cost_s)


def seconds_and_empty_driving(before, option, after):
    """Each second of the day costs 1, and each second of driving empty 0.1."""
    return before.now_s - after.now_s - 0.1 * option.empty_s


if __name__ == "__main__":
    env = gym.make("terminal_env:YardTruckDispatch-v0")
    print(f"makespan against HA-S: {compare(short_trips, env, episodes=10)['vs_has_pct']:+.1f}%")

    env = StateReward(env, seconds_and_empty_driving)
    env.reset(seed=0)
    total, ended = 0.0, False
    while not ended:
        _, reward, ended, _, info = env.step(short_trips(env.unwrapped.state()).action)
        total += reward
    print(f"return {total:.0f} for a makespan of {info['makespan_s']:.0f} s")
