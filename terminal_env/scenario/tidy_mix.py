"""Random tidy terminals, whose vessels have cranes of their own and equal work. Their draws never change.

`mix-plain` has the paper's model and strict lists. `mix-windows` has lists with windows, vessels or a yard.
"""

import math
from typing import Any

import numpy as np

from terminal_env.scenario.keys import Scenario, listed_cranes, quiet_scenario
from terminal_env.scenario.presets import GROUPS, PAPER_TRAVEL, PRESETS

# Presets in the mix, by weight. The large ones are shortened, to keep their episodes cheap.
_PRESET_WEIGHTS = {
    "default": 4.5, "uneven": 2.5, "disrupted": 2.5, "work-list": 1.5,
    "paper-1": 2, "paper-2": 0.5, "paper-4": 0.5, "paper-8": 0.3, "paper-11": 2,
    "paper-14": 0.5, "paper-20": 0.7,
    "paper-24": 0.4, "paper-25": 0.2, "lean-24": 1.2, "lean-25": 0.5, "lean-26": 0.3, "lean-27": 0.1,
}  # fmt: skip
_PRESET_SHARE, _WINDOWS_PRESET_SHARE = 0.5, 0.5
_LONGEST = 400  # jobs in each direction


def shortened(name: str) -> Scenario:
    scenario = quiet_scenario(**PRESETS[name], name=name)
    return with_fewer_jobs(scenario, min(_LONGEST / scenario.inbound, 1))


def with_fewer_jobs(scenario: Scenario, share: float) -> Scenario:
    """Of generated work. The vessels come that much sooner, so that as many are in port at once."""
    keys: dict[str, Any] = {key: round(share * getattr(scenario, key)) for key in ("inbound", "outbound")}
    if calls := scenario.calls:
        spans = {key: tuple(share * s for s in getattr(calls, key)) for key in ("first_arrival_s", "gap_s")}
        keys["calls"] = calls.model_copy(update=spans)
    return scenario.model_copy(update=keys)


def windowed_presets() -> list[Scenario]:
    """`port` has half its jobs."""
    berth, lean, port = (quiet_scenario(**PRESETS[name], name=name) for name in GROUPS["port"])
    return [
        berth,
        lean,
        with_fewer_jobs(port, 0.5),
        quiet_scenario(**PRESETS["work-list"], dispatch_window=4),
    ]


def draw_plain(stream: np.random.Generator) -> Scenario:
    if stream.random() < _PRESET_SHARE:
        weights = np.array(list(_PRESET_WEIGHTS.values()))
        return shortened(str(stream.choice(list(_PRESET_WEIGHTS), p=weights / weights.sum())))
    return random_terminal(stream)


def draw_windows(stream: np.random.Generator) -> Scenario:
    if stream.random() < _WINDOWS_PRESET_SHARE:
        return windowed_presets()[stream.choice(4, p=[0.37, 0.3, 0.18, 0.15])]
    return random_windows_terminal(stream)


def draw_scenario(stream: np.random.Generator) -> Scenario:
    return draw_plain(stream) if stream.random() < 0.5 else draw_windows(stream)


class _Dice:
    def __init__(self, stream: np.random.Generator) -> None:
        self._stream = stream

    def between(self, low: float, high: float) -> float:
        return math.exp(self._stream.uniform(math.log(low), math.log(high)))

    def sometimes(self, chance: float) -> bool:
        return bool(self._stream.random() < chance)

    def one_of(self, *values: int) -> int:
        return int(self._stream.choice(values))


def _trucks_per_quay(dice: _Dice, fewest: float, most: float, usual: float, small: float) -> float:
    """`usual` is the chance of a fleet in this range, and `small` that of a smaller one otherwise."""
    if dice.sometimes(usual):
        return dice.between(fewest, most)
    return dice.between(0.7, fewest) if dice.sometimes(small) else dice.between(most, 12)


