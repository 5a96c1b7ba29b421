import numpy as np
import pytest
from support import instance_of
from traces import played, small, table, yard, yard_episode

from terminal_env import Job, load_scenario
from terminal_env.schedules.blocks import block_work


def test_the_traced_yard():
    schedule, steps = yard_episode()
    assert schedule.instance.rehandles.tolist() == [0, 0, 2]
    assert table(schedule) == [
        [1, 1, 0, 0, 0, 100, 150, 150, 230],
        [2, 1, 230, 280, 280, 380, 430, 492.9, 522.9],
        [3, 1, 522.9, 522.9, 522.9, 672.9, 722.9, 722.9, 822.9],
    ]
    work = block_work(schedule.instance, schedule.rows, schedule.makespan_s)
    assert work.gantry_s.tolist() == [20, 0, 0]
    assert np.round(work.road.tolist(), 1).tolist() == [
        [1, 6, 4, 394.9, 394.9, 492.9],
        [1, 4, 2, 412.4, 672.9, 770.9],
    ]
    info = steps[-1][-1]
    assert info["gate_wait_s"] == pytest.approx((672.9 - 412.4) / 2, abs=0.05)
    assert info["boxes_per_quay_hour"] == pytest.approx(4 * 3600 / 822.9, abs=0.01)
    assert info["yard_utilization_pct"] == pytest.approx(100 * 260 / 822.9, abs=0.01)


def test_the_gantry_stays_where_it_last_worked():
    rows = played(yard(rehandles=0, gate_per_hour=0), [0, 0, 1])[0].rows
    assert (rows["sink_end_s"] - rows["sink_start_s"]).tolist() == [20 + 60, 8 + 30, 100]


def test_a_given_yard_time_is_that_of_one_lift():
    row = played(small([Job("1", "inbound", "QC", "A", quay_s=7, yard_s=11, boxes=2)]), [0])[0].rows[0]
    assert (row["source_end_s"], row["sink_end_s"] - row["sink_start_s"]) == (7, 22)


def test_a_twins_lifts_are_drawn_apart():
    keys = {"inbound": 20_000, "outbound": 0, "handling": {"yard": {"lognormal": [70, 20]}}}
    times_s = instance_of(load_scenario(twin_share=1, **keys), 0).handling_s(np.arange(20_000), 1, 4)
    assert (times_s.mean(), times_s.std()) == pytest.approx((140, 20 * 2**0.5), rel=0.02)


def test_rehandles_and_road_trucks_are_poisson():
    blocks = {"bays": 5, "rehandles": 1.5, "gate_per_hour": 18}
    instance = instance_of(load_scenario(inbound=50, outbound=30_000, blocks=blocks), 0)
    counts = instance.rehandles[instance.direction == 1]
    assert (counts.mean(), counts.var()) == pytest.approx((1.5, 1.5), rel=0.03)
    assert not instance.rehandles[instance.direction == 0].any()
    trucks = instance.road_trucks(4, 6e6)
    gaps_s = np.diff(trucks["arrival_s"])
    assert (gaps_s.mean(), gaps_s.std()) == pytest.approx((200, 200), rel=0.03)
    for bays in (trucks["bay"], instance.bay):
        assert np.bincount(bays) / len(bays) == pytest.approx([0, 0.2, 0.2, 0.2, 0.2, 0.2], abs=0.01)
    assert trucks["arrival_s"][0] != instance.road_trucks(5, 6e3)["arrival_s"][0]
    assert not len(instance.road_trucks(0, 6e3))
