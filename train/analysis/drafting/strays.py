"""The few moves that are far from all others in time, such as those of an earlier shift."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from terminal_env.scenario.cranes_and_jobs import Job
from terminal_env.spreadsheets.cells import cell_at
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import Filter
from train.analysis.drafting.move_file import MoveFile

_MOST_SHARE = 0.1  # of a vessel's moves, at each end of its stay
_FEW, _FEWEST_OTHERS = 3, 10  # so few may be strays whatever their share, beside so many others
_NEAR_S, _FAR_S = 3600.0, 6 * 3600.0  # a gap between these is far if it is long beside the others' work
_LONG_SHARE = 0.5
_WHERE = ("quay_crane", "yard_crane", "vessel", "from", "to")  # what tells rows apart that name no box


def stray_jobs(jobs: Sequence[Job], finished_s: Mapping[str, float]) -> list[str]:
    """Those at either end of a vessel's stay, or of the whole history, in order of time."""
    if not finished_s:
        return []
    names = sorted(finished_s, key=finished_s.__getitem__)
    vessel_of = {job.name: job.vessel for job in jobs}
    stays = defaultdict(list)
    for name in names:
        stays[vessel_of[name]].append(name)
    strays = {name for stay in stays.values() for name in _at_the_ends(stay, finished_s)}
    # A vessel with more than a few moves is a call of its own, however far from the others.
    far = _at_the_ends(names, finished_s)
    strays.update(name for name in far if len(stays[vessel_of[name]]) <= _FEW)
    return [name for name in names if name in strays]


def _at_the_ends(names: list[str], finished_s: Mapping[str, float]) -> list[str]:
    times_s = [finished_s[name] for name in names]
    most = min(max(_FEW, int(_MOST_SHARE * len(names))), len(names) - _FEWEST_OTHERS)
    if most < 1:
        return []
    work_s = times_s[-1 - most] - times_s[most]
    far_s = min(max(_LONG_SHARE * work_s, _NEAR_S), _FAR_S)
    early = max(
        (count for count in range(1, most + 1) if times_s[count] - times_s[count - 1] > far_s), default=0
    )
    late = max(
        (count for count in range(1, most + 1) if times_s[-count] - times_s[-count - 1] > far_s), default=0
    )
    return names[:early] + names[len(names) - late :]


def filters_for(jobs: Iterable[str], files: Sequence[MoveFile], reading: Reading) -> dict[str, Filter]:
    """By the name of each export, a filter that fits these jobs' rows by their times and their boxes."""
    assert reading.job_rows is not None
    wanted = {row for job in jobs for row in reading.job_rows[job]}
    filters: dict[str, Filter] = {}
    for export in (file.export for file in files):
        rows = [cells for number, cells in export.table.rows if (export.name, number) in wanted]
        fields = ["time", "date", *(("job",) if export.has("job") else _WHERE)]
        places = [export.fields[name] for name in fields if export.has(name)]
        if (date := export.date_place(export.fields["time"])) is not None:
            places.append(date)
        if rows:
            filters[export.name] = {
                export.header_at(place): tuple(sorted({cell_at(cells, place) for cells in rows}))
                for place in places
            }
    return filters
