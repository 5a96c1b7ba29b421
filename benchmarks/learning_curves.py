"""Train the examples from nothing, and make the tables and the picture of docs/learning.md.

Usage: python benchmarks/learning_curves.py [train [NAME ...] | rewards [NAME ...]]

`train` measures the learners, and `rewards` the trials of the rewards: those named, or else all. Both update
learning_curves.json after each name. Every call ends by writing what that file holds into the page.
"""

import argparse
import json
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import pages
import torch
from sb3_contrib import MaskablePPO

from agents import RoutePolicy
from baselines.comparison import checked, paired_change
from baselines.online.registry import RULES
from terminal_env import load_scenario
from terminal_env.core.build import build_model
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.drawing.charts import chart
from terminal_env.drawing.palette import BLUE, GREEN, GREY, INK, VERMILION
from terminal_env.sb3 import TablesVecEnv
from terminal_env.schedules.instance import seed_keys
from terminal_env.schedules.metrics import metric_arrays
from terminal_env.storage.output import write_bytes
from train.learning.seeds import VALIDATION_SEED

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "examples"))
import attention  # noqa: E402
import ppo  # noqa: E402
import train_with_sb3  # noqa: E402

FORMAT = 1
RESULTS = ROOT / "benchmarks/learning_curves.json"
PAGE = ROOT / "docs/learning.md"
PICTURE = ROOT / "docs/images/learning-curves.png"
TRAINING_SEEDS = (1_000_000, 2_000_000, 3_000_000)
TRIAL_SEED = 7_000_000  # the rewards are chosen on a training seed of their own
RIVALS = {"has": GREY, "pooled-v1": VERMILION, "matching-v1": INK, "matching": GREEN}  # with their colours
CURVE_SHARES = (0.05, 0.15, 0.3, 0.5, 0.75, 1.0)  # of the budget, after which a run is validated
REWARDS = ("dense", "delay", "delay+dense")

Choose = Callable[[dict[str, np.ndarray], np.ndarray], np.ndarray]  # from tables and masks to rows
Watch = Callable[[int, Choose], None]  # is given the steps so far, and the policy as it stands


class Row(NamedTuple):
    learner: str
    scenario: str
    steps: int
    episodes: int = 100  # at the end
    curve_episodes: int = 16  # at each point of the curve

    @property
    def tables(self) -> tuple[str, ...]:
        return attention.AttentionAgent.tables if self.learner == "attention.py" else ppo.Agent.tables


ROWS = {
    "berth": Row("ppo.py", "berth", 500_000),
    "berth-lean": Row("ppo.py", "berth-lean", 500_000),
    "port": Row("ppo.py", "port", 1_200_000, episodes=25, curve_episodes=4),
    "default": Row("ppo.py", "default", 1_500_000),
    "sb3": Row("train_with_sb3.py", "berth-lean", train_with_sb3.STEPS),
    "attention": Row(
        "attention.py", "berth-lean", attention.Args.imitation_steps + attention.Args.total_steps
    ),
}
TRIALS = {
    "berth-lean": Row("ppo.py", "berth-lean", 200_000, episodes=32),
    "default": Row("ppo.py", "default", 200_000, episodes=64),
    "port": Row("ppo.py", "port", 200_000, episodes=6),
}


def learn(row: Row, seed: int, watch: Watch, reward: str = "") -> Choose:
    """One training, with the example's own settings. Without a `reward`, it has the environment's default."""
    scenario = f"preset:{row.scenario}"
    if row.learner == "train_with_sb3.py":
        return learn_with_sb3(scenario, row.steps, seed, watch, reward)
    torch.manual_seed(seed)
    if row.learner == "attention.py":
        imitation_steps = min(attention.Args.imitation_steps, row.steps)
        args = attention.Args(
            [scenario], reward, seed, row.steps - imitation_steps, imitation_steps=imitation_steps
        )
        agent, train = attention.AttentionAgent(args.width), attention.train
    else:
        args = ppo.Args([scenario], reward, seed, row.steps)
        agent, train = ppo.Agent(args.width), ppo.train

    @torch.no_grad()
    def choose(observation: dict[str, np.ndarray], masks: np.ndarray) -> np.ndarray:
        tables = {name: torch.from_numpy(table) for name, table in observation.items()}
        return agent(tables, torch.from_numpy(masks))[0].argmax(1).numpy()

    train(agent, ppo.make_envs(args, row.tables), args, lambda steps, _: watch(steps, choose))
    return choose


