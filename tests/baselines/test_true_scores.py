"""`compare` gives a policy's true score or says why it cannot, and disturbs nothing."""

import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import FlattenObservation, NormalizeObservation, TransformObservation
from sb3_contrib import MaskablePPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack
from support import ENV_ID

from agents import Dispatcher
from baselines import HASReference, compare, make_policy
from terminal_env import CandidateRoutes, InputError, InputWarning
from terminal_env.sb3 import YardTruckDispatchVecEnv

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
EPISODES = 2


def bare(features=False, scenario="paper-1", **keys):
    return gym.make(ENV_ID, scenario=scenario, route_features=features, **keys)


def flat_routes():
    env = bare(True)
    return TransformObservation(
        env, lambda parts: parts["route_features"], env.observation_space["route_features"]
    )


def first_legal(observation, action_masks):
    return action_masks.argmax()


def makespan_s(policy, env):
    return compare(policy, env, episodes=EPISODES)["makespan_s"]


def by_own_loop(choose, env):
    makespans_s = []
    for seed in range(EPISODES):
        observation, ended = env.reset(seed=seed)[0], False
        while not ended:
            action = choose(observation, env.get_wrapper_attr("action_masks")())
            observation, _, ended, _, info = env.step(action)
        makespans_s.append(info["makespan_s"])
    return pytest.approx(np.mean(makespans_s))


def greedy(model):
    return lambda observation, masks: model.predict(observation, deterministic=True, action_masks=masks)[0]


def trained(env, kind="MlpPolicy"):
    return MaskablePPO(kind, env, n_steps=8, batch_size=8, n_epochs=1, seed=1_000_000).learn(8)


def reloaded(model, tmp_path, marked=True, **options):
    """Without the mark, the file is as release 0.2.0 wrote it."""
    model.save(tmp_path / "model.zip")
    model = MaskablePPO.load(tmp_path / "model.zip", **options)
    if not marked:
        model.action_space = gym.spaces.Discrete(model.action_space.n)
    return model


def test_a_training_is_the_same_with_and_without_comparisons(tmp_path):
    def train(compares):
        monitor = Monitor(bare(), str(tmp_path / f"{compares}.monitor.csv"))
        env = NormalizeObservation(FlattenObservation(monitor))
        model = trained(env)
        for _ in range(6):
            if compares:
                compare(model, env, episodes=1, against="rollout+has")
            model.learn(8, reset_num_timesteps=False)
        rows = Path(tmp_path, f"{compares}.monitor.csv").read_text().count("\n")
        return model.policy.parameters_to_vector().tolist(), monitor.get_episode_rewards(), rows

    assert train(True) == train(False)


def test_the_episode_goes_on_after_a_policy_has_failed():
    env, twin = bare(), bare()
    for each in (env, twin):
        each.reset(seed=5)
        each.step(0)
    with pytest.raises(ZeroDivisionError):
        compare(lambda observation: 1 / 0, env)
    assert env.unwrapped.state() == twin.unwrapped.state()
    np.testing.assert_equal(env.reset(), twin.reset())


def test_only_an_environment_without_an_episode_gives_the_compared_schedule():
    env = bare()
    result = compare(first_legal, env, episodes=1, against=make_policy("has", env))
    assert env.unwrapped.schedule().makespan_s == result["makespan_s"] != result["has_makespan_s"]
    by_own_loop(first_legal, env)
    own_s = env.unwrapped.schedule().makespan_s
    compare(first_legal, env, episodes=1)
    assert env.unwrapped.schedule().makespan_s == own_s != result["makespan_s"]


def test_a_policy_may_hold_on_to_the_environment():
    env = bare()
    holding = makespan_s(lambda observation: env.unwrapped.action_masks().argmax(), env)
    assert holding == by_own_loop(first_legal, bare())


def test_running_statistics_are_frozen(tmp_path):
    env = NormalizeObservation(FlattenObservation(bare()))
    model = trained(env)
    before = pickle.dumps(env.obs_rms)
    results = [makespan_s(model, env) for _ in range(2)]
    assert pickle.dumps(env.obs_rms) == before and env.update_running_mean
    env.update_running_mean = False
    assert results[0] == results[1] == by_own_loop(greedy(model), env)
    with pytest.warns(InputWarning, match="has seen no observation"):
        makespan_s(model, NormalizeObservation(FlattenObservation(bare())))
    with pytest.warns(UserWarning, match="such as NormalizeObservation"):
        makespan_s(reloaded(model, tmp_path), FlattenObservation(bare()))


