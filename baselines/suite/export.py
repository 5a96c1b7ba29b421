"""An instance as plain data, for a solver or a simulator in any language.

The data hold the whole future. These are the keys.

format, name, objective: the version of this form, the instance's name, and "makespan" or "vessel_time".
horizon_s: how far stoppages and road trucks are listed, which is ten times HA-S's value.
rules: the scenario's keys that docs/scenarios.md explains, and `bay_s`, the gantry's drive for each bay.
trucks: each truck's `name`, and the crane of its `start`.
vessels: each vessel's `name` and `arrival_s`.
travel_s: the mean drive, by the crane of departure and then by the crane of arrival.
cranes: each crane's `name`, `side`, and `quota` by direction; `stoppages_s` as pairs of start and end; and
    `road_trucks`, each with its `arrival_s`, `bay` and `gate_s`.
jobs: in the order of their lists. Beside its `name`, `direction`, `vessel`, `bay` and `boxes`, a job has:
    list: the crane whose list it is on. Jobs with one `list` are dispatched in order, within the
        `dispatch_window`. With quotas, each source has its own list.
    source, source_s: the crane that it is fetched from, and the move there.
    sinks_s: for each crane that may take the job, the move there. A yard move includes its rehandles and all
        its lifts, but not the gantry's drive.
    empty_factor, loaded_factor: these multiply `travel_s` for the drive to the source, and to the sink.
"""

import hashlib
import json
import math
from typing import Any

import numpy as np

from terminal_env.core.records import SINK, SOURCE
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.schedules.instance import Instance

FORMAT = 1


def instance_data(name: str, instance: Instance, horizon_s: float) -> dict[str, Any]:
    """The module's docstring says what each key means."""
    scenario, cranes = instance.scenario, instance.crane_names
    return {
        "format": FORMAT,
        "name": name,
        "objective": instance.objective,
        "horizon_s": horizon_s,
        "rules": {
            "handover": scenario.handover,
            "work_lists": instance.work_lists,
            "strict_order": instance.strict_order,
            "dispatch_window": scenario.dispatch_window,
            "max_ahead": scenario.max_ahead,
            "quay_window": scenario.quay_window,
            "lead_s": scenario.lead_s,
            "bay_s": scenario.blocks.bay_s,
        },
        "trucks": [
            {"name": f"YT{truck + 1}", "start": cranes[truck % instance.quay_cranes]}
            for truck in range(instance.trucks)
        ],
        "vessels": [
            {"name": vessel, "arrival_s": float(instance.arrival_s[number])}
            for number, vessel in enumerate(instance.vessel_names)
        ],
        "travel_s": {
            crane: dict(zip(cranes, row, strict=True))
            for crane, row in zip(cranes, instance.travel_s.tolist(), strict=True)
        },
        "cranes": [_crane(instance, crane, horizon_s) for crane in range(len(cranes))],
        "jobs": _jobs(instance),
    }


def _crane(instance: Instance, crane: int, horizon_s: float) -> dict[str, Any]:
    road_trucks = instance.road_trucks(crane, horizon_s)
    return {
        "name": instance.crane_names[crane],
        "side": "quay" if crane < instance.quay_cranes else "yard",
        "quota": dict(zip(DIRECTIONS, instance.quota[crane].tolist(), strict=True)),
        "stoppages_s": [
            [float(start_s), float(end_s)] for start_s, end_s in instance.stoppages(crane, horizon_s)
        ],
        "road_trucks": [
            {"arrival_s": arrival_s, "bay": bay, "gate_s": gate_s}
            for arrival_s, bay, gate_s in road_trucks.tolist()
        ],
    }


def _jobs(instance: Instance) -> list[dict[str, Any]]:
    cranes, vessels = instance.crane_names, instance.vessel_names
    set_of_job, members = instance.sink_sets
    jobs, sinks = np.nonzero(members[set_of_job])
    sinks_s: list[dict[str, float]] = [{} for _ in range(len(instance))]
    for job, sink, seconds in zip(jobs, sinks, instance.handling_s(jobs, SINK, sinks).tolist(), strict=True):
        sinks_s[job][cranes[sink]] = seconds
    source_s = instance.handling_s(np.arange(len(instance)), SOURCE, instance.source).tolist()
    return [
        {
            "name": name,
            "direction": DIRECTIONS[instance.direction[job]],
            "list": cranes[instance.owner[job]],
            "source": cranes[instance.source[job]],
            "source_s": source_s[job],
            "sinks_s": sinks_s[job],
            "empty_factor": float(instance.travel_factor[job, SOURCE]),
            "loaded_factor": float(instance.travel_factor[job, SINK]),
            "vessel": vessels[instance.vessel[job]] if vessels else None,
            "bay": int(instance.bay[job]),
            "boxes": int(instance.boxes[job]),
        }
        for job, name in enumerate(instance.job_names)
    ]


def checksum(data: dict[str, Any]) -> str:
    """Of all the data, with numbers to three decimals, so that a processor's last bit does not count."""
    # The cut lies at 0.3 of the last digit, as round numbers would fall on one at 0 or 0.5.
    rounded = json.loads(json.dumps(data), parse_float=lambda text: math.floor(1000 * float(text) + 0.7))
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:16]
