"""The legal routes as options: the job that each takes, and its drives and waits in seconds."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from terminal_env.compiler.jit import helper, kernel
from terminal_env.core.observation import View
from terminal_env.core.routes import list_holder, nearest_legal
from terminal_env.core.state import INBOUND, OUTBOUND, Array, Sim, record
from terminal_env.core.windows import first_fitting
from terminal_env.deciding.episodes import Player, look
from terminal_env.deciding.present import read_present
from terminal_env.deciding.timetable import forecast_trucks, try_route
from terminal_env.deciding.workspace import Workspace
from terminal_env.errors import InputError
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.states.records import Option, TerminalState
from terminal_env.states.routes import Route

_OPTION = record(  # in the order of `Option`
    job="i8", direction="i8", quay="i8", yard="i8", action="i8",
    empty_s="f8", loaded_s="f8", yard_wait_s="f8", quay_wait_s="f8", late_s="f8",
    quay_jobs="i8", quay_trucks="i8", yard_trucks="i8",
)  # fmt: skip


@kernel
def look_at(sim: Sim, view: View) -> None:
    look(sim, view, True)


@helper
def _tenths(seconds: float) -> float:
    return np.rint(max(seconds, 0.0) * 10) / 10


@kernel
def _describe(sim: Sim, view: View, workspace: Workspace, options: Array) -> None:
    setup, present = view.setup[0], workspace.present
    count = read_present(view, present)
    forecast_trucks(view, present)
    for number in range(count):
        option, route, trip = (
            options[number],
            present.routes[number],
            try_route(view, present, present.routes[number]),
        )
        direction, quay, yard = route.direction, route.quay, route.yard
        option.action, option.direction, option.quay, option.yard = route.action, direction, quay, yard
        if setup.windows:
            option.job = first_fitting(sim, direction, quay, yard)
        else:
            option.job = sim.cranes[list_holder(setup, direction, quay, yard)].next_job
        option.empty_s, option.loaded_s = _tenths(trip.empty_s), _tenths(trip.loaded_s)
        option.yard_wait_s = _tenths(trip.yard_wait_s)
        option.quay_wait_s, option.late_s = _tenths(trip.slack_s), _tenths(-trip.slack_s)
        option.quay_jobs = sim.cranes[quay].quota[INBOUND] + sim.cranes[quay].quota[OUTBOUND]
        option.quay_trucks, option.yard_trucks = sim.cranes[quay].inventory, sim.cranes[yard].inventory


@kernel
def legal_action(setup: Array, legal: Array, action: int) -> int:
    """The action that the environment takes for one in range, while any is legal."""
    return action if legal[action] else nearest_legal(setup[0], legal, action)


def list_options(sim: Sim, player: Player, job_name: Callable[[int], str | None]) -> tuple[Option, ...]:
    """In the order of the actions. The player's view must show this `sim`."""
    rows, cranes = np.zeros(np.count_nonzero(player.view.legal), _OPTION), player.model.cranes
    if not len(rows):
        return ()
    _describe(sim, player.view, player.workspace, rows)
    directions: Any = DIRECTIONS
    return tuple(
        Option(job_name(job), directions[direction], cranes[quay].name, cranes[yard].name, *figures)
        for job, direction, quay, yard, *figures in rows.tolist()
    )


def chosen_option(state: TerminalState, choice: Any) -> Option:
    """What a user's rule returned, be it an option, a route or an action, as one of the state's options."""
    if isinstance(choice, tuple) and all(isinstance(part, str) for part in choice):
        fitting = (
            option
            for option in state.options
            if Route(option.direction, option.quay_crane, option.yard_crane) == choice
        )
    else:
        try:
            action = operator.index(getattr(choice, "action", choice))
        except TypeError:
            raise InputError(
                f"a rule must return one of state.options, a Route or an action, not {type(choice).__name__}"
            ) from None
        fitting = (option for option in state.options if option.action == action)
    if (option := next(fitting, None)) is None:
        raise InputError(f"the rule chose {choice!r}, which is not legal now; return one of state.options")
    return option
