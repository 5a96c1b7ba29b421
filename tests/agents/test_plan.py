import numpy as np
import pytest
from hypothesis import given
from support import instance_of, play, scenarios, seeds

from agents import load_agent
from agents.plan.partial_plan import (
    BLOCK_VISIT,
    EXTENSION,
    PLANNED_QUAY,
    PLANNED_TRUCK,
    PlanInputs,
    Plans,
    try_truck,
)
from agents.plan.rule import plan_rule
from agents.plan.settings import SETTINGS, setting_values
from agents.plan.steps import LIST_CURSOR, STEP, list_steps
from baselines import make_policy
from baselines.lookup import find_rule
from baselines.online.registry import rule_schedule
from terminal_env import YardTruckDispatchEnv, check_schedule, load_scenario
from terminal_env.compiler.jit import kernel
from terminal_env.core.records import NONE, OUTBOUND, SETUP
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.deciding.lists.records import KNOWN_CRANE


def rows(rule, scenario, seed=0):
    return rule_schedule(rule, instance_of(scenario, seed)).rows


@given(scenarios(real=True), seeds)
def test_plan_is_legal_everywhere_and_reads_only_the_observation(scenario, seed):
    env = YardTruckDispatchEnv(scenario, strict=True)
    play(env, make_policy("plan", env), seed)
    assert check_schedule(env.schedule()) == []
    np.testing.assert_array_equal(env.schedule().rows, rows(find_rule("plan"), scenario, seed))


@given(scenarios(real=True), seeds)
def test_plan_keeps_to_a_narrower_mask(scenario, seed):
    env, stream = YardTruckDispatchEnv(scenario, strict=True), np.random.default_rng(seed)
    policy, observation = load_agent("plan", env), env.reset(seed=seed)[0]
    while (mask := env.action_masks().copy()).any():
        mask[stream.permutation(np.flatnonzero(mask))[1 : stream.integers(mask.sum()) + 1]] = False
        action = policy.predict(observation, action_masks=mask)[0]
        assert mask[action]
        observation = env.step(action)[0]


@pytest.mark.parametrize(("name", "settings"), [("default", {}), ("berth", {"trust": 0, "width": 1})])
def test_on_quotas_or_without_trust_plan_is_the_agent(name, settings):
    scenario = load_scenario(name)
    np.testing.assert_array_equal(rows(plan_rule(**settings), scenario), rows(find_rule("agent"), scenario))


def records(dtype, count=1, **fields):
    array = np.zeros(count, dtype).view(np.recarray)
    for name, value in fields.items():
        array[name] = value
    return array


def test_the_cost_of_an_outbound_job_by_hand():
    """A helper is plain Python too. Crane 0 is at the quay, and crane 1 is a block 50 s away."""
    prices = {"leaving": 0.5, "yard_wait": 2, "yard_delay": 3, "gantry": 4, "quay_wait": 0.25}
    inputs = PlanInputs(
        setup=records(SETUP, strict=True, quay_window=1, dispatch_window=4, bay_s=2),
        settings=setting_values(**prices).view(SETTINGS).view(np.recarray),
        cranes=records(KNOWN_CRANE, 2, busy_s=[0, 90], mean_s=60, bay=3),
        drive_to_s=np.array([[0, 50], [50, 0]], np.float32),
        onward_s=np.array([8, 0], np.float32),
    )
    plans = Plans(
        cost=np.array([1000.0]),
        trucks=records(PLANNED_TRUCK, (1, 1), free_s=20, place=0),
        quays=records(PLANNED_QUAY, (1, 1), free_s=210, due_s=210),
        last_visit=np.array([[NONE, 0]]),
        visits=records(BLOCK_VISIT, arrival_s=120, start_s=120, end_s=180, bay=5, earlier=NONE),
    )
    job = {"direction": OUTBOUND, "truck": NONE, "blocks": 1, "bay": 8, "boxes": 1, "move_s": 100}
    (step,) = records(STEP, **job, quay_spread_s=16, yard_spread_s=8, weight=0.5, idle_price=10)
    (extension,) = records(EXTENSION)
    try_truck(inputs, plans, 0, step, 0, extension, records(BLOCK_VISIT)[0])

    # The truck is free at 20 s and drives 50 s, where the usual drive from its place is 8 s.
    driving = 0.5 * 20 + (50 - 8)
    # It waits from 70 s to 90 s. The gantry drives 5 bays and lifts for 60 s, until 160 s. That delays the
    # booked visit by 40 s, and the gantry drives 3 bays to it in place of 2.
    in_yard = 2 * (20 + 60) + 3 * 40 + 4 * (5 + 3 - 2) * 2
    # It is at the quay at 210 s, just as the crane is free. With an error of up to 16 s either way,
    # the move begins 4 s later on average, and both wait so long.
    at_quay = 0.25 * 4 + 10 * 4
    assert extension.cost == pytest.approx(1000 + 0.5 * (driving + in_yard + at_quay))
    assert (extension.visit.end_s, extension.free_s) == (160, 314)


@kernel
def count_open_jobs(view, workspace, settings, cursors, steps) -> int:
    known, summary = workspace.known, workspace.lists.summary[0]
    count = list_steps(
        view, known, workspace.pricing, summary, settings[0], known.routes[:0], 0.0, cursors, steps
    )
    open_jobs = 0
    for step in steps[:count]:
        open_jobs += step.truck == NONE
    return open_jobs


def test_a_plan_does_not_take_in_all_that_trucks_have_skipped():
    sizes = {"quay_cranes": 32, "yard_cranes": 128, "trucks": 200, "inbound": 9000, "outbound": 9000}
    env, stream = YardTruckDispatchEnv("work-list", dispatch_window=256, **sizes), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(200):
        env.step(stream.choice(np.flatnonzero(env.action_masks())))
    runner = EpisodeRunner(env.episode.model)
    runner.advise(find_rule("agent"), env.episode.sim)
    scratch = np.zeros(32, LIST_CURSOR), np.zeros(9000, STEP)
    assert count_open_jobs(runner.view, runner.workspace, setting_values().view(SETTINGS), *scratch) == 1024
