"""Print the tables of docs/suite.md, or with --write put them on the page.

The leaderboard*.json beside this file hold each policy's result on each instance. Only a policy that is new
or has changed is played again, and a schedule that beats the best known is kept.
"""

import argparse
import functools
import re
from pathlib import Path

import numpy as np
from pages import markdown

from agents.storage import SHIPPED_AGENTS
from baselines import load_suite
from baselines.online.registry import RULES
from baselines.solvers.clock import processor_time
from baselines.suite.best_known import offer, write_by_line
from baselines.suite.instances import SUITES, best_known_file
from baselines.suite.scoring import score_summary
from terminal_env import InputError, Schedule
from terminal_env.storage.formats import read_json
from terminal_env.storage.output import write_bytes
from train.commands.display import tell
from train.studies.contenders import find_contender
from train.studies.workers import open_workers

FORMAT = 1
RECORDS = {
    "standard": Path(__file__).with_name("leaderboard.json"),
    "days": Path(__file__).with_name("leaderboard-days.json"),
}
PAGE = Path(__file__).parent.parent / "docs/suite.md"

_COMPILED = [name for name in (*RULES, *SHIPPED_AGENTS) if not name.endswith("-v1")]
POLICIES = [*_COMPILED, "plan", "rollout", "search", "tabu", "genetic"]
SECONDS = 0.5  # an offline entry's, for each instance
# These are replayed, since a change of code leaves a policy's fingerprint as it is.
PROBES = {"standard": ("paper-3_01", "window-4_01"), "days": ("day-1_01",)}

suite_at_start = functools.cache(load_suite)


def play(task):
    contender, suite_name, name = task
    entry = suite_at_start(suite_name)[name]
    contender.warm_up()
    with processor_time():
        outcome = contender.run(entry.instance, entry.seed)
    return outcome.schedule.rows, outcome.decision_ms


def played(suite, workers, contender):
    figures = {}
    names = sorted(suite, key=lambda name: -suite[name].jobs)  # so that the workers end together
    for number, (rows, decision_ms) in workers.run(play, [(contender, suite.name, name) for name in names]):
        schedule = Schedule(suite[names[number]].instance, rows, contender.offline)
        offer(best_known_file(suite.name), names[number], schedule, contender.name)
        empty_s = (rows["source_arrival_s"] - rows["dispatched_s"]).mean()
        figures[names[number]] = (
            round(schedule.objective_s, 4),
            round(empty_s, 1),
            float(f"{decision_ms:.3g}"),
        )
    columns = np.transpose([figures[name] for name in suite]).tolist()
    return dict(zip(("objectives_s", "empty_s_per_job", "decision_ms"), columns, strict=True))


def is_current(suite, record, contender, fingerprint):
    if record is None or record["fingerprint"] != fingerprint:
        return False
    recorded_s = dict(zip(suite, record["objectives_s"], strict=True))
    return contender.offline or all(
        abs(contender.run(suite[name].instance, suite[name].seed).schedule.objective_s - recorded_s[name])
        < 0.01
        for name in PROBES[suite.name]
    )


def current_records(workers, arguments):
    """By policy, after playing those that need it."""
    suite, path, again = suite_at_start(arguments.suite), RECORDS[arguments.suite], arguments.again
    records = read_json(path, FORMAT)["policies"] if path.exists() else {}
    names = [*(arguments.only or [*POLICIES, *records]), *arguments.policy, *again]
    contenders = [find_contender(name, SECONDS) for name in dict.fromkeys(names)]
    guide = find_contender("tuned").fingerprint[:8]  # search starts from it
    for contender in contenders:
        name, fingerprint = contender.name, contender.fingerprint[:16] + guide * contender.offline
        if name in again or not is_current(suite, records.get(name), contender, fingerprint):
            tell(f"playing {name}")
            records[name] = {"fingerprint": fingerprint, "offline": contender.offline} | played(
                suite, workers, contender
            )
            write_by_line(path, FORMAT, "policies", records)
    return records


def number(value, form):
    return format(value, form).replace("-", "\N{MINUS SIGN}")


def with_margin(figures, name, form):
    value, (_, high) = figures[f"{name}_pct"], figures[f"{name}_ci95_pct"]
    return f"{number(value, form)} ±{high - value:.1f}"


def time_column(suite, record):
    def mean_us(weights):
        return f"{float(format(1000 * np.average(record['decision_ms'], weights=weights), '.2g')):,g}"

    overall = mean_us([each.jobs for each in suite.values()])
    if "port" not in suite.sets:
        return {"µs a decision": overall}
    on_port = mean_us([each.set_name == "port" for each in suite.values()])
    return {"µs a decision (on `port`)": f"{overall} ({on_port})"}


def leaderboard_table(suite, records):
    jobs = np.array([each.jobs for each in suite.values()])
    standings = {name: score_summary(suite, record["objectives_s"]) for name, record in records.items()}
    rows = []
    for name in sorted(records, key=lambda name: standings[name]["score_pct"]):
        record, figures = records[name], standings[name]
        families_pct = figures["families_pct"] if len(figures["families_pct"]) > 1 else {}
        rows.append({
            "policy": f"`{name}`" + f" (offline, {SECONDS:g} s)" * record["offline"],
            "score": with_margin(figures, "score", "z.1f"),
            **{family: number(gap_pct, "z.1f") for family, gap_pct in families_pct.items()},
            "against HA-S": "" if name == "has" else with_margin(figures, "vs_has", "+z.1f"),
            "empty drive, s a job": f"{np.average(record['empty_s_per_job'], weights=jobs):.0f}",
            **time_column(suite, record),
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


def page_tables(suite, records):
    """By the name of the comment that marks each table's place on the page."""
    if suite.name == "standard":
        return {"leaderboard": leaderboard_table(suite, records), "sets": sets_table(suite)}
    return {suite.name: leaderboard_table(suite, records)}


def write_page(tables):
    page = PAGE.read_text(encoding="utf-8")
    for name, table in tables.items():
        before, _, after = re.split(rf"(?s)(?<=<!-- {name} -->\n)(.*?)(?=<!-- end -->)", page, maxsplit=1)
        page = f"{before}\n{table}\n\n{after}"
    write_bytes(PAGE, page.encode())


def arguments_parser(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--suite", choices=SUITES, default="standard")
    parser.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="POLICY",
        help="play no others",
    )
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
            records = current_records(workers, arguments)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    tables = page_tables(load_suite(arguments.suite), records)
    print("\n\n".join(tables.values()))
    if arguments.write:
        write_page(tables)


if __name__ == "__main__":
    main()
