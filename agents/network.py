"""The route-scoring network in torch, and the MaskablePPO policy around it."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableCategoricalDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from agents.agent import LIST_NETWORK, QUOTA_NETWORK, Network, untrained_network
from agents.custom_network import DESIGN, CustomNetwork, Design, torch_activation
from agents.option_network import CRITIC_WIDTH, DEFAULT_WIDTH, OptionNetwork
from agents.policy_arguments import SHAPING, is_custom, rows_of, shaping_arguments, warn_of_idle_arguments
from terminal_env.deciding.columns import FEATURE_COUNT
from terminal_env.errors import InputError, InputWarning, whole_number

LEGAL = -1  # the feature that is 1 for a legal route, in every kind of network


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
    def __init__(
        self, observation_space: spaces.Dict, routes: int, first_column: int, columns: int = FEATURE_COUNT
    ) -> None:
        super().__init__(observation_space, columns)
        self._routes = routes
        self._columns = slice(first_column, first_column + columns)

    def forward(self, observations: dict[str, Tensor]) -> Tensor:
        features = observations["route_features"]
        return features.reshape(len(features), self._routes, -1)[..., self._columns]


class ActorAndCritic(nn.Module):
    """One of an agent's networks, with a critic. Of each row, it reads the last columns."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.scorer = RouteScorer(network)
        self.critic = nn.Sequential(
            nn.Linear(3 * len(network.kind.features), CRITIC_WIDTH),
            nn.Tanh(),
            nn.Linear(CRITIC_WIDTH, CRITIC_WIDTH),
            nn.Tanh(),
            nn.Linear(CRITIC_WIDTH, 1),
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
        super().__init__(observation_space, (observation_space["options"].shape or (0,))[-1])

    def forward(self, observations: dict[str, Tensor]) -> Tensor:
        return observations["options"]


class _Extended(BaseFeaturesExtractor):
    """The rows, each followed by what the user's extractor gives for it, or for the whole observation."""

    def __init__(
        self, observation_space: spaces.Dict, rows: BaseFeaturesExtractor, own: BaseFeaturesExtractor
    ) -> None:
        super().__init__(observation_space, rows.features_dim + own.features_dim)
        self.rows, self.own = rows, own

    def forward(self, observations: dict[str, Tensor]) -> Tensor:
        rows, extracted = self.rows(observations), self.own(observations)
        for_each_row = (*rows.shape[:2], self.own.features_dim)
        if extracted.shape == (len(rows), self.own.features_dim):
            extracted = extracted[:, None].expand(for_each_row)
        if extracted.shape != for_each_row:
            raise InputError(
                f"{type(self.own).__name__} returned the shape {tuple(extracted.shape)}; RoutePolicy takes "
                f"(batch, features_dim), or (batch, rows, features_dim), which here is {for_each_row}"
            )
        return torch.cat([rows, extracted], dim=2)


class RoutePolicy(MaskableActorCriticPolicy):
    """For `MaskablePPO(RoutePolicy, env)`: one scorer is shared by all routes, so it plays any terminal.

    It takes the table of options of `TablesVecEnv`, or `YardTruckDispatch-v0` with `route_features`.
    With "extended", it scores the list features wherever lists have windows, vessels or a yard.
    If a wrapper adds columns to each row, it reads those too.

    An agent's networks have a fixed shape. So `save_agent` refuses a model with added columns, `net_arch`,
    `activation_fn` or `features_extractor_class`, and the model's own `save` stores it.

    Args:
        observation_space: The environment's observation space. MaskablePPO passes this and the next two.
        action_space: The environment's action space, with one action for each row or route.
        lr_schedule: The learning rate, as a function of the share of the training that is left.
        width: With the table of options, the units in each of the scorer's two layers. Give it, and the
            others, in `policy_kwargs`.
        **kwargs: Those of Stable-Baselines3's policies. `net_arch` gives the layers of the shared scorer
            (`pi`) and of the critic (`vf`, by default two of 64). `activation_fn` is ReLU by default, and
            `ortho_init` is off. The output of a `features_extractor_class`, for each row or for the whole
            observation, is added to each row's columns. One that can have no effect is warned of.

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
        if kwargs.get("features_extractor_class") in (_Options, _Routes):
            # The file of a policy that lists Stable-Baselines3's defaults, none of which shaped its network.
            kwargs = {name: value for name, value in kwargs.items() if name not in SHAPING}
        self._width = whole_number("width", width, 1)
        self._given = shaping_arguments(kwargs)
        self._rows = rows_of(observation_space, action_space)
        self.scores_options, self.scores_lists = self._rows.are_options, self._rows.are_lists
        self.is_custom = self._rows.shown_columns != self._rows.own_columns or is_custom(self._given)
        warn_of_idle_arguments(kwargs, self._width, observation_space, self.scores_options or self.is_custom)
        usual: dict[str, Any] = {"activation_fn": nn.ReLU, "ortho_init": False}
        others = {name: value for name, value in kwargs.items() if name not in SHAPING}
        super().__init__(observation_space, action_space, lr_schedule, **usual | others | self._given)

    @property
    def takes_any_size(self) -> bool:
        """Not public. A features extractor of the user's own may depend on the tables' sizes."""
        return self.scores_options and "features_extractor_class" not in self._given

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """As Stable-Baselines3's, except that the tables may have other numbers of rows than in training.

        Args:
            observation: One observation, or a batch.
            state: It is handed back.
            episode_start: It is not used.
            deterministic: Whether to take the best action, or to draw one.
            action_masks: The allowed actions.

        Returns:
            The action or actions, and the state.
        """
        if not self._has_other_sizes(observation):
            return super().predict(observation, state, episode_start, deterministic, action_masks)
        options = torch.tensor(np.asarray(observation["options"]), dtype=torch.float32, device=self.device)
        self.set_training_mode(False)
        with torch.no_grad():
            scores = self.mlp_extractor.forward_actor(options.reshape(-1, *options.shape[-2:]))
        masks = None if action_masks is None else np.asarray(action_masks, bool)
        distribution = MaskableCategoricalDistribution(scores.shape[1]).proba_distribution(scores)
        distribution.apply_masking(masks)
        rows = distribution.get_actions(deterministic).reshape(options.shape[:-2])
        return rows.cpu().numpy(), state

    def _has_other_sizes(self, observation: Any) -> bool:
        """Are these tables that it can score, though they do not fit its observation space?"""
        if not (self.takes_any_size and isinstance(observation, Mapping) and "options" in observation):
            return False
        shape = np.shape(observation["options"])
        if len(shape) not in (2, 3) or shape[-1] != self._rows.shown_columns:
            return False
        batch_axes, boxes = len(shape) - 2, getattr(self.observation_space, "spaces", {})
        shown = {name: np.shape(table)[batch_axes:] for name, table in observation.items()}
        return shown != {name: box.shape for name, box in boxes.items()}

    def _get_constructor_parameters(self) -> dict[str, Any]:
        inherited = super()._get_constructor_parameters()
        kept = {name: value for name, value in inherited.items() if name not in SHAPING}
        return kept | self._given | {"width": self._width}

    def make_features_extractor(self) -> BaseFeaturesExtractor:
        """Not public. Stable-Baselines3 calls it."""
        space: Any = self.observation_space
        rows: BaseFeaturesExtractor
        if self.scores_options:
            rows = _Options(space)
        elif self.is_custom:
            rows = _Routes(space, self._rows.actions, 0, self._rows.shown_columns)
        else:
            rows = _Routes(space, self._rows.actions, self.scores_lists * FEATURE_COUNT)
        if "features_extractor_class" not in self._given:
            return rows
        return _Extended(space, rows, super().make_features_extractor())

    def _build(self, lr_schedule: Schedule) -> None:
        network: nn.Module
        if self.is_custom:
            network = CustomNetwork(self._design(), self.activation_fn)
        elif self.scores_options:
            network = OptionNetwork(self._width)
        else:
            seed = int(torch.randint(2**31, ()))
            kind = LIST_NETWORK if self.scores_lists else QUOTA_NETWORK
            network = ActorAndCritic(untrained_network(kind, np.random.default_rng(seed)))
        self.mlp_extractor = network  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Identity()  # type: ignore[assignment]
        if self.ortho_init:
            _make_orthogonal(self)
        self.optimizer = self.optimizer_class(
            self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs}
        )

    def _design(self) -> Design:
        layers = self._given.get("net_arch", {})
        name = getattr(self.activation_fn, "__name__", "")
        return Design(
            self._rows.own_columns,
            self._rows.shown_columns,
            self.features_dim - self._rows.shown_columns,
            layers.get("pi", [self._width] * 2),
            layers.get("vf", [CRITIC_WIDTH] * 2),
            name if torch_activation(name) is self.activation_fn else "",
        )

    def load_state_dict(
        self, state_dict: Mapping[str, Any], strict: bool = True, assign: bool = False
    ) -> Any:
        """Not public. Weights without a design are the default network's, whatever the arguments say."""
        stored = next((each for name, each in state_dict.items() if name.endswith(f".{DESIGN}")), None)
        if stored is not None and not (self.is_custom and stored.cpu().equal(self._design().as_tensor())):
            raise InputError(
                "these weights are of a RoutePolicy with other policy_kwargs or columns; "
                "use those of its training"
            )
        if stored is None and self.is_custom and strict:
            warnings.warn(
                "these weights are of RoutePolicy's default network, so the model plays and learns with it; "
                "net_arch, activation_fn, features_extractor_class and added columns have no effect",
                InputWarning,
                stacklevel=2,
            )
            self._become_default()
        return super().load_state_dict(state_dict, strict, assign)

    def _become_default(self) -> None:
        device, rate = self.device, self.optimizer.param_groups[0]["lr"]
        self._given, self.is_custom = {}, False
        self.features_extractor = self.make_features_extractor()
        self.pi_features_extractor = self.vf_features_extractor = self.features_extractor
        self._build(lambda _: rate)
        self.to(device)

    @property
    def scorer(self) -> RouteScorer:
        """Not public. The network that `save_agent` stores."""
        return self.mlp_extractor.scorer  # type: ignore[return-value]


def _make_orthogonal(policy: nn.Module) -> None:
    """With Stable-Baselines3's gains. The layers that give a score keep their small first weights."""
    for name, tensor in policy.named_parameters():
        if name.endswith("bias"):
            nn.init.zeros_(tensor)
        elif tensor.ndim > 1 and not name.startswith(("mlp_extractor.output", "mlp_extractor.direct")):
            nn.init.orthogonal_(tensor, 1.0 if len(tensor) == 1 else 2**0.5)
