"""The times and trucks of a draft: fitted to a history where there is one, and assumed otherwise."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

from terminal_env.errors import counted, listed
from terminal_env.scenario.keys import Scenario, given_keys, listed_cranes, quiet_scenario
from terminal_env.scenario.limits import MAX_TRUCKS
from terminal_env.scenario.presets import PRESETS
from terminal_env.spreadsheets.cells import is_nothing
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import MOVE_TIMES
from train.analysis.drafting.calibration import Calibrate, Calibration
from train.analysis.drafting.clock_changes import clock_change_questions
from train.analysis.drafting.fitting import Fit, fit_history, yard_speedup
from train.analysis.drafting.job_files import Work
from train.analysis.drafting.places import as_csv, cranes_csv
from train.analysis.drafting.trucks import trucks_at_work
from train.analysis.drafting.writing import SCENARIO_FILE, Draft, entries, toml_value

_USUAL = PRESETS["berth"]  # what a draft assumes where the files say nothing
_WINDOWS = ("dispatch_window", "max_ahead", "quay_window")
_TRUCKS_PER_CRANE = 5
_STEADY_FLEET = 0.85  # if fewer of the trucks of one hour work at once, they take turns or have other work
_LONGEST_TICK_S = 3600.0  # of a clock that still shows when cranes worked
_MOST_INLINE = 16  # more vessels or stoppages than this get a file of their own
_MOST_WHOLE_BAYS = 50  # above this, bays are taken to be numbered by odd 20-foot and even 40-foot places


def assumed_speed(draft: Draft) -> dict[str, float]:
    """The key for the trucks' speed, unless a matrix gives the drives as times."""
    in_time = draft.keys.get("travel", {}).get("unit", "m") in ("s", "ms", "min", "h")
    return {} if in_time else {"speed_mps": _USUAL["speed_mps"]}


def take_times(
    scenario: Scenario,
    reading: Reading,
    work: Work | None,
    given_trucks: int | None,
    draft: Draft,
    calibrate: Calibrate | None,
) -> Calibration:
    jobs, remarks, bays = scenario.jobs or (), draft.remarks, scenario.blocks.bays
    fit = fit_history(jobs, reading.finished_s, reading.start is not None) if reading.finished_s else None
    if tick_s := reading.coarse_tick_s:
        fit, calibrate = _from_coarse_times(fit, tick_s), None
    if isinstance(fit, str):
        remarks.left_out.append(f"the times, which only give the order, as {fit}")
        assert work is not None
        _keep_only_the_order(work, any(job.boxes > 1 for job in jobs))
        fit, reading = None, replace(reading, finished_s={})
    quays = fit.most_cranes if fit else sum(crane.kind == "quay" for crane in listed_cranes(scenario))
    trucks = _take_fleet(work, reading, quays, given_trucks, draft)
    if speed := assumed_speed(draft):
        draft.top += entries(speed)
        draft.guessed.append("the trucks' speed")
    if not jobs:
        draft.top += ["inbound = 100  # with no file of moves, jobs are generated", "outbound = 100"]
        draft.guessed.append("the jobs")

    bay_m = _USUAL["blocks"]["bay_m"] / (2 if bays > _MOST_WHOLE_BAYS else 1)
    gantry_mps, usual_yard_s = _USUAL["blocks"]["gantry_mps"], _USUAL["handling"]["yard"]["lognormal"]
    speedup = yard_speedup(jobs, reading.finished_s, usual_yard_s[0], bay_m / gantry_mps) if fit else 1.0
    blocks = {"bays": bays, "bay_m": bay_m, "gantry_mps": round(gantry_mps * speedup, 2)}
    yard_s = _scaled(usual_yard_s, 1 / speedup, 1 / speedup)
    calibration = Calibration()
    if fit and calibrate:
        try:
            first = _first_draft(scenario, fit, {"trucks": trucks, "blocks": blocks}, yard_s)
            calibration = calibrate(first, _from_second_0(reading, fit), bool(draft.schematic))
        except (ValueError, ArithmeticError, MemoryError) as error:  # the first draft is still of use
            remarks.questions.append(
                f"are the site and the quay times right? Simulating the history failed ({error}), so they "
                "are not fitted, and the quay times contain the waits for trucks"
            )
        else:
            _take_calibration(calibration, fit, yard_s[0], draft)

    yard_s = _scaled(yard_s, calibration.yard_factor, calibration.yard_factor)
    yard = f"yard = {toml_value({'lognormal': yard_s})}"
    if calibration.yard_factor != 1:
        yard += "  # fitted to the time that a truck carries a discharge"
    elif speedup > 1.05:
        yard += f"  # {speedup:.1f} times a usual crane's pace, to keep up with the history"
    draft.tables += ["", "[handling]  # seconds for a move: mean and standard deviation", yard]
    if not jobs or any(job.yard_s is None for job in jobs):
        draft.guessed.append("yard times")
    if fit:
        _take_history(fit, calibration, reading, draft)
    else:
        draft.tables.append(f"quay = {toml_value(_USUAL['handling']['quay'])}")
        if not jobs or any(job.quay_s is None for job in jobs):
            draft.guessed.append("quay times")
        if scenario.vessels and "vessels" not in draft.keys:
            _list_vessels({vessel.name: 0 for vessel in scenario.vessels}, "the files do not say when", draft)
            if len(scenario.vessels) > 1:
                draft.guessed.append("the vessels' arrivals")
    if bays > 1:
        heading = "[blocks]  # the bays are the files'; their length and the gantry's speed are guesses"
        draft.tables += ["", heading, *entries(blocks)]
    if assumed := [each for each in draft.guessed if each not in ("positions", "the number of trucks")]:
        remarks.guessed.append(f"{listed(assumed)}: correct them in {SCENARIO_FILE}")
    return calibration


