"""Print the tables of docs/results.md. Usage: python benchmarks/results.py TABLE [RUN_FOLDER ...]

Finished episodes are kept in runs/results.jsonl, so a table that was interrupted resumes.
"""

import sys
from pathlib import Path

import numpy as np

from baselines.comparison import paired_change
from terminal_env import load_scenario
from terminal_env.scenario.presets import GROUPS, PRESETS
from train.learning.population import job_count
from train.studies.contenders import find_contender
from train.studies.fleet import curves
from train.studies.journal import Journal
from train.studies.study import Case, Study
from train.studies.workers import Workers

HEADLINE = ["default", *GROUPS["realistic"], "paper-1", "paper-11"]

# Each lies outside the training mix in the way that its name says. Nothing was tuned on them.
HELD_OUT = {
    "16 quay cranes": {
        "quay_cranes": 16,
        "yard_cranes": 40,
        "trucks": 50,
        "inbound": 600,
        "outbound": 600,
        "site_m": [2400, 700],
    },
    "long, shallow site": {"quay_cranes": 5, "yard_cranes": 14, "trucks": 14, "site_m": [2600, 200]},
    "narrow, deep site": {"quay_cranes": 3, "yard_cranes": 10, "trucks": 10, "site_m": [300, 1600]},
    "slow trucks": {"speed_mps": 2, "trucks": 16},
    "fast trucks": {"speed_mps": 10, "trucks": 7},
    "one truck per quay crane": {"quay_cranes": 6, "trucks": 6},
    "few, slow yard cranes": {
        "yard_cranes": 4,
        "trucks": 14,
        "handling": {"yard": {"triangular": [100, 140, 220]}},
    },
    "lists, 8 yard cranes each": {
        "quay_cranes": 3,
        "yard_cranes": 24,
        "trucks": 8,
        "work_lists": True,
        "block_choices": 6,
    },
    "lists with planned breaks": {
        "work_lists": True,
        "block_choices": 2,
        "stoppages": [{"cranes": ["QC1", "QC3"], "start_s": [2000, 6000], "duration_s": 900}],
    },
}


def study(scenarios, policies, episodes, seconds=10):
    """By scenario and policy. `episodes` gives their number from the number of jobs."""
    contenders = [find_contender(name, seconds) for name in policies]
    loaded = {name: load_scenario(**HELD_OUT.get(name, {"scenario": name})) for name in scenarios}
    cases = [Case(name, each, contenders, range(episodes(job_count(each)))) for name, each in loaded.items()]
    results = Study(Workers(), Journal(Path("runs/results.jsonl"))).results(cases)
    return {
        name: {each["policy"]: each for each in rows} for name, rows in curves(results, "scenario").items()
    }


def change(result, reference):
    """In bold if faster, and in italics if slower, with 95% confidence."""
    value, (low, high) = paired_change(*(np.array(each["makespans_s"]) for each in (result, reference)))
    mark = "**" if high < 0 else "*" if low > 0 else ""
    digits = 2 if abs(value) < 1 else 1
    return f"{mark}{value:+.{digits}f}{mark} ±{high - value:.{digits}f}".replace("-", "\N{MINUS SIGN}")


def show(results, columns):
    print(f"| scenario | episodes | {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) + 1)}")
    for name, row in results.items():
        cells = [
            name if name in HELD_OUT else f"`{name}`",
            row["has"]["episodes"],
            *(cell(row) for cell in columns.values()),
        ]
        print(f"| {' | '.join(map(str, cells))} |")


def with_gap(policy):
    return lambda row: f"{change(row[policy], row['has'])} ({row[policy]['gap_pct']:.0f})"


def between(policy, reference):
    return lambda row: change(row[policy], row[reference])


def many(jobs):
    return 1000 if jobs <= 20 else 200 if jobs <= 200 else 50 if jobs <= 1000 else 20


def online():
    policies = ["agent", "tuned", "dedicated", "single-cycle", "random", "nearest"]
    reference = {"HA-S, s": lambda row: f"{row['has']['makespan_s']:.0f} ({row['has']['gap_pct']:.0f})"}
    show(
        study(PRESETS, ["has", *policies], many),
        reference | {f"`{name}`": with_gap(name) for name in policies},
    )


def against_tuned():
    results = study(HEADLINE, ["has", "tuned", "agent"], lambda jobs: 1000)
    show(results, {"`agent` against `tuned`": between("agent", "tuned")})


def held_out():
    columns = {
        "`agent`": with_gap("agent"),
        "`tuned`": with_gap("tuned"),
        "`agent` against `tuned`": between("agent", "tuned"),
    }
    show(study(HELD_OUT, ["has", "tuned", "agent"], lambda jobs: min(many(jobs), 100)), columns)


def rollout():
    results = study(PRESETS, ["has", "tuned", "rollout"], lambda jobs: 10 if jobs <= 1000 else 3)
    show(results, {"`rollout`": with_gap("rollout"), "against `tuned`": between("rollout", "tuned")})


def rollout_on_agent():
    results = study(HEADLINE, ["has", "agent", "rollout+agent"], lambda jobs: 20)
    show(
        results,
        {"`rollout+agent`": with_gap("rollout+agent"), "against `agent`": between("rollout+agent", "agent")},
    )


def searches():
    policies = ["tuned", "agent", "tabu", "genetic"]
    results = study(["paper-1", "paper-11", "default"], ["has", *policies], lambda jobs: 5)
    show(results, {f"`{name}`" + " (offline)" * (name in policies[2:]): with_gap(name) for name in policies})


def exact():
    results = study(["paper-1"], ["has", "agent", "exact"], lambda jobs: 10, seconds=60)
    show(results, {"`agent`": with_gap("agent"), "`exact` (offline)": with_gap("exact")})


def runs(*folders):
    results = study([*HEADLINE, "paper-20", "lean-24"], ["has", *folders], many)
    show(results, {Path(folder).name: between(folder, "has") for folder in folders})


if __name__ == "__main__":
    tables = {
        each.__name__: each
        for each in (online, against_tuned, held_out, rollout, rollout_on_agent, searches, exact, runs)
    }
    if len(sys.argv) < 2 or sys.argv[1] not in tables:
        sys.exit(f"name a table: {', '.join(tables)}")
    tables[sys.argv[1]](*sys.argv[2:])
