"""A rule in NumPy that reads only the plain track, and works out each quay crane's urgency itself.

Run this file to compare it with `pooled` (docs/learning.md), or:
terminal-env benchmark --policy examples/plain_rule.py:plain_rule
"""

import gymnasium as gym
import numpy as np

from baselines import compare
from terminal_env import TABLE_COLUMNS

DAYS = [f"day-{number}" for number in range(1, 13)]

# An option costs the sum of its terms, each times its weight. Times count in mean quay moves.
WEIGHTS = {
    "empty_drive": 1.0,
    "inbound_drive": 0.16,
    "outbound_drive": -0.54,  # a box that lies far away needs its truck sooner
    "skips": 0.77,
    "urgency": -1.07,
    "quay_trucks": 0.36,
    "quay_wait": 0.2,
    "early": 0.45,
    "block_trucks": 0.1,
    "block_demand": 0.16,
    "gantry_drive": 0.19,
}


def columns(observation, table):
    """A table's columns by name. Each has the shape (environments, rows)."""
    return dict(zip(TABLE_COLUMNS[table], np.moveaxis(observation[table], -1, 0), strict=True))


def urgency(observation, move_s):
    """For each crane, about how many seconds the objective grows if it idles for one more second."""
    calls = columns(observation, "calls")
    env, row = np.nonzero(calls["present"])
    quay, vessel, order = (calls[name][env, row].astype(int) for name in ("quay_crane", "vessel", "order"))
    arrival_s, work_s = calls["arrival_in_s"][env, row], calls["jobs_left"][env, row] * move_s[env, quay]

    # Follow each list on mean times. A call begins when the one before it has ended and its vessel is there.
    start_s = np.maximum(columns(observation, "cranes")["free_in_s"][env, quay], arrival_s)
    end_s, spare_s = start_s + work_s, np.zeros(len(env))
    for place in range(1, order.max(initial=0) + 1):
        call = np.flatnonzero(order == place)  # the call before each of these is in the row above
        wait_s = np.maximum(arrival_s[call] - end_s[call - 1], 0)
        end_s[call] = end_s[call - 1] + wait_s + work_s[call]
        spare_s[call] = spare_s[call - 1] + wait_s

    # A vessel leaves when its last crane ends. For the makespan, all the work counts as one vessel.
    vessel *= columns(observation, "terminal")["by_vessel_time"][env, 0] > 0
    group = vessel * len(move_s) + env
    leaves_s = np.zeros(group.max(initial=0) + 1)
    np.maximum.at(leaves_s, group, end_s)

    # Its cranes share the blame by a soft maximum, as far ends are unsure. Time that is spare anyway is free.
    spread_s = 200 + 0.15 * leaves_s[group]
    blame = np.exp((end_s - leaves_s[group]) / spread_s)
    blame *= np.exp(-spare_s / spread_s) / np.bincount(group, blame)[group]
    return np.bincount(env * move_s.shape[1] + quay, blame, move_s.size).reshape(move_s.shape)


def terms(observation):
    """What speaks for and against each option. Each term has the shape (environments, options)."""
    cranes, jobs, terminal = (columns(observation, table) for table in ("cranes", "jobs", "terminal"))
    job, quay, block = (observation[f"option_{goal}"] for goal in ("job", "quay_crane", "yard_crane"))
    env = np.arange(len(job))[:, None]
    move_s = (cranes["inbound_move_s"] + cranes["outbound_move_s"]) / 2
    unit_s = np.maximum(np.average(move_s, axis=1, weights=cranes["quay"], keepdims=True), 1)

    # When would the truck reach the quay, and when could the crane begin this job?
    outbound = jobs["outbound"][env, job]
    source, sink = np.where(outbound, block, quay), np.where(outbound, quay, block)
    empty_s, loaded_s = cranes["drive_s"][env, source], observation["travel_s"][env, source, sink]
    at_quay_s = empty_s + outbound * (cranes["outbound_move_s"][env, block] + loaded_s)
    quay_wait_s = np.maximum(cranes["free_in_s"][env, quay], jobs["vessel_in_s"][env, job])
    needed_s = quay_wait_s + (jobs["turn"][env, job] - 1) * move_s[env, quay]

    # An inbound box should keep away from the blocks that the next outbound jobs need.
    soon = jobs["outbound"] * (1 - jobs["dispatched"]) * (jobs["skips"] < terminal["dispatch_window"])
    demand = np.zeros(move_s.shape)
    np.add.at(demand, (env, observation["job_yard_crane"]), soon * (observation["job_yard_crane"] >= 0))

    unserved_trucks = cranes["trucks"] - (observation["crane_truck"] >= 0)
    return {
        "empty_drive": empty_s / unit_s,
        "inbound_drive": (1 - outbound) * loaded_s / unit_s,
        "outbound_drive": outbound * loaded_s / unit_s,
        "skips": jobs["skips"][env, job],
        "urgency": np.log(urgency(observation, move_s)[env, quay] + 0.05),
        "quay_trucks": unserved_trucks[env, quay],
        "quay_wait": quay_wait_s / unit_s,
        "early": np.maximum(needed_s - at_quay_s, 0) / unit_s,
        "block_trucks": cranes["trucks"][env, block],
        "block_demand": (1 - outbound) * demand[env, block],
        "gantry_drive": abs(jobs["bay"][env, job] - cranes["bay"][env, block]) * terminal["bay_s"] / unit_s,
    }


class PlainRule:
    track = "plain"

    def __init__(self, weights=WEIGHTS):
        self.weights = weights

    def __call__(self, observation):
        """The row of each environment's cheapest option. The links break ties, so the order never does."""
        cost = sum(self.weights[name] * term for name, term in terms(observation).items())
        job, quay, block = (observation[f"option_{goal}"] for goal in ("job", "quay_crane", "yard_crane"))
        return np.lexsort((block, quay, job, np.where(job >= 0, cost, np.inf)))[:, 0]


plain_rule = PlainRule()


def against_pooled(rule, scenarios, episodes):
    """The mean over the scenarios of the objective's change in percent, and its paired 95% margin."""
    changes, margins = [], []
    for scenario in scenarios:
        env = gym.make("terminal_env:YardTruckDispatchTables-v1", scenarios=scenario, track="plain")
        result = compare(rule, env, episodes=episodes, against="pooled")
        changes.append(result["vs_against_pct"])
        margins.append(result["vs_against_ci95_pct"][1] - result["vs_against_pct"])
    return np.mean(changes), np.linalg.norm(margins) / len(scenarios)


if __name__ == "__main__":
    rules = {"the rule": plain_rule, "without urgency": PlainRule(WEIGHTS | {"urgency": 0})}
    for title, scenarios, episodes in (("berth-lean", ["berth-lean"], 100), ("the days", DAYS, 10)):
        for name, rule in rules.items():
            change, margin = against_pooled(rule, scenarios, episodes)
            print(f"{title}, {name}: {change:+.1f}% +/- {margin:.1f} against pooled")
