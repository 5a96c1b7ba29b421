"""The one place that asks whether a draft is plausible. It judges the result, whatever led to it.

Each check yields doubts, which say what was seen and how to cure it. A file may be right all the same, so
none stops the draft. They go into its key `doubts`, which `check` and the reports repeat.
"""

import math
import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from terminal_env.errors import counted, listed
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS, Job
from terminal_env.scenario.keys import Scenario
from terminal_env.spreadsheets.cells import is_nothing
from terminal_env.spreadsheets.reading import Reading
from train.analysis.drafting.calibration import Calibration
from train.analysis.drafting.fitting import SHORTEST_CARRY_S
from train.analysis.drafting.strays import stray_jobs
from train.analysis.drafting.survey import Export
from train.analysis.drafting.vocabulary import TRUCK

_FEWEST_JOBS = 10  # to judge a share by
_MOST_LIKELY_BLOCKS = 100
_MOST_BLOCK_BOXES = 90  # in an hour; three yard cranes would hardly move more
_FEWEST_NAMED = 0.5  # the share of jobs that must name a truck, if any does
_BUSIEST_TRUCK = 3.0  # a truck with so many times the trips of any other may be a placeholder
_QUICKEST_TRIP_S = 120.0  # from a quay crane to the yard and back
_MOST_SLIPS = 2  # jobs under one misspelt name
_MOST_TWINS = 0.6  # of the jobs, where no sizes bear them out
_OFTEN = 0.1  # a share that is more than a clerk's slips
_CALLS_APART_S = 12 * 3600.0  # a vessel with no move for so long may have left and come back
_NOUNS = {"inbound": "discharge", "outbound": "load"}
_TIME_COLUMNS = "name the right columns with --column 'fetch_time=HEADER' and --column 'put_time=HEADER'"
_SHORT_CARRIES = f"If the carries are too short, {_TIME_COLUMNS}"
_LONG_CARRIES = f"If the carries are too long, {_TIME_COLUMNS}"
_OTHER_FLEET = "If the fleet was another, give it with --trucks"
# What it means that a fitted value is at its limit, and the cure, by its name and whether that is its most.
# The limits of the others, such as trucks that never change cranes, are those of ordinary terminals.
_LIMITS = {
    ("site_factor", False): ("the site is very small", _SHORT_CARRIES),
    ("site_factor", True): ("the site is very large", _LONG_CARRIES),
    ("yard_factor", False): ("the yard's lifts are very quick", _SHORT_CARRIES),
    ("yard_factor", True): ("the yard's lifts are very slow", _LONG_CARRIES),
    ("cycle_factor", False): ("the quay cranes wait for trucks half of the time", _OTHER_FLEET),
    ("cycle_factor", True): (
        "the quay cranes never wait for trucks, which leaves little to save",
        _OTHER_FLEET,
    ),
    ("max_ahead", False): ("very few trucks are bound for a crane", _SHORT_CARRIES),
    ("max_ahead", True): ("very many trucks are bound for a crane", _LONG_CARRIES),
    ("lead_s", True): ("trucks set out an hour before their vessel", _OTHER_FLEET),
}


@dataclass(frozen=True)
class Drafted:
    scenario: Scenario
    reading: Reading
    exports: Sequence[Export] = ()  # the sheets of moves, which may hold more than was read
    calibration: Calibration = field(default_factory=Calibration)
    has_positions: bool = False  # whether the user's own files list the blocks
    has_yard_times: bool = False  # whether the times of the loads are those at which they left the yard

    @property
    def jobs(self) -> Sequence[Job]:
        return self.scenario.jobs or ()

    @property
    def blocks(self) -> list[str]:
        """Those that the jobs name."""
        return list(dict.fromkeys(block for job in self.jobs for block in job.yard_cranes))

    @property
    def joins_twins(self) -> bool:
        return all(export.answers.twins for export in self.exports)

    @property
    def has_sizes(self) -> bool:
        return any(export.has("size") for export in self.exports)


def doubts(drafted: Drafted) -> list[str]:
    checks = (
        _coarse_times, _strays, _second_calls, _no_yard_end, _merged_blocks, _split_blocks, _lost_trucks,
        _false_trucks, _misspelt_names, _invented_twins, _unseen_twins, _carries_of_no_length, _strained_fit,
    )  # fmt: skip
    return [doubt for check in checks for doubt in check(drafted)]


def _duration(time_s: float) -> str:
    if time_s >= 2 * 86_400:
        return f"{time_s / 86_400:,.0f} days"
    return f"{time_s / 3600:.1f} hours" if time_s > 7200 else f"{time_s / 60:.0f} minutes"


