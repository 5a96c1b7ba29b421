from itertools import groupby

import numpy as np
import pytest
from support import ROOT, instance_of

from terminal_env import InputError, Job, load_scenario
from terminal_env.scenario.presets import GROUPS


@pytest.mark.parametrize(
    ("name", "sizes", "site_m", "vessels"),
    [
        ("berth", (4, 12, 20), (1000, 800), 1),
        ("berth-lean", (4, 12, 14), (1000, 800), 1),
        ("port", (12, 24, 44), (1500, 800), 6),
    ],
)
def test_the_presets_keys(name, sizes, site_m, vessels):
    scenario = load_scenario(name)
    assert (
        scenario.quay_cranes,
        scenario.yard_cranes,
        scenario.trucks,
    ) == sizes and scenario.site_m == site_m
    assert (scenario.dispatch_window, scenario.max_ahead, scenario.quay_window) == (4, 10, 2)
    assert (scenario.travel_noise, scenario.speed_mps, scenario.lead_s) == (0.15, 5, 300)
    assert (scenario.handover, scenario.quay_order, scenario.shared_blocks) == ("held", "strict", True)
    assert {key: distribution.lognormal for key, distribution in scenario.handling.items()} == {
        "quay": (110, 30),
        "yard": (70, 20),
    }
    assert scenario.blocks.model_dump(exclude_none=True) == {
        "bays": 40, "bay_m": 6.5, "gantry_mps": 1.5, "rehandles": 0.2, "rehandle_s": 60,
        "gate_per_hour": 4, "gate_s": {"constant": 90},
    }  # fmt: skip
    instance = instance_of(scenario, 0)
    assert np.bincount(2 * instance.vessel + instance.direction).tolist() == [300] * 2 * vessels


@pytest.mark.parametrize("name", GROUPS["port"])
@pytest.mark.parametrize("seed", range(3))
def test_the_lists_are_made_of_runs(name, seed):
    instance = instance_of(load_scenario(name), seed)
    set_of_job, members = instance.sink_sets
    keys = list(zip(instance.owner, instance.vessel, instance.direction, strict=True))
    runs = [list(jobs) for _, jobs in groupby(range(len(instance)), keys.__getitem__)]
    assert all(10 <= len(run) <= 30 and np.ptp(instance.bay[run]) <= 4 for run in runs)
    assert len({len(run) for run in runs}) > 8 and 1 <= instance.bay.min() < instance.bay.max() <= 40
    inbound = [run for run in runs if instance.direction[run[0]] == 0]
    assert all(len(set(set_of_job[run])) == 1 and members[set_of_job[run[0]]].sum() == 3 for run in inbound)
    assert max(len(set(instance.source[run])) for run in runs if run not in inbound) == 3
    opening = instance.direction[np.unique(instance.owner, return_index=True)[1]]
    assert opening.mean() == 0.5 and instance.boxes.mean() == pytest.approx(1.15, abs=0.05)


