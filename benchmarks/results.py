"""Print tables of results. Usage: python benchmarks/results.py TABLE... [--workers N] [--write]

With --write, each table also replaces the one between `<!-- table: NAME -->` and `<!-- end -->` in the README
and the manual. Finished episodes are kept in runs/results.jsonl, so a table that was interrupted resumes.
"""

import argparse
from itertools import islice
from pathlib import Path

import numpy as np
from pages import markdown, write_into_pages
from unseen import HELD_OUT, VARIATIONS, WSC2025

from baselines.comparison import paired_change
from terminal_env import load_scenario
from terminal_env.scenario.mix import MIXES
from terminal_env.scenario.presets import GROUPS, PRESETS
from train.cli import main as command
from train.learning.population import job_count
from train.studies.contenders import find_contender
from train.studies.fleet import curves
from train.studies.journal import Journal
from train.studies.study import Case, Study
from train.studies.workers import open_workers

RULES = ["pooled", "inventory", "matching", "tuned"]
RIVALS = [*RULES, "matching-v1"]  # that one was fitted to the port presets alone, and is the best rule there
LEARNED = ["agent", "plan"]
DAY_EPISODES = 10
WIDE_TERMINALS, WIDE_EPISODES, WORST_SHOWN = 200, 4, 10
FEW_TRUCKS = 4
# Beyond its paired interval, a policy should be no further behind HA-S than this on any terminal.
ALLOWED_PCT = dict.fromkeys(LEARNED, 2) | dict.fromkeys(RULES, 10)


def presets(*names):
    return {f"`{name}`": {"scenario": name} for name in names}


DAYS = presets(*GROUPS["days"])
LISTS = presets(*GROUPS["port"], "work-list")
QUOTAS = presets("default", "uneven", "disrupted", "lean-24", "paper-1", "paper-11", "paper-20")


def usual_episodes(jobs):
    return 1000 if jobs <= 20 else 200 if jobs <= 200 else 60 if jobs <= 1000 else 12


def study(workers, scenarios, policies, episodes=usual_episodes, seconds=10, bounds=False):
    """By scenario and policy. `episodes` gives their number from the number of jobs."""
    contenders = [find_contender(name, seconds) for name in ("has", *policies)]
    cases = []
    for name, keys in scenarios.items():
        scenario = load_scenario(**keys)
        seeds = range(episodes(job_count(scenario)))
        cases.append(Case(name, scenario, contenders, seeds, None if bounds else [1.0] * len(seeds)))
    results = Study(workers, Journal(Path("runs/results.jsonl"))).results(cases)
    return {
        name: {each["policy"]: each for each in rows} for name, rows in curves(results, "scenario").items()
    }


def paired(row, policy, reference):
    """The change in percent, and half the width of its 95% interval."""
    value, (_, high) = paired_change(*(np.array(row[each]["objectives_s"]) for each in (policy, reference)))
    return value, high - value


def shown(value, margin):
    """In bold if faster, and in italics if slower, with 95% confidence."""
    mark = "**" if value + margin < 0 else "*" if value - margin > 0 else ""
    digits = 2 if abs(value) < 1 else 1
    return f"{mark}{value:+z.{digits}f}{mark} ±{margin:.{digits}f}".replace("-", "\N{MINUS SIGN}")


def versus(rows, policy, reference):
    """The mean change over some scenarios, with the policy's empty driving."""
    values, margins = np.transpose([paired(row, policy, reference) for row in rows])
    empty_s = np.mean([row[policy]["empty_s_per_job"] for row in rows])
    return f"{shown(values.mean(), np.linalg.norm(margins) / len(rows))} ({empty_s:.0f})"


def best_rule(rows):
    """On these very episodes, which favours it. A refitted one is named by its file."""
    names = [name for name in rows[0] if Path(name).stem in RIVALS]
    return min(names, key=lambda name: np.mean([paired(row, name, "has")[0] for row in rows]))


