"""From a history of quay moves to the cranes' times, the vessels' arrivals and planned stoppages."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from statistics import fmean, median, pstdev

import numpy as np

from terminal_env.scenario.cranes_and_jobs import Job
from terminal_env.scenario.limits import MAX_TIME_S

LEAD_S = 300.0  # before the first move, for trucks to fetch its box
SHORTEST_CARRY_S = 45.0  # a median below this comes from one time stamp that stands in two columns
_LONG_GAP_S, _LONG_GAP_MEDIANS = 600.0, 4  # a gap over both is a stoppage
_MOVE_S = (20.0, 900.0)  # mean gaps outside this are no crane's cycle
_FEWEST_GAPS, _FEWEST_OWN_GAPS = 3, 30  # for a fit at all, and for a crane's own
_OVERRUN = 0.2  # how much longer than it really did a crane may work on a vessel before it stops
_SPREADS = 2.5  # standard deviations by which a crane may be early
_BLOCK_LOAD = 0.7  # the most that a block works in a busy hour


@dataclass(frozen=True)
class Fit:
    start_s: float  # the new second 0, on the history's clock
    long_gap_s: float
    gaps: int
    quay_s: dict[str, tuple[float, float]]  # mean and standard deviation, for "quay" and by crane
    arrivals_s: dict[str, float]
    stoppages: list[tuple[str, float, float]]  # crane, start and duration
    most_cranes: int  # at work in one hour


def long_gap_s(gaps_s: Sequence[float]) -> float:
    """A longer gap between a crane's moves is a stoppage. Give the gaps that are above 0."""
    return max(_LONG_GAP_S, _LONG_GAP_MEDIANS * median(gaps_s or [0]))


