"""What an export says about a box: its length, and its place on board."""

import re
from functools import lru_cache
from typing import NamedTuple

_FEET = re.compile(r"(?<![\d.,])(20|40|45|48|53)(?!\d)")  # as in 20, 40', 40HC or NOM45
_DECIMAL = re.compile(r"\d+[.,]\d+([eE][+-]?\d\d?)?|\d[eE][+-]\d\d?")  # as a spreadsheet may format 20
_ISO_CODE = re.compile(r"([24LM])[0-9C-F][A-Z0-9][A-Z0-9]")  # ISO 6346, as in 22G1 or 4510
_ISO_FEET = {"2": 20, "4": 40, "L": 45, "M": 48}
_STOWAGE = re.compile(r"(?:.*\D)?(\d{2,3})[-./ ]?(\d\d)[-./ ]?(\d\d)")


class Stowage(NamedTuple):
    bay: int
    row: int
    tier: int

    def adjoins(self, other: "Stowage") -> bool:
        """Whether the two are the halves of one 40-foot place. Those have neighbouring odd bays."""
        in_line = (self.row, self.tier) == (other.row, other.tier)
        return in_line and self.bay % 2 == 1 and abs(self.bay - other.bay) == 2


@lru_cache(maxsize=1024)
def length_ft(cell: str) -> int | None:
    """From a length or an ISO size and type. None if the cell is neither."""
    if _DECIMAL.fullmatch(cell):
        cell = f"{float(cell.replace(',', '.')):g}"
    if code := _ISO_CODE.fullmatch(cell.upper()):
        return _ISO_FEET[code[1]]
    feet = _FEET.search(cell)
    return int(feet[1]) if feet else None


def stowage(cell: str) -> Stowage | None:
    """From a code that ends in bay, row and tier, such as V-ALFA-150482."""
    if cell.isdecimal():
        cell = cell.zfill(6)  # a spreadsheet drops the first zero
    match = _STOWAGE.fullmatch(cell[-40:])
    return Stowage(*map(int, match.groups())) if match else None
