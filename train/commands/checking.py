"""`check`."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from typer import Argument

from baselines.online.registry import RULES, rule_schedule
from baselines.online.staying import BASE_RULE
from terminal_env.core.build import Model, build_model
from terminal_env.core.records import Array
from terminal_env.errors import counted, listed
from terminal_env.scenario.cranes_and_jobs import Job
from terminal_env.scenario.keys import Scenario, given_keys
from terminal_env.scenario.limits import MAX_TRUCKS
from terminal_env.scenario.timing import DrawnTravel
from terminal_env.scenario_files.loading import load_scenario, load_with_notes
from terminal_env.schedules.bound import lower_bound
from terminal_env.schedules.instance import Instance, seeded_instance
from terminal_env.schedules.schedule import Schedule, source_and_sink
from terminal_env.spreadsheets.reading import Reading
from train.analysis.checks import CAVEAT, compare_with_history
from train.commands.display import print_table
from train.commands.flags import Changes, changed_keys

_SHORT_OF_TRUCKS_PCT = 85  # when even the busiest crane works less than this
_WORTH_MORE_TRUCKS_PCT = 5
_FIRST_JOBS = 4
_MOST_COMPARED = 40  # rows; the report has all
_EXTRAS = (
    "uneven", "work_lists", "shared_blocks", "handling", "travel_noise", "breakdowns", "stoppages",
    "dispatch_window", "max_ahead", "quay_window", "vessels", "calls", "blocks", "runs", "twin_share",
)  # fmt: skip


def extras(scenario: Scenario) -> list[str]:
    given = given_keys(scenario)
    return [key for key in _EXTRAS if key in given]


def check(file: Annotated[str, Argument(help="A TOML file or a preset.")], changes: Changes = None) -> None:
    """Say what a scenario file was understood to mean, or list all that is wrong with it."""
    scenario, reading = load_with_notes(file, changed_keys(changes))
    print("\n".join([*_reading_lines(file, reading), *_scenario_lines(scenario)]))
    if history := compare_with_history(scenario, reading):
        rows = history.rows()
        if len(rows) > _MOST_COMPARED:
            gap = dict.fromkeys(rows[0], "") | {"figure": f"{len(rows) - _MOST_COMPARED} more in a report"}
            rows = [*rows[: _MOST_COMPARED // 2], gap, *rows[-_MOST_COMPARED // 2 :]]
        title = f"The day as it happened, and as simulated under {history.today}:"
        print_table(rows, left=("figure", "kind"), title=title)
        print("\n".join([CAVEAT, *history.blind_spots]))


def _reading_lines(file: str, reading: Reading) -> Iterator[str]:
    warnings = f", with {counted(len(reading.warnings), 'warning')}" if reading.warnings else ""
    yield f"{file} is valid{warnings}."
    if reading.guessed:
        yield f"guessed: {', '.join(reading.guessed)}"
    yield from (f"please check: {doubt}" for doubt in reading.doubts)
    yield from (f"read {note}" for note in reading.notes)
    for tally in reading.tallies:
        if tally.left_out or tally.noun == "job":
            yield from tally.lines()


def _scenario_lines(scenario: Scenario) -> Iterator[str]:
    model = build_model(scenario)
    instance = seeded_instance(model, 0)
    kinds = Counter(crane.kind for crane in model.cranes)
    yield f"cranes: {', '.join(f'{count} {kind}' for kind, count in kinds.items())}"
    inbound, outbound = model.setup["jobs"]
    origin = "as listed" if scenario.jobs else "generated"
    lists = f"work lists in {scenario.quay_order} order" if instance.work_lists else "quotas"
    yield f"jobs: {model.job_count:,} ({inbound:,} inbound, {outbound:,} outbound), {origin}, on {lists}"
    yield from _first_jobs(scenario, model)
    if scenario.vessels:
        yield f"vessels: {listed(f'{each.name} at {each.arrival_s:,.0f} s' for each in scenario.vessels)}"
    yield f"trucks: {scenario.trucks}, with {scenario.handover} handover"
    yield f"travel: {_travel(scenario)}; the longest drive takes {instance.travel_s.max():,.0f} s"
    yield from _handling(scenario, model, instance)
    yield f"also set: {', '.join(extras(scenario)) or 'nothing'}"
    schedule = rule_schedule(RULES[BASE_RULE], instance)
    takes = "takes a mean vessel time of" if model.objective == "vessel_time" else "takes"
    yield (
        f"on seed 0: {BASE_RULE} {takes} {schedule.objective_s:,.0f} s, "
        f"and no schedule beats {lower_bound(instance):,.0f} s"
    )
    if scenario.vessels or scenario.calls or scenario.stoppages:
        yield f"likely bottleneck: {_by_more_trucks(scenario, schedule)}"
    else:
        yield f"likely bottleneck: {_by_busiest_crane(schedule)}"


def _first_jobs(scenario: Scenario, model: Model) -> Iterator[str]:
    lists: dict[str, list[Job]] = defaultdict(list)
    for job in scenario.jobs or ():
        lists[job.quay_crane].append(job)
    for crane in model.cranes:
        if crane.kind == "quay" and lists:
            jobs = lists[crane.name]
            line = f"  {crane.name}, {counted(len(jobs), 'job')}"
            if jobs:
                line += ": " + ", ".join(map(_job, jobs[:_FIRST_JOBS]))
            yield f"{line}, ..." if len(jobs) > _FIRST_JOBS else line


def _job(job: Job) -> str:
    place = ("|".join(job.yard_cranes) or "any block") + (f" bay {job.bay}" if job.bay else "")
    return f"{job.name} {'to' if job.direction == 'inbound' else 'from'} {place}"


def _handling(scenario: Scenario, model: Model, instance: Instance) -> Iterator[str]:
    """The times that episodes will use: the jobs' own where they have them, and drawn ones elsewhere."""
    means_s = model.terminal.distributions["mean_s"][model.terminal.specs["distribution"]]
    kinds = np.array([crane.kind for crane in model.cranes])
    drawn = {
        "quay": [("", means_s[: instance.quay_cranes, 0])],
        "yard": [(" inbound", means_s[np.isin(kinds, ("import", "yard")), 0]),
                 (" outbound", means_s[np.isin(kinds, ("export", "yard")), 1])],
    }  # fmt: skip
    for side, groups in drawn.items():
        given_s = [getattr(job, f"{side}_s") for job in scenario.jobs or ()]
        own_s = [seconds for seconds in given_s if seconds is not None]
        parts = []
        if own_s:
            parts.append(
                f"{counted(len(own_s), 'job')} with their own, from {min(own_s):,.0f} to {max(own_s):,.0f} s "
                f"and {np.mean(own_s):,.0f} s on average"
            )
        if len(own_s) < model.job_count:
            spans = " and ".join(_span(each_s) + words for words, each_s in groups if len(each_s))
            keys = ("quay",) if side == "quay" else ("yard", "import", "export")
            names = [crane.name for crane in model.cranes if (crane.kind == "quay") == (side == "quay")]
            papers = "" if scenario.handling.keys() & {*keys, *names} else ", as in the paper"
            parts.append(f"{'the rest drawn' if own_s else 'drawn'} with a mean of {spans}{papers}")
        yield f"{side} times: {'; '.join(parts)}"


