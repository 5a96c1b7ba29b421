"""The tables of a moment outside a batch: of `YardTruckDispatch-v0`, or of a dispatcher's state."""

import numpy as np

from terminal_env.adapters.rewards import REWARD_FACTORS
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.tables.env_arrays import new_env_arrays
from terminal_env.tables.kernels import call, write_observed_tables
from terminal_env.tables.layout import Layout, Observation

_NO_REWARD = np.zeros(1, REWARD_FACTORS)


def observe_tables(layout: Layout, sim: Sim, runner: EpisodeRunner) -> tuple[Observation, Array]:
    """The observation, as a batch of one, and each row's route or NONE.

    The runner's view must show this `sim`, and the layout must be large enough for it.
    """
    routes = np.full((1, layout.options), NONE)
    observation, out = layout.new_tables(routes)
    env = new_env_arrays(sim, runner.view, runner.workspace, _NO_REWARD, layout)
    call(write_observed_tables, env, out, 0)
    return observation, routes[0]
