"""The network of `RoutePolicy` for the table of options."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from terminal_env.errors import InputError
from terminal_env.tables.columns import TABLE_COLUMNS
from terminal_env.tables.settings import TableSettings

DEFAULT_WIDTH = 32
_COLUMNS = len(TABLE_COLUMNS["options"])
_LEGAL = TABLE_COLUMNS["options"].index("legal")
CRITIC_WIDTH = 64


class RealRows(NamedTuple):
    """A batch of tables without its padding, which is most of it."""

    features: Tensor  # (real rows, columns)
    places: Tensor  # (real rows,): among all rows of all tables
    decisions: Tensor  # (real rows,): the table of each
    counts: Tensor  # (decisions, 1): at least 1, also for the empty table after an episode's end

    @classmethod
    def of(cls, options: Tensor, real: Tensor) -> "RealRows":
        """`real` is (decisions, rows) of bool."""
        places = real.flatten().nonzero().squeeze(1)
        features = options.flatten(0, 1).index_select(0, places)
        return cls(features, places, places // options.shape[1], real.sum(1, keepdim=True).clamp(min=1))

    def mean(self, values: Tensor) -> Tensor:
        """From (real rows, width) to (decisions, width)."""
        totals = values.new_zeros(len(self.counts), values.shape[1])
        return totals.index_add(0, self.decisions, values) / self.counts


class OptionNetwork(nn.Module):
    """One scorer is shared by the rows, and sees their mean as context. The critic sees only means."""

    def __init__(self, width: int = DEFAULT_WIDTH) -> None:
        super().__init__()
        self.encoder = nn.Linear(_COLUMNS, width)
        self.context = nn.Linear(width, width, bias=False)
        self.head = nn.Linear(width, width)
        self.output = nn.Linear(width, 1, bias=False)
        self.direct = nn.Linear(_COLUMNS, 1, bias=False)
        self.critic = nn.Sequential(
            nn.Linear(_COLUMNS + width, CRITIC_WIDTH),
            nn.ReLU(),
            nn.Linear(CRITIC_WIDTH, CRITIC_WIDTH),
            nn.ReLU(),
            nn.Linear(CRITIC_WIDTH, 1),
        )
        nn.init.zeros_(self.direct.weight)  # so the first policy is nearly uniform
        nn.init.normal_(self.output.weight, std=0.01)

    def forward(self, options: Tensor) -> tuple[Tensor, Tensor]:
        """From (decisions, rows, columns) to each row's score, 0 for padding, and each decision's value."""
        rows = RealRows.of(options, options[..., _LEGAL] > 0)
        codes = torch.relu(self.encoder(rows.features))
        pooled = rows.mean(codes)
        hidden = torch.relu(self.head(codes) + self.context(pooled).index_select(0, rows.decisions))
        real_scores = (self.output(hidden) + self.direct(rows.features)).squeeze(1)
        scores = options.new_zeros(options.shape[:2].numel()).index_copy(0, rows.places, real_scores)
        # The value's error is far larger than the policy's gradient, and must not shape the encoder.
        value = self.critic(torch.cat([rows.mean(rows.features), pooled.detach()], dim=1))
        return scores.view(options.shape[:2]), value

    def forward_actor(self, options: Tensor) -> Tensor:
        return self(options)[0]

    def forward_critic(self, options: Tensor) -> Tensor:
        return self(options)[1]


class OptionPolicy(nn.Module):
    """The network alone, as a policy that declares its settings."""

    tables = ("options",)

    def __init__(self, network: Any, settings: TableSettings) -> None:
        super().__init__()
        self.network = network
        self.track, self.order, self.options = settings.track, settings.order, settings.options

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        learned, shown = getattr(self.network, "columns", _COLUMNS), observation["options"].shape[-1]
        if shown != learned:
            raise InputError(
                f"the model learned on options with {learned} columns, and is shown {shown}; "
                "give compare an environment with the wrappers of its training"
            )
        return self.network.forward_actor(observation["options"])
