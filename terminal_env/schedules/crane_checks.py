"""The checker's rules for cranes. Numbers in brackets are the paper's constraints."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terminal_env.schedules.blocks import block_work
from terminal_env.schedules.list_checks import Faults, Flags, Rows, Times, quay_turns, vessel_arrivals_s
from terminal_env.schedules.schedule import Schedule, source_and_sink


class _Moves(NamedTuple):
    """Each field has an entry for every move. A job has two: one at its source, and one at its sink."""

    row: Rows  # its job's row in the schedule
    crane: NDArray[np.int64]
    at_quay: Flags
    in_list_order: Flags  # must its crane keep exactly to the list?
    ready_s: Times  # from when its truck lets it start
    start_s: Times
    end_s: Times
    released_s: Times  # when it leaves the crane free: it has ended, and its truck has come
    work_s: Times  # how long it should take, with the gantry's drive
    road_end_s: Times  # the end of the road truck's move just before it, or 0


def crane_faults(schedule: Schedule, slack_s: float) -> Faults:
    """(3), (6) to (12), (14) and (15): one move at a time, with its truck there, and no buffer."""
    moves = _moves_of(schedule)
    yield "a move starts before its truck is ready", moves.row[moves.start_s < moves.ready_s - slack_s]
    moves = _crane_by_crane(schedule, moves)
    yield from _one_move_at_a_time(moves, slack_s)
    wanted_s, passes, other_vessel = _replay_queues(schedule, moves, slack_s)
    yield "its quay crane has not finished with an earlier vessel", moves.row[other_vessel]
    yield from _stoppages_are_kept(schedule, moves, slack_s)
    yield from _moves_take_their_time(schedule, moves, slack_s)
    if not schedule.offline:
        yield from _no_crane_waits(schedule, moves, wanted_s, slack_s)
        yield from _first_come_first_served(schedule, moves, slack_s)
        yield "it is served before a truck that came earlier", moves.row[passes]


def _moves_of(schedule: Schedule) -> _Moves:
    """All moves at sources in the order of the rows, and then all at sinks."""
    instance, rows = schedule.instance, schedule.rows
    source, sink = source_and_sink(rows)
    row, crane = np.tile(np.arange(len(rows)), 2), np.append(source, sink)
    at_quay = crane < instance.quay_cranes
    end_s = np.append(rows["source_end_s"], rows["sink_end_s"])
    source_ready_s = rows["dispatched_s" if instance.instant else "source_arrival_s"]
    source_s = instance.handling_s(rows["job"], 0, source)
    sink_s = instance.handling_s(rows["job"], 1, sink)
    in_blocks = block_work(instance, rows, schedule.makespan_s)
    return _Moves(
        row=row,
        crane=crane,
        at_quay=at_quay,
        in_list_order=at_quay & (instance.strict_order and instance.scenario.quay_window == 1),
        ready_s=np.append(source_ready_s, rows["sink_arrival_s"]),
        start_s=np.append(rows["source_start_s"], rows["sink_start_s"]),
        end_s=end_s,
        released_s=np.maximum(end_s, np.append(rows["source_arrival_s"], rows["sink_arrival_s"])),
        work_s=np.append(source_s, sink_s) + np.where(at_quay, 0.0, in_blocks.gantry_s[row]),
        road_end_s=np.where(at_quay, 0.0, in_blocks.road_end_s[row]),
    )


def _crane_by_crane(schedule: Schedule, moves: _Moves) -> _Moves:
    """Each crane's moves in the order of its list, if that binds it, and else of their starts."""
    turn = np.where(moves.in_list_order, schedule.rows["job"][moves.row], moves.start_s)
    order = np.lexsort((moves.ready_s, moves.released_s, turn, moves.crane))
    return _Moves._make(column[order] for column in moves)


def _of_move_before(moves: _Moves, times_s: Times) -> Times:
    """For each move, this time of its crane's move before, or 0 for a crane's first."""
    follows = np.diff(moves.crane, prepend=-1) == 0
    return np.where(follows, np.roll(times_s, 1), 0.0)


def _one_move_at_a_time(moves: _Moves, slack_s: float) -> Faults:
    row, start_s, free_s = moves.row, moves.start_s, _of_move_before(moves, moves.released_s)
    yield "its crane is still busy, or works out of list order", row[start_s < free_s - slack_s]
    yield "its yard crane is still serving a road truck", row[start_s < moves.road_end_s - slack_s]


