"""The network, compiled, so that it runs without torch. `agents.network` is its torch twin.

An agent's weights are two networks of one shape, end to end. The first scores the route features. The second
scores the list features, and decides wherever lists have windows, vessels or a yard. An agent of release
0.1 has the first alone, and takes each list's first undispatched job.
"""

import math

import numpy as np

from terminal_env.compiler.jit import kernel, routine
from terminal_env.compiler.simd import dot, layer, pool
from terminal_env.core.observation import View, keep_first_jobs
from terminal_env.core.records import Array
from terminal_env.deciding.columns import FEATURE_COUNT, SHARED_FROM
from terminal_env.deciding.episodes import Rule
from terminal_env.deciding.lists.features import list_features
from terminal_env.deciding.quotas.features import route_features
from terminal_env.deciding.workspace import Workspace, best_scored_route

WIDTH, HEAD_WIDTH = 32, 16

# The weights lie end to end in one vector, in this order.
SHAPES = {
    "direct": (SHARED_FROM,),
    "encoder": (FEATURE_COUNT, WIDTH),  # the `legal` feature, always 1, is its bias
    "context": (2 * WIDTH, HEAD_WIDTH),
    "head": (WIDTH, HEAD_WIDTH),
    "head_bias": (HEAD_WIDTH,),
    "output": (HEAD_WIDTH,),
}
_ENDS = np.cumsum([math.prod(shape) for shape in SHAPES.values()]).tolist()
_ENCODER, _CONTEXT, _HEAD, _HEAD_BIAS, _OUTPUT, NETWORK_SIZE = _ENDS
# The first network alone; the same with one more number, which lets it take any legal route; and both.
AGENT_SIZES = (NETWORK_SIZE, NETWORK_SIZE + 1, 2 * NETWORK_SIZE)
_BLOCK = 4  # routes computed at once; the workspace's spare rows take the overhang


def deciding_network(weights: Array, windows: bool) -> slice:
    """Which of an agent's weights decide in a scenario with windows, or in one without."""
    first = NETWORK_SIZE if windows and len(weights) == 2 * NETWORK_SIZE else 0
    return slice(first, first + NETWORK_SIZE)


def unpack(weights: Array) -> dict[str, Array]:
    """Of one network."""
    pieces = np.split(weights, _ENDS[:-1])
    return {name: piece.reshape(shape) for (name, shape), piece in zip(SHAPES.items(), pieces, strict=True)}


def pack(tensors: dict[str, Array]) -> Array:
    return np.concatenate([tensors[name].ravel() for name in SHAPES]).astype(np.float32)


@routine
def _run_network(workspace: Workspace, count: int, weights: Array) -> None:
    """Encode each legal route, pool the codes into a context, and score each code in that context."""
    # The scratch rows: a bias, the codes' mean and maximum, a block of hidden values, then the codes.
    bias, mean, largest, hidden = (
        workspace.scratch[:1],
        workspace.scratch[1:2],
        workspace.scratch[2:3],
        workspace.scratch[3:],
    )
    codes = workspace.scratch[3 + _BLOCK :]
    for unit in range(WIDTH):
        bias[0, unit] = mean[0, unit] = largest[0, unit] = 0
    for feature in range(SHARED_FROM, FEATURE_COUNT):
        for unit in range(WIDTH):
            bias[0, unit] += workspace.features[0, feature] * weights[_ENCODER + feature * WIDTH + unit]
    for route in range(0, count, _BLOCK):
        layer(
            codes[route:],
            bias,
            workspace.features[route:],
            weights[_ENCODER:],
            True,
            _BLOCK,
            SHARED_FROM,
            WIDTH,
        )
    for route in range(count):
        pool(codes[route], mean, largest, WIDTH)
    for unit in range(WIDTH):
        mean[0, unit] /= np.float32(count)
    layer(bias, weights[_HEAD_BIAS:], mean, weights[_CONTEXT:], False, 1, WIDTH, HEAD_WIDTH)
    layer(bias, bias, largest, weights[_CONTEXT + WIDTH * HEAD_WIDTH :], False, 1, WIDTH, HEAD_WIDTH)
    for route in range(count):
        if route % _BLOCK == 0:
            layer(hidden, bias, codes[route:], weights[_HEAD:], True, _BLOCK, WIDTH, HEAD_WIDTH)
        learned = dot(hidden[route % _BLOCK], weights[_OUTPUT:], HEAD_WIDTH)
        workspace.scores[route] = learned + dot(workspace.features[route], weights, SHARED_FROM)


@routine
def score_routes(view: View, workspace: Workspace, weights: Array) -> int:
    """Fill the workspace's `scores` and `actions` for the legal routes, and return how many there are."""
    if view.setup[0].v1_list_features and len(weights) == 2 * NETWORK_SIZE:
        count, weights = list_features(view, workspace), weights[NETWORK_SIZE:]
    else:
        if len(weights) == NETWORK_SIZE:
            keep_first_jobs(view)
        count = route_features(view, workspace)
    _run_network(workspace, count, weights)
    return count


@kernel
def choose(view: View, workspace: Workspace, weights: Array) -> int:
    return workspace.actions[best_scored_route(workspace, score_routes(view, workspace, weights))]


def network_rule(weights: Array) -> Rule:
    return Rule(choose, weights, detailed=True)


def initial_weights(stream: np.random.Generator) -> Array:
    """An untrained network, which scores all routes equally: its hidden units cancel in pairs."""
    tensors: dict[str, Array] = {name: np.zeros(shape) for name, shape in SHAPES.items()}
    codes, units = WIDTH // 2, HEAD_WIDTH // 2
    encoder = stream.normal(0, 1 / math.sqrt(FEATURE_COUNT), (FEATURE_COUNT, codes))
    encoder[SHARED_FROM:] *= 8  # the kind of terminal, above all, switches units on and off
    tensors["encoder"] = np.tile(encoder, 2)
    tensors["head"] = np.kron(np.eye(2), stream.normal(0, 1 / math.sqrt(codes), (codes, units)))
    tensors["context"] = np.tile(stream.normal(0, 0.5 / math.sqrt(2 * WIDTH), (2 * WIDTH, units)), 2)
    tensors["output"] = np.repeat([1.0, -1.0], units) * np.tile(stream.choice([1, -1], units), 2)
    return pack(tensors)
