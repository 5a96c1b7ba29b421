import json
import pickle
import zipfile

import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize
from support import ENV_ID, TABLES_ID, play, scenarios, seeds

from agents import Dispatcher, RoutePolicy, load_policy, save_agent, save_policy
from baselines import compare, make_policy
from baselines.outside.users_code import UsersObject
from terminal_env import InputError, load_scenario
from terminal_env.sb3 import TablesVecEnv
from terminal_env.tables.columns import TABLES
from train.studies.contenders import find_online

SMALL = load_scenario("berth", inbound=12, outbound=12)
SMALL_FLAGS = "--scenario berth --set inbound=12 --set outbound=12"
CODE = """
import torch
from terminal_env import TABLE_COLUMNS

class Net(torch.nn.Module):
    tables, options = ("options",), 16
    batches = []

    def __init__(self, width):
        super().__init__()
        self.first = torch.nn.Linear(len(TABLE_COLUMNS["options"]), width)
        self.dropout = torch.nn.Dropout(0.5)

    def forward(self, observation):
        self.batches.append(len(observation["options"]))
        return self.dropout(self.first(observation["options"])).sum(-1), "a value"

def farthest(state):
    return max(state.options, key=lambda option: option.empty_s)
"""


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.py").write_text(CODE)
    torch.manual_seed(0)
    return UsersObject("my.py:Net").target(4)


@pytest.fixture(scope="module")
def model():
    return MaskablePPO(RoutePolicy, TablesVecEnv(2, SMALL), n_steps=32, n_epochs=1, seed=0).learn(64)


def mean_makespan_s(choose, episodes=3, wrap=lambda envs: envs, **arguments):
    """The true score: one episode at a time, in the environment itself."""
    total_s = 0.0
    for seed in range(episodes):
        envs = wrap(TablesVecEnv(1, SMALL, **arguments))
        envs.seed(seed)
        observation, infos = envs.reset(), [{}]
        while "makespan_s" not in infos[0]:
            observation, _, _, infos = envs.step(choose(observation, envs.unwrapped.action_masks()))
        total_s += infos[0]["makespan_s"]
    return pytest.approx(total_s / episodes)


def by_network(network):
    def choose(observation, masks):
        scores = network.first(torch.tensor(observation["options"])).sum(-1)
        return scores.masked_fill(~torch.tensor(masks), -torch.inf).argmax(1).numpy()

    return choose


def by_model(model):
    return lambda observation, masks: model.predict(observation, deterministic=True, action_masks=masks)[0]


def every_kind_of_env(**settings):
    return [
        gym.make(ENV_ID, scenario=SMALL),
        gym.make(TABLES_ID, scenarios=SMALL, **settings),
        gym.make_vec(TABLES_ID, 2, scenarios=SMALL, **settings),
        TablesVecEnv(2, SMALL, **settings),
    ]


def dispatched_makespan_s(policy, seed=0):
    env, dispatcher, ended = gym.make(ENV_ID, scenario=SMALL).unwrapped, Dispatcher(SMALL, policy), False
    env.reset(seed=seed)
    while not ended:
        _, _, ended, _, info = env.step(dispatcher.decide(env.state().to_json()).action)
    return info["makespan_s"]


def test_compare_plays_a_declared_module_in_batches(network):
    expected_s = mean_makespan_s(by_network(network), options=16)
    for env in every_kind_of_env(options=16):
        assert compare(network, env, episodes=3)["makespan_s"] == expected_s
    assert set(network.batches) == {3} and network.training


def test_a_saved_module_is_played_everywhere(network, command):
    name = save_policy(network, "net.safetensors", width=4)
    assert name == "my.py:Net@net.safetensors"
    expected_s, first_s = (mean_makespan_s(by_network(network), count, options=16) for count in (3, 1))
    assert compare(name, gym.make(ENV_ID, scenario=SMALL), episodes=3)["makespan_s"] == expected_s
    command(f"benchmark {SMALL_FLAGS} --policy {name} --episodes 3 --json out.json")
    with open("out.json") as file:
        assert json.load(file)["results"][0]["makespan_s"] == expected_s
    assert dispatched_makespan_s(name) == first_s
    for env in (gym.make(ENV_ID, scenario=SMALL), gym.make(TABLES_ID, scenarios=SMALL, options=16)):
        assert play(env, make_policy(name, env), 0)["makespan_s"] == first_s
    with pytest.raises(InputError, match="options=16"):
        make_policy(name, gym.make(TABLES_ID, scenarios=SMALL))
    contender = pickle.loads(pickle.dumps(find_online(name)))
    assert contender.batch_size > 1
    save_policy(type(network)(4), "net.safetensors", width=4)
    assert find_online(name).fingerprint != contender.fingerprint


def test_faults_in_saving_and_loading_name_the_cure(network, command):
    save_policy(network, "net.safetensors")
    assert "my.py:Net@net.safetensors" in command("run --policy net.safetensors", status=2).err
    assert "missing" in command("run --policy my.py:Net@none.safetensors", status=2).err
    for fail, words in [
        (lambda: load_policy(type(network), "net.safetensors"), "'width'; give save_policy the arguments"),
        (lambda: load_policy(type(network)(5), "net.safetensors"), "do not fit Net"),
        (lambda: save_policy(network, "net.pt"), "must end in .safetensors"),
        (lambda: save_policy(network.first, "net.safetensors"), "tables = "),
        (lambda: save_policy(network, "net.safetensors", width=network), "numbers, text or lists"),
    ]:
        with pytest.raises(InputError, match=words):
            fail()


