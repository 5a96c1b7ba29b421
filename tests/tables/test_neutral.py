"""`YardTruckDispatchTables-v1` hands out no answer: its rows' order says nothing, and no option is hidden."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import ENV_ID, NEUTRAL_ID, TABLES_ID, scenarios, seeds

from baselines import compare, make_policy
from terminal_env import TABLE_COLUMNS, InputError, load_scenario
from terminal_env.core.build import build_model
from terminal_env.sb3 import TablesVecEnv
from terminal_env.scenario.mix import MIXES
from terminal_env.tables.columns import PLAIN_TABLES
from terminal_env.tables.sizes import sizes_of, sizes_of_mix

SHORT_BERTH = load_scenario("berth-lean", inbound=40, outbound=40)
TRACKS = st.sampled_from(["features", "plain"])
# Each is a function of the number of real rows and the step's number alone.
BLIND_POLICIES = {
    "first": lambda counts, step: 0 * counts,
    "last": lambda counts, step: counts - 1,
    "middle": lambda counts, step: counts // 2,
    "in turn": lambda counts, step: step % counts,
}


def objectives_s(choose, env_id, scenario, episodes=200, **arguments):
    envs = gym.make_vec(env_id, episodes, scenarios=scenario, **arguments)
    _, infos = envs.reset(seed=0)
    for step in range(scenario.inbound + scenario.outbound):
        infos = envs.step(choose(infos["action_mask"].sum(axis=1), step))[-1]
    return infos["objective_s"]


def at_random(counts, step):
    return np.random.default_rng(step).integers(counts)


@pytest.mark.parametrize(
    "scenario", [SHORT_BERTH, load_scenario(inbound=30, outbound=30)], ids=["lists", "quotas"]
)
@pytest.mark.parametrize("track", ["features", "plain"])
def test_a_policy_that_reads_no_features_does_no_better_than_random(scenario, track):
    random_s = objectives_s(at_random, NEUTRAL_ID, scenario, track=track)
    named = compare("random", gym.make(ENV_ID, scenario=scenario), episodes=200)
    assert named["objective_s"] == pytest.approx(random_s.mean(), rel=0.03)
    for name, choose in BLIND_POLICIES.items():
        blind_s = objectives_s(choose, NEUTRAL_ID, scenario, track=track)
        assert stats.ttest_rel(blind_s, random_s, alternative="less").pvalue > 0.001, name
    sorted_s = objectives_s(BLIND_POLICIES["first"], TABLES_ID, scenario)
    assert sorted_s.mean() < 0.85 * random_s.mean()  # so this test can tell


@settings(max_examples=15)
@given(scenarios(real=True), seeds, TRACKS)
def test_each_legal_route_is_as_likely_in_each_row(scenario, seed, track):
    """Then a row's number says nothing, whatever a policy does with it."""
    envs = gym.make_vec(NEUTRAL_ID, 100, scenarios=scenario, track=track)
    routes, ended, places = envs.reset(seed=seed)[1]["routes"], [False], []
    stream = np.random.default_rng(0)
    while not ended[0]:
        counts = (routes >= 0).sum(axis=1)
        row = stream.integers(counts)
        among_legal = ((routes >= 0) & (routes < routes[np.arange(100), row][:, None])).sum(axis=1)
        places.append(((among_legal - row) % counts + stream.random(100)) / counts)
        _, _, ended, _, infos = envs.step(row)
        routes = infos["routes"]
    assert stats.kstest(np.concatenate(places), "uniform").pvalue > 1e-5


@given(scenarios(real=True), seeds, TRACKS)
def test_the_order_changes_neither_the_instance_nor_the_choices_of_a_fair_policy(scenario, seed, track):
    def best_row(observation, info):
        """It scores each row by what is in it. The route only breaks ties."""
        real = np.flatnonzero(info["action_mask"])
        if track == "features":
            scores = observation["options"][real] @ np.cos(np.arange(len(TABLE_COLUMNS["options"])))
        else:
            turns = observation["jobs"][observation["option_job"][real], TABLE_COLUMNS["jobs"].index("turn")]
            drives_s = observation["cranes"][:, TABLE_COLUMNS["cranes"].index("drive_s")]
            scores = -30 * turns - drives_s[observation["option_yard_crane"][real]]
        return real[np.lexsort((info["routes"][real], scores.round(6)))[-1]]

    played = []
    for order in ("shuffled", "ranked"):
        env, rewards = gym.make(NEUTRAL_ID, scenarios=scenario, track=track, order=order).unwrapped, []
        (observation, info), ended = env.reset(seed=seed), False
        while not ended:
            legal = [option.action for option in env.state().options]
            assert sorted(info["routes"][info["action_mask"] > 0]) == legal
            assert info["action_mask"][: len(legal)].all()
            observation, reward, ended, _, info = env.step(best_row(observation, info))
            rewards.append(reward)
        played.append((env.schedule().rows.tolist(), rewards))
    assert played[0] == played[1]
    base = gym.make(ENV_ID, scenario=scenario).unwrapped
    base.reset(seed=seed)
    assert base.episode.key == env.episode.key


