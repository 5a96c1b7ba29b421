"""Fit one half of a shipped rule's weights by evolution strategies, and write it into the rule's file.

python benchmarks/fit_rules.py RULE {lists,quotas} [--start v2] [--steps 300] [--polish 0] [--minutes M]

`terminal-env tune` lowers the mean over the scenarios that it is given. A shipped rule must also never fall
far behind HA-S. So this fit counts such a loss more, and comes back to the terminals that gave one.
It keeps its state in runs/fits/, and goes on where it was stopped. Remove that after changing a rule's code.
"""

import argparse
import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from baselines.online.registry import RULES, TUNABLE
from baselines.online.weights import FORMAT, QUOTA_PREFIX, shipped_file
from terminal_env import Scenario, load_scenario
from terminal_env.core.build import build_model
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.scenario.facts import facts_of
from terminal_env.scenario.mix import MIXES
from terminal_env.scenario.presets import PRESETS
from terminal_env.scenario.tidy_mix import shortened, with_fewer_jobs
from terminal_env.schedules.instance import seed_keys
from terminal_env.storage.output import write_json
from train.learning.population import job_count
from train.learning.seeds import training_seeds, training_stream

SPREAD = 0.25  # of a weight, as a share of its size at the start
POLISH_SPREAD = 0.15
LEAST_SIZE = 0.5
RATE = 0.2  # Adam's first step, in spreads; it falls to a quarter of that
LARGEST_LEAD_PCT = 8.0  # so that no one episode moves the weights far

SAFE_PCT = 1.0  # a loss against the rival beyond this counts more
HARD_PCT = 4.0  # a terminal with such a loss is played again
REPLAYS, MOST_HARD = 3, 40  # hard terminals: those played in each step, and those remembered

PAPERS = [f"paper-{number}" for number in range(1, 28)]
SITES = [*(f"lean-{number}" for number in range(24, 28)), "default", "uneven", "disrupted"]


def has_lists(scenario):
    return facts_of(scenario).has_lists


def preset(stream, names):
    return shortened(str(stream.choice(names)))


def drawn(mix, stream, accepts):
    """A terminal of the mix that is no preset."""
    while True:
        scenario = MIXES[mix](stream)
        if scenario.name not in PRESETS and accepts(scenario):
            return scenario


def with_few_trucks(scenario, stream, most):
    return scenario.model_copy(update={"trucks": int(stream.integers(1, most + 1))})


def small_terminal(stream, lists):
    mix = "mix" if lists else "mix-plain"
    return drawn(mix, stream, lambda scenario: scenario.trucks <= 6 and has_lists(scenario) == lists)


def starved_terminal(stream):
    scenario = drawn("mix-wide", stream, lambda scenario: has_lists(scenario) and job_count(scenario) <= 1200)
    return with_few_trucks(scenario, stream, 6)


def quota_terminal(stream, most_trucks):
    scenario = drawn("mix-plain", stream, lambda scenario: not has_lists(scenario))
    return scenario if most_trucks is None else with_few_trucks(scenario, stream, most_trucks)


class Kind(NamedTuple):
    """One kind of terminal, and its part in each step."""

    draw: Callable[[np.random.Generator], Scenario]
    terminals: int
    pairs: int  # of episodes on each terminal, with opposite changes to the weights
    importance: float  # of the mean over all those pairs
    rival: str = ""  # the rule against which a loss counts more, if any
    loss_importance: float = 2.0  # that is added for such a loss


