"""`suite list`, `suite export` and `suite check`: the frozen instances, for use outside this package."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from baselines.suite.best_known import LEAST_GAIN_S
from baselines.suite.export import checksum
from baselines.suite.instances import Suite, SuiteInstance, load_suite
from baselines.suite.scoring import score_summary
from terminal_env.errors import InputError, Problems, counted, listed, unknown
from terminal_env.schedules.checker import check_schedule
from terminal_env.storage.output import write_json
from train.commands import flags
from train.commands.display import print_table
from train.studies.study import OBJECTIVE_NAMES

CHECK_FORMAT = 1

app = typer.Typer(
    rich_markup_mode=None, help="List and export the suite's instances, and check schedules for them."
)

SuiteName = Annotated[
    str, Option("--suite", metavar="NAME", help="standard, days, or a part such as standard:port.")
]
Names = Annotated[
    list[str] | None, Argument(metavar="[NAME]...", help="Instances, or sets of them.  [default: all]")
]


def _chosen(suite: Suite, names: list[str] | None) -> list[SuiteInstance]:
    known = suite.sets | {name: [each] for name, each in suite.items()}
    for name in names or ():
        if name not in known:
            raise InputError(unknown("instance or set", name, known))
    return list(dict.fromkeys(each for name in names or suite for each in known[name]))


@app.command("list")
def list_instances(names: Names = None, suite_name: SuiteName = "standard") -> None:
    """Show each instance's scenario, seed and values."""
    suite = load_suite(suite_name)
    rows = [
        {
            "instance": each.name,
            "--scenario": " --set ".join([each.preset, *(f"{key}={to}" for key, to in each.changes.items())]),
            "--seed": each.seed,
            "jobs": each.jobs,
            "objective": OBJECTIVE_NAMES[each.objective],
            "HA-S s": each.has_s,
            "bound s": each.lower_bound_s,
            "best known s": each.best_known_s,
            "found by": f"{each.found_by} (optimal)" if each.optimal else each.found_by,
        }
        for each in _chosen(suite, names)
    ]
    print_table(rows, left=("instance", "--scenario", "objective", "found by"))
    print(f"The best known values are those of revision {suite.revision}.")


@app.command()
def export(
    out: Annotated[
        Path, Option(metavar="DIR", callback=flags.folder, help="Gets NAME.json and best/NAME.csv.")
    ],
    names: Names = None,
    suite_name: SuiteName = "standard",
) -> None:
    """Write instances as plain data, with their best known schedules."""
    chosen = _chosen(load_suite(suite_name), names)
    for each in chosen:
        if checksum(data := each.data()) != each.checksum:
            raise InputError(
                f"this installation draws another {each.name} than the suite's; "
                "install the versions in constraints.txt, and please report this"
            )
        write_json(out / f"{each.name}.json", data)
        each.best_schedule().to_csv(out / "best" / f"{each.name}.csv")
    print(
        f"wrote {counted(len(chosen), 'instance')} to {out}, and the best known schedules to {out / 'best'}"
    )


def schedule_files(suite: Suite, paths: list[Path], instance: str | None) -> dict[str, Path]:
    """By instance, in the suite's order."""
    files: list[Path] = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder; give a schedule's CSV, or a folder of them")
        found = [path]
        if path.is_dir():
            found = sorted(each for each in path.iterdir() if each.suffix.lower() == ".csv")
        if not found:
            raise InputError(f"{path} holds no CSV file; give the folder with the schedules")
        files += found
    if instance is not None and len(files) > 1:
        raise InputError("--instance names the instance of one file; name the files after their instances")
    if instance is not None and instance not in suite:
        raise InputError(unknown("instance", instance, suite))
    by_name: dict[str, Path] = {}
    for file in files:
        if (name := instance or file.stem) not in suite:
            raise InputError(
                f"{file} is not named after an instance of {suite.name}, as in {next(iter(suite))}.csv; "
                "rename it, or give --instance or another --suite"
            )
        if by_name.setdefault(name, file) != file:
            raise InputError(f"{by_name[name]} and {file} are both for {name}; give one of them")
    return {name: by_name[name] for name in suite if name in by_name}


@app.command()
def check(
    paths: Annotated[
        list[Path], Argument(metavar="CSV...", help="Schedules named NAME.csv, or folders of them.")
    ],
    instance: Annotated[
        str | None, Option(metavar="NAME", help="The instance of one file that has another name.")
    ] = None,
    online: Annotated[
        bool, Option("--online", help="Also hold them to a dispatcher's rules: nothing waits on purpose.")
    ] = False,
    json: flags.JsonFile = None,
    suite_name: SuiteName = "standard",
) -> None:
    """Check anyone's schedules, and score a full set. The exit status is 1 if one is not valid."""
    suite, problems = load_suite(suite_name), Problems()
    files = schedule_files(suite, paths, instance)
    flags.check_outputs(json)
    if json and json.resolve() in [file.resolve() for file in files.values()]:
        raise InputError(f"--json would replace the schedule {json}; choose another file")
    verdicts: dict[str, dict[str, Any]] = {}
    for name, file in files.items():
        try:
            schedule = suite[name].read_schedule(file, offline=not online)
        except InputError as error:
            for line in str(error).splitlines():
                problems.add(line)
            continue
        faults = check_schedule(schedule)
        verdicts[name] = {
            "file": str(file),
            "faults": faults,
            "objective_s": None if faults else schedule.objective_s,
            "best_known_s": suite[name].best_known_s,
            "gap_pct": None if faults else suite[name].gap_pct(schedule.objective_s),
        }
    problems.raise_if_any()
    valid_s = {name: each["objective_s"] for name, each in verdicts.items() if not each["faults"]}
    score = score_summary(suite, list(valid_s.values())) if len(valid_s) == len(suite) else {}
    if json:
        about_suite = {"name": suite.name, "revision": suite.revision}
        head = {"format": CHECK_FORMAT, "suite": about_suite, "online": online}
        figures = {key: score.get(key) for key in ("score_pct", "score_ci95_pct")}
        write_json(json, head | figures | {"schedules": verdicts})
    for name, verdict in verdicts.items():
        _print_verdict(suite[name], verdict)
    if score:
        mean, (low, high) = score["score_pct"], score["score_ci95_pct"]
        print(f"score: {mean:z.2f}% (95% interval {low:z.2f} to {high:z.2f}), on revision {suite.revision}")
    elif len(verdicts) > 1:
        print(
            f"no score: it needs a valid schedule for {listed(name for name in suite if name not in valid_s)}"
        )
    if len(valid_s) < len(verdicts):
        raise typer.Exit(1)


def _print_verdict(instance: SuiteInstance, verdict: dict[str, Any]) -> None:
    if verdict["faults"]:
        print("\n  ".join([f"{instance.name}: not valid", *verdict["faults"]]))
        return
    record = verdict["objective_s"] < instance.best_known_s - LEAST_GAIN_S
    print(
        f"{instance.name}: valid; {OBJECTIVE_NAMES[instance.objective]} {verdict['objective_s']:,.2f} s, "
        f"{verdict['gap_pct']:+z.2f}% against the best known{', and a new best' if record else ''}"
    )
