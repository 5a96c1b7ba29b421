"""From an offline solver's decisions to the earliest times that they allow."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from terminal_env.core.records import SINK, SOURCE
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import ROW, Schedule

Moment = tuple[str, int]  # a column of the schedule, or "loaded_s", and a job
Waits = dict[Moment, list[tuple[Moment, float]]]  # the moments that each follows, and by how long at least

_STARTS, _RELEASES = ("source_start_s", "sink_start_s"), ("loaded_s", "sink_end_s")  # by end


class Decisions(NamedTuple):
    tours: dict[int, list[int]]  # by truck: its jobs, in order
    sinks: list[int]  # by job
    spans: list[list[tuple[int, int]]]  # by end and job: rough times, which only order each crane's moves


def earliest_schedule(instance: Instance, decisions: Decisions) -> Schedule | None:
    """None if the decisions wait for each other in a circle that takes time."""
    waits = _waits_of_trucks(instance, decisions)
    times_s = _earliest_times(waits)
    if times_s is not None:
        _add_waits_for_cranes(waits, instance, decisions, times_s)
        times_s = _earliest_times(waits)
    if times_s is None:
        return None
    rows, place_in_tour = np.zeros(len(instance), ROW), np.zeros(len(instance), int)
    for (column, job), time_s in times_s.items():
        if column != "loaded_s":
            rows[column][job] = time_s
    rows["job"], rows["direction"] = np.arange(len(instance)), instance.direction
    rows["quay_crane"], rows["yard_crane"] = np.sort([instance.source, decisions.sinks], axis=0)
    for truck, tour in decisions.tours.items():
        rows["truck"][tour], place_in_tour[tour] = truck, range(len(tour))
    return Schedule(instance, rows[np.lexsort((place_in_tour, rows["dispatched_s"]))], offline=True)


def _earliest_times(waits: Waits) -> dict[Moment, float] | None:
    """Longest paths, by Bellman and Ford. Moments may wait for each other in a circle that takes no time."""
    times_s = dict.fromkeys(waits, 0.0)
    for _ in range(len(waits) + 1):
        settled = True
        for moment, links in waits.items():
            for other, gap_s in links:
                if times_s[other] + gap_s > times_s[moment]:
                    times_s[moment] = times_s[other] + gap_s
                    settled = False
        if settled:
            return times_s
    return None


def _waits_of_trucks(instance: Instance, decisions: Decisions) -> Waits:
    waits: Waits = {}
    for truck, tour in decisions.tours.items():
        place = truck % instance.quay_cranes
        idle: list[Moment] = []
        for job in tour:
            source, sink, factor = instance.source[job], decisions.sinks[job], instance.travel_factor[job]
            waits["dispatched_s", job] = [(moment, 0.0) for moment in idle]
            if job > 0 and instance.owner[job - 1] == instance.owner[job]:  # a list is dispatched in order
                waits["dispatched_s", job].append((("dispatched_s", job - 1), 0.0))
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
            place = sink
            idle = [("sink_start_s" if instance.instant else "sink_end_s", job)]
    return waits


def _add_waits_for_cranes(
    waits: Waits, instance: Instance, decisions: Decisions, unhindered_s: dict[Moment, float]
) -> None:
    """Moves that the solver put at one instant go in the order of their times with no crane in the way."""
    moves = []
    for end, cranes in enumerate((instance.source.tolist(), decisions.sinks)):
        for job, crane in enumerate(cranes):
            turn = job if instance.strict_order and crane < instance.quay_cranes else 0
            moves.append((crane, turn, decisions.spans[end][job], unhindered_s[_STARTS[end], job], job, end))
    moves.sort()
    for (crane, *_, job, end), (next_crane, *_, next_job, next_end) in pairwise(moves):
        if crane == next_crane:
            waits[_STARTS[next_end], next_job].append(((_RELEASES[end], job), 0.0))
