import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from support import ENV_ID, TABLES_ID, scenarios, seeds

from terminal_env import REWARD_PARTS, TABLE_COLUMNS, InputError, InputWarning, Job, load_scenario
from terminal_env.sb3 import YardTruckDispatchVecEnv

WEIGHTS = {"quay_delay_s": 1, "empty_s": 0.2, "elapsed_s": -0.5}


def played(scenario, seed, **arguments):
    """The environment at its end, the routes that it took, the rewards and the parts."""
    env = gym.make(TABLES_ID, scenarios=scenario, reward_parts=True, **arguments).unwrapped
    (_, info), ended, stream, steps = env.reset(seed=seed), False, np.random.default_rng(seed), []
    while not ended:
        row = stream.integers(info["action_mask"].sum())
        route = info["routes"][row]
        _, reward, ended, _, info = env.step(row)
        assert info["elapsed_s"] == info["reward_parts"][0]
        steps.append((route, reward, info["reward_parts"]))
    return env, *map(np.array, zip(*steps, strict=True))


def quay_gaps_s(schedule):
    rows, instance, total_s = schedule.rows, schedule.instance, 0.0
    inbound = rows["direction"] == 0
    starts_s = np.where(inbound, rows["source_start_s"], rows["sink_start_s"])
    ends_s = np.where(inbound, rows["source_end_s"], rows["sink_end_s"])
    free_s = np.zeros(instance.quay_cranes)
    for row in np.lexsort((ends_s, starts_s)):
        quay, arrival_s = rows["quay_crane"][row], instance.arrival_s[instance.vessel[rows["job"][row]]]
        total_s += starts_s[row] - max(free_s[quay], arrival_s)
        free_s[quay] = ends_s[row]
    return total_s


@given(scenarios(real=True), seeds)
def test_the_parts_add_up_to_the_schedules_totals(scenario, seed):
    env, _, _, parts = played(scenario, seed)
    totals, schedule = dict(zip(REWARD_PARTS, parts.sum(axis=0), strict=True)), env.schedule()
    rows = schedule.rows
    assert totals["elapsed_s"] == pytest.approx(schedule.makespan_s)
    assert totals["empty_s"] == pytest.approx(
        (rows["source_arrival_s"] - rows["dispatched_s"]).sum(), abs=1e-6
    )
    assert totals["quay_idle_s"] == pytest.approx(quay_gaps_s(schedule), abs=1e-6)


@pytest.mark.parametrize("arrival_s", [0, 5000])
def test_truck_time_is_lost_unless_it_is_spent_under_a_crane(arrival_s):
    calls = {"berths": 1, "per_berth": 1, "first_arrival_s": (arrival_s, arrival_s)}
    env, _, _, parts = played(load_scenario("work-list", inbound=20, outbound=20, calls=calls), 0)
    rows, makespan_s = env.schedule().rows, env.schedule().makespan_s
    held_s = sum((rows[f"{end}_end_s"] - rows[f"{end}_start_s"]).sum() for end in ("source", "sink"))
    assert parts[:, 1].sum() == pytest.approx(env.current_scenario.trucks * makespan_s - held_s)


def test_sharp_prices_put_the_delay_on_the_last_crane_and_change_nothing_else():
    jobs = [Job(str(number), "inbound", "QC1" if number < 60 else "QC2", ("YC1",)) for number in range(90)]
    keys = {"quay_cranes": 2, "yard_cranes": 1, "shared_blocks": True, "trucks": 1}
    scenario = load_scenario(**keys, jobs=jobs, handling={"quay": 100, "yard": 50})

    def first_steps(scenario, sharp_prices):
        env = gym.make(TABLES_ID, scenarios=scenario, reward_parts=True, sharp_prices=sharp_prices)
        (observation, info), steps = env.reset(seed=0), []
        for _ in range(5):  # the truck serves QC2, which has 3,000 s to spare, while QC1 stands idle
            options = observation["options"][info["action_mask"] > 0]
            observation, _, _, _, info = env.step(
                options[:, TABLE_COLUMNS["options"].index("price")].argmin()
            )
            steps.append((observation["options"].copy(), info["reward_parts"][4], info["elapsed_s"]))
        return [np.array(each) for each in zip(*steps, strict=True)]

    usual_options, usual_delay_s, elapsed_s = first_steps(scenario, False)
    sharp_options, sharp_delay_s, _ = first_steps(scenario, True)
    assert (usual_options == sharp_options).all()
    assert sharp_delay_s == pytest.approx(elapsed_s, rel=1e-4) and (usual_delay_s < 0.995 * elapsed_s).all()
    stopping = load_scenario(scenario, stoppages=[{"cranes": "QC1", "start_s": 50_000, "duration_s": 60}])
    with pytest.warns(InputWarning, match="sharp_prices has no effect"):
        assert first_steps(stopping, True)[1] == pytest.approx(usual_delay_s)


