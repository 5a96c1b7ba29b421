"""The terminals that the pins play, as the arguments of `gym.make`, and pins of the shipped ones.

Expected values rest on these, so add to them and change none.
"""

import gymnasium as gym

import terminal_env
from pinning.digests import scenario_checksum
from terminal_env import Crane, Job, Vessel

ENV_ID = "terminal_env:YardTruckDispatch-v0"
MULTI_ID = "terminal_env:YardTruckDispatchMulti-v0"
TABLES_ID = "terminal_env:YardTruckDispatchTables-v0"


def _vessel_job(number):
    """Q1 serves all three vessels in turn, and shares the second with Q2 and the third with Q3."""
    crane, place = divmod(number, 14)
    vessel = [("Ada", "Bea", "Cy")[place // 5], "Bea", "Cy"][crane]
    inbound = (place // 3 + crane) % 2 == 0
    block = "ABC"[number // 2 % 3]
    return Job(
        f"b{number}",
        "inbound" if inbound else "outbound",
        f"Q{crane + 1}",
        ("A", "C") if inbound and number % 4 == 0 else block,
        vessel=vessel,
        bay=1 + number * 7 % 20,
        boxes=2 if number % 9 == 4 else 1,
    )


_OWN = {
    "cranes": [
        Crane("A", "yard", 0, 200),
        Crane("Q1", "quay", 0, 0),
        Crane("B", "yard", 300, 250),
        Crane("Q2", "quay", 200, 0),
    ],
    "jobs": [
        Job(
            f"b{n}",
            "outbound" if n % 3 else "inbound",
            f"Q{1 + n % 2}",
            "AB"[n // 2 % 2] if n % 3 else (),
            n % 4 * 40 or None,
        )
        for n in range(30)
    ],
    "trucks": 4,
    "stoppages": [{"cranes": "Q1", "start_s": [300, 1500], "duration_s": 200}],
}
TERMINALS = {
    "berth": {"scenario": "berth"},
    "port": {"scenario": "port"},
    "short berth": {"scenario": "berth-lean", "inbound": 24, "outbound": 24, "trucks": 8},
    "quotas": {"scenario": "paper-3"},
    "disrupted": {"scenario": "disrupted"},
    "work-list": {"scenario": "work-list"},
    "twins alone": {"scenario": "work-list", "inbound": 30, "outbound": 30, "twin_share": 0.3},
    "given vessels": {
        "cranes": [
            *(Crane(f"Q{number + 1}", "quay", 200 * number, 0) for number in range(3)),
            *(Crane(name, "yard", 250 * number, 200 + 60 * number) for number, name in enumerate("ABC")),
        ],
        "vessels": [Vessel("Ada"), Vessel("Bea", 400), Vessel("Cy", 1900)],
        "jobs": [_vessel_job(number) for number in range(42)],
        "trucks": 6,
        "objective": "vessel_time",
        "dispatch_window": 3,
        "max_ahead": 6,
        "quay_window": 2,
        "travel_noise": 0.1,
        "blocks": {"bays": 20, "rehandles": 0.2, "gate_per_hour": 6},
        "stoppages": [
            {"cranes": "Q1", "start_s": [300, 1500], "duration_s": 250},
            {"cranes": "B", "start_s": [900], "duration_s": 400},
        ],
    },
    **{name: {"scenario": name} for name in ("default", "paper-1", "paper-11", "uneven", "day-6")},
    "lean": {"scenario": "lean-24", "inbound": 90, "outbound": 60},
    "instant": {"scenario": "disrupted", "handover": "instant"},
    "instant lists": {"scenario": "work-list", "handover": "instant", "travel_noise": 0.3},
    "arrival order": {"scenario": "work-list", "quay_order": "arrival", "uneven": 0.4},
    "own terminal": _OWN,
    "sparse reward": {"scenario": "paper-2", "reward": "makespan"},
    # No decision here has more than 24 legal options, so each has a row in the tables.
    "two cranes": {"scenario": "berth-lean", "quay_cranes": 2, "inbound": 15, "outbound": 15, "trucks": 7},
}


def make(name, **arguments):
    return gym.make(ENV_ID, **TERMINALS[name], **arguments)


def scenario_of(name):
    return terminal_env.load_scenario(**TERMINALS[name])


def presets(release, names):
    return {name: scenario_checksum(terminal_env.load_scenario(name)) for name in names}


def mix_draws(release, env_id, mix, count):
    env, checksums = gym.make(env_id, scenarios=mix), []
    for seed in range(count):
        env.reset(seed=seed)
        checksums.append(scenario_checksum(env.unwrapped.current_scenario))
    return checksums
