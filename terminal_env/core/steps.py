"""What a step is: an idle truck decides, its action is a route, and that route takes one job.

Whatever counts actions or steps, or asks whether an episode is over, asks here. Python can call these
functions as well as compiled code. `split_route` gives an action's route, and `job_on_route` its job.
"""

from terminal_env.compiler.nonnegative import helper
from terminal_env.core.records import NONE, Record, Sim


@helper
def route_shape(quays: int, yards: int) -> tuple[int, int, int]:
    """A route is a direction, a quay crane and a yard crane. Routes are numbered in this shape's C order."""
    return 2, quays, yards


@helper
def count_routes(quays: int, yards: int) -> int:
    directions, quays, yards = route_shape(quays, yards)
    return directions * quays * yards


@helper
def count_actions(routes: int) -> int:
    """Every action is a route, and has that route's number."""
    return routes


@helper
def count_steps(jobs: int) -> int:
    """How many steps it takes to dispatch so many jobs: one for each."""
    return jobs


@helper
def count_jobs(steps: int) -> int:
    """How many jobs so many steps dispatch."""
    return steps


@helper
def steps_taken(sim: Sim) -> int:
    return count_steps(sim.clock[0]["dispatched"])


@helper
def steps_left(sim: Sim) -> int:
    return count_steps(len(sim.jobs)) - steps_taken(sim)


@helper
def is_over(clock: Record) -> bool:
    """An episode is over when no truck awaits a decision. Python may also pass an array of clocks."""
    return clock["truck"] == NONE


@helper
def mark_over(clock: Record) -> None:
    clock["truck"] = NONE
