"""Judging a learner without the help that the environment's order of rows gives it.

The table of options comes sorted by a fitted score, so a network that scores all rows alike takes row 0 and
plays well. With the rows shuffled, it plays at random.
"""

import gymnasium as gym
import numpy as np
import torch
from support import TABLES_ID

from baselines import compare
from terminal_env import TABLE_COLUMNS

LEGAL = TABLE_COLUMNS["options"].index("legal")


class OnShuffledRows:
    """A policy that shows `choose_rows(options, mask)` each table's legal rows in a random order."""

    tables = ("options",)

    def __init__(self, choose_rows):
        self.choose_rows = choose_rows
        self.stream = np.random.default_rng(0)

    def __call__(self, observations):
        options = observations["options"]
        legal = options[..., LEGAL] > 0
        places = np.where(legal, self.stream.random(legal.shape), np.inf)  # the padding stays at the end
        order = places.argsort(axis=1)
        shuffled = np.take_along_axis(options, order[..., None], axis=1)
        with torch.no_grad():
            chosen = np.asarray(self.choose_rows(shuffled, shuffled[..., LEGAL] > 0))
        return order[np.arange(len(order)), chosen]


def against_has_pct(choose_rows, scenario, episodes=8):
    """The change in the objective, on the instances from seed 0. Negative is faster."""
    env = gym.make(TABLES_ID, scenarios=scenario)
    return compare(OnShuffledRows(choose_rows), env, episodes=episodes)["vs_has_pct"]


def choices_of(model):
    """A MaskablePPO's most probable rows."""

    def choose_rows(options, mask):
        return model.predict({"options": options}, deterministic=True, action_masks=mask)[0]

    return choose_rows
