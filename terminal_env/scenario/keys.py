"""The scenario: a recipe that a seed turns into an instance."""

import math
import reprlib
import warnings
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Discriminator, Field, Tag, ValidationError, field_validator, model_validator

from terminal_env.errors import InputWarning, Problems, unknown
from terminal_env.scenario import limits
from terminal_env.scenario.cranes_and_jobs import KINDS, YARD_KINDS, Crane, Job, check_cranes, check_jobs
from terminal_env.scenario.differences import Change, differences
from terminal_env.scenario.idle_keys import idle_changes
from terminal_env.scenario.road_trucks import check_road_truck_count
from terminal_env.scenario.site import site_cranes
from terminal_env.scenario.timing import (
    Breakdowns,
    Count,
    Distribution,
    DrawnTravel,
    Number,
    Seconds,
    Settings,
    Stoppage,
    check_rising,
)
from terminal_env.scenario.vessels import Calls, Vessel, check_jobs_vessels, check_vessels
from terminal_env.scenario.yard import Blocks, check_jobs_bays

Window = Annotated[Count, Field(ge=1, le=limits.MAX_WINDOW)]
JobCount = Annotated[Count, Field(ge=1, le=limits.MAX_JOBS)]
Length = Annotated[Number, Field(ge=1, le=100_000)]
Travel = Annotated[
    Annotated[DrawnTravel, Tag("")] | Annotated[tuple[tuple[Seconds, ...], ...], Tag(" ")],
    Discriminator(lambda value: "" if isinstance(value, dict | DrawnTravel) else " "),
]

# A key on the left makes those on the right meaningless.
REPLACES = {
    "cranes": ("quay_cranes", "yard_cranes", "site_m", "shared_blocks"),
    "jobs": ("inbound", "outbound", "uneven", "work_lists", "block_choices", "runs", "twin_share", "calls"),
}


class Runs(Settings):
    """Generated lists made of runs in one direction, each on a few blocks and near one bay."""

    jobs: tuple[JobCount, JobCount] = (10, 30)
    bay_spread: Annotated[Count, Field(ge=0, le=limits.MAX_BAYS)] = 2

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_rising(self, "jobs")
        return self


