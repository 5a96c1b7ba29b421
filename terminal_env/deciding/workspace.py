"""A compiled policy's working memory, since compiled code cannot allocate."""

from typing import NamedTuple

import numpy as np

from terminal_env.compiler.jit import helper
from terminal_env.compiler.references import by_reference
from terminal_env.core.build import Model
from terminal_env.core.observation import View
from terminal_env.core.records import Array, record
from terminal_env.deciding.columns import FEATURE_COUNT, LIST_ROW, PRICED_COUNT, PRICED_ROW, ROW
from terminal_env.deciding.lists.block_demand import BLOCK_USE, BLOCKS_PER_JOB
from terminal_env.deciding.lists.competition import MOST_CONTESTS
from terminal_env.deciding.lists.prices import Pricing, new_pricing
from terminal_env.deciding.lists.records import (
    KNOWN_CRANE,
    KNOWN_TRUCK,
    LEGAL_ROUTE,
    LISTED_JOB,
    KnownTerminal,
    new_known_terminal,
)
from terminal_env.deciding.lists.scratch import ListScratch, new_list_scratch
from terminal_env.deciding.quotas.forecast import OUTLOOK, VISIT

SPARE_ROWS = 12  # a network keeps its own figures there, and computes a few routes past the last
SCRATCH_WIDTH = 32

SUMMARY = record(  # the whole terminal at one decision, for the features for quotas
    unit_s="f8",  # the features' unit of time
    left="(2,)f8",  # by direction: the undispatched jobs
    usual_s="(2,)f8",  # by direction: the usual loaded drive
    yard_quota="(2,)f8",  # by direction: a block's mean quota
    quay_inventory="f8",  # the mean over the quay cranes that have work
    quay_free_s="f8",  # when the first of them is free
    quay_finish_s="f8",  # when the last of them could finish
    finish_s="f8",  # when both the quay cranes and the trucks could have finished
    pressure="f8",  # from 0 to 1: how far the quay cranes, and not the trucks, limit the pace
    ending="f8",  # rises from 0 to 1 as the jobs run out
)
CHANCE = record(
    key="u8",  # seeds the draws
    drawn="i8",  # how many have been made
)


@by_reference
class Workspace(NamedTuple):
    """Arrays by route hold the legal ones first, and have spare rows."""

    chance: Array  # (1,) CHANCE, for a policy that draws
    known: KnownTerminal
    lists: ListScratch  # for `list_features`
    pricing: Pricing
    # For `route_features`, the features for quotas.
    summary: Array  # (1,) SUMMARY
    outlook: Array  # (cranes,) OUTLOOK
    visits: Array  # (2 * trucks,) VISIT
    pattern: Array  # (1,) ROW: the features that several routes have in common
    # What either kind of features gives.
    features: Array  # (routes, features) float32
    rows: Array  # (routes,) ROW: the same memory, by the names of the features for quotas
    list_rows: Array  # (routes,) LIST_ROW: the same memory, by the names of the list features
    priced: Array  # (routes, priced features) float32, from `priced_features`
    priced_rows: Array  # (routes,) PRICED_ROW: the same memory, by name
    actions: Array  # (routes,): each row's action
    # For a policy that scores routes.
    scores: Array  # (routes,) float32
    scratch: Array  # (routes, SCRATCH_WIDTH) float32: a network's activations


def new_workspace(view: View) -> Workspace:
    rows = np.zeros(len(view.legal) + SPARE_ROWS, ROW)
    priced_rows = np.zeros(len(rows), PRICED_ROW)
    return Workspace(
        chance=np.zeros(1, CHANCE),
        known=new_known_terminal(view),
        lists=new_list_scratch(view),
        pricing=new_pricing(view),
        summary=np.zeros(1, SUMMARY),
        outlook=np.zeros(len(view.crane_inventory), OUTLOOK),
        visits=np.zeros(2 * len(view.truck_phase), VISIT),
        pattern=np.zeros(1, ROW),
        features=rows.view(np.float32).reshape(len(rows), FEATURE_COUNT),
        rows=rows,
        list_rows=rows.view(LIST_ROW),
        priced=priced_rows.view(np.float32).reshape(len(rows), PRICED_COUNT),
        priced_rows=priced_rows,
        actions=np.zeros(len(rows), np.int64),
        scores=np.zeros(len(rows), np.float32),
        scratch=np.zeros((len(rows), SCRATCH_WIDTH), np.float32),
    )


def workspace_bytes(model: Model) -> int:
    """Of the larger arrays that `new_workspace` would make."""
    jobs_in_sight = int(model.setup["quays"] * model.setup["list_depth"])
    per_route = ROW.itemsize + PRICED_ROW.itemsize + LEGAL_ROUTE.itemsize + 4 * SCRATCH_WIDTH + 12
    per_job = LISTED_JOB.itemsize + BLOCKS_PER_JOB * BLOCK_USE.itemsize + 16
    per_truck = KNOWN_TRUCK.itemsize + 2 * VISIT.itemsize + 4 * min(jobs_in_sight, MOST_CONTESTS)
    per_crane = KNOWN_CRANE.itemsize + OUTLOOK.itemsize
    return (
        per_route * (model.action_count + SPARE_ROWS)
        + per_job * jobs_in_sight
        + per_truck * model.scenario.trucks
        + per_crane * len(model.cranes)
    )


@helper
def best_scored_route(workspace: Workspace, count: int) -> int:
    """The place of the highest of the workspace's scores; the first, in a tie."""
    best = 0
    for route in range(1, count):
        if workspace.scores[route] > workspace.scores[best]:
            best = route
    return best
