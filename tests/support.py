"""Generated terminals, and ways to play them."""

import dataclasses
import sys
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from baselines.online.registry import RULES
from terminal_env import Crane, Job, YardTruckDispatchEnv
from terminal_env.core.build import build_model
from terminal_env.scenario.keys import quiet_scenario
from terminal_env.schedules.instance import seeded_instance

ROOT = Path(__file__).parents[1]
ENV_ID = "terminal_env:YardTruckDispatch-v0"
TABLES_ID = "terminal_env:YardTruckDispatchTables-v0"
NEUTRAL_ID = "terminal_env:YardTruckDispatchTables-v1"
COMMAND = [str(Path(sys.executable).with_name("terminal-env"))]
COMPILED_POLICIES = [*(name for name in RULES if not name.endswith(("-v1", "-v2"))), "agent", "plan"]

USERS_CODE = """
import baselines

class First:
    def predict(self, observation, action_masks):
        return action_masks.argmax(), None

class Zero:
    def predict(self, observation):
        return 0, None

class Broken:
    def predict(self, observation, **options):
        return 1 / 0

first = First()

def has(env):
    return baselines.make_policy("has", env)
"""

seeds = st.integers(0, 2**32)
_round_s = st.sampled_from([10, 20, 30, 60])  # round times make events coincide
_distributions = st.one_of(
    _round_s,
    st.just({"uniform": [5, 90]}),
    st.just({"triangular": [10, 20, 80]}),
    st.just({"lognormal": [40, 30]}),
    st.just({"samples": [0, 10, 40]}),
    st.just({"samples": [0, 0, 0, 60]}),
)


@st.composite
def _own_terminal(draw, most_jobs):
    quays = [Crane(f"Q{n}", "quay") for n in range(draw(st.integers(1, 3)))]
    kinds = ["yard", *draw(st.lists(st.sampled_from(["import", "export", "yard"]), max_size=2))]
    yards = [Crane(f"B{n}", kind) for n, kind in enumerate(kinds)]
    cranes = draw(st.permutations(quays + yards))
    drive_s = st.sampled_from([0, 10, 20, 30, 70])
    keys = {"cranes": cranes, "travel": [[0 if a is b else draw(drive_s) for b in cranes] for a in cranes]}
    if draw(st.integers(0, 3)) == 0:
        return keys | draw(_work(most_jobs))
    # Moves of no length make several moves of one crane begin at one instant.
    time_s = st.sampled_from(draw(st.sampled_from([[None], [None, 0, 10, 30, 50], [0, 0, 0, 60]])))
    takes = st.lists(st.sampled_from([c.name for c in yards if c.kind != "export"]), max_size=2).map(tuple)
    holds = st.sampled_from([c.name for c in yards if c.kind != "import"])
    jobs = []
    for number in range(draw(st.integers(1, most_jobs))):
        direction, blocks = draw(st.sampled_from([("inbound", takes), ("outbound", holds)]))
        jobs.append(
            Job(
                f"box{number}",
                direction,
                draw(st.sampled_from(quays)).name,
                draw(blocks),
                draw(time_s),
                draw(time_s),
            )
        )
    return keys | {"jobs": jobs}


@st.composite
def _work(draw, most_jobs):
    total = draw(st.integers(1, most_jobs))
    inbound = draw(st.integers(0, total))
    keys = {"inbound": inbound, "outbound": total - inbound, "uneven": draw(st.sampled_from([0, 0, 0.7]))}
    return keys | (
        {"work_lists": True, "block_choices": draw(st.integers(1, 3))} if draw(st.booleans()) else {}
    )


def _some(draw, **choices):
    """Each key, or not."""
    return {key: draw(st.sampled_from(values)) for key, values in choices.items() if draw(st.booleans())}


