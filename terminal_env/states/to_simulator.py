"""From a state to the observation and the mask that the environment would give.

The state becomes the simulator's arrays, without any future, and the simulator's own code observes them.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from terminal_env.compiler.jit import kernel
from terminal_env.core.build import Model, build_model, set_facts
from terminal_env.core.observation_layout import observation_parts
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, PLACE, QUOTAS, Array, Sim
from terminal_env.core.routes import add_to_quotas, open_routes
from terminal_env.core.windows import open_windows, reset_windows
from terminal_env.deciding.episodes import Player
from terminal_env.errors import InputError
from terminal_env.scenario.facts import facts_for
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import load_scenario
from terminal_env.states.numbering import CraneNames, number_of, quoted
from terminal_env.states.options import list_options, look_at
from terminal_env.states.terminal_state import Option, TerminalState
from terminal_env.states.traffic import Traffic
from terminal_env.states.work import Work, read_quotas

_KEPT_PLAYERS = 8
_SHOWN_BLOCKS = 4
_NEVER_S = 1e18  # between road trucks, where the scenario expects none


class Situation(NamedTuple):
    """A decision, ready for a policy. It holds until the observer's next one."""

    player: Player  # its view holds the observation; its model is the scenario's, fitted to the state
    parts: dict[str, slice]
    legal: Array
    truck: str
    options: tuple[Option, ...]


@kernel
def _open_lists(sim: Sim, trucks: Array, begun: Array) -> None:
    """Set the quotas, chains and mask from each job's truck, and from whether its quay move has begun."""
    setup = sim.terminal.setup[0]
    if setup.work != QUOTAS:
        for job in range(len(sim.jobs)):
            if trucks[job] == NONE:
                add_to_quotas(sim, sim.jobs[job], 1)
    if not setup.chained_lists:
        open_routes(sim)
        return
    reset_windows(sim)
    for crane in sim.cranes[: setup.quays]:
        first, after = crane.next_job, crane.last_job
        crane.next_job = crane.last_job
        for job in range(crane.last_job - 1, first - 1, -1):
            sim.places[job].after, sim.places[job].truck = after, trucks[job]
            after = after if begun[job] else job
            crane.next_job = job if trucks[job] == NONE else crane.next_job
        crane.first_unbegun = after
    open_windows(sim, sim.clock[0].truck)


def _at_least(scale: Any, needed: Any) -> Any:
    """The scenario's scale where it is enough. Powers of two keep the number of fitted models small."""
    return np.where(needed <= scale, scale, 2 ** np.ceil(np.log2(np.maximum(needed, 1))))


