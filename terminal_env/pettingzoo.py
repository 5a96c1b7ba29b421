"""`YardTruckDispatchTables-v1` for PettingZoo: each truck is an agent, and they take turns."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from terminal_env.adapters.batch import Observation
from terminal_env.adapters.rendering import METADATA
from terminal_env.adapters.scenario_sources import Source
from terminal_env.errors import InputError
from terminal_env.scenario.mix import MIXES
from terminal_env.tables.config import PreparedScenario
from terminal_env.tables.settings import DEFAULTS, checked_settings
from terminal_env.tables.sizes import checked_sizes, sizes_of_mix
from terminal_env.tables_env import TablesEnv

try:
    from pettingzoo import AECEnv
    from pettingzoo.utils.wrappers import OrderEnforcingWrapper
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "terminal_env.pettingzoo needs PettingZoo, which is in the extra multi-agent; "
        'in the project\'s folder, run: pip install ".[multi-agent]"',
        name=error.name,
    ) from error

__all__ = ["env"]

_DEFAULTS = DEFAULTS[1]


def env(
    scenarios: Source | Sequence[Source] | Mapping[str, Any] = _DEFAULTS["scenarios"], **arguments: Any
) -> AECEnv:
    """Make a PettingZoo AEC environment in which each truck is an agent.

    It plays the same episode as `YardTruckDispatchTables-v1` for the same seed and actions. The truck that
    needs a decision has the turn, and every truck gets the whole reward of every step. docs/recipes.md
    has the conventions. It needs the extra `multi-agent`.

    Args:
        scenarios: What each episode draws its scenario from, as for `TablesEnv`. A function needs
            `table_sizes["trucks"]` on either track, since that is the number of possible agents.
        **arguments: Any other arguments of `TablesEnv`, with the defaults of `-v1`.

    Returns:
        The environment. Its attribute `gymnasium_env` is the `TablesEnv` that it steps, which gives the
            `state()` and the `schedule()`. Do not step, reset or restore that one yourself.

    Examples:
        >>> trucks = env("paper-1")
        >>> trucks.reset(seed=0)
        >>> trucks.agent_selection
        'truck_0'
        >>> for truck in trucks.agent_iter():
        ...     observation, reward, terminated, truncated, info = trucks.last()
        ...     trucks.step(None if terminated else observation["action_mask"].argmax())
        >>> len(trucks.gymnasium_env.schedule().rows)
        20
    """
    given = dict(scenarios) if isinstance(scenarios, Mapping) else {"scenarios": scenarios}
    return OrderEnforcingWrapper(TrucksEnv(_DEFAULTS | given | arguments))


class TrucksEnv(AECEnv):
    """What `env` wraps. The agent `truck_0` is row 0 of the table `trucks`, and YT1 in a schedule."""

    metadata = METADATA | {"name": "yard_truck_dispatch_v1", "is_parallelizable": False}

    def __init__(self, arguments: dict[str, Any]) -> None:
        super().__init__()
        self.gymnasium_env = TablesEnv(_without_unobserved_trucks(arguments))
        self.render_mode = self.gymnasium_env.render_mode
        fleet = _largest_fleet(self.gymnasium_env, arguments)
        self.possible_agents = [f"truck_{number}" for number in range(fleet)]
        rows = self.gymnasium_env.action_space
        row_count = self.gymnasium_env.tables_batch.config.layout.options
        mask: spaces.Space[Any] = spaces.Box(0, 1, (row_count,), np.int8)
        seen = spaces.Dict({"observation": self.gymnasium_env.observation_space, "action_mask": mask})
        # The bounds of a large table take a megabyte, so the trucks share them. Each samples its own actions.
        self.observation_spaces = dict.fromkeys(self.possible_agents, seen)
        self.action_spaces = {agent: copy.deepcopy(rows) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self.agents = []  # so it stays if the next scenario is refused
        tables, info = self.gymnasium_env.reset(seed=seed, options=options)
        scenario = self.gymnasium_env.current_scenario
        if scenario.trucks > self.max_num_agents:
            raise InputError(
                f"scenario {scenario.name!r} has {scenario.trucks} trucks, and there are "
                f"{self.max_num_agents} possible agents; give table_sizes 'trucks': {scenario.trucks} or more"
            )
        self.agents = self.possible_agents[: scenario.trucks]
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self._skip_agent_selection = None  # `_was_dead_step` may have left one from the last episode
        self._share(tables, 0.0, False, False, info)

    def step(self, action: Any) -> None:
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            self._was_dead_step(action)
            return
        result = self.gymnasium_env.step(action)  # first, so that a refused action changes nothing
        self._cumulative_rewards[agent] = 0.0
        self._share(*result)

    def observe(self, agent: str) -> dict[str, Any]:
        """All trucks see the same tables, but only the one that has to decide has legal rows."""
        mask = self._mask if agent == self._deciding_agent else np.zeros_like(self._mask)
        return {"observation": self._tables, "action_mask": mask}

    def render(self) -> Any:
        return self.gymnasium_env.render()

    def close(self) -> None:
        self.gymnasium_env.close()

    def _share(
        self, tables: Observation, reward: float, terminated: bool, truncated: bool, info: dict[str, Any]
    ) -> None:
        """Hand one result of the environment to every truck, and give the turn to the truck that it asks."""
        self._tables, self._mask = tables, info.pop("action_mask")
        self.rewards = dict.fromkeys(self.agents, reward)
        self.terminations = dict.fromkeys(self.agents, terminated)
        self.truncations = dict.fromkeys(self.agents, truncated)
        self.infos = {agent: dict(info) for agent in self.agents}
        self._accumulate_rewards()
        if terminated or truncated:
            self._deciding_agent = None
            self.agent_selection = self.agents[0]  # each now takes a last turn, with the action None
        else:
            self._deciding_agent = self.agents[self.gymnasium_env.episode.sim.clock[0]["truck"]]
            self.agent_selection = self._deciding_agent


def _given_sizes(arguments: dict[str, Any]) -> dict[str, int]:
    sizes = arguments.get("table_sizes")
    return {} if sizes is None else checked_sizes(sizes)


def _without_unobserved_trucks(arguments: dict[str, Any]) -> dict[str, Any]:
    """Without plain tables, `table_sizes["trucks"]` only counts the agents, and `TablesEnv` would warn."""
    settings = checked_settings(
        arguments.get("track", "features"), arguments["order"], arguments["options"], arguments.get("tables")
    )
    if settings.links:
        return arguments
    sizes = _given_sizes(arguments)
    sizes.pop("trucks", None)
    return arguments | {"table_sizes": sizes}


def _largest_fleet(tables_env: TablesEnv, arguments: dict[str, Any]) -> int:
    """The most trucks that any episode can have."""
    if given := _given_sizes(arguments).get("trucks"):
        return given
    return max(_fleet_of(source, arguments) for source in tables_env.tables_batch.config.sources)


def _fleet_of(source: Any, arguments: dict[str, Any]) -> int:
    if isinstance(source, PreparedScenario):
        return source.model.scenario.trucks
    if isinstance(arguments.get("trucks"), int):  # this key changes every scenario that is drawn
        return arguments["trucks"]
    for name, draw in MIXES.items():
        if draw is source:
            return sizes_of_mix(name, arguments).trucks
    raise InputError(
        "the possible agents are fixed, and a function in scenarios may draw any terminal; "
        "add the largest fleet to table_sizes, as in table_sizes={'trucks': 60, 'options': 200}"
    )