def _from_coarse_times(fit: Fit | str | None, tick_s: float) -> Fit | str | None:
    """Such times show a crane's mean pace at best, so its spread is the usual one."""
    if tick_s > _LONGEST_TICK_S:
        return "they are too coarse to show a crane's pace"
    if not isinstance(fit, Fit):
        return fit
    usual_s, usual_spread_s = _USUAL["handling"]["quay"]["lognormal"]
    quay_s = {
        key: (mean_s, round(mean_s * usual_spread_s / usual_s, 1)) for key, (mean_s, _) in fit.quay_s.items()
    }
    return replace(fit, quay_s=quay_s)


def _scaled(lognormal_s: Sequence[float], mean_factor: float, spread_factor: float) -> tuple[float, float]:
    return round(lognormal_s[0] * mean_factor, 1), round(lognormal_s[1] * spread_factor, 1)


def _first_draft(scenario: Scenario, fit: Fit, keys: dict[str, Any], yard_s: tuple[float, float]) -> Scenario:
    """The scenario that the file would hold without a calibration."""
    keys = keys | {key: _USUAL[key] for key in _WINDOWS}
    keys["handling"] = {key: {"lognormal": each} for key, each in {"yard": yard_s, **fit.quay_s}.items()}
    keys["stoppages"] = _stoppage_rows(fit)
    if fit.arrivals_s:
        keys["vessels"] = [{"name": name, "arrival_s": at_s} for name, at_s in fit.arrivals_s.items()]
    return quiet_scenario(**given_keys(scenario) | keys)


def _stoppage_rows(fit: Fit) -> list[dict[str, Any]]:
    return [dict(zip(("cranes", "start_s", "duration_s"), each, strict=True)) for each in fit.stoppages]


def _from_second_0(reading: Reading, fit: Fit) -> Reading:
    return Reading(
        finished_s={job: time_s - fit.start_s for job, time_s in reading.finished_s.items()},
        yard_finished_s={job: time_s - fit.start_s for job, time_s in reading.yard_finished_s.items()},
        trucks=reading.trucks,
    )


def _take_calibration(calibration: Calibration, fit: Fit, lift_s: float, draft: Draft) -> None:
    remarks = draft.remarks
    remarks.blind_spots += calibration.blind_spots
    if not calibration.fitted:
        remarks.guessed.append("that the cranes never waited for trucks, as the history is too short to tell")
    if calibration.cycle_factor != 1:
        cycle_s = fit.quay_s["quay"][0] * calibration.cycle_factor
        remarks.fitted.append(
            f"the quay cranes' own cycle of {cycle_s:.0f} s, without their waits for trucks"
        )
    if (factor := calibration.site_factor) != 1:
        cranes = [
            replace(crane, x_m=round((crane.x_m or 0) * factor), y_m=round((crane.y_m or 0) * factor))
            for crane in draft.schematic
        ]
        draft.files["cranes.csv"] = cranes_csv(cranes)
        draft.layout = "a schematic layout with the history's scale"
        remarks.fitted.append(f"the site's scale, {factor:.2f} times the usual, to the carry times")
    if calibration.yard_factor != 1:
        fitted_lift_s = lift_s * calibration.yard_factor
        remarks.fitted.append(f"yard lifts of {fitted_lift_s:.0f} s, to a discharge's carry")
    if calibration.max_ahead:
        remarks.fitted.append(f"up to {calibration.max_ahead} trucks bound for a crane, to a load's carry")
    if calibration.lead_s:
        lead_min = calibration.lead_s / 60
        remarks.fitted.append(f"trucks that set out up to {lead_min:.0f} minutes before a vessel")


def _keep_only_the_order(work: Work, has_twins: bool) -> None:
    """A sequence is one column, and finds no twin lifts. Files that need more keep their times."""
    sources = [file.source for file in work.files]
    fields = ["time" if "time" in file.columns else "put_time" for file in work.files]
    if has_twins and any("twins" in source for source in sources):
        return
    for file, name in zip(work.files, fields, strict=True):
        if name != "time" and (name not in file.columns or any(map(is_nothing, file.cells("time")))):
            return
    for source, name in zip(sources, fields, strict=True):
        source.pop("sequence", None)
        source.pop("twins", None)
        columns = source["columns"]
        columns["sequence"] = columns[name]
        for unused in (*MOVE_TIMES, "size", "stowage"):
            columns.pop(unused, None)


