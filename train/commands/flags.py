"""The options that several commands share, and how they are read."""

import re
import shlex
import sys
import tomllib
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from terminal_env.errors import InputError, InputWarning
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.presets import GROUPS
from terminal_env.scenario_files.changes import set_dotted
from terminal_env.scenario_files.loading import (
    PRESET_PREFIX,
    load_one_of_many,
    load_with_notes,
    warn_of_idle_changes,
)
from terminal_env.storage.file_names import check_file_name, check_folder_name
from terminal_env.storage.output import check_writable, is_stream
from terminal_env.storage.table_files import TABLE_SUFFIXES
from train.studies.contenders import Contender

POLICIES = (
    "has, random, nearest, dedicated, single-cycle, ranked, pooled, inventory, matching, tuned, "
    "a file of tune, "
    "agent, a training run's folder, plan, rollout, rollout+NAME, file.py:name, or offline: search, "
    "search+NAME, exact, tabu, genetic."
)


def file_of(*suffixes: str) -> Callable[[Path | None], Path | None]:
    """An option's callback, which refuses the name of another format before the command begins."""

    def checked(path: Path | None) -> Path | None:
        if path is not None:
            check_file_name(path, *suffixes)
        return path

    return checked


def folder(path: Path) -> Path:
    """The same for an option that names a folder."""
    check_folder_name(path)
    return path


def _checkpoint(path: Path | None) -> Path | None:
    """A checkpoint that is there already opens under any name."""
    return path if path is None or Path(path).is_file() else file_of(".jsonl", ".ndjson", ".json")(path)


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
Track = Annotated[
    str | None,
    Option(
        metavar="features|plain",
        help="Refuse a policy that reads more than this track allows. A rival that only --against names "
        "may read more.",
    ),
]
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
JsonFile = Annotated[
    Path | None, Option("--json", callback=file_of(".json"), help="Write the figures as JSON.")
]
ScheduleFile = Annotated[
    Path | None,
    Option("--schedule", callback=file_of(*TABLE_SUFFIXES), help="Write the schedule (.csv, .tsv or .xlsx)."),
]
ReportFile = Annotated[
    Path | None,
    Option(
        "--report",
        metavar="FILE.html",
        callback=file_of(".html", ".htm"),
        help="Write a self-contained page.",
    ),
]
GanttFile = Annotated[
    Path | None, Option("--gantt", help="Draw cranes and trucks over time (.png, .svg or .pdf).")
]
Checkpoint = Annotated[
    Path | None, Option(callback=_checkpoint, help="Keep finished episodes in this file, and resume from it.")
]


def changed_keys(changes: Sequence[str] | None) -> dict[str, Any]:
    """Values are read as in TOML, and bare words as text. A dotted key reaches into a table."""
    keys: dict[str, Any] = {}
    earlier: dict[tuple[str, ...], tuple[str, Any]] = {}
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
        parts = _key_parts(path)
        for other, (other_change, other_value) in earlier.items():
            if other[: len(parts)] == parts and other_value != value:
                warn(f"--set {other_change} has no effect, as --set {change} replaces it")
        earlier[parts] = change, value
        try:
            set_dotted(keys, parts, value)
        except InputError as error:
            raise InputError(f"--set {change!r}: {error}") from None
    return keys


def _key_parts(path: str) -> tuple[str, ...]:
    """A name in quotes may hold a dot."""
    parts = re.findall(r"""(?:^|\.)\s*("[^"]*"|'[^']*'|[^.]*)""", path)
    return tuple(part.strip().strip("\"'") for part in parts)


def one_scenario(name: str, changes: Sequence[str] | None) -> Scenario:
    return load_with_notes(name, changed_keys(changes))[0]


def many_scenarios(names: Sequence[str] | None, changes: Sequence[str] | None) -> dict[str, Scenario]:
    members = dict.fromkeys(member for name in names or ["default"] for member in GROUPS.get(name, [name]))
    keys, loaded, idle = changed_keys(changes), {}, dict[str, list[str]]()
    for name in members:
        label = name.removeprefix(PRESET_PREFIX)
        loaded[label] = load_one_of_many(name, keys, idle.setdefault(label, []))
    warn_of_idle_changes(idle)
    return loaded


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def is_given(context: Context, parameter: str) -> bool:
    """Was it written on the command line, even if with its default value?"""
    source = context.get_parameter_source(parameter)
    return source is not None and source.name != "DEFAULT"


def warn_of_idle_budgets(context: Context, contenders: Sequence[Contender]) -> None:
    if is_given(context, "seconds") and not any(each.offline for each in contenders):
        warn("--seconds has no effect, as it is an offline solver's time, and no policy here is one")
    if is_given(context, "budget") and not any(each.looks_ahead for each in contenders):
        warn("--rollout-budget has no effect, as no policy here is rollout")


def warn_of_repeated_flags(command: Any, words: Sequence[str]) -> None:
    """Of a flag that takes one value, only the last counts. `command` is the whole program's."""
    while words and words[0] in getattr(command, "commands", {}):
        command, words = command.commands[words[0]], words[1:]
    single = [each for each in command.params if not each.multiple and not getattr(each, "is_flag", True)]
    values: dict[str, list[str]] = {flag: [] for option in single for flag in option.opts}
    for word, following in zip(words, [*words[1:], ""], strict=False):
        flag, equals, value = word.partition("=")
        if flag in values:
            values[flag].append(value if equals else following)
    for flag, given in values.items():
        if len(set(given)) > 1:
            warn(f"{flag} takes one value here, so only the last counts: {given[-1]}")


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
