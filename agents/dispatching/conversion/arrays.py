"""The second step from a state to an order: the simulator's arrays, without any future.

The simulator's own code can then observe them, so a policy sees what it would see in the environment.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from agents.dispatching.checks.checking import CheckedState
from agents.dispatching.conversion.job_records import JobRecords, job_records, quota_records
from agents.dispatching.conversion.traffic_records import Lift, TrafficRecords, traffic_records
from terminal_env.compiler.jit import kernel
from terminal_env.core.build import Model, set_facts
from terminal_env.core.itinerary import Itinerary, itinerary_of_jobs
from terminal_env.core.records import INBOUND, JOB, NONE, OUTBOUND, PLACE, QUAY, QUOTAS, Array, Record, Sim
from terminal_env.core.routes import add_to_quotas, open_routes
from terminal_env.core.windows import open_windows, reset_windows
from terminal_env.scenario.facts import facts_for
from terminal_env.states.terminal_state import TruckState

_SHOWN_BLOCKS = 4  # the most blocks of a job that the observation shows
_NEVER_S = 1e18  # between road trucks, where the scenario expects none


class ConvertedState(NamedTuple):
    """A simulator that awaits the deciding truck's decision."""

    sim: Sim  # its setup is the scenario's, fitted to the state
    trucks: list[TruckState]  # those in service, as the simulator numbers them
    awaiting_quay: Array  # the trucks whose job's quay move has not begun
    job_name: Callable[[int], str | None]  # of a job that needs a truck, by the simulator's number
    itinerary: Itinerary | None  # of the state's lists; None on quotas, which have no vessels
    lifts: list[Lift]  # their jobs are numbered as in `sim`


class _JobLayout(NamedTuple):
    """The jobs as the simulator orders them."""

    jobs: Array  # JOB
    order: Array  # for the first of them, the places in the state
    job_name: Callable[[int], str | None]


def convert_state(checked: CheckedState, deciding_truck: str) -> ConvertedState:
    """The deciding truck must be one of the state's idle ones."""
    traffic = traffic_records(checked)
    work = job_records(checked, _worked_at_quay(checked, traffic))
    deciding = [truck.name for truck in traffic.truck_states].index(deciding_truck)
    setups = _fitted_setup(checked, work, traffic, traffic.trucks[deciding])
    if checked.on_quotas:
        layout = _lay_out_quotas(checked, work, traffic.cranes)
    else:
        layout = _lay_out_lists(checked, work, traffic, setups[0])

    job_numbers = np.empty(len(layout.order), np.int64)  # the simulator's, by place in the state
    job_numbers[layout.order] = np.arange(len(layout.order))
    truck_jobs = traffic.trucks["job"]
    has_job = truck_jobs != NONE
    truck_jobs[has_job] = job_numbers[truck_jobs[has_job]]

    sim = _sim_without_jobs(checked.terminal.model, setups)._replace(
        trucks=traffic.trucks,
        cranes=traffic.cranes,
        jobs=layout.jobs,
        travel_s=checked.travel_s,
        choices=work.choices,
        places=np.zeros(len(layout.jobs) if setups[0]["chained_lists"] else 0, PLACE),
        vessels=work.vessels,
    )
    sim.clock["now_s"] = checked.state.now_s
    sim.clock["truck"] = deciding
    _open_lists(sim, traffic.job_trucks[layout.order], traffic.begun[layout.order])
    _fit_scales(sim)
    awaiting_quay = traffic.job_trucks[(traffic.job_trucks != NONE) & ~traffic.begun]
    itinerary = None if checked.on_quotas else _itinerary(checked, work)
    lifts = [lift._replace(job=int(job_numbers[lift.job])) for lift in traffic.lifts]
    return ConvertedState(sim, traffic.truck_states, awaiting_quay, layout.job_name, itinerary, lifts)


def _worked_at_quay(checked: CheckedState, traffic: TrafficRecords) -> Array:
    """By job: has its quay crane begun it, with a truck or without?"""
    worked = traffic.begun.copy()
    worked[[lift.job for lift in traffic.lifts if lift.crane < len(checked.terminal.quays)]] = True
    return worked


def _itinerary(checked: CheckedState, work: JobRecords) -> Itinerary:
    by_list = np.argsort(work.quays, kind="stable")
    vessels = work.jobs["vessel"][by_list]
    return itinerary_of_jobs(
        len(checked.terminal.quays), work.quays[by_list], vessels, work.vessels["arrival_s"]
    )


@kernel
def _open_lists(sim: Sim, job_trucks: Array, begun: Array) -> None:
    """Set the quotas, chains and mask from each job's truck, and from whether its quay move has begun."""
    setup = sim.terminal.setup[0]
    if setup.work != QUOTAS:
        for job in range(len(sim.jobs)):
            if job_trucks[job] == NONE:
                add_to_quotas(sim, sim.jobs[job], 1)
    if not setup.chained_lists:
        open_routes(sim)
        return
    reset_windows(sim)
    for crane in sim.cranes[: setup.quays]:
        first_job = crane.next_job
        crane.next_job = crane.last_job
        crane.first_unbegun = crane.last_job
        for job in range(crane.last_job - 1, first_job - 1, -1):
            sim.places[job].after = crane.first_unbegun
            sim.places[job].truck = job_trucks[job]
            if not begun[job]:
                crane.first_unbegun = job
            if job_trucks[job] == NONE:
                crane.next_job = job
    open_windows(sim, sim.clock[0].truck)


