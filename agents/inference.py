"""An agent in compiled code, so that it runs without torch. `agents.network` is its torch twin.

A compiled rule takes one float32 vector. An agent's holds a header, its network for quotas, and then its
network for lists, if it has one.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from agents.agent import HEAD_WIDTH, LIST_NETWORK, PRICED_NETWORK, QUOTA_NETWORK, WIDTH, Agent
from terminal_env.compiler.jit import helper, kernel, routine
from terminal_env.compiler.simd import dot, layer, pool
from terminal_env.core.observation import View, keep_first_jobs
from terminal_env.core.records import Array, Record, record
from terminal_env.deciding.columns import FEATURE_COUNT, PRICED_COUNT, PRICED_SHARED_FROM, SHARED_FROM
from terminal_env.deciding.episodes import Rule
from terminal_env.deciding.lists.features import list_features
from terminal_env.deciding.lists.priced_features import priced_features
from terminal_env.deciding.lists.stops import mask_long_stops
from terminal_env.deciding.quotas.features import route_features
from terminal_env.deciding.workspace import Workspace, best_scored_route

Header: TypeAlias = Record
_HEADER = record(
    list_kind="f4",  # the number of the kind of network for lists, or of the one for quotas if it has none
    first_jobs_only="f4",  # 1 if the network for quotas may take only each list's first undispatched job
)
QUOTA_KIND, LIST_KIND, PRICED_KIND = QUOTA_NETWORK.number, LIST_NETWORK.number, PRICED_NETWORK.number

# Where the networks begin in an agent's vector.
_FOR_QUOTAS = _HEADER.itemsize // np.float32().itemsize
_FOR_LISTS = _FOR_QUOTAS + QUOTA_NETWORK.size
# Where the tensors begin in a network of FEATURE_COUNT features, and in one with prices.
_ENCODER, _CONTEXT = (QUOTA_NETWORK.spans[name].start for name in ("encoder", "context"))
_PRICED_ENCODER, _PRICED_CONTEXT = (PRICED_NETWORK.spans[name].start for name in ("encoder", "context"))
# Where the later tensors begin in any network, counted from its context.
_HEAD, _HEAD_BIAS, _OUTPUT = (
    QUOTA_NETWORK.spans[name].start - _CONTEXT for name in ("head", "head_bias", "output")
)

_BLOCK = 4  # routes computed at once; the workspace's spare rows take the overhang
# The rows of the workspace's `scratch`.
_BIAS_ROW = 0  # the part of a layer's sums that all routes share
MEAN_ROW = 1  # the mean of the legal routes' codes
MAXIMUM_ROW = 2  # their maximum
_HIDDEN_ROWS = 3  # the hidden layer of one block of routes
_CODE_ROWS = _HIDDEN_ROWS + _BLOCK  # each route's code


@helper
def _encode_shared(workspace: Workspace, shared: Array, encoder: Array) -> None:
    """Put the features that all routes share, times their rows of the encoder, in the bias row."""
    bias = workspace.scratch[_BIAS_ROW]
    for unit in range(WIDTH):
        bias[unit] = 0
    for feature in range(len(shared)):
        for unit in range(WIDTH):
            bias[unit] += shared[feature] * encoder[feature * WIDTH + unit]


@helper
def _score_codes(workspace: Workspace, count: int, weights: Array) -> None:
    """Pool the codes into a context, and score each code in it. `weights` begin with the context's."""
    scratch = workspace.scratch
    bias, mean, maximum = scratch[_BIAS_ROW:], scratch[MEAN_ROW:], scratch[MAXIMUM_ROW:]
    hidden, codes = scratch[_HIDDEN_ROWS:], scratch[_CODE_ROWS:]
    for unit in range(WIDTH):
        mean[0, unit] = maximum[0, unit] = 0
    for route in range(count):
        pool(codes[route], mean, maximum, WIDTH)
    for unit in range(WIDTH):
        mean[0, unit] /= np.float32(count)
    layer(bias, weights[_HEAD_BIAS:], mean, weights, False, 1, WIDTH, HEAD_WIDTH)
    layer(bias, bias, maximum, weights[WIDTH * HEAD_WIDTH :], False, 1, WIDTH, HEAD_WIDTH)
    for route in range(count):
        if route % _BLOCK == 0:
            layer(hidden, bias, codes[route:], weights[_HEAD:], True, _BLOCK, WIDTH, HEAD_WIDTH)
        workspace.scores[route] = dot(hidden[route % _BLOCK], weights[_OUTPUT:], HEAD_WIDTH)


