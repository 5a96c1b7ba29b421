"""What is too large is refused before anything runs, and in our words."""

import pytest

from terminal_env import InputError, Job, load_scenario

BUSY_GATE = {"gate_per_hour": 3000, "gate_s": 1}


@pytest.mark.parametrize(
    "keys",
    [
        {"stoppages": [{"cranes": "QC1", "start_s": 100, "duration_s": 1e7}]},
        {"stoppages": [{"cranes": "quay", "start_s": [0, 6e5], "duration_s": 599_999}]},
        {"blocks": BUSY_GATE | {"rehandles": 20, "rehandle_s": 1e5}},
        {"handling": {"yard": 1e6}},
        {"breakdowns": {"quay": {"mean_up_s": 100, "repair_s": 1e6}}},
        {"travel": {"quay_yard_s": [1e6, 1e6], "same_side_s": [1e6, 1e6]}},
        {"jobs": [Job("a", "inbound", "QC1", quay_s=1e7)]},
        {"jobs": [Job("a", "inbound", "QC1", "YC1", yard_s=1e7)]},
    ],
    ids=["stoppage", "stoppages", "rehandles", "lifts", "breakdowns", "drives", "quay_s", "yard_s"],
)
def test_the_limit_on_road_trucks_counts_all_that_makes_an_episode_long(keys):
    with pytest.raises(InputError, match=r"road trucks would come.*lower blocks\.gate_per_hour"):
        load_scenario(**{"blocks": BUSY_GATE} | keys)


def test_a_stoppage_long_after_the_work_does_not_count():
    stoppage = {"cranes": "QC1", "start_s": 5e6, "duration_s": 1e7}
    assert load_scenario(blocks=BUSY_GATE, stoppages=[stoppage]).stoppages


def test_too_many_vessels_in_files_are_refused_in_our_words(tmp_path):
    numbers = range(5001)
    jobs = "".join(f"J{n},inbound,QC1,YC1,V{n}\n" for n in numbers)
    (tmp_path / "jobs.csv").write_text(f"job,direction,quay_crane,yard_crane,vessel\n{jobs}")
    (tmp_path / "vessels.csv").write_text("name,arrival_s\n" + "".join(f"V{n},{n}\n" for n in numbers))
    (tmp_path / "t.toml").write_text('jobs = "jobs.csv"\nvessels = "vessels.csv"\n')
    with pytest.raises(InputError, match="vessels: there are 5,001, and the limit is 5,000; take fewer days"):
        load_scenario(tmp_path / "t.toml")


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"site_m": [1, 2, 3]}, "site_m: has 3 values; give 2"), ({"jobs": []}, "jobs: is empty; fill it in")],
)
def test_a_list_of_the_wrong_length_is_refused_in_our_words(keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario(**keys)
