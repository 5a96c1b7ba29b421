"""Terminals that nothing was trained or tuned on, as keys for `load_scenario`."""

import numpy as np

from terminal_env import Crane
from terminal_env.scenario.presets import PRESETS

BLOCKS = PRESETS["berth"]["blocks"]

# Each but the sixth lies outside the mix of the network for quotas, in the way that its name says.
HELD_OUT = {
    "16 quay cranes": {
        "quay_cranes": 16,
        "yard_cranes": 40,
        "trucks": 50,
        "inbound": 600,
        "outbound": 600,
        "site_m": [2400, 700],
    },
    "long, shallow site": {"quay_cranes": 5, "yard_cranes": 14, "trucks": 14, "site_m": [2600, 200]},
    "narrow, deep site": {"quay_cranes": 3, "yard_cranes": 10, "trucks": 10, "site_m": [300, 1600]},
    "slow trucks": {"speed_mps": 2, "trucks": 16},
    "fast trucks": {"speed_mps": 10, "trucks": 7},
    "one truck per quay crane": {"quay_cranes": 6, "trucks": 6},
    "few, slow yard cranes": {
        "yard_cranes": 4,
        "trucks": 14,
        "handling": {"yard": {"triangular": [100, 140, 220]}},
    },
    "lists, 8 yard cranes each": {
        "quay_cranes": 3,
        "yard_cranes": 24,
        "trucks": 8,
        "work_lists": True,
        "block_choices": 6,
    },
    "lists with planned breaks": {
        "work_lists": True,
        "block_choices": 2,
        "stoppages": [{"cranes": ["QC1", "QC3"], "start_s": [2000, 6000], "duration_s": 900}],
    },
}


def wsc2025(**keys):
    """The layout of the Winter Simulation Conference's 2025 challenge. The fleets and the work are ours."""
    quays = [Crane(f"QC{n + 1}", "quay", (n + 0.5) * 400 / 3, 0) for n in range(12)]
    places_m = [(n * 400 / 3, y_m) for y_m in (100, 500) for n in range(12) if n % 3]
    cranes = quays + [Crane(f"YC{n + 1}", "yard", *place_m) for n, place_m in enumerate(places_m)]
    x_m, y_m = np.array([(crane.x_m, crane.y_m) for crane in cranes]).T
    across_m = abs(y_m[:, None] - y_m)
    to_side_m = [abs(x_m - side_m) + abs(y_m - 100) for side_m in (0, 1600)]
    round_m = np.min([each[:, None] + each for each in to_side_m], axis=0)
    travel_s = np.where(across_m > 100, round_m, abs(x_m[:, None] - x_m) + across_m) / 4.5
    handling = {"quay": 110, "yard": 90}
    return dict(cranes=cranes, travel=travel_s, handling=handling, inbound=600, outbound=600, **keys)


WSC2025 = {
    "wsc2025, 24 trucks": wsc2025(trucks=24),
    "wsc2025, 48 trucks": wsc2025(trucks=48),
    "wsc2025, 48 trucks, lists": wsc2025(trucks=48, work_lists=True, block_choices=3),
}

# Presets of the group `port` with changes. No such terminal is in the mix, though it has some like them.
VARIATIONS = {
    "`berth`, 2400 by 250 m": {"scenario": "berth", "site_m": [2400, 250]},
    "`berth`, 400 by 1400 m": {"scenario": "berth", "site_m": [400, 1400]},
    "`berth`, 9 trucks": {"scenario": "berth", "trucks": 9},
    "`berth`, 28 trucks": {"scenario": "berth", "trucks": 28},
    "`berth`, 10 road trucks an hour": {"scenario": "berth", "blocks": {**BLOCKS, "gate_per_hour": 10}},
    "`berth-lean`, no road trucks": {"scenario": "berth-lean", "blocks": {**BLOCKS, "gate_per_hour": 0}},
    "`port`, 30 trucks": {"scenario": "port", "trucks": 30},
    "`port`, 2500 by 600 m, 60 trucks": {"scenario": "port", "site_m": [2500, 600], "trucks": 60},
}
