"""The training loop: methods in turn on one agent, with validation, checkpoints and logs."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch.utils.tensorboard import SummaryWriter

from agents.agent import PRICED_NETWORK, QUOTA_NETWORK, Agent, untrained_network
from agents.storage import write_agent
from baselines.online.registry import RULES
from terminal_env import __version__
from terminal_env.deciding.columns import PRICED_SHARED_FROM, SHARED_FROM
from terminal_env.scenario.facts import facts_of
from terminal_env.scenario.keys import Scenario, quiet_scenario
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
_CHECKPOINT_EVERY_S = 5.0
_TUNED_SCALE = 2.5  # on the weights of `tuned`, so that exploring changes close calls alone


def _has_lists(plan: run_folder.Plan, scenarios: tuple[Scenario, ...]) -> bool:
    return any(facts_of(each).has_lists for each in scenarios) if scenarios else plan.mix != "mix-plain"


def _lacks_prices(agent: Agent) -> bool:
    return agent.for_lists is not None and agent.for_lists.kind != PRICED_NETWORK


def _with_prices(agent: Agent) -> Agent:
    """Only the network with prices learns lists. An earlier kind becomes one, with no weight on them yet."""
    return agent.with_network(agent.networks[-1].widened(PRICED_NETWORK))


def _first_agent(plan: run_folder.Plan, scenarios: tuple[Scenario, ...], start: Agent | None) -> Agent:
    """An agent without a network for lists gets one if it needs it, which begins as `tuned-v2`."""
    stream = training_stream(plan.seed)
    agent = Agent(untrained_network(QUOTA_NETWORK, stream)) if start is None else start
    if agent.for_lists is not None or not _has_lists(plan, scenarios):
        return agent
    for_lists = untrained_network(PRICED_NETWORK, stream)
    if start is not None or plan.methods[0][0] == "npg":  # which explores only among the best routes
        # Today's `tuned` adds costs that are no features, so its weights would not serve alone.
        tuned_weights = RULES["tuned-v2"].weights[SHARED_FROM : SHARED_FROM + PRICED_SHARED_FROM]
        for_lists.tensors()["direct"][:] = _TUNED_SCALE * tuned_weights
    return agent.with_network(for_lists)


class Training:
    """Starts a run in a claimed folder or, if it has a checkpoint, goes on from there."""

    def __init__(self, folder: Path, plan: run_folder.Plan, start: Agent | None, workers: Workers) -> None:
        self._folder = folder
        self._plan = plan
        scenarios = tuple(quiet_scenario(**keys) for keys in plan.scenarios)
        polishing = bool(plan.start) and not scenarios
        self._setup = TrainingSetup(scenarios, plan.mix, plan.teacher, workers, polishing)
        self._validation = Validation(scenarios, plan.mix, workers)
        shares = [share for _, share in plan.methods]
        self._ends = np.cumsum(shares) / sum(shares)  # the progress at which each method ends
        if (folder / run_folder.CHECKPOINT).exists():
            self.state, self._agent, self._best, self._memory = run_folder.read_checkpoint(folder)
        else:
            self.state = run_folder.RunState()
            self._memory = {}
            self._agent = self._best = _first_agent(plan, scenarios, start)
            self.state.latest_pct = self.state.best_pct = self._validation.vs_has_pct(self._best)
            self._save()
        self._trains_lists = _has_lists(plan, scenarios)

    @property
    def progress(self) -> float:
        """The share of the budget that is used."""
        if self._plan.steps:
            return self.state.steps / self._plan.steps
        return self.state.seconds / (60 * (self._plan.minutes or 1))

    def run(self, show: Callable[[str, bool], None]) -> None:
        """`show` gets the method after each update, and whether the agent was validated."""
        torch.set_num_threads(1)  # the network is too small for more, and one keeps results repeatable
        state = self.state
        methods = self._plan.methods
        if state.method == len(methods) and self.progress < 1:  # the budget was raised
            state.method -= 1
        with (
            threadpool_limits(1),
            SummaryWriter(self._folder / run_folder.LOGS, flush_secs=5, purge_step=state.steps + 1) as log,
        ):
            self._log = log
            log.add_scalar("validation/vs_has_pct", state.latest_pct, state.steps)
            while state.method < len(methods):
                self._run_method(methods[state.method][0], show)
        self._save()

    def _run_method(self, method: str, show: Callable[[str, bool], None]) -> None:
        state = self.state
        start = self._ends[state.method - 1] if state.method > 0 else 0.0
        end = self._ends[state.method]
        if self._trains_lists and _lacks_prices(self._agent):
            self._agent = _with_prices(self._agent)
            self._memory = {}  # critics and optimisers do not carry over to more features
        learner = _METHODS[method](self._setup, self._agent, self._memory)
        origin_s = time.monotonic() - state.seconds
        saved_s = state.seconds
        finished = False
        while not finished:
            progress = float(np.clip((self.progress - start) / (end - start), 0, 1))
            state.steps += learner.advance(training_stream(self._plan.seed, state.updates), progress)
            state.updates += 1
            state.seconds = time.monotonic() - origin_s
            self._agent, self._memory = learner.agent, learner.memory
            finished = self.progress >= end
            due = finished or int(self.progress * self._validation.rounds) > state.validations
            if due:
                self._validate()
            if finished:  # the next method starts from the best agent so far
                state.finished.append(
                    {"method": method, "steps": state.steps, "validation_vs_has_pct": state.latest_pct}
                )
                state.method += 1
                self._agent = self._best
                self._memory = {}
            if due or state.seconds > saved_s + _CHECKPOINT_EVERY_S:
                self._save()
                saved_s = state.seconds
            show(method, due)

    def _validate(self) -> None:
        state = self.state
        state.validations = int(self.progress * self._validation.rounds)
        state.latest_pct = self._validation.vs_has_pct(self._agent)
        finite = all(np.isfinite(network.weights).all() for network in self._agent.networks)
        if state.latest_pct < state.best_pct and finite:
            state.best_pct, self._best = state.latest_pct, self._agent
        self._log.add_scalar("validation/vs_has_pct", state.latest_pct, state.steps)
        self._log.add_scalar("validation/best_vs_has_pct", state.best_pct, state.steps)
        self._log.add_scalar("time/seconds", state.seconds, state.steps)

    def _save(self) -> None:
        state = self.state
        description = {
            "version": __version__,
            "recipe": self._plan.recipe,
            "seed": self._plan.seed,
            "steps": state.steps,
            "validation_vs_has_pct": state.best_pct,
            "stages": state.finished,
        }
        write_agent(self._folder, self._best, description)
        run_folder.write_checkpoint(self._folder, state, self._agent, self._best, self._memory)
