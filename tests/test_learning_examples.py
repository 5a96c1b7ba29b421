"""The learners in examples/, for a few thousand steps each, and the benchmark that measures them."""

import copy
import importlib
import re
import runpy
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
import torch
from shuffled_rows import against_has_pct
from support import ROOT
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch.nn.functional import cross_entropy

from agents import Dispatcher
from baselines import compare, make_policy

TABLES_ID = "terminal_env:YardTruckDispatchTables-v0"
SMALL = ["--num-envs", "16", "--num-steps", "16", "--num-minibatches", "2", "--eval-episodes", "2"]


@pytest.fixture(autouse=True)
def importable(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(monkeypatch, capsys):
    def run_example(name, *flags):
        monkeypatch.setattr("sys.argv", [name, *flags])
        runpy.run_path(str(ROOT / f"examples/{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run_example


def as_tensors(observation, info):
    tables = {name: torch.from_numpy(table) for name, table in observation.items()}
    return tables, torch.from_numpy(info["action_mask"] > 0)


@pytest.mark.parametrize(("name", "flags"), [("ppo", []), ("attention", ["--imitation-steps", "256"])])
def test_what_an_example_saves_plays_everywhere(name, flags, run, command):
    scenarios = ["--scenarios", "paper-1", "berth-lean"]
    printed = run(name, *SMALL, *scenarios, "--total-steps", "1024", "--width", "8", "--out", "run", *flags)
    policy = re.search(r"--policy (.*)", printed)[1]
    assert re.search(r"against matching: [+-]\d", printed)
    assert {"charts/objective_s", "losses/entropy"} <= set(EventAccumulator("run").Reload().Tags()["scalars"])

    assert "paper-2" in command("benchmark --scenario paper-2 --episodes 2 --policy", policy).out
    assert "5 instances" in command("benchmark --suite standard:paper-1 --policy", policy).out
    env = gym.make("terminal_env:YardTruckDispatch-v0", scenario="berth").unwrapped
    observation, _ = env.reset(seed=0)
    order = Dispatcher("berth", policy).decide(env.state())
    assert order.action == make_policy(policy, env).predict(observation)[0]

    with pytest.raises(SystemExit, match="run is taken"):
        run(name, "--out", "run")


def test_ppo_learns():
    ppo = importlib.import_module("ppo")
    args = ppo.Args(["berth-lean"], total_steps=12_000, num_envs=32, num_steps=32)
    torch.manual_seed(0)
    agent = ppo.Agent()

    def choose_rows(options, mask):
        logits, _ = agent({"options": torch.from_numpy(options)}, torch.from_numpy(mask))
        return logits.argmax(1)

    # The untrained network scores all rows alike, so it is also the policy that always takes row 0.
    untrained_pct = against_has_pct(choose_rows, "berth-lean")
    ppo.train(agent, ppo.make_envs(args, agent.tables), args, lambda *_: None)
    trained_pct = against_has_pct(choose_rows, "berth-lean")
    assert untrained_pct > 15
    assert trained_pct < -15


def test_imitation_learns():
    attention = importlib.import_module("attention")
    args = attention.Args(imitation_steps=4096, num_envs=32, num_steps=8)
    torch.manual_seed(0)
    agent = attention.AttentionAgent()

    envs = attention.ppo.make_envs(args, agent.tables)
    teacher = make_policy(args.teacher, envs)
    observation, info = envs.reset(seed=0)
    lessons = []
    for _ in range(40):
        taught = teacher.predict(observation)[0]
        lessons.append((copy.deepcopy(as_tensors(observation, info)), torch.tensor(taught)))
        observation, *_, info = envs.step(taught)

    @torch.no_grad()
    def loss():
        """On the same unseen decisions each time, since a decision with fewer options has a lower loss."""
        return np.mean([cross_entropy(agent(*shown)[0], taught).item() for shown, taught in lessons])

    untrained_loss = loss()
    attention.imitate(agent, envs, args, lambda *_: None)
    assert loss() < 0.85 * untrained_loss


def test_advantages_stop_at_an_episodes_end():
    ppo = importlib.import_module("ppo")
    envs = SimpleNamespace(
        unwrapped=SimpleNamespace(current_scenarios=[SimpleNamespace(trucks=2, work_lists=True)])
    )
    values, ended = torch.tensor([[1.0, 2, 3, 4]]), np.array([[False, True, False]])
    args = ppo.Args(num_steps=3, discount_trips=2, gae_trips=1)  # gamma is 0.75, and lambda 0.5
    rollout = SimpleNamespace(envs=envs, values=values, ended=ended)
    advantages = ppo.estimate_advantages(rollout, np.ones((1, 3), np.float32), args)
    assert advantages.tolist() == [[1.5 + 0.375 * -1, -1, 1]]


def test_rows_are_drawn_by_their_probabilities():
    ppo = importlib.import_module("ppo")
    torch.manual_seed(0)
    rows = ppo.sample(torch.tensor([0.0, ppo.MASKED, np.log(3)]).repeat(10_000, 1))
    assert np.bincount(rows) / 10_000 == pytest.approx([0.25, 0, 0.75], abs=0.02) and 1 not in rows


@pytest.mark.parametrize("scenario", ["paper-1", "berth-lean"])
def test_attention_does_not_see_the_padding(scenario):
    agent, answers = importlib.import_module("attention").AttentionAgent(), []
    for sizes in ({}, {"trucks": 30, "cranes": 30, "jobs": 90}):
        envs = gym.make_vec(TABLES_ID, 3, scenarios=scenario, tables=agent.tables, table_sizes=sizes)
        steps = [envs.reset(seed=0), *(envs.step(np.zeros(3, int))[::4] for _ in range(18))]
        answers.append([agent(*as_tensors(*step)) for step in steps])
    torch.testing.assert_close(*answers)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--num-envs", "7"], "multiple of --num-minibatches"),
        (["--num-steps", "0"], "--num-steps must be more than 0"),
        (["--seed", "-1"], "--seed must not be negative"),
        (["--scenarios", "bert"], "berth"),
        (["--reward", "fast"], "dense"),
    ],
)
def test_bad_flags_are_refused(flags, words, run, capsys):
    with pytest.raises(SystemExit) as refusal:
        run("ppo", *flags)
    assert words in f"{refusal.value} {capsys.readouterr().err}"


@pytest.mark.parametrize("learner", ["ppo.py", "attention.py", "train_with_sb3.py"])
def test_the_benchmark_measures_a_run(learner):
    curves = importlib.import_module("learning_curves")
    run = curves.measure_run(curves.Row(learner, "paper-1", 4096, episodes=3, curve_episodes=2), 1_000_000)
    assert [steps for steps, _ in run["curve"]] == [run["steps"]] == [4096] and len(run["objective_s"]) == 3


def test_the_benchmark_scores_as_compare_does():
    curves, agent = importlib.import_module("learning_curves"), importlib.import_module("ppo").Agent()
    row = curves.Row("ppo.py", "berth-lean", 0)
    own = curves.play(lambda _, masks: masks.argmax(1), row, range(3), check=True)  # as the untrained agent
    rival = curves.play_rules("berth-lean", range(3))["pooled-v1"]
    result = compare(agent, gym.make(TABLES_ID, scenarios="berth-lean"), episodes=3, against="pooled-v1")
    assert np.mean(own["objective_s"]) == pytest.approx(result["objective_s"], abs=0.5)
    assert np.mean(rival["objective_s"]) == pytest.approx(result["against_objective_s"], abs=0.5)
    assert own["empty_s_per_job"] == pytest.approx(result["empty_s_per_job"], abs=0.05)


def test_the_page_shows_what_the_benchmark_measured():
    curves = importlib.import_module("learning_curves")
    results, page = curves.read_results(), curves.PAGE.read_text(encoding="utf-8")
    assert curves.with_tables(page, results) == page
    for name, measured in results["train"].items():
        steps = [run["steps"] for run in measured["runs"].values()]
        assert steps == pytest.approx([curves.ROWS[name].steps] * 3, rel=0.02)
