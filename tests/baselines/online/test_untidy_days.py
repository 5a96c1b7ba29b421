"""The fitted rules, the agent and the planner, where cranes are shared, far away or stopped."""

import gymnasium as gym
import numpy as np
import pytest
from support import ENV_ID

from agents import Dispatcher
from baselines import compare, make_policy
from terminal_env import load_scenario

PRICED = ["pooled", "inventory", "matching", "tuned", "agent", "plan"]


def shared_crane():
    """The third crane has little to do on the large vessel, and then two barges wait for it."""
    work = [("QC1", "Large", 110), ("QC2", "Large", 105), ("QC3", "Large", 35)]
    work += [("QC3", "First barge", 28), ("QC3", "Second barge", 28)]
    stream = np.random.default_rng(0)
    jobs = [
        {
            "name": f"{part}-{number}",
            "direction": "inbound",
            "quay_crane": crane,
            "yard_crane": f"YC{stream.integers(1, 7)}",
            "vessel": vessel,
        }
        for part, (crane, vessel, count) in enumerate(work)
        for number in range(count)
    ]
    return load_scenario(
        quay_cranes=3,
        yard_cranes=6,
        shared_blocks=True,
        site_m=(700, 500),
        speed_mps=5,
        trucks=11,
        jobs=jobs,
        vessels={"Large": 0, "First barge": 4200, "Second barge": 7600},
        dispatch_window=4,
        max_ahead=10,
        quay_window=2,
        handling={"quay": {"lognormal": (115, 55)}, "yard": {"lognormal": (60, 18)}},
    )


def long_drives():
    return load_scenario(
        "work-list",
        quay_cranes=7,
        yard_cranes=14,
        trucks=30,
        travel={"quay_yard_s": (850, 1400), "same_side_s": (550, 1100)},
        handling={"quay": 115, "yard": 280},
    )


@pytest.mark.parametrize("scenario", [shared_crane, long_drives])
@pytest.mark.parametrize("name", PRICED)
def test_none_starves_a_crane(name, scenario):
    assert compare(name, gym.make(ENV_ID, scenario=scenario()), episodes=3)["vs_has_pct"] < 0


def test_without_prices_the_shared_crane_is_starved():
    assert compare("matching-v1", gym.make(ENV_ID, scenario=shared_crane()), episodes=3)["vs_has_pct"] > 20


@pytest.mark.parametrize("work_lists", [True, False])
@pytest.mark.parametrize("name", PRICED)
def test_no_truck_goes_to_a_long_stop_while_there_is_other_work(name, work_lists):
    stops = [{"cranes": ["QC1", "YC1"], "start_s": 0, "duration_s": 8 * 3600}]
    lists = {"work_lists": True, "block_choices": 2} if work_lists else {}
    env = gym.make(ENV_ID, quay_cranes=2, yard_cranes=4, inbound=80, outbound=0, stoppages=stops, **lists)
    policy, (observation, _) = make_policy(name, env), env.reset(seed=0)
    for _ in range(25):
        observation, *_ = env.step(policy.predict(observation)[0])
        assert observation["crane_inventory"][[0, 2]].tolist() == [0, 0]


@pytest.mark.parametrize("name", PRICED)
def test_a_repair_that_is_overdue_is_not_done(name):
    state = {
        "now_s": 5000,
        "trucks": [{"name": "T1", "crane": "QC1"}],
        "jobs": [
            {"name": f"{crane}-{number}", "direction": "inbound", "quay_crane": crane}
            for crane, count in (("QC1", 30), ("QC2", 5))
            for number in range(count)
        ],
        "cranes": [{"name": "QC1", "stopped": True, "free_s": 4800}],
    }
    assert Dispatcher(load_scenario(quay_cranes=2), name).decide(state).job == "QC2-0"
