"""From a scenario to the arrays that compiled code reads."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from terminal_env.core import state
from terminal_env.core.state import INBOUND, OUTBOUND, QUAY, YARD, Array, Sim, Terminal
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS, YARD_KINDS, Crane
from terminal_env.scenario.keys import Scenario, listed_cranes
from terminal_env.scenario.timing import Distribution, DrawnTravel

PAPER_HANDLING = {"quay": (105.0, 161.0), "import": (38.0, 70.0), "export": (9.0, 41.0)}


@dataclass(frozen=True, eq=False)
class Model:
    """A scenario made ready to run."""

    scenario: Scenario
    cranes: tuple[Crane, ...]  # quay cranes first
    job_names: tuple[str, ...]  # for given work lists
    terminal: Terminal
    travel_s: Array  # (cranes, cranes); zeros if it is drawn

    @property
    def setup(self) -> Any:
        return self.terminal.setup[0]

    @property
    def job_count(self) -> int:
        return int(self.setup["jobs"].sum())

    @property
    def route_count(self) -> int:
        return 2 * int(self.setup["quays"] * self.setup["yards"])

    def new_sim(self, logged: bool = False) -> Sim:
        return state.new_sim(self.terminal, self.travel_s, logged)


def build_model(scenario: Scenario) -> Model:
    listed = listed_cranes(scenario)
    order = sorted(range(len(listed)), key=lambda index: listed[index].kind != "quay")
    cranes = tuple(listed[index] for index in order)
    quays = sum(crane.kind == "quay" for crane in cranes)
    setups = np.zeros(1, state.SETUP)
    setup = setups[0]
    setup["quays"], setup["yards"], setup["trucks"] = quays, len(cranes) - quays, scenario.trucks
    setup["work"] = (
        state.GIVEN_LISTS if scenario.jobs else state.DRAWN_LISTS if scenario.work_lists else state.QUOTAS
    )
    setup["instant"] = scenario.handover == "instant"
    setup["strict"] = scenario.quay_order == "strict" and setup["work"] != state.QUOTAS
    setup["stoppages"] = bool(scenario.breakdowns or scenario.stoppages)
    setup["travel_sigma"] = _sigma(scenario.travel_noise)
    setup["uneven"] = scenario.uneven

    imports, exports = (
        [number for number, crane in enumerate(cranes) if crane.kind in YARD_KINDS[direction]]
        for direction in DIRECTIONS
    )
    choices = [*range(quays), *imports, *imports, *exports]
    setup["first_server"], setup["servers"] = (quays, quays + 2 * len(imports)), (len(imports), len(exports))
    setup["block_choices"] = min(scenario.block_choices, len(imports))
    job_names, jobs = _listed_jobs(scenario, cranes, setup, choices)
    setup["jobs"] = (
        np.bincount(jobs["direction"], minlength=2) if len(jobs) else (scenario.inbound, scenario.outbound)
    )
    setup["given_times"] = not np.isnan(jobs["given_s"]).all()

    specs, laws, samples = _laws(scenario, cranes, setup)
    breaks = _breaks(scenario, cranes, specs)
    terminal = Terminal(setups, specs, laws, samples, breaks, np.array(choices, np.int32), jobs)
    travel_s = _travel(scenario, cranes, order, setup)
    longest_s = max(travel_s.max(), *setup["quay_yard_s"], *setup["same_side_s"])
    setup["time_scale_s"] = max(longest_s, laws["mean_s"][specs["law"]].max())
    setup["quota_scale"] = _largest_quotas(terminal)
    return Model(scenario, cranes, job_names, terminal, travel_s)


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
    listed = np.zeros(len(jobs), state.JOB)
    listed["direction"], listed["source"], listed["sinks"], listed["first_sink"] = columns[:, :4].T
    listed["given_s"] = columns[:, 4:]
    return tuple(job.name for job in jobs), listed


def _selectors(crane: Crane) -> tuple[str, ...]:
    """The keys that may stand for a crane, the most specific first."""
    return (crane.name, "quay") if crane.kind == "quay" else (crane.name, crane.kind, "yard")


def _laws(scenario: Scenario, cranes: tuple[Crane, ...], setup: Any) -> tuple[Array, Array, Array]:
    """Each crane's laws of handling and repair, the table of laws, and their samples."""
    numbers: dict[Distribution, int] = {}

    def number(distribution: Distribution) -> int:
        return numbers.setdefault(distribution, len(numbers))

    given = {key: number(distribution) for key, distribution in scenario.handling.items()}
    paper = {kind: number(Distribution(uniform=span)) for kind, span in PAPER_HANDLING.items()}
    setup["kind_law"][QUAY] = given.get("quay", paper["quay"])
    setup["kind_law"][YARD] = [
        given.get(kind, given.get("yard", paper[kind])) for kind in ("import", "export")
    ]
    specs = np.zeros(len(cranes), state.SPEC)
    for spec, crane in zip(specs, cranes, strict=True):
        spec["law"] = given.get(crane.name, setup["kind_law"][QUAY if crane.kind == "quay" else YARD])
        if failures := [scenario.breakdowns[key] for key in _selectors(crane) if key in scenario.breakdowns]:
            spec["mean_up_s"], spec["repair_law"] = failures[0].mean_up_s, number(failures[0].repair_s)

    laws = np.zeros(len(numbers), state.LAW)
    samples: list[float] = []
    for law, distribution in zip(laws, numbers, strict=True):
        law["mean_s"] = distribution.mean_s
        if distribution.uniform:
            law["kind"], law["low"], law["high"] = state.UNIFORM, *distribution.uniform
        elif distribution.triangular:
            law["kind"], law["low"], law["mode"], law["high"] = state.TRIANGULAR, *distribution.triangular
        elif distribution.lognormal:
            law["kind"], law["sigma"] = (
                state.LOGNORMAL,
                _sigma(distribution.lognormal[1] / distribution.mean_s),
            )
        elif distribution.samples:
            law["kind"], law["first"], law["count"] = state.SAMPLES, len(samples), len(distribution.samples)
            samples += sorted(distribution.samples)
    return specs, laws, np.array(samples, float)


