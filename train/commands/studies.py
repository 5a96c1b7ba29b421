"""`benchmark`, `fleet` and `reproduce`: many instances."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Context, Option

from baselines.online.rollout import DEFAULT_BUDGET
from baselines.suite.instances import load_suite
from terminal_env.errors import InputError
from terminal_env.storage.output import write_json
from train.commands import flags
from train.commands.display import print_table, progress_bar, tell
from train.commands.summaries import print_benchmark, print_fleet, print_standings, print_track
from train.studies.contenders import DEFAULT_SECONDS, Contender, find_contender
from train.studies.fleet import fleet_cases, fleet_sizes, plot_fleet, sizing
from train.studies.journal import open_journal
from train.studies.study import FORMAT, Case, Study, versions
from train.studies.suite import beyond_track, play_suite, refuse_beyond_track
from train.studies.workers import open_workers

_DEFAULT_POLICIES = ["has", "tuned", "agent"]


@contextmanager
def open_study(
    workers: int, cluster: str | None, checkpoint: Path | None, *outputs: Path | None
) -> Iterator[Study]:
    """Without --checkpoint, finished episodes are kept beside the first output until that is written."""
    flags.check_outputs(checkpoint, *outputs)
    with open_journal(checkpoint, *outputs) as journal:
        if journal.episodes:
            tell(f"resuming from {journal.path}, which holds {len(journal.episodes):,} finished episodes")
        try:
            with open_workers(workers, cluster) as pool:
                bar = progress_bar()
                task = bar.add_task("episodes")

                def show(done: int, total: int) -> None:
                    bar.update(task, completed=done, total=total)
                    bar.start()

                try:
                    yield Study(pool, journal, show)
                finally:
                    if bar.live.is_started:
                        bar.stop()
        except BaseException:
            if journal.path and journal.episodes:
                tell(f"stopped; the same command resumes from {journal.path}")
            raise


def _contenders(
    names: list[str] | None, against: str | None, seconds: float, budget: int
) -> tuple[list[Contender], Contender]:
    """The policies, and the rival. A rival that was asked for comes first, unless it is among them."""
    names = names or _DEFAULT_POLICIES
    names = names if against is None or against in names else [against, *names]
    found = {name: find_contender(name, seconds, budget) for name in dict.fromkeys(names)}
    return list(found.values()), find_contender("has") if against is None else found[against]


def _settings(contenders: list[Contender], seconds: float, budget: int, **given: object) -> dict[str, object]:
    """The flags that repeat a run. The solvers' time and rollout's budget count only where they are used."""
    return {
        "policy": [each.name for each in contenders],
        **given,
        "seconds": seconds if any(each.offline for each in contenders) else None,
        "rollout-budget": budget if any(each.looks_ahead for each in contenders) else None,
    }


def _document_head(command: str, settings: dict[str, object]) -> dict[str, Any]:
    return {"format": FORMAT, "command": flags.command_line(command, settings), "versions": versions()}


def benchmark(
    context: Context,
    scenarios: flags.Scenarios = None,
    policies: flags.Policies = None,
    episodes: flags.Episodes = 30,
    seed: flags.Seed = 0,
    changes: flags.Changes = None,
    json: flags.JsonFile = None,
    report: flags.ReportFile = None,
    seconds: flags.Seconds = DEFAULT_SECONDS,
    budget: flags.Budget = DEFAULT_BUDGET,
    workers: flags.WorkerCount = 1,
    cluster: flags.Cluster = None,
    checkpoint: flags.Checkpoint = None,
    against: flags.Against = None,
    suite_name: Annotated[
        str | None,
        Option(
            "--suite",
            metavar="NAME",
            help="Score frozen instances: standard, days, or a part such as standard:port.",
        ),
    ] = None,
    track: flags.Track = None,
) -> None:
    """Compare policies with HA-S, or another, on the same instances. By default: has, tuned and agent."""
    if suite_name is not None:
        _refuse_beside_suite(context)
    suite = None if suite_name is None else load_suite(suite_name)
    loaded = {} if suite else flags.many_scenarios(scenarios, changes)
    contenders, rival = _contenders(policies, against, seconds, budget)
    flags.warn_of_idle_budgets(context, contenders)
    settings = _settings(
        contenders, seconds, budget, against=against, set=changes, episodes=episodes, seed=seed
    )
    if track is not None:
        entrants = [each for each in contenders if each.name in (policies or _DEFAULT_POLICIES)]
        refuse_beyond_track(entrants, track)
        settings |= {"policy": [each.name for each in entrants], "track": track}
    if suite:
        settings = {"suite": suite.name} | settings | {"episodes": None, "seed": None}
    else:
        settings = {"scenario": scenarios or ["default"]} | settings
    document = _document_head("benchmark", settings)
    document |= {"track": track, "rival_beyond_track": beyond_track(rival, track) if track else []}
    with open_study(workers, cluster, checkpoint, json, report) as study:
        if suite:
            document |= play_suite(study, suite, contenders, rival)
        else:
            seeds = range(seed, seed + episodes)
            cases = [Case(name, scenario, contenders, seeds) for name, scenario in loaded.items()]
            document["results"] = study.results(cases, rival)
        if json:
            write_json(json, document)
        if report:
            from train.analysis.origins import read_origins
            from train.analysis.report import write_report

            write_report(report, document, read_origins(loaded, flags.changed_keys(changes)))
    if suite:
        print_standings(document)
    else:
        print_benchmark(document["results"])
    if track is not None:
        print_track(document)


def _refuse_beside_suite(context: Context) -> None:
    named_flags = {"scenarios": "--scenario", "changes": "--set", "episodes": "--episodes", "seed": "--seed"}
    if given := [flag for name, flag in named_flags.items() if flags.is_given(context, name)]:
        raise InputError(f"a suite's instances are fixed; remove {' and '.join(given)}, or --suite")


def _usual_fleet(scenario: str, changes: list[str] | None, sizes: list[int]) -> int:
    with suppress(InputError):  # a scenario file may leave its fleet to this command
        if (trucks := flags.one_scenario(scenario, changes).trucks) in sizes:
            return trucks
    return sizes[-1]


def fleet(
    context: Context,
    trucks: Annotated[str, Option(metavar="LOW:HIGH", help="Fleet sizes: 12:36, 12:36:4 or 12,18,30.")],
    scenario: flags.OneScenario = "default",
    policies: flags.Policies = None,
    target: Annotated[float, Option(help="The quay utilisation to reach, in percent.")] = 95.0,
    episodes: flags.Episodes = 10,
    seed: flags.Seed = 0,
    changes: flags.Changes = None,
    plot: Annotated[Path | None, Option(help="Draw the curves (.png, .svg or .pdf).")] = None,
    json: flags.JsonFile = None,
    seconds: flags.Seconds = DEFAULT_SECONDS,
    budget: flags.Budget = DEFAULT_BUDGET,
    workers: flags.WorkerCount = 1,
    cluster: flags.Cluster = None,
    checkpoint: flags.Checkpoint = None,
    against: flags.Against = None,
    match_trucks: Annotated[
        int | None,
        Option(
            help="Match the rival's time with this fleet.  [default: the scenario's, or else the largest]"
        ),
    ] = None,
    match_s: Annotated[float | None, Option(help="Match this vessel time or makespan instead.")] = None,
) -> None:
    """Find how many trucks each policy needs. By default: has, tuned and agent."""
    sizes, (contenders, rival) = fleet_sizes(trucks), _contenders(policies, against, seconds, budget)
    flags.warn_of_idle_budgets(context, contenders)
    if match_s is not None and match_trucks is not None:
        raise InputError("give either --match-trucks or --match-s")
    if match_s is not None and not 0 < match_s < math.inf:
        raise InputError(f"--match-s is a number of seconds above 0, not {match_s:g}")
    if match_trucks is not None and match_trucks not in sizes:
        raise InputError(f"--match-trucks {match_trucks} is not among --trucks {trucks}; name one that is")
    if not 1 < target <= 100:
        raise InputError(f"--target is a percentage above 1 and at most 100, such as 95, not {target:g}")
    if "trucks" in flags.changed_keys(changes):
        raise InputError("--trucks sets the fleet here; remove --set trucks")
    if plot:
        from terminal_env.drawing.charts import check_chart_path

        check_chart_path(plot)
    loaded = flags.one_scenario(scenario, [*(changes or []), f"trucks={sizes[0]}"])
    if match_s is None:
        match_trucks = match_trucks or _usual_fleet(scenario, changes, sizes)
    matching = {"match-trucks": match_trucks, "match-s": match_s}
    settings: dict[str, object] = {"scenario": scenario, "trucks": trucks, "target": target, **matching}
    settings |= _settings(
        contenders, seconds, budget, against=against, set=changes, episodes=episodes, seed=seed
    )
    with open_study(workers, cluster, checkpoint, json, plot) as study:
        seeds = range(seed, seed + episodes)
        results = study.results(fleet_cases(scenario, loaded, sizes, contenders, seeds), rival)
        matched = (each["against_objectives_s"] for each in results if each["trucks"] == match_trucks)
        targets_s = np.array([match_s] if match_s else next(matched))
        target_s = float(targets_s.mean())
        match = {"policy": None if match_s else rival.name, "trucks": match_trucks, "objective_s": target_s}
        answers = sizing(results, target, targets_s)
        if json:
            figures = {"target_pct": target, "match": match, "sizing": answers, "results": results}
            write_json(json, _document_head("fleet", settings) | figures)
        if plot:
            plot_fleet(plot, results, target, target_s)
    print_fleet(results, answers, target, match)


def reproduce(
    context: Context,
    out: Annotated[
        Path, Option(metavar="DIR", callback=flags.folder, help="Where the figures and tables.json go.")
    ] = Path("reproduction"),
    episodes: flags.Episodes = 100,
    seed: flags.Seed = 0,
    solvers: Annotated[
        bool, Option("--solvers", help="Also run tabu and genetic, on three instances each.")
    ] = False,
    seconds: flags.Seconds = DEFAULT_SECONDS,
    workers: flags.WorkerCount = 1,
    cluster: flags.Cluster = None,
) -> None:
    """Regenerate the paper's Tables I to III and Figures 6 to 8, beside its own numbers.

    Table III's large terminals get at most three episodes, since their results hardly vary.
    """
    from train.studies import reproduction

    if flags.is_given(context, "seconds") and not solvers:
        flags.warn("--seconds has no effect, as it is the solvers' time; add --solvers")
    if solvers and not seconds > 0:
        raise InputError(f"--seconds must be above 0, not {seconds:g}")
    with open_study(workers, cluster, None, out / "tables.json") as study:
        tables, fleets = reproduction.reproduce(study, episodes, seed, seconds if solvers else None)
        document = {"format": FORMAT, "versions": versions(), "tables": tables, "fleets": fleets}
        write_json(out / "tables.json", document)
        reproduction.draw_figures(out, tables, fleets)
    for title, rows in tables.items():
        print_table(rows, title=title)
    differences = [abs(row["difference %"]) for row in tables["Table I"]]
    print(
        f"\nHA-S's makespans differ from Table I's by {sum(differences) / len(differences):.2f}% on average "
        f"and {max(differences):.2f}% at most."
    )
    print(
        "The paper's yard utilisation is twice the share of time that a yard crane works, "
        "which is what we give."
    )
    print(f"Its gaps are to a bound that cannot be rebuilt, so compare makespans. The figures are in {out}.")
