"""The schedule: who moved which box where, and when."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from terminal_env.core.records import INBOUND, SINK, SOURCE, TOTALS, YARD, Array
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.schedules.blocks import block_work
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.metrics import metric_rows
from terminal_env.storage.output import StrPath
from terminal_env.storage.table_files import Cell, is_workbook, write_table

TIMES = (
    "dispatched_s",
    "source_arrival_s", "source_start_s", "source_end_s",
    "sink_arrival_s", "sink_start_s", "sink_end_s",
)  # fmt: skip
NUMBERS = ("job", "direction", "truck", "quay_crane", "yard_crane")
ROW = np.dtype([(name, "i8") for name in NUMBERS] + [(name, "f8") for name in TIMES])


@dataclass(frozen=True, eq=False)
class Schedule:
    """Who moved which box where, and when. An environment or a solver gives you one.

    Attributes:
        instance: The scenario with all its random draws made, which `lower_bound` takes.
        rows: A NumPy structured array with one row for each job, in the order of dispatch. Its fields are the
            CSV's first twelve columns, which docs/model.md lists. Numbers from 0 stand for the names.
        offline: Whether it was planned with the future known. Then its trucks and cranes may wait on
            purpose, and its queues need not be first come, first served.

    Examples:
        >>> schedule = load_suite()["paper-1_01"].best_schedule()
        >>> len(schedule.rows)
        20
        >>> schedule.objective_s == schedule.makespan_s == schedule.metrics()["makespan_s"]
        True
        >>> schedule.to_csv("schedule.csv")
    """

    instance: Instance
    rows: Array
    offline: bool = False

    @property
    def makespan_s(self) -> float:
        """The time at which the last move ends."""
        return float(self.rows["sink_end_s"].max())

    @property
    def objective_s(self) -> float:
        """The value of the scenario's objective: the makespan, or the vessels' mean time."""
        if self.instance.objective == "makespan":
            return self.makespan_s
        return float(vessel_times_s(self.instance, self.rows).mean())

    def metrics(self) -> dict[str, float]:
        """Work out the figures that an environment gives in its last `info`.

        Returns:
            The metrics of docs/model.md, by name.
        """
        return metric_rows(self.instance.model, schedule_totals(self))[0]

    def to_csv(self, path: StrPath) -> None:
        """Write the schedule as a CSV file in UTF-8, with names in place of numbers.

        Args:
            path: The file to write. One that is there already is replaced. A name that ends in ".tsv" gives
                tab-separated text, and one in ".xlsx" an Excel workbook. That of another format is refused.
        """
        write_schedule(path, self)


def write_schedule(path: StrPath, schedule: Schedule, clock: Callable[[float], Cell] | None = None) -> None:
    """With a `clock`, a workbook also has each time as the clock shows it, in columns without the `_s`."""
    instance = schedule.instance
    jobs, cranes, extras = instance.job_names, instance.crane_names, _extra_columns(instance)
    clock = clock if is_workbook(path) else None
    header = [*NUMBERS, *TIMES, *extras, *(name.removesuffix("_s") for name in TIMES if clock)]

    def cells(job: int, direction: int, truck: int, quay: int, yard: int, *times_s: float) -> list[Cell]:
        names = jobs[job], DIRECTIONS[direction], f"YT{truck + 1}", cranes[quay], cranes[yard]
        clock_times = map(clock, times_s) if clock else ()
        return [*names, *times_s, *(column[job] for column in extras.values()), *clock_times]

    write_table(path, "schedule", header, (cells(*row) for row in schedule.rows.tolist()))


def _extra_columns(instance: Instance) -> dict[str, list[str] | list[int]]:
    """By job, the CSV's columns that only some scenarios have."""
    columns: dict[str, list[str] | list[int]] = {}
    if names := instance.vessel_names:
        columns["vessel"] = [names[vessel] for vessel in instance.vessel.tolist()]
    if instance.scenario.blocks.bays > 1:
        columns["bay"] = instance.bay.tolist()
    if instance.model.setup["twins"]:
        columns["boxes"] = instance.boxes.tolist()
    return columns


def source_and_sink(rows: Array) -> tuple[Array, Array]:
    inbound, quay, yard = rows["direction"] == INBOUND, rows["quay_crane"], rows["yard_crane"]
    return np.where(inbound, quay, yard), np.where(inbound, yard, quay)


def quay_starts_s(rows: Array) -> Array:
    return np.where(rows["direction"] == INBOUND, rows["source_start_s"], rows["sink_start_s"])


