"""What a position's code says by itself. In Navis N4, V- is on a vessel and Y- is on the terminal."""

import re
from collections.abc import Collection

from terminal_env.spreadsheets.cells import folded
from train.analysis.drafting.vocabulary import QUAY

N4_YARD = re.compile(r"Y-([^-]+)-(.+)")  # the yard's name, and the place in it
N4_POSITION = re.compile(r"[VYTR]-.")  # on a vessel, in the yard, on a road truck or on a train

_NUMBERED = re.compile(r"[^\W\d_]+\W?\d{1,3}")
_LANE = re.compile(r"(\W[a-z]?\d?|[a-z]\d?)?")


def is_below_a_quay_crane(code: str) -> bool:
    """Whether it is a place on the terminal that is named after a quay crane, such as Y-DEMO-Q01."""
    in_yard = N4_YARD.fullmatch(code)
    place = folded(in_yard[2]) if in_yard else ""
    return bool(QUAY.match(place) and _NUMBERED.fullmatch(place))


def is_at_quay(code: str, quay_cranes: Collection[str]) -> bool:
    """Whether it is on a vessel, or on the ground below a quay crane. The cranes' names are folded."""
    if code.startswith("V-") or is_below_a_quay_crane(code):
        return True
    in_yard = N4_YARD.fullmatch(code)
    place = folded(in_yard[2] if in_yard else code)
    longest_lane = 3 if in_yard else 0  # the characters that may follow the crane's name
    for length in range(max(2, len(place) - longest_lane), len(place) + 1):
        crane, lane = place[:length], place[length:]
        if crane in quay_cranes and _NUMBERED.fullmatch(crane) and _LANE.fullmatch(lane):
            return True
    return False


def direction_between(start: str, end: str, quay_cranes: Collection[str]) -> str | None:
    """That of a move between the quay and the yard, and none for any other move."""
    for direction, quay_end, yard_end in (("inbound", start, end), ("outbound", end, start)):
        in_yard = N4_YARD.fullmatch(yard_end) and not is_at_quay(yard_end, quay_cranes)
        if in_yard and is_at_quay(quay_end, quay_cranes):
            return direction
    return None
