"""The network of a `RoutePolicy` whose layers, activation or columns are the user's own."""

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn

from agents.option_network import RealRows

FORMAT = 1
DESIGN = "design"  # the tensor that holds a network's `Design`. The default networks have none.


class Design(NamedTuple):
    """All that is needed to build the network again. It is stored among the weights, as JSON."""

    own_columns: int  # of a row, as the environment gives it
    shown_columns: int  # of a row, after any wrappers
    extracted_columns: int  # those that a features extractor adds to each row
    scorer_layers: Sequence[int]
    critic_layers: Sequence[int]
    activation: str  # the name of one of torch's own, or else empty

    def as_tensor(self) -> Tensor:
        text = json.dumps({"format": FORMAT, **self._asdict()})
        return torch.tensor(list(text.encode()), dtype=torch.uint8)


def torch_activation(name: str) -> type[nn.Module] | None:
    """One of torch's activations. No other class can be had by its name."""
    return getattr(nn, name) if name in (*nn.modules.activation.__all__, "Identity") else None


def _layers(inputs: int, widths: Sequence[int], activation: Callable[[], nn.Module]) -> nn.Sequential:
    layers = nn.Sequential()
    for width in widths:
        layers.extend([nn.Linear(inputs, width), activation()])
        inputs = width
    return layers


class CustomNetwork(nn.Module):
    """Laid out as `OptionNetwork`: the first layer encodes each row, and the later ones also see the mean."""

    def __init__(self, design: Design, activation: Callable[[], nn.Module]) -> None:
        super().__init__()
        self.register_buffer(DESIGN, design.as_tensor())
        self._own_columns, self.columns = design.own_columns, design.shown_columns
        inputs = design.shown_columns + design.extracted_columns
        first, later = design.scorer_layers[:1], design.scorer_layers[1:]
        code_width = first[0] if first else inputs
        self.encoder = _layers(inputs, first, activation)
        self.head = _layers(2 * code_width, later, activation)
        self.output = nn.Linear(later[-1] if later else 2 * code_width, 1, bias=False)
        self.direct = nn.Linear(inputs, 1, bias=False)
        self.critic = _layers(inputs + code_width, design.critic_layers, activation)
        self.value = nn.Linear([inputs + code_width, *design.critic_layers][-1], 1)
        nn.init.zeros_(self.direct.weight)  # so the first policy is nearly uniform
        nn.init.normal_(self.output.weight, std=0.01)

    def forward(self, table: Tensor) -> tuple[Tensor, Tensor]:
        """From (decisions, rows, columns) to each row's score, 0 for padding, and each decision's value."""
        rows = RealRows.of(table, self._is_real(table))
        codes = self.encoder(rows.features)
        pooled = rows.mean(codes)
        hidden = self.head(torch.cat([codes, pooled.index_select(0, rows.decisions)], dim=1))
        real_scores = (self.output(hidden) + self.direct(rows.features)).squeeze(1)
        scores = table.new_zeros(table.shape[:2].numel()).index_copy(0, rows.places, real_scores)
        summary = torch.cat([rows.mean(rows.features), pooled.detach()], dim=1)
        return scores.view(table.shape[:2]), self.value(self.critic(summary))

    def forward_actor(self, table: Tensor) -> Tensor:
        return self(table)[0]

    def forward_critic(self, table: Tensor) -> Tensor:
        return self(table)[1]

    def _is_real(self, table: Tensor) -> Tensor:
        """Padding is all zeros, except in a wrapper's columns, which may stand before or after ours.

        So this looks at the columns that are ours in either case. Where those are few, it looks at all.
        Padding that passes for real only dilutes the mean, since the mask still rules it out.
        """
        added = self.columns - self._own_columns
        is_mostly_ours = 0 <= added <= self._own_columns // 4
        ours = slice(added, self._own_columns) if is_mostly_ours else slice(self.columns)
        return (table[..., ours] != 0).any(-1)
