"""MaskablePPO on the route-scoring network."""

import math

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from agents.agent import PRICED_NETWORK, untrained_network
from agents.inference import agent_rule
from agents.network import ActorAndCritic, RoutePolicy
from terminal_env.adapters.rewards import REWARD_UNIT_S
from terminal_env.core.build import Model, build_model
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.sb3 import TablesVecEnv, YardTruckDispatchVecEnv
from terminal_env.schedules.instance import seed_keys
from train.learning.method import Method
from train.learning.optimiser_state import load_torch_state, torch_state
from train.learning.seeds import training_seeds

_STEPS = 4096  # of an update, at most, unless one episode is longer
_ROUTE_STEPS = 500_000  # the same for steps times routes, which bounds the observations' memory
_SHORT_EPISODE = 64  # decisions; of a shorter one, an update has at least two
_MINIBATCHES = 16  # in an epoch
_EPOCHS = 2  # in an update
_RATE = 1.5e-3  # Adam's learning rate at first
_RATE_DECAY = 0.9  # the share of it that is gone at the end of the budget
_DISCOUNT = 0.98
_GAE_LAMBDA = 0.85
_REWARD_SCALE = 0.3  # the reward of a step that loses nothing; a usual step gets 0


class _PricedPolicy(RoutePolicy):
    """The agent's own network for lists, on the table of options."""

    def _build(self, lr_schedule: Schedule) -> None:
        super()._build(lr_schedule)
        network = untrained_network(PRICED_NETWORK, np.random.default_rng(0))  # its weights are replaced
        self.mlp_extractor = ActorAndCritic(network)  # type: ignore[assignment]
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), **self.optimizer_kwargs)


class _Centred(VecEnvWrapper):
    """Rewards as shares of a usual step's loss, so that one critic serves every terminal."""

    def __init__(self, envs: VecEnv, usual_loss: float) -> None:
        super().__init__(envs)
        self._usual_loss = usual_loss

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        return observations, _REWARD_SCALE * (1 + rewards / self._usual_loss), ended, infos


def _episode_count(model: Model) -> int:
    """Of an update."""
    steps = min(_STEPS, _ROUTE_STEPS // model.route_count)
    fewest = 2 if model.step_count < _SHORT_EPISODE else 1
    return max(steps // model.step_count, fewest)


def _minibatch_size(steps: int) -> int:
    size = max(math.ceil(steps / _MINIBATCHES), 2)
    while steps % size == 1 and size <= steps:  # a last minibatch of one sample would give NaN
        size += 1
    return size


class Ppo(Method):
    """Each update learns from whole episodes of one terminal, so its size may change between updates."""

    def _usual_loss(self, model: Model, seed: int) -> float:
        """What the agent loses in a mean step of one episode, in units of reward."""
        (totals,) = EpisodeRunner(model).play(agent_rule(self.agent), seed_keys([seed]))
        held_s = 0.0 if model.setup["by_vessel"] else totals["held_s"] / model.scenario.trucks
        lost_s = max(totals["objective_s"] - held_s, 1e-3)
        return lost_s / model.step_count / REWARD_UNIT_S

    def advance(self, stream: np.random.Generator, progress: float) -> int:
        scenario = self.setup.draw(stream)
        (seed,) = training_seeds(stream, 1)
        model = build_model(scenario)
        network = self.network_for(scenario)
        episodes = _episode_count(model)
        steps = episodes * model.step_count
        envs: VecEnv
        policy_class: type[RoutePolicy]
        if network.kind == PRICED_NETWORK:
            envs, policy_class = TablesVecEnv(episodes, scenario, reward="dense"), _PricedPolicy
        else:
            envs, policy_class = YardTruckDispatchVecEnv(episodes, scenario, route_features=True), RoutePolicy
        learner = MaskablePPO(
            policy_class,
            _Centred(envs, self._usual_loss(model, seed)),
            learning_rate=_RATE * (1 - _RATE_DECAY * progress),
            n_steps=model.step_count,
            batch_size=_minibatch_size(steps),
            n_epochs=_EPOCHS,
            gamma=_DISCOUNT,
            gae_lambda=_GAE_LAMBDA,
            seed=int(stream.integers(2**31)),
            device="cpu",
        )
        envs.seed(seed)  # the learner's own seed, below 2**32, would give reported instances
        policy = learner.policy
        assert isinstance(policy, RoutePolicy)
        load_torch_state(self.memory, network.kind, policy, policy.optimizer)
        policy.scorer.load(network)
        learner.set_logger(Logger(None, []))
        learner.learn(steps)
        self.keep(policy.scorer.network())
        self.memory = self.memory | torch_state(network.kind, policy, policy.optimizer)
        return steps
