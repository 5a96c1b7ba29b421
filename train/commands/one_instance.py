"""`run` and `solve`: one instance."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from baselines.online.has import HAS
from baselines.online.registry import rule_schedule
from baselines.online.rollout import DEFAULT_BUDGET
from terminal_env.core.build import build_model
from terminal_env.errors import InputError
from terminal_env.scenario_files.loading import load_with_notes
from terminal_env.schedules.bound import lower_bound
from terminal_env.schedules.instance import seeded_instance
from terminal_env.schedules.schedule import Schedule, write_schedule
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.stamps import DAY_S, since_epoch_s
from terminal_env.spreadsheets.tables import file_and_sheet
from terminal_env.spreadsheets.zones import Clock
from terminal_env.storage.output import write_json
from train.commands import flags
from train.commands.display import print_table
from train.studies.contenders import DEFAULT_SECONDS, Solver, find_contender
from train.studies.study import OBJECTIVE_NAMES, marked_if_offline

SOLVE_FORMAT = 1
_MOST_PANELS = 4

OneSeed = Annotated[int, Option("--seed", min=0, help="The instance, as env.reset(seed=...) gives it.")]


def run(
    context: Context,
    scenario: flags.OneScenario = "default",
    policies: flags.Policies = None,
    seed: OneSeed = 0,
    changes: flags.Changes = None,
    schedule: flags.ScheduleFile = None,
    gantt: flags.GanttFile = None,
    video: Annotated[
        Path | None, Option(help="Animate it (.gif or .mp4), with the policies side by side.")
    ] = None,
    seconds: flags.Seconds = DEFAULT_SECONDS,
    budget: flags.Budget = DEFAULT_BUDGET,
) -> None:
    """Play one instance, with HA-S unless another policy is named."""
    loaded, reading = load_with_notes(scenario, flags.changed_keys(changes))
    model = build_model(loaded)
    contenders = [find_contender(name, seconds, budget) for name in dict.fromkeys(policies or ["has"])]
    flags.warn_of_idle_budgets(context, contenders)
    if schedule and len(contenders) > 1:
        raise InputError("--schedule holds one policy's schedule; give one --policy")
    if (gantt or video) and len(contenders) > _MOST_PANELS:
        raise InputError(f"a picture holds at most {_MOST_PANELS} policies; name fewer")
    _check_files(reading, schedule, gantt, video)
    for contender in contenders:
        contender.refuse_unfit(model)
    instance = seeded_instance(model, seed)
    outcomes = {marked_if_offline(each.name, each.offline): each.run(instance, seed) for each in contenders}
    bound_s = lower_bound(instance)
    print(
        f"{scenario}, seed {seed}: {len(instance):,} jobs, judged by {OBJECTIVE_NAMES[instance.objective]}; "
        "every schedule below passed the checker"
    )
    columns = {}
    for name, each in outcomes.items():
        columns[name] = _figures(each.schedule, bound_s) | {"illegal_actions": each.illegal_actions}
    _print_figures(columns)
    _write_files([(name, each.schedule) for name, each in outcomes.items()], reading, schedule, gantt, video)


def solve(
    scenario: flags.OneScenario = "default",
    seed: OneSeed = 0,
    method: Annotated[str, Option(help="search, search+POLICY, exact, tabu or genetic.")] = "tabu",
    seconds: flags.Seconds = DEFAULT_SECONDS,
    changes: flags.Changes = None,
    schedule: flags.ScheduleFile = None,
    gantt: flags.GanttFile = None,
    json: flags.JsonFile = None,
) -> None:
    """Search offline, with the future known, for one instance's best schedule."""
    loaded, reading = load_with_notes(scenario, flags.changed_keys(changes))
    instance = seeded_instance(build_model(loaded), seed)
    _check_files(reading, schedule, gantt, None, json)
    solution = Solver(method, seconds).solve(instance)
    name, figures = f"{method} (offline)", _figures(solution.schedule, solution.lower_bound_s)
    del figures["illegal_actions"]
    print(
        f"{scenario}, seed {seed}: the schedule passed the checker, "
        f"and is {'' if solution.optimal else 'not '}proved optimal in {OBJECTIVE_NAMES[instance.objective]}"
    )
    _print_figures({name: figures})
    _write_files([(name, solution.schedule)], reading, schedule, gantt, None)
    if json:
        settings = {
            "scenario": scenario,
            "set": changes or [],
            "seed": seed,
            "method": method,
            "seconds": seconds,
            "objective": instance.objective,
        }
        outcome = {"offline": True, "optimal": solution.optimal, **figures}
        write_json(json, {"format": SOLVE_FORMAT, **settings, **outcome})


def _figures(schedule: Schedule, bound_s: float) -> dict[str, float]:
    own_s, has_s = schedule.objective_s, rule_schedule(HAS, schedule.instance).objective_s
    return {
        "objective_s": own_s,
        "lower_bound_s": bound_s,
        "gap_pct": 100 * (own_s - bound_s) / max(bound_s, 1e-9),
        "vs_has_pct": 100 * (own_s - has_s) / max(has_s, 1e-9),
    } | schedule.metrics()


def _print_figures(columns: dict[str, dict[str, float]]) -> None:
    names = next(iter(columns.values()))
    print_table(
        [{"figure": name} | {policy: figures[name] for policy, figures in columns.items()} for name in names],
        left=("figure",),
    )


def _check_files(
    reading: Reading, schedule: Path | None, gantt: Path | None, video: Path | None, json: Path | None = None
) -> None:
    flags.check_outputs(schedule, gantt, video, json)
    inputs = {Path(file_and_sheet(name)[0]).resolve() for name in reading.files}
    for output in filter(None, (schedule, json)):
        if output.resolve() in inputs:
            raise InputError(f"{output} is one of the scenario's own files; write the result to another")
    if gantt:
        from terminal_env.drawing.charts import check_chart_path

        check_chart_path(gantt)
    if video:
        from terminal_env.drawing.video import check_video_path

        check_video_path(video)


def _clock_time(clock: Clock, start: datetime, time_s: float) -> datetime | timedelta:
    """What the terminal's clocks show. Where its files give no dates, it is the time since midnight."""
    time = clock.shown(start + timedelta(seconds=time_s)).replace(tzinfo=None)
    has_date = since_epoch_s(start) >= 2 * DAY_S
    return time if has_date else timedelta(seconds=since_epoch_s(time))


def _write_files(
    panels: Sequence[tuple[str, Schedule]],
    reading: Reading,
    schedule: Path | None,
    gantt: Path | None,
    video: Path | None,
) -> None:
    if schedule:
        clock = partial(_clock_time, reading.clock, reading.start) if reading.start else None
        write_schedule(schedule, panels[0][1], clock)
    if gantt:
        from terminal_env.drawing.gantt import write_gantt

        write_gantt(gantt, panels)
    if video:
        from terminal_env.drawing.video import write_video

        write_video(video, panels)
