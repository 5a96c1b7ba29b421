"""From the argument `reward`, a name or weights, to the factors that give a step's reward."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from terminal_env.adapters.choices import not_a_choice
from terminal_env.core.build import Model
from terminal_env.core.records import Array, record
from terminal_env.deciding.reward_parts import PART_COUNT, QUAY_DELAY, REWARD_PARTS
from terminal_env.errors import InputError

RewardLike = str | Mapping[str, float]

REWARDS = ("dense", "makespan", "delay", "delay+dense")
REWARD_UNIT_S = 100.0

REWARD_FACTORS = record(  # the reward for one second of each
    parts=f"({PART_COUNT},)f8",
    lost="f8",  # what the simulator's `step` returns
    objective="f8",  # on the last step
    sharp_prices="?",  # no factor: does `quay_delay_s` count with the sharp prices?
)


def checked_reward(reward: Any) -> str | dict[str, float]:
    if not isinstance(reward, Mapping):
        if not isinstance(reward, str) or reward not in REWARDS:
            raise InputError(
                f"{not_a_choice('reward', reward, REWARDS)}, or give weights for {', '.join(REWARD_PARTS)}"
            )
        return reward
    if not reward:
        raise InputError(f"reward has no weights; give one for any of {', '.join(REWARD_PARTS)}")
    for part, weight in reward.items():
        if part not in REWARD_PARTS:
            raise InputError(not_a_choice("reward part", part, REWARD_PARTS))
        if isinstance(weight, bool) or not isinstance(weight, numbers.Real) or not math.isfinite(weight):
            raise InputError(f"the weight of {part} must be a finite number, not {weight!r}")
    return {part: float(weight) for part, weight in reward.items()}


def is_priced(reward: RewardLike) -> bool:
    """Does a checked reward count `quay_delay_s`, the only part that the cranes' prices bear on?"""
    if isinstance(reward, Mapping):
        return bool(reward.get(REWARD_PARTS[QUAY_DELAY]))
    return "delay" in reward.split("+")


def reward_factors(reward: RewardLike, model: Model) -> Array:
    """(1,) REWARD_FACTORS, for a reward that has been checked."""
    factors = np.zeros(1, REWARD_FACTORS)
    if isinstance(reward, Mapping):
        factors["parts"] = [-reward.get(part, 0.0) / REWARD_UNIT_S for part in REWARD_PARTS]
        return factors
    if reward == "makespan":
        factors["objective"] = -1 / REWARD_UNIT_S
        return factors
    by_vessel, terms = model.setup["by_vessel"], reward.split("+")
    # With more cranes, decisions follow each other sooner, and each moves the objective less.
    scale = model.setup["quays"] if "delay" in terms else 1
    if "dense" in terms:
        losers = 1 if by_vessel else model.scenario.trucks  # vessel time is a mean already
        factors["lost"] = -scale / (REWARD_UNIT_S * losers)
    if "delay" in terms:
        vessels = len(model.arrivals_s) if by_vessel else 1  # a price is for their total time
        factors["parts"][0, QUAY_DELAY] = -scale / (REWARD_UNIT_S * vessels)
    return factors