def _take_fleet(work: Work | None, reading: Reading, quays: int, given: int | None, draft: Draft) -> int:
    if given:
        draft.top.append(f"trucks = {given}")
        return given
    at_work = trucks_at_work(reading.trucks, reading.finished_s)
    remarks = draft.remarks.found
    if work and work.trucks and at_work and at_work.usual < _STEADY_FLEET * work.trucks:
        trucks = at_work.usual
        why = f"as many as were at work at once, of the {work.trucks} that the history names in one hour"
    elif work and work.trucks:
        timed = any("time" in file.export.fields for file in work.files)
        trucks = work.trucks
        why = "the most that the history names in one hour" if timed else "all that the moves name"
    elif draft.listed_trucks:
        trucks = draft.listed_trucks
        why = "one for each row of the list of vehicles"
    else:
        trucks = _TRUCKS_PER_CRANE * quays
        why = f"{_TRUCKS_PER_CRANE} for each quay crane at work"
        remarks = draft.remarks.guessed
        draft.guessed.append("the number of trucks")
    trucks = min(trucks, MAX_TRUCKS)
    draft.top.append(f"trucks = {trucks}  # {why}")
    remarks.append(f"{trucks} trucks, {why}; --trucks sets another number")
    return trucks


def _take_history(fit: Fit, calibration: Calibration, reading: Reading, draft: Draft) -> None:
    if reading.start:
        start = reading.clock.shown(reading.start + timedelta(seconds=fit.start_s))
        draft.top.append(f"start = {toml_value(start)}  # second 0, on the history's clock")
    windows = {key: _USUAL[key] for key in _WINDOWS}
    windows["max_ahead"] = calibration.max_ahead or windows["max_ahead"]
    but = ", but max_ahead is fitted to the carry of a load" if calibration.max_ahead else " too"
    draft.top += [
        "# The figures of the history that this file was fitted to. Reports do not count them as checks.",
        *entries({"fitted": calibration.fitted or ("vessel_time_s",)}),
        f"# How far trucks may work ahead on a list. These are guesses{but}.",
        *entries(windows),
    ]
    if calibration.lead_s:
        draft.top.append(
            f"lead_s = {calibration.lead_s:.0f}  # how early trucks may set out for a vessel; fitted"
        )
    if calibration.cycle_factor != 1:
        comment = "# The cranes' own cycle. With their waits for trucks, it gives the history's pace."
    else:
        comment = "# Fitted to the gaps between a crane's moves, which include its waits for trucks."
    draft.tables.append(comment)
    factors = calibration.cycle_factor, calibration.spread_factor
    draft.tables += entries({key: {"lognormal": _scaled(each, *factors)} for key, each in fit.quay_s.items()})
    draft.remarks.found.append(
        f"a quay move every {fit.quay_s['quay'][0]:.0f} s, "
        f"from {counted(fit.gaps, 'gap')} between a crane's moves; "
        f"{counted(len(fit.stoppages), 'gap')} of over {fit.long_gap_s / 60:.0f} minutes became "
        "planned stoppages"
    )
    if fit.arrivals_s:
        _list_vessels(fit.arrivals_s, "when its first move began", draft)
        draft.remarks.found.append(f"{counted(len(fit.arrivals_s), 'vessel')} ({listed(fit.arrivals_s)})")
    draft.remarks.questions += clock_change_questions(reading)
    if fit.stoppages:
        _list_stoppages(fit, draft)


def _list_stoppages(fit: Fit, draft: Draft) -> None:
    draft.top.append(
        f"# Gaps of over {fit.long_gap_s / 60:.0f} minutes in the history. Delete any that were "
        "only waits for trucks."
    )
    if len(fit.stoppages) > _MOST_INLINE:
        draft.files["stoppages.csv"] = as_csv("crane start_s duration_s", fit.stoppages)
        draft.top.append('stoppages = "stoppages.csv"')
    else:
        draft.top += ["stoppages = [", *(f"  {toml_value(row)}," for row in _stoppage_rows(fit)), "]"]


def _list_vessels(arrivals_s: dict[str, float], remark: str, draft: Draft) -> None:
    if len(arrivals_s) > _MOST_INLINE or {"name", "file"} & set(arrivals_s):
        draft.files["vessels.csv"] = as_csv("name arrival_s", arrivals_s.items())
        draft.top.append(f'vessels = "vessels.csv"  # each one\'s arrival: {remark}')
    else:
        draft.tables += ["", f"[vessels]  # each one's arrival in seconds: {remark}", *entries(arrivals_s)]
