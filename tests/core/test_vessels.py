import pytest
from hypothesis import given
from support import play_randomly, scenarios, seeds
from traces import FROM_B, TO_A, played, small, table, vessels

from terminal_env import Job, YardTruckDispatchEnv, load_scenario, lower_bound


def test_the_traced_vessels():
    schedule, steps = played(vessels(), [TO_A, FROM_B])
    assert table(schedule) == [[1, 1, 0, 0, 0, 100, 150, 150, 180], [2, 1, 200, 220, 220, 250, 320, 500, 600]]
    assert [step[1] for step in steps[1:]] == [-0.5, -0.5]
    info = steps[-1][-1]
    assert (info["vessel_time_s"], info["boxes_per_quay_hour"], info["empty_s_per_job"]) == (100, 36, 10)
    assert lower_bound(schedule.instance) == pytest.approx(100) == schedule.objective_s


def test_without_a_lead_the_vessel_waits_for_its_first_box():
    schedule, _ = played(vessels(lead_s=0, objective="makespan"), [TO_A, FROM_B])
    assert table(schedule)[1] == [2, 1, 500, 520, 520, 550, 620, 620, 720]
    assert lower_bound(schedule.instance) == pytest.approx(700)  # the truck might have stood at B


@pytest.mark.parametrize(("order", "starts_s"), [("strict", [200, 300]), ("arrival", [200, 0])])
def test_only_arrival_order_passes_a_vessel_that_has_not_come(order, starts_s):
    jobs = [Job("1", "inbound", "QC", "A", vessel="late"), Job("2", "inbound", "QC", "A", vessel="early")]
    scenario = small(jobs, vessels={"late": 200, "early": 0}, trucks=2, quay_window=2, quay_order=order)
    assert played(scenario, [TO_A, TO_A])[0].rows["source_start_s"].tolist() == starts_s


def test_the_default_objective_follows_the_number_of_vessels():
    objectives = [YardTruckDispatchEnv(name).episode.model.objective for name in ("default", "berth", "port")]
    assert objectives == ["makespan", "makespan", "vessel_time"]


@given(scenarios(real=True), seeds)
def test_both_rewards_add_up_to_the_vessel_time(scenario, seed):
    for reward in ("dense", "makespan"):
        _, _, steps = play_randomly(load_scenario(scenario, objective="vessel_time"), seed, reward=reward)
        rewards = [step[1] for step in steps[1:]]
        assert sum(rewards) == pytest.approx(-steps[-1][-1]["vessel_time_s"] / 100, abs=1e-9)
        assert max(rewards) < 1e-9


@given(scenarios(real=True), seeds)
def test_the_dense_return_is_a_constant_less_the_makespan(scenario, seed):
    env, offsets = YardTruckDispatchEnv(scenario, objective="makespan"), []
    for policy_seed in range(2):
        env.action_space.seed(policy_seed)
        (_, info), total = env.reset(seed=seed), 0
        while "makespan_s" not in info:
            _, reward, _, _, info = env.step(env.action_space.sample(info["action_mask"]))
            total += reward
        offsets.append(total + info["makespan_s"] / 100)
    assert offsets[0] == pytest.approx(offsets[1], abs=1e-6)
