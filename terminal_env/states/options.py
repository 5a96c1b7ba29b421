"""The legal routes as options: the job that each takes, and its drives and waits in seconds."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from terminal_env.compiler.jit import helper, kernel
from terminal_env.core.observation import View
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, QUAY, Array, Record, Sim, record
from terminal_env.core.routes import nearest_legal
from terminal_env.core.windows import job_on_route
from terminal_env.deciding.episodes import EpisodeRunner, look
from terminal_env.deciding.lists.forecast import forecast_trucks, try_route_for
from terminal_env.deciding.lists.read_observation import drive_s, empty_drive_s, read_observation
from terminal_env.deciding.lists.records import KnownTerminal
from terminal_env.deciding.lists.stops import allow_for_stops
from terminal_env.deciding.workspace import Workspace
from terminal_env.errors import InputError
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.states.terminal_state import Option, TerminalState

_OPTION = record(  # in the order of `Option`
    job="i8", direction="i8", quay="i8", yard="i8", action="i8",
    empty_s="f8", loaded_s="f8", yard_wait_s="f8", quay_wait_s="f8", needed_in_s="f8", late_s="f8",
    gantry_s="f8", skips="i8", quay_jobs="i8", quay_trucks="i8", yard_trucks="i8",
)  # fmt: skip
# By crane: a source's move that has begun, though its job has no truck. Only an outside terminal has these.
_LIFT = record(
    job="i8",  # NONE if the crane has no such move
    ready_s="f8",  # from now until a truck can take the box
)


def no_lifts(cranes: int) -> Array:
    lifts = np.zeros(cranes, _LIFT)
    lifts["job"] = NONE
    return lifts


@kernel
def look_at(sim: Sim, view: View) -> None:
    look(sim, view, True)


@helper
def _tenths(seconds: float) -> float:
    return np.rint(max(seconds, 0.0) * 10) / 10


@helper
def _first_come_times(
    setup: Record, known: KnownTerminal, route: Record, job: Record, arrival_s: float
) -> tuple[float, float]:
    """At a quay crane that keeps to no list: its first gap that a move fits in, and the truck's turn."""
    crane = known.cranes[route.quay]
    joins_s = 0.0 if setup.instant and route.direction == INBOUND else arrival_s
    gap_s = turn_s = max(crane.busy_s, crane.ready_s)
    number = crane.first_truck
    while number != NONE:
        truck = known.trucks[number]
        comes_s, move_s = truck.quay_arrival_s, crane.mean_s[truck.direction]
        if setup.instant and truck.direction == INBOUND:  # it joined the queue when it was dispatched
            gap_s = max(gap_s + move_s, comes_s)
            turn_s = max(turn_s + move_s, comes_s)
        else:
            if comes_s < gap_s + crane.mean_s[route.direction]:
                gap_s = max(gap_s, comes_s) + move_s
            if comes_s <= joins_s:
                turn_s = max(turn_s, comes_s) + move_s
        number = truck.behind[QUAY]
    ready_s = 0.0 if job.turn < crane.vessel_jobs else crane.next_ready_s
    return max(gap_s, ready_s), max(turn_s, ready_s)


@helper
def _time_trip(view: View, known: KnownTerminal, route: Record, job: Record, option: Record) -> None:
    """The option's times, where the source has yet to begin its move."""
    trip = try_route_for(view, known, route, job.need_s)
    need_s = job.need_s
    arrival_s = need_s - trip.slack_s
    if not view.setup[0].strict:  # the forecast puts a new job behind all trucks, however far away they are
        need_s, turn_s = _first_come_times(view.setup[0], known, route, job, arrival_s)
        trip = try_route_for(view, known, route, turn_s)
    option.needed_in_s = _tenths(need_s)
    option.late_s = _tenths(arrival_s - need_s)
    option.empty_s, option.loaded_s = _tenths(trip.empty_s), _tenths(trip.loaded_s)
    option.yard_wait_s, option.quay_wait_s = _tenths(trip.yard_wait_s), _tenths(trip.slack_s)
    option.gantry_s = _tenths(trip.gantry_s)


