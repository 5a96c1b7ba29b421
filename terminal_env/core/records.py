"""The simulator's state: arrays of named records. Cranes are numbered quay first, then yard."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from terminal_env.compiler.references import by_reference

Array = NDArray[Any]
Record = Any  # one element of a structured array; compiled code reads its fields as attributes

NONE = -1
ROAD_TRUCK = 0xFFFF  # in place of a truck's number
INBOUND, OUTBOUND = 0, 1  # directions
SOURCE, SINK = 0, 1  # ends of a job
QUAY, YARD = 0, 1  # sides of the terminal
QUOTAS, DRAWN_LISTS, GIVEN_LISTS = range(3)  # kinds of work
CONSTANT, UNIFORM, TRIANGULAR, LOGNORMAL, SAMPLES = range(5)  # kinds of distribution

# Truck phases. AWAITED is a drive to a source that has already begun the move (instant handover).
IDLE, TO_SOURCE, AWAITED, SOURCE_QUEUE, SOURCE_MOVE, TO_SINK, SINK_QUEUE, SINK_MOVE, PARKED = range(9)


def record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


SETUP = record(
    quays="i8", yards="i8", trucks="i8", jobs="(2,)i8", work="i8",
    instant="?", strict="?", drawn_travel="?", given_times="?", stoppages="?",
    quay_yard_s="(2,)f8", same_side_s="(2,)f8",  # ranges of a drawn travel matrix
    travel_sigma="f8", uneven="f8", block_choices="i8",
    first_server="(2,)i8", servers="(2,)i8",  # by direction: the yard cranes, as a run of `choices`
    kind_distribution="(2,2)i8",  # by side and direction: the distribution of cranes without one of their own
    # Lists. scenario/facts.py explains the first four.
    has_lists="?", chained_lists="?", observes_windows="?", v1_list_features="?",
    dispatch_window="i8", max_ahead="i8", quay_window="i8",
    queued_at_dispatch="?",  # strict order without windows: the quay's queue is the list itself
    run_jobs="(2,)i8", run_blocks="(2,)i8", bay_spread="i8",  # drawn runs, if any; their blocks by direction
    list_depth="i8", list_blocks="i8",  # how many jobs of a list the observation shows, and blocks of a job
    # Vessels.
    by_vessel="?",  # is the objective vessel time?
    lead_s="f8", berths="i8", first_arrival_s="(2,)f8", arrival_gap_s="(2,)f8",  # berths: 0 unless drawn
    # The yard.
    yard_moves="?",  # is a yard move more than one lift, or does a block have other work?
    twins="?", twin_share="f8", bays="i8", bay_s="f8", rehandles="f8", rehandle_s="f8",
    road_gap_s="f8", gate_distribution="i8",  # the mean time between a block's road trucks, or 0
    usual_boxes="f8", usual_gantry_s="f8",  # rough means for a job, where its own are not known
    time_scale_s="f8", quota_scale="(2,2)f8",  # what the observation divides by
)  # fmt: skip

DISTRIBUTION = record(
    kind="i8", low="f8", mode="f8", high="f8", sigma="f8", first="i8", count="i8", mean_s="f8"
)

SPEC = record(  # what never changes about a crane
    distribution="(2,)i8", repair_distribution="i8", mean_up_s="f8",
    first_break="i8", last_break="i8",  # its planned stoppages, as a run of `breaks`
)  # fmt: skip

BREAK = record(start_s="f8", end_s="f8")

JOB = record(
    direction="i1", boxes="i1", source="i2", sinks="i2", bay="i2",
    first_sink="i4", vessel="i2",  # the sinks are a run of `choices`
    # The rest is the hidden future, by end. Since a policy picks the sink, a job carries a rank,
    # which each crane's distribution turns into seconds. A given time (else NaN) overrides it.
    rehandles="i2", rank="(2,)f8", given_s="(2,)f8", travel_factor="(2,)f8",
)  # fmt: skip

PLACE = record(  # a job's place on a list with windows
    after="i4",  # the next job whose quay move has not begun, or the list's end
    truck="i4",  # NONE until it is dispatched
    vessel_end="i4",  # the first later job that is for another vessel, or the list's end
)  # fmt: skip

VESSEL = record(arrival_s="f8", jobs_left="i4", arrived="?")  # jobs_left: quay moves that have not ended

TRUCK = record(
    phase="i4", job="i4", direction="i4",
    place="i4",  # the crane that it is at or driving to
    route="(2,)i4",  # by end
    behind="(2,)i4",  # by side: the next truck in that crane's queue
    quay_ready="?",  # may the quay crane start its move?
    waiting="?",  # idle, and found no legal route
    dispatched_s="f8", departed_s="f8",
    due_s="f8",  # the expected arrival while it drives, then the real one
)  # fmt: skip

CRANE = record(
    inventory="i4", quota="(2,)i4",
    truck="i4", down="i4", holding="?", broken="?",
    suspended="?", road_turn="?",  # does its move's end wait for a repair? Is a ROAD_TURN pending?
    expected_end_s="f8", down_since_s="f8", back_s="f8",  # back_s: the end of a planned stoppage
    mean_s="(2,)f8",
    next_job="i4", last_job="i4", head="i4", tail="i4",  # its jobs, and its queue
    job="i4", end="i4", start_s="f8", handling_s="f8", paused_s="f8", end_s="f8",  # the move under way
    timed_moves="(2,)i4", next_break="i4", breakdowns="i4", broken_since_s="f8",
    worked_until_s="f8", first_unbegun="i4",  # at the quay: the end of its last move; and with windows
    bay="i4", gantry_s="f8",  # in the yard: where the gantry is or drives to, and its last drive
    road_arrived="i4", road_waiting="i4",
    idle_s="f8", stopped_idle_s="f8",  # at the quay: see idling.py
)  # fmt: skip

EVENT = record(time_s="f8", order="i8")

TOTALS = record(
    makespan_s="f8", work_s="(2,)f8",  # by side
    travel_s="(2,)f8",  # by end: empty, loaded
    wait_s="f8", held_s="f8", dual_cycles="i8", follow_ons="i8", illegal_actions="i8",
    objective_s="f8", vessel_time_s="f8",  # the mean, at the end
    boxes="i8", quay_open_s="f8",  # time in which a quay crane had work on a vessel that was there
    road_trucks="i8", road_wait_s="f8",
)  # fmt: skip

CLOCK = record(
    now_s="f8", truck="i8",  # the truck that awaits a decision; NONE after the last
    events="i8", dispatched="i8", completed="i8",
    occupied="i8",  # trucks that drive or are held under a crane
    lost_s="f8",  # truck time lost since the last decision
    key="u8",  # seeds the instance's breakdowns and road trucks
    waiting="i8",  # trucks that found no legal route
    in_port="i8", vessel_offset_s="f8",  # all vessels' time so far is in_port * now_s + vessel_offset_s
    charged_s="f8",  # the vessel time that rewards have counted
)  # fmt: skip

MOVE = record(  # one row of a schedule, by job
    order="i8", truck="i8", crane="(2,)i8",
    dispatched_s="f8", arrival_s="(2,)f8", start_s="(2,)f8", end_s="(2,)f8",
)  # fmt: skip


@by_reference
class Terminal(NamedTuple):
    """What all episodes of a scenario share."""

    setup: Array  # (1,) SETUP
    specs: Array  # (cranes,) SPEC
    distributions: Array  # (distributions,) DISTRIBUTION
    samples: Array  # (samples,) seconds
    breaks: Array  # (planned stoppages,) BREAK
    listed: Array  # (jobs,) JOB for given work lists, else empty


@by_reference
class Sim(NamedTuple):
    """One episode. In a batch, each array has one more axis in front, for the environments."""

    terminal: Terminal
    clock: Array  # (1,) CLOCK
    totals: Array  # (1,) TOTALS
    trucks: Array  # (trucks,) TRUCK
    cranes: Array  # (cranes,) CRANE
    events: Array  # (trucks + 5 cranes,) EVENT
    legal: Array  # (2 * quays * yards,) int8
    jobs: Array  # (jobs,) JOB, grouped by the crane whose list they are on
    travel_s: Array  # (cranes, cranes); in a batch, one for all unless it is drawn
    choices: Array  # (choices,) crane numbers, the quay cranes first; in a batch, one for all unless drawn
    places: Array  # (jobs,) PLACE with windows, else empty
    vessels: Array  # (vessels,) VESSEL
    log: Array  # (jobs,) MOVE, or empty


def copy_sim(sim: Sim) -> Sim:
    # NumPy copies records field by field, and bytes many times faster.
    return Sim(sim.terminal, *(array.view(np.uint8).copy().view(array.dtype) for array in sim[1:]))
