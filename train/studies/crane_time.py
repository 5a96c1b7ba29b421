"""What the quay cranes did in the hours in which they had a vessel to work."""

import numpy as np

from terminal_env.core.records import INBOUND, SINK, SOURCE, Array
from terminal_env.schedules.schedule import Schedule, quay_ends_s
from train.studies.journal import Figures

USES = ("working", "trucks", "yard", "stops")  # a crane works, or waits for one of the others


def crane_time_s(schedule: Schedule) -> Array:
    """(quay cranes, USES). A move's time runs from the crane's last move, or from its vessel's arrival.

    A wait for a truck is the yard's doing for as long as that truck has queued at blocks since it was last
    under a quay crane.
    """
    instance, rows = schedule.instance, schedule.rows
    inbound, ends_s = rows["direction"] == INBOUND, quay_ends_s(rows)
    working_s = np.zeros(len(rows))
    for end, at_quay in ((SOURCE, inbound), (SINK, ~inbound)):
        working_s[at_quay] = instance.handling_s(rows["job"][at_quay], end, rows["quay_crane"][at_quay])
    queued_s = _queued_in_yard_s(rows)
    time_s = np.zeros((instance.quay_cranes, len(USES)))
    for quay in range(instance.quay_cranes):
        own = np.flatnonzero(rows["quay_crane"] == quay)
        own = own[np.argsort(ends_s[own], kind="stable")]
        arrivals_s = instance.arrival_s[instance.vessel[rows["job"][own]]]
        since_s = np.maximum(np.r_[0.0, ends_s[own]][:-1], arrivals_s)
        stoppages = instance.stoppages(quay, schedule.makespan_s)
        stopped_s = _stopped_until_s(stoppages, ends_s[own]) - _stopped_until_s(stoppages, since_s)
        waiting_s = np.maximum(ends_s[own] - since_s - working_s[own] - stopped_s, 0.0)
        for_yard_s = np.minimum(waiting_s, queued_s[own])
        time_s[quay] = working_s[own].sum(), (waiting_s - for_yard_s).sum(), for_yard_s.sum(), stopped_s.sum()
    return time_s


def _queued_in_yard_s(rows: Array) -> Array:
    """For each row: at its own block if it is a load, and at that of the truck's last job if a discharge."""
    inbound = rows["direction"] == INBOUND
    queued_s = np.where(inbound, 0.0, np.maximum(rows["source_start_s"] - rows["source_arrival_s"], 0.0))
    after_quay_s = np.where(inbound, rows["sink_start_s"] - rows["sink_arrival_s"], 0.0)
    order = np.argsort(rows["truck"], kind="stable")
    follows = np.diff(rows["truck"][order]) == 0
    queued_s[order[1:][follows]] += after_quay_s[order[:-1][follows]]
    return queued_s


def _stopped_until_s(stoppages: list[tuple[float, float]], times_s: Array) -> Array:
    """How long a crane has been stopped in all, at each of these times."""
    if not stoppages:
        return np.zeros(len(times_s))
    spans_s = np.array(stoppages)
    totals_s = np.cumsum(spans_s[:, 1] - spans_s[:, 0])
    return np.interp(times_s, spans_s.ravel(), np.column_stack([np.r_[0.0, totals_s[:-1]], totals_s]).ravel())


def working_utilization(schedule: Schedule) -> Figures:
    """A measure for a study: the share of those hours in which the quay cranes worked."""
    time_s = crane_time_s(schedule).sum(axis=0)
    return {"working_utilization_pct": float(100 * time_s[USES.index("working")] / max(time_s.sum(), 1e-9))}
