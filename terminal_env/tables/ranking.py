"""The linear score that sorts the rows of the options.

The weights are part of the environment's version. `benchmarks/shortlist.py --fit` found them, by a logistic
regression on the choices of `matching` and the agent.
"""

import numpy as np

from terminal_env.deciding.columns import FEATURES, PRICED_FEATURES

_ON_QUOTAS = {
    "empty": -5.47, "loaded": -0.27, "source_wait": -2.15, "sink_wait": -2.89, "source_delay": -1.14,
    "sink_delay": -2.5, "onward": 0.34, "approach": 1.67, "detour": -3.62, "outbound": 1.43,
    "direction_surplus": -1.3, "quay_idle": -0.14, "quay_slack": -0.24, "quay_backlog": -2.88,
    "quay_lag": -0.65, "quay_share": -0.68, "quay_balance": -0.56, "quay_surplus": 0.64,
    "quay_inventory": 0.24, "quay_deliveries": -0.45, "yard_inventory": 1.11, "yard_share": 0.22,
    "yard_surplus": 0.12, "pressed_lag": -1.13, "pressed_backlog": 1.28, "pressed_idle": -2.71,
    "pressed_travel": 1.59, "ending_duration": -1.03, "ending_remoteness": -0.04, "overrun": 0.6,
}  # fmt: skip
_ON_LISTS = {
    "empty_drive": -2.36, "loaded_drive": -0.01, "longer_drive": -1.05, "empty_regret": 0.45,
    "other_drive": 0.07, "takers": -2.68, "onward_drive": 0.74, "sink_supply": 0.14, "block_wait": -1.28,
    "block_delay": -0.45, "gantry": -0.5, "block_trucks": -0.15, "block_rush": -0.17, "block_demand": -0.7,
    "block_own_demand": 0.06, "block_conflict": -0.23, "early": -1.32, "urgency": -0.28, "gain": 0.8,
    "skipped_late": 0.37, "depth": -2.51, "next_lead": -0.28, "crane_trucks": 0.27, "lag": -0.52,
    "lag_share": -0.05, "critical_urgency": 0.86, "vessel_work": -0.41, "is_outbound": 0.68,
    "gate_queue": 0.02, "closing_trip": -0.71, "price": -0.25, "price_level": -0.43, "present_share": 2.61,
    "priced_urgency": -0.3, "priced_gain": 1.06, "priced_skipped": 0.19, "priced_trucks": 0.39,
    "truck_yield": 0.76, "crane_pace": 0.2, "crane_idling": -0.51, "vessel_ending": -2.25,
    "vessel_away": 0.12, "crane_stop": -0.2,
}  # fmt: skip

QUOTA_RANKING = np.array([_ON_QUOTAS.get(name, 0) for name in FEATURES], np.float32)
LIST_RANKING = np.array([_ON_LISTS.get(name, 0) for name in PRICED_FEATURES], np.float32)
