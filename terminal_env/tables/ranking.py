"""The fitted linear score that sorts the rows under `order="ranked"`, and picks them if there are too few.

The weights are part of the environment's version. `benchmarks/shortlist.py --fit` found them, by a logistic
regression on the choices of `matching` and the agent.
"""

import numpy as np

from terminal_env.compiler.jit import routine
from terminal_env.compiler.simd import dot
from terminal_env.core.observation import View
from terminal_env.core.records import Array
from terminal_env.deciding.columns import (
    FEATURE_COUNT,
    FEATURES,
    PRICED_FEATURES,
    PRICED_SHARED_FROM,
    SHARED_FROM,
)
from terminal_env.deciding.workspace import Workspace

_ON_QUOTAS = {
    "empty": -6.83, "loaded": -1.37, "source_wait": -3.19, "sink_wait": -4.25, "source_delay": -1.83,
    "sink_delay": -3.2, "onward": 0.28, "approach": -0.4, "detour": -2.6, "outbound": 0.49,
    "direction_surplus": -0.56, "quay_idle": -0.34, "quay_slack": -0.18, "quay_backlog": -1.34,
    "quay_lag": -0.19, "quay_share": -1.88, "quay_balance": 0.2, "quay_surplus": -0.25,
    "quay_inventory": -1.04, "quay_deliveries": -0.82, "yard_inventory": -0.5, "yard_share": -0.1,
    "yard_surplus": 0.01, "pressed_lag": -1.49, "pressed_backlog": 0.04, "pressed_idle": 0.1,
    "pressed_travel": 1.2, "ending_duration": -0.25, "ending_remoteness": 0.0, "overrun": 0.05,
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

# The weights for quotas, and then those for lists, as the columns of the table of options have them.
RANKING = np.array(
    [_ON_QUOTAS.get(name, 0) for name in FEATURES] + [_ON_LISTS.get(name, 0) for name in PRICED_FEATURES],
    np.float32,
)


@routine
def score_routes(view: View, workspace: Workspace, count: int, ranking: Array) -> None:
    """After `describe_options`. Fill in `workspace.scores`."""
    on_quotas, on_lists = ranking[:FEATURE_COUNT], ranking[FEATURE_COUNT:]
    for route in range(count):
        if view.setup[0].has_lists:
            workspace.scores[route] = dot(workspace.priced[route], on_lists, PRICED_SHARED_FROM)
        else:
            workspace.scores[route] = dot(workspace.features[route], on_quotas, SHARED_FROM)
