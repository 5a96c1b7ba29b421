import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

from agents import Dispatcher, load_agent
from agents.storage import SHIPPED_AGENTS
from baselines import compare, make_policy, solve
from baselines.lookup import find_rule
from baselines.online.weights import shipped_file
from terminal_env import YardTruckDispatchEnv
from terminal_env.errors import InputError, InputWarning
from train.studies.contenders import find_online

CODE = """
import baselines, terminal_env
loaded = baselines.make_policy("nearest", terminal_env.YardTruckDispatchEnv("paper-1"))
def first(state): return state.options[0]
"""
COMPILED = ["nearest", "agent", "plan", "agent-v1", "plan-v1", "tuned-v1", "run", "fit.json", "mine:loaded"]


@pytest.fixture
def env(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(SHIPPED_AGENTS["agent-v0"], "run")
    shutil.copy(shipped_file("tuned-v0"), "fit.json")
    Path("mine.py").write_text(CODE)
    return YardTruckDispatchEnv("paper-1")


def makespan_s(policy, env):
    return compare(policy, env, episodes=1)["makespan_s"]


@pytest.mark.parametrize("name", [*COMPILED, "mine.py:first", "rollout+nearest"])
def test_a_name_means_the_same_everywhere(name, env, command):
    command(f"benchmark --scenario paper-1 --policy {name} --episodes 1 --json b.json")
    expected_s = json.loads(Path("b.json").read_text())["results"][0]["makespan_s"]
    for policy in (name, make_policy(name, env), load_agent(name, env)):
        assert makespan_s(policy, env) == expected_s
    assert compare("has", env, episodes=1, against=name)["against_makespan_s"] == expected_s
    if not name.startswith("rollout"):
        action, _ = make_policy(name, env).predict(env.reset(seed=0)[0])
        assert Dispatcher("paper-1", name).decide(env.state()).action == action


@pytest.mark.parametrize("name", ["agent", Path("run"), "fit.json", "mine:loaded"])
def test_search_and_rollout_build_on_any_compiled_policy(name, env):
    found = solve("paper-1", method="search", start=name, seconds=0.01)
    assert found.schedule.makespan_s <= makespan_s(name, env)
    assert makespan_s(make_policy("rollout", env, base=name, budget=1), env) == makespan_s(name, env)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("rollout+mine:first", "rollout needs a compiled policy, and mine:first is none"),
        ("rollout+rollout", "rollout needs a compiled policy"),
        ("tabu", "offline solver"),
        ("agnet", "did you mean 'agent'"),
        ("runs/gone", "no such file or folder"),
        (Path("agent"), "no such file or folder"),
        (".", "no agent.safetensors"),
        ("model.zip", "can run code"),
        (3, "name or path, not int"),
    ],
)
def test_what_is_no_policy_is_refused(name, words, env):
    with pytest.raises(InputError, match=words):
        make_policy(name, env)


@pytest.mark.parametrize(
    ("name", "takers"),
    [
        ("agent", ()),
        ("tuned", ("load_agent",)),
        ("plan", ("load_agent", "command")),
        ("matching", ("load_agent", "command")),
        ("agent-v1", ("load_agent", "command", "make_policy")),
    ],
)
def test_a_run_with_a_policys_name_keeps_the_meaning_that_it_had(name, takers, env):
    built_in, run = find_rule(name), find_rule("run")
    os.rename("run", name)
    with pytest.warns(InputWarning, match="both a built-in policy and one in the working folder"):
        found = {
            "load_agent": load_agent(name, env),
            "command": find_online(name),
            "make_policy": make_policy(name, env),
        }
    for caller, policy in found.items():
        np.testing.assert_array_equal(policy.rule.weights, (run if caller in takers else built_in).weights)
    np.testing.assert_array_equal(find_rule(f"./{name}").weights, run.weights)


def in_a_new_process(name):
    script = (
        "import sys, baselines, terminal_env; env = terminal_env.YardTruckDispatchEnv(); "
        "baselines.make_policy('fit.json', env); print('a file is read'); "
        f"baselines.make_policy({name!r}, env)"
    )
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])}
    return subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True, text=True)


def test_agents_are_found_without_an_import_unless_the_users_own_package_hides_them(env):
    assert in_a_new_process("agent").returncode == 0
    Path("agents").mkdir()
    Path("agents/__init__.py").write_text("raise SystemExit('the code of the user ran')")
    hidden = in_a_new_process("agent")
    assert "a file is read" in hidden.stdout
    assert "hides terminal-env's package agents" in hidden.stderr