def test_delay_is_idling_times_the_price_and_leaves_out_stops():
    def totals(**keys):
        scenario = load_scenario("work-list", quay_cranes=1, trucks=1, inbound=10, outbound=10, **keys)
        env = gym.make(TABLES_ID, scenarios=scenario, tables=["cranes"], reward_parts=True)
        observation, _ = env.reset(seed=0)
        idle_s = unpriced_s = 0.0
        for _ in range(20):
            price = observation["cranes"][0, TABLE_COLUMNS["cranes"].index("price")]
            observation, _, _, _, info = env.step(0)
            idle_s += info["reward_parts"][3]
            unpriced_s += info["reward_parts"][4] / price
        return idle_s, unpriced_s

    idle_s, unpriced_s = totals()
    assert idle_s > 1000 and unpriced_s == pytest.approx(idle_s)
    idle_s, unpriced_s = totals(stoppages=[{"cranes": "QC1", "start_s": 0, "duration_s": 700}])
    assert unpriced_s == pytest.approx(idle_s - 700)


@pytest.mark.parametrize(("name", "vessels"), [("berth", 1), ("port", 6)])
def test_each_reward_follows_its_formula(name, vessels):
    scenario = load_scenario(name, inbound=24, outbound=24)
    rewards = {
        name: played(scenario, 0, reward=name)[2] for name in ("dense", "makespan", "delay", "delay+dense")
    }
    env, _, weighted, parts = played(scenario, 0, reward=WEIGHTS)
    quays = scenario.quay_cranes
    assert weighted == pytest.approx(-(parts[:, 4] + 0.2 * parts[:, 2] - 0.5 * parts[:, 0]) / 100)
    assert rewards["delay"] == pytest.approx(-quays * parts[:, 4] / vessels / 100)
    assert rewards["delay+dense"] == pytest.approx(rewards["delay"] + quays * rewards["dense"])
    assert rewards["makespan"] == pytest.approx([0] * 47 + [-env.schedule().objective_s / 100])


@pytest.mark.parametrize("name", ["default", "paper-27", "berth", "preset:port", "day-1", "day-2"])
def test_the_default_reward_is_of_order_one(name):
    env = gym.make(TABLES_ID, scenarios=name)
    rewards, ended = [], not env.reset(seed=0)
    while not ended:
        _, reward, ended, _, _ = env.step(0)
        rewards.append(reward)
    assert 0.2 < -np.mean(rewards) < 5


@settings(max_examples=20)
@given(scenarios(real=True), seeds)
def test_the_first_environment_gives_the_same_rewards_and_parts(scenario, seed):
    for reward in (WEIGHTS, "delay+dense", "makespan"):
        _, routes, rewards, parts = played(scenario, seed, reward=reward)
        env = gym.make(ENV_ID, scenario=scenario, reward=reward, reward_parts=True)
        env.reset(seed=seed)
        steps = [env.step(route) for route in routes]
        assert [step[1] for step in steps] == pytest.approx(rewards)
        assert np.array([step[4]["reward_parts"] for step in steps]) == pytest.approx(parts)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_first_environments_batch_gives_them_too(mode):
    arguments = {"scenario": "berth", "inbound": 6, "outbound": 6, "reward": WEIGHTS, "reward_parts": True}
    envs = gym.make_vec(ENV_ID, 2, autoreset_mode=mode, **arguments)
    singles = gym.make_vec(ENV_ID, 2, "sync", vector_kwargs={"autoreset_mode": mode}, **arguments)
    for_sb3 = YardTruckDispatchVecEnv(2, **arguments)
    envs.reset(seed=0), singles.reset(seed=0), for_sb3.seed(0), for_sb3.reset()
    actions = np.zeros(2, int)
    for _ in range(30):
        _, rewards, _, _, infos = envs.step(actions)
        assert rewards == pytest.approx(singles.step(actions)[1])
        assert rewards == pytest.approx(infos["reward_parts"] @ [0.005, 0, -0.002, 0, -0.01])
        if mode == "SameStep":
            _, sb3_rewards, _, sb3_infos = for_sb3.step(actions)
            assert sb3_rewards == pytest.approx(rewards)
            assert (sb3_infos[1]["reward_parts"] == infos["reward_parts"][1]).all()


def test_the_first_environment_refuses_an_unknown_part():
    with pytest.raises(InputError, match="choose from elapsed_s, truck_lost_s"):
        gym.make(ENV_ID, reward={"idle_s": 1})
