"""The files that list cranes and jobs."""

import re
from collections.abc import Sequence
from typing import Any

from terminal_env.errors import Problems
from terminal_env.files.records import Columns, Records
from terminal_env.scenario import limits
from terminal_env.scenario.cranes_and_jobs import KINDS, Crane, Job, check_cranes, check_jobs

CRANE_COLUMNS = ("name", "kind"), ("x_m", "y_m")
JOB_COLUMNS = ("job", "direction", "quay_crane", "yard_crane"), ("sequence", "quay_s", "yard_s")

_SPELLINGS = {
    **dict.fromkeys(("inbound", "import", "discharge", "dsch", "di"), "inbound"),
    **dict.fromkeys(("outbound", "export", "load", "lo"), "outbound"),
}
_DECIMAL = re.compile(r"[+-]?\d+([.,]\d+)?")


def read_cranes(name: str, columns: Columns, problems: Problems, notes: list[str]) -> tuple[Crane, ...]:
    most = limits.MAX_QUAY_CRANES + limits.MAX_YARD_CRANES
    records = Records(name, *CRANE_COLUMNS, columns, most, problems)
    cranes, rows = [], []
    for row, cells in records:
        kind: Any = records.keyword(row, "kind", cells["kind"], dict(zip(KINDS, KINDS, strict=True)))
        x_m, y_m = (records.number(row, field, cells[field]) for field in ("x_m", "y_m"))
        if (x_m is None and cells["x_m"]) or (y_m is None and cells["y_m"]):
            x_m = y_m = 0.0  # already reported
        cranes.append(Crane(str(cells["name"]), kind or "yard", x_m, y_m))
        rows.append(row)
    check_cranes(cranes, name, lambda index: records.table.where(rows[index]), problems)
    notes.append(records.describe())
    return tuple(cranes)


def read_jobs(
    name: str, columns: Columns, cranes: Sequence[Crane], problems: Problems, notes: list[str]
) -> tuple[Job, ...]:
    """The jobs, with each quay crane's in the order of work."""
    names = {crane.name: crane.name for crane in cranes}  # one string for all the jobs of a crane
    records = Records(name, *JOB_COLUMNS, columns, limits.MAX_JOBS, problems, names)
    jobs, rows, labels = [], [], []
    choices: dict[str, tuple[str, ...]] = {name: (name,) for name in names}
    for row, cells in records:
        direction: Any = records.keyword(row, "direction", cells["direction"], _SPELLINGS)
        times_s = (
            records.number(row, "quay_s", cells["quay_s"]),
            records.number(row, "yard_s", cells["yard_s"]),
        )
        quay, yards = cells["quay_crane"], cells["yard_crane"]
        if yards not in choices:
            choices[yards] = tuple(dict.fromkeys(filter(None, map(str.strip, yards.split("|")))))
        if direction is not None:
            jobs.append(Job(str(cells["job"]), direction, names.get(quay, quay), choices[yards], *times_s))
            rows.append(row)
            labels.append(cells["sequence"])

    def where(index: int) -> str:
        return records.table.where(rows[index])

    if cranes:
        check_jobs(jobs, cranes, where, problems)
    notes.append(records.describe())
    if not any(labels):
        return tuple(jobs)
    keys = _sequence_keys(labels)
    first: dict[tuple[str, Any], int] = {}
    for index, (job, label, key) in enumerate(zip(jobs, labels, keys, strict=True)):
        if not label:
            problems.add(
                f"{where(index)}: job {job.name!r} has no sequence, but others have; give all or none"
            )
        elif (earlier := first.setdefault((job.quay_crane, key), index)) != index:
            problems.add(
                f"{where(index)}: sequence {label!r} of {job.quay_crane!r} is also in row {rows[earlier]}, "
                "so their order is ambiguous; renumber one"
            )
    return tuple(jobs[index] for index in sorted(range(len(jobs)), key=keys.__getitem__))


def _sequence_keys(labels: list[str]) -> list[Any]:
    """2 before 10, and QC1_9 before QC1_0010."""
    from natsort import natsort_keygen, ns

    if all(_DECIMAL.fullmatch(label) for label in labels):
        return [int(label) if label.isdigit() else float(label.replace(",", ".")) for label in labels]
    return list(map(natsort_keygen(alg=ns.IGNORECASE), labels))
