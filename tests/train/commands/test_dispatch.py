import inspect
import io
import json
import re
import subprocess
from pathlib import Path

import pytest
from support import COMMAND, USERS_CODE

from agents import Dispatcher
from terminal_env import TerminalState, YardTruckDispatchEnv
from train.commands.dispatch import dispatch

RULES = """
def last(state):
    print("thinking")
    return state.options[-1]

def broken(state):
    return 1 / 0
"""


@pytest.fixture
def line():
    env = YardTruckDispatchEnv("berth", inbound=20, outbound=20)
    env.reset(seed=0)
    return env.state().to_json().encode()


@pytest.fixture
def answers(command, monkeypatch):
    def run(policy, *lines):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"\n".join(lines))))
        out = command(f"dispatch --scenario berth --policy {policy}").out
        return [json.loads(each) for each in out.splitlines()]

    return run


def test_each_line_is_answered_before_the_next_is_sent(line):
    words = [*COMMAND, "dispatch", "--scenario", "berth", "--policy", "has"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        answered = []
        for each in (line, b"{", line):
            process.stdin.write(each + b"\n")
            process.stdin.flush()
            answered.append(json.loads(process.stdout.readline()))
    assert process.returncode == 0
    assert answered[0] == answered[2] == vars(Dispatcher("berth", "has").decide(line))
    assert list(answered[1]) == ["error"]


def test_bad_lines_get_errors_and_the_next_line_an_order(answers, line, monkeypatch):
    monkeypatch.setattr("train.commands.dispatch.MAX_LINE_BYTES", len(line) + 3)
    bad = [b"", b"\xff\x00", b"[1]", b'{"now_s": 0}', line + b" " * 4, line * 5]
    *errors, windows, nothing = answers(
        "has", *bad, b"\xef\xbb\xbf" + line + b"\r", b'{"now_s": 0, "trucks": [], "jobs": []}'
    )
    assert [list(each) for each in errors] == [["error"]] * len(bad)
    assert errors[3]["error"].startswith("trucks: is missing")
    assert all("more than" in each["error"] for each in errors[4:])
    assert windows["job"] and list(nothing) == list(windows) and nothing["action"] is None


def test_the_id_comes_back_with_an_order_without_one_and_with_an_error(answers, line):
    named = line[:-1] + b', "id": "request 7"}'
    nothing = b'{"id": 0, "now_s": 0, "trucks": [], "jobs": []}'
    faulty = [b'{"id": 8.0, "now_s": "noon"}', b'{"now_s": NaN, "id": "nan"}', b'{"id": "new", "format": 9}']
    replies = answers("has", named, nothing, *faulty, line, b'{"id": NaN}')
    assert [each.get("id") for each in replies] == ["request 7", 0, 8, "nan", "new", None, None]
    assert ["error" in each for each in replies] == [False, False, True, True, True, False, True]


def test_all_orders_and_lenience(answers, line):
    stray = line[:-1] + b', "id": 1, "shift": "night"}'
    nothing = b'{"now_s": 0, "trucks": [{"name": "t", "crane": "WORKSHOP"}], "jobs": []}'
    fleet, empty = answers("has --all --lenient", stray, nothing)
    assert fleet["orders"] == [
        vars(each) for each in Dispatcher("berth", "has", lenient=True).decide_all(stray)
    ]
    assert len(fleet["orders"]) == len(TerminalState.from_json(line).trucks)
    assert fleet["id"] == 1 and "'shift'" in fleet["warnings"][0]
    assert empty["orders"] == [] and "WORKSHOP" in empty["warnings"][0]
    assert answers("has --lenient", nothing)[0]["warnings"] == empty["warnings"]
    assert "'shift'" in answers("has --all", stray)[0]["error"]


def test_users_policies(answers, line):
    Path("rules.py").write_text(RULES + USERS_CODE)
    options = TerminalState.from_json(line).options
    (last,) = answers("rules.py:last", line)
    assert [last["action"], last["reasons"]["runners_up"][0]["action"]] == [
        options[-1].action,
        options[-2].action,
    ]
    assert answers("rules.py:First", line)[0]["action"] == options[0].action
    assert answers("rules.py:has", line) == answers("has", line)
    env = YardTruckDispatchEnv("berth", inbound=20, outbound=20)
    env.reset(seed=0)
    env.step(0)
    assert answers("rules.py:Zero", line)[0]["job"] == env.state().truck("YT1").job
    for each in answers("rules.py:broken", line, line):
        assert "ZeroDivisionError" in each["error"] and "rules.py, line 7" in each["error"]


@pytest.mark.parametrize(
    ("policy", "words"),
    [("rollout", "whole episode"), ("search+has", "whole episode"), ("hass", "did you mean 'has'")],
)
def test_a_policy_that_cannot_serve_is_refused_at_the_start(command, policy, words):
    assert words in command(f"dispatch --policy {policy}", status=2).errors[0]


def test_the_schema_is_printed(command):
    assert json.loads(command("dispatch --schema").out) == TerminalState.json_schema()


FLAGS = {
    "scenario": "--scenario day-6",
    "policy": "--policy nearest",
    "changes": "--set speed_mps=9",
    "runners_up": "--runners-up 0",
    "all_trucks": "--all",
    "lenient": "--lenient",
}


def test_each_flag_changes_the_answers_and_beside_schema_says_that_it_does_not(answers, command, line):
    assert {*FLAGS, "schema"} == set(inspect.signature(dispatch).parameters)
    lines = line, line[:-1] + b', "shift": "night"}'
    usual = answers("has", *lines)
    for flag in FLAGS.values():
        assert answers(f"has {flag}", *lines) != usual, flag
        assert "other flags are not used" in command(f"dispatch --schema {flag}").err, flag


@pytest.mark.parametrize("change", ["trucks=3", "inbound=7", "travel_noise=0.3", "runs.bay_spread=1"])
def test_a_key_for_what_the_state_tells_gets_a_warning(command, monkeypatch, change):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO()))
    warning = command(f"dispatch --scenario berth --policy has --set {change}").err
    assert f"warning: --set {re.split('[.=]', change)[0]} is not used" in warning
