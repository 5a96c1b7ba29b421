"""What the critic of `npg` sees of a decision, and how much each quay crane's idling counts."""

import math
from typing import TypeAlias

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import IDLE, OUTBOUND, PARKED, Array, Record
from terminal_env.deciding.columns import LIST_FEATURES, SHARED_FROM, soften
from terminal_env.deciding.lists.present import jobs_left, mean_quay_move_s, vessel_is_open, window_of
from terminal_env.deciding.lists.records import KnownCrane, KnownTruck, Present, Setup
from terminal_env.deciding.workspace import Workspace

_SHARED = len(LIST_FEATURES) - SHARED_FROM
# Times count in mean quay moves, and most inputs are softened to lie within 2.
_NAMES = (
    # Means over the quay cranes, by their shares.
    "idle",  # the idling that the forecast expects
    "first_gap",  # the part of it before the first job in the window
    "last_gap",  # and before the last
    "first_late",  # how late another truck would be for the first job
    "last_late",  # and for the last
    "trucks",  # the inventory
    "busy",  # the time until the move under way ends
    "outbound",  # the share of outbound jobs among those in sight
    "outbound_run",  # its square, which is high where cranes only load
    "crowd",  # the work that waits at those jobs' blocks
    "lead",  # the time from the last job's source to the quay
    "share",  # the share itself, which is high where one crane matters most
    "ending",  # how few jobs are left on the vessel
    "away",  # the time until the vessel is there
    # Means over the trucks.
    "free",  # the time until it is free
    "loading",  # has it an outbound job?
    "to_quay",  # is its quay move still to come?
    "free_again",  # the time until it is free after the jobs in the windows
    "block_wait",  # its coming wait in the yard
    "block_queue",  # the squares of the blocks' inventories, and their road trucks
    # The terminal's.
    "working",  # the share of quay cranes that have work
    "vessels",  # the vessels in port, for each quay crane
    "fleet",  # the logarithm of the trucks for each working crane
    "closing",  # rises to 1 as the jobs run out
    "usual_idle",  # `idle`, with all working cranes counted equally
    "empty",  # other trucks' empty drives to the first and last jobs, by the cranes' shares
)
CriticInputs: TypeAlias = Record
# `shared` holds the list features that all routes of the decision share.
CRITIC_INPUTS = np.dtype([*((name, "f4") for name in _NAMES), ("shared", "f4", _SHARED)])
CRITIC_INPUT_COUNT = len(_NAMES) + _SHARED
_NEAR_SHARE = 0.02  # a crane one move and this share of the time left ahead of the last counts 1/e as much


@helper
def _share_out_vessels(setup: Setup, quays: Array, move_s: float, criticality: Array, shares: Array) -> float:
    """Each vessel in port has one share, most of it with the cranes that would finish last.

    Returns the sum of the shares.
    """
    for quay in range(setup.quays):
        crane = quays[quay]
        criticality[quay] = 0.0
        if crane.vessel_jobs > 0 and vessel_is_open(setup, crane):
            criticality[quay] = math.exp(-crane.lag_s / (move_s + _NEAR_SHARE * crane.vessel_finish_s))
    vessels = 0.0
    for quay in range(setup.quays):
        total = 1e-9
        for other in range(setup.quays):
            if quays[other].group == quays[quay].group or not setup.by_vessel:
                total += criticality[other]
        shares[quay] = criticality[quay] / total
        vessels += shares[quay]
    return vessels


@helper
def _coming_idle_s(crane: KnownCrane) -> float:
    return crane.finish_s - max(crane.busy_s, crane.ready_s) - crane.vessel_jobs * crane.move_s


