"""The first step from a state to an order: is the state consistent with itself and its scenario?

Every fault is found here. What passes can be converted into the simulator's arrays without another check.
"""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from agents.dispatching.checks.clock_checks import checked_vessels
from agents.dispatching.checks.fixed_terminal import FixedTerminal
from agents.dispatching.checks.job_checks import JobChecks, checked_quotas
from agents.dispatching.checks.job_columns import JobColumns
from agents.dispatching.checks.record_checks import IGNORED, without_repeats
from agents.dispatching.checks.traffic_checks import TrafficChecks
from terminal_env.core.records import Array
from terminal_env.states.findings import Findings, quoted
from terminal_env.states.terminal_state import TerminalState, TruckState


class CheckedState(NamedTuple):
    """A consistent state, and what the checks worked out on the way."""

    state: TerminalState  # without what a lenient dispatcher passes over
    terminal: FixedTerminal
    on_quotas: bool
    jobs: JobColumns
    travel_s: Array  # (cranes, cranes)
    deciding_truck: str | None  # None if no truck is idle, or the one that the state names cannot go

    def idle_trucks(self) -> list[TruckState]:
        return [truck for truck in self.state.trucks if truck.phase == "idle"]


def check_state(state: TerminalState, terminal: FixedTerminal, findings: Findings) -> CheckedState:
    """Raises `InputError` with all errors, including those that the parser left in `findings`."""
    on_quotas = bool(state.quotas)
    if on_quotas and terminal.model.setup["has_lists"]:
        findings.error("quotas", "the scenario works from lists; remove it, and list the jobs")
        findings.raise_errors()
    if on_quotas and state.vessels:
        findings.fault("vessels", "quotas belong to no vessel; remove one of the two", IGNORED)
        state = replace(state, vessels=())
    vessels = without_repeats(state.vessels, "vessels", findings)
    state = replace(state, vessels=tuple(vessels.values()), travel_s=_known_drives(state, terminal, findings))
    travel_s = terminal.travel_s(state)
    _check_for_missing_drives(travel_s, terminal, findings)

    jobs = JobChecks(state, terminal, findings)
    jobs.check_names()
    traffic = TrafficChecks(state, terminal, jobs, travel_s, findings)
    traffic.check()
    begun, lifted = traffic.begun_jobs(), traffic.lifted_jobs()
    state = replace(state, vessels=checked_vessels(state, vessels, begun, lifted, terminal, findings))
    jobs.check_open_jobs(traffic.jobs_under_way())
    quotas = checked_quotas(state, terminal, findings)
    trucks = tuple(traffic.trucks.values())
    deciding_truck = _deciding_truck(state, trucks, findings)
    findings.raise_errors()

    usable_jobs, columns = jobs.result()
    # A crane may have lifted an open job that was then left out.
    cranes = list(traffic.cranes.values())
    for at, crane in enumerate(cranes):
        if crane.job is not None and crane.job not in columns.numbers:
            cranes[at] = replace(crane, job=None, holding=False)
    state = replace(state, trucks=trucks, jobs=usable_jobs, cranes=tuple(cranes), quotas=quotas)
    return CheckedState(state, terminal, on_quotas, columns, travel_s, deciding_truck)


def _known_drives(
    state: TerminalState, terminal: FixedTerminal, findings: Findings
) -> dict[str, dict[str, float]] | None:
    if state.travel_s is None:
        return None
    drives = {}
    for start, row in state.travel_s.items():
        if not findings.is_known("crane", start, terminal.numbers, "travel_s", IGNORED):
            continue
        field = f"travel_s.{start}"
        if not row.keys() <= terminal.numbers.keys():
            row = {
                goal: seconds
                for goal, seconds in row.items()
                if findings.is_known("crane", goal, terminal.numbers, field, IGNORED)
            }
        if row.get(start):
            findings.fault(f"{field}.{start}", "the drive from a crane to itself must be 0", IGNORED)
            row = row | {start: 0.0}
        drives[start] = row
    return drives


def _check_for_missing_drives(travel_s: Array, terminal: FixedTerminal, findings: Findings) -> None:
    if travel_s is terminal.model.travel_s:
        return
    missing = np.argwhere(np.isnan(travel_s))
    if len(missing):
        start, goal = (terminal.model.cranes[number].name for number in missing[0])
        findings.error(
            f"travel_s.{start}.{goal}",
            "is missing; the scenario draws its travel times, so give every drive, or use a scenario with "
            "positions",
        )


def _deciding_truck(state: TerminalState, usable: tuple[TruckState, ...], findings: Findings) -> str | None:
    """Where the state names a truck, no other is sent in its place."""
    idle = [truck.name for truck in usable if truck.phase == "idle"]
    name, remedy = state.deciding_truck, "it gets no order"
    if name is None:
        return idle[0] if idle else None
    if name in idle:
        return name
    if findings.was_left_out("trucks", name):
        return None
    phases = {truck.name: truck.phase for truck in state.trucks}
    if findings.is_known("truck", name, phases, "deciding_truck", remedy) and phases[name] != "idle":
        findings.fault(
            "deciding_truck", f"{quoted(name)} is {phases[name]}; name a truck that is idle", remedy
        )
    return None
