"""The loop that plays a described policy through whole episodes, for `compare` and the commands."""

import copy
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from baselines.online.row_policy import tables_batches_of
from baselines.outside.acting import actor, layout_for, scenario_layout, settings_of
from baselines.outside.description import Description, Reads
from baselines.outside.environments import is_plain, wrappers_of
from baselines.outside.sb3_models import vec_steps
from terminal_env.adapters.episode import Episode
from terminal_env.core.batch import RESTART_NEXT_STEP, STAY_ENDED
from terminal_env.core.build import Model
from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.schedules.schedule import Schedule
from terminal_env.tables.batch import TablesBatch
from terminal_env.tables.config import TablesConfig
from terminal_env.tables.sizes import largest, sizes_of

BATCH_SIZE = 64  # episodes that are played side by side


class Played(NamedTuple):
    """A finished episode."""

    schedule: Schedule
    totals: Array  # (1,) TOTALS
    model: Model


def play(description: Description, env: Any, seeds: Sequence[int], vec_env: Any = None) -> Iterator[Played]:
    """The episode of each seed in a single environment, which `vec_env`'s wrappers may stand around."""
    with description.blamed():
        config = _config_for_batches(description, env, seeds, vec_env)
    if description.reads is Reads.TABLES and not tables_batches_of(env):
        vec_env = None  # its wrappers are for the base observation, which the policy does not read
    size = BATCH_SIZE if config else 1
    for first in range(0, len(seeds), size):
        own_seeds = seeds[first : first + size]
        episodes = _SideBySide(config, own_seeds) if config else _Alone(env, own_seeds[0])
        with description.blamed():
            act = actor(description, episodes.env, vec_env)
            observation, masks = episodes.reset()
            while len(episodes.finished) < len(own_seeds):
                observation, masks = episodes.step(act(observation, masks))
        yield from (episodes.finished[index] for index in range(len(own_seeds)))


def drawn_episodes(config: TablesConfig, seeds: Sequence[int]) -> Iterator[Episode]:
    """The episode that each seed begins. Only its scenario and its key outlast the next one."""
    batch = TablesBatch(config, 1, STAY_ENDED)
    for seed in seeds:
        batch.reset([seed])
        yield batch.episodes[0]


def _config_for_batches(
    description: Description, env: Any, seeds: Sequence[int], vec_env: Any
) -> TablesConfig | None:
    """The arguments of a batch of tables, if the policy can play one and it gives just what `env` would."""
    reads, batches = description.reads, tables_batches_of(env)
    if not batches:
        if reads is Reads.TABLES and is_plain(env, observed=False):
            layout = scenario_layout(description.settings, env.unwrapped.episode.model)
            return TablesConfig(env.unwrapped.scenario, **layout.settings._asdict(), table_sizes=layout.sizes)
        return None
    if reads not in (Reads.TABLES, Reads.SIMULATOR) or not is_plain(env, observed=reads is Reads.TABLES):
        return None
    config = copy.copy(batches[0].config)
    if reads is Reads.TABLES and not vec_steps(vec_env):
        # Which tables are shown, and their padding, change no episode. So the policy gets those it asks for.
        given, wanted = settings_of(config), description.settings
        if wanted["track"] != given["track"] and not set(wanted["tables"]) <= set(given["tables"]):
            return config  # which the actor refuses
        shown = {"tables": wanted["tables"], "table_sizes": given["table_sizes"] | wanted["table_sizes"]}
        needed = largest(sizes_of(episode.model) for episode in drawn_episodes(config, seeds))
        only = config.only_scenario
        needed_by = f"scenario {only.model.scenario.name!r}" if only else "one of the scenarios"
        config.layout = layout_for({**given, **shown}, needed, needed_by)
    return config


class _Alone:
    """One episode in the user's own environment, through all its wrappers."""

    def __init__(self, env: Any, seed: int) -> None:
        self.env, self._seed = env, seed
        self.finished: dict[int, Played] = {}
        self._action_masks = env.get_wrapper_attr("action_masks")
        # A wrapper without a method `action_masks` may still narrow the mask in `info`.
        has_method = any(hasattr(wrapper, "action_masks") for wrapper in wrappers_of(env))
        self._reads_info = not has_method and not is_plain(env, observed=False)

    def reset(self) -> tuple[Any, Array]:
        observation, info = self.env.reset(seed=self._seed)
        return observation, self._masks(info)

    def step(self, action: Any) -> tuple[Any, Any]:
        observation, _, terminated, truncated, info = self.env.step(action)
        if not (terminated or truncated):
            return observation, self._masks(info)
        base = self.env.unwrapped
        if not base.episode.has_ended:
            raise InputError("a wrapper cut the episode short; play without it, or without max_episode_steps")
        self.finished[0] = Played(base.schedule(), base.episode.sim.totals.copy(), base.episode.model)
        return observation, None

    def _masks(self, info: dict[str, Any]) -> Array:
        masks = self._action_masks()
        if self._reads_info and np.shape(info.get("action_mask", ())) == masks.shape:
            return masks & np.asarray(info["action_mask"], bool)
        return masks


class _SideBySide:
    """Several episodes in a batch of tables. One that ends early is followed by another, which is ignored."""

    def __init__(self, config: TablesConfig, seeds: Sequence[int]) -> None:
        self.env = self.unwrapped = self  # an actor takes it for an environment of tables
        self.observation_space, self.action_space = None, None
        self._seeds = seeds
        self.finished: dict[int, Played] = {}
        # Each stream keeps its first scenario, as a later one might not fit the tables.
        config = copy.copy(config)
        config.draw_scenario = cache(config.draw_scenario)  # type: ignore[method-assign]
        self.tables_batch = TablesBatch(config, len(seeds), RESTART_NEXT_STEP)

    def reset(self) -> tuple[Any, Array]:
        observation, _, _ = self.tables_batch.reset(self._seeds)
        return observation, self.tables_batch.masks()

    def step(self, rows: Array) -> tuple[Any, Array]:
        step = self.tables_batch.step(rows)
        for index in set(np.flatnonzero(step.ended).tolist()) - self.finished.keys():
            episode = self.tables_batch.episodes[index]
            self.finished[index] = Played(episode.schedule(), episode.sim.totals.copy(), episode.model)
        return step.observation, self.tables_batch.masks()