def test_a_model_on_all_routes_is_not_taken_for_one_on_candidates(tmp_path):
    model = trained(flat_routes())
    true_s = by_own_loop(greedy(model), flat_routes())
    saved = reloaded(model, tmp_path)
    assert makespan_s(model, flat_routes()) == makespan_s(saved, flat_routes()) == true_s
    for env in (bare(True), bare(True, "paper-11"), CandidateRoutes(bare(True), 16)):
        with pytest.raises(InputError, match="wrappers of its training"):
            makespan_s(saved, env)
    saved._last_obs = None
    with pytest.raises(InputError, match="may be candidates, or this terminal's routes"):
        makespan_s(saved, bare(True))


def test_as_many_candidates_as_routes_are_known_by_the_mark(tmp_path):
    env = CandidateRoutes(bare(True), 16)
    saved = reloaded(trained(env), tmp_path)
    assert makespan_s(saved, bare(True)) == by_own_loop(greedy(saved), env)
    with pytest.raises(InputError, match="learned through CandidateRoutes"):
        makespan_s(saved, flat_routes())


@pytest.mark.parametrize("marked", [True, False])
def test_stacked_frames_are_not_taken_for_extended_features(marked, tmp_path):
    def stacked():
        return VecFrameStack(DummyVecEnv([lambda: CandidateRoutes(bare(True))]), 2)

    model, envs, makespans_s = trained(stacked()), stacked(), []
    for seed in range(EPISODES):
        envs.seed(seed)
        observations, ended = envs.reset(), [False]
        while not ended[0]:
            actions = greedy(model)(observations, np.array(envs.env_method("action_masks")))
            observations, _, ended, infos = envs.step(actions)
        makespans_s.append(infos[0]["makespan_s"])
    attached = reloaded(model, tmp_path, marked, env=stacked())
    for env in (bare(True), bare("extended")):
        assert makespan_s(attached, env) == pytest.approx(np.mean(makespans_s))
    assert makespan_s(reloaded(model, tmp_path, marked), stacked()) == pytest.approx(np.mean(makespans_s))
    for env in (bare("extended"), CandidateRoutes(bare("extended"))):
        with pytest.raises(InputError, match="wrappers of its training"):
            makespan_s(reloaded(model, tmp_path, marked), env)


@pytest.mark.parametrize("scenario", ["paper-1", "berth"])
@pytest.mark.parametrize("features", [True, "extended"])
def test_a_model_that_was_saved_without_the_mark_still_plays(features, scenario, tmp_path):
    saved = reloaded(trained(CandidateRoutes(bare(features, scenario))), tmp_path, marked=False)
    true_s = by_own_loop(greedy(saved), CandidateRoutes(bare(features)))
    assert makespan_s(saved, bare(features)) == makespan_s(saved, CandidateRoutes(bare(features))) == true_s


def test_a_model_without_any_evidence_plays_with_a_warning(tmp_path):
    saved = reloaded(trained(CandidateRoutes(bare("extended"))), tmp_path, marked=False)
    saved._last_obs = None
    with pytest.warns(InputWarning, match="does not say how it learned"):
        score_s = makespan_s(saved, bare("extended"))
    assert score_s == by_own_loop(greedy(saved), CandidateRoutes(bare("extended")))


def test_empty_places_count_as_illegal_actions():
    env = CandidateRoutes(bare(True), 17)
    assert compare(lambda observation: 16, env, episodes=1)["illegal_actions"] == 20


@pytest.mark.parametrize("through_wrapper", [True, False])
def test_wrappers_follow_a_restore(through_wrapper):
    def rest():
        steps = []
        while not steps or not steps[-1][2]:
            steps.append((*env.step(2), env.action_masks()))
        return steps

    env = CandidateRoutes(HASReference(bare(True), relative_reward=True))
    env.reset(seed=0)
    shown = [env.step(1)[0] for _ in range(5)][-1]
    snapshot, expected = env.unwrapped.snapshot(), rest()
    if through_wrapper:
        np.testing.assert_equal(env.restore(snapshot)[0], shown)
    else:
        env.unwrapped.restore(snapshot)
    np.testing.assert_equal(rest(), expected)
    env.reset(seed=1)
    env.unwrapped.restore(snapshot)
    np.testing.assert_equal(rest()[-1][4], expected[-1][4])


