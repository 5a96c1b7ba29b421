"""Drives and moves that take no time, or next to none, let a solver put many things at one instant."""

import numpy as np
import pytest

from baselines import solve
from terminal_env import Crane, Job, Scenario, check_schedule

CRANES = [Crane("Q", "quay"), Crane("B", "yard"), Crane("C", "yard")]


def test_a_move_of_no_length_goes_before_the_one_that_starts_with_it():
    jobs = [
        Job("a", "inbound", "Q", "C", 0, 20),
        Job("b", "outbound", "Q", "C", 20, 0),
        Job("c", "inbound", "Q", "B", 0, 0),
    ]
    scenario = Scenario(cranes=CRANES, travel=[[0] * 3] * 3, jobs=jobs, trucks=1, handover="instant")
    solution = solve(scenario, method="exact")
    assert solution.optimal and solution.schedule.makespan_s == pytest.approx(solution.lower_bound_s)


@pytest.mark.parametrize("shortest_s", [0, 0.0004])
def test_exact_returns_the_schedule_that_it_proved(shortest_s):
    choose = np.random.default_rng(0).choice
    for _ in range(40):
        travel = [[float(choose([0, shortest_s, 30])) * (a != b) for b in range(3)] for a in range(3)]
        jobs = [
            Job(
                f"j{number}",
                str(direction),
                "Q",
                str(choose(["B", "C"])),
                *choose([0, 0, shortest_s, 20], 2).tolist(),
            )
            for number, direction in enumerate(choose(["inbound", "outbound"], 4))
        ]
        keys = {"trucks": int(choose([1, 2])), "quay_order": str(choose(["strict", "arrival"]))}
        solution = solve(
            Scenario(cranes=CRANES, travel=travel, jobs=jobs, handover="instant", **keys), method="exact"
        )
        assert solution.optimal and check_schedule(solution.schedule) == []
        assert 0 <= solution.schedule.makespan_s - solution.lower_bound_s < 0.032
