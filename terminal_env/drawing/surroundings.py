"""The parts of a scene that only some scenarios have: vessels, gantries and road trucks."""

from typing import NamedTuple

import numpy as np

from terminal_env.core.build import Model
from terminal_env.core.records import INBOUND, NONE, ROAD_TRUCK, SINK, SOURCE, Array, Sim
from terminal_env.schedules.blocks import block_work, yard_times_s
from terminal_env.schedules.schedule import Schedule, quay_ends_s


class Harbour(NamedTuple):
    alongside: tuple[int, ...]  # by quay crane: the vessel under it, or NONE
    due_s: Array  # (vessels,): until it arrives; not positive once it has
    jobs_done: Array  # (vessels,): quay moves that have ended
    jobs: Array  # (vessels,)

    @property
    def waiting(self) -> list[int]:
        """The vessels that have come, while all their cranes still work on others."""
        there = np.flatnonzero((self.due_s <= 0) & (self.jobs_done < self.jobs)).tolist()
        return [vessel for vessel in there if vessel not in self.alongside]


class Yard(NamedTuple):
    """By crane. The quay cranes' entries mean nothing."""

    bay: Array  # where the gantry is; between two bays while it drives
    road_waiting: Array
    road_served: Array


def _harbour(quays: int, owner: Array, vessel: Array, done: Array, due_s: Array) -> Harbour:
    """A crane stands over the vessel of its next job or, until that one is there, of its last."""
    jobs = np.bincount(vessel, minlength=len(due_s))
    jobs_done = np.bincount(vessel[done], minlength=len(due_s))
    there = ((due_s <= 0) & (jobs_done < jobs))[vessel]
    alongside = []
    for quay in range(quays):
        own = np.flatnonzero(there & (owner == quay))
        shown = [*own[~done[own]][:1], *own[-1:]]
        alongside.append(int(vessel[shown[0]]) if shown else NONE)
    return Harbour(tuple(alongside), due_s, jobs_done, jobs)


def live_harbour(model: Model, sim: Sim) -> Harbour | None:
    if not model.vessel_names:
        return None
    quays, now_s, ends_s = int(model.setup["quays"]), sim.clock[0]["now_s"], sim.log["end_s"]
    owner = np.searchsorted(sim.cranes["last_job"][:quays], np.arange(len(sim.jobs)), "right")
    done = np.where(sim.jobs["direction"] == INBOUND, ends_s[:, SOURCE], ends_s[:, SINK]) <= now_s
    return _harbour(quays, owner, sim.jobs["vessel"], done, sim.vessels["arrival_s"] - now_s)


def replayed_harbours(schedule: Schedule, times_s: Array) -> list[Harbour | None]:
    instance, ends_s = schedule.instance, quay_ends_s(schedule.rows)[np.argsort(schedule.rows["job"])]
    if not instance.vessel_names:
        return [None] * len(times_s)
    fixed = instance.quay_cranes, instance.owner, instance.vessel
    return [_harbour(*fixed, ends_s <= now_s, instance.arrival_s - now_s) for now_s in times_s]


def _shows_yard(model: Model) -> bool:
    return model.scenario.blocks.bays > 1 or model.scenario.blocks.gate_per_hour > 0


def live_yard(model: Model, sim: Sim) -> Yard | None:
    """The state keeps only the bay that a gantry drives to, so it is shown there."""
    if not _shows_yard(model):
        return None
    return Yard(
        sim.cranes["bay"].copy(), sim.cranes["road_waiting"].copy(), sim.cranes["truck"] == ROAD_TRUCK
    )


def replayed_yards(schedule: Schedule, times_s: Array) -> list[Yard | None]:
    instance, rows = schedule.instance, schedule.rows
    if not _shows_yard(instance.model):
        return [None] * len(times_s)
    work, starts_s = block_work(instance, rows, schedule.makespan_s), yard_times_s(instance, rows)[1]
    shape = len(times_s), len(instance.crane_names)
    bay, waiting, served = np.ones(shape), np.zeros(shape, int), np.zeros(shape, bool)
    for crane in range(instance.quay_cranes, shape[1]):
        own, road = rows["yard_crane"] == crane, work.road[work.road["crane"] == crane]
        came = np.searchsorted(road["arrival_s"], times_s, "right")
        begun = np.searchsorted(road["start_s"], times_s, "right")
        ended = np.searchsorted(road["end_s"], times_s, "right")
        waiting[:, crane], served[:, crane] = came - begun, begun > ended
        drives = np.hstack([
            [starts_s[own], work.from_bay[own], instance.bay[rows["job"][own]]],
            [road["start_s"], road["from_bay"], road["bay"]],
        ])  # fmt: skip
        drives = drives[:, np.isfinite(drives[0]) & (drives[1] != drives[2])]
        start_s, origin, goal = drives[:, np.argsort(drives[0])]
        end_s = start_s + np.abs(goal - origin) * instance.scenario.blocks.bay_s
        if len(start_s):
            bay[:, crane] = np.interp(times_s, np.ravel([start_s, end_s], "F"), np.ravel([origin, goal], "F"))
    return [Yard(*parts) for parts in zip(bay, waiting, served, strict=True)]