@given(scenarios(real=True), seeds)
def test_the_plain_track_shows_nothing_of_the_future(scenario, seed):
    env, twin = (gym.make(NEUTRAL_ID, scenarios=scenario, track="plain").unwrapped for _ in range(2))
    (observation, info), ended = env.reset(seed=seed), False
    while not ended:
        redrawn, redrawn_info = twin.restore(env.snapshot(), redraw_seed=seed)
        assert data_equivalence(redrawn, observation, exact=True)
        assert (redrawn_info["routes"] == info["routes"]).all()
        observation, _, ended, _, info = env.step(0)


@given(scenarios(real=True), seeds)
def test_the_new_tables_agree_with_the_state(scenario, seed):
    env = gym.make(NEUTRAL_ID, scenarios=scenario, track="plain").unwrapped
    (observation, _), ended = env.reset(seed=seed), False
    while not ended:
        assert env.observation_space.contains(observation)
        assert_calls_agree(observation, env.state())
        assert_blocks_agree(observation, env.state())
        observation, _, ended, _, _ = env.step(0)
    assert not observation["calls"].any()


def assert_calls_agree(observation, state):
    names = [crane.name for crane in state.cranes]
    calls = [dict(zip(TABLE_COLUMNS["calls"], row, strict=True)) for row in observation["calls"].tolist()]
    calls = [call for call in calls if call["present"]]
    assert [call["quay_crane"] for call in calls] == observation["call_quay_crane"][: len(calls)].tolist()
    if state.quotas:
        return
    begun = {
        crane.job
        for crane in state.cranes
        if crane.name in {job.quay_crane for job in state.jobs if job.name == crane.job}
    }
    held = {truck.job: truck.phase for truck in state.trucks}
    begun |= {crane.job for crane in state.cranes if crane.job not in held}
    expected = []
    for job in state.jobs:
        has_left_quay = job.direction == "inbound" and held.get(job.name) in (
            "to_sink",
            "at_sink",
            "unloading",
        )
        if job.name in begun or has_left_quay:
            continue
        if not expected or expected[-1][:2] != [job.quay_crane, job.vessel]:
            expected.append([job.quay_crane, job.vessel, 0])
        expected[-1][2] += 1
    shown = []
    for number, call in enumerate(calls):
        before = calls[number - 1]
        follows = number > 0 and before["quay_crane"] == call["quay_crane"]
        assert call["order"] == (before["order"] + 1 if follows else 0)
        if follows and before["vessel"] == call["vessel"]:  # the vessel between them is done
            shown[-1][2] += call["jobs_left"]
        else:
            shown.append([names[int(call["quay_crane"])], call["arrival_in_s"], call["jobs_left"]])
    arrivals_s = {vessel.name: max(vessel.arrival_s - state.now_s, 0) for vessel in state.vessels}
    assert shown == [
        [quay, pytest.approx(arrivals_s.get(vessel, 0), abs=0.01), jobs] for quay, vessel, jobs in expected
    ]


def assert_blocks_agree(observation, state):
    blocks = observation["job_blocks"]
    assert (blocks >= 0).sum(axis=1).tolist() == observation["jobs"][
        :, TABLE_COLUMNS["jobs"].index("blocks")
    ].tolist()
    for job, yard in zip(observation["option_job"], observation["option_yard_crane"], strict=True):
        assert job == -1 or yard in blocks[job]
    for crane, truck in zip(state.cranes, observation["crane_truck"], strict=True):
        if truck >= 0:
            assert (state.trucks[truck].crane, state.trucks[truck].job) == (crane.name, crane.job)
    served = {state.trucks[truck].name for truck in observation["crane_truck"] if truck >= 0}
    assert served >= {truck.name for truck in state.trucks if truck.phase in ("loading", "unloading")}


