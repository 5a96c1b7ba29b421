"""The planner's settings. Prices are for one second, and a second of empty driving costs 1."""

from typing import TypeAlias

import numpy as np

from terminal_env.core.records import Record, record

# How much is searched.
EFFORT = {
    "candidates": 5,  # the most routes that get a plan
    "margin": 4,  # how far behind the network's best score they may lie
    "width": 16,  # partial plans that the beam keeps
    "open_jobs": 64,  # the most undispatched jobs in a plan
}

# By `benchmarks/fit_plan.py --pairs 800`, from FITTED_V1.
FITTED = {
    "trust": 4.7,  # the weight of a plan's cost against the network's score
    "noisy_trust": 0.06,  # its factor in a yard with gantries
    "scarce_trust": 0.82,  # and where trucks are scarce
    "horizon": 0.47,  # jobs for each truck, after which costs count half
    "loaded": 0.62,  # the price of an inbound box's drive to its block
    "quay_wait": 0.21,  # of a truck's wait at the quay
    "yard_wait": 0.57,  # of a truck's time at a block
    "yard_delay": 2.7,  # of a delay to the truck that comes next at the block
    "gantry": 1.3,  # of a gantry's drive
    "leaving": 0.089,  # of a truck's time until it is free for the job
    "onward": 0.25,  # of the usual empty drive from where a truck ends
    "quay_idle": 1.6,  # of a quay crane's idling, for each truck that a working crane has
    "scarce_idle": 0.79,  # its factor where trucks are scarce
    "slack_idle": 0.2,  # the share of it that a crane far ahead of the others pays
    "price_power": 1.0,  # the rest grows with this power of its price
    "passed_idle": 0.25,  # the share of a gap before a late job that no later job will fill
    "quay_spread": 0.59,  # how uncertain an arrival at the quay is
    "yard_spread": 1.1,  # and one at a block
    "noisy_spread": 0.85,  # their factor in a yard with gantries
}

# Those of `plan-v1`. It knows no prices, so `slack_span` says how far ahead a crane must be to pay less.
FITTED_V1 = {
    "trust": 5.8, "noisy_trust": 0.053, "scarce_trust": 0.7, "horizon": 0.48, "loaded": 0.56,
    "quay_wait": 0.2, "yard_wait": 0.51, "yard_delay": 2.7, "gantry": 1.3, "leaving": 0.079,
    "onward": 0.34, "quay_idle": 1.7, "scarce_idle": 0.81, "slack_idle": 0.2, "slack_span": 0.84,
    "passed_idle": 0.21, "quay_spread": 0.44, "yard_spread": 1.3, "noisy_spread": 0.71, "price_power": 0.0,
}  # fmt: skip

Settings: TypeAlias = Record  # all of the above, by name
SETTINGS = record(**dict.fromkeys(EFFORT | FITTED_V1, "f4"))
SETTING_COUNT = len(EFFORT | FITTED_V1)


def setting_values(**changes: float) -> np.ndarray:
    return np.array(list((EFFORT | FITTED_V1 | FITTED | changes).values()), np.float32)