@routine
def _run_network(workspace: Workspace, count: int, weights: Array) -> None:
    """Score the workspace's `features`."""
    features, encoder = workspace.features, weights[_ENCODER:]
    bias, codes = workspace.scratch[_BIAS_ROW], workspace.scratch[_CODE_ROWS:]
    _encode_shared(workspace, features[0, SHARED_FROM:FEATURE_COUNT], encoder[SHARED_FROM * WIDTH :])
    for route in range(0, count, _BLOCK):
        layer(codes[route:], bias, features[route:], encoder, True, _BLOCK, SHARED_FROM, WIDTH)
    _score_codes(workspace, count, weights[_CONTEXT:])
    for route in range(count):
        workspace.scores[route] += dot(features[route], weights, SHARED_FROM)


@routine
def _run_priced_network(workspace: Workspace, count: int, weights: Array) -> None:
    """The same for the workspace's `priced`, since `layer` and `dot` take only constant sizes."""
    features, encoder = workspace.priced, weights[_PRICED_ENCODER:]
    bias, codes = workspace.scratch[_BIAS_ROW], workspace.scratch[_CODE_ROWS:]
    _encode_shared(
        workspace, features[0, PRICED_SHARED_FROM:PRICED_COUNT], encoder[PRICED_SHARED_FROM * WIDTH :]
    )
    for route in range(0, count, _BLOCK):
        layer(codes[route:], bias, features[route:], encoder, True, _BLOCK, PRICED_SHARED_FROM, WIDTH)
    _score_codes(workspace, count, weights[_PRICED_CONTEXT:])
    for route in range(count):
        workspace.scores[route] += dot(features[route], weights, PRICED_SHARED_FROM)


@helper
def _header(vector: Array) -> Header:
    return vector[:_FOR_QUOTAS].view(_HEADER)[0]


@helper
def deciding_kind(view: View, vector: Array) -> int:
    """The number of the kind of network that decides for an agent in this scenario."""
    setup, kind = view.setup[0], int(_header(vector).list_kind)
    takes_lists = setup.has_lists if kind == PRICED_KIND else setup.v1_list_features
    return kind if takes_lists else QUOTA_KIND


@routine
def score_routes(view: View, workspace: Workspace, vector: Array) -> int:
    """Fill the workspace's `scores` and `actions` for the legal routes, and return how many there are."""
    if _header(vector).list_kind == PRICED_KIND:
        mask_long_stops(view)
    kind = deciding_kind(view, vector)
    if kind == PRICED_KIND:
        count = priced_features(view, workspace)
        _run_priced_network(workspace, count, vector[_FOR_LISTS:])
        return count
    if kind == LIST_KIND:
        count = list_features(view, workspace)
        _run_network(workspace, count, vector[_FOR_LISTS:])
        return count
    if _header(vector).first_jobs_only:
        keep_first_jobs(view)
    count = route_features(view, workspace)
    _run_network(workspace, count, vector[_FOR_QUOTAS:])
    return count


@kernel
def choose(view: View, workspace: Workspace, vector: Array) -> int:
    return workspace.actions[best_scored_route(workspace, score_routes(view, workspace, vector))]


def compiled_vector(agent: Agent) -> Array:
    """The agent as `score_routes` takes it."""
    header = np.zeros(1, _HEADER)
    header["list_kind"] = agent.networks[-1].kind.number
    header["first_jobs_only"] = agent.for_lists is None and not agent.takes_any_route
    parts = [header.view(np.float32), *(network.weights for network in agent.networks)]
    return np.concatenate(parts, dtype=np.float32)


def agent_rule(agent: Agent) -> Rule:
    """The agent as a compiled policy."""
    return Rule(choose, compiled_vector(agent), detailed=True)


def population_rule(agents: Sequence[Agent]) -> Rule:
    """Agents with the same kinds of network, for `EpisodeRunner.play` to play each of them."""
    return Rule(choose, np.stack([compiled_vector(agent) for agent in agents]), detailed=True)