def _quay_may_pass_trucks(schedule: Schedule) -> bool:
    """May a quay crane pass a truck whose job lies beyond its window, or whose vessel has not come?"""
    instance = schedule.instance
    return instance.scenario.quay_window > 1 if instance.strict_order else bool(instance.arrival_s.any())


def _replay_queues(schedule: Schedule, moves: _Moves, slack_s: float) -> tuple[Times, Flags, Flags]:
    """What `quay_turns` says, for all moves. Other cranes can serve a truck once it is ready."""
    quay = moves.at_quay
    wanted_s = np.maximum(moves.ready_s, np.where(quay, vessel_arrivals_s(schedule)[moves.row], 0.0))
    passes, other_vessel = np.zeros_like(quay), np.zeros_like(quay)
    if _quay_may_pass_trucks(schedule):
        times_s = moves.ready_s[quay], moves.start_s[quay], moves.released_s[quay]
        turns = quay_turns(schedule, moves.row[quay], *times_s, slack_s)
        wanted_s[quay], passes[quay], other_vessel[quay] = turns
    return wanted_s, passes, other_vessel


def _stoppages(schedule: Schedule, moves: _Moves) -> Iterator[tuple[slice, Times]]:
    """For each crane that stops: its moves, and the starts and ends of its stoppages in turn."""
    for crane in range(len(schedule.instance.crane_names)):
        if spans := schedule.instance.stoppages(crane, schedule.makespan_s):
            yield slice(*np.searchsorted(moves.crane, [crane, crane + 1])), np.ravel(spans)


def _working_s(schedule: Schedule, moves: _Moves, from_s: Times, to_s: Times) -> Times:
    """For each move, the time between two moments on its crane's clock, which stands still while it does."""
    working_s = to_s - from_s
    for own, edges_s in _stoppages(schedule, moves):
        lost_s = np.diff(edges_s, prepend=0)
        lost_s[::2] = 0  # up to a stoppage's start, the crane works
        lost_from_s, lost_to_s = np.interp([from_s[own], to_s[own]], edges_s, np.cumsum(lost_s))
        working_s[own] -= lost_to_s - lost_from_s
    return working_s


def _stoppages_are_kept(schedule: Schedule, moves: _Moves, slack_s: float) -> Faults:
    stopped = np.zeros(len(moves.row), bool)
    for own, edges_s in _stoppages(schedule, moves):
        for moment_s in (moves.start_s[own], moves.end_s[own]):
            before, after = np.searchsorted(edges_s, [moment_s - slack_s, moment_s + slack_s])
            stopped[own] |= (before == after) & (before % 2 == 1)  # clear of any edge, and past a start
    yield "a move starts or ends while its crane is stopped", moves.row[stopped]


def _moves_take_their_time(schedule: Schedule, moves: _Moves, slack_s: float) -> Faults:
    wrong = np.abs(_working_s(schedule, moves, moves.start_s, moves.end_s) - moves.work_s) > slack_s
    one_lift = moves.at_quay | (not schedule.instance.model.setup["yard_moves"])
    yield "a move takes the wrong time", moves.row[wrong & one_lift]
    fault = "its yard move takes the wrong time for its gantry drive, rehandles and lifts"
    yield fault, moves.row[wrong & ~one_lift]


def _no_crane_waits(schedule: Schedule, moves: _Moves, wanted_s: Times, slack_s: float) -> Faults:
    """`wanted_s` is since when the crane has had a truck to serve."""
    due_s = np.max([wanted_s, _of_move_before(moves, moves.released_s), moves.road_end_s], axis=0)
    late_s = _working_s(schedule, moves, due_s, moves.start_s)
    yield "a free crane keeps it waiting", moves.row[late_s > slack_s]


def _first_come_first_served(schedule: Schedule, moves: _Moves, slack_s: float) -> Faults:
    plain_queue = ~moves.at_quay if _quay_may_pass_trucks(schedule) else ~moves.in_list_order
    overtaken = moves.ready_s < _of_move_before(moves, moves.ready_s) - slack_s
    yield "a later truck is served before it", moves.row[plain_queue & overtaken]
