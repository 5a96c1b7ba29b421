"""The scenarios that come with the package, and their groups."""

from collections.abc import Iterator, Mapping
from typing import Any

from terminal_env.scenario.days import DAY_COUNT, preset_days

# Quay cranes, yard cranes, trucks, and jobs in each direction: the paper's Tables I, II and III.
_PAPER_SIZES = (
    (2, 4, 4, 10), (2, 4, 6, 10), (2, 4, 6, 20), (2, 4, 8, 20), (2, 6, 8, 20),
    (2, 4, 8, 40), (2, 6, 8, 40), (2, 6, 10, 40), (2, 6, 8, 50), (2, 6, 10, 50),
    (4, 6, 10, 50), (4, 8, 10, 50), (4, 8, 12, 60), (4, 8, 15, 60), (4, 10, 12, 60),
    (4, 10, 15, 60), (4, 10, 15, 80), (4, 10, 20, 80), (4, 10, 20, 100), (4, 12, 24, 100),
    (4, 10, 16, 200), (4, 10, 16, 400), (4, 10, 16, 500),
    (6, 12, 30, 1200), (6, 24, 36, 1200), (12, 24, 60, 2400), (12, 48, 72, 2400),
)  # fmt: skip
_FIRST_ON_SITE = 24

PAPER_TRAVEL = {"quay_yard_s": (60, 130), "same_side_s": (10, 30)}

_PAPER: dict[str, dict[str, Any]] = {
    f"paper-{number}": {
        "quay_cranes": quays,
        "yard_cranes": yards,
        "trucks": trucks,
        "inbound": jobs,
        "outbound": jobs,
        **({"travel": PAPER_TRAVEL} if number < _FIRST_ON_SITE else {}),
    }
    for number, (quays, yards, trucks, jobs) in enumerate(_PAPER_SIZES, start=1)
}
_LEAN = {
    name.replace("paper", "lean"): {**keys, "trucks": 3 * keys["quay_cranes"]}
    for name, keys in _PAPER.items()
    if "travel" not in keys
}
_REALISTIC: dict[str, dict[str, Any]] = {
    "uneven": {"uneven": 0.5},
    "disrupted": {
        "travel_noise": 0.2,
        "handling": {
            "quay": {"lognormal": (133, 50)},
            "import": {"lognormal": (54, 35)},
            "export": {"lognormal": (25, 20)},
        },
        "breakdowns": {
            "quay": {"mean_up_s": 7200, "repair_s": {"lognormal": (420, 300)}},
            "yard": {"mean_up_s": 14400, "repair_s": {"lognormal": (420, 300)}},
        },
    },
    "work-list": {"work_lists": True, "shared_blocks": True, "block_choices": 3},
}
_BERTH: dict[str, Any] = {
    "quay_cranes": 4,
    "yard_cranes": 12,
    "shared_blocks": True,
    "trucks": 20,
    "inbound": 300,
    "outbound": 300,
    "calls": {"berths": 1, "per_berth": 1},
    "work_lists": True,
    "runs": {"jobs": (10, 30), "bay_spread": 2},
    "block_choices": 3,
    "twin_share": 0.15,
    "handling": {"quay": {"lognormal": (110, 30)}, "yard": {"lognormal": (70, 20)}},
    "blocks": {
        "bays": 40,
        "bay_m": 6.5,
        "gantry_mps": 1.5,
        "rehandles": 0.2,
        "rehandle_s": 60,
        "gate_per_hour": 4,
        "gate_s": 90,
    },
    "travel_noise": 0.15,
    "speed_mps": 5,
    "dispatch_window": 4,
    "max_ahead": 10,
    "quay_window": 2,
}
_PORT: dict[str, dict[str, Any]] = {
    "berth": _BERTH,
    "berth-lean": {**_BERTH, "trucks": 14},
    "port": {
        **_BERTH,
        "quay_cranes": 12,
        "yard_cranes": 24,
        "trucks": 44,
        "site_m": (1500, 800),
        "inbound": 1800,
        "outbound": 1800,
        "calls": {"berths": 3, "per_berth": 2, "first_arrival_s": (0, 10_800), "gap_s": (28_800, 36_000)},
    },
}

_WRITTEN: dict[str, dict[str, Any]] = {"default": {}, **_PAPER, **_LEAN, **_REALISTIC, **_PORT}
_DAYS = tuple(f"day-{number + 1}" for number in range(DAY_COUNT))


class _Presets(Mapping[str, dict[str, Any]]):
    """Each preset's keys. The days are drawn when one of them is first asked for."""

    def __getitem__(self, name: str) -> dict[str, Any]:
        return preset_days()[_DAYS.index(name)] if name in _DAYS else _WRITTEN[name]

    def __iter__(self) -> Iterator[str]:
        return iter((*_WRITTEN, *_DAYS))

    def __len__(self) -> int:
        return len(_WRITTEN) + len(_DAYS)


PRESETS = _Presets()
GROUPS = {
    "paper": tuple(_PAPER),
    "lean": tuple(_LEAN),
    "realistic": tuple(_REALISTIC),
    "port": tuple(_PORT),
    "days": _DAYS,
}
