import csv
import json
from pathlib import Path

import gymnasium as gym
import pytest
from support import ENV_ID, USERS_CODE, play

from baselines import make_policy
from terminal_env.scenario.presets import GROUPS, PRESETS
from train.commands.flags import changed_keys
from train.studies.fleet import knee


def read(path):
    return json.loads(Path(path).read_text())


def test_scenarios_lists_every_preset(command):
    assert set(PRESETS) <= set(command("scenarios").out.split())


def test_run_plays_the_instance_of_its_seed(command):
    command("run --scenario paper-11 --set trucks=8 --set handover=instant --seed 7 --schedule out/s.csv")
    with open("out/s.csv") as file:
        rows = list(csv.DictReader(file))
    env = gym.make(ENV_ID, scenario="paper-11", trucks=8, handover="instant")
    assert len(rows) == 100
    assert max(float(row["sink_end_s"]) for row in rows) == pytest.approx(
        play(env, make_policy("has", env), 7)["makespan_s"]
    )


def test_benchmark_json(command):
    out = command(
        "benchmark --scenario realistic paper-1 --policy has agent --policy tabu --seconds 0.02 --episodes "
        "3 --seed 5 --json b.json"
    ).out
    document = read("b.json")
    results = {(each["scenario"], each["policy"]): each for each in document["results"]}
    assert (
        document["format"] == 1
        and "tabu (offline)" in out
        and [path.name for path in Path().iterdir()] == ["b.json"]
    )
    assert list(results) == [
        (name, policy) for name in (*GROUPS["realistic"], "paper-1") for policy in ("has", "agent", "tabu")
    ]
    has, agent = results["paper-1", "has"], results["paper-1", "agent"]
    env = gym.make(ENV_ID, scenario="paper-1")
    assert has["makespans_s"] == [
        play(env, make_policy("has", env), seed)["makespan_s"] for seed in (5, 6, 7)
    ]
    assert has["vs_has_ci95_pct"] == [0, 0] and has["ties"] == has["episodes"] == 3
    assert agent["vs_has_pct"] == pytest.approx(100 * (agent["makespan_s"] / has["makespan_s"] - 1))
    assert agent["gap_pct"] == pytest.approx(100 * (agent["makespan_s"] / agent["lower_bound_s"] - 1))
    assert agent["vs_has_ci95_pct"][0] < agent["vs_has_pct"] < agent["vs_has_ci95_pct"][1]
    assert results["paper-1", "tabu"]["offline"] and not agent["offline"]


def test_one_episode_has_no_interval(command):
    command("benchmark --policy random --episodes 1 --json b.json --report b.html")
    assert read("b.json")["results"][0]["vs_has_ci95_pct"] is None


def test_a_users_own_policy_even_from_a_train_py(command):
    Path("train.py").write_text(USERS_CODE)
    out = command(
        "benchmark --scenario paper-1 --policy train:first train:First train.py:has train:Zero --episodes "
        "2 --json b.json"
    ).out
    instance, made, has, zero = read("b.json")["results"]
    assert instance["makespans_s"] == made["makespans_s"] and has["vs_has_pct"] == 0
    assert zero["illegal_actions"] > 0 and "masked actions" in out
    assert command("run --policy train:Broken", status=2).errors == [
        "error: policy train:Broken: ZeroDivisionError: division by zero (train.py, line 14)"
    ]
    assert "did you mean 'first'" in command("run --policy train:frst", status=2).errors[0]


def test_init_check_and_every_command_on_the_example(command):
    command("init t")
    out = command("check t/terminal.toml").out
    assert all(
        words in out
        for words in ("3 quay", "jobs: 60", "yard_crane = 'yard_crane'", "likely bottleneck: the trucks")
    )
    assert "bottleneck: the quay cranes" in command("check t/terminal.toml --set trucks=30").out
    assert "already exists" in command("init t", status=2).errors[0]
    policies = "has random nearest dedicated single-cycle tuned agent rollout rollout+agent genetic"
    command(f"run --scenario t/terminal.toml --policy {policies} --seconds 0.05 --rollout-budget 200")
    command("solve --scenario t/terminal.toml --method exact --seconds 0.5 --json s.json --schedule s.csv")
    assert (
        read("s.json")["lower_bound_s"] <= read("s.json")["makespan_s"] and read("s.json")["optimal"] is False
    )


