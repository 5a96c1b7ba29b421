"""`KnownTerminal`: what a policy knows and expects of each crane, truck, coming job and legal route.

`read_observation.py` fills in what is observed, `stops.py` corrects that for stopped cranes, and
`forecast.py` adds what follows on mean times. Policies only read these records, and keep their own figures
in their own.

All times count from now. Cranes are numbered quay first, then yard. A quay crane's *vessel* is that of its
first job whose quay move has not begun. A job's *turn* counts the jobs ahead of it on its list whose quay
move has not begun, and its *depth* counts those ahead of it that have no truck yet.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from terminal_env.compiler.references import by_reference
from terminal_env.core.observation import View
from terminal_env.core.records import Array, Record, record

Setup: TypeAlias = Record  # the scenario's constants: `SETUP` of core/records.py

KnownCrane: TypeAlias = Record
KNOWN_CRANE = record(
    # Observed.
    busy_s="f8",  # until it could begin another move, its queue aside
    mean_s="(2,)f8",  # by direction: the mean time of one lift
    quota="(2,)i8",  # by direction: its undispatched jobs
    inventory="i8",  # the trucks that were sent to it and have not been served
    stopped_s="f8",  # how long it will stay stopped; 0 unless `allow_for_stops` says otherwise
    # Observed in the yard.
    bay="i8",  # where its gantry is, or drives to
    gate_queue="i8",  # the road trucks that wait for it
    # Observed at the quay.
    move_s="f8",  # its mean move, over both directions
    shown="i8",  # how many of its rows in `KnownTerminal.jobs` hold a job
    vessel_jobs="i8",  # its jobs on its vessel whose quay move has not begun
    ready_s="f8",  # until its vessel is there
    next_ready_s="f8",  # until its next vessel is there
    group="i8",  # the first quay crane on the same vessel
    # From `forecast_trucks`.
    first_truck="i8",  # the first that it will serve, or NONE; `KnownTruck.behind` leads to the others
    # From `project_others`, at the quay.
    finish_s="f8",  # when it ends its part of its vessel
    vessel_finish_s="f8",  # when the last crane ends that vessel or, for the makespan, all work
    lag_s="f8",  # how much sooner than that it ends its own work
)

KnownTruck: TypeAlias = Record
KNOWN_TRUCK = record(
    # Observed.
    phase="i8",  # one of the phases in core/records.py
    place="i8",  # the crane that it is at or driving to
    sink="i8",  # the crane at which it will be free
    to_quay="?",  # has it a quay move that has not begun?
    to_yard="?",  # has it a yard move that has not begun?
    # Observed, if it has a job.
    direction="i8",  # INBOUND or OUTBOUND
    quay="i8",  # the job's quay crane
    yard="i8",  # the job's block
    bay="i8",  # the job's bay in that block
    boxes="i8",  # 2 for twins, and otherwise 1
    due_s="f8",  # its arrival at `place`, which is negative once it is there
    turn="f8",  # its job's turn; without windows, a number that only sorts the trucks by their dispatch
    # From `forecast_trucks`.
    behind="(2,)i8",  # by side: the truck that its crane serves next, or NONE
    quay_arrival_s="f8",  # when it reaches its quay crane
    yard_arrival_s="f8",  # when it reaches its block
    yard_start_s="f8",  # when its yard move begins
    yard_end_s="f8",  # when its yard move ends
    free_s="f8",  # when it can take another job
    # From `project_others`.
    free_again_s="f8",  # when it is free after the jobs that the projection gave it
    free_again_at="i8",  # the crane at which it is then
)

ListedJob: TypeAlias = Record  # a job that is in sight on a list, and has no truck yet
LISTED_JOB = record(
    # Observed.
    direction="i8",  # INBOUND or OUTBOUND
    bay="i8",  # where in a block its box lies or goes
    boxes="i8",  # 2 for twins, and otherwise 1
    source="i8",  # the crane that loads the truck; for an outbound job on quotas, the nearest block with one
    blocks="(4,)i8",  # the blocks that it may use
    block_count="i8",  # how many they are; 0 for any block with a quota, or for more than can be shown
    # From `forecast_trucks`, for the jobs in the dispatch window.
    turn="i8",  # the jobs ahead of it whose quay move has not begun
    lead_s="f8",  # from a truck's arrival at the source to its arrival at the quay
    need_s="f8",  # when the quay crane could begin it; `project_others` corrects this
    # From `project_others`: what happens if the deciding truck leaves it to another.
    other_arrival_s="f8",  # when that truck reaches the quay
    other_empty_s="f8",  # that truck's empty drive
)

LegalRoute: TypeAlias = Record
LEGAL_ROUTE = record(
    action="i8",  # its number in the action space
    direction="i8",  # INBOUND or OUTBOUND
    quay="i8",  # its quay crane
    yard="i8",  # its block
    depth="i8",  # its job is `KnownTerminal.jobs[quay, depth]`
)

LIST_WALK = record(  # how far the forecast has followed a quay crane's list
    free_s="f8",  # when the crane has served the jobs so far
    next_truck="i8",  # the next dispatched truck on the list, or NONE
    turn="i8",  # the next job's turn
    depth="i8",  # the next undispatched job's depth
    deferred="i8",  # the truck whose job is held back, as the next job may pass it; or NONE
    deferred_arrival_s="f8",  # when that truck reaches the quay
)


@by_reference
class KnownTerminal(NamedTuple):
    """The terminal at one decision, as far as the observation shows it."""

    cranes: Array  # (cranes,) KNOWN_CRANE
    trucks: Array  # (trucks,) KNOWN_TRUCK
    jobs: Array  # (quays, list depth) LISTED_JOB, in the order of each list
    routes: Array  # (routes,) LEGAL_ROUTE; `read_observation` says how many are filled
    walks: Array  # (quays,) LIST_WALK, for the forecast alone


def new_known_terminal(view: View) -> KnownTerminal:
    setup = view.setup[0]
    return KnownTerminal(
        cranes=np.zeros(len(view.crane_inventory), KNOWN_CRANE),
        trucks=np.zeros(setup["trucks"], KNOWN_TRUCK),
        jobs=np.zeros((setup["quays"], setup["list_depth"]), LISTED_JOB),
        routes=np.zeros(len(view.legal), LEGAL_ROUTE),
        walks=np.zeros(setup["quays"], LIST_WALK),
    )
