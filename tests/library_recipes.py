"""The recipes for libraries that are not dependencies. `make test-recipes` installs those and runs this file.

Its name keeps it out of the usual suite. A missing library is a failure here.
"""

import gymnasium as gym
import numpy as np
import pytest
import torch
from support import ENV_ID, TABLES_ID
from test_recipes import in_a_folder_of_its_own, play_first_rows, run_recipe  # noqa: F401 - a fixture


def test_mo_gymnasiums_wrappers_take_the_vector_reward():
    from mo_gymnasium import wrappers

    env = run_recipe("A vector reward")["env"]
    rewards, infos = play_first_rows(
        wrappers.LinearReward(wrappers.MORecordEpisodeStatistics(env), np.array([1, 0.2]))
    )
    weighted = gym.make(TABLES_ID, scenarios="berth", reward={"quay_delay_s": 1, "empty_s": 0.2})
    assert rewards == pytest.approx(play_first_rows(weighted)[0], abs=1e-5)
    assert infos[-1]["episode"]["r"] @ [1, 0.2] == pytest.approx(sum(rewards), rel=1e-4)


def test_numpy_to_torch_converts_the_numbers_and_keeps_the_text():
    names = run_recipe("NumpyToTorch")
    assert names["ended"].all() and names["infos"]["scenario"].tolist() == ["paper-1"] * 4
    assert isinstance(names["infos"]["objective_s"], torch.Tensor)


@pytest.mark.parametrize(
    "arguments",
    [
        {"autoreset_mode": "NextStep", "schedule_in_info": True, "reward_parts": True},
        {"autoreset_mode": "SameStep", "tables": ("options", "trucks", "jobs")},
        {"vectorization_mode": "sync", "text_in_info": False},
    ],
)
def test_numpy_to_torch_goes_on_after_an_episodes_end(arguments):
    envs = gym.wrappers.vector.NumpyToTorch(gym.make_vec(TABLES_ID, 2, scenarios="paper-1", **arguments))
    envs.reset(seed=0)
    assert sum(envs.step(torch.zeros(2, dtype=int))[2].sum() for _ in range(45)) == 4


@pytest.mark.parametrize("kind", ["single", "batch"])
def test_tianshous_ppo_trains_past_the_ends_of_episodes(kind):
    names = run_recipe("Tianshou")
    envs = names["collector" if kind == "single" else "batch_collector"].env
    actor = names["Actor"](len(names["COLUMNS"]), 1)
    before = actor.weight.detach().clone()
    collector = names["train"](envs, actor)
    assert actor.weight.isfinite().all() and not torch.equal(actor.weight, before)
    assert collector.collect_step == 1024 and collector.collect_episode >= 8

    collector.reset()
    lengths = collector.collect(n_step=512).lens
    steps = collector.buffer[:]
    assert len(set(lengths)) == 2  # so the episodes ended apart
    assert (steps.info.objective_s[steps.done] > 0).all() and not steps.info.illegal_actions.any()
    assert not steps.obs_next.options[steps.done].any() and steps.obs.options.any(axis=(1, 2)).all()


@pytest.mark.parametrize("kind", ["single", "batch", "sync"])
def test_torchrls_ppo_trains_past_the_ends_of_episodes(kind):
    names = run_recipe("TorchRL")
    if kind == "sync":
        envs = gym.make_vec(
            TABLES_ID, 4, "sync", {"autoreset_mode": "Disabled"}, scenarios=names["SCENARIOS"]
        )
        names["sync"] = names["for_torchrl"](envs)
    scorer = torch.nn.Linear(names["COLUMNS"], 1)
    before = scorer.weight.detach().clone()
    steps = names["train"](names[kind], scorer)
    assert scorer.weight.isfinite().all() and not torch.equal(scorer.weight, before)

    ended = steps["next", "done"].squeeze(-1)
    assert ended.sum(-1).min() >= 2
    assert kind == "single" or (ended.any(0) != ended.all(0)).any()  # so the episodes ended apart
    is_real = steps["options"].any(-1)
    assert torch.equal(steps["action_mask"], is_real) and not is_real.all()
    assert is_real.gather(-1, steps["action"].unsqueeze(-1)).all()
    assert not steps["next", "options"][ended].any()
    names[kind].check_env_specs()


def test_torchrl_plays_under_same_step_without_text_and_makes_the_base_environment_by_its_id():
    from torchrl.envs import GymEnv, GymWrapper

    envs = gym.make_vec(TABLES_ID, 2, scenarios="paper-1", autoreset_mode="SameStep", text_in_info=False)
    steps = GymWrapper(envs, categorical_action_encoding=True).rollout(45, break_when_any_done=False)
    assert steps["next", "done"].sum() == 4
    assert len(GymEnv(ENV_ID, scenario="paper-1").rollout(100)) == 20


def test_the_onnx_file_decides_as_the_model_does():
    names = run_recipe("ONNX")
    env, model, session = names["env"], names["model"], names["session"]
    env.seed(0)
    observation, episodes, rows = env.reset(), 0, set()
    while episodes < 2:
        masks = env.action_masks()
        (scores,) = session.run(None, {"options": observation["options"]})
        expected = names["network"](torch.tensor(observation["options"])).detach().numpy()
        assert scores == pytest.approx(expected, abs=1e-5)
        action, _ = model.predict(observation, action_masks=masks, deterministic=True)
        assert scores[0, action[0]] == pytest.approx(scores[masks].max(), abs=1e-5)
        observation, _, ended, _ = env.step(action)
        episodes += ended[0]
        rows.add(action[0])
    assert len(rows) > 1


def test_minari_records_the_masks(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    names = run_recipe("Minari")
    masks, actions = names["masks"], names["dataset"][0].actions
    assert masks.shape == (21, 16) and masks[range(20), actions].all() and not masks[:20].all()
    assert names["dataset"].recover_environment().unwrapped.scenario.name == "paper-1"


def test_rllib_samples_legal_episodes():
    episodes = run_recipe("RLlib")["episodes"]
    assert [(len(each), each.get_infos(-1)["illegal_actions"]) for each in episodes] == [(20, 0)] * 2
