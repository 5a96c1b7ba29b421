"""From a scenario to the arrays that compiled code reads."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from terminal_env.compiler.prefetch import aligned_zeros
from terminal_env.core import records
from terminal_env.core.events import most_pending_events
from terminal_env.core.records import INBOUND, OUTBOUND, QUAY, YARD, Array, Sim, Terminal
from terminal_env.core.steps import count_actions, count_routes, count_steps
from terminal_env.scenario.cranes_and_jobs import YARD_KINDS, Crane, crane_selectors
from terminal_env.scenario.facts import Facts, facts_of
from terminal_env.scenario.keys import Scenario, listed_cranes, objective_of, vessel_names
from terminal_env.scenario.timing import Distribution, DrawnTravel, merged

PAPER_HANDLING = {"quay": (105.0, 161.0), "import": (38.0, 70.0), "export": (9.0, 41.0)}
_SHOWN_JOBS, _SHOWN_BLOCKS = 8, 4


@dataclass(frozen=True, eq=False)
class Model:
    """A scenario made ready to run."""

    scenario: Scenario
    cranes: tuple[Crane, ...]  # quay cranes first
    job_names: tuple[str, ...]  # for given work lists
    terminal: Terminal
    travel_s: Array  # (cranes, cranes); zeros if it is drawn
    choices: Array  # with room for the blocks of drawn runs
    vessel_names: tuple[str, ...]
    arrivals_s: Array  # (vessels,); zeros if they are drawn

    @property
    def setup(self) -> Any:
        return self.terminal.setup[0]

    @property
    def job_count(self) -> int:
        return int(self.setup["jobs"].sum())

    @property
    def route_count(self) -> int:
        return count_routes(int(self.setup["quays"]), int(self.setup["yards"]))

    @property
    def action_count(self) -> int:
        return count_actions(self.route_count)

    @property
    def step_count(self) -> int:
        return count_steps(self.job_count)

    @property
    def objective(self) -> str:
        return objective_of(self.scenario)

    def zeroed_arrays(self, logged: bool) -> dict[str, tuple[int, Any]]:
        """The length and the type of each array of a `Sim` that begins as zeros."""
        setup, jobs = self.setup, self.job_count
        trucks, quays, yards = (int(setup[name]) for name in ("trucks", "quays", "yards"))
        return {
            "clock": (1, records.CLOCK),
            "totals": (1, records.TOTALS),
            "trucks": (trucks, records.TRUCK),
            "cranes": (len(self.cranes), records.CRANE),
            "events": (most_pending_events(trucks, quays, yards), records.EVENT),
            "legal": (self.action_count, np.int8),
            "jobs": (jobs, records.JOB),
            "places": (jobs if setup["chained_lists"] else 0, records.PLACE),
            "vessels": (len(self.arrivals_s), records.VESSEL),
            "log": (jobs if logged else 0, records.MOVE),
        }

    def new_batch(self, size: int, logged: bool = False) -> Sim:
        zeroed = self.zeroed_arrays(logged)
        sims = Sim(
            terminal=self.terminal,
            travel_s=np.tile(self.travel_s, (size if self.setup["drawn_travel"] else 1, 1, 1)),
            choices=np.tile(self.choices, (size if self.scenario.runs else 1, 1)),
            **{name: aligned_zeros((size, length), kind) for name, (length, kind) in zeroed.items()},
        )
        sims.vessels["arrival_s"] = self.arrivals_s
        return sims

    def new_sim(self, logged: bool = False) -> Sim:
        return Sim(self.terminal, *(array[0] for array in self.new_batch(1, logged)[1:]))


def build_model(scenario: Scenario) -> Model:
    listed = listed_cranes(scenario)
    order = sorted(range(len(listed)), key=lambda index: listed[index].kind != "quay")
    cranes = tuple(listed[index] for index in order)
    quays = sum(crane.kind == "quay" for crane in cranes)
    setups = np.zeros(1, records.SETUP)
    setup = setups[0]
    setup["quays"] = quays
    setup["yards"] = len(cranes) - quays
    setup["trucks"] = scenario.trucks
    setup["work"] = _kind_of_work(scenario)
    setup["instant"] = scenario.handover == "instant"
    setup["strict"] = scenario.quay_order == "strict" and setup["work"] != records.QUOTAS
    setup["stoppages"] = bool(scenario.breakdowns or scenario.stoppages)
    setup["travel_sigma"] = _sigma(scenario.travel_noise)
    setup["uneven"] = scenario.uneven

    imports = [number for number, crane in enumerate(cranes) if crane.kind in YARD_KINDS["inbound"]]
    exports = [number for number, crane in enumerate(cranes) if crane.kind in YARD_KINDS["outbound"]]
    choices = [*range(quays), *imports, *imports, *exports]
    setup["first_server"] = quays, quays + 2 * len(imports)
    setup["servers"] = len(imports), len(exports)
    setup["block_choices"] = min(scenario.block_choices, len(imports))
    job_names, jobs = _listed_jobs(scenario, cranes, setup, choices)
    setup["jobs"] = (
        np.bincount(jobs["direction"], minlength=2) if len(jobs) else (scenario.inbound, scenario.outbound)
    )
    setup["given_times"] = not np.isnan(jobs["given_s"]).all()
    _set_yard(scenario, jobs, setup)
    arrivals_s = _set_vessels(scenario, setup)
    choices += [0] * _set_lists(scenario, jobs, setup)

    specs, distributions, samples = _distributions(scenario, cranes, setup)
    breaks = _breaks(scenario, cranes, specs)
    terminal = Terminal(setups, specs, distributions, samples, breaks, jobs)
    travel_s = _travel(scenario, cranes, order, setup)
    longest_s = max(travel_s.max(), *setup["quay_yard_s"], *setup["same_side_s"])
    setup["time_scale_s"] = max(longest_s, distributions["mean_s"][specs["distribution"]].max())
    setup["quota_scale"] = _largest_quotas(terminal, choices)
    choice_array, vessels = np.array(choices, np.int32), vessel_names(scenario)
    return Model(scenario, cranes, job_names, terminal, travel_s, choice_array, vessels, arrivals_s)


def _kind_of_work(scenario: Scenario) -> int:
    if scenario.jobs:
        return records.GIVEN_LISTS
    return records.DRAWN_LISTS if scenario.work_lists else records.QUOTAS


def _set_yard(scenario: Scenario, jobs: Array, setup: Any) -> None:
    blocks = scenario.blocks
    setup["twin_share"] = scenario.twin_share
    setup["usual_boxes"] = jobs["boxes"].mean() if len(jobs) else 1 + scenario.twin_share
    setup["twins"] = setup["usual_boxes"] > 1
    setup["bays"], setup["bay_s"] = blocks.bays, blocks.bay_s
    # Where bays are planned, about every other move finds the gantry near.
    setup["usual_gantry_s"] = blocks.random_gantry_s * (0.5 if scenario.runs or jobs["bay"].any() else 1)
    setup["rehandles"], setup["rehandle_s"] = blocks.rehandles, blocks.rehandle_s
    if blocks.gate_per_hour:
        setup["road_gap_s"] = min(3600 / blocks.gate_per_hour, 1e18)
    setup["yard_moves"] = bool(setup["twins"] or blocks.bays > 1 or blocks.rehandles or blocks.gate_per_hour)


def _set_vessels(scenario: Scenario, setup: Any) -> Array:
    """Returns the arrivals. Vessel time without vessels is that of one which is there from the start."""
    setup["by_vessel"] = objective_of(scenario) == "vessel_time"
    setup["lead_s"] = scenario.lead_s
    if calls := scenario.calls:
        setup["berths"] = calls.berths
        setup["first_arrival_s"], setup["arrival_gap_s"] = calls.first_arrival_s, calls.gap_s
        return np.zeros(calls.count)
    if scenario.vessels:
        return np.array([vessel.arrival_s for vessel in scenario.vessels])
    return np.zeros(1 if setup["by_vessel"] else 0)


def set_facts(setup: Any, facts: Facts) -> None:
    for name, fact in facts._asdict().items():
        setup[name] = fact
    setup["queued_at_dispatch"] = setup["strict"] and not facts.chained_lists


def _set_lists(scenario: Scenario, jobs: Array, setup: Any) -> int:
    """Returns the room that drawn runs need in `choices`."""
    setup["dispatch_window"], setup["quay_window"] = scenario.dispatch_window, scenario.quay_window
    setup["max_ahead"] = scenario.max_ahead or setup["jobs"].sum()
    set_facts(setup, facts_of(scenario))
    setup["list_depth"] = max(scenario.dispatch_window, _SHOWN_JOBS)
    setup["list_blocks"] = np.clip(jobs["sinks"].max(initial=setup["block_choices"]), 1, _SHOWN_BLOCKS)
    if not scenario.runs:
        return 0
    setup["run_jobs"], setup["bay_spread"] = scenario.runs.jobs, scenario.runs.bay_spread
    setup["run_blocks"] = np.minimum(scenario.block_choices, setup["servers"])
    stretches = setup["quays"] * (scenario.calls.per_berth if scenario.calls else 1)
    return int((scenario.inbound // scenario.runs.jobs[0] + stretches + 1) * setup["run_blocks"].max())


def _sigma(variation: float) -> float:
    """The log-scale spread of a lognormal with this coefficient of variation."""
    return math.sqrt(math.log1p(variation**2))


def _travel(scenario: Scenario, cranes: tuple[Crane, ...], order: list[int], setup: Any) -> Array:
    if isinstance(scenario.travel, DrawnTravel):
        setup["drawn_travel"] = True
        setup["quay_yard_s"], setup["same_side_s"] = scenario.travel.quay_yard_s, scenario.travel.same_side_s
        return np.zeros((len(cranes), len(cranes)))
    if scenario.travel is not None:
        return np.ascontiguousarray(np.array(scenario.travel, float)[np.ix_(order, order)])
    places_m = np.array([(crane.x_m, crane.y_m) for crane in cranes], float)
    return np.abs(places_m[:, None] - places_m[None]).sum(axis=2) / scenario.speed_mps


def _listed_jobs(
    scenario: Scenario, cranes: tuple[Crane, ...], setup: Any, choices: list[int]
) -> tuple[tuple[str, ...], Array]:
    """The given jobs, list by list. Each new set of alternative sinks is added to `choices`."""
    numbers = {crane.name: number for number, crane in enumerate(cranes)}
    jobs = sorted(scenario.jobs or (), key=lambda job: numbers[job.quay_crane])
    runs: dict[tuple[str, ...], tuple[int, int]] = {
        (): (setup["servers"][INBOUND], setup["first_server"][INBOUND])
    }
    rows = []
    for job in jobs:
        quay = numbers[job.quay_crane]
        if job.direction == "outbound":
            rows.append((OUTBOUND, numbers[job.yard_cranes[0]], 1, quay, job.yard_s, job.quay_s))
            continue
        if job.yard_cranes not in runs:
            sinks = sorted({numbers[name] for name in job.yard_cranes})
            runs[job.yard_cranes] = len(sinks), len(choices)
            choices += sinks
        rows.append((INBOUND, quay, *runs[job.yard_cranes], job.quay_s, job.yard_s))
    columns = np.array(rows, float).reshape(-1, 6)  # None becomes NaN
    listed = np.zeros(len(jobs), records.JOB)
    listed["direction"], listed["source"], listed["sinks"], listed["first_sink"] = columns[:, :4].T
    listed["given_s"] = columns[:, 4:]
    vessels = {name: number for number, name in enumerate(vessel_names(scenario))}
    listed["vessel"] = [vessels[job.vessel] if job.vessel else 0 for job in jobs]
    listed["bay"], listed["boxes"] = [job.bay or 0 for job in jobs], [job.boxes for job in jobs]
    return tuple(job.name for job in jobs), listed


def _distributions(scenario: Scenario, cranes: tuple[Crane, ...], setup: Any) -> tuple[Array, Array, Array]:
    """Each crane's distributions of handling and repair, the table of distributions, and their samples."""
    numbers: dict[Distribution, int] = {}

    def number(distribution: Distribution) -> int:
        return numbers.setdefault(distribution, len(numbers))

    given = {key: number(distribution) for key, distribution in scenario.handling.items()}
    paper = {kind: number(Distribution(uniform=span)) for kind, span in PAPER_HANDLING.items()}
    setup["kind_distribution"][QUAY] = given.get("quay", paper["quay"])
    setup["kind_distribution"][YARD] = [
        given.get(kind, given.get("yard", paper[kind])) for kind in ("import", "export")
    ]
    setup["gate_distribution"] = number(scenario.blocks.gate_s)
    specs = np.zeros(len(cranes), records.SPEC)
    for spec, crane in zip(specs, cranes, strict=True):
        spec["distribution"] = given.get(
            crane.name, setup["kind_distribution"][QUAY if crane.kind == "quay" else YARD]
        )
        if failures := [
            scenario.breakdowns[key] for key in crane_selectors(crane) if key in scenario.breakdowns
        ]:
            spec["mean_up_s"] = failures[0].mean_up_s
            spec["repair_distribution"] = number(failures[0].repair_s)

    distributions = np.zeros(len(numbers), records.DISTRIBUTION)
    samples: list[float] = []
    for row, distribution in zip(distributions, numbers, strict=True):
        row["mean_s"] = distribution.mean_s
        if distribution.uniform:
            row["kind"] = records.UNIFORM
            row["low"], row["high"] = distribution.uniform
        elif distribution.triangular:
            row["kind"] = records.TRIANGULAR
            row["low"], row["mode"], row["high"] = distribution.triangular
        elif distribution.lognormal:
            row["kind"] = records.LOGNORMAL
            row["sigma"] = _sigma(distribution.lognormal[1] / distribution.mean_s)
        elif distribution.samples:
            row["kind"] = records.SAMPLES
            row["first"], row["count"] = len(samples), len(distribution.samples)
            samples += sorted(distribution.samples)
    return specs, distributions, np.array(samples, float)