def quay_ends_s(rows: Array) -> Array:
    return np.where(rows["direction"] == INBOUND, rows["source_end_s"], rows["sink_end_s"])


def vessel_times_s(instance: Instance, rows: Array) -> Array:
    """From each vessel's arrival to the end of its last quay move."""
    ends_s = instance.arrival_s.copy()
    np.maximum.at(ends_s, instance.vessel[rows["job"]], quay_ends_s(rows))
    return ends_s - instance.arrival_s


def leaving_times(instance: Instance, rows: Array) -> tuple[Array, Array]:
    """When each job's truck leaves the source, and when it is free at the sink."""
    loaded_s = np.maximum(rows["source_end_s"], rows["source_arrival_s"])
    return loaded_s, rows["sink_start_s" if instance.instant else "sink_end_s"]


def schedule_from_log(instance: Instance, log: Array) -> Schedule:
    return Schedule(instance, rows_from_log(instance.direction, log))


def rows_from_log(directions: Array, log: Array) -> Array:
    """The rows of the jobs dispatched so far. Times that have not come yet are infinite."""
    jobs = np.flatnonzero(np.isfinite(log["dispatched_s"]))
    jobs = jobs[np.argsort(log["order"][jobs])]
    moves, rows = log[jobs], np.zeros(len(jobs), ROW)
    rows["job"], rows["direction"], rows["truck"] = jobs, directions[jobs], moves["truck"]
    rows["quay_crane"], rows["yard_crane"] = moves["crane"].min(axis=1), moves["crane"].max(axis=1)
    rows["dispatched_s"] = moves["dispatched_s"]
    for end, name in ((SOURCE, "source"), (SINK, "sink")):
        for moment in ("arrival_s", "start_s", "end_s"):
            rows[f"{name}_{moment}"] = moves[moment][:, end]
    return rows


def _in_quay_order(instance: Instance, rows: Array) -> Array:
    """Sorts one quay crane's rows. Moves of no length at one instant are tied as in core/vessels.py."""
    tie = rows["job"] if instance.strict_order else instance.arrival_s[instance.vessel[rows["job"]]]
    return np.lexsort((tie, quay_starts_s(rows), quay_ends_s(rows)))


def schedule_totals(schedule: Schedule) -> Array:
    """What the simulator adds up as it runs, from the finished rows."""
    instance, rows, totals = schedule.instance, schedule.rows, np.zeros(1, TOTALS)
    loaded_s, free_s = leaving_times(instance, rows)
    totals["makespan_s"], totals["objective_s"] = schedule.makespan_s, schedule.objective_s
    totals["vessel_time_s"], totals["boxes"] = vessel_times_s(instance, rows).mean(), instance.boxes.sum()
    for quay in range(instance.quay_cranes):
        own = rows[rows["quay_crane"] == quay]
        own = own[_in_quay_order(instance, own)]
        ends_s = quay_ends_s(own)
        since_s = np.maximum(np.r_[0, ends_s][:-1], instance.arrival_s[instance.vessel[own["job"]]])
        totals["quay_open_s"] += (ends_s - since_s).sum()
    for end, cranes in enumerate(source_and_sink(rows)):
        sides = (cranes >= instance.quay_cranes).astype(int)
        totals["work_s"] += np.bincount(sides, instance.handling_s(rows["job"], end, cranes), 2)
    work = block_work(instance, rows, schedule.makespan_s)
    totals["work_s"][:, YARD] += work.gantry_s.sum()
    totals["road_trucks"] = len(work.road)
    served_s = np.minimum(work.road["start_s"], schedule.makespan_s)
    totals["road_wait_s"] = (served_s - work.road["arrival_s"]).sum()
    totals["travel_s"][:, SOURCE] = (rows["source_arrival_s"] - rows["dispatched_s"]).sum()
    totals["travel_s"][:, SINK] = (rows["sink_arrival_s"] - loaded_s).sum()
    if not instance.instant:
        totals["held_s"] = (loaded_s - rows["source_start_s"] + free_s - rows["sink_start_s"]).sum()
    at_cranes_s = (loaded_s - rows["source_arrival_s"] + free_s - rows["sink_arrival_s"]).sum()
    totals["wait_s"] = at_cranes_s - totals["held_s"]
    by_truck = rows[np.argsort(rows["truck"], kind="stable")]
    follows = np.diff(by_truck["truck"]) == 0
    totals["follow_ons"] = follows.sum()
    totals["dual_cycles"] = (follows & (np.diff(by_truck["direction"]) != 0)).sum()
    return totals
