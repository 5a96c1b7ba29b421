"""A quay crane idles while it has work on a vessel in port and no move under way.

The part of that time in which the crane is stopped is counted apart, since no truck could have saved it.
"""

from terminal_env.compiler.nonnegative import helper
from terminal_env.core.records import INBOUND, NONE, OUTBOUND, Sim


@helper
def _idle_since_s(sim: Sim, quay: int) -> float:
    """When the crane's present spell of idling began, or now if it is not idling."""
    crane, now_s = sim.cranes[quay], sim.clock[0].now_s
    moving = crane.truck != NONE and not crane.holding
    if moving or crane.quota[INBOUND] + crane.quota[OUTBOUND] + crane.inventory == 0:
        return now_s
    if len(sim.vessels) and sim.terminal.setup[0].chained_lists:
        arrival_s = sim.vessels[sim.jobs[crane.first_unbegun].vessel].arrival_s
        return min(max(crane.worked_until_s, arrival_s), now_s)
    return crane.worked_until_s


@helper
def _stopped_in_spell_s(sim: Sim, quay: int) -> float:
    """How much of the crane's present stoppage lies in its present spell of idling."""
    return sim.clock[0].now_s - max(_idle_since_s(sim, quay), sim.cranes[quay].down_since_s)


@helper
def end_idling(sim: Sim, quay: int, job: int) -> None:
    """The crane begins this job's move now."""
    crane, since_s = sim.cranes[quay], sim.cranes[quay].worked_until_s
    if len(sim.vessels):
        since_s = max(since_s, sim.vessels[sim.jobs[job].vessel].arrival_s)
    crane.idle_s += sim.clock[0].now_s - since_s


@helper
def end_stopped_idling(sim: Sim, quay: int) -> None:
    """The crane's stoppage ends now."""
    sim.cranes[quay].stopped_idle_s += _stopped_in_spell_s(sim, quay)


@helper
def idle_so_far_s(sim: Sim, quay: int) -> tuple[float, float]:
    """All of the crane's idling up to now, and the part of it in which the crane was stopped."""
    crane = sim.cranes[quay]
    idle_s = crane.idle_s + sim.clock[0].now_s - _idle_since_s(sim, quay)
    if crane.down:
        return idle_s, crane.stopped_idle_s + _stopped_in_spell_s(sim, quay)
    return idle_s, crane.stopped_idle_s
