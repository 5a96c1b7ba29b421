import numpy as np
import pytest
from support import instance_of

from terminal_env import load_scenario
from terminal_env.scenario.presets import GROUPS
from terminal_env.scenario.site import site_cranes


def test_the_sites_layout():
    cranes = instance_of(load_scenario(), 0).model.cranes
    assert [(crane.x_m, crane.y_m) for crane in cranes[:4]] == [(125, 0), (375, 0), (625, 0), (875, 0)]
    assert [crane.kind for crane in cranes[4:]] == ["import"] * 6 + ["export"] * 6
    assert [crane.x_m for crane in cranes[4:]] == [375, 875, 125, 625, 375, 875, 125, 625, 375, 875, 125, 625]


def test_remainders_keep_the_quay_cranes_level():
    quota = instance_of(load_scenario(quay_cranes=3, yard_cranes=5, inbound=7, outbound=8), 0).quota
    assert quota.tolist() == [[3, 2], [2, 3], [2, 3], [4, 0], [3, 0], [0, 3], [0, 3], [0, 2]]


def test_uneven_work_is_drawn_anew_and_adds_up():
    first, second = (instance_of(load_scenario("uneven"), seed).quota for seed in (0, 1))
    assert first.tolist() != second.tolist()
    assert first[:4].sum(axis=0).tolist() == first[4:].sum(axis=0).tolist() == [100, 100]


def test_the_groups():
    assert {name: len(members) for name, members in GROUPS.items()} == {
        "paper": 27,
        "lean": 4,
        "realistic": 3,
        "port": 3,
        "days": 12,
    }
    assert [load_scenario(name).trucks for name in GROUPS["lean"]] == [18, 18, 36, 36]


@pytest.mark.parametrize(
    ("distribution", "mean_s", "deviation_s"),
    [
        (77, 77, 0),
        ({"uniform": [60, 120]}, 90, 17.32),
        ({"triangular": [30, 60, 120]}, 70, 18.71),
        ({"lognormal": [100, 40]}, 100, 40),
        ({"samples": [10, 10, 40]}, 20, 14.14),
    ],
)
def test_a_cranes_own_distribution_outranks_its_kinds(distribution, mean_s, deviation_s):
    instance = instance_of(
        load_scenario(inbound=40_000, outbound=0, handling={"quay": 5, "QC2": distribution}), 0
    )
    jobs = np.arange(len(instance))
    assert set(instance.handling_s(jobs, 0, 0)) == {5}
    times_s = instance.handling_s(jobs, 0, 1)
    assert (times_s.mean(), times_s.std()) == pytest.approx((mean_s, deviation_s), rel=0.02)


def test_disturbances_have_their_stated_size_and_leave_the_rest_alone():
    plain = instance_of(load_scenario(inbound=20_000), 3)
    failures = {"QC1": {"mean_up_s": 900, "repair_s": 100}}
    rough = instance_of(load_scenario(inbound=20_000, trucks=3, travel_noise=0.3, breakdowns=failures), 3)
    assert (rough.travel_factor.mean(), rough.travel_factor.std()) == pytest.approx((1, 0.3), rel=0.02)
    assert len(rough.stoppages(0, 2_000_000)) == pytest.approx(2000, rel=0.07) and not rough.stoppages(
        1, 2_000_000
    )
    np.testing.assert_array_equal(
        plain.handling_s(np.arange(99), 0, 0), rough.handling_s(np.arange(99), 0, 0)
    )


def test_yard_cranes_are_numbered_by_the_chessboards_colours():
    yard = site_cranes(1, 6, (300, 200), shared=False)[1:]
    cells = [(crane.y_m // 100, crane.x_m // 100) for crane in yard]
    assert cells == [(0, 1), (1, 0), (1, 2), (0, 0), (0, 2), (1, 1)]
    assert [crane.kind for crane in yard] == 3 * ["import"] + 3 * ["export"]
