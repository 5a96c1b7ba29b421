"""From a state to the decision that the environment would pose: check it, convert it, and observe it."""

import dataclasses
from typing import NamedTuple

import numpy as np

from agents.dispatching.checks.checking import CheckedState, check_state
from agents.dispatching.checks.fixed_terminal import FixedTerminal
from agents.dispatching.conversion.arrays import ConvertedState, convert_state
from agents.dispatching.lifts import lifts_by_crane, premature_actions, show_lifts
from agents.dispatching.pools import allowed_routes
from terminal_env.core.build import Model, build_model
from terminal_env.core.observation import View
from terminal_env.core.observation_layout import observation_parts
from terminal_env.core.records import IDLE, Array, Sim
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.deciding.lists.prices import new_pricing
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import load_scenario
from terminal_env.states.findings import Findings
from terminal_env.states.options import list_options, look_at
from terminal_env.states.terminal_state import Option, TerminalState

_KEPT_PLAYERS = 8


class Situation(NamedTuple):
    """A decision, ready for a policy. It holds until the observer's next one."""

    runner: EpisodeRunner  # its view holds the observation; its model is the scenario's, fitted to the state
    parts: dict[str, slice]  # where each part of the observation lies
    legal: Array  # (routes,) int8
    truck: str  # the deciding one
    options: tuple[Option, ...]  # one for each legal route; without any, the view is not to be read
    sim: Sim  # the state as the simulator's arrays
    premature: frozenset[int] = frozenset()  # the actions that `lifts.premature_actions` puts last


class StateObserver:
    """Observes the states of one scenario. What it keeps is working memory, and changes no result."""

    def __init__(self, scenario: Scenario) -> None:
        self.model = build_model(scenario)
        self._terminal = FixedTerminal(self.model)
        self._list_terminal = self._terminal if self.model.setup["has_lists"] else None
        self._runners: dict[tuple[bytes, bool], tuple[EpisodeRunner, dict[str, slice]]] = {}

    def check(self, state: TerminalState, findings: Findings) -> CheckedState:
        """A scenario need not describe the work: a state without quotas brings lists of its own."""
        if state.quotas:
            return check_state(state, self._terminal, findings)
        if self._list_terminal is None:
            with_lists = load_scenario(self.model.scenario, work_lists=True)
            self._list_terminal = FixedTerminal(build_model(with_lists))
        return check_state(state, self._list_terminal, findings)

    def situation(self, checked: CheckedState, truck: str) -> Situation:
        """The decision for one of the state's idle trucks."""
        converted = convert_state(checked, truck)
        sim = converted.sim
        runner, parts = self._runner_for(checked.terminal.model, sim)
        if not sim.legal.any():
            return Situation(runner, parts, sim.legal, truck, (), sim)
        if converted.itinerary is not None:
            runner.view = runner.view._replace(itinerary=converted.itinerary)
            runner.workspace = runner.workspace._replace(pricing=new_pricing(runner.view))
        look_at(sim, runner.view)
        if any(each.quay_cranes is not None for each in converted.trucks):
            _keep_to_pools(converted, checked.terminal, runner, parts)
        _show_drives_without_job(sim, runner.view)
        _bring_into_range(converted, runner, parts)
        options = list_options(sim, runner, converted.job_name, lifts_by_crane(converted))
        show_lifts(converted, runner.view, parts)
        _bring_into_range(converted, runner, parts)
        return Situation(runner, parts, sim.legal, truck, options, sim, premature_actions(converted, options))

    def _runner_for(self, model: Model, sim: Sim) -> tuple[EpisodeRunner, dict[str, slice]]:
        """Working memory that fits this state's setup."""
        setups, has_vessels = sim.terminal.setup, len(sim.vessels) > 0
        # Field by field, since the padding between them may hold anything.
        key = b"".join(setups[field].tobytes() for field in setups.dtype.names or ()), has_vessels
        if key not in self._runners:
            if len(self._runners) >= _KEPT_PLAYERS:
                del self._runners[next(iter(self._runners))]
            fitted = dataclasses.replace(model, terminal=sim.terminal)
            if has_vessels and not model.vessel_names:  # the observation shows vessels if a model names any
                fitted = dataclasses.replace(fitted, vessel_names=("",))
            self._runners[key] = EpisodeRunner(fitted), observation_parts(fitted)
        return self._runners[key]


def _keep_to_pools(
    converted: ConvertedState, terminal: FixedTerminal, runner: EpisodeRunner, parts: dict[str, slice]
) -> None:
    """Narrow the mask wherever it stands: in the simulator, the view and the observation."""
    sim, view = converted.sim, runner.view
    skips = np.zeros(len(sim.legal), bool)
    if "route_depth" in parts:  # it is 1 for a list's first open job, and less further down
        skips = view.flat[parts["route_depth"]] < 1
    sim.legal[~allowed_routes(sim, converted.trucks, terminal, skips)] = 0
    view.legal[:] = sim.legal
    if "route_legal" in parts:
        view.flat[parts["route_legal"]] = sim.legal


def _show_drives_without_job(sim: Sim, view: View) -> None:
    """In the simulator an idle truck stands. Here it may still be driving, and goes on from its crane."""
    left_s = np.where(sim.trucks["phase"] == IDLE, sim.trucks["due_s"] - sim.clock[0]["now_s"], 0.0)
    if left_s.any():
        scale_s = view.setup[0]["time_scale_s"]
        view.truck_due[:] += left_s / (left_s + scale_s)
        view.deciding_travel[:] += left_s[sim.clock[0]["truck"]] / scale_s


def _bring_into_range(converted: ConvertedState, runner: EpisodeRunner, parts: dict[str, slice]) -> None:
    """A state may hold what no episode does, and compiled code trusts the observation's bounds."""
    flat = runner.view.flat
    if "truck_turn" in parts:
        # A job that was taken out of order may lie further down its list than the observation reaches.
        turns, trucks = flat[parts["truck_turn"]], converted.awaiting_quay
        turns[trucks[turns[trucks] == 0]] = 1
    np.clip(flat, -1, 1, out=flat)