def _span(means_s: Array) -> str:
    low, high = (f"{each:,.0f}" for each in (means_s.min(), means_s.max()))
    return f"{low} s" if low == high else f"{low} to {high} s, by crane"


def _travel(scenario: Scenario) -> str:
    if scenario.travel is None:
        return f"Manhattan paths at {scenario.speed_mps:g} m/s"
    return (
        "a matrix drawn for each instance" if isinstance(scenario.travel, DrawnTravel) else "the given matrix"
    )


def _by_more_trucks(scenario: Scenario, schedule: Schedule) -> str:
    """A crane that waits for a ship or takes a break is idle, however many trucks there are."""
    trucks = min(2 * scenario.trucks, MAX_TRUCKS)
    instance = seeded_instance(build_model(load_scenario(scenario, trucks=trucks)), 0)
    more = rule_schedule(RULES[BASE_RULE], instance)
    saved_pct = max(0.0, 100 * (1 - more.objective_s / max(schedule.objective_s, 1e-9)))
    cause = "trucks" if saved_pct >= _WORTH_MORE_TRUCKS_PCT else "cranes"
    return f"the {cause} ({trucks:,} trucks would save {saved_pct:.0f}% under {BASE_RULE})"


def _by_busiest_crane(schedule: Schedule) -> str:
    instance, rows = schedule.instance, schedule.rows
    work_s = [
        np.bincount(cranes, instance.handling_s(rows["job"], end, cranes), len(instance.crane_names))
        for end, cranes in enumerate(source_and_sink(rows))
    ]
    busy_pct = 100 * np.sum(work_s, axis=0) / max(schedule.makespan_s, 1e-9)
    busiest = int(busy_pct.argmax())
    name = instance.crane_names[busiest]
    reason = f"the busiest crane, {name}, works {busy_pct[busiest]:.0f}% of the time under {BASE_RULE}"
    if busy_pct[busiest] < _SHORT_OF_TRUCKS_PCT:
        return f"the trucks ({reason})"
    return f"the {'quay' if busiest < instance.quay_cranes else 'yard'} cranes ({reason})"