class StateObserver:
    """Observes the states of one scenario. What it keeps is working memory, and changes no result."""

    def __init__(self, scenario: Scenario) -> None:
        self.model = build_model(scenario)
        self._list_model = None if self.model.setup["work"] == QUOTAS else self.model
        self._cranes = CraneNames(self.model)
        self._players: dict[tuple[bytes, bool], tuple[Player, dict[str, slice]]] = {}

    def observe(self, state: TerminalState) -> Situation | None:
        """None if no truck is idle. The state must be well formed."""
        model = self._model_for(state)
        travel_s = self._travel_s(state, model)
        work = Work(state, model, self._cranes)
        traffic = Traffic(state, model, self._cranes, work, travel_s)
        jobs, choices = work.records()
        lay_out = self._lay_out_quotas if state.quotas else self._lay_out_lists
        setups = self._fitted_setup(state, model, work, traffic, travel_s)
        jobs, order, job_name = lay_out(state, work, traffic, jobs, setups[0])
        if traffic.deciding == NONE:
            return None
        places = np.empty(len(order), np.int64)  # of the state's jobs, among the simulator's
        places[order] = np.arange(len(order))
        carrying = traffic.trucks["job"] != NONE
        traffic.trucks["job"][carrying] = places[traffic.trucks["job"][carrying]]
        sim = self._empty_sim(model, setups)._replace(
            trucks=traffic.trucks,
            cranes=traffic.cranes,
            jobs=jobs,
            travel_s=travel_s,
            choices=choices,
            places=np.zeros(len(jobs) * int(setups[0]["chained_lists"]), PLACE),
            vessels=work.vessels,
        )
        sim.clock["now_s"], sim.clock["truck"] = state.now_s, traffic.deciding
        _open_lists(sim, traffic.truck_of[order], traffic.begun[order])
        self._fit_scales(sim)
        player, parts = self._player(model, setups, len(work.vessels) > 0)
        truck = traffic.truck_names[traffic.deciding]
        if not sim.legal.any():
            return Situation(player, parts, sim.legal, truck, ())
        look_at(sim, player.view)
        if setups[0]["observes_windows"]:
            # A job that was done out of order may lie further down its list than the observation reaches.
            turns = player.view.flat[parts["truck_turn"]]
            unbegun = np.zeros(len(turns), bool)
            unbegun[traffic.truck_of[(traffic.truck_of != NONE) & ~traffic.begun]] = True
            turns[unbegun & (turns == 0)] = 1
        np.clip(player.view.flat, -1, 1, out=player.view.flat)
        return Situation(player, parts, sim.legal, truck, list_options(sim, player, job_name))

    def _model_for(self, state: TerminalState) -> Model:
        """A scenario need not describe the work: a state without quotas brings lists of its own."""
        if state.quotas:
            if self.model.setup["work"] != QUOTAS:
                raise InputError("quotas: the scenario works from lists; remove it, and list the jobs")
            if state.vessels:
                raise InputError("vessels: quotas belong to no vessel; remove one of the two")
            return self.model
        if self._list_model is None:
            self._list_model = build_model(load_scenario(self.model.scenario, work_lists=True))
        return self._list_model

    def _travel_s(self, state: TerminalState, model: Model) -> Array:
        drawn, numbers = model.setup["drawn_travel"], self._cranes.all
        if not (drawn or state.travel_s):
            return model.travel_s
        travel_s = np.full_like(model.travel_s, np.nan) if drawn else model.travel_s.copy()
        np.fill_diagonal(travel_s, 0.0)
        for start, row in (state.travel_s or {}).items():
            first, field = number_of(start, numbers, "crane", "travel_s"), f"travel_s.{start}"
            if row.get(start):
                raise InputError(f"{field}.{start}: the drive from a crane to itself must be 0")
            travel_s[first, [number_of(goal, numbers, "crane", field) for goal in row]] = list(row.values())
        for start, goal in np.argwhere(np.isnan(travel_s))[:1].tolist():
            raise InputError(
                f"travel_s.{self._cranes.names[start]}.{self._cranes.names[goal]}: is missing; the scenario "
                "draws its travel times, so give every drive, or use a scenario with positions"
            )
        return travel_s

    def _fitted_setup(
        self, state: TerminalState, model: Model, work: Work, traffic: Traffic, travel_s: Array
    ) -> Array:
        """The scenario's setup, with this fleet, and with room for what the scenario did not foresee."""
        setups = model.terminal.setup.copy()
        setup, cranes = setups[0], traffic.cranes
        setup["trucks"] = len(traffic.trucks)
        setup["drawn_travel"] |= travel_s is not model.travel_s
        setup["time_scale_s"] = _at_least(setup["time_scale_s"], travel_s.max())
        setup["given_times"] |= any(
            crane.inbound_move_s is not None or crane.outbound_move_s is not None for crane in state.cranes
        )
        setup["stoppages"] |= cranes["down"].any()
        setup["twins"] |= (work.boxes > 1).any() or any(quota.next_boxes > 1 for quota in state.quotas)
        if cranes["road_waiting"].any() and not setup["road_gap_s"]:
            setup["road_gap_s"] = _NEVER_S
        setup["yard_moves"] |= setup["twins"] or setup["road_gap_s"] > 0
        if not state.quotas:
            extended = setup["chained_lists"] or setup["yard_moves"] or len(work.vessels) > 0
            set_facts(setup, facts_for(has_lists=True, extended=bool(extended)))
        return setups

    def _lay_out_lists(
        self, state: TerminalState, work: Work, traffic: Traffic, jobs: Array, setup: Any
    ) -> tuple[Array, Array, Callable[[int], str | None]]:
        """The jobs list by list, their places in the state, and their names."""
        is_open, quays = traffic.truck_of == NONE, len(self._cranes.quays)
        work.check_open_jobs(is_open)
        widest = jobs["sinks"][is_open].max(initial=1)
        setup["list_blocks"] = max(setup["list_blocks"], min(widest, _SHOWN_BLOCKS))
        # Without windows, a list holds only the jobs that need a truck.
        lists = work.quay if setup["chained_lists"] else np.where(is_open, work.quay, quays)
        order, lengths = np.argsort(lists, kind="stable"), np.bincount(lists, minlength=quays)[:quays]
        traffic.cranes["last_job"][:quays] = np.cumsum(lengths)
        traffic.cranes["next_job"][:quays] = np.cumsum(lengths) - lengths
        if self.model.scenario.max_ahead is None:
            setup["max_ahead"] = _at_least(setup["max_ahead"], len(jobs))
        return jobs.take(order), order, lambda job: state.jobs[order[job]].name

    def _lay_out_quotas(
        self, state: TerminalState, work: Work, traffic: Traffic, jobs: Array, setup: Any
    ) -> tuple[Array, Array, Callable[[int], str | None]]:
        """The trucks' jobs, then the next one of each crane."""
        for index in np.flatnonzero(traffic.truck_of == NONE)[:1].tolist():
            raise InputError(
                f"jobs[{index}]: no truck has job {quoted(state.jobs[index].name)}; beside quotas, list only "
                "the jobs that are under way"
            )
        if len(work.vessels):
            raise InputError("jobs: beside quotas, no job has a vessel; remove the vessels")
        quotas, next_jobs, names = read_quotas(state, self.model, self._cranes)
        cranes, quays, first = traffic.cranes, len(self._cranes.quays), len(jobs)
        cranes["quota"], cranes["next_job"] = quotas, first + np.arange(len(cranes))
        cranes["last_job"] = cranes["next_job"] + (
            np.r_[quotas[:quays, INBOUND], quotas[quays:, OUTBOUND]] > 0
        )
        all_jobs = np.zeros(first + len(cranes), jobs.dtype)
        all_jobs[:first], all_jobs[first:] = jobs, next_jobs
        return all_jobs, np.arange(first), lambda job: names[job - first]

    def _empty_sim(self, model: Model, setups: Array) -> Sim:
        """A `Sim` with this setup and no jobs."""
        empty = setups.copy()
        empty["jobs"] = 0
        sim = dataclasses.replace(model, terminal=model.terminal._replace(setup=empty)).new_sim()
        return sim._replace(terminal=model.terminal._replace(setup=setups))

    def _fit_scales(self, sim: Sim) -> None:
        """A state may hold more work than its scenario."""
        setup, quotas = sim.terminal.setup[0], sim.cranes["quota"]
        at_quay, in_yard = quotas[: setup["quays"]], quotas[setup["quays"] :]
        largest = np.array([at_quay.max(axis=0), in_yard.max(axis=0)])
        setup["quota_scale"] = _at_least(setup["quota_scale"], largest)
        left = at_quay.sum(axis=0)
        if (left > setup["jobs"]).any():  # the day's total is not known, so take it to be well under way
            setup["jobs"] = _at_least(setup["jobs"], left + setup["trucks"])
        if setup["chained_lists"]:  # a vessel's share of a list counts the jobs that have trucks too
            longest = (sim.cranes["last_job"] - sim.cranes["first_unbegun"]).max()
            if longest > setup["quota_scale"][0].sum():
                setup["quota_scale"][0] = _at_least(setup["quota_scale"][0], longest)

    def _player(self, model: Model, setups: Array, has_vessels: bool) -> tuple[Player, dict[str, slice]]:
        key = (
            b"".join(setups[field].tobytes() for field in setups.dtype.names or ()),
            has_vessels,
        )  # no padding
        if key not in self._players:
            if len(self._players) >= _KEPT_PLAYERS:
                del self._players[next(iter(self._players))]
            fitted = dataclasses.replace(
                model,
                terminal=model.terminal._replace(setup=setups),
                vessel_names=model.vessel_names or ("",) * has_vessels,
            )
            self._players[key] = Player(fitted), observation_parts(fitted)
        return self._players[key]