def _real_keys(draw, keys):
    """Windows, vessels and the inside of blocks, as far as the work in `keys` can take them."""
    blocks = _some(
        draw,
        bays=[2, 6],
        rehandles=[0.3, 2],
        rehandle_s=[0, 20],
        gate_per_hour=[5, 30],
        gate_s=[10, 30, {"uniform": [5, 60]}, {"samples": [0, 10, 40]}],
    )
    real = {"blocks": blocks | draw(st.sampled_from([{"bay_m": 10, "gantry_mps": 2}, {"bay_m": 6.283}]))}
    real |= _some(draw, objective=["makespan", "vessel_time"], lead_s=[0, 30, 100])
    if "jobs" not in keys:
        real |= _some(draw, twin_share=[0.3, 1])
        if not keys.get("work_lists") and draw(st.booleans()):
            return real
        real |= {"work_lists": True} | _some(draw, runs=[{"jobs": [1, 3], "bay_spread": 1}, {"jobs": [3, 4]}])
        quays = keys.get("quay_cranes") or sum(crane.kind == "quay" for crane in keys["cranes"])
        berths, per_berth = draw(st.integers(1, quays)), draw(st.integers(1, 3))
        if draw(st.booleans()):
            per_berth = min(per_berth, max(keys["inbound"], keys["outbound"]) // quays)
            berths, per_berth, real["uneven"] = berths if per_berth else 1, per_berth or 1, 0
            first_s, gap_s = draw(st.sampled_from([([0, 0], [200, 200]), ([0, 500], [0, 900])]))
            real["calls"] = {
                "berths": berths,
                "per_berth": per_berth,
                "first_arrival_s": first_s,
                "gap_s": gap_s,
            }
    else:
        names = draw(st.sampled_from([[None], ["a"], ["a", "b"], ["a", "b", "c"]]))
        vessels = [draw(st.sampled_from(names)) for _ in keys["jobs"]]
        if names[0] and draw(st.booleans()):
            vessels.sort()
        bays = st.sampled_from([None, 1, blocks.get("bays", 1)])
        boxes = st.sampled_from(draw(st.sampled_from([[1], [1, 2]])))
        real["jobs"] = [
            dataclasses.replace(job, vessel=vessel, bay=draw(bays), boxes=draw(boxes))
            for job, vessel in zip(keys["jobs"], vessels, strict=True)
        ]
        if names[0]:
            real["vessels"] = {
                name: draw(st.sampled_from([0, 60, 200, 700])) for name in sorted(set(vessels))
            }
    return real | _some(draw, dispatch_window=[2, 4], max_ahead=[1, 2, 3, 6], quay_window=[2, 3])


@st.composite
def scenarios(draw, most_jobs=25, stoppages=True, most_trucks=7, real=False):
    """With `real`, windows, vessels and the keys of the yard are mixed in."""
    if draw(st.booleans()):
        keys = draw(_own_terminal(most_jobs))
    else:
        keys = draw(_work(most_jobs)) | {
            "quay_cranes": draw(st.integers(1, 3)),
            "yard_cranes": draw(st.integers(2, 5)),
            "shared_blocks": draw(st.booleans()),
            "travel": draw(st.sampled_from([None, {"quay_yard_s": [60, 130], "same_side_s": [10, 30]}])),
        }
    keys |= {
        "trucks": draw(st.integers(1, most_trucks)),
        "handover": draw(st.sampled_from(["held", "instant"])),
        "quay_order": draw(st.sampled_from(["strict", "arrival"])),
        "travel_noise": draw(st.sampled_from([0, 0, 0.4])),
        "handling": draw(st.dictionaries(st.sampled_from(["quay", "yard", "import"]), _distributions)),
    }
    if "cranes" in keys and draw(st.booleans()):
        keys["handling"] |= {draw(st.sampled_from(keys["cranes"])).name: draw(_distributions)}
    if stoppages and draw(st.booleans()):
        failures = st.fixed_dictionaries(
            {"mean_up_s": st.sampled_from([150, 900]), "repair_s": _distributions}
        )
        starts_s = st.lists(st.integers(0, 30).map(lambda n: 10 * n), min_size=1, max_size=3)
        planned = st.fixed_dictionaries(
            {"cranes": st.sampled_from(["quay", "yard"]), "start_s": starts_s, "duration_s": _round_s}
        )
        keys["breakdowns"] = draw(st.dictionaries(st.sampled_from(["quay", "yard"]), failures))
        keys["stoppages"] = draw(st.lists(planned, max_size=2))
    return quiet_scenario(**keys | (_real_keys(draw, keys) if real else {}))


def instance_of(scenario, seed):
    return seeded_instance(build_model(scenario), seed)


def play_randomly(scenario, seed, **arguments):
    """The finished environment, its actions, and what each reset or step returned."""
    env, stream = YardTruckDispatchEnv(scenario, **arguments), np.random.default_rng(seed)
    actions, steps = [], [env.reset(seed=seed)]
    while env.action_masks().any():
        actions.append(int(stream.choice(np.flatnonzero(env.action_masks()))))
        steps.append(env.step(actions[-1]))
    return env, actions, steps


def play(env, policy, seed):
    """The last step's info."""
    observation, info = env.reset(seed=seed)
    while "makespan_s" not in info:
        observation, _, _, _, info = env.step(
            policy.predict(observation, action_masks=info["action_mask"])[0]
        )
    return info
