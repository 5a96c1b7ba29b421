import json
import shutil

import gymnasium as gym
import numpy as np
import pytest
import safetensors.numpy
import torch
from hypothesis import given, settings
from sb3_contrib import MaskablePPO
from support import ENV_ID, play, play_randomly, scenarios, seeds

from agents import RoutePolicy, load_agent, save_agent
from agents.network import RouteScorer
from agents.storage import SHIPPED, read_agent
from baselines import make_policy
from baselines.comparison import paired_change
from baselines.lookup import find_rule
from terminal_env import InputError, YardTruckDispatchEnv, load_scenario
from terminal_env.core.build import build_model
from terminal_env.deciding.columns import FEATURE_COUNT
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.scenario.presets import GROUPS
from terminal_env.schedules.instance import seed_keys
from terminal_env.storage.formats import write_tensors

TARGETS = {
    "default": -23,
    "lean-24": -16.5,
    "lean-25": -16.5,
    "lean-26": -17,
    "lean-27": -17,
    "paper-1": -14,
    "paper-11": -3.5,
}

FITTED_RULES = ["pooled", "inventory", "matching", "tuned", "matching-v1"]  # the rivals of docs/results.md


def objectives_s(policy, name, episodes):
    """On the instances from seed 0, so that two policies' results are paired."""
    runner = EpisodeRunner(build_model(load_scenario(name)))
    return runner.play(find_rule(policy), seed_keys(range(episodes)))["objective_s"]


def against_the_best_rule(name, episodes):
    """The agent's change in percent, and its interval, against the rule that did best on these episodes."""
    best_s = min((objectives_s(rule, name, episodes) for rule in FITTED_RULES), key=np.mean)
    return paired_change(objectives_s("agent", name, episodes), best_s)


