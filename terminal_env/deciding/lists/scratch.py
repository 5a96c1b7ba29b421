"""The records in which `list_features` works."""

from typing import NamedTuple, TypeAlias

import numpy as np

from terminal_env.compiler.references import by_reference
from terminal_env.core.observation import View
from terminal_env.core.records import Array, Record, record
from terminal_env.deciding.lists.block_demand import BlockDemand, new_block_demand
from terminal_env.deciding.lists.competition import Competition, new_competition

ListSummary: TypeAlias = Record  # the whole terminal at one decision
LIST_SUMMARY = record(
    unit_s="f8",  # the features' unit of time: half a quay move, and about an eighth of a truck's trip
    mean_inventory="f8",  # of the working quay cranes
    mean_vessel_finish_s="f8",  # of the working quay cranes
    scarcity="f8",  # from -1 to 1; above 0, the trucks are too few for the working cranes
    closing="f8",  # rises from 0 to 1 as the jobs run out
)

SURROUNDINGS = record(  # a crane as a place for a truck to come free
    jobs_starting="f8",  # the jobs in sight that begin here; those far down a list count half
    start_cost_s="f8",  # what the best of them costs for its depth; high if there is none
    trucks_ending="f8",  # the trucks that will come free here
    surveyed="?",  # have the next two been worked out? Only the legal routes' sinks need them.
    onward_s="f8",  # the least drive from here to a coming job, with that job's `start_cost_s`
    job_surplus="f8",  # from -1 to 1: the jobs that begin near here, against the trucks that end near here
)


@by_reference
class ListScratch(NamedTuple):
    """Only `list_features` writes these. A policy that has called it may read the summary."""

    summary: Array  # (1,) LIST_SUMMARY
    surroundings: Array  # (cranes,) SURROUNDINGS
    competition: Competition
    block_demand: BlockDemand
    skipped_late_s: Array  # (quays, list depth): the lateness of the jobs ahead of each in its window


def new_list_scratch(view: View) -> ListScratch:
    setup = view.setup[0]
    return ListScratch(
        summary=np.zeros(1, LIST_SUMMARY),
        surroundings=np.zeros(len(view.crane_inventory), SURROUNDINGS),
        competition=new_competition(view),
        block_demand=new_block_demand(view),
        skipped_late_s=np.zeros((setup["quays"], setup["list_depth"])),
    )
