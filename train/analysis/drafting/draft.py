"""From a terminal's exports to a scenario file that runs at once."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from terminal_env.errors import InputError, counted, listed
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.limits import MAX_QUAY_CRANES, MAX_YARD_CRANES
from terminal_env.scenario_files.loading import read_scenario
from terminal_env.scenario_files.travel import matrix_unit
from terminal_env.spreadsheets.cells import Sheet, cell_at, folded
from terminal_env.spreadsheets.patterns import compiled
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import MOVE_TIMES, Filter, checked_encoding
from terminal_env.spreadsheets.tables import file_and_sheet
from terminal_env.spreadsheets.zones import named_timezone
from terminal_env.storage.output import check_writable, write_bytes
from train.analysis.drafting.answers import Answers, Remarks
from train.analysis.drafting.calibration import Calibrate
from train.analysis.drafting.coordinates import cranes_in_moves, note_unused_coordinates, points_named_after
from train.analysis.drafting.doubts import Drafted, doubts, slots_as_blocks
from train.analysis.drafting.idle_answers import refuse_unknown_headers, warn_of_idle_answers
from train.analysis.drafting.job_files import Work, describe_work
from train.analysis.drafting.move_file import MoveFile
from train.analysis.drafting.places import cranes_csv, describe_places, kind_by_name, known_places, schematic
from train.analysis.drafting.routes import find_routes
from train.analysis.drafting.strays import filters_for, stray_jobs
from train.analysis.drafting.survey import Export, survey
from train.analysis.drafting.times import assumed_speed, take_times
from train.analysis.drafting.twins import has_the_yards_times
from train.analysis.drafting.writing import SCENARIO_FILE, Draft, scenario_text


class _FirstReading(NamedTuple):
    """The files as the draft will read them, before it has times and trucks."""

    draft: Draft
    work: Work | None
    scenario: Scenario
    reading: Reading


def draft_scenario(
    folder: Path, names: Sequence[str], answers: Answers, calibrate: Calibrate | None = None
) -> tuple[Draft, Reading]:
    """Write the scenario into `folder`, unless it would not load. `calibrate` fits it to its history."""
    refuse_existing(folder / SCENARIO_FILE)
    check_writable(folder / SCENARIO_FILE)
    checked_encoding(answers.encoding)
    named_timezone(answers.timezone)
    if answers.slot and "block" not in compiled(answers.slot).groupindex:
        raise InputError(f"--slot {answers.slot!r} must hold {{block}}, as in '{{block}}-{{bay}}-*'")
    workbooks: dict[str, list[Sheet]] = {}
    try:
        first = _first_reading(names, answers, workbooks, {})
    except InputError as error:
        raise InputError(_with_cures_for_init(str(error))) from None
    if answers.drop_strays:
        first = _without_strays(first, names, answers, workbooks)
    draft, work, scenario, reading = first
    calibration = take_times(scenario, reading, work, answers.trucks, draft, calibrate)
    files = work.files if work else []
    drafted = Drafted(
        scenario,
        reading,
        [file.export for file in files],
        calibration,
        has_positions="cranes" in draft.keys,
        has_yard_times=any(map(has_the_yards_times, files)),
    )
    draft.remarks.questions += doubts(drafted)
    draft.files[SCENARIO_FILE] = scenario_text(draft, folder).encode()
    for name in draft.files:
        refuse_existing(folder / name)
    for name, content in draft.files.items():
        write_bytes(folder / name, content)
    reading.warnings = [line for line in reading.warnings if "under [vessels]" not in line]  # they are now
    return draft, reading


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} already exists; choose another folder")


def _with_cures_for_init(message: str) -> str:
    """The readers advise keys of a scenario file, and there is none yet."""
    if 'dates = "' in message:
        return f"{message.partition('; say which')[0]}; say which with --dates"
    message = message.replace('name its encoding = "..."', "name its encoding, as in --encoding cp1252")
    return re.sub(
        r"(?m)[.;] (Say what it means|name its header) under \[columns\].*$",
        ". Correct the file, or say what it means with --column or --word",
        message,
    )


def _first_reading(
    names: Sequence[str], answers: Answers, workbooks: dict[str, list[Sheet]], dropped: Mapping[str, Filter]
) -> _FirstReading:
    draft, surveyed = Draft(), Reading(files=list(names), workbooks=workbooks)
    exports = [
        export
        for name in dict.fromkeys(names)
        for export in survey(name, answers, surveyed, draft.remarks, dropped)
    ]
    refuse_unknown_headers(exports, answers)
    work = _take_work(exports, draft)
    _take_cranes(exports, work, draft)
    _take_vessels(exports, draft)
    draft.keys |= {"encoding": answers.encoding} if answers.encoding else {}
    draft.keys |= {"timezone": answers.timezone} if answers.timezone else {}
    draft.listed_trucks = sum(len(export.rows) for export in exports if export.kind == "vehicles")
    reading = Reading(workbooks=workbooks, job_rows={} if answers.drop_strays else None)
    scenario = _trial(draft, work, reading)
    warn_of_idle_answers(answers, exports, work.files if work else [], draft.keys, reading)
    return _FirstReading(draft, work, scenario, reading)


def _without_strays(
    whole: _FirstReading, names: Sequence[str], answers: Answers, workbooks: dict[str, list[Sheet]]
) -> _FirstReading:
    """The files are read again, as cranes, blocks and vessels may go with those moves."""
    strays = stray_jobs(whole.scenario.jobs or (), whole.reading.finished_s)
    if not (strays and whole.work):
        raise InputError("--drop-strays has no effect, as no move is far from all others; leave it out")
    rest = _first_reading(names, answers, workbooks, filters_for(strays, whole.work.files, whole.reading))
    rest.draft.remarks.left_out.append(
        f"{counted(len(strays), 'move')} far from all others ({listed(strays)})"
    )
    return rest


def _take_work(exports: list[Export], draft: Draft) -> Work | None:
    """A sheet that cannot be used is left out if another in its file can, and is asked about otherwise."""
    known, files, refusals = known_places(exports), [], {}
    summaries = _summaries(exports)
    draft.remarks.left_out += [f"{export.name}, which is a summary" for export in summaries]
    exports = [export for export in exports if export not in summaries]
    for export in exports:
        try:
            if export.kind == "jobs":
                files.append(find_routes(export, known))
            elif export.kind is None:
                refusals[export] = _why_unusable(export)
        except InputError as error:
            refusals[export] = error
    if unjoined := _unjoined_logs(exports):
        if not files:
            raise InputError(unjoined)
        draft.remarks.questions.append(unjoined)
    for export, refusal in sorted(refusals.items(), key=lambda item: item[0].kind is None):
        used = [each for each in exports if each not in refusals and _path(each) == _path(export)]
        if not used or not (files or export.kind is None):
            raise refusal
        if export.kind and _has_other_boxes(export, files):
            draft.remarks.left_out.append(f"{export.name}, whose moves could not be read")
            draft.remarks.questions.append(str(refusal))
        else:
            draft.remarks.left_out.append(f"{export.name}, which shows no other quay moves and no positions")
    if not files:
        return None
    work = describe_work(files, draft.remarks)
    _refuse_too_many_cranes(work, files[0].export, bool(known))
    draft.keys["jobs"] = [file.source for file in work.files]
    return work


def _path(export: Export) -> Path:
    return file_and_sheet(export.name)[0]


def _summaries(exports: list[Export]) -> list[Export]:
    """The sheets that only count what a longer one in their workbook lists."""
    moves = [export for export in exports if export.kind == "jobs"]
    return [
        export
        for export in moves
        if any(
            _path(other) == _path(export) and len(other.rows) > len(export.rows) and not other.is_summary
            for other in moves
        )
        and export.is_summary
    ]


def _has_other_boxes(export: Export, files: list[MoveFile]) -> bool:
    """Whether a sheet that is left out may hold quay moves that the files lack."""
    if export.has("direction") and not any(map(export.direction_of, set(export.values("direction")))):
        return False
    if not export.has("job"):
        return True
    taken = {box for file in files if file.export.has("job") for box in file.cells("job")}
    return not taken.issuperset(export.values("job"))


def _why_unusable(export: Export) -> InputError:
    if not export.table.rows:
        return InputError(f"{export.name}: there are no rows below the header; export it again with some")
    lacking = [name for name in ("quay_crane", "yard_crane", "direction") if not export.has(name)]
    first, *others = lacking or ["quay_crane"]
    cure = f"Add --column '{first}=HEADER'"
    if others:
        cure += f", and the same for {' and '.join(others)}"
    return export.ask(f"which columns hold the moves? {cure}, or name from and to in that way")


def _refuse_too_many_cranes(work: Work, export: Export, has_positions: bool) -> None:
    if len(work.quays) > MAX_QUAY_CRANES:
        raise export.ask(
            f"that gives {len(work.quays):,} quay cranes ({listed(work.quays, 3)}), and the limit is "
            f"{MAX_QUAY_CRANES}; which column names them? Add --column 'quay_crane=HEADER'"
        )
    if len(work.blocks) > MAX_YARD_CRANES and not has_positions:
        raise export.ask(slots_as_blocks(work.blocks))


def _unjoined_logs(exports: list[Export]) -> str | None:
    """Words for a log of the quay cranes and one of the yard's, in which the same boxes appear."""
    logs = [export for export in exports if export.kind in ("jobs", None) and "job" in export.fields]
    in_yard = [log for log in logs if log.has_any("yard_crane", "from", "to")]
    if any("quay_crane" in log.fields for log in in_yard):
        return None
    for quay_log in (log for log in logs if "quay_crane" in log.fields):
        boxes = set(quay_log.values("job"))
        for yard_log in in_yard:
            if 2 * len(boxes.intersection(yard_log.values("job"))) > len(boxes):
                return (
                    f"{quay_log.name} has the quay cranes and {yard_log.name} has the blocks, and two logs "
                    "are not joined; add each box's block to the first, by looking up its "
                    f"{quay_log.header('job')!r} and its direction in the second"
                )
    return None


