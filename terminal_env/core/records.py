"""The simulator's state: arrays of named records.

Cranes are numbered quay first, then yard, and times are seconds from the episode's start. A field of shape
(2,) is indexed by direction, by end or by side, as its comment says. A field marked "hidden" is the future:
no observation may show it, and `redraw` replaces it.
"""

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


# A scenario's keys as numbers, and what follows from them. `build.py` fills it in.
SETUP = record(
    quays="i8",  # how many quay cranes there are
    yards="i8",  # how many yard cranes, one for each block
    trucks="i8",  # how many yard trucks
    jobs="(2,)i8",  # by direction: how many jobs
    work="i8",  # QUOTAS, DRAWN_LISTS or GIVEN_LISTS
    instant="?",  # is the handover instant, and not held?
    strict="?",  # do quay cranes work in list order?
    drawn_travel="?",  # does each instance draw its own travel matrix?
    given_times="?",  # does any job bring a handling time of its own?
    stoppages="?",  # can any crane stop, by plan or by a breakdown?
    quay_yard_s="(2,)f8",  # the shortest and longest drawn drive between quay and yard
    same_side_s="(2,)f8",  # the same between two cranes on one side
    travel_sigma="f8",  # the log-scale spread of a drive's noise
    uneven="f8",  # a crane's share of drawn work has a weight within 1 ± this
    block_choices="i8",  # how many blocks a drawn inbound job may use
    first_server="(2,)i8",  # by direction: where the yard cranes that serve it begin in `choices`
    servers="(2,)i8",  # by direction: how many yard cranes serve it
    kind_distribution="(2,2)i8",  # by side and direction: the distribution of cranes without one of their own
    # Lists. The first four are the facts of scenario/facts.py.
    has_lists="?",  # does each quay crane work through a list?
    chained_lists="?",  # does windows.py run the lists?
    observes_windows="?",  # does the observation show each list's next jobs?
    v1_list_features="?",  # do the `-v1` policies score the list features?
    dispatch_window="i8",  # how many of a list's undispatched jobs a decision may choose from
    max_ahead="i8",  # how many of a list's unbegun jobs may be dispatched
    quay_window="i8",  # how many of a list's unbegun jobs a strict quay crane may serve
    queued_at_dispatch="?",  # strict order without windows: the quay's queue is the list itself
    run_jobs="(2,)i8",  # the shortest and longest drawn run; zeros without runs
    run_blocks="(2,)i8",  # by direction: how many blocks a run draws
    bay_spread="i8",  # how far a run's bays lie from its middle one
    list_depth="i8",  # how many jobs of a list the observation shows
    list_blocks="i8",  # how many blocks of a job it shows
    # Vessels.
    by_vessel="?",  # is the objective vessel time?
    lead_s="f8",  # how long before its vessel arrives a job opens
    berths="i8",  # 0 unless the vessels are drawn
    first_arrival_s="(2,)f8",  # the earliest and latest arrival of a berth's first vessel
    arrival_gap_s="(2,)f8",  # the shortest and longest time from one arrival to the berth's next
    # The yard.
    yard_moves="?",  # is a yard move more than one lift, or does a block have other work?
    twins="?",  # can a job have two boxes?
    twin_share="f8",  # the probability that a drawn job has two
    bays="i8",  # how many bays a block has
    bay_s="f8",  # the gantry's drive from one bay to the next
    rehandles="f8",  # the mean count for an outbound job
    rehandle_s="f8",  # the time for one rehandle
    road_gap_s="f8",  # the mean time between a block's road trucks, or 0 if none come
    gate_distribution="i8",  # the distribution of a road truck's time under the crane
    usual_boxes="f8",  # the mean for a job, for use where its own count is not known
    usual_gantry_s="f8",  # likewise, a rough mean of the gantry's drive
    # What the observation divides by.
    time_scale_s="f8",  # the longest mean drive or move
    quota_scale="(2,2)f8",  # by side and direction: a number that no quota exceeds
)

# A random duration. Other records name one by its row in `Terminal.distributions`.
DISTRIBUTION = record(
    kind="i8",  # CONSTANT, UNIFORM, TRIANGULAR, LOGNORMAL or SAMPLES
    low="f8",  # uniform and triangular: the shortest time
    mode="f8",  # triangular: the likeliest time
    high="f8",  # uniform and triangular: the longest time
    sigma="f8",  # lognormal: the log-scale spread
    first="i8",  # samples: where they begin in `Terminal.samples`
    count="i8",  # samples: how many there are
    mean_s="f8",  # the mean, for every kind
)

