"""The small episodes that docs/real-terminals.md traces."""

from terminal_env import Crane, Job, Scenario, YardTruckDispatchEnv

CRANES = [Crane("QC", "quay", 0, 0), Crane("A", "yard", 0, 200), Crane("B", "export", 80, 200)]
TO_A, FROM_B = 0, 3  # actions
YARD_SEED = 2989  # draws two road trucks in a row, and two rehandles for job 3


def small(jobs, **keys):
    return Scenario(
        **{"cranes": CRANES, "jobs": jobs, "handling": {"quay": 100, "yard": 30}, "trucks": 1} | keys
    )


def windows(**keys):
    jobs = [Job("1", "outbound", "QC", "B"), Job("2", "inbound", "QC", "A"), Job("3", "inbound", "QC", "A")]
    return small(jobs, **{"trucks": 2} | keys)


def vessels(**keys):
    jobs = [Job("1", "inbound", "QC", "A", vessel="Ada"), Job("2", "outbound", "QC", "B", vessel="Bo")]
    return small(jobs, **{"vessels": {"Ada": 0, "Bo": 500}} | keys)


def yard(**blocks):
    jobs = [
        Job("1", "inbound", "QC", "A", bay=6, boxes=2),
        Job("2", "inbound", "QC", "A", bay=4),
        Job("3", "outbound", "QC", "A", bay=4),
    ]
    blocks = {"bays": 10, "bay_m": 6, "rehandles": 1, "gate_per_hour": 6} | blocks
    return small(jobs, cranes=CRANES[:2], blocks=blocks)


def played(scenario, actions, seed=0):
    """The schedule, and what each reset or step returned."""
    env = YardTruckDispatchEnv(scenario, strict=True)
    steps = [env.reset(seed=seed), *(env.step(action) for action in actions)]
    return env.schedule(), steps


def yard_episode():
    return played(yard(), [0, 0, 1], YARD_SEED)


def table(schedule):
    """Each row's job and truck, from 1, and its times."""
    return [[row[0] + 1, row[2] + 1, *(round(x, 1) for x in row[5:])] for row in schedule.rows.tolist()]