def has_cell(rows):
    objective_s, empty_s = (
        np.mean([row["has"][key] for row in rows]) for key in ("objective_s", "empty_s_per_job")
    )
    return f"{objective_s:,.0f} ({empty_s:.0f})"


def against_has(groups, policies):
    """`groups` gives, for each row of the table, the scenarios' results whose mean it shows."""
    return markdown([
        {"scenario": name, "episodes": sum(row["has"]["episodes"] for row in rows), "HA-S, s": has_cell(rows)}
        | {f"`{policy}`": versus(rows, policy, "has") for policy in policies}
        for name, rows in groups.items()
    ])  # fmt: skip


def against_best_rule(groups, policies):
    table = []
    for name, rows in groups.items():
        rule = best_rule(rows)
        cells = {
            "scenario": name,
            "best rule, against HA-S": f"`{Path(rule).stem}` {versus(rows, rule, 'has')}",
        }
        table.append(cells | {f"`{policy}`, against it": versus(rows, policy, rule) for policy in policies})
    return markdown(table)


def each_alone(results):
    return {name: [row] for name, row in results.items()}


def day_results(workers, policies=(*RIVALS, *LEARNED)):
    return study(workers, DAYS, policies, lambda jobs: DAY_EPISODES)


def headline(workers):
    results = study(workers, presets("default", "berth"), [*RIVALS, *LEARNED])
    groups = {
        "the paper's (`default`)": [results["`default`"]],
        "a realistic berth (`berth`)": [results["`berth`"]],
        "twelve untidy days (`days`)": list(day_results(workers).values()),
    }
    table = []
    for name, rows in groups.items():
        rule = best_rule(rows)
        table.append({
            "terminal": name,
            "best rule, against HA-S": f"`{rule}` {versus(rows, rule, 'has')}",
            "`agent`, against HA-S": versus(rows, "agent", "has"),
            "`agent`, against the best rule": versus(rows, "agent", rule),
        })  # fmt: skip
    return markdown(table)


def rules(workers):
    groups = {"`days`": list(day_results(workers).values())}
    groups |= each_alone(study(workers, LISTS, [*RULES, *LEARNED]))
    return against_has(groups, [*RULES, *LEARNED])


def days(workers):
    results = day_results(workers)
    groups = each_alone(results) | {"mean of the days": list(results.values())}
    return against_best_rule(groups | each_alone(study(workers, LISTS, [*RIVALS, *LEARNED])), LEARNED)


def quotas(workers):
    policies = ["dedicated", "matching", "tuned", "agent"]
    return against_has(each_alone(study(workers, QUOTAS, policies)), policies)


