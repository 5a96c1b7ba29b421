"""Print the tables of docs/suite.md, or with --write put them on the page.

The leaderboard*.json beside this file hold each policy's result on each instance. Only a policy that is new
or has changed is played again, and a schedule that beats the best known is kept.

This enters three training seeds as one row, and plays nothing else:

python benchmarks/leaderboard.py --only --write --method my-ppo --reward delay+dense --teacher none \\
    --policy one.zip two.zip three.zip
"""

import argparse
import functools
import re
from pathlib import Path

import numpy as np
from leaderboard_entries import Statement, check_statement, conditions, enter, seeds_of
from leaderboard_tables import FIGURES, leaderboard_table, sets_table

from agents.storage import SHIPPED_AGENTS
from baselines import load_suite
from baselines.online.registry import RULES
from baselines.solvers.clock import processor_time
from baselines.suite.best_known import offer, write_by_line
from baselines.suite.instances import SUITES, best_known_file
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

_COMPILED = [name for name in (*RULES, *SHIPPED_AGENTS) if not name.endswith(("-v1", "-v2"))]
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
    return dict(zip(FIGURES, columns, strict=True))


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
    statement = Statement(arguments.policy, arguments.method, arguments.reward, arguments.teacher)
    # If a method is entered again, the files of its earlier seeds may be gone.
    staying = [name for name in records if name not in seeds_of(statement.method, records)]
    names = [*POLICIES, *staying] if arguments.only is None else arguments.only
    contenders = [
        find_contender(name, SECONDS) for name in dict.fromkeys([*names, *arguments.policy, *again])
    ]
    conditions_by_policy = {each.name: conditions(suite, each) for each in contenders}
    check_statement(statement, records, conditions_by_policy)
    guide = find_contender("tuned").fingerprint[:8]  # search starts from it
    for contender in contenders:
        name, fingerprint = contender.name, contender.fingerprint[:16] + guide * contender.offline
        record = records.get(name, {}) | {"fingerprint": fingerprint, "offline": contender.offline}
        if name in again or not is_current(suite, records.get(name), contender, fingerprint):
            tell(f"playing {name}")
            record |= played(suite, workers, contender)
        records[name] = record | conditions_by_policy[name]
        write_by_line(path, FORMAT, "policies", records)
    if statement.reward is not None:
        for name in enter(statement, records):
            tell(f"{name} is no longer a seed of {statement.method}, and has left the board")
        write_by_line(path, FORMAT, "policies", records)
    return records


def page_tables(suite, records):
    """By the name of the comment that marks each table's place on the page."""
    board = leaderboard_table(suite, records, SECONDS)
    if suite.name == "standard":
        return {"leaderboard": board, "sets": sets_table(suite)}
    return {suite.name: board}


def write_page(tables):
    page = PAGE.read_text(encoding="utf-8")
    for name, table in tables.items():
        before, _, after = re.split(rf"(?s)(?<=<!-- {name} -->\n)(.*?)(?=<!-- end -->)", page, maxsplit=1)
        page = f"{before}\n{table}\n\n{after}"
    write_bytes(PAGE, page.encode())


def arguments_parser(description):
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--suite", choices=SUITES, default="standard")
    parser.add_argument(
        "--only", nargs="*", metavar="POLICY", help="play no others than these and those of --policy"
    )
    parser.add_argument(
        "--policy", nargs="+", default=[], help="further policies, which then stay on the board"
    )
    parser.add_argument(
        "--method", metavar="NAME", help="show those of --policy as the training seeds of one row"
    )
    parser.add_argument("--reward", metavar="TEXT", help="the reward that they learned from, or none")
    parser.add_argument("--teacher", metavar="TEXT", help="the policy that they imitated, or none")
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
