"""`compare` gives what a plain loop in the given environment gives, for every policy, or it refuses."""

import itertools
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import RecordEpisodeStatistics, TransformAction, TransformObservation
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from scipy import stats
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecEnvWrapper, VecNormalize
from support import ENV_ID, NEUTRAL_ID, TABLES_ID

from agents import Dispatcher, RoutePolicy, load_policy, save_policy
from baselines import compare, make_policy
from baselines.outside import playing
from baselines.outside.description import describe
from terminal_env import TABLE_COLUMNS, InputError, InputWarning, load_scenario
from terminal_env.sb3 import TablesVecEnv, YardTruckDispatchVecEnv

SCENARIOS = [load_scenario("berth", inbound=10, outbound=10), load_scenario("paper-1")]
SMALL = SCENARIOS[0]
SEEDS = range(3, 5)


def masks_of(env):
    return env.get_wrapper_attr("action_masks")()


def without_the_first(mask):
    narrowed = np.array(mask)
    if narrowed.sum() > 1:
        narrowed[narrowed.argmax()] = 0
    return narrowed


def narrowing(env):
    return ActionMasker(env, lambda inner: without_the_first(masks_of(inner)))


class Overruling(gym.Wrapper):
    """Replaces every third action, and is neither an ActionWrapper nor an ObservationWrapper."""

    def reset(self, **arguments):
        self.steps = 0
        return self.env.reset(**arguments)

    def step(self, action):
        self.steps += 1
        return self.env.step(action if self.steps % 3 else np.flatnonzero(masks_of(self.env))[-1])


class OtherSeeds(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=seed + 100)


def negating(env):
    if "options" not in env.observation_space.spaces:
        return env
    return TransformObservation(env, lambda seen: seen | {"options": -seen["options"]}, None)


WRAPPERS = [
    narrowing,
    Overruling,
    OtherSeeds,
    negating,
    Monitor,
    partial(RecordEpisodeStatistics, stats_key="own"),
]


class Network(torch.nn.Module):
    tables = ("options",)

    def __init__(self):
        super().__init__()
        self.layer = torch.nn.Linear(len(TABLE_COLUMNS["options"]), 1)
        self.layer.weight.data = torch.linspace(-1, 1, self.layer.in_features)[None]

    def forward(self, observation):
        return self.layer(observation["options"]).squeeze(-1)


class ByPosition:
    """It reads the plain track, and its choice depends on the rows' order."""

    track = "plain"

    def __call__(self, observation, masks):
        assert not observation["cranes"][..., TABLE_COLUMNS["cranes"].index("price")].any()
        return observation["option_yard_crane"] % 2


def last_allowed(observation, action_masks):
    return np.flatnonzero(action_masks)[-1]


def farthest(state):
    return max(state.options, key=lambda option: option.empty_s)


def by_hand(policy, env):
    """The policy as a function of the observation and the masks."""
    base = env.unwrapped
    on_tables = hasattr(base, "tables_batch")

    def by_name(observation, masks):
        if on_tables:  # a rule takes the tables only as the environment wrote them
            observation = {name: table[0] for name, table in base.tables_batch.observation.items()}
        return made.predict(observation, action_masks=masks)[0]

    def by_state(_, masks):
        routes = base.tables_batch.routes[0] if on_tables else np.arange(len(masks))
        allowed = [option for option in base.state().options if option.action in routes[masks]]
        return routes.tolist().index(max(allowed, key=lambda option: option.empty_s).action)

    def by_scores(observation, masks):
        scores = policy({"options": torch.tensor(observation["options"])}).detach().numpy()
        return np.where(masks, scores, -np.inf).argmax()

    if isinstance(policy, ByPosition):
        return lambda observation, masks: np.where(masks, policy(observation, masks), -1).argmax()
    if isinstance(policy, str):
        made = make_policy(policy, env)
        return by_name
    return by_scores if isinstance(policy, Network) else by_state if policy is farthest else policy


def last_infos(policy, env, seeds=SEEDS):
    choose, infos = by_hand(policy, env), []
    for seed in seeds:
        observation, ended = env.reset(seed=seed)[0], False
        while not ended:
            observation, _, ended, _, info = env.step(choose(observation, masks_of(env)))
        infos.append(info)
    return infos


def plain_loop_s(policy, env):
    return pytest.approx(np.mean([info["makespan_s"] for info in last_infos(policy, env)]))


