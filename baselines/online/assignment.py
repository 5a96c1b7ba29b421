"""The linear assignment problem, by shortest augmenting paths. SciPy's cannot be called from a kernel."""

from typing import NamedTuple

import numpy as np

from terminal_env.compiler.jit import allocating_kernel, helper, routine
from terminal_env.core.records import NONE, Array


class _Columns(NamedTuple):
    """Each array has one number for each column."""

    row_of: Array  # the row that has it so far, or NONE
    prices: Array  # its dual value
    lengths: Array  # the shortest path to it that the present search has found
    before: Array  # the column before it on that path, or NONE
    unreached: Array  # column numbers, those that the search has not reached first


@helper
def _add_row(costs: Array, new: int, columns: _Columns) -> None:
    """Dijkstra's search from the new row to a column without one, on costs less the columns' prices."""
    row_of, prices, lengths, before, unreached = columns
    left = len(prices)
    for each in range(left):
        lengths[each] = np.inf
        before[each] = NONE
        unreached[each] = each
    row, column = new, NONE
    length = 0.0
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
        column = unreached[nearest]
        left -= 1
        unreached[nearest], unreached[left] = unreached[left], column
        row = row_of[column]
    for each in unreached[left:]:
        prices[each] += lengths[each] - length
    while column != NONE:  # each row on the path moves on by one column
        row_of[column] = new if before[column] == NONE else row_of[before[column]]
        column = before[column]


@routine
def _add_rows(costs: Array, columns: _Columns) -> None:
    for column in range(costs.shape[1]):
        columns.row_of[column] = NONE
        columns.prices[column] = 0.0
    for row in range(len(costs)):
        _add_row(costs, row, columns)


@allocating_kernel
def assign(costs: Array) -> Array:
    """Each column's row, or NONE, at the least total cost. There are at least as many columns as rows.

    An infinite cost forbids a pair. Some assignment must be finite.
    """
    # Two allocations are faster than five.
    indices = np.empty((3, costs.shape[1]), np.int64)
    values = np.empty((2, costs.shape[1]))
    columns = _Columns(
        row_of=indices[0], prices=values[0], lengths=values[1], before=indices[1], unreached=indices[2]
    )
    _add_rows(costs, columns)
    return columns.row_of
