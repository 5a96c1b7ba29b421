"""Where everything is at one moment: of an episode under way, or of a finished schedule."""

from typing import NamedTuple

import numpy as np

from terminal_env.core.build import Model
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.drawing.surroundings import (
    Harbour,
    Yard,
    live_harbour,
    live_yard,
    replayed_harbours,
    replayed_yards,
)
from terminal_env.schedules.schedule import Schedule, rows_from_log, source_and_sink


class Truck(NamedTuple):
    origin: int  # cranes; the same if it stands
    goal: int
    share: float  # of the drive
    load: int  # the box's direction, or NONE
    state: str  # driving, queuing, served or idle
    since_s: float


class Scene(NamedTuple):
    now_s: float
    trucks: list[Truck]
    jobs_done: int
    moves_done: Array  # (cranes,)
    moves: Array  # (cranes,): all that it has done or may do
    stopped: Array  # (cranes,)
    harbour: Harbour | None = None
    yard: Yard | None = None


def live_scene(model: Model, sim: Sim) -> Scene:
    rows = rows_from_log(sim.jobs["direction"], sim.log)
    left, stopped = sim.cranes["quota"].sum(axis=1), sim.cranes["down"] > 0
    scene = _scene(model, sim.travel_s, rows, float(sim.clock[0]["now_s"]), left, stopped)
    return scene._replace(harbour=live_harbour(model, sim), yard=live_yard(model, sim))


def replayed_scenes(schedule: Schedule, times_s: Array) -> list[Scene]:
    instance = schedule.instance
    edges_s = [
        np.ravel(instance.stoppages(crane, schedule.makespan_s)) for crane in range(len(instance.crane_names))
    ]
    times_s = np.minimum(times_s, schedule.makespan_s)
    stopped = np.transpose([np.searchsorted(edges, times_s, "right") % 2 == 1 for edges in edges_s])
    harbours, yards = replayed_harbours(schedule, times_s), replayed_yards(schedule, times_s)
    return [
        _scene(instance.model, instance.travel_s, schedule.rows, now_s, 0, down)._replace(
            harbour=harbour, yard=yard
        )
        for now_s, down, harbour, yard in zip(times_s, stopped, harbours, yards, strict=True)
    ]


def _scene(
    model: Model, travel_s: Array, rows: Array, now_s: float, left: Array | int, stopped: Array
) -> Scene:
    sources, sinks = source_and_sink(rows)
    lifted, dropped = rows["source_end_s"] <= now_s, rows["sink_end_s"] <= now_s
    moves_done = np.bincount(np.concatenate([sources[lifted], sinks[dropped]]), minlength=len(stopped))
    moves = np.bincount(np.concatenate([sources, sinks]), minlength=len(stopped)) + left
    trucks, begun = [], rows["truck"][: np.searchsorted(rows["dispatched_s"], now_s, "right")]
    for number in range(model.scenario.trucks):
        own = np.flatnonzero(begun == number)
        place = int(sinks[own[-2]] if len(own) > 1 else number % model.setup["quays"])
        if len(own):
            route = place, int(sources[own[-1]]), int(sinks[own[-1]])
            trucks.append(_truck(rows[own[-1]], route, travel_s, now_s, bool(model.setup["instant"])))
        else:
            trucks.append(Truck(place, place, 0.0, NONE, "idle", 0.0))
    return Scene(now_s, trucks, int(dropped.sum()), moves_done, moves, stopped)


def _truck(row: Array, route: tuple[int, int, int], travel_s: Array, now_s: float, instant: bool) -> Truck:
    loaded_s = max(float(row["source_end_s"]), float(row["source_arrival_s"]))
    free_s = float(row["sink_start_s" if instant else "sink_end_s"])
    place, source, sink = route
    empty_leg = "source", place, source, NONE, float(row["dispatched_s"]), loaded_s
    loaded_leg = "sink", source, sink, int(row["direction"]), loaded_s, free_s
    for end, origin, goal, load, departed_s, over_s in (empty_leg, loaded_leg):
        arrival_s = float(row[f"{end}_arrival_s"])
        if now_s < arrival_s:  # in an episode under way, the real arrival is not known yet
            drive_s = arrival_s - departed_s if np.isfinite(arrival_s) else travel_s[origin, goal]
            share = min((now_s - departed_s) / max(drive_s, 1e-9), 1.0)
            return Truck(origin, goal, share, load, "driving", departed_s)
        if now_s < over_s:
            state = "served" if now_s >= row[f"{end}_start_s"] else "queuing"
            return Truck(goal, goal, 0.0, load, state, arrival_s)
    return Truck(sink, sink, 0.0, NONE, "idle", free_s)


def counted_as(model: Model) -> str:
    """With twin lifts, a job is not one box."""
    return "jobs" if model.setup["twins"] else "boxes"


def clock(seconds: float) -> str:
    return f"{int(seconds // 3600)}:{int(seconds // 60 % 60):02}:{int(seconds % 60):02}"
