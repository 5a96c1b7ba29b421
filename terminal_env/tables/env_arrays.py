"""One environment of a batch, as compiled code sees it."""

from typing import NamedTuple

import numpy as np

from terminal_env.compiler.references import by_reference
from terminal_env.core.observation import View
from terminal_env.core.records import Array, Sim, record
from terminal_env.deciding.workspace import Workspace
from terminal_env.tables.layout import Layout
from terminal_env.tables.ranking import RANKING

SHOWING = record(  # how a batch shows a decision
    shuffled="?",  # are the rows in random order, and not by their scores?
    prices="?",  # does the table of cranes show their prices?
)


@by_reference
class EnvArrays(NamedTuple):
    """Only `sim` and `prices` last from one call to the next. A scenario's environments share the rest."""

    sim: Sim
    observed: View  # Numba allows no field the name `view`
    workspace: Workspace
    reward: Array  # (1,) REWARD_FACTORS
    showing: Array  # (1,) SHOWING
    ranking: Array  # RANKING
    prices: Array  # (quays,): at the present decision
    shortlist: Array  # (options,): the rows' places among the legal routes
    ranks: Array  # (options,) float32: their scores
    best_first_route: Array  # (quays,): the place of the best route for each list's first job, or NONE
    first_job_row: Array  # (cranes,): where the jobs that each crane lists begin in the table of jobs
    truck_turn: Array  # (trucks,): the turn of each truck's job, or 0
    vessel_numbers: Array  # (vessels,): each one's number in the table of calls


def new_env_arrays(sim: Sim, view: View, workspace: Workspace, reward: Array, layout: Layout) -> EnvArrays:
    quays = int(view.setup[0]["quays"])
    return EnvArrays(
        sim,
        view,
        workspace,
        reward,
        showing=np.array(
            [(layout.settings.order == "shuffled", layout.settings.track == "features")], SHOWING
        ),
        ranking=RANKING,
        prices=np.zeros(quays),
        shortlist=np.zeros(layout.options, np.int64),
        ranks=np.zeros(layout.options, np.float32),
        best_first_route=np.zeros(quays, np.int64),
        first_job_row=np.zeros(len(sim.cranes), np.int64),
        truck_turn=np.zeros(len(sim.trucks), np.int64),
        vessel_numbers=np.zeros(len(sim.vessels), np.int64),
    )
