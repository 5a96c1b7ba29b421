"""Natural policy gradient on compiled episodes, rewarded for keeping the dear quay cranes busy."""

from itertools import islice

import numpy as np
import torch
from scipy.linalg import cho_factor, cho_solve

from agents.agent import Agent, Network
from terminal_env.core.records import Array
from train.learning.advantages import (
    CRITIC_INPUT_COUNT,
    PLAYS,
    USUAL_CERTAINTY,
    TrainingBatch,
    collect_batch,
    sample_fisher,
)
from train.learning.method import Method, TrainingSetup
from train.learning.optimiser_state import load_torch_state, torch_state
from train.learning.population import Trial
from train.learning.run_folder import agent_from_stored, stored_vector

_FIRST_DECISIONS = 24_000  # of the first update
_LAST_DECISIONS = 72_000  # of the last; in between, the number rises evenly
_TRIAL_DECISIONS = 300  # of one play on one terminal, roughly
_STEP_SIZE = 0.07  # an update's length in the Fisher metric, at first
_POLISHING_STEP_SIZE = 0.04  # the same for a trained agent on a mix, which a longer step makes forget
_LAST_STEP_SHARE = 0.1  # the share of that length which is left at the end
_CERTAINTY_RATE = 0.3  # how fast the scores are scaled back to the usual certainty

_FISHER_TRIALS = 48  # the episodes from which the Fisher matrix is estimated
_FISHER_EVERY = 50  # updates, after which it is estimated anew
_EARLY_FISHER = 10  # an update at which it is too, as the network changes fastest at first
_DAMPING = 0.7  # is added to its diagonal, as a share of the diagonal's mean

_CRITIC_RATE = 2e-3  # Adam's learning rate
_CRITIC_BATCH = 512  # samples in a minibatch
_CRITIC_STEPS = 12  # minibatches in an update

_WARM_UPDATES = 4  # the first updates, in which only the critic learns
_WARM_CRITIC_STEPS = 80  # take the place of _CRITIC_STEPS in those
_WARM_CERTAINTY_RATE = 3.0  # and this of _CERTAINTY_RATE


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
    """For the network for lists alone: on quotas, its reward does not foresee the cost of the last jobs."""

    def __init__(self, setup: TrainingSetup, agent: Agent, memory: dict[str, Array]) -> None:
        super().__init__(setup, agent, memory)
        self._fisher: tuple[int, tuple[Array, bool]] | None = None  # its samples' seed, and its factors

    @property
    def _network(self) -> Network:
        return self.agent.networks[-1]

    def advance(self, stream: np.random.Generator, progress: float) -> int:
        critic = _new_critic(stream)
        optimizer = torch.optim.Adam(critic.parameters(), _CRITIC_RATE)
        load_torch_state(self.memory, self._network.kind, critic, optimizer)
        updates = int(self.memory.get("npg/updates", 0))
        warming_up = updates < _WARM_UPDATES

        trials = self._trials(stream, _FIRST_DECISIONS + progress * (_LAST_DECISIONS - _FIRST_DECISIONS))
        layers = [tensor.detach().numpy().copy() for tensor in critic.parameters()]
        batches = self.setup.workers.map(collect_batch, [(self.agent, layers, trial) for trial in trials])

        _fit_critic(critic, optimizer, batches, _WARM_CRITIC_STEPS if warming_up else _CRITIC_STEPS, stream)
        self.memory = self.memory | torch_state(self._network.kind, critic, optimizer)
        self.memory["npg/updates"] = np.array(updates + 1)
        if not warming_up:
            self._renew_fisher_if_due(updates - _WARM_UPDATES, stream)
            self._take_natural_step(batches, progress)
        self._keep_exploring(batches, _WARM_CERTAINTY_RATE if warming_up else _CERTAINTY_RATE)
        return PLAYS * sum(trial.decisions for trial in trials)

    def _trials(self, stream: np.random.Generator, decisions: float) -> list[Trial]:
        drawn = self.trials_for(self._network.kind, stream, _TRIAL_DECISIONS)
        trials = []
        while decisions > 0:
            trials.append(next(drawn))
            decisions -= PLAYS * trials[-1].decisions
        return trials

    def _take_natural_step(self, batches: list[TrainingBatch], progress: float) -> None:
        gradient = np.sum([batch.gradient for batch in batches], axis=0)
        natural_gradient = cho_solve(self._fisher_factors(), gradient, check_finite=False)
        first_step_size = _POLISHING_STEP_SIZE if self.setup.polishing else _STEP_SIZE
        step_size = first_step_size * (1 - (1 - _LAST_STEP_SHARE) * progress)
        fisher_norm = np.sqrt(natural_gradient @ gradient + 1e-12)
        self.keep(self._network.moved(step_size / fisher_norm * natural_gradient))

    def _keep_exploring(self, batches: list[TrainingBatch], rate: float) -> None:
        """The gradient makes the network ever more certain, and then it stops learning.

        Scaling all scores undoes that, and changes no choice of the best route.
        """
        excess = np.mean([batch.certainty for batch in batches]) - USUAL_CERTAINTY
        factor = np.exp(-rate * excess)
        tensors = self._network.tensors()
        scaled = {name: factor * tensors[name] for name in ("direct", "output")}
        self.keep(Network.from_tensors(self._network.kind, tensors | scaled))

    def _renew_fisher_if_due(self, policy_updates: int, stream: np.random.Generator) -> None:
        """The matrix is too large for a checkpoint, which keeps the agent and the seed that give it."""
        if policy_updates % _FISHER_EVERY == 0 or policy_updates == _EARLY_FISHER:
            self.memory["npg/weights"] = stored_vector(self.agent)
            self.memory["npg/seed"] = np.array(stream.integers(2**62))

    def _fisher_factors(self) -> tuple[Array, bool]:
        """The Cholesky factors of the damped Fisher matrix."""
        seed = int(self.memory["npg/seed"])
        if self._fisher is None or self._fisher[0] != seed:
            agent = agent_from_stored(self.memory["npg/weights"])
            drawn = self.trials_for(self._network.kind, np.random.default_rng(seed), 1)
            tasks = [(agent, trial) for trial in islice(drawn, _FISHER_TRIALS)]
            gradients = np.concatenate(self.setup.workers.map(sample_fisher, tasks))
            fisher = gradients.T @ gradients / np.float32(max(len(gradients), 1))
            fisher[np.diag_indices_from(fisher)] += _DAMPING * fisher.diagonal().mean() + 1e-6
            self._fisher = seed, cho_factor(fisher, check_finite=False)
        return self._fisher[1]


def _fit_critic(
    critic: torch.nn.Module,
    optimizer: torch.optim.Optimizer,
    batches: list[TrainingBatch],
    steps: int,
    stream: np.random.Generator,
) -> None:
    inputs = torch.from_numpy(np.concatenate([batch.critic_inputs for batch in batches]))
    returns = torch.from_numpy(np.concatenate([batch.returns for batch in batches]))
    for rows in torch.from_numpy(stream.integers(len(returns), size=(steps, _CRITIC_BATCH))):
        values = critic(inputs[rows])[:, 0]
        loss = torch.nn.functional.smooth_l1_loss(values, returns[rows], beta=2.0)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
