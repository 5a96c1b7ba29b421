"""`scenarios` and `init`."""

import sys
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from terminal_env.core.build import build_model
from terminal_env.errors import InputError, InputWarning, unknown
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.limits import MAX_TRUCKS
from terminal_env.scenario.presets import GROUPS, PRESETS
from terminal_env.scenario_files.loading import load_scenario
from terminal_env.spreadsheets.cells import folded
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import FIELDS
from terminal_env.spreadsheets.stamps import ORDERS
from terminal_env.storage.output import write_bytes
from train.analysis.drafting.answers import Answers
from train.analysis.drafting.calibration import Calibration
from train.analysis.drafting.draft import draft_scenario, refuse_existing
from train.analysis.fitting.calibration import calibrate
from train.analysis.invented_history import sample_day, write_history
from train.commands.checking import extras
from train.commands.display import print_table, tell
from train.commands.flags import shell_line

_EXAMPLE = Path(__file__).with_name("example")


def scenarios() -> None:
    """List the presets and their groups."""
    rows = []
    for name in PRESETS:
        scenario = load_scenario(name)
        inbound, outbound = build_model(scenario).setup["jobs"]
        rows.append({
            "preset": name,
            "group": next((group for group, members in GROUPS.items() if name in members), ""),
            "quay cranes": scenario.quay_cranes,
            "yard cranes": scenario.yard_cranes,
            "trucks": scenario.trucks,
            "jobs": f"{inbound} + {outbound}",
            "travel": "drawn" if scenario.travel else "site",
            "also sets": ", ".join(extras(scenario)),
        })  # fmt: skip
    print_table(rows, left=("preset", "group", "travel", "also sets"))


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")],
    files: Annotated[
        list[str] | None,
        Option("--from", metavar="FILE", help="Exports of moves, positions or a matrix; or book.xlsx#Sheet."),
    ] = None,
    direction: Annotated[
        str | None, Option(metavar="inbound|outbound", help="For a file that does not show its own.")
    ] = None,
    trucks: Annotated[int | None, Option(min=1, max=MAX_TRUCKS, help="The size of the fleet.")] = None,
    columns: Annotated[
        list[str] | None, Option("--column", metavar="FIELD=HEADER", help="Say what a column holds.")
    ] = None,
    words: Annotated[
        list[str] | None, Option("--word", metavar="WORD=DIRECTION", help="Say what a move kind means.")
    ] = None,
    dates: Annotated[str | None, Option(metavar="ymd|dmy|mdy", help="How dates are written.")] = None,
    encoding: Annotated[str | None, Option(help="Of text files, such as gb18030.")] = None,
    slot: Annotated[
        str | None, Option(metavar="PATTERN", help="How a slot code is built, such as '{block}-{bay}-*'.")
    ] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Of the files' local times, such as Europe/Berlin.")
    ] = None,
    not_trucks: Annotated[
        list[str] | None, Option("--not-a-truck", metavar="NAME", help="A placeholder among the trucks.")
    ] = None,
    no_twins: Annotated[bool, Option("--no-twins", help="Make each box a job of its own.")] = False,
    drop_strays: Annotated[
        bool, Option("--drop-strays", help="Leave out the few moves that are far from all others.")
    ] = False,
    sample_export: Annotated[
        bool, Option("--sample-export", help="Only write moves.csv, an invented history to try --from on.")
    ] = False,
) -> None:
    """Write a commented terminal to edit: drafted from your exports, or else a small example."""
    if files and sample_export:
        raise InputError("give either --from or --sample-export")
    texts = {"direction": direction, "dates": dates, "encoding": encoding, "slot": slot, "timezone": timezone}
    if empty := [name for name, text in texts.items() if text == ""]:
        raise InputError(f"--{empty[0]} is empty; give it a value, or leave it out")
    answers = Answers(
        direction=direction and _one_of("--direction", "direction", direction, DIRECTIONS),
        trucks=trucks,
        columns={
            _one_of("--column", "field", name, (*FIELDS["jobs"], *FIELDS["cranes"])): header
            for name, header in _pairs("--column", columns, "quay_crane=Crane")
        },
        words={
            word: _one_of("--word", "direction", meaning, DIRECTIONS)
            for word, meaning in _pairs("--word", words, "DS=inbound")
        },
        encoding=encoding,
        dates=dates and _one_of("--dates", "order", dates, ORDERS),
        slot=slot,
        timezone=timezone,
        not_trucks=tuple(not_trucks or ()),
        twins=not no_twins,
        drop_strays=drop_strays,
    )
    if files:
        written = _draft(folder, files, answers)
    elif answers != Answers():
        raise InputError("these options describe an export; name it with --from FILE")
    elif sample_export:
        return _write_sample_export(folder)
    else:
        written = _copy_example(folder)
    for name in written:
        print(f"wrote {folder / name}")
    scenario, report = str(folder / "terminal.toml"), str(folder / "report.html")
    print(f"next: {shell_line(['terminal-env', 'check', scenario])}")
    print(f"then: {shell_line(['terminal-env', 'assess', scenario, '--report', report])}")


def _one_of(flag: str, kind: str, value: str, valid: Collection[str]) -> str:
    if value not in valid:
        raise InputError(f"{flag}: {unknown(kind, value, valid)}")
    return value


def _pairs(flag: str, texts: list[str] | None, example: str) -> list[tuple[str, str]]:
    halves = (text.partition("=") for text in texts or ())
    pairs = [(left.strip(), right.strip()) for left, _, right in halves]
    if not all(left and right for left, right in pairs):
        raise InputError(f"{flag} takes two words with = between them, such as {example}")
    meanings: dict[str, str] = {}
    for left, right in pairs:
        if meanings.setdefault(folded(left), right) != right:
            raise InputError(
                f"{flag}: {left!r} is given as {meanings[folded(left)]!r} and as {right!r}; keep one"
            )
    return pairs


def _announced_calibration(scenario: Scenario, reading: Reading, schematic: bool) -> Calibration:
    if sys.stderr and sys.stderr.isatty():
        tell("simulating the history, to fit the draft to it")
    return calibrate(scenario, reading, schematic)


def _draft(folder: Path, files: list[str], answers: Answers) -> list[str]:
    draft, reading = draft_scenario(folder, files, answers, _announced_calibration)
    remarks = draft.remarks
    for heading, lines in (
        ("found", remarks.found),
        ("rows", [line for tally in reading.tallies for line in tally.lines()]),
        ("left out", remarks.left_out),
        ("fitted", remarks.fitted),
        ("guessed", remarks.guessed),
        ("not in the history", remarks.blind_spots),
        ("please check", remarks.questions),
    ):
        if lines:
            print("\n  ".join([f"{heading}:", *lines]))
    for line in reading.warnings:
        warnings.warn(line, InputWarning, stacklevel=1)
    return list(draft.files)


def _write_sample_export(folder: Path) -> None:
    path = folder / "moves.csv"
    refuse_existing(path)
    write_history(path, sample_day())
    print(f"wrote {path}, an invented move history")
    print(f"next: {shell_line(['terminal-env', 'init', str(folder), '--from', str(path)])}")


def _copy_example(folder: Path) -> list[str]:
    examples = sorted(_EXAMPLE.iterdir())
    for example in examples:
        refuse_existing(folder / example.name)
    for example in examples:
        write_bytes(folder / example.name, example.read_bytes())
    return [example.name for example in examples]
