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
    """A truck. An idle one needs its crane, and one with a job needs its phase.

    Attributes:
        name: The truck's name.
        crane: The crane that it is at or driving to.
        job: The name of its job, if it has one.
        phase: "idle", "parked" if it is out of service, or with a job in turn "to_source", "at_source",
            "loading", "to_sink", "at_sink" and "unloading".
        arrival_s: Its arrival at that crane: the expected one while it drives, and then the real one. An
            idle truck may drive too.
        dispatched_s: When it got its job.
        quay_cranes: The quay cranes that it may serve. None means all.

    Examples:
        >>> state = TerminalState.from_json('{"now_s": 0, "trucks": [{"name": "t1"}], "jobs": []}')
        >>> state.truck("t1").phase
        'idle'
    """

    name: Name
    crane: Name | None = None
    job: Name | None = None
    phase: Phase = "idle"
    arrival_s: Moment | None = None
    dispatched_s: Moment | None = None
    quay_cranes: tuple[Name, ...] | None = None


class JobState(_Part, frozen=True):
    """A job that is not finished. An inbound one may name several yard cranes, or none for any.

    Attributes:
        name: The job's name.
        direction: "inbound" is from the vessel to the yard, and "outbound" is the other way.
        quay_crane: The quay crane whose list it is on.
        yard_crane: The yard crane that holds the box, or those that may take it.
        vessel: Its vessel's name.
        bay: Its bay in the block, from 1.
        boxes: 1, or 2 for a twin lift.

    Examples:
        >>> env = YardTruckDispatchEnv(jobs=[Job("a", "outbound", "QC1", "YC7")])
        >>> _ = env.reset(seed=0)
        >>> env.state().job("a").yard_cranes
        ('YC7',)
    """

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
    """What is known of a crane beyond the scenario and the trucks.

    Attributes:
        name: The crane's name in the scenario.
        free_s: When it is expected to be able to start another move, queue aside.
        stopped: Whether it is stopped now.
        bay: Where a block's gantry is, or is driving to.
        road_trucks: How many road trucks wait at a block.
        job: The job whose move is under way.
        holding: Whether that move has ended, and the box waits for its truck.
        inbound_move_s: Today's mean time of one inbound lift. None means the scenario's.
        outbound_move_s: The same for an outbound lift.

    Examples:
        >>> env = YardTruckDispatchEnv("paper-1")
        >>> _ = env.reset(seed=0)
        >>> env.state().crane("QC1").stopped
        False
    """

    name: Name
    free_s: Moment | None = None
    stopped: bool = False
    bay: Bay | None = None
    road_trucks: Count = 0
    job: Name | None = None
    holding: bool = False
    inbound_move_s: Duration | None = None
    outbound_move_s: Duration | None = None


class VesselState(_Part, frozen=True):
    """A vessel, with its real or expected arrival.

    Attributes:
        name: The name by which jobs refer to it.
        arrival_s: When it arrived, or is expected to.

    Examples:
        >>> env = YardTruckDispatchEnv("berth")
        >>> _ = env.reset(seed=0)
        >>> env.state().vessel("V1").arrival_s
        0.0
    """

    name: Name
    arrival_s: Moment


class QuotaState(_Part, frozen=True):
    """Where there are no lists: the boxes that a crane has left and that no truck was sent for.

    Attributes:
        crane: The crane's name.
        inbound: How many inbound boxes it has left.
        outbound: How many outbound boxes it has left.
        next_job: The name of the next box that a truck would fetch here.
        next_bay: That box's bay.
        next_boxes: 1, or 2 if that job is a twin lift.

    Examples:
        >>> env = YardTruckDispatchEnv(quay_cranes=4, inbound=100)
        >>> _ = env.reset(seed=0)
        >>> quota = env.state().quotas[0]
        >>> quota.crane, quota.inbound
        ('QC1', 25)
    """

    crane: Name
    inbound: Count = 0
    outbound: Count = 0
    next_job: Name | None = None
    next_bay: Bay | None = None
    next_boxes: Boxes = 1


class Option(_Part, frozen=True):
    """A route that the deciding truck may take, the job that it would get, and what to expect.

    The times are forecasts on mean times, from the trucks that are already under way.

    Attributes:
        job: The job's name. On quotas it is the source's `next_job`, or None without one.
        direction: "inbound" or "outbound".
        quay_crane: The quay crane's name.
        yard_crane: The yard crane's name.
        action: The route's action in `YardTruckDispatch-v0`.
        empty_s: The drive to the job's source.
        loaded_s: The drive from there to its sink.
        yard_wait_s: The truck's wait for the yard crane.
        quay_wait_s: The truck's wait for the quay crane.
        needed_in_s: The time until the quay crane could begin the job.
        late_s: The time by which the truck misses that moment.
        gantry_s: The time that the job adds to the driving of the block's gantry.
        skips: How many jobs ahead of it on its list have no truck.
        quay_jobs: How many of the quay crane's jobs have no truck.
        quay_trucks: How many dispatched jobs have not yet ended their move at the quay crane.
        yard_trucks: The same at the yard crane.

    Examples:
        >>> env = YardTruckDispatchEnv("paper-1")
        >>> _ = env.reset(seed=0)
        >>> nearest = min(env.state().options, key=lambda option: option.empty_s)
        >>> observation, reward, terminated, _, info = env.step(nearest.action)
    """

    job: str | None
    direction: Direction
    quay_crane: str
    yard_crane: str
    action: int
    empty_s: float
    loaded_s: float
    yard_wait_s: float
    quay_wait_s: float
    needed_in_s: float
    late_s: float
    gantry_s: float
    skips: int
    quay_jobs: int
    quay_trucks: int
    yard_trucks: int


