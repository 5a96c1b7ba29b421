import copy

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from support import TABLES_ID, scenarios, seeds

from terminal_env import TABLE_COLUMNS
from terminal_env.core.redraw import redraw
from terminal_env.tables.columns import TABLES


def rows_of(observation, table):
    rows = [dict(zip(TABLE_COLUMNS[table], row, strict=True)) for row in observation[table].tolist()]
    count = sum(row["present"] == 1 for row in rows)
    assert not observation[table][count:].any()
    return rows[:count]


def near(value):
    return pytest.approx(value, rel=1e-4, abs=0.06)


def assert_agrees_with_the_state(observation, info, state):
    trucks, cranes, jobs = (rows_of(observation, table) for table in ("trucks", "cranes", "jobs"))
    names = [crane.name for crane in state.cranes]

    def crane_of(link, row):
        return None if observation[link][row] == -1 else names[observation[link][row]]

    def turn(job):
        if state.quotas:
            return 0
        phases = {truck.job: truck.phase for truck in state.trucks}
        begun = {crane.job for crane in state.cranes if crane.name == job.quay_crane}
        begun |= {crane.job for crane in state.cranes if crane.job not in phases}  # their trucks have left
        unbegun = [
            each
            for each in state.jobs
            if each.quay_crane == job.quay_crane
            and each.name not in begun
            and not (
                each.direction == "inbound" and phases.get(each.name) in ("to_sink", "at_sink", "unloading")
            )
        ]
        return unbegun.index(job) + 1 if job in unbegun else 0

    for row, crane in zip(cranes, state.cranes, strict=True):
        assert row["free_in_s"] == near(crane.free_s - state.now_s)
        assert row["stopped"] == crane.stopped
        assert (row["bay"], row["road_trucks"]) == (crane.bay or 0, crane.road_trucks)
    for number, (row, truck) in enumerate(zip(trucks, state.trucks, strict=True)):
        assert row[truck.phase] == 1 and row["deciding"] == (truck.name == state.deciding_truck)
        assert crane_of("truck_place", number) == truck.crane
        place = observation["truck_job"][number]
        assert (place == -1) == (truck.job is None)
        if truck.job:
            job = state.job(truck.job)
            assert row["arrival_in_s"] == near(truck.arrival_s - state.now_s)
            assert row["dispatched_ago_s"] == near(state.now_s - truck.dispatched_s)
            assert row["outbound"] == jobs[place]["outbound"] == (job.direction == "outbound")
            assert (jobs[place]["dispatched"], jobs[place]["bay"]) == (1, job.bay or 0)
            assert jobs[place]["turn"] == turn(job)
            ends = crane_of("job_quay_crane", place), crane_of("job_yard_crane", place)
            assert ends == (job.quay_crane, job.yard_crane)
            assert crane_of("truck_sink", number) == ends[job.direction == "inbound"]
    options, job_rows = {option.action: option for option in state.options}, {}
    assert (observation["option_job"][len(options) :] == -1).all()
    for row, route in enumerate(info["routes"][: len(options)]):
        option, place = options[route], observation["option_job"][row]
        assert crane_of("option_quay_crane", row) == option.quay_crane
        assert crane_of("option_yard_crane", row) == option.yard_crane
        assert job_rows.setdefault(option.job, place) == place
        assert (jobs[place]["dispatched"], jobs[place]["skips"]) == (0, option.skips)
        ends = [names.index(option.quay_crane), names.index(option.yard_crane)]
        quay = cranes[ends[0]]
        assert quay["inbound_left"] + quay["outbound_left"] == option.quay_jobs
        assert (quay["trucks"], cranes[ends[1]]["trucks"]) == (option.quay_trucks, option.yard_trucks)
        source, sink = ends[::-1] if jobs[place]["outbound"] else ends
        assert cranes[source]["drive_s"] == near(option.empty_s)
        assert observation["travel_s"][source, sink] == near(option.loaded_s)
        if not state.quotas:
            job = state.job(option.job)
            assert (jobs[place]["bay"], jobs[place]["boxes"]) == (job.bay or 0, job.boxes)
            assert jobs[place]["turn"] == turn(job)
            arrival_s = state.vessel(job.vessel).arrival_s if job.vessel else 0
            assert jobs[place]["vessel_in_s"] == near(max(arrival_s - state.now_s, 0))
    assert sorted(job_rows.values()) == [place for place, job in enumerate(jobs) if job["legal"]]


@settings(max_examples=40)
@given(scenarios(real=True), seeds)
def test_the_plain_tables_agree_with_the_state(scenario, seed):
    env = gym.make(TABLES_ID, scenarios=scenario, tables=TABLES).unwrapped
    (observation, info), ended, stream = env.reset(seed=seed), False, np.random.default_rng(seed)
    while not ended:
        assert_agrees_with_the_state(observation, info, env.state())
        observation, _, ended, _, info = env.step(stream.integers(info["action_mask"].sum()))
    assert_agrees_with_the_state(observation, info, env.state())


@settings(max_examples=40)
@given(scenarios(real=True), seeds)
def test_no_table_changes_when_the_future_is_redrawn(scenario, seed):
    envs = gym.make_vec(TABLES_ID, 1, scenarios=scenario, tables=TABLES)
    (observation, _), ended = envs.reset(seed=seed), [False]
    while not ended[0]:
        twin = copy.deepcopy(envs)
        redraw(twin.tables_batch.episodes[0].sim, np.uint64(seed))
        redrawn, _ = twin.reset(options={"reset_mask": np.zeros(1, bool)})
        for name, table in observation.items():
            np.testing.assert_array_equal(redrawn[name], table, name)
        observation, _, ended, _, _ = envs.step([0])


def test_the_rows_and_links_are_the_same_whichever_tables_are_written():
    full, jobs = (gym.make(TABLES_ID, scenarios="day-1", tables=tables) for tables in (TABLES, ["jobs"]))
    full.reset(seed=0), jobs.reset(seed=0)
    for _ in range(50):
        everything, some = full.step(1)[0], jobs.step(1)[0]
        assert everything.keys() - some.keys() == {*TABLES, "call_quay_crane", "crane_truck"} - {"jobs"}
        assert all((everything[name] == table).all() for name, table in some.items())
