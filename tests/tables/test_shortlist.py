import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import TABLES_ID, scenarios, seeds


@settings(max_examples=40)
@given(scenarios(real=True), seeds, st.integers(1, 4))
def test_a_short_table_keeps_each_cranes_first_job_and_then_the_best(scenario, seed, count):
    short, full = (gym.make(TABLES_ID, scenarios=scenario, options=rows).unwrapped for rows in (count, 64))
    (_, info), (_, full_info), ended = short.reset(seed=seed), full.reset(seed=seed), False
    while not ended:
        options = {option.action: option for option in full.state().options}
        ranked, firsts = full_info["routes"][: len(options)].tolist(), {}
        for route in ranked:
            if options[route].skips == 0:
                firsts.setdefault(options[route].quay_crane, route)
        kept = [*firsts.values(), *(route for route in ranked if route not in firsts.values())][:count]
        assert info["routes"][: len(kept)].tolist() == [route for route in ranked if route in kept]
        full_info = full.step(ranked.index(info["routes"][0]))[4]
        _, _, ended, _, info = short.step(0)


@pytest.mark.parametrize("name", ["default", "berth-lean"])
def test_the_first_row_is_a_fair_choice(name):
    def makespan_s(choose):
        envs = gym.make_vec(TABLES_ID, 4, scenarios=name)
        _, infos = envs.reset(seed=0)
        while "makespan_s" not in infos:
            infos = envs.step(choose(infos["action_mask"].sum(axis=1)))[4]
        return infos["makespan_s"].mean()

    assert makespan_s(np.zeros_like) < 0.9 * makespan_s(np.random.default_rng(0).integers)