def _take_cranes(exports: list[Export], work: Work | None, draft: Draft) -> None:
    placed = [export for export in exports if export.kind in ("places", "points")]
    matrix = next((export for export in exports if export.kind == "matrix"), None)
    used, patterns = (work.kinds, work.patterns) if work else ({}, [])
    in_moves = cranes_in_moves(work.files, work.quays, work.blocks) if work and not placed else None
    if work and not in_moves:
        note_unused_coordinates(work.files, draft.remarks)
    if placed:
        sources = [describe_places(export, used, patterns, draft.remarks) for export in placed]
        bare = all(export.kind == "points" for export in placed)
        if matrix and bare and (named := points_named_after(matrix, sources, matrix.answers.encoding)):
            draft.files["cranes.csv"] = cranes_csv(named)
            draft.layout = "your points, named after the matrix's labels"
            draft.remarks.guessed.append(f"that the points are in the order of the labels of {matrix.name}")
        else:
            draft.keys["cranes"] = sources
    elif in_moves:
        draft.files["cranes.csv"] = cranes_csv(in_moves)
        draft.layout = "the middle of each crane's coordinates in the moves"
        draft.remarks.found.append(f"positions: {draft.layout}")
    elif work or matrix:
        labels = [] if work or not matrix else [cell_at(cells, 0) for cells in matrix.rows]
        quays = work.quays if work else [name for name in labels if kind_by_name(name) == "quay"]
        blocks = work.blocks if work else [name for name in labels if kind_by_name(name) != "quay"]
        if not (quays and blocks):
            raise exports[0].ask(
                "which are the quay cranes and the blocks? Add a file of moves or of positions"
            )
        cranes = schematic(quays, blocks, Remarks() if matrix else draft.remarks)
        draft.files["cranes.csv"] = cranes_csv(cranes)
        if not matrix:
            draft.guessed.append("positions")
            draft.schematic = cranes
    else:
        raise exports[0].ask("it holds neither moves nor positions; add a file that does")
    if matrix:
        _take_matrix(matrix, draft)


