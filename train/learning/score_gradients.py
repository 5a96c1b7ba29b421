"""Gradients of the network's scores, in NumPy so that workers need no torch. The context is held still."""

import numpy as np

from agents.inference import pack
from terminal_env.core.records import Array
from terminal_env.deciding.columns import SHARED_FROM


def _backward(tensors: dict[str, Array], features: Array, pooled: Array, factors: Array) -> tuple[Array, ...]:
    def times(inputs: Array, matrix: Array) -> Array:  # one large product is faster than many small ones
        return (inputs.reshape(-1, len(matrix)) @ matrix).reshape(*inputs.shape[:2], matrix.shape[1])

    codes = np.maximum(times(features, tensors["encoder"]), 0)
    context = pooled @ tensors["context"] + tensors["head_bias"]
    hidden = np.maximum(times(codes, tensors["head"]) + context[:, None], 0)
    to_hidden = factors[..., None] * tensors["output"] * (hidden > 0)
    return codes, hidden, times(to_hidden, tensors["head"].T) * (codes > 0), to_hidden


def each_slope(tensors: dict[str, Array], features: Array, pooled: Array, factors: Array) -> Array:
    """For each decision, the gradient of its routes' scores, summed with `factors` (decisions, routes)."""
    codes, hidden, to_codes, to_hidden = _backward(tensors, features, pooled, factors)
    slopes = {
        "direct": factors[:, None] @ features[..., :SHARED_FROM],
        "encoder": features.swapaxes(1, 2) @ to_codes,
        "context": pooled[..., None] * to_hidden.sum(axis=1)[:, None],
        "head": codes.swapaxes(1, 2) @ to_hidden,
        "head_bias": to_hidden.sum(axis=1),
        "output": factors[:, None] @ hidden,
    }
    return np.hstack([slopes[name].reshape(len(factors), tensor.size) for name, tensor in tensors.items()])


def total_slope(tensors: dict[str, Array], features: Array, pooled: Array, factors: Array) -> Array:
    """The sum of `each_slope` over the decisions, many times faster."""
    codes, hidden, to_codes, to_hidden = _backward(tensors, features, pooled, factors)
    return pack({
        "direct": np.tensordot(factors, features)[:SHARED_FROM],
        "encoder": np.tensordot(features, to_codes, ((0, 1), (0, 1))),
        "context": pooled.T @ to_hidden.sum(axis=1),
        "head": np.tensordot(codes, to_hidden, ((0, 1), (0, 1))),
        "head_bias": to_hidden.sum(axis=(0, 1)),
        "output": np.tensordot(factors, hidden),
    })  # fmt: skip
