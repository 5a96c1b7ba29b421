"""The pending events, sorted with the soonest last.

Only driving trucks and working cranes have one, so the list is short, and insertion beats a heap.
"""

from terminal_env.compiler.nonnegative import helper
from terminal_env.core.records import Sim

# Events at one instant run in this order, then by truck, then by crane.
BREAKDOWN, BREAK_START, REPAIR, BREAK_END = range(4)
VESSEL_NEWS, QUAY_TURN, ROAD_ARRIVAL = range(4, 7)
MOVE_END, ARRIVAL, DECISION, ROAD_TURN = range(7, 11)

# Whose each kind of event is. Of the kinds in one group, an owner has at most one event pending.
EVENT_OWNERS = {
    (ARRIVAL, DECISION): "truck",
    (MOVE_END,): "crane",
    (BREAKDOWN, REPAIR): "crane",
    (BREAK_START, BREAK_END): "crane",
    (QUAY_TURN,): "quay crane",
    (ROAD_ARRIVAL,): "yard crane",
    (ROAD_TURN,): "yard crane",
    (VESSEL_NEWS,): "terminal",
}


def most_pending_events(trucks: int, quays: int, yards: int) -> int:
    """The room that the list needs."""
    owners = {
        "truck": trucks,
        "crane": quays + yards,
        "quay crane": quays,
        "yard crane": yards,
        "terminal": 1,
    }
    return sum(owners[owner] for owner in EVENT_OWNERS.values())


@helper
def push(sim: Sim, time_s: float, kind: int, truck: int, crane: int) -> None:
    order = (kind << 32) | (truck << 16) | crane
    entry = sim.clock[0].events
    if entry >= len(sim.events):
        raise RuntimeError("the event list is full; a rule has more events pending than EVENT_OWNERS says")
    sim.clock[0].events += 1
    while entry > 0:
        other = sim.events[entry - 1]
        if other.time_s > time_s or (other.time_s == time_s and other.order > order):
            break
        sim.events[entry] = other
        entry -= 1
    sim.events[entry].time_s = time_s
    sim.events[entry].order = order


@helper
def pop(sim: Sim) -> tuple[float, int, int, int]:
    """The next event's time, kind, truck and crane."""
    sim.clock[0].events -= 1
    event = sim.events[sim.clock[0].events]
    return event.time_s, event.order >> 32, (event.order >> 16) & 0xFFFF, event.order & 0xFFFF