def _with_detours(keys: dict[str, Any], stream: np.random.Generator) -> Scenario:
    """From the quay to the yard, and between far rows of the yard, trucks go round by a side road."""
    scenario = quiet_scenario(**keys)
    x_m, y_m = np.array([(crane.x_m, crane.y_m) for crane in listed_cranes(scenario)], float).T
    width_m, depth_m = scenario.site_m
    roads_m = [0, width_m] if stream.random() < 0.7 else [stream.uniform(0, width_m)]
    round_m = np.min([abs(x_m[:, None] - road_m) + abs(x_m - road_m) for road_m in roads_m], axis=0)
    across_m = abs(y_m[:, None] - y_m)
    along_m = np.where(across_m > depth_m * stream.uniform(0.05, 0.4), round_m, abs(x_m[:, None] - x_m))
    return quiet_scenario(**keys, travel=(along_m + across_m) / scenario.speed_mps)


def random_terminal(stream: np.random.Generator) -> Scenario:
    dice = _Dice(stream)
    between, sometimes = dice.between, dice.sometimes
    quays = round(between(1.3, 12))
    jobs = min(round(quays * between(10, 120)), 2 * _LONGEST)
    inbound = round(jobs * (0.5 if sometimes(0.6) else np.clip(stream.uniform(-0.05, 1.05), 0, 1)))
    keys: dict[str, Any] = {
        "quay_cranes": quays,
        "yard_cranes": max(2, round(quays * between(1.2, 4.5))),
        "trucks": max(1, round(quays * _trucks_per_quay(dice, 1.5, 6.5, 0.55, 0.85))),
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
    return _with_detours(keys, stream) if "travel" not in keys and sometimes(0.25) else quiet_scenario(**keys)


def random_windows_terminal(stream: np.random.Generator) -> Scenario:
    dice = _Dice(stream)
    between, sometimes = dice.between, dice.sometimes
    quays, quay_s, yard_s = round(between(1.8, 10)), between(80, 150), between(40, 100)
    jobs = round(quays * between(50, 130))
    inbound = round(jobs * (0.5 if sometimes(0.6) else np.clip(stream.uniform(-0.2, 1.2), 0, 1)))
    keys: dict[str, Any] = {
        "quay_cranes": quays,
        "yard_cranes": max(2, round(quays * between(1.7, 4))),
        "trucks": max(1, round(quays * _trucks_per_quay(dice, 2.5, 6.5, 0.8, 0.65))),
        "inbound": inbound,
        "outbound": jobs - inbound,
        "site_m": (between(500, 2000), between(300, 1200)),
        "speed_mps": between(3.5, 7),
        "handover": "instant" if sometimes(0.08) else "held",
        "shared_blocks": sometimes(0.85),
        "work_lists": True,
        "quay_order": "strict" if sometimes(0.88) else "arrival",
        "block_choices": dice.one_of(1, 1, 2, 3, 3, 3, 4, 6),
        "dispatch_window": dice.one_of(1, 2, 3, 4, 4, 4, 6, 8),
        "max_ahead": dice.one_of(6, 10, 10, 16, jobs),
        "quay_window": dice.one_of(1, 1, 2, 2, 2, 3),
        "uneven": stream.uniform(0.1, 0.6) * sometimes(0.3),
        "travel_noise": stream.uniform(0, 0.3),
        "handling": {
            "quay": {"lognormal": (quay_s, quay_s * between(0.15, 0.5))},
            "yard": {"lognormal": (yard_s, yard_s * between(0.15, 0.5))},
        },
    }
    if sometimes(0.8):
        shortest = dice.one_of(3, 10, 10, 20)
        keys["runs"] = {"jobs": (shortest, 3 * shortest)}
    if sometimes(0.8):
        keys["twin_share"] = stream.uniform(0, 0.3)
        keys["blocks"] = {
            "bays": dice.one_of(20, 30, 40, 40, 50),
            "rehandles": stream.uniform(0, 0.5),
            "gate_per_hour": stream.uniform(0, 8),
        }
    if sometimes(0.35):
        per_berth = dice.one_of(1, 2)
        stay_s = 1.3 * quay_s * jobs / quays / per_berth
        keys["calls"] = {
            "berths": max(round(quays / between(2, 4)), 1),
            "per_berth": per_berth,
            "first_arrival_s": (0, 0.5 * stay_s),
            "gap_s": (stay_s, 1.7 * stay_s),
        }
    if sometimes(0.1):
        keys["breakdowns"] = PRESETS["disrupted"]["breakdowns"]
    return _with_detours(keys, stream) if sometimes(0.15) else quiet_scenario(**keys)
