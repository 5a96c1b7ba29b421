"""Trucks' tours, and how the simulator plays them.

A plan says which job a truck takes after each job, and where each job ends. Unlike a list of actions, it
keeps its meaning when times shift. Where a truck may not take its planned job, it exchanges the rest of
its tour with another truck, so that every plan gives a legal episode.
"""

from typing import NamedTuple

import numpy as np

from terminal_env.compiler.jit import helper, kernel
from terminal_env.core.records import NONE, Array, Sim, record
from terminal_env.core.routes import route_number, split_route, swap_if_outbound
from terminal_env.core.simulator import step
from terminal_env.core.windows import job_on_route

# A node of a tour: a job or, numbered on from the jobs, a truck's start.
LINK = record(
    after="i4",  # the job that its truck takes next, or NONE
    before="i4",  # the node that it follows, or NONE
    sink="i4",  # the crane at which the job ends
    due_s="f8",  # when the job was last dispatched, or UNPLANNED_S
)

# One decision, as it was played.
CHOICE = record(
    node="i4",  # what the truck had done last
    place="i4",  # the crane at which it stood
    job="i4",  # the job that it took
    sink="i4",  # where that job ended
    action="i8",  # the route's number
    time_s="f8",  # when it was decided
)

UNPLANNED_S = 1e12


class Tours(NamedTuple):
    links: Array  # (jobs + trucks,) LINK
    limits: Array  # (cranes,): the first job of each list that is left for later
    owner: Array  # (jobs,): whose list it is on


@helper
def _wide(number: int) -> int:
    """Records hold narrower integers, and Numba compiles a callee again for each width."""
    return np.int64(number)  # type: ignore[return-value]


@helper
def last_node(sim: Sim, truck: int) -> int:
    return len(sim.jobs) + truck if sim.trucks[truck].job == NONE else sim.trucks[truck].job


@helper
def give(links: Array, node: int, job: int) -> None:
    """Let `job` follow `node`. What followed `node` takes the job's old place."""
    displaced, other = links[node].after, links[job].before
    if other != NONE:
        links[other].after = displaced
    if displaced != NONE:
        links[displaced].before = other
    links[node].after = job
    links[job].before = node


@helper
def route_of(sim: Sim, links: Array, job: int) -> int:
    direction = sim.jobs[job].direction
    quay, yard = swap_if_outbound(direction, _wide(sim.jobs[job].source), _wide(links[job].sink))
    return route_number(sim.terminal.setup[0], direction, quay, yard)


@helper
def _substitute(sim: Sim, tours: Tours, place: int) -> int:
    """Of the lists' first jobs, the one that is due soonest and lies nearest."""
    best, least_s = NONE, np.inf
    for crane in range(len(sim.cranes)):
        job = _wide(sim.cranes[crane].next_job)
        if job < tours.limits[crane] and sim.legal[route_of(sim, tours.links, job)]:
            cost_s = tours.links[job].due_s + sim.travel_s[place, sim.jobs[job].source]
            if cost_s < least_s:
                best, least_s = job, cost_s
    return best


@kernel
def take(sim: Sim, choices: Array, number: int, action: int) -> None:
    """Make decision `number`, and write it down."""
    choice, truck = choices[number], sim.clock[0].truck
    direction, quay, yard = split_route(sim.terminal.setup[0], action)
    choice.node = last_node(sim, truck)
    choice.place = sim.trucks[truck].place
    choice.job = job_on_route(sim, action)
    choice.sink = swap_if_outbound(direction, quay, yard)[1]
    choice.action = action
    choice.time_s = sim.clock[0].now_s
    step(sim, action)


@kernel
def follow(sim: Sim, tours: Tours, choices: Array, first: int, last: int) -> bool:
    """Make these decisions by the plan. False if no job within the limits is open at one of them."""
    links = tours.links
    for number in range(first, last):
        truck = sim.clock[0].truck
        node = last_node(sim, truck)
        job = _wide(links[node].after)
        if job == NONE or not sim.legal[route_of(sim, links, job)]:
            job = _substitute(sim, tours, sim.trucks[truck].place)
            if job == NONE:
                return False
        while job_on_route(sim, route_of(sim, links, job)) != job:  # an earlier job fits the same route
            job = job_on_route(sim, route_of(sim, links, job))
        give(links, node, job)
        take(sim, choices, number, route_of(sim, links, job))
    return True


@helper
def link_up(sim: Sim, links: Array, choices: Array, first: int, last: int) -> None:
    """Make these choices the plan. `sim` stands at the first."""
    for truck in range(len(sim.trucks)):
        links[last_node(sim, truck)].after = NONE
    for number in range(first, last):  # a job's choice comes before any that follows it
        choice = choices[number]
        link = links[choice.job]
        link.after = NONE
        link.before = choice.node
        link.sink = choice.sink
        link.due_s = choice.time_s
        links[choice.node].after = choice.job
