"""How well the other trucks could serve each job in the windows, after `timetable.project_others`."""

import math

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import PARKED, Array
from terminal_env.deciding.lists.present import (
    CLAIM,
    HANDICAP_S,
    IN_TIME_S,
    ROOM,
    SOURCE,
    WANTED_S,
    Present,
    deciding_truck,
    window_of,
)

_LATEST_FREE, _FADING = 5.0, 2.5  # in units of time: trucks free later count less, and then not at all
_ROUNDS, _FLOOR = 3, 0.05


@helper
def _list_jobs(view: View, present: Present, unit_s: float) -> int:
    """Give each open job a column of `present.claims`. Those beyond the last column share it."""
    claims, count = present.claims, 0
    for quay in range(view.setup[0].quays):
        for depth in range(window_of(view, present.cranes[quay])):
            job = present.jobs[quay, depth]
            job.column = min(count, claims.shape[1] - 1)
            claims[SOURCE, job.column], claims[WANTED_S, job.column] = job.source, job.need_s - job.lead_s
            claims[ROOM, job.column], claims[HANDICAP_S, job.column] = 1.0, 0.15 * unit_s * depth
            claims[IN_TIME_S, job.column], count = 6 * unit_s, job.column + 1
    return count


@helper
def _weigh_jobs(
    view: View, claims: Array, count: int, sink: int, free_s: float, unit_s: float, row: Array
) -> None:
    """How much one truck likes each job: nearly the exponential of its drive and half its wait."""
    scale_s, per_cost = np.float32(view.setup[0].time_scale_s), np.float32(1 / (8 * 0.55 * unit_s))
    free, zero, half, one = np.float32(free_s), np.float32(0), np.float32(0.5), np.float32(1)
    for job in range(count):
        row[job] = view.travel_time[np.uint64(sink), np.uint64(claims[SOURCE, job])] * scale_s
    for job in range(count):
        early_s = claims[WANTED_S, job] - row[job] - free
        claims[IN_TIME_S, job] = min(claims[IN_TIME_S, job], row[job] + max(-early_s, zero))
        liking = one / (one + (row[job] + half * max(early_s, zero) + claims[HANDICAP_S, job]) * per_cost)
        liking *= liking
        liking *= liking
        row[job] = liking * liking


@routine
def share_out_trucks(view: View, present: Present, unit_s: float) -> None:
    """Each truck that will soon be free spreads itself over the jobs that it likes, and shuns crowded ones.

    It fills in the rows IN_TIME_S and ROOM of `present.claims`. Little room marks a job with many takers.
    """
    claims, count, trucks = present.claims, _list_jobs(view, present, unit_s), 0
    deciding = deciding_truck(view)
    for number in range(len(present.trucks)):
        truck = present.trucks[number]
        if number != deciding and truck.phase != PARKED and truck.free_s <= _LATEST_FREE * unit_s:
            _weigh_jobs(view, claims, count, truck.sink, truck.free_s, unit_s, present.likings[trucks])
            present.presences[trucks] = math.exp(-truck.free_s / (_FADING * unit_s))
            trucks += 1
    for _ in range(_ROUNDS):
        for job in range(count):
            claims[CLAIM, job] = 0
        for number in range(trucks):
            row, total = present.likings[number], np.float32(1e-30)
            for job in range(count):
                total += row[job] * claims[ROOM, job]
            share = np.float32(present.presences[number]) / total
            for job in range(count):
                claims[CLAIM, job] += share * row[job] * claims[ROOM, job]
        for job in range(count):
            claims[ROOM, job] /= math.sqrt(claims[CLAIM, job] + np.float32(_FLOOR))
