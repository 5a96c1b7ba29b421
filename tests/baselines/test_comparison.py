"""Policies of other makes are played as their own libraries would play them."""

import json
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecMonitor, VecNormalize
from support import ENV_ID

from baselines import compare
from terminal_env import FlatObservationWithMask, InputError
from terminal_env.sb3 import YardTruckDispatchVecEnv
from train.studies.contenders import find_online

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
EPISODES = 3
LOAD = """
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize
from terminal_env.sb3 import YardTruckDispatchVecEnv

envs = VecNormalize.load("statistics.pkl", YardTruckDispatchVecEnv(1, "paper-1"))
model = MaskablePPO.load("model.zip", env=envs)
"""


def single():
    return gym.make(ENV_ID, scenario="paper-1")


def batch():
    return YardTruckDispatchVecEnv(1, "paper-1")


def trained(envs):
    return MaskablePPO("MultiInputPolicy", envs, n_steps=64, n_epochs=1, seed=0).learn(64)


def own_makespan_s(model, envs):
    """By Stable-Baselines3's own wrappers and loop."""
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = False
    makespans_s = []
    for seed in range(EPISODES):
        envs.seed(seed)
        observations, state, starts, ended = envs.reset(), None, np.ones(1, bool), [False]
        while not ended[0]:
            masks = {"action_masks": np.array(envs.env_method("action_masks"))}
            actions, state = model.predict(
                observations, state, starts, True, **masks if isinstance(model, MaskablePPO) else {}
            )
            observations, _, ended, infos = envs.step(actions)
            starts = ended
        makespans_s.append(infos[0]["makespan_s"])
    return pytest.approx(np.mean(makespans_s))


def makespan_s(policy, env):
    return compare(policy, env, episodes=EPISODES)["makespan_s"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: VecNormalize(VecMonitor(batch())),
        lambda: VecNormalize(DummyVecEnv([single])),
        lambda: VecNormalize(batch(), norm_obs=False),
        lambda: VecFrameStack(VecNormalize(batch()), 2),
    ],
)
def test_a_model_sees_what_its_training_showed_it(make):
    model = trained(envs := make())
    before = pickle.dumps(getattr(model.get_vec_normalize_env(), "obs_rms", None))
    ours = makespan_s(model, single())
    assert pickle.dumps(getattr(model.get_vec_normalize_env(), "obs_rms", None)) == before
    assert ours == makespan_s(model, envs) == own_makespan_s(model, envs)


def test_a_saved_model_needs_its_statistics(command):
    model = trained(envs := VecNormalize(batch()))
    model.save("model.zip"), envs.save("statistics.pkl")
    right_s = own_makespan_s(model, envs)
    with pytest.raises(InputError, match=r"VecNormalize\.load"):
        makespan_s(MaskablePPO.load("model.zip"), single())
    with pytest.warns(UserWarning, match="playing without it"):
        assert makespan_s(MaskablePPO.load("model.zip", env=single()), single()) != right_s
    assert makespan_s(MaskablePPO.load("model.zip"), envs) == right_s
    with pytest.raises(InputError, match="trained on other observations"):
        makespan_s(model, gym.make(ENV_ID))

    Path("load.py").write_text(LOAD)
    command(f"benchmark --scenario paper-1 --policy load.py:model --episodes {EPISODES} --json b.json")
    assert json.loads(Path("b.json").read_text())["results"][0]["makespan_s"] == right_s
    at_a_worker = pickle.loads(pickle.dumps(find_online("load.py:model")))
    env = single().unwrapped
    assert makespan_s(at_a_worker.bind(env), env) == right_s
    assert "MaskablePPO.load('model.zip')" in command("run --policy model.zip", status=2).errors[0]
    assert "load.py:my_policy" in command("run --policy load.py", status=2).errors[0]


def test_models_that_never_met_vec_normalize_draw_no_warning(tmp_path):
    def flat():
        return FlatObservationWithMask(single(), single_array=True)

    model = DQN("MlpPolicy", flat(), buffer_size=50, seed=0).learn(8)
    model.save(tmp_path / "model.zip")
    for env in (None, flat()):
        assert makespan_s(DQN.load(tmp_path / "model.zip", env), flat()) == own_makespan_s(
            model, model.get_env()
        )


def test_a_recurrent_model_keeps_its_memory_for_an_episode():
    model = RecurrentPPO("MultiInputLstmPolicy", batch(), policy_kwargs={"lstm_hidden_size": 16}, seed=0)
    forgetful_s = makespan_s(lambda observation: model.predict(observation, deterministic=True), single())
    assert makespan_s(model, single()) == own_makespan_s(model, model.get_env()) != forgetful_s


def test_state_and_episode_start_are_carried():
    seen = []

    class Counting:
        def predict(self, observation, state=None, episode_start=None, action_masks=None):
            seen.append((state, bool(episode_start[0])))
            return action_masks.argmax(), (state or 0) + 1

    compare(Counting(), gym.make(ENV_ID, scenario="paper-1", inbound=2, outbound=1), episodes=2)
    assert seen == [(None, True), (1, False), (2, False)] * 2


def test_illegal_actions_are_counted():
    def forbidden(observation, action_masks):
        chosen.append(not action_masks.all())
        return action_masks.argmin()

    chosen = []
    assert compare(forbidden, single(), episodes=2)["illegal_actions"] == sum(chosen) / 2 > 0
    assert compare(lambda _, mask: mask.argmax(), single(), episodes=2)["illegal_actions"] == 0


@pytest.mark.parametrize(
    "code",
    [
        "def f(observation, action_masks): return action_masks.argmax()",
        "def f(o, mask): return mask.argmax(), None",
        "def f(state, *, action_masks=None): return action_masks.argmax()",
        "def f(env): return lambda _: env.action_masks().argmax()",
        "def f(): return lambda obs, action_masks: action_masks.argmax()",
    ],
)
def test_the_commands_tell_a_function_that_chooses_from_one_that_makes_a_policy(code, command):
    Path("mine.py").write_text(code)
    command(f"benchmark --scenario paper-1 --policy mine.py:f --episodes {EPISODES} --json b.json")
    expected_s = makespan_s(lambda _, mask: mask.argmax(), single())
    assert json.loads(Path("b.json").read_text())["results"][0]["makespan_s"] == pytest.approx(expected_s)


@pytest.mark.parametrize("policy", [3, None, MaskablePPO, lambda env: None])
def test_what_is_no_policy_is_refused(policy):
    with pytest.raises(InputError, match="needs a predict"):
        compare(policy, single())
