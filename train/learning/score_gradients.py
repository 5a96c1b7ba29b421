"""Gradients of a network's scores, in NumPy so that workers need no torch.

No gradient flows through the pooled codes. Every function takes `features` (decisions, routes, features),
`pooled` (decisions, 2 * WIDTH), and `factors` (decisions, routes), with which the routes' scores are summed.
"""

from typing import NamedTuple

import numpy as np

from agents.agent import Network
from terminal_env.core.records import Array


class _Backward(NamedTuple):
    """Each array begins (decisions, routes)."""

    codes: Array  # the encoder's activations
    hidden: Array  # the head's activations
    code_gradients: Array  # by the encoder's sums, before the rectifier
    hidden_gradients: Array  # by the head's sums, before the rectifier


def _times(inputs: Array, matrix: Array) -> Array:
    """`inputs @ matrix` as one large product, which is faster than many small ones."""
    return (inputs.reshape(-1, len(matrix)) @ matrix).reshape(*inputs.shape[:2], matrix.shape[1])


def _backpropagate(network: Network, features: Array, pooled: Array, factors: Array) -> _Backward:
    tensors = network.tensors()
    codes = np.maximum(_times(features, tensors["encoder"]), 0)
    context = pooled @ tensors["context"] + tensors["head_bias"]
    hidden = np.maximum(_times(codes, tensors["head"]) + context[:, None], 0)
    hidden_gradients = factors[..., None] * tensors["output"] * (hidden > 0)
    code_gradients = _times(hidden_gradients, tensors["head"].T) * (codes > 0)
    return _Backward(codes, hidden, code_gradients, hidden_gradients)


def gradient_by_decision(network: Network, features: Array, pooled: Array, factors: Array) -> Array:
    """(decisions, weights): the gradient of each decision's summed scores."""
    codes, hidden, code_gradients, hidden_gradients = _backpropagate(network, features, pooled, factors)
    gradients = {
        "direct": factors[:, None] @ features[..., : network.kind.shared_from],
        "encoder": features.swapaxes(1, 2) @ code_gradients,
        "context": pooled[..., None] * hidden_gradients.sum(axis=1)[:, None],
        "head": codes.swapaxes(1, 2) @ hidden_gradients,
        "head_bias": hidden_gradients.sum(axis=1),
        "output": factors[:, None] @ hidden,
    }
    tensors = network.tensors()
    return np.hstack([gradients[name].reshape(len(factors), tensors[name].size) for name in tensors])


def summed_gradient(network: Network, features: Array, pooled: Array, factors: Array) -> Array:
    """(weights,): the sum of `gradient_by_decision` over the decisions, many times faster."""
    codes, hidden, code_gradients, hidden_gradients = _backpropagate(network, features, pooled, factors)
    over_routes = ((0, 1), (0, 1))
    gradients = {
        "direct": np.tensordot(factors, features)[: network.kind.shared_from],
        "encoder": np.tensordot(features, code_gradients, over_routes),
        "context": pooled.T @ hidden_gradients.sum(axis=1),
        "head": np.tensordot(codes, hidden_gradients, over_routes),
        "head_bias": hidden_gradients.sum(axis=(0, 1)),
        "output": np.tensordot(factors, hidden),
    }
    return Network.from_tensors(network.kind, gradients).weights