def against(rival, name, jobs, policy="agent", **keys):
    runner = EpisodeRunner(build_model(load_scenario(name, **keys)))
    keys = seed_keys(range(max(jobs // runner.model.job_count, 4)))
    return paired_change(*(runner.play(find_rule(each), keys)["objective_s"] for each in (policy, rival)))


@pytest.mark.parametrize("name", ["default", *GROUPS["lean"], *GROUPS["paper"]])
def test_the_shipped_agent_meets_its_targets(name):
    assert against("has", name, 20_000)[0] <= TARGETS.get(name, 0.3)


@pytest.mark.parametrize("name", ["default", *GROUPS["realistic"]])
def test_the_shipped_agent_is_ahead_of_tuned(name):
    assert against("tuned", name, 100_000)[1][1] < 0


@pytest.mark.parametrize("name", ["default", "work-list"])
def test_the_shipped_agent_beats_the_best_rival(name):
    _, (_, high_pct) = against_the_best_rule(name, 200)
    assert high_pct < -0.7


@pytest.mark.parametrize(("name", "episodes"), [("berth", 60), ("berth-lean", 60), ("port", 8)])
def test_the_shipped_agent_keeps_up_with_the_rule_fitted_to_the_port_presets(name, episodes):
    """That rule, `matching-v1`, is the best on these presets, and the agent only ties with it."""
    agent_s, rule_s = (objectives_s(policy, name, episodes) for policy in ("agent", "matching-v1"))
    change_pct, _ = paired_change(agent_s, rule_s)
    assert change_pct < 0.6


def test_the_shipped_agent_wins_on_days():
    """`matching` is the best rule on the days' average. The lead is half a percent, so it takes many days."""
    agent_s, rule_s = (
        np.concatenate([objectives_s(policy, day, 24) for day in GROUPS["days"]])
        for policy in ("agent", "matching")
    )
    _, (_, high_pct) = paired_change(agent_s, rule_s)
    assert high_pct < 0


@pytest.mark.parametrize(("policy", "jobs", "target_pct"), [("agent", 10_000, -8), ("plan", 3000, -12)])
def test_a_window_pays(policy, jobs, target_pct):
    assert against("agent-v0", "work-list", jobs, policy, dispatch_window=4)[0] < target_pct


def test_the_shipped_files():
    assert sum(path.stat().st_size for path in SHIPPED.rglob("*.*")) < 1_000_000
    for folder, version in ((SHIPPED, 3), (SHIPPED / "v1", 2), (SHIPPED / "v0", 1)):
        description = json.loads((folder / "agent.json").read_text())
        assert description["format"] == version and f"--seed {description['seed']}" in description["recipe"]


@settings(max_examples=30)
@given(scenarios(), seeds)
def test_compiled_and_torch_networks_choose_alike(scenario, seed):
    env, _, steps = play_randomly(scenario, seed, route_features=True)
    agent, scorer = load_agent("agent-v0", env), RouteScorer(read_agent("agent-v0").for_quotas)
    for observation, *_, info in steps[:-1]:
        features = torch.from_numpy(observation["route_features"]).reshape(1, -1, FEATURE_COUNT)
        scores = np.where(info["action_mask"], scorer(features)[0].detach().numpy(), -np.inf)
        assert scores[agent.predict(observation)[0]] == pytest.approx(scores.max(), abs=1e-3)  # but for ties


def test_a_users_own_model_is_saved_and_plays_any_size(tmp_path):
    env = gym.make(ENV_ID, scenario="paper-1", route_features=True)
    model = MaskablePPO(RoutePolicy, env, n_steps=64, batch_size=32, n_epochs=2, seed=0).learn(128)
    save_agent(model, tmp_path)
    observation, info = env.reset(seed=0)
    expected = model.predict(observation, deterministic=True, action_masks=info["action_mask"])[0]
    assert load_agent(tmp_path, env).predict(observation)[0] == expected
    other = YardTruckDispatchEnv("work-list", strict=True)
    assert play(other, load_agent(tmp_path / "agent.json", other), 0)["illegal_actions"] == 0
    with pytest.raises(InputError, match="already holds an agent"):
        save_agent(model, tmp_path)
    with pytest.raises(InputError, match="route_features=True"):
        MaskablePPO(RoutePolicy, gym.make(ENV_ID))


@pytest.mark.parametrize("features", [True, "extended"])
def test_a_model_that_learned_with_windows_chooses_alike_when_saved(tmp_path, features):
    env = gym.make(ENV_ID, scenario="work-list", dispatch_window=4, route_features=features)
    model = MaskablePPO(RoutePolicy, env, n_steps=64, batch_size=32, n_epochs=2, seed=0).learn(128)
    save_agent(model, tmp_path)
    agent, (observation, info) = load_agent(tmp_path, env), env.reset(seed=0)
    for _ in range(20):
        chances = model.policy.get_distribution(
            model.policy.obs_to_tensor(observation)[0], info["action_mask"]
        )
        chances, action = chances.distribution.probs[0].detach().numpy(), agent.predict(observation)[0]
        assert chances[action] == pytest.approx(chances.max(), rel=1e-5)
        observation, *_, info = env.step(action)


def test_rollout_runs_on_an_agent():
    env = YardTruckDispatchEnv("paper-1", strict=True)
    assert play(env, make_policy("rollout", env, base=load_agent("agent", env)), 0)["illegal_actions"] == 0


def flip_last_bit(path):
    content = path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        ("agent.safetensors", flip_last_bit, "checksum"),
        ("agent.safetensors", lambda path: path.write_bytes(path.read_bytes()[:500]), "damaged"),
        ("agent.safetensors", lambda path: path.unlink(), "missing"),
        (
            "agent.safetensors",
            lambda path: safetensors.numpy.save_file({"x": np.zeros(2)}, path),
            "no format number",
        ),
        (
            "agent.safetensors",
            lambda path: write_tensors(path, {"direct": np.zeros(2)}, {"format": 1}),
            "'direct' is not",
        ),
        (
            "agent.safetensors",
            lambda path: write_tensors(
                path, read_agent("agent-v0").for_quotas.moved(np.nan).tensors(), {"format": 1}
            ),
            "finite",
        ),
        ("agent.json", lambda path: path.write_text('{"format": 4}'), "format 4 is newer.*upgrade"),
        ("agent.json", lambda path: path.write_text("{"), "damaged"),
        ("agent.json", lambda path: path.write_text("[]"), "no format number"),
    ],
)
def test_a_damaged_or_newer_agent_is_refused(tmp_path, name, spoil, words):
    folder = shutil.copytree(SHIPPED, tmp_path / "run")
    spoil(folder / name)
    with pytest.raises(InputError, match=f"{name}: .*{words}"):
        load_agent(folder, YardTruckDispatchEnv())
