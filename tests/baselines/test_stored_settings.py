"""A stored policy is played under the settings in which it learned, on terminals of any size."""

import json
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import FlattenObservation
from hypothesis import given, settings
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize
from support import ENV_ID, NEUTRAL_ID, TABLES_ID, scenarios, seeds

from agents import Dispatcher, RoutePolicy, load_policy, save_policy
from baselines import compare
from baselines.outside.description import describe
from baselines.outside.table_settings import shown_under
from baselines.outside.users_code import UsersObject
from terminal_env import TABLE_COLUMNS, InputError, InputWarning, load_scenario
from terminal_env.sb3 import TablesVecEnv
from terminal_env.storage.formats import read_tensors, write_tensors
from terminal_env.tables.columns import PLAIN_TABLES
from train.studies.contenders import find_online

SMALL = load_scenario("berth-lean", inbound=12, outbound=12)
PORT = load_scenario("port", inbound=40, outbound=40)
PORT_FLAGS = "--scenario preset:port --set inbound=40 --set outbound=40"
CODE = """
import torch

class Net(torch.nn.Module):
    '''It declares nothing, uses the settings' names for itself, and depends on the rows' order.'''

    def __init__(self, env="unnamed"):
        super().__init__()
        self.env, self.order, self.options = env, 2, torch.nn.Linear(1, 1)

    def forward(self, observation):
        return self.options((observation["option_yard_crane"] % self.order)[..., None].float()).squeeze(-1)
"""


