"""`train`."""

import math
import warnings
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from agents.agent import Agent
from agents.storage import read_agent
from terminal_env.errors import InputError, InputWarning, listed, unknown
from terminal_env.scenario.facts import facts_of
from terminal_env.scenario.keys import quiet_scenario
from terminal_env.scenario.mix import MIXES
from train.commands import flags
from train.commands.display import progress_bar, tell
from train.learning import run_folder
from train.learning.method import check_fits_memory
from train.studies.contenders import find_online
from train.studies.workers import Workers, open_workers

_DEFAULT_MINUTES = 5.0
_ROUNDING = "rounded up to whole updates, at least one for each method"
_FLAGS = {"start": "--from", "methods": "--method", "scenarios": "--scenario or --set", "mix": "--scenario"}

TrainingSeed = Annotated[int | None, Option(min=0, help="Seeds the training.  [default: 0]")]


def train(
    out: Annotated[
        Path,
        Option(metavar="DIR", callback=flags.folder, help="The run's folder, which --policy then takes."),
    ],
    scenarios: Annotated[
        list[str] | None,
        Option("--scenario", help="Presets, groups, TOML files, or a mix such as mix-wide."),
    ] = None,
    minutes: Annotated[float | None, Option(help=f"The budget in time, {_ROUNDING}.  [default: 5]")] = None,
    steps: Annotated[
        int | None,
        Option(min=1, help=f"The budget in simulated decisions, {_ROUNDING}. It makes a run repeatable."),
    ] = None,
    methods: Annotated[
        list[str] | None,
        Option(
            "--method",
            metavar="NAME[:SHARE]",
            help="imitation, ppo, es or npg, in turn, each with its share of the budget.",
        ),
    ] = None,
    start: Annotated[
        str | None, Option("--from", help="Start from agent, the shipped one, or from a run's folder.")
    ] = None,
    teacher: Annotated[str | None, Option(help="The policy that imitation copies.  [default: tuned]")] = None,
    seed: TrainingSeed = None,
    changes: flags.Changes = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the run's last checkpoint.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the run in the folder.")] = False,
    workers: flags.WorkerCount = 1,
    cluster: flags.Cluster = None,
) -> None:
    """Train a dispatcher, and keep the best on validation seeds."""
    if resume and overwrite:
        raise InputError("give either --resume or --overwrite")
    if minutes is not None and steps is not None:
        raise InputError("give either --minutes or --steps")
    if minutes is not None and not 0 < minutes < math.inf:
        raise InputError(f"--minutes must be above 0, not {minutes:g}")
    given: dict[str, Any] = {"start": start, "teacher": teacher, "seed": seed}
    given["scenarios"] = _scenario_keys(scenarios, changes) if scenarios or changes or not resume else None
    given["mix"] = scenarios[0] if scenarios and scenarios[0] in MIXES else None
    given["methods"] = [_method(text) for text in methods] if methods else None
    given = {key: value for key, value in given.items() if value is not None}
    budget = {"minutes": minutes, "steps": steps} if minutes or steps else {}
    named_flags = {
        "scenario": scenarios,
        "set": changes,
        "from": start,
        "method": methods,
        "teacher": teacher,
        **budget,
        "seed": seed or 0,
    }
    # The folder is read only once it is ours, since another run might change it until then.
    with run_folder.claimed(out), open_workers(workers, cluster) as pool:
        if resume:
            plan = _resumed(out, given, budget)
        else:
            given["typed"] = {"scenario": scenarios or [], "set": changes or []}
            plan = _new_plan(flags.command_line("train", named_flags), given, budget)
        if teacher is not None and "imitation" not in dict(plan.methods):
            cure = "leave it out" if resume else "add --method imitation"
            raise InputError(f"--teacher serves imitation; {cure}")
        _refuse_unfit(plan)
        needs_start = not (resume and (out / run_folder.CHECKPOINT).exists())
        first_agent = read_agent(plan.start) if plan.start is not None and needs_start else None
        if not resume:
            run_folder.clear(out, overwrite=overwrite)
        run_folder.write_plan(out, plan)
        try:
            _run(out, plan, first_agent, pool)
        except KeyboardInterrupt:
            tell(f"stopped; to go on: {flags.command_line('train', {'out': out})} --resume")
            raise
    where = plan.scenario_flags() if plan.scenarios else {}  # the mix is no scenario of benchmark
    print(f"next: {flags.command_line('benchmark', where | {'policy': ['has', out]})}")


def _has_lists(scenarios: list[dict[str, Any]], mix: str | None) -> list[bool]:
    """For each scenario, or each half of the mix, whether it is mainly lists that there are to learn."""
    of_mix = {"mix": [False, True], "mix-plain": [False]}.get(mix or "mix-plain", [True])
    return [facts_of(quiet_scenario(**keys)).has_lists for keys in scenarios] or of_mix


