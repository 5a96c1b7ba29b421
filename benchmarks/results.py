"""Print tables of results. Usage: python benchmarks/results.py TABLE... [--workers N]

Finished episodes are kept in runs/results.jsonl, so a table that was interrupted resumes.
"""

import argparse
from pathlib import Path

import numpy as np
from unseen import HELD_OUT, VARIATIONS, WSC2025

from baselines.comparison import paired_change
from terminal_env import load_scenario
from terminal_env.scenario.presets import GROUPS, PRESETS
from train.cli import main as command
from train.learning.population import job_count
from train.studies.contenders import find_contender
from train.studies.fleet import curves
from train.studies.journal import Journal
from train.studies.study import Case, Study
from train.studies.workers import open_workers

RIVALS = ["pooled", "inventory", "matching"]


def presets(*names):
    return {f"`{name}`": {"scenario": name} for name in names}


PLAIN = presets(*(name for name in PRESETS if name not in GROUPS["port"] + GROUPS["days"]))
PAPER = presets("default", *GROUPS["realistic"], "lean-27", "paper-1", "paper-11", "paper-20")
WINDOW = {"`work-list`, `dispatch_window=4`": {"scenario": "work-list", "dispatch_window": 4}}
REAL = presets(*GROUPS["port"])


def study(workers, scenarios, policies, episodes, seconds=10):
    """By scenario and policy. `episodes` gives their number from the number of jobs."""
    contenders = [find_contender(name, seconds) for name in ("has", *policies)]
    loaded = {name: load_scenario(**keys) for name, keys in scenarios.items()}
    cases = [Case(name, each, contenders, range(episodes(job_count(each)))) for name, each in loaded.items()]
    results = Study(workers, Journal(Path("runs/results.jsonl"))).results(cases)
    return {
        name: {each["policy"]: each for each in rows} for name, rows in curves(results, "scenario").items()
    }


def change(result, reference):
    """In bold if faster, and in italics if slower, with 95% confidence."""
    value, (low, high) = paired_change(*(np.array(each["objectives_s"]) for each in (result, reference)))
    mark = "**" if high < 0 else "*" if low > 0 else ""
    digits = 2 if abs(value) < 1 else 1
    return f"{mark}{value:+z.{digits}f}{mark} ±{high - value:.{digits}f}".replace("-", "\N{MINUS SIGN}")


def best_rival(row):
    """A refitted one is named by its file."""
    return min((name for name in row if Path(name).stem in RIVALS), key=lambda name: row[name]["objective_s"])


def versus(row, policy, reference):
    """With the policy's empty driving."""
    return f"{change(row[policy], row[reference])} ({row[policy]['empty_s_per_job']:.0f})"


def own(row, policy):
    return f"{row[policy]['objective_s']:,.0f} ({row[policy]['empty_s_per_job']:.0f})"


def show(results, cells):
    """`cells` gives a row's, by heading."""
    rows = [
        {"scenario": name, "episodes": row["has"]["episodes"], **cells(row)} for name, row in results.items()
    ]
    print(f"| {' | '.join(rows[0])} |\n|---|{'--:|' * (len(rows[0]) - 1)}")
    print(*(f"| {' | '.join(map(str, row.values()))} |" for row in rows), sep="\n", end="\n\n", flush=True)


def show_against(reference, results, policies):
    heading = "HA-S, s" if reference == "has" else f"`{reference}`, s"
    show(
        results,
        lambda row: {heading: own(row, reference)} | {f"`{p}`": versus(row, p, reference) for p in policies},
    )


def show_against_rival(results, policies):
    def cells(row):
        rival = best_rival(row)
        return {"best rival, s": f"`{Path(rival).stem}` {own(row, rival)}"} | {
            f"`{p}`": versus(row, p, rival) for p in policies
        }

    show(results, cells)


def many(jobs):
    return 1000 if jobs <= 20 else 200 if jobs <= 200 else 50 if jobs <= 1000 else 20


def enough(jobs):
    return 100 if jobs <= 1000 else 25


def refit(scenario, **keys):
    """The rivals' shipped weights are for the group `port`, and would make them too easy elsewhere."""
    settings = [f"{key}={value}" for key, value in keys.items()]
    files = [f"runs/rivals/{'-'.join([scenario, *settings])}/{rival}.json" for rival in RIVALS]
    for rival, file in zip(RIVALS, files, strict=True):
        flags = f"--policy {rival} --scenario {scenario} --generations 200 --out {file}".split()
        if not Path(file).exists() and command(["tune", *flags, *(f"--set={each}" for each in settings)]):
            raise SystemExit(1)
    return files


def refitted(workers):
    scenarios = {f"`default`, {n} trucks": {"scenario": "default", "trucks": n} for n in (20, 10)}
    results = {}
    for name, keys in (scenarios | presets("work-list") | WINDOW).items():
        results |= study(workers, {name: keys}, [*refit(**keys), "agent", "plan"], many)
    show_against("has", results, ["agent", "plan"])
    show_against_rival(results, ["agent", "plan"])


def real(workers):
    policies = [*RIVALS, "agent", "plan"]
    results = study(workers, REAL, [*policies, "tuned"], enough)
    show_against("has", results, policies)
    show_against_rival(results, ["tuned", "agent", "plan"])


def windows(workers):
    policies = ["agent", "plan"]
    show_against("agent-v0", study(workers, WINDOW | REAL, ["agent-v0", *policies], enough), policies)


def variations(workers):
    show_against_rival(
        study(workers, VARIATIONS, [*RIVALS, "agent"], lambda jobs: 60 if jobs <= 1000 else 12), ["agent"]
    )


def paper(workers):
    policies = ["dedicated", "tuned", "agent"]
    show_against("has", study(workers, PAPER, policies, many), policies)


def held_out(workers):
    policies = ["agent-v0", "agent"]
    results = study(
        workers, HELD_OUT | WSC2025, ["tuned-v0", *policies], lambda jobs: 100 if jobs <= 200 else 20
    )
    show_against("tuned-v0", results, policies)


def upgrade(workers):
    show_against("agent-v0", study(workers, PLAIN, ["agent-v0", "agent"], many), ["agent"])


def every_preset(workers):
    policies = ["agent", "tuned", *RIVALS, "dedicated", "single-cycle", "random", "nearest"]
    show_against("has", study(workers, PLAIN | REAL, policies, many), policies)


def rollout(workers):
    results = study(workers, PLAIN | REAL, ["agent", "rollout+agent"], lambda jobs: 10 if jobs <= 1000 else 3)
    show_against("agent", results, ["rollout+agent"])


def offline(workers):
    scenarios = presets("paper-1", "default", "berth", "berth-lean") | WINDOW
    results = study(workers, scenarios, ["plan", "search+plan"], lambda jobs: 5, seconds=5)
    show(
        results,
        lambda row: {
            "`plan`, s": own(row, "plan"),
            "`plan` above the bound, %": f"{row['plan']['gap_pct']:.0f}",
            "`search+plan` (offline)": versus(row, "search+plan", "plan"),
        },
    )


SHOWN = (real, refitted, variations, windows, paper, held_out, offline)  # in docs/results.md
TABLES = {each.__name__: each for each in (*SHOWN, upgrade, every_preset, rollout)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=TABLES)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    with open_workers(arguments.workers) as pool:
        for table in arguments.tables:
            TABLES[table](pool)
