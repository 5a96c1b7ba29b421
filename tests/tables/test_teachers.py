import gymnasium as gym
import numpy as np
import pytest
from support import ENV_ID, TABLES_ID, play

from baselines import make_policy
from terminal_env import InputError, load_scenario
from terminal_env.sb3 import TablesVecEnv

SCENARIOS = [load_scenario(name, inbound=20, outbound=20) for name in ("paper-11", "work-list", "berth")]


@pytest.mark.parametrize("name", ["has", "matching", "agent", "random", "rollout"])
@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
def test_with_a_row_for_each_route_a_policy_plays_as_it_always_does(name, scenario):
    plain, env = gym.make(ENV_ID, scenario=scenario), gym.make(TABLES_ID, scenarios=scenario, options=64)
    budget = {"budget": 100} if name == "rollout" else {}
    expected, info = (play(each, make_policy(name, each, **budget), 3) for each in (plain, env))
    assert (info["makespan_s"], info["illegal_actions"]) == (expected["makespan_s"], 0)


def test_it_answers_alike_for_every_kind_of_batch():
    arguments = {"scenarios": SCENARIOS, "options": 3, "tables": ["cranes"], "strict": True}
    native = gym.make_vec(TABLES_ID, 4, autoreset_mode="SameStep", **arguments)
    synced = gym.make_vec(TABLES_ID, 4, "sync", vector_kwargs={"autoreset_mode": "SameStep"}, **arguments)
    for_sb3 = TablesVecEnv(4, **arguments)
    for_sb3.seed(0)
    batches = native, synced, for_sb3
    teachers = [make_policy("matching", envs) for envs in batches]
    observations, seen = [native.reset(seed=0)[0], synced.reset(seed=0)[0], for_sb3.reset()], set()
    for _ in range(60):
        rows = [teacher.predict(each)[0] for teacher, each in zip(teachers, observations, strict=True)]
        assert rows[0].tolist() == rows[1].tolist() == rows[2].tolist()
        seen |= set(rows[0].tolist())
        observations = [envs.step(rows[0])[0] for envs in batches]
    assert seen == {0, 1, 2}


def test_where_its_choice_has_no_row_it_chooses_among_the_rows():
    env, plain = gym.make(TABLES_ID, scenarios="default", options=4), gym.make(ENV_ID)
    teacher, free = make_policy("has", env), make_policy("has", plain)
    (observation, info), seen, misses = env.reset(seed=0), plain.reset(seed=0)[0], 0
    for _ in range(100):
        row, routes = teacher.predict(observation)[0], info["routes"]
        among_rows = np.isin(np.arange(plain.action_space.n), routes)
        missed = free.predict(seen)[0] not in routes
        misses += missed
        assert routes[row] == free.predict(seen, action_masks=among_rows if missed else None)[0]
        assert teacher.predict(observation, action_masks=np.arange(4) != row)[0] != row
        seen, (observation, _, _, _, info) = plain.step(routes[row])[0], env.step(row)
    assert misses > 5


def test_it_refuses_an_observation_that_is_not_the_present_one():
    envs = gym.make_vec(TABLES_ID, 2, scenarios="berth")
    teacher = make_policy("has", envs)
    with pytest.raises(InputError, match=r"reset\(\)"):
        teacher.predict({})
    older, _ = envs.reset(seed=0)
    present = envs.step([0, 0])[0]
    assert teacher.predict({"options": present["options"].copy()})[0].shape == (2,)
    for wrong in (older, {"options": present["options"][0]}, present["options"], {}):
        with pytest.raises(InputError, match="not the present observation"):
            teacher.predict(wrong)
