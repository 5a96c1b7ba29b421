"""Cranes that are held up: stopped ones, and those that hold a box for a truck that is still far away.

This corrects what `read_observation` observed. The `-v0` and `-v1` policies decide without the correction.
"""

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.observation_layout import unsquash
from terminal_env.core.records import AWAITED
from terminal_env.core.routes import split_route
from terminal_env.deciding.lists.records import KnownCrane, KnownTerminal, LegalRoute, Setup

_LONG_STOP_S = 450.0  # beyond the longest drive
_OVERDUE_S = 900.0  # a stop that should have ended is taken to be long, and to last this much longer still


@helper
def _long_stop_s(setup: Setup) -> float:
    return _LONG_STOP_S + setup.time_scale_s


@helper
def _stopped_s(view: View, crane: int) -> float:
    """How long a crane will stay stopped, or 0 if it is working."""
    if view.flat[view.layout[0].crane_down + crane] == 0:
        return 0.0
    busy_s = unsquash(view.crane_busy[crane], view.setup[0].time_scale_s)
    return busy_s if busy_s > 0 else _long_stop_s(view.setup[0]) + _OVERDUE_S


@routine
def allow_for_stops(view: View, known: KnownTerminal) -> None:
    """After `read_observation`, and before any forecast. It sets `stopped_s`, and may raise `busy_s`."""
    for number in range(len(known.cranes)):
        crane = known.cranes[number]
        crane.stopped_s = _stopped_s(view, number)
        crane.busy_s = max(crane.busy_s, crane.stopped_s)
    for truck in known.trucks:
        if truck.phase == AWAITED:
            crane = known.cranes[truck.place]
            crane.busy_s = max(crane.busy_s, truck.due_s)


@helper
def stops_for_long(setup: Setup, crane: KnownCrane) -> bool:
    """Would a truck that is sent there now stand for minutes, from wherever it comes?"""
    return crane.stopped_s > _long_stop_s(setup)


@helper
def meets_long_stop(setup: Setup, known: KnownTerminal, route: LegalRoute) -> bool:
    return stops_for_long(setup, known.cranes[route.quay]) or stops_for_long(setup, known.cranes[route.yard])


@helper
def _is_clear(view: View, action: int) -> bool:
    _, quay, yard = split_route(view.setup[0], action)
    return max(_stopped_s(view, quay), _stopped_s(view, yard)) <= _long_stop_s(view.setup[0])


@routine
def _mask_stopped_routes(view: View) -> None:
    any_clear = False
    for action in range(len(view.legal)):
        if view.legal[action] and _is_clear(view, action):
            any_clear = True
    if any_clear:
        for action in range(len(view.legal)):
            if view.legal[action] and not _is_clear(view, action):
                view.legal[action] = 0


@helper
def mask_long_stops(view: View) -> None:
    """Mask the routes that meet a long stop, unless all do."""
    for crane in range(len(view.crane_busy)):
        if _stopped_s(view, crane) > _long_stop_s(view.setup[0]):
            _mask_stopped_routes(view)
            return