def compared(policy, env, **arguments):
    return compare(policy, env, episodes=len(SEEDS), seed=SEEDS[0], **arguments)


@pytest.mark.parametrize("case", range(60))
def test_every_policy_gets_what_a_plain_loop_gives(case):
    stream = np.random.default_rng(case)

    def any_of(choices):
        return choices[stream.integers(len(choices))]

    scenario, policies = any_of(SCENARIOS), ["nearest", "matching", last_allowed, farthest]
    env_id, settings = ENV_ID, {"scenario": scenario}
    if case % 3:
        env_id, settings = TABLES_ID, {"scenarios": scenario, "options": any_of([2, 5, 32, 400])}
        settings |= any_of([{}, {"tables": ("options", "trucks"), "table_sizes": {"trucks": 40}}])
        policies += [Network(), Network()]
    wrappers = stream.permutation(WRAPPERS)[: stream.integers(4)]

    def make():
        env = gym.make(env_id, **settings)
        for wrapper in wrappers:
            env = wrapper(env)
        return env

    forms = [make, make, lambda: DummyVecEnv([make, make]), lambda: gym.vector.SyncVectorEnv([make])]
    if not len(wrappers):
        vec_env = TablesVecEnv if case % 3 else YardTruckDispatchVecEnv
        forms = [make, lambda: gym.make_vec(env_id, 2, **settings), lambda: vec_env(2, **settings)]
    policy, rival = any_of(policies), any_of(policies)
    result = compared(policy, any_of(forms)(), against=rival)
    for prefix, each in (("", policy), ("has_", "has"), ("against_", rival)):
        assert result[prefix + "makespan_s"] == plain_loop_s(each, make())


def any_fleet(stream):
    return load_scenario(SMALL, trucks=int(stream.integers(2, 9)), inbound=int(stream.integers(1, 12)))


VESSELS = load_scenario(SMALL, name="vessels", objective="vessel_time", calls={"per_berth": 2})
SOURCES = [
    {"scenarios": SMALL},
    {"scenarios": [*SCENARIOS, VESSELS]},
    {"scenarios": "mix-windows", "inbound": 24, "outbound": 6},
    {"scenarios": ["mix-plain", SMALL], "inbound": 12, "outbound": 12},
    {"scenarios": [any_fleet, SMALL]},
]
ROOMY = {"options": 60, "trucks": 30, "cranes": 30, "jobs": 90, "calls": 9, "job_blocks": 5}


@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize("case", range(40))
def test_each_episode_is_that_of_a_plain_loop_under_any_settings_and_mix(case):
    stream, seeds = np.random.default_rng(case), range(case, case + 3)

    def any_of(choices):
        return choices[stream.integers(len(choices))]

    settings = {
        "track": any_of(["features", "plain"]),
        "order": any_of(["shuffled", "shuffled", "ranked"]),
        "options": any_of(["all", "all", 3]),
    }
    learner = ByPosition() if settings["track"] == "plain" else Network()
    vars(learner).update(settings)
    settings |= SOURCES[case % len(SOURCES)]
    if case % len(SOURCES) == 4:
        settings["table_sizes"] = ROOMY
    wrappers = stream.permutation(WRAPPERS)[: any_of([0, 0, 1, 2])]

    def make():
        env = gym.make(NEUTRAL_ID, **settings)
        for wrapper in wrappers:
            env = wrapper(env)
        return env

    forms = [make, lambda: DummyVecEnv([make, make])]
    if not len(wrappers):
        forms += [
            lambda: gym.make_vec(NEUTRAL_ID, 2, **settings),
            lambda: TablesVecEnv(2, version=1, **settings),
        ]
    rival = any_of(["matching", last_allowed, farthest])
    result = compare(learner, any_of(forms)(), episodes=len(seeds), seed=case, against=rival)
    for who, policy in (("policy", learner), ("has", "has"), ("against", rival)):
        infos = last_infos(policy, make(), seeds)
        assert result["episodes_s"][who] == [info["objective_s"] for info in infos]
        for name in ("makespan_s", "empty_s_per_job"):
            key = name if who == "policy" else f"{who}_{name}"
            assert result[key] == pytest.approx(np.mean([info[name] for info in infos]))


