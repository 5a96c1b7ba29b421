"""What a scenario fixes for all its states: the cranes by name, the bays, the mean times and the drives."""

import numpy as np

from terminal_env.core.build import Model
from terminal_env.core.records import Array
from terminal_env.scenario.cranes_and_jobs import YARD_KINDS
from terminal_env.states.terminal_state import TerminalState

UNKNOWN_STOPPAGE_S = 600.0  # for a crane that has no breakdowns in the scenario


class FixedTerminal:
    """A model, as a state's names refer to it.

    Attributes:
        numbers: Each crane's number by its name. The quay cranes come first.
        quays: The same for the quay cranes alone.
        yards: The same for the yard cranes alone.
        kinds: Each crane's kind by its name.
        yards_for: By direction, the names of the yard cranes that take such jobs.
        middle_bay: It stands for a bay that is not known.
        planned_arrivals_s: The scenario's arrivals by vessel, where it gives them.
        mean_move_s: (cranes, 2) the mean of one lift, by direction.
        stoppage_s: (cranes,) how long a stoppage of unknown length is taken to last.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.numbers = {crane.name: number for number, crane in enumerate(model.cranes)}
        self.kinds = {crane.name: crane.kind for crane in model.cranes}
        self.quays = {name: number for name, number in self.numbers.items() if self.kinds[name] == "quay"}
        self.yards = {name: number for name, number in self.numbers.items() if name not in self.quays}
        self.yards_for = {
            direction: tuple(name for name in self.yards if self.kinds[name] in kinds)
            for direction, kinds in YARD_KINDS.items()
        }
        self.bays = int(model.setup["bays"])
        self.middle_bay = (self.bays + 1) // 2
        self.planned_arrivals_s = {vessel.name: vessel.arrival_s for vessel in model.scenario.vessels or ()}
        means_s, specs = model.terminal.distributions["mean_s"], model.terminal.specs
        self.mean_move_s = means_s[specs["distribution"]]
        mean_repair_s = means_s[specs["repair_distribution"]]
        self.stoppage_s = np.where(specs["mean_up_s"] > 0, mean_repair_s, UNKNOWN_STOPPAGE_S)

    def travel_s(self, state: TerminalState) -> Array:
        """The mean drives, with the state's own. One that neither the state nor the scenario gives is NaN."""
        if self.model.setup["drawn_travel"]:
            travel_s = np.full_like(self.model.travel_s, np.nan)
            np.fill_diagonal(travel_s, 0.0)
        elif state.travel_s:
            travel_s = self.model.travel_s.copy()
        else:
            return self.model.travel_s
        for start, row in (state.travel_s or {}).items():
            travel_s[self.numbers[start], [self.numbers[goal] for goal in row]] = list(row.values())
        return travel_s

    def arrivals_s(self, state: TerminalState) -> dict[str, float]:
        """By vessel. The state's arrivals come before the scenario's."""
        return self.planned_arrivals_s | {vessel.name: vessel.arrival_s for vessel in state.vessels}

    def default_vessel(self, state: TerminalState) -> str | None:
        """As in a scenario, a job need not name the only vessel."""
        names = [vessel.name for vessel in state.vessels] or list(self.planned_arrivals_s)
        return names[0] if len(names) == 1 else None
