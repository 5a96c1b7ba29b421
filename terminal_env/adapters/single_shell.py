"""What every single environment does alike: seeds, states, snapshots, schedules and rendering."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from terminal_env.adapters.batch import Observation
from terminal_env.adapters.episode import Episode, Snapshot
from terminal_env.adapters.refusals import not_begun, warn_of_no_effect, warn_of_options
from terminal_env.adapters.rendering import METADATA, Renderer, check_render_mode
from terminal_env.core.records import Sim
from terminal_env.errors import InputError, whole_number
from terminal_env.schedules.schedule import Schedule
from terminal_env.states.terminal_state import TerminalState

Beginning = tuple[Observation, dict[str, Any]]


def warn_of_overruled(mapping: Mapping[str, Any], constructor: Any, **keywords: Any) -> None:
    """Where a mapping holds the arguments, it overrules the constructor's named `keywords`."""
    for name, value in keywords.items():
        if value not in (constructor.__kwdefaults__[name], mapping.get(name, value)):
            warn_of_no_effect(f"{name}={value!r}", f"the mapping has {mapping[name]!r}; give it only once")


class SingleShell(gym.Env[Observation, np.int64]):
    """A subclass says how an episode begins, and writes its own `step`, since that is where the time goes."""

    metadata = METADATA
    _started = False
    _compared: Schedule | None = None  # see `keep_compared`

    def __init__(self, render_mode: str | None) -> None:
        check_render_mode(render_mode)
        self.render_mode, self._renderer = render_mode, Renderer()

    @property
    @abstractmethod
    def episode(self) -> Episode:
        """Not public: it may change with any release."""

    @abstractmethod
    def _restart(self) -> Beginning:
        """Begin the next instance of `np_random`."""

    @abstractmethod
    def _prepared_for(self, snapshot: Snapshot) -> Any:
        """What `Episode.prepared` holds for the snapshot's scenario, or None if this cannot play that."""

    @abstractmethod
    def _resume(self, prepared: Any, sim: Sim, key: np.uint64 | None) -> Beginning:
        """Go on with this simulator."""

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Beginning:
        """Draw an instance, and run it to the first decision.

        Args:
            seed: With one fixed scenario, seed n gives the instance that the commands call seed n. So train
                on seeds that you will not report, such as those from 1,000,000. None gives the next instance.
            options: Any are ignored with a warning, because the scenario fixes the spaces.

        Returns:
            The observation, and an `info` with the `action_mask`.
        """
        super().reset(seed=None if seed is None else whole_number("seed", seed, 0))
        if options:
            warn_of_options(options)
        return self._begun(self._restart())

    def schedule(self) -> Schedule:
        """Give the schedule of the episode that has just ended.

        Returns:
            The `Schedule`, with one row for each job.

        Raises:
            InputError: The episode has not ended, or `restore` has redrawn its future.
        """
        if self._started:
            return self.episode.schedule()
        if self._compared is None:
            raise InputError("there is no schedule until an episode has ended; reset, and step to its end")
        return self._compared

    def keep_compared(self, schedule: Schedule) -> None:
        """Not public. Until the first reset, `schedule` gives the last episode that `compare` played."""
        self._compared = schedule

    def state(self) -> TerminalState:
        """Describe the present in names and seconds, with nothing of the future.

        Returns:
            The `TerminalState`. Its `options` are the deciding truck's legal routes. On the tables, an
                option's `action` is its entry in `info["routes"]`, not its row.

        Examples:
            >>> env = YardTruckDispatchEnv("paper-1")
            >>> _ = env.reset(seed=0)
            >>> env.state().deciding_truck
            'YT1'
        """
        return self._under_way().state()

    def snapshot(self) -> Snapshot:
        """Keep the present moment, so that a planner can come back to it.

        Returns:
            An object for `restore`. It can be restored any number of times, in any environment that plays
                this scenario. It lives in memory, and is not a file format.

        Examples:
            >>> env = YardTruckDispatchEnv("paper-1")
            >>> _ = env.reset(seed=0)
            >>> before, snapshot = env.state(), env.snapshot()
            >>> _ = env.step(before.options[0].action)
            >>> _ = env.restore(snapshot)
            >>> env.state() == before
            True
        """
        return self._under_way().snapshot()

    def restore(self, snapshot: Snapshot, *, redraw_seed: int | None = None) -> Beginning:
        """Go back to a snapshot.

        Args:
            snapshot: What `snapshot` returned.
            redraw_seed: With a seed, all that is still hidden is drawn anew, in agreement with the past. A
                planner then cannot see the real future. Such an episode has no schedule.

        Returns:
            The observation and the `info`, as from `reset`.

        Examples:
            >>> env = YardTruckDispatchEnv("paper-1")
            >>> _ = env.reset(seed=0)
            >>> observation, info = env.restore(env.snapshot(), redraw_seed=1)
        """
        prepared = self._prepared_for(snapshot) if isinstance(snapshot, Snapshot) else None
        if prepared is None:
            raise InputError("restore() needs a snapshot() from an environment with the same scenario")
        return self._begun(self._resume(prepared, *snapshot.resumed(redraw_seed)))

    def render(self) -> Any:
        """Draw the terminal as it is at the present decision.

        Returns:
            Text for "ansi", and an array of (height, width, 3) bytes for "rgb_array". Otherwise None.
        """
        if self.render_mode is None:
            return None
        return self._renderer.frames([self._under_way()], self.render_mode)[0]

    def close(self) -> None:
        """Close the window, if there is one."""
        self._renderer.close()

    def _under_way(self) -> Episode:
        if not self._started:
            raise not_begun()
        return self.episode

    def _begun(self, beginning: Beginning) -> Beginning:
        self._started = True
        if self.render_mode == "human":
            self.render()
        return beginning
