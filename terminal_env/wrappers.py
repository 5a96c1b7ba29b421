"""Wrappers for learners that want their observations in another shape, or a reward of their own."""

import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from terminal_env.adapters.refusals import not_begun, refuse_batch
from terminal_env.adapters.single_shell import SingleShell
from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.states.options import chosen_option
from terminal_env.states.terminal_state import TerminalState


class FlatObservationWithMask(gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Flatten the observation, and put the action mask beside it, as RLlib expects.

    Args:
        env: An environment that has `action_masks`.
        single_array: If False, an observation is `{"observations": flat Box, "action_mask": Box}`. If True,
            it is one Box, whose last `action_space.n` values are the mask.

    Examples:
        >>> env = FlatObservationWithMask(gym.make("terminal_env:YardTruckDispatch-v0", scenario="paper-1"))
        >>> observation, info = env.reset(seed=0)
        >>> sorted(observation)
        ['action_mask', 'observations']
    """

    def __init__(self, env: gym.Env[Any, Any], single_array: bool = False) -> None:
        refuse_batch("FlatObservationWithMask", env)
        gym.utils.RecordConstructorArgs.__init__(self, single_array=single_array)
        super().__init__(env)
        self._single_array, self._masks = single_array, env.get_wrapper_attr("action_masks")
        boxes: dict[str, Any] = {
            "observations": spaces.flatten_space(env.observation_space),
            "action_mask": spaces.Box(0, 1, self._masks().shape, np.float32),
        }
        self.observation_space = (
            spaces.flatten_space(spaces.Tuple(boxes.values())) if single_array else spaces.Dict(boxes)
        )

    def observation(self, observation: dict[str, Array]) -> Any:
        flat = np.asarray(spaces.flatten(self.env.observation_space, observation))
        mask = self._masks().astype(np.float32)
        return (
            np.concatenate([flat, mask])
            if self._single_array
            else {"observations": flat, "action_mask": mask}
        )


class StateReward(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Replace each step's reward by a function of the terminal's state.

    Building a state takes far longer than a step does. Where weights for `REWARD_PARTS` can say the same,
    pass those as the environment's `reward`.

    Args:
        env: A single `YardTruckDispatchTables-v0` or `YardTruckDispatch-v0`. For a batch, wrap each of its
            environments, as docs/recipes.md shows.
        reward: A function of `(before, option, after)` that returns a number. It gets the `TerminalState`
            at this decision, the `Option` that was taken, and the state at the next decision or at the end.
            A function of two arguments gets the states alone.

    Examples:
        >>> def minus_empty_drive(before, option, after):
        ...     return -option.empty_s
        >>> env = StateReward(gym.make("terminal_env:YardTruckDispatch-v0"), minus_empty_drive)
        >>> _ = env.reset(seed=0)
        >>> option = env.unwrapped.state().options[-1]
        >>> env.step(option.action)[1] == -option.empty_s
        True
    """

    def __init__(self, env: gym.Env[Any, Any], reward: Callable[..., float]) -> None:
        refuse_batch("StateReward", env)
        gym.utils.RecordConstructorArgs.__init__(self, reward=reward)
        super().__init__(env)
        if not isinstance(env.unwrapped, SingleShell):
            raise InputError(
                "StateReward wraps YardTruckDispatchTables-v0 or YardTruckDispatch-v0; "
                "pass it to YardTruckDispatchMulti-v0 as wrapper="
            )
        counts = [count for count in (3, 2) if _takes(reward, count)]
        if not counts:
            raise InputError("reward must be a function of (before, option, after) or of (before, after)")
        self._reward, self._takes_option = reward, counts[-1] == 3
        self._latest: tuple[tuple[int, int], TerminalState] | None = None

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        env: Any = self.env.unwrapped
        before, truck = self._state(), int(env.episode.sim.clock["truck"][0])
        observation, _, ended, cut_short, info = self.env.step(action)
        # From the truck's route, since a masked action or another wrapper's is not the one that was taken.
        taken = env.episode.sim.trucks[truck]
        quay, yard = (env.episode.model.cranes[number].name for number in sorted(taken["route"]))
        option = chosen_option(before, (DIRECTIONS[taken["direction"]], quay, yard))
        reward = self._reward(before, *[option] * self._takes_option, self._state())
        if not isinstance(reward, numbers.Real) or not math.isfinite(reward):
            raise InputError(f"the reward function returned {reward!r}; return a finite number")
        return observation, float(reward), ended, cut_short, info

    def _state(self) -> TerminalState:
        env: Any = self.env.unwrapped
        if env.episode is None:
            raise not_begun()
        moment = env.episode.serial, env.episode.decisions_left
        if self._latest is None or self._latest[0] != moment:
            self._latest = moment, env.state()
        return self._latest[1]


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except (TypeError, ValueError):
        return False
    return True
