"""Build a terminal from Python objects, and benchmark the shipped agent on it."""

import gymnasium as gym

from agents import load_agent
from baselines import compare
from terminal_env import Crane, Job, Scenario, check_schedule, lower_bound

cranes = [Crane("North", "quay", 0, 0), Crane("South", "quay", 400, 0)]
cranes += [Crane(f"B{number}", "yard", 200 * (number % 3), 150 + 250 * (number // 3)) for number in range(6)]
jobs = []
for number in range(40):
    quay = ("North", "South")[number % 2]
    jobs.append(Job(f"in-{number}", "inbound", quay))  # any block may take it
    jobs.append(Job(f"out-{number}", "outbound", quay, f"B{number * 7 // 2 % 6}"))
scenario = Scenario(cranes=cranes, jobs=jobs, trucks=5, handling={"quay": {"lognormal": [110, 25]}})

env = gym.make("terminal_env:YardTruckDispatch-v0", scenario=scenario)
result = compare(load_agent("agent", env), env, episodes=30)
print(f"makespan against HA-S: {result['vs_has_pct']:+.1f}%")

schedule = env.unwrapped.schedule()  # of the last episode
print(f"{schedule.makespan_s:.0f} s, against a bound of {lower_bound(schedule.instance):.0f} s")
print("faults:", check_schedule(schedule))
schedule.to_csv("schedule.csv")
