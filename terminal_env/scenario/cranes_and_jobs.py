"""The cranes and jobs of a user's own terminal, and the checks on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from terminal_env.errors import Problems, unknown
from terminal_env.scenario.limits import MAX_DISTANCE_M, MAX_QUAY_CRANES, MAX_TIME_S, MAX_YARD_CRANES

DIRECTIONS = ("inbound", "outbound")
KINDS = ("quay", "import", "export", "yard")
YARD_KINDS = {"inbound": ("import", "yard"), "outbound": ("export", "yard")}

Where = Callable[[int], str]  # names an item's place in the input, such as "jobs.csv, row 7"


@dataclass(frozen=True, slots=True)
class Crane:
    """One of your own cranes, for `Scenario(cranes=...)`, which checks it.

    Attributes:
        name: A name that no other crane has.
        kind: "quay", or the kind of yard crane. One of kind "import" takes inbound boxes, one of kind
            "export" holds outbound boxes, and one of kind "yard" does both.
        x_m: The first coordinate. The position may be left out if the scenario has a `travel` matrix.
        y_m: The second coordinate.

    Examples:
        >>> site = Scenario(cranes=[Crane("Q1", "quay", 0, 0), Crane("A", "yard", 0, 200)], trucks=2)
        >>> [crane.name for crane in site.cranes]
        ['Q1', 'A']
    """

    name: str
    kind: Literal["quay", "import", "export", "yard"]
    x_m: float | None = None
    y_m: float | None = None


@dataclass(frozen=True, slots=True)
class Job:
    """One move on a quay crane's work list, for `Scenario(jobs=...)`, which checks it.

    Attributes:
        name: A name that no other job has, such as the container's number.
        direction: "inbound" is from the vessel to the yard, and "outbound" is the other way.
        quay_crane: The quay crane whose list it is on.
        yard_crane: For an outbound job, the one that holds the box. An inbound job names one, several to
            choose from, or none for any that takes imports.
        quay_s: The time of the quay move. None draws it from the scenario's `handling`.
        yard_s: The time of one lift in the yard. None draws it likewise.
        vessel: Its vessel's name, which is needed if the scenario has several.
        bay: Its bay in the block, from 1. None draws one.
        boxes: 1, or 2 for a twin lift.

    Examples:
        >>> jobs = [Job("a", "inbound", "QC1", ("YC1", "YC2")), Job("b", "outbound", "QC1", "YC7")]
        >>> [job.yard_cranes for job in Scenario(jobs=jobs).jobs]
        [('YC1', 'YC2'), ('YC7',)]
    """

    name: str
    direction: Literal["inbound", "outbound"]
    quay_crane: str
    yard_crane: str | tuple[str, ...] = ()
    quay_s: float | None = None
    yard_s: float | None = None
    vessel: str | None = None
    bay: int | None = None
    boxes: int = 1

    @property
    def yard_cranes(self) -> tuple[str, ...]:
        """`yard_crane` as a tuple, which is empty if it names none."""
        return (self.yard_crane,) if isinstance(self.yard_crane, str) else self.yard_crane


def crane_selectors(crane: Crane) -> tuple[str, ...]:
    """The keys that may stand for a crane, the most specific first."""
    return (crane.name, "quay") if crane.kind == "quay" else (crane.name, crane.kind, "yard")


def time_fault(seconds: float | None) -> str | None:
    """Say why a value cannot be a duration, if it cannot."""
    if seconds is None or 0 <= seconds <= MAX_TIME_S:
        return None
    return f"is {seconds:g}; a time must be from 0 to {MAX_TIME_S:,.0f} seconds"


def check_cranes(cranes: Sequence[Crane], source: str, where: Where, problems: Problems) -> None:
    first: dict[str, int] = {}
    for index, crane in enumerate(cranes):
        if not crane.name.strip():
            problems.add(f"{where(index)}: the crane has no name; give it one")
        elif first.setdefault(crane.name, index) != index:
            earlier = where(first[crane.name])
            problems.add(f"{where(index)}: duplicate crane {crane.name!r}, also at {earlier}; rename one")
        if (crane.x_m is None) != (crane.y_m is None):
            problems.add(f"{where(index)}: crane {crane.name!r} has one of x_m and y_m; give both or neither")
        for value in (crane.x_m, crane.y_m):
            if value is not None and not abs(value) <= MAX_DISTANCE_M:
                problems.add(f"{where(index)}: the position {value:g} is out of range; give it in metres")
    quays = sum(crane.kind == "quay" for crane in cranes)
    for side, count, most in (
        ("quay", quays, MAX_QUAY_CRANES),
        ("yard", len(cranes) - quays, MAX_YARD_CRANES),
    ):
        if not 1 <= count <= most:
            problems.add(f"{source}: {count:,} {side} cranes; a terminal needs from 1 to {most}")


def check_jobs(jobs: Sequence[Job], cranes: Sequence[Crane], where: Where, problems: Problems) -> None:
    kinds = {crane.name: crane.kind for crane in cranes}
    takes_imports = any(kind in YARD_KINDS["inbound"] for kind in kinds.values())
    first: dict[str, int] = {}

    def check_crane(index: int, name: str, role: str, allowed: tuple[str, ...]) -> None:
        if name not in kinds:
            fitting = [] if problems.full else [other for other, kind in kinds.items() if kind in allowed]
            problems.add(f"{where(index)}: {unknown(role, name, fitting)}")
        elif kinds[name] not in allowed:
            problems.add(
                f"{where(index)}: {name!r} is of kind {kinds[name]} and cannot be the {role} of "
                f"{jobs[index].direction} job {jobs[index].name!r}; name one of kind {' or '.join(allowed)}"
            )

    for index, job in enumerate(jobs):
        if not job.name.strip():
            problems.add(f"{where(index)}: the job has no name; give it one")
        elif first.setdefault(job.name, index) != index:
            earlier = where(first[job.name])
            problems.add(
                f"{where(index)}: duplicate job {job.name!r}, also at {earlier}; rename or remove one"
            )
        check_crane(index, job.quay_crane, "quay crane", ("quay",))
        for name in job.yard_cranes:
            check_crane(index, name, "yard crane", YARD_KINDS[job.direction])
        if job.direction == "outbound" and len(set(job.yard_cranes)) != 1:
            problems.add(
                f"{where(index)}: outbound job {job.name!r} has yard crane {'|'.join(job.yard_cranes)!r}; "
                "name exactly one, the one that holds the box"
            )
        if job.direction == "inbound" and not job.yard_cranes and not takes_imports:
            problems.add(f"{where(index)}: no crane takes inbound job {job.name!r}; add one of kind import")
        if job.boxes not in (1, 2):
            problems.add(f"{where(index)}: boxes is {job.boxes}; write 1, or 2 for a twin lift")
        for column, seconds in (("quay_s", job.quay_s), ("yard_s", job.yard_s)):
            if fault := time_fault(seconds):
                problems.add(f"{where(index)}: {column} {fault}")
