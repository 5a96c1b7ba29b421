"""Warnings about drives and lifts that no terminal has, which mostly come from a wrong unit."""

from collections.abc import Collection, Sequence
from statistics import median

import numpy as np

from terminal_env.scenario.keys import Scenario, listed_cranes
from terminal_env.spreadsheets.reading import Reading

_LIFT_S = (6.0, 1800.0)  # the median
_LONGEST_DRIVE_S = (5.0, 1800.0)


def warn_of_lifts(what: str, times_s: Sequence[float], reading: Reading) -> None:
    if times_s and not _LIFT_S[0] <= (usual_s := median(times_s)) <= _LIFT_S[1]:
        reading.warn(
            f"{what}: the usual move takes {usual_s:g} s, which no crane does; if these are not seconds, "
            'give the column its unit, as { header = "...", unit = "min" }'
        )


def warn_of_drives(scenario: Scenario, from_files: Collection[str], reading: Reading) -> None:
    if isinstance(scenario.travel, tuple) and "travel" in from_files:
        longest_s = max(map(max, scenario.travel))
        cure = 'if these are not seconds, give their unit, as travel = { file = "...", unit = "m" }'
    elif scenario.travel is None and "cranes" in from_files:
        places_m = np.array([(crane.x_m, crane.y_m) for crane in listed_cranes(scenario)], float)
        longest_s = np.abs(places_m[:, None] - places_m).sum(axis=2).max() / scenario.speed_mps
        cure = (
            'if the positions are not metres, give their unit under [columns], as x_m = { header = "...", '
            'unit = "mm" }, or "longitude" and "latitude" for degrees'
        )
    else:
        return
    if not _LONGEST_DRIVE_S[0] <= longest_s <= _LONGEST_DRIVE_S[1]:
        reading.warn(f"the longest drive takes {round(longest_s, 3):,g} s, as in no terminal; {cure}")