def test_the_examples_comments_hold(command):
    command("init t")
    Path("t/qc2.csv").write_text("seconds\n100\n120\n")
    lines = Path("t/terminal.toml").read_text().splitlines()
    skipped = ("travel =", "[columns]", "direction =", "yard_crane =")
    keys = [line[2:] for line in lines if line.startswith("# ") and (" = " in line or line[2] == "[")]
    Path("t/terminal.toml").write_text(
        "\n".join(
            line[2:] if line[2:] in keys and not line[2:].startswith(skipped) else line for line in lines
        )
    )
    assert "travel_noise, breakdowns, stoppages" in command("check t/terminal.toml").out


def test_fleet(command):
    out = command(
        "fleet --policy has agent --trucks 6:30:2 --episodes 3 --target 90 --json f.json --plot f.png"
    ).out
    has, agent = read("f.json")["sizing"]
    assert agent["fewest_trucks"] < has["fewest_trucks"] and f"agent: {agent['fewest_trucks']} trucks" in out
    enough = [
        each["trucks"]
        for each in read("f.json")["results"]
        if each["policy"] == "has" and each["quay_utilization_pct"] >= 90
    ]
    assert has["fewest_trucks"] == min(enough) and Path("f.png").stat().st_size > 10_000
    assert "no fleet tried reaches 95%" in command("fleet --policy has --trucks 2 --episodes 1").out


def test_the_knee():
    assert knee([{"trucks": n, "quay_utilization_pct": min(7 * n, 98)} for n in range(5, 30)]) == 14
    assert knee([{"trucks": n, "quay_utilization_pct": 3 * n} for n in range(5, 30)]) is None


def test_reproduce(command):
    out = command("reproduce --episodes 1 --solvers --seconds 0.01 --out r").out
    tables = read("r/tables.json")["tables"]
    assert [len(rows) for rows in tables.values()] == [20, 3, 4, 27] and "1735.65" in out
    assert (
        "genetic gap % (offline)" in tables["Table II"][0] and len(list(Path("r").glob("figure-*.png"))) == 3
    )


def test_set_reads_values_as_toml_and_bare_words_as_text():
    changes = [
        "trucks=8",
        "handover=instant",
        "site_m=[900, 400.5]",
        "handling.quay={uniform=[1,2]}",
        "jobs=a=b.csv",
    ]
    assert changed_keys(changes) == {
        "trucks": 8,
        "handover": "instant",
        "site_m": [900, 400.5],
        "handling": {"quay": {"uniform": [1, 2]}},
        "jobs": "a=b.csv",
    }


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run --scenario defualt", "did you mean 'default'"),
        ("run --scenario paper", "is a group"),
        ("run --scenario none.toml", "no such scenario file"),
        ("run --policy tunde", "did you mean 'tuned'"),
        ("run --policy rollout+agnet", "did you mean 'agent'"),
        ("run --policy runs/none", "no such file or folder"),
        ("run --policy nowhere:thing", "no module 'nowhere'"),
        ("run --set truck=3", "did you mean 'trucks'"),
        ("run --set scenario=3", "unknown key 'scenario'"),
        ("run --set trucks", "KEY=VALUE"),
        ("run --set trucks=-1", "trucks: must be"),
        ("run --set site_m=[1,", "not valid TOML"),
        ("run --seed -1", "--seed"),
        ("run --gantt x.bmp", ".png"),
        ("run --video x.avi", ".gif"),
        ("run --schedule .", "is a folder"),
        ("run --policy has tuned --schedule s.csv", "one --policy"),
        ("benchmark --episodes 0", "--episodes"),
        ("benchmark --policy exact --json b.json", "at most 120 jobs"),
        ("benchmark --json a --report a", "two outputs"),
        ("benchmark --workers 2 --cluster x", "either"),
        ("benchmark --polcy has", "--policy"),
        ("fleet --trucks 9:3", "LOW:HIGH"),
        ("fleet --trucks 3:9 --target 0.95", "percentage"),
        ("solve --method exakt", "did you mean 'exact'"),
        ("train --out r --minutes 1 --steps 1", "either"),
        ("train --out r --minutes nan", "above 0"),
        ("train --out r --method pp", "did you mean 'ppo'"),
        ("train --out r --method es:0", "share"),
        ("train --out r --teacher has", "--method imitation"),
        ("train --out r --resume", "no run to resume"),
        ("benchmrk", "benchmark"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(command, line, words):
    result = command(line, status=2)
    assert len(result.errors) == 1 and words in result.errors[0]
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["run", "solve"])
def test_a_schedule_does_not_replace_the_scenarios_own_file(command, name):
    command("init d")
    before = Path("d/jobs.csv").read_bytes()
    said = command(f"{name} --scenario d/terminal.toml --schedule d/jobs.csv", status=2)
    assert "own files" in said.err and Path("d/jobs.csv").read_bytes() == before
