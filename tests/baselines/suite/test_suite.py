import dataclasses
import hashlib
import json
import shutil

import numpy as np
import pytest

from baselines import load_suite
from baselines.online.registry import RULES, rule_schedule
from baselines.suite.best_known import offer, packed, read_best_known, unpacked
from baselines.suite.export import checksum
from baselines.suite.instances import best_known_file, frozen_file
from baselines.suite.scoring import mean_with_interval, score_summary
from terminal_env import InputError, YardTruckDispatchEnv, check_schedule, lower_bound
from terminal_env.schedules.schedule import TIMES
from train.learning.seeds import VALIDATION_SEED

SUITE, DAYS = load_suite("standard"), load_suite("days")
SETS = SUITE.sets | DAYS.sets


def delayed(schedule, seconds):
    rows = schedule.rows.copy()
    for column in TIMES:
        rows[column] += seconds
    return dataclasses.replace(schedule, rows=rows, offline=True)


@pytest.mark.parametrize(("name", "digest"), [("standard", "1359bf131500a108"), ("days", "c65ba9e689318574")])
def test_the_frozen_file_never_changes(name, digest):
    """If an instance drifts, mend the simulator. Other instances make a suite with another name."""
    content = json.dumps(json.loads(frozen_file(name).read_text()), sort_keys=True)
    assert hashlib.sha256(content.encode()).hexdigest()[:16] == digest


@pytest.mark.parametrize("name", SETS)
def test_no_instance_drifts_and_each_best_schedule_is_valid(name):
    for entry in SETS[name]:
        assert checksum(entry.data()) == entry.checksum, entry.name
        assert (len(entry.instance), entry.instance.objective) == (entry.jobs, entry.objective)
        assert rule_schedule(RULES["has"], entry.instance).objective_s == pytest.approx(entry.has_s, abs=1e-4)
        best = entry.best_schedule()
        assert check_schedule(best) == [] and best.objective_s == pytest.approx(entry.best_known_s, abs=1e-4)
        assert 0 < entry.lower_bound_s <= entry.best_known_s <= entry.has_s + 1e-4
    if entry.jobs > 20:  # on the smallest, `exact` may have proved more
        assert entry.lower_bound_s <= 1.001 * lower_bound(entry.instance)


def test_the_seeds_are_the_suites_own():
    entries = [*SUITE.values(), *DAYS.values()]
    seeds = [entry.seed for entry in entries]
    assert len(set(seeds)) == 160 and 900_000_000 < min(seeds) < max(seeds) < 900_004_000 < VALIDATION_SEED
    assert all(set(np.diff([each.seed for each in members])) == {1} for members in SETS.values())
    assert [entry for members in SETS.values() for entry in members] == entries


@pytest.mark.parametrize(
    ("name", "sets"),
    [
        ("standard:port", ["berth", "berth-lean", "port"]),
        ("standard:set:port", ["port"]),
        ("standard:window-4", ["window-4"]),
        ("days:day-3", ["day-3"]),
    ],
)
def test_a_part_is_a_family_or_a_set_and_keeps_the_revision(name, sets):
    part = load_suite(name)
    assert list(part) == [entry.name for each in sets for entry in SETS[each]]
    assert (part.name, part.revision) == (name, load_suite(name.split(":")[0]).revision)


@pytest.mark.parametrize("name", ["window-4_01", "disrupted_01", "berth_01", "port_01", "day-2_01"])
def test_an_online_csv_is_valid_in_any_order_and_to_five_decimals(name, tmp_path):
    entry, path = {**SUITE, **DAYS}[name], tmp_path / "s.csv"
    schedule = rule_schedule(RULES["random"], entry.instance)
    for order in (slice(None, None, -1), np.random.default_rng(0).permutation(entry.jobs)):
        rows = schedule.rows[order].copy()
        for column in TIMES:
            rows[column] = rows[column].round(6).round(5)
        dataclasses.replace(schedule, rows=rows).to_csv(path)
        read = entry.read_schedule(path, offline=False)
        assert check_schedule(read) == [] and read.objective_s == pytest.approx(schedule.objective_s)
    rows["sink_end_s"][0] += 1e-4
    dataclasses.replace(schedule, rows=rows).to_csv(path)
    assert check_schedule(entry.read_schedule(path, offline=False))


def test_an_environment_plays_the_same_instance():
    entry = SUITE["window-4_03"]
    env = YardTruckDispatchEnv(entry.scenario, strict=True)
    env.reset(seed=entry.seed)
    rows = rule_schedule(RULES["has"], entry.instance).rows
    for direction, quay, yard in rows[["direction", "quay_crane", "yard_crane"]].tolist():
        info = env.step((direction * 4 + quay) * 12 + yard - 4)[-1]
    assert info["makespan_s"] == pytest.approx(entry.has_s)