@pytest.fixture
def net(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.py").write_text(CODE)
    return UsersObject("my.py:Net").target


def looped_s(choose, env, episodes=2):
    objectives_s = []
    for seed in range(episodes):
        observation, ended = env.reset(seed=seed)[0], False
        while not ended:
            observation, _, ended, _, info = env.step(choose(observation, env.unwrapped.action_masks()))
        objectives_s.append(info["objective_s"])
    return objectives_s


def best_row(scores, masks):
    return np.where(masks, scores.detach().numpy(), -np.inf).argmax()


def by_model(model):
    return lambda observation, masks: model.predict(observation, deterministic=True, action_masks=masks)[0]


def compared_s(policy, env):
    return compare(policy, env, episodes=2)["episodes_s"]["policy"]


def in_every_env_s(policy, scenario, **arguments):
    base = gym.make(ENV_ID, scenario=scenario)
    masked = ActionMasker(base, lambda env: env.unwrapped.action_masks())
    return [
        compared_s(policy, env)
        for env in (base, masked, gym.make(NEUTRAL_ID, scenarios=scenario, **arguments))
    ]


def benchmarked_s(command, name):
    command(f"benchmark {PORT_FLAGS} --policy {name} --episodes 2 --json out.json")
    return json.loads(Path("out.json").read_text())["results"][0]["objectives_s"]


@pytest.mark.parametrize("policy_kwargs", [{}, {"net_arch": [8]}])
def test_a_model_that_learned_on_a_berth_plays_the_port(policy_kwargs, command):
    envs = VecNormalize(TablesVecEnv(2, SMALL, version=1), norm_obs=False)
    model = MaskablePPO(RoutePolicy, envs, n_steps=32, n_epochs=1, seed=0, policy_kwargs=policy_kwargs)
    model.learn(64).save("model.zip")
    env, network = gym.make(NEUTRAL_ID, scenarios=PORT), model.policy.mlp_extractor
    assert env.action_space.n > envs.action_space.n
    expected_s = looped_s(
        lambda seen, masks: best_row(network.forward_actor(torch.tensor(seen["options"])[None])[0], masks),
        env,
    )
    assert looped_s(by_model(model), env) == expected_s
    for policy in (model, "model.zip", MaskablePPO.load("model.zip")):
        assert in_every_env_s(policy, PORT) == [expected_s] * 3
        env.reset(seed=0)
        assert (
            Dispatcher(PORT, policy).decide(env.unwrapped.state()).action in env.unwrapped.tables_batch.routes
        )
    assert benchmarked_s(command, "model.zip") == pytest.approx(expected_s)
    assert find_online("model.zip").beyond_track("plain") == ["it plays with track='features'"]
    for policy in (model, "model.zip"):
        with pytest.warns(InputWarning, match="order='shuffled' and options='all'"):
            compared_s(policy, gym.make(TABLES_ID, scenarios=SMALL))


def test_an_archive_with_broken_settings_is_refused(command):
    MaskablePPO(RoutePolicy, TablesVecEnv(1, SMALL, version=1)).save("model.zip")
    with zipfile.ZipFile("model.zip") as good, zipfile.ZipFile("bad.zip", "w") as bad:
        bad.writestr("data", good.read("data").replace(b'"shuffled"', b'"mixed"'))
        bad.writestr("policy.pth", good.read("policy.pth"))
    assert "its settings cannot be read" in command("run --policy bad.zip", status=2).err


def test_a_stock_model_keeps_its_track_and_its_sizes():
    def made(envs, policy="MultiInputPolicy"):
        return MaskablePPO(policy, envs, n_steps=64, policy_kwargs={"net_arch": [4]}, seed=0)

    arguments = {"scenarios": SMALL, "track": "plain", "table_sizes": {"calls": 7, "job_blocks": 5}}
    model, env = made(TablesVecEnv(1, version=1, **arguments)), gym.make(NEUTRAL_ID, **arguments)
    assert in_every_env_s(model, SMALL, track="plain") == [looped_s(by_model(model), env)] * 3
    stacked = made(VecFrameStack(TablesVecEnv(1, version=1, **arguments), 2))
    assert describe(stacked).settings == describe(model).settings
    with pytest.raises(InputError, match=r"'port' needs .* rows for trucks"):
        compared_s(model, gym.make(ENV_ID, scenario=PORT))
    priced = gym.make(NEUTRAL_ID, **arguments | {"track": "features", "tables": PLAIN_TABLES})
    flat = made(FlattenObservation(env), "MlpPolicy")
    for policy, shown in ((model, priced), (flat, FlattenObservation(priced))):
        with pytest.raises(InputError, match="track='plain'"):
            compared_s(policy, shown)


def test_a_module_is_stored_with_the_settings_of_its_environment(net, command):
    network = net()
    name = save_policy(
        network, "net.safetensors", env=gym.make_vec(NEUTRAL_ID, 2, scenarios=SMALL, track="plain")
    )
    loaded = load_policy(net, "net.safetensors")
    assert (loaded.track, loaded.tables, loaded.order, loaded.env) == ("plain", PLAIN_TABLES, 2, "unnamed")
    expected_s = looped_s(
        lambda seen, masks: best_row(network({key: torch.tensor(seen[key]) for key in seen}), masks),
        gym.make(NEUTRAL_ID, scenarios=PORT, track="plain"),
    )
    for policy in (name, loaded):
        assert in_every_env_s(policy, PORT, track="plain") == [expected_s] * 3
    assert benchmarked_s(command, name) == pytest.approx(expected_s)
    assert find_online(name).beyond_track("plain") == []


def test_a_class_may_have_an_argument_env(net):
    network, envs = net("mine"), TablesVecEnv(1, SMALL, tables=["jobs"], options=5)
    save_policy(network, "net.safetensors", envs, env="mine")
    loaded = load_policy(net, "net.safetensors")
    assert loaded.env == "mine"
    assert shown_under(describe(loaded).settings) == ("features", "ranked", 5, ("jobs",))
    network.track = "plain"
    save_policy(network, "net.safetensors", env="mine")
    assert load_policy(net, "net.safetensors").env == "mine"
    with pytest.warns(InputWarning, match="stored with track='features'"):
        save_policy(network, "net.safetensors", envs)
    with pytest.raises(InputError, match="YardTruckDispatchTables"):
        save_policy(network, "net.safetensors", env=gym.make(ENV_ID, scenario=SMALL))


def test_the_file_holds_against_the_class_and_format_1_goes_by_the_class(tmp_path):
    def linear(**attributes):
        module = torch.nn.Linear(1, 1)
        vars(module).update(attributes)
        return module

    def loaded_settings(**attributes):
        return shown_under(describe(load_policy(linear(**attributes), path)).settings)

    path = tmp_path / "net.safetensors"
    save_policy(linear(tables=("options",)), path)
    assert loaded_settings(track="plain") == ("features", "ranked", 32, ("options",))
    tensors, header = read_tensors(path, 2)
    del header["settings"]
    write_tensors(path, tensors, header | {"format": 1})
    assert loaded_settings(tables=("jobs",), options=4) == ("features", "ranked", 4, ("jobs",))
    write_tensors(path, tensors, header)
    with pytest.raises(InputError, match="damaged"):
        loaded_settings()


class Recorder:
    def __init__(self, **attributes):
        vars(self).update(attributes, seen=[])

    def __call__(self, observation, masks):
        self.seen.append(observation)
        return masks.argmax(axis=1)


def test_a_policy_stays_on_its_track_in_compare():
    features, plain = (gym.make(NEUTRAL_ID, scenarios=SMALL, track=each) for each in ("features", "plain"))
    priced = gym.make(NEUTRAL_ID, scenarios=SMALL, tables=PLAIN_TABLES)
    for track, env in (("plain", features), ("plain", priced), ("features", plain)):
        policy = Recorder(track=track)
        for shown in (env, ActionMasker(env, lambda inner: inner.unwrapped.action_masks())):
            with pytest.raises(InputError, match=f"track='{track}'"):
                compared_s(policy, shown)
        assert not policy.seen
    with pytest.warns(InputWarning, match="declares no track.*order='ranked'"):
        assert compared_s(Recorder(tables="options"), features) == compared_s(
            Recorder(track="features"), features
        )


def rows_by_route(observation):
    """The links of the options, whatever their order."""
    links = [np.ravel(observation[f"option_{goal}"]) for goal in ("job", "quay_crane", "yard_crane")]
    return sorted(zip(*links, strict=True))


@settings(max_examples=25)
@given(scenarios(real=True, most_jobs=15), seeds)
def test_the_dispatcher_shows_the_plain_track_of_the_environment(scenario, seed):
    env, policy = gym.make(NEUTRAL_ID, scenarios=scenario, track="plain").unwrapped, Recorder(track="plain")
    dispatcher, observation, ended = Dispatcher(scenario, policy), env.reset(seed=seed)[0], False
    while not ended:
        policy.seen.clear()
        dispatcher.decide(env.state())
        assert rows_by_route(policy.seen[0]) == rows_by_route(observation)
        for name, table in observation.items():
            if not name.startswith("option_"):
                np.testing.assert_allclose(policy.seen[0][name][0], table, atol=2e-3, rtol=1e-3, err_msg=name)
        observation, _, ended, _, _ = env.step(0)


def test_the_dispatchers_tables_follow_the_state():
    scenario = load_scenario(SMALL, trucks=2, block_choices=1)
    busy = load_scenario(scenario, trucks=9, block_choices=5, inbound=90, outbound=6, calls={"per_berth": 3})
    env, policy = gym.make(NEUTRAL_ID, scenarios=busy, track="plain").unwrapped, Recorder(track="plain")
    observation, state = env.reset(seed=0)[0], env.state()
    Dispatcher(scenario, policy).decide(state)
    seen, own_sizes = (
        policy.seen[0],
        gym.make(NEUTRAL_ID, scenarios=scenario, track="plain").observation_space,
    )
    for name in ("trucks", "jobs", "calls"):
        present = TABLE_COLUMNS[name].index("present")
        assert seen[name][..., present].sum() == observation[name][:, present].sum()
    assert (seen["job_blocks"] >= 0).sum() == (observation["job_blocks"] >= 0).sum()
    assert (seen["option_job"] >= 0).sum() == len(state.options)
    for name in ("trucks", "jobs", "calls", "job_blocks", "option_job"):
        assert seen[name].size > np.prod(own_sizes[name].shape)
    for name in ("trucks", "calls", "job_blocks", "options"):
        with pytest.raises(InputError, match=f"the state needs .* rows for {name}"):
            Dispatcher(scenario, Recorder(track="plain", table_sizes={name: 4})).decide(state)
