"""MaskablePPO on the route-scoring network."""

import math

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from agents.inference import network_rule
from agents.network import RoutePolicy
from terminal_env.adapters.config import REWARD_UNIT_S
from terminal_env.core.build import build_model
from terminal_env.deciding.episodes import Player
from terminal_env.sb3 import YardTruckDispatchVecEnv
from terminal_env.schedules.instance import seed_keys
from train.learning.method import Method
from train.learning.optimiser_state import feature_set, recall, remember
from train.learning.seeds import training_seeds

_STEPS, _ROUTE_STEPS, _MINIBATCHES = 4096, 500_000, 16
_RATE = 1.5e-3


class _Centred(VecEnvWrapper):
    """Rewards as shares of a usual step's loss, so that one critic serves every terminal."""

    def __init__(self, envs: VecEnv, usual_loss: float) -> None:
        super().__init__(envs)
        self._usual_loss = usual_loss

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        return observations, 0.3 * (1 + rewards / self._usual_loss), ended, infos


class Ppo(Method):
    """Each update learns from whole episodes of one terminal, so its size may change between updates."""

    def advance(self, stream: np.random.Generator, progress: float) -> int:
        scenario, (seed,) = self.setup.draw(stream), training_seeds(stream, 1)
        model, network = build_model(scenario), self.network_for(scenario)
        (totals,) = Player(model).play(network_rule(self.weights), seed_keys([seed]))
        held_s = 0.0 if model.setup["by_vessel"] else totals["held_s"] / scenario.trucks
        lost_s = max(totals["objective_s"] - held_s, 1e-3)
        count = max(
            min(_STEPS, _ROUTE_STEPS // model.route_count) // model.job_count, 1 + (model.job_count < 64)
        )
        envs = YardTruckDispatchVecEnv(count, scenario, route_features=feature_set(network))
        steps = count * model.job_count
        # A last minibatch of one sample would give NaN.
        batch_size = next(
            size for size in range(max(math.ceil(steps / _MINIBATCHES), 2), steps + 2) if steps % size != 1
        )
        learner = MaskablePPO(
            RoutePolicy,
            _Centred(envs, lost_s / model.job_count / REWARD_UNIT_S),
            learning_rate=_RATE * (1 - 0.9 * progress),
            n_steps=model.job_count,
            batch_size=batch_size,
            n_epochs=2,
            gamma=0.98,
            gae_lambda=0.85,
            seed=int(stream.integers(2**31)),
            device="cpu",
        )
        envs.seed(seed)  # the learner's own seed, below 2**32, would give reported instances
        policy = learner.policy
        assert isinstance(policy, RoutePolicy)
        recall(self.memory, network, policy, policy.optimizer)
        policy.scorer.load(self.weights[network])
        learner.set_logger(Logger(None, []))
        learner.learn(steps)
        self.replace(network, policy.scorer.weights())
        self.memory = self.memory | remember(network, policy, policy.optimizer)
        return steps
