"""`TerminalState` and its parts. docs/state.md defines the fields.

They are msgspec structs, since pydantic takes seven times as long to read the thousands of jobs of a port.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, TypeVar
from weakref import WeakValueDictionary

from msgspec import UNSET, Meta, Struct
from msgspec.structs import replace

from terminal_env.errors import InputError, unknown
from terminal_env.scenario import limits
from terminal_env.states import encoding
from terminal_env.states.findings import Findings

FORMAT = 1
MAX_CLOCK_S = 1e11  # room for Unix time
_MAX_CRANES = limits.MAX_QUAY_CRANES + limits.MAX_YARD_CRANES

Name = Annotated[str, Meta(min_length=1)]
Moment = Annotated[float, Meta(ge=-MAX_CLOCK_S, le=MAX_CLOCK_S)]
Duration = Annotated[float, Meta(ge=0, le=limits.MAX_TIME_S)]
Count = Annotated[int, Meta(ge=0, le=limits.MAX_JOBS)]
Bay = Annotated[int, Meta(ge=1, le=limits.MAX_BAYS)]
Boxes = Annotated[int, Meta(ge=1, le=2)]
Direction = Literal["inbound", "outbound"]
Phase = Literal["idle", "to_source", "at_source", "loading", "to_sink", "at_sink", "unloading", "parked"]


class _Part(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """A record in one of a state's tables."""


class TruckState(_Part, frozen=True):
    """A truck. An idle one needs its crane, and one with a job needs its phase."""

    name: Name
    crane: Name | None = None  # that it is at or driving to
    job: Name | None = None
    phase: Phase = "idle"
    arrival_s: Moment | None = None  # at that crane: expected while it drives, then the real one
    dispatched_s: Moment | None = None  # when it got its job
    quay_cranes: tuple[Name, ...] | None = None  # that it may serve; None for all


class JobState(_Part, frozen=True):
    """A job that is not finished. An inbound one may name several yard cranes, or none for any."""

    name: Name
    direction: Direction
    quay_crane: Name
    yard_crane: Name | tuple[Name, ...] | None = None
    vessel: Name | None = None
    bay: Bay | None = None
    boxes: Boxes = 1

    @property
    def yard_cranes(self) -> tuple[str, ...]:
        """`yard_crane` as a tuple, which is empty if it names none."""
        if isinstance(self.yard_crane, str):
            return (self.yard_crane,)
        return tuple(self.yard_crane or ())


class CraneState(_Part, frozen=True):
    """What is known of a crane beyond the scenario and the trucks."""

    name: Name
    free_s: Moment | None = None  # when it is expected to be able to start another move, queue aside
    stopped: bool = False
    bay: Bay | None = None
    road_trucks: Count = 0  # that wait
    job: Name | None = None  # whose move is under way
    holding: bool = False  # the move has ended, and the box waits for its truck
    inbound_move_s: Duration | None = None
    outbound_move_s: Duration | None = None


class VesselState(_Part, frozen=True):
    """A vessel, with its real or expected arrival."""

    name: Name
    arrival_s: Moment


class QuotaState(_Part, frozen=True):
    """Where there are no lists: the boxes that a crane has left and that no truck was sent for."""

    crane: Name
    inbound: Count = 0
    outbound: Count = 0
    next_job: Name | None = None  # the next box that a truck would fetch here
    next_bay: Bay | None = None
    next_boxes: Boxes = 1


class Option(_Part, frozen=True):
    """A route that the deciding truck may take, the job that it would get, and what to expect."""

    job: str | None
    direction: Direction
    quay_crane: str
    yard_crane: str
    action: int
    empty_s: float  # the drive to the job's source
    loaded_s: float  # the drive from there to its sink
    yard_wait_s: float  # the truck's, for the yard crane
    quay_wait_s: float  # the truck's, for the quay crane
    needed_in_s: float  # until the quay crane could begin the job
    late_s: float  # by which the truck misses that moment
    gantry_s: float  # that it adds to the driving of the block's gantry
    skips: int  # jobs ahead of it on its list that have no truck
    quay_jobs: int  # the quay crane's jobs that have no truck
    quay_trucks: int  # the dispatched jobs whose move at the quay crane has not ended
    yard_trucks: int  # the same at the yard crane


class TerminalState(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True, weakref=True):
    """What a terminal knows at one moment, in names and seconds. All moments are on the clock of now_s."""

    format: Annotated[int, Meta(ge=1, le=FORMAT)] = FORMAT
    now_s: Moment
    deciding_truck: Name | None = None  # None: the first idle one
    trucks: Annotated[tuple[TruckState, ...], Meta(max_length=limits.MAX_TRUCKS)]
    jobs: Annotated[tuple[JobState, ...], Meta(max_length=limits.MAX_JOBS)]
    cranes: Annotated[tuple[CraneState, ...], Meta(max_length=_MAX_CRANES)] = ()
    vessels: Annotated[tuple[VesselState, ...], Meta(max_length=limits.MAX_VESSELS)] = ()
    quotas: Annotated[tuple[QuotaState, ...], Meta(max_length=_MAX_CRANES)] = ()
    travel_s: dict[str, dict[str, Duration]] | None = None
    options: tuple[Option, ...] = ()  # follows from the rest: a dispatcher works it out anew
    id: str | int | None = None  # the sender's own, which the answer repeats

    def to_json(self) -> str:
        """One line of JSON."""
        without_null_id: Any = UNSET if self.id is None else self.id
        return encoding.to_json(replace(self, id=without_null_id))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Checks each field's type and range. A dispatcher checks the fields against each other."""
        findings = Findings()
        state = encoding.from_json(text, cls, FORMAT, findings)
        findings.raise_errors()
        if state.travel_s is None:  # all other fields are immutable
            _PARSED[id(state)] = state
        return state

    @classmethod
    def json_schema(cls) -> dict[str, Any]:
        """The JSON Schema, which the package also holds as terminal_env/states/schema.json."""
        return encoding.schema(cls)

    def truck(self, name: str) -> TruckState:
        return _named("truck", name, self.trucks)

    def crane(self, name: str) -> CraneState:
        return _named("crane", name, self.cranes)

    def job(self, name: str) -> JobState:
        return _named("job", name, self.jobs)

    def vessel(self, name: str) -> VesselState:
        return _named("vessel", name, self.vessels)


# A state that came from JSON is checked already, and checking it again would be a third of a decision.
_PARSED: WeakValueDictionary[int, TerminalState] = WeakValueDictionary()
_Named = TypeVar("_Named", TruckState, CraneState, JobState, VesselState)


def _named(kind: str, name: str, parts: Sequence[_Named]) -> _Named:
    for part in parts:
        if part.name == name:
            return part
    raise InputError(unknown(kind, name, (part.name for part in parts[:1000])))


def parse_state(state: Any, findings: Findings) -> TerminalState:
    """From JSON, a mapping or a `TerminalState`, whose constructor checks nothing.

    Faults of single fields and records go to `findings`, and the result is without them.
    """
    if isinstance(state, str | bytes):
        return encoding.from_json(state, TerminalState, FORMAT, findings)
    if isinstance(state, TerminalState) and _PARSED.get(id(state)) is state:
        return state
    return encoding.from_object(state, TerminalState, FORMAT, findings)


def well_formed(state: Any) -> TerminalState:
    """As `parse_state`, but any fault raises `InputError`."""
    findings = Findings()
    parsed = parse_state(state, findings)
    findings.raise_errors()
    return parsed
