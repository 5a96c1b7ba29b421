"""A user's own policies, one of each kind."""

import numpy as np
import torch

from terminal_env import TABLE_COLUMNS


def least_lost_time(state):
    return min(
        state.options, key=lambda option: option.empty_s + 0.3 * option.quay_wait_s + 50 * option.skips
    )


def last_row(observation, action_masks):
    return int(np.flatnonzero(action_masks)[-1])


class ShortestDrive:
    """Scores each row from the plain tables, through a link."""

    tables = ("cranes", "jobs")

    def __call__(self, observation, masks):
        drives_s = observation["cranes"][..., TABLE_COLUMNS["cranes"].index("drive_s")]
        return -np.take_along_axis(drives_s, observation["option_yard_crane"], axis=1)


class SecondRow:
    tables = ("options",)

    def predict(self, observation, action_masks):
        return np.minimum(action_masks.sum(axis=-1) - 1, 1), None


class Scorer(torch.nn.Module):
    tables = ("options",)

    def __init__(self, width):
        super().__init__()
        first = torch.nn.Linear(len(TABLE_COLUMNS["options"]), width)
        self.score = torch.nn.Sequential(first, torch.nn.Tanh(), torch.nn.Linear(width, 1))

    def forward(self, observation):
        return self.score(observation["options"]).squeeze(-1)