def learn_with_sb3(scenario: str, steps: int, seed: int, watch: Watch, reward: str) -> Choose:
    envs = TablesVecEnv(64, scenario, **({"reward": reward} if reward else {}))
    model = MaskablePPO(RoutePolicy, envs, seed=seed, **train_with_sb3.SETTINGS)

    def choose(observation: dict[str, np.ndarray], masks: np.ndarray) -> np.ndarray:
        return model.predict(observation, action_masks=masks, deterministic=True)[0]

    def between_rollouts(variables: dict[str, Any], _: Any) -> bool:
        if variables["n_steps"] == 0:
            watch(model.num_timesteps - envs.num_envs, choose)
        return True

    model.learn(steps, callback=between_rollouts)
    watch(model.num_timesteps, choose)
    return choose


def play(choose: Choose, row: Row, seeds: range, check: bool = False) -> dict[str, Any]:
    """Each episode's objective, and the mean empty driving. The policy takes its most probable action."""
    envs = gym.make_vec(
        ppo.ENV_ID, len(seeds), scenarios=f"preset:{row.scenario}", tables=row.tables, schedule_in_info=check
    )
    observation, info = envs.reset(seed=seeds[0])
    while "objective_s" not in info:  # the episodes of one preset end on the same step
        observation, *_, info = envs.step(choose(observation, info["action_mask"] > 0))
    for schedule in info.get("schedule", ()):
        checked(schedule)
    return outcome(info["objective_s"], info["empty_s_per_job"])


def play_rules(scenario: str, seeds: range, names: Iterable[str] = RIVALS) -> dict[str, Any]:
    """The rules choose among all legal routes, not only among the table's rows."""
    model = build_model(load_scenario(scenario))
    outcomes = {}
    for name in names:
        totals = EpisodeRunner(model).play(RULES[name], seed_keys(seeds))
        outcomes[name] = outcome(totals["objective_s"], metric_arrays(model, totals)["empty_s_per_job"])
    return outcomes


def outcome(objectives_s: np.ndarray, empty_s_per_job: np.ndarray) -> dict[str, Any]:
    return {
        "objective_s": np.rint(objectives_s).astype(int).tolist(),
        "empty_s_per_job": round(float(empty_s_per_job.mean()), 1),
    }


def validation_seeds(count: int) -> range:
    return range(VALIDATION_SEED, VALIDATION_SEED + count)


def measure_run(row: Row, seed: int) -> dict[str, Any]:
    """A curve on validation seeds, and the last weights on reported seeds. Validating is not timed."""
    run: dict[str, Any] = {"curve": []}
    due = [share * row.steps for share in CURVE_SHARES]
    start_s = time.process_time()

    def watch(steps: int, choose: Choose) -> None:
        nonlocal start_s, due
        run["steps"] = steps
        if due and steps >= due[0]:
            due = [each for each in due if each > steps]
            paused_s = time.process_time()
            objectives_s = play(choose, row, validation_seeds(row.curve_episodes))["objective_s"]
            run["curve"].append([steps, round(float(np.mean(objectives_s)))])
            start_s += time.process_time() - paused_s

    choose = learn(row, seed, watch)
    run["processor_s"] = round(time.process_time() - start_s)
    return run | play(choose, row, range(row.episodes), check=True)


def measure_row(row: Row) -> dict[str, Any]:
    validated = play_rules(row.scenario, validation_seeds(row.curve_episodes))
    play(lambda _, masks: masks.argmax(1), row, validation_seeds(1))  # so that no run is timed compiling
    return {
        "learner": row.learner,
        "scenario": row.scenario,
        "rules": play_rules(row.scenario, range(row.episodes)),
        "levels_s": {name: round(float(np.mean(each["objective_s"]))) for name, each in validated.items()},
        "runs": {str(seed): measure_run(row, seed) for seed in TRAINING_SEEDS},
    }


def measure_trial(row: Row) -> dict[str, Any]:
    seeds = validation_seeds(row.episodes)
    return {
        "learner": row.learner,
        "scenario": row.scenario,
        "steps": row.steps,
        "matching-v1": play_rules(row.scenario, seeds, ["matching-v1"])["matching-v1"],
        "rewards": {
            each: play(learn(row, TRIAL_SEED, lambda *_: None, each), row, seeds) for each in REWARDS
        },
    }


def change(outcomes: list[dict[str, Any]], rival: dict[str, Any]) -> str:
    """The outcomes' mean against the rival, with its interval. Bold is faster, and italic is slower."""
    objectives_s = np.mean([each["objective_s"] for each in outcomes], axis=0)
    percent, (low, high) = paired_change(objectives_s, np.array(rival["objective_s"], float))
    mark = "**" if high < 0 else "*" if low > 0 else ""
    return f"{mark}{percent:+.1f}{mark} ±{high - percent:.1f}".replace("-", "\N{MINUS SIGN}")


def markdown(header: list[str], lines: list[list[str]]) -> str:
    """The first two columns are text, and the others are figures."""
    return pages.markdown([dict(zip(header, cells, strict=True)) for cells in lines], text_columns=2)


