"""`tune`."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError
from typer import Option

from baselines.online.registry import TUNABLE
from baselines.online.weights import FORMAT
from terminal_env.errors import InputError, unknown
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.mix import MIXES
from terminal_env.storage.formats import damaged
from terminal_env.storage.output import write_json
from train.commands import flags
from train.commands.display import progress_bar, tell
from train.studies.journal import Journal, open_journal
from train.studies.workers import Workers, open_workers

_DEFAULT_GENERATIONS = 240


class _Plan(BaseModel):
    """All that a fit needs to go on, without the files that it started from."""

    policy: str
    scenarios: list[Scenario]  # none for a mix
    mix: str  # its name, or empty
    generations: Annotated[int, Field(ge=1)]
    seed: Annotated[int, Field(ge=0)]
    fresh: bool
    typed: dict[str, list[str] | None]  # the values of --policy, --scenario and --set

    @property
    def recipe(self) -> str:
        named_flags = self.typed | {"generations": self.generations, "seed": self.seed}
        return flags.command_line("tune", named_flags) + (" --fresh" if self.fresh else "")


def tune(
    out: Annotated[
        Path,
        Option(
            metavar="FILE",
            callback=flags.file_of(".json"),
            help="Where the weights go, as JSON. --policy takes it.",
        ),
    ],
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
    generations: Annotated[
        int | None, Option(min=1, help=f"Generations of CMA-ES.  [default: {_DEFAULT_GENERATIONS}]")
    ] = None,
    fresh: Annotated[
        bool, Option("--fresh", help="Start from a first guess, not the shipped weights. A mix always does.")
    ] = False,
    seed: Annotated[int | None, Option(min=0, help="Seeds the training.  [default: 0]")] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on with the interrupted fit of --out, as it was started.")
    ] = False,
    workers: flags.WorkerCount = 1,
    cluster: flags.Cluster = None,
) -> None:
    """Fit a rule's weights to your scenarios."""
    given: dict[str, Any] = {"generations": generations, "seed": seed, "fresh": fresh or None}
    if policy or not resume:
        given["policy"] = _one_tunable(policy or ["tuned"])
    if scenarios or changes or not resume:
        given["mix"] = mix = _mix_of(scenarios or ([] if resume else ["mix"]), changes)
        given["scenarios"] = [] if mix else list(flags.many_scenarios(scenarios, changes).values())
    given = {key: value for key, value in given.items() if value is not None}
    flags.check_outputs(out)
    with open_workers(workers, cluster) as pool, open_journal(None, out) as journal:
        if resume:
            plan = _resumed(out, journal, given)
        else:
            defaults = {"generations": _DEFAULT_GENERATIONS, "seed": 0, "fresh": False}
            typed = {"policy": policy, "scenario": scenarios, "set": changes}
            plan = _Plan.model_validate(defaults | given | {"typed": typed})
        journal.keep_plan(plan.model_dump(mode="json", exclude_defaults=True))
        if journal.episodes:
            tell(f"resuming from {journal.path}, where {len(journal.episodes):,} generations are kept")
        try:
            _fit(out, plan, pool, journal)
        except KeyboardInterrupt:
            if journal.path:
                tell(f"stopped; to go on: {flags.command_line('tune', {'out': out})} --resume")
            raise
    print(f"wrote {out}")
    if not plan.mix:
        where = {flag: plan.typed.get(flag) for flag in ("scenario", "set")}
        print(f"next: {flags.command_line('benchmark', where | {'policy': [plan.policy, out]})}")


def _fit(out: Path, plan: _Plan, pool: Workers, journal: Journal) -> None:
    from train.learning.tune import Tuning, searches_for

    searches = searches_for(plan.policy, tuple(plan.scenarios), plan.mix)
    tuning = Tuning(plan.policy, plan.generations, plan.seed, plan.fresh or bool(plan.mix), pool, journal)
    with progress_bar() as bar:
        task = bar.add_task("generations", total=plan.generations * len(searches))
        fit = tuning.fit(searches, lambda: bar.advance(task))
    content = {
        "format": FORMAT,
        "policy": plan.policy,
        "recipe": plan.recipe,
        "fitted": [search.name for search in searches if search.name not in fit.discarded],
        "weights": dict(zip(TUNABLE[plan.policy].first_guess, fit.weights.tolist(), strict=True)),
    }
    write_json(out, content)
    for part, change_pct in fit.vs_shipped_pct.items():
        verdict = ", so the file keeps the shipped ones" if part in fit.discarded else ""
        tell(f"The fitted {part} are {change_pct:+.2f}% against the shipped on validation seeds{verdict}.")


def _resumed(out: Path, journal: Journal, given: dict[str, Any]) -> _Plan:
    if journal.plan is None:
        raise InputError(f"{out} has no interrupted fit to resume; leave out --resume to start one")
    try:
        plan = _Plan.model_validate(journal.plan)
    except (ValidationError, InputError):
        raise damaged(journal.path, "its plan cannot be read") from None
    if plan.policy not in TUNABLE or not (plan.mix in MIXES or (plan.scenarios and not plan.mix)):
        raise damaged(journal.path, "its plan names no rule or no scenario")
    for key, value in given.items():
        if key != "generations" and getattr(plan, key) != value:
            flag = "--scenario or --set" if key in ("scenarios", "mix") else f"--{key}"
            raise InputError(
                f"{flag} differs from how {out} was started ({plan.recipe}); with --resume, "
                "only --generations may change"
            )
    return plan.model_copy(update=given)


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
