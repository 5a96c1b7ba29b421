"""The tables of a moment outside a batch: of `YardTruckDispatch-v0`, or of a dispatcher's state."""

import numpy as np

from terminal_env.adapters.rewards import REWARD_FACTORS
from terminal_env.core.build import Model
from terminal_env.core.records import INBOUND, NONE, Array, Sim
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.tables.env_arrays import new_env_arrays
from terminal_env.tables.kernels import call, write_observed_tables
from terminal_env.tables.layout import Layout, Observation
from terminal_env.tables.sizes import TableSizes, largest, sizes_of

_NO_REWARD = np.zeros(1, REWARD_FACTORS)


def sizes_of_moment(model: Model, sim: Sim) -> TableSizes:
    """The scenario's sizes, or more: a dispatcher's state may hold what its scenario does not foresee."""
    setup = sim.terminal.setup[0]
    quays, trucks = int(setup["quays"]), len(sim.trucks)
    if setup["has_lists"]:
        listed_jobs = quays * int(setup["list_depth"])
        blocks = int(sim.jobs["sinks"].max(initial=1))
    else:
        listed_jobs = len(sim.cranes)
        blocks = int(np.count_nonzero(sim.cranes["quota"][quays:, INBOUND]))
    needed = TableSizes(
        trucks=trucks,
        cranes=len(sim.cranes),
        jobs=trucks + listed_jobs,
        calls=_count_calls(sim) if setup["chained_lists"] else quays,
        job_blocks=blocks,
        options=int(np.count_nonzero(sim.legal)),
    )
    return largest([sizes_of(model), needed])


def _count_calls(sim: Sim) -> int:
    """A call is a run of one vessel's jobs on a list."""
    count = 0
    for crane in sim.cranes[: sim.terminal.setup[0]["quays"]]:
        vessel_ends = sim.places["vessel_end"][crane["first_unbegun"] : crane["last_job"]]
        count += len(np.unique(vessel_ends))
    return count


def observe_tables(layout: Layout, sim: Sim, runner: EpisodeRunner) -> tuple[Observation, Array]:
    """The observation, as a batch of one, and each row's route or NONE.

    The runner's view must show this `sim`, and the layout must be large enough for it.
    """
    routes = np.full((1, layout.options), NONE)
    observation, out = layout.new_tables(routes)
    env = new_env_arrays(sim, runner.view, runner.workspace, _NO_REWARD, layout)
    call(write_observed_tables, env, out, 0)
    return observation, routes[0]