class TerminalState(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True, weakref=True):
    """What a terminal knows at one moment, in names and seconds. All moments are on the clock of now_s.

    An environment's `state()` gives one, and `Dispatcher` takes one. It cannot be changed. To build a state,
    write a dict or JSON, as docs/state.md shows.

    Attributes:
        format: The version of this form.
        now_s: The clock, from any origin.
        deciding_truck: The idle truck that wants an order. None means the first idle one.
        trucks: The fleet as it is now.
        jobs: Each job that is not finished. A quay crane's jobs stand in the order of its list.
        cranes: The cranes of which there is something to say. An environment lists all.
        vessels: The vessels, with their arrivals.
        quotas: Each crane's work left, where there are no lists.
        travel_s: Mean drives that differ from the scenario's, by the crane of departure and then of arrival.
        options: The deciding truck's legal routes. They follow from the rest, so a dispatcher works them out
            anew.
        id: The sender's own label, which the dispatcher's answer repeats.

    Examples:
        >>> env = YardTruckDispatchEnv("berth")
        >>> _ = env.reset(seed=0)
        >>> state = env.state()
        >>> state.truck(state.deciding_truck).phase, state.crane("QC1").stopped
        ('idle', False)
        >>> state.job("J1").vessel == state.vessel("V1").name
        True
        >>> TerminalState.from_json(state.to_json()) == state
        True
    """

    format: Annotated[int, Meta(ge=1, le=FORMAT)] = FORMAT
    now_s: Moment
    deciding_truck: Name | None = None
    trucks: Annotated[tuple[TruckState, ...], Meta(max_length=limits.MAX_TRUCKS)]
    jobs: Annotated[tuple[JobState, ...], Meta(max_length=limits.MAX_JOBS)]
    cranes: Annotated[tuple[CraneState, ...], Meta(max_length=_MAX_CRANES)] = ()
    vessels: Annotated[tuple[VesselState, ...], Meta(max_length=limits.MAX_VESSELS)] = ()
    quotas: Annotated[tuple[QuotaState, ...], Meta(max_length=_MAX_CRANES)] = ()
    travel_s: dict[str, dict[str, Duration]] | None = None
    options: tuple[Option, ...] = ()
    id: str | int | None = None

    def to_json(self) -> str:
        """Write the state as `terminal-env dispatch` reads it.

        Returns:
            One line of JSON.
        """
        without_null_id: Any = UNSET if self.id is None else self.id
        return encoding.to_json(replace(self, id=without_null_id))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read a state, and check each field's type and range. A dispatcher checks them against each other.

        Args:
            text: The JSON of one state.

        Returns:
            The state.

        Raises:
            InputError: A field is faulty. The message has a line for each fault.
        """
        findings = Findings()
        state = encoding.from_json(text, cls, FORMAT, findings)
        findings.raise_errors()
        if state.travel_s is None:  # all other fields are immutable
            _PARSED[id(state)] = state
        return state

    @classmethod
    def json_schema(cls) -> dict[str, Any]:
        """Give the JSON Schema of what `from_json` takes.

        Returns:
            The schema as a dict. The package also holds it as `terminal_env/states/schema.json`.

        Examples:
            >>> TerminalState.json_schema()["$defs"]["TerminalState"]["required"]
            ['now_s', 'trucks', 'jobs']
        """
        return encoding.schema(cls)

    def truck(self, name: str) -> TruckState:
        """Look up one of the state's trucks.

        Args:
            name: The truck's name. One that the state does not list raises `InputError`.

        Returns:
            Its `TruckState`.
        """
        return _named("truck", name, self.trucks)

    def crane(self, name: str) -> CraneState:
        """Look up one of the state's cranes.

        Args:
            name: The crane's name. One that the state does not list raises `InputError`.

        Returns:
            Its `CraneState`.
        """
        return _named("crane", name, self.cranes)

    def job(self, name: str) -> JobState:
        """Look up one of the state's jobs.

        Args:
            name: The job's name. One that the state does not list raises `InputError`.

        Returns:
            Its `JobState`.
        """
        return _named("job", name, self.jobs)

    def vessel(self, name: str) -> VesselState:
        """Look up one of the state's vessels.

        Args:
            name: The vessel's name. One that the state does not list raises `InputError`.

        Returns:
            Its `VesselState`.
        """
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
