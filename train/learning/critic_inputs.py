"""What the critic of `npg` sees of a decision, and how much each quay crane's idling counts."""

import math

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.core.observation import View
from terminal_env.core.records import IDLE, INBOUND, OUTBOUND, PARKED, Array, Record
from terminal_env.deciding.columns import LIST_FEATURES, SHARED_FROM, soften
from terminal_env.deciding.lists.present import Present, window_of
from terminal_env.deciding.workspace import Workspace

_SHARED = len(LIST_FEATURES) - SHARED_FROM
_NAMES = (
    # Means over the quay cranes, by their shares.
    "idle", "first_gap", "last_gap", "first_late", "last_late", "trucks", "busy", "outbound", "outbound_run",
    "crowd", "lead", "share", "ending", "away",
    # Means over the trucks.
    "free", "loading", "to_quay", "free_again", "block_wait", "block_queue",
    # The terminal's.
    "working", "vessels", "fleet", "closing", "usual_idle", "empty",
)  # fmt: skip
SIGNS = np.dtype([*((name, "f4") for name in _NAMES), ("shared", "f4", _SHARED)])
SIGN_COUNT = len(_NAMES) + _SHARED
_NEAR_SHARE = 0.02  # a crane one move and this share of the time left ahead of the last counts 1/e as much


@helper
def _move_s(crane: Record) -> float:
    return 0.5 * (crane.mean_s[INBOUND] + crane.mean_s[OUTBOUND])


@helper
def _weigh_cranes(view: View, present: Present, move_s: float, shares: Array) -> float:
    """Each vessel in port has one share, most of it with the cranes that would finish last."""
    setup, vessels = view.setup[0], 0.0
    for crane in present.cranes[: setup.quays]:
        working = crane.vessel_jobs > 0 and crane.ready_s <= setup.lead_s + 1
        crane.supply = working * math.exp(-crane.lag_s / (move_s + _NEAR_SHARE * crane.vessel_s))
    for quay in range(setup.quays):
        crane, total = present.cranes[quay], 1e-9
        for other in present.cranes[: setup.quays]:
            total += other.supply * (other.group == crane.group or not setup.by_vessel)
        shares[quay] = crane.supply / total
        vessels += shares[quay]
    return vessels


@helper
def _coming_idle_s(crane: Record) -> float:
    return crane.finish_s - max(crane.busy_s, crane.ready_s) - crane.vessel_jobs * _move_s(crane)


@helper
def _add_crane(view: View, present: Present, quay: int, share: float, per_move: float, signs: Record) -> None:
    crane = present.cranes[quay]
    signs.idle += share * soften(_coming_idle_s(crane) * per_move, 3.0)
    signs.trucks += share * soften(crane.inventory, 3.0)
    signs.busy += share * soften(crane.busy_s * per_move, 1.0)
    signs.share += share * share
    signs.ending += share * 2 / (1 + 0.1 * crane.vessel_jobs)
    signs.away += share * soften(crane.ready_s * per_move, 1.0)
    if crane.shown == 0:
        return
    first, last = present.jobs[quay, 0], present.jobs[quay, window_of(view, crane) - 1]
    signs.first_gap += share * soften((first.need_s - crane.busy_s) * per_move - first.turn, 1.5)
    signs.last_gap += share * soften((last.need_s - crane.busy_s) * per_move - last.turn, 3.0)
    signs.first_late += share * soften((first.other_arrival_s - first.need_s) * per_move, 1.5)
    signs.last_late += share * soften((last.other_arrival_s - last.need_s) * per_move, 1.5)
    signs.lead += share * soften(last.lead_s * per_move, 2.0)
    signs.empty += share * soften((first.other_empty_s + last.other_empty_s) * per_move, 2.0)
    outbound = crowd = 0.0
    for job in present.jobs[quay, : crane.shown]:
        block = present.cranes[job.source]
        outbound += job.direction / crane.shown
        crowd += job.direction * (block.free_s * per_move + block.gate_queue) / crane.shown
    signs.outbound += share * outbound
    signs.outbound_run += share * outbound * outbound
    signs.crowd += share * soften(crowd, 2.0)


@helper
def _add_truck(truck: Record, share: float, per_move: float, signs: Record) -> None:
    signs.free += share * 2 * soften(truck.free_s * per_move, 6.0)
    signs.free_again += share * 2 * soften(truck.again_s * per_move, 8.0)
    signs.loading += share * truck.direction
    signs.to_quay += share * truck.to_quay
    if truck.to_yard:
        signs.block_wait += share * soften(
            max(truck.yard_start_s - truck.yard_arrival_s, 0.0) * per_move, 2.0
        )


@routine
def read_signs(view: View, workspace: Workspace, shares: Array, signs: Record) -> float:
    """After `list_features`. Fill in the cranes' shares and, from zeros, the signs. Returns the mean move."""
    setup, present = view.setup[0], workspace.present
    quays, move_s, left, working = present.cranes[: setup.quays], 1e-3, 0, 0
    for crane in quays:
        move_s += _move_s(crane) / setup.quays
        left += crane.quota[INBOUND] + crane.quota[OUTBOUND]
    move_s = max(move_s, 0.2 * workspace.summary[0].unit_s)  # where quay moves take next to no time
    vessels = _weigh_cranes(view, present, move_s, shares)
    for quay in range(setup.quays):
        _add_crane(view, present, quay, shares[quay] / max(vessels, 1.0), 1 / move_s, signs)
        working += quays[quay].supply > 0
    for crane in quays:
        signs.usual_idle += (crane.supply > 0) * soften(_coming_idle_s(crane) / move_s, 3.0) / max(working, 1)
    for truck in present.trucks:
        if truck.phase != IDLE and truck.phase != PARKED:
            _add_truck(truck, 1 / setup.trucks, 1 / move_s, signs)
    for block in present.cranes[setup.quays :]:
        signs.block_queue += min(block.inventory**2 + block.gate_queue, 50) / setup.trucks / 3
    signs.working, signs.vessels = working / setup.quays, vessels / setup.quays
    signs.fleet, signs.closing = (
        math.log(setup.trucks / max(working, 1)) - 1.5,
        1 / (1 + left / setup.trucks / 8),
    )
    for feature in range(_SHARED):
        signs.shared[feature] = workspace.features[0, SHARED_FROM + feature]
    return move_s
