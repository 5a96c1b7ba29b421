"""The route-scoring network in torch, and the MaskablePPO policy around it."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from agents.agent import LIST_NETWORK, QUOTA_NETWORK, Network, untrained_network
from terminal_env.adapters.route_features import feature_set_of
from terminal_env.deciding.columns import FEATURE_COUNT
from terminal_env.errors import InputError

LEGAL = -1  # the feature that is 1 for a legal route, in every kind of network
_CRITIC_WIDTH = 64


class RouteScorer(nn.Module):
    """Scores any number of routes. `agents.inference` is its compiled twin."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.kind = network.kind
        self.tensors = nn.ParameterDict(
            {name: torch.tensor(array) for name, array in network.tensors().items()}
        )

    def network(self) -> Network:
        """A copy of its present weights."""
        tensors = {name: tensor.detach().cpu().numpy() for name, tensor in self.tensors.items()}
        return Network.from_tensors(self.kind, tensors)

    def load(self, network: Network) -> None:
        self.tensors.load_state_dict({name: torch.tensor(array) for name, array in network.tensors().items()})

    def forward(self, features: Tensor) -> Tensor:
        """From (decisions, routes, features) to (decisions, routes). Illegal routes score nonsense."""
        tensors = self.tensors
        legal = features[..., LEGAL, None]
        codes = torch.relu(features @ tensors["encoder"])  # zero for an illegal route, whose features all are
        pooled = torch.cat([codes.sum(1) / legal.sum(1).clamp(min=1), codes.max(1).values], dim=1)
        context = pooled @ tensors["context"] + tensors["head_bias"]
        hidden = torch.relu(codes @ tensors["head"] + context[:, None])
        return hidden @ tensors["output"] + features[..., : len(tensors["direct"])] @ tensors["direct"]


def legal_first(features: Tensor) -> tuple[Tensor, Tensor]:
    """Drop as many illegal routes as a rectangle allows. Returns the features and the routes' numbers."""
    legal = features[..., LEGAL] > 0
    routes = torch.argsort(~legal, dim=1, stable=True)[:, : max(int(legal.sum(1).max()), 1)]
    return features[torch.arange(len(features))[:, None], routes], routes


class _Routes(BaseFeaturesExtractor):
    def __init__(self, observation_space: spaces.Dict, routes: int, first_column: int) -> None:
        super().__init__(observation_space, FEATURE_COUNT)
        self._routes = routes
        self._columns = slice(first_column, first_column + FEATURE_COUNT)

    def forward(self, observations: dict[str, Tensor]) -> Tensor:
        features = observations["route_features"]
        return features.reshape(len(features), self._routes, -1)[..., self._columns]


class _ActorAndCritic(nn.Module):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self.scorer = RouteScorer(network)
        self.critic = nn.Sequential(
            nn.Linear(3 * FEATURE_COUNT, _CRITIC_WIDTH),
            nn.Tanh(),
            nn.Linear(_CRITIC_WIDTH, _CRITIC_WIDTH),
            nn.Tanh(),
            nn.Linear(_CRITIC_WIDTH, 1),
        )

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        compact, routes = legal_first(features)
        scores = self.scorer(compact)
        logits = scores.new_zeros(features.shape[:2]).scatter(1, routes, scores)
        return logits, self._value(compact, scores.detach())

    def forward_actor(self, features: Tensor) -> Tensor:
        return self(features)[0]

    def forward_critic(self, features: Tensor) -> Tensor:
        return self(features)[1]

    def _value(self, features: Tensor, scores: Tensor) -> Tensor:
        """Judge a decision by its average route, the one that the policy expects to take, and its best."""
        legal = features[..., LEGAL]
        scores = scores.masked_fill(legal == 0, -1e9)
        shares = torch.stack(
            [legal / legal.sum(1, keepdim=True).clamp(min=1), scores.softmax(1), (8 * scores).softmax(1)], 1
        )
        return self.critic((shares @ features).flatten(1))


class RoutePolicy(MaskableActorCriticPolicy):
    """For `MaskablePPO(RoutePolicy, env)`, on an environment of any size made with `route_features`.

    With "extended", it scores the list features wherever lists have windows, vessels or a yard.
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        **kwargs: Any,
    ) -> None:
        if not isinstance(observation_space, spaces.Dict) or "route_features" not in observation_space.spaces:
            raise InputError(
                "RoutePolicy scores route features; make the environment with route_features=True"
            )
        routes = spaces.flatdim(action_space)
        extended = feature_set_of(observation_space, action_space) == "extended"
        self.scores_lists = extended and "route_depth" in observation_space.spaces
        first_column = FEATURE_COUNT if self.scores_lists else 0
        kwargs["features_extractor_class"] = _Routes
        kwargs["features_extractor_kwargs"] = {"routes": routes, "first_column": first_column}
        super().__init__(observation_space, action_space, lr_schedule, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        seed = int(torch.randint(2**31, ()))
        kind = LIST_NETWORK if self.scores_lists else QUOTA_NETWORK
        network = untrained_network(kind, np.random.default_rng(seed))
        self.mlp_extractor = _ActorAndCritic(network)  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Identity()  # type: ignore[assignment]
        self.optimizer = self.optimizer_class(
            self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs}
        )

    @property
    def scorer(self) -> RouteScorer:
        return self.mlp_extractor.scorer  # type: ignore[return-value]
