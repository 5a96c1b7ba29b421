"""The files that list jobs: their moves merged, put in order and named."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from terminal_env.errors import InputError, counted
from terminal_env.scenario.cranes_and_jobs import Crane, check_jobs
from terminal_env.scenario.limits import MAX_JOBS
from terminal_env.scenario_files.move_times import MoveTimes, read_move_times
from terminal_env.scenario_files.quay_moves import Move, MoveReader, job_records
from terminal_env.scenario_files.twin_lifts import coarse_tick_s, join_twin_lifts
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.ordering import Cell, sequence_keys
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import Source


def read_jobs(
    sources: Sequence[Source], cranes: Sequence[Crane], in_use: Collection[str], reading: Reading
) -> list[Move]:
    """The moves, with each quay crane's in the order of work."""
    reading.words.update(crane.name for crane in cranes)
    files = [job_records(source, in_use, reading) for source in sources]
    moves = [move for records in files for move in MoveReader(records, cranes).moves()]
    if len(moves) > MAX_JOBS:
        raise InputError(f"jobs: there are {len(moves):,}, and the limit is {MAX_JOBS:,}; take fewer")
    times = read_move_times(moves, reading)
    keys, timed = _keys(moves, times.quay_s)
    kept = _without_repeats(moves, keys) if timed else range(len(moves))
    if times.quay_s:
        reading.coarse_tick_s = coarse_tick_s((moves[at].job.quay_crane, times.quay_s[at]) for at in kept)
    if any(source.twins for source in sources):
        if moves and not (times.quay_s and any(move.truck or move.length_ft for move in moves)):
            reading.warn(
                "jobs: twins has no effect without a time, and a truck or a size; name them under columns"
            )
        elif moves:
            kept = join_twin_lifts(moves, kept, times.quay_s, reading)
    _name([moves[index] for index in kept], timed, reading)
    used = Counter(moves[index].records for index in kept)
    for records in files:
        records.finish(used[records])
    if cranes:
        check_jobs(
            [moves[index].job for index in kept], cranes, lambda at: moves[kept[at]].where, reading.problems
        )
        if not moves and not reading.problems:
            raise files[0].refuse_empty()
    reading.trucks = {moves[index].job.name: moves[index].truck for index in kept if moves[index].truck}
    if reading.job_rows is not None:
        reading.job_rows = {moves[index].job.name: list(moves[index].rows) for index in kept}
    if times.quay_s:
        _record_times({index: moves[index].job.name for index in kept}, times, reading)
    return [moves[index] for index in sorted(kept, key=keys.__getitem__)]


def _record_times(names: dict[int, str], times: MoveTimes, reading: Reading) -> None:
    if times.dated and reading.start is None:
        reading.start = stamps.moment(min(times.quay_s))
    start_s = stamps.since_epoch_s(reading.start) if times.dated and reading.start else 0.0
    reading.finished_s = {name: times.quay_s[index] - start_s for index, name in names.items()}
    reading.yard_finished_s = {
        name: times.yard_s[index] - start_s for index, name in names.items() if index in times.yard_s
    }
    reading.estimated = {names[index] for index in times.estimated if index in names}


def _keys(moves: list[Move], times_s: list[float]) -> tuple[Sequence[Any], bool]:
    """Keys to sort by, and whether they are times. Equal times keep the rows' order."""
    if times_s:
        return times_s, True
    unnumbered = [move for move in moves if not move.sequence]
    if len(unnumbered) < len(moves):
        for move in unnumbered:
            move.records.fault(
                move.row, f"job {move.job.name!r} has no sequence, but others have; give all or none"
            )
    if unnumbered or not moves:
        return range(len(moves)), False
    keys, timed = sequence_keys([Cell(move.sequence, move.records, move.row, "sequence") for move in moves])
    first: dict[tuple[str, Any], Move] = {}
    for move, key in zip(moves, keys, strict=True):
        if not timed and (earlier := first.setdefault((move.job.quay_crane, key), move)) is not move:
            place = f"row {earlier.row}" if earlier.records is move.records else earlier.where
            move.records.fault(
                move.row,
                f"sequence {move.sequence!r} of {move.job.quay_crane!r} is also in {place}, "
                "so their order is ambiguous; renumber one, "
                'or keep the rows\' order with jobs = { file = "...", sequence = "" }',
            )
    return keys, timed


def _without_repeats(moves: list[Move], times: Sequence[Any]) -> list[int]:
    """Exports that overlap hold the same move twice, and perhaps only the second names its truck."""
    kept = []
    seen: dict[tuple[Any, ...], Move] = {}
    for index, move in enumerate(moves):
        key = move.job.name, move.job.direction, move.job.quay_crane, times[index]
        if move.job.name and key in seen:
            adds_truck = bool(move.truck and not seen[key].truck)
            reason = "the job, direction, crane and time of an earlier row"
            if adds_truck:
                seen[key].truck = move.truck
                reason += ", which took its truck"
            seen[key].other_rows += move.rows
            move.records.leave_out(move.row, reason, doubtful=not adds_truck)
        else:
            seen[key] = move
            kept.append(index)
    return kept


def _name(moves: list[Move], timed: bool, reading: Reading) -> None:
    """A box that moves again is a new job, `ABC (2)`. With no job column, a job is named after its row."""
    files = list(dict.fromkeys(move.records for move in moves))
    taken = {move.job.name for move in moves}
    copies: dict[str, int] = {}
    visits, again = set(), []
    for move in moves:
        job = move.job
        name = job.name
        if not move.records.has("job") or (timed and not name):
            name = f"row {move.row}"
            if len(files) > 1:
                name = f"file {files.index(move.records) + 1} {name}"
        if (visit := (name, job.direction, job.vessel)) in visits:
            if not timed:
                continue  # refused later, as a duplicate
            again.append(move)
        visits.add(visit)
        if name and name in copies:
            stem = name
            while name in taken or name == stem:
                copies[stem] += 1
                name = f"{stem} ({copies[stem]})"
        copies.setdefault(name, 1)
        if name != job.name:
            taken.add(name)
            move.job = replace(job, name=name)
    if again:
        reading.warn(
            f"{again[0].where}: {again[0].job.name!r} is a box that already moved in this direction, "
            f"at another time ({counted(len(again), 'such row')}); each is a job, "
            "so drop any that are only a leg of a move"
        )
