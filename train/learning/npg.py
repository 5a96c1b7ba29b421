"""Natural policy gradient on compiled episodes, rewarded for keeping the critical quay cranes busy."""

from itertools import islice

import numpy as np
import torch
from scipy.linalg import cho_factor, cho_solve

from agents.inference import NETWORK_SIZE, pack, unpack
from terminal_env.core.records import Array
from train.learning.advantages import PLAYS, USUAL_CERTAINTY, Lesson, learn_from, survey
from train.learning.critic_inputs import CRITIC_INPUT_COUNT
from train.learning.method import Method, TrainingSetup
from train.learning.optimiser_state import recall, remember
from train.learning.population import Trial

_FIRST_DECISIONS, _LAST_DECISIONS, _TRIAL_DECISIONS = 24_000, 72_000, 300  # of an update, and of one play
_STEP, _LAST_SHARE = 0.07, 0.1  # how far an update moves the scores, at first; its share at the end
_SURVEYED, _SURVEY_EVERY, _DAMPING = 48, 50, 0.7
_WARM_UPDATES, _CRITIC_BATCH, _CRITIC_RATE = 4, 512, 2e-3
_NETWORK = slice(NETWORK_SIZE, 2 * NETWORK_SIZE)


def _new_critic(stream: np.random.Generator) -> torch.nn.Module:
    with torch.random.fork_rng():
        torch.manual_seed(int(stream.integers(2**31)))
        return torch.nn.Sequential(
            torch.nn.Linear(CRITIC_INPUT_COUNT, 64),
            torch.nn.ReLU(),
            torch.nn.Linear(64, 32),
            torch.nn.ReLU(),
            torch.nn.Linear(32, 1),
        )


class NaturalGradient(Method):
    """For the network for lists alone: on quotas, its reward does not foresee the cost of the last jobs.

    The critic learns alone for the first few updates.
    """

    def __init__(self, setup: TrainingSetup, weights: Array, memory: dict[str, Array]) -> None:
        super().__init__(setup, weights, memory)
        self._fisher: tuple[int, tuple[Array, bool]] | None = None  # its survey's seed, and its factors

    def advance(self, stream: np.random.Generator, progress: float) -> int:
        critic = _new_critic(stream)
        optimizer = torch.optim.Adam(critic.parameters(), _CRITIC_RATE)
        recall(self.memory, _NETWORK, critic, optimizer)
        update = int(self.memory.get("npg/updates", 0)) - _WARM_UPDATES
        trials = self._trials(stream, _FIRST_DECISIONS + progress * (_LAST_DECISIONS - _FIRST_DECISIONS))
        layers = [tensor.detach().numpy().copy() for tensor in critic.parameters()]
        lessons = self.setup.workers.map(learn_from, [(self.weights, layers, trial) for trial in trials])
        _fit(critic, optimizer, lessons, 80 if update < 0 else 12, stream)
        self.memory = self.memory | remember(_NETWORK, critic, optimizer)
        self.memory["npg/updates"] = np.array(update + _WARM_UPDATES + 1)
        if update >= 0:
            if update % _SURVEY_EVERY == 0 or update == _SURVEY_EVERY // 5:
                self.memory["npg/weights"] = self.weights
                self.memory["npg/seed"] = np.array(stream.integers(2**62))
            slope = np.sum([lesson.slope for lesson in lessons], axis=0)
            direction = cho_solve(self._factors(), slope, check_finite=False)
            length = _STEP * (1 - (1 - _LAST_SHARE) * progress) / np.sqrt(direction @ slope + 1e-12)
            self.replace(_NETWORK, self.weights[_NETWORK] + length * direction)
        self._keep_exploring(lessons, 3.0 if update < 0 else 0.3)
        return PLAYS * sum(trial.decisions for trial in trials)

    def _keep_exploring(self, lessons: list[Lesson], rate: float) -> None:
        """The gradient makes the network ever more certain, and then it stops learning.

        Scaling all scores undoes that, and changes no choice of the best route.
        """
        excess = np.mean([lesson.certainty for lesson in lessons]) - USUAL_CERTAINTY
        tensors, factor = unpack(self.weights[_NETWORK]), np.exp(-rate * excess)
        self.replace(
            _NETWORK, pack(tensors | {name: factor * tensors[name] for name in ("direct", "output")})
        )

    def _trials(self, stream: np.random.Generator, decisions: float) -> list[Trial]:
        trials, drawn = [], self.trials_for(_NETWORK, stream, _TRIAL_DECISIONS)
        while decisions > 0:
            trials.append(next(drawn))
            decisions -= PLAYS * trials[-1].decisions
        return trials

    def _factors(self) -> tuple[Array, bool]:
        """Of the damped Fisher matrix. That is too large for a checkpoint, which keeps how to make it."""
        seed, weights = (self.memory[f"npg/{name}"] for name in ("seed", "weights"))
        if self._fisher is None or self._fisher[0] != int(seed):
            trials = islice(self.trials_for(_NETWORK, np.random.default_rng(int(seed)), 1), _SURVEYED)
            slopes = np.concatenate(self.setup.workers.map(survey, [(weights, trial) for trial in trials]))
            fisher = slopes.T @ slopes / np.float32(max(len(slopes), 1))
            fisher[np.diag_indices_from(fisher)] += _DAMPING * fisher.diagonal().mean() + 1e-6
            self._fisher = int(seed), cho_factor(fisher, check_finite=False)
        return self._fisher[1]


def _fit(
    critic: torch.nn.Module,
    optimizer: torch.optim.Optimizer,
    lessons: list[Lesson],
    steps: int,
    stream: np.random.Generator,
) -> None:
    signs = torch.from_numpy(np.concatenate([lesson.signs for lesson in lessons]))
    returns = torch.from_numpy(np.concatenate([lesson.returns for lesson in lessons]))
    for rows in torch.from_numpy(stream.integers(len(returns), size=(steps, _CRITIC_BATCH))):
        optimizer.zero_grad()
        torch.nn.functional.smooth_l1_loss(critic(signs[rows])[:, 0], returns[rows], beta=2.0).backward()
        optimizer.step()