class Scenario(Settings):
    """A terminal and its work: a recipe that a seed turns into an instance.

    It takes its attributes as keyword arguments, checks them, and cannot be changed afterwards. A key that
    has no effect raises `InputError` or gives an `InputWarning`, with the reason. To start from a preset or
    to read files, use `load_scenario`.
    docs/scenarios.md has the defaults, the limits and the keys of the nested tables.

    Attributes:
        name: The name that reports and pictures show.
        quay_cranes: How many quay cranes are generated. They are named QC1, QC2 and so on.
        yard_cranes: How many yard cranes are generated, one for each block. They are named from YC1.
        trucks: How many trucks there are. They are named from YT1.
        inbound: How many jobs from a vessel to the yard are generated.
        outbound: How many jobs from the yard to a vessel are generated.
        site_m: The length of the generated quay, and the depth of the land behind it.
        speed_mps: The trucks' speed on Manhattan paths.
        handover: With "held", a truck stays under a crane for the whole move. With "instant", cranes lift
            ahead, and a truck is free as soon as its last move begins.
        quay_order: Whether a quay crane keeps to its list ("strict") or serves trucks by "arrival".
        shared_blocks: Whether the generated yard cranes serve both directions.
        work_lists: Whether the generated jobs are dealt into a list for each quay crane, or left as quotas.
        block_choices: How many yard cranes each inbound job on such a list may use.
        uneven: Each crane's share of the work is drawn within 1 plus or minus this, for each episode.
        travel_noise: A drive's standard deviation, as a share of its mean.
        cranes: Your own cranes, in place of the generated site.
        jobs: Your own jobs, in place of generated ones. A quay crane's jobs stand in the order of its list.
        travel: A matrix of mean drives in seconds, in the order of the cranes, or ranges to draw one from.
        handling: The distribution of a move's seconds, by a crane's name or kind.
        breakdowns: `mean_up_s` and `repair_s`, by a crane's name or kind.
        stoppages: Planned stops, each with its `cranes`, `start_s` and `duration_s`.
        dispatch_window: How many of a list's next undispatched jobs a decision may choose from.
        max_ahead: How many of a list's unbegun jobs may be dispatched. None sets no limit.
        quay_window: How many of a list's next unbegun jobs a strict quay crane may serve.
        vessels: The vessels that `jobs` name, or a mapping from their names to their arrivals in seconds.
        lead_s: How long before its vessel's arrival a job may be dispatched.
        objective: "makespan" or "vessel_time". None means vessel time if there are several vessels.
        blocks: The inside of every block: its bays, gantry, rehandles and road trucks.
        runs: Makes the generated lists out of runs in one direction.
        twin_share: The share of the generated jobs that are twin lifts.
        calls: Generates vessels that call at berths in turn.

    Examples:
        >>> scenario = Scenario(quay_cranes=2, yard_cranes=4, trucks=6, handling={"quay": 110})
        >>> gym.make("terminal_env:YardTruckDispatch-v0", scenario=scenario).action_space
        Discrete(16)
    """

    model_config = ConfigDict(revalidate_instances="always")  # a Crane or a Job checks nothing itself

    name: str = "custom"
    quay_cranes: Annotated[Count, Field(ge=1, le=limits.MAX_QUAY_CRANES)] = 4
    yard_cranes: Annotated[Count, Field(ge=1, le=limits.MAX_YARD_CRANES)] = 12
    trucks: Annotated[Count, Field(ge=1, le=limits.MAX_TRUCKS)] = 10
    inbound: Annotated[Count, Field(ge=0, le=limits.MAX_JOBS)] = 100
    outbound: Annotated[Count, Field(ge=0, le=limits.MAX_JOBS)] = 100
    site_m: tuple[Length, Length] = (1000.0, 800.0)
    speed_mps: Annotated[Number, Field(ge=0.05, le=1000)] = 4.0
    handover: Literal["held", "instant"] = "held"
    quay_order: Literal["strict", "arrival"] = "strict"
    shared_blocks: bool = False
    work_lists: bool = False
    block_choices: Annotated[Count, Field(ge=1, le=limits.MAX_YARD_CRANES)] = 1
    uneven: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    travel_noise: Annotated[Number, Field(ge=0, le=2)] = 0.0
    cranes: tuple[Crane, ...] | None = Field(None, repr=False)
    jobs: Annotated[tuple[Job, ...], Field(min_length=1, max_length=limits.MAX_JOBS)] | None = Field(
        None, repr=False
    )
    travel: Travel | None = Field(None, repr=False)
    handling: dict[str, Distribution] = Field(default_factory=dict)
    breakdowns: dict[str, Breakdowns] = Field(default_factory=dict)
    stoppages: tuple[Stoppage, ...] = ()
    dispatch_window: Window = 1
    max_ahead: JobCount | None = None
    quay_window: Window = 1
    vessels: Annotated[tuple[Vessel, ...], Field(min_length=1, max_length=limits.MAX_VESSELS)] | None = Field(
        None, repr=False
    )
    lead_s: Seconds = 300.0
    objective: Literal["makespan", "vessel_time"] | None = None
    blocks: Blocks = Field(default_factory=Blocks)
    runs: Runs | None = None
    twin_share: Annotated[Number, Field(ge=0, le=1)] = 0.0
    calls: Calls | None = None

    def __init__(self, **keys: Any) -> None:
        self._fill(keys)
        for remark in idle_keys(self, {}, keys):
            warnings.warn(remark, InputWarning, stacklevel=2)

    def _fill(self, keys: dict[str, Any]) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            problems = Problems()
            for line in _worded(error):
                problems.add(line)
            raise problems.as_error() from None

    @model_validator(mode="before")
    @classmethod
    def _plain_arrays(cls, keys: dict[str, Any]) -> dict[str, Any]:
        return {
            key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in keys.items()
        }

    @field_validator("vessels", mode="before")
    @classmethod
    def _arrivals_by_name(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        if "name" in value:
            return [value]
        return [{"name": name, "arrival_s": arrival_s} for name, arrival_s in value.items()]

    @field_validator("max_ahead", mode="before")
    @classmethod
    def _no_limit(cls, value: Any) -> Any:
        return None if isinstance(value, str) and value.lower() == "none" else value  # TOML has no None

    @model_validator(mode="after")
    def _check(self) -> Self:
        problems = Problems()
        for key, replaced in REPLACES.items():
            for other in replaced:
                if getattr(self, key) is not None and getattr(self, other) != _default(other):
                    problems.add(f"{other} cannot be set beside {key}; remove one of them")
        if self.cranes is not None:
            check_cranes(self.cranes, "cranes", lambda index: f"cranes[{index}]", problems)
        problems.raise_if_any()
        self._check_work(problems)
        self._check_lists(problems)
        self._check_vessels(problems)
        self._check_travel(problems)
        self._check_selectors(problems)
        problems.raise_if_any()
        check_road_truck_count(self, listed_cranes(self), problems)
        problems.raise_if_any()
        return self

    def _check_work(self, problems: Problems) -> None:
        if self.jobs is not None:
            check_jobs(self.jobs, listed_cranes(self), "jobs[{}]".format, problems)
            check_jobs_bays(self.jobs, self.blocks.bays, "jobs[{}]".format, problems)
            return
        total = self.inbound + self.outbound
        if not 1 <= total <= limits.MAX_JOBS:
            problems.add(f"inbound + outbound is {total:,}; it must be from 1 to {limits.MAX_JOBS:,}")
        if self.block_choices != 1 and not self.work_lists:
            problems.add("block_choices applies to generated work lists; set work_lists = true")
        for direction, kinds in YARD_KINDS.items():
            if getattr(self, direction) and not any(crane.kind in kinds for crane in listed_cranes(self)):
                cure = f"add a crane of kind {kinds[0]}" if self.cranes else "set yard_cranes to 2 or more"
                problems.add(f"no yard crane serves {direction} jobs; {cure}, or {direction} = 0")

    def _check_lists(self, problems: Problems) -> None:
        for key in ("dispatch_window", "max_ahead", "quay_window", "runs", "calls"):
            if getattr(self, key) != _default(key) and not (self.jobs or self.work_lists):
                problems.add(f"{key} applies to work lists; set work_lists = true, or remove it")

    def _check_vessels(self, problems: Problems) -> None:
        check_vessels(self.vessels or (), "vessels[{}]".format, problems)
        if self.jobs:
            check_jobs_vessels(self.jobs, self.vessels or (), "jobs[{}]".format, problems)
        elif self.vessels:
            problems.add("vessels needs jobs that name them; give jobs, or generate vessels with calls")
        cranes = listed_cranes(self)
        quays = sum(crane.kind == "quay" for crane in cranes)
        if self.calls and self.calls.berths > quays:
            problems.add(f"calls.berths is {self.calls.berths}, but there are {quays} quay cranes; lower it")
        if self.calls and self.calls.count > 1:
            # Each quay crane deals its own quota to its vessels, and a vessel without work has no time.
            least, most = 1 - self.uneven, 1 + self.uneven
            needed = math.ceil(self.calls.per_berth * (least + (quays - 1) * most) / least)
            if max(self.inbound, self.outbound) < needed:
                problems.add(
                    f"calls makes {self.calls.count:,} vessels, and one could be left without a job; "
                    f"set inbound or outbound to {needed:,} or more"
                )

    def _check_travel(self, problems: Problems) -> None:
        cranes = listed_cranes(self)
        if self.travel is None:
            places = [(crane.x_m, crane.y_m) for crane in cranes if crane.x_m is not None]
            if len(places) < len(cranes):
                name = next(crane.name for crane in cranes if crane.x_m is None)
                problems.add(f"crane {name!r} has no position; give x_m and y_m, or a travel matrix")
            elif np.ptp(np.array(places), axis=0).sum() / self.speed_mps > limits.MAX_TIME_S:
                problems.add(
                    f"crossing the site takes over {limits.MAX_TIME_S:,.0f} s; give positions in metres"
                )
        elif isinstance(self.travel, tuple):
            if any(len(line) != len(cranes) for line in (self.travel, *self.travel)):
                problems.add(
                    f"travel must have {len(cranes)} rows of {len(cranes)} times, one for each crane"
                )
            elif any(row[index] for index, row in enumerate(self.travel)):
                problems.add("travel from a crane to itself must be 0")

    def _check_selectors(self, problems: Problems) -> None:
        names = [crane.name for crane in listed_cranes(self)]
        stopped = [name for stoppage in self.stoppages for name in stoppage.cranes]
        for key, used in (
            ("handling", self.handling),
            ("breakdowns", self.breakdowns),
            ("stoppages", stopped),
        ):
            for selector in used:
                if selector not in names and selector not in KINDS:
                    problems.add(f"{key}: {unknown('crane or kind', selector, [*KINDS, *names])}")
                elif selector in names and selector in KINDS:
                    problems.add(f"{key}: {selector!r} is both a crane and a kind; rename the crane")


def quiet_scenario(**keys: Any) -> Scenario:
    """`Scenario(**keys)` for keys that no user wrote as they are, and so without a look for idle ones."""
    scenario = Scenario.__new__(Scenario)
    scenario._fill(keys)
    return scenario


def idle_keys(scenario: Scenario, before: dict[str, Any], changes: dict[str, Any]) -> list[str]:
    """A sentence for each of the changes to the keys `before` that does not take its effect in `scenario`."""
    nested_defaults = {"blocks": Blocks(), "runs": Runs(), "calls": Calls()}
    found: list[Change] = []
    for key in Scenario.model_fields:
        if key in changes:
            usual = nested_defaults.get(key, _default(key))
            found += differences((key,), usual, before.get(key), changes[key], getattr(scenario, key))
    return list(idle_changes(scenario, listed_cranes(scenario), found)) if found else []


def listed_cranes(scenario: Scenario) -> tuple[Crane, ...]:
    """The cranes, given or generated, in the order of the travel matrix."""
    if scenario.cranes is not None:
        return scenario.cranes
    return site_cranes(scenario.quay_cranes, scenario.yard_cranes, scenario.site_m, scenario.shared_blocks)


def vessel_names(scenario: Scenario) -> tuple[str, ...]:
    """Generated vessels are numbered berth by berth. None are named where a scenario has none."""
    if scenario.calls:
        return tuple(f"V{number + 1}" for number in range(scenario.calls.count))
    return tuple(vessel.name for vessel in scenario.vessels or ())


def objective_of(scenario: Scenario) -> str:
    return scenario.objective or ("vessel_time" if len(vessel_names(scenario)) > 1 else "makespan")


def given_keys(scenario: Scenario) -> dict[str, Any]:
    """The keys that differ from their defaults."""
    return {
        key: getattr(scenario, key)
        for key in Scenario.model_fields
        if getattr(scenario, key) != _default(key)
    }


def keys_in_use(scenario: Scenario) -> list[str]:
    """The keys that differ from their defaults, with those of the blocks as in `blocks.bays`."""
    usual = Blocks()
    in_blocks = [f"blocks.{key}" for key, value in scenario.blocks if value != getattr(usual, key)]
    return [key for key in given_keys(scenario) if key != "blocks"] + in_blocks


def _default(key: str) -> Any:
    return Scenario.model_fields[key].get_default(call_default_factory=True)


def _worded(error: ValidationError) -> Iterator[str]:
    for item in error.errors(include_url=False):
        path = [str(part) for part in item["loc"] if str(part).strip()]
        key, value = ".".join(path), item["input"]
        if item["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
            tables = {"blocks": Blocks, "runs": Runs, "calls": Calls}
            models: list[Any] = [Distribution, DrawnTravel, Breakdowns, Stoppage]
            if len(path) == 1 or path[-2] in tables:
                models = [Scenario if len(path) == 1 else tables[path[-2]]]
            valid = [name for model in models for name in model.model_fields]
            line = unknown("key", path[-1], valid)
            key = ".".join(path[:-1])
        elif item["type"] == "literal_error":
            line = unknown("value", value, item["ctx"]["expected"].split("'")[1::2])
        elif item["type"] == "value_error":
            line = str(item["ctx"]["error"])
        elif item["type"] == "missing":
            line = "is missing; add it"
        elif item["type"] == "too_long" and key in ("jobs", "vessels"):
            line = limits.too_many(len(value), item["ctx"]["max_length"])
        elif item["type"] == "too_long":
            line = f"has {len(value):,} values; give {item['ctx']['max_length']}"
        elif item["type"] == "too_short" and not value:
            line = "is empty; fill it in, or remove it"
        elif item["type"] == "too_short":
            continue  # its items were refused, and have lines of their own
        else:
            rule = item["msg"].replace("Input should", "must").replace("a valid tuple", "a list")
            line = f"{rule} (got {reprlib.repr(value)})"
        yield f"{key}: {line}" if key else line
