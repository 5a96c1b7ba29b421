"""`assess`."""

from typing import Annotated

from typer import Argument, Option

from terminal_env.scenario_files.loading import PRESET_PREFIX, load_with_notes
from terminal_env.storage.output import write_json
from train.analysis.assess import assessment
from train.analysis.assess.conclusions import conclude
from train.analysis.assess.document import as_document
from train.commands import flags
from train.commands.display import tell
from train.commands.studies import open_study
from train.studies.contenders import find_online


def assess(
    scenario: Annotated[str, Argument(help="A TOML file or a preset.")],
    report: flags.ReportFile = None,
    json: flags.JsonFile = None,
    policies: Annotated[
        list[str] | None,
        Option("--policy", help=f"Choose the best of these.  [default: {', '.join(assessment.CANDIDATES)}]"),
    ] = None,
    episodes: Annotated[
        int | None,
        Option(min=2, max=1_000_000, help="For the saving; the rest get half.  [default: 4 to 60, by size]"),
    ] = None,
    seed: flags.Seed = 0,
    changes: flags.Changes = None,
    workers: flags.WorkerCount = 1,
    cluster: flags.Cluster = None,
    checkpoint: flags.Checkpoint = None,
) -> None:
    """Say what better dispatching would save at a terminal, and how many trucks it needs."""
    loaded, reading = load_with_notes(scenario, flags.changed_keys(changes))
    candidates = [find_online(name) for name in dict.fromkeys(policies or assessment.CANDIDATES)]
    episodes = episodes or assessment.usual_episodes(loaded)
    settings = {"policy": policies, "set": changes, "episodes": episodes, "seed": seed}
    command = flags.command_line("assess", settings, scenario)
    label, seeds = scenario.removeprefix(PRESET_PREFIX), range(seed, seed + episodes)
    with open_study(workers, cluster, checkpoint, report, json) as study:
        found = assessment.assess(study, label, loaded, reading, candidates, seeds, announce=tell)
        if report:
            from train.analysis.assess.page import write_assessment

            write_assessment(report, found, command)
        if json:
            write_json(json, as_document(found, command))
    print("\n".join(conclude(found).in_order()))
    print(f"wrote {report}" if report else "add --report FILE.html for the page")
