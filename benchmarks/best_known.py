"""Improve the suite's best known values. None ever gets worse, and each is saved as it is found.

It plays the leaderboard's policies that are new or have changed. The rest of the time goes to `search`, from
each instance's best online policy, and to `exact` on the smallest. Afterwards, run leaderboard.py --write.
"""

import importlib.util
import secrets
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from leaderboard import arguments_parser, current_records, suite_at_start

from baselines import load_suite
from baselines.lookup import find_rule
from baselines.solvers.search import best_pass
from baselines.suite.best_known import offer
from baselines.suite.instances import best_known_file
from terminal_env import InputError, Schedule, check_schedule
from train.commands.display import tell
from train.commands.suite import schedule_files
from train.studies.workers import open_workers

MOST_EXACT_JOBS = 20  # on more, it seldom improves on the search
EXACT_WEIGHT = 60  # as much time as a search on some 230 jobs
START_SHARE = 0.4  # of an instance's time, the most that its starting policy may take


class Task(NamedTuple):
    suite_name: str
    name: str
    starts: list[tuple[str, float]]  # policies, best first, with an episode's seconds; none for `exact`
    share: float  # of the time that is left when it begins
    deadline: float  # by time.time(), which all processes share


def improve(task):
    """The rows, who found them, the bound proved and whether it is met. None if the time is up."""
    entry, seconds = load_suite(task.suite_name)[task.name], task.share * (task.deadline - time.time())
    if seconds <= 0 or entry.optimal:
        return None
    if not task.starts:
        from baselines.solvers.exact import exact_search

        found, bound_s, optimal = exact_search(
            entry.instance, seconds, entry.lower_bound_s, entry.best_schedule()
        )
        return found.rows, "exact", bound_s, optimal
    affordable = [start for start in task.starts if start[1] <= START_SHARE * seconds]
    if not affordable:
        return None
    policy, policy_s = affordable[0]
    found = best_pass(entry.instance, seconds - policy_s, find_rule(policy), secrets.randbits(32))
    return found.rows, f"search+{policy}", 0.0, False


def planned(suite, records, deadline, workers):
    """The longest go first. Time grows more slowly than the jobs, as all instances count alike in a score."""
    work = []
    rules = {name: each for name, each in records.items() if not each["offline"] and "rollout" not in name}
    for place, entry in enumerate(suite.values()):
        if not entry.optimal:
            ranked = sorted(rules, key=lambda name: rules[name]["objectives_s"][place])
            starts = [(name, rules[name]["decision_ms"][place] * entry.jobs / 1000) for name in ranked]
            work.append((entry.jobs**0.75, entry.name, starts))
    work.sort(reverse=True)
    if importlib.util.find_spec("ortools"):  # last, so that it starts from what the search found
        work += [(EXACT_WEIGHT, name, []) for _, name, _ in work if suite[name].jobs <= MOST_EXACT_JOBS]
    weights_left = np.cumsum([weight for weight, _, _ in work][::-1])[::-1]
    return [
        Task(suite.name, name, starts, min(workers * weight / left, 1.0), deadline)
        for (weight, name, starts), left in zip(work, weights_left, strict=True)
    ]


def search(suite, pool, tasks):
    for number, found in pool.run(improve, tasks):
        if found is not None:
            name, (rows, found_by, bound_s, optimal) = tasks[number].name, found
            schedule = Schedule(suite[name].instance, rows, offline=True)
            keep(suite, name, schedule, found_by, bound_s, optimal)


def keep(suite, name, schedule, found_by, bound_s=0.0, optimal=False):
    if offer(best_known_file(suite.name), name, schedule, found_by, bound_s, optimal):
        tell(f"{name}: {schedule.objective_s:,.1f} s, by {found_by}")


def add(suite, paths, found_by):
    for name, file in schedule_files(suite, paths, None).items():
        if faults := check_schedule(schedule := suite[name].read_schedule(file)):
            raise InputError(f"{file}: {'; '.join(faults)}")
        keep(suite, name, schedule, found_by)


def main():
    parser = arguments_parser(__doc__)
    parser.add_argument("--minutes", type=float, default=5, help="for all of it; the policies always finish")
    parser.add_argument("--add", nargs="+", type=Path, metavar="CSV", help="instead, take in these schedules")
    parser.add_argument("--by", help="who or what found them")
    arguments = parser.parse_args()
    if bool(arguments.add) != bool(arguments.by):
        parser.error("--add and --by go together")
    deadline, before = time.time() + 60 * arguments.minutes, suite_at_start(arguments.suite)
    try:
        if arguments.add:
            add(before, arguments.add, arguments.by)
        else:
            with open_workers(arguments.workers) as pool:
                records = current_records(pool, arguments)
                tell(f"searching for {max(deadline - time.time(), 0):.0f} s")
                now = load_suite(arguments.suite)  # a policy may have reached a bound
                search(now, pool, planned(now, records, deadline, arguments.workers))
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    after = load_suite(arguments.suite)
    gains_pct = np.array([-before[name].gap_pct(each.best_known_s) for name, each in after.items()])
    print(
        f"{(gains_pct > 0).sum()} values improved, and their mean over the suite by {gains_pct.mean():.2f}%"
    )


if __name__ == "__main__":
    main()
