"""A compiled policy's working memory, since compiled code cannot allocate."""

from typing import NamedTuple

import numpy as np

from terminal_env.compiler.jit import helper
from terminal_env.compiler.references import by_reference
from terminal_env.core.observation import View
from terminal_env.core.records import Array, record
from terminal_env.deciding.columns import FEATURE_COUNT, LIST_ROW, ROW
from terminal_env.deciding.lists.present import Present, new_present
from terminal_env.deciding.quotas.forecast import OUTLOOK, VISIT

SPARE_ROWS, SCRATCH_WIDTH = 12, 32

SUMMARY = record(
    unit_s="f8", left="(2,)f8", usual_s="(2,)f8", yard_quota="(2,)f8", quay_inventory="f8", quay_free_s="f8",
    quay_finish_s="f8", finish_s="f8", pressure="f8", ending="f8",
)  # fmt: skip
CHANCE = record(key="u8", drawn="i8")


@by_reference
class Workspace(NamedTuple):
    """Arrays by route hold the legal ones first, and have spare rows."""

    chance: Array  # (1,) CHANCE, for a policy that draws
    summary: Array  # (1,) SUMMARY
    outlook: Array  # (cranes,) OUTLOOK
    visits: Array  # (2 * trucks,) VISIT
    present: Present
    pattern: Array  # (1,) ROW: the features that several routes have in common
    rows: Array  # (routes,) ROW: `features` by name
    list_rows: Array  # (routes,) LIST_ROW: the same memory, by the names of the list features
    features: Array  # (routes, features) float32
    actions: Array  # (routes,)
    scores: Array  # (routes,) float32
    scratch: Array  # (routes, SCRATCH_WIDTH) float32


def new_workspace(view: View) -> Workspace:
    rows = np.zeros(len(view.legal) + SPARE_ROWS, ROW)
    return Workspace(
        np.zeros(1, CHANCE),
        np.zeros(1, SUMMARY),
        np.zeros(len(view.crane_inventory), OUTLOOK),
        np.zeros(2 * len(view.truck_phase), VISIT),
        new_present(view),
        np.zeros(1, ROW),
        rows,
        rows.view(LIST_ROW),
        rows.view(np.float32).reshape(len(rows), FEATURE_COUNT),
        np.zeros(len(rows), np.int64),
        np.zeros(len(rows), np.float32),
        np.zeros((len(rows), SCRATCH_WIDTH), np.float32),
    )


@helper
def best_scored_route(workspace: Workspace, count: int) -> int:
    """The place of the highest of the workspace's scores; the first, in a tie."""
    best = 0
    for route in range(1, count):
        if workspace.scores[route] > workspace.scores[best]:
            best = route
    return best