def _refuse_unfit(plan: run_folder.Plan) -> None:
    if "npg" in dict(plan.methods) and not any(_has_lists(plan.scenarios, plan.mix)):
        raise InputError("npg learns only on work lists; use --method es")
    if dict(plan.methods).keys() == {"npg"}:
        scenarios = [quiet_scenario(**keys) for keys in plan.scenarios]
        if on_quotas := [each.name for each in scenarios if not facts_of(each).has_lists]:
            message = f"npg learns only on work lists, so nothing learns {listed(on_quotas)}; add --method es"
            warnings.warn(message, InputWarning, stacklevel=1)
    if any(name in ("imitation", "ppo") for name, _ in plan.methods):
        for keys in plan.scenarios:
            check_fits_memory(quiet_scenario(**keys))


def _run(out: Path, plan: run_folder.Plan, start: Agent | None, pool: Workers) -> None:
    from train.learning.training import Training

    training = Training(out, plan, start, pool)
    state = training.state
    if state.steps:
        tell(f"resuming at step {state.steps:,}, with {min(training.progress, 1):.0%} of the budget used")
    steps_before = state.steps
    with progress_bar() as bar:
        task = bar.add_task("starting", total=1)

        def show(method: str, validated: bool) -> None:
            gain = f"{state.latest_pct:+.2f}% vs HA-S, best {state.best_pct:+.2f}%"
            line = f"{method}, step {state.steps:,}: {gain}"
            bar.update(task, completed=training.progress, description=line)
            if validated and not bar.console.is_terminal:
                tell(f"{min(training.progress, 1):4.0%} {line}")

        training.run(show)
    if state.steps == steps_before:
        tell("The budget was already used up; to train on, give a larger --steps or --minutes.")
    if plan.steps and state.steps > plan.steps:
        print(f"The run made {state.steps:,} steps, since --steps {plan.steps} is {_ROUNDING}.")
    print(f"The best agent is {state.best_pct:+.2f}% against HA-S on validation seeds. It is in {out}.")


def _scenario_keys(names: list[str] | None, changes: list[str] | None) -> list[dict[str, Any]]:
    mixes = [name for name in names or () if name in MIXES]
    if not mixes:
        scenarios = flags.many_scenarios(names, changes).values()
        return [each.model_dump(mode="json", exclude_defaults=True) for each in scenarios]
    if names != mixes[:1] or changes:
        raise InputError(f"--scenario {mixes[0]} stands alone; remove the other scenarios and --set")
    return []


def _method(text: str) -> tuple[str, float]:
    name, _, share = text.partition(":")
    if name not in run_folder.METHODS:
        raise InputError(unknown("method", name, run_folder.METHODS))
    if share and not (share.replace(".", "", 1).isdecimal() and 0 < float(share) < math.inf):
        raise InputError(f"--method {text}: a share is a number above 0, as in {name}:3")
    return name, float(share or 1)


def _new_plan(recipe: str, given: dict[str, Any], budget: dict[str, Any]) -> run_folder.Plan:
    if all(_has_lists(given["scenarios"], given.get("mix"))):
        methods = [("npg", 1)]
    elif "start" in given:
        methods = [("es", 1)]
    elif budget.get("steps"):  # a step of es is many times cheaper, so the two share only a budget of time
        methods = [("ppo", 1)]
    else:
        methods = [("ppo", 1), ("es", 2)]
    defaults = {
        "methods": methods,
        "teacher": "tuned",
        "start": None,
        "seed": 0,
        "minutes": _DEFAULT_MINUTES,
        "steps": None,
    }
    plan = run_folder.Plan.model_validate(defaults | given | budget | {"recipe": recipe})
    find_online(plan.teacher)
    return plan


def _resumed(out: Path, given: dict[str, Any], budget: dict[str, Any]) -> run_folder.Plan:
    plan = run_folder.read_plan(out)
    if given.get("mix") == "mix" and plan.scenario_flags().get("scenario") == ["mix"]:
        given = given | {"mix": plan.mix}  # in format 1, that was the name of mix-plain
    for key, value in given.items():
        if getattr(plan, key) != value:
            raise InputError(
                f"{_FLAGS.get(key, f'--{key}')} differs from how {out} was started ({plan.recipe}); "
                "with --resume, only the budget may change"
            )
    if budget and (out / run_folder.CHECKPOINT).exists():
        _refuse_spent_budget(out, plan, budget)
    return plan.model_copy(update=budget)


def _refuse_spent_budget(out: Path, plan: run_folder.Plan, budget: dict[str, Any]) -> None:
    """A budget that the run has passed cannot be kept. Its own, or more, may lie within the rounding."""
    state = run_folder.read_checkpoint(out).state
    unit = "steps" if budget["steps"] else "minutes"
    spent = state.steps if unit == "steps" else state.seconds / 60
    if budget[unit] <= spent and budget[unit] < (getattr(plan, unit) or math.inf):
        shown = f"{spent:,}" if unit == "steps" else f"{spent:.3g}"
        raise InputError(
            f"--{unit} counts from the run's start, and {out} has trained for {shown} {unit}; give more"
        )