def _at_least(scale: Any, needed: Any) -> Any:
    """The scenario's scale where it is enough. Powers of two keep the number of fitted models small."""
    return np.where(needed <= scale, scale, 2 ** np.ceil(np.log2(np.maximum(needed, 1))))


def _fitted_setup(
    checked: CheckedState, work: JobRecords, traffic: TrafficRecords, deciding: Record
) -> Array:
    """The scenario's setup, with this fleet, and with room for what the scenario did not foresee."""
    state, model = checked.state, checked.terminal.model
    setups = model.terminal.setup.copy()
    setup = setups[0]
    setup["trucks"] = len(traffic.trucks)
    longest_s, approach_s = checked.travel_s.max(), deciding["due_s"] - state.now_s
    if approach_s:  # the deciding truck's drives are longer by this
        longest_s = max(longest_s, approach_s + checked.travel_s[deciding["place"]].max())
    setup["time_scale_s"] = _at_least(setup["time_scale_s"], longest_s)
    if state.travel_s:
        setup["drawn_travel"] = True
    if any(crane.inbound_move_s is not None or crane.outbound_move_s is not None for crane in state.cranes):
        setup["given_times"] = True
    if traffic.cranes["down"].any():
        setup["stoppages"] = True
    if (checked.jobs.boxes > 1).any() or any(quota.next_boxes > 1 for quota in state.quotas):
        setup["twins"] = True
    if traffic.cranes["road_waiting"].any() and not setup["road_gap_s"]:
        setup["road_gap_s"] = _NEVER_S
    if setup["twins"] or setup["road_gap_s"] > 0:
        setup["yard_moves"] = True
    if not checked.on_quotas:
        extended = setup["chained_lists"] or setup["yard_moves"] or len(work.vessels) > 0
        set_facts(setup, facts_for(has_lists=True, extended=bool(extended)))
    return setups


def _lay_out_lists(
    checked: CheckedState, work: JobRecords, traffic: TrafficRecords, setup: Record
) -> _JobLayout:
    """The jobs list by list. It tells the quay cranes where their lists lie, and makes room in `setup`."""
    quays = len(checked.terminal.quays)
    is_open = traffic.job_trucks == NONE
    most_blocks = work.jobs["sinks"][is_open].max(initial=1)
    setup["list_blocks"] = max(setup["list_blocks"], min(most_blocks, _SHOWN_BLOCKS))
    if checked.terminal.model.scenario.max_ahead is None:
        setup["max_ahead"] = _at_least(setup["max_ahead"], len(work.jobs))
    # A list that is not chained holds only the jobs that need a truck. The others come after all lists.
    lists = work.quays if setup["chained_lists"] else np.where(is_open, work.quays, quays)
    # A quay crane that has lifted a box can begin no other job, wherever that one stands on its list.
    is_lifted = _worked_at_quay(checked, traffic) & is_open
    order = np.argsort(2 * lists + ~is_lifted, kind="stable")
    lengths = np.bincount(lists, minlength=quays)[:quays]
    ends = np.cumsum(lengths)
    traffic.cranes["next_job"][:quays] = ends - lengths
    traffic.cranes["last_job"][:quays] = ends
    return _JobLayout(work.jobs.take(order), order, lambda job: checked.state.jobs[order[job]].name)


def _lay_out_quotas(checked: CheckedState, work: JobRecords, cranes: Array) -> _JobLayout:
    """The trucks' jobs, then the next one of each crane. It gives the cranes their quotas."""
    quays, under_way = len(checked.terminal.quays), len(work.jobs)
    quotas, next_jobs, next_names = quota_records(checked)
    starting_here = np.concatenate([quotas[:quays, INBOUND], quotas[quays:, OUTBOUND]])
    cranes["quota"] = quotas
    cranes["next_job"] = under_way + np.arange(len(cranes))
    cranes["last_job"] = cranes["next_job"] + np.minimum(starting_here, 1)
    jobs = np.zeros(under_way + len(cranes), JOB)
    jobs[:under_way] = work.jobs
    jobs[under_way:] = next_jobs
    return _JobLayout(jobs, np.arange(under_way), lambda job: next_names[job - under_way])


def _sim_without_jobs(model: Model, setups: Array) -> Sim:
    without_jobs = setups.copy()
    without_jobs["jobs"] = 0
    sim = dataclasses.replace(model, terminal=model.terminal._replace(setup=without_jobs)).new_sim()
    return sim._replace(terminal=model.terminal._replace(setup=setups))


def _fit_scales(sim: Sim) -> None:
    """A state may hold more work than its scenario."""
    setup = sim.terminal.setup[0]
    at_quay, in_yard = sim.cranes["quota"][: setup["quays"]], sim.cranes["quota"][setup["quays"] :]
    largest = np.array([at_quay.max(axis=0), in_yard.max(axis=0)])
    setup["quota_scale"] = _at_least(setup["quota_scale"], largest)
    left = at_quay.sum(axis=0)
    if (left > setup["jobs"]).any():  # the day's total is not known, so take it to be well under way
        setup["jobs"] = _at_least(setup["jobs"], left + setup["trucks"])
    if setup["chained_lists"]:  # a vessel's share of a list counts the jobs that have trucks too
        longest = (sim.cranes["last_job"] - sim.cranes["first_unbegun"]).max()
        if longest > setup["quota_scale"][QUAY].sum():
            setup["quota_scale"][QUAY] = _at_least(setup["quota_scale"][QUAY], longest)