def fit_history(jobs: Sequence[Job], finished_s: Mapping[str, float], dated: bool) -> Fit | str:
    """The fit, or why there is none. The jobs are in order of time."""
    lists: dict[str, list[tuple[float, str | None]]] = defaultdict(list)
    for job in jobs:
        lists[job.quay_crane].append((finished_s[job.name], job.vessel))
    # Equal times count as gaps of 0, so that twin lifts and a coarse clock leave the mean right.
    gaps_s = {
        crane: [b[0] - a[0] for a, b in pairwise(moves) if a[1] == b[1]] for crane, moves in lists.items()
    }
    long_s = long_gap_s([gap for gaps in gaps_s.values() for gap in gaps if gap > 0])
    gaps_s = {crane: [gap for gap in gaps if gap <= long_s] for crane, gaps in gaps_s.items()}
    pooled = [gap for gaps in gaps_s.values() for gap in gaps]
    if len(pooled) < _FEWEST_GAPS or not _MOVE_S[0] <= fmean(pooled) <= _MOVE_S[1]:
        return "the gaps between a crane's moves are too few, or not those of a crane at work"
    if max(finished_s.values()) - min(finished_s.values()) > 0.99 * MAX_TIME_S:
        return f"the history is longer than {0.99 * MAX_TIME_S // 86_400:.0f} days; take a shorter one"
    quay_s = {"quay": _mean_and_deviation(pooled)}
    for crane, gaps in gaps_s.items():
        if len(gaps) >= _FEWEST_OWN_GAPS and fmean(gaps) >= _MOVE_S[0]:
            quay_s[crane] = _mean_and_deviation(gaps)
    means_s = {crane: quay_s.get(crane, quay_s["quay"])[0] for crane in lists}
    begun_s: dict[str | None, float] = {}
    for crane, moves in lists.items():
        for time_s, vessel in moves:
            begun_s[vessel] = min(begun_s.get(vessel, time_s), time_s - means_s[crane])
    lead_s = 0.0 if None in begun_s else LEAD_S  # None stands for the work that names no vessel
    start_s = 60 * ((min(begun_s.values()) - lead_s) // 60)
    if not dated:  # its times already count from second 0
        start_s, begun_s = 0.0, {vessel: max(0.0, time_s) for vessel, time_s in begun_s.items()}
    times_s: dict[str | None, list[float]] = defaultdict(list)
    for job in jobs:
        times_s[job.vessel].append(finished_s[job.name])
    stays_s = {vessel: (begun_s[vessel], times_s[vessel][-1]) for vessel in times_s}
    by_arrival = sorted(filter(None, begun_s), key=begun_s.__getitem__)
    arrivals_s: dict[str, float] = {name: round(begun_s[name] - start_s) for name in by_arrival}
    stoppages: list[tuple[str, float, float]] = []
    cranes_by_hour: Counter[float] = Counter()
    for crane, moves in sorted(lists.items()):
        for from_s, duration_s in _stoppages(moves, quay_s.get(crane, quay_s["quay"]), stays_s, long_s):
            stoppages.append((crane, round(from_s - start_s), round(duration_s)))
        cranes_by_hour.update({time_s // 3600 for time_s, _ in moves})
    most_cranes = max(cranes_by_hour.values())
    return Fit(start_s, long_s, len(pooled), quay_s, arrivals_s, stoppages, most_cranes)


def _mean_and_deviation(gaps_s: Sequence[float]) -> tuple[float, float]:
    return round(fmean(gaps_s), 1), round(pstdev(gaps_s), 1)


def _stoppages(
    moves: list[tuple[float, str | None]],
    distribution_s: tuple[float, float],
    stays_s: Mapping[str | None, tuple[float, float]],
    long_s: float,
) -> list[tuple[float, float]]:
    """When a crane made no move for long, though its next vessel was there.

    A simulated crane is early or late by chance. If early, it would miss a stoppage before a vessel's last
    boxes, and if late, it would leave a few boxes until after one between vessels. Either costs hours. So the
    first kind comes a little earlier and the second a little later, which leaves the same time for work.
    """
    move_s, spread_s = distribution_s
    stoppages: list[tuple[float, float]] = []
    free_s, spare_s = -np.inf, 0.0
    for vessel, stay in groupby(moves, key=lambda move: move[1]):
        times_s = [time_s for time_s, _ in stay]
        begun_s, ended_s = stays_s[vessel]
        work_s = len(times_s) * move_s
        sure_s = max(0.0, work_s - move_s - _SPREADS * spread_s * math.sqrt(len(times_s)))  # of that work
        from_s = max(free_s, begun_s)
        pauses = [(a, b - a - move_s) for a, b in pairwise(times_s) if b - a > long_s]
        resumed_s, delay_s = from_s, 0.0
        if times_s[0] - from_s > long_s:
            resumed_s = times_s[0] - move_s
            delay_s = max(0.0, free_s + spare_s - from_s)
            if times_s[-1] > ended_s - long_s:  # the vessel waits for this crane
                delay_s = min(delay_s, max(sure_s, work_s / 2))
            stoppages.append((from_s + delay_s, resumed_s - from_s - max(0.0, delay_s - work_s)))
        stopped_s = 0.0
        for at_s, duration_s in pauses:
            worked_s = max(min(at_s - resumed_s - stopped_s, sure_s), min(delay_s, work_s))
            stoppages.append((resumed_s + stopped_s + worked_s, duration_s))
            stopped_s += duration_s
        late_s = max(0.0, resumed_s + stopped_s + work_s - times_s[-1])
        free_s, spare_s = times_s[-1], long_s + late_s + _OVERRUN * work_s
    return [stoppage for stoppage in stoppages if stoppage[1] >= 1]


def yard_speedup(jobs: Sequence[Job], finished_s: Mapping[str, float], lift_s: float, bay_s: float) -> float:
    """How much faster than one usual crane a block must be to do what the history shows it did."""
    work_s: Counter[tuple[str, float]] = Counter()
    bays: dict[str, int] = {}
    keys = []
    for job in jobs:
        if len(job.yard_cranes) == 1:
            block = job.yard_cranes[0]
            keys.append((block, finished_s[job.name] // 3600))
            drive = abs(job.bay - bays.get(block, job.bay)) if job.bay else 0
            work_s[keys[-1]] += round(job.boxes * lift_s + drive * bay_s)
            bays[block] = job.bay or bays.get(block, 1)
    busy_s = float(np.quantile([work_s[key] for key in keys] or [0], 0.95))
    return max(1.0, busy_s / (3600 * _BLOCK_LOAD))