def test_the_plain_track_has_no_features_and_no_price():
    observation, _ = gym.make(NEUTRAL_ID, track="plain").reset(seed=0)
    assert set(PLAIN_TABLES) <= observation.keys() and "options" not in observation
    assert not observation["cranes"][:, TABLE_COLUMNS["cranes"].index("price")].any()
    terminal = dict(zip(TABLE_COLUMNS["terminal"], observation["terminal"][0].tolist(), strict=True))
    assert (terminal["dispatch_window"], terminal["max_ahead"], terminal["gate_s"]) == (4, 10, 90)
    assert terminal["bay_s"] == pytest.approx(6.5 / 1.5)
    assert terminal["time_scale_s"] == observation["travel_s"].max()  # no move takes as long


@pytest.mark.filterwarnings("ignore:.*(Box|unconventional)")
@pytest.mark.parametrize("track", ["features", "plain"])
def test_gymnasiums_checker_passes(track):
    check_env(gym.make(NEUTRAL_ID, scenarios=SHORT_BERTH, track=track).unwrapped, skip_render_check=True)


def test_the_versions_differ_in_their_defaults_alone():
    neutral, made_so = (
        gym.make(NEUTRAL_ID),
        gym.make(TABLES_ID, scenarios="berth", order="shuffled", options="all"),
    )
    assert type(neutral.unwrapped) is type(made_so.unwrapped)
    first = neutral.reset(seed=3)
    assert data_equivalence(first, made_so.reset(seed=3), exact=True)
    envs = TablesVecEnv(2, version=1)
    envs.seed(2)
    assert (envs.reset()["options"][1] == first[0]["options"]).all()
    assert TablesVecEnv(1).action_space.n == 32


def test_too_few_rows_are_picked_by_the_score_and_then_shuffled():
    routes = [
        gym.make(each, scenarios="default", options=6).reset(seed=0)[1]["routes"].tolist()
        for each in (TABLES_ID, NEUTRAL_ID)
    ]
    assert routes[0] != routes[1] and sorted(routes[0]) == sorted(routes[1])
    plain = gym.make(NEUTRAL_ID, scenarios="default", options=6, track="plain")
    assert plain.reset(seed=0)[1]["routes"].tolist() == routes[1]


@pytest.mark.parametrize(
    "name", ["default", "paper-1", "work-list", "berth-lean", "port", "day-2", "lean-26"]
)
def test_ranked_plays_row_0_of_the_first_version(name):
    env = gym.make(TABLES_ID, scenarios=load_scenario(name))
    base = gym.make(ENV_ID, scenario=load_scenario(name))
    ranked, observation, info = make_policy("ranked", base), base.reset(seed=1)[0], env.reset(seed=1)[1]
    for _ in range(400):
        action = ranked.predict(observation)[0]
        assert action == info["routes"][0]
        observation, _, ended, _, _ = base.step(action)
        info = env.step(0)[-1]
        if ended:
            break


@pytest.mark.parametrize("name", MIXES)
def test_every_terminal_of_a_mix_fits_its_tables(name):
    stream, room = np.random.default_rng(0), sizes_of_mix(name, {})
    needed = np.array([sizes_of(build_model(MIXES[name](stream))) for _ in range(60)])
    assert (needed <= room).all()


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ({"scenarios": lambda stream: "berth"}, r"table_sizes=\{'options': 200\}"),
        ({"scenarios": lambda stream: "berth", "track": "plain"}, "table_sizes=.*'calls'.*'job_blocks'"),
        ({"table_sizes": {"options": 8}}, r"table_sizes=\{'options': 48\}"),
        ({"track": "plain", "tables": ["options"]}, 'use track="features"'),
        ({"track": "raw"}, "choose from features, plain"),
        ({"order": "sorted"}, "choose from ranked, shuffled"),
        ({"options": "every"}, 'a number of rows or "all"'),
    ],
)
def test_a_setting_that_cannot_work_names_its_cure(arguments, cure):
    with pytest.raises(InputError, match=cure):
        gym.make(NEUTRAL_ID, **arguments)
