"""The training loop: methods in turn on one network, with validation, checkpoints and logs."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch.utils.tensorboard import SummaryWriter

from agents.inference import NETWORK_SIZE, initial_weights
from agents.storage import write_agent
from baselines.online.registry import RULES
from terminal_env import __version__
from terminal_env.core.records import Array
from terminal_env.deciding.columns import SHARED_FROM
from terminal_env.scenario.facts import facts_of
from terminal_env.scenario.keys import Scenario
from train.learning import run_folder
from train.learning.evolution import Evolution
from train.learning.imitation import Imitation
from train.learning.method import Method, TrainingSetup
from train.learning.npg import NaturalGradient
from train.learning.ppo import Ppo
from train.learning.seeds import training_stream
from train.learning.validation import Validation
from train.studies.workers import Workers

_METHODS: dict[str, type[Method]] = {
    "imitation": Imitation,
    "ppo": Ppo,
    "es": Evolution,
    "npg": NaturalGradient,
}
_VALIDATIONS, _CHECKPOINT_EVERY_S = 25, 5.0
_TUNED_SCALE = 2.5  # so that exploring changes close calls alone


def _first_weights(plan: run_folder.Plan, scenarios: tuple[Scenario, ...], start: Array | None) -> Array:
    """An agent without a network for lists gets one if it needs it, which begins as `tuned`."""
    stream = training_stream(plan.seed)
    weights = initial_weights(stream) if start is None else start
    needs_lists = (
        any(facts_of(each).v1_list_features for each in scenarios) if scenarios else plan.mix != "mix-plain"
    )
    if len(weights) == 2 * NETWORK_SIZE or not needs_lists:
        return weights
    for_lists = initial_weights(stream)
    if start is not None or plan.methods[0][0] == "npg":  # which explores only among the best routes
        for_lists[:SHARED_FROM] = _TUNED_SCALE * RULES["tuned"].weights[SHARED_FROM:]
    return np.concatenate([weights[:NETWORK_SIZE], for_lists])


class Training:
    """Starts a run in a claimed folder or, if it has a checkpoint, goes on from there."""

    def __init__(self, folder: Path, plan: run_folder.Plan, start: Array | None, workers: Workers) -> None:
        self._folder, self._plan = folder, plan
        scenarios = tuple(Scenario(**keys) for keys in plan.scenarios)
        self._setup = TrainingSetup(
            scenarios, plan.mix, plan.teacher, workers, bool(plan.start) and not scenarios
        )
        self._validation = Validation(scenarios, plan.mix, workers)
        self._ends = np.cumsum([share for _, share in plan.methods]) / sum(share for _, share in plan.methods)
        if (folder / run_folder.CHECKPOINT).exists():
            self.standing, self._weights, self._best, self._memory = run_folder.read_checkpoint(folder)
            return
        self.standing, self._memory = run_folder.Standing(), {}
        self._weights = self._best = _first_weights(plan, scenarios, start)
        self.standing.latest_pct = self.standing.best_pct = self._validation.vs_has_pct(self._best)
        self._save()

    @property
    def progress(self) -> float:
        plan, standing = self._plan, self.standing
        return standing.steps / plan.steps if plan.steps else standing.seconds / (60 * (plan.minutes or 1))

    def run(self, show: Callable[[str, bool], None]) -> None:
        """`show` gets the method after each update, and whether the network was validated."""
        torch.set_num_threads(1)  # the network is too small for more, and one keeps results repeatable
        standing, methods = self.standing, self._plan.methods
        if standing.method == len(methods) and self.progress < 1:  # the budget was raised
            standing.method -= 1
        with (
            threadpool_limits(1),
            SummaryWriter(self._folder / run_folder.LOGS, flush_secs=5, purge_step=standing.steps + 1) as log,
        ):
            self._log = log
            log.add_scalar("validation/vs_has_pct", standing.latest_pct, standing.steps)
            while standing.method < len(methods):
                self._run_method(methods[standing.method][0], show)
        self._save()

    def _run_method(self, method: str, show: Callable[[str, bool], None]) -> None:
        standing = self.standing
        start, end = (
            (self._ends[standing.method - 1] if standing.method else 0.0),
            self._ends[standing.method],
        )
        learner = _METHODS[method](self._setup, self._weights, self._memory)
        origin_s, saved_s, finished = time.monotonic() - standing.seconds, standing.seconds, False
        while not finished:
            progress = float(np.clip((self.progress - start) / (end - start), 0, 1))
            standing.steps += learner.advance(training_stream(self._plan.seed, standing.updates), progress)
            standing.updates += 1
            standing.seconds = time.monotonic() - origin_s
            self._weights, self._memory = learner.weights, learner.memory
            finished = self.progress >= end
            due = finished or int(self.progress * _VALIDATIONS) > standing.validations
            if due:
                self._validate()
            if finished:  # the next method starts from the best network so far
                standing.finished.append(
                    {"method": method, "steps": standing.steps, "validation_vs_has_pct": standing.latest_pct}
                )
                standing.method, self._weights, self._memory = standing.method + 1, self._best, {}
            if due or standing.seconds > saved_s + _CHECKPOINT_EVERY_S:
                self._save()
                saved_s = standing.seconds
            show(method, due)

    def _validate(self) -> None:
        standing = self.standing
        standing.validations = int(self.progress * _VALIDATIONS)
        standing.latest_pct = self._validation.vs_has_pct(self._weights)
        if standing.latest_pct < standing.best_pct and np.isfinite(self._weights).all():
            standing.best_pct, self._best = standing.latest_pct, self._weights
        self._log.add_scalar("validation/vs_has_pct", standing.latest_pct, standing.steps)
        self._log.add_scalar("validation/best_vs_has_pct", standing.best_pct, standing.steps)
        self._log.add_scalar("time/seconds", standing.seconds, standing.steps)

    def _save(self) -> None:
        standing = self.standing
        description = {
            "version": __version__,
            "recipe": self._plan.recipe,
            "seed": self._plan.seed,
            "steps": standing.steps,
            "validation_vs_has_pct": standing.best_pct,
            "stages": standing.finished,
        }
        write_agent(self._folder, self._best, description)
        run_folder.write_checkpoint(self._folder, standing, self._weights, self._best, self._memory)
