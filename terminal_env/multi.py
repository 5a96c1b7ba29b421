"""An environment that draws a scenario for each episode."""

from collections.abc import Callable, Sequence
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from terminal_env.adapters.config import RENDER_MODES
from terminal_env.adapters.scenario_sources import Source, spelled_out
from terminal_env.candidates import DEFAULT_CANDIDATES, CandidateRoutes
from terminal_env.core.records import Array
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError, whole_number
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import ScenarioLike

MULTI_ENV_ID = "YardTruckDispatchMulti-v0"
_TRAINING_SEEDS = 2**41, 2**62  # above those that are reported, and those of validation


class MultiScenarioEnv(gym.Env[Array, np.int64]):
    """Each episode is of one of `scenarios`, seen through `CandidateRoutes`. See docs/across-sizes.md.

    Further arguments go to each scenario's environment, and `wrapper` is put round it.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012 - as gym.Env declares it

    def __init__(
        self,
        scenarios: Source | Sequence[Source] = "mix",
        *,
        candidates: int = DEFAULT_CANDIDATES,
        wrapper: Callable[[gym.Env[Any, Any]], gym.Env[Any, Any]] | None = None,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        if "scenario" in arguments:
            raise InputError("this environment takes scenarios=[...], not scenario")
        self.render_mode, self._candidates, self._wrapper = render_mode, candidates, wrapper
        self._arguments: dict[str, Any] = {"route_features": True, "render_mode": render_mode, **arguments}
        # A fixed scenario keeps its environment. A function's is made anew for each episode.
        self._sources = [each if callable(each) else self._made(each) for each in spelled_out(scenarios)]
        self._env = self._drawn(self._sources[0], np.random.default_rng(0))
        self.observation_space, self.action_space = self._env.observation_space, self._env.action_space

    @property
    def current_scenario(self) -> Scenario:
        return self._env.get_wrapper_attr("scenario")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=None if seed is None else whole_number("seed", seed, 0))
        env = self._drawn(self._sources[self.np_random.integers(len(self._sources))], self.np_random)
        if env is not self._env:
            self._env.close()
        self._env = env
        observation, info = env.reset(seed=int(self.np_random.integers(*_TRAINING_SEEDS)), options=options)
        return observation, info | {"scenario": self.current_scenario.name}

    def step(self, action: Any) -> tuple[Array, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, ended, cut_short, info = self._env.step(action)
        if ended or cut_short:
            info["scenario"] = self.current_scenario.name
        return observation, reward, ended, cut_short, info

    def action_masks(self) -> Array:
        return self._env.action_masks()

    def state(self) -> Any:
        """The `TerminalState` of the episode that is under way."""
        return self._env.get_wrapper_attr("state")()

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _made(self, scenario: ScenarioLike) -> CandidateRoutes:
        env = YardTruckDispatchEnv(scenario, **self._arguments)
        return CandidateRoutes(self._wrapper(env) if self._wrapper else env, self._candidates)

    def _drawn(self, source: Any, stream: np.random.Generator) -> CandidateRoutes:
        return source if isinstance(source, CandidateRoutes) else self._made(source(stream))
