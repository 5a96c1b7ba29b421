"""Invented terminals, and their simulated days written out as Navis N4 move histories."""

import csv
import io
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from terminal_env.core.build import build_model
from terminal_env.core.records import INBOUND
from terminal_env.scenario.days import DayRecipe, Dice, day_keys
from terminal_env.scenario.keys import Scenario, quiet_scenario
from terminal_env.schedules.instance import seeded_instance
from terminal_env.schedules.schedule import Schedule
from terminal_env.storage.output import write_bytes
from train.analysis.today import Today

SMALL_DAY = DayRecipe(quay_cranes=(3, 4), blocks=(8, 14), trucks_per_crane=(3.5, 6.0), work_s=2.5 * 3600)

_SAMPLE = 207  # the number of the terminal whose history `init --sample-export` writes
_HEADER = (
    "Move Kind", "Time of Fetch", "Time Completed", "Fetch CHE Name", "Carry CHE Name", "Put CHE Name",
    "From Position", "To Position", "Carrier Visit", "Unit Nbr",
)  # fmt: skip
_START = datetime(2025, 3, 17, 6)


def invented_terminal(number: int, recipe: DayRecipe = SMALL_DAY) -> tuple[Scenario, Today]:
    """A day's work, and the rule that keeps its trucks at their cranes.

    The site is unlike the one that a draft assumes, and the trucks have their own speed and loyalty.
    """
    stream = np.random.default_rng([0x7207, number])
    keys = day_keys(stream, recipe)
    dice = Dice(stream)
    keys["speed_mps"] = dice.uniform(2.5, 5.0)
    return quiet_scenario(**keys), Today(change_cost=dice.uniform(3.0, 8.0))


def sample_day() -> Schedule:
    scenario, today = invented_terminal(_SAMPLE)
    return today.schedule(seeded_instance(build_model(scenario), 0))


def write_history(path: Path, schedule: Schedule) -> None:
    """One row for each box, in order of completion, with times to the minute."""
    instance = schedule.instance
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_HEADER)
    for row in np.sort(schedule.rows, order="sink_end_s"):
        job = row["job"]
        vessel = instance.vessel_names[instance.vessel[job]]
        block = f"{row['yard_crane'] - instance.quay_cranes + 1}A"
        moments = (_START + timedelta(seconds=row[end]) for end in ("source_end_s", "sink_end_s"))
        times = [f"{moment:%Y-%m-%d %H:%M}" for moment in moments]
        machines = [instance.crane_names[row["quay_crane"]], f"TT{row['truck'] + 1:03}", f"RTG{block}"]
        places = [f"V-{vessel}-020282", f"Y-DEMO-{block}{instance.bay[job]:02}03.1"]
        if row["direction"] == INBOUND:
            cells = ["Discharge", *times, *machines, *places]
        else:
            cells = ["Load", *times, *reversed(machines), *reversed(places)]
        writer.writerows([*cells, vessel, f"TEST{2 * job + box:07}"] for box in range(instance.boxes[job]))
    write_bytes(path, text.getvalue().encode())