def _coarse_times(drafted: Drafted) -> Iterator[str]:
    if tick_s := drafted.reading.coarse_tick_s:
        steps = "have no time of day" if tick_s >= 86_400 else f"go in steps of {_duration(tick_s)}"
        steps = "are all the same" if math.isinf(tick_s) else steps
        yield (
            f"are there finer times? These {steps}, which is too coarse to show twin lifts, carries or a "
            "crane's own cycle. Export them to the minute, or name a finer column with --column 'time=HEADER'"
        )


def _strays(drafted: Drafted) -> Iterator[str]:
    times_s = drafted.reading.finished_s
    if drafted.reading.coarse_tick_s or not (strays := stray_jobs(drafted.jobs, times_s)):
        return
    vessel = next(job.vessel for job in drafted.jobs if job.name == strays[0])
    left_out = set(strays)
    others = [job for job in drafted.jobs if job.name not in left_out]
    others = [job for job in others if job.vessel == vessel] or others
    apart_s = min(abs(times_s[job.name] - times_s[strays[0]]) for job in others)
    yield (
        f"does the work include {counted(len(strays), 'move')} far from all others ({listed(strays)})? "
        f"The first is {_duration(apart_s)} from the rest, and such a gap counts in a vessel's time. "
        "To leave them out, draft again with --drop-strays"
    )


def _second_calls(drafted: Drafted) -> Iterator[str]:
    if not (times_s := drafted.reading.finished_s) or drafted.reading.coarse_tick_s:
        return
    strays, stays_s = set(stray_jobs(drafted.jobs, times_s)), defaultdict(list)
    for job in drafted.jobs:
        if job.name not in strays:
            stays_s[job.vessel or "all cranes"].append(times_s[job.name])
    pauses_s = {
        name: max((b - a for a, b in pairwise(sorted(own))), default=0) for name, own in stays_s.items()
    }
    paused = [
        f"{name} for {_duration(each_s)}" for name, each_s in pauses_s.items() if each_s > _CALLS_APART_S
    ]
    if paused:
        yield (
            f"did a vessel call twice? Work stops on {listed(paused)}. That counts in its time now; "
            "if a column names each visit, draft again with --column 'vessel=HEADER'"
        )


def _no_yard_end(drafted: Drafted) -> Iterator[str]:
    names = [job.name for job in drafted.jobs if not job.yard_cranes]
    if names:
        yield (
            f"where did {counted(len(names), 'discharge')} with no yard end go ({listed(names, 20)})? Each "
            "may now use any block, which shortens the drives. Fill in their blocks and draft again, or "
            "name a column that has them with --column 'yard_crane=HEADER'"
        )


