"""How well the other trucks could serve each job in the windows, and how many of them would want it."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.compiler.references import by_reference
from terminal_env.core.observation import View
from terminal_env.core.records import PARKED, Array, Record, record
from terminal_env.deciding.lists.read_observation import deciding_truck, window_of
from terminal_env.deciding.lists.records import KnownTerminal, KnownTruck

# In units of time. The later a truck is free, the less it counts, and after the latest not at all.
_FADING, _LATEST_FREE = 2.5, 5.0
_ROUNDS = 3  # of trucks spreading themselves over the jobs
_LEAST_DEMAND = 0.05  # keeps the room of a job that no truck wants finite
MOST_CONTESTS = 512

Contest: TypeAlias = Record  # the other trucks' competition for one job in a window
CONTEST = record(
    source="u4",  # the crane at which the job begins
    wanted_s="f4",  # when a truck should be there
    handicap_s="f4",  # a cost for lying deep in its list
    best_drive_s="f4",  # the least empty drive plus lateness of any other truck
    demand="f4",  # the trucks' shares in it, summed, in the present round
    room="f4",  # a factor on its appeal, which shrinks as more trucks want it
)


@by_reference
class Competition(NamedTuple):
    """The rivals are the other trucks that will soon be free."""

    contests: Array  # (contests,) CONTEST
    contest_of: Array  # (quays, list depth): each job's place in `contests`
    appeal: Array  # (rivals, contests) float32: how well each job suits each rival, from 0 to 1
    rival_weights: Array  # (rivals,): how much each counts, from 0 to 1


def new_competition(view: View) -> Competition:
    setup = view.setup[0]
    contests = min(setup["quays"] * setup["list_depth"], MOST_CONTESTS)
    return Competition(
        contests=np.zeros(contests, CONTEST),
        contest_of=np.zeros((setup["quays"], setup["list_depth"]), np.int64),
        appeal=np.zeros((setup["trucks"], contests), np.float32),
        rival_weights=np.zeros(setup["trucks"]),
    )


@helper
def _open_contests(view: View, known: KnownTerminal, competition: Competition, unit_s: float) -> int:
    """Give each job in the windows a contest, and count them. Jobs beyond the last contest share it."""
    count = 0
    for quay in range(view.setup[0].quays):
        for depth in range(window_of(view, known.cranes[quay])):
            count = min(count + 1, len(competition.contests))
            competition.contest_of[quay, depth] = count - 1
            job = known.jobs[quay, depth]
            contest = competition.contests[count - 1]
            contest.source = job.source
            contest.wanted_s = job.need_s - job.lead_s
            contest.handicap_s = 0.15 * unit_s * depth
            contest.best_drive_s = 6 * unit_s
            contest.room = 1.0
    return count


@helper
def _rate_jobs(view: View, contests: Array, truck: KnownTruck, unit_s: float, appeal: Array) -> None:
    """Fill in each job's appeal to one truck. It falls with the truck's drive and half its wait."""
    # Single precision is enough here, and faster.
    zero, half, one = np.float32(0), np.float32(0.5), np.float32(1)
    scale_s = np.float32(view.setup[0].time_scale_s)
    per_cost = np.float32(1 / (8 * 0.55 * unit_s))
    free_s = np.float32(truck.free_s)
    drives = view.travel_time[np.uint64(truck.sink)]
    for number in range(len(contests)):
        contest = contests[number]
        empty_s = drives[contest.source] * scale_s
        early_s = contest.wanted_s - empty_s - free_s
        contest.best_drive_s = min(contest.best_drive_s, empty_s + max(-early_s, zero))
        cost_s = empty_s + half * max(early_s, zero) + contest.handicap_s
        # (1 + x / 8) ** -8 is close to exp(-x), and much cheaper.
        root = one / (one + cost_s * per_cost)
        root *= root
        root *= root
        appeal[number] = root * root


@helper
def _spread_rivals(competition: Competition, contests: Array, rivals: int) -> None:
    """One round: each rival shares itself out by appeal times room, and crowded jobs then lose room."""
    for contest in contests:
        contest.demand = 0
    for rival in range(rivals):
        appeal = competition.appeal[rival]
        total = np.float32(1e-30)
        for number in range(len(contests)):
            total += appeal[number] * contests[number].room
        share = np.float32(competition.rival_weights[rival]) / total
        for number in range(len(contests)):
            contests[number].demand += share * appeal[number] * contests[number].room
    for contest in contests:
        contest.room /= math.sqrt(contest.demand + np.float32(_LEAST_DEMAND))


@routine
def share_out_trucks(view: View, known: KnownTerminal, competition: Competition, unit_s: float) -> None:
    """After `project_others`. Fill in each contest's `best_drive_s` and `room`."""
    contests = competition.contests[: _open_contests(view, known, competition, unit_s)]
    deciding = deciding_truck(view)
    rivals = 0
    for number in range(len(known.trucks)):
        truck = known.trucks[number]
        if number != deciding and truck.phase != PARKED and truck.free_s <= _LATEST_FREE * unit_s:
            _rate_jobs(view, contests, truck, unit_s, competition.appeal[rivals])
            competition.rival_weights[rivals] = math.exp(-truck.free_s / (_FADING * unit_s))
            rivals += 1
    for _ in range(_ROUNDS):
        _spread_rivals(competition, contests, rivals)
