"""Many episodes of one scenario, stepped, observed and restarted in one compiled call."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from terminal_env.compiler.jit import entry_point
from terminal_env.compiler.nonnegative import helper, kernel
from terminal_env.compiler.prefetch import prefetch
from terminal_env.compiler.references import point_at_row
from terminal_env.compiler.simd import copy_numbers
from terminal_env.core.build import Model
from terminal_env.core.distributions import next_key
from terminal_env.core.observation import observe
from terminal_env.core.observation_layout import new_layout, observation_parts, observation_size
from terminal_env.core.records import NONE, TOTALS, Array, Sim
from terminal_env.core.routes import list_holder, split_route
from terminal_env.core.simulator import reset, step
from terminal_env.core.steps import is_over, mark_over

# What happens to an episode that has ended.
RESTART_NEXT_STEP, RESTART_SAME_STEP, STAY_ENDED = range(3)


class Outcome(NamedTuple):
    """What a call gives back, by environment. All but the last two arrays are new each time."""

    observation: Array  # (environments, observation size)
    mask: Array  # (environments, actions) int8
    lost_s: Array
    ended: Array
    restarted: Array
    final_totals: Array  # TOTALS, where `ended`
    final_observation: Array  # where `ended` and restarted in the same step


@helper
def _fetch_state(batch: Sim, index: int) -> None:
    """A batch does not fit the processor's cache, so it is asked for what the next environments need."""
    prefetch(batch.clock[index], 0)
    prefetch(batch.totals[index], 0)
    for number in range(batch.trucks.shape[1]):
        prefetch(batch.trucks[index], number)
    for number in range(batch.cranes.shape[1]):
        prefetch(batch.cranes[index], number)


@helper
def _fetch_jobs(batch: Sim, index: int, action: int) -> None:
    """Those under way, and the one that the action takes."""
    setup, jobs = batch.terminal.setup[0], batch.jobs[index]
    for number in range(setup.trucks):
        prefetch(jobs, batch.trucks[index, number].job)
    if setup.chained_lists:
        for quay in range(setup.quays):
            for ahead in range(setup.list_depth + 2):
                prefetch(jobs, batch.cranes[index, quay].next_job + ahead)
    elif 0 <= action < batch.legal.shape[1]:  # after an episode's end, it may be anything
        direction, quay, yard = split_route(setup, action)
        prefetch(jobs, batch.cranes[index, list_holder(setup, direction, quay, yard)].next_job)


@kernel
def _advance(
    batch: Sim,
    sim: Sim,
    first: int,
    last: int,
    actions: Array,
    mode: int,
    keys: Array,
    layout: Array,
    out: Outcome,
) -> None:
    """Step these environments or, given no actions, restart those that `out.restarted` marks.

    `sim` is any one of the batch.
    """
    for index in range(first, last):
        point_at_row(sim, batch, index)
        out.lost_s[index], out.ended[index] = 0.0, False
        if len(actions) and is_over(sim.clock[0]):
            out.restarted[index] = True
        elif len(actions):
            out.lost_s[index] = step(sim, actions[index])
            if is_over(sim.clock[0]):
                out.ended[index], out.final_totals[index] = True, sim.totals[0]
                if mode == RESTART_SAME_STEP:
                    observe(sim, layout, out.final_observation[index])
                    out.restarted[index] = True
        if out.restarted[index]:
            reset(sim, keys[index])
        if len(actions) and index + 2 < last:
            _fetch_jobs(batch, index + 1, actions[index + 1])
            _fetch_state(batch, index + 2)
        observe(sim, layout, out.observation[index])
        copy_numbers(sim.legal, out.mask[index])


@kernel
def _first_refused(clock: Array, legal: Array, actions: Array, mode: int, strict: bool) -> int:
    for index in range(len(actions)):
        if is_over(clock[index, 0]):
            if mode != RESTART_NEXT_STEP:
                return index
        elif not 0 <= actions[index] < legal.shape[1] or (strict and not legal[index, actions[index]]):
            return index
    return NONE


class CompiledBatch:
    """The episodes, each with its own stream of instances. It trusts the actions that it is given."""

    def __init__(self, model: Model, size: int, mode: int, threads: int, logged: bool) -> None:
        self.size, self.mode = size, mode
        self.sims = model.new_batch(size, logged)
        mark_over(self.sims.clock)
        self._first = Sim(model.terminal, *(array[0] for array in self.sims[1:]))
        parts = observation_parts(model)
        self._layout, self._width = new_layout(parts), observation_size(parts)
        self._streams: list[Any] = [None] * size
        self._keys = np.zeros(size, np.uint64)  # of each environment's next instance
        self.playing_keys = np.zeros(size, np.uint64)  # of each environment's present instance
        self._final_totals = np.zeros(size, TOTALS)
        self._final_observation = np.zeros(
            (size if mode == RESTART_SAME_STEP else 0, self._width), np.float32
        )
        self._shares = list(pairwise(np.linspace(0, size, min(threads, size) + 1).astype(int).tolist()))
        self._pool: ThreadPoolExecutor | None = None
        self._pool_pid = 0  # a forked child has the pool, but not its threads
        self._entry: Callable[..., None] | None = None
        self._check: Callable[..., int] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_pool": None, "_entry": None, "_check": None}

    def reset(self, seeds: Sequence[int | None], chosen: Array) -> Outcome:
        """Restart the chosen environments. One without a seed goes on with its stream."""
        for index in np.flatnonzero(chosen).tolist():
            if seeds[index] is not None or self._streams[index] is None:
                self._streams[index] = stream = np.random.default_rng(seeds[index])
                self._keys[index] = next_key(stream)
        return self._call(np.zeros(0, np.int64), chosen.copy())

    def first_refused(self, actions: Array, strict: bool) -> int:
        """The first environment that cannot take its action, or NONE. Actions must be contiguous int64."""
        arguments = self.sims.clock, self.sims.legal, actions, self.mode, strict
        self._check = self._check or entry_point(_first_refused, *arguments)
        return self._check(*arguments)

    def step(self, actions: Array) -> Outcome:
        return self._call(actions, np.zeros(self.size, bool))

    def close(self) -> None:
        if self._pool is not None and self._pool_pid == os.getpid():
            self._pool.shutdown()
        self._pool = None

    def _threads(self) -> ThreadPoolExecutor:
        if self._pool is None or self._pool_pid != os.getpid():
            threads = min(len(self._shares), os.cpu_count() or 1)  # more would only take memory
            self._pool, self._pool_pid = ThreadPoolExecutor(threads), os.getpid()
        return self._pool

    def _call(self, actions: Array, restarted: Array) -> Outcome:
        out = Outcome(
            np.empty((self.size, self._width), np.float32),
            np.empty(self.sims.legal.shape, np.int8),
            np.empty(self.size),
            np.empty(self.size, bool),
            restarted,
            self._final_totals,
            self._final_observation,
        )
        sims = self.sims, self._first
        rest = actions, self.mode, self._keys, self._layout, out
        if self._entry is None:
            self._entry = entry_point(_advance, *sims, 0, 0, *rest)
        others = [self._threads().submit(self._entry, *sims, *share, *rest) for share in self._shares[1:]]
        self._entry(*sims, *self._shares[0], *rest)
        for other in others:
            other.result()
        for index in restarted.nonzero()[0].tolist():
            self.playing_keys[index] = self._keys[index]
            self._keys[index] = next_key(self._streams[index])
        return out
