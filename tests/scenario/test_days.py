import hashlib
from collections import Counter

import numpy as np

from terminal_env import load_scenario
from terminal_env.core.build import build_model
from terminal_env.core.itinerary import itinerary_of
from terminal_env.scenario.days import draw_day
from terminal_env.scenario.presets import GROUPS


def test_the_twelve_days_are_fixed():
    text = "".join(load_scenario(name).model_dump_json(exclude_defaults=True) for name in GROUPS["days"])
    assert (
        hashlib.sha256(text.encode()).hexdigest()
        == "65d18a9a256fa63e05a5bce2e9b8a80097497870f5f2ae9f8fa0252b99f7a40e"
    )


def test_drawn_days_follow_the_recipe():
    stream = np.random.default_rng(0)
    days = [draw_day(stream) for _ in range(40)]
    assert {day.quay_cranes for day in days} == {4, 5, 6, 7}
    assert all(10 <= day.yard_cranes <= 27 and 2.7 <= day.trucks / day.quay_cranes <= 5.7 for day in days)
    assert 0.012 < sum(len(day.stoppages) for day in days) / sum(len(day.jobs) for day in days) < 0.016
    assert all(500 <= stop.duration_s <= 7000 for day in days for stop in day.stoppages)
    widths = Counter(
        len({job.quay_crane for job in day.jobs if job.vessel == vessel.name})
        for day in days
        for vessel in day.vessels
    )
    assert set(widths) == {1, 2, 3, 4, 5}
    assert 0.38 < widths[1] / widths.total() < 0.52
    assert len({frozenset(job.direction for job in day.jobs) for day in days}) == 3


def test_the_itinerary_has_each_lists_vessels_in_order():
    work = [("QC2", "B"), ("QC1", "A"), ("QC1", "A"), ("QC1", "B"), ("QC2", "B"), ("QC1", "A")]
    jobs = [
        {"name": f"J{number}", "direction": "inbound", "quay_crane": crane, "vessel": vessel}
        for number, (crane, vessel) in enumerate(work)
    ]
    itinerary = itinerary_of(build_model(load_scenario(quay_cranes=3, jobs=jobs, vessels={"A": 0, "B": 90})))
    assert itinerary.starts.tolist() == [0, 3, 4, 4]
    assert itinerary.parts.tolist() == [(0, 2, 2, 0), (1, 1, 1, 90), (0, 1, 0, 0), (1, 2, 0, 90)]