def test_the_checksum_sees_one_bay_or_a_hundredth_of_a_second_but_not_a_last_bit():
    entry = SUITE["berth_01"]
    for key, change, same in (("bay", 1, False), ("source_s", 0.01, False), ("source_s", 1e-12, True)):
        data = entry.data()
        data["jobs"][317][key] += change
        assert (checksum(data) == entry.checksum) is same


def test_the_data_alone_explains_a_schedules_drives_and_moves():
    entry = SUITE["berth_02"]
    data, rows = entry.data(), rule_schedule(RULES["has"], entry.instance).rows
    cranes, places = data["cranes"], [truck["start"] for truck in data["trucks"]]
    gantry_bays = []
    for row in rows:
        job, ends = (
            data["jobs"][row["job"]],
            [cranes[row[side]]["name"] for side in ("quay_crane", "yard_crane")],
        )
        source, sink = ends if job["direction"] == "inbound" else ends[::-1]
        empty_s = data["travel_s"][places[row["truck"]]][source] * job["empty_factor"]
        assert (job["source"], job["list"]) == (source, ends[0])
        assert row["source_arrival_s"] - row["dispatched_s"] == pytest.approx(empty_s)
        loaded_s = data["travel_s"][source][sink] * job["loaded_factor"]
        assert row["sink_arrival_s"] - row["source_end_s"] == pytest.approx(loaded_s)
        rest_s = [
            row["source_end_s"] - row["source_start_s"] - job["source_s"],
            row["sink_end_s"] - row["sink_start_s"] - job["sinks_s"][sink],
        ]
        quay_s, yard_s = rest_s if job["direction"] == "inbound" else rest_s[::-1]
        assert quay_s == pytest.approx(0, abs=1e-6)
        gantry_bays.append(yard_s / data["rules"]["bay_s"])
        places[row["truck"]] = sink
    assert gantry_bays == pytest.approx(np.round(gantry_bays), abs=1e-6) and 0 < max(gantry_bays) < 40
    per_hour = np.mean([len(crane["road_trucks"]) for crane in cranes[4:]]) * 3600 / data["horizon_s"]
    assert per_hour == pytest.approx(4, rel=0.1) and not cranes[0]["road_trucks"]


def test_actions_are_stored_where_they_replay_and_rows_elsewhere():
    entry = SUITE["paper-1_01"]
    schedule = rule_schedule(RULES["has"], entry.instance)
    assert list(packed(schedule)) == ["actions"]
    assert (unpacked(entry.instance, packed(schedule)).rows == schedule.rows).all()
    early = delayed(schedule, -1)  # no replay is as quick
    assert list(packed(early)) == ["rows"]
    restored = unpacked(entry.instance, json.loads(json.dumps(packed(early))))
    assert restored.objective_s == pytest.approx(early.objective_s) and restored.offline
    with pytest.raises(InputError, match="does not fit"):
        unpacked(SUITE["paper-3_01"].instance, packed(schedule))


def test_only_a_better_and_valid_schedule_gets_in(tmp_path):
    entry, path = SUITE["paper-3_01"], shutil.copy(best_known_file("standard"), tmp_path / "best.json")
    has, before = rule_schedule(RULES["has"], entry.instance), path.read_bytes()
    assert not offer(path, entry.name, has, "has", bound_s=1.0) and path.read_bytes() == before
    with pytest.raises(InputError, match="negative"):
        offer(path, entry.name, delayed(entry.best_schedule(), -50), "a cheat")
    assert path.read_bytes() == before

    content = json.loads(before)
    content["instances"][entry.name]["best_known_s"] = entry.has_s + 100
    path.write_text(json.dumps(content))
    assert offer(path, entry.name, delayed(has, 30), "late")
    after = read_best_known(path)
    kept = after.pop(entry.name)
    assert (kept["found_by"], kept["best_known_s"]) == ("late", pytest.approx(entry.has_s))  # its replay
    assert after == {name: each for name, each in content["instances"].items() if name != entry.name}


def test_the_score_is_the_mean_of_the_gaps():
    objectives_s = [each.best_known_s * (1.2 if each.family == "port" else 1) for each in SUITE.values()]
    objectives_s[0] *= 0.9
    figures = score_summary(SUITE, objectives_s)
    assert figures["score_pct"] == pytest.approx((25 * 20 - 10) / 100)
    assert figures["families_pct"] == pytest.approx({"paper": -10 / 33, "site": 0, "lists": 0, "port": 20})
    assert figures["beats_best_known"] == ["paper-1_01"]


def test_the_interval_covers_the_true_mean_and_ignores_the_spread_between_sets():
    stream = np.random.default_rng(0)
    levels = np.repeat(np.arange(len(SUITE.sets)), [len(members) for members in SUITE.sets.values()])
    trials = [mean_with_interval(SUITE, 100 * levels + stream.normal(0, 1 + levels))[1] for _ in range(400)]
    assert 0.92 < np.mean([low < 100 * levels.mean() < high for low, high in trials]) < 0.98
