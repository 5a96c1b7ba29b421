"""The times and trucks of a draft: fitted to a history where there is one, and assumed otherwise."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from terminal_env.drafting.answers import Answers
from terminal_env.drafting.clock_changes import clock_change_questions
from terminal_env.drafting.fitting import Fit, fit_history, yard_speedup
from terminal_env.drafting.job_files import Work
from terminal_env.drafting.places import as_csv
from terminal_env.drafting.writing import SCENARIO_FILE, Draft, entries, toml_value
from terminal_env.errors import counted, listed
from terminal_env.scenario.cranes_and_jobs import Job
from terminal_env.scenario.keys import Scenario, listed_cranes
from terminal_env.scenario.limits import MAX_TRUCKS
from terminal_env.scenario.presets import PRESETS
from terminal_env.spreadsheets.reading import Reading

_USUAL = PRESETS["berth"]  # what a draft assumes where the files say nothing
_TRUCKS_PER_CRANE = 5
_MOST_INLINE = 16  # more vessels or stoppages than this get a file of their own
_MOST_WHOLE_BAYS = 50  # above this, bays are taken to be numbered by odd 20-foot and even 40-foot places


def take_times(
    scenario: Scenario, reading: Reading, work: Work | None, answers: Answers, draft: Draft
) -> None:
    jobs, remarks, bays = scenario.jobs or (), draft.remarks, scenario.blocks.bays
    fit = fit_history(jobs, reading.finished_s, reading.start is not None) if reading.finished_s else None
    if isinstance(fit, str):
        remarks.left_out.append(f"the times, which only give the order, as {fit}")
        _keep_only_the_order(draft.keys["jobs"])
        fit, reading.finished_s = None, {}
    quays = fit.most_cranes if fit else sum(crane.kind == "quay" for crane in listed_cranes(scenario))
    _take_fleet(work, quays, answers, draft)
    if draft.keys.get("travel", {}).get("unit", "m") not in ("s", "ms", "min", "h"):
        draft.top.append(f"speed_mps = {_USUAL['speed_mps']}")
        draft.guessed.append("the trucks' speed")
    if not jobs:
        draft.top += ["inbound = 100  # with no file of moves, jobs are generated", "outbound = 100"]
        draft.guessed.append("the jobs")

    bay_m = _USUAL["blocks"]["bay_m"] / (1 + (bays > _MOST_WHOLE_BAYS))
    gantry_mps, (lift_s, spread_s) = _USUAL["blocks"]["gantry_mps"], _USUAL["handling"]["yard"]["lognormal"]
    speedup = yard_speedup(jobs, reading.finished_s, lift_s, bay_m / gantry_mps) if fit else 1.0
    yard = f"yard = {toml_value({'lognormal': [round(lift_s / speedup, 1), round(spread_s / speedup, 1)]})}"
    draft.tables += ["", "[handling]  # seconds for a move: mean and standard deviation"]
    draft.tables.append(
        yard + f"  # {speedup:.1f} times a usual crane's pace, to keep up with the history" * (speedup > 1.05)
    )
    draft.guessed += ["yard times"] * (not jobs or any(job.yard_s is None for job in jobs))
    if fit:
        _take_history(fit, reading, draft)
        _note_possible_twins(jobs, reading, draft)
    else:
        draft.tables.append(f"quay = {toml_value(_USUAL['handling']['quay'])}")
        draft.guessed += ["quay times"] * (not jobs or any(job.quay_s is None for job in jobs))
        if scenario.vessels and "vessels" not in draft.keys:
            _list_vessels({vessel.name: 0 for vessel in scenario.vessels}, "the files do not say when", draft)
            draft.guessed += ["the vessels' arrivals"] * (len(scenario.vessels) > 1)
    if bays > 1:
        blocks = {"bays": bays, "bay_m": bay_m, "gantry_mps": round(gantry_mps * speedup, 2)}
        draft.tables += [
            "",
            "[blocks]  # the bays are the files'; their length and the gantry's speed are guesses",
        ]
        draft.tables += entries(blocks)
    if assumed := [each for each in draft.guessed if each not in ("positions", "the number of trucks")]:
        remarks.guessed.append(f"{listed(assumed)}: correct them in {SCENARIO_FILE}")


def _keep_only_the_order(sources: list[dict[str, Any]]) -> None:
    """A sequence is one column, and finds no twin lifts. Files that need more keep their times."""
    if any("twins" in source or "time" not in source["columns"] for source in sources):
        return
    for source in sources:
        source.pop("sequence", None)
        source["columns"].pop("yard_time", None)
        source["columns"]["sequence"] = source["columns"].pop("time")


def _take_fleet(work: Work | None, quays: int, answers: Answers, draft: Draft) -> None:
    if answers.trucks:
        draft.top.append(f"trucks = {answers.trucks}")
        return
    if work and work.trucks:
        timed = any("time" in file.export.places for file in work.files)
        trucks = work.trucks
        why = "the most that the history names in one hour" if timed else "all that the moves name"
        remarks = draft.remarks.found
    elif draft.listed_trucks:
        trucks = draft.listed_trucks
        why = "one for each row of the list of vehicles"
        remarks = draft.remarks.found
    else:
        trucks = _TRUCKS_PER_CRANE * quays
        why = f"{_TRUCKS_PER_CRANE} for each quay crane at work"
        remarks = draft.remarks.guessed
        draft.guessed.append("the number of trucks")
    trucks = min(trucks, MAX_TRUCKS)
    draft.top.append(f"trucks = {trucks}  # {why}")
    remarks.append(f"{trucks} trucks, {why}; --trucks sets another number")


def _take_history(fit: Fit, reading: Reading, draft: Draft) -> None:
    if reading.start:
        start = reading.clock.shown(reading.start + timedelta(seconds=fit.start_s))
        draft.top.append(f"start = {toml_value(start)}  # second 0, on the history's clock")
    draft.top += [
        "# How far trucks may work ahead on a list. These are guesses too.",
        *entries({key: _USUAL[key] for key in ("dispatch_window", "max_ahead", "quay_window")}),
    ]
    draft.tables.append("# Fitted to the gaps between a crane's moves, which include its waits for trucks.")
    draft.tables += entries({key: {"lognormal": distribution} for key, distribution in fit.quay_s.items()})
    draft.remarks.found.append(
        f"quay moves of {fit.quay_s['quay'][0]:.0f} s, "
        f"from {counted(fit.gaps, 'gap')} between a crane's moves; "
        f"{counted(len(fit.stoppages), 'gap')} of over {fit.long_gap_s / 60:.0f} minutes became "
        "planned stoppages"
    )
    if fit.arrivals_s:
        _list_vessels(fit.arrivals_s, "when its first move began", draft)
        draft.remarks.found.append(f"{counted(len(fit.arrivals_s), 'vessel')} ({listed(fit.arrivals_s)})")
    draft.remarks.questions += clock_change_questions(reading)
    if fit.pauses_s:
        paused = listed(f"{name} for {pause_s / 3600:.0f} h" for name, pause_s in fit.pauses_s.items())
        draft.remarks.questions.append(
            f"did a vessel call twice? Work on it stops: {paused}. That counts in its time now; "
            "if a column names each visit, draft again with --column 'vessel=HEADER'"
        )
    if fit.stoppages:
        draft.top.append(
            f"# Gaps of over {fit.long_gap_s / 60:.0f} minutes in the history. Delete any that were "
            "only waits for trucks."
        )
    if len(fit.stoppages) > _MOST_INLINE:
        draft.files["stoppages.csv"] = as_csv("crane start_s duration_s", fit.stoppages)
        draft.top.append('stoppages = "stoppages.csv"')
    elif fit.stoppages:
        rows = (dict(zip(("cranes", "start_s", "duration_s"), each, strict=True)) for each in fit.stoppages)
        draft.top += ["stoppages = [", *(f"  {toml_value(row)}," for row in rows), "]"]


def _note_possible_twins(jobs: Sequence[Job], reading: Reading, draft: Draft) -> None:
    lifts = {(job.quay_crane, reading.finished_s[job.name]) for job in jobs}
    if not reading.trucks and len(lifts) < len(jobs):
        draft.remarks.guessed.append(
            f"that {counted(len(jobs) - len(lifts), 'move')} at the same time as another of their crane had "
            "a truck of their own; to find twin lifts, name the trucks with --column 'truck=HEADER'"
        )


def _list_vessels(arrivals_s: dict[str, float], remark: str, draft: Draft) -> None:
    if len(arrivals_s) > _MOST_INLINE or {"name", "file"} & set(arrivals_s):
        draft.files["vessels.csv"] = as_csv("name arrival_s", arrivals_s.items())
        draft.top.append(f'vessels = "vessels.csv"  # each one\'s arrival: {remark}')
    else:
        draft.tables += ["", f"[vessels]  # each one's arrival in seconds: {remark}", *entries(arrivals_s)]
