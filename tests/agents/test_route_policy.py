"""Each argument of RoutePolicy's base takes effect or says why not, and the model is stored as it is."""

import inspect
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, CombinedExtractor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from support import ENV_ID, TABLES_ID
from torch import nn

from agents import RoutePolicy, save_agent
from baselines import compare
from terminal_env import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::terminal_env.InputWarning")


class ForEachRow(BaseFeaturesExtractor):
    def __init__(self, observation_space, units=3):
        super().__init__(observation_space, units)
        self.layer = nn.Linear(observation_space["options"].shape[1], units)

    def forward(self, observations):
        return self.layer(observations["options"])


class OwnTanh(nn.Tanh):
    pass


class AddedColumn(gym.ObservationWrapper):
    """A constant, which the padding gets too."""

    def __init__(self, env, first):
        super().__init__(env)
        self.part = "options" if "options" in env.observation_space.spaces else "route_features"
        self.first = first
        shape = self.observation({self.part: env.observation_space[self.part].low})[self.part].shape
        box = gym.spaces.Box(-1e6, 1e6, shape, np.float32)
        self.observation_space = gym.spaces.Dict({**env.observation_space.spaces, self.part: box})

    def observation(self, observation):
        rows = observation[self.part].reshape(self.action_space.n, -1)
        wider = np.insert(rows, 0 if self.first else rows.shape[1], 0.5, axis=1)
        return observation | {self.part: wider if self.part == "options" else wider.ravel()}


def tables():
    return gym.make(TABLES_ID, scenarios="paper-1")


def routes():
    return gym.make(ENV_ID, scenario="paper-1", route_features=True)


def trained(env, **arguments):
    settings = {"n_steps": 16, "batch_size": 16, "n_epochs": 2, "learning_rate": 0.01, "seed": 0}
    return MaskablePPO(RoutePolicy, env, policy_kwargs=arguments, **settings).learn(16)


def chances(policy, env):
    observation = policy.obs_to_tensor(env.reset(seed=0)[0])[0]
    masks = env.unwrapped.action_masks()
    return policy.get_distribution(observation, masks).distribution.probs[0].tolist()


def result(policy, env):
    return compare(policy, env, episodes=2)["objective_s"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


ACTING = [
    {"net_arch": [8, 4, 6]},
    {"net_arch": {"pi": [], "vf": [5]}},
    {"activation_fn": nn.PReLU},
    {"features_extractor_class": CombinedExtractor},
    {"ortho_init": True},
    {"optimizer_class": torch.optim.SGD},
    {"optimizer_kwargs": {"eps": 0.1}},
]
IDLE = [
    {"features_extractor_kwargs": {"units": 2}},
    {"share_features_extractor": False},
    {"normalize_images": False},
    {"optimizer_kwargs": {"lr": 0.1}},
    {"width": 8, "net_arch": [4]},
]


def test_every_argument_of_the_base_is_tried():
    _, _, _, *arguments = inspect.signature(MaskableActorCriticPolicy).parameters
    assert set(arguments) <= {name for each in ACTING + IDLE for name in each}


@pytest.mark.parametrize("make", [tables, routes])
@pytest.mark.parametrize("arguments", ACTING, ids=str)
def test_an_argument_takes_effect_and_is_stored(make, arguments):
    env, model = make(), trained(make(), **arguments)
    own = chances(model.policy, env)
    assert own != chances(trained(make()).policy, env)
    model.save("model.zip")
    model.policy.save("policy.pth")
    assert chances(MaskablePPO.load("model.zip").policy, env) == own
    assert chances(RoutePolicy.load("policy.pth"), env) == own
    if make is tables and "features_extractor_class" not in arguments:
        assert result("model.zip", env) == result(model, env)
    if make is routes and arguments.keys() & {"net_arch", "activation_fn", "features_extractor_class"}:
        with pytest.raises(InputError, match="fixed shape"):
            save_agent(model, "run")
    elif make is routes:
        save_agent(model, "run")
        assert result("run", env) == result(model, env)


@pytest.mark.parametrize("arguments", IDLE, ids=str)
def test_an_argument_without_an_effect_is_warned_of(arguments):
    with pytest.warns(InputWarning, match=f"{next(iter(arguments))} has no effect"):
        trained(tables(), **arguments)


def test_an_agents_network_has_no_width():
    with pytest.warns(InputWarning, match="width has no effect"):
        trained(routes(), width=8)


def test_the_layers_are_those_asked_for():
    network = trained(tables(), net_arch={"pi": [8, 4], "vf": [5]}, activation_fn=nn.ELU).policy.mlp_extractor
    layers = [*network.encoder, *network.head, *network.critic]
    assert [getattr(each, "out_features", type(each)) for each in layers] == [8, nn.ELU, 4, nn.ELU, 5, nn.ELU]
    with pytest.raises(InputError, match="unknown key 'qf'"):
        trained(tables(), net_arch={"qf": [8]})


def test_an_extractor_learns_and_may_be_the_critics_own():
    arguments = {"features_extractor_kwargs": {"units": 2}, "share_features_extractor": False}
    model = trained(tables(), features_extractor_class=ForEachRow, **arguments)
    for extractor in (model.policy.pi_features_extractor, model.policy.vf_features_extractor):
        assert extractor.own.layer.weight.grad.abs().sum(1).count_nonzero() == 2
    assert model.policy.pi_features_extractor is not model.policy.vf_features_extractor


@pytest.mark.parametrize("arguments", [{"activation_fn": OwnTanh}, {"features_extractor_class": ForEachRow}])
def test_a_file_that_needs_the_users_code_is_refused(arguments):
    trained(tables(), **arguments).save("model.zip")
    with pytest.raises(InputError, match=f"{next(iter(arguments))} is code.*load.py"):
        result("model.zip", tables())


@pytest.mark.parametrize("make", [tables, routes])
@pytest.mark.parametrize("first", [False, True])
def test_an_added_column_is_read(make, first):
    env = AddedColumn(make(), first)
    model = trained(env)
    network = model.policy.mlp_extractor
    assert network.encoder[0].weight.grad[:, 0 if first else -1].any()
    observation = model.policy.obs_to_tensor(env.reset(seed=0)[0])[0]
    scores = network.forward_actor(model.policy.extract_features(observation))[0]
    assert (scores != 0).tolist() == env.unwrapped.action_masks().tolist()
    live = result(model, env)
    if make is tables:
        model.save("model.zip")
        assert result("model.zip", env) == live
        with pytest.raises(InputError, match="wrappers of its training"):
            result("model.zip", tables())


@pytest.mark.parametrize("make", [tables, routes])
def test_a_stored_model_whose_arguments_never_shaped_it_plays_as_it_learned(make):
    env, model = make(), trained(make())
    model.policy_kwargs = {
        "net_arch": [8],
        "activation_fn": nn.Tanh,
        "features_extractor_class": CombinedExtractor,
    }
    model.save("model.zip")
    with pytest.warns(InputWarning, match="default network"):
        loaded = MaskablePPO.load("model.zip", env=make())
    assert chances(loaded.policy, env) == chances(model.policy, env)
    assert chances(loaded.learn(16).policy, env) != chances(model.policy, env)


def test_save_agent_refuses_rescaled_features_and_warns_of_a_files_name():
    with pytest.raises(InputError, match="VecNormalize"):
        save_agent(trained(VecNormalize(DummyVecEnv([routes]))), "run")
    with pytest.warns(InputWarning, match="will be a folder"):
        save_agent(trained(routes()), "run.zip")
    assert Path("run.zip").is_dir()
