"""The reward's parts, and rewards that are made of them, for `YardTruckDispatch-v0`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from terminal_env.adapters.rewards import RewardLike, reward_factors
from terminal_env.compiler.jit import entry_point, kernel
from terminal_env.compiler.references import point_at_row
from terminal_env.core.build import Model
from terminal_env.core.observation import View
from terminal_env.core.records import Array, Sim
from terminal_env.core.steps import is_over
from terminal_env.deciding.episodes import EpisodeRunner, look
from terminal_env.deciding.options import update_prices
from terminal_env.deciding.reward_parts import PART_COUNT, close_parts, copy_prices, open_parts
from terminal_env.deciding.workspace import Workspace


@kernel
def _open_all(
    batch: Sim, sim: Sim, view: View, workspace: Workspace, moving: Array, prices: Array, parts: Array
) -> None:
    for index in range(len(moving)):
        point_at_row(sim, batch, index)
        moving[index] = not is_over(sim.clock[0])
        if moving[index]:
            look(sim, view, True)
            update_prices(view, workspace)
            copy_prices(workspace, prices[index], False)
            open_parts(sim, prices[index], parts[index])


@kernel
def _close_all(batch: Sim, sim: Sim, moving: Array, prices: Array, parts: Array) -> None:
    for index in range(len(moving)):
        if moving[index]:
            point_at_row(sim, batch, index)
            close_parts(sim, prices[index], parts[index])


class RewardMeter:
    """Measures the steps of a batch: call `open` before each, and `close` before any restart."""

    def __init__(self, model: Model, reward: RewardLike, size: int) -> None:
        self._runner, self._factors = EpisodeRunner(model), reward_factors(reward, model)
        self._moving = np.zeros(size, bool)
        self._prices = np.zeros((size, model.setup["quays"]))
        self.parts = np.zeros((size, PART_COUNT))  # of the last step; a new array each time
        self._entries: dict[Any, Callable[..., None]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_entries": {}}

    def open(self, sims: Sim) -> None:
        self.parts = np.zeros_like(self.parts)
        self._call(_open_all, sims, self._runner.view, self._runner.workspace)

    def close(self, sims: Sim) -> None:
        self._call(_close_all, sims)

    def rewards(self, lost_s: Array | float) -> Array:
        """For any reward but "makespan". `lost_s` is what the simulator's step returned."""
        factors = self._factors[0]
        return factors["lost"] * lost_s + self.parts @ factors["parts"]

    def _call(self, function: Any, sims: Sim, *more: Any) -> None:
        first = Sim(sims.terminal, *(array[0] for array in sims[1:]))
        arguments = sims, first, *more, self._moving, self._prices, self.parts
        if function not in self._entries:
            self._entries[function] = entry_point(function, *arguments)
        self._entries[function](*arguments)


def as_batch(sim: Sim) -> Sim:
    """One episode as a batch of one, in the same memory."""
    return Sim(sim.terminal, *(array[None] for array in sim[1:]))