# With few trucks the weights matter tens of times as much, so those kinds have little importance.
KINDS = {
    "lists": [
        Kind(lambda stream: load_scenario("berth"), 1, 8, 1.2),
        Kind(lambda stream: load_scenario("berth-lean"), 1, 10, 1.5),
        Kind(lambda stream: with_fewer_jobs(load_scenario("port"), 0.5), 1, 3, 1.8),
        Kind(lambda stream: load_scenario("work-list"), 1, 16, 0.7),
        Kind(MIXES["mix-days"], 5, 2, 4.0),
        Kind(lambda stream: drawn("mix-wide", stream, has_lists), 2, 2, 0.4, rival="has"),
        Kind(partial(small_terminal, lists=True), 4, 2, 0.1, rival="has"),
        Kind(starved_terminal, 4, 2, 0.05, rival="has"),
    ],
    "quotas": [
        Kind(partial(preset, names=PAPERS), 12, 3, 6.0),
        Kind(partial(preset, names=SITES), 3, 2, 1.0),
        Kind(partial(quota_terminal, most_trucks=None), 3, 2, 0.3, rival="has"),
        Kind(partial(quota_terminal, most_trucks=6), 3, 2, 0.1, rival="has"),
        Kind(partial(small_terminal, lists=False), 6, 2, 0.2, rival="has"),
    ],
}


def polish_kinds(work, released):
    """More of the terminals on each of which the rule should keep up with its released weights."""
    against_has = [kind for kind in KINDS[work] if kind.rival]
    if work == "quotas":
        return [
            Kind(lambda stream: load_scenario("paper-1"), 1, 100, 1.5),
            Kind(partial(preset, names=PAPERS), 8, 2, 3.0, rival=released, loss_importance=6.0),
            Kind(partial(preset, names=SITES), 3, 2, 1.0),
            *against_has,
        ]
    return [
        Kind(lambda stream: load_scenario("berth"), 1, 4, 0.5),
        Kind(lambda stream: load_scenario("berth-lean"), 1, 8, 1.2),
        Kind(lambda stream: with_fewer_jobs(load_scenario("port"), 0.5), 1, 4, 2.5),
        Kind(lambda stream: load_scenario("work-list"), 1, 32, 2.0),
        Kind(MIXES["mix-days"], 8, 2, 3.0, rival=released, loss_importance=10.0),
        *against_has,
    ]


class Stage(NamedTuple):
    label: str  # names the file of its state
    kinds: list[Kind]
    steps: int
    spread: float
    stream_path: tuple[int, ...]  # seeds all its draws


