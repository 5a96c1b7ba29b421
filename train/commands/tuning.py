"""`tune`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from baselines.online.registry import TUNABLE
from baselines.online.weights import FORMAT
from terminal_env.errors import InputError, unknown
from terminal_env.scenario.mix import MIXES
from terminal_env.storage.output import write_json
from train.commands import flags
from train.commands.display import progress_bar, tell
from train.studies.workers import open_workers


def tune(
    out: Annotated[Path, Option(metavar="FILE", help="Where the weights go, as JSON. --policy takes it.")],
    policy: Annotated[
        list[str] | None, Option(help=f"One of {', '.join(TUNABLE)}.  [default: tuned]")
    ] = None,
    scenarios: Annotated[
        list[str] | None,
        Option(
            "--scenario",
            help="Presets, groups, TOML files, or a mix such as mix-wide.  [default: mix]",
        ),
    ] = None,
    changes: flags.Changes = None,
    generations: Annotated[int, Option(min=1, help="Generations of CMA-ES.")] = 240,
    fresh: Annotated[
        bool, Option("--fresh", help="Start from a first guess, not the shipped weights. A mix always does.")
    ] = False,
    seed: Annotated[int, Option(min=0, help="Seeds the training.")] = 0,
    workers: flags.WorkerCount = 1,
    cluster: flags.Cluster = None,
) -> None:
    """Fit a rule's weights to your scenarios."""
    from train.learning.tune import Tuning, searches_for

    name = _one_tunable(policy or ["tuned"])
    mix = _mix_of(scenarios or ["mix"], changes)
    given = () if mix else tuple(flags.many_scenarios(scenarios, changes).values())
    searches = searches_for(name, given, mix)
    flags.check_outputs(out)
    with open_workers(workers, cluster) as pool, progress_bar() as bar:
        task = bar.add_task("generations", total=generations * len(searches))
        fit = Tuning(name, generations, seed, fresh or bool(mix), pool).fit(
            searches, lambda: bar.advance(task)
        )
    named_flags = {
        "policy": policy,
        "scenario": scenarios,
        "set": changes,
        "generations": generations,
        "seed": seed,
    }
    content = {
        "format": FORMAT,
        "policy": name,
        "recipe": flags.command_line("tune", named_flags) + (" --fresh" if fresh else ""),
        "fitted": [search.name for search in searches if search.name not in fit.discarded],
        "weights": dict(zip(TUNABLE[name].first_guess, fit.weights.tolist(), strict=True)),
    }
    write_json(out, content)
    for part, change_pct in fit.vs_shipped_pct.items():
        verdict = ", so the file keeps the shipped ones" if part in fit.discarded else ""
        tell(f"The fitted {part} are {change_pct:+.2f}% against the shipped on validation seeds{verdict}.")
    print(f"wrote {out}")
    if not mix:
        compared = {"scenario": scenarios, "set": changes, "policy": [name, out]}
        print(f"next: {flags.command_line('benchmark', compared)}")


def _one_tunable(names: list[str]) -> str:
    if len(names) > 1:
        raise InputError("tune fits one rule at a time; give one --policy")
    if names[0] not in TUNABLE:
        raise InputError(f"tune fits only {', '.join(TUNABLE)}: {unknown('rule', names[0], TUNABLE)}")
    return names[0]


def _mix_of(names: list[str], changes: list[str] | None) -> str:
    mix = next((name for name in names if name in MIXES), "")
    if mix and len(names) > 1:
        raise InputError(f"--scenario {mix} stands alone; remove the other scenarios")
    if mix and changes:
        raise InputError("--set cannot change a mix of terminals; name a preset or a file with --scenario")
    return mix