def test_a_rule_does_not_silently_play_another_site():
    here, there = bare(scenario="default"), bare(scenario="default", site_m=(300, 2000))
    rule = make_policy("tuned", here)
    with pytest.warns(InputWarning, match="a site with other drives"):
        rule.predict(there.reset(seed=0)[0])
    with pytest.warns(InputWarning, match="differs in speed_mps"):
        makespan_s(rule, bare(scenario="default", speed_mps=8))
    with pytest.warns(InputWarning, match="several scenarios"):
        make_policy("tuned", DummyVecEnv([lambda: here, lambda: there]))
    with pytest.raises(InputError, match="cannot play another"):
        makespan_s(make_policy("rollout", there), here)
    assert makespan_s(rule, bare(scenario="default", name="renamed")) == makespan_s("tuned", here)


def test_the_documented_seeds_give_runs_that_share_no_instance():
    def instances(seed):
        envs = YardTruckDispatchVecEnv(4, "paper-1")
        MaskablePPO("MultiInputPolicy", envs, seed=seed)
        envs.reset()
        infos = [info for _ in range(40) for info in envs.step(envs.action_masks().argmax(axis=1))[3]]
        return {info["makespan_s"] for info in infos if "makespan_s" in info}

    runs = [instances(seed) for seed in (0, 1_000_000, 2_000_000, 899_000_000)]
    assert len(set.union(*runs)) == 4 * 8
    assert len(runs[1] & instances(1_000_001)) == 6


class Scorer(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.layers = torch.nn.Sequential(torch.nn.Linear(40, 8), torch.nn.Dropout(), torch.nn.Linear(8, 1))
        self.route_features = True

    def forward(self, state):
        rows = state["route_features"]
        return self.layers(rows.reshape(len(rows), -1, 40))[..., 0]


class Masking(Scorer):
    def forward(self, observation, mask):
        logits = super().forward(observation).masked_fill(~mask, -torch.inf)
        return torch.distributions.Categorical(logits=logits), "a value"


class OnArrays(Scorer):
    def forward(self, observation, action_masks):
        scores = super().forward({"route_features": torch.from_numpy(observation["route_features"])[None]})[0]
        return int(np.where(action_masks, scores.numpy(), -np.inf).argmax())


@pytest.mark.parametrize("kind", [Scorer, Masking, OnArrays])
def test_a_torch_module_plays_its_best_legal_action(kind):
    def by_hand(observation, masks):
        scores = module.layers(torch.tensor(observation["route_features"]).reshape(-1, 40))[:, 0]
        return np.where(masks, scores.detach().numpy(), -np.inf).argmax()

    torch.manual_seed(0)
    module = kind()
    ours, dispatcher = makespan_s(module, bare(True)), Dispatcher("paper-1", module)
    assert all(part.training for part in module.modules())
    module.eval()
    assert ours == by_own_loop(by_hand, bare(True))
    assert ours == makespan_s(lambda state: dispatcher.decide(state), bare())


def test_a_torch_module_is_named_like_any_code(tmp_path):
    code = "import torch\nclass Net(torch.nn.Module):\n  route_features = True\n"
    code += "  def __init__(self): super().__init__()\n"
    code += "  def forward(self, seen): return 0 * seen['route_features'][:, ::40]\nnet = Net()"
    (tmp_path / "net.py").write_text(code)
    for name in ("net", "Net"):
        assert makespan_s(f"{tmp_path}/net.py:{name}", bare()) == by_own_loop(first_legal, bare())


@pytest.mark.parametrize(
    ("module", "env", "words"),
    [
        (torch.nn.Module(), bare, "needs forward"),
        (torch.nn.Linear(640, 16), bare, "flatten the observation"),
        (torch.nn.Linear(640, 3), flat_routes, "3 values of type float64 for 16 actions"),
    ],
)
def test_a_torch_module_that_does_not_fit_is_refused(module, env, words):
    with pytest.raises(InputError, match=words):
        makespan_s(module, env())
