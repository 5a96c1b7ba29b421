"""The limit on how many road trucks an episode may hold, from a rough estimate of its length."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from terminal_env.errors import Problems
from terminal_env.scenario.cranes_and_jobs import Crane, Job
from terminal_env.scenario.limits import MAX_ROAD_TRUCKS
from terminal_env.scenario.timing import Breakdowns, Distribution, DrawnTravel, Stoppage, merged
from terminal_env.scenario.vessels import Calls, Vessel
from terminal_env.scenario.yard import Blocks

_USUAL_QUAY_S, _USUAL_YARD_S = 133.0, 54.0  # where `handling` gives no time


class Workload(Protocol):
    """The keys of a `Scenario` from which an episode's length is estimated."""

    trucks: int
    inbound: int
    outbound: int
    speed_mps: float
    twin_share: float
    jobs: tuple[Job, ...] | None
    travel: DrawnTravel | tuple[tuple[float, ...], ...] | None
    handling: dict[str, Distribution]
    breakdowns: dict[str, Breakdowns]
    stoppages: tuple[Stoppage, ...]
    vessels: tuple[Vessel, ...] | None
    calls: Calls | None
    blocks: Blocks


def check_road_truck_count(scenario: Workload, cranes: Sequence[Crane], problems: Problems) -> None:
    """Road trucks come for as long as the episode lasts. All other keys must be valid."""
    if not scenario.blocks.gate_per_hour:
        return
    hours = _rough_episode_s(scenario, cranes) / 3600
    count = sum(crane.kind != "quay" for crane in cranes) * scenario.blocks.gate_per_hour * hours
    if count > MAX_ROAD_TRUCKS:
        problems.add(
            f"about {count:,.0f} road trucks would come in an episode of some {hours:,.0f} hours, and the "
            f"limit is {MAX_ROAD_TRUCKS:,}; lower blocks.gate_per_hour, or shorten the work, the stoppages "
            "or the wait for vessels"
        )


def _rough_episode_s(scenario: Workload, cranes: Sequence[Crane]) -> float:
    """The work or the wait for the last vessel, and the stoppages that begin before that is over."""
    repair_shares = [each.repair_s.mean_s / each.mean_up_s for each in scenario.breakdowns.values()]
    work_s = _rough_work_s(scenario, cranes) * (1 + max(repair_shares, default=0))
    stoppages = [(start, start + each.duration_s) for each in scenario.stoppages for start in each.start_s]
    arrivals_s = [vessel.arrival_s for vessel in scenario.vessels or ()]
    if scenario.calls:
        arrivals_s.append(scenario.calls.latest_arrival_s)
    last_arrival_s = max(arrivals_s, default=0)
    for start_s, end_s in merged(stoppages):
        if start_s <= work_s:
            work_s += end_s - start_s
        elif start_s <= last_arrival_s + work_s:  # it may hold up a late vessel
            last_arrival_s = max(last_arrival_s, end_s)
    return max(work_s, last_arrival_s)


def _rough_work_s(scenario: Workload, cranes: Sequence[Crane]) -> float:
    """How long the busiest quay crane, the busiest block or the fleet is at work."""
    blocks, jobs = scenario.blocks, scenario.jobs
    quays = [crane.name for crane in cranes if crane.kind == "quay"]
    at_quay = {"quay", *quays}
    means_s = {key: distribution.mean_s for key, distribution in scenario.handling.items()}
    quay_s = max((mean_s for key, mean_s in means_s.items() if key in at_quay), default=_USUAL_QUAY_S)
    lift_s = max((mean_s for key, mean_s in means_s.items() if key not in at_quay), default=_USUAL_YARD_S)
    rehandles_s = blocks.rehandles * blocks.rehandle_s
    if jobs:
        by_quay: dict[str, float] = defaultdict(float)
        by_blocks: dict[tuple[str, ...], float] = defaultdict(float)
        for job in jobs:
            by_quay[job.quay_crane] += quay_s if job.quay_s is None else job.quay_s
            move_s = blocks.random_gantry_s + job.boxes * (lift_s if job.yard_s is None else job.yard_s)
            by_blocks[job.yard_cranes] += move_s + (rehandles_s if job.direction == "outbound" else 0)
        count = len(jobs)
        all_quay_s, all_yard_s = sum(by_quay.values()), sum(by_blocks.values())
        block_s = (work_s / (len(names) or len(cranes) - len(quays)) for names, work_s in by_blocks.items())
        busiest_s = max(*by_quay.values(), *block_s)
    else:
        count = scenario.inbound + scenario.outbound
        all_quay_s = count * quay_s
        move_s = blocks.random_gantry_s + (1 + scenario.twin_share) * lift_s
        all_yard_s = count * move_s + scenario.outbound * rehandles_s
        busiest_s = all_quay_s / len(quays)
    trucks_s = all_quay_s + all_yard_s + 2 * count * _rough_drive_s(scenario, cranes)
    return max(busiest_s, all_yard_s / (len(cranes) - len(quays)), trucks_s / scenario.trucks)


def _rough_drive_s(scenario: Workload, cranes: Sequence[Crane]) -> float:
    if isinstance(scenario.travel, DrawnTravel):
        return float(np.mean([scenario.travel.quay_yard_s, scenario.travel.same_side_s]))
    if scenario.travel is not None:
        return float(np.median(scenario.travel))  # a matrix may bar a way by a huge time
    places_m = np.array([(crane.x_m, crane.y_m) for crane in cranes], float)
    return float(np.ptp(places_m, axis=0).sum()) / 3 / scenario.speed_mps
