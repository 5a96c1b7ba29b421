"""The facts of a valid state that a decision cannot use. Each order says so in its warnings."""

from collections import defaultdict
from collections.abc import Iterator

from agents.dispatching.checks.checking import CheckedState
from agents.dispatching.checks.trips import drive_left_s, is_at_quay_end, is_sink, is_source
from terminal_env.states.findings import Findings
from terminal_env.states.terminal_state import CraneState, Option, TerminalState

_Unused = tuple[str, str, str, str]  # the table, the record's name, the field, and why it is not used


def unused_facts(
    sent: TerminalState,
    checked: CheckedState,
    options: tuple[Option, ...],
    findings: Findings,
    all_trucks: bool,
) -> list[str]:
    """One line for each field and reason. `options` are those worked out for the deciding truck."""
    names: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for table, name, field, why in (
        *_of_trucks_without_job(checked, all_trucks),
        *_of_pools(checked, all_trucks),
        *_of_trucks_with_job(checked),
        *_of_cranes(checked),
        *_of_vessels(checked),
        *_of_quotas(checked),
    ):
        names[table, field, why].append(name)
    lines = []
    for (table, field, why), (first, *others) in names.items():
        key = "crane" if table == "quotas" else "name"
        index = next(at for at, record in enumerate(getattr(sent, table)) if getattr(record, key) == first)
        more = f" (also in {len(others):,} more)" if others else ""
        lines.append(f"{findings.record(table, index)}.{field}: {why}{more}")
    if sent.options and sent.options != options:
        lines.append(
            "options: they are not used, and differ from those that follow from the rest of the state; "
            "leave them out, and keep a truck from a crane with its quay_cranes"
        )
    return lines


def _of_trucks_without_job(checked: CheckedState, all_trucks: bool) -> Iterator[_Unused]:
    for truck in checked.state.trucks:
        if truck.phase == "parked":
            why = "it is not used, as a parked truck takes no part; make the truck idle once it takes orders"
            for field in ("crane", "arrival_s", "dispatched_s", "quay_cranes"):
                if getattr(truck, field) is not None:
                    yield "trucks", truck.name, field, why
        elif truck.phase == "idle":
            if truck.dispatched_s is not None:
                yield "trucks", truck.name, "dispatched_s", "it is not used, as an idle truck has no job"
            is_decided = all_trucks or truck.name == checked.deciding_truck
            if not is_decided and drive_left_s(truck, checked.state.now_s):
                why = (
                    "it is not used in another truck's order, as the built-in policies take the other idle "
                    "trucks to be at their cranes; ask for the orders of all idle trucks at once"
                )
                yield "trucks", truck.name, "arrival_s", why


def _of_pools(checked: CheckedState, all_trucks: bool) -> Iterator[_Unused]:
    """With a dispatch window, every truck's pool tells whether another truck may skip a job."""
    if checked.terminal.model.setup["dispatch_window"] > 1:
        return
    why = "it is not used in another truck's order, as policies expect the other trucks to serve any crane"
    for truck in checked.state.trucks:
        is_decided = truck.phase == "idle" and (all_trucks or truck.name == checked.deciding_truck)
        if truck.quay_cranes is not None and truck.phase != "parked" and not is_decided:
            yield "trucks", truck.name, "quay_cranes", why


def _of_trucks_with_job(checked: CheckedState) -> Iterator[_Unused]:
    state, setup = checked.state, checked.terminal.model.setup
    # The environment, which alone writes options, times every dispatch whether that matters or not.
    needless_dispatch_times = not (setup["instant"] or setup["strict"] or state.options)
    for truck in state.trucks:
        if truck.job is None:
            continue
        if truck.dispatched_s is not None and needless_dispatch_times:
            why = "it is not used, as all cranes here serve trucks in the order of their arrival"
            yield "trucks", truck.name, "dispatched_s", why
        job = state.jobs[checked.jobs.numbers[truck.job]]
        names_block = truck.crane is not None and not is_at_quay_end(truck, job)
        if names_block and job.yard_cranes and truck.crane not in job.yard_cranes:
            why = "it is not used, as the job's truck is at or driving to another block"
            yield "jobs", job.name, "yard_crane", why


def _of_cranes(checked: CheckedState) -> Iterator[_Unused]:
    state = checked.state
    phases = {truck.job: truck.phase for truck in state.trucks}
    for crane in state.cranes:
        if crane.job is None:
            continue
        job, phase = state.jobs[checked.jobs.numbers[crane.job]], phases.get(crane.job)
        if is_sink(crane.name, job):
            if phase == "to_sink":
                why = "it is not used beyond keeping the crane busy, as the box is still on its way there"
                yield "cranes", crane.name, "job", why
            if crane.holding:
                why = "it is not used beyond ending the move, as only a job's source holds a box for a truck"
                yield "cranes", crane.name, "holding", why
        elif phase is None and not is_source(crane.name, job):
            why = "it is not used beyond keeping the crane busy, as the job's box lies in another block"
            yield "cranes", crane.name, "job", why
        elif crane.holding:
            yield from _of_holding_crane(checked, crane, has_truck=phase is not None)


def _of_holding_crane(checked: CheckedState, crane: CraneState, has_truck: bool) -> Iterator[_Unused]:
    if crane.free_s is not None and crane.free_s > checked.state.now_s and not crane.stopped:
        why = "it is not used, as a crane that holds a box is free as soon as a truck takes it"
        yield "cranes", crane.name, "free_s", why
    if has_truck:
        return
    if crane.name in checked.terminal.yards:
        why = (
            "the box counts as ready, but that it holds up the block's other jobs is not used, as no truck "
            "is on its way to tell for how long"
        )
        yield "cranes", crane.name, "holding", why
    elif not checked.terminal.model.setup["instant"]:
        why = (
            "the box counts as ready, but the time that this saves its truck is not used by the policy, "
            "which under held handover expects a truck to stay for the whole move"
        )
        yield "cranes", crane.name, "holding", why


def _of_vessels(checked: CheckedState) -> Iterator[_Unused]:
    default = checked.terminal.default_vessel(checked.state)
    with_jobs = {name or default for name in checked.jobs.vessel.values}
    for vessel in checked.state.vessels:
        if vessel.name not in with_jobs:
            yield "vessels", vessel.name, "arrival_s", "it is not used, as no job names this vessel"


def _of_quotas(checked: CheckedState) -> Iterator[_Unused]:
    for quota in checked.state.quotas:
        if quota.inbound if quota.crane in checked.terminal.quays else quota.outbound:
            continue
        given = {"next_job": quota.next_job, "next_bay": quota.next_bay, "next_boxes": quota.next_boxes > 1}
        for field, value in given.items():
            if value:
                yield "quotas", quota.crane, field, "it is not used, as no box is left to fetch at this crane"
