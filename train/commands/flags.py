"""The options that several commands share, and how they are read."""

import re
import shlex
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.presets import GROUPS
from terminal_env.scenario_files.loading import PRESET_PREFIX, load_with_notes
from terminal_env.storage.output import check_writable, is_stream

POLICIES = (
    "has, random, nearest, dedicated, single-cycle, pooled, inventory, matching, tuned, a file of tune, "
    "agent, a training run's folder, plan, rollout, rollout+NAME, file.py:name, or offline: search, "
    "search+NAME, exact, tabu, genetic."
)

OneScenario = Annotated[str, Option("--scenario", help="A preset or a TOML file.")]
Scenarios = Annotated[
    list[str] | None,
    Option(
        "--scenario",
        help="Presets, groups or TOML files. port is the group, and preset:port its one preset.  "
        "[default: default]",
    ),
]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the scenario.")
]
Policies = Annotated[list[str] | None, Option("--policy", help=f"One or more of: {POLICIES}")]
Against = Annotated[str | None, Option(metavar="POLICY", help="The rival to compare with.  [default: has]")]
Seed = Annotated[int, Option(min=0, help="Episode i meets the instance of this seed + i.")]
Episodes = Annotated[int, Option(min=1, max=1_000_000, help="Episodes for each scenario and policy.")]
Seconds = Annotated[float, Option(help="An offline solver's time for each instance.")]
Budget = Annotated[
    int, Option("--rollout-budget", min=1, help="Decisions that rollout simulates for each real one.")
]
WorkerCount = Annotated[int, Option("--workers", min=1, max=512, help="Local processes.")]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler, instead of local processes.")
]
JsonFile = Annotated[Path | None, Option("--json", help="Write the figures as JSON.")]
ScheduleFile = Annotated[Path | None, Option("--schedule", help="Write the schedule as CSV.")]
GanttFile = Annotated[
    Path | None, Option("--gantt", help="Draw cranes and trucks over time (.png, .svg or .pdf).")
]
Checkpoint = Annotated[Path | None, Option(help="Keep finished episodes in this file, and resume from it.")]


def changed_keys(changes: Sequence[str] | None) -> dict[str, Any]:
    """Values are read as in TOML, and bare words as text. A dotted key reaches into a table."""
    keys: dict[str, Any] = {}
    for change in changes or ():
        path, equals, text = (part.strip() for part in change.partition("="))
        if not (path and equals and text):
            raise InputError(f"--set {change!r}: write KEY=VALUE, such as trucks=12")
        try:
            (value,) = tomllib.loads(f"value = {text}").values()
        except (ValueError, RecursionError):
            if text[0] in "[{\"'":
                raise InputError(
                    f"--set {change!r}: the value is not valid TOML; check its brackets and quotes"
                ) from None
            value = text
        *tables, last = (part.strip("\"'") for part in path.split("."))
        table = keys
        for name in tables:
            if not isinstance(table := table.setdefault(name, {}), dict):
                raise InputError(
                    f"--set {change!r}: {name} is already set to a plain value; remove one of them"
                )
        table[last] = value
    return keys


def one_scenario(name: str, changes: Sequence[str] | None) -> Scenario:
    return load_with_notes(name, changed_keys(changes))[0]


def many_scenarios(names: Sequence[str] | None, changes: Sequence[str] | None) -> dict[str, Scenario]:
    members = dict.fromkeys(member for name in names or ["default"] for member in GROUPS.get(name, [name]))
    return {name.removeprefix(PRESET_PREFIX): one_scenario(name, changes) for name in members}


def check_outputs(*paths: Path | None) -> None:
    given = [path for path in paths if path is not None]
    for number, path in enumerate(given):
        check_writable(path)
        if not is_stream(path) and path.resolve() in [other.resolve() for other in given[:number]]:
            raise InputError(f"{path} is named for two outputs; give each its own file")


def command_line(name: str, options: dict[str, Any], *arguments: str) -> str:
    """The command that repeats a run. A list repeats its flag."""
    words = ["terminal-env", name, *arguments]
    for flag, value in options.items():
        if value is None:
            continue
        for each in value if isinstance(value, list) else [value]:
            words += [f"--{flag}", str(each)]
    return shell_line(words)


def shell_line(words: Sequence[str]) -> str:
    """Quoted for this system's shell."""
    return " ".join(map(_quoted_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def _quoted_for_windows(word: str) -> str:
    """Single quotes mean nothing there. Backslashes are doubled only before a double quote."""
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    escaped = re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + ('\\"' if found[2] else ""), word)
    return f'"{escaped}"'