def unseen(workers):
    scenarios = VARIATIONS | HELD_OUT | WSC2025
    results = study(workers, scenarios, [*RIVALS, "agent"], lambda jobs: max(12_000 // jobs, 5))
    return against_best_rule(each_alone(results), ["agent"])


def refitted(workers):
    """Against `matching`, when that is fitted to `work-list` alone."""
    file = "runs/rivals/work-list/matching.json"
    flags = f"--policy matching --scenario work-list --generations 60 --out {file}".split()
    if not Path(file).exists() and command(["tune", *flags]):
        raise SystemExit(1)
    return against_best_rule(each_alone(study(workers, presets("work-list"), [file, *LEARNED])), LEARNED)


def new_terminals(stream):
    """Draws of `mix-wide`, without the presets in it."""
    while True:
        scenario = MIXES["mix-wide"](stream)
        if scenario.name not in PRESETS:
            yield scenario


def numbered(scenarios):
    named = {}
    for number, scenario in enumerate(scenarios, 1):
        size = f"{scenario.quay_cranes} quay cranes, {scenario.trucks} trucks"
        named[f"{number}: {size}, {job_count(scenario):,} jobs"] = {"scenario": scenario}
    return named


def wide_terminals():
    return numbered(islice(new_terminals(np.random.default_rng(0)), WIDE_TERMINALS))


def few_truck_terminals(seed=1):
    """Half are drawn with so few trucks, and are small. The others are of any size, with their fleet cut."""
    stream = np.random.default_rng(seed)
    small = (each for each in new_terminals(stream) if each.trucks <= FEW_TRUCKS)
    scenarios = list(islice(small, WIDE_TERMINALS // 2))
    for scenario in islice(new_terminals(stream), WIDE_TERMINALS // 2):
        trucks = int(stream.integers(1, FEW_TRUCKS + 1))
        scenarios.append(scenario.model_copy(update={"trucks": trucks}))
    return numbered(scenarios)


def worst(workers):
    return worst_cases(workers, wide_terminals(), [*RULES, *LEARNED])


def few(workers):
    return worst_cases(workers, few_truck_terminals(), [*RULES, "agent"])


def worst_cases(workers, terminals, policies):
    """The terminals on which a policy comes nearest to what is allowed, or goes beyond it."""
    results = study(workers, terminals, policies, lambda jobs: WIDE_EPISODES)

    def excess_pct(row, policy):
        value, margin = paired(row, policy, "has")
        return value - margin - ALLOWED_PCT[policy]

    ranked = sorted(results, key=lambda name: -max(excess_pct(results[name], each) for each in policies))
    groups = {name: [results[name]] for name in ranked[:WORST_SHOWN]}
    table = against_has(groups | {f"mean of all {len(results)}": list(results.values())}, policies)
    beyond = {each: sum(excess_pct(row, each) > 0 for row in results.values()) for each in policies}
    counts = ", ".join(f"`{name}` {count}" for name, count in beyond.items())
    limits = f"{ALLOWED_PCT['agent']}%, or for a rule {ALLOWED_PCT['matching']}%"
    largest_pct = {each: max(paired(row, each, "has")[0] for row in results.values()) for each in policies}
    losses = ", ".join(f"`{name}` {loss_pct:+z.1f}%" for name, loss_pct in largest_pct.items())
    return (
        f"{table}\n\nTerminals on which the whole interval lies behind HA-S by more than {limits}: {counts}."
        f"\nEach policy's worst mean on any one terminal: {losses}."
    )


def earlier(workers):
    """The agent and the planner against the earlier weights, which keep their `-v1` names."""
    policies = ["tuned-v1", "matching-v1", "agent-v1", *LEARNED]
    groups = {"`days`": list(day_results(workers, policies).values())}
    groups |= each_alone(study(workers, LISTS | QUOTAS, policies))
    pairs = [("agent", "tuned-v1"), ("agent", "matching-v1"), ("agent", "agent-v1"), ("plan", "agent")]
    return markdown([
        {"scenario": name} | {f"`{one}` against `{other}`": versus(rows, one, other) for one, other in pairs}
        for name, rows in groups.items()
    ])  # fmt: skip


def offline(workers):
    scenarios = presets("default", "berth", "berth-lean", "day-1")
    results = study(workers, scenarios, ["plan", "search+plan"], lambda jobs: 4, seconds=4, bounds=True)
    return markdown([
        {
            "scenario": name,
            "episodes": row["plan"]["episodes"],
            "`plan` above the bound, %": f"{row['plan']['gap_pct']:.0f}",
            "`search+plan` (offline), against `plan`": versus([row], "search+plan", "plan"),
        }
        for name, row in results.items()
    ])  # fmt: skip


TABLES = {
    each.__name__: each
    for each in (headline, rules, days, quotas, unseen, refitted, worst, few, earlier, offline)
}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=TABLES)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--write", action="store_true", help="also replace the tables in the pages")
    arguments = parser.parse_args()
    with open_workers(arguments.workers) as pool:
        for name in arguments.tables:
            table = TABLES[name](pool)
            print(table, end="\n\n", flush=True)
            if arguments.write:
                write_into_pages(name, table)