def _breaks(scenario: Scenario, cranes: tuple[Crane, ...], specs: Array) -> Array:
    breaks: list[tuple[float, float]] = []
    for spec, crane in zip(specs, cranes, strict=True):
        own = [
            stoppage for stoppage in scenario.stoppages if set(stoppage.cranes) & set(crane_selectors(crane))
        ]
        spec["first_break"] = len(breaks)
        breaks += merged(
            [(start, start + stoppage.duration_s) for stoppage in own for start in stoppage.start_s]
        )
        spec["last_break"] = len(breaks)
    return np.array(breaks, records.BREAK)


def _largest_quotas(terminal: Terminal, choices: list[int]) -> Array:
    """By side and direction, a number that no quota of any instance exceeds."""
    setup = terminal.setup[0]
    quays = setup["quays"]
    if setup["work"] == records.GIVEN_LISTS:
        quota = np.zeros((len(terminal.specs), 2))
        kinds = terminal.listed[["direction", "source", "first_sink", "sinks"]].tolist()
        for (direction, source, first, sinks), count in Counter(kinds).items():
            quota[source, direction] += count
            quota[choices[first : first + sinks], direction] += count
        return np.maximum(1, [quota[:quays].max(axis=0), quota[quays:].max(axis=0)])
    cranes = np.maximum(1, [[quays, quays], setup["servers"]])
    most, least = 1 + setup["uneven"], 1 - setup["uneven"]
    largest = np.ceil(setup["jobs"] * most / (most + (cranes - 1) * least))
    if setup["uneven"] > 0:  # rounding may add a job
        largest += 1
    largest[YARD, INBOUND] *= setup["block_choices"]
    if setup["run_jobs"].any():  # all runs could draw one block
        largest[YARD] = setup["jobs"]
    return np.maximum(1, np.minimum(largest, setup["jobs"]))
