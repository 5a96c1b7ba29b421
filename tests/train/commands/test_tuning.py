import json
import os
import shutil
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
    assert content()["fitted"] == ["weights for quotas"] and "for quotas are -" in report


def test_a_worse_fit_is_discarded(command, monkeypatch):
    monkeypatch.setattr(tune.Tuning, "_evolve", lambda self, search, start, advance: -start)
    assert "keeps the shipped" in command(f"tune --policy pooled --scenario berth {SMALL} --out w.json").err
    assert find_rule("w.json").weights.tolist() == RULES["pooled"].weights.tolist()
    assert content()["fitted"] == []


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
        ({"format": 5}, "newer than this version"),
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
        ("tune --out w.json --resume", "no interrupted fit to resume"),
        ("tune --out w.json --set trucks=3", "name a preset or a file"),
    ],
)
def test_misuse_of_tune_is_refused(line, words, command):
    assert words in command(line, status=2).errors[0]


def stop_after(monkeypatch, generations):
    """Ctrl-C comes once so many have been played. The list grows with each."""
    played, trials = [], tune.Search.training_trials

    def counted(search, stream):
        played.append(search.name)
        if len(played) == generations + 1:
            raise KeyboardInterrupt
        return trials(search, stream)

    monkeypatch.setattr(tune.Search, "training_trials", counted)
    return played


@pytest.mark.parametrize(
    ("flags", "resume", "total"),
    [
        (f"--policy pooled --scenario berth {SMALL} --seed 3 --fresh", True, 6),
        (f"--scenario berth default {SMALL} --fresh", False, 12),
        ("--scenario mix", True, 12),
    ],
)
def test_a_resumed_fit_ends_as_an_unbroken_one(flags, resume, total, command, monkeypatch):
    line = f"tune {flags} --generations 6 --out"
    hint = command(line, "whole.json").out
    played = stop_after(monkeypatch, total - 2)
    assert "--out w.json --resume" in command(line, "w.json", status=130).err
    with open("w.json.partial", "a") as file:
        file.write('\n{"run": [], "seed": 0, "figures": 1}\n{"run": "cut sh')
    result = command("tune --resume --out" if resume else line, "w.json")
    assert f"{total - 2} generations" in result.err and len(played) == total + 1
    assert content() == content("whole.json") and result.out == hint.replace("whole", "w")
    assert sorted(os.listdir()) == ["w.json", "whole.json"]


def test_a_fit_resumes_without_its_files_and_with_more_generations(command, monkeypatch):
    command("init t")
    line = "tune --policy pooled --scenario t/terminal.toml --fresh"
    command(f"{line} --generations 4 --out whole.json")
    stop_after(monkeypatch, 1)
    command(f"{line} --generations 2 --out w.json", status=130)
    shutil.rmtree("t")
    command("tune --out w.json --resume --generations 4")
    assert content() == content("whole.json")


@pytest.mark.parametrize("other", ["--seed 1", "--fresh", "--policy inventory", "--scenario paper-2", SMALL])
def test_other_flags_are_refused_with_resume_and_fit_anew_without(other, command, monkeypatch):
    line = "tune --generations 2 --out w.json --policy pooled --scenario paper-1"
    played = stop_after(monkeypatch, 1)
    command(line, status=130)
    (error,) = command(f"tune --out w.json --resume {other}", status=2).errors
    assert other.split()[0] in error and "only --generations may change" in error
    command(line.replace("--policy pooled", "") if "--policy" in other else line, *other.split())
    assert len(played) == 2 + 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2', "newer than this version"),
        ('"format": 1,', "", "no format number"),
        ('"generations": 2', '"generations": "many"', "damaged"),
        ('"policy": "tuned"', '"policy": "has"', "damaged"),
    ],
)
def test_a_bad_checkpoint_is_refused(old, new, words, command, monkeypatch):
    stop_after(monkeypatch, 0)
    command("tune --generations 2 --out w.json", status=130)
    Path("w.json.partial").write_text(Path("w.json.partial").read_text().replace(old, new))
    (error,) = command("tune --out w.json --resume", status=2).errors
    assert "w.json.partial" in error and words in error
