"""Giving several orders from one state: the state after an order, and which trucks should go."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from agents.dispatching.checks.checking import CheckedState
from agents.dispatching.checks.job_columns import job_columns
from agents.dispatching.checks.trips import drive_left_s
from agents.dispatching.pools import may_serve
from terminal_env.states.terminal_state import JobState, Option, QuotaState, TruckState

_TIE_S = 1e-3  # by which another truck must be nearer, to take a job from the one that the policy gave it to


def _source(option: Option) -> str:
    return option.quay_crane if option.direction == "inbound" else option.yard_crane


def after_order(checked: CheckedState, truck: str, option: Option) -> CheckedState:
    """The state once an idle truck has set off for one of its options."""
    state = checked.state
    jobs = list(state.jobs)
    if checked.on_quotas:
        job = _job_from_quota(checked, option)
        jobs.append(job)
        state = replace(state, quotas=tuple(_quota_after(quota, option) for quota in state.quotas))
    else:
        assert option.job is not None
        index = checked.jobs.numbers[option.job]
        job = replace(jobs[index], yard_crane=option.yard_crane)
        jobs[index] = job
    trucks = list(state.trucks)
    index = [each.name for each in trucks].index(truck)
    arrival_s = state.now_s + option.empty_s
    trucks[index] = TruckState(
        truck, _source(option), job.name, "to_source", arrival_s, quay_cranes=trucks[index].quay_cranes
    )
    state = replace(state, trucks=tuple(trucks), jobs=tuple(jobs), deciding_truck=None)
    return checked._replace(state=state, jobs=job_columns(jobs), deciding_truck=None)


def _job_from_quota(checked: CheckedState, option: Option) -> JobState:
    source = next(quota for quota in checked.state.quotas if quota.crane == _source(option))
    name = option.job or f"job {len(checked.state.jobs) + 1}"
    while name in checked.jobs.numbers:
        name += "+"
    return JobState(
        name,
        option.direction,
        option.quay_crane,
        option.yard_crane,
        bay=source.next_bay,
        boxes=source.next_boxes,
    )


def _quota_after(quota: QuotaState, option: Option) -> QuotaState:
    """The state does not tell which box comes after `next_job`."""
    if quota.crane in (option.quay_crane, option.yard_crane):
        quota = replace(quota, **{option.direction: getattr(quota, option.direction) - 1})
    if quota.crane == _source(option) or (option.job is not None and quota.next_job == option.job):
        quota = QuotaState(quota.crane, quota.inbound, quota.outbound)
    return quota


def pick_trucks(checked: CheckedState, given: dict[str, Option], still_open: Sequence[Option]) -> list[str]:
    """For each given job in turn, the idle truck that should take it, so that the empty driving is least.

    Args:
        checked: The state before any of the orders.
        given: The options that the policy chose, by the truck that it chose them for.
        still_open: Jobs that no truck was left for, because of the pools. Where swapping trucks frees one
            for such a job, that comes before the empty driving.
    """
    from scipy.optimize import linear_sum_assignment  # only now, as it is slow to import

    trucks, numbers = checked.idle_trucks(), checked.terminal.numbers
    options = [*given.values(), *still_open]
    places = [numbers[truck.crane or ""] for truck in trucks]
    empty_s = checked.travel_s[np.ix_(places, [numbers[_source(option)] for option in options])]
    empty_s += np.array([drive_left_s(truck, checked.state.now_s) for truck in trucks])[:, None]
    keeps_its_job = np.equal.outer([truck.name for truck in trucks], np.array(list(given), object))
    costs = empty_s + _TIE_S
    costs[:, : len(given)] -= np.where(keeps_its_job, _TIE_S, 0.0)
    # Serving a job is worth more than all driving, and serving a given one more still.
    worth = (costs.max() + 1) * (len(trucks) + 1)
    costs -= worth
    costs[:, : len(given)] -= worth
    allowed = np.array([[may_serve(truck, option.quay_crane) for option in options] for truck in trucks])
    rows, columns = linear_sum_assignment(np.where(allowed, costs, 0.0))
    truck_by_job = dict(zip(columns.tolist(), rows.tolist(), strict=True))
    return [trucks[truck_by_job[job]].name for job in range(len(given))]
