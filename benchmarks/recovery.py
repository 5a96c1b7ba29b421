"""Do `init` and `assess` recover a known truth from its history?

Each day is invented, played once under a rule that keeps trucks at their cranes, and written out as an N4
move history to the minute. The two commands get that file alone.

    python benchmarks/recovery.py [--days 20] [--first 0] [--rules today dedicated] [--write]

`today` is the kind of rule that `assess` assumes, and `dedicated` is not. The settings of `init` and `assess`
were chosen on days from 100 on.
"""

import argparse
import contextlib
import io
import json
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from pages import markdown, write_into_pages

from terminal_env.core.build import build_model
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import load_scenario
from terminal_env.schedules.instance import seeded_instance
from train.analysis.invented_history import invented_terminal, write_history
from train.cli import main as terminal_env
from train.commands.display import print_table
from train.studies.contenders import Contender, find_contender

_TRUE_SEEDS = range(1000, 1030)


class Recovery(NamedTuple):
    jobs: int
    true_cycle_s: float
    cycle_s: float
    true_minutes: float  # that the policy which `assess` chose saves on the true terminal
    answer: dict[str, Any]  # the JSON of `assess`

    @property
    def cycle_off_pct(self) -> float:
        return 100 * (self.cycle_s / self.true_cycle_s - 1)

    def covered_by(self, interval: str) -> bool:
        low, high = self.answer[interval]
        return low <= self.true_minutes <= high


def mean_cycle_s(scenario: Scenario) -> float:
    handling = scenario.handling
    return fmean((handling.get(job.quay_crane) or handling["quay"]).mean_s for job in scenario.jobs or ())


def run_quietly(*words: object) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as errors:
        status = terminal_env(list(map(str, words)))
    if status:
        raise SystemExit(errors.getvalue())


def recover(truth: Scenario, rule: Contender, folder: Path, *options: object) -> Recovery:
    """`options` go to `assess`."""
    model = build_model(truth)
    write_history(folder / "moves.csv", rule.run(seeded_instance(model, 0), 0).schedule)
    run_quietly("init", folder, "--from", folder / "moves.csv")
    run_quietly("assess", folder / "terminal.toml", "--json", folder / "answer.json", *options)
    answer = json.loads((folder / "answer.json").read_text(encoding="utf-8"))
    today_s, best_s = (
        fmean(each.run(seeded_instance(model, n), n).schedule.metrics()["vessel_time_s"] for n in _TRUE_SEEDS)
        for each in (rule, find_contender(answer["best"]))
    )
    cycle_s = mean_cycle_s(load_scenario(folder / "terminal.toml"))
    return Recovery(model.job_count, mean_cycle_s(truth), cycle_s, (today_s - best_s) / 60, answer)


def _row(number: int, found: Recovery) -> dict[str, object]:
    answer = found.answer
    off = {each["figure"]: each["simulated"] / max(each["happened"], 1e-9) - 1 for each in answer["checks"]}
    figures = ("vessel_time_s", "inbound_carry_s", "outbound_carry_s", "same_crane_pct")
    return {
        "day": number,
        "jobs": found.jobs,
        "cycle %": f"{found.cycle_off_pct:+.1f}",
        **{
            f"{name.partition('_')[0]} %": f"{100 * off[name]:+.0f}" if name in off else None
            for name in figures
        },
        "best": answer["best"],
        "true min": f"{found.true_minutes:.1f}",
        "reported min": f"{answer['minutes_saved']:.1f}",
        "by chance": "{:.1f} to {:.1f}".format(*answer["minutes_saved_chance_ci95"]),
        "likely range": "{:.1f} to {:.1f}".format(*answer["minutes_saved_ci95"]),
        "covered": "yes" if found.covered_by("minutes_saved_ci95") else "no",
    }


def _summary(rule_name: str, days: list[Recovery]) -> dict[str, object]:
    return {
        "true dispatching": "like today's rule" if rule_name == "today" else f"`{rule_name}`",
        "days with the cycle within 10%": sum(abs(each.cycle_off_pct) <= 10 for each in days),
        "with the truth in the likely range": sum(each.covered_by("minutes_saved_ci95") for each in days),
        "in the interval for chance": sum(each.covered_by("minutes_saved_chance_ci95") for each in days),
        "mean minutes saved, true": f"{fmean(each.true_minutes for each in days):.0f}",
        "reported": f"{fmean(each.answer['minutes_saved'] for each in days):.0f}",
    }


def _recover_day(number: int, rule_name: str, episodes: int) -> Recovery:
    print(f"day {number} under {rule_name}", file=sys.stderr)
    truth, today = invented_terminal(number)
    rule = today if rule_name == "today" else find_contender(rule_name)
    with tempfile.TemporaryDirectory() as folder:
        return recover(truth, rule, Path(folder), "--episodes", episodes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the first day's number")
    parser.add_argument("--episodes", type=int, default=12, help="for assess")
    parser.add_argument("--rules", nargs="+", default=["today", "dedicated"], help="that play the true days")
    parser.add_argument("--write", action="store_true", help="put the summary into the manual")
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.days)
    summaries = []
    for rule_name in arguments.rules:
        days = [_recover_day(number, rule_name, arguments.episodes) for number in numbers]
        print_table(list(map(_row, numbers, days)), title=rule_name)
        summaries.append(_summary(rule_name, days))
    print(f"\n{markdown(summaries)}\n\nThat took {time.process_time():.0f} s of processor time.")
    if arguments.write:
        write_into_pages("recovery", markdown(summaries))


if __name__ == "__main__":
    main()