def test_each_terminal_of_a_mix_counts_alike():
    large = load_scenario(VESSELS, inbound=200, outbound=200)
    env = gym.make(NEUTRAL_ID, scenarios=[SCENARIOS[1], large])
    result = compare("matching", env, episodes=8)
    assert result["scenarios"] == [env.reset(seed=seed)[1]["scenario"] for seed in range(8)]
    assert result["objective"] == "mixed"
    logs = np.log(result["episodes_s"]["policy"]) - np.log(result["episodes_s"]["has"])
    interval = stats.ttest_1samp(logs, 0).confidence_interval()
    assert result["vs_has_pct"] == pytest.approx(100 * np.expm1(logs.mean()))
    assert result["vs_has_ci95_pct"] == pytest.approx(100 * np.expm1(interval))
    assert compare("matching", env, episodes=1)["vs_has_ci95_pct"] is None


def test_scenarios_that_do_not_follow_from_the_seed_are_refused():
    fleets = itertools.count(2)
    env = gym.make(
        NEUTRAL_ID, scenarios=lambda _: load_scenario(SMALL, trucks=next(fleets)), table_sizes={"options": 60}
    )
    with pytest.raises(InputError, match="only from the generator"):
        compared("nearest", env)


@pytest.mark.parametrize("scenarios", [SMALL, SCENARIOS])
def test_rules_play_in_compiled_code_where_every_option_has_a_row(scenarios, monkeypatch):
    env = gym.make(NEUTRAL_ID, scenarios=scenarios, track="plain")
    stepped = compared("random", ActionMasker(env, masks_of), against="matching")
    monkeypatch.setattr("baselines.comparison.play", None)
    assert compared("random", env, against="matching") == stepped


@pytest.mark.parametrize("name", ["random", "rollout+has"])
def test_the_fast_paths_give_what_the_loop_gives(name):
    tables = gym.make(TABLES_ID, scenarios=SMALL, options=400)
    envs = [gym.make(ENV_ID, scenario=SMALL), tables]
    results = [compared(name, env) for env in (*envs, *(ActionMasker(env, masks_of) for env in envs))]
    assert results == results[:1] * 4


def test_a_mask_in_info_counts():
    class NarrowingInfo(gym.Wrapper):
        def reset(self, **arguments):
            observation, info = self.env.reset(**arguments)
            return observation, info | {"action_mask": without_the_first(info["action_mask"])}

        def step(self, action):
            *results, info = self.env.step(action)
            return *results, info | {"action_mask": without_the_first(info["action_mask"])}

    env = gym.make(TABLES_ID, scenarios=SMALL)
    narrowed = compared(Network(), NarrowingInfo(env))
    assert narrowed == compared(Network(), narrowing(env)) != compared(Network(), env)


def test_a_network_of_the_tables_keeps_to_the_base_environments_mask():
    def last_only(env):
        return np.arange(env.action_space.n) == last_allowed(None, masks_of(env))

    env = gym.make(ENV_ID, scenario=SMALL)
    result = compared(Network(), ActionMasker(env, last_only))
    assert result["makespan_s"] == result["has_makespan_s"] == plain_loop_s(last_allowed, env)


def test_episodes_of_a_batch_may_end_on_different_steps(monkeypatch):
    def reset_to_different_lengths(self):
        drawn = itertools.cycle(each.unwrapped.tables_batch.config.only_scenario for each in envs)
        self.tables_batch.config.draw_scenario = lambda stream: next(drawn)
        return reset(self)

    envs = [gym.make(TABLES_ID, scenarios=SMALL, inbound=count) for count in (9, 1)]
    expected = [compare(Network(), env, episodes=1, seed=seed) for seed, env in enumerate(envs)]
    reset = playing._SideBySide.reset
    monkeypatch.setattr(playing._SideBySide, "reset", reset_to_different_lengths)
    episodes = playing.play(describe(Network()), envs[0], range(2))
    assert [each.schedule.makespan_s for each in episodes] == [each["makespan_s"] for each in expected]


def test_the_environments_settings_hold_against_the_policys():
    network, env = Network(), gym.make(TABLES_ID, scenarios=SMALL, options=2)
    network.options = 16
    with pytest.warns(InputWarning, match="options=16"):
        assert compared(network, env)["makespan_s"] == plain_loop_s(network, env)
    with pytest.warns(InputWarning), pytest.raises(InputError, match="options=32"):
        compared(network, env, against=MaskablePPO(RoutePolicy, TablesVecEnv(1, SMALL)))
    with pytest.raises(InputError, match="strict=True"):
        compared(lambda _, masks: masks.argmin(), YardTruckDispatchVecEnv(1, SMALL, strict=True))