# What never changes about a crane.
SPEC = record(
    distribution="(2,)i8",  # by direction: the distribution of one lift
    repair_distribution="i8",  # the distribution of a repair
    mean_up_s="f8",  # the mean time in working order, or 0 if it never breaks down
    first_break="i8",  # where its planned stoppages begin in `Terminal.breaks`
    last_break="i8",  # one past its last
)

# A planned stoppage. Those of one crane are in order, and do not overlap.
BREAK = record(
    start_s="f8",  # when the crane stops
    end_s="f8",  # when it works again
)

JOB = record(
    direction="i1",  # INBOUND or OUTBOUND
    boxes="i1",  # 1, or 2 for a twin lift
    source="i2",  # the crane that loads the truck
    sinks="i2",  # how many cranes may unload it
    bay="i2",  # its bay in the block, from 1; 0 where none has been given or drawn
    first_sink="i4",  # where the cranes that may unload it begin in `choices`
    vessel="i2",  # its vessel's number, or 0 without vessels
    rehandles="i2",  # hidden: how many boxes lie on top of an outbound one
    rank="(2,)f8",  # hidden, by end: a quantile, which the chosen crane's distribution turns into seconds
    given_s="(2,)f8",  # hidden, by end: a time that overrides the rank, or NaN
    travel_factor="(2,)f8",  # hidden, by end: what multiplies the mean drive to that end
)

# A job's place on a list that windows.py runs.
PLACE = record(
    after="i4",  # the next job whose quay move has not begun, or the list's end
    truck="i4",  # the truck that has the job; NONE until it is dispatched
    vessel_end="i4",  # the first later job that is for another vessel, or the list's end
)

VESSEL = record(
    arrival_s="f8",  # when it arrives, which policies may know
    jobs_left="i4",  # how many of its quay moves have not ended
    arrived="?",  # has it been counted in `CLOCK.in_port`?
)

TRUCK = record(
    phase="i4",  # one of the truck phases above
    job="i4",  # its present job or, while idle, its last; NONE before its first
    direction="i4",  # that job's direction
    place="i4",  # the crane that it is at or driving to
    route="(2,)i4",  # by end: that job's cranes
    behind="(2,)i4",  # by side: the next truck in that crane's queue, or NONE
    quay_ready="?",  # may the quay crane start its move?
    waiting="?",  # is it idle because it found no legal route?
    dispatched_s="f8",  # when it was given its job
    departed_s="f8",  # when its last drive began
    due_s="f8",  # the expected arrival while it drives, then the real one
)

CRANE = record(
    inventory="i4",  # how many dispatched jobs have a move here that has not ended
    quota="(2,)i4",  # by direction: how many undispatched jobs it may still be given
    truck="i4",  # the truck that it serves: a number, ROAD_TRUCK or NONE
    down="i4",  # how many stoppages hold it: a planned one, a breakdown, or both
    holding="?",  # has it lifted a box whose truck has not come (instant handover)?
    broken="?",  # is it being repaired?
    suspended="?",  # does its move's end wait for a stoppage to end, with no event pending?
    road_turn="?",  # is a ROAD_TURN event pending?
    expected_end_s="f8",  # when its move would end on mean times
    down_since_s="f8",  # when it last stopped
    back_s="f8",  # the end of its last planned stoppage that has begun
    mean_s="(2,)f8",  # by direction: the mean lift, as far as a policy can know it
    next_job="i4",  # the first undispatched job on its list
    last_job="i4",  # one past the last job on its list
    head="i4",  # the first truck in its queue, or NONE
    tail="i4",  # the last truck in its queue, if there is any
    # The move under way.
    job="i4",  # its job
    end="i4",  # SOURCE or SINK
    start_s="f8",  # when it began
    handling_s="f8",  # hidden: how much work it is
    paused_s="f8",  # how long stoppages that have ended held it up
    end_s="f8",  # hidden: when it ends, unless a further stoppage puts that off
    # The crane's past.
    timed_moves="(2,)i4",  # by direction: how many given times `mean_s` has learned from
    next_break="i4",  # its next planned stoppage in `Terminal.breaks`
    breakdowns="i4",  # how many it has had
    broken_since_s="f8",  # when the last one began
    worked_until_s="f8",  # the end of its last move for a yard truck
    first_unbegun="i4",  # at the quay, with chained lists: the first job whose move has not begun
    # In the yard.
    bay="i4",  # where the gantry is, or drives to
    gantry_s="f8",  # the gantry's drive in the last move that began
    road_arrived="i4",  # how many road trucks have come
    road_waiting="i4",  # how many of them still wait for their move
    # At the quay.
    idle_s="f8",  # how long it idled before the moves that have begun; see idling.py
    stopped_idle_s="f8",  # the part of its idling that lay in stoppages that have ended
    open_since_s="f8",  # from when its last move counts in `TOTALS.quay_open_s`; see vessels.py
    open_limit_s="f8",  # how far back another move at the same instant may take that moment
)

