"""The mix of terminals that `tuned` and the shipped agent learn on."""

import math
from typing import Any

import numpy as np

from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.presets import PAPER_TRAVEL, PRESETS

# Presets in the mix, by weight. The large ones are shortened, to keep their episodes cheap.
_PRESET_WEIGHTS = {
    "default": 4.5, "uneven": 2.5, "disrupted": 2.5, "work-list": 1.5,
    "paper-1": 2, "paper-2": 0.5, "paper-4": 0.5, "paper-8": 0.3, "paper-11": 2,
    "paper-14": 0.5, "paper-20": 0.7,
    "paper-24": 0.4, "paper-25": 0.2, "lean-24": 1.2, "lean-25": 0.5, "lean-26": 0.3, "lean-27": 0.1,
}  # fmt: skip
_PRESET_SHARE = 0.55
_LONGEST = 400  # jobs in each direction

VALIDATION_PRESETS = (
    "default",
    "uneven",
    "disrupted",
    "work-list",
    "paper-1",
    "paper-11",
    "paper-20",
    "lean-24",
)


def shortened(name: str) -> Scenario:
    keys = PRESETS[name]
    jobs = min(keys.get("inbound", 100), _LONGEST)
    return Scenario(**{**keys, "name": name, "inbound": jobs, "outbound": jobs})


def draw_scenario(stream: np.random.Generator) -> Scenario:
    if stream.random() < _PRESET_SHARE:
        weights = np.array(list(_PRESET_WEIGHTS.values()))
        return shortened(str(stream.choice(list(_PRESET_WEIGHTS), p=weights / weights.sum())))
    return random_terminal(stream)


def random_terminal(stream: np.random.Generator) -> Scenario:
    def between(low: float, high: float) -> float:
        return math.exp(stream.uniform(math.log(low), math.log(high)))

    def sometimes(chance: float) -> bool:
        return bool(stream.random() < chance)

    quays = round(between(1.3, 10))
    jobs = min(round(quays * between(10, 120)), 2 * _LONGEST)
    inbound = round(jobs * (0.5 if sometimes(0.6) else np.clip(stream.uniform(-0.05, 1.05), 0, 1)))
    keys: dict[str, Any] = {
        "quay_cranes": quays,
        "yard_cranes": max(2, round(quays * between(1.3, 4.5))),
        "trucks": max(2, round(quays * between(1.5, 6.5))),
        "inbound": inbound,
        "outbound": jobs - inbound,
        "site_m": (between(400, 2000), between(250, 1300)),
        "speed_mps": between(2.8, 7),
        "handover": "instant" if sometimes(0.2) else "held",
        "shared_blocks": sometimes(0.2),
    }
    if sometimes(0.12):
        keys["travel"] = PAPER_TRAVEL
    if sometimes(0.35):
        keys["work_lists"], keys["shared_blocks"] = True, sometimes(0.6)
        keys["block_choices"] = int(stream.choice([1, 1, 2, 3, 4, keys["yard_cranes"]]))
        keys["quay_order"] = "strict" if sometimes(0.75) else "arrival"
    if sometimes(0.35):
        keys["uneven"] = stream.uniform(0.1, 0.8)
    if sometimes(0.2):
        keys |= {key: PRESETS["disrupted"][key] for key in ("handling", "breakdowns", "travel_noise")}
    elif sometimes(0.35):
        spread = stream.uniform(0, 0.5)
        means_s = {"quay": between(70, 170), "yard": between(30, 130)}
        keys["handling"] = {
            kind: {"uniform": (s * (1 - spread), s * (1 + spread))} for kind, s in means_s.items()
        }
    return Scenario(**keys)
