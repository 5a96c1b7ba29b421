"""`scenarios`, `init` and `check`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument

from baselines.online.has import HAS
from baselines.online.registry import rule_schedule
from terminal_env.core.build import build_model
from terminal_env.errors import InputError
from terminal_env.files.output import write_bytes
from terminal_env.files.scenarios import load_scenario, load_with_notes
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.presets import GROUPS, PRESETS
from terminal_env.scenario.timing import DrawnTravel
from terminal_env.schedules.bound import lower_bound
from terminal_env.schedules.instance import seeded_instance
from terminal_env.schedules.schedule import Schedule, source_and_sink
from train.commands.display import print_table
from train.commands.options import Changes, changed_keys

_EXAMPLE = Path(__file__).with_name("example")
_SHORT_OF_TRUCKS_PCT = 85  # when even the busiest crane works less than this


def _travel(scenario: Scenario) -> str:
    if scenario.travel is None:
        return f"Manhattan paths at {scenario.speed_mps:g} m/s"
    return (
        "a matrix drawn for each instance" if isinstance(scenario.travel, DrawnTravel) else "the given matrix"
    )


def _extras(scenario: Scenario) -> list[str]:
    keys = ("uneven", "work_lists", "shared_blocks", "handling", "travel_noise", "breakdowns", "stoppages")
    return [key for key in keys if getattr(scenario, key)]


def scenarios() -> None:
    """List the presets and their groups."""
    rows = []
    for name in PRESETS:
        scenario = load_scenario(name)
        rows.append({
            "preset": name,
            "group": next((group for group, members in GROUPS.items() if name in members), ""),
            "quay cranes": scenario.quay_cranes,
            "yard cranes": scenario.yard_cranes,
            "trucks": scenario.trucks,
            "jobs": f"{scenario.inbound} + {scenario.outbound}",
            "travel": "drawn" if scenario.travel else "site",
            "also sets": ", ".join(_extras(scenario)),
        })  # fmt: skip
    print_table(rows, left=("preset", "group", "travel", "also sets"))


def init(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write a small, commented terminal to edit."""
    examples = sorted(_EXAMPLE.iterdir())
    for example in examples:
        if (folder / example.name).exists():
            raise InputError(f"{folder / example.name} already exists; choose another folder")
    for example in examples:
        write_bytes(folder / example.name, example.read_bytes())
        print(f"wrote {folder / example.name}")
    print(f"next: terminal-env check {folder / 'terminal.toml'}")


def check(file: Annotated[str, Argument(help="A TOML file or a preset.")], changes: Changes = None) -> None:
    """Say what a scenario file was understood to mean, or list all that is wrong with it."""
    scenario, notes = load_with_notes(file, changed_keys(changes))
    model = build_model(scenario)
    instance = seeded_instance(model, 0)
    kinds, (inbound, outbound) = Counter(crane.kind for crane in model.cranes), model.setup["jobs"]
    lists = f"work lists in {scenario.quay_order} order" if instance.work_lists else "quotas"
    means_s = model.terminal.laws["mean_s"][model.terminal.specs["law"]]
    quay_s, (import_s, export_s) = (
        means_s[: instance.quay_cranes].mean(),
        means_s[instance.quay_cranes :].mean(axis=0),
    )
    own_times = "the jobs' own, and where they give none, " * bool(model.setup["given_times"])
    schedule = rule_schedule(HAS, instance)
    lines = [
        f"{file} is valid.",
        *(f"read {note}" for note in notes),
        f"cranes: {', '.join(f'{count} {kind}' for kind, count in kinds.items())}",
        f"jobs: {model.job_count:,} ({inbound:,} inbound, {outbound:,} outbound), "
        f"{'as listed' if scenario.jobs else 'generated'}, on {lists}",
        f"trucks: {scenario.trucks}, with {scenario.handover} handover",
        f"travel: {_travel(scenario)}; the longest drive takes {instance.travel_s.max():,.0f} s",
        f"handling: {own_times}means of {quay_s:.0f} s at the quay, "
        f"and {import_s:.0f} s inbound and {export_s:.0f} s outbound in the yard",
        f"also set: {', '.join(_extras(scenario)) or 'nothing'}",
        f"on seed 0: HA-S takes {schedule.makespan_s:,.0f} s, "
        f"and no schedule beats {lower_bound(instance):,.0f} s",
        f"likely bottleneck: {_bottleneck(schedule)}",
    ]
    print("\n".join(lines))


def _bottleneck(schedule: Schedule) -> str:
    instance, rows = schedule.instance, schedule.rows
    work_s = [
        np.bincount(cranes, instance.handling_s(rows["job"], end, cranes), len(instance.crane_names))
        for end, cranes in enumerate(source_and_sink(rows))
    ]
    busy_pct = 100 * np.sum(work_s, axis=0) / max(schedule.makespan_s, 1e-9)
    busiest = int(busy_pct.argmax())
    name = instance.crane_names[busiest]
    reason = f"the busiest crane, {name}, works {busy_pct[busiest]:.0f}% of the time under HA-S"
    if busy_pct[busiest] < _SHORT_OF_TRUCKS_PCT:
        return f"the trucks ({reason})"
    return f"the {'quay' if busiest < instance.quay_cranes else 'yard'} cranes ({reason})"
