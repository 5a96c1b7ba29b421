"""A small site and a state as another system would write it, and ways to change them."""

import copy

from agents.dispatching.to_simulator import StateObserver
from terminal_env import Crane, Scenario
from terminal_env.states.findings import Findings
from terminal_env.states.terminal_state import parse_state

SITE = Scenario(
    cranes=[
        Crane("Q1", "quay", 0, 0),
        Crane("Q2", "quay", 400, 0),
        Crane("A", "yard", 0, 200),
        Crane("B", "yard", 400, 200),
        Crane("X", "export", 800, 200),
    ],
    handling={"quay": 100, "yard": 50},
    blocks={"bays": 10},
)
STATE = {
    "now_s": 1000,
    "trucks": [
        {"name": "t1", "job": "a", "phase": "loading"},
        {"name": "t2", "crane": "B"},
        {"name": "t3", "job": "c", "phase": "to_sink"},
    ],
    "jobs": [
        {"name": "a", "direction": "inbound", "quay_crane": "Q1", "yard_crane": "A"},
        {"name": "b", "direction": "inbound", "quay_crane": "Q1"},
        {"name": "c", "direction": "outbound", "quay_crane": "Q2", "yard_crane": "X"},
        {"name": "d", "direction": "outbound", "quay_crane": "Q2", "yard_crane": "B"},
    ],
}


def changed(**changes):
    """`trucks__0__job="b"` sets trucks[0].job."""
    state = copy.deepcopy(STATE)
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("__"))
        inner = state
        for key in parents:
            inner = inner[key]
        inner[last] = value
    return state


def well_formed(state):
    """The `TerminalState` for JSON or a dict. A fault in a field raises `InputError`."""
    findings = Findings()
    parsed = parse_state(state, findings)
    findings.raise_errors()
    return parsed


def observe(observer, state):
    """The deciding truck's situation, as the dispatcher works it out. None if no truck is idle."""
    checked = observer.check(state, Findings())
    if checked.deciding_truck is None:
        return None
    return observer.situation(checked, checked.deciding_truck)


def options_of(state, scenario=SITE):
    options = observe(StateObserver(scenario), well_formed(state)).options
    return {(option.job, option.yard_crane): option for option in options}


_PHASES = ["to_source", "at_source", "loading", "to_sink", "at_sink", "unloading"]
_TIMES_S = [None, 0, 1e-9, 50, 1e7, -1e11, 1e11]


def disturb(state, stream):
    """One change of a kind that the parser lets through, so that most reach compiled code."""

    def any_of(values):
        return values[stream.integers(len(values))] if values else {}

    cranes, jobs, trucks = [crane["name"] for crane in state["cranes"]], state["jobs"], state["trucks"]
    name, job, truck, crane = (
        f"new{stream.integers(10**9)}",
        any_of(jobs),
        any_of(trucks),
        any_of(state["cranes"]),
    )
    match int(stream.integers(14)):
        case 0:
            trucks += [{"name": f"{name}-{n}", "crane": any_of(cranes)} for n in range(any_of([1, 40]))]
        case 1 if truck:
            trucks.remove(truck)
        case 2 if job:
            trucks.append({"name": name, "job": job["name"], "phase": any_of(_PHASES)})
        case 3 if job:
            copies = [job | {"name": f"{name}-{n}"} for n in range(any_of([1, 12, 300]))]
            jobs[:] = [*copies, *jobs]
            if stream.random() < 0.5:
                trucks += [{"name": j["name"], "job": j["name"], "phase": "to_source"} for j in copies[9:]]
        case 4:
            stream.shuffle(any_of([jobs, trucks]))
        case 5 if job:
            jobs.remove(job)
        case 6:
            job["yard_crane"] = any_of([None, any_of(cranes), cranes[-2:], cranes[-1:] * 9])
        case 7:
            truck |= any_of([{"crane": any_of(cranes)}, {"phase": any_of(_PHASES), "crane": None}])
        case 8:
            truck[any_of(["arrival_s", "dispatched_s"])] = any_of(_TIMES_S)
        case 9:
            crane[any_of(["free_s", "inbound_move_s", "outbound_move_s"])] = any_of(_TIMES_S)
        case 10:
            crane |= any_of(
                [{"stopped": True}, {"road_trucks": 10**6}, {"job": job.get("name")}, {"holding": True}]
            )
        case 11:
            state["vessels"].append({"name": name, "arrival_s": any_of(_TIMES_S[1:])})
            job |= any_of([{"vessel": name}, {"boxes": 2}])
        case 12:
            any_of(state["quotas"]).update({any_of(["inbound", "outbound"]): any_of([0, 1, 10**5])})
            state["now_s"] = any_of([state["now_s"], 1e11])
        case _:
            state["travel_s"] = state["travel_s"] or {start: {} for start in cranes}
            for start in cranes[: any_of([1, None])]:
                seconds = any_of([0, 1e7])
                state["travel_s"][start] |= {goal: seconds for goal in cranes if goal != start}
