"""The objective and the rival, in every study."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from support import ENV_ID, play

from baselines import HASReference, compare, make_policy
from baselines.comparison import paired_change
from train.studies.fleet import trucks_for_time

SMALL_PORT = "--scenario port --set inbound=60 outbound=60"


def small_port(**keys):
    return gym.make(ENV_ID, scenario="port", inbound=60, outbound=60, **keys)


def vessel_times_s(name, episodes):
    env = small_port()
    return np.array([play(env, make_policy(name, env), seed)["vessel_time_s"] for seed in range(episodes)])


def read(path):
    return json.loads(Path(path).read_text())


def test_benchmark_follows_the_objective_and_the_rival(command):
    out = command(
        f"benchmark {SMALL_PORT} --policy random --against nearest --episodes 3 --json b.json --report b.html"
    ).out
    rival, result = read("b.json")["results"][-2:]  # here `port` is the group, whose last it is
    has_s, nearest_s, own_s = (
        vessel_times_s("has", 3),
        vessel_times_s("nearest", 3),
        np.array(result["objectives_s"]),
    )
    assert (rival["policy"], rival["ties"], result["against"]) == ("nearest", 3, "nearest")
    assert rival["objectives_s"] == pytest.approx(nearest_s)
    assert result["objective"] == "vessel_time" and result["objective_s"] == result["vessel_time_s"]
    assert result["vs_has_pct"] == pytest.approx(paired_change(own_s, has_s)[0])
    assert result["vs_against_ci95_pct"] == pytest.approx(paired_change(own_s, nearest_s)[1])
    assert result["wins"] == (own_s < nearest_s).sum()
    assert result["gap_pct"] == pytest.approx(100 * (own_s.mean() / result["lower_bound_s"] - 1))
    assert "--against nearest" in read("b.json")["command"]
    assert all(word in out for word in ("makespan", "vessel", "empty", "gate", "reference"))
    page = Path("b.html").read_text()
    assert all(words in page for words in ("against nearest, %", "vessel time, s", "road truck's wait"))


def test_the_preset_port_can_be_named_without_its_group(command):
    small = "--set inbound=60 outbound=60 --policy has --episodes 1"
    command(f"benchmark --scenario preset:port {small} --json b.json --report b.html")
    (result,) = read("b.json")["results"]
    assert (result["scenario"], result["trucks"]) == ("port", 44)
    command(read("b.json")["command"].removeprefix("terminal-env") + " --json again.json")
    assert read("again.json")["results"] == [result]
    assert "unknown preset 'lean'" in command("benchmark --scenario preset:lean", status=2).err


def test_fleet_matches_vessel_time(command):
    out = command(f"fleet {SMALL_PORT} --policy has nearest --trucks 4,44 --episodes 2 --json f.json").out
    target_s = vessel_times_s("has", 2).mean()
    assert read("f.json")["match"] == {"policy": "has", "trucks": 44, "objective_s": pytest.approx(target_s)}
    assert f"mean vessel time of {target_s:,.0f} s" in out and "has needs 44 trucks" in out


def test_compare_follows_the_objective_and_the_rival():
    env = small_port()
    own_s, has_s, rival_s = (vessel_times_s(name, 2) for name in ("nearest", "has", "dedicated"))
    for against in ("dedicated", make_policy("dedicated", env)):
        result = compare(make_policy("nearest", env), env, episodes=2, against=against)
        assert (result["objective"], result["objective_s"]) == ("vessel_time", pytest.approx(own_s.mean()))
        assert result["vs_has_pct"] == pytest.approx(100 * (own_s.sum() / has_s.sum() - 1))
        assert result["vs_against_pct"] == pytest.approx(100 * (own_s.sum() / rival_s.sum() - 1))


@pytest.mark.parametrize("reward", ["dense", "makespan"])
def test_the_relative_return_is_the_gain_in_vessel_time(reward):
    env = HASReference(small_port(reward=reward), relative_reward=True)
    policy, (observation, info), total = make_policy("nearest", env), env.reset(seed=0), 0
    while "has_action" in info:
        observation, gain, _, _, info = env.step(policy.predict(observation)[0])
        total += gain
    assert info["has_objective_s"] == pytest.approx(vessel_times_s("has", 1)[0])
    assert total == pytest.approx(100 * (1 - info["vessel_time_s"] / info["has_objective_s"]))


def test_solve_and_run_follow_the_objective(command):
    command(f"solve {SMALL_PORT} --method search+nearest --seconds 0.05 --json s.json")
    solved = read("s.json")
    assert solved["objective"] == "vessel_time" and solved["objective_s"] == solved["vessel_time_s"]
    assert solved["vs_has_pct"] == pytest.approx(
        100 * (solved["objective_s"] / vessel_times_s("has", 1)[0] - 1)
    )
    assert "judged by vessel time" in command(f"run {SMALL_PORT} --policy has search --seconds 0.01").out


def test_fleet_gives_the_trucks_for_the_same_time(command):
    out = command("fleet --policy tuned --trucks 4:16:2 --match-trucks 12 --episodes 2 --json f.json").out
    document = read("f.json")
    env = gym.make(ENV_ID, trucks=12)
    target_s = compare(make_policy("has", env), env, episodes=2)["makespan_s"]
    assert document["match"] == {"policy": "has", "trucks": 12, "objective_s": pytest.approx(target_s)}
    fewest = min(each["trucks"] for each in document["results"] if each["makespan_s"] <= target_s)
    assert document["sizing"][0]["same_time_trucks"] == fewest < 12 and f"tuned needs {fewest} trucks" in out
    assert "more than any fleet" in command("fleet --policy has --trucks 4 --match-s 1 --episodes 1").out


def test_the_crossing_is_interpolated():
    curve = [{"trucks": trucks, "objective_s": time_s} for trucks, time_s in ((4, 100), (8, 60), (12, 50))]
    assert [trucks_for_time(curve, time_s) for time_s in (120, 70, 60, 40)] == [
        (4, None), (8, 7.0), (8, 8.0), (None, None),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("benchmark --against tunde", "did you mean 'tuned'"),
        ("benchmark --scenario berth --against exact", "use search"),
        ("run --policy search+agnet", "did you mean 'agent'"),
        ("fleet --trucks 4:8 --match-trucks 9", "not among"),
        ("fleet --trucks 4:8 --match-s nan", "above 0"),
        ("fleet --trucks 4:8 --match-s 5 --match-trucks 4", "either"),
    ],
)
def test_refusals_of_rivals_and_matches(command, line, words):
    (error,) = command(line, status=2).errors
    assert words in error
