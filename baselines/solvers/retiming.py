"""From an offline solver's decisions to the earliest times that they allow."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from terminal_env.core.state import SINK, SOURCE
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import ROW, Schedule

Moment = tuple[str, int]  # a column of the schedule, or "loaded_s", and a job


class Decisions(NamedTuple):
    tours: dict[int, list[int]]  # by truck: its jobs, in order
    sinks: list[int]  # by job
    spans: list[list[tuple[int, int]]]  # by end and job: rough times, which only order each crane's moves


def earliest_schedule(instance: Instance, decisions: Decisions) -> Schedule | None:
    """None if the decisions wait for each other in a circle, which only moves that take no time allow."""
    waits = _waits(instance, decisions)
    try:
        order = list(
            TopologicalSorter(
                {moment: [other for other, _ in links] for moment, links in waits.items()}
            ).static_order()
        )
    except CycleError:
        return None
    rows = np.zeros(len(instance), ROW)
    times_s: dict[Moment, float] = {}
    for moment in order:
        times_s[moment] = max((times_s[other] + gap_s for other, gap_s in waits[moment]), default=0.0)
        if moment[0] != "loaded_s":
            rows[moment[0]][moment[1]] = times_s[moment]
    rows["job"], rows["direction"] = np.arange(len(instance)), instance.direction
    rows["quay_crane"], rows["yard_crane"] = np.sort([instance.source, decisions.sinks], axis=0)
    for truck, tour in decisions.tours.items():
        rows["truck"][tour] = truck
    rows = rows[[job for column, job in order if column == "dispatched_s"]]
    return Schedule(instance, rows[np.argsort(rows["dispatched_s"], kind="stable")], offline=True)


def _waits(instance: Instance, decisions: Decisions) -> dict[Moment, list[tuple[Moment, float]]]:
    """For each moment, the moments that it follows, and by how many seconds at least."""
    waits: dict[Moment, list[tuple[Moment, float]]] = {}
    for truck, tour in decisions.tours.items():
        place = truck % instance.quay_cranes
        idle: list[Moment] = []
        for job in tour:
            source, sink, factor = instance.source[job], decisions.sinks[job], instance.travel_factor[job]
            listed = job > 0 and bool(instance.owner[job - 1] == instance.owner[job])
            waits["dispatched_s", job] = [
                (moment, 0.0) for moment in idle + listed * [("dispatched_s", job - 1)]
            ]
            for column, earlier, gap_s in (
                ("source_arrival_s", "dispatched_s", instance.travel_s[place, source] * factor[SOURCE]),
                ("source_start_s", "dispatched_s" if instance.instant else "source_arrival_s", 0.0),
                ("source_end_s", "source_start_s", instance.handling_s(job, SOURCE, source)),
                ("loaded_s", "source_end_s", 0.0),
                ("loaded_s", "source_arrival_s", 0.0),
                ("sink_arrival_s", "loaded_s", instance.travel_s[source, sink] * factor[SINK]),
                ("sink_start_s", "sink_arrival_s", 0.0),
                ("sink_end_s", "sink_start_s", instance.handling_s(job, SINK, sink)),
            ):
                waits.setdefault((column, job), []).append(((earlier, job), float(gap_s)))
            place, idle = sink, [("sink_start_s" if instance.instant else "sink_end_s", job)]
    moves = sorted(
        (
            crane,
            job if instance.strict_order and crane < instance.quay_cranes else 0,
            decisions.spans[end][job],
            job,
            end,
        )
        for end, cranes in enumerate((instance.source.tolist(), decisions.sinks))
        for job, crane in enumerate(cranes)
    )
    for (crane, *_, job, end), (next_crane, *_, next_job, next_end) in pairwise(moves):
        if crane == next_crane:
            released = ("loaded_s", "sink_end_s")[end], job
            waits[("source_start_s", "sink_start_s")[next_end], next_job].append((released, 0.0))
    return waits
