"""The mixes by name. Each draws a new terminal from a stream."""

from collections.abc import Callable

import numpy as np

from terminal_env.scenario.days import draw_day
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.tidy_mix import draw_plain, draw_scenario, draw_windows
from terminal_env.scenario.wide_mix import draw_for_agent, draw_wide

MIXES: dict[str, Callable[[np.random.Generator], Scenario]] = {
    "mix": draw_scenario,
    "mix-plain": draw_plain,
    "mix-windows": draw_windows,
    "mix-days": draw_day,
    "mix-wide": draw_wide,
    "mix-agent": draw_for_agent,
}