def _merged_blocks(drafted: Drafted) -> Iterator[str]:
    blocks, times_s = drafted.blocks, drafted.reading.finished_s
    cure = (
        "If that joins several, say which part of a code is the block, as in --slot '{block}.*', or "
        "--slot '{block}' for all of it, or name another column with --column 'yard_crane=HEADER'"
    )
    if len(blocks) == 1 and len(drafted.jobs) > 1:
        yield f"is there only one block? All jobs are read as at {blocks[0]!r}. {cure}"
        return
    cranes = {job.quay_crane for job in drafted.jobs}
    if blocks and len(blocks) < len(cranes) and len(drafted.jobs) >= _FEWEST_JOBS:
        yield f"do only {len(blocks)} blocks ({listed(blocks)}) serve {len(cranes)} quay cranes? {cure}"
    elif times_s and not drafted.reading.coarse_tick_s:
        placed = (job for job in drafted.jobs if len(job.yard_cranes) == 1)
        hours = Counter((job.yard_cranes[0], times_s[job.name] // 3600) for job in placed)
        for (block, _), count in hours.most_common(1):
            if count > _MOST_BLOCK_BOXES:
                yield f"is {block!r} one block? It has {count:,} jobs within an hour. {cure}"


def _split_blocks(drafted: Drafted) -> Iterator[str]:
    blocks = drafted.blocks
    nearly_one_each = len(blocks) > 3 * _FEWEST_JOBS and 1.5 * len(blocks) > len(drafted.jobs)
    if (len(blocks) > _MOST_LIKELY_BLOCKS or nearly_one_each) and not drafted.has_positions:
        yield slots_as_blocks(blocks)


def slots_as_blocks(blocks: Collection[str]) -> str:
    return (
        f"are these {len(blocks):,} blocks ({listed(blocks, 3)})? If they are slots, say how they are "
        "built, as in --slot '{block}-{bay}-*', or name another --column 'yard_crane=HEADER'"
    )


def _lost_trucks(drafted: Drafted) -> Iterator[str]:
    jobs, trucks = drafted.jobs, drafted.reading.trucks
    if len(jobs) < _FEWEST_JOBS:
        return
    unnamed = {}  # the counts of jobs with no truck and of all, for each direction in which most have none
    for direction in DIRECTIONS:
        own = [job for job in jobs if job.direction == direction]
        named = sum(job.name in trucks for job in own)
        if named < _FEWEST_NAMED * len(own):
            unnamed[direction] = len(own) - named, len(own)
    header = _column_of_unread_trucks(drafted) if unnamed else None
    if not unnamed or not (trucks or header):
        return
    counts = " and ".join(
        f"{lost:,} of {counted(total, _NOUNS[each])}" for each, (lost, total) in unnamed.items()
    )
    name = "truck" if len(unnamed) == len({job.direction for job in jobs}) else f"{next(iter(unnamed))}_truck"
    if header:
        cure = f"If {header!r} names them, draft again with --column {shlex.quote(f'{name}={header}')}"
    else:
        cure = f"If a column names them, draft again with --column '{name}=HEADER'"
    yield (
        f"were trucks lost? {counts} name none, so the fleet and the twin lifts may be wrong. {cure}. "
        "Otherwise give the fleet with --trucks"
    )


def _column_of_unread_trucks(drafted: Drafted) -> str | None:
    """The header of a column with the names of trucks that the reading lacks."""
    read = set(drafted.reading.trucks.values())
    carried = set(drafted.reading.trucks)
    for export in drafted.exports:
        rows = export.rows
        if export.has("job"):  # the trucks of gate and yard moves are not lost
            boxes = {job.name for job in drafted.jobs} - carried
            rows = [cells for cells in rows if cells[export.fields["job"]] in boxes] or rows
        for place in range(len(export.table.header)):
            names = Counter(cells[place] for cells in rows if not is_nothing(cells[place]))
            trips = sum(count for name, count in names.items() if name in read or TRUCK.match(name))
            repeats = 1 < len(names) <= names.total() / 2
            is_read = read and place == export.fields.get("truck")
            if repeats and trips > _OFTEN * len(drafted.jobs) and export.table.header[place] and not is_read:
                return export.header_at(place)
    return None


def _false_trucks(drafted: Drafted) -> Iterator[str]:
    """A placeholder has many more trips than any truck, is named unlike the others, or is in two places."""
    reading = drafted.reading
    trips = Counter(reading.trucks.values())
    if len(trips) < 3:
        return
    (busiest, most), (_, next_most) = trips.most_common(2)
    why: dict[str, str] = {}
    unnumbered = [name for name in trips if not any(map(str.isdecimal, name))]
    if 4 * len(unnumbered) <= len(trips):
        why |= dict.fromkeys(unnumbered, "is the name of no numbered truck")
    if reading.finished_s and not reading.coarse_tick_s and drafted.joins_twins:
        hasty = _hasty_trucks(reading)
        if 4 * len(hasty) <= len(trips):
            why |= dict.fromkeys(hasty, "often makes two trips at once")
    if most >= _FEWEST_JOBS and most > _BUSIEST_TRUCK * next_most:
        why[busiest] = f"makes {most:,} trips, and no other more than {next_most:,}"
    for name, words in why.items():
        yield (
            f"is {name!r} a truck? It {words}. If it is a placeholder, draft again with "
            f"--not-a-truck {shlex.quote(name)}"
        )


def _hasty_trucks(reading: Reading) -> list[str]:
    times_s = defaultdict(list)
    for job, truck in reading.trucks.items():
        times_s[truck].append(reading.finished_s[job])
    hasty = []
    for truck, own_s in times_s.items():
        too_soon = sum(later - earlier < _QUICKEST_TRIP_S for earlier, later in pairwise(sorted(own_s)))
        if too_soon >= max(3, 2 * _OFTEN * len(own_s)):
            hasty.append(truck)
    return hasty


def _misspelt_names(drafted: Drafted) -> Iterator[str]:
    """A slip in one cell adds a quay crane or a truck."""
    cranes = Counter(job.quay_crane for job in drafted.jobs)
    for noun, counts in (("quay crane", cranes), ("truck", Counter(drafted.reading.trucks.values()))):
        usual = {_pieces(name): name for name, count in counts.items() if count > _MOST_SLIPS}
        for name in (name for name, count in counts.items() if count <= _MOST_SLIPS):
            if meant := next((other for pieces, other in usual.items() if pieces in _pieces(name)), None):
                yield (
                    f"is {name!r} the {noun} {meant!r}? It counts as another, with "
                    f"{counted(counts[name], 'job')}. If they are one, correct the file and draft again"
                )


def _pieces(name: str) -> str:
    """Its words and numbers between spaces, so that QC-01 is like qc1, and QC1 is no part of QC10."""
    pieces = re.findall(r"\d+|[^\W\d_]+", name.casefold())
    return f" {' '.join(piece.lstrip('0') or '0' for piece in pieces)} "


def _invented_twins(drafted: Drafted) -> Iterator[str]:
    jobs = drafted.jobs
    twins = sum(job.boxes > 1 for job in jobs)
    if not twins or any(export.has("boxes") for export in drafted.exports):
        return
    if drafted.has_sizes:
        if 2 * twins <= sum(export.count_twenty_footers() for export in drafted.exports):
            return
        why = "The files have too few 20-foot boxes for that"
    elif len(jobs) >= _FEWEST_JOBS and twins > _MOST_TWINS * len(jobs):
        why = "Few terminals have so many, and no sizes bear them out"
    else:
        return
    yield (
        f"are {twins:,} of the {len(jobs):,} jobs twin lifts? {why}. Name the boxes' sizes with "
        "--column 'size=HEADER', or make each box a job with --no-twins"
    )


def _unseen_twins(drafted: Drafted) -> Iterator[str]:
    reading = drafted.reading
    if not reading.finished_s or reading.coarse_tick_s or not drafted.joins_twins:
        return
    if drafted.has_sizes:
        yield from _twins_one_by_one(drafted)
        return
    unnamed = [job for job in drafted.jobs if job.name not in reading.trucks]
    together = len(unnamed) - len({(job.quay_crane, reading.finished_s[job.name]) for job in unnamed})
    if together > max(1, _OFTEN / 2 * len(drafted.jobs)):
        yield (
            f"are there twin lifts? {counted(together, 'move')} have the time of another of their crane. "
            "Each counts as a lift, which shortens the cranes' cycle. To join twins, draft again with "
            "--column 'size=HEADER' or --column 'truck=HEADER'"
        )


def _twins_one_by_one(drafted: Drafted) -> Iterator[str]:
    """A yard crane puts twins onto their truck one by one, so only their places on board show them."""
    if (
        not drafted.has_yard_times
        or drafted.reading.trucks
        or any(each.has("stowage") for each in drafted.exports)
    ):
        return
    twenties = sum(export.count_twenty_footers() for export in drafted.exports)
    twins = sum(job.boxes > 1 for job in drafted.jobs)
    if twenties >= _FEWEST_JOBS and twins < _OFTEN * twenties:
        yield (
            f"did the {twenties:,} boxes of 20 feet travel in pairs? The yard's times do not show that, so "
            "most have a truck of their own. Name their places on board with --column 'stowage=HEADER'"
        )


def _carries_of_no_length(drafted: Drafted) -> Iterator[str]:
    reading = drafted.reading
    if reading.coarse_tick_s:
        return
    for direction, sign in (("inbound", 1), ("outbound", -1)):
        names = [job.name for job in drafted.jobs if job.direction == direction]
        carries_s = [
            sign * (reading.yard_finished_s[name] - reading.finished_s[name])
            for name in names
            if name in reading.yard_finished_s
        ]
        estimated = len(reading.estimated.intersection(names))
        cure = f"Name the time at the quay with --column '{direction}_time=HEADER', or {_TIME_COLUMNS}"
        if estimated > max(1, 2 * _OFTEN * len(names)):
            yield (
                f"when were {estimated:,} of the {counted(len(names), _NOUNS[direction])} at the quay? "
                f"Only their put-down in the yard is read, so their carries are made up. {cure}"
            )
        elif len(carries_s) >= _FEWEST_JOBS and (usual_s := median(carries_s)) < SHORTEST_CARRY_S:
            yield (
                f"are the times of a {_NOUNS[direction]} right? Its usual carry lasts {usual_s:z,.0f} s, in "
                f"which no truck crosses the yard. {cure}"
            )


def _strained_fit(drafted: Drafted) -> Iterator[str]:
    calibration = drafted.calibration
    for limit in calibration.at_limit:
        if limit in _LIMITS:
            meaning, cure = _LIMITS[limit]
            yield f"is it right that {meaning}? That fitted value is at its limit. {cure}"
    if calibration.missed:
        yield (
            "is the fleet right, and do the files hold all of its work? No fit came close to the history in: "
            f"{listed(calibration.missed)}. Give another fleet with --trucks, "
            "or add the other moves with --from"
        )