@helper
def _add_crane(
    view: View, present: Present, quay: int, share: float, per_move: float, inputs: CriticInputs
) -> None:
    crane = present.cranes[quay]
    inputs.idle += share * soften(_coming_idle_s(crane) * per_move, 3.0)
    inputs.trucks += share * soften(crane.inventory, 3.0)
    inputs.busy += share * soften(crane.busy_s * per_move, 1.0)
    inputs.share += share * share
    inputs.ending += share * 2 / (1 + 0.1 * crane.vessel_jobs)
    inputs.away += share * soften(crane.ready_s * per_move, 1.0)
    if crane.shown == 0:
        return
    first, last = present.jobs[quay, 0], present.jobs[quay, window_of(view, crane) - 1]
    inputs.first_gap += share * soften((first.need_s - crane.busy_s) * per_move - first.turn, 1.5)
    inputs.last_gap += share * soften((last.need_s - crane.busy_s) * per_move - last.turn, 3.0)
    inputs.first_late += share * soften((first.other_arrival_s - first.need_s) * per_move, 1.5)
    inputs.last_late += share * soften((last.other_arrival_s - last.need_s) * per_move, 1.5)
    inputs.lead += share * soften(last.lead_s * per_move, 2.0)
    inputs.empty += share * soften((first.other_empty_s + last.other_empty_s) * per_move, 2.0)
    outbound = crowd = 0.0
    for job in present.jobs[quay, : crane.shown]:
        if job.direction == OUTBOUND:
            block = present.cranes[job.source]
            outbound += 1 / crane.shown
            crowd += (block.cleared_s * per_move + block.gate_queue) / crane.shown
    inputs.outbound += share * outbound
    inputs.outbound_run += share * outbound * outbound
    inputs.crowd += share * soften(crowd, 2.0)


@helper
def _add_truck(truck: KnownTruck, share: float, per_move: float, inputs: CriticInputs) -> None:
    inputs.free += share * 2 * soften(truck.free_s * per_move, 6.0)
    inputs.free_again += share * 2 * soften(truck.free_again_s * per_move, 8.0)
    if truck.direction == OUTBOUND:
        inputs.loading += share
    if truck.to_quay:
        inputs.to_quay += share
    if truck.to_yard:
        wait_s = max(truck.yard_start_s - truck.yard_arrival_s, 0.0)
        inputs.block_wait += share * soften(wait_s * per_move, 2.0)


@routine
def read_critic_inputs(
    view: View, workspace: Workspace, criticality: Array, shares: Array, inputs: CriticInputs
) -> float:
    """After `list_features`. Fill in the quay cranes' `shares` and, from zeros, the `inputs`.

    `criticality` is scratch memory, with a number for each quay crane. Returns the mean quay move.
    """
    setup, present = view.setup[0], workspace.present
    quays = present.cranes[: setup.quays]
    least_s = 0.2 * workspace.lists.summary[0].unit_s  # for where quay moves take next to no time
    move_s = max(mean_quay_move_s(view, present, 1e-3), least_s)
    vessels = _share_out_vessels(setup, quays, move_s, criticality, shares)
    jobs = working = 0
    for quay in range(setup.quays):
        _add_crane(view, present, quay, shares[quay] / max(vessels, 1.0), 1 / move_s, inputs)
        jobs += jobs_left(quays[quay])
        if criticality[quay] > 0:
            working += 1
    for quay in range(setup.quays):
        if criticality[quay] > 0:
            inputs.usual_idle += soften(_coming_idle_s(quays[quay]) / move_s, 3.0) / working
    for truck in present.trucks:
        if truck.phase != IDLE and truck.phase != PARKED:
            _add_truck(truck, 1 / setup.trucks, 1 / move_s, inputs)
    for block in present.cranes[setup.quays :]:
        inputs.block_queue += min(block.inventory**2 + block.gate_queue, 50) / setup.trucks / 3
    inputs.working = working / setup.quays
    inputs.vessels = vessels / setup.quays
    inputs.fleet = math.log(setup.trucks / max(working, 1)) - 1.5
    inputs.closing = 1 / (1 + jobs / setup.trucks / 8)
    for feature in range(_SHARED):
        inputs.shared[feature] = workspace.features[0, SHARED_FROM + feature]
    return move_s