def test_ports_vessels_come_two_in_turn_to_three_berths():
    instances = [instance_of(load_scenario("port"), seed) for seed in range(40)]
    for vessel in range(6):
        cranes = set(instances[0].owner[instances[0].vessel == vessel])
        assert cranes == set(range(vessel // 2 * 4, vessel // 2 * 4 + 4))
    hours = np.array([instance.arrival_s for instance in instances]) / 3600
    first, gap = hours[:, ::2], hours[:, 1::2] - hours[:, ::2]
    assert (first.min(), first.max(), gap.min(), gap.max()) == pytest.approx((0, 3, 8, 10), abs=0.15)
    assert first.max() <= 3 and 8 <= gap.min() < gap.max() <= 10
    assert instance_of(load_scenario("berth"), 0).arrival_s.tolist() == [0]


def test_the_fleet_and_the_windows_leave_the_day_alone():
    first, second = (
        instance_of(load_scenario("port", **keys), 0) for keys in ({}, {"trucks": 9, "max_ahead": 3})
    )
    for part in ("direction", "source", "bay", "boxes", "rehandles", "arrival_s", "travel_factor"):
        np.testing.assert_array_equal(getattr(first, part), getattr(second, part))
    np.testing.assert_array_equal(first.road_trucks(12, 1e4), second.road_trucks(12, 1e4))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("runs", [None, {"jobs": [1, 3]}])
def test_every_generated_vessel_has_work(runs, seed):
    keys = {"inbound": 40, "outbound": 3, "uneven": 0.5, "runs": runs, "work_lists": True}
    instance = instance_of(load_scenario(calls={"berths": 2, "per_berth": 4}, **keys), seed)
    assert np.bincount(instance.vessel, minlength=8).min() > 0


def test_the_docs_blocks_and_runs_are_the_presets(tmp_path):
    page = (ROOT / "docs/scenarios.md").read_text(encoding="utf-8")
    (tmp_path / "s.toml").write_text(page.split("## Keys of a real")[1].split("```")[1].removeprefix("toml"))
    shown, berth = load_scenario(tmp_path / "s.toml"), load_scenario("berth")
    assert (shown.blocks, shown.runs, shown.calls.count) == (berth.blocks, berth.runs, 4)


def job(**fields):
    return [Job("a", "inbound", "QC1", **fields)]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"blocks": {"gate_per_hour": 40}}, "overload a block.*below 40"),
        ({"scenario": "berth", "blocks": {"gate_per_hour": 25}}, "overload a block.*gantry.*below 24.4"),
        ({"jobs": job(vessel="Adda"), "vessels": {"Ada": 0}}, "unknown vessel 'Adda'.*did you mean 'Ada'"),
        ({"jobs": job(vessel="Ada")}, "unknown vessel 'Ada'.*arrival_s"),
        ({"jobs": job(), "vessels": {"Ada": 0, "Bo": 5}}, "'a' has no vessel"),
        ({"jobs": job(vessel="Ada"), "vessels": {"Ada": 0, "Bo": 5}}, "no job is for vessel 'Bo'"),
        ({"jobs": job(), "vessels": {"Ada": -1}}, "arrival_s is -1"),
        ({"jobs": job(), "vessels": [{"name": "Ada"}, {"name": "Ada"}]}, "duplicate vessel 'Ada'"),
        ({"vessels": {"Ada": 0}}, "vessels needs jobs"),
        ({"jobs": job(bay=11), "blocks": {"bays": 10}}, "bay 11 of job 'a' lies outside its block.*1 to 10"),
        ({"jobs": job(bay=0)}, "bay 0 of job 'a' lies outside"),
        ({"jobs": job(boxes=3)}, "boxes is 3"),
        ({"scenario": "berth", "dispatch_window": 0}, "dispatch_window: must be greater than or equal to 1"),
        ({"scenario": "berth", "quay_window": 0}, "quay_window: must be greater than or equal to 1"),
        ({"scenario": "berth", "max_ahead": 0}, "max_ahead: must be greater than or equal to 1"),
        ({"scenario": "berth", "dispatch_window": 257}, "256"),
        ({"dispatch_window": 2}, "applies to work lists"),
        ({"objective": "vessel-time"}, "did you mean 'vessel_time'"),
        ({"blocks": {"bay": 4}}, "did you mean 'bays'"),
        ({"blocks": {"bays": 1001}}, "1000"),
        ({"blocks": {"rehandles": 21}}, "20"),
        ({"blocks": {"gate_per_hour": 3601, "gate_s": 0.01}}, "3600"),
        ({"blocks": {"gantry_mps": 0}}, "gantry_mps"),
        ({"scenario": "port", "inbound": 23, "outbound": 23}, "without a job.*24 or more"),
        ({"handling": {"quay": 1e7}, "blocks": {"gate_per_hour": 30}}, "road trucks would come"),
        ({"twin_share": 1.5}, "twin_share"),
        ({"lead_s": -1}, "lead_s"),
        ({"scenario": "berth", "runs": {"jobs": [30, 10]}}, "from low to high"),
        ({"scenario": "berth", "calls": {"berths": 5}}, "4 quay cranes"),
        ({"scenario": "port", "calls": {"per_berth": 2000}}, "at most 5,000"),
        ({"scenario": "port", "calls": {"per_berth": 500}}, "could arrive after"),
        (
            {"jobs": job(), "vessels": {"Ada": 1e7}, "blocks": {"gate_per_hour": 3000, "gate_s": 1}},
            "10,000,000",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_key_is_refused_with_its_cure(keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario(**keys)
