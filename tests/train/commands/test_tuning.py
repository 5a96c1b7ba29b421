import json
from pathlib import Path

import numpy as np
import pytest
from support import play

from agents.storage import SHIPPED
from baselines import make_policy
from baselines.lookup import find_rule
from baselines.online.registry import RULES
from baselines.online.weights import shipped_file
from terminal_env import InputError, YardTruckDispatchEnv
from terminal_env.deciding.columns import SHARED_FROM
from train.learning import tune

SMALL = "--set inbound=20 outbound=20"


@pytest.fixture(autouse=True)
def few_episodes(monkeypatch):
    for name, value in {"_DECISIONS": 80, "_VALIDATION_DECISIONS": 800, "_VALIDATION_TERMINALS": 2}.items():
        monkeypatch.setattr(tune, name, value)


def content(path="w.json"):
    return json.loads(Path(path).read_text())


@pytest.mark.parametrize("name", ["pooled", "inventory", "matching", "tuned"])
def test_a_fitted_file_is_a_policy_and_its_recipe_repeats_it(name, command):
    hint = command(f"tune --policy {name} --scenario berth {SMALL} --generations 2 --fresh --out w.json").out
    assert find_rule("w.json").choose is RULES[name].choose
    assert find_rule("w.json").weights.tolist() == np.float32(list(content()["weights"].values())).tolist()
    assert content()["weights"] != content(shipped_file(name))["weights"]
    command(content()["recipe"].removeprefix("terminal-env") + " --out again.json")
    assert content("again.json") == content()
    command(hint.split("next: terminal-env")[1] + " --episodes 1 --json b.json")
    env = YardTruckDispatchEnv("berth", inbound=20, outbound=20)
    for path in ("w.json", Path("w.json")):
        assert (
            play(env, make_policy(path, env), 0)["makespan_s"]
            == content("b.json")["results"][-1]["makespan_s"]
        )


@pytest.mark.parametrize(
    ("scenarios", "changed"),
    [
        ("", [True, True]),
        ("--scenario mix-plain", [True, False]),
        ("--scenario mix-windows", [False, True]),
        (f"--scenario default {SMALL} --fresh", [True, False]),
        (f"--scenario berth berth-lean {SMALL} --fresh", [False, True]),
        (f"--scenario berth default {SMALL} --fresh", [True, True]),
    ],
)
def test_only_the_halves_of_tuned_that_the_scenarios_use_change(scenarios, changed, command):
    command(f"tune {scenarios} --generations 1 --out w.json")
    differs = find_rule("w.json").weights != RULES["tuned"].weights
    assert [half.any() for half in np.split(differs, [SHARED_FROM])] == changed


def test_a_fit_improves_on_the_shipped_weights(command):
    report = command("tune --policy pooled --scenario paper-1 --generations 25 --out w.json").err
    assert content()["fitted"] == ["weights"] and "weights are -" in report


def test_a_worse_fit_is_discarded(command, monkeypatch):
    monkeypatch.setattr(tune.Tuning, "_evolve", lambda self, search, start, advance: -start)
    assert "keeps the shipped" in command(f"tune --policy pooled --scenario berth {SMALL} --out w.json").err
    assert content()["weights"] == content(shipped_file("pooled"))["weights"] and content()["fitted"] == []


def test_files_of_the_release_and_of_agents_are_told_apart():
    assert content(shipped_file("tuned-v0"))["format"] == 1
    assert (
        find_rule(str(shipped_file("tuned-v0"))).weights.tolist()
        == RULES["tuned"].weights[:SHARED_FROM].tolist()
    )
    for file in ("agent.json", "agent.safetensors"):
        assert find_rule(str(SHIPPED / file)).weights.tolist() == find_rule("agent").weights.tolist()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 4}, "newer than this version"),
        ({"format": None}, "no format number"),
        ({"policy": "poled"}, "did you mean 'pooled'"),
        ({"policy": ["pooled"]}, 'lacks "policy" or "weights"'),
        ({"weights": [1]}, 'lacks "policy" or "weights"'),
        ({"weights": {}}, "lacks the weights priced, spare_moves, "),
        ({"weights": {"spare_move": 1}}, "did you mean 'spare_moves'"),
        *(
            ({"weights": {"outbound": bad}}, "'outbound' must be a number")
            for bad in ("1", True, np.nan, 10**400)
        ),
    ],
)
def test_a_bad_file_is_refused(change, words, command):
    Path("w.json").write_text(json.dumps(content(shipped_file("pooled")) | change))
    error = command("run --policy w.json", status=2).errors[0]
    assert error.startswith("error: w.json: ") and words in error
    with pytest.raises(InputError, match=words):
        make_policy("w.json", YardTruckDispatchEnv())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run --policy gone.json", "gone.json: no such file"),
        ("tune --out w.json --policy has", "tune fits only pooled, inventory, matching, tuned"),
        ("tune --out w.json --policy pooled tuned", "one rule at a time"),
        ("tune --out w.json --scenario mix berth", "stands alone"),
        ("tune --out w.json --set trucks=3", "name a preset or a file"),
    ],
)
def test_misuse_of_tune_is_refused(line, words, command):
    assert words in command(line, status=2).errors[0]
