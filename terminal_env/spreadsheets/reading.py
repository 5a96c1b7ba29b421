"""What reading a scenario's files has found so far."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from terminal_env.errors import Problems, counted, listed
from terminal_env.spreadsheets.cells import Sheet
from terminal_env.spreadsheets.zones import Clock


@dataclass
class Tally:
    """Where the rows below a header went."""

    label: str
    noun: str  # what a row becomes
    rows: int
    used: int = 0
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))  # rows, by reason

    def lines(self) -> list[str]:
        left_out = sum(map(len, self.left_out.values()))
        return [
            f"{self.label}: {counted(self.rows, 'row')} = {counted(self.used, self.noun)} "
            f"+ {left_out:,} left out",
            *(f"  {self.why(reason)}" for reason in self.left_out),
        ]

    def why(self, reason: str) -> str:
        rows = sorted(self.left_out[reason])
        return f"{counted(len(rows), 'row')} left out: {reason} (row {listed(rows)})"


@dataclass
class Reading:
    problems: Problems = field(default_factory=Problems)
    notes: list[str] = field(default_factory=list)  # how each file was understood
    warnings: list[str] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)
    guessed: tuple[str, ...] = ()  # what the scenario file admits to
    doubts: tuple[str, ...] = ()  # the questions that were left open when it was drafted
    fitted: tuple[str, ...] | None = None  # the history's figures that it was fitted to, if it says
    clock: Clock = field(default_factory=Clock)
    start: datetime | None = None  # the date and time of second 0, on that clock
    # A history, by the name of the job. Its times are in seconds from `start`.
    finished_s: dict[str, float] = field(default_factory=dict)  # when the quay crane moved it; for every job
    yard_finished_s: dict[str, float] = field(default_factory=dict)  # when the yard crane did, where shown
    trucks: dict[str, str] = field(default_factory=dict)  # the truck that carried it, where shown
    coarse_tick_s: float | None = None  # the step of its clock, if that cannot tell moves apart
    estimated: set[str] = field(default_factory=set)  # the jobs whose time at the quay no row shows
    # Each job's rows, as the file's label and the row's number. They are kept only if this is not None.
    job_rows: dict[str, list[tuple[str, int]]] | None = None
    files: list[str] = field(default_factory=list)  # all that the scenario names
    words: set[str] = field(default_factory=set)  # known to be spelled right, to tell code pages apart
    workbooks: dict[str, list[Sheet]] = field(default_factory=dict)  # by path, so that each is read once

    def warn(self, line: str) -> None:
        if line not in self.warnings:
            self.warnings.append(line)