class Fit:
    """Each pair of episodes tries a direction of its own, and Adam follows their weighted sum."""

    def __init__(self, tunable, part, start, stage):
        self.tunable, self.stage = tunable, stage
        self.path = [start]  # the weights after each step
        self.spreads = np.zeros(len(start))
        self.spreads[part] = stage.spread * np.maximum(np.abs(start), LEAST_SIZE)[part]
        self.moments = np.zeros((2, len(self.spreads)))
        self.hard = []  # terminals, each as its step, its kind and its number
        self.file = Path(f"runs/fits/{stage.label}.json")
        if self.file.exists():
            state = json.loads(self.file.read_text())
            self.path, self.moments, self.hard = state["path"], np.array(state["moments"]), state["hard"]

    def save(self):
        self.file.parent.mkdir(parents=True, exist_ok=True)
        write_json(self.file, {"path": self.path, "moments": self.moments.tolist(), "hard": self.hard})

    def slope(self, terminal, stream):
        """One terminal's part of the gradient. It also notes whether the terminal is hard."""
        kind = self.stage.kinds[terminal[1]]
        runner = EpisodeRunner(build_model(kind.draw(training_stream(*self.stage.stream_path, *terminal))))
        slope = np.zeros(len(self.spreads))
        is_hard = False
        for key in seed_keys(training_seeds(stream, kind.pairs)):
            direction = stream.normal(size=len(slope))
            pair = self.path[-1] + np.outer((1, -1), self.spreads * direction)
            costs_pct = 100 * np.log(runner.play(self.tunable.rule(pair), [key])["objective_s"][:, 0])
            slope += direction * kind.importance * lead_pct(costs_pct)
            if kind.rival:
                rival_s = runner.play(RULES[kind.rival], [key])["objective_s"][0]
                losses_pct = costs_pct - 100 * np.log(rival_s)
                slope += direction * kind.loss_importance * lead_pct(np.maximum(losses_pct, SAFE_PCT))
                is_hard |= losses_pct.max() > HARD_PCT
        if terminal in self.hard:
            self.hard.remove(terminal)
        if is_hard:
            self.hard = [*self.hard, terminal][-MOST_HARD:]
        return slope / (kind.terminals * kind.pairs)

    def step(self):
        step = len(self.path)
        stream = training_stream(*self.stage.stream_path, step)
        terminals = self.hard[:REPLAYS]
        for index, kind in enumerate(self.stage.kinds):
            terminals += [[step, index, number] for number in range(kind.terminals)]
        gradient = sum(self.slope(terminal, stream) for terminal in terminals)
        decays = np.array([[0.8], [0.98]])
        self.moments = decays * self.moments + (1 - decays) * [gradient, gradient**2]
        mean, square = self.moments / (1 - decays**step)
        rate = RATE * (1 - 0.75 * step / self.stage.steps)
        self.path.append((self.path[-1] - rate * self.spreads * mean / np.sqrt(square + 1e-12)).tolist())

    def run(self, deadline):
        """The mean of the path's second half, since it wanders with the noise."""
        while len(self.path) <= self.stage.steps:
            if time.monotonic() > deadline:
                print(f"stopped before step {len(self.path)} of {self.stage.label}; run it again to go on")
                raise SystemExit
            self.step()
            self.save()
        return np.mean(self.path[len(self.path) // 2 :], axis=0).round(4).tolist()


def lead_pct(pair_pct):
    return np.clip(pair_pct[0] - pair_pct[1], -LARGEST_LEAD_PCT, LARGEST_LEAD_PCT)


def first_weights(tunable, start):
    """Those of a frozen rule, and the first guess for those that came after it."""
    given = json.loads(shipped_file(start).read_text())["weights"]
    return [given.get(name.removeprefix(QUOTA_PREFIX), guess) for name, guess in tunable.first_guess.items()]


def write_half(name, work, weights, command):
    """The file keeps its other half, and the command that made that."""
    content = json.loads(shipped_file(name).read_text())
    commands = {}
    if content["format"] == FORMAT:
        commands = dict(zip(content["fitted"], content["recipe"].split(" && "), strict=True))
    commands[f"weights for {work}"] = command
    shipped = dict(zip(TUNABLE[name].first_guess, RULES[name].weights.astype(float).round(4), strict=True))
    content |= {"format": FORMAT, "recipe": " && ".join(commands.values()), "fitted": list(commands)}
    write_json(shipped_file(name), content | {"weights": shipped | weights})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rule", choices=TUNABLE)
    parser.add_argument("work", choices=KINDS, help="which half of its weights to fit")
    parser.add_argument("--start", choices=("v1", "v2"), default="v2", help="the frozen rule to start from")
    parser.add_argument("--steps", type=int, default=300)
    parser.add_argument("--polish", type=int, default=0, help="further steps, with a smaller spread")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=np.inf, help="stop after so long")
    options = parser.parse_args()
    deadline = time.monotonic() + 60 * options.minutes
    name, tunable = options.rule, TUNABLE[options.rule]
    part = tunable.for_lists if options.work == "lists" else tunable.for_quotas
    label = f"{name}-{options.start}-{options.work}-{options.steps}-{options.seed}"
    flags = f"--start {options.start} --steps {options.steps} --seed {options.seed}"

    stage = Stage(label, KINDS[options.work], options.steps, SPREAD, (options.seed,))
    weights = Fit(tunable, part, first_weights(tunable, f"{name}-{options.start}"), stage).run(deadline)
    if options.polish:
        label = f"{label}-polish-{options.polish}"
        kinds = polish_kinds(options.work, f"{name}-v2")
        stage = Stage(label, kinds, options.polish, POLISH_SPREAD, (options.seed, 1))
        weights = Fit(tunable, part, weights, stage).run(deadline)
        flags += f" --polish {options.polish}"

    fitted = dict(list(zip(tunable.first_guess, weights, strict=True))[part])
    write_half(name, options.work, fitted, f"python benchmarks/fit_rules.py {name} {options.work} {flags}")
    print(f"wrote {shipped_file(name)}")


if __name__ == "__main__":
    main()
