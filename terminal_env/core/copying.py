"""Copying an episode. Snapshots, rollouts and the offline search all do it through this file.

A `Sim` has three parts: the instance, which only `reset` and `redraw` write; the progress, which `step`
changes; and the log, which no rule reads.
"""

from collections.abc import Collection

import numpy as np

from terminal_env.compiler.nonnegative import helper, routine
from terminal_env.core.records import Array, Sim

INSTANCE_ARRAYS = ("jobs", "travel_s", "choices")


def copy_sim(sim: Sim, shared: Collection[str] = ()) -> Sim:
    """A new episode at the same moment. The arrays that `shared` names are not copied."""
    arrays = [
        # NumPy copies records field by field, and bytes many times faster.
        array if name in shared else array.view(np.uint8).copy().view(array.dtype)
        for name, array in zip(Sim._fields[1:], sim[1:], strict=True)
    ]
    return Sim(sim.terminal, *arrays)


@helper
def copy_rows(origin: Array, target: Array, first: int, last: int) -> None:
    for index in range(first, last):
        target[index] = origin[index]


@routine
def copy_instance(origin: Sim, target: Sim) -> None:
    """Give `target`, an episode of the same scenario, the instance of `origin`."""
    copy_rows(origin.jobs, target.jobs, 0, len(origin.jobs))
    copy_rows(origin.choices, target.choices, 0, len(origin.choices))
    for crane in range(len(origin.travel_s)):
        copy_rows(origin.travel_s[crane], target.travel_s[crane], 0, len(origin.travel_s))


@routine
def copy_progress(origin: Sim, target: Sim, list_ends: Array) -> None:
    """Take `target`, an episode of the same instance, to the moment at which `origin` stands.

    `list_ends` says, by quay crane, from which job on the two lists are alike already. So the cost grows
    with the jobs in play, and not with the episode.
    """
    target.clock[0] = origin.clock[0]
    target.totals[0] = origin.totals[0]
    copy_rows(origin.trucks, target.trucks, 0, len(origin.trucks))
    copy_rows(origin.cranes, target.cranes, 0, len(origin.cranes))
    copy_rows(origin.events, target.events, 0, origin.clock[0].events)
    copy_rows(origin.legal, target.legal, 0, len(origin.legal))
    copy_rows(origin.vessels, target.vessels, 0, len(origin.vessels))
    if origin.terminal.setup[0].chained_lists:
        for quay in range(origin.terminal.setup[0].quays):  # no rule reads the places of begun jobs
            copy_rows(origin.places, target.places, origin.cranes[quay].first_unbegun, list_ends[quay])
