"""The observation's part `route_features`."""

from typing import Any

import numpy as np

from terminal_env.compiler.jit import kernel
from terminal_env.compiler.simd import copy_numbers
from terminal_env.core.build import Model
from terminal_env.core.observation import View, new_view
from terminal_env.core.records import Array
from terminal_env.deciding.columns import FEATURE_COUNT
from terminal_env.deciding.episodes import call_with_rule
from terminal_env.deciding.lists.features import list_features
from terminal_env.deciding.quotas.features import route_features
from terminal_env.deciding.workspace import Workspace, new_workspace

FEATURE_SETS = (False, True, "extended")  # each has FEATURE_COUNT more columns than the one before


def feature_set_of(observation_space: Any, action_space: Any) -> bool | str:
    """The `route_features` argument that gives an observation space."""
    part = getattr(observation_space, "spaces", {}).get("route_features")
    routes = getattr(action_space, "n", 0)
    return part is not None and ("extended" if part.shape[-1] == 2 * routes * FEATURE_COUNT else True)


@kernel
def _plain(view: View, workspace: Workspace, weights: Array) -> int:
    return route_features(view, workspace)


@kernel
def _for_lists(view: View, workspace: Workspace, weights: Array) -> int:
    return list_features(view, workspace)


@kernel
def _describe_routes(
    describe: Any,
    unused: Array,
    view: View,
    workspace: Workspace,
    flat: Array,
    masks: Array,
    first: int,
    out: Array,
) -> None:
    for index in range(len(flat)):
        copy_numbers(flat[index], view.flat)
        copy_numbers(masks[index], view.legal)
        for route in range(describe(view, workspace, unused)):
            row = out[index, workspace.actions[route]]
            copy_numbers(workspace.features[route], row[first : first + FEATURE_COUNT])


class RouteDescriber:
    """Computes the features of one scenario's routes."""

    def __init__(self, model: Model, feature_set: bool | str) -> None:
        self._model, self._feature_set = model, feature_set
        self._kernels = (_plain, _for_lists)[: FEATURE_SETS.index(feature_set)]
        self.columns = FEATURE_COUNT * len(self._kernels)
        self._view = new_view(model)
        self._workspace = new_workspace(self._view)

    def __reduce__(self) -> tuple[Any, ...]:  # a copy would cut the view's parts from their array
        return RouteDescriber, (self._model, self._feature_set)

    def __call__(self, flat: Array, masks: Array) -> Array:
        """For flat observations and their masks: (observations, routes, columns), zero where illegal."""
        view, workspace = self._view, self._workspace
        out = np.zeros((len(masks), len(view.legal), self.columns), np.float32)
        flat, masks = np.require(flat, np.float32, ["C", "W"]), np.require(masks, np.int8, ["C", "W"])
        for number, describe in enumerate(self._kernels):
            arguments = view.flat, view, workspace, flat, masks, number * FEATURE_COUNT, out
            call_with_rule(_describe_routes, describe, view, workspace, *arguments)
        return out
