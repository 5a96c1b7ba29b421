"""Between the environment's action numbers and routes in names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terminal_env.core.steps import count_routes, route_shape
from terminal_env.errors import InputError, unknown, whole_number
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.scenario.keys import listed_cranes
from terminal_env.scenario_files.loading import ScenarioLike, load_scenario


class Route(NamedTuple):
    """What an action stands for."""

    direction: str
    quay_crane: str
    yard_crane: str


def _sides(scenario: ScenarioLike) -> tuple[list[str], list[str]]:
    cranes = listed_cranes(load_scenario(scenario))
    quays = [crane.name for crane in cranes if crane.kind == "quay"]
    return quays, [crane.name for crane in cranes if crane.kind != "quay"]


def action_to_route(scenario: ScenarioLike, action: int) -> Route:
    """Turn an action of `YardTruckDispatch-v0` into names.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        action: The action's number.

    Returns:
        A named tuple of `direction`, `quay_crane` and `yard_crane`.

    Examples:
        >>> action_to_route("berth", 13)
        Route(direction='inbound', quay_crane='QC2', yard_crane='YC2')
    """
    quays, yards = _sides(scenario)
    if getattr(action, "shape", None) == ():  # as `predict` returns it
        action = action.item()  # type: ignore[attr-defined]
    number, routes = whole_number("action", action, 0), count_routes(len(quays), len(yards))
    if number >= routes:
        raise InputError(f"action {action} is out of range; give a whole number from 0 to {routes - 1}")
    direction, quay, yard = np.unravel_index(number, route_shape(len(quays), len(yards)))
    return Route(DIRECTIONS[direction], quays[quay], yards[yard])


def route_to_action(scenario: ScenarioLike, direction: str, quay_crane: str, yard_crane: str) -> int:
    """Turn a route's names into an action of `YardTruckDispatch-v0`.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        direction: "inbound" or "outbound".
        quay_crane: The quay crane's name.
        yard_crane: The yard crane's name.

    Returns:
        The action's number, whether or not it is legal just now.

    Examples:
        >>> route_to_action("berth", "inbound", "QC2", "YC2")
        13
    """
    quays, yards = _sides(scenario)
    way = _place("direction", direction, DIRECTIONS)
    route = way, _place("quay crane", quay_crane, quays), _place("yard crane", yard_crane, yards)
    return int(np.ravel_multi_index(route, route_shape(len(quays), len(yards))))


def _place(kind: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise InputError(unknown(kind, name, names))
    return names.index(name)