# A pending event. See events.py.
EVENT = record(
    time_s="f8",  # hidden: when it happens
    order="i8",  # its kind, truck and crane, packed so that the lowest goes first at one instant
)

# The sums from which the metrics are worked out.
TOTALS = record(
    makespan_s="f8",  # set at the episode's end
    work_s="(2,)f8",  # by side: the cranes' time on jobs
    travel_s="(2,)f8",  # by end: the trucks' empty and loaded driving
    wait_s="f8",  # the trucks' time in queues
    held_s="f8",  # the trucks' time under cranes
    dual_cycles="i8",  # how many jobs followed one in the other direction on their truck
    follow_ons="i8",  # how many jobs followed any other on their truck
    illegal_actions="i8",  # how many masked actions were replaced
    objective_s="f8",  # set at the end: the makespan or the vessel time
    vessel_time_s="f8",  # set at the end: the mean over the vessels
    boxes="i8",  # set at the end: how many were moved
    quay_open_s="f8",  # the quay cranes' time with work on a vessel that was there
    road_trucks="i8",  # how many came
    road_wait_s="f8",  # their waits; complete only at the end
)

# The present moment, and the episode's counters.
CLOCK = record(
    now_s="f8",  # the time
    truck="i8",  # the truck that awaits a decision; see `is_over` in steps.py
    events="i8",  # how many events are pending
    dispatched="i8",  # how many jobs have been given to trucks
    completed="i8",  # how many jobs' sink moves have ended
    occupied="i8",  # how many trucks drive, or are held under a crane
    lost_s="f8",  # truck time lost since the last decision
    key="u8",  # hidden: seeds the instance's breakdowns and road trucks
    row_order_key="u8",  # seeds the order of the tables' rows, which a redraw keeps
    waiting="i8",  # how many trucks found no legal route
    in_port="i8",  # how many vessels have arrived and still have quay moves left
    vessel_offset_s="f8",  # all vessels' time so far is in_port * now_s + vessel_offset_s
    charged_s="f8",  # the vessel time that rewards have counted
)

# One job's row of a schedule. A time that has not come yet is infinite.
MOVE = record(
    order="i8",  # the number of its decision
    truck="i8",  # its truck
    crane="(2,)i8",  # by end: its cranes
    dispatched_s="f8",  # when the truck was given it
    arrival_s="(2,)f8",  # by end: when the truck came
    start_s="(2,)f8",  # by end: when the move began
    end_s="(2,)f8",  # by end: when the move ended
)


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
    """One episode. In a batch, each array has one more axis in front. `copying.py` copies it."""

    terminal: Terminal
    clock: Array  # (1,) CLOCK
    totals: Array  # (1,) TOTALS
    trucks: Array  # (trucks,) TRUCK
    cranes: Array  # (cranes,) CRANE
    events: Array  # (most_pending_events,) EVENT
    legal: Array  # (actions,) int8: may the deciding truck take this one?
    jobs: Array  # (jobs,) JOB, grouped by the crane whose list they are on
    travel_s: Array  # (cranes, cranes) mean drives; in a batch, one for all unless it is drawn
    choices: Array  # (choices,) crane numbers, the quay cranes first; in a batch, one for all unless drawn
    places: Array  # (jobs,) PLACE with chained lists, else empty
    vessels: Array  # (vessels,) VESSEL
    log: Array  # (jobs,) MOVE, or empty if no schedule is kept
