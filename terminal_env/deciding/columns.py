"""The names of the route features, and how values are brought into their range."""

from typing import TypeAlias

import numpy as np

from terminal_env.compiler.jit import helper
from terminal_env.core.records import Record

FEATURES = (
    "empty", "loaded", "source_wait", "sink_wait", "source_delay", "sink_delay",
    "onward", "approach", "detour", "outbound", "direction_surplus",
    "quay_idle", "quay_slack", "quay_backlog", "quay_lag", "quay_share", "quay_balance", "quay_surplus",
    "quay_inventory", "quay_deliveries", "yard_inventory", "yard_share", "yard_surplus",
    "pressed_lag", "pressed_backlog", "pressed_idle", "pressed_travel",
    "ending_duration", "ending_remoteness", "overrun",
    "pressure", "ending", "opening", "trucks_per_quay", "handling_share", "instant", "strict", "work_lists",
    "few_quays", "legal",
)  # fmt: skip
# As many, and as many of them shared, so that one kind of network scores either.
LIST_FEATURES = (
    "empty_drive", "loaded_drive", "longer_drive", "empty_regret", "other_drive", "takers",
    "onward_drive", "sink_supply", "block_wait", "block_delay", "gantry", "block_trucks", "block_rush",
    "block_demand", "block_own_demand", "block_conflict", "early", "urgency", "gain", "skipped_late",
    "depth", "next_lead", "crane_trucks", "lag", "lag_share", "critical_urgency", "vessel_work",
    "is_outbound", "gate_queue", "closing_trip",
    "scarcity", "closing", "lateness", "window", "passing", "any_order", "lifts_ahead", "by_vessel",
    "yard_noise", "open",
)  # fmt: skip
EXTENDED_FEATURES = FEATURES + LIST_FEATURES
FEATURE_COUNT = len(FEATURES)
SHARED_FROM = FEATURES.index("pressure")  # from here on, all routes of a decision have the same value
FEATURE_LIMIT = 10.0

# The list features with the cranes' prices. Again those of one route come first, and then the shared ones.
PRICED_FEATURES = (
    *LIST_FEATURES[:SHARED_FROM],
    "price", "price_level", "price_rank", "present_share",
    "priced_urgency", "priced_gain", "priced_skipped", "priced_trucks",
    "truck_yield", "crane_pace", "crane_idling", "vessel_ending", "vessel_away",
    "crane_stop", "block_stop", "long_stop",
    "total_price", "price_focus", "priced_idling", "priced_inventory", "priced_busy", "priced_lead",
    "priced_first_gap", "priced_last_gap", "priced_first_late", "priced_last_late",
    "fleet_size", "fleet_busy", "fleet_block_wait", "fleet_loading",
    *LIST_FEATURES[SHARED_FROM:],
)  # fmt: skip
PRICED_COUNT = len(PRICED_FEATURES)
PRICED_SHARED_FROM = PRICED_FEATURES.index("total_price")

ROW = np.dtype([(name, "f4") for name in FEATURES])
ListRow: TypeAlias = Record  # one route's list features, by name
LIST_ROW = np.dtype([(name, "f4") for name in LIST_FEATURES])
PricedRow: TypeAlias = Record  # one route's priced features, by name
PRICED_ROW = np.dtype([(name, "f4") for name in PRICED_FEATURES])


@helper
def soften(value: float, scale: float) -> float:
    """Linear near zero, and never beyond 2."""
    return 2 * value / (abs(value) + 2 * scale)


@helper
def capped(value: float) -> float:
    return min(max(value, -FEATURE_LIMIT), FEATURE_LIMIT)
