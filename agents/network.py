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
from agents.option_network import DEFAULT_WIDTH, OptionNetwork
from terminal_env.deciding.columns import FEATURE_COUNT
from terminal_env.errors import InputError, whole_number
from terminal_env.older.route_features import feature_set_of
from terminal_env.tables.columns import TABLE_COLUMNS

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


class ActorAndCritic(nn.Module):
    """One of an agent's networks, with a critic. Of each row, it reads the last columns."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.scorer = RouteScorer(network)
        self.critic = nn.Sequential(
            nn.Linear(3 * len(network.kind.features), _CRITIC_WIDTH),
            nn.Tanh(),
            nn.Linear(_CRITIC_WIDTH, _CRITIC_WIDTH),
            nn.Tanh(),
            nn.Linear(_CRITIC_WIDTH, 1),
        )

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        compact, routes = legal_first(features[..., -len(self.scorer.kind.features) :])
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


class _Options(BaseFeaturesExtractor):
    def __init__(self, observation_space: spaces.Dict) -> None:
        super().__init__(observation_space, len(TABLE_COLUMNS["options"]))

    def forward(self, observations: dict[str, Tensor]) -> Tensor:
        return observations["options"]


class RoutePolicy(MaskableActorCriticPolicy):
    """For `MaskablePPO(RoutePolicy, env)`: one scorer is shared by all routes, so it plays any terminal.

    It takes the table of options of `TablesVecEnv`, or `YardTruckDispatch-v0` with `route_features`.
    With "extended", it scores the list features wherever lists have windows, vessels or a yard.

    Args:
        observation_space: The environment's observation space. MaskablePPO passes this and the next two.
        action_space: The environment's action space, with one action for each row or route.
        lr_schedule: The learning rate, as a function of the share of the training that is left.
        width: With the table of options, the units for each row. Give it in `policy_kwargs`.
        **kwargs: Those of Stable-Baselines3's policies, such as `optimizer_kwargs`.

    Examples:
        >>> from sb3_contrib import MaskablePPO
        >>> envs = TablesVecEnv(4, "berth-lean")
        >>> model = MaskablePPO(RoutePolicy, envs, n_steps=16, policy_kwargs={"width": 64})
        >>> model.learn(64).save("model.zip")
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        width: int = DEFAULT_WIDTH,
        **kwargs: Any,
    ) -> None:
        parts = getattr(observation_space, "spaces", {})
        self.scores_options, self.scores_lists = "options" in parts, False
        self._width = whole_number("width", width, 1)
        if self.scores_options:
            kwargs["features_extractor_class"], kwargs["features_extractor_kwargs"] = _Options, {}
        elif "route_features" in parts:
            extended = feature_set_of(observation_space, action_space) == "extended"
            self.scores_lists = extended and "route_depth" in parts
            kwargs["features_extractor_class"] = _Routes
            kwargs["features_extractor_kwargs"] = {
                "routes": spaces.flatdim(action_space),
                "first_column": self.scores_lists * FEATURE_COUNT,
            }
        else:
            raise InputError(
                "RoutePolicy scores route features; give it TablesVecEnv with the table of options, "
                "or make the environment with route_features=True"
            )
        super().__init__(observation_space, action_space, lr_schedule, **kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self._width}

    def _build(self, lr_schedule: Schedule) -> None:
        if self.scores_options:
            network: nn.Module = OptionNetwork(self._width)
        else:
            seed = int(torch.randint(2**31, ()))
            kind = LIST_NETWORK if self.scores_lists else QUOTA_NETWORK
            network = ActorAndCritic(untrained_network(kind, np.random.default_rng(seed)))
        self.mlp_extractor = network  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Identity()  # type: ignore[assignment]
        self.optimizer = self.optimizer_class(
            self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs}
        )

    @property
    def scorer(self) -> RouteScorer:
        """Not public. The network that `save_agent` stores."""
        return self.mlp_extractor.scorer  # type: ignore[return-value]