@helper
def _time_lifted_discharge(
    view: View, known: KnownTerminal, route: Record, ready_s: float, option: Record
) -> None:
    """The quay crane needs the truck when the box is ready, and hands it over at once."""
    means_s = known.cranes[route.quay].mean_s
    move_s = means_s[INBOUND]
    means_s[INBOUND] = 0.0
    trip = try_route_for(view, known, route, ready_s)
    means_s[INBOUND] = move_s
    option.needed_in_s, option.late_s = _tenths(ready_s), _tenths(-trip.slack_s)
    option.empty_s, option.loaded_s = _tenths(trip.empty_s), _tenths(trip.loaded_s)
    option.yard_wait_s, option.quay_wait_s = _tenths(trip.yard_wait_s), _tenths(trip.slack_s)
    option.gantry_s = _tenths(trip.gantry_s)


@helper
def _time_lifted_load(
    view: View, known: KnownTerminal, route: Record, job: Record, ready_s: float, option: Record
) -> None:
    """The block serves this truck before any other, as soon as the box is ready."""
    empty_s, loaded_s = empty_drive_s(view, route), drive_s(view, route.yard, route.quay)
    arrival_s = max(empty_s, ready_s) + loaded_s
    need_s = turn_s = job.need_s
    if not view.setup[0].strict:
        need_s, turn_s = _first_come_times(view.setup[0], known, route, job, arrival_s)
    option.needed_in_s, option.late_s = _tenths(need_s), _tenths(arrival_s - need_s)
    option.empty_s, option.loaded_s = _tenths(empty_s), _tenths(loaded_s)
    option.yard_wait_s, option.quay_wait_s = _tenths(ready_s - empty_s), _tenths(turn_s - arrival_s)
    option.gantry_s = 0.0


@kernel
def _describe(sim: Sim, view: View, workspace: Workspace, lifts: Array, options: Array) -> None:
    setup, known = view.setup[0], workspace.known
    count = read_observation(view, known)
    allow_for_stops(view, known)
    forecast_trucks(view, known)
    for number in range(count):
        option, route = options[number], known.routes[number]
        direction, quay, yard = route.direction, route.quay, route.yard
        option.action = route.action
        option.direction, option.quay, option.yard = direction, quay, yard
        option.job = job_on_route(sim, route.action)
        depth = route.depth if setup.chained_lists else 0  # on quotas, either direction would be next
        job = known.jobs[quay, depth]
        lift = lifts[quay if direction == INBOUND else yard]
        if lift.job != option.job:
            _time_trip(view, known, route, job, option)
        elif direction == INBOUND:
            _time_lifted_discharge(view, known, route, lift.ready_s, option)
        else:
            _time_lifted_load(view, known, route, job, lift.ready_s, option)
        option.skips = depth
        option.quay_jobs = sim.cranes[quay].quota[INBOUND] + sim.cranes[quay].quota[OUTBOUND]
        option.quay_trucks, option.yard_trucks = sim.cranes[quay].inventory, sim.cranes[yard].inventory


@kernel
def legal_action(setup: Array, legal: Array, action: int) -> int:
    """The action that the environment takes for one in range, while any is legal."""
    return action if legal[action] else nearest_legal(setup[0], legal, action)


def list_options(
    sim: Sim, runner: EpisodeRunner, job_name: Callable[[int], str | None], lifts: Array | None = None
) -> tuple[Option, ...]:
    """In the order of the actions. The runner's view must show this `sim`."""
    rows = np.zeros(np.count_nonzero(runner.view.legal), _OPTION)
    cranes = runner.model.cranes
    if not len(rows):
        return ()
    _describe(sim, runner.view, runner.workspace, no_lifts(len(cranes)) if lifts is None else lifts, rows)
    directions: Any = DIRECTIONS
    return tuple(
        Option(job_name(job), directions[direction], cranes[quay].name, cranes[yard].name, *figures)
        for job, direction, quay, yard, *figures in rows.tolist()
    )


def chosen_option(state: TerminalState, choice: Any) -> Option:
    """What a user's rule returned, be it an option, a route or an action, as one of the state's options."""
    if isinstance(choice, tuple) and all(isinstance(part, str) for part in choice):
        route_of = operator.attrgetter("direction", "quay_crane", "yard_crane")
        fitting = (option for option in state.options if route_of(option) == choice)
    else:
        try:
            action = operator.index(getattr(choice, "action", choice))
        except TypeError:
            raise InputError(
                f"a rule must return one of state.options, a route or an action, not {type(choice).__name__}"
            ) from None
        fitting = (option for option in state.options if option.action == action)
    if (option := next(fitting, None)) is None:
        raise InputError(f"the rule chose {choice!r}, which is not legal now; return one of state.options")
    return option