class Unknown(VecEnvWrapper):
    reset = step_wait = None


def test_what_cannot_be_played_as_given_is_refused():
    def make(**arguments):
        return gym.make(TABLES_ID, scenarios=SMALL, **arguments)

    for env, words in [
        (make(max_episode_steps=3), "without max_episode_steps"),
        (narrowing(make(tables=("trucks",))), r"tables=\('options',\)"),
        (Unknown(TablesVecEnv(1, SMALL)), "vector wrapper Unknown"),
        (gym.wrappers.vector.ClipReward(gym.make_vec(TABLES_ID, 2, scenarios=SMALL), 0), "ClipReward"),
        (DummyVecEnv([make, lambda: narrowing(make())]), "differ"),
        (DummyVecEnv([make, lambda: make(trucks=3)]), "differ"),
        (DummyVecEnv([make, lambda: make(order="shuffled")]), "differ"),
        (DummyVecEnv([partial(gym.make, TABLES_ID, scenarios=mix) for mix in ("mix", "mix-days")]), "differ"),
    ]:
        with pytest.raises(InputError, match=words):
            compared(Network(), env)


def test_environments_in_other_processes_are_fetched_or_refused():
    def make():
        return Monitor(gym.make(ENV_ID, scenario=SMALL))

    plain, masked = (SubprocVecEnv([each], "fork") for each in (make, lambda: narrowing(make())))
    try:
        assert compared(last_allowed, plain) == compared(last_allowed, make())
        with pytest.raises(InputError, match="wrapper ActionMasker"):
            compared(last_allowed, masked)
    finally:
        plain.close(), masked.close()


def test_a_rule_that_cannot_act_through_a_wrapper_says_so():
    env = gym.make(ENV_ID, scenario=SMALL)
    ranks = TransformAction(env, lambda rank: np.flatnonzero(masks_of(env))[-rank], gym.spaces.Discrete(2))
    with pytest.raises(InputError, match="cannot act through TransformAction"):
        compared("nearest", ranks)
    with pytest.warns(InputWarning, match="plays without it"):
        assert compared(lambda observation: 0, ranks)["has_makespan_s"] == plain_loop_s("has", env)
    with pytest.warns(InputWarning, match="no fair rival"):
        compared(last_allowed, TransformAction(env, lambda action: env.action_space.n - 1 - action, None))


@pytest.mark.parametrize("tables", [("options",), ("options", "trucks")])
def test_a_model_under_vec_normalize_plays_if_only_rewards_were_rescaled(tables, tmp_path):
    def saved(norm_obs):
        envs = VecNormalize(TablesVecEnv(2, SMALL, tables=tables), norm_obs=norm_obs)
        model = MaskablePPO(RoutePolicy, envs, n_steps=8, batch_size=16, n_epochs=1, seed=0).learn(16)
        model.save(path)
        return model

    path, env = tmp_path / "model.zip", gym.make(TABLES_ID, scenarios=SMALL, tables=tables)
    model = saved(norm_obs=False)
    true_s = plain_loop_s(lambda seen, masks: model.predict(seen, None, None, True, masks)[0], env)
    with warnings.catch_warnings(action="error", category=UserWarning):
        for policy in (model, path, MaskablePPO.load(path)):
            assert compared(policy, env)["makespan_s"] == true_s
    saved(norm_obs=True)
    for policy in (path, MaskablePPO.load(path)):
        with pytest.raises(InputError, match="VecNormalize"):
            compared(policy, env)


@pytest.mark.parametrize("whole", [True, False])
def test_a_compiled_network_is_saved_and_compared(whole, tmp_path):
    def compiled():
        network = Network()
        if whole:
            return torch.compile(network, backend="eager")
        network.layer = torch.compile(network.layer, backend="eager")
        return network

    env, path, network = gym.make(TABLES_ID, scenarios=SMALL), tmp_path / "net.safetensors", compiled()
    network.layer.weight.data *= -1
    name = save_policy(network, path)
    assert name.endswith(f":Network@{path}")
    true_s = plain_loop_s(load_policy(Network, path), env)
    for policy in (network, name, load_policy(compiled(), path)):
        assert compared(policy, env)["makespan_s"] == true_s != compared(Network(), env)["makespan_s"]
    env.reset(seed=0)
    state = env.unwrapped.state()
    assert Dispatcher(SMALL, network).decide(state).action == Dispatcher(SMALL, name).decide(state).action
