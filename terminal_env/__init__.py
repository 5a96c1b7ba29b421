"""Yard-truck dispatching in a dual-cycle container terminal, as a Gymnasium environment.

Importing the package registers `YardTruckDispatchTables-v1` and `-v0`, `YardTruckDispatch-v0` and
`YardTruckDispatchMulti-v0`. Its constants name the columns of their arrays.

Attributes:
    TABLE_COLUMNS (dict[str, tuple[str, ...]]): The columns of the tables "options", "trucks", "cranes",
        "jobs", "calls" and "terminal", by the table's name. docs/tables.md defines them.
    REWARD_PARTS (tuple[str, ...]): The parts of a step's reward, in the order of `info["reward_parts"]`.
        They are also the keys that `reward` takes as weights. docs/environment.md defines them.
    ROUTE_FEATURES (tuple[str, ...]): The 40 features that `route_features=True` gives for each action.
        docs/features.md describes them.
    EXTENDED_ROUTE_FEATURES (tuple[str, ...]): The 80 features of `route_features="extended"`. The first
        40 are `ROUTE_FEATURES`.

Examples:
    >>> TABLE_COLUMNS["cranes"][:3]
    ('present', 'quay', 'price')
    >>> REWARD_PARTS
    ('elapsed_s', 'truck_lost_s', 'empty_s', 'quay_idle_s', 'quay_delay_s')
    >>> ROUTE_FEATURES.index("loaded")
    1
    >>> EXTENDED_ROUTE_FEATURES[:40] == ROUTE_FEATURES
    True
"""

import gymnasium as gym

from terminal_env.adapters.config import ENV_ID as _ENV_ID
from terminal_env.candidates import CandidateRoutes
from terminal_env.deciding.columns import EXTENDED_FEATURES as EXTENDED_ROUTE_FEATURES
from terminal_env.deciding.columns import FEATURES as ROUTE_FEATURES
from terminal_env.deciding.reward_parts import REWARD_PARTS
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError, InputWarning
from terminal_env.scenario.cranes_and_jobs import Crane, Job
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.vessels import Vessel
from terminal_env.scenario_files.loading import load_scenario
from terminal_env.schedules.bound import lower_bound
from terminal_env.schedules.checker import check_schedule
from terminal_env.schedules.schedule import Schedule
from terminal_env.states.actions import action_to_route, route_to_action
from terminal_env.states.terminal_state import Option, TerminalState
from terminal_env.tables.columns import TABLE_COLUMNS
from terminal_env.tables.settings import DEFAULTS as _TABLES_DEFAULTS
from terminal_env.wrappers import FlatObservationWithMask, StateReward

__version__ = "0.3.0"
__all__ = [
    "EXTENDED_ROUTE_FEATURES",
    "REWARD_PARTS",
    "ROUTE_FEATURES",
    "TABLE_COLUMNS",
    "CandidateRoutes",
    "Crane",
    "FlatObservationWithMask",
    "InputError",
    "InputWarning",
    "Job",
    "Option",
    "Scenario",
    "Schedule",
    "StateReward",
    "TerminalState",
    "Vessel",
    "YardTruckDispatchEnv",
    "action_to_route",
    "check_schedule",
    "load_scenario",
    "lower_bound",
    "route_to_action",
]

gym.register(
    _ENV_ID,
    entry_point="terminal_env.env:YardTruckDispatchEnv",
    vector_entry_point="terminal_env.vector:YardTruckDispatchVectorEnv",
)
gym.register("YardTruckDispatchMulti-v0", entry_point="terminal_env.multi:MultiScenarioEnv")
for _version, _defaults in enumerate(_TABLES_DEFAULTS):
    gym.register(
        f"YardTruckDispatchTables-v{_version}",
        entry_point="terminal_env.tables_env:TablesEnv",
        vector_entry_point="terminal_env.tables_env:TablesVectorEnv",
        kwargs=_defaults if _version else None,
    )
