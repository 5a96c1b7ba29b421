"""Each quay crane's list, vessel by vessel. The observation shows only the first two vessels of a list.

Lists and arrivals are no secret, so a policy may read them. Drawn times and stoppages are not here.
"""

from typing import NamedTuple

import numpy as np

from terminal_env.compiler.references import by_reference
from terminal_env.core.build import Model
from terminal_env.core.records import GIVEN_LISTS, INBOUND, Array, record

VESSEL_PART = record(  # the jobs in a row that one crane has on one vessel
    vessel="i8",
    jobs="f8",
    jobs_after="f8",  # on the rest of the crane's list
    arrival_s="f8",  # only the differences between arrivals are used, so any clock will do
)


@by_reference
class Itinerary(NamedTuple):
    parts: Array  # (parts,) VESSEL_PART, crane by crane, in the order of each list
    starts: Array  # (quays + 1,): where each crane's parts begin


def itinerary_of_jobs(quays: int, job_quays: Array, job_vessels: Array, arrivals_s: Array) -> Itinerary:
    """From each job's quay crane and vessel. The jobs are grouped by crane, in the order of each list.

    It makes no difference whether the jobs that are already done are among them.
    """
    begins_part = np.ones(len(job_quays), bool)
    begins_part[1:] = (np.diff(job_quays) != 0) | (np.diff(job_vessels) != 0)
    firsts = np.flatnonzero(begins_part)
    ends = np.append(firsts[1:], len(job_quays))[: len(firsts)]
    parts = np.zeros(len(firsts), VESSEL_PART)
    parts["vessel"] = job_vessels[firsts]
    parts["jobs"] = ends - firsts
    parts["jobs_after"] = np.searchsorted(job_quays, job_quays[firsts], side="right") - ends
    if len(arrivals_s):
        parts["arrival_s"] = arrivals_s[parts["vessel"]]
    return Itinerary(parts, np.searchsorted(job_quays[firsts], np.arange(quays + 1)).astype(np.int64))


def itinerary_of(model: Model) -> Itinerary:
    """Of the given lists. Where lists are drawn, it has the mean number of jobs and the mean gaps."""
    quays = int(model.setup["quays"])
    if model.setup["work"] == GIVEN_LISTS:
        jobs = model.terminal.listed
        inbound = jobs["direction"] == INBOUND
        job_quays = np.where(inbound, jobs["source"], model.choices[jobs["first_sink"]])
        return itinerary_of_jobs(quays, job_quays, jobs["vessel"], model.arrivals_s)
    calls = model.scenario.calls
    berths, per_berth = (calls.berths, calls.per_berth) if calls else (1, 1)
    call = np.arange(per_berth)
    parts = np.zeros((quays, per_berth), VESSEL_PART)
    parts["vessel"] = (np.arange(quays) * berths // quays * per_berth)[:, None] + call
    parts["jobs"] = model.job_count / (quays * per_berth)
    parts["jobs_after"] = parts["jobs"] * (per_berth - 1 - call)
    parts["arrival_s"] = call * (np.mean(calls.gap_s) if calls else 0.0)
    return Itinerary(parts.ravel(), np.arange(quays + 1, dtype=np.int64) * per_berth)
