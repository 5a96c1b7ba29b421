"""The file of best known schedules: their compact form, and how a better one gets in.

A schedule is stored as its `actions`, which are 16-bit little-endian numbers in zlib and Base64, or as its
`rows` if it waits on purpose.
"""

import base64
import dataclasses
import json
import zlib
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from terminal_env.core.simulator import reset, step
from terminal_env.core.steps import is_over, route_shape
from terminal_env.errors import InputError
from terminal_env.schedules.checker import check_schedule
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import ROW, Schedule, schedule_from_log
from terminal_env.storage.formats import read_json
from terminal_env.storage.output import write_bytes

FORMAT = 1
LEAST_GAIN_S = 0.01  # less may be rounding, which the checker allows
_ACTION = "<u2"


class BestKnown(TypedDict):
    """What the file holds for one instance."""

    lower_bound_s: float  # no schedule can beat it
    best_known_s: float  # the objective of `packed_schedule`
    optimal: bool  # is it proved that the two meet?
    found_by: str  # the policy, solver or person
    packed_schedule: dict[str, Any]  # as `packed` gives it


def read_best_known(path: Path) -> dict[str, BestKnown]:
    return read_json(path, FORMAT)["instances"]


def write_by_line(path: Path, version: int, key: str, entries: dict[str, Any]) -> None:
    """JSON with a line for each entry, so that a change to one shows as one line."""
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    write_bytes(path, f'{{"format": {version}, "{key}": {{\n{lines}\n}}}}\n'.encode())


def packed(schedule: Schedule) -> dict[str, Any]:
    """The actions, if they replay as well. A schedule that waits on purpose needs its rows."""
    instance, rows = schedule.instance, schedule.rows
    quays, yards = instance.quay_cranes, len(instance.crane_names) - instance.quay_cranes
    routes = rows["direction"], rows["quay_crane"], rows["yard_crane"] - quays
    actions = np.ravel_multi_index(routes, route_shape(quays, yards))
    replayed = _replayed(instance, actions.tolist())
    if replayed is not None and replayed.objective_s <= schedule.objective_s + 1e-5:
        return {"actions": base64.b64encode(zlib.compress(actions.astype(_ACTION).tobytes(), 9)).decode()}
    return {"rows": [[round(cell, 7) for cell in row] for row in rows.tolist()]}


def unpacked(instance: Instance, form: dict[str, Any]) -> Schedule:
    if "rows" in form:
        return Schedule(instance, np.array(list(map(tuple, form["rows"])), ROW), offline=True)
    actions = np.frombuffer(zlib.decompress(base64.b64decode(form["actions"])), _ACTION)
    if (schedule := _replayed(instance, actions.tolist())) is None:
        raise InputError("the best known schedule does not fit its instance; install terminal-env again")
    return dataclasses.replace(schedule, offline=True)


def _replayed(instance: Instance, actions: list[int]) -> Schedule | None:
    """None unless the actions are one whole, legal episode."""
    sim = instance.model.new_sim(logged=True)
    reset(sim, instance.key)
    for action in actions:
        if is_over(sim.clock[0]) or action >= len(sim.legal) or not sim.legal[action]:
            return None
        step(sim, action)
    return schedule_from_log(instance, sim.log) if is_over(sim.clock[0]) else None


def _refuse_faults(name: str, schedule: Schedule) -> None:
    if faults := check_schedule(schedule):
        raise InputError("\n".join(f"{name}: {fault}" for fault in faults))


def offer(
    path: Path, name: str, schedule: Schedule, found_by: str, bound_s: float = 0.0, optimal: bool = False
) -> bool:
    """Keep what is better than the file's schedule or bound. Returns whether the schedule was.

    The value that is kept is that of the stored form, unpacked and checked.
    """
    entries = read_best_known(path)
    old = entries[name]
    new = old.copy()
    new["lower_bound_s"] = max(old["lower_bound_s"], bound_s)
    better = schedule.objective_s < old["best_known_s"] - LEAST_GAIN_S
    if better:
        _refuse_faults(name, schedule)
        new["packed_schedule"] = packed(schedule)
        stored = unpacked(schedule.instance, new["packed_schedule"])
        _refuse_faults(name, stored)
        new["best_known_s"] = stored.objective_s
        new["found_by"] = found_by
    new["optimal"] = old["optimal"] or optimal or new["best_known_s"] <= new["lower_bound_s"] + LEAST_GAIN_S
    if new != old:
        write_by_line(path, FORMAT, "instances", entries | {name: new})
    return better
