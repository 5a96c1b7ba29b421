"""An environment that draws a scenario for each episode."""

from collections.abc import Callable, Sequence
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from terminal_env.adapters.choices import check_flags
from terminal_env.adapters.rendering import METADATA
from terminal_env.adapters.scenario_sources import Source, loaded_sources
from terminal_env.core.records import Array
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError, whole_number
from terminal_env.older.candidates import DEFAULT_CANDIDATES, CandidateRoutes
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import KEYS, load_one_of_many

_TRAINING_SEEDS = 2**41, 2**62  # above those that are reported, and those of validation


class MultiScenarioEnv(gym.Env[Array, np.int64]):
    """`YardTruckDispatchMulti-v0`: each episode draws a scenario, and shows it through `CandidateRoutes`.

    For new work, use `YardTruckDispatchTables-v0`. docs/older-ways.md has more on this one.

    Args:
        scenarios: A preset, group, mix, TOML file or `Scenario`, a function from a NumPy `Generator` to a
            scenario, or a list of these. Each is as likely to be drawn.
        candidates: How many routes are offered at each decision.
        wrapper: A function that wraps each scenario's environment, as in `lambda env: StateReward(env, f)`.
        text_in_info: Whether an episode's first and last `info` name the `scenario`.
        render_mode: "ansi", "rgb_array", "human" or None.
        **arguments: Arguments for each scenario's `YardTruckDispatchEnv`. Here `route_features` is True by
            default.

    Examples:
        >>> env = gym.make("terminal_env:YardTruckDispatchMulti-v0", scenarios=["paper-1", "paper-3"])
        >>> observation, info = env.reset(seed=0)
        >>> observation.shape, env.unwrapped.action_masks().shape
        ((320,), (8,))
        >>> env.unwrapped.current_scenario.name == info["scenario"]
        True
        >>> env.unwrapped.state().deciding_truck
        'YT1'
    """

    metadata = METADATA
    _text_in_info = True  # an older pickle lacks it
    _keys: dict[str, Any] = {}  # noqa: RUF012 - likewise, and it has them among `_arguments`

    def __init__(
        self,
        scenarios: Source | Sequence[Source] = "mix",
        *,
        candidates: int = DEFAULT_CANDIDATES,
        wrapper: Callable[[gym.Env[Any, Any]], gym.Env[Any, Any]] | None = None,
        text_in_info: bool = True,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        if "scenario" in arguments:
            raise InputError("this environment takes scenarios=[...], not scenario")
        if wrapper and not callable(wrapper):
            raise InputError("wrapper must be a function, such as lambda env: StateReward(env, reward)")
        check_flags(text_in_info=text_in_info)
        self._text_in_info = text_in_info
        self.render_mode, self._candidates, self._wrapper = render_mode, candidates, wrapper
        self._keys = {key: arguments.pop(key) for key in list(arguments) if key.partition(".")[0] in KEYS}
        self._arguments: dict[str, Any] = {"route_features": True, "render_mode": render_mode, **arguments}
        # A fixed scenario keeps its environment. A function's is made anew for each episode.
        self._sources = [
            each if callable(each) else self._made(each) for each in loaded_sources(scenarios, self._keys)
        ]
        self._env = self._drawn(self._sources[0], np.random.default_rng(0))
        self.observation_space, self.action_space = self._env.observation_space, self._env.action_space

    @property
    def current_scenario(self) -> Scenario:
        """The scenario of the present episode."""
        return self._env.get_wrapper_attr("scenario")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Draw a scenario, and an instance of it.

        Args:
            seed: Seeds both draws. Whatever it is, the instance is never one that the commands report.
            options: Any are ignored with a warning.

        Returns:
            The observation, and an `info` with the `action_mask`, the `candidates` and the `scenario`'s name.
        """
        super().reset(seed=None if seed is None else whole_number("seed", seed, 0))
        env = self._drawn(self._sources[self.np_random.integers(len(self._sources))], self.np_random)
        if env is not self._env:
            self._env.close()
        self._env = env
        observation, info = env.reset(seed=int(self.np_random.integers(*_TRAINING_SEEDS)), options=options)
        return observation, info | self._names()

    def step(self, action: Any) -> tuple[Array, SupportsFloat, bool, bool, dict[str, Any]]:
        """Send the deciding truck on one of the candidate routes.

        Args:
            action: The candidate's place, from 0.

        Returns:
            The same as `CandidateRoutes.step`. The last `info` also has the `scenario`'s name.
        """
        observation, reward, ended, cut_short, info = self._env.step(action)
        if ended or cut_short:
            info |= self._names()
        return observation, reward, ended, cut_short, info

    def action_masks(self) -> Array:
        """Tell which places hold a route.

        Returns:
            One bool for each place.
        """
        return self._env.action_masks()

    def state(self) -> Any:
        """Describe the present in names and seconds, with nothing of the future.

        Returns:
            The `TerminalState` of the episode that is under way.
        """
        return self._env.get_wrapper_attr("state")()

    def render(self) -> Any:
        """Draw the present episode's terminal.

        Returns:
            The same as `YardTruckDispatchEnv.render`.
        """
        return self._env.render()

    def close(self) -> None:
        """Close the window, if there is one."""
        self._env.close()

    def _names(self) -> dict[str, str]:
        return {"scenario": self.current_scenario.name} if self._text_in_info else {}

    def _made(self, scenario: Scenario) -> CandidateRoutes:
        env = YardTruckDispatchEnv(scenario, **self._arguments)
        return CandidateRoutes(self._wrapper(env) if self._wrapper else env, self._candidates)

    def _drawn(self, source: Any, stream: np.random.Generator) -> CandidateRoutes:
        if isinstance(source, CandidateRoutes):
            return source
        return self._made(load_one_of_many(source(stream), self._keys))
