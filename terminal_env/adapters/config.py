"""The arguments of `YardTruckDispatch-v0`, checked, and the spaces and rewards that follow from them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import repeat
from operator import itemgetter
from typing import Any

import numpy as np
from gymnasium import spaces

from terminal_env.adapters.choices import check_flags
from terminal_env.adapters.memory_limit import refuse_too_large
from terminal_env.adapters.memory_use import ObservationSize, runner_bytes, sim_bytes
from terminal_env.adapters.reward_meter import RewardMeter
from terminal_env.adapters.rewards import REWARD_UNIT_S, RewardLike, checked_reward
from terminal_env.core.build import Model, build_model
from terminal_env.core.observation_layout import LOWS, observation_parts, observation_size
from terminal_env.core.records import Array
from terminal_env.deciding.columns import FEATURE_COUNT, FEATURE_LIMIT
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.errors import InputError
from terminal_env.older.route_features import FEATURE_SETS, RouteDescriber
from terminal_env.scenario_files.loading import ScenarioLike, load_scenario, refuse_unknown_keys

ENV_ID = "YardTruckDispatch-v0"

_BLOCK_NUMBERS = 8192  # of observations made at once; a caller who keeps one keeps its block
_ARGUMENTS = (
    "scenario",
    "reward",
    "reward_parts",
    "strict",
    "route_features",
    "schedule_in_info",
    "render_mode",
)
# Arguments of another call, with where they belong.
_MISPLACED = {
    **dict.fromkeys(
        ("options", "tables", "table_sizes", "sharp_prices", "text_in_info"),
        "belongs to YardTruckDispatchTables-v0",
    ),
    "route_features": "belongs to YardTruckDispatch-v0; the table of options holds the features here",
    "max_episode_steps": 'belongs to gym.make, and to gym.make_vec with vectorization_mode="sync" or "async"',
    "num_envs": "belongs to gym.make_vec",
    "threads": "belongs to gym.make_vec without a vectorization_mode",
    "autoreset_mode": "belongs to gym.make_vec; with a vectorization_mode, put it in vector_kwargs",
}


class UnexpectedKeywordError(InputError, TypeError):
    """Libraries probe for arguments, and know a refusal by this type and by Python's own words for it."""


class EnvConfig:
    def __init__(
        self,
        scenario: ScenarioLike,
        reward: RewardLike,
        strict: bool,
        route_features: bool | str,
        keys: dict[str, Any],
        schedule_in_info: bool = False,
        reward_parts: bool = False,
    ) -> None:
        self._reward = checked_reward(reward)
        if not isinstance(route_features, bool | np.bool_ | str) or route_features not in FEATURE_SETS:
            raise InputError(f'route_features must be True, False or "extended", not {route_features!r}')
        check_flags(strict=strict, schedule_in_info=schedule_in_info, reward_parts=reward_parts)
        refuse_unexpected(keys, _ARGUMENTS)
        self.schedule_in_info, self.reward_parts = bool(schedule_in_info), bool(reward_parts)
        self.model: Model = build_model(load_scenario(scenario, **keys))
        self.dense, self.strict = reward == "dense", bool(strict)
        self.rewards_from_parts = reward not in ("dense", "makespan")
        losers = 1 if self.model.setup["by_vessel"] else self.model.scenario.trucks  # vessel time is a mean
        self.reward_per_lost_s = -1 / (REWARD_UNIT_S * losers)
        self.parts = observation_parts(self.model)
        self.width = observation_size(self.parts)
        self._names = tuple(self.parts)
        self._cut_one = itemgetter(*self.parts.values())
        self._cut_many = itemgetter(*((slice(None), part) for part in self.parts.values()))
        values = self.width + self.model.action_count * FEATURE_COUNT * FEATURE_SETS.index(route_features)
        self.observation_size = ObservationSize(len(self.parts) + 1, values, 4 * values)
        # The route features and the reward's parts each have a workspace.
        runners = bool(route_features) + (self.reward_parts or self.rewards_from_parts)
        refuse_too_large(
            sim_bytes(self.model, logged=True)
            + self.observation_size.single_env_bytes
            + runners * runner_bytes(self.model),
            f"one environment of scenario {self.model.scenario.name!r}",
            "take fewer jobs or cranes",
        )
        self._describe = RouteDescriber(self.model, route_features) if route_features else None
        self.described = bool(route_features)

    @cached_property
    def runner(self) -> EpisodeRunner:
        """For describing states."""
        return EpisodeRunner(self.model)

    def new_meter(self, size: int) -> RewardMeter | None:
        """For so many environments, if the reward's parts are needed."""
        needed = self.reward_parts or self.rewards_from_parts
        return RewardMeter(self.model, self._reward, size) if needed else None

    def action_space(self) -> spaces.Discrete:
        return spaces.Discrete(self.model.action_count)

    def observation_space(self) -> spaces.Dict:
        boxes = {name: (float(LOWS[name]), 1.0, part.stop - part.start) for name, part in self.parts.items()}
        if self._describe:
            size = self.model.action_count * self._describe.columns
            boxes["route_features"] = -FEATURE_LIMIT, FEATURE_LIMIT, size
        return spaces.Dict(
            {name: spaces.Box(low, high, (size,), np.float32) for name, (low, high, size) in boxes.items()}
        )

    def split(self, flat: Array, mask: Array) -> dict[str, Array]:
        """The parts of one flat observation, or of a batch of them."""
        cut = self._cut_one if flat.ndim == 1 else self._cut_many
        observation = dict(zip(self._names, cut(flat)))  # noqa: B905 - `strict` costs time on every step
        if self.described:
            observation["route_features"] = self.route_features(flat, mask)
        return observation

    def blank_observations(self) -> list[tuple[Array, dict[str, Array]]]:
        """Some new flat observations, with their parts. Cutting many at once spares a tenth of a step."""
        block = np.empty((max(_BLOCK_NUMBERS // self.width, 1), self.width), np.float32)
        parts = zip(*self._cut_many(block), strict=True)
        return list(zip(block, map(dict, map(zip, repeat(self._names), parts)), strict=True))

    def route_features(self, flat: Array, mask: Array) -> Array:
        assert self._describe
        return self._describe(np.atleast_2d(flat), np.atleast_2d(mask)).reshape(*flat.shape[:-1], -1)


def refuse_unexpected(
    keys: Iterable[str], arguments: Iterable[str], own_words: Mapping[str, str] | None = None
) -> None:
    """`own_words` say of some keys why the caller does not take them."""
    misplaced = _MISPLACED | dict(own_words or {})
    for key in keys:
        try:
            refuse_unknown_keys([key], arguments)
        except InputError as error:
            why = f"{key} {misplaced[key]}" if key in misplaced else error
            raise UnexpectedKeywordError(f"{why} (unexpected keyword argument {key!r})") from None
