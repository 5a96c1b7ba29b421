"""One environment's present episode, and what every kind of environment reads off it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from terminal_env.core.build import Model
from terminal_env.core.copying import copy_sim
from terminal_env.core.records import Array, Sim
from terminal_env.core.redraw import redraw
from terminal_env.core.steps import is_over, steps_left
from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario
from terminal_env.schedules.instance import Instance, seed_keys
from terminal_env.schedules.schedule import Schedule, schedule_from_log
from terminal_env.states.from_simulator import StateReader
from terminal_env.states.terminal_state import TerminalState


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A moment of an episode, to hand to `restore`."""

    _scenario: Scenario
    _sim: Sim
    _key: np.uint64 | None

    def is_of(self, scenario: Scenario) -> bool:
        return self._scenario is scenario or self._scenario == scenario

    def resumed(self, redraw_seed: int | None) -> tuple[Sim, np.uint64 | None]:
        """A simulator at this moment, and the key of its instance."""
        sim = copy_sim(self._sim)
        if redraw_seed is None:
            return sim, self._key
        # The complement keeps the draw apart from the real future of the same seed.
        redraw(sim, ~seed_keys([redraw_seed])[0])
        return sim, None


class Finished(NamedTuple):
    """What a schedule is made of. It is far cheaper to keep than the schedule is to make."""

    model: Model
    key: np.uint64
    log: Array

    def schedule(self) -> Schedule:
        return schedule_from_log(Instance(self.model, self.key), self.log)


@dataclass(eq=False)
class Episode:
    """For this project's own rules and wrappers. It holds the future."""

    prepared: Any  # what the scenario's episodes share; it has a `model` and a `runner`
    sim: Sim
    key: np.uint64 | None  # of the instance; None once its future has been redrawn
    serial: int  # changes with each reset and restore
    _reader: StateReader | None = field(default=None, init=False)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_reader": None}

    @property
    def model(self) -> Model:
        return self.prepared.model

    @property
    def has_ended(self) -> bool:
        return bool(is_over(self.sim.clock[0]))

    @property
    def decisions_left(self) -> int:
        return 0 if self.has_ended else int(steps_left(self.sim))

    def state(self) -> TerminalState:
        if self._reader is None:
            self._reader = StateReader(self.prepared.runner, self.sim)
        return self._reader.read()

    def snapshot(self) -> Snapshot:
        return Snapshot(self.model.scenario, copy_sim(self.sim), self.key)

    def schedule(self) -> Schedule:
        return self.finished().schedule()

    def finished(self) -> Finished:
        """It outlives a restart of the simulator."""
        if not (self.serial and self.has_ended):
            raise InputError("there is no schedule until the episode has ended; step to its end first")
        if self.key is None:
            raise InputError(
                "an episode with a redrawn future has no schedule; restore() without redraw_seed"
            )
        return Finished(self.model, self.key, self.sim.log.copy())
