"""Joining the two rows of a twin lift into one job."""

from collections.abc import Sequence
from dataclasses import replace

from terminal_env.scenario_files.quay_moves import Move

_SAME_LIFT_S = 60.0  # no truck comes back to a crane sooner


def join_twin_lifts(moves: Sequence[Move], kept: Sequence[int], quay_s: Sequence[float]) -> list[int]:
    """Two boxes that one crane and one truck exchange within a minute are one trip.

    The first box's move becomes the job of both. Returns the indices in `kept` that are still jobs.
    """
    single: dict[tuple[str, str, str], int] = {}  # the last box of each crane, direction and truck
    joined = set()
    for index in sorted(kept, key=quay_s.__getitem__):
        move = moves[index]
        if not (move.records.source.twins and move.truck and move.job.boxes == 1):
            continue
        key = (move.job.quay_crane, move.job.direction, move.truck)
        first = single.pop(key, None)
        if first is None or quay_s[index] - quay_s[first] >= _SAME_LIFT_S:
            single[key] = index
            continue
        partner = moves[first]
        partner.job = replace(partner.job, boxes=2)
        reason = "the second box of a twin lift, which is one job with the first"
        if partner.job.yard_cranes != move.job.yard_cranes:
            reason += ", at the first one's block"
        move.records.leave_out(move.row, reason, doubtful=False)
        joined.add(index)
    return [index for index in kept if index not in joined]
