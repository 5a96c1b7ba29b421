"""What an agent is made of: a network for quotas, and usually a second one for work lists.

A network encodes each legal route's features, pools the codes into a context, and scores each code in that
context. `agents.inference` runs it in compiled code, and `agents.network` in torch.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from terminal_env.core.records import Array
from terminal_env.deciding.columns import (
    FEATURES,
    LIST_FEATURES,
    PRICED_FEATURES,
    PRICED_SHARED_FROM,
    SHARED_FROM,
)
from terminal_env.scenario.facts import Facts

WIDTH = 32  # of a route's code
HEAD_WIDTH = 16  # of the hidden layer that scores a code


@dataclass(frozen=True)
class NetworkKind:
    """Which features a network scores. All kinds have the same layers after the encoder."""

    number: int  # tells compiled code which features to compute
    prefix: str  # begins the names of its tensors in agent.safetensors
    features: tuple[str, ...]  # the last is 1 for every legal route, and so serves as the encoder's bias
    shared_from: int  # from this feature on, all routes of a decision have the same value

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of the tensors, in the order in which they lie in a network's weights."""
        return {
            "direct": (self.shared_from,),  # a linear score, which is added to the learned one
            "encoder": (len(self.features), WIDTH),
            "context": (2 * WIDTH, HEAD_WIDTH),  # takes the codes' mean, and then their maximum
            "head": (WIDTH, HEAD_WIDTH),
            "head_bias": (HEAD_WIDTH,),
            "output": (HEAD_WIDTH,),
        }

    @property
    def spans(self) -> dict[str, slice]:
        """Where each tensor lies in a network's weights."""
        spans, start = {}, 0
        for name, shape in self.shapes.items():
            spans[name] = slice(start, start + math.prod(shape))
            start = spans[name].stop
        return spans

    @property
    def size(self) -> int:
        """The number of weights."""
        return sum(math.prod(shape) for shape in self.shapes.values())


QUOTA_NETWORK = NetworkKind(0, "", FEATURES, SHARED_FROM)
# It knows no prices, and decides only where lists have windows, vessels or a yard. `agent-v1` has one.
LIST_NETWORK = NetworkKind(1, "lists/", LIST_FEATURES, SHARED_FROM)
# It decides on every scenario with lists. An agent that has one avoids long stops, on quotas too.
PRICED_NETWORK = NetworkKind(2, "priced/", PRICED_FEATURES, PRICED_SHARED_FROM)
# To add a kind, list it here and give it a branch in `agents.inference.score_routes`.
LIST_KINDS = (LIST_NETWORK, PRICED_NETWORK)


@dataclass(frozen=True, eq=False)
class Network:
    """The weights of one network."""

    kind: NetworkKind
    weights: Array  # (kind.size,) float32: the tensors, end to end

    @classmethod
    def from_tensors(cls, kind: NetworkKind, tensors: dict[str, Array]) -> "Network":
        return cls(kind, np.concatenate([tensors[name].ravel() for name in kind.shapes]).astype(np.float32))

    def tensors(self) -> dict[str, Array]:
        """Views of the weights, by name."""
        spans = self.kind.spans
        return {name: self.weights[spans[name]].reshape(shape) for name, shape in self.kind.shapes.items()}

    def widened(self, kind: NetworkKind) -> "Network":
        """The same function of the features, as a network of a kind that has more of them."""
        tensors = self.tensors()
        rows = [kind.features.index(name) for name in self.kind.features]
        direct, encoder = (np.zeros(kind.shapes[name]) for name in ("direct", "encoder"))
        direct[rows[: self.kind.shared_from]] = tensors["direct"]
        encoder[rows] = tensors["encoder"]
        return Network.from_tensors(kind, tensors | {"direct": direct, "encoder": encoder})

    def moved(self, change: Array) -> "Network":
        """A copy with `change` added to the weights."""
        return Network(self.kind, (self.weights + change).astype(np.float32))


@dataclass(frozen=True, eq=False)
class Agent:
    """A learned policy.

    Without a network for lists, the one for quotas decides everywhere. It knows nothing of windows, so it
    chooses among the lists' first undispatched jobs, unless it was trained on windows.
    """

    for_quotas: Network
    for_lists: Network | None = None  # of one of the `LIST_KINDS`
    takes_any_route: bool = False  # may the network for quotas choose any job in a window?

    @property
    def networks(self) -> tuple[Network, ...]:
        return (self.for_quotas,) if self.for_lists is None else (self.for_quotas, self.for_lists)

    def deciding_network(self, facts: Facts) -> Network:
        """The one that decides in a scenario with these facts."""
        if self.for_lists is None:
            return self.for_quotas
        takes_lists = facts.has_lists if self.for_lists.kind == PRICED_NETWORK else facts.v1_list_features
        return self.for_lists if takes_lists else self.for_quotas

    def with_network(self, network: Network) -> "Agent":
        """A copy in which this network takes the place of the one for quotas, or of the one for lists."""
        if network.kind == QUOTA_NETWORK:
            return replace(self, for_quotas=network)
        return Agent(self.for_quotas, network)


def untrained_network(kind: NetworkKind, stream: np.random.Generator) -> Network:
    """A network that scores all routes equally, since its hidden units cancel in pairs."""
    tensors: dict[str, Array] = {name: np.zeros(shape) for name, shape in kind.shapes.items()}
    features = len(kind.features)
    codes, units = WIDTH // 2, HEAD_WIDTH // 2
    encoder = stream.normal(0, 1 / math.sqrt(features), (features, codes))
    encoder[kind.shared_from :] *= 8  # the kind of terminal, above all, switches units on and off
    tensors["encoder"] = np.tile(encoder, 2)
    tensors["head"] = np.kron(np.eye(2), stream.normal(0, 1 / math.sqrt(codes), (codes, units)))
    tensors["context"] = np.tile(stream.normal(0, 0.5 / math.sqrt(2 * WIDTH), (2 * WIDTH, units)), 2)
    tensors["output"] = np.repeat([1.0, -1.0], units) * np.tile(stream.choice([1, -1], units), 2)
    return Network.from_tensors(kind, tensors)
