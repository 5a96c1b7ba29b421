"""Print the tables of docs/suite.md, or with --write put them on the page.

benchmarks/leaderboard.json holds each policy's result on each instance. Only a policy that is new or has
changed is played again, and a schedule that beats the best known is kept.
"""

import argparse
import functools
import re
from pathlib import Path

import numpy as np

from agents.storage import SHIPPED_AGENTS
from baselines import load_suite
from baselines.online.registry import RULES
from baselines.solvers.clock import processor_time
from baselines.suite.best_known import offer, write_by_line
from baselines.suite.instances import best_known_file
from baselines.suite.scoring import standing
from terminal_env import InputError, Schedule
from terminal_env.storage.formats import read_json
from terminal_env.storage.output import write_bytes
from train.commands.display import tell
from train.studies.contenders import find_contender
from train.studies.workers import open_workers

FORMAT = 1
RECORDS = Path(__file__).with_name("leaderboard.json")
PAGE = Path(__file__).parent.parent / "docs/suite.md"
BEST_KNOWN = best_known_file("standard")

_COMPILED = [name for name in (*RULES, *SHIPPED_AGENTS) if not name.endswith("-v1")]
POLICIES = [*_COMPILED, "plan", "rollout", "search", "tabu", "genetic"]
SECONDS = 0.5  # an offline entry's, for each instance
PROBES = ("paper-3_01", "window-4_01")  # replayed, since a change of code leaves the fingerprint as it is

suite_at_start = functools.cache(load_suite)


def play(task):
    contender, name = task
    contender.warm_up()
    with processor_time():
        outcome = contender.run(suite_at_start()[name].instance, suite_at_start()[name].seed)
    return outcome.schedule.rows, outcome.decision_ms


def played(workers, contender):
    suite, figures = suite_at_start(), {}
    names = sorted(suite, key=lambda name: -suite[name].jobs)  # so that the workers end together
    for number, (rows, decision_ms) in workers.run(play, [(contender, name) for name in names]):
        schedule = Schedule(suite[names[number]].instance, rows, contender.offline)
        offer(BEST_KNOWN, names[number], schedule, contender.name)
        empty_s = (rows["source_arrival_s"] - rows["dispatched_s"]).mean()
        figures[names[number]] = (
            round(schedule.objective_s, 4),
            round(empty_s, 1),
            float(f"{decision_ms:.3g}"),
        )
    columns = np.transpose([figures[name] for name in suite]).tolist()
    return dict(zip(("objectives_s", "empty_s_per_job", "decision_ms"), columns, strict=True))


def is_current(record, contender, fingerprint):
    suite = suite_at_start()
    if record is None or record["fingerprint"] != fingerprint:
        return False
    recorded_s = dict(zip(suite, record["objectives_s"], strict=True))
    return contender.offline or all(
        abs(contender.run(suite[name].instance, suite[name].seed).schedule.objective_s - recorded_s[name])
        < 0.01
        for name in PROBES
    )


def current_records(workers, more=(), again=()):
    """By policy, after playing those that need it."""
    records = read_json(RECORDS, FORMAT)["policies"] if RECORDS.exists() else {}
    contenders = [
        find_contender(name, SECONDS) for name in dict.fromkeys([*POLICIES, *records, *more, *again])
    ]
    guide = find_contender("tuned").fingerprint[:8]  # tabu and genetic rank the routes by it
    for contender in contenders:
        name, fingerprint = contender.name, contender.fingerprint[:16] + guide * contender.offline
        if name in again or not is_current(records.get(name), contender, fingerprint):
            tell(f"playing {name}")
            records[name] = {"fingerprint": fingerprint, "offline": contender.offline} | played(
                workers, contender
            )
            write_by_line(RECORDS, FORMAT, "policies", records)
    return records


def markdown(rows, text_columns=1):
    rule = "|" + "---|" * text_columns + "--:|" * (len(rows[0]) - text_columns)
    header, *lines = (
        f"| {' | '.join(map(str, cells))} |" for cells in (rows[0], *(r.values() for r in rows))
    )
    return "\n".join([header, rule, *lines])


def number(value, form):
    return format(value, form).replace("-", "\N{MINUS SIGN}")


def with_margin(figures, name, form):
    value, (_, high) = figures[f"{name}_pct"], figures[f"{name}_ci95_pct"]
    return f"{number(value, form)} ±{high - value:.1f}"


def leaderboard_table(suite, records):
    jobs = np.array([each.jobs for each in suite.values()])
    on_port = np.array([each.set_name == "port" for each in suite.values()])
    standings = {name: standing(suite, record["objectives_s"]) for name, record in records.items()}
    rows = []
    for name in sorted(records, key=lambda name: standings[name]["score_pct"]):
        record, figures = records[name], standings[name]
        times_us = [1000 * np.average(record["decision_ms"], weights=each) for each in (jobs, on_port)]
        rows.append({
            "policy": f"`{name}`" + f" (offline, {SECONDS:g} s)" * record["offline"],
            "score": with_margin(figures, "score", "z.1f"),
            **{family: number(gap_pct, "z.1f") for family, gap_pct in figures["families_pct"].items()},
            "against HA-S": "" if name == "has" else with_margin(figures, "vs_has", "+z.1f"),
            "empty drive, s a job": f"{np.average(record['empty_s_per_job'], weights=jobs):.0f}",
            "µs a decision (on `port`)": "{:,g} ({:,g})".format(*(float(f"{us:.2g}") for us in times_us)),
        })  # fmt: skip
    return f"Revision `{suite.revision}`. Lower is better.\n\n{markdown(rows)}"


def sets_table(suite):
    rows = []
    for name, members in suite.sets.items():
        first = members[0]
        has_s, best_s, bound_s = np.transpose([(e.has_s, e.best_known_s, e.lower_bound_s) for e in members])
        changes = "".join(f" (`{first.preset}`, `{key}={value}`)" for key, value in first.changes.items())
        rows.append({
            "family": first.family,
            "set": f"`{name}`{changes}",
            "instances": len(members),
            "jobs in each": f"{first.jobs:,}",
            "best known against HA-S, %": number(100 * (best_s / has_s - 1).mean(), "+z.1f"),
            "best known above the bound, %": number(100 * (best_s / bound_s - 1).mean(), "z.1f"),
            "proved optimal": sum(each.optimal for each in members),
        })  # fmt: skip
    return markdown(rows, text_columns=2)


def write_page(tables):
    page = PAGE.read_text(encoding="utf-8")
    for name, table in tables.items():
        before, _, after = re.split(rf"(?s)(?<=<!-- {name} -->\n)(.*?)(?=<!-- end -->)", page, maxsplit=1)
        page = f"{before}\n{table}\n\n{after}"
    write_bytes(PAGE, page.encode())


def arguments_parser(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--policy", nargs="+", default=[], help="further policies, which then stay on the board"
    )
    parser.add_argument(
        "--again", nargs="+", default=[], metavar="POLICY", help="play these even if unchanged"
    )
    parser.add_argument("--workers", type=int, default=1, choices=range(1, 513), metavar="N")
    return parser


def main():
    parser = arguments_parser(__doc__)
    parser.add_argument("--write", action="store_true", help="also replace the tables in docs/suite.md")
    arguments = parser.parse_args()
    try:
        with open_workers(arguments.workers) as workers:
            records = current_records(workers, arguments.policy, arguments.again)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    suite = load_suite()
    tables = {"leaderboard": leaderboard_table(suite, records), "sets": sets_table(suite)}
    print("\n\n".join(tables.values()))
    if arguments.write:
        write_page(tables)


if __name__ == "__main__":
    main()
