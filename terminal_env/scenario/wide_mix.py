"""`mix-wide`: untidy days, stranger days, tidy terminals and the presets with lists.

The fitted rules learn on it, and the shipped agent on `mix-agent`, which has the same terminals in other
shares. No terminal in it has more than 14 quay cranes, 60 blocks or 150 trucks.
"""

import dataclasses
from typing import Any

import numpy as np

from terminal_env.scenario.days import DayRecipe, Dice, day_keys, draw_day
from terminal_env.scenario.keys import Scenario, quiet_scenario
from terminal_env.scenario.presets import PRESETS
from terminal_env.scenario.tidy_mix import (
    draw_plain,
    random_terminal,
    random_windows_terminal,
    windowed_presets,
)

NAME = "mix-wide"  # of each drawn terminal; a preset keeps its own


def _preset(stream: np.random.Generator) -> Scenario:
    berth, lean, port, worked_ahead = windowed_presets()
    worked_ahead = worked_ahead.model_copy(update={"name": "work-list"})
    work_list = quiet_scenario(**PRESETS["work-list"], name="work-list")
    return Dice(stream).one_of(berth, berth, lean, lean, port, work_list, work_list, worked_ahead)


def _day(stream: np.random.Generator) -> Scenario:
    """As in `mix-days`, but often shorter, so that a learner meets more vessels' ends."""
    return quiet_scenario(**day_keys(stream, DayRecipe(work_s=3600 * Dice(stream).uniform(2, 5))), name=NAME)


def _strange_recipe(dice: Dice) -> DayRecipe:
    quays = round(dice.log_uniform(1.6, 14))
    quay_s = dice.log_uniform(80, 170)
    recipe = DayRecipe(
        quay_cranes=(quays, quays),
        blocks=(max(quays, 4), min(10 + 6 * quays, 60)),
        trucks_per_crane=(2.5, 6.5) if dice.sometimes(0.8) else (1.2, 10),
        site_depth_m=dice.log_uniform(250, 1400),
        work_s=3600 * dice.uniform(1.5, 4.5) * min(6 / quays, 1),
        pace=(0.8, 1.4),
        least_work_share=0.03,
        run_blocks=dice.one_of((1, 3), (2, 8), (2, 8), (5, 15)),
        repeat_share=dice.uniform(0, 0.6),
        block_choices=dice.one_of(1, 1, 1, 1, 2, 3),
        twin_share=dice.uniform(0, 0.3) * dice.sometimes(0.5),
        quay_s=(0.8 * quay_s, 1.25 * quay_s),
        quay_variation=dice.one_of((0.2, 0.4), (0.4, 0.7), (0.5, 1.05)),
        yard_s=(40, 100),
        stop_share=dice.one_of(0, 0.008, 0.014, 0.03),
        longest_stop_s=dice.one_of(2000, 7000, 30_000),
    )
    if dice.sometimes(0.2):  # one large vessel
        return dataclasses.replace(
            recipe,
            work_s=1,
            vessel_cranes=(0, 0),
            large_vessel_cranes=(quays, quays),
            large_vessel_jobs=(60, max(900 // quays, 90)),
            small_vessel_jobs=(60, 200),
        )
    if dice.sometimes(0.25):  # mostly barges
        return dataclasses.replace(recipe, vessel_cranes=(0.8, 0.1), small_vessel_jobs=(2, 60))
    return recipe


def _strange_day(stream: np.random.Generator) -> Scenario:
    dice = Dice(stream)
    keys = day_keys(stream, _strange_recipe(dice))
    keys["site_m"] = (keys["site_m"][0] * dice.log_uniform(0.6, 2), keys["site_m"][1])
    keys["speed_mps"] = dice.log_uniform(3, 7) if dice.sometimes(0.85) else dice.log_uniform(1.2, 3)
    if dice.sometimes(0.4):
        keys["blocks"] |= {"rehandles": dice.uniform(0, 0.5), "gate_per_hour": dice.uniform(0, 8)}
    elif dice.sometimes(0.4):  # an export without bays
        keys["jobs"] = tuple(dataclasses.replace(job, bay=None) for job in keys["jobs"])
        keys["blocks"] = {"bays": dice.one_of(1, 1, 40)}
    if dice.sometimes(0.3):
        keys["dispatch_window"] = dice.one_of(1, 2, 3, 6, 8)
        keys["quay_window"] = dice.one_of(1, 2, 3)
        keys["max_ahead"] = dice.one_of(6, 10, 16, None)
    if dice.sometimes(0.08):
        keys["handover"] = "instant"
    if dice.sometimes(0.08):
        keys["quay_order"] = "arrival"
    if dice.sometimes(0.08):
        keys["objective"] = "makespan"
    if dice.sometimes(0.1):
        keys["breakdowns"] = PRESETS["disrupted"]["breakdowns"]
    return quiet_scenario(**keys, name=NAME)


def _tidy_terminal(stream: np.random.Generator) -> Scenario:
    return random_windows_terminal(stream).model_copy(update={"name": NAME})


def _strict_lists(stream: np.random.Generator) -> Scenario:
    """Lists that cannot be worked ahead."""
    while not (scenario := random_terminal(stream)).work_lists:
        pass
    return scenario.model_copy(update={"name": NAME})


def _long_drives(stream: np.random.Generator) -> Scenario:
    """A drive takes as long as several moves, as between the terminals of one port."""
    dice = Dice(stream)
    quays, drive_s = dice.whole(3, 10), dice.log_uniform(200, 1500)
    same_side_s = drive_s * dice.uniform(0.2, 0.9)
    keys: dict[str, Any] = {
        "quay_cranes": quays,
        "yard_cranes": round(quays * dice.uniform(1.5, 3)),
        "shared_blocks": True,
        "work_lists": True,
        "block_choices": dice.whole(1, 4),
        "dispatch_window": dice.one_of(1, 1, 4),
        "trucks": round(quays * dice.uniform(2.5, 9)),
        "inbound": quays * dice.whole(15, 40),
        "outbound": quays * dice.whole(15, 40),
        "travel": {
            "quay_yard_s": (0.7 * drive_s, 1.3 * drive_s),
            "same_side_s": (0.6 * same_side_s, 1.4 * same_side_s),
        },
        "handling": {"quay": dice.uniform(90, 150), "yard": dice.log_uniform(60, 320)},
    }
    return quiet_scenario(**keys, name=NAME)


def _quotas(stream: np.random.Generator) -> Scenario:
    while (scenario := draw_plain(stream)).work_lists:
        pass
    return scenario if scenario.name in PRESETS else scenario.model_copy(update={"name": NAME})


_SHARES = {
    _day: 0.2,
    _strange_day: 0.28,
    _preset: 0.28,
    _tidy_terminal: 0.08,
    _strict_lists: 0.05,
    _long_drives: 0.04,
    _quotas: 0.07,
}


def draw_wide(stream: np.random.Generator) -> Scenario:
    draw = list(_SHARES)[stream.choice(len(_SHARES), p=list(_SHARES.values()))]
    return draw(stream)


def draw_for_agent(stream: np.random.Generator) -> Scenario:
    """`mix-agent`: the wide mix, with more of the kinds that give a learner too few decisions there."""
    rank = stream.random()
    if rank < 0.2:
        return quiet_scenario(**PRESETS["work-list"], name="work-list")
    if rank < 0.3:
        _, _, port, _ = windowed_presets()
        return port
    if rank < 0.42:
        return draw_day(stream)
    return draw_wide(stream)