def _take_matrix(matrix: Export, draft: Draft) -> None:
    unit = matrix_unit(matrix.table, matrix.table.header[0])
    if unit is None:
        name = folded(Path(matrix.name).name)
        unit = "m" if any(word in name for word in ("dist", "metr", "meter", "距离", "거리")) else "s"
        held = "metres" if unit == "m" else "seconds"
        draft.remarks.questions.append(f"{matrix.name}: does it hold {held}? If not, correct its unit")
    draft.keys["travel"] = {"file": matrix.name, "unit": unit}
    draft.remarks.found.append(f"{matrix.name}: a travel matrix")


def _take_vessels(exports: list[Export], draft: Draft) -> None:
    """A history has its own arrivals."""
    columns = [source | source["columns"] for source in draft.keys.get("jobs", ())]
    timed = any(each.get(name) for each in columns for name in MOVE_TIMES)
    wanted = columns and not timed and all(each.get("vessel") for each in columns)
    for export in exports:
        if export.kind == "vessels" and wanted:
            headers: dict[str, Any] = {"name": 1, "arrival_s": 2}
            if not export.lists_bare_arrivals:
                headers = {"name": export.header("vessel"), "arrival_s": export.header("arrival_s")}
            if export.answers.dates:
                headers["arrival_s"] = {"header": [headers["arrival_s"]], "dates": export.answers.dates}
            draft.keys.setdefault("vessels", []).append({"file": export.name, "columns": headers})
            draft.remarks.found.append(f"{export.name}: the vessels' arrivals")
        elif export.kind == "vessels":
            why = "the moves have times of their own" if timed else "no moves name their vessels"
            draft.remarks.left_out.append(f"the arrivals in {export.name}, as {why}")


def _trial(draft: Draft, work: Work | None, reading: Reading) -> Scenario:
    """The files, read just as the scenario file will have them read."""
    keys: dict[str, Any] = draft.keys | assumed_speed(draft) | {"blocks": {"bays": work.bays if work else 1}}
    with tempfile.TemporaryDirectory() as temporary:
        if "cranes.csv" in draft.files:
            keys["cranes"] = Path(temporary, "cranes.csv")
            keys["cranes"].write_bytes(draft.files["cranes.csv"])
        scenario = read_scenario("default", keys, reading)
    reading.tallies = [tally for tally in reading.tallies if not tally.label.startswith(temporary)]
    return scenario