def merged(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The union of some intervals, in order."""
    union: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if union and start <= union[-1][1]:
            union[-1] = union[-1][0], max(end, union[-1][1])
        else:
            union.append((start, end))
    return union


def _breaks(scenario: Scenario, cranes: tuple[Crane, ...], specs: Array) -> Array:
    breaks: list[tuple[float, float]] = []
    for spec, crane in zip(specs, cranes, strict=True):
        own = [stoppage for stoppage in scenario.stoppages if set(stoppage.cranes) & set(_selectors(crane))]
        spec["first_break"] = len(breaks)
        breaks += merged(
            [(start, start + stoppage.duration_s) for stoppage in own for start in stoppage.start_s]
        )
        spec["last_break"] = len(breaks)
    return np.array(breaks, state.BREAK)


def _largest_quotas(terminal: Terminal) -> Array:
    """By side and direction, a number that no quota of any instance exceeds."""
    setup = terminal.setup[0]
    quays = setup["quays"]
    if setup["work"] == state.GIVEN_LISTS:
        quota = np.zeros((len(terminal.specs), 2))
        kinds = terminal.listed[["direction", "source", "first_sink", "sinks"]].tolist()
        for (direction, source, first, sinks), count in Counter(kinds).items():
            quota[source, direction] += count
            quota[terminal.choices[first : first + sinks], direction] += count
        return np.maximum(1, [quota[:quays].max(axis=0), quota[quays:].max(axis=0)])
    cranes = np.maximum(1, [[quays, quays], setup["servers"]])
    most, least = 1 + setup["uneven"], 1 - setup["uneven"]
    largest = np.ceil(setup["jobs"] * most / (most + (cranes - 1) * least)) + (setup["uneven"] > 0)
    largest[YARD, INBOUND] *= setup["block_choices"]
    return np.maximum(1, np.minimum(largest, setup["jobs"]))
