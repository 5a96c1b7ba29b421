"""What simulating a history changes in its draft. The simulation needs a policy, so a caller supplies it."""

from collections.abc import Callable
from dataclasses import dataclass

from terminal_env.scenario.keys import Scenario
from terminal_env.spreadsheets.reading import Reading


@dataclass(frozen=True)
class Calibration:
    """Factors on the draft's first values. The defaults change nothing."""

    site_factor: float = 1.0  # on the positions of a schematic site
    yard_factor: float = 1.0  # on the yard cranes' lifts
    cycle_factor: float = 1.0  # on the mean gap between a quay crane's moves
    spread_factor: float = 1.0  # on the standard deviation of those gaps
    max_ahead: int | None = None
    lead_s: float | None = None
    fitted: tuple[str, ...] = ()  # the figures of the history that these were fitted to
    missed: tuple[str, ...] = ()  # in words, those of the figures that no fit came close to
    at_limit: tuple[tuple[str, bool], ...] = ()  # each value that ended at a limit, and whether at its most
    blind_spots: tuple[str, ...] = ()  # what the history cannot show


# Takes the first draft, its history on the same clock, and whether the site is a schematic one.
Calibrate = Callable[[Scenario, Reading, bool], Calibration]