def learners_table(rows: dict[str, Any]) -> str:
    lines = []
    for row in rows.values():
        runs, rules = list(row["runs"].values()), row["rules"]
        matching_s = np.mean(rules["matching-v1"]["objective_s"])
        by_run = ", ".join(f"{100 * (np.mean(run['objective_s']) / matching_s - 1):+.1f}" for run in runs)
        empty_s = np.mean([run["empty_s_per_job"] for run in runs])
        lines.append(
            [
                f"`{row['learner']}`",
                f"`{row['scenario']}`",
                f"{runs[0]['steps']:,}",
                f"{np.mean([run['processor_s'] for run in runs]):.0f}",
                *(change(runs, rules[name]) for name in RIVALS),
                by_run.replace("-", "\N{MINUS SIGN}"),
                f"{empty_s:.0f} ({rules['matching-v1']['empty_s_per_job']:.0f})",
            ]
        )
    rivals = ["HA-S" if name == "has" else f"`{name}`" for name in RIVALS]
    return markdown(["learner", "scenario", "steps", "seconds", *rivals, "each run", "empty"], lines)


def rewards_table(trials: dict[str, Any]) -> str:
    lines = [
        [
            f"`{trial['learner']}`",
            f"`{trial['scenario']}`",
            f"{trial['steps']:,}",
            *(change([trial["rewards"][name]], trial["matching-v1"]) for name in REWARDS),
        ]
        for trial in trials.values()
    ]
    return markdown(["learner", "scenario", "steps", *(f'`"{name}"`' for name in REWARDS)], lines)


def tables(results: dict[str, Any]) -> dict[str, str]:
    """By the name in the comment that marks each table's place on the page."""
    return {"learners": learners_table(results["train"]), "rewards": rewards_table(results["rewards"])}


def with_tables(page: str, results: dict[str, Any]) -> str:
    for name, table in tables(results).items():
        if f"<!-- table: {name} -->" not in page:
            raise ValueError(f"{PAGE} has no place for the table {name}")
        page = pages.with_table(page, name, table)
    return page


def draw(rows: dict[str, Any], path: Path) -> None:
    """A panel for each row. HA-S is left out where it would squeeze the rest into a corner."""
    lines = {}
    with chart(path, 10, 5.8) as figure:
        for place, row in enumerate(rows.values(), start=1):
            axes = figure.add_subplot(2, 3, place)
            unit_s = row["levels_s"]["matching-v1"] / 100
            curves = np.array([run["curve"] for run in row["runs"].values()], float)
            steps, percents = curves[0, :, 0] / 1000, curves[:, :, 1] / unit_s - 100
            lines["each run"] = axes.plot(steps, percents.T, color=BLUE, alpha=0.35, linewidth=0.8)[0]
            lines["their mean"] = axes.plot(steps, percents.mean(axis=0), color=BLUE, marker="o", ms=3)[0]
            for name, colour in RIVALS.items():
                if name != "has" or row["scenario"] == "default":
                    level = row["levels_s"][name] / unit_s - 100
                    lines[name] = axes.axhline(level, color=colour, linestyle="--", linewidth=1.2)
            axes.set(title=f"{row['learner']} on {row['scenario']}", xlim=(0, None))
        labels = ["HA-S" if name == "has" else name for name in lines]
        figure.legend(lines.values(), labels, loc="outside upper center", ncols=max(len(lines), 1))
        figure.supxlabel("training steps, in thousands", fontsize=9)
        figure.supylabel("objective against matching-v1, in percent (lower is faster)", fontsize=9)


def read_results() -> dict[str, Any]:
    if not RESULTS.exists():
        return {"format": FORMAT, "train": {}, "rewards": {}}
    results = json.loads(RESULTS.read_text(encoding="utf-8"))
    if results["format"] != FORMAT:
        raise SystemExit(f"{RESULTS} has format {results['format']}; delete it, and measure again")
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("task", nargs="?", choices=("train", "rewards"))
    parser.add_argument("names", nargs="*")
    args = parser.parse_args()
    torch.set_num_threads(1)
    results = read_results()
    if args.task:
        rows, measure = (ROWS, measure_row) if args.task == "train" else (TRIALS, measure_trial)
        if unknown := [name for name in args.names if name not in rows]:
            parser.error(f"unknown name {unknown[0]!r}; choose from {', '.join(rows)}")
        for name in args.names or rows:
            print(f"measuring {name}", file=sys.stderr, flush=True)
            measured = results[args.task] | {name: measure(rows[name])}
            results[args.task] = {each: measured[each] for each in rows if each in measured}
            write_bytes(RESULTS, (json.dumps(results) + "\n").encode())
    print(*tables(results).values(), sep="\n\n")
    write_bytes(PAGE, with_tables(PAGE.read_text(encoding="utf-8"), results).encode())
    draw(results["train"], PICTURE)


if __name__ == "__main__":
    main()