def test_a_model_is_known_by_its_observations_keys(model, command):
    expected_s = mean_makespan_s(by_model(model))
    for env in every_kind_of_env():
        assert compare(model, env, episodes=3)["makespan_s"] == expected_s
    model.save("model.zip")
    assert compare("model.zip", gym.make(ENV_ID, scenario=SMALL), episodes=3)["makespan_s"] == expected_s
    assert "model.zip" in command("run --scenario paper-1 --policy model.zip").out
    assert dispatched_makespan_s("model.zip") == mean_makespan_s(by_model(model), 1)
    assert dispatched_makespan_s(model) == mean_makespan_s(by_model(model), 1)
    with pytest.raises(InputError, match=r"model\.save"):
        save_agent(model, "folder")


class LeavesATrace:
    def __reduce__(self):
        return open, ("trace", "w")


def test_reading_a_models_file_runs_none_of_its_code(model, command, tmp_path):
    model.save("model.zip")
    torch.save(LeavesATrace(), "tensors")
    with zipfile.ZipFile("model.zip") as good, zipfile.ZipFile("bad.zip", "w") as bad:
        bad.writestr("data", good.read("data"))
        bad.write("tensors", "policy.pth")
    assert "damaged" in command("run --policy bad.zip", status=2).err
    assert not (tmp_path / "trace").exists()


def test_a_model_on_plain_tables_sees_them_through_its_wrappers(command):
    def stacked(envs):
        return VecFrameStack(envs, 2)

    arguments = {"tables": ["cranes", "trucks"], "options": 6, "table_sizes": {"trucks": 25}}
    envs = stacked(TablesVecEnv(2, SMALL, **arguments))
    model = MaskablePPO("MultiInputPolicy", envs, n_steps=32, policy_kwargs={"net_arch": [8]}, seed=0)
    expected_s = mean_makespan_s(by_model(model), wrap=stacked, **arguments)
    assert compare(model, gym.make(ENV_ID, scenario=SMALL), episodes=3)["makespan_s"] == expected_s
    with pytest.raises(InputError, match="needs 30 rows for trucks"):
        compare(model, gym.make(ENV_ID, scenario=SMALL, trucks=30))
    normalised = MaskablePPO(RoutePolicy, VecNormalize(TablesVecEnv(2, SMALL)), n_steps=32, n_epochs=1)
    normalised.learn(64).save("normalised.zip")
    assert "VecNormalize" in command("run --policy normalised.zip", status=2).err


def test_compare_takes_other_policies_in_an_environment_of_tables(network):
    env, plain = gym.make(TABLES_ID, scenarios=SMALL), gym.make(ENV_ID, scenario=SMALL)
    before = env.reset(seed=9)[0]["options"]
    for name in ("matching", "my.py:farthest"):
        expected_s = compare(name, plain, episodes=3)["makespan_s"]
        for policy in (name, make_policy(name, env)):
            assert compare(policy, env, episodes=3)["makespan_s"] == pytest.approx(expected_s)
    second_s = mean_makespan_s(lambda observation, masks: np.ones(1, int))
    assert compare(lambda observation, action_masks: 1, env, episodes=3)["makespan_s"] == second_s
    twin = gym.make(TABLES_ID, scenarios=SMALL)
    assert (twin.reset(seed=9)[0]["options"] == before).all()
    assert (twin.step(0)[0]["options"] == env.step(0)[0]["options"]).all()
    assert (twin.reset()[0]["options"] == env.reset()[0]["options"]).all()


class Recorder:
    tables, options = TABLES, 3

    def __init__(self, answer=lambda masks: np.ones(masks.shape)):
        self.answer, self.seen = answer, []

    def __call__(self, observation, masks):
        self.seen.append(observation)
        return self.answer(masks)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda masks: np.full(masks.shape, np.nan), "NaN"),
        (lambda masks: np.zeros((len(masks), 7)), r"scores of shape \(2, 3\)"),
        (lambda masks: np.full(len(masks), 3), "give 0 to 2"),
    ],
)
def test_a_wrong_answer_is_refused(answer, words):
    with pytest.raises(InputError, match=words):
        compare(Recorder(answer), gym.make(ENV_ID, scenario=SMALL), episodes=2)


@settings(max_examples=25)
@given(scenarios(real=True, most_jobs=15), seeds)
def test_the_dispatcher_shows_the_tables_of_the_environment(scenario, seed):
    env, policy = gym.make(TABLES_ID, scenarios=scenario, tables=TABLES, options=3).unwrapped, Recorder()
    dispatcher, (observation, info), ended = (
        Dispatcher(scenario, policy, runners_up=4),
        env.reset(seed=seed),
        False,
    )
    while not ended:
        policy.seen.clear()
        order = dispatcher.decide(env.state())
        assert order.action == info["routes"][0]
        assert len(order.reasons["runners_up"]) == min(len(env.state().options) - 1, 4)
        for name, table in observation.items():
            np.testing.assert_allclose(policy.seen[0][name][0], table, atol=2e-3, rtol=1e-3, err_msg=name)
        observation, _, ended, _, info = env.step(0)
