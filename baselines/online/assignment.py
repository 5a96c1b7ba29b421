"""The linear assignment problem, by shortest augmenting paths. SciPy's cannot be called from a kernel."""

import numpy as np

from terminal_env.compiler.jit import allocating_kernel, helper, routine
from terminal_env.core.records import NONE, Array


@helper
def _add_row(costs: Array, new: int, numbers: Array, indices: Array) -> None:
    """Dijkstra's search from the new row to a column without one, on costs less the columns' prices."""
    prices, lengths = numbers[0], numbers[1]
    row_of, before, unreached = indices[0], indices[1], indices[2]
    left, row, column, length = len(prices), new, NONE, 0.0
    for each in range(left):
        lengths[each], before[each], unreached[each] = np.inf, NONE, each
    while row != NONE:
        offset = 0.0 if column == NONE else length - costs[row, column] + prices[column]
        nearest, length = 0, np.inf
        for place in range(left):
            candidate = np.uint64(unreached[place])
            through = offset + costs[np.uint64(row), candidate] - prices[candidate]
            if through < lengths[candidate]:
                lengths[candidate], before[candidate] = through, column
            if lengths[candidate] < length or (lengths[candidate] == length and row_of[candidate] == NONE):
                nearest, length = place, lengths[candidate]
        column, left = unreached[nearest], left - 1
        unreached[nearest], unreached[left], row = unreached[left], column, row_of[column]
    for each in unreached[left:]:
        prices[each] += lengths[each] - length
    while column != NONE:
        row_of[column] = new if before[column] == NONE else row_of[before[column]]
        column = before[column]


@routine
def _add_rows(costs: Array, numbers: Array, indices: Array) -> None:
    for column in range(costs.shape[1]):
        numbers[0, column], indices[0, column] = 0.0, NONE
    for row in range(len(costs)):
        _add_row(costs, row, numbers, indices)


@allocating_kernel
def assign(costs: Array) -> Array:
    """Each column's row, or NONE, at the least total cost. There are at least as many columns as rows.

    An infinite cost forbids a pair. Some assignment must be finite.
    """
    indices = np.empty((3, costs.shape[1]), np.int64)
    _add_rows(costs, np.empty((2, costs.shape[1])), indices)
    return indices[0]
